//! Makes a parsed unload part of a database.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;
use racf_core::{
    Change, ClassName, Draft, Group, Id, Key, Profile, ProfileKey, Record, Snapshot, User,
};

use super::error::{ImportError, Result};
use super::report::{Concern, Removal, Report};
use super::sync::{Imported, ImportedIds};
use super::{CutShort, Site, activate, cut_short, users};

/// What becomes of the policy that a database already holds.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Mode {
    /// The database must hold nothing but IBMUSER and SYS1.
    New,
    /// It is kept. A user, group or profile of the unload replaces the one of the same name.
    Merge,
    /// It is deleted. SETROPTS options, signing keys, the classes defined in CDT, IBMUSER and SYS1 stay.
    Replace,
}

/// How an unload is applied.
#[derive(Clone, Copy, Debug)]
pub struct ImportOptions {
    /// What becomes of the policy that the database holds.
    pub mode: Mode,
    /// Activate and RACLIST the classes that have profiles in the unload.
    pub activate: bool,
    /// Replace even if the file shows signs of being cut short.
    pub force: bool,
    /// Let the file resume users and connections that are revoked in the database.
    pub resume: bool,
    /// The day of the import. It decides which revoke and resume dates have been reached.
    pub today: Date,
}

/// An import that has applied everything but its users. See [`Unload::start`].
#[derive(Clone, Debug)]
pub struct PartialImport {
    options: ImportOptions,
    report: Report,
    ids: Option<Arc<ImportedIds>>,
}

/// The content of an unload, checked and ready to apply. The default is empty.
#[derive(Debug, Default)]
pub struct Unload {
    pub(super) groups: BTreeMap<Id, Arc<Group>>,
    pub(super) users: BTreeMap<Id, Arc<User>>,
    /// In key order.
    pub(super) profiles: Vec<Arc<Profile>>,
    pub(super) foreign: BTreeSet<Arc<str>>,
    /// The users whom a group's record lists and the file does not define.
    pub(super) absent_members: BTreeSet<Id>,
    /// The first line that gives each ID access or membership, and the first of each class.
    pub(super) id_lines: HashMap<Id, u64>,
    pub(super) class_lines: BTreeMap<ClassName, u64>,
    pub(super) report: Report,
    /// The file is made of lines, and its last has no line end.
    pub(super) ends_inside_line: bool,
    pub(super) site: Site,
}

impl Unload {
    /// Adds the site's options and classes, which are then applied with it.
    pub fn with_site(self, site: Site) -> Self {
        Self { site, ..self }
    }

    /// Adds the unload to `draft`, which an error leaves as it was. This is [`start`](Self::start)
    /// and [`finish`](Self::finish) in one step. It resumes nobody, only reports the signs of a
    /// file that was cut short, and records nothing for a later sync.
    pub fn apply(&self, draft: &mut Draft, mode: Mode, activate: bool) -> Result<Report> {
        let today = TimeZone::UTC.to_datetime(Timestamp::now()).date();
        let options = ImportOptions { mode, activate, force: true, resume: false, today };
        let partial = self.load(draft, options, None)?;
        self.finish(draft, partial)
    }

    /// Applies the groups and profiles, which is most of the work, and changes no user. So a server
    /// can do this on a copy of its database while sign-ons and revokes go on.
    ///
    /// Every RACLISTed class that the import touches is refreshed. What is loaded is recorded as
    /// the mainframe's, for a later sync.
    pub fn start(&self, draft: &mut Draft, options: ImportOptions) -> Result<PartialImport> {
        let imported = Imported::of(self, draft.snapshot(), options)?;
        self.load(draft, options, Some(imported))
    }

    fn load(
        &self,
        draft: &mut Draft,
        options: ImportOptions,
        mut imported: Option<Imported>,
    ) -> Result<PartialImport> {
        let before = draft.snapshot().clone();
        if options.mode == Mode::New && !is_new(&before) {
            return Err(ImportError::NotNew);
        }
        self.check_names(&before, options.mode)?;
        let mut report = self.report.clone();

        let mut changes = Vec::new();
        if options.mode == Mode::Replace {
            changes = self.removals(&before, &mut report);
            report.cut_short = cut_short::signs(self, &before);
            if !report.cut_short.is_empty() && !options.force {
                list_removed_users(&users::absent(self, &before), &mut report);
                return Err(ImportError::CutShort(Box::new(CutShort::of(&report))));
            }
        }
        changes.extend(self.additions(&before));
        let touched = changes.iter().filter_map(class_of).chain(self.class_lines.keys().copied());
        let touched: BTreeSet<_> = touched.collect();

        apply_profiles(draft, changes, &touched);
        let mut set_every_option = |setting| {
            imported.iter_mut().for_each(|imported| imported.add_option(&setting));
            true
        };
        self.site.apply(draft, options.today, &mut set_every_option, &mut report);
        if options.activate {
            report.activated = activate::classes(draft, self, &mut report.warnings);
        }
        activate::review(draft.snapshot(), self, &mut report);
        Ok(PartialImport { options, report, ids: imported.map(|imported| imported.store(draft)) })
    }

    /// Applies the users, to a draft that has been through [`start`](Self::start). Its users may
    /// have changed since. After an error the draft must be dropped.
    ///
    /// A user keeps its password, its sign-on state and any revoke that it has in the database. One
    /// with another creation date is deleted and defined anew.
    pub fn finish(&self, draft: &mut Draft, partial: PartialImport) -> Result<Report> {
        let PartialImport { options, mut report, ids } = partial;
        self.check_names(draft.snapshot(), options.mode)?;
        if let Some(ids) = ids {
            ids.store(self, draft, options);
        }
        if options.mode == Mode::Replace {
            let absent = users::absent(self, draft.snapshot());
            list_removed_users(&absent, &mut report);
            users::remove(self, draft, &absent);
        }
        users::add(self, draft, options, &mut report);
        self.report_undefined_ids(draft.snapshot(), &mut report);
        Ok(report)
    }

    fn check_names(&self, database: &Snapshot, mode: Mode) -> Result<()> {
        let stays = |id: Id| mode != Mode::Replace || is_built_in(id);
        let is_group = |id: &&Id| {
            self.groups.contains_key(id) || stays(**id) && database.group(**id).is_some()
        };
        let is_user = |id: &&Id| stays(**id) && database.user(**id).is_some();
        match self.users.keys().find(is_group).or_else(|| self.groups.keys().find(is_user)) {
            Some(&id) => Err(ImportError::UserAndGroup(id)),
            None => Ok(()),
        }
    }

    pub(super) fn has_profile(&self, key: &ProfileKey) -> bool {
        self.profiles.binary_search_by(|profile| profile.key.cmp(key)).is_ok()
    }

    /// The deletions of a replace, other than those of users.
    ///
    /// A class that is defined in CDT stays. An unload lacks a site's static classes, and without
    /// its definition a class would protect nothing.
    fn removals(&self, database: &Snapshot, report: &mut Report) -> Vec<Change> {
        let goes = |key: &Key| match key {
            Key::Group(id) => *id != Id::SYS1 && !self.groups.contains_key(id),
            Key::Profile(key) => !self.has_profile(key),
            Key::Foreign(text) => !self.foreign.contains(text) && !key.is_of_sync(),
            _ => false,
        };
        let mut keys: Vec<_> = database.records().map(|record| record.key()).filter(goes).collect();
        keys.sort_unstable();
        keys.retain(|key| match key {
            Key::Profile(key) if key.class == ClassName::CDT => {
                report.kept_classes.push(key.name.to_string());
                false
            }
            _ => true,
        });
        let removals = keys.iter().filter_map(|key| match key {
            Key::Group(id) => Some(Removal::Group(*id)),
            Key::Profile(key) => Some(Removal::Profile(key.clone())),
            _ => None,
        });
        report.removed = removals.clone().count();
        report.removals = removals.take(Removal::LIMIT).collect();
        if keys.iter().any(|key| matches!(key, Key::Profile(key) if key.class == ClassName::SAFD)) {
            let text = format_args!("profiles of class SAFD were removed; callers may be refused");
            report.warnings.add(Concern::NotEnforced, None, text);
        }
        keys.into_iter().map(Change::Delete).collect()
    }

    /// What is already there is left out, so a second import costs only what changed.
    fn additions(&self, database: &Snapshot) -> impl Iterator<Item = Change> {
        let groups =
            self.groups.values().filter(|new| database.group(new.id) != Some(new)).cloned();
        let profiles = self.profiles.iter().map(|new| with_session_key(new, database));
        let profiles = profiles.filter(|new| database.profile(&new.key) != Some(new));
        groups
            .map(Record::Group)
            .chain(profiles.map(Record::Profile))
            .chain(self.foreign.iter().cloned().map(Record::Foreign))
            .map(Change::Put)
    }

    fn report_undefined_ids(&self, database: &Snapshot, report: &mut Report) {
        let ids =
            self.id_lines.iter().filter(|&(&id, _)| id != Id::EVERYONE && !database.is_defined(id));
        for (line, id) in ids.map(|(&id, &line)| (line, id)).collect::<BTreeSet<_>>() {
            let text =
                format_args!("{id} is not defined; whoever gets that name gets what names it");
            report.warnings.add(Concern::UndefinedId, Some(line), text);
        }
    }
}

fn list_removed_users(users: &[Id], report: &mut Report) {
    report.removed += users.len();
    report.removals.splice(..0, users.iter().copied().map(Removal::User));
    report.removals.truncate(Removal::LIMIT);
}

pub(super) fn is_built_in(id: Id) -> bool {
    [Id::IBMUSER, Id::SYS1].contains(&id)
}

fn is_new(database: &Snapshot) -> bool {
    database.records().all(|record| match record.key() {
        Key::User(id) | Key::Group(id) => is_built_in(id),
        Key::Profile(_) => false,
        key @ Key::Foreign(_) => key.is_of_sync(),
        _ => true,
    })
}

pub(super) fn class_of(change: &Change) -> Option<ClassName> {
    match change {
        Change::Put(Record::Profile(profile)) => Some(profile.key.class),
        Change::Delete(Key::Profile(key)) => Some(key.class),
        _ => None,
    }
}

/// Applies `changes` and refreshes `classes`. CDT goes first, since it says what the others are.
pub(super) fn apply_profiles(
    draft: &mut Draft,
    changes: Vec<Change>,
    classes: &BTreeSet<ClassName>,
) {
    let (table, rest): (Vec<_>, Vec<_>) =
        changes.into_iter().partition(|change| class_of(change) == Some(ClassName::CDT));
    if classes.contains(&ClassName::CDT) {
        draft.apply(table);
        draft.refresh(ClassName::CDT);
    }
    apply_refreshed(draft, rest, classes);
}

/// Applies `changes` and refreshes `classes`. Their images are dropped meanwhile, or the draft
/// would record the old version of every profile only to forget it again.
fn apply_refreshed(draft: &mut Draft, changes: Vec<Change>, classes: &BTreeSet<ClassName>) {
    let options = draft.snapshot().options().clone();
    let mut without_images = options.clone();
    let families = classes.iter().flat_map(|&class| draft.snapshot().classes_sharing_posit(class));
    for class in families.chain(classes.iter().copied()).filter(|&class| class != ClassName::CDT) {
        if let Some(class) = without_images.classes.get_mut(&class) {
            (class.raclist, class.listed_by_request) = (false, false);
        }
    }
    if without_images == options {
        draft.apply(changes);
    } else {
        draft.set_options(without_images);
        draft.apply(changes);
        draft.set_options(options);
    }
}

pub(super) fn with_session_key(new: &Arc<Profile>, database: &Snapshot) -> Arc<Profile> {
    let mut new = new.clone();
    if new.details().session.is_some()
        && let Some(old) = database.profile(&new.key).and_then(|old| old.details().session.as_ref())
        && old.key.is_some()
        && let Some(session) = &mut Arc::make_mut(&mut new).details_mut().session
    {
        (session.key, session.key_date) = (old.key.clone(), old.key_date);
    }
    new
}
