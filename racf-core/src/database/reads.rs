//! What was read from a snapshot, so that work done on it can be checked against later commits.

use std::collections::HashSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::Snapshot;
use crate::{ClassName, Id, User};

/// The records that were read through a [`Snapshot::recording`] and through its drafts.
///
/// Users and groups are recorded one by one, and profiles by their class. The options and the class
/// table always count as read. A clone shares the record.
#[derive(Clone, Debug, Default)]
pub struct Reads(Arc<Mutex<ReadSet>>);

#[derive(Debug, Default)]
struct ReadSet {
    ids: HashSet<Id>,
    classes: HashSet<ClassName>,
    every_user: bool,
    every_group: bool,
    every_class: bool,
    uids: bool,
}

/// One lookup in a snapshot.
#[derive(Clone, Copy)]
pub(super) enum Read {
    /// The user or the group with this name, or the fact that there is none.
    Id(Id),
    Class(ClassName),
    EveryUser,
    EveryGroup,
    EveryClass,
    /// Which users have a UID.
    Uid,
}

impl Reads {
    /// Whether anything that was read is different in `after` from what it is in `before`.
    ///
    /// A user's count of wrong passwords and last access do not count. Sign-ons change them all the
    /// time, and no change of policy depends on them.
    pub fn differ(&self, before: &Snapshot, after: &Snapshot) -> bool {
        let read = self.lock();
        let user_differs = |id: &Id| {
            let [old, new] = [before, after].map(|it| it.users.get(id).map(Arc::as_ref));
            let uid = |user: Option<&User>| user.and_then(User::unix_uid);
            (read.every_user || read.ids.contains(id)) && !same_policy(old, new)
                || read.uids && uid(old) != uid(new)
        };
        let group_differs = |id: &Id| read.every_group || read.ids.contains(id);
        let class_differs = |name: &ClassName| read.every_class || read.classes.contains(name);
        before.options != after.options
            || !Arc::ptr_eq(&before.class_table, &after.class_table)
            || before.classes.differences(&after.classes, Arc::ptr_eq).iter().any(class_differs)
            || before.groups.differences(&after.groups, Arc::eq).iter().any(group_differs)
            || before.users.differences(&after.users, Arc::eq).iter().any(user_differs)
    }

    #[cold]
    pub(super) fn add(&self, read: Read) {
        let mut set = self.lock();
        match read {
            Read::Id(id) => drop(set.ids.insert(id)),
            Read::Class(name) => drop(set.classes.insert(name)),
            Read::EveryUser => set.every_user = true,
            Read::EveryGroup => set.every_group = true,
            Read::EveryClass => set.every_class = true,
            Read::Uid => set.uids = true,
        }
    }

    fn lock(&self) -> MutexGuard<'_, ReadSet> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Snapshot {
    /// The same snapshot, which adds each lookup to `reads`. With `None` it records nothing.
    #[must_use]
    pub fn recording(&self, reads: Option<&Reads>) -> Self {
        Self { reads: reads.cloned(), ..self.clone() }
    }

    /// Whether the user `id` is the same here as in `other`, apart from what sign-ons record.
    pub fn has_same_user(&self, other: &Self, id: Id) -> bool {
        same_policy(self.user(id), other.user(id))
    }

    #[inline]
    pub(super) fn note(&self, read: Read) {
        if let Some(reads) = &self.reads {
            reads.add(read);
        }
    }
}

/// Whether two versions of a user differ at most in what sign-ons record.
pub(super) fn same_policy(old: Option<&User>, new: Option<&User>) -> bool {
    match old.zip(new) {
        Some((old, new)) => {
            std::ptr::eq(old, new)
                || *old
                    == User { failures: old.failures, last_access: old.last_access, ..new.clone() }
        }
        None => old.is_none() && new.is_none(),
    }
}
