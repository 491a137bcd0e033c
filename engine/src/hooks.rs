//! The three traits through which an engine calls the program around it.

use std::fmt::Debug;
use std::sync::Arc;

use futures_util::future::BoxFuture;
use racf_core::{ClassName, Snapshot};
use smf::{Event, Outcome, RequestKind};

use crate::error::Error;
use crate::identity::tokens::{Assertion, TokenError};
use crate::ops::sign_on::{SignOn, Verdict};

/// What an engine is given besides its options. Each part may be left out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Hooks {
    /// It is told of decisions and audit events.
    pub observer: Option<Arc<dyn Observer>>,
    /// It verifies the tokens that others have issued.
    pub verifier: Option<Arc<dyn TokenVerifier>>,
    /// It does a follower's sign-ons. An engine that has one takes no changes.
    pub upstream: Option<Arc<dyn Upstream>>,
}

/// Watches an engine, for metrics and the log. It is called on a check's thread, so it must be quick.
pub trait Observer: Debug + Send + Sync {
    /// A check or a sign-on has been decided on the snapshot `on`.
    fn decided(&self, request: RequestKind, class: ClassName, outcome: Outcome, on: &Snapshot);

    /// These events are going to the journal.
    fn audited(&self, events: &[Event]);
}

/// Verifies tokens from outside, such as those of an OIDC issuer.
pub trait TokenVerifier: Debug + Send + Sync {
    /// Checks all that cannot change about a token, since the engine remembers a good result. It
    /// returns `None` if the token does not claim to be from one of its issuers.
    fn verify(&self, token: &str) -> Option<Result<Assertion, TokenError>>;
}

/// The server that a follower copies. A follower has no password hashes and no private key, so it
/// checks its own caller's authority and then passes each sign-on to that server.
pub trait Upstream: Debug + Send + Sync {
    /// Its addresses, for the error that tells a caller where changes go.
    fn addresses(&self) -> String;

    /// VERIFY or VERIFYX, on a policy no older than `min_revision`.
    fn verify(&self, sign_on: SignOn, min_revision: u64) -> BoxFuture<'_, Result<Verdict, Error>>;

    /// A sign-on by someone who is not yet a caller.
    fn login(&self, sign_on: SignOn) -> BoxFuture<'_, Result<Verdict, Error>>;

    /// Ends a token, and returns the revision from which it is refused.
    fn sign_off(&self, token: String) -> BoxFuture<'_, Result<u64, Error>>;
}
