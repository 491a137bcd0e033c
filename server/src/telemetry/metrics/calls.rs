//! How long calls take, and how many fail.
//!
//! The exporter's histogram keeps every sample until the next scrape, which allocates. This one keeps
//! only its buckets, and so writes its own lines.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

use metrics::{Counter, counter, describe_counter};
use tonic::Code;

use super::ON;
use crate::telemetry::calls::code_name;

const DURATIONS: &str = "safd_call_duration_seconds";
const FAILURES: &str = "safd_call_failures_total";
/// Upper bounds in microseconds: a check takes a few, a sign-on tens of thousands.
const BOUNDS: [u64; 16] = [
    5,
    10,
    25,
    50,
    100,
    250,
    500,
    1_000,
    2_500,
    10_000,
    25_000,
    100_000,
    250_000,
    1_000_000,
    10_000_000,
    u64::MAX,
];

/// Every worker's statistics, by method.
static ALL: Mutex<BTreeMap<&str, Vec<Arc<CallStats>>>> = Mutex::new(BTreeMap::new());

/// One worker's calls to one method.
#[derive(Default)]
#[repr(align(128))]
pub(in crate::telemetry) struct CallStats {
    method: &'static str,
    buckets: [AtomicU64; BOUNDS.len()],
    nanoseconds: AtomicU64,
    /// By gRPC code, each registered at its first failure.
    failures: [OnceLock<Counter>; Code::Unauthenticated as usize + 1],
}

impl CallStats {
    /// `None` while metrics are off.
    pub(in crate::telemetry) fn register(method: &'static str) -> Option<Arc<Self>> {
        let stats = ON.load(Relaxed).then(|| Arc::new(Self { method, ..Self::default() }))?;
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        all.entry(method).or_default().push(stats.clone());
        Some(stats)
    }

    pub(in crate::telemetry) fn record(&self, time: Duration, code: Code) {
        let nanoseconds = u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
        let micros = nanoseconds.div_ceil(1000);
        if let Some((bucket, _)) = self.buckets.iter().zip(BOUNDS).find(|&(_, most)| micros <= most)
        {
            bucket.fetch_add(1, Relaxed);
        }
        self.nanoseconds.fetch_add(nanoseconds, Relaxed);

        if let Some(failures) = self.failures.get(code as usize).filter(|_| code != Code::Ok) {
            let register = || {
                describe_counter!(FAILURES, "Calls that got no answer. A denial is an answer.");
                counter!(FAILURES, "method" => self.method, "code" => code_name(code))
            };
            failures.get_or_init(register).increment(1);
        }
    }
}

/// The histogram of each method that has been called, in Prometheus's text format.
pub(super) fn render_durations() -> String {
    let mut text = format!(
        "# HELP {DURATIONS} The time from a call's headers to its answer, or to the start of its stream.\n\
         # TYPE {DURATIONS} histogram\n"
    );
    for (method, workers) in ALL.lock().unwrap_or_else(PoisonError::into_inner).iter() {
        let (mut lines, mut count) = (String::new(), 0);
        for (at, bound) in BOUNDS.into_iter().enumerate() {
            let buckets = workers.iter().filter_map(|worker| worker.buckets.get(at));
            count += buckets.map(|bucket| bucket.load(Relaxed)).sum::<u64>();
            let le =
                if bound == u64::MAX { "+Inf".into() } else { (bound as f64 / 1e6).to_string() };
            lines += &format!("{DURATIONS}_bucket{{method=\"{method}\",le=\"{le}\"}} {count}\n");
        }
        if count > 0 {
            let sum: f64 = workers.iter().map(|w| w.nanoseconds.load(Relaxed) as f64 / 1e9).sum();
            text += &format!(
                "{lines}{DURATIONS}_sum{{method=\"{method}\"}} {sum}\n\
                 {DURATIONS}_count{{method=\"{method}\"}} {count}\n"
            );
        }
    }
    text
}
