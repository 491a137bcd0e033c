//! Limits the size of each message while it arrives, and counts it against its caller's quota.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::Bytes;
use http_body::Frame;
use saf_engine::admission::CallSlot;
use saf_engine::{Error, Reason};
use tonic::Status;
use tonic::body::Body;
use tower::Service;

use super::quota::SMALL_MESSAGE;
use super::repeated::FieldCounter;
use super::{Inner, RouteRequest};
use crate::config::limits::Limits;
use crate::protocol::Response;
use crate::routes::{MessageSize, Route};
use crate::status;
use crate::tasks::replication::relay;

/// The largest message of a call that anyone may make.
const ANONYMOUS_MESSAGE: usize = 4096;

#[derive(Clone)]
pub(crate) struct SizeLimit<S> {
    /// The state in which each request's check starts.
    check: SizeCheck,
    inner: S,
}

impl<S> SizeLimit<S> {
    pub(super) fn new(route: &'static Route, limits: &Limits, inner: S) -> Self {
        let largest = match route.size {
            MessageSize::Default => limits.max_message,
            MessageSize::Script => limits.max_script,
            MessageSize::Relay => relay::largest_request(limits),
            MessageSize::Anonymous => ANONYMOUS_MESSAGE,
        };
        let fields = route.repeated.map(|field| FieldCounter::new(field, limits));
        Self { check: SizeCheck { route, largest, fields, prefix: 0, size: 0 }, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for SizeLimit<S> {
    type Response = Response;
    type Error = Error;
    type Future = S::Future;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, mut request: RouteRequest) -> Self::Future {
        let (check, slot) = (self.check, request.slot.take());
        let body = request.http.body_mut();
        *body = Body::new(LimitedBody { body: std::mem::take(body), check, slot });
        self.inner.call(request)
    }
}

struct LimitedBody {
    body: Body,
    check: SizeCheck,
    slot: Option<Arc<CallSlot>>,
}

impl http_body::Body for LimitedBody {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        let Self { body, check, slot } = &mut *self;
        let frame = ready!(Pin::new(body).poll_frame(context)?);
        if let Some(bytes) = frame.as_ref().and_then(Frame::data_ref) {
            check.read(bytes, slot.as_deref()).map_err(status::of)?;
        }
        Poll::Ready(frame.map(Ok))
    }
}

/// Follows a body that comes in pieces of any size. A gRPC body is a run of messages, each after a
/// prefix of one flag byte and four bytes of length. Any other body is one message.
#[derive(Clone, Copy)]
struct SizeCheck {
    route: &'static Route,
    largest: usize,
    fields: Option<FieldCounter>,
    /// How many bytes of the prefix have come.
    prefix: u8,
    /// In gRPC, how many bytes of the message are still to come. Otherwise, how many have come.
    size: usize,
}

const PREFIX_BYTES: u8 = 5;

impl SizeCheck {
    fn read(&mut self, mut bytes: &[u8], slot: Option<&CallSlot>) -> Result<(), Error> {
        if !self.route.protocol.is_grpc() {
            self.size = self.size.saturating_add(bytes.len());
            return self.check_size(slot);
        }
        while let Some((&byte, after)) = bytes.split_first() {
            if self.prefix < PREFIX_BYTES {
                self.size = if self.prefix == 0 { 0 } else { self.size << 8 | usize::from(byte) };
                (self.prefix, bytes) = (self.prefix + 1, after);
                if self.prefix == PREFIX_BYTES {
                    self.check_size(slot)?;
                }
            } else {
                let (part, after) = bytes.split_at_checked(self.size).unwrap_or((bytes, &[]));
                self.fields.iter_mut().try_for_each(|fields| fields.read(part))?;
                (self.size, bytes) = (self.size - part.len(), after);
            }
            if self.prefix == PREFIX_BYTES && self.size == 0 {
                self.prefix = 0;
                self.fields.iter_mut().for_each(FieldCounter::end_message);
            }
        }
        Ok(())
    }

    fn check_size(&self, slot: Option<&CallSlot>) -> Result<(), Error> {
        if self.size > self.largest {
            let limit = match self.route.size {
                MessageSize::Default => "--max-message",
                MessageSize::Script | MessageSize::Relay => "--max-script",
                MessageSize::Anonymous => "the limit of a call that anyone may make",
            };
            let cause = format_args!("the request is larger than {} bytes ({limit})", self.largest);
            return Err(Error::new(Reason::TooLarge, cause));
        }
        slot.filter(|_| self.size > SMALL_MESSAGE).map_or(Ok(()), |slot| slot.reserve(self.size))
    }
}
