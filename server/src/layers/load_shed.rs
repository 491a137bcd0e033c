//! Refuses a batch that waited while its worker answered more than `--max-backlog` checks.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_util::future::{BoxFuture, Either};
use futures_util::{FutureExt, StreamExt};
use http_body_util::{BodyStream, StreamBody};
use saf_engine::{Error, Reason};
use tonic::body::Body;
use tower::{Service, ServiceExt};

use super::{Inner, RouteRequest};
use crate::protocol::Response;

#[derive(Clone)]
pub(crate) struct LoadShed<S> {
    /// `None` on a route that is never shed.
    max_backlog: Option<u64>,
    inner: S,
}

impl<S> LoadShed<S> {
    pub(super) fn new(max_backlog: Option<u64>, inner: S) -> Self {
        Self { max_backlog, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for LoadShed<S> {
    type Response = Response;
    type Error = Error;
    type Future = Either<S::Future, BoxFuture<'static, Result<Response, Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: RouteRequest) -> Self::Future {
        let Some(max_backlog) = self.max_backlog else {
            return Either::Left(self.inner.call(request));
        };
        let inner = self.inner.clone();
        let unless_late = async move {
            wait_for_first_frame(request.http.body_mut()).await;
            if request.arrival.checks_since() > max_backlog {
                let cause = "too many checks wait (--max-backlog)";
                return Err(Error::new(Reason::Overloaded, cause));
            }
            inner.oneshot(request).await
        };
        Either::Right(unless_late.boxed())
    }
}

/// Under load a call does most of its waiting here, for HTTP/2 flow control to let its body through.
/// The rest of the body is left to the handler, so that a slow caller is not taken for a backlog.
async fn wait_for_first_frame(body: &mut Body) {
    let mut frames = BodyStream::new(std::mem::take(body)).peekable();
    Pin::new(&mut frames).peek().await;
    *body = Body::new(StreamBody::new(frames));
}
