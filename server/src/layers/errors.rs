//! Writes an error as a response, in the form that the route's protocol wants.

use std::convert::Infallible;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use http::HeaderValue;
use pin_project_lite::pin_project;
use saf_engine::Error;
use tower::Service;

use super::{Inner, RouteRequest};
use crate::protocol::{Protocol, Response};

/// A plain HTTP reply repeats this header of its request, as AuthZEN asks.
const REQUEST_ID: &str = "x-request-id";

#[derive(Clone)]
pub(crate) struct WriteErrors<S> {
    protocol: Protocol,
    inner: S,
}

impl<S> WriteErrors<S> {
    pub(super) fn new(protocol: Protocol, inner: S) -> Self {
        Self { protocol, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for WriteErrors<S> {
    type Response = Response;
    type Error = Infallible;
    type Future = ResponseFuture<S::Future>;

    /// No layer or handler makes a call wait for readiness. They refuse the call instead.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        self.inner.poll_ready(context).map(|_| Ok(()))
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        let protocol = self.protocol;
        let request_id =
            if protocol.is_grpc() { None } else { request.http.headers().get(REQUEST_ID).cloned() };
        ResponseFuture { inner: self.inner.call(request), protocol, request_id }
    }
}

pin_project! {
    pub(crate) struct ResponseFuture<F> {
        #[pin]
        inner: F,
        protocol: Protocol,
        request_id: Option<HeaderValue>,
    }
}

impl<F: Future<Output = Result<Response, Error>>> Future for ResponseFuture<F> {
    type Output = Result<Response, Infallible>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let answer = ready!(this.inner.poll(context));
        let mut response = answer.unwrap_or_else(|error| this.protocol.refuse(error));
        if let Some(id) = this.request_id.take() {
            response.headers_mut().insert(REQUEST_ID, id);
        }
        Poll::Ready(Ok(response))
    }
}
