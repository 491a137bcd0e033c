//! Edits in progress.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::civil::Date;

use super::change_list::{ChangeList, Mark};
use super::{Change, Delta, Key, Loader, ProfileEdit, Record, Snapshot, Unrefreshed};
use crate::{
    Attributes, ClassName, ClassOptions, Connection, Group, GroupAuthority, Id, Options, Profile,
    ProfileKey, User,
};

/// A private copy of a snapshot, with the list of changes made to it.
///
/// It keeps RACLIST's promise, that an image changes only at REFRESH. It checks nothing else: whether
/// a change is sensible or authorized is its caller's business.
#[derive(Clone, Debug)]
pub struct Draft {
    pub(super) loader: Loader,
    changes: ChangeList,
}

/// A point that a [`Draft`] can go back to.
#[derive(Debug)]
pub struct Savepoint {
    loader: Loader,
    changes: Mark,
}

impl Draft {
    /// Starts from `base`, which is not affected.
    pub fn new(base: &Snapshot) -> Self {
        Self { loader: Loader::new(base.clone()), changes: ChangeList::default() }
    }

    /// The database with the changes so far.
    pub fn snapshot(&self) -> &Snapshot {
        &self.loader.snapshot
    }

    /// The changes so far. A record that is put again takes the place of its earlier version, so the
    /// list need not grow with an edit: use [`edit_count`](Self::edit_count) to notice one.
    pub fn changes(&self) -> &[Change] {
        self.changes.as_slice()
    }

    /// How many times a record has been put or deleted.
    pub fn edit_count(&self) -> usize {
        self.changes.write_count()
    }

    /// The changes that were made after [`edit_count`](Self::edit_count) gave `count`.
    pub fn changes_since(&self, count: usize) -> impl Iterator<Item = &Change> {
        self.changes.written_since(count)
    }

    /// The new snapshot, numbered `revision`, and the changes that lead to it.
    pub fn finish(self, revision: u64) -> (Snapshot, Vec<Change>) {
        (self.loader.finish(revision), self.changes.into_vec())
    }

    /// Marks the present state.
    pub fn savepoint(&self) -> Savepoint {
        Savepoint { loader: self.loader.clone(), changes: self.changes.mark() }
    }

    /// Undoes everything since `savepoint`.
    pub fn roll_back(&mut self, savepoint: Savepoint) {
        self.loader = savepoint.loader;
        self.changes.roll_back(savepoint.changes, &self.loader.snapshot);
    }

    /// Adds what a new database starts with: group SYS1, and IBMUSER, who is PROTECTED.
    pub fn initialize(&mut self, today: Date) {
        let mut user = User::new(Id::IBMUSER, Id::IBMUSER, today);
        user.attributes = Attributes::SPECIAL | Attributes::AUDITOR;
        user.default_group = Some(Id::SYS1);
        let connection = Connection::new(Id::SYS1, Id::IBMUSER, today);
        user.connections.push(Connection { authority: GroupAuthority::Join, ..connection });
        self.set_options(Options::default());
        self.put_group(Group::new(Id::SYS1, None, Id::IBMUSER, today));
        self.put_user(user);
    }

    /// Adds or replaces a user.
    pub fn put_user(&mut self, user: User) {
        self.apply([Change::Put(Record::User(Arc::new(user)))]);
    }

    /// Adds or replaces a group.
    pub fn put_group(&mut self, group: Group) {
        self.apply([Change::Put(Record::Group(Arc::new(group)))]);
    }

    /// Adds or replaces a profile. In a RACLISTed class it counts from the next REFRESH.
    pub fn put_profile(&mut self, profile: Profile) {
        self.apply([Change::Put(Record::Profile(Arc::new(profile.compacted())))]);
    }

    /// Changes a profile at a cost that follows the edit, not the length of its lists. It returns
    /// `false`, and changes nothing, if there is no such profile or a position is out of range.
    #[must_use]
    pub fn edit_profile(&mut self, edit: ProfileEdit) -> bool {
        let Some(old) = self.snapshot().profile(&edit.fields.key).cloned() else { return false };
        let delta = Delta::of_edit(&old, edit);
        let new = self.snapshot().spares.apply(Record::Profile(old), vec![delta]);
        new.map(|new| self.apply([Change::Put(new)])).is_some()
    }

    /// The positions of the members of `profile` that have one of these names.
    pub fn find_members(&self, profile: &Arc<Profile>, names: &BTreeSet<String>) -> Vec<usize> {
        if names.is_empty() || self.snapshot().spares.lacks_members(profile, names) {
            return Vec::new();
        }
        let members = profile.details().members.iter().enumerate();
        members.filter(|(_, member)| names.contains(&member.name)).map(|(at, _)| at).collect()
    }

    /// Removes a record. The deletion of a profile, too, waits for a REFRESH.
    pub fn delete(&mut self, key: Key) {
        self.apply([Change::Delete(key)]);
    }

    /// Replaces the options. A class that loses its image has nothing left to refresh.
    pub fn set_options(&mut self, mut options: Options) {
        options.classes.retain(|_, class| *class != ClassOptions::default());
        super::revised_classes::settle(&mut options);
        self.apply([Change::Put(Record::Options(Arc::new(options)))]);
    }

    /// Changes the options of `class`, and of every class that shares its POSIT.
    pub fn change_class_options(&mut self, class: ClassName, change: impl Fn(&mut ClassOptions)) {
        let mut options = self.snapshot().options().clone();
        for name in self.snapshot().classes_sharing_posit(class) {
            change(options.classes.entry(name).or_default());
        }
        self.set_options(options);
    }

    /// SETROPTS RACLIST(class) REFRESH, for every class that shares its POSIT.
    pub fn refresh(&mut self, class: ClassName) {
        self.forget_unrefreshed(&self.snapshot().classes_sharing_posit(class));
    }

    /// Makes any changes. Images are brought up to date once, so prefer this for many at a time.
    pub fn apply(&mut self, changes: impl IntoIterator<Item = Change>) {
        let before = (self.snapshot().options.clone(), self.snapshot().class_table.clone());
        for change in changes {
            match &change {
                Change::Put(Record::Profile(profile)) => self.remember(&profile.key),
                Change::Delete(Key::Profile(key)) => self.remember(key),
                _ => {}
            }
            self.record(change);
        }
        self.loader.settle();

        let (options, table) = (&self.snapshot().options, &self.snapshot().class_table);
        let new_options = !Arc::ptr_eq(&before.0, options);
        let new_table = !Arc::ptr_eq(&before.1, table);
        if new_table {
            let moved = table.iter().filter(|(name, class)| {
                before.1.get(name).is_none_or(|old| old.posit != class.posit)
            });
            self.inherit_options(&moved.map(|(&name, _)| name).collect());
        }
        if new_options || new_table {
            let all = self.snapshot().classes().into_iter().map(|class| class.name());
            self.forget_unrefreshed(&all.filter(|&name| !self.is_imaged(name)).collect::<Vec<_>>());
        }
    }

    fn record(&mut self, change: Change) {
        self.loader.apply(change.clone());
        self.changes.push(change);
    }

    fn is_imaged(&self, class: ClassName) -> bool {
        let snapshot = self.snapshot();
        snapshot.class(snapshot.refreshed_by(class)).is_some_and(|class| class.image.is_some())
    }

    /// Keeps the version that an image shows of a profile that is about to change.
    fn remember(&mut self, key: &ProfileKey) {
        let known = |class: &super::Class| class.unrefreshed.contains_key(key);
        if self.is_imaged(key.class) && !self.snapshot().class(key.class).is_some_and(known) {
            let was = self.snapshot().profile(key).cloned();
            self.record(Change::Put(Record::Unrefreshed(Unrefreshed { key: key.clone(), was })));
        }
    }

    fn forget_unrefreshed(&mut self, classes: &[ClassName]) {
        let classes = classes.iter().filter_map(|&name| self.snapshot().class(name));
        let keys: Vec<_> = classes.flat_map(|class| class.unrefreshed.keys().cloned()).collect();
        if !keys.is_empty() {
            self.apply(keys.into_iter().map(|key| Change::Delete(Key::Unrefreshed(key))));
        }
    }

    /// Gives classes that have just got their POSIT the options of a class that already had it.
    fn inherit_options(&mut self, moved: &BTreeSet<ClassName>) {
        let mut options = self.snapshot().options().clone();
        for &name in moved {
            let family = self.snapshot().classes_sharing_posit(name);
            if let Some(&elder) = family.iter().find(|other| !moved.contains(other)) {
                options.classes.insert(name, options.class(elder));
            }
        }
        if options != *self.snapshot().options() {
            self.set_options(options);
        }
    }
}
