//! Moves a draft from the snapshot that it started from to a newer one.

use std::sync::Arc;

use super::reads::same_policy;
use super::{Change, Class, Draft, Key, Reads, Record, Snapshot, Unrefreshed};
use crate::{Id, User};

impl Draft {
    /// This draft of `base`, as if its changes had been made on `newer`. It is `None` if they might
    /// then have been different, because something in `reads` or in the draft has changed meanwhile.
    ///
    /// The cost depends on what changed between the two snapshots, and not on the size of the draft.
    pub fn rebased(mut self, base: &Snapshot, newer: &Snapshot, reads: &Reads) -> Option<Self> {
        self.loader.snapshot.reads = None;
        if reads.differ(base, newer) {
            return None;
        }
        let own = &mut self.loader.snapshot;
        for name in base.classes.differences(&newer.classes, Arc::ptr_eq) {
            let address = |it: &Snapshot| it.classes.get(&name).map(Arc::as_ptr);
            if address(own) != address(base) {
                return None;
            }
            own.classes.set(name, newer.classes.get(&name).cloned());
        }
        let shares_the_rest = own.signing_keys.differences(&base.signing_keys, Arc::eq).is_empty()
            && own.sign_offs.differences(&base.sign_offs, i64::eq).is_empty()
            && own.foreign.differences(&base.foreign, |(), ()| true).is_empty();
        if !shares_the_rest {
            return None;
        }
        own.revision = newer.revision;
        own.signing_keys = newer.signing_keys.clone();
        own.sign_offs = newer.sign_offs.clone();
        own.foreign = newer.foreign.clone();

        for id in base.groups.differences(&newer.groups, Arc::eq) {
            let address = |it: &Snapshot| it.groups.get(&id).map(Arc::as_ptr);
            if address(self.snapshot()) != address(base) {
                return None;
            }
            self.loader.apply(group_in(newer, id));
        }
        for id in base.users.differences(&newer.users, Arc::eq) {
            let (old, new, own) = (base.user(id), newer.user(id), self.snapshot().user(id));
            // By address, since a user that was put back unchanged is among the changes too.
            if own.map(std::ptr::from_ref) == old.map(std::ptr::from_ref) {
                self.loader.apply(user_in(newer, id));
            } else if !same_policy(old, new) {
                return None;
            } else if let (Some(old), Some(new), Some(own)) = (old, new, own) {
                self.put_user(with_sign_ons(own, old, new));
            }
        }
        Some(self)
    }

    /// Lays what changed between `base` and `newer` over a draft that will never be committed. Where
    /// both changed a record, that of `newer` stays. It reads the whole of each class that changed.
    pub fn catch_up(&mut self, base: &Snapshot, newer: &Snapshot) {
        let mut changes = Vec::new();
        if base.options != newer.options {
            changes.push(Change::Put(Record::Options(newer.options.clone())));
        }
        let users = base.users.differences(&newer.users, |a, b| same_policy(Some(a), Some(b)));
        changes.extend(users.into_iter().map(|id| user_in(newer, id)));
        let groups = base.groups.differences(&newer.groups, Arc::eq);
        changes.extend(groups.into_iter().map(|id| group_in(newer, id)));
        for name in base.classes.differences(&newer.classes, Arc::ptr_eq) {
            let empty = Class::new(name);
            let [old, new] = [base, newer].map(|it| it.class(name).unwrap_or(&empty));
            add_class_changes(old, new, &mut changes);
        }
        changes.into_iter().for_each(|change| self.loader.apply(change));
        self.loader.settle();
    }
}

/// `own`, with what sign-ons recorded between `old` and `new`.
fn with_sign_ons(own: &User, old: &User, new: &User) -> User {
    User {
        failures: if own.failures == old.failures { new.failures } else { own.failures },
        last_access: own.last_access.max(new.last_access),
        ..own.clone()
    }
}

fn user_in(snapshot: &Snapshot, id: Id) -> Change {
    let user = snapshot.users.get(&id).cloned();
    user.map_or(Change::Delete(Key::User(id)), |user| Change::Put(Record::User(user)))
}

fn group_in(snapshot: &Snapshot, id: Id) -> Change {
    let group = snapshot.groups.get(&id).cloned();
    group.map_or(Change::Delete(Key::Group(id)), |group| Change::Put(Record::Group(group)))
}

fn add_class_changes(old: &Class, new: &Class, changes: &mut Vec<Change>) {
    let put = new.profiles().filter(|&profile| old.live.get(&profile.key) != Some(profile));
    changes.extend(put.cloned().map(Record::Profile).map(Change::Put));
    let deleted = old.profiles().filter(|profile| new.live.get(&profile.key).is_none());
    changes.extend(deleted.map(|profile| Change::Delete(Key::Profile(profile.key.clone()))));
    for key in old.unrefreshed.differences(&new.unrefreshed, PartialEq::eq) {
        changes.push(match new.unrefreshed.get(&key).cloned() {
            Some(was) => Change::Put(Record::Unrefreshed(Unrefreshed { key, was })),
            None => Change::Delete(Key::Unrefreshed(key)),
        });
    }
}
