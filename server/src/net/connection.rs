//! The life of one connection: HTTP/2 or HTTP/1, until it is closed, idle or old, or its
//! certificate lapses.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::body::Incoming;
use hyper::service::service_fn;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use hyper_util::server::conn::auto::Builder;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::time::sleep;

use super::ConnectionState;
use crate::config::limits::Limits;
use crate::router::Router;

/// Room for a large bearer token.
const MAX_HEADER_BYTES: u32 = 32 << 10;

/// How long a client gets to close the connection, once it has been asked to and has no call under
/// way.
const FAREWELL: Duration = Duration::from_millis(500);

/// How long a connection past its caller's limit is kept, so that its first call can be told why.
const REFUSED_LIFETIME: Duration = Duration::from_secs(1);

/// Serves requests until the connection ends.
pub(super) async fn serve<Io>(io: Io, state: ConnectionState, router: Arc<Router>)
where
    Io: AsyncRead + AsyncWrite + Send + Unpin + 'static,
{
    let server = router.server().clone();
    let limits = &server.settings.limits;
    let state = Arc::new(state);
    let service = service_fn(|request: http::Request<Incoming>| {
        let (router, active) = (router.clone(), state.begin());
        // hyper copies this future several times, so the large one is made only when its turn comes.
        async move { Ok::<_, Infallible>(Box::pin(router.answer(request, &active)).await) }
    });
    let builder = builder(limits);
    let mut connection = pin!(builder.serve_connection(TokioIo::new(io), service));

    // A task of its own, so that the connection's every wake-up does not poll three timers.
    let mut time_to_go = tokio_util::task::AbortOnDropHandle::new(tokio::spawn({
        let (server, state) = (server.clone(), state.clone());
        async move {
            let limits = &server.settings.limits;
            tokio::select! {
                () = server.stopping.cancelled() => {}
                () = state.peer.credential.lapsed() => {}
                () = sleep(REFUSED_LIFETIME), if state.refusal.is_some() => {}
                () = sleep(jittered(limits.max_connection_age)) => {}
                () = state.quiet_for(limits.idle_timeout) => {}
                () = state.unused_for(limits.peer_timeout) => {}
            }
        }
    }));
    tokio::select! {
        biased;
        _ = &mut connection => return,
        _ = &mut time_to_go => {}
    }

    connection.as_mut().graceful_shutdown();
    let patience = async {
        // An answer may still be on its way to a slow reader. Only a daemon that is stopping does
        // not wait.
        tokio::select! {
            () = state.quiet_for(limits.peer_timeout) => {}
            () = async { server.stopping.cancelled().await; state.quiet_for(FAREWELL).await } => {}
        }
    };
    tokio::select! {
        _ = connection => {}
        () = patience => {}
    }
}

fn builder(limits: &Limits) -> Builder<TokioExecutor> {
    let mut builder = Builder::new(TokioExecutor::new());
    builder.http1().timer(TokioTimer::new()).header_read_timeout(limits.idle_timeout);
    builder.http1().max_buf_size(MAX_HEADER_BYTES as usize);
    builder
        .http2()
        .timer(TokioTimer::new())
        .max_concurrent_streams(limits.max_streams.get())
        .max_header_list_size(MAX_HEADER_BYTES)
        .keep_alive_interval(limits.idle_timeout)
        .keep_alive_timeout(limits.peer_timeout);
    builder
}

/// `age`, give or take a tenth, so that clients that came together do not all come back together.
fn jittered(age: Duration) -> Duration {
    age / 1000 * fastrand::u32(900..=1100)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn ages_are_spread_over_a_tenth_either_way() {
        let age = || jittered(Duration::from_secs(1000)).as_secs();
        let ages: BTreeSet<_> = std::iter::repeat_with(age).take(1000).collect();
        assert!(ages.len() > 100 && ages.iter().all(|age| (900..=1100).contains(age)), "{ages:?}");
    }
}
