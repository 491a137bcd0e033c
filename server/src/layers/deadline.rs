//! Fails a call whose answer, or the start of whose stream, takes longer than `--max-deadline`.

use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use pin_project_lite::pin_project;
use saf_engine::{Error, Reason};
use tokio::task::coop::{Unconstrained, unconstrained};
use tokio::time::{Sleep, sleep};
use tower::Service;

use super::{Inner, RouteRequest};
use crate::protocol::Response;

#[derive(Clone)]
pub(crate) struct Deadline<S> {
    /// `None` on a route that has no deadline.
    longest: Option<Duration>,
    inner: S,
}

impl<S> Deadline<S> {
    pub(super) fn new(longest: Option<Duration>, inner: S) -> Self {
        Self { longest, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for Deadline<S> {
    type Response = Response;
    type Error = Error;
    type Future = ResponseFuture<S::Future>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        ResponseFuture { inner: self.inner.call(request), longest: self.longest, timer: None }
    }
}

pin_project! {
    pub(crate) struct ResponseFuture<F> {
        #[pin]
        inner: F,
        longest: Option<Duration>,
        // It starts when the call first has to wait, which most checks never do. It is
        // unconstrained, so that it also fires for a call that uses up tokio's budget at each poll.
        timer: Option<Pin<Box<Unconstrained<Sleep>>>>,
    }
}

impl<F: Future<Output = Result<Response, Error>>> Future for ResponseFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let answer = this.inner.poll(context);
        let Some(longest) = this.longest.filter(|_| answer.is_pending()) else { return answer };
        let timer = this.timer.get_or_insert_with(|| Box::pin(unconstrained(sleep(longest))));
        ready!(timer.as_mut().poll(context));
        let cause = format_args!("the call took longer than {longest:?} (--max-deadline)");
        Poll::Ready(Err(Error::new(Reason::Deadline, cause)))
    }
}
