//! A cluster's shared log in PostgreSQL, which does the ordering, durability and failover.

mod address;
mod session;
mod tables;
mod tls;

use std::sync::Arc;
use std::time::{Duration, Instant};

use racf_core::Snapshot;
use tokio::runtime::{Builder, Runtime};

pub use self::address::Cluster;
use self::session::{OnNotice, Session};
pub(crate) use self::tables::Pulled;
use crate::position::Step;
use crate::{Error, Position};

/// After a failure, calls fail at once for this long, so that waiting commits do not each wait out a
/// timeout of their own.
const PAUSE: Duration = Duration::from_millis(250);

/// One server's access to the log. Its calls block, so it lives on the writer thread.
pub(crate) struct Log {
    cluster: Cluster,
    node: u64,
    on_notice: OnNotice,
    session: Option<Session>,
    /// When and why PostgreSQL last failed, until it works again.
    outage: Option<(Instant, String)>,
    runtime: Runtime,
}

impl Log {
    /// `on_notice` is called with the revision whenever a server commits one.
    pub(crate) fn new(
        cluster: Cluster,
        node: u64,
        on_notice: impl Fn(u64) + Send + Sync + 'static,
    ) -> Result<Self, Error> {
        let mut builder = Builder::new_multi_thread();
        let runtime = builder.worker_threads(1).thread_name("store-postgres").enable_all().build();
        let runtime =
            runtime.map_err(|cause| Error::Io { action: "start a thread".into(), cause })?;
        let on_notice = Arc::new(on_notice);
        Ok(Self { cluster, node, on_notice, session: None, outage: None, runtime })
    }

    /// Starts the log with `snapshot`, unless it has been started. Says whether it began there.
    pub(crate) fn found(&mut self, snapshot: &Snapshot, position: Position) -> Result<bool, Error> {
        self.call(async |session| tables::found(session, snapshot, position).await)
    }

    /// What a copy at `position` lacks, if anything.
    pub(crate) fn pull(&mut self, position: Position) -> Result<Option<Pulled>, Error> {
        let node = self.node;
        self.call(async |session| tables::pull(session, node, position).await)
    }

    /// Commits `step`, which leads from `base` to `snapshot`, if its parent is still the newest revision.
    pub(crate) fn append(
        &mut self,
        step: &Step,
        base: &Snapshot,
        snapshot: &Snapshot,
        events: &[u8],
    ) -> Result<bool, Error> {
        if let Some(obstacle) = self.obstacle() {
            return Err(obstacle);
        }
        let node = self.node;
        if !self.call(async |session| {
            tables::append(session, step, base, snapshot, node, events).await
        })? {
            return Ok(false);
        }
        match self.call(async |session| session.end("COMMIT").await) {
            Err(Error::Unavailable(cause)) => Err(Error::Unconfirmed(cause)),
            committed => committed.map(|()| true),
        }
    }

    /// Why PostgreSQL took no changes when it was last asked.
    pub(crate) fn obstacle(&self) -> Option<Error> {
        let is_read_only = self.session.as_ref().is_some_and(|session| session.is_read_only);
        let read_only = is_read_only.then(|| "it is read-only, so it takes no changes".into());
        self.outage.as_ref().map(|(_, cause)| cause.clone()).or(read_only).map(Error::Unavailable)
    }

    /// Keeps other servers from committing, until the next [`Self::append`] or [`Self::unlock`].
    pub(crate) fn lock(&mut self) -> Result<(), Error> {
        self.call(async |session| tables::lock(session).await)
    }

    pub(crate) fn unlock(&mut self) {
        if self.session.as_ref().is_some_and(Session::is_in_transaction) {
            // If this fails the connection is dropped, which frees the lock as well.
            drop(self.call(async |session| session.end("ROLLBACK").await));
        }
    }

    /// Runs `work` on the connection, making one if need be. Any failure drops the connection, and
    /// with it a transaction that was under way.
    fn call<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Session) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some((_, cause)) = self.outage.as_ref().filter(|(at, _)| at.elapsed() < PAUSE) {
            return Err(Error::Unavailable(cause.clone()));
        }
        let outcome = self.runtime.block_on(async {
            let mut session = match self.session.take().filter(Session::is_usable) {
                Some(session) => session,
                None => {
                    let session = Session::open(&self.cluster, &self.on_notice).await?;
                    tables::prepare(&session).await?;
                    session
                }
            };
            let value = work(&mut session).await?;
            self.session = Some(session);
            Ok(value)
        });
        self.note(outcome.as_ref().err());
        outcome
    }

    fn note(&mut self, error: Option<&Error>) {
        if let Some(Error::Unavailable(cause)) = error {
            if self.outage.replace((Instant::now(), cause.clone())).is_none() {
                tracing::warn!(cause, "PostgreSQL is out of reach; no changes until it is back");
            }
        } else if self.outage.take().is_some() {
            tracing::info!("PostgreSQL is back");
        }
    }
}
