//! A large change whose work is mostly done off the writer thread: an import, or a policy reload.
//!
//! Its first part is made on a draft of a snapshot, and may change no user. Sign-ons, revokes and
//! sign-offs go on meanwhile. On the writer thread, what they changed is copied into the draft, and
//! the second part then applies the users. If anything else changed, the first part is made again.

use std::sync::Arc;

use racf_core::{Change, Draft, Key, Record, Snapshot};
use racf_store::Role;
use tokio::task::spawn_blocking;

use super::WriteContext;
use crate::context::{self, WriteKind};
use crate::identity::caller::Caller;
use crate::{Engine, Error};

/// After this many drafts have gone out of date, the whole change is made on the writer thread. So
/// a stream of other changes cannot keep it from ever being stored.
const ATTEMPTS: usize = 3;

/// A change in two parts.
pub(crate) trait LargeChange: Send + Sync + 'static {
    /// What the first part leaves for the second.
    type Started: Clone + Send + 'static;
    type Output: Send + 'static;

    /// Makes all the changes but those to users.
    fn start(&self, draft: &mut Draft) -> Result<Self::Started, Error>;

    /// Checks the caller's authority, changes the users and adds the audit events.
    fn finish(
        &self,
        edit: &mut WriteContext<'_>,
        started: Self::Started,
    ) -> Result<Self::Output, Error>;
}

/// [`commit`](context::commit) for a [`LargeChange`].
pub(crate) async fn commit_large<C: LargeChange>(
    engine: &Arc<Engine>,
    caller: &Caller,
    change: C,
) -> Result<(C::Output, u64), Error> {
    let change = Arc::new(change);
    let outcome = try_drafts(engine, caller, &change).await;
    // Freeing it takes long, so neither the writer nor a worker does that.
    spawn_blocking(move || drop(change));
    outcome
}

async fn try_drafts<C: LargeChange>(
    engine: &Arc<Engine>,
    caller: &Caller,
    change: &Arc<C>,
) -> Result<(C::Output, u64), Error> {
    // In a cluster the writer runs a change again after a conflict.
    let may_run_twice = *engine.store.role() == Role::Member;
    for _ in 0..ATTEMPTS {
        let base = engine.store.snapshot_owned();
        let (starter, finisher, mut draft) = (change.clone(), change.clone(), Draft::new(&base));
        let start = move || starter.start(&mut draft).map(|started| (draft, started));
        let mut prepared = Some(spawn_blocking(start).await??);

        let finish = move |edit: &mut WriteContext<'_>| {
            let newest = edit.context.snapshot;
            let Some(missed) = changes_to_users_and_tokens(&base, newest) else {
                return Ok(None);
            };
            let prepared = if may_run_twice { prepared.clone() } else { prepared.take() };
            let Some((draft, started)) = prepared else { return Ok(None) };
            if !draft.changes().is_empty() {
                *edit.draft = draft;
                edit.draft.apply(missed);
            }
            finisher.finish(edit, started).map(Some)
        };
        if let (Some(output), revision) =
            context::commit(engine, caller, WriteKind::Policy, finish).await?
        {
            return Ok((output, revision));
        }
    }
    let change = change.clone();
    let whole = move |edit: &mut WriteContext<'_>| {
        let started = change.start(edit.draft)?;
        change.finish(edit, started)
    };
    context::commit(engine, caller, WriteKind::Policy, whole).await
}

/// The changes that lead from `old` to `new`, if they are only to users and sign-offs. Snapshots
/// share what has not changed, so addresses are compared and no profile is read.
fn changes_to_users_and_tokens(old: &Snapshot, new: &Snapshot) -> Option<Vec<Change>> {
    fn same<T>(one: &T, other: Option<&T>) -> bool {
        other.is_some_and(|other| std::ptr::eq(one, other))
    }
    if old.revision() == new.revision() {
        return Some(Vec::new());
    }
    let rest_is_same = old.options() == new.options()
        && old.classes().len() == new.classes().len()
        && new.classes().into_iter().all(|class| same(class, old.class(class.name())))
        && old.group_count() == new.group_count()
        && new.groups().all(|group| same(group, old.group(group.id)))
        && old.signing_keys().eq(new.signing_keys())
        && old.foreign_records().eq(new.foreign_records())
        && old.sync_records().eq(new.sync_records());
    if !rest_is_same {
        return None;
    }
    let deleted = old.users().filter(|user| new.user(user.id).is_none());
    let changed = new.users().filter(|&user| !same(user, old.user(user.id)));
    let swept = old.sign_offs().filter(|it| new.signed_off_until(&it.token_id).is_none());
    let ended = new.sign_offs().filter(|it| old.signed_off_until(&it.token_id) != Some(it.expires));
    let changes = (deleted.map(|user| Change::Delete(Key::User(user.id))))
        .chain(changed.map(|user| Change::Put(Record::User(Arc::new(user.clone())))))
        .chain(swept.map(|it| Change::Delete(Key::SignOff(it.token_id))))
        .chain(ended.map(|it| Change::Put(Record::SignOff(it))));
    Some(changes.collect())
}

#[cfg(test)]
mod tests {
    use jiff::civil::Date;
    use racf_core::password::InsecureTestHasher;
    use racf_core::{Loader, SignOff};

    use super::*;

    const TODAY: Date = Date::constant(2026, 6, 15);

    fn after(base: &Snapshot, commands: &str) -> Snapshot {
        let now = TODAY.at(9, 0, 0, 0);
        let ran = racf_command::run_as_operator(base, commands, now, &InsecureTestHasher).unwrap();
        assert_eq!(ran.summary.refused, 0, "{commands}");
        Loader::new(ran.snapshot).finish(base.revision() + 1)
    }

    fn site() -> Snapshot {
        let mut draft = Draft::new(&Snapshot::empty());
        draft.initialize(TODAY);
        after(draft.snapshot(), "ADDUSER (ANA RAJ LEE)\nADDGROUP PAY\nRDEFINE FACILITY A")
    }

    #[test]
    fn a_draft_catches_up_with_users_and_sign_offs() {
        let old = site();
        let mut new = Draft::new(&after(&old, "ALTUSER ANA REVOKE\nDELUSER RAJ\nADDUSER BO"));
        new.apply([Change::Put(Record::SignOff(SignOff { token_id: "t".into(), expires: 1 }))]);
        let missed = changes_to_users_and_tokens(&old, new.snapshot()).unwrap();
        assert_eq!(missed.len(), 4);

        let mut caught_up = Draft::new(&old);
        caught_up.apply(missed);
        let [expected, found] = [new, caught_up].map(|draft| {
            let mut records: Vec<_> = draft.snapshot().records().collect();
            records.sort_by_key(Record::key);
            records
        });
        assert_eq!(found, expected);
    }

    #[test]
    fn any_other_change_puts_a_draft_out_of_date() {
        let old = site();
        for command in [
            "PERMIT A CLASS(FACILITY) ID(ANA)",
            "RDEFINE APPL B",
            "ALTGROUP PAY DATA('x')",
            "DELGROUP PAY",
            "SETROPTS NOGRPLIST",
        ] {
            assert_eq!(changes_to_users_and_tokens(&old, &after(&old, command)), None, "{command}");
        }
    }
}
