//! Finds the records that refer to an ID.
//!
//! A snapshot has no such indexes, since decisions need none. A run builds each when it first needs
//! it. Before each later use it adds the records that have changed since, whoever changed them, so a
//! script of many commands scans the database once.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, PoisonError};

use racf_core::{ClassName, Group, Id, Key, Profile, Snapshot, StartedId, User};

/// A way in which a record refers to an ID.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) enum Relation {
    /// A user is connected to it.
    Member,
    /// A group has it as its superior.
    Subgroup,
    /// A data set profile has it as its first qualifier.
    DataSet,
    /// An IDIDMAP profile maps a name to it.
    Mapping,
    /// A record gives it access or authority.
    Grant,
    /// The same, for IDs that are not defined. It is far smaller.
    Leftover,
}

#[derive(Clone, Copy)]
enum Item<'a> {
    User(&'a User),
    Group(&'a Group),
    Profile(&'a Profile),
}

/// The indexes of one run.
#[derive(Clone, Debug, Default)]
pub(crate) struct Index {
    /// Clones share the tables, since a table can be brought up to any snapshot.
    tables: Arc<Mutex<HashMap<Relation, Table>>>,
    /// No UID or GID below these is free for AUTOUID or AUTOGID.
    pub(super) next_uid: u32,
    pub(super) next_gid: Option<u32>,
}

impl Index {
    /// Others may have taken GIDs since the last slice.
    pub(crate) fn begin_slice(&mut self) {
        self.next_gid = None;
    }

    /// The records of `now` that refer to `id` and did so in `before`, the database before the command.
    pub(super) fn find(
        &mut self,
        relation: Relation,
        id: Id,
        before: &Snapshot,
        now: &Snapshot,
    ) -> Vec<Key> {
        let mut keys = self.candidates(relation, id, before);
        keys.sort_unstable();
        keys.dedup();
        keys.retain(|key| fetch(now, key).is_some_and(|it| referred(relation, it).contains(&id)));
        keys
    }

    fn candidates(&self, relation: Relation, id: Id, snapshot: &Snapshot) -> Vec<Key> {
        // A table records its snapshot last, so one that a panic left half updated is still right.
        let mut tables = self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        let table = tables.entry(relation).or_insert_with(|| Table::build(relation, snapshot));
        table.update(snapshot);
        if !table.deleted.contains(&id) {
            return table.keys.get(&id).cloned().unwrap_or_default();
        }
        drop(tables);
        self.candidates(Relation::Grant, id, snapshot)
    }
}

/// The index of one relation.
#[derive(Debug)]
struct Table {
    relation: Relation,
    /// Every reference in this snapshot is in `keys`.
    snapshot: Snapshot,
    /// Nothing is removed, so a key may be repeated, or name a record that no longer refers to the ID.
    keys: HashMap<Id, Vec<Key>>,
    /// For [`Relation::Leftover`], the IDs that it does not cover because they were once defined.
    deleted: HashSet<Id>,
}

impl Table {
    fn build(relation: Relation, snapshot: &Snapshot) -> Self {
        let users = || snapshot.users().map(Item::User);
        let groups = || snapshot.groups().map(Item::Group);
        let profiles = |class| {
            let all = snapshot.class(class).into_iter().flat_map(|class| class.profiles());
            all.map(|profile| Item::Profile(profile))
        };
        let (keys, deleted) = Default::default();
        let mut table = Self { relation, snapshot: snapshot.clone(), keys, deleted };
        let add = |item| visit(relation, item, |id| table.add(id, item, snapshot));
        match relation {
            Relation::Member => users().for_each(add),
            Relation::Subgroup => groups().for_each(add),
            Relation::DataSet => profiles(ClassName::DATASET).for_each(add),
            Relation::Mapping => profiles(ClassName::IDIDMAP).for_each(add),
            Relation::Grant | Relation::Leftover => {
                let all = snapshot.classes().into_iter().flat_map(|class| profiles(class.name()));
                all.chain(users()).chain(groups()).for_each(add);
            }
        }
        table
    }

    /// Adds the references that are new in `now`.
    fn update(&mut self, now: &Snapshot) {
        let (earlier, relation) = (self.snapshot.clone(), self.relation);
        let users = now.users_not_in(&earlier).map(Item::User);
        let groups = now.groups_not_in(&earlier).map(Item::Group);
        let profiles = now.profiles_not_in(&earlier).into_iter().map(|it| Item::Profile(it));
        for item in users.chain(groups).chain(profiles) {
            let old = fetch(&earlier, &item.key()).map(|old| referred(relation, old));
            for &id in changed_part(&referred(relation, item), &old.unwrap_or_default()) {
                self.add(id, item, now);
            }
        }
        if relation == Relation::Leftover {
            let users = earlier.users_not_in(now).map(|user| user.id);
            let ids = users.chain(earlier.groups_not_in(now).map(|group| group.id));
            self.deleted.extend(ids.filter(|&id| !now.is_defined(id)));
        }
        self.snapshot = now.clone();
    }

    fn add(&mut self, id: Id, item: Item, snapshot: &Snapshot) {
        if self.relation != Relation::Leftover || !(id == Id::EVERYONE || snapshot.is_defined(id)) {
            self.keys.entry(id).or_default().push(item.key());
        }
    }
}

impl Item<'_> {
    fn key(self) -> Key {
        match self {
            Self::User(user) => Key::User(user.id),
            Self::Group(group) => Key::Group(group.id),
            Self::Profile(profile) => Key::Profile(profile.key.clone()),
        }
    }
}

/// `new` without the start and the end that it has in common with `old`.
fn changed_part<'a>(new: &'a [Id], old: &[Id]) -> &'a [Id] {
    let start = new.iter().zip(old).take_while(|(a, b)| a == b).count();
    let end = new.iter().rev().zip(old.iter().rev()).take_while(|(a, b)| a == b).count();
    new.get(start..new.len() - end).unwrap_or_default()
}

/// The IDs that `item` refers to in this way.
fn referred(relation: Relation, item: Item) -> Vec<Id> {
    let mut ids = Vec::new();
    visit(relation, item, |id| ids.push(id));
    ids
}

fn fetch<'a>(snapshot: &'a Snapshot, key: &Key) -> Option<Item<'a>> {
    match key {
        Key::User(id) => snapshot.user(*id).map(Item::User),
        Key::Group(id) => snapshot.group(*id).map(Item::Group),
        Key::Profile(key) => snapshot.profile(key).map(|profile| Item::Profile(profile)),
        _ => None,
    }
}

/// Calls `found` with each ID that `item` refers to in this way.
fn visit(relation: Relation, item: Item, mut found: impl FnMut(Id)) {
    use Relation::{DataSet, Grant, Leftover, Mapping, Member, Subgroup};
    match (relation, item) {
        (Member, Item::User(user)) => user.connections.iter().map(|one| one.group).for_each(found),
        (Subgroup, Item::Group(group)) => group.superior.into_iter().for_each(found),
        (DataSet, Item::Profile(profile)) => profile.key.qualifier_id().into_iter().for_each(found),
        (Mapping, Item::Profile(profile)) => {
            profile.details().identities.iter().map(|mapping| mapping.user).for_each(found);
        }
        (Grant | Leftover, Item::User(user)) => found(user.owner),
        (Grant | Leftover, Item::Group(group)) => found(group.owner),
        (Grant | Leftover, Item::Profile(profile)) => {
            let details = profile.details();
            found(profile.owner);
            if let Some(StartedId::Named(user)) = details.started.and_then(|started| started.user) {
                found(user);
            }
            let standard = profile.access_list.entries().iter().map(|&(id, _)| id);
            let conditional = details.conditional.iter().map(|entry| entry.id);
            let mapped = details.identities.iter().map(|mapping| mapping.user);
            standard
                .chain(conditional)
                .chain(mapped)
                .chain(profile.key.qualifier_id())
                .for_each(found);
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;
    use racf_core::{Draft, ProfileKey};

    use super::*;

    #[test]
    fn a_table_is_built_once_and_outlasts_slices_and_clones() {
        let owner = Id::literal("ANA");
        let key = |name| ProfileKey::discrete(ClassName::DATASET, name);
        let mut draft = Draft::new(&Snapshot::empty());
        let mut index = Index::default();
        for name in ["ANA.A", "ANA.B"] {
            draft.put_profile(Profile::new(key(name), owner, date(2026, 3, 2)));
            index.begin_slice();
            let found =
                index.clone().find(Relation::DataSet, owner, draft.snapshot(), draft.snapshot());
            assert_eq!(found, [Key::Profile(key(name))]);
            draft.delete(Key::Profile(key(name)));
        }
        // A table that was built again would have lost the first key.
        assert_eq!(index.candidates(Relation::DataSet, owner, draft.snapshot()).len(), 2);
    }
}
