//! Measures what a process uses during some work, and gives up on one that runs away.

use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::usage;

const SAMPLE_EVERY: Duration = Duration::from_millis(10);
/// Smaller costs are mostly noise, so a ratio counts them as this much.
const LEAST: Cost = Cost { cpu_s: 0.05, peak_mb: 1.0, written_mb: 1.0 };

/// What a process used.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub(super) cpu_s: f64,
    pub(super) peak_mb: f64,
    pub(super) written_mb: f64,
}

impl Cost {
    fn so_far(process_id: u32) -> Result<Self> {
        Ok(Self {
            cpu_s: usage::cpu_time(process_id)?.as_secs_f64(),
            peak_mb: usage::peak_resident_mb(process_id)?,
            written_mb: usage::written_mb(process_id)?,
        })
    }

    /// Each part of this cost, as a multiple of that part of `small`.
    pub(super) fn growth_from(self, small: Self) -> [(&'static str, f64); 3] {
        let ratio =
            |part: fn(Self) -> f64| part(self).max(part(LEAST)) / part(small).max(part(LEAST));
        [
            ("cpu", ratio(|cost| cost.cpu_s)),
            ("memory", ratio(|cost| cost.peak_mb)),
            ("written", ratio(|cost| cost.written_mb)),
        ]
    }
}

/// When to give up.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) memory_mb: f64,
    pub(super) time: Duration,
}

impl Limits {
    /// What the process uses until `work` ends. It fails as soon as the process passes a limit, and
    /// the caller must then end the process.
    pub(super) async fn measure(
        self,
        process_id: u32,
        work: impl Future<Output = Result<()>>,
    ) -> Result<Cost> {
        let (start, first) = (Instant::now(), Cost::so_far(process_id)?);
        let (mut work, mut last) = (pin!(work), first);
        loop {
            let outcome = tokio::time::timeout(SAMPLE_EVERY, &mut work).await;
            // A process that has ended shows nothing, so its last sample stands.
            last = Cost::so_far(process_id).unwrap_or(last);
            ensure!(
                last.peak_mb <= self.memory_mb,
                "safd was ended at {:.0} MB (--max-memory)",
                last.peak_mb
            );
            if let Ok(outcome) = outcome {
                let (cpu_s, written_mb) =
                    (last.cpu_s - first.cpu_s, last.written_mb - first.written_mb);
                return outcome.map(|()| Cost { cpu_s, written_mb, ..last });
            }
            ensure!(
                start.elapsed() <= self.time,
                "safd was ended after {:?} (--time-limit)",
                self.time
            );
        }
    }
}
