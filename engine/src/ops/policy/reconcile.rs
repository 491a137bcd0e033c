//! Turns the live database into a policy with the fewest changes. It keeps creation dates, and what
//! sign-ons have recorded about each user.

use std::collections::HashSet;
use std::sync::Arc;

use jiff::civil::Date;
use racf_core::{
    Change, Credential, Draft, Group, Id, Key, Options, Profile, Record, Snapshot, User,
};

use crate::Error;
use crate::context::{LargeChange, WriteContext};
use crate::identity::tokens::keys;

/// A policy that is to take the place of the live one. Signing keys and sign-offs are not policy,
/// and stay.
pub(super) struct Reload {
    pub(super) policy: Snapshot,
    /// The users that the files delete, who may be defined again further on.
    pub(super) deleted_users: HashSet<Id>,
    /// The hash of the files, for the audit journal.
    pub(super) digest: blake3::Hash,
}

impl LargeChange for Reload {
    type Started = ();
    type Output = ();

    fn start(&self, draft: &mut Draft) -> Result<(), Error> {
        replace_all_but_users(draft, &self.policy);
        Ok(())
    }

    fn finish(&self, edit: &mut WriteContext<'_>, (): ()) -> Result<(), Error> {
        let (live, today) = (edit.context.snapshot, edit.context.now.today);
        edit.draft.apply(user_changes(&self.policy, &self.deleted_users, live, today));
        if edit.draft.snapshot().signing_keys().next().is_none() {
            keys::rotate(edit.draft, false)?;
        }
        if !edit.draft.changes().is_empty() {
            edit.context.note_utility(&format!("POLICY BLAKE3({})", self.digest));
        }
        Ok(())
    }
}

/// Makes `draft` hold `policy` and no other, in one step, for a draft that is never committed.
pub(super) fn replace(draft: &mut Draft, policy: &Snapshot, today: Date) {
    let users = user_changes(policy, &HashSet::new(), draft.snapshot(), today);
    replace_all_but_users(draft, policy);
    draft.apply(users);
}

fn user_changes(
    policy: &Snapshot,
    deleted: &HashSet<Id>,
    live: &Snapshot,
    today: Date,
) -> Vec<Change> {
    let gone = live.users().filter(|old| policy.user(old.id).is_none());
    let mut changes: Vec<_> = gone.map(|old| Change::Delete(Key::User(old.id))).collect();
    for new in policy.users() {
        let old = live.user(new.id);
        let new = user(new.clone(), old, live.options(), today);
        if old == Some(&new) {
            continue;
        }
        if old.is_some_and(|old| deleted.contains(&old.id) || is_reused(old, &new)) {
            // As after DELUSER, the deletion is what ends the old holder's tokens.
            changes.push(Change::Delete(Key::User(new.id)));
        }
        changes.push(Change::Put(Record::User(Arc::new(new))));
    }
    changes
}

/// A file has no creation dates. An ID counts as reused if it gets another NAME and does not keep a
/// password or phrase.
fn is_reused(old: &User, new: &User) -> bool {
    let keeps_secret = !new.is_protected() && has_same_secrets(old, new);
    old.name != new.name && !keeps_secret && old.id != Id::IBMUSER
}

fn has_same_secrets(old: &User, new: &User) -> bool {
    let hash = |credential: &Option<Credential>| credential.as_ref().map(|c| c.hash.clone());
    hash(&new.password) == hash(&old.password) && hash(&new.phrase) == hash(&old.phrase)
}

fn replace_all_but_users(draft: &mut Draft, policy: &Snapshot) {
    let live = draft.snapshot().clone();
    let wanted: HashSet<_> = policy.records().map(|record| record.key()).collect();
    let stays = |key: &Key| matches!(key, Key::User(_) | Key::SigningKey(_) | Key::SignOff(_));
    let gone = live.records().map(|record| record.key());
    let gone = gone.filter(|key| !stays(key) && !wanted.contains(key)).map(Change::Delete);
    draft
        .apply(gone.chain(policy.records().filter_map(|new| changed(new, &live)).map(Change::Put)));

    // Twice, because a refresh of CDT can bring in classes, and images, that were not there before.
    for _ in 0..2 {
        let classes =
            draft.snapshot().classes().into_iter().filter(|class| class.unrefreshed_count() > 0);
        let pending: Vec<_> = classes.map(|class| class.name()).collect();
        pending.into_iter().for_each(|class| draft.refresh(class));
        if draft.snapshot().options() != policy.options() {
            draft.set_options(policy.options().clone());
        }
    }
}

/// `new` with the dates of its live version, unless the two are then the same or it is a user.
fn changed(new: Record, live: &Snapshot) -> Option<Record> {
    fn unless_same<T: PartialEq>(new: T, old: Option<&T>) -> Option<Arc<T>> {
        (Some(&new) != old).then(|| Arc::new(new))
    }
    match new {
        Record::Options(new) => {
            (live.revision() == 0 || *new != *live.options()).then_some(Record::Options(new))
        }
        Record::User(_) => None,
        Record::Group(new) => {
            let old = live.group(new.id);
            let created = old.map_or(new.created, |old| old.created);
            unless_same(Group { created, ..Group::clone(&new) }, old).map(Record::Group)
        }
        Record::Profile(new) => {
            let old = live.profile(&new.key).map(|old| &**old);
            unless_same(profile(Profile::clone(&new), old), old).map(Record::Profile)
        }
        other => Some(other),
    }
}

fn user(mut new: User, old: Option<&User>, live: &Options, today: Date) -> User {
    // A user cannot change a password that comes from a file, so it must not expire.
    new.interval = None;
    [&mut new.password, &mut new.phrase].into_iter().flatten().for_each(|c| c.history.clear());
    let Some(old) = old else { return new };
    new.created = old.created;
    for connection in &mut new.connections {
        connection.created =
            old.connection(connection.group).map_or(connection.created, |c| c.created);
    }

    // A reload gives a guesser no new allowance. Only a new password resumes the user.
    if has_same_secrets(old, &new) {
        for (new, old) in [(&mut new.password, &old.password), (&mut new.phrase, &old.phrase)] {
            if let Some((new, old)) = new.as_mut().zip(old.as_ref()) {
                new.changed = new.changed.map(|today| old.changed.unwrap_or(today));
            }
        }
        new.set_sign_on_state(old.sign_on_state(live, today), today);
    }
    new
}

fn profile(mut new: Profile, old: Option<&Profile>) -> Profile {
    let Some(old) = old else { return new };
    new.created = old.created;
    if let Some(old) = &old.details().session
        && let Some(session) = new.details_mut().session.as_mut().filter(|new| new.key == old.key)
    {
        session.key_date = old.key_date;
    }
    new
}

#[cfg(test)]
mod tests {
    use jiff::ToSpan;
    use racf_core::PasswordHash;

    use super::*;

    #[test]
    fn a_revoke_that_sign_ons_caused_lasts_until_the_password_changes() {
        let today = Date::constant(2026, 6, 15);
        let mut options = Options { init_stats: true, inactive: Some(1), ..Options::default() };
        options.password.revoke = Some(3);
        let in_file = |password: &str| User {
            password: Some(Credential {
                hash: Some(PasswordHash(password.into())),
                ..Credential::default()
            }),
            last_access: Some(today.into()),
            ..User::new(Id::literal("ANA"), Id::SYS1, today)
        };
        for (why, failures, idle_days, stays) in
            [("misses", 4, 0, true), ("inactivity", 0, 2, true), ("the last file", 3, 1, false)]
        {
            let last_access = Some((today - idle_days.days()).into());
            let mut live = User { failures, last_access, ..in_file("OLD") };
            live.revocation.revoked = true;
            let revoked_with =
                |password| user(in_file(password), Some(&live), &options, today).revocation.revoked;
            assert_eq!((revoked_with("OLD"), revoked_with("NEW")), (stays, false), "{why}");
        }
    }
}
