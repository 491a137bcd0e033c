//! What the writer thread shows to everyone else.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arc_swap::ArcSwap;
use racf_core::Snapshot;
use tokio::sync::watch;

use crate::entry::Entry;
use crate::lag::Lag;
use crate::position::Step;
use crate::{Position, Role};

/// How many recent changes are kept for feeds. A follower that is further behind takes a snapshot.
const RECENT_CHANGES: usize = 20_000;
/// A change counts once more for every this many list entries in it, so that memory stays bounded.
const ENTRIES_PER_CHANGE: usize = 32;

/// The newest durable state.
#[derive(Debug)]
pub(crate) struct Published {
    pub(crate) snapshot: ArcSwap<Snapshot>,
    pub(crate) revision: watch::Sender<u64>,
    pub(crate) role: Role,
    pub(crate) lag: Lag,
    recent: Mutex<Recent>,
}

#[derive(Debug)]
struct Recent {
    /// That of the snapshot, which changes only under this lock.
    position: Position,
    /// The steps that led there, without a gap.
    steps: VecDeque<Arc<Step>>,
    changes: usize,
}

/// The newest state, and the way to it from an earlier one.
pub(crate) struct Newest {
    pub(crate) position: Position,
    pub(crate) snapshot: Arc<Snapshot>,
    /// `None` if the earlier state is too old, or was never one of this store's.
    pub(crate) steps: Option<Vec<Arc<Step>>>,
}

impl Published {
    pub(crate) fn new(snapshot: Snapshot, position: Position, role: Role, lag: Lag) -> Self {
        Self {
            snapshot: ArcSwap::from_pointee(snapshot),
            revision: watch::Sender::new(position.revision),
            role,
            lag,
            recent: Mutex::new(Recent { position, steps: VecDeque::new(), changes: 0 }),
        }
    }

    /// The snapshot goes first, so that whoever hears of a revision also finds it.
    pub(crate) fn publish(&self, snapshot: Snapshot, steps: Vec<Step>) {
        let revision = snapshot.revision();
        let mut recent = self.recent();
        let _old = self.snapshot.swap(Arc::new(snapshot));
        steps.into_iter().for_each(|step| recent.push(step));
        drop(recent);
        self.revision.send_replace(revision);
    }

    pub(crate) fn position(&self) -> Position {
        self.recent().position
    }

    pub(crate) fn since(&self, earlier: Option<Position>) -> Newest {
        let recent = self.recent();
        let first = match earlier {
            Some(earlier) if earlier == recent.position => Some(recent.steps.len()),
            _ => recent.steps.iter().rposition(|step| step.parent == earlier),
        };
        let steps = first.map(|first| recent.steps.range(first..).cloned().collect());
        Newest { position: recent.position, snapshot: self.snapshot.load_full(), steps }
    }

    #[inline]
    pub(crate) fn lag(&self) -> Option<Duration> {
        if matches!(self.role, Role::Single) { Some(Duration::ZERO) } else { self.lag.get() }
    }

    fn recent(&self) -> MutexGuard<'_, Recent> {
        self.recent.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Recent {
    fn push(&mut self, step: Step) {
        self.position = step.position;
        if step.parent.is_none() {
            (self.steps, self.changes) = (VecDeque::new(), 0);
            return;
        }
        // A step of a feed for some classes can be empty, and still takes room.
        let weight = |entry: &Entry| 1 + entry.list_entries() / ENTRIES_PER_CHANGE;
        let size = |step: &Step| step.changes.iter().map(weight).sum::<usize>().max(1);
        self.changes += size(&step);
        self.steps.push_back(Arc::new(step));
        while self.changes > RECENT_CHANGES
            && let Some(oldest) = self.steps.pop_front()
        {
            self.changes -= size(&oldest);
        }
    }
}
