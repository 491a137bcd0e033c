//! The whole database at one revision.

use std::ptr;
use std::sync::Arc;

use super::reads::Read;
use super::spares::Spares;
use super::{
    Class, Key, Loader, Map, Reads, Record, SYNC_RECORD_PREFIX, SignOff, SigningKey, Unrefreshed,
};
use crate::class_table::{self, ClassTable};
use crate::{ClassName, Group, Id, Options, Profile, ProfileKey, User};

/// An immutable view of the database. Cloning one is cheap, and the next shares what did not change.
#[derive(Clone, Debug)]
pub struct Snapshot {
    pub(super) revision: u64,
    pub(super) options: Arc<Options>,
    pub(super) users: Map<Id, Arc<User>>,
    pub(super) groups: Map<Id, Arc<Group>>,
    pub(super) classes: Map<ClassName, Arc<Class>>,
    pub(super) class_table: Arc<ClassTable>,
    pub(super) unix_users: Map<u32, Vec<Id>>,
    pub(super) signing_keys: Map<String, Arc<SigningKey>>,
    pub(super) sign_offs: Map<String, i64>,
    pub(super) foreign: Map<Arc<str>, ()>,
    pub(super) spares: Spares,
    /// Where lookups are recorded. Every method that reads users, groups or classes must do so.
    pub(super) reads: Option<Reads>,
}

impl Snapshot {
    /// A database with default options and no users, at revision 0.
    pub fn empty() -> Self {
        Loader::from_nothing().finish(0)
    }

    /// The number of commits that made it.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    /// The SETROPTS options.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// A user.
    pub fn user(&self, id: Id) -> Option<&User> {
        self.note(Read::Id(id));
        self.users.get(&id).map(|user| &**user)
    }

    /// Every user, in no fixed order.
    pub fn users(&self) -> impl Iterator<Item = &User> {
        self.note(Read::EveryUser);
        self.users.values().map(|user| &**user)
    }

    /// How many users there are.
    pub fn user_count(&self) -> usize {
        self.note(Read::EveryUser);
        self.users.len()
    }

    /// How many groups there are.
    pub fn group_count(&self) -> usize {
        self.note(Read::EveryGroup);
        self.groups.len()
    }

    /// The users whose OMVS segment has this UID.
    pub fn users_with_uid(&self, uid: u32) -> &[Id] {
        self.note(Read::Uid);
        self.unix_users.get(&uid).map_or(&[], Vec::as_slice)
    }

    /// A group.
    pub fn group(&self, id: Id) -> Option<&Group> {
        self.note(Read::Id(id));
        self.groups.get(&id).map(|group| &**group)
    }

    /// Every group, in no fixed order.
    pub fn groups(&self) -> impl Iterator<Item = &Group> {
        self.note(Read::EveryGroup);
        self.groups.values().map(|group| &**group)
    }

    /// Whether `id` is a user or a group.
    pub fn is_defined(&self, id: Id) -> bool {
        self.note(Read::Id(id));
        self.users.contains_key(&id) || self.groups.contains_key(&id)
    }

    /// A class that is in the class table or has had profiles.
    pub fn class(&self, name: ClassName) -> Option<&Class> {
        self.note(Read::Class(name));
        self.classes.get(&name).map(|class| &**class)
    }

    /// Every such class, by name.
    pub fn classes(&self) -> Vec<&Class> {
        self.note(Read::EveryClass);
        let mut all: Vec<&Class> = self.classes.values().map(|class| &**class).collect();
        all.sort_by_key(|class| class.name());
        all
    }

    /// Whether a class is in the class table and active.
    pub fn is_active(&self, name: ClassName) -> bool {
        self.class(name).is_some_and(|class| class.descriptor.is_some() && class.options().active)
    }

    /// The classes that SETROPTS and CLAUTH treat as one with `name`, itself included.
    pub fn classes_sharing_posit(&self, name: ClassName) -> Vec<ClassName> {
        let shares =
            |other: &ClassName| class_table::share_options(&self.class_table, name, *other);
        self.class_table.keys().copied().filter(shares).collect()
    }

    /// The class whose RACLIST REFRESH makes a change in `name` count: its member class, or itself.
    pub fn refreshed_by(&self, name: ClassName) -> ClassName {
        self.class_table.get(&name).and_then(|class| class.member_class).unwrap_or(name)
    }

    /// How many changed profiles, grouping profiles included, wait for a REFRESH of `name`.
    pub fn pending_refresh(&self, name: ClassName) -> usize {
        let classes = [Some(name), self.grouping_class_of(name).map(Class::name)];
        classes.into_iter().filter_map(|name| self.class(name?)).map(Class::unrefreshed_count).sum()
    }

    /// The classes to name in SETROPTS RACLIST REFRESH so that every change counts, by name.
    pub fn awaiting_refresh(&self) -> Vec<ClassName> {
        let names = self.classes().into_iter().map(Class::name);
        names.filter(|&c| self.refreshed_by(c) == c && self.pending_refresh(c) > 0).collect()
    }

    /// A profile as commands have left it.
    pub fn profile(&self, key: &ProfileKey) -> Option<&Arc<Profile>> {
        self.class(key.class)?.live.get(key)
    }

    /// The keys that sign and verify ACEE tokens, in no fixed order.
    pub fn signing_keys(&self) -> impl Iterator<Item = &Arc<SigningKey>> {
        self.signing_keys.values()
    }

    /// The [`SignOff::expires`] of the token with this ID, if it was ended.
    pub fn signed_off_until(&self, token_id: &str) -> Option<i64> {
        self.sign_offs.get(token_id).copied()
    }

    /// The tokens that were ended, in no fixed order.
    pub fn sign_offs(&self) -> impl Iterator<Item = SignOff> {
        self.sign_offs.iter().map(|(id, &expires)| SignOff { token_id: id.clone(), expires })
    }

    /// The unload records that belong to nothing, in no fixed order.
    pub fn foreign_records(&self) -> impl Iterator<Item = &Arc<str>> {
        self.foreign.keys().filter(|text| !text.starts_with(SYNC_RECORD_PREFIX))
    }

    /// The records that describe the last import or sync, in no fixed order.
    pub fn sync_records(&self) -> impl Iterator<Item = &Arc<str>> {
        self.foreign.keys().filter(|text| text.starts_with(SYNC_RECORD_PREFIX))
    }

    /// The record that has `key`.
    pub fn record(&self, key: &Key) -> Option<Record> {
        if let Key::User(id) | Key::Group(id) = key {
            self.note(Read::Id(*id));
        }
        Some(match key {
            Key::Options => Record::Options(self.options.clone()),
            Key::User(id) => Record::User(self.users.get(id)?.clone()),
            Key::Group(id) => Record::Group(self.groups.get(id)?.clone()),
            Key::Profile(key) => Record::Profile(self.profile(key)?.clone()),
            Key::Unrefreshed(key) => {
                let was = self.class(key.class)?.unrefreshed.get(key)?.clone();
                Record::Unrefreshed(Unrefreshed { key: key.clone(), was })
            }
            Key::SigningKey(id) => Record::SigningKey(self.signing_keys.get(id)?.clone()),
            Key::SignOff(id) => {
                Record::SignOff(SignOff { token_id: id.clone(), expires: *self.sign_offs.get(id)? })
            }
            Key::Foreign(text) => self.foreign.get(text).map(|()| Record::Foreign(text.clone()))?,
        })
    }

    /// Every record, in no fixed order. Loading them gives this snapshot again.
    pub fn records(&self) -> impl Iterator<Item = Record> {
        [Read::EveryUser, Read::EveryGroup, Read::EveryClass]
            .into_iter()
            .for_each(|it| self.note(it));
        let profiles = self.classes.values().flat_map(|class| {
            let unrefreshed = class.unrefreshed.iter().map(|(key, was)| {
                Record::Unrefreshed(Unrefreshed { key: key.clone(), was: was.clone() })
            });
            class.profiles().cloned().map(Record::Profile).chain(unrefreshed)
        });
        std::iter::once(Record::Options(self.options.clone()))
            .chain(self.groups.values().cloned().map(Record::Group))
            .chain(self.users.values().cloned().map(Record::User))
            .chain(profiles)
            .chain(self.signing_keys().cloned().map(Record::SigningKey))
            .chain(self.sign_offs().map(Record::SignOff))
            .chain(self.foreign.keys().cloned().map(Record::Foreign))
    }

    /// The users that `other` lacks or has in another version, and perhaps some that are equal. If
    /// one snapshot was made from the other, the cost is that of the changes between them.
    pub fn users_not_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a User> {
        let users = self.users.unshared(&other.users).map(|user| &**user);
        users.filter(|&user| !other.user(user.id).is_some_and(|same| ptr::eq(same, user)))
    }

    /// As [`users_not_in`](Self::users_not_in), for groups.
    pub fn groups_not_in<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a Group> {
        let groups = self.groups.unshared(&other.groups).map(|group| &**group);
        groups.filter(|&group| !other.group(group.id).is_some_and(|same| ptr::eq(same, group)))
    }

    /// As [`users_not_in`](Self::users_not_in), for profiles as commands have left them.
    pub fn profiles_not_in<'a>(&'a self, other: &'a Self) -> Vec<&'a Arc<Profile>> {
        let mut profiles = Vec::new();
        for class in self.classes.unshared(&other.classes) {
            match other.class(class.name()) {
                Some(same) if ptr::eq(same, &**class) => {}
                Some(theirs) => profiles.extend(class.live.unshared(&theirs.live)),
                None => profiles.extend(class.profiles()),
            }
        }
        profiles.retain(|it| !other.profile(&it.key).is_some_and(|same| Arc::ptr_eq(same, it)));
        profiles
    }

    /// How many [`records`](Self::records) there are.
    pub fn record_count(&self) -> usize {
        let profiles = self.classes.values().map(|c| c.profile_count() + c.unrefreshed_count());
        let others = [self.signing_keys.len(), self.sign_offs.len(), self.foreign.len()];
        1 + self.groups.len() + self.users.len() + profiles.chain(others).sum::<usize>()
    }

    /// The grouping class of `name`, if each of the two names the other.
    pub(crate) fn grouping_class_of(&self, name: ClassName) -> Option<&Class> {
        let grouping = self.class(self.class_table.get(&name)?.grouping_class?)?;
        (grouping.descriptor()?.member_class == Some(name)).then_some(grouping)
    }

    pub(super) fn class_mut(&mut self, name: ClassName) -> &mut Class {
        let options = &self.options;
        Arc::make_mut(self.classes.get_or_insert_with(name, || {
            let mut class = Class::new(name);
            class.set_options(options);
            Arc::new(class)
        }))
    }
}
