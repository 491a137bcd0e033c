//! What a client certificate proves.

use std::time::Duration;

use racf_core::{Aliases, Id, Snapshot};
use tokio_util::sync::CancellationToken;

use crate::clock::Now;

/// A client certificate that a trusted CA has signed.
#[derive(Debug)]
pub struct Certificate {
    /// Its first SPIFFE ID, else its first DNS name, else its subject.
    pub name: String,
    /// Every name by which RACMAP may know it.
    pub aliases: Aliases,
    /// The last second in which it and its chain are valid.
    pub expires: i64,
    /// It has expired, or its CA is no longer trusted.
    pub lapsed: CancellationToken,
}

impl Certificate {
    /// RACMAP's REGISTRY for the names in certificates.
    pub const REGISTRY: &str = "x509";

    /// The user that RACMAP gives to it.
    pub(crate) fn user(&self, snapshot: &Snapshot) -> Option<Id> {
        self.aliases.map(snapshot, Self::REGISTRY).map(|mapping| mapping.user)
    }

    /// Why the certificate is no longer valid, or `None` if it still is.
    pub(crate) fn lapse(&self, now: Now) -> Option<&'static str> {
        if self.time_left(now).is_zero() {
            return Some("its certificate has expired");
        }
        self.lapsed.is_cancelled().then_some("its certificate is no longer trusted")
    }

    /// How long it is still valid.
    pub fn time_left(&self, now: Now) -> Duration {
        now.until(self.expires.saturating_add(1))
    }
}
