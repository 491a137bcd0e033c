//! Builds a snapshot from records, and keeps its indexes and images in step with them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::spares::Spares;
use super::{Change, Class, Delta, Key, Map, Record, Snapshot, Unrefreshed};
use crate::class_table::{self, is_redefinable};
use crate::{ClassName, Id, Options, Profile, ProfileKey, User};

/// Applies changes to a snapshot, in any order, and brings images up to date once at the end.
#[derive(Clone, Debug)]
pub struct Loader {
    pub(super) snapshot: Snapshot,
    stale_images: BTreeSet<ClassName>,
    stale_options: bool,
    /// Profiles whose changes now count, each as an image still shows it.
    refreshed: BTreeMap<ProfileKey, Option<Arc<Profile>>>,
}

impl Loader {
    /// Starts from `base`.
    pub fn new(base: Snapshot) -> Self {
        Self {
            snapshot: base,
            stale_images: BTreeSet::new(),
            stale_options: false,
            refreshed: BTreeMap::new(),
        }
    }

    /// Starts from no records at all, to load a whole database.
    pub fn from_nothing() -> Self {
        let mut loader = Self::new(Snapshot {
            revision: 0,
            options: Arc::default(),
            users: Map::default(),
            groups: Map::default(),
            classes: Map::default(),
            class_table: Arc::default(),
            unix_users: Map::default(),
            signing_keys: Map::default(),
            sign_offs: Map::default(),
            foreign: Map::default(),
            spares: Spares::default(),
            reads: None,
        });
        loader.stale_images.insert(ClassName::CDT);
        loader
    }

    /// Applies one change.
    pub fn apply(&mut self, change: Change) {
        let snapshot = &mut self.snapshot;
        match change {
            Change::Put(Record::Options(options)) => self.set_options(options),
            Change::Delete(Key::Options) => self.set_options(Arc::default()),
            Change::Put(Record::User(user)) => self.set_user(user.id, Some(user)),
            Change::Delete(Key::User(id)) => self.set_user(id, None),
            Change::Put(Record::Group(group)) => drop(snapshot.groups.set(group.id, Some(group))),
            Change::Delete(Key::Group(id)) => drop(snapshot.groups.set(id, None)),
            Change::Put(Record::Profile(new)) => self.set_profile(&new.key.clone(), Some(new)),
            Change::Delete(Key::Profile(key)) => self.set_profile(&key, None),
            Change::Put(Record::Unrefreshed(Unrefreshed { key, was })) => {
                snapshot.class_mut(key.class).unrefreshed.set(key, Some(was));
            }
            Change::Delete(Key::Unrefreshed(key)) => {
                let was = snapshot.class_mut(key.class).unrefreshed.set(key.clone(), None);
                if let Some(was) = was {
                    // After several refreshes of one profile, an image still shows the first version.
                    self.refreshed.entry(key).or_insert(was);
                }
            }
            Change::Put(Record::SigningKey(key)) => {
                snapshot.signing_keys.set(key.id.clone(), Some(key));
            }
            Change::Delete(Key::SigningKey(id)) => drop(snapshot.signing_keys.set(id, None)),
            Change::Put(Record::SignOff(ended)) => {
                snapshot.sign_offs.set(ended.token_id, Some(ended.expires));
            }
            Change::Delete(Key::SignOff(id)) => drop(snapshot.sign_offs.set(id, None)),
            Change::Put(Record::Foreign(text)) => drop(snapshot.foreign.set(text, Some(()))),
            Change::Delete(Key::Foreign(text)) => drop(snapshot.foreign.set(text, None)),
        }
    }

    /// Applies `deltas` to the record that has `key`, and says whether they fit. If they do not, the
    /// record is lost and the loader must be dropped.
    #[must_use]
    pub fn patch(&mut self, key: &Key, deltas: Vec<Delta>) -> bool {
        let Some(old) = self.record(key) else { return false };
        // While the snapshot holds the record, it cannot be changed in place.
        self.apply(Change::Delete(key.clone()));
        let new = self.snapshot.spares.apply(old, deltas);
        new.map(|new| self.apply(Change::Put(new))).is_some()
    }

    /// The record that has `key`, after the changes so far.
    pub fn record(&self, key: &Key) -> Option<Record> {
        self.snapshot.record(key)
    }

    /// The snapshot with every change applied, numbered `revision`.
    pub fn finish(mut self, revision: u64) -> Snapshot {
        self.settle();
        Snapshot { revision, reads: None, ..self.snapshot }
    }

    fn set_options(&mut self, options: Arc<Options>) {
        self.snapshot.options = options;
        self.stale_options = true;
    }

    fn set_user(&mut self, id: Id, user: Option<Arc<User>>) {
        let uid = user.as_ref().and_then(|user| user.unix_uid());
        let before = self.snapshot.users.set(id, user).and_then(|user| user.unix_uid());
        for changed in [before, uid].into_iter().flatten().filter(|_| before != uid) {
            let mut ids = self.snapshot.users_with_uid(changed).to_vec();
            ids.retain(|&other| other != id);
            ids.extend((Some(changed) == uid).then_some(id));
            self.snapshot.unix_users.set(changed, Some(ids).filter(|ids| !ids.is_empty()));
        }
    }

    fn set_profile(&mut self, key: &ProfileKey, profile: Option<Arc<Profile>>) {
        if key.class == ClassName::GLOBAL
            && let Ok(class) = key.name.parse()
        {
            self.snapshot.class_mut(class).set_global_table(profile.as_deref());
        }
        let class = self.snapshot.class_mut(key.class);
        class.live.set(key, profile);
        // Where the old version is on record, the image goes on showing it. A profile that has
        // just been refreshed gets into the image without a rebuild.
        if !class.unrefreshed.contains_key(key) && !self.refreshed.contains_key(key) {
            self.stale_images.insert(key.class);
        }
    }

    /// Brings class options, the class table and images into line with the records.
    pub(super) fn settle(&mut self) {
        let mut refreshed = BTreeMap::<_, Vec<_>>::new();
        for (key, was) in std::mem::take(&mut self.refreshed) {
            refreshed.entry(key.class).or_default().push(Unrefreshed { key, was });
        }
        for (class, profiles) in refreshed {
            self.settle_profiles(class, profiles);
        }
        if std::mem::take(&mut self.stale_options) {
            self.settle_options();
        }
        if self.stale_images.remove(&ClassName::CDT) {
            self.settle_image(ClassName::CDT);
            self.settle_class_table();
        }
        let stale = std::mem::take(&mut self.stale_images);
        let members = stale.iter().map(|&name| self.snapshot.refreshed_by(name));
        for name in members.chain(stale.iter().copied()).collect::<BTreeSet<_>>() {
            self.settle_image(name);
        }
    }

    /// Puts one class's changes into the images, so that a REFRESH costs as much as has changed.
    fn settle_profiles(&mut self, name: ClassName, profiles: Vec<Unrefreshed>) {
        if name == ClassName::CDT {
            self.stale_images.insert(ClassName::CDT);
        }
        let members = self.snapshot.refreshed_by(name);
        let groups = self.snapshot.grouping_class_of(members).is_some_and(|it| it.name() == name);
        let class = self.snapshot.class_mut(name);
        class.update_image(profiles.iter().map(|profile| &profile.key));
        if groups {
            let change = |Unrefreshed { key, was }| (was, class.refreshed_profile(&key).cloned());
            let changes: Vec<_> = profiles.into_iter().map(change).collect();
            self.snapshot.class_mut(members).regroup(&changes);
        }
    }

    fn settle_options(&mut self) {
        let system = self.snapshot.options.clone();
        for (&name, before) in self.snapshot.classes.clone().iter() {
            if before.is_in_step_with(&system) {
                continue;
            }
            let after = self.snapshot.class_mut(name);
            after.set_options(&system);
            if before.options().has_image() != after.options().has_image() {
                self.stale_images.insert(name);
            }
        }
    }

    fn settle_class_table(&mut self) {
        let mut table = class_table::SUPPLIED.clone();
        let mut redefined = BTreeSet::new();
        let dynamic = self.snapshot.class(ClassName::CDT).and_then(|cdt| cdt.image.as_ref());
        for profile in dynamic.iter().flat_map(|image| image.iter()) {
            if let (Ok(name), Some(info)) =
                (profile.key.name.parse(), &profile.details().class_info)
                && is_redefinable(name)
            {
                table.insert(name, info.clone());
                redefined.insert(name);
            }
        }
        let before = std::mem::replace(&mut self.snapshot.class_table, Arc::new(table.clone()));
        for &name in before.keys().chain(table.keys()) {
            if before.get(&name) != table.get(&name) {
                self.snapshot.class_mut(name).descriptor = table.get(&name).cloned();
                self.stale_images.insert(name);
                self.stale_images.extend(before.get(&name).and_then(|class| class.member_class));
            }
            let dynamic = redefined.contains(&name);
            if self.snapshot.classes.get(&name).is_some_and(|class| class.dynamic != dynamic) {
                self.snapshot.class_mut(name).dynamic = dynamic;
            }
        }
        self.settle_options();
    }

    fn settle_image(&mut self, name: ClassName) {
        let has_or_needs_image =
            |class: &Class| class.image.is_some() || class.options().has_image();
        if self.snapshot.class(name).is_some_and(has_or_needs_image) {
            let groups = self.snapshot.grouping_class_of(name).map(Class::as_refreshed);
            self.snapshot.class_mut(name).rebuild_image(groups.as_ref());
        }
    }
}
