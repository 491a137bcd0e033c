//! ACEEs and user tokens: signed JWTs that name a session. What the session may do is always read
//! from the live snapshot.

pub mod crypto;
pub mod keys;
mod outside;
pub(crate) mod sign_offs;
mod verified;

use std::sync::Arc;
use std::time::Duration;

use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use racf_core::{Id, Session, ShortName, SigningKey, Snapshot};
use serde::{Deserialize, Serialize};

pub use self::outside::Assertion;
pub use self::outside::Issuers;
use self::sign_offs::Generation;
use self::verified::Signed;
use crate::clock::Now;
use crate::{Error, Reason};

/// The `iss` of our tokens. RACF's own identity tokens have the same.
pub const ISSUER: &str = "saf";
/// The version of the claims' format. A token with another version is refused.
const VERSION: u8 = 1;
/// No token lasts longer, on any server that shares the database.
pub const LONGEST_LIFE: Duration = Duration::from_hours(7 * 24);

/// What a token says.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Claims {
    iss: String,
    sub: Id,
    #[serde(skip_serializing_if = "Option::is_none")]
    aud: Option<ShortName>,
    iat: i64,
    /// The second at which it expires, counted from 1970.
    pub exp: i64,
    pub(crate) jti: String,
    ver: u8,
    /// Tokens from the first release lack it, and are judged by `iat` alone.
    #[serde(rename = "gen", default, skip_serializing_if = "Option::is_none")]
    generation: Option<Generation>,
    /// What it is good for.
    pub kind: Kind,
    /// How its user was verified.
    pub method: Method,
    /// The user, and the rest of the sign-on.
    pub session: Session,
}

/// What a token is good for.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// It is the subject of checks.
    Acee,
    /// It is from VERIFYX, and VERIFY turns it into an ACEE.
    UserToken,
}

/// How a token's user was verified.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Method {
    /// By a password or a phrase.
    Password,
    /// By the caller's authority in class SURROGAT.
    Surrogate,
    /// By another token.
    Token,
    /// Not at all, as with PASSCHK=NO.
    None,
}

impl Method {
    /// Its name in the API.
    pub fn name(self) -> &'static str {
        match self {
            Self::Password => "password",
            Self::Surrogate => "surrogate",
            Self::Token => "token",
            Self::None => "none",
        }
    }
}

/// Why a token is refused.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum TokenError {
    /// It is malformed, or its signature is not one that counts here.
    #[error(
        "the token is malformed, or was not signed by this database or an issuer that counts here"
    )]
    Forged,
    /// The key that signed it has been dropped.
    #[error("the token's signing key has been retired")]
    KeyRetired,
    /// It has expired.
    #[error("the token has expired")]
    Expired,
    /// It was signed off.
    #[error("the token was signed off")]
    SignedOff,
    /// Its user ID has been deleted, and may now be someone else's.
    #[error("the token's user has been deleted since it was issued")]
    UserDeleted,
    /// It is from an outside issuer, and breaks this rule.
    #[error("the issuer's token is refused: {0}")]
    Refused(&'static str),
    /// Its issuer's keys have not been read yet.
    #[error("the keys of the token's issuer have not been read yet; the daemon's log says why")]
    NoKeys,
}

impl From<TokenError> for Error {
    fn from(error: TokenError) -> Self {
        match error {
            TokenError::NoKeys => Self::new(Reason::NotReady, error),
            _ => Self::new(Reason::InvalidToken, error),
        }
    }
}

impl Claims {
    /// The claims of a new token that lasts for `lifetime`.
    pub(crate) fn new(
        kind: Kind,
        method: Method,
        session: Session,
        generation: Generation,
        lifetime: Duration,
        now: Now,
    ) -> Result<Self, Error> {
        let now = now.timestamp.as_second();
        Ok(Self {
            iss: ISSUER.into(),
            sub: session.user,
            aud: session.appl,
            iat: generation.time_of_issue(now),
            exp: now.saturating_add_unsigned(lifetime.min(LONGEST_LIFE).as_secs()),
            jti: keys::random_id()?,
            ver: VERSION,
            generation: Some(generation),
            kind,
            method,
            session,
        })
    }

    /// Signs them with the newest key.
    pub(crate) fn sign(&self, snapshot: &Snapshot) -> Result<String, Error> {
        let key = snapshot.signing_keys().max_by_key(|key| key.generation);
        let Some((id, private)) = key.and_then(|key| Some((&key.id, key.private.as_ref()?))) else {
            return Err(Error::new(Reason::NotReady, "this server has no key to sign with"));
        };
        let header = Header { kid: Some(id.clone()), ..Header::new(Algorithm::ES256) };
        crypto::encode(&header, self, &EncodingKey::from_ec_der(private)).map_err(Error::internal)
    }

    /// Whether the token may authenticate a call to safd as its user. A token that was issued for
    /// an application or without a password may not, because a service holds or can make those.
    pub(crate) fn authenticates_a_caller(&self) -> bool {
        self.kind == Kind::Acee && self.method == Method::Password && self.session.appl.is_none()
    }
}

/// Whom a good token names.
pub(crate) enum Bearer {
    /// An ACEE or a user token.
    Ours(Arc<Claims>),
    /// A token from an OIDC issuer.
    Outside(Arc<Assertion>),
}

/// Reads a token of any kind. Every token that names a caller or a subject comes through here.
pub(crate) fn identify(
    issuers: &Issuers,
    token: &str,
    snapshot: &Snapshot,
    now: Now,
) -> Result<Bearer, TokenError> {
    let verify = || match issuers.verify(token) {
        Some(assertion) => assertion.map(|assertion| Signed::Outside(Arc::new(assertion))),
        None => verify(token, snapshot),
    };
    match verified::remember(issuers, token, verify)? {
        Signed::Ours(claims, key) => still_good(claims, &key, snapshot, now).map(Bearer::Ours),
        Signed::Outside(assertion) => assertion.check(now).map(|()| Bearer::Outside(assertion)),
    }
}

/// The claims of a token that is ours and is still good.
pub fn read(
    issuers: &Issuers,
    token: &str,
    snapshot: &Snapshot,
    now: Now,
) -> Result<Arc<Claims>, TokenError> {
    match verified::remember(issuers, token, || verify(token, snapshot))? {
        Signed::Ours(claims, key) => still_good(claims, &key, snapshot, now),
        Signed::Outside(_) => Err(TokenError::Forged),
    }
}

fn still_good(
    claims: Arc<Claims>,
    signer: &SigningKey,
    snapshot: &Snapshot,
    now: Now,
) -> Result<Arc<Claims>, TokenError> {
    if !snapshot.signing_keys().any(|key| key.id == signer.id) {
        Err(TokenError::KeyRetired)
    } else if claims.exp <= now.timestamp.as_second() {
        Err(TokenError::Expired)
    } else if snapshot.signed_off_until(&claims.jti).is_some() {
        Err(TokenError::SignedOff)
    } else if sign_offs::outlived_its_user(&claims, snapshot, now) {
        Err(TokenError::UserDeleted)
    } else {
        Ok(claims)
    }
}

/// Checks the signature, whose result can be cached. It checks nothing that can change later.
fn verify(token: &str, snapshot: &Snapshot) -> Result<Signed, TokenError> {
    let id = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid);
    let key = snapshot.signing_keys().find(|key| Some(&key.id) == id.as_ref());
    let key = key.ok_or(TokenError::Forged)?;

    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_issuer(&[ISSUER]);
    (validation.validate_exp, validation.validate_aud) = (false, false);
    match crypto::decode::<Claims>(token, &DecodingKey::from_ec_der(&key.public), &validation) {
        Ok(claims) if claims.ver == VERSION => Ok(Signed::Ours(Arc::new(claims), key.clone())),
        _ => Err(TokenError::Forged),
    }
}
