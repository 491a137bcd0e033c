//! An engine's error as a gRPC status, and back.

use std::collections::HashMap;
use std::error::Error as _;
use std::sync::Arc;

use saf_engine::{Error, Reason};
use saf_proto::v1;
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

/// The status carries the error as its source, so that [`from_body_error`] can take it out again.
pub(crate) fn of(error: Error) -> Status {
    let reason = reason_name(error.reason);
    let details = ErrorDetails::with_error_info(reason, saf_proto::ERROR_DOMAIN, HashMap::new());
    let mut status = Status::with_error_details(code(error.reason), &error.message, details);
    status.set_source(Arc::new(error));
    status
}

/// Why a request's body could not be read. The size limits pass their own error this way.
pub(crate) fn from_body_error(status: &Status) -> Error {
    let own = status.source().and_then(|source| source.downcast_ref::<Error>());
    own.cloned().unwrap_or_else(|| Error::invalid("the message", status.message()))
}

/// The error of one check among others that have answers.
pub(crate) fn failure(error: Error) -> v1::Failure {
    v1::Failure { reason: reason_out(error.reason).into(), message: error.message }
}

/// The reason's stable name, in every protocol.
pub(crate) fn reason_name(reason: Reason) -> &'static str {
    reason_out(reason).as_str_name()
}

pub(crate) fn code(reason: Reason) -> Code {
    match reason {
        Reason::InvalidRequest | Reason::InvalidToken => Code::InvalidArgument,
        Reason::UnknownCaller => Code::Unauthenticated,
        Reason::CallerNotAuthorized => Code::PermissionDenied,
        Reason::TooLarge | Reason::Overloaded => Code::ResourceExhausted,
        Reason::RevisionNotReached | Reason::Deadline => Code::DeadlineExceeded,
        Reason::AuditUnavailable | Reason::StoreUnavailable | Reason::NotReady => Code::Unavailable,
        Reason::ReadOnly | Reason::Precondition => Code::FailedPrecondition,
        Reason::CommitUnconfirmed => Code::Unknown,
        Reason::Expired => Code::OutOfRange,
        Reason::Internal => Code::Internal,
    }
}

/// Writes both translations from one list of the names that the two enums share.
macro_rules! reasons {
    ($($name:ident)*) => {
        fn reason_out(reason: Reason) -> v1::ErrorReason {
            match reason {
                $(Reason::$name => v1::ErrorReason::$name,)*
            }
        }

        /// The reason in another server's error, if it gave one.
        pub(crate) fn reason_in(reason: v1::ErrorReason) -> Option<Reason> {
            match reason {
                v1::ErrorReason::Unspecified => None,
                $(v1::ErrorReason::$name => Some(Reason::$name),)*
            }
        }
    };
}

reasons! {
    InvalidRequest UnknownCaller CallerNotAuthorized InvalidToken TooLarge Overloaded
    RevisionNotReached AuditUnavailable StoreUnavailable CommitUnconfirmed NotReady ReadOnly Expired
    Precondition Internal Deadline
}
