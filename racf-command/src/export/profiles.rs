//! Exports data set and general resource profiles.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use racf_core::{
    Access, Auditing, ClassName, Id, Member, Profile, ProfileKey, Record, Snapshot,
    check_profile_name,
};

use super::Script;
use super::command::{Command, quoted, value};
use super::script::{allows_no_day, window};
use crate::listing::{profile_segments, words};

/// The profiles that have changed since their class's last REFRESH, as its image still has them.
///
/// An export defines those versions, makes the images, and only then makes the changes, so that they
/// wait for a REFRESH in the copy too.
pub(super) struct Pending(BTreeMap<ProfileKey, Option<Arc<Profile>>>);

impl Pending {
    pub(super) fn of(snapshot: &Snapshot) -> Self {
        let changed = snapshot.records().filter_map(|record| match record {
            Record::Unrefreshed(old) => Some((old.key, old.was)),
            _ => None,
        });
        Self(changed.collect())
    }

    pub(super) fn old_versions(&self) -> impl Iterator<Item = &Profile> {
        self.0.values().filter_map(Option::as_deref)
    }
}

/// The profiles of a class as they were at its last REFRESH, by name.
pub(super) fn class(script: &mut Script<'_>, name: ClassName, pending: &Pending) -> io::Result<()> {
    let live = script.snapshot.class(name).into_iter().flat_map(|class| class.profiles());
    let unchanged = live.map(|profile| &**profile).filter(|p| !pending.0.contains_key(&p.key));
    let old = pending.old_versions().filter(|profile| profile.key.class == name);
    let mut profiles: Vec<_> = unchanged.chain(old).collect();
    profiles.sort_unstable_by_key(|profile| &profile.key);

    script.section(format!("Class {name}"));
    profiles.into_iter().try_for_each(|profile| export(script, profile))
}

pub(super) fn pending_changes(script: &mut Script<'_>, pending: &Pending) -> io::Result<()> {
    script.section("Changes that wait for SETROPTS RACLIST REFRESH");
    for (key, was) in &pending.0 {
        match was.as_deref().filter(|was| why_inert(script, &was.key).is_none()) {
            Some(was) if key.class == ClassName::IDIDMAP => unmap(script, was)?,
            Some(_) => script.command(Command::delete(key))?,
            None => {}
        }
    }
    let snapshot = script.snapshot;
    pending.0.keys().filter_map(|key| snapshot.profile(key)).try_for_each(|now| export(script, now))
}

fn export(script: &mut Script<'_>, profile: &Profile) -> io::Result<()> {
    let key = &profile.key;
    if let Some(why) = why_inert(script, key) {
        return script.note(&format!("Left out, since {why}: {} {key}", key.class));
    }
    if key.class == ClassName::IDIDMAP {
        return map(script, profile);
    }
    if let Some(why) = name_error(script, key) {
        script.note(&format!(
            "The next command will be refused; its profile decides, so it stays: {why}"
        ))?;
    }
    if allows_no_day(&profile.details().window) {
        script.note(&format!("{key} may be used on no day, so it gives nobody access"))?;
        let closed = Profile::new(key.clone(), profile.owner, profile.created);
        return define(script, &closed);
    }
    define(script, profile)?;
    permits(script, profile)
}

/// Why a profile that no command can define decides nothing either.
fn why_inert(script: &Script<'_>, key: &ProfileKey) -> Option<&'static str> {
    let Some(class) = script.snapshot.class(key.class).and_then(|class| class.descriptor()) else {
        return Some("its class is not defined");
    };
    let lower_case = key.name.contains(|c: char| c.is_ascii_lowercase());
    if key.class == ClassName::IDIDMAP {
        None
    } else if key.name.contains(char::is_control) || (lower_case && !class.case_asis) {
        Some("no request can have its name")
    } else if key.generic && !class.generic_allowed {
        Some("its class allows no generic profiles")
    } else if !script.snapshot.is_active(key.class) && name_error(script, key).is_some() {
        Some("its class is inactive and refuses its name")
    } else {
        None
    }
}

fn name_error(script: &Script<'_>, key: &ProfileKey) -> Option<racf_core::ProfileNameError> {
    check_profile_name(key, script.snapshot.class(key.class)?.descriptor()?, true).err()
}

fn define(script: &mut Script<'_>, profile: &Profile) -> io::Result<()> {
    let (key, details) = (&profile.key, profile.details());
    let notify = details.notify.filter(|&user| script.roster.has_user(user));
    if let Some(gone) = details.notify.filter(|_| notify.is_none()) {
        script.note(&format!("Left out, since {gone} is no user: NOTIFY of {key}"))?;
    }
    if details.session.as_ref().is_some_and(|session| session.key.is_some()) {
        script.note(&format!("{key} needs a new SESSKEY"))?;
    }
    let usual_audit = Auditing { successes: None, failures: Some(Access::Read) };
    let mut command = Command::for_profile(["ADDSD", "RDEFINE"], key)
        .maybe("VOLUME", key.volume.iter().chain(&details.more_volumes))
        .with("OWNER", script.roster.owner(profile.owner))
        .with("UACC", profile.uacc)
        .flag("WARNING", profile.warning)
        .nested("AUDIT", audit(profile.audit, usual_audit))
        .maybe("LEVEL", (details.level > 0).then_some(details.level))
        .maybe("NOTIFY", notify)
        .nested("TIMEZONE", words::time_zone(details.zone_minutes));
    command = script.classification(window(command, &details.window), &details.classification);
    command = script.text(command, "DATA", &details.data)?;
    command = script.text(command, "APPLDATA", &details.application_data)?;
    command = script.segments(command, &profile_segments(profile))?;
    script.command(command.nested("ADDMEM", details.members.iter().map(member)))?;

    let global_audit = audit(profile.global_audit, Auditing::default());
    script.change(Command::alter(key).nested("GLOBALAUDIT", global_audit))
}

/// The operands of AUDIT, or none where the default will do.
pub(crate) fn audit(wanted: Auditing, default: Auditing) -> Vec<String> {
    // READ is the lowest level that a command can name.
    let from = |level: Option<Access>| level.map(|level| level.max(Access::Read));
    let wanted = Auditing { successes: from(wanted.successes), failures: from(wanted.failures) };
    match words::auditing(wanted) {
        _ if wanted == default => Vec::new(),
        none if none.is_empty() => vec!["NONE".into()],
        operands => operands,
    }
}

pub(crate) fn member(member: &Member) -> String {
    let suffix = words::member_suffix(member);
    if suffix.is_empty() {
        return value(&member.name);
    }
    let parts =
        suffix.split('/').map(|part| if part.is_empty() { part.into() } else { value(part) });
    quoted(&member.name) + &parts.collect::<Vec<_>>().join("/")
}

/// A command for each entry, so that a change of one is a change of one line.
fn permits(script: &mut Script<'_>, profile: &Profile) -> io::Result<()> {
    let mut conditional: Vec<_> = profile.details().conditional.iter().collect();
    conditional.sort();
    let standard = profile.access_list.entries().iter().map(|&(id, access)| (id, access, None));
    let conditional = conditional.into_iter().map(|one| (one.id, one.access, Some(&one.when)));
    for (id, access, when) in standard.chain(conditional) {
        let permit = Command::permit(&profile.key).with("ID", id).with("ACCESS", access);
        let permit = when.into_iter().fold(permit, Command::when);
        if id == Id::EVERYONE || script.roster.has(id) {
            script.command(permit)?;
        } else {
            script.note(&format!("Left out, since {id} is not defined: {permit}"))?;
        }
    }
    Ok(())
}

fn map(script: &mut Script<'_>, filter: &Profile) -> io::Result<()> {
    for mapping in &filter.details().identities {
        if !script.roster.has_user(mapping.user) {
            script
                .note("The next command will be refused; without it a wider filter could apply")?;
        }
        script.command(Command::map(&filter.key.name, mapping))?;
    }
    Ok(())
}

fn unmap(script: &mut Script<'_>, filter: &Profile) -> io::Result<()> {
    filter.details().identities.iter().try_for_each(|each| script.command(Command::unmap(each)))
}
