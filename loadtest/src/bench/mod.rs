//! The benchmarks: a module for each command, with its options and its method.
//!
//! A machine's speed drifts by more than the differences of interest. So each benchmark measures the
//! two sides of a ratio in turn, in short rounds, and reports the median of the rounds' ratios.

pub mod generate;
pub mod import;
pub mod latency;
pub mod memory;
mod options;
pub mod overload;
pub mod parity;
pub mod ratios;
pub mod replay;
pub mod revoke;
pub mod run;
pub mod scale;
pub mod soak;
pub mod stress;
pub mod who_can;

pub use self::options::{Load, Population, Rounds};

/// The middle value, or NaN if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    let at = |place: usize| values.get(place).copied().unwrap_or(f64::NAN);
    at(values.len().saturating_sub(1) / 2).midpoint(at(values.len() / 2))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_ignores_a_stray_round() {
        assert_eq!(median([0.8, 9.0, 0.7]), 0.8);
        assert_eq!(median([4.0, 1.0, 2.0, 90.0]), 3.0);
        assert!(median([]).is_nan());
    }
}
