//! CONNECT and REMOVE.

use std::collections::BTreeMap;
use std::io;

use racf_core::{ClassName, Connection, Id, ProfileKey, User};

use super::fields;
use super::script::{Script, changed};
use super::users::{Existing, usable_default_group};
use crate::export::command::Command;
use crate::export::identities::GROUP_LEVEL;
use crate::export::roster::can_spell;

fn by_group(user: &User) -> BTreeMap<Id, &Connection> {
    user.connections.iter().map(|connection| (connection.group, connection)).collect()
}

/// Makes the new connections, and alters those that differ.
pub(super) fn connect(script: &mut Script<'_>, users: &[Existing<'_>]) -> io::Result<()> {
    for Existing { old, new } in users {
        let held = by_group(old);
        for (group, wanted) in by_group(new) {
            let held = held.get(&group).copied();
            if held != Some(wanted) {
                connect_one(script, new.id, held, wanted)?;
            }
        }
    }
    Ok(())
}

fn connect_one(
    script: &mut Script<'_>,
    user: Id,
    held: Option<&Connection>,
    new: &Connection,
) -> io::Result<()> {
    let (group, blank) = (new.group, Connection::new(new.group, new.owner, new.created));
    let old = held.unwrap_or(&blank);
    let command = Command::new(format_args!("CONNECT {user} GROUP({group})"));
    let owner = changed(held.map(|held| held.owner), Some(new.owner)).flatten();
    let command = script
        .refer(command, "OWNER", owner)?
        .maybe("AUTHORITY", changed(old.authority, new.authority))
        .maybe("UACC", changed(old.uacc, new.uacc));
    let command =
        fields::attributes(command, old.attributes & GROUP_LEVEL, new.attributes & GROUP_LEVEL);
    let [command, dates] =
        fields::revocation(command, script.today, old.revocation, new.revocation);
    let wanted =
        [(held.is_none() || command.has_operands(), command), (dates.has_operands(), dates)];
    for (_, command) in wanted.into_iter().filter(|&(wanted, _)| wanted) {
        if script.is_group(group) {
            script.command(command)?;
        } else {
            script.leave_out(format_args!("group {group} is not defined"), command)?;
        }
    }
    Ok(())
}

/// Removes the connections that go, of the users that stay.
pub(super) fn remove(script: &mut Script<'_>, users: &[Existing<'_>]) -> io::Result<()> {
    // For each user and group, the group's data set profiles that the user goes on owning.
    let mut removals = BTreeMap::<(Id, Id), Vec<&ProfileKey>>::new();
    for Existing { old, new } in users {
        let (kept, default) = (by_group(new), usable_default_group(script, new));
        for group in by_group(old).into_keys().filter(|group| !kept.contains_key(group)) {
            if can_spell(group) && default.or(old.default_group) != Some(group) {
                removals.insert((new.id, group), Vec::new());
            } else {
                let what = format_args!("the removal of {} from {group}", new.id);
                script.leave_out("REMOVE would refuse it", what)?;
            }
        }
    }
    let data_sets = script.after.class(ClassName::DATASET).filter(|_| !removals.is_empty());
    for profile in data_sets.into_iter().flat_map(|class| class.profiles()) {
        let group = profile.key.qualifier_id().filter(|&group| script.is_group(group));
        let owner = script.other_owners.get(&profile.key).copied().unwrap_or(Some(profile.owner));
        let owned = owner.zip(group).and_then(|pair| removals.get_mut(&pair));
        owned.into_iter().for_each(|owned| owned.push(&profile.key));
    }

    for ((user, group), mut owned) in removals {
        // REMOVE insists on another owner for those profiles, so they are given back afterwards.
        let command = Command::new(format_args!("REMOVE {user} GROUP({group})"));
        script.command(command.maybe("OWNER", (!owned.is_empty()).then_some(group)))?;
        owned.sort_unstable();
        for key in owned {
            script.command(Command::alter(key).with("OWNER", user))?;
        }
    }
    Ok(())
}
