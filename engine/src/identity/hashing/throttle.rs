//! A rate limit for each of many keys.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::lock;

/// Beyond this many busy keys, new ones are refused, so memory stays bounded.
const MOST_KEYS: usize = 65_536;

/// Admits each key once an `interval` in the long run, and `burst` times at once.
#[derive(Debug)]
pub(crate) struct Throttle<K> {
    interval: Duration,
    burst: u32,
    /// For each key, when its allowance will be whole again.
    rested: Mutex<HashMap<K, Instant>>,
}

impl<K: Eq + Hash> Throttle<K> {
    pub(crate) fn new(interval: Duration, burst: u32) -> Self {
        Self { interval, burst, rested: Mutex::default() }
    }

    pub(crate) fn admits(&self, key: K, now: Instant) -> bool {
        let mut rested = lock(&self.rested);
        if rested.len() >= MOST_KEYS {
            rested.retain(|_, at| *at > now);
        }
        let next = rested.get(&key).map_or(now, |&at| at.max(now)) + self.interval;
        let has_room = rested.len() < MOST_KEYS || rested.contains_key(&key);
        let admitted = has_room && next - now <= self.interval.saturating_mul(self.burst);
        if admitted {
            rested.insert(key, next);
        }
        admitted
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_key_has_its_own_burst_and_then_the_rate() {
        let (throttle, start) = (Throttle::new(Duration::from_secs(1), 2), Instant::now());
        for (why, key, millis, expected) in [
            ("first of the burst", 'a', 0, true),
            ("second of the burst", 'a', 0, true),
            ("the burst is spent", 'a', 999, false),
            ("another key", 'b', 999, true),
            ("one interval later", 'a', 1000, true),
            ("and only one", 'a', 1000, false),
        ] {
            let now = start + Duration::from_millis(millis);
            assert_eq!(throttle.admits(key, now), expected, "{why}");
        }
    }
}
