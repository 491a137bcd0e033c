//! How far behind a worker is.
//!
//! The measure is the checks that it answered while a call waited for its turn. Unlike a time, that
//! does not grow while the process is paused or idle.

use std::cell::Cell;

thread_local!(static ANSWERED: Cell<u64> = const { Cell::new(0) });

/// Counts one check by this worker.
pub fn count_check() {
    ANSWERED.set(ANSWERED.get().wrapping_add(1));
}

/// The moment at which a call arrived. A call stays on the worker that it arrived at.
#[derive(Clone, Copy, Debug)]
pub struct Arrival(u64);

impl Arrival {
    /// Notes that a call has arrived on this thread.
    pub fn now() -> Self {
        Self(ANSWERED.get())
    }

    /// How many checks this thread has answered since then.
    pub fn checks_since(self) -> u64 {
        ANSWERED.get().wrapping_sub(self.0)
    }
}
