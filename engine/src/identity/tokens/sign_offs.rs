//! Ends tokens before they expire: one by ENVIR=DELETE, or all of a user's by DELUSER.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use racf_core::{Change, Draft, Id, Key, Record, SignOff, Snapshot};
use serde::{Deserialize, Serialize};

use super::{Claims, LONGEST_LIFE};
use crate::clock::{self, Now};

const LONGEST_SECONDS: i64 = LONGEST_LIFE.as_secs().cast_signed();
/// How long a sign-off is kept after its token expires, in case a clock is set back or runs behind.
const MARGIN_SECONDS: i64 = 24 * 60 * 60;
/// Expired sign-offs are removed once in this many revisions, because finding them reads them all.
const SWEEP_EVERY: u64 = 64;

/// The latest time at which this process has issued a token.
static LAST_ISSUE: AtomicI64 = AtomicI64::new(0);

/// Tells one holder of a user ID from the next. It is the time of the ID's last deletion, or 0 if none
/// is on record, and each deletion makes it greater.
///
/// A sign-on reads it when it finds its user, and the token carries it. The token's time of issue
/// would not do: a sign-on can read the old user after a deletion has been dated and before it is
/// published.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(transparent)]
pub(crate) struct Generation(i64);

impl Generation {
    pub(crate) fn of(user: Id, snapshot: &Snapshot) -> Self {
        Self(deletion_of(user, snapshot).unwrap_or(0))
    }

    /// Whether `user` in `snapshot` is still this holder of the ID.
    pub(crate) fn is_current(self, user: Id, snapshot: &Snapshot, now: Now) -> bool {
        match deletion_of(user, snapshot) {
            Some(deleted) => deleted == self.0,
            // An old record has been swept. A recent one has not reached this copy of the database,
            // which still has the earlier holder.
            None => self.0.saturating_add(LONGEST_SECONDS) < now.timestamp.as_second(),
        }
    }

    /// The `iat` of a new token. It is after the last deletion, which is all that a server of the
    /// first release checks.
    pub(super) fn time_of_issue(self, now: i64) -> i64 {
        if LAST_ISSUE.load(Relaxed) < now {
            LAST_ISSUE.fetch_max(now, Relaxed);
        }
        now.max(self.0 + 1)
    }
}

/// Whether a token's user has been deleted, even if the ID has been defined again.
pub(super) fn outlived_its_user(claims: &Claims, snapshot: &Snapshot, now: Now) -> bool {
    match claims.generation {
        Some(generation) => !generation.is_current(claims.sub, snapshot, now),
        None => deletion_of(claims.sub, snapshot).is_some_and(|at| claims.iat <= at),
    }
}

/// Ends one token.
pub(crate) fn end(draft: &mut Draft, claims: &Claims) {
    let ended = SignOff { token_id: claims.jti.clone(), expires: claims.exp };
    draft.apply([Change::Put(Record::SignOff(ended))]);
}

/// Finishes a draft that has changes. It ends the tokens of the users that the draft deletes, so
/// that a later user with the same ID cannot be reached with them.
pub(crate) fn settle(draft: &mut Draft, now: Now) {
    // If the clock has jumped, either time may be the true one, so each use takes the safer of the
    // two.
    let (wall, steady) = (now.timestamp.as_second(), clock::steady_second());
    let (earliest, latest) = (wall.min(steady), wall.max(steady).max(LAST_ISSUE.load(Relaxed)));
    let deleted = draft.changes().iter().filter_map(|change| match change {
        Change::Delete(Key::User(user)) => Some(Change::Put(Record::SignOff(SignOff {
            token_id: record_for(*user),
            expires: after_deletion(*user, draft.snapshot(), latest) + LONGEST_SECONDS,
        }))),
        _ => None,
    });
    let mut changes: Vec<_> = deleted.collect();
    if draft.snapshot().revision().is_multiple_of(SWEEP_EVERY) {
        let spent =
            draft.snapshot().sign_offs().filter(|old| old.expires < earliest - MARGIN_SECONDS);
        changes.splice(..0, spent.map(|old| Change::Delete(Key::SignOff(old.token_id))));
    }
    draft.apply(changes);
}

/// When a user with this ID was last deleted, if a token from before then could still be unexpired.
fn deletion_of(user: Id, snapshot: &Snapshot) -> Option<i64> {
    Some(snapshot.signed_off_until(&record_for(user))? - LONGEST_SECONDS)
}

fn after_deletion(user: Id, snapshot: &Snapshot, second: i64) -> i64 {
    deletion_of(user, snapshot).map_or(second, |deleted| second.max(deleted + 1))
}

/// No token's ID holds a colon.
fn record_for(user: Id) -> String {
    ["user:", user.as_str()].concat()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use jiff::SignedDuration;
    use racf_core::Session;

    use super::*;
    use crate::identity::tokens::{Kind, Method};

    const ANA: Id = Id::literal("ANA");

    fn deleted(base: &Snapshot) -> Snapshot {
        let mut draft = Draft::new(base);
        draft.delete(Key::User(ANA));
        settle(&mut draft, Now::read());
        draft.finish(base.revision() + 1).0
    }

    #[test]
    fn a_token_is_good_only_for_the_holder_that_its_sign_on_found() {
        let first = Snapshot::empty();
        let second = deleted(&first);
        let holders = [first, second.clone(), deleted(&second)];
        for (signed_on, snapshot) in holders.iter().enumerate() {
            let (generation, hour) = (Generation::of(ANA, snapshot), Duration::from_hours(1));
            let (session, now) = (Session::new(ANA), Now::read());
            let mut claims =
                Claims::new(Kind::Acee, Method::Password, session, generation, hour, now).unwrap();
            // The token is made long after the deletions were dated.
            claims.iat += 60;
            for (asked, snapshot) in holders.iter().enumerate() {
                assert_eq!(outlived_its_user(&claims, snapshot, now), asked != signed_on);
            }
        }
    }

    #[test]
    fn a_token_outlasts_the_sweep_of_an_earlier_holders_record() {
        let generation = Generation::of(ANA, &deleted(&Snapshot::empty()));
        let now = Now::read();
        let swept = Now { timestamp: now.timestamp + SignedDuration::from_hours(8 * 24), ..now };
        assert!(generation.is_current(ANA, &Snapshot::empty(), swept));
    }
}
