//! The users' part of a sync.

use std::collections::HashSet;
use std::sync::Arc;

use racf_core::{Change, Connection, Id, Key, Record, User};

use super::compare::{Action, Versions};
use super::digest;
use super::report::DriftCause;
use super::revokes::{self, Revokes};
use crate::users::{is_known, is_reused};

/// The low bit of a user's entry says that it is PROTECTED on the mainframe.
const PROTECTED: u64 = 1;

/// What a sync does to one user.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    pub(super) effect: Effect,
    /// The user to store. It may differ only in its last access, which is no change of policy.
    pub(super) new: Option<Arc<User>>,
    /// Its entries in the table for the next sync.
    pub(super) entries: Vec<(u64, u64)>,
    /// Each with the group, if it is about a connection.
    pub(super) drift: Vec<(DriftCause, Option<Id>)>,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub(super) enum Effect {
    #[default]
    None,
    Add,
    Change,
    /// The ID belongs to another person.
    Reuse,
    Delete,
}

impl Plan {
    pub(super) fn ends_holder(&self) -> bool {
        matches!(self.effect, Effect::Reuse | Effect::Delete)
    }

    /// As after DELUSER, the deletion is what ends the old holder's tokens.
    pub(super) fn changes(&self, id: Id) -> impl Iterator<Item = Change> + use<> {
        let deletion = self.ends_holder().then_some(Change::Delete(Key::User(id)));
        deletion.into_iter().chain(self.new.clone().map(|new| Change::Put(Record::User(new))))
    }
}

/// The value that is stored for a user of the file.
pub(super) fn entry_of(user: &User) -> u64 {
    policy_of(user) | u64::from(user.is_protected())
}

fn policy_of(user: &User) -> u64 {
    digest::user(user) & !PROTECTED
}

pub(super) fn plan(
    id: Id,
    (old, file): (Option<&User>, Option<&User>),
    revokes: Revokes<'_>,
    local_ids: &HashSet<Id>,
) -> Plan {
    let (key, stored) = (digest::user_key(id), file.map(entry_of));
    let last = revokes.last.get(key);
    let is_local = |to: &Connection| {
        local_ids.contains(&to.group) && file.is_none_or(|file| file.connection(to.group).is_none())
    };
    let here = old.map(policy_of);
    let own = old.filter(|old| old.connections.iter().any(is_local)).map(|old| {
        let mut own = old.clone();
        own.connections.retain(|to| !is_local(to));
        policy_of(&own)
    });
    let versions = Versions {
        last: last.map(|last| last & !PROTECTED),
        file: stored.map(|stored| stored & !PROTECTED),
        here,
        here_without_local: own.or(here),
    };
    let (action, drift) = versions.decide(!revokes.last.entries.is_empty());
    let mut plan = Plan {
        entries: stored.map(|stored| (key, stored)).into_iter().collect(),
        drift: drift.map(|cause| (cause, None)).into_iter().collect(),
        ..Plan::default()
    };
    let (mut new, file) = match (action, old, file) {
        (Action::Delete, ..) => return Plan { effect: Effect::Delete, ..plan },
        (Action::Keep, Some(old), Some(file)) => (old.clone(), file),
        (Action::Take | Action::Merge, _, Some(file)) => (file.clone(), file),
        _ => return plan,
    };
    plan.effect = match old {
        None => Effect::Add,
        Some(old) if is_reused(old, &new) => Effect::Reuse,
        Some(_) if action == Action::Keep => Effect::None,
        Some(_) => Effect::Change,
    };
    if let Some(old) = old.filter(|_| plan.effect != Effect::Reuse) {
        if action == Action::Merge {
            new.connections.extend(old.connections.iter().filter(|to| is_local(to)).cloned());
        }
        let was_protected = last.map(|last| last & PROTECTED != 0);
        keep_credentials(old, file, was_protected, &mut new);
        // Without this, INACTIVE would revoke someone who signs on only at the mainframe.
        new.last_access = old.last_access.max(file.last_access);
    }
    merge_revokes((old, file), revokes, &mut new, &mut plan);
    let is_same = |old: &User| *old == User { last_access: old.last_access, ..new.clone() };
    if plan.effect == Effect::None && !old.is_some_and(is_same) {
        plan.effect = Effect::Change;
    }
    plan.new = (old != Some(&new)).then(|| Arc::new(new));
    plan
}

/// Passwords and phrases are this side's. The mainframe decides only when a user becomes PROTECTED
/// there, or stops being so.
fn keep_credentials(old: &User, file: &User, was_protected: Option<bool>, new: &mut User) {
    let has_secret = is_known(&old.password) || is_known(&old.phrase);
    let follows_file = match was_protected {
        Some(was) => was != file.is_protected() && (file.is_protected() || !has_secret),
        None => !has_secret && old.is_protected() != file.is_protected(),
    };
    let source = if follows_file { file } else { old };
    (new.password, new.phrase) = (source.password.clone(), source.phrase.clone());
    new.failures = source.failures;
}

fn merge_revokes(
    (old, file): (Option<&User>, &User),
    revokes: Revokes<'_>,
    new: &mut User,
    plan: &mut Plan,
) {
    let connections = new.connections.iter_mut().map(|to| (Some(to.group), &mut to.revocation));
    for (group, revocation) in [(None, &mut new.revocation)].into_iter().chain(connections) {
        if group.is_some_and(|group| file.connection(group).is_none()) {
            continue;
        }
        let (here, there) = (revokes::of(old, group), revokes::of(Some(file), group));
        let merged = revokes.merge((file.id, group), here, there);
        *revocation = merged.revocation;
        plan.entries.extend(merged.entry);
        plan.drift.extend(merged.drift.map(|cause| (cause, group)));
    }
}
