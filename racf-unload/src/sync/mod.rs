//! Keeps a database in step with a mainframe, from one unload to the next.
//!
//! Each user, group, profile and option has three versions: in the last file, in this file, and in
//! the database. What only one side changed takes that side's version. Where both did, the
//! mainframe's wins. Of the last file only hashes are stored.

mod age;
mod compare;
pub(crate) mod digest;
mod groups;
mod imported;
mod profiles;
mod refusals;
mod report;
mod revokes;
mod table;
mod users;

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use racf_core::{Change, ClassName, Draft, Id, Key, Profile, Record, Snapshot};

pub use age::last_sync;
pub(crate) use imported::{Imported, ImportedIds};
pub use report::{Counts, Drift, DriftCause, SyncReport};

use self::age::Newest;
use self::refusals::Share;
use self::revokes::Revokes;
use self::table::{Name, Table};
use self::users::Effect;
use crate::apply::{apply_profiles, class_of, is_built_in};
use crate::error::{ImportError, Result};
use crate::report::{Concern, Report};
use crate::site::Setting;
use crate::users::{remove_mappings, warn_of_reuse};
use crate::{Unload, activate};

/// The class under which drift in an option is reported.
const SETROPTS: ClassName = ClassName::literal("SETROPTS");

/// How a sync is made.
#[derive(Clone, Copy, Debug)]
pub struct SyncOptions {
    /// Go on in spite of [refusals](SyncReport::refusals).
    pub force: bool,
    /// The day, which decides the revoke and resume dates that have been reached.
    pub today: Date,
    /// The time of the sync.
    pub now: Timestamp,
    /// When the file was written, if that is known.
    pub written: Option<Timestamp>,
}

/// A sync that has applied everything but its users. See [`Unload::start_sync`].
#[derive(Clone, Debug)]
pub struct PartialSync {
    options: SyncOptions,
    /// The database against which the users were planned.
    base: Snapshot,
    last_ids: Arc<Table>,
    /// The users and groups that never came from the mainframe.
    local_ids: HashSet<Id>,
    users: BTreeMap<Id, users::Plan>,
    groups: groups::Plan,
    findings: Report,
    report: SyncReport,
}

impl Unload {
    /// Works out the whole difference, and applies all of it but the users and the deletion of
    /// groups. So a server can do this on a copy of its database while sign-ons and revokes go on.
    /// A file that is refused changes nothing, here or in [`finish_sync`](Self::finish_sync).
    pub fn start_sync(&self, draft: &mut Draft, options: SyncOptions) -> Result<PartialSync> {
        let base = draft.snapshot().clone();
        let mut sync = PartialSync::plan_ids(self, &base, options)?;
        let last_profiles = Table::load(&base, Name::Profiles)?;
        let has_last_file = !(sync.last_ids.entries.is_empty() && last_profiles.entries.is_empty());
        let last = (&last_profiles, has_last_file);
        let plan = profiles::plan(self, &base, last, &sync.local_ids, &mut sync.report);
        let mut bookkeeping = last_profiles.changes_to(&plan.entries);

        let (last_newest, last_sync) =
            (Table::load(&base, Name::Newest)?, Table::load(&base, Name::LastSync)?);
        let newest = Newest::of(self, &last_newest, options.today);
        let differs = !bookkeeping.is_empty() || sync.ids_differ();
        let older = newest.sign_of_age((&last_newest, &last_sync), options.written, differs);
        bookkeeping.extend(last_newest.changes_to(&newest.entries));
        let refusals = [
            refusals::cut_short(self, &base, &plan, &sync.local_ids),
            older.map(|sign| format!("the file is older than the last one: {sign}")),
            refusals::too_many_deletions(sync.deletions(plan.local.len())),
        ];
        sync.report.refusals = refusals.into_iter().flatten().collect();
        sync.report.local = sync.local_ids.len() + plan.local.len();
        if sync.is_refused() {
            return Ok(sync);
        }

        sync.warn_of_local_state(self, has_last_file);
        if newest.ends_before(&last_newest) {
            sync.report.warnings.push(
                "the last file's latest users, groups or profiles are not in this one, and it has \
                 nothing later; check that it is not an older file"
                    .into(),
            );
        }
        let touched = plan.changes.iter().filter_map(class_of).collect();
        let changes = (std::mem::take(&mut sync.groups.additions).into_iter())
            .chain(plan.changes)
            .chain(self.foreign_changes(&base))
            .chain(bookkeeping);
        apply_profiles(draft, changes.collect(), &touched);
        sync.warn_of_local_permits(draft.snapshot(), &plan.local, &plan.changed_here);
        sync.set_options(self, draft)?;
        activate::review(draft.snapshot(), self, &mut sync.findings);
        Ok(sync)
    }

    /// Applies the users, to a draft that has been through [`start_sync`](Self::start_sync). Its
    /// users may have changed since, and only those are compared again. After an error the draft
    /// must be dropped.
    pub fn finish_sync(&self, draft: &mut Draft, mut sync: PartialSync) -> Result<SyncReport> {
        if sync.is_refused() {
            let SyncReport { records, refusals, .. } = sync.report;
            return Ok(SyncReport { records, refusals, ..SyncReport::default() });
        }
        let (base, now) = (sync.base.clone(), draft.snapshot().clone());
        let changed = now.users_not_in(&base).chain(base.users_not_in(&now));
        for id in changed.map(|user| user.id).collect::<BTreeSet<_>>() {
            if sync.users.contains_key(&id) {
                sync.plan_user(self, &now, id);
            }
        }
        sync.apply_users(self, draft);
        let PartialSync { options, last_ids, users, mut groups, findings, mut report, .. } = sync;
        groups.delete(draft, &last_ids, &mut report);
        let database = draft.snapshot();
        if let Some(both) = database.groups().find(|group| database.user(group.id).is_some()) {
            return Err(ImportError::UserAndGroup(both.id));
        }

        groups.entries.extend(users.into_values().flat_map(|plan| plan.entries));
        draft.apply(last_ids.changes_to(&groups.entries));
        draft.apply(age::record(draft.snapshot(), options, !draft.changes().is_empty())?);
        report.drift.sort();
        report.add_findings(&findings);
        Ok(report)
    }

    fn foreign_changes(&self, database: &Snapshot) -> Vec<Change> {
        let here: BTreeSet<_> = database.foreign_records().cloned().collect();
        let gone =
            here.difference(&self.foreign).map(|it| Change::Delete(Key::Foreign(it.clone())));
        let new = self.foreign.difference(&here).map(|it| Change::Put(Record::Foreign(it.clone())));
        gone.chain(new).collect()
    }
}

impl PartialSync {
    fn plan_ids(unload: &Unload, base: &Snapshot, options: SyncOptions) -> Result<Self> {
        let last_ids = Table::load(base, Name::Ids)?;
        let users = base.users().filter(|user| !unload.users.contains_key(&user.id));
        let groups = base.groups().filter(|group| !unload.groups.contains_key(&group.id));
        let is_local = |id: Id, key| !is_built_in(id) && last_ids.get(key).is_none();
        let (local_users, gone): (Vec<_>, Vec<_>) =
            users.map(|user| user.id).partition(|&id| is_local(id, digest::user_key(id)));
        let local_groups = groups.map(|it| it.id).filter(|&id| is_local(id, digest::group_key(id)));

        let mut report = SyncReport { records: unload.report.records, ..SyncReport::default() };
        let mut sync = Self {
            options,
            base: base.clone(),
            local_ids: local_groups.chain(local_users).collect(),
            users: BTreeMap::new(),
            groups: groups::plan(unload, base, &last_ids, &mut report),
            last_ids: Arc::new(last_ids),
            findings: unload.report.clone(),
            report,
        };
        let gone = gone.into_iter().filter(|&id| !is_built_in(id));
        gone.chain(unload.users.keys().copied()).for_each(|id| sync.plan_user(unload, base, id));
        Ok(sync)
    }

    fn plan_user(&mut self, unload: &Unload, database: &Snapshot, id: Id) {
        let versions = (database.user(id), unload.users.get(&id).map(|user| &**user));
        let revokes = Revokes { last: &self.last_ids, today: self.options.today };
        self.users.insert(id, users::plan(id, versions, revokes, &self.local_ids));
    }

    fn is_refused(&self) -> bool {
        !self.report.refusals.is_empty() && !self.options.force
    }

    /// Whether the file's users and groups are other than those of the last.
    fn ids_differ(&self) -> bool {
        let mut entries = self.groups.entries.clone();
        entries.extend(self.users.values().flat_map(|plan| plan.entries.iter().copied()));
        entries != self.last_ids.entries
    }

    fn deletions(&self, local_profiles: usize) -> [Share; 3] {
        let base = &self.base;
        let local_users = self.local_ids.iter().filter(|&&id| base.user(id).is_some()).count();
        let local_groups = self.local_ids.len() - local_users;
        let profiles: usize = base.classes().iter().map(|class| class.profile_count()).sum();
        let users = self.users.values().filter(|plan| plan.effect == Effect::Delete).count();
        [
            Share { deleted: users, of: base.user_count() - local_users },
            Share { deleted: self.groups.gone.len(), of: base.group_count() - local_groups },
            Share { deleted: self.report.profiles.deleted, of: profiles - local_profiles },
        ]
    }

    fn warn_of_local_state(&mut self, unload: &Unload, has_last_file: bool) {
        if !has_last_file && self.report.local > 0 {
            self.report.warnings.push(format!(
                "no earlier import or sync is on record, so the {} users, groups and profiles that \
                 the file lacks count as defined here, and no sync will delete them",
                self.report.local
            ));
        }
        if unload.class_lines.contains_key(&ClassName::SAFD) {
            self.report.notes.push("The file's profiles in class SAFD are left out.".into());
        }
    }

    /// Warns of each permit that was given here to an ID whose holder this sync deletes or replaces.
    /// `changed_here` has the file's version of the mainframe's profiles that were changed here.
    fn warn_of_local_permits(
        &mut self,
        after: &Snapshot,
        local: &[Arc<Profile>],
        changed_here: &[Arc<Profile>],
    ) {
        let ends = |id: &Id| {
            self.groups.gone.contains_key(id)
                || self.users.get(id).is_some_and(|it| it.ends_holder())
        };
        let changed =
            changed_here.iter().filter_map(|it| Some((after.profile(&it.key)?, Some(it))));
        for (profile, in_file) in local.iter().map(|profile| (profile, None)).chain(changed) {
            let mut ids: BTreeSet<_> = profiles::permitted_ids(profile).filter(ends).collect();
            for id in in_file.into_iter().flat_map(|it| profiles::permitted_ids(it)) {
                ids.remove(&id);
            }
            let how = if in_file.is_some() { "changed" } else { "defined" };
            for id in ids {
                let (class, name) = (profile.key.class, profile.key.name.escape_debug());
                let text = format_args!(
                    "{class} {name} was {how} here and still permits {id}, which the mainframe has \
                     deleted or given to another holder; whoever has that name gets the access"
                );
                self.findings.warnings.add(Concern::ReusedId, None, text);
            }
        }
    }

    fn set_options(&mut self, unload: &Unload, draft: &mut Draft) -> Result<()> {
        let last = Table::load(&self.base, Name::Options)?;
        let (mut entries, report, base) = (last.entries.clone(), &mut self.report, &self.base);
        let in_file: BTreeSet<_> =
            unload.class_lines.keys().map(|&it| base.refreshed_by(it)).collect();
        let is_used_only_here = |class| {
            !in_file.contains(&class) && base.class(class).is_some_and(|it| it.profile_count() > 0)
        };
        let mut choose = |Setting { name, class, here, stated }| {
            let key = digest::option_key(&name);
            entries.insert(key, stated);
            let drift = match last.get(key) {
                _ if here == stated => return false,
                Some(last) if last == stated => Some(DriftCause::ChangedHere),
                Some(last) => (last != here).then_some(DriftCause::ChangedOnBothSides),
                None if stated == 0 && class.is_some_and(is_used_only_here) => {
                    Some(DriftCause::ChangedHere)
                }
                None => None,
            };
            drift.into_iter().for_each(|cause| report.add_drift(cause, SETROPTS, &name));
            let is_set = drift.is_none_or(DriftCause::mainframe_won);
            report.options += usize::from(is_set);
            is_set
        };
        unload.site.apply(draft, self.options.today, &mut choose, &mut self.findings);
        draft.apply(last.changes_to(&entries));
        Ok(())
    }

    fn apply_users(&mut self, unload: &Unload, draft: &mut Draft) {
        let (report, warnings) = (&mut self.report, &mut self.findings.warnings);
        for (&id, plan) in &self.users {
            match plan.effect {
                Effect::None => {}
                Effect::Add => report.users.added += 1,
                Effect::Change | Effect::Reuse => report.users.changed += 1,
                Effect::Delete => report.users.deleted += 1,
            }
            if let (Effect::Reuse, Some(new)) = (plan.effect, &plan.new) {
                draft
                    .snapshot()
                    .user(id)
                    .into_iter()
                    .for_each(|old| warn_of_reuse(old, new, warnings));
            }
            for &(cause, group) in &plan.drift {
                let name = group.map_or(id.to_string(), |group| format!("{id} in group {group}"));
                report.add_drift(cause, ClassName::USER, name);
            }
        }
        draft.apply(self.users.iter().flat_map(|(&id, plan)| plan.changes(id)));
        let ended = self.users.iter().filter(|(_, plan)| plan.ends_holder()).map(|(&id, _)| id);
        remove_mappings(unload, draft, &ended.collect(), warnings);
    }
}
