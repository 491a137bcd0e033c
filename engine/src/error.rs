//! A failure to answer. A denial is never one of these.

use std::fmt::Display;

/// Why a request has no answer: a stable reason for programs, and the cause for people.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// What kind of failure it is.
    pub reason: Reason,
    /// The cause, and the fix if there is one.
    pub message: String,
}

/// The kinds of [`Error`]. It is exhaustive, so that every protocol must translate a new one.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Reason {
    /// A field is missing or malformed. The message names it.
    InvalidRequest,
    /// The caller could not be identified as a RACF user, or is revoked.
    UnknownCaller,
    /// The caller lacks authority. The message gives the command that would grant it.
    CallerNotAuthorized,
    /// The subject's token is malformed, forged, expired or signed off.
    InvalidToken,
    /// The request is larger than a limit.
    TooLarge,
    /// Too much is being asked at once. A later try may succeed.
    Overloaded,
    /// The revision that was asked for did not arrive in time.
    RevisionNotReached,
    /// The request must be logged, and the audit journal cannot be written.
    AuditUnavailable,
    /// The change could not be stored.
    StoreUnavailable,
    /// The change may or may not have been stored.
    CommitUnconfirmed,
    /// There is no policy yet, the copy is too old, or the daemon is stopping.
    NotReady,
    /// This server takes no changes. The message says where they go.
    ReadOnly,
    /// What was asked for is no longer kept.
    Expired,
    /// The request does not fit the state of the database or the configuration.
    Precondition,
    /// A bug in safd. The log has the cause.
    Internal,
    /// The call took longer than it may.
    Deadline,
}

/// A message is cut to this length, because it travels in a header and may quote the request.
const LONGEST_MESSAGE: usize = 1000;

impl Error {
    /// An error with this message, which is cut to a length that fits a header.
    pub fn new(reason: Reason, message: impl Display) -> Self {
        let mut message = message.to_string();
        message.truncate(message.floor_char_boundary(LONGEST_MESSAGE));
        Self { reason, message }
    }

    /// A field of the request is missing or malformed.
    pub fn invalid(field: &str, cause: impl Display) -> Self {
        Self::new(Reason::InvalidRequest, format_args!("{field} is not valid: {cause}"))
    }

    /// A bug of our own. The cause goes to the log, and not to the caller.
    pub fn internal(cause: impl Display) -> Self {
        tracing::error!(target: "safd::fault", %cause, "internal error");
        Self::new(Reason::Internal, "internal error; the daemon's log has the cause")
    }
}

impl From<smf::Error> for Error {
    fn from(error: smf::Error) -> Self {
        let reason = match error {
            smf::Error::Expired { .. } => Reason::Expired,
            smf::Error::Ahead { .. } => Reason::Precondition,
            smf::Error::HeadSyntax(_) => Reason::InvalidRequest,
            _ => Reason::AuditUnavailable,
        };
        Self::new(reason, error)
    }
}

impl From<racf_store::Error> for Error {
    fn from(error: racf_store::Error) -> Self {
        let reason = match error {
            racf_store::Error::Unwitnessed(_) => Reason::AuditUnavailable,
            racf_store::Error::Unconfirmed(_) | racf_store::Error::NotCopied(_) => {
                Reason::CommitUnconfirmed
            }
            racf_store::Error::Follower(_) => Reason::ReadOnly,
            _ => Reason::StoreUnavailable,
        };
        Self::new(reason, error)
    }
}

impl From<tokio::task::JoinError> for Error {
    fn from(error: tokio::task::JoinError) -> Self {
        Self::internal(error)
    }
}
