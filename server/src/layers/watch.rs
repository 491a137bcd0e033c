//! Ends a stream when its caller loses authority, or the daemon stops.

use std::future::pending;
use std::pin::Pin;
use std::task::{Context, Poll};
use std::time::Duration;

use bytes::Bytes;
use futures_util::future::{BoxFuture, Either};
use futures_util::{FutureExt, TryFutureExt};
use http_body::Frame;
use saf_engine::identity::caller::Caller;
use saf_engine::{Error, Reason, admission};
use tonic::Status;
use tonic::body::Body;
use tower::Service;

use super::{Inner, LocalServer, RouteRequest};
use crate::net::ActiveRequest;
use crate::protocol::Response;
use crate::routes::{Route, StreamKind};
use crate::server::Server;
use crate::status;

/// Authority can also lapse without a change: a token expires, a revoke date comes, or this
/// server's copy grows too old.
const RECHECK: Duration = Duration::from_secs(1);

#[derive(Clone)]
pub(crate) struct WatchStream<S> {
    route: &'static Route,
    server: LocalServer,
    inner: S,
}

impl<S> WatchStream<S> {
    pub(super) fn new(route: &'static Route, server: LocalServer, inner: S) -> Self {
        Self { route, server, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for WatchStream<S> {
    type Response = Response;
    type Error = Error;
    type Future = Either<S::Future, BoxFuture<'static, Result<Response, Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        if matches!(self.route.stream, StreamKind::Unary | StreamKind::Upload) {
            return Either::Left(self.inner.call(request));
        }
        let end = end(self.server.clone(), self.route, request.caller.clone());
        // It is unconstrained, so that tokio's budget never lets a frame out ahead of a revoke.
        let (end, active) = (tokio::task::unconstrained(end).boxed(), request.connection.begin());
        let watch = |response: Response| {
            // A response that carries its status in its headers is already complete.
            if response.extensions().get::<Status>().is_some() {
                return response;
            }
            response.map(|body| Body::new(WatchedBody { open: Some((body, end)), _active: active }))
        };
        Either::Right(self.inner.call(request).map_ok(watch).boxed())
    }
}

/// Returns when the stream must end, with the reason.
async fn end(server: LocalServer, route: &'static Route, caller: Option<Caller>) -> Error {
    tokio::select! {
        biased;
        error = loss_of_authority(&server, route, caller) => error,
        () = server.stopping.cancelled(), if route.stream == StreamKind::Endless => {
            Error::new(Reason::NotReady, "the daemon is stopping")
        }
    }
}

async fn loss_of_authority(server: &Server, route: &Route, caller: Option<Caller>) -> Error {
    let Some(caller) = caller else { return pending().await };
    let mut revisions = server.engine.store.revisions();
    loop {
        if let Err(error) = admission::recheck(&server.engine, route.requirement, &caller).await {
            return error;
        }
        let _ = tokio::time::timeout(RECHECK, revisions.changed()).await;
    }
}

/// A stream of replies, which keeps its connection from counting as idle.
struct WatchedBody {
    open: Option<(Body, BoxFuture<'static, Error>)>,
    _active: ActiveRequest,
}

impl http_body::Body for WatchedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Some((body, end)) = &mut self.open else { return Poll::Ready(None) };
        let Poll::Ready(error) = end.poll_unpin(context) else {
            return Pin::new(body).poll_frame(context);
        };
        self.open = None;
        let mut trailers = http::HeaderMap::new();
        let written = status::of(error).add_header(&mut trailers);
        Poll::Ready(Some(written.map(|()| Frame::trailers(trailers))))
    }
}
