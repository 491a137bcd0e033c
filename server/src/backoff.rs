//! The pauses between attempts to reach another server, which is tried for ever.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};

/// Endless pauses that double from `first` up to `longest`.
pub(crate) fn pauses(first: Duration, longest: Duration) -> impl Iterator<Item = Duration> {
    let doubling = ExponentialBuilder::new().with_factor(2.0).without_max_times();
    doubling.with_min_delay(first).with_max_delay(longest).build()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_double_up_to_the_longest_and_never_end() {
        let pauses = pauses(Duration::from_millis(50), Duration::from_secs(2));
        let mut millis = pauses.map(|pause| (pause.as_secs_f64() * 1e3).round() as u32);
        let first: Vec<_> = millis.by_ref().take(7).collect();
        assert_eq!(first, [50, 100, 200, 400, 800, 1600, 2000]);
        assert_eq!(millis.nth(10_000), Some(2000));
    }
}
