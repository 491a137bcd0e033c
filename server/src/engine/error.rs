//! A failure to answer. A denial is never one of these.

use std::collections::HashMap;
use std::error::Error as _;
use std::fmt::Display;
use std::sync::Arc;

use saf_proto::v1::{self, ErrorReason};
use tonic::{Code, Status};
use tonic_types::{ErrorDetails, StatusExt};

/// Why a request has no answer: a stable reason for programs, and the cause for people.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{message}")]
pub(crate) struct Error {
    pub(crate) reason: ErrorReason,
    pub(crate) message: String,
}

/// A message travels in a header, and may quote the request.
const LONGEST_MESSAGE: usize = 1000;

impl Error {
    pub(crate) fn new(reason: ErrorReason, message: impl Display) -> Self {
        let mut message = message.to_string();
        message.truncate(message.floor_char_boundary(LONGEST_MESSAGE));
        Self { reason, message }
    }

    /// A field of the request is missing or malformed.
    pub(crate) fn invalid(field: &str, cause: impl Display) -> Self {
        Self::new(ErrorReason::InvalidRequest, format_args!("{field} is not valid: {cause}"))
    }

    /// Why a request's body could not be read. The size limits pass their own error this way.
    pub(crate) fn unreadable(status: &Status) -> Self {
        let own = status.source().and_then(|source| source.downcast_ref::<Self>());
        own.cloned().unwrap_or_else(|| Self::invalid("the message", status.message()))
    }

    /// A fault of our own. The cause goes to the log, and not to the caller.
    pub(crate) fn internal(cause: impl Display) -> Self {
        tracing::error!(target: "safd::fault", %cause, "internal error");
        Self::new(ErrorReason::Internal, "internal error; the daemon's log has the cause")
    }

    pub(crate) fn code(&self) -> Code {
        match self.reason {
            ErrorReason::InvalidRequest | ErrorReason::InvalidToken => Code::InvalidArgument,
            ErrorReason::UnknownCaller => Code::Unauthenticated,
            ErrorReason::CallerNotAuthorized => Code::PermissionDenied,
            ErrorReason::TooLarge | ErrorReason::Overloaded => Code::ResourceExhausted,
            ErrorReason::RevisionNotReached | ErrorReason::Deadline => Code::DeadlineExceeded,
            ErrorReason::AuditUnavailable
            | ErrorReason::StoreUnavailable
            | ErrorReason::NotReady => Code::Unavailable,
            ErrorReason::ReadOnly | ErrorReason::Precondition => Code::FailedPrecondition,
            ErrorReason::CommitUnconfirmed => Code::Unknown,
            ErrorReason::Expired => Code::OutOfRange,
            ErrorReason::Internal | ErrorReason::Unspecified => Code::Internal,
        }
    }
}

impl From<Error> for Status {
    fn from(error: Error) -> Self {
        let reason = error.reason.as_str_name();
        let details =
            ErrorDetails::with_error_info(reason, saf_proto::ERROR_DOMAIN, HashMap::new());
        let mut status = Self::with_error_details(error.code(), &error.message, details);
        status.set_source(Arc::new(error));
        status
    }
}

impl From<Error> for v1::Failure {
    fn from(error: Error) -> Self {
        Self { reason: error.reason.into(), message: error.message }
    }
}

impl From<smf::Error> for Error {
    fn from(error: smf::Error) -> Self {
        let reason = match error {
            smf::Error::Expired { .. } => ErrorReason::Expired,
            smf::Error::Ahead { .. } => ErrorReason::Precondition,
            smf::Error::HeadSyntax(_) => ErrorReason::InvalidRequest,
            _ => ErrorReason::AuditUnavailable,
        };
        Self::new(reason, error)
    }
}

impl From<racf_store::Error> for Error {
    fn from(error: racf_store::Error) -> Self {
        let reason = match error {
            racf_store::Error::Unwitnessed(_) => ErrorReason::AuditUnavailable,
            racf_store::Error::Unconfirmed(_) | racf_store::Error::NotCopied(_) => {
                ErrorReason::CommitUnconfirmed
            }
            racf_store::Error::Follower(_) => ErrorReason::ReadOnly,
            _ => ErrorReason::StoreUnavailable,
        };
        Self::new(reason, error)
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
