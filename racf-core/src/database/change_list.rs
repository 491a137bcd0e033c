//! The changes of a draft, without the versions of a record that later ones have replaced.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

use super::{Change, Key, Snapshot};

/// A list in which a change takes the place of the last one to the same key.
///
/// The first deletion of a key always stays, with the change before it. A user who is deleted and
/// added again must lose the old tokens, and the deletion of an unrefreshed record is what updates
/// an image. So a key has at most three changes, and nearly always one.
#[derive(Clone, Debug, Default)]
pub(super) struct ChangeList {
    changes: Vec<Change>,
    /// For each change, the position of the one before it to the same key.
    previous: Vec<Option<usize>>,
    /// For each key, the position of its last change. Keys are read from `changes`, to save memory.
    last: HashTable<usize>,
    hasher: RandomState,
    /// For each call of [`Self::push`], the position that it wrote.
    writes: Vec<usize>,
}

/// How far a [`ChangeList`] had got.
#[derive(Clone, Copy, Debug)]
pub(super) struct Mark {
    changes: usize,
    writes: usize,
}

impl ChangeList {
    pub(super) fn as_slice(&self) -> &[Change] {
        &self.changes
    }

    pub(super) fn into_vec(self) -> Vec<Change> {
        self.changes
    }

    pub(super) fn write_count(&self) -> usize {
        self.writes.len()
    }

    /// The changes that were written after the first `count` writes, each once and in list order.
    pub(super) fn written_since(&self, count: usize) -> impl Iterator<Item = &Change> {
        self.positions_since(count).into_iter().filter_map(|at| self.changes.get(at))
    }

    pub(super) fn mark(&self) -> Mark {
        Mark { changes: self.changes.len(), writes: self.writes.len() }
    }

    pub(super) fn push(&mut self, change: Change) {
        let key = change.key();
        let last = self.take_last(&key);
        let replaced = last.filter(|&at| self.may_replace(at, &change));
        let at = replaced.unwrap_or(self.changes.len());
        match self.changes.get_mut(at) {
            Some(old) => *old = change,
            None => {
                self.changes.push(change);
                self.previous.push(last);
            }
        }
        self.set_last(&key, at);
        self.writes.push(at);
    }

    /// Goes back to `mark`. Changes that were replaced since are read again from `then`, the
    /// database at the mark.
    pub(super) fn roll_back(&mut self, mark: Mark, then: &Snapshot) {
        for at in self.positions_since(mark.writes).into_iter().rev() {
            let Some(key) = self.changes.get(at).map(Change::key) else { continue };
            if at >= mark.changes {
                self.take_last(&key);
                if let Some(&Some(previous)) = self.previous.get(at) {
                    self.set_last(&key, previous);
                }
            } else if let Some(change) = self.changes.get_mut(at) {
                *change = then.record(&key).map_or(Change::Delete(key), Change::Put);
            }
        }
        self.changes.truncate(mark.changes);
        self.previous.truncate(mark.changes);
        self.writes.truncate(mark.writes);
    }

    fn may_replace(&self, at: usize, new: &Change) -> bool {
        let is_deletion = |at: usize| matches!(self.changes.get(at), Some(Change::Delete(_)));
        let follows_deletion = self.previous.get(at).is_some_and(|it| it.is_some_and(is_deletion));
        follows_deletion || !is_deletion(at) && matches!(new, Change::Put(_))
    }

    fn positions_since(&self, count: usize) -> Vec<usize> {
        let mut positions = self.writes.get(count..).unwrap_or_default().to_vec();
        positions.sort_unstable();
        positions.dedup();
        positions
    }

    fn take_last(&mut self, key: &Key) -> Option<usize> {
        let has_key = |&at: &usize| self.changes.get(at).is_some_and(|it| it.key() == *key);
        let entry = self.last.find_entry(self.hasher.hash_one(key), has_key).ok()?;
        Some(entry.remove().0)
    }

    fn set_last(&mut self, key: &Key, at: usize) {
        let hash =
            |&at: &usize| self.changes.get(at).map_or(0, |it| self.hasher.hash_one(it.key()));
        self.last.insert_unique(self.hasher.hash_one(key), at, hash);
    }
}
