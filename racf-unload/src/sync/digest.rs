//! Short hashes of names and of policy. They are stored, so a change here needs a new format.

use std::borrow::Cow;

use racf_core::{Extras, Group, Id, Profile, ProfileKey, Revocation, User};
use serde::Serialize;

/// Parts of the names of unload columns that count use, or describe a password on z/OS.
const STATISTICS: [&str; 8] =
    ["_CNT", "_LAST", "_GEN", "HIST_CT", "ENV_EXISTS", "_ALG", "_SEQN", "SLS_FAIL"];

pub(crate) fn of(value: &impl Serialize) -> u64 {
    let mut bytes = Vec::with_capacity(512);
    // Writing these types to memory cannot fail.
    rmp_serde::encode::write_named(&mut bytes, value).ok();
    let hash = blake3::hash(&bytes);
    hash.as_bytes().first_chunk().map_or(0, |first| u64::from_le_bytes(*first))
}

pub(super) fn profile_key(key: &ProfileKey) -> u64 {
    of(&(key.class, &key.name, key.generic, key.volume))
}

pub(super) fn user_key(id: Id) -> u64 {
    of(&("user", id))
}

pub(super) fn group_key(id: Id) -> u64 {
    of(&("group", id))
}

/// The key of a user's own revoke, or of that of its connection to `group`.
pub(super) fn revoke_key(user: Id, group: Option<Id>) -> u64 {
    of(&("revoke", user, group))
}

pub(super) fn option_key(name: &str) -> u64 {
    of(&name)
}

pub(super) fn group(group: &Group) -> u64 {
    of(group)
}

/// It leaves out statistics, and a session key, which is never in an unload.
pub(super) fn profile(profile: &Profile) -> u64 {
    let mut policy = Cow::Borrowed(profile);
    let details = profile.details();
    if details.session.is_some() || !details.extras.columns.is_empty() {
        let details = policy.to_mut().details_mut();
        remove_statistics(&mut details.extras);
        if let Some(session) = &mut details.session {
            (session.key, session.key_date) = (None, None);
        }
    }
    let Profile { owner, created, uacc, access_list, warning, audit, global_audit, .. } = &*policy;
    of(&(owner, created, uacc, access_list, warning, audit, global_audit, policy.details()))
}

/// It leaves out statistics, passwords and revokes, which a sync treats one by one.
pub(super) fn user(user: &User) -> u64 {
    let mut extras = user.extras.clone();
    remove_statistics(&mut extras);
    let mut connections = user.connections.clone();
    connections.sort_by_key(|connection| connection.group);
    connections.iter_mut().for_each(|connection| connection.revocation = Revocation::default());
    let User { name, owner, created, default_group, attributes, class_authority, .. } = user;
    let User { interval, window, classification, data, .. } = user;
    let identity = (name, owner, created, default_group, attributes, class_authority);
    of(&(identity, interval, window, classification, data, connections, extras))
}

fn remove_statistics(extras: &mut Extras) {
    extras.columns.retain(|key, _| {
        let column = key.split('(').next().unwrap_or(key);
        !STATISTICS.iter().any(|part| column.contains(part))
    });
}
