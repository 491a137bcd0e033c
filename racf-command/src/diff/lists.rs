//! The lists of a profile: PERMIT, ADDMEM, DELMEM and RACMAP.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::io;

use racf_core::{Access, ClassName, Condition, Id, IdentityMap, Member, Profile, identity_filter};

use super::changes::Change;
use super::script::Script;
use crate::export::command::Command;
use crate::export::profiles::member;
use crate::export::roster::can_spell;

/// This keeps a command within TSO's 32,767 bytes, however long the members are.
pub(super) const MEMBERS_IN_A_COMMAND: usize = 100;

/// A PERMIT for each entry that differs. Entries are set before any is deleted, so that whoever
/// keeps access through another entry never loses it.
pub(super) fn permits(script: &mut Script<'_>, old: &Profile, new: &Profile) -> io::Result<()> {
    let (key, held, wanted) = (&new.key, entries(old), entries(new));
    let set = wanted.iter().filter(|&(entry, access)| held.get(entry) != Some(access));
    let deleted = held.keys().filter(|entry| !wanted.contains_key(entry));
    let changes = set.map(|(entry, &access)| (entry, Some(access)));
    for (&(when, id), access) in changes.chain(deleted.map(|entry| (entry, None))) {
        let permit = Command::permit(key).with("ID", id).maybe("ACCESS", access);
        let permit = when.into_iter().fold(permit.flag("DELETE", access.is_none()), Command::when);
        let needs_no_definition =
            id == Id::EVERYONE || (key.class == ClassName::FIELD && id.as_str() == "&RACUID");
        let possible = match access {
            _ if needs_no_definition => true,
            Some(_) => script.can_refer_to(id)?,
            None => can_spell(id),
        };
        if possible {
            script.command(permit)?;
        } else {
            script.leave_out(format_args!("{id} is not defined"), permit)?;
        }
    }
    Ok(())
}

fn entries(profile: &Profile) -> BTreeMap<(Option<&Condition>, Id), Access> {
    let standard = profile.access_list.entries().iter().map(|&(id, access)| ((None, id), access));
    let conditional = profile.details().conditional.iter();
    standard.chain(conditional.map(|it| ((Some(&it.when), it.id), it.access))).collect()
}

pub(super) fn members(script: &mut Script<'_>, old: &Profile, new: &Profile) -> io::Result<()> {
    let (key, held, wanted) = (&new.key, &old.details().members, &new.details().members);
    if held == wanted {
        return Ok(());
    }
    let in_order = key.class == ClassName::RACFVARS;
    let kept = if in_order { common_tail(held, wanted) } else { common_members(held, wanted) };
    let deleted: Vec<_> = held.iter().filter(|it| !kept.contains(it)).collect();
    let mut added: Vec<_> = wanted.iter().filter(|it| !kept.contains(it)).collect();
    if in_order {
        // RALTER puts each value of a variable in front of those that are there.
        added.reverse();
    }
    for (keyword, members) in [("DELMEM", deleted), ("ADDMEM", added)] {
        for some in members.chunks(MEMBERS_IN_A_COMMAND) {
            script
                .command(Command::alter(key).nested(keyword, some.iter().copied().map(member)))?;
        }
    }
    Ok(())
}

/// DELMEM and ADDMEM go by a member's name, so a member stays only if all of its name do.
fn common_members<'a>(held: &'a [Member], wanted: &'a [Member]) -> HashSet<&'a Member> {
    let [held, wanted] = [held, wanted].map(|all| all.iter().collect::<HashSet<_>>());
    let differing: HashSet<_> = held.symmetric_difference(&wanted).map(|it| &it.name).collect();
    held.iter().copied().filter(|member| !differing.contains(&member.name)).collect()
}

/// The longest end of `wanted` whose members `held` has in the same order.
fn common_tail<'a>(held: &'a [Member], wanted: &'a [Member]) -> HashSet<&'a Member> {
    let mut earlier = held.iter().rev();
    wanted.iter().rev().take_while(|&member| earlier.any(|it| it == member)).collect()
}

/// RACMAP for the profiles of IDIDMAP. Mappings are deleted first, since a label or a filter that
/// one of them has may go to another.
pub(super) fn mappings(script: &mut Script<'_>, changes: &[Change<'_, Profile>]) -> io::Result<()> {
    let held = mappings_in(changes.iter().filter_map(|change| change.old));
    let wanted = mappings_in(changes.iter().filter_map(|change| change.new));
    let mapping = |(user, label, _, registry): &Mapping<'_>| IdentityMap {
        user: *user,
        label: label.to_string(),
        registry: registry.to_string(),
    };
    let written = script.totals.commands;
    for old in held.difference(&wanted) {
        script.command(Command::unmap(&mapping(old)))?;
    }
    for new @ (user, _, filter, _) in wanted.difference(&held) {
        let command = Command::map(filter, &mapping(new));
        if script.is_defined(*user) && script.after.user(*user).is_some() {
            script.command(command)?;
        } else {
            script.leave_out(format_args!("user {user} is not defined"), command)?;
        }
    }
    if script.totals.commands > written {
        script.changed_classes.insert(ClassName::IDIDMAP);
    }
    Ok(())
}

/// The user, the label, the filter as RACMAP spells it, and the registry.
type Mapping<'a> = (Id, &'a str, String, &'a str);

fn mappings_in<'a>(profiles: impl Iterator<Item = &'a Profile>) -> BTreeSet<Mapping<'a>> {
    let of_profile =
        |profile: &'a Profile| {
            profile.details().identities.iter().map(move |it| {
                (it.user, &*it.label, identity_filter(&profile.key.name), &*it.registry)
            })
        };
    profiles.flat_map(of_profile).collect()
}
