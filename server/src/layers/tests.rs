//! Each layer alone, over a stub service.

use std::future::pending;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody};
use racf_core::Id;
use saf_engine::Reason;
use saf_engine::identity::caller::{Credential, Peer};
use tempfile::TempDir;
use tonic::Status;
use tonic::body::Body;
use tower::{ServiceExt, service_fn};

use super::*;
use crate::config::Settings;
use crate::routes::ROUTES;
use crate::status;

const AUTH: &str = "/saf.v1.RacrouteService/Auth";
const LOCAL_PORT: u16 = 7400;

fn route(path: &str) -> &'static Route {
    ROUTES.iter().find(|route| route.path == path).unwrap()
}

/// A server on a new database, which has only IBMUSER.
async fn server(flags: &[&str]) -> (LocalServer, TempDir) {
    let folder = TempDir::new().unwrap();
    let settings = Settings::of(&[&["--data", folder.path().to_str().unwrap()], flags].concat());
    let server = Arc::new(Server::open(settings, NonZeroUsize::MIN).unwrap());
    saf_engine::ops::seed::prepare(&server.engine, None).await.unwrap();
    (Arc::new(server), folder)
}

/// A request on `--local`, whose caller is `user`.
fn request_as(user: &str, http: http::request::Builder, body: Body) -> RouteRequest {
    let peer = Peer { credential: Credential::Local(user.parse().unwrap()), address: None };
    let connection = Arc::new(ConnectionState::new(peer, Some(LOCAL_PORT), None));
    RouteRequest::new(http.body(body).unwrap(), &connection.begin())
}

fn request() -> RouteRequest {
    request_as("IBMUSER", http::Request::builder(), Body::empty())
}

/// A body that arrives in these pieces.
fn body_of(pieces: impl IntoIterator<Item = Vec<u8>>) -> Body {
    let frames = pieces.into_iter().map(|piece| Ok::<_, Status>(Frame::data(Bytes::from(piece))));
    Body::new(StreamBody::new(stream::iter(frames.collect::<Vec<_>>())))
}

/// A stub that reads its whole request, and replies with `size` bytes.
fn replying(size: usize) -> impl Inner {
    service_fn(move |request: RouteRequest| async move {
        request
            .http
            .into_body()
            .collect()
            .await
            .map_err(|status| status::from_body_error(&status))?;
        Ok(Response::new(Body::new(Full::from(vec![0; size]))))
    })
}

fn failing(reason: Reason) -> impl Inner {
    service_fn(move |_| async move { Err(Error::new(reason, "the stub failed")) })
}

fn reason(answer: Result<Response, Error>) -> Option<Reason> {
    answer.err().map(|error| error.reason)
}

#[tokio::test]
async fn an_error_is_written_in_its_routes_protocol() {
    for (path, status, grpc_status, request_id) in [
        (AUTH, 200, Some("7"), None),
        ("/access/v1/evaluation", 403, None, Some("one")),
        ("/forward-auth", 503, None, Some("one")),
    ] {
        let layer = WriteErrors::new(route(path).protocol, failing(Reason::CallerNotAuthorized));
        let http = http::Request::builder().header("x-request-id", "one");
        let Ok(response) = layer.oneshot(request_as("IBMUSER", http, Body::empty())).await;
        let header = |name| response.headers().get(name).map(|value| value.to_str().unwrap());
        let written = (response.status().as_u16(), header("grpc-status"), header("x-request-id"));
        assert_eq!(written, (status, grpc_status, request_id), "{path}");
    }
}

#[tokio::test]
async fn a_call_is_timed_and_a_failure_is_counted_by_its_code() {
    let scrape = crate::telemetry::scraper();
    let route = route("/saf.v1.RacrouteService/DirAuth");
    Metrics::new(route, replying(0)).oneshot(request()).await.unwrap();
    Metrics::new(route, failing(Reason::NotReady)).oneshot(request()).await.unwrap_err();
    let (metrics, method) = (scrape(), r#"method="saf.v1.RacrouteService/DirAuth""#);
    for line in [
        format!("safd_call_duration_seconds_count{{{method}}} 2"),
        format!(r#"safd_call_failures_total{{{method},code="UNAVAILABLE"}} 1"#),
    ] {
        assert!(metrics.lines().any(|each| each == line), "{line} is not in:\n{metrics}");
    }
}

#[tokio::test]
async fn a_request_that_a_web_page_could_send_is_refused() {
    const GRPC: &str = "content-type: application/grpc";
    const JSON: &str = "content-type: application/json";
    let (authzen, forward, below) = ("/access/v1/evaluation", "/forward-auth", "/forward-auth/");
    let cases: &[(&str, &[&str], bool)] = &[
        (AUTH, &[GRPC, "host: 127.0.0.1:7400"], true),
        (AUTH, &["content-type: application/grpc+proto", "host: [::1]:7400"], true),
        (AUTH, &[], false),
        (AUTH, &["content-type: text/plain"], false),
        (AUTH, &["content-type: application/grpc-web"], false),
        (AUTH, &["content-type: application/grpc;,text/plain"], false),
        (AUTH, &[GRPC, "host: page.example:7400"], false),
        (AUTH, &[GRPC, "host: localhost.page.example"], false),
        (AUTH, &[GRPC, "origin: https://page.example"], false),
        (AUTH, &[GRPC, "origin: http://localhost:3000"], false),
        (AUTH, &[GRPC, "origin: null"], false),
        (authzen, &["content-type: Application/JSON; charset=utf-8", "host: safd"], true),
        (authzen, &[JSON, "host: PDP.example", "origin: https://pdp.example"], true),
        (authzen, &[JSON, "host: page.example.:7400"], false),
        (authzen, &["content-type: text/plain"], false),
        (forward, &["host: safd", "origin: https://shop.example"], true),
        (forward, &["host: page.example:7400"], false),
        (below, &["host: shop.example", "sec-fetch-site: same-origin"], true),
        (below, &["host: 127.0.0.1:7400"], true),
        (below, &["host: 127.0.0.1:7400", "sec-fetch-site: cross-site"], false),
        (below, &["host: page.example:7400"], false),
    ];
    for &(path, headers, passes) in cases {
        let fields = headers.iter().map(|line| line.split_once(": ").unwrap());
        let http = fields.fold(http::Request::post(path), |http, (k, v)| http.header(k, v));
        let layer = CheckHeaders::new(route(path), ["pdp.example".into()].into(), replying(0));
        let answer = layer.oneshot(request_as("IBMUSER", http, Body::empty())).await;
        assert_eq!(answer.is_ok_and(|it| it.status() == 200), passes, "{path} {headers:?}");
    }
}

#[tokio::test]
async fn admission_passes_on_a_known_caller_who_has_the_authority() {
    let (server, _folder) = server(&[]).await;
    let expects_ibmuser = service_fn(|request: RouteRequest| async move {
        assert_eq!(request.caller.unwrap().user(), Id::IBMUSER);
        Ok(Response::default())
    });
    for (path, user, expected) in [
        (AUTH, "IBMUSER", None),
        (AUTH, "NOBODY", Some(Reason::UnknownCaller)),
        ("/saf.v1.AdminService/Unload", "IBMUSER", None),
        ("/saf.v1.TraceService/GetTrace", "IBMUSER", Some(Reason::CallerNotAuthorized)),
    ] {
        let layer = Admission::new(route(path), server.clone(), expects_ibmuser);
        let answer = layer.oneshot(request_as(user, http::Request::builder(), Body::empty())).await;
        assert_eq!(reason(answer), expected, "{path} as {user}");
    }
}

#[tokio::test]
async fn a_call_counts_against_its_quota_until_its_reply_has_been_read() {
    let (server, _folder) = server(&["--max-caller-streams=2", "--max-caller-bytes=100KiB"]).await;
    let call = |size| Quota::new(server.clone(), replying(size)).oneshot(request());
    let unread = [call(1).await.unwrap(), call(1).await.unwrap()];
    assert!(call(0).await.unwrap_err().message.contains("--max-caller-streams"));
    drop(unread);

    let unsent = call(101 << 10).await.unwrap().into_body().frame().await;
    assert!(call(0).await.unwrap_err().message.contains("--max-caller-bytes"));
    drop(unsent);
    call(0).await.unwrap();
}

#[tokio::test]
async fn a_message_is_refused_by_its_size_however_its_bytes_are_cut() {
    let limits = Settings::of(&["--max-message", "10"]).limits;
    let framed = |size: u8| [vec![0, 0, 0, 0, size], vec![7; size.into()]].concat();
    for (path, wire, expected) in [
        (AUTH, [framed(10), framed(0), framed(10)].concat(), None),
        (AUTH, [framed(10), framed(0), framed(11)].concat(), Some(Reason::TooLarge)),
        ("/access/v1/evaluation", vec![0; 10], None),
        ("/access/v1/evaluation", vec![0; 11], Some(Reason::TooLarge)),
    ] {
        for piece in 1..=wire.len() {
            let body = body_of(wire.chunks(piece).map(Vec::from));
            let layer = SizeLimit::new(route(path), &limits, replying(0));
            let answer = layer.oneshot(request_as("IBMUSER", http::Request::builder(), body)).await;
            assert_eq!(reason(answer), expected, "{path} in pieces of {piece}");
        }
    }
}

#[tokio::test]
async fn a_call_that_outlasts_its_deadline_fails() {
    let deadline = Some(Duration::from_millis(1));
    assert_eq!(reason(Deadline::new(deadline, replying(0)).oneshot(request()).await), None);
    let stalled = Deadline::new(deadline, service_fn(|_| pending())).oneshot(request());
    assert_eq!(reason(stalled.await), Some(Reason::Deadline));
}

#[tokio::test]
async fn a_batch_is_shed_by_the_checks_that_were_answered_while_it_waited() {
    for (limit, expected) in [(None, None), (Some(3), None), (Some(2), Some(Reason::Overloaded))] {
        let request = request();
        (0..3).for_each(|_| saf_engine::backlog::count_check());
        let answer = LoadShed::new(limit, replying(0)).oneshot(request).await;
        assert_eq!(reason(answer), expected, "{limit:?}");
    }
}

#[tokio::test]
async fn an_endless_stream_ends_when_the_daemon_stops() {
    let (server, _folder) = server(&[]).await;
    let silent = service_fn(|_| async {
        let frames = stream::pending::<Result<Frame<Bytes>, Status>>();
        Ok(Response::new(Body::new(StreamBody::new(frames))))
    });
    let layer = WatchStream::new(route("/grpc.health.v1.Health/Watch"), server.clone(), silent);
    let response = layer.oneshot(request()).await.unwrap();
    server.stopping.cancel();
    let body = response.into_body().collect().await.unwrap();
    let status = Status::from_header_map(body.trailers().unwrap()).unwrap();
    assert_eq!(status.message(), "the daemon is stopping");
}
