//! DELUSER and DELGROUP.

use std::collections::{BTreeSet, HashSet};
use std::io;

use jiff::civil::Date;
use racf_core::{ClassName, Connection, Draft, Group, Id, Key, Profile, Snapshot, User};

use super::changes::Changes;
use super::script::Script;
use crate::export::command::Command;
use crate::export::identities::groups_from_the_top;
use crate::export::roster::can_spell;

/// Deletes the users and the stand-ins, and then the groups, each before its superior.
pub(super) fn delete_ids(script: &mut Script<'_>, changes: &Changes<'_>) -> io::Result<()> {
    for id in std::mem::take(&mut script.stand_ins) {
        script.command(Command::new(format_args!("DELUSER {id}")))?;
    }
    let users: Vec<_> = changes.users.values().filter_map(|change| change.deleted()).collect();
    let mut groups = Vec::new();
    if changes.groups.values().any(|change| change.new.is_none()) {
        groups = groups_from_the_top(script.before);
        groups.retain(|group| script.after.group(group.id).is_none());
    }
    if users.is_empty() && groups.is_empty() {
        return Ok(());
    }

    let mut needed = script.needed_ids().clone();
    let users = users.into_iter().map(|user| {
        ("DELUSER", user.id, user.connections.iter().map(|it| it.group).collect::<Vec<_>>())
    });
    let groups =
        groups.into_iter().rev().map(|it| ("DELGROUP", it.id, Vec::from_iter(it.superior)));
    for (name, id, depends_on) in users.chain(groups) {
        let command = Command::new(format_args!("{name} {id}"));
        if can_spell(id) && !needed.contains(&id) {
            script.command(command)?;
        } else {
            script.leave_out(format_args!("{id} cannot be deleted"), command)?;
            needed.extend(depends_on);
        }
    }
    Ok(())
}

/// The IDs that RACF refuses to delete while the rest of `snapshot` is there.
pub(super) fn needed_ids(snapshot: &Snapshot) -> HashSet<Id> {
    let mut needed = HashSet::from([Id::IBMUSER, Id::SYS1]);
    needed.extend(snapshot.groups().filter_map(|group| group.superior));
    needed.extend(snapshot.users().flat_map(|user| &user.connections).map(|it| it.group));
    needed.extend(profiles(snapshot, ClassName::DATASET).filter_map(|it| it.key.qualifier_id()));
    let mappings = profiles(snapshot, ClassName::IDIDMAP).flat_map(|it| &it.details().identities);
    needed.extend(mappings.map(|mapping| mapping.user));
    needed
}

fn profiles(snapshot: &Snapshot, class: ClassName) -> impl Iterator<Item = &Profile> {
    snapshot.class(class).into_iter().flat_map(|class| class.profiles()).map(|it| &**it)
}

/// A name that is a user in one policy and a group in the other has to be deleted before it can be
/// added. If there are such names, this is `before` without them and without what depends on them.
pub(super) fn without_reused_ids(
    before: &Snapshot,
    after: &Snapshot,
    today: Date,
) -> Option<Snapshot> {
    let users = after.groups_not_in(before).filter_map(|group| before.user(group.id));
    let groups = after.users_not_in(before).filter_map(|user| before.group(user.id));
    let mut reused: BTreeSet<_> = users.map(|it| it.id).chain(groups.map(|it| it.id)).collect();
    reused.retain(|&id| can_spell(id) && id != Id::IBMUSER && id != Id::SYS1);
    if reused.is_empty() {
        return None;
    }

    let is_reused = |id: Option<Id>| id.is_some_and(|id| reused.contains(&id));
    let mut draft = Draft::new(before);
    for group in before.groups() {
        if reused.contains(&group.id) {
            draft.delete(Key::Group(group.id));
        } else if is_reused(group.superior) {
            let owner = if is_reused(Some(group.owner)) { Id::SYS1 } else { group.owner };
            draft.put_group(Group { superior: Some(Id::SYS1), owner, ..group.clone() });
        }
    }
    for user in before.users() {
        if reused.contains(&user.id) {
            draft.delete(Key::User(user.id));
        } else if user.connections.iter().any(|it| reused.contains(&it.group)) {
            draft.put_user(without_groups(user, &reused, today));
        }
    }
    for profile in profiles(before, ClassName::DATASET) {
        if is_reused(profile.key.qualifier_id()) {
            draft.delete(Key::Profile(profile.key.clone()));
        }
    }
    for filter in profiles(before, ClassName::IDIDMAP) {
        if filter.details().identities.iter().any(|it| reused.contains(&it.user)) {
            let mut filter = filter.clone();
            filter.details_mut().identities.retain(|it| !reused.contains(&it.user));
            draft.put_profile(filter);
            draft.refresh(ClassName::IDIDMAP);
        }
    }
    Some(draft.finish(before.revision()).0)
}

/// A user needs a default group, so one who has no other group is connected to SYS1.
fn without_groups(user: &User, groups: &BTreeSet<Id>, today: Date) -> User {
    let mut user = user.clone();
    user.connections.retain(|connection| !groups.contains(&connection.group));
    if user.connections.is_empty() {
        user.connections.push(Connection::new(Id::SYS1, Id::SYS1, today));
    }
    if user.default_group.is_some_and(|group| groups.contains(&group)) {
        user.default_group = user.connections.iter().map(|connection| connection.group).min();
    }
    user
}
