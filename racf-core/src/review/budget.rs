//! The limits under which a server runs a review for a caller.

use std::fmt;

use super::ReviewError;
use crate::Id;

/// The most rows that one user may have for one resource.
const MOST_WAYS: usize = 10_000;

/// Lets a review be cancelled, and limits the size of each item of its answer.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    is_cancelled: &'a (dyn Fn() -> bool + Sync),
    most_ways: usize,
}

impl<'a> Budget<'a> {
    /// A review under this budget fails neither with `Cancelled` nor with `TooManyWays`.
    pub(super) const UNLIMITED: Budget<'static> =
        Budget { is_cancelled: &|| false, most_ways: usize::MAX };

    /// The review calls `is_cancelled` between small steps, and fails once it returns true. The
    /// function may also block, to let other work run.
    pub fn new(is_cancelled: &'a (dyn Fn() -> bool + Sync)) -> Self {
        Self { is_cancelled, most_ways: MOST_WAYS }
    }

    /// Fails if the review has been cancelled.
    pub fn check(self) -> Result<(), ReviewError> {
        if (self.is_cancelled)() { Err(ReviewError::Cancelled) } else { Ok(()) }
    }

    /// Fails also if `user` has too many `rows` for one resource.
    pub(super) fn check_rows(self, user: Id, rows: usize) -> Result<(), ReviewError> {
        if rows > self.most_ways {
            return Err(ReviewError::TooManyWays { user, most: self.most_ways });
        }
        self.check()
    }
}

impl fmt::Debug for Budget<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget").field("most_ways", &self.most_ways).finish_non_exhaustive()
    }
}
