//! ADDGROUP and ALTGROUP.

use std::collections::HashSet;
use std::io;

use racf_core::{Group, Id, Snapshot};

use super::changes::ById;
use super::fields;
use super::script::{Script, changed};
use crate::export::command::Command;
use crate::export::identities::groups_from_the_top;
use crate::export::roster::can_spell;

/// One group that `after` has and that differs.
struct Placed<'a> {
    old: Option<&'a Group>,
    new: &'a Group,
    /// Its superior, if a chain of superiors leads from there to SYS1.
    superior: Option<Id>,
}

/// Each group comes after its superior. Moved in this order, no group is ever beneath itself.
fn from_the_top<'a>(after: &'a Snapshot, changes: &ById<'a, Group>) -> Vec<Placed<'a>> {
    if changes.is_empty() {
        return Vec::new();
    }
    let mut in_tree = HashSet::from([Id::SYS1]);
    let placed = groups_from_the_top(after).into_iter().filter_map(|new| {
        let superior = new.superior.filter(|id| new.id != Id::SYS1 && in_tree.contains(id));
        in_tree.extend(superior.and(Some(new.id)));
        Some(Placed { old: changes.get(&new.id)?.old, new, superior })
    });
    placed.collect()
}

/// Adds the new groups. One whose owner does not exist yet gets it from [`alter`].
pub(super) fn add<'a>(script: &mut Script<'a>, changes: &ById<'a, Group>) -> io::Result<()> {
    let placed = from_the_top(script.after, changes);
    for Placed { new, superior, .. } in placed.into_iter().filter(|it| it.old.is_none()) {
        let id = new.id;
        if !can_spell(id) || script.is_defined(id) {
            script.leave_out("ADDGROUP cannot define it", format_args!("group {id}"))?;
            continue;
        }
        let superior = superior.filter(|&superior| script.is_group(superior));
        if superior.is_none() && id != Id::SYS1 {
            script.note(format_args!("{id} is not in the group tree, and is put under SYS1"))?;
        }
        let command = Command::new(format_args!("ADDGROUP {id}"))
            .with("SUPGROUP", superior.unwrap_or(Id::SYS1))
            .maybe("OWNER", has_owner_at_once(script, new, superior).then_some(new.owner))
            .flag("UNIVERSAL", new.universal);
        let command = operands(script, command, &Group::new(id, None, id, new.created), new)?;
        script.command(command)?;
        script.added.insert(id);
    }
    Ok(())
}

/// Whether the group's owner exists by the time of its ADDGROUP.
fn has_owner_at_once(script: &Script<'_>, group: &Group, superior: Option<Id>) -> bool {
    let owner = group.owner;
    script.is_defined(owner) && (script.before.is_defined(owner) || superior == Some(owner))
}

pub(super) fn alter<'a>(script: &mut Script<'a>, changes: &ById<'a, Group>) -> io::Result<()> {
    for Placed { old, new, superior } in from_the_top(script.after, changes) {
        let id = new.id;
        let mut command = Command::new(format_args!("ALTGROUP {id}"));
        let Some(old) = old else {
            if script.added.contains(&id) && !has_owner_at_once(script, new, superior) {
                command = script.refer(command, "OWNER", Some(new.owner))?;
                script.change(command)?;
            }
            continue;
        };
        if old.superior != new.superior {
            match superior.filter(|&superior| script.is_group(superior)) {
                Some(superior) => command = command.with("SUPGROUP", superior),
                None => script.note(format_args!("{id} is not in the group tree, and stays"))?,
            }
        }
        if old.universal != new.universal {
            script.leave_out("only ADDGROUP sets it", format_args!("UNIVERSAL of group {id}"))?;
        }
        command = script.refer(command, "OWNER", changed(old.owner, new.owner))?;
        command = operands(script, command, old, new)?;
        if can_spell(id) {
            script.change(command)?;
        } else if command.has_operands() {
            script.leave_out("no command can name the group", command)?;
        }
    }
    Ok(())
}

fn operands(script: &mut Script<'_>, to: Command, old: &Group, new: &Group) -> io::Result<Command> {
    fields::kept_records(script, format_args!("group {}", new.id), &old.extras, &new.extras)?;
    let terminals = changed(old.no_terminal_uacc, new.no_terminal_uacc);
    let to = to.words(terminals.map(|no| if no { "NOTERMUACC" } else { "TERMUACC" }));
    let to = fields::text(script, to, "DATA", (&old.data, &new.data))?;
    fields::segments(script, to, &old.extras.segments, &new.extras.segments)
}
