//! What the calls on one connection share: who the peer is, and how busy the connection is.

use std::future::pending;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use saf_engine::Error;
use saf_engine::admission::{CallSlot, QuotaKey, Quotas, Usage};
use saf_engine::backlog::Arrival;
use saf_engine::identity::caller::Peer;
use tokio::time::sleep;

/// One connection.
#[derive(Debug)]
pub(crate) struct ConnectionState {
    pub(crate) peer: Peer,
    /// The listener's port, if the connection is on `--local`.
    pub(crate) local_port: Option<u16>,
    /// If the peer has too many connections, the answer to every call on this one.
    pub(crate) refusal: Option<Error>,
    /// The counters of the last call's caller. Most connections have one caller, so this spares
    /// them the lock that all connections share.
    last_usage: Mutex<Option<Arc<Usage>>>,
    begun: AtomicU64,
    ended: AtomicU64,
}

/// One call under way. The connection is not idle while it has one.
pub(crate) struct ActiveRequest {
    pub(crate) connection: Arc<ConnectionState>,
    pub(crate) arrival: Arrival,
}

impl ConnectionState {
    pub(crate) fn new(peer: Peer, local_port: Option<u16>, refusal: Option<Error>) -> Self {
        let (last_usage, begun, ended) = Default::default();
        Self { peer, local_port, refusal, last_usage, begun, ended }
    }

    pub(crate) fn begin(self: &Arc<Self>) -> ActiveRequest {
        self.begun.fetch_add(1, Relaxed);
        ActiveRequest { connection: self.clone(), arrival: Arrival::now() }
    }

    /// Counts a call against the quota of `key`.
    pub(crate) fn start_call(&self, quotas: &Quotas, key: QuotaKey) -> Result<CallSlot, Error> {
        let mut last = self.last_usage.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|usage| usage.key() != key);
        last.get_or_insert_with(|| quotas.usage(key)).start_call()
    }

    /// Waits until no call has been under way for `time`, or at most a quarter longer. It polls the
    /// counters, so that a call need not read the clock.
    pub(super) async fn quiet_for(&self, time: Duration) {
        let mut quiet_quarters = 0;
        while quiet_quarters < 4 {
            let ended = self.ended.load(Relaxed);
            sleep(time / 4).await;
            quiet_quarters = if self.begun.load(Relaxed) == ended { quiet_quarters + 1 } else { 0 };
        }
    }

    /// Returns after `time` if no call has begun by then, and otherwise never returns.
    pub(super) async fn unused_for(&self, time: Duration) {
        sleep(time).await;
        if self.begun.load(Relaxed) > 0 {
            pending().await
        }
    }
}

impl Drop for ActiveRequest {
    fn drop(&mut self) {
        self.connection.ended.fetch_add(1, Relaxed);
    }
}
