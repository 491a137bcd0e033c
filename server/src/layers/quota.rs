//! Counts each call, and the replies that its caller has not read, against that caller's quota.

use std::future::{Ready, ready};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Context, Poll};

use bytes::Bytes;
use futures_util::future::Either;
use http_body::{Frame, SizeHint};
use pin_project_lite::pin_project;
use saf_engine::Error;
use saf_engine::admission::{CallSlot, QuotaKey};
use tonic::Status;
use tonic::body::Body;
use tower::Service;

use super::{Inner, LocalServer, RouteRequest};
use crate::protocol::Response;

/// A message up to this size is not counted in bytes. The limit on calls bounds what those take.
pub(super) const SMALL_MESSAGE: usize = 16 << 10;

#[derive(Clone)]
pub(crate) struct Quota<S> {
    server: LocalServer,
    inner: S,
}

impl<S> Quota<S> {
    pub(super) fn new(server: LocalServer, inner: S) -> Self {
        Self { server, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for Quota<S> {
    type Response = Response;
    type Error = Error;
    type Future = Either<ResponseFuture<S::Future>, Ready<Result<Response, Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: RouteRequest) -> Self::Future {
        let key = match &request.caller {
            Some(caller) => QuotaKey::of_caller(caller),
            None => QuotaKey::of_peer(&request.connection.peer),
        };
        match key
            .map(|key| request.connection.start_call(&self.server.engine.quotas, key))
            .transpose()
        {
            Ok(slot) => {
                let slot = slot.map(Arc::new);
                request.slot.clone_from(&slot);
                Either::Left(ResponseFuture { inner: self.inner.call(request), slot })
            }
            Err(error) => Either::Right(ready(Err(error))),
        }
    }
}

pin_project! {
    pub(crate) struct ResponseFuture<F> {
        #[pin]
        inner: F,
        slot: Option<Arc<CallSlot>>,
    }
}

impl<F: Future<Output = Result<Response, Error>>> Future for ResponseFuture<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let response = task::ready!(this.inner.poll(context))?;
        Poll::Ready(Ok(match this.slot.take() {
            Some(slot) => response.map(|body| Body::new(CountedBody { body, slot })),
            None => response,
        }))
    }
}

/// A reply, which keeps its call counted until it has been sent.
struct CountedBody {
    body: Body,
    slot: Arc<CallSlot>,
}

impl http_body::Body for CountedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let polled = Pin::new(&mut self.body).poll_frame(context);
        let count = |bytes: Bytes| match bytes.len() {
            ..=SMALL_MESSAGE => bytes,
            size => Bytes::from_owner(CountedBytes { bytes, _held: self.slot.hold_reply(size) }),
        };
        polled.map_ok(|frame| frame.map_data(count))
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }

    fn size_hint(&self) -> SizeHint {
        self.body.size_hint()
    }
}

/// hyper buffers a frame until the peer makes room for it, and drops it once it is written.
struct CountedBytes<T> {
    bytes: Bytes,
    _held: T,
}

impl<T> AsRef<[u8]> for CountedBytes<T> {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}
