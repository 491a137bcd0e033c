//! How far behind a worker is.
//!
//! The measure is the checks that it answered while a call waited for its turn. Unlike a time, that
//! does not grow while the process is paused or idle.

use std::cell::Cell;

thread_local!(static ANSWERED: Cell<u64> = const { Cell::new(0) });

/// Counts one check by this worker.
pub(crate) fn count_check() {
    ANSWERED.set(ANSWERED.get().wrapping_add(1));
}

/// A call's arrival at this worker, where it stays.
#[derive(Clone, Copy)]
pub(crate) struct Arrival(u64);

impl Arrival {
    pub(crate) fn now() -> Self {
        Self(ANSWERED.get())
    }

    pub(crate) fn checks_since(self) -> u64 {
        ANSWERED.get().wrapping_sub(self.0)
    }
}
