//! The steps of a commit: edit, share, write, deliver its audit events, publish.

mod copy;
mod member;
mod thread;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use arc_swap::ArcSwap;
use racf_core::{Draft, Snapshot};

pub(crate) use self::thread::WriterThread;
use crate::cluster::Log;
use crate::disk::{Disk, Folder, Update};
use crate::entry;
use crate::lag::Lag;
use crate::position::Step;
use crate::published::Published;
use crate::{AuditSink, Error, Health, Position, Role};

/// Everything that only the writer thread touches.
pub(crate) struct Writer {
    disk: Disk,
    audit_sink: Box<dyn AuditSink>,
    published: Arc<Published>,
    health: Arc<ArcSwap<Health>>,
    /// The cluster's log, for a member.
    log: Option<Log>,
    /// Why the last poll of it failed, so that one cause is reported once.
    poll_problem: Option<String>,
    lag_saved: Option<Instant>,
    /// Last, so that the folder stays locked until the database is closed.
    _folder: Folder,
}

impl Writer {
    pub(crate) fn open(
        dir: &Path,
        audit_sink: Box<dyn AuditSink>,
        role: Role,
    ) -> Result<Self, Error> {
        let folder = Folder::create(dir)?;
        let (mut disk, mut snapshot) = Disk::open(&folder.database())?;
        let is_unused = *disk.role() == Role::Single && snapshot.revision() == 0;
        match (disk.role(), &role) {
            (stored, wanted) if stored == wanted => {}
            // The role changes when the cluster has accepted it.
            (Role::Single, Role::Member) => {}
            (stored, Role::Follower(_)) if is_unused || matches!(stored, Role::Follower(_)) => {
                // A copy of other classes is of no use. It is emptied before it takes the new role.
                snapshot = Snapshot::empty();
                disk.set_current_at(0)?;
                disk.write(Update::whole(&snapshot, Position::first(0)?))?;
                disk.set_role(role.clone())?;
            }
            (stored, _) => return Err(Error::OtherRole(dir.into(), stored.describe())),
        }
        let lag = Lag::from_stored(disk.current_at());
        let published = Arc::new(Published::new(snapshot, disk.position(), role, lag));
        let (health, log, poll_problem, lag_saved) = (Arc::default(), None, None, None);
        let mut writer = Self {
            disk,
            audit_sink,
            published,
            health,
            log,
            poll_problem,
            lag_saved,
            _folder: folder,
        };
        writer.try_delivery();
        Ok(writer)
    }

    pub(crate) fn published(&self) -> Arc<Published> {
        self.published.clone()
    }

    pub(crate) fn health(&self) -> Arc<ArcSwap<Health>> {
        self.health.clone()
    }

    /// Shows the other threads what the last step found.
    fn report_health(&self) {
        let disk = self.disk.check_writable().err().map(|error| error.to_string());
        let cluster = self.log.as_ref().and_then(Log::obstacle).map(|error| error.to_string());
        let cluster = cluster.or_else(|| self.poll_problem.clone().filter(|_| disk.is_none()));
        let health = Health { disk, cluster };
        if **self.health.load() != health {
            self.health.store(Arc::new(health));
        }
    }

    pub(crate) fn node(&self) -> u64 {
        self.disk.node()
    }

    pub(crate) fn commit<T>(
        &mut self,
        mut edit: impl FnMut(&mut Draft, u64) -> (T, Vec<u8>),
    ) -> Result<(T, u64), Error> {
        if matches!(self.published.role, Role::Follower(_)) {
            return Err(Error::Follower("takes no changes"));
        }
        if let Some(committed) = self.attempt(&mut edit)? {
            return Ok(committed);
        }
        // Another server got there first. The second attempt keeps the others out, so that a stream
        // of sign-ons cannot starve an import.
        self.log.as_mut().map_or(Ok(()), Log::lock)?;
        let outcome = self.attempt(&mut edit);
        self.log.iter_mut().for_each(Log::unlock);
        outcome?.ok_or_else(|| Error::Unavailable("its log changed while it was locked".into()))
    }

    /// `None` after a conflict.
    fn attempt<T>(
        &mut self,
        edit: &mut impl FnMut(&mut Draft, u64) -> (T, Vec<u8>),
    ) -> Result<Option<(T, u64)>, Error> {
        self.disk.check_descriptors()?;
        self.catch_up()?;
        self.deliver_outstanding()?;
        let parent = self.disk.position();
        let position = parent.next()?;
        let base = self.published.snapshot.load_full();
        let mut draft = Draft::new(&base);
        let (value, events) = edit(&mut draft, position.revision);
        if !events.is_empty() {
            self.audit_sink.ready().map_err(Error::Unwitnessed)?;
        }
        if draft.changes().is_empty() {
            if !events.is_empty() {
                self.disk.forget_for_good()?;
                self.audit_sink.deliver(&events).map_err(Error::Unwitnessed)?;
            }
            return Ok(Some((value, parent.revision)));
        }
        let (snapshot, changes) = draft.finish(position.revision);
        let step = Step { parent: Some(parent), position, changes: entry::shorten(&base, changes) };
        if let Some(log) = &mut self.log
            && !log.append(&step, &base, &snapshot, &events)?
        {
            return Ok(None);
        }
        self.install(snapshot, vec![step], events).map_err(|error| match self.log {
            Some(_) => Error::NotCopied(error.into()),
            None => error,
        })?;
        Ok(Some((value, position.revision)))
    }

    /// Makes `snapshot`, which `steps` lead to, durable and then visible.
    fn install(
        &mut self,
        snapshot: Snapshot,
        steps: Vec<Step>,
        events: Vec<u8>,
    ) -> Result<(), Error> {
        let Some(position) = steps.last().map(|step| step.position) else { return Ok(()) };
        let continues = steps.iter().all(|step| step.parent.is_some());
        let since = continues.then_some(&steps[..]);
        self.disk.write(Update { position, snapshot: &snapshot, steps: since, events })?;
        self.try_delivery();
        self.published.publish(snapshot, steps);
        Ok(())
    }

    fn deliver_outstanding(&mut self) -> Result<(), Error> {
        self.disk.check_writable()?;
        if !self.disk.events().is_empty() {
            self.audit_sink.deliver(self.disk.events()).map_err(Error::Unwitnessed)?;
            self.disk.forget_events();
        }
        Ok(())
    }

    /// A change that is on disk stands even if this fails: its events are on disk with it.
    fn try_delivery(&mut self) {
        if let Err(error) = self.deliver_outstanding() {
            tracing::error!(%error, "audit events wait in the database; so will further changes");
        }
    }
}
