//! The groups' part of a sync.

use std::collections::{BTreeMap, BTreeSet};

use racf_core::{Change, ClassName, Draft, Id, Key, Record, Snapshot};

use super::compare::{Action, Versions};
use super::digest;
use super::report::{DriftCause, SyncReport};
use super::table::{Entries, Table};
use crate::Unload;

/// What a sync does to the groups.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) additions: Vec<Change>,
    /// The groups that the mainframe has deleted.
    pub(super) gone: BTreeMap<Id, Option<DriftCause>>,
    /// The groups' entries in the table for the next sync.
    pub(super) entries: Entries,
}

pub(super) fn plan(
    unload: &Unload,
    database: &Snapshot,
    last: &Table,
    report: &mut SyncReport,
) -> Plan {
    let mut plan = Plan::default();
    let here = database.groups().map(|group| group.id).filter(|&id| id != Id::SYS1);
    for id in here.chain(unload.groups.keys().copied()).collect::<BTreeSet<_>>() {
        let (key, new) = (digest::group_key(id), unload.groups.get(&id));
        let (file, here) =
            (new.map(|new| digest::group(new)), database.group(id).map(digest::group));
        plan.entries.extend(file.map(|file| (key, file)));
        let versions = Versions { last: last.get(key), file, here, here_without_local: here };
        let (action, drift) = match versions.decide(!last.entries.is_empty()) {
            // The mainframe may connect a user to it at any time.
            (_, Some(DriftCause::DeletedHere)) => (Action::Take, Some(DriftCause::Restored)),
            decided => decided,
        };
        if action == Action::Delete {
            plan.gone.insert(id, drift);
            continue;
        }
        drift.into_iter().for_each(|cause| report.add_drift(cause, ClassName::GROUP, id));
        if let Some(new) = new.filter(|_| action != Action::Keep) {
            let counts = &mut report.groups;
            *(if here.is_some() { &mut counts.changed } else { &mut counts.added }) += 1;
            plan.additions.push(Change::Put(Record::Group(new.clone())));
        }
    }
    plan
}

impl Plan {
    /// Deletes the groups that are gone, once the users are in `draft`. A group that still has a
    /// member or a subgroup stays, and the first sync after it is empty deletes it.
    pub(super) fn delete(&mut self, draft: &mut Draft, last: &Table, report: &mut SyncReport) {
        if self.gone.is_empty() {
            return;
        }
        let database = draft.snapshot();
        let members = database.users().flat_map(|user| &user.connections).map(|to| to.group);
        let staying = database.groups().filter(|group| !self.gone.contains_key(&group.id));
        let used = members.chain(staying.filter_map(|group| group.superior));
        let mut needed: Vec<_> = used.filter(|id| self.gone.contains_key(id)).collect();
        while let Some(id) = needed.pop() {
            if self.gone.remove(&id).is_some() {
                let key = digest::group_key(id);
                self.entries.extend(last.get(key).map(|hash| (key, hash)));
                report.add_drift(DriftCause::StillInUse, ClassName::GROUP, id);
                needed.extend(database.group(id).and_then(|group| group.superior));
            }
        }
        for (&id, drift) in &self.gone {
            drift.iter().for_each(|&cause| report.add_drift(cause, ClassName::GROUP, id));
        }
        report.groups.deleted = self.gone.len();
        draft.apply(self.gone.keys().map(|&id| Change::Delete(Key::Group(id))));
    }
}
