//! Waits for what another thread or process is about to do.

use std::time::{Duration, Instant};

/// Long enough for a busy machine. Only a failing test waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// Tries until there is a result. `what` names it in the failure.
#[track_caller]
pub fn eventually<T>(what: &str, mut attempt: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(result) = attempt() {
            return result;
        }
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// Waits until `condition` is true.
#[track_caller]
pub fn until(mut condition: impl FnMut() -> bool) {
    eventually("a condition", || condition().then_some(()));
}
