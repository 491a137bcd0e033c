//! Tells a revoke that came from the mainframe, and ends with it, from one that was made here.

use jiff::civil::Date;
use racf_core::{Id, Revocation, User};

use super::digest;
use super::report::DriftCause;
use super::table::Table;
use crate::users::stricter_revocation;

/// The revokes that the mainframe had put into the database.
#[derive(Clone, Copy)]
pub(super) struct Revokes<'a> {
    pub(super) last: &'a Table,
    pub(super) today: Date,
}

/// The outcome for one user or connection.
pub(super) struct Merged {
    pub(super) revocation: Revocation,
    /// The entry for the next sync, if the revoke is the mainframe's alone.
    pub(super) entry: Option<(u64, u64)>,
    pub(super) drift: Option<DriftCause>,
}

/// A user's own revocation, and that of each connection with its group.
pub(super) fn all_of(user: &User) -> impl Iterator<Item = (Option<Id>, Revocation)> {
    let connections = user.connections.iter().map(|to| (Some(to.group), to.revocation));
    [(None, user.revocation)].into_iter().chain(connections)
}

pub(super) fn of(user: Option<&User>, group: Option<Id>) -> Revocation {
    let found = user.and_then(|user| all_of(user).find(|(each, _)| *each == group));
    found.map(|(_, revocation)| revocation).unwrap_or_default()
}

impl Revokes<'_> {
    pub(super) fn merge(
        self,
        (user, group): (Id, Option<Id>),
        here: Revocation,
        file: Revocation,
    ) -> Merged {
        if here == Revocation::default() && file == here {
            return Merged { revocation: here, entry: None, drift: None };
        }
        let key = digest::revoke_key(user, group);
        let unknown = if self.last.entries.is_empty() { file } else { Revocation::default() };
        let last = self.last.get(key).map_or(unknown, unpack);
        let is_changed_here = self.settled(here) != self.settled(last);
        if is_changed_here && self.revokes(here) {
            let stricter = stricter_revocation(here, file, self.today);
            let drift = stricter.map(|_| DriftCause::RevokedHere);
            return Merged { revocation: stricter.unwrap_or(file), entry: None, drift };
        }
        let was_resumed = is_changed_here && self.last.get(key).is_some() && self.revokes(last);
        Merged {
            revocation: if self.settled(here) == self.settled(file) { here } else { file },
            entry: (file != Revocation::default()).then(|| (key, pack(file))),
            drift: (was_resumed && self.revokes(file)).then_some(DriftCause::ResumedHere),
        }
    }

    fn settled(self, mut revocation: Revocation) -> Revocation {
        revocation.settle(self.today);
        revocation
    }

    /// Whether it applies today or will later.
    fn revokes(self, revocation: Revocation) -> bool {
        let settled = self.settled(revocation);
        settled.revoked || settled.revoke_date.is_some()
    }
}

/// The flag and two dates as decimal digits: `F YYYYMMDD YYYYMMDD`.
fn pack(revocation: Revocation) -> u64 {
    let digits = |date: Option<Date>| {
        let number = |date: Date| {
            i64::from(date.year()) * 10_000 + i64::from(date.month()) * 100 + i64::from(date.day())
        };
        date.and_then(|date| u64::try_from(number(date)).ok()).unwrap_or(0)
    };
    (u64::from(revocation.revoked) * DATE + digits(revocation.revoke_date)) * DATE
        + digits(revocation.resume_date)
}

const DATE: u64 = 100_000_000;

fn unpack(number: u64) -> Revocation {
    let date = |n: u64| Date::new((n / 10_000) as i16, (n / 100 % 100) as i8, (n % 100) as i8).ok();
    Revocation {
        revoked: number / DATE / DATE > 0,
        revoke_date: date(number / DATE % DATE),
        resume_date: date(number % DATE),
    }
}
