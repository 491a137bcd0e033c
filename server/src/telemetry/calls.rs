//! Times, counts and traces the calls to one method.

use std::sync::Arc;
use std::time::Instant;

use http::HeaderMap;
use opentelemetry::Context;
use tonic::Code;

use super::metrics::CallStats;
use super::otlp::spans::{self, Operation};

/// Measures one method on one worker, so that no two cores share a counter.
#[derive(Clone)]
pub(crate) struct Meter {
    operation: Operation,
    /// `None` while metrics are off.
    stats: Option<Arc<CallStats>>,
}

impl Meter {
    /// A meter for the method at `path`. Only a constant will do, so callers cannot add labels.
    pub(crate) fn new(path: &'static str, is_grpc: bool) -> Self {
        let method = path.trim_start_matches('/');
        let operation = if is_grpc { Operation::Grpc(method) } else { Operation::Http(path) };
        Self { operation, stats: CallStats::register(method) }
    }

    /// Starts on a call, whose span continues the `traceparent` among `headers`.
    pub(crate) fn begin(&self, headers: &HeaderMap) -> Measurement {
        Measurement {
            timed: self.stats.clone().map(|stats| (stats, Instant::now())),
            span: spans::begin(self.operation, headers),
            operation: self.operation,
            code: Code::Cancelled,
        }
    }
}

/// One call, which is recorded when this is dropped. If it has no code by then, the caller gave up.
pub(crate) struct Measurement {
    timed: Option<(Arc<CallStats>, Instant)>,
    span: Option<Context>,
    operation: Operation,
    code: Code,
}

impl Measurement {
    /// Runs `work` within the call's span.
    pub(crate) fn in_span<T>(&self, work: impl FnOnce() -> T) -> T {
        let _entered = self.span.clone().map(Context::attach);
        work()
    }

    /// Notes how the call ended, or for a stream how it began.
    pub(crate) fn set_code(&mut self, code: Code) {
        self.code = code;
    }
}

impl Drop for Measurement {
    fn drop(&mut self) {
        if let Some((stats, began)) = &self.timed {
            stats.record(began.elapsed(), self.code);
        }
        if let Some(span) = &self.span {
            spans::end(span, self.operation, self.code);
        }
    }
}

/// The name that gRPC gives `code`.
pub(super) fn code_name(code: Code) -> &'static str {
    match code {
        Code::Ok => "OK",
        Code::Cancelled => "CANCELLED",
        Code::Unknown => "UNKNOWN",
        Code::InvalidArgument => "INVALID_ARGUMENT",
        Code::DeadlineExceeded => "DEADLINE_EXCEEDED",
        Code::NotFound => "NOT_FOUND",
        Code::AlreadyExists => "ALREADY_EXISTS",
        Code::PermissionDenied => "PERMISSION_DENIED",
        Code::ResourceExhausted => "RESOURCE_EXHAUSTED",
        Code::FailedPrecondition => "FAILED_PRECONDITION",
        Code::Aborted => "ABORTED",
        Code::OutOfRange => "OUT_OF_RANGE",
        Code::Unimplemented => "UNIMPLEMENTED",
        Code::Internal => "INTERNAL",
        Code::Unavailable => "UNAVAILABLE",
        Code::DataLoss => "DATA_LOSS",
        Code::Unauthenticated => "UNAUTHENTICATED",
    }
}
