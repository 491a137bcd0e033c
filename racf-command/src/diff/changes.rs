//! Finds the records that differ between two snapshots.

use std::collections::BTreeMap;

use racf_core::{ClassName, Group, Id, Key, Profile, Snapshot, User};

/// A record in both of its versions. At least one is there.
pub(super) struct Change<'a, T> {
    pub(super) old: Option<&'a T>,
    pub(super) new: Option<&'a T>,
}

impl<'a, T> Change<'a, T> {
    /// The old version, if there is no new one.
    pub(super) fn deleted(&self) -> Option<&'a T> {
        self.old.filter(|_| self.new.is_none())
    }

    fn either(&self) -> Option<&'a T> {
        self.new.or(self.old)
    }
}

pub(super) type ById<'a, T> = BTreeMap<Id, Change<'a, T>>;

/// The records that differ, in the order of their names.
pub(super) struct Changes<'a> {
    pub(super) groups: ById<'a, Group>,
    pub(super) users: ById<'a, User>,
    profiles: BTreeMap<ClassName, Vec<Change<'a, Profile>>>,
    pub(super) foreign_records: bool,
}

impl<'a> Changes<'a> {
    pub(super) fn between(before: &'a Snapshot, after: &'a Snapshot) -> Self {
        let groups = differing(
            (before.groups_not_in(after), |group: &Group| before.group(group.id)),
            (after.groups_not_in(before), |group: &Group| after.group(group.id)),
        );
        let users = differing(
            (before.users_not_in(after), |user: &User| before.user(user.id)),
            (after.users_not_in(before), |user: &User| after.user(user.id)),
        );
        let side = |own: &'a Snapshot, other: &'a Snapshot| {
            let unshared = own.profiles_not_in(other).into_iter().map(|profile| &**profile);
            (unshared, move |profile: &Profile| own.profile(&profile.key).map(|found| &**found))
        };
        let mut profiles = BTreeMap::<_, Vec<_>>::new();
        for (profile, change) in differing(side(before, after), side(after, before)) {
            profiles.entry(profile.key.class).or_default().push(change);
        }
        for class in profiles.values_mut() {
            class.sort_unstable_by_key(|change| change.either().map(|profile| &profile.key));
        }
        let lacks_some = |one: &Snapshot, other: &Snapshot| {
            other.foreign_records().any(|text| one.record(&Key::Foreign(text.clone())).is_none())
        };
        Self {
            groups: groups.map(|(group, change)| (group.id, change)).collect(),
            users: users.map(|(user, change)| (user.id, change)).collect(),
            profiles,
            foreign_records: lacks_some(before, after) || lacks_some(after, before),
        }
    }

    pub(super) fn of_class(&self, class: ClassName) -> &[Change<'a, Profile>] {
        self.profiles.get(&class).map_or(&[], Vec::as_slice)
    }

    pub(super) fn by_class(&self) -> impl Iterator<Item = (ClassName, &[Change<'a, Profile>])> {
        self.profiles.iter().map(|(&class, changes)| (class, changes.as_slice()))
    }
}

/// Each side gives the records that it does not share, and a way to find its version of a record.
fn differing<'a, T: PartialEq + 'a>(
    (old, find_old): (impl Iterator<Item = &'a T>, impl Fn(&T) -> Option<&'a T>),
    (new, find_new): (impl Iterator<Item = &'a T>, impl Fn(&T) -> Option<&'a T>),
) -> impl Iterator<Item = (&'a T, Change<'a, T>)> {
    let deleted = old.filter(move |old| find_new(old).is_none());
    new.map(move |new| (new, Change { old: find_old(new), new: Some(new) }))
        .filter(|(_, change)| change.old != change.new)
        .chain(deleted.map(|old| (old, Change { old: Some(old), new: None })))
}
