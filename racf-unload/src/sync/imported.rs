//! Records what an import loads, so that a later sync knows what came from the mainframe.

use std::sync::Arc;

use racf_core::{Change, Draft, Snapshot};

use super::age::Newest;
use super::revokes::{self, Revokes};
use super::table::{Entries, Name, Table};
use super::{digest, profiles, users};
use crate::error::Result;
use crate::site::Setting;
use crate::{ImportOptions, Mode, Unload};

/// The tables that an import adds to.
pub(crate) struct Imported {
    changes: Vec<Change>,
    last_options: Table,
    options: Entries,
    ids: Arc<ImportedIds>,
}

/// The part that waits until the users are applied.
#[derive(Debug)]
pub(crate) struct ImportedIds {
    last: Table,
    entries: Entries,
}

impl Imported {
    pub(crate) fn of(unload: &Unload, database: &Snapshot, options: ImportOptions) -> Result<Self> {
        let [last_profiles, last, last_options, last_newest] =
            [Name::Profiles, Name::Ids, Name::Options, Name::Newest]
                .map(|name| Table::load(database, name));
        let (last_profiles, last, last_options) = (last_profiles?, last?, last_options?);
        let kept = |table: &Table| match options.mode {
            Mode::Merge => table.entries.clone(),
            Mode::New | Mode::Replace => Entries::new(),
        };

        let mut profiles = kept(&last_profiles);
        let loaded = profiles::of_mainframe(unload);
        profiles.extend(loaded.map(|it| (digest::profile_key(&it.key), digest::profile(it))));
        let mut changes = last_profiles.changes_to(&profiles);
        if unload.report.records > 0 {
            let last = last_newest?;
            changes.extend(last.changes_to(&Newest::of(unload, &last, options.today).entries));
        }

        let mut entries = kept(&last);
        let (users, groups) = (unload.users.values(), unload.groups.values());
        entries.extend(users.map(|it| (digest::user_key(it.id), users::entry_of(it))));
        entries.extend(groups.map(|it| (digest::group_key(it.id), digest::group(it))));
        for user in unload.users.values().filter(|_| options.mode == Mode::Merge) {
            for (group, _) in revokes::all_of(user) {
                entries.remove(&digest::revoke_key(user.id, group));
            }
        }
        let ids = Arc::new(ImportedIds { last, entries });
        Ok(Self { changes, options: last_options.entries.clone(), last_options, ids })
    }

    pub(crate) fn add_option(&mut self, setting: &Setting) {
        self.options.insert(digest::option_key(&setting.name), setting.stated);
    }

    pub(crate) fn store(self, draft: &mut Draft) -> Arc<ImportedIds> {
        draft.apply(self.changes.into_iter().chain(self.last_options.changes_to(&self.options)));
        self.ids
    }
}

impl ImportedIds {
    /// Call this before the users are applied, while a revoke that was made here can still be told.
    pub(crate) fn store(&self, unload: &Unload, draft: &mut Draft, options: ImportOptions) {
        let (mut entries, database) = (self.entries.clone(), draft.snapshot());
        let known = Revokes { last: &self.last, today: options.today };
        for user in unload.users.values() {
            let old = database.user(user.id).filter(|_| !options.resume);
            for (group, file) in revokes::all_of(user) {
                let merged = known.merge((user.id, group), revokes::of(old, group), file);
                // An import lifts no revoke, so one that came from an earlier file is still that.
                let earlier = || {
                    let key = digest::revoke_key(user.id, group);
                    Some((key, self.last.get(key)?))
                };
                let stays = revokes::of(old, group) != file;
                entries.extend(merged.entry.or_else(|| stays.then(earlier).flatten()));
            }
        }
        draft.apply(self.last.changes_to(&entries));
    }
}
