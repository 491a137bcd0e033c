//! Changes as they are stored and sent: a change to a large record is a delta, not the whole record.

use std::borrow::Borrow;
use std::collections::HashMap;

use racf_core::stored::Stored;
use racf_core::{Change, Delta, Key, Loader, Record, Snapshot, Unrefreshed};

use crate::Error;
use crate::chunk::{self, Decode, Encode};
use crate::format::v1;
use crate::position::Step;

/// One step of a commit. Format 1 of the feed and of the cluster's log has only `Put` and `Delete`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Entry {
    Put(Record),
    Delete(Key),
    /// Puts a user or a profile, given as a delta from its present version.
    Patch(Box<Delta>),
    /// Puts an unrefreshed record, whose profile is given as a delta from the live one.
    PatchUnrefreshed(Box<Delta>),
}

impl Entry {
    pub(crate) fn delta(&self) -> Option<&Delta> {
        match self {
            Self::Put(_) | Self::Delete(_) => None,
            Self::Patch(delta) | Self::PatchUnrefreshed(delta) => Some(delta),
        }
    }

    /// How many list entries it holds.
    pub(crate) fn list_entries(&self) -> usize {
        match self {
            Self::Put(record) => record.list_entries(),
            other => other.delta().map_or(0, Delta::size),
        }
    }
}

impl From<Change> for Entry {
    fn from(change: Change) -> Self {
        match change {
            Change::Put(record) => Self::Put(record),
            Change::Delete(key) => Self::Delete(key),
        }
    }
}

impl<'a> Stored<'a> for v1::Entry<'a> {
    type Model = Entry;

    fn from_model(entry: &'a Entry) -> Self {
        match entry {
            Entry::Put(record) => Self::Put(Stored::from_model(record)),
            Entry::Delete(key) => Self::Delete(Stored::from_model(key)),
            Entry::Patch(delta) => Self::Patch(Stored::from_model(&**delta)),
            Entry::PatchUnrefreshed(delta) => Self::PatchUnrefreshed(Stored::from_model(&**delta)),
        }
    }

    fn into_model(self) -> Entry {
        match self {
            Self::Put(record) => Entry::Put(record.into_model()),
            Self::Delete(key) => Entry::Delete(key.into_model()),
            Self::Patch(delta) => Entry::Patch(delta.into_model().into()),
            Self::PatchUnrefreshed(delta) => Entry::PatchUnrefreshed(delta.into_model().into()),
        }
    }
}

impl Encode for Entry {
    fn encode(&self, chunk: &mut Vec<u8>) -> Result<(), Error> {
        chunk::append(chunk, &v1::Entry::from_model(self))
    }
}

impl Decode for Entry {
    fn decode(chunk: &mut &[u8]) -> Result<Self, rmp_serde::decode::Error> {
        rmp_serde::from_read(chunk).map(v1::Entry::into_model)
    }
}

/// A delta was met where the version that it was made from is not.
#[derive(Debug, thiserror::Error)]
#[error("a delta does not fit the record {0:?}")]
pub(crate) struct Mismatch(Key);

impl Mismatch {
    /// The error of a copy that got the delta from a feed or a cluster's log.
    pub(crate) fn of_source(self) -> Error {
        Error::BadSource(self.to_string())
    }
}

/// `changes`, which start from `base`, with a delta wherever that is smaller.
pub(crate) fn shorten(base: &Snapshot, changes: Vec<Change>) -> Vec<Entry> {
    let keys = changes.iter().filter_map(large_version).map(|record| record.key());
    let mut versions = Versions::new(base, keys);
    let shorten = |change: Change| {
        let delta = large_version(&change)
            .and_then(|new| Delta::between(versions.get(&new.key())?, &new).map(Box::new));
        versions.note(&change);
        match (delta, change) {
            (Some(delta), Change::Put(Record::Unrefreshed(_))) => Entry::PatchUnrefreshed(delta),
            (Some(delta), _) => Entry::Patch(delta),
            (None, change) => change.into(),
        }
    };
    changes.into_iter().map(shorten).collect()
}

/// The user or profile that `change` holds, if it is large.
fn large_version(change: &Change) -> Option<Record> {
    match change {
        Change::Put(record) if Delta::suits(record) => match record {
            Record::Unrefreshed(old) => old.was.clone().map(Record::Profile),
            record => Some(record.clone()),
        },
        _ => None,
    }
}

/// The present versions of a few records, as a run of changes goes by.
pub(crate) struct Versions(HashMap<Key, Option<Record>>);

impl Versions {
    /// Prepares to [`expand`](Self::expand) the entries of `steps`, which start from `base`.
    pub(crate) fn to_expand(base: &Snapshot, steps: &[impl Borrow<Step>]) -> Self {
        let entries = steps.iter().flat_map(|step| &step.borrow().changes);
        Self::new(base, entries.filter_map(Entry::delta).map(Delta::key))
    }

    /// The next entry as a whole record, for a reader that knows only format 1.
    pub(crate) fn expand(&mut self, entry: Entry) -> Result<Entry, Error> {
        let present = |delta: &Delta| self.get(&delta.key()).cloned();
        let change = match entry {
            Entry::Put(record) => Ok(Change::Put(record)),
            Entry::Delete(key) => Ok(Change::Delete(key)),
            Entry::Patch(delta) => patched(&delta, present(&delta)).map(Change::Put),
            Entry::PatchUnrefreshed(delta) => unrefreshed(&delta, present(&delta)).map(Change::Put),
        };
        let change = change.map_err(Mismatch::of_source)?;
        self.note(&change);
        Ok(change.into())
    }

    fn new(base: &Snapshot, keys: impl Iterator<Item = Key>) -> Self {
        Self(keys.map(|key| (key.clone(), base.record(&key))).collect())
    }

    fn get(&self, key: &Key) -> Option<&Record> {
        self.0.get(key)?.as_ref()
    }

    fn note(&mut self, change: &Change) {
        if let Some(version) = self.0.get_mut(&change.key()) {
            *version = match change {
                Change::Put(record) => Some(record.clone()),
                Change::Delete(_) => None,
            };
        }
    }
}

/// Builds a snapshot from entries.
///
/// The deltas of a record wait until it is needed, and are then applied together. A long run of them
/// thus costs at most one copy of the record, and one update of whatever is derived from it.
pub(crate) struct Replay {
    loader: Loader,
    waiting: HashMap<Key, Vec<Delta>>,
}

impl Replay {
    pub(crate) fn new(loader: Loader) -> Self {
        Self { loader, waiting: HashMap::new() }
    }

    pub(crate) fn apply(&mut self, entry: Entry) -> Result<(), Mismatch> {
        let change = match entry {
            Entry::Put(record) => Change::Put(record),
            Entry::Delete(key) => Change::Delete(key),
            Entry::Patch(delta) => {
                self.waiting.entry(delta.key()).or_default().push(*delta);
                return Ok(());
            }
            Entry::PatchUnrefreshed(delta) => {
                self.catch_up(delta.key())?;
                Change::Put(unrefreshed(&delta, self.loader.record(&delta.key()))?)
            }
        };
        if !self.waiting.is_empty() {
            // An image must learn of a profile's earlier changes before it is told to ignore later ones.
            self.catch_up(match &change {
                Change::Put(Record::Unrefreshed(old)) => Key::Profile(old.key.clone()),
                change => change.key(),
            })?;
        }
        self.loader.apply(change);
        Ok(())
    }

    pub(crate) fn finish(mut self, revision: u64) -> Result<Snapshot, Mismatch> {
        let keys: Vec<_> = self.waiting.keys().cloned().collect();
        keys.into_iter().try_for_each(|key| self.catch_up(key))?;
        Ok(self.loader.finish(revision))
    }

    fn catch_up(&mut self, key: Key) -> Result<(), Mismatch> {
        let fits = self.waiting.remove(&key).is_none_or(|deltas| self.loader.patch(&key, deltas));
        if fits { Ok(()) } else { Err(Mismatch(key)) }
    }
}

fn patched(delta: &Delta, old: Option<Record>) -> Result<Record, Mismatch> {
    old.and_then(|old| delta.apply(old)).ok_or_else(|| Mismatch(delta.key()))
}

fn unrefreshed(delta: &Delta, live: Option<Record>) -> Result<Record, Mismatch> {
    let Record::Profile(was) = patched(delta, live)? else { return Err(Mismatch(delta.key())) };
    Ok(Record::Unrefreshed(Unrefreshed { key: was.key.clone(), was: Some(was) }))
}
