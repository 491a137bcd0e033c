//! Who is calling. Every caller is a RACF user, looked up afresh at each call.

use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use racf_command::quote;
use racf_core::{Acee, Id, Session, Snapshot, map_identity};
use smf::TraceId;

use super::certificate::Certificate;
use super::tokens::Issuers;
use crate::admission::Authority;
use crate::clock::Now;
use crate::identity::tokens::{self, Bearer};
use crate::{Error, Reason};

/// The other end of a connection.
#[derive(Clone, Debug)]
pub struct Peer {
    /// What the connection itself proves.
    pub credential: Credential,
    /// `None` on the Unix socket.
    pub address: Option<IpAddr>,
}

/// The address that limits count against. One IPv6 host commonly has a whole /64, so that is one.
pub(crate) fn network_of(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(v6) => IpAddr::V6((v6.to_bits() >> 64 << 64).into()),
        v4 => v4,
    }
}

/// What a caller has shown.
#[derive(Clone)]
pub enum Credential {
    /// The daemon's own account, on its socket.
    Operator,
    /// Another account on the socket, by its UID.
    Unix(u32),
    /// Anyone on the `--local` address.
    Local(Id),
    /// A client certificate on `--listen`.
    Certificate(Arc<Certificate>),
    /// Nothing at all.
    Nothing,
    /// An `authorization` header. It takes the place of the connection's own credential.
    Bearer(Arc<str>),
}

/// What a call says of itself, besides its request.
#[derive(Clone, Copy, Debug, Default)]
pub struct CallMetadata<'a> {
    /// `Bearer` and a token, which then takes the place of the peer's credential.
    pub authorization: Option<&'a [u8]>,
    /// The distributed trace that the call is part of.
    pub trace_id: Option<TraceId>,
    /// How long its caller will wait.
    pub timeout: Option<Duration>,
}

/// One call from an identified caller.
#[derive(Clone, Debug)]
pub struct Caller {
    /// The caller's user ID, and the rest of its sign-on.
    pub session: Session,
    credential: Credential,
    /// The distributed trace that its audit events name.
    pub trace_id: Option<TraceId>,
    /// The caller's own deadline.
    pub(crate) timeout: Option<Duration>,
    /// The way in, for traces.
    pub requestor: &'static str,
    /// The authority that admission has already checked for this call.
    pub(crate) admitted: Authority,
}

impl Caller {
    /// The daemon acting for itself, with the operator's authority.
    pub(crate) fn operator() -> Self {
        Self::of(Session::new(Id::IBMUSER), Credential::Operator)
    }

    /// Someone who claims to be `user`, for the one purpose of trying that user's password.
    pub(crate) fn logging_in(user: Id) -> Self {
        Self { requestor: "LOGIN", ..Self::of(Session::new(user), Credential::Nothing) }
    }

    /// Whether the caller has only claimed to be its user.
    pub(crate) fn is_login(&self) -> bool {
        matches!(self.credential, Credential::Nothing)
    }

    fn of(session: Session, credential: Credential) -> Self {
        Self {
            session,
            credential,
            trace_id: None,
            timeout: None,
            requestor: "GRPC",
            admitted: Authority::User,
        }
    }

    /// Finds the user behind a request.
    pub(crate) fn identify(
        peer: &Peer,
        metadata: CallMetadata<'_>,
        snapshot: &Snapshot,
        issuers: &Issuers,
    ) -> Result<Self, AuthenticationError> {
        let credential = match metadata.authorization {
            Some(header) => Credential::of_header(header)?,
            None => peer.credential.clone(),
        };
        let caller = Self::of(credential.session(snapshot, issuers)?, credential);
        Ok(Self { trace_id: metadata.trace_id, timeout: metadata.timeout, ..caller })
    }

    /// Fails if the credential no longer stands for the same user.
    pub(crate) fn confirm(
        &self,
        snapshot: &Snapshot,
        issuers: &Issuers,
    ) -> Result<(), AuthenticationError> {
        if self.credential.session(snapshot, issuers)? == self.session {
            return Ok(());
        }
        Err(AuthenticationError::Unproven("its credential now stands for another user".into()))
    }

    /// The caller's user ID.
    pub fn user(&self) -> Id {
        self.session.user
    }

    /// The operator has SPECIAL and AUDITOR and passes class SAFD, whatever the database says.
    pub fn is_operator(&self) -> bool {
        matches!(self.credential, Credential::Operator)
    }
}

/// Why a credential gives no caller.
#[derive(Debug)]
pub(crate) enum AuthenticationError {
    /// The credential is missing or invalid. Anyone can send such a one, so it is not audited.
    Unproven(String),
    /// It proves an identity that no user has.
    Unmapped { identity: smf::Identity, fix: String },
    /// Its user may not act.
    Barred(Id, racf_core::AceeError),
}

impl AuthenticationError {
    fn unmapped(name: &str, registry: &str) -> Self {
        let fix = format!(
            "map it with: {}, and activate, RACLIST or refresh class IDIDMAP",
            racmap("userid", name, registry)
        );
        Self::Unmapped {
            identity: smf::Identity { name: name.into(), registry: registry.into() },
            fix,
        }
    }
}

/// The command that maps an outside name to `user`.
pub(crate) fn racmap(user: &str, name: &str, registry: &str) -> String {
    let (name, registry) = (quote(name), quote(registry));
    format!("RACMAP ID({user}) MAP USERDIDFILTER(NAME({name})) REGISTRY(NAME({registry}))")
}

impl From<AuthenticationError> for Error {
    fn from(error: AuthenticationError) -> Self {
        let cause = match error {
            AuthenticationError::Unproven(cause) => {
                format!("the caller is not identified: {cause}")
            }
            AuthenticationError::Unmapped { identity, fix } => {
                format!("the caller, {}, is not one RACF user; {fix}", identity.name)
            }
            AuthenticationError::Barred(user, cause) => {
                format!("the caller, {user}, is refused: {cause}")
            }
        };
        Self::new(Reason::UnknownCaller, cause)
    }
}

impl Credential {
    /// The credential of the account with this UID on the Unix socket.
    pub fn of_unix_peer(uid: u32) -> Self {
        if uid == rustix::process::geteuid().as_raw() { Self::Operator } else { Self::Unix(uid) }
    }

    /// Waits until this credential is no longer valid, so that its connection can be closed.
    pub async fn lapsed(&self) {
        match self {
            Self::Certificate(certificate) => certificate.lapsed.cancelled().await,
            _ => std::future::pending().await,
        }
    }

    fn of_header(header: &[u8]) -> Result<Self, AuthenticationError> {
        match str::from_utf8(header).ok().and_then(|text| text.split_once(' ')) {
            Some((scheme, token)) if scheme.eq_ignore_ascii_case("Bearer") => {
                Ok(Self::Bearer(token.trim().into()))
            }
            _ => Err(AuthenticationError::Unproven(
                "its authorization header is not a bearer token".into(),
            )),
        }
    }

    fn session(
        &self,
        snapshot: &Snapshot,
        issuers: &Issuers,
    ) -> Result<Session, AuthenticationError> {
        let now = Now::read();
        let session = match self {
            Self::Operator => return Ok(Session::new(Id::IBMUSER)),
            Self::Nothing => {
                let cause = "it has shown no client certificate and no token; try `safctl login`";
                return Err(AuthenticationError::Unproven(cause.into()));
            }
            Self::Local(user) => Session::new(*user),
            Self::Unix(uid) => Session::new(user_with_uid(snapshot, *uid)?),
            Self::Certificate(certificate) => {
                if let Some(cause) = certificate.lapse(now) {
                    return Err(AuthenticationError::Unproven(cause.into()));
                }
                let unmapped =
                    || AuthenticationError::unmapped(&certificate.name, Certificate::REGISTRY);
                Session::new(certificate.user(snapshot).ok_or_else(unmapped)?)
            }
            Self::Bearer(token) => {
                let bearer = tokens::identify(issuers, token, snapshot, now);
                session_of(
                    bearer.map_err(|cause| AuthenticationError::Unproven(cause.to_string()))?,
                    snapshot,
                )?
            }
        };
        match Acee::build(snapshot, &session, now.today) {
            Ok(_) => Ok(session),
            Err(cause) => Err(AuthenticationError::Barred(session.user, cause)),
        }
    }
}

/// Says which kind it is, and never shows a token.
impl std::fmt::Debug for Credential {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::mem::discriminant(self).fmt(f)
    }
}

/// The session of a caller who sent a token. A token that a service holds for its user is refused,
/// so that the service cannot call as that user.
fn session_of(bearer: Bearer, snapshot: &Snapshot) -> Result<Session, AuthenticationError> {
    let cause = match bearer {
        Bearer::Ours(claims) if claims.authenticates_a_caller() => {
            return Ok(claims.session.clone());
        }
        Bearer::Outside(assertion) if assertion.authenticates_a_caller => {
            let smf::Identity { name, registry } = &assertion.identity;
            let session = map_identity(snapshot, name, registry).map(|to| Session::new(to.user));
            return session.ok_or_else(|| AuthenticationError::unmapped(name, registry));
        }
        Bearer::Ours(_) => "its token was issued for an application, or without a password",
        Bearer::Outside(_) => "its token is not for its issuer's caller-audience alone",
    };
    Err(AuthenticationError::Unproven(cause.into()))
}

fn user_with_uid(snapshot: &Snapshot, uid: u32) -> Result<Id, AuthenticationError> {
    let fix = match snapshot.users_with_uid(uid) {
        &[user] => return Ok(user),
        [] => format!("map it with: ALTUSER userid OMVS(UID({uid}))"),
        _ => "several users have that OMVS UID, and only one may".into(),
    };
    let identity = smf::Identity { name: format!("UID {uid}"), registry: "unix".into() };
    Err(AuthenticationError::Unmapped { identity, fix })
}
