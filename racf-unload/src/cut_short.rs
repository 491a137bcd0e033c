//! Looks for signs that a file has lost its end. An unload has no end marker, and a replace with
//! half a file would delete the other half of the policy.

use std::fmt;

use racf_core::{ClassName, Id, Profile, Snapshot};

use super::{Removal, Report, Unload};

/// Classes that are usually filled in safd, so that a whole unload may lack them.
const LOCAL_CLASSES: [ClassName; 3] = [ClassName::CDT, ClassName::IDIDMAP, ClassName::SAFD];
/// This many classes must be missing from the end of a file to count as a sign.
const MISSING_CLASSES: usize = 3;
/// How many bytes of names the refusal lists. It must fit in the message of a gRPC status.
const LISTED_BYTES: usize = 400;

/// Why a replace is refused, and what it would have removed.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct CutShort {
    signs: Vec<String>,
    removed: usize,
    first_removals: Vec<String>,
}

impl CutShort {
    /// The refusal for a report that has [signs](Report::cut_short).
    pub fn of(report: &Report) -> Self {
        let name = |it: &Removal| format!("{} {}", it.class(), it.name().escape_debug());
        let mut bytes = 0;
        let first_removals = report.removals.iter().map(name).take_while(|name| {
            bytes += name.len() + ", ".len();
            bytes <= LISTED_BYTES
        });
        let first_removals = first_removals.collect();
        Self { signs: report.cut_short.clone(), removed: report.removed, first_removals }
    }
}

impl fmt::Display for CutShort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the file seems to be cut short: {}. Nothing is changed without --force. A replace \
             would remove {} users, groups and profiles",
            self.signs.join("; "),
            self.removed
        )?;
        if !self.first_removals.is_empty() {
            write!(f, ": {}", self.first_removals.join(", "))?;
        }
        match self.removed - self.first_removals.len() {
            0 => Ok(()),
            more => write!(f, " and {more} more, which --dry-run lists"),
        }
    }
}

/// A phrase for each sign that `unload` is only part of a file.
pub(super) fn signs(unload: &Unload, database: &Snapshot) -> Vec<String> {
    let members = unload.absent_members.first().map(|first| {
        let count = unload.absent_members.len();
        format!("its groups list {count} member(s) whom it lacks, such as {first}")
    });
    let kinds = missing_kinds(unload, database);
    let kinds = (!kinds.is_empty()).then(|| format!("it has no {}", kinds.join(", no ")));
    [members, kinds, missing_last_classes(unload, database)].into_iter().flatten().collect()
}

/// The kinds of record that the database has and the file lacks altogether.
fn missing_kinds(unload: &Unload, database: &Snapshot) -> Vec<&'static str> {
    let mut missing = Vec::new();
    if unload.groups.is_empty() && database.groups().any(|group| group.id != Id::SYS1) {
        missing.push("groups");
    }
    let mut users = database.users().filter(|user| user.id != Id::IBMUSER);
    if unload.users.is_empty() && users.next().is_some() {
        missing.push("users");
    }
    let is_connected = |id: &Id| database.user(*id).is_some_and(|it| !it.connections.is_empty());
    if unload.report.connections == 0 && unload.users.keys().any(is_connected) {
        missing.push("connections");
    }
    for (data_sets, profiles, permits) in [
        (true, "data set profiles", "data set permits"),
        (false, "general resource profiles", "general resource permits"),
    ] {
        let is_of_kind = |class: ClassName| (class == ClassName::DATASET) == data_sets;
        let mut in_file = unload.profiles.iter().filter(|profile| is_of_kind(profile.key.class));
        if in_file.clone().next().is_none() {
            missing.extend(classes_in_use(database).any(is_of_kind).then_some(profiles));
        } else if !in_file.clone().any(|profile| has_permits(profile))
            && in_file.any(|new| database.profile(&new.key).is_some_and(|old| has_permits(old)))
        {
            missing.push(permits);
        }
    }
    missing
}

/// General resources come last in an unload, class by class, and are most of it. A file that ends
/// among them has every user, and lacks the classes that come after its last.
fn missing_last_classes(unload: &Unload, database: &Snapshot) -> Option<String> {
    let is_general = |class: &ClassName| *class != ClassName::DATASET;
    let last = unload.class_lines.keys().copied().rfind(is_general)?;
    let later = classes_in_use(database).filter(is_general).filter(|&class| class > last).count();
    let has_every_user =
        || database.users().all(|it| it.id == Id::IBMUSER || unload.users.contains_key(&it.id));
    (later >= MISSING_CLASSES && has_every_user())
        .then(|| format!("it ends at class {last}, and lacks the {later} classes after it"))
}

fn classes_in_use(database: &Snapshot) -> impl Iterator<Item = ClassName> {
    let used = database.classes().into_iter().filter(|class| class.profile_count() > 0);
    used.map(|class| class.name()).filter(|class| !LOCAL_CLASSES.contains(class))
}

fn has_permits(profile: &Profile) -> bool {
    !profile.access_list.entries().is_empty()
}
