//! How an export of the journal is doing, for the metrics and `safctl status`.

use std::fmt::Display;
use std::sync::Arc;

use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

use crate::health::Warnings;

const FAILING: &str = "safd_audit_export_failing";
const UNDELIVERED: &str = "safd_audit_undelivered_events_total";

/// The state of the push to a collector, or of a follower's shipping.
#[derive(Debug)]
pub struct ExportStatus {
    /// The name of its cursor.
    consumer: &'static str,
    /// Where it sends, in words.
    destination: &'static str,
    warnings: Arc<Warnings>,
    failing: Gauge,
    undelivered: Counter,
}

impl ExportStatus {
    /// The state of the export whose cursor is named `consumer`.
    pub fn new(consumer: &'static str, destination: &'static str, warnings: Arc<Warnings>) -> Self {
        describe_gauge!(FAILING, "1 while audit events cannot be sent to a consumer.");
        describe_counter!(UNDELIVERED, "Events that a collector rejected, or that were damaged.");
        let failing = gauge!(FAILING, "consumer" => consumer);
        Self { consumer, destination, warnings, failing, undelivered: counter!(UNDELIVERED) }
    }

    /// An attempt failed, and will be repeated.
    pub fn failed(&self, cause: impl Display) {
        let warning = format!("audit events cannot be sent to {}: {cause}", self.destination);
        self.warnings.set(&format!("audit export {}", self.consumer), Some(warning));
        self.failing.set(1);
    }

    /// The export is moving again.
    pub fn progressed(&self) {
        self.warnings.set(&format!("audit export {}", self.consumer), None);
        self.failing.set(0);
    }

    /// `count` events will never be delivered. The warning stays until a restart.
    pub fn undelivered(&self, count: u64, cause: impl Display) {
        let warning = format!("some audit events did not reach {}: {cause}", self.destination);
        tracing::error!(target: "safd::audit::export", count, "{warning}");
        self.warnings.set(&format!("audit undelivered {}", self.consumer), Some(warning));
        self.undelivered.increment(count);
    }

    /// Reports an error of the journal's reader. Returns whether reading can go on at once.
    pub fn unreadable(&self, error: &smf::Error) -> bool {
        match *error {
            smf::Error::Damaged { first, last } => self.undelivered(last + 1 - first, error),
            // Retention reported these when it removed them.
            smf::Error::Expired { .. } => {}
            _ => {
                self.failed(error);
                return false;
            }
        }
        true
    }
}
