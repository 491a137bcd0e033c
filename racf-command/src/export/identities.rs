//! Exports groups, users and connections.

use std::collections::{BTreeMap, BTreeSet};
use std::io;

use racf_core::{
    Access, Attributes, Connection, Group, GroupAuthority, Id, Revocation, Snapshot, User,
};

use super::Script;
use super::command::Command;
use super::roster::can_spell;
use super::script::{allows_no_day, window};
use crate::listing::words;

/// Every group, each after its superior. One whose owner comes later gets it in [`users`].
pub(super) fn groups(script: &mut Script<'_>) -> io::Result<()> {
    let roster = script.roster;
    script.section("Empty groups that stand in for undefined IDs");
    for id in roster.lasting.union(&roster.passing) {
        script.command(Command::new(format_args!("ADDGROUP {id}")).with("OWNER", Id::IBMUSER))?;
    }

    script.section("Groups");
    let mut defined = BTreeSet::from([Id::SYS1]);
    for group in groups_from_the_top(script.snapshot) {
        let id = group.id;
        if !can_spell(id) {
            script.note(&format!("Left out, since no command can name it: group {id}"))?;
            continue;
        }
        let mut command = if id == Id::SYS1 {
            Command::new("ALTGROUP SYS1")
        } else {
            let superior = group.superior.filter(|superior| defined.contains(superior));
            if superior.is_none() {
                script.note(&format!("{id} is not in the group tree, and is put under SYS1"))?;
            }
            Command::new(format_args!("ADDGROUP {id}"))
                .with("SUPGROUP", superior.unwrap_or(Id::SYS1))
                .maybe("OWNER", superior.filter(|&superior| superior == group.owner))
                .flag("UNIVERSAL", group.universal)
        };
        command =
            script.text(command.flag("NOTERMUACC", group.no_terminal_uacc), "DATA", &group.data)?;
        command = script.segments(command, &group.extras.segments)?;
        script.change(command)?;
        defined.insert(id);
    }
    Ok(())
}

/// By name within the tree, and then those that a broken or circular chain of superiors cuts off.
pub(crate) fn groups_from_the_top(snapshot: &Snapshot) -> Vec<&Group> {
    let mut left: BTreeMap<_, _> = snapshot.groups().map(|g| (g.id, g)).collect();
    let mut below = BTreeMap::<_, Vec<_>>::new();
    left.values().for_each(|group| below.entry(group.superior).or_default().push(group.id));
    let (mut ordered, mut next) = (Vec::new(), vec![Id::SYS1]);
    while let Some(id) = next.pop().or_else(|| left.keys().next().copied()) {
        ordered.extend(left.remove(&id));
        next.extend(below.remove(&Some(id)).into_iter().flatten().rev());
    }
    ordered
}

/// Every user, then what can be said only once all IDs are defined.
pub(super) fn users(script: &mut Script<'_>) -> io::Result<()> {
    script.section("Users. Passwords and phrases are not exported, so each is PROTECTED");
    for user in sorted_users(script) {
        if script.roster.has_user(user.id) {
            define_user(script, user)?;
        } else {
            script.note(&format!("Left out, since ADDUSER cannot define it: user {}", user.id))?;
        }
    }

    script.section("Connections");
    for user in exported_users(script).filter(|user| user.id != Id::IBMUSER) {
        connections(script, user)?;
    }

    script.section("Owners that were not yet defined above");
    for group in
        groups_from_the_top(script.snapshot).into_iter().filter(|group| can_spell(group.id))
    {
        let superior_owns = group.superior == Some(group.owner) && group.id != Id::SYS1;
        if group.owner != Id::IBMUSER && !(superior_owns && is_group(script, group.owner)) {
            let alter = Command::new(format_args!("ALTGROUP {}", group.id));
            script.command(alter.with("OWNER", script.roster.owner(group.owner)))?;
        }
    }
    for user in exported_users(script).filter(|user| is_owned_by_later_user(user)) {
        if script.roster.has_user(user.owner) {
            script.command(alter(user).with("OWNER", user.owner))?;
        }
    }
    Ok(())
}

/// What users need classes and SECDATA for.
pub(super) fn clearances(script: &mut Script<'_>) -> io::Result<()> {
    script.section("Class authorities and security classifications of users");
    for user in exported_users(script) {
        let is_defined =
            |&name: &_| script.snapshot.class(name).and_then(|c| c.descriptor()).is_some();
        let (classes, unknown): (Vec<_>, Vec<_>) =
            user.class_authority.iter().copied().partition(is_defined);
        for class in unknown {
            script
                .note(&format!("Left out, since it is no class: CLAUTH({class}) of {}", user.id))?;
        }
        let command = alter(user).maybe("CLAUTH", classes);
        script.change(script.classification(command, &user.classification))?;
    }
    Ok(())
}

/// Sets up IBMUSER, who issues the commands, and removes the stand-ins. Done earlier, the first could
/// take away its authority, or through GRPACC add entries to the profiles that it defines.
pub(super) fn finish(script: &mut Script<'_>) -> io::Result<()> {
    let ibmuser = script.snapshot.user(Id::IBMUSER).filter(|user| script.roster.has_user(user.id));
    script.section("The connections of IBMUSER");
    if let Some(user) = ibmuser {
        connections(script, user)?;
        let default_group = user.default_group.filter(|&group| group != Id::SYS1);
        script.change(alter(user).maybe("DFLTGRP", default_group))?;
        if user.connection(Id::SYS1).is_none() {
            script.command(Command::new("REMOVE IBMUSER").with("GROUP", Id::SYS1))?;
        }
    }

    script.section("The stand-ins for owners go again");
    for id in &script.roster.passing {
        script.command(Command::new(format_args!("DELGROUP {id}")))?;
    }

    script.section("The attributes of IBMUSER");
    let Some(user) = ibmuser else {
        script.note("The policy has no IBMUSER, so the one of a new database is revoked")?;
        return script.command(Command::new("ALTUSER IBMUSER NOSPECIAL NOAUDITOR REVOKE"));
    };
    revoke_user(script, user)?;
    let lost = words::attributes((Attributes::SPECIAL | Attributes::AUDITOR) - user.attributes);
    let lost = lost.map(|attribute| format!("NO{attribute}"));
    script.command(alter(user).words(words::attributes(user.attributes)).words(lost))
}

fn sorted_users<'a>(script: &Script<'a>) -> Vec<&'a User> {
    let mut users: Vec<_> = script.snapshot.users().collect();
    users.sort_unstable_by_key(|user| user.id);
    users
}

fn exported_users<'a>(script: &Script<'a>) -> impl Iterator<Item = &'a User> + use<'a> {
    let roster = script.roster;
    sorted_users(script).into_iter().filter(|user| roster.has_user(user.id))
}

fn is_group(script: &Script<'_>, id: Id) -> bool {
    can_spell(id) && script.snapshot.group(id).is_some()
}

fn is_owned_by_later_user(user: &User) -> bool {
    user.owner >= user.id && user.owner != Id::IBMUSER
}

fn alter(user: &User) -> Command {
    Command::new(format_args!("ALTUSER {}", user.id))
}

fn define_user(script: &mut Script<'_>, user: &User) -> io::Result<()> {
    let id = user.id;
    if user.password.is_some() || user.phrase.is_some() {
        script.note(&format!("{id} needs a new password or phrase"))?;
    }
    let mut command = if id == Id::IBMUSER {
        alter(user)
    } else {
        Command::new(format_args!("ADDUSER {id}"))
            .maybe("DFLTGRP", user.default_group)
            .flag("NOPASSWORD", true)
            .words(words::attributes(user.attributes - Attributes::UAUDIT))
    };
    let owner_waits = is_owned_by_later_user(user) && script.roster.has_user(user.owner);
    command = command.maybe("OWNER", (!owner_waits).then_some(script.roster.owner(user.owner)));
    command = script.text(window(command, &user.window), "NAME", &user.name)?;
    command = script.text(command, "DATA", &user.data)?;
    command = script.segments(command, &user.extras.segments)?;
    script.change(command)?;
    script.change(alter(user).flag("UAUDIT", user.attributes.contains(Attributes::UAUDIT)))?;

    // The shorter of a user's interval and the system's counts.
    let longest = script.snapshot.options().password.interval;
    let password = Command::new("PASSWORD").with("USER", id);
    match user.interval.map(|days| days.clamp(1, longest.max(1))) {
        None => script.command(password.flag("NOINTERVAL", true))?,
        Some(days) if days != longest || (id == Id::IBMUSER && days != NEW_INTERVAL) => {
            script.command(password.with("INTERVAL", days))?;
        }
        Some(_) => {}
    }
    if id == Id::IBMUSER { Ok(()) } else { revoke_user(script, user) }
}

/// The password interval that IBMUSER has in a new database.
const NEW_INTERVAL: u8 = 30;

fn revoke_user(script: &mut Script<'_>, user: &User) -> io::Result<()> {
    if allows_no_day(&user.window) {
        script.note(&format!("{} may sign on on no day, which only REVOKE can say", user.id))?;
        return script.command(alter(user).flag("REVOKE", true));
    }
    revoke(script, alter(user), user.revocation)
}

fn connections(script: &mut Script<'_>, user: &User) -> io::Result<()> {
    let mut connections: Vec<_> = user.connections.iter().collect();
    connections.sort_by_key(|connection| connection.group);
    connections.into_iter().try_for_each(|each| connect(script, user, each))
}

/// The attributes that CONNECT can give.
pub(crate) const GROUP_LEVEL: Attributes = Attributes::SPECIAL
    .union(Attributes::OPERATIONS)
    .union(Attributes::AUDITOR)
    .union(Attributes::GRPACC)
    .union(Attributes::ADSP);

fn connect(script: &mut Script<'_>, user: &User, connection: &Connection) -> io::Result<()> {
    let Connection { group, mut authority, uacc, mut attributes, .. } = *connection;
    // Powers in an undefined group reach nothing, and would in its stand-in.
    if script.roster.lasting.contains(&group) {
        (authority, attributes) = (GroupAuthority::Use, Attributes::empty());
    }
    let connect = Command::new(format_args!("CONNECT {} GROUP({group})", user.id));
    let new_database_has_it = (user.id, group) == (Id::IBMUSER, Id::SYS1);
    let command = connect
        .clone()
        .with("OWNER", script.roster.owner(connection.owner))
        .maybe(
            "AUTHORITY",
            (authority != GroupAuthority::Use || new_database_has_it).then_some(authority),
        )
        .maybe("UACC", (uacc != Access::None).then_some(uacc))
        .words(words::attributes(attributes & GROUP_LEVEL));
    script.command(command)?;
    revoke(script, connect, connection.revocation)
}

fn revoke(script: &mut Script<'_>, command: Command, mut state: Revocation) -> io::Result<()> {
    state.settle(script.today);
    script.change(command.clone().flag("REVOKE", state.revoked))?;
    let dates = [("REVOKE", state.revoke_date), ("RESUME", state.resume_date)];
    let dates =
        dates.into_iter().filter_map(|(keyword, date)| Some(format!("{keyword}({})", date?)));
    script.change(command.words(dates))
}
