//! Times and counts each call, and runs it inside its span.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use pin_project_lite::pin_project;
use saf_engine::Error;
use tonic::{Code, Status};
use tower::Service;

use super::{Inner, RouteRequest};
use crate::protocol::Response;
use crate::routes::Route;
use crate::status;
use crate::telemetry::{Measurement, Meter};

#[derive(Clone)]
pub(crate) struct Metrics<S> {
    meter: Meter,
    inner: S,
}

impl<S> Metrics<S> {
    pub(super) fn new(route: &Route, inner: S) -> Self {
        Self { meter: Meter::new(route.path, route.protocol.is_grpc()), inner }
    }
}

impl<S: Inner> Service<RouteRequest> for Metrics<S> {
    type Response = Response;
    type Error = Error;
    type Future = ResponseFuture<S::Future>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        let measurement = self.meter.begin(request.http.headers());
        let inner = measurement.in_span(|| self.inner.call(request));
        ResponseFuture { inner, measurement }
    }
}

pin_project! {
    pub(crate) struct ResponseFuture<F> {
        #[pin]
        inner: F,
        measurement: Measurement,
    }
}

impl<F: Future<Output = Result<Response, Error>>> Future for ResponseFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let answer = ready!(this.measurement.in_span(|| this.inner.poll(context)));
        this.measurement.set_code(match &answer {
            Ok(response) => response.extensions().get().map_or(Code::Ok, Status::code),
            Err(error) => status::code(error.reason),
        });
        Poll::Ready(answer)
    }
}
