//! Applies the users of an unload, and decides what each keeps of its definition in the database.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::civil::Date;
use racf_core::{
    Change, ClassName, Credential, Draft, Id, Key, Options, Profile, Record, Revocation,
    SignOnState, Snapshot, User,
};

use super::records::UNKNOWN_DATE;
use super::report::{Concern, Report, Warnings};
use super::{ImportOptions, Unload};

/// The users that a replace removes, by name.
pub(super) fn absent(unload: &Unload, database: &Snapshot) -> Vec<Id> {
    let goes = |id: &Id| *id != Id::IBMUSER && !unload.users.contains_key(id);
    let mut ids: Vec<_> = database.users().map(|user| user.id).filter(goes).collect();
    ids.sort_unstable();
    ids
}

/// Deletes `absent`. IBMUSER stays, without its connections to the groups that are gone.
pub(super) fn remove(unload: &Unload, draft: &mut Draft, absent: &[Id]) {
    draft.apply(absent.iter().map(|&id| Change::Delete(Key::User(id))));
    let old = draft.snapshot().user(Id::IBMUSER).filter(|old| !unload.users.contains_key(&old.id));
    let Some(old) = old else { return };
    let mut user = old.clone();
    user.connections.retain(|to| to.group == Id::SYS1 || unload.groups.contains_key(&to.group));
    if user.default_group.is_none_or(|group| user.connection(group).is_none()) {
        user.default_group = user.connections.first().map(|connection| connection.group);
    }
    if user != *old {
        draft.put_user(user);
    }
}

/// Adds the unload's users. One that would not change is left out.
pub(super) fn add(unload: &Unload, draft: &mut Draft, options: ImportOptions, report: &mut Report) {
    let database = draft.snapshot();
    let (mut changes, mut reused) = (Vec::new(), BTreeSet::new());
    for new in unload.users.values() {
        let (mut new, old) = (new.clone(), database.user(new.id));
        if let Some(old) = old.filter(|&old| *old != *new) {
            let new = Arc::make_mut(&mut new);
            if is_reused(old, new) {
                warn_of_reuse(old, new, &mut report.warnings);
                // As after DELUSER, the deletion is what ends the old holder's tokens.
                changes.push(Change::Delete(Key::User(old.id)));
                reused.insert(old.id);
            } else {
                keep_credentials_and_state(old, new, database.options(), options);
            }
            keep_revokes(old, new, options, &mut report.warnings);
        }
        report.without_password += usize::from(!new.is_protected() && !has_known_secret(&new));
        if old != Some(&*new) {
            changes.push(Change::Put(Record::User(new)));
        }
    }
    draft.apply(changes);
    remove_mappings(unload, draft, &reused, &mut report.warnings);
}

/// Whether the ID was deleted and defined again. RACF sets a creation date only at ADDUSER, while a
/// person's name can change, so the name decides only if there is no date. IBMUSER is never deleted.
pub(super) fn is_reused(old: &User, new: &User) -> bool {
    let differs = old.created != new.created || new.created == UNKNOWN_DATE && old.name != new.name;
    differs && old.id != Id::IBMUSER
}

pub(super) fn warn_of_reuse(old: &User, new: &User, warnings: &mut Warnings) {
    let text = format_args!(
        "{} is another user in the file (created {}, not {}), so its password and tokens no longer \
         work",
        old.id, new.created, old.created
    );
    warnings.add(Concern::ReusedId, None, text);
}

pub(super) fn is_known(credential: &Option<Credential>) -> bool {
    credential.as_ref().is_some_and(|credential| credential.hash.is_some())
}

fn has_known_secret(user: &User) -> bool {
    is_known(&user.password) || is_known(&user.phrase)
}

fn keep_credentials_and_state(old: &User, new: &mut User, rules: &Options, options: ImportOptions) {
    if !new.is_protected() {
        for (new, old) in [(&mut new.password, &old.password), (&mut new.phrase, &old.phrase)] {
            if is_known(old) {
                new.clone_from(old);
            }
        }
    }
    let [here, there] = [old, &*new].map(|user| user.sign_on_state(rules, options.today));
    // The file counts guesses at the password on z/OS, which is not the one that is set here.
    let counts_here = has_known_secret(new) && !(options.resume && here.locked_out);
    let state = SignOnState {
        failures: if counts_here { here.failures } else { there.failures },
        last_access: here.last_access.max(there.last_access),
        // `keep_revokes` keeps every revoke, whatever its cause, and reports it.
        locked_out: false,
    };
    new.set_sign_on_state(state, options.today);
}

/// Keeps the revokes that the file would lift, unless `options` lets it. Both ways it warns.
fn keep_revokes(old: &User, new: &mut User, options: ImportOptions, warnings: &mut Warnings) {
    let mut keep = |here: Revocation, file: &mut Revocation, group: Option<Id>| {
        let Some(stricter) = stricter_revocation(here, *file, options.today) else { return };
        let what = match group {
            Some(group) => format!("the connection of {} to {group}", old.id),
            None => old.id.to_string(),
        };
        let outcome = if options.resume {
            "it is resumed"
        } else {
            *file = stricter;
            "the revoke stays, unless you give --resume"
        };
        let text = format_args!("{what} has a revoke here that the file lacks; {outcome}");
        warnings.add(Concern::Revoked, None, text);
    };
    keep(old.revocation, &mut new.revocation, None);
    for here in old.connections.iter().filter(|to| to.revocation != Revocation::default()) {
        if let Some(file) = new.connections.iter_mut().find(|to| to.group == here.group) {
            keep(here.revocation, &mut file.revocation, Some(here.group));
        }
    }
}

/// A revocation that applies on every day from `today` on which either does, if `file` alone does not.
pub(super) fn stricter_revocation(
    here: Revocation,
    file: Revocation,
    today: Date,
) -> Option<Revocation> {
    // A revocation can only start or end on one of these days, so no other day needs checking.
    let dates = [here.revoke_date, here.resume_date, file.revoke_date, file.resume_date];
    let days = dates.into_iter().flatten().filter(|&day| day > today).chain([today]);
    let covers = |one: Revocation, other: Revocation| {
        days.clone().all(|day| one.applies(day) || !other.applies(day))
    };
    if covers(file, here) {
        return None;
    }
    if covers(here, file) {
        return Some(here);
    }
    let revoked_days = days.clone().filter(|&day| here.applies(day) || file.applies(day));
    let (first, last) = (revoked_days.clone().min()?, revoked_days.max()?);
    Some(Revocation {
        revoked: first == today,
        revoke_date: Some(first).filter(|&first| first > today),
        resume_date: days.filter(|&day| day > last).min(),
    })
}

/// Removes the RACMAP mappings to reused IDs that the file lacks. Otherwise the old holder's
/// certificate or OIDC identity would stand for the new holder.
pub(super) fn remove_mappings(
    unload: &Unload,
    draft: &mut Draft,
    reused: &BTreeSet<Id>,
    warnings: &mut Warnings,
) {
    let Some(class) = draft.snapshot().class(ClassName::IDIDMAP).filter(|_| !reused.is_empty())
    else {
        return;
    };
    let is_stale = |filter: &&Arc<Profile>| {
        filter.details().identities.iter().any(|mapping| reused.contains(&mapping.user))
            && !unload.has_profile(&filter.key)
    };
    let mut stale: Vec<_> =
        class.profiles().filter(is_stale).map(|it| Profile::clone(it)).collect();
    stale.sort_by(|one, other| one.key.cmp(&other.key));
    let needs_refresh = !stale.is_empty();
    for mut filter in stale {
        let name = filter.key.name.escape_debug();
        let text = format_args!("the mapping of {name} to a deleted or reused user ID is removed");
        warnings.add(Concern::ReusedId, None, text);
        filter.details_mut().identities.retain(|mapping| !reused.contains(&mapping.user));
        if filter.details().identities.is_empty() {
            draft.delete(Key::Profile(filter.key));
        } else {
            draft.put_profile(filter);
        }
    }
    if needs_refresh {
        draft.refresh(ClassName::IDIDMAP);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stricter_revocation_applies_whenever_either_does() {
        let day = |number| Date::constant(2026, 6, number);
        let dates = [None, Some(day(2)), Some(day(5)), Some(day(7)), Some(day(9))];
        let all = dates.into_iter().flat_map(|revoke_date| {
            dates.into_iter().flat_map(move |resume_date| {
                [false, true].map(|revoked| Revocation { revoked, revoke_date, resume_date })
            })
        });
        for (here, file) in all.clone().flat_map(|here| all.clone().map(move |file| (here, file))) {
            let kept = stricter_revocation(here, file, day(5)).unwrap_or(file);
            let either = |day| here.applies(day) || file.applies(day);
            for later in (5..12).map(day) {
                assert!(kept.applies(later) || !either(later), "{here:?} {file:?} {later}");
            }
            for end in [day(5), day(12)] {
                assert_eq!(kept.applies(end), either(end), "{here:?} {file:?} {end}");
            }
        }
    }
}
