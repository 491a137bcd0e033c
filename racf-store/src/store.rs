//! The handle through which the rest of safd reads and changes the database.

use std::io::Write;
use std::ops::Deref;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwap;
use racf_core::{ClassName, Draft, Snapshot};
use tokio::sync::{mpsc, watch};

use crate::cluster::Log;
use crate::published::Published;
use crate::writer::{Writer, WriterThread};
use crate::{
    AuditSink, Classes, Cluster, Error, FeedReceiver, Health, Position, Role, Subscription, backup,
    feed,
};

/// An open database. Clones share it, and it closes when the last one is dropped.
#[derive(Clone, Debug)]
pub struct Store {
    published: Arc<Published>,
    health: Arc<ArcSwap<Health>>,
    writer: Arc<WriterThread>,
}

impl Store {
    /// Opens the database in the data folder `dir`, creating both if need be. It blocks while the
    /// database loads.
    pub fn open(dir: impl AsRef<Path>, audit_sink: impl AuditSink) -> Result<Self, Error> {
        Self::start(dir.as_ref(), Box::new(audit_sink), Role::Single)
    }

    /// Opens `dir` as one server's copy of the database in `cluster`, and brings it up to date.
    ///
    /// The first server starts the cluster with whatever its folder holds: that is how a single
    /// node moves in. A folder that has joined before opens even while PostgreSQL is down.
    pub fn open_member(
        dir: impl AsRef<Path>,
        audit_sink: impl AuditSink,
        cluster: Cluster,
    ) -> Result<Self, Error> {
        let store = Self::start(dir.as_ref(), Box::new(audit_sink), Role::Member)?;
        let notify = store.writer.notifier();
        store
            .writer
            .run_blocking(|writer| writer.join(Log::new(cluster, writer.node(), notify)?))?;
        Ok(store)
    }

    /// Opens `dir` as a follower's copy of `classes`, which a [`FeedReceiver`] fills.
    pub fn open_follower(
        dir: impl AsRef<Path>,
        audit_sink: impl AuditSink,
        classes: Classes,
    ) -> Result<Self, Error> {
        Self::start(dir.as_ref(), Box::new(audit_sink), Role::Follower(classes))
    }

    fn start(dir: &Path, audit_sink: Box<dyn AuditSink>, role: Role) -> Result<Self, Error> {
        let writer = Writer::open(dir, audit_sink, role)?;
        let (published, health) = (writer.published(), writer.health());
        Ok(Self { published, health, writer: Arc::new(WriterThread::start(writer)?) })
    }

    /// The newest snapshot, without a lock. To keep one across an `await`, use
    /// [`snapshot_owned`](Self::snapshot_owned).
    #[inline]
    pub fn snapshot(&self) -> SnapshotGuard {
        SnapshotGuard(self.published.snapshot.load())
    }

    /// The newest snapshot, to keep.
    pub fn snapshot_owned(&self) -> Arc<Snapshot> {
        self.published.snapshot.load_full()
    }

    /// Whether nothing has ever been committed.
    pub fn is_new(&self) -> bool {
        self.snapshot().revision() == 0
    }

    /// Where its changes come from.
    pub fn role(&self) -> &Role {
        &self.published.role
    }

    /// Whether snapshots have the profiles of `class`. If not, they would make every resource look
    /// unprotected, so no question about the class may be answered from them.
    #[inline]
    pub fn holds(&self, class: ClassName) -> bool {
        !matches!(self.role(), Role::Follower(classes) if !classes.contains(class))
    }

    /// How long ago this store was last known to have every change, restarts included. It is zero
    /// for a single node, and `None` for a copy that has never been up to date.
    #[inline]
    pub fn lag(&self) -> Option<Duration> {
        self.published.lag()
    }

    /// What keeps it from taking changes, as of the writer's last step. It does not wait for the writer.
    pub fn health(&self) -> Health {
        Health::clone(&self.health.load())
    }

    /// That of the newest snapshot.
    pub fn position(&self) -> Position {
        self.published.position()
    }

    /// Follows the revision of the newest snapshot.
    pub fn revisions(&self) -> watch::Receiver<u64> {
        self.published.revision.subscribe()
    }

    /// Waits until `revision` or a later one is published. The caller sets the deadline.
    pub async fn wait_for(&self, revision: u64) {
        // This cannot fail: `self` keeps the sender alive.
        drop(self.revisions().wait_for(|&newest| newest >= revision).await);
    }

    /// Makes one atomic change, and returns the result of `edit` with the revision that holds it.
    /// By then the change is on disk and its snapshot is published.
    ///
    /// `edit` runs on the writer thread, on a draft of the newest snapshot, and is told the revision
    /// that its changes will get. In a cluster it runs again after a conflict. The bytes that it
    /// returns are audit events for the [`AuditSink`]. A draft without changes makes no new revision.
    ///
    /// Dropping the future does not withdraw the change.
    pub async fn commit<T, F>(&self, edit: F) -> Result<(T, u64), Error>
    where
        T: Send + 'static,
        F: FnMut(&mut Draft, u64) -> (T, Vec<u8>) + Send + 'static,
    {
        self.writer.run(|writer| writer.commit(edit)).await
    }

    /// [`commit`](Self::commit), for a thread that may block.
    pub fn commit_blocking<T, F>(&self, edit: F) -> Result<(T, u64), Error>
    where
        T: Send + 'static,
        F: FnMut(&mut Draft, u64) -> (T, Vec<u8>) + Send + 'static,
    {
        self.writer.run_blocking(|writer| writer.commit(edit))
    }

    /// Writes a backup of the newest snapshot, secrets included, and returns its revision. It blocks
    /// on `out`, and holds up no change.
    pub fn backup(&self, out: impl Write) -> Result<u64, Error> {
        if matches!(self.role(), Role::Follower(_)) {
            return Err(Error::Follower("lacks the secrets that a backup needs"));
        }
        let snapshot = self.snapshot_owned();
        backup::write(&snapshot, out)?;
        Ok(snapshot.revision())
    }

    /// Sends a follower what it lacks, without secrets, and then each new revision and a heartbeat
    /// every second. It ends when the receiver of `frames` is dropped.
    pub async fn feed(
        &self,
        subscription: Subscription,
        frames: &mpsc::Sender<Vec<u8>>,
    ) -> Result<(), Error> {
        self.feed_up_to_format(subscription, 1, frames).await
    }

    /// [`feed`](Self::feed), which keeps to format 1, for a follower that reads formats up to
    /// `newest_format`. A [`FeedReceiver`] reads those up to [`FEED_FORMAT`](crate::FEED_FORMAT).
    pub async fn feed_up_to_format(
        &self,
        subscription: Subscription,
        newest_format: u32,
        frames: &mpsc::Sender<Vec<u8>>,
    ) -> Result<(), Error> {
        feed::serve(&self.published, subscription, newest_format, frames).await
    }

    /// Prepares a follower for one [`feed`](Self::feed), which must be asked for after this call.
    /// Other stores take none.
    pub fn intake(&self) -> Option<FeedReceiver> {
        let Role::Follower(classes) = self.role() else { return None };
        let position = Some(self.position()).filter(|position| position.revision > 0);
        Some(FeedReceiver::new(
            self.writer.clone(),
            Subscription { position, classes: classes.clone() },
        ))
    }

    /// Finishes the commits that are waiting and frees the data folder, blocking until then. The last
    /// snapshot stays readable.
    pub fn close(&self) {
        self.writer.stop();
    }
}

/// A brief hold on a snapshot.
#[derive(Debug)]
pub struct SnapshotGuard(arc_swap::Guard<Arc<Snapshot>>);

impl Deref for SnapshotGuard {
    type Target = Snapshot;

    #[inline]
    fn deref(&self) -> &Snapshot {
        &self.0
    }
}
