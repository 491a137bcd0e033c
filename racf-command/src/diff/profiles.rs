//! ADDSD, ALTDSD, DELDSD, RDEFINE, RALTER and RDELETE.

use std::cell::LazyCell;
use std::io;

use racf_core::{
    Attributes, ClassName, Id, Profile, ProfileKey, SessionData, Snapshot, User, check_profile_name,
};

use super::changes::Change;
use super::script::{Script, changed};
use super::{fields, lists, options};
use crate::export::command::Command;
use crate::export::profiles::{audit, member};
use crate::export::script::{allows_no_day, any_window};
use crate::listing::{profile_segments, words};

/// Defines the new profiles of one class, and alters those that differ.
pub(super) fn define_and_alter(
    script: &mut Script<'_>,
    changes: &[Change<'_, Profile>],
) -> io::Result<()> {
    free_volumes(script, changes)?;
    let (before, after) = (script.before, script.after);
    let may_have_grpacc = LazyCell::new(|| [before, after].into_iter().any(issuer_may_have_grpacc));
    for change in changes {
        let Some(new) = change.new else { continue };
        let (key, written) = (&new.key, script.totals.commands);
        let closed = closed_if_never_usable(script, change.old, new)?;
        let new = closed.as_ref().unwrap_or(new);
        if let Some(why) = why_impossible(script, key, change.old.is_none()) {
            script.leave_out(why, format_args!("{} {key}", key.class))?;
            script.other_owners.insert(key.clone(), None);
            continue;
        }
        let owner = change.old.map_or(Id::IBMUSER, |old| old.owner);
        if owner != new.owner && !script.can_refer_to(new.owner)? {
            script.other_owners.insert(key.clone(), Some(owner));
        }
        if let Some(old) = change.old {
            alter(script, old, new)?;
        } else {
            let of_group = key.qualifier_id().is_some_and(|id| script.is_group(id));
            define(script, new, before.options().add_creator || (of_group && *may_have_grpacc))?;
        }
        if script.totals.commands > written {
            options::needs_refresh(script, key);
        }
    }
    Ok(())
}

/// Deletes the profiles of one class that go.
pub(super) fn delete(script: &mut Script<'_>, changes: &[Change<'_, Profile>]) -> io::Result<()> {
    let deleted = changes.iter().filter_map(Change::deleted);
    deleted.filter(|old| old.key.volume.is_none()).try_for_each(|old| delete_one(script, &old.key))
}

fn delete_one(script: &mut Script<'_>, key: &ProfileKey) -> io::Result<()> {
    if let Some(why) = why_impossible(script, key, false) {
        return script.leave_out(why, Command::delete(key));
    }
    options::needs_refresh(script, key);
    script.command(Command::delete(key))
}

/// A data set has one profile on a volume, so volumes are given up before any is taken.
fn free_volumes(script: &mut Script<'_>, changes: &[Change<'_, Profile>]) -> io::Result<()> {
    for change in changes {
        let Some(old) = change.old.filter(|old| old.key.volume.is_some()) else { continue };
        match change.new {
            None => delete_one(script, &old.key)?,
            Some(new) => {
                let lost = old.details().more_volumes.iter().filter(|&&volume| !new.is_on(volume));
                script.change(Command::alter(&old.key).maybe("DELVOL", lost))?;
            }
        }
    }
    Ok(())
}

/// Whether someone who could issue the commands has GRPACC, which adds an entry to new profiles.
fn issuer_may_have_grpacc(snapshot: &Snapshot) -> bool {
    let can_issue =
        |user: &&User| user.attributes.contains(Attributes::SPECIAL) || user.id == Id::IBMUSER;
    snapshot.users().filter(can_issue).any(|user| {
        let held = user.connections.iter().map(|connection| connection.attributes);
        held.chain([user.attributes]).any(|it| it.contains(Attributes::GRPACC))
    })
}

/// No command can allow a terminal on no day. A profile that gives nobody access does the same.
fn closed_if_never_usable(
    script: &mut Script<'_>,
    old: Option<&Profile>,
    new: &Profile,
) -> io::Result<Option<Profile>> {
    let never = |profile: &Profile| allows_no_day(&profile.details().window);
    if !never(new) || old.is_some_and(never) {
        return Ok(None);
    }
    script.note(format_args!("{} may be used on no day, so it gives nobody access", new.key))?;
    Ok(Some(Profile::new(new.key.clone(), new.owner, new.created)))
}

/// Why no command can name the profile or, if it `is_new`, define it.
fn why_impossible(script: &Script<'_>, key: &ProfileKey, is_new: bool) -> Option<String> {
    if key.name.contains(char::is_control) {
        return Some("its name has a control character".into());
    } else if !is_new {
        return None;
    }
    let Some(class) = script.system.snapshot().class(key.class).and_then(|it| it.descriptor())
    else {
        return Some("its class is not defined".into());
    };
    let why = if !class.profiles_allowed || (key.generic && !class.generic_allowed) {
        "its class allows no such profile"
    } else if !class.case_asis && key.name.contains(|c: char| c.is_ascii_lowercase()) {
        "its class has no names in lower case"
    } else if key.class == ClassName::DATASET
        && !key.qualifier_id().is_some_and(|id| script.is_defined(id))
    {
        "its first qualifier is not defined"
    } else {
        return check_profile_name(key, class, true).err().map(|why| why.to_string());
    };
    Some(why.into())
}

/// With `reset`, it removes the entries that RACF itself may put on a new profile's access list.
fn define(script: &mut Script<'_>, new: &Profile, reset: bool) -> io::Result<()> {
    let (key, details) = (&new.key, new.details());
    options::allow_name(script, key)?;
    let mut blank = Profile::new(key.clone(), new.owner, new.created);
    let command = Command::for_profile(["ADDSD", "RDEFINE"], key)
        .maybe("VOLUME", key.volume.iter().chain(&details.more_volumes));
    let command = script.refer(command, "OWNER", Some(new.owner))?.with("UACC", new.uacc);
    let mut command = shared_operands(script, command, &blank, new)?;
    if details.members.len() <= lists::MEMBERS_IN_A_COMMAND {
        command = command.nested("ADDMEM", details.members.iter().map(member));
        blank.details_mut().members.clone_from(&details.members);
    }
    script.command(command)?;

    let global_audit = audit(new.global_audit, blank.global_audit);
    script.change(Command::alter(key).nested("GLOBALAUDIT", global_audit))?;
    lists::members(script, &blank, new)?;
    if reset {
        script.command(Command::permit(key).flag("RESET", true))?;
    }
    lists::permits(script, &blank, new)
}

fn alter(script: &mut Script<'_>, old: &Profile, new: &Profile) -> io::Result<()> {
    let (key, was, now) = (&new.key, old.details(), new.details());
    let lost =
        fields::lacking(security_names(script, key), &now.classification, &was.classification);
    script.change(Command::alter(key).maybe("DELCATEGORY", lost))?;

    let command = script
        .refer(Command::alter(key), "OWNER", changed(old.owner, new.owner))?
        .maybe("UACC", changed(old.uacc, new.uacc))
        .maybe("ADDVOL", now.more_volumes.iter().filter(|&&volume| !old.is_on(volume)))
        .nested("GLOBALAUDIT", audit(new.global_audit, old.global_audit));
    let command = shared_operands(script, command, old, new)?;
    script.change(command)?;
    lists::members(script, old, new)?;
    lists::permits(script, old, new)
}

/// Levels and categories have their new names once the profiles of SECDATA are done.
fn security_names<'a>(script: &Script<'a>, key: &ProfileKey) -> Option<&'a Snapshot> {
    (key.class != ClassName::SECDATA).then_some(script.after)
}

/// The operands that defining and altering share.
fn shared_operands(
    script: &mut Script<'_>,
    to: Command,
    old: &Profile,
    new: &Profile,
) -> io::Result<Command> {
    let (key, was, now) = (&new.key, old.details(), new.details());
    fields::kept_records(script, format_args!("{} {key}", key.class), &was.extras, &now.extras)?;
    // An unload has the date of a key, but never the key.
    let is_set = |session: &SessionData| session.key.is_some() || session.key_date.is_some();
    let [had_key, has_key] = [was, now].map(|it| it.session.as_ref().is_some_and(is_set));
    if has_key && !had_key {
        script.note(format_args!("{key} needs a SESSKEY, and secrets are not written"))?;
    } else if had_key && !has_key && now.session.is_some() {
        script.command(Command::alter(key).with("SESSION", "NOSESSKEY"))?;
    }

    let mut to = to
        .words(changed(old.warning, new.warning).map(|on| words::switch("WARNING", on)))
        .nested("AUDIT", audit(new.audit, old.audit))
        .maybe("LEVEL", changed(was.level, now.level))
        .flag("NONOTIFY", was.notify.is_some() && now.notify.is_none());
    to = script.refer(to, "NOTIFY", changed(was.notify, now.notify).flatten())?;
    if script.after.refreshed_by(key.class) == ClassName::TERMINAL {
        if was.window != now.window && !allows_no_day(&now.window) {
            to = any_window(to, &now.window);
        }
        if let Some(minutes) = changed(was.zone_minutes, now.zone_minutes) {
            to = to.nested("TIMEZONE", words::time_zone(minutes)).flag("NOTIMEZONE", minutes == 0);
        }
    }
    let names = security_names(script, key);
    to = fields::classification(to, names, &was.classification, &now.classification);
    to = fields::text(script, to, "DATA", (&was.data, &now.data))?;
    to = fields::text(script, to, "APPLDATA", (&was.application_data, &now.application_data))?;
    fields::segments(script, to, &profile_segments(old), &profile_segments(new))
}
