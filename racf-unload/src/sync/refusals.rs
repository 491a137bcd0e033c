//! Why a file is not taken without `force`.

use std::collections::HashSet;

use racf_core::{Change, ClassName, Draft, Id, Key, Snapshot};

use super::profiles;
use crate::{Unload, cut_short};

/// Deleting this many users, or groups, is also judged against their own number. Otherwise a site
/// with a million profiles could lose every user unnoticed.
const MANY_IDS: usize = 50;
/// This many profiles missing from the very end of a file are a sign that it was cut there.
const MANY_LAST_PROFILES: usize = 50;

/// What a sync would delete of one kind, and how many of that kind came from the mainframe.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub(super) deleted: usize,
    pub(super) of: usize,
}

pub(super) fn too_many_deletions([users, groups, profiles]: [Share; 3]) -> Option<String> {
    let all = Share {
        deleted: users.deleted + groups.deleted + profiles.deleted,
        of: users.of + groups.of + profiles.of,
    };
    let shares = [
        (all, 0, "users, groups and profiles"),
        (users, MANY_IDS, "users"),
        (groups, MANY_IDS, "groups"),
    ];
    shares.into_iter().find_map(|(Share { deleted, of }, least, kind)| {
        (deleted >= least && deleted * 10 > of).then(|| {
            format!(
                "the file would delete {deleted} of the {of} {kind} that came from the mainframe, \
                 which is more than a tenth"
            )
        })
    })
}

pub(super) fn cut_short(
    unload: &Unload,
    database: &Snapshot,
    plan: &profiles::Plan,
    local_ids: &HashSet<Id>,
) -> Option<String> {
    // What was defined or permitted here is missing from every file.
    let mut of_mainframe = Draft::new(database);
    let ids = local_ids.iter().flat_map(|&id| [Key::User(id), Key::Group(id)]);
    let local = ids.chain(plan.local.iter().map(|profile| Key::Profile(profile.key.clone())));
    let unchanged = plan.changed_here.iter().cloned().map(profiles::put);
    of_mainframe.apply(local.map(Change::Delete).chain(unchanged));

    let mut signs = cut_short::signs(unload, of_mainframe.snapshot());
    if signs.is_empty() {
        signs.extend(missing_end(unload, &plan.changes));
    }
    (!signs.is_empty()).then(|| format!("the file seems to be cut short: {}", signs.join("; ")))
}

fn missing_end(unload: &Unload, changes: &[Change]) -> Option<String> {
    let deleted = changes.iter().filter_map(|change| match change {
        Change::Delete(Key::Profile(key)) => Some(key),
        _ => None,
    });
    if unload.ends_inside_line && deleted.clone().next().is_some() {
        return Some("it ends inside a line, and lacks profiles that the last file had".into());
    }
    let is_general = |class| class != ClassName::DATASET;
    let last = &unload.profiles.iter().rfind(|profile| is_general(profile.key.class))?.key;
    let later = deleted.filter(|key| is_general(key.class) && *key > last).count();
    (later >= MANY_LAST_PROFILES).then(|| {
        let name = last.name.escape_debug();
        format!("it ends at {} {name}, and lacks the {later} profiles after that", last.class)
    })
}
