//! Why a proxy must turn a request away, and what its client is told.

use http::StatusCode;
use racf_core::{Id, RequestError};
use saf_engine::Error;
use saf_engine::identity::caller::Caller;

use super::credentials::takes_passwords;
use crate::config::routes::Unroutable;
use crate::protocol::json_error;
use crate::server::Server;

/// Why a request may not go on.
#[derive(Debug, thiserror::Error)]
pub(super) enum ProxyError {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Failed(#[from] Error),
}

impl ProxyError {
    /// Its stable name, in the log and in the metrics.
    pub(super) fn reason(&self) -> &'static str {
        match self {
            Self::Refused(refusal) => refusal.reason(),
            Self::Failed(_) => "NO_DECISION",
        }
    }

    pub(super) fn status(&self) -> StatusCode {
        match self {
            Self::Refused(refusal) => refusal.status(),
            Self::Failed(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }

    /// The end user, if one was proven and checked.
    pub(super) fn user(&self) -> Option<Id> {
        if let Self::Refused(Refusal::Denied { user, .. }) = self { Some(*user) } else { None }
    }
}

/// An answer, and it is no.
#[derive(Debug, thiserror::Error)]
pub(super) enum Refusal {
    #[error("the request needs a bearer token, or Basic credentials where they are taken")]
    NoCredentials,
    #[error("the authorization header is not one bearer token, or one user ID and password")]
    Unreadable,
    #[error("{0}")]
    BadToken(String),
    #[error("the sign-on failed: {0}")]
    BadPassword(String),
    #[error("the password of {0} has expired")]
    PasswordExpired(Id),
    #[error("the request has a password, and the proxy lacks READ to VERIFY in class SAFD")]
    TokensOnly,

    #[error(transparent)]
    Unroutable(#[from] Unroutable),
    #[error("the path gives no resource name: {0}")]
    BadName(#[from] RequestError),
    #[error(transparent)]
    BadHeader(#[from] BadHeader),
    #[error("RACMAP maps no user to the token's identity")]
    Unmapped,
    #[error("RACMAP maps no user to the identity of the workload that sent the request")]
    UnmappedLink,
    #[error("{cause}")]
    Denied { user: Id, cause: String },
}

/// A header that could make the service and safd disagree about the request.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub(super) enum BadHeader {
    #[error("a header overrides the request's method")]
    MethodOverride,
    #[error("a header imitates X-Saf-User")]
    ImitatedUser,
    #[error("X-Forwarded-Method or X-Forwarded-Uri contradicts the request")]
    Contradiction,
}

impl Refusal {
    /// 401 if other credentials are needed, and otherwise 403.
    pub(super) fn status(&self) -> StatusCode {
        match self {
            Self::NoCredentials
            | Self::Unreadable
            | Self::BadToken(_)
            | Self::BadPassword(_)
            | Self::PasswordExpired(_)
            | Self::TokensOnly => StatusCode::UNAUTHORIZED,
            _ => StatusCode::FORBIDDEN,
        }
    }

    /// The WWW-Authenticate header of a 401. There is one, since nginx passes on no more. nginx drops
    /// the body too, so the header also says that a password has expired.
    pub(super) fn challenge(&self, server: &Server, caller: &Caller) -> Option<&'static str> {
        (self.status() == StatusCode::UNAUTHORIZED).then(|| match self {
            Self::BadToken(_) => r#"Bearer realm="safd", error="invalid_token""#,
            Self::PasswordExpired(_) => {
                r#"Basic realm="safd", charset="UTF-8", error="password_expired", Bearer realm="safd""#
            }
            _ if takes_passwords(server, caller) => {
                r#"Basic realm="safd", charset="UTF-8", Bearer realm="safd""#
            }
            _ => r#"Bearer realm="safd""#,
        })
    }

    /// Its stable name, in the reply.
    fn reason(&self) -> &'static str {
        match self {
            Self::NoCredentials => "NO_CREDENTIALS",
            Self::Unreadable | Self::BadPassword(_) | Self::TokensOnly => "BAD_CREDENTIALS",
            Self::PasswordExpired(_) => "PASSWORD_EXPIRED",
            Self::BadToken(_) => "BAD_TOKEN",
            Self::Unroutable(Unroutable::NoRoute) => "NO_ROUTE",
            Self::Unroutable(_) | Self::BadHeader(_) | Self::BadName(_) => "AMBIGUOUS_REQUEST",
            Self::Unmapped | Self::UnmappedLink => "UNMAPPED_IDENTITY",
            Self::Denied { .. } => "DENIED",
        }
    }

    /// The reply's JSON. It tells nothing of users, profiles or the daemon's state.
    pub(super) fn body(&self) -> String {
        let message = match self {
            Self::BadPassword(_) => "the sign-on failed".into(),
            Self::PasswordExpired(_) => "the password has expired and must be changed".into(),
            Self::TokensOnly => "passwords are not taken here; send a bearer token".into(),
            Self::BadName(_) => "a path value is too long".into(),
            Self::Denied { .. } => "access is denied".into(),
            _ => self.to_string(),
        };
        json_error(self.status(), self.reason(), &message).to_string()
    }
}
