//! Writes violations to the log, as RACF writes them to the console.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU32};

use saf_engine::clock;
use smf::{Event, Outcome};
use tracing::Level;

use super::log;

/// A message costs about as much as a call, so a flood of denials must not all have one.
const MESSAGES_A_SECOND: u32 = 1000;

static ALLOWANCE: Allowance = Allowance::new();

/// Logs an ICH408I for each of `events` that has one.
pub(crate) fn announce(events: &[Event]) {
    let is_reported =
        |event: &&Event| matches!(event.outcome, Outcome::Violation | Outcome::Warning);
    for event in events.iter().filter(is_reported) {
        if !tracing::enabled!(target: "racf", Level::WARN) {
            return;
        }
        if !ALLOWANCE.take(clock::steady_second()) {
            log::count_dropped();
        } else if let Some(message) = smf::ich408i(event) {
            tracing::warn!(target: "racf", "{message}");
        }
    }
}

/// The messages of one second. Threads that meet at its start may let a few more through.
struct Allowance {
    second: AtomicI64,
    taken: AtomicU32,
}

impl Allowance {
    const fn new() -> Self {
        Self { second: AtomicI64::new(0), taken: AtomicU32::new(0) }
    }

    fn take(&self, second: i64) -> bool {
        if self.second.fetch_max(second, Relaxed) < second {
            self.taken.store(0, Relaxed);
        }
        self.taken.fetch_add(1, Relaxed) < MESSAGES_A_SECOND
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_second_has_its_own_allowance() {
        let allowance = Allowance::new();
        let taken = |second| (0..1500).filter(|_| allowance.take(second)).count();
        assert_eq!([taken(7), taken(7), taken(8)], [1000, 0, 1000]);
    }
}
