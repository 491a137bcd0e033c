//! The `--metrics` listener. It asks nobody who they are, so it names no user and no resource.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::Context;
use http::header::{CONTENT_TYPE, HeaderValue};
use http::{Method, Response, StatusCode};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Semaphore;

use super::metrics::Metrics;
use super::{Background, HealthSource};

const MOST_CONNECTIONS: usize = 128;
/// A connection carries one request, and gets this long for it.
const PATIENCE: Duration = Duration::from_secs(5);
/// How long to leave the operating system in peace when it has no descriptors left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);
/// Prometheus's text format, which is also plain text.
const TEXT: HeaderValue = HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8");

pub(super) struct Probes {
    pages: Arc<Pages>,
    _background: Background,
}

struct Pages {
    metrics: Metrics,
    /// Absent while the database loads.
    server: OnceLock<Arc<dyn HealthSource>>,
}

impl Probes {
    pub(super) fn start(address: SocketAddr, metrics: Metrics) -> anyhow::Result<Self> {
        let background = Background::start("metrics")?;
        let listener = std::net::TcpListener::bind(address)
            .with_context(|| format!("cannot listen on {address} (--metrics)"))?;
        listener.set_nonblocking(true)?;
        tracing::info!(url = %format_args!("http://{}/metrics", listener.local_addr()?), "serving metrics");

        let listener = {
            let _runtime = background.handle.enter();
            TcpListener::from_std(listener)?
        };
        let pages = Arc::new(Pages { metrics, server: OnceLock::new() });
        background.handle.spawn(accept(listener, pages.clone()));
        Ok(Self { pages, _background: background })
    }

    pub(super) fn watch(&self, server: Arc<dyn HealthSource>) {
        self.pages.server.get_or_init(|| server);
    }
}

async fn accept(listener: TcpListener, pages: Arc<Pages>) {
    let room = Arc::new(Semaphore::new(MOST_CONNECTIONS));
    while let Ok(place) = room.clone().acquire_owned().await {
        let Ok((stream, _)) = listener.accept().await else {
            tokio::time::sleep(ACCEPT_PAUSE).await;
            continue;
        };
        let pages = pages.clone();
        tokio::spawn(async move {
            serve(stream, &pages).await;
            drop(place);
        });
    }
}

async fn serve(stream: TcpStream, pages: &Pages) {
    let service = service_fn(|request| {
        let (status, text) = pages.answer(request.method(), request.uri().path());
        let mut response = Response::new(text);
        *response.status_mut() = status;
        response.headers_mut().insert(CONTENT_TYPE, TEXT);
        async { Ok::<_, Infallible>(response) }
    });
    let connection =
        http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(stream), service);
    if let Ok(Err(error)) = tokio::time::timeout(PATIENCE, connection).await {
        tracing::debug!(%error, "a connection to the metrics listener failed");
    }
}

impl Pages {
    fn answer(&self, method: &Method, path: &str) -> (StatusCode, String) {
        let server = self.server.get().map(Arc::as_ref);
        match path {
            _ if !matches!(*method, Method::GET | Method::HEAD) => {
                (StatusCode::METHOD_NOT_ALLOWED, "use GET\n".into())
            }
            "/metrics" => (StatusCode::OK, self.metrics.render(server)),
            "/healthz" => (StatusCode::OK, "ok\n".into()),
            "/readyz" => match server.map(HealthSource::problems) {
                Some(problems) if problems.is_empty() => (StatusCode::OK, "ready\n".into()),
                Some(problems) => (StatusCode::SERVICE_UNAVAILABLE, problems.join("\n") + "\n"),
                None => (StatusCode::SERVICE_UNAVAILABLE, "the database is loading\n".into()),
            },
            _ => (StatusCode::NOT_FOUND, "try /metrics, /healthz or /readyz\n".into()),
        }
    }
}
