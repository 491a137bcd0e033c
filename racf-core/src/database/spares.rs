//! Lets a large profile be changed without a copy of its lists.
//!
//! The present version of a profile is shared with snapshots and savepoints, so it cannot be changed
//! in place. The version before it is usually no longer in use. That one is kept as a spare, brought
//! up to date with the deltas that it missed, and changed in place; the present version then becomes
//! the spare. This is only a cache: if something still holds the spare, it is copied as usual.

use std::collections::{BTreeSet, VecDeque};
use std::fmt;
use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use foldhash::HashSet;

use super::{Delta, Record};
use crate::Profile;

/// How many profiles have a spare. Each costs as much memory as the profile does.
const MOST_SPARES: usize = 16;

/// The spares of the large profiles that were changed last, oldest first. Clones share them, so
/// they last from one commit to the next. No check reads them.
#[derive(Clone, Default)]
pub(super) struct Spares(Arc<Mutex<VecDeque<Spare>>>);

struct Spare {
    earlier: Arc<Profile>,
    /// What turns `earlier` into `present`.
    missed: Vec<Delta>,
    present: Arc<Profile>,
    /// Has the hash of every member's name, and perhaps more. It is built on first use.
    member_hashes: Option<HashSet<u64>>,
}

impl Spares {
    /// `old` with `deltas` applied, or `None` if they do not fit.
    pub(super) fn apply(&self, old: Record, deltas: Vec<Delta>) -> Option<Record> {
        let apply = |old, deltas: &[Delta]| deltas.iter().try_fold(old, |old, it| it.apply(old));
        let old = match (Delta::suits(&old), old) {
            (true, Record::Profile(old)) if Arc::strong_count(&old) > 1 => old,
            (_, old) => return apply(old, &deltas),
        };
        let (start, mut member_hashes) = match self.take(&old) {
            Some(spare) => {
                (apply(Record::Profile(spare.earlier), &spare.missed)?, spare.member_hashes)
            }
            None => (Record::Profile(old.clone()), None),
        };
        let Record::Profile(present) = apply(start, &deltas)? else { return None };
        if let Some(hashes) = &mut member_hashes {
            for member in deltas.iter().flat_map(Delta::added_members) {
                hashes.insert(hashes.hasher().hash_one(&member.name));
            }
        }
        // Deleted members leave their hashes behind.
        member_hashes.take_if(|hashes| hashes.len() > 2 * present.details().members.len());
        self.keep(Spare { earlier: old, missed: deltas, present: present.clone(), member_hashes });
        Some(Record::Profile(present))
    }

    /// Whether it is known, without a search, that `profile` has no member among `names`.
    pub(super) fn lacks_members(&self, profile: &Arc<Profile>, names: &BTreeSet<String>) -> bool {
        let Some(mut spare) = self.take(profile) else { return false };
        let hashes = spare.member_hashes.get_or_insert_with(|| {
            let mut hashes = HashSet::default();
            for member in &profile.details().members {
                hashes.insert(hashes.hasher().hash_one(&member.name));
            }
            hashes
        });
        let lacks = !names.iter().any(|name| hashes.contains(&hashes.hasher().hash_one(name)));
        self.keep(spare);
        lacks
    }

    /// The spare of exactly this version. One of another version of the profile is of no more use.
    fn take(&self, profile: &Arc<Profile>) -> Option<Spare> {
        let mut spares = self.lock();
        let at = spares.iter().position(|spare| spare.present.key == profile.key)?;
        let spare = spares.remove(at);
        drop(spares);
        spare.filter(|spare| Arc::ptr_eq(&spare.present, profile))
    }

    fn keep(&self, spare: Spare) {
        let mut spares = self.lock();
        spares.push_back(spare);
        let oldest = (spares.len() > MOST_SPARES).then(|| spares.pop_front());
        // Freeing a large profile takes a while, so the lock goes first.
        drop((spares, oldest));
    }

    fn lock(&self) -> MutexGuard<'_, VecDeque<Spare>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Spares {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Spares").finish_non_exhaustive()
    }
}
