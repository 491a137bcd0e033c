//! Tokens that someone else has issued. A good one proves an outside name, which RACMAP maps to a user.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use smf::Identity;

use super::TokenError;
use crate::TokenVerifier;
use crate::clock::Now;

/// How far an issuer's clock may be ahead of ours.
const SKEW_SECONDS: i64 = 60;

/// What a token with a good signature and audience says.
pub struct Assertion {
    /// Its name, with the issuer as the registry.
    pub identity: Identity,
    /// It was issued for safd alone, so no other service has been shown it.
    pub authenticates_a_caller: bool,
    /// The second at which it becomes valid, counted from 1970.
    pub not_before: i64,
    /// The second at which it expires.
    pub expires: i64,
    /// Says whether the issuer still publishes the key that signed it.
    pub is_key_current: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Assertion {
    /// Checks what can change.
    pub(super) fn check(&self, now: Now) -> Result<(), TokenError> {
        if !(self.is_key_current)() {
            Err(TokenError::KeyRetired)
        } else if self.expires <= now.timestamp.as_second() {
            Err(TokenError::Expired)
        } else if self.not_before > now.timestamp.as_second() + SKEW_SECONDS {
            Err(TokenError::Refused("it is not valid yet"))
        } else {
            Ok(())
        }
    }
}

impl std::fmt::Debug for Assertion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Assertion").field("identity", &self.identity).finish_non_exhaustive()
    }
}

/// The issuers that one engine trusts.
#[derive(Debug)]
pub struct Issuers {
    verifier: Option<Arc<dyn TokenVerifier>>,
    /// It differs between engines, so that one never trusts a token because another did.
    pub(super) id: u64,
}

impl Issuers {
    pub(crate) fn new(verifier: Option<Arc<dyn TokenVerifier>>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        Self { verifier, id: NEXT_ID.fetch_add(1, Relaxed) }
    }

    pub(super) fn verify(&self, token: &str) -> Option<Result<Assertion, TokenError>> {
        self.verifier.as_ref()?.verify(token)
    }
}
