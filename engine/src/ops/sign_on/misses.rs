//! The wrong passwords that have been judged and not yet counted in the database.
//!
//! A right password that changes nothing is answered without the writer thread. That is safe only
//! while its user has no uncounted miss. Otherwise guesses that wait for a busy or failed writer
//! would not count towards the REVOKE limit, and the right one among them would still get in.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use racf_core::Id;

/// It holds only defined users, so it is no larger than the database.
#[derive(Debug, Default)]
pub(crate) struct UncountedMisses(Mutex<HashMap<Id, Misses>>);

#[derive(Debug, Default)]
struct Misses {
    waiting: usize,
    /// One could not be stored, and no sign-on of the user has been through the writer since.
    lost: bool,
}

impl UncountedMisses {
    pub(super) fn has(&self, user: Id) -> bool {
        self.lock().contains_key(&user)
    }

    /// Notes a miss that is on its way to the writer.
    pub(super) fn add(&self, user: Id) {
        self.lock().entry(user).or_default().waiting += 1;
    }

    /// Notes that a sign-on is back from the writer. `added` says whether it was [added](Self::add).
    pub(super) fn settle(&self, user: Id, added: bool, stored: bool) {
        let mut all = self.lock();
        let Some(misses) = all.get_mut(&user) else { return };
        misses.waiting = misses.waiting.saturating_sub(added.into());
        misses.lost = !stored && (misses.lost || added);
        if misses.waiting == 0 && !misses.lost {
            all.remove(&user);
        }
    }

    fn lock(&self) -> MutexGuard<'_, HashMap<Id, Misses>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_user_has_uncounted_misses_until_each_is_back_and_the_writer_works() {
        let (misses, ana) = (UncountedMisses::default(), Id::literal("ANA"));
        misses.add(ana);
        misses.add(ana);
        assert!(!misses.has(Id::IBMUSER));
        for (added, stored, left) in [
            (true, true, true),
            (false, true, true),
            (true, false, true),
            (false, false, true),
            (false, true, false),
        ] {
            misses.settle(ana, added, stored);
            assert_eq!(misses.has(ana), left);
        }
    }
}
