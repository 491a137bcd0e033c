//! ADDUSER, ALTUSER and PASSWORD.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::io;

use racf_core::{Attributes, Connection, Id, User};

use super::changes::ById;
use super::fields;
use super::script::{Script, changed};
use crate::export::command::Command;
use crate::export::roster::can_spell;
use crate::export::script::{allows_no_day, any_window};

/// Stands for the issuer, who owns what is defined without OWNER. It equals no defined ID.
const ISSUER: Id = Id::EVERYONE;

/// A user that exists once the new ones are added.
pub(super) struct Existing<'a> {
    /// As `before` has it, or as ADDUSER has left it.
    pub(super) old: Cow<'a, User>,
    pub(super) new: &'a User,
}

/// Adds the new users, and returns every user that later commands may have to change.
pub(super) fn add<'a>(
    script: &mut Script<'a>,
    changes: &ById<'a, User>,
) -> io::Result<Vec<Existing<'a>>> {
    let mut existing = Vec::new();
    for (&id, change) in changes {
        let Some(new) = change.new else { continue };
        let group = new.default_group.filter(|&group| script.is_group(group));
        match (change.old, group) {
            (Some(old), _) if can_spell(id) => {
                existing.push(Existing { old: Cow::Borrowed(old), new })
            }
            // Only RACF's certificate anchors have such names, and only their certificates change.
            (Some(old), _) => kept_records(script, old, new)?,
            (None, Some(group)) if can_spell(id) && !script.is_defined(id) => {
                existing.push(Existing { old: Cow::Owned(add_user(script, new, group)?), new });
            }
            (None, _) => script.leave_out("ADDUSER cannot define it", format_args!("user {id}"))?,
        }
    }
    Ok(existing)
}

/// Writes the ADDUSER, and returns the user that it makes.
fn add_user(script: &mut Script<'_>, new: &User, group: Id) -> io::Result<User> {
    let id = new.id;
    let owner = Some(new.owner).filter(|&owner| script.is_defined(owner));
    let blank = User::new(id, owner.unwrap_or(ISSUER), new.created);
    let attributes = new.attributes - Attributes::UAUDIT;
    let command = Command::new(format_args!("ADDUSER {id}"))
        .with("DFLTGRP", group)
        .maybe("OWNER", owner)
        .flag("NOPASSWORD", true);
    let command = fields::attributes(command, blank.attributes, attributes);
    let command = shared_operands(script, command, &blank, new)?;
    script.command(command)?;
    script.added.insert(id);
    Ok(User {
        name: new.name.clone(),
        default_group: Some(group),
        attributes,
        connections: vec![Connection::new(group, blank.owner, new.created)],
        interval: Some(script.after.options().password.interval),
        window: if allows_no_day(&new.window) { blank.window } else { new.window },
        data: new.data.clone(),
        extras: new.extras.clone(),
        ..blank
    })
}

fn kept_records(script: &mut Script<'_>, old: &User, new: &User) -> io::Result<()> {
    fields::kept_records(script, format_args!("user {}", new.id), &old.extras, &new.extras)
}

/// The operands that are written on ADDUSER for a new user, and on ALTUSER for any other.
fn shared_operands(
    script: &mut Script<'_>,
    mut to: Command,
    old: &User,
    new: &User,
) -> io::Result<Command> {
    kept_records(script, old, new)?;
    if old.window != new.window && !allows_no_day(&new.window) {
        to = any_window(to, &new.window);
    }
    to = fields::text(script, to, "NAME", (&old.name, &new.name))?;
    to = fields::text(script, to, "DATA", (&old.data, &new.data))?;
    fields::segments(script, to, &old.extras.segments, &new.extras.segments)
}

/// Alters the users. It returns the commands that may take away the issuer's own authority, and so
/// have to come last.
pub(super) fn alter(script: &mut Script<'_>, users: &[Existing<'_>]) -> io::Result<Vec<Command>> {
    let mut last = Vec::new();
    for Existing { old, new } in users {
        let id = new.id;
        let alter = Command::new(format_args!("ALTUSER {id}"));
        let is_administrator = old.attributes.contains(Attributes::SPECIAL);
        let mut kept = Attributes::empty();
        if is_administrator {
            kept = (old.attributes - new.attributes) & (Attributes::SPECIAL | Attributes::AUDITOR);
        }

        let mut command = script.refer(alter.clone(), "OWNER", changed(old.owner, new.owner))?;
        command = default_group(script, command, old, new)?;
        command = fields::attributes(command, old.attributes, new.attributes | kept);
        command = clearances(script, command, old, new)?;
        command = secrets(script, command, old, new)?;
        command = shared_operands(script, command, old, new)?;

        let mut revocation = new.revocation;
        if allows_no_day(&new.window) && !allows_no_day(&old.window) {
            script.note(format_args!("{id} may sign on on no day, which only REVOKE can say"))?;
            (revocation.revoked, revocation.resume_date) = (true, None);
        }
        if is_administrator && !script.added.contains(&id) {
            script.change(command)?;
            let losses = fields::attributes(alter, kept, Attributes::empty());
            let [now, dates] = fields::revocation(losses, script.today, old.revocation, revocation);
            last.extend([(id, dates), (id, now)]);
        } else {
            let commands = fields::revocation(command, script.today, old.revocation, revocation);
            commands.into_iter().try_for_each(|command| script.change(command))?;
        }

        let [old, new] = [old.interval, new.interval].map(|days| days.map(|it| it.clamp(1, 254)));
        let password = Command::new(format_args!("PASSWORD USER({id})"));
        script.change(fields::optional(password, "INTERVAL", changed(old, new)))?;
    }
    last.sort_by_key(|&(id, _)| id == Id::IBMUSER);
    Ok(last.into_iter().map(|(_, command)| command).collect())
}

fn default_group(
    script: &mut Script<'_>,
    to: Command,
    old: &User,
    new: &User,
) -> io::Result<Command> {
    if old.default_group == new.default_group {
        return Ok(to);
    }
    let group = usable_default_group(script, new);
    if group.is_none() {
        let what = format_args!("the default group of {}", new.id);
        script.leave_out("the user cannot be connected to it", what)?;
    }
    Ok(to.maybe("DFLTGRP", group))
}

/// The user's default group, if commands can make it that.
pub(super) fn usable_default_group(script: &Script<'_>, user: &User) -> Option<Id> {
    user.default_group.filter(|&group| script.is_group(group) && user.connection(group).is_some())
}

/// Adds CLAUTH and the security classification. What is taken away gets a command of its own, since
/// RACF does not take a keyword together with its opposite.
fn clearances(script: &mut Script<'_>, to: Command, old: &User, new: &User) -> io::Result<Command> {
    let (names, system) = (Some(script.after), script.system.snapshot().clone());
    let lost = || old.class_authority.difference(&new.class_authority).copied();
    let categories = fields::lacking(names, &new.classification, &old.classification);
    script.change(to.head().maybe("NOCLAUTH", lost()).maybe("DELCATEGORY", categories))?;

    // NOCLAUTH also takes the classes that share a POSIT with one that it names.
    let taken: BTreeSet<_> = lost().flat_map(|class| system.classes_sharing_posit(class)).collect();
    let mut gained = Vec::new();
    for &class in &new.class_authority {
        if old.class_authority.contains(&class) && !taken.contains(&class) {
            continue;
        }
        if system.class(class).and_then(|class| class.descriptor()).is_some() {
            gained.push(class);
        } else {
            script.leave_out("the class is not defined", to.head().with("CLAUTH", class))?;
        }
    }
    let to = to.maybe("CLAUTH", gained);
    Ok(fields::classification(to, names, &old.classification, &new.classification))
}

fn secrets(
    script: &mut Script<'_>,
    mut to: Command,
    old: &User,
    new: &User,
) -> io::Result<Command> {
    for (keyword, kind, had, has) in [
        ("NOPASSWORD", "password", old.password.is_some(), new.password.is_some()),
        ("NOPHRASE", "phrase", old.phrase.is_some(), new.phrase.is_some()),
    ] {
        to = to.flag(keyword, had && !has);
        if has && !had {
            script.note(format_args!("{} needs a {kind}, and secrets are not written", new.id))?;
        }
    }
    Ok(to)
}
