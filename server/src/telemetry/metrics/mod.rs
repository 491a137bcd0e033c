//! Prometheus metrics, through the `metrics` crate.
//!
//! Any module may use that crate's macros. The two that every request touches are kept apart, in
//! counters of each thread's own that take no lock and allocate nothing, and summed at each scrape.

mod calls;
mod decisions;

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use jiff::Timestamp;
use metrics::{counter, describe_counter, describe_gauge, gauge};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusHandle};
use racf_core::{ClassName, Snapshot};
use racf_store::unload;
use smf::{Journal, Outcome, RequestKind};

pub(super) use self::calls::CallStats;
use self::decisions::Decisions;
use super::{HealthSource, log};

static ON: AtomicBool = AtomicBool::new(false);
static DECISIONS: Decisions = Decisions::new();

pub(super) fn count_decision(
    request: RequestKind,
    class: ClassName,
    outcome: Outcome,
    snapshot: &Snapshot,
) {
    if ON.load(Relaxed) {
        DECISIONS.count(request, class, outcome, || snapshot.class(class).is_some());
    }
}

pub(super) struct Metrics(PrometheusHandle);

impl Metrics {
    /// Turns metrics on. A handle or a meter made before this records nothing.
    pub(super) fn install() -> anyhow::Result<Self> {
        let handle = PrometheusBuilder::new().install_recorder()?;
        ON.store(true, Relaxed);
        describe_gauge!("safd_build_info", "Always 1; the label gives the release.");
        gauge!("safd_build_info", "version" => env!("CARGO_PKG_VERSION")).set(1);
        Ok(Self(handle))
    }

    /// The answer to a scrape.
    pub(super) fn render(&self, server: Option<&dyn HealthSource>) -> String {
        let ready = server.is_some_and(|server| server.problems().is_empty());
        set("safd_ready", "1 while /readyz says that the daemon is ready.", u8::from(ready).into());
        total(
            "safd_log_lines_dropped_total",
            "Lines that the log had no room for.",
            log::dropped(),
        );
        if let Some(server) = server {
            let warnings = server.warnings().len() as f64;
            set("safd_warnings", "How many warnings `safctl status` lists.", warnings);
            read_database(&server.store().snapshot());
            let lag = server.store().lag().map_or(f64::INFINITY, |lag| lag.as_secs_f64());
            set(
                "safd_replication_lag_seconds",
                "The time since this server last had every change.",
                lag,
            );
            let writable = u8::from(server.store().health().is_writable()).into();
            set("safd_store_writable", "0 while changes cannot be stored.", writable);
            read_journal(server.journal());
        }
        describe_counter!("safd_decisions_total", "Decisions, by request, class and outcome.");
        for (labels, count) in DECISIONS.totals() {
            counter!("safd_decisions_total", &labels).absolute(count);
        }
        self.0.render() + &calls::render_durations()
    }
}

fn read_database(snapshot: &Snapshot) {
    let classes = snapshot.classes();
    let profiles: usize = classes.iter().map(|class| class.profile_count()).sum();
    let pending = classes.iter().filter(|class| class.unrefreshed_count() > 0).count();
    set("safd_revision", "The revision of the database that decides.", snapshot.revision() as f64);
    set("safd_profiles", "Data set and general resource profiles.", profiles as f64);
    set(
        "safd_pending_refreshes",
        "Classes with changes that await a RACLIST REFRESH.",
        pending as f64,
    );
    let age = unload::last_sync(snapshot).map(|last| Timestamp::now().duration_since(last));
    let age = age.map_or(f64::NAN, |age| age.as_secs_f64().max(0.0));
    set("safd_sync_age_seconds", "The time since the last sync with the mainframe.", age);
}

fn read_journal(journal: &Journal) {
    let stats = journal.stats();
    let writable = u8::from(journal.health().is_ok()).into();
    for (name, help, value) in [
        ("safd_audit_writable", "0 while the journal cannot be written.", writable),
        ("safd_audit_pending_events", "Events accepted and not yet durable.", stats.pending as f64),
        (
            "safd_audit_lag_seconds",
            "How long the oldest of them has waited.",
            stats.lag.as_secs_f64(),
        ),
        ("safd_audit_first_sequence", "The oldest event that is kept.", stats.first as f64),
        ("safd_audit_size_bytes", "The size of the journal.", stats.bytes as f64),
    ] {
        set(name, help, value);
    }
    total("safd_audit_events_total", "The number of the last durable event.", stats.head.sequence);
    total("safd_audit_write_failures_total", "Failed writes to the journal.", stats.write_failures);
    let (removals, removed) = (journal.removals(), "safd_audit_removed_events_total");
    describe_counter!(removed, "Events that a size limit removed sooner than wanted.");
    counter!(removed, "kind" => "early").absolute(removals.early.events);
    counter!(removed, "kind" => "unsent").absolute(removals.unsent.events);
    let cut_short = u8::from(journal.cut_short().is_some()).into();
    set(
        "safd_audit_cut_short",
        "1 if the journal's last events were gone at the start.",
        cut_short,
    );

    describe_gauge!("safd_audit_consumer_lag_events", "Events that a consumer has yet to take.");
    for (consumer, next) in journal.cursors() {
        let lag = (stats.head.sequence + 1).saturating_sub(next);
        gauge!("safd_audit_consumer_lag_events", "consumer" => consumer).set(lag as f64);
    }
}

fn set(name: &'static str, help: &'static str, value: f64) {
    describe_gauge!(name, help);
    gauge!(name).set(value);
}

fn total(name: &'static str, help: &'static str, value: u64) {
    describe_counter!(name, help);
    counter!(name).absolute(value);
}
