//! Limits the log lines that anyone can cause.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use saf_engine::clock;

/// The usual limit for one kind of line.
pub(crate) const LINES_A_MINUTE: u32 = 120;

/// The process has one log, so it has one set of limits.
static LIMITS: Mutex<BTreeMap<&str, Limit>> = Mutex::new(BTreeMap::new());

/// Returns `None` if `kind` has had `most` lines in this minute. Otherwise a line may be written, and
/// the result is the number of lines that were skipped since the last one.
pub(crate) fn admit(kind: &'static str, most: u32) -> Option<u64> {
    let mut limits = LIMITS.lock().unwrap_or_else(PoisonError::into_inner);
    limits.entry(kind).or_default().admit(clock::steady_second() / 60, most)
}

#[derive(Default)]
struct Limit {
    minute: i64,
    written: u32,
    skipped: u64,
}

impl Limit {
    fn admit(&mut self, minute: i64, most: u32) -> Option<u64> {
        if minute > self.minute {
            (self.minute, self.written) = (minute, 0);
        }
        if self.written >= most {
            self.skipped += 1;
            return None;
        }
        self.written += 1;
        Some(std::mem::take(&mut self.skipped))
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_next_minutes_first_line_says_how_many_were_skipped() {
        let mut limit = super::Limit::default();
        let admitted = [7, 7, 7, 7, 8, 8, 8].map(|minute| limit.admit(minute, 2));
        assert_eq!(admitted, [Some(0), Some(0), None, None, Some(2), Some(0), None]);
    }
}
