//! The profiles' part of a sync.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use racf_core::{Change, ClassName, Id, Key, Profile, Record, Snapshot};

use super::compare::{Action, Versions};
use super::digest;
use super::report::SyncReport;
use super::table::{Entries, Table};
use crate::Unload;
use crate::apply::with_session_key;

/// What a sync does to the profiles.
#[derive(Default)]
pub(super) struct Plan {
    pub(super) changes: Vec<Change>,
    /// The table for the next sync.
    pub(super) entries: Entries,
    /// The profiles that never came from the mainframe.
    pub(super) local: Vec<Arc<Profile>>,
    /// The file's version of the profiles that were changed here.
    pub(super) changed_here: Vec<Arc<Profile>>,
}

/// Class SAFD guards this server, so the mainframe never changes it.
pub(super) fn of_mainframe(unload: &Unload) -> impl Iterator<Item = &Arc<Profile>> {
    unload.profiles.iter().filter(|profile| profile.key.class != ClassName::SAFD)
}

pub(super) fn plan(
    unload: &Unload,
    database: &Snapshot,
    (last, has_last_file): (&Table, bool),
    local_ids: &HashSet<Id>,
    report: &mut SyncReport,
) -> Plan {
    let entries = Entries::with_capacity(unload.profiles.len());
    let (mut plan, mut matched) = (Plan { entries, ..Plan::default() }, BTreeMap::new());
    let mut decide = |key, old: Option<&Arc<Profile>>, new: Option<(&Arc<Profile>, u64)>| {
        let here = old.map(|old| digest::profile(old));
        let own = old.and_then(|old| without_local_permits(old, new.map(|it| &**it.0), local_ids));
        let here_without_local = own.map(|own| digest::profile(&own)).or(here);
        let versions =
            Versions { last: last.get(key), file: new.map(|it| it.1), here, here_without_local };
        let (action, drift) = versions.decide(has_last_file);
        if here.is_some() && here != versions.last {
            plan.changed_here.extend(new.map(|(new, _)| new.clone()));
        }
        let key = &old.or(new.map(|it| it.0))?.key;
        drift.into_iter().for_each(|cause| report.add_drift(cause, key.class, key));
        let counts = &mut report.profiles;
        let (count, change) = match (action, old, new) {
            (Action::Keep, ..) => return None,
            (_, _, None) => (&mut counts.deleted, Change::Delete(Key::Profile(key.clone()))),
            (_, None, Some((new, _))) => (&mut counts.added, put(new.clone())),
            (_, Some(old), Some((new, _))) => {
                let mut new = with_session_key(new, database);
                if action == Action::Merge {
                    add_local_permits(old, Arc::make_mut(&mut new), local_ids);
                }
                (&mut counts.changed, put(new))
            }
        };
        *count += 1;
        Some(change)
    };

    for new in of_mainframe(unload) {
        let (key, hash) = (digest::profile_key(&new.key), digest::profile(new));
        plan.entries.insert(key, hash);
        let old = database.profile(&new.key);
        *matched.entry(new.key.class).or_insert(0) += usize::from(old.is_some());
        if old != Some(new) {
            plan.changes.extend(decide(key, old, Some((new, hash))));
        }
    }
    for class in database.classes() {
        if matched.get(&class.name()) == Some(&class.profile_count()) {
            continue;
        }
        let keyed = class.profiles().map(|old| (digest::profile_key(&old.key), old));
        let mut absent: Vec<_> = keyed.filter(|(key, _)| !plan.entries.contains_key(key)).collect();
        absent.sort_unstable_by_key(|(_, old)| &old.key);
        for (key, old) in absent {
            match last.get(key) {
                Some(_) => plan.changes.extend(decide(key, Some(old), None)),
                None => plan.local.push(old.clone()),
            }
        }
    }
    plan
}

pub(super) fn put(profile: Arc<Profile>) -> Change {
    Change::Put(Record::Profile(profile))
}

/// The IDs that either access list of `profile` names.
pub(super) fn permitted_ids(profile: &Profile) -> impl Iterator<Item = Id> {
    let standard = profile.access_list.entries().iter().map(|&(id, _)| id);
    standard.chain(profile.details().conditional.iter().map(|entry| entry.id))
}

/// The IDs of this side that `old` names and the file's version does not.
fn locally_permitted(old: &Profile, new: Option<&Profile>, local_ids: &HashSet<Id>) -> HashSet<Id> {
    let mut ids: HashSet<_> = permitted_ids(old).filter(|id| local_ids.contains(id)).collect();
    for id in new.into_iter().flat_map(permitted_ids) {
        ids.remove(&id);
    }
    ids
}

fn without_local_permits(
    old: &Profile,
    new: Option<&Profile>,
    local_ids: &HashSet<Id>,
) -> Option<Profile> {
    let ids = Some(locally_permitted(old, new, local_ids)).filter(|ids| !ids.is_empty())?;
    let mut profile = old.clone();
    let others = old.access_list.entries().iter().filter(|(id, _)| !ids.contains(id));
    profile.access_list = others.copied().collect::<Vec<_>>().into();
    profile.details_mut().conditional.retain(|entry| !ids.contains(&entry.id));
    Some(profile)
}

fn add_local_permits(old: &Profile, new: &mut Profile, local_ids: &HashSet<Id>) {
    let ids = locally_permitted(old, Some(new), local_ids);
    for &(id, access) in old.access_list.entries().iter().filter(|(id, _)| ids.contains(id)) {
        new.access_list.set(id, access);
    }
    for entry in old.details().conditional.iter().filter(|entry| ids.contains(&entry.id)) {
        new.details_mut().conditional.push(entry.clone());
    }
}
