//! What the daemon tells its operators: the log, metrics, probes, spans and pushed audit events.
//!
//! Requests meet this module in two places, a [`Meter`] for each call and the [`EngineObserver`] for each
//! decision. Whatever is not turned on costs them one load and one branch.

mod calls;
mod console;
pub(crate) mod line_limit;
mod log;
mod metrics;
mod otlp;
mod probes;

use std::net::SocketAddr;
use std::sync::Arc;

use racf_core::{ClassName, Snapshot};
use racf_store::Store;
use saf_engine::Observer;
use smf::{Journal, Outcome, RequestKind};

pub(crate) use self::calls::{Measurement, Meter};
use self::log::Log;
use self::metrics::Metrics;
use self::otlp::Otlp;

/// The log and the metrics listener. OpenTelemetry is set by its own `OTEL_*` variables.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Telemetry")]
#[group(id = "telemetry")]
pub(crate) struct Settings {
    /// Serve /metrics, /healthz and /readyz over plain HTTP on this address
    #[arg(long, value_name = "ADDR")]
    pub(crate) metrics: Option<SocketAddr>,
    /// How the log is written to standard error
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: log::Format,
    /// What is logged: error, warn, info or debug, then any TARGET=LEVEL. `info,racf=off` drops ICH408I
    #[arg(long, value_name = "LEVEL", default_value = "info", value_parser = log::level)]
    log_level: tracing_subscriber::filter::Targets,
}

impl Settings {
    /// Checks the `OTEL_*` variables, and the files that they name.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        otlp::check()
    }
}

/// What metrics and probes report on.
pub(crate) trait HealthSource: Send + Sync {
    /// Why the daemon is not ready. Empty if it is.
    fn problems(&self) -> Vec<String>;
    /// What needs attention although the daemon is ready.
    fn warnings(&self) -> Vec<String>;
    fn store(&self) -> &Store;
    /// Where a background task raises a warning.
    fn task_warnings(&self) -> Arc<saf_engine::health::Warnings>;
    fn journal(&self) -> &Journal;
}

/// Keeps telemetry going. Dropping it sends and writes what is left, so drop it last, after the
/// journal is closed.
pub(crate) struct Telemetry {
    probes: Option<probes::Probes>,
    otlp: Option<Otlp>,
    _log: Log,
}

impl Telemetry {
    /// Starts all that needs no database. From here on /healthz answers, however long loading takes.
    pub(crate) fn start(settings: &Settings) -> anyhow::Result<Self> {
        let log = Log::start(settings.log_format, settings.log_level.clone())?;
        let probes = settings.metrics.map(|at| probes::Probes::start(at, Metrics::install()?));
        Ok(Self { probes: probes.transpose()?, otlp: Otlp::start()?, _log: log })
    }

    /// Reports on `server` from now on.
    pub(crate) fn watch(&mut self, server: Arc<dyn HealthSource>) -> anyhow::Result<()> {
        if let Some(probes) = &self.probes {
            probes.watch(server.clone());
        }
        otlp::push_audit(self.otlp.as_mut(), server.journal(), server.task_warnings())
    }
}

/// Passes the engine's decisions to the metrics and the spans, and its violations to the log.
#[derive(Debug)]
pub(crate) struct EngineObserver;

impl Observer for EngineObserver {
    fn decided(&self, request: RequestKind, class: ClassName, outcome: Outcome, on: &Snapshot) {
        metrics::count_decision(request, class, outcome, on);
        otlp::spans::note_decision(request, class, outcome, on.revision());
    }

    fn audited(&self, events: &[smf::Event]) {
        console::announce(events);
    }
}

/// Turns metrics on, and returns a function that scrapes them. Only one test may call it.
#[cfg(test)]
pub(crate) fn scraper() -> impl Fn() -> String {
    let metrics = Metrics::install().unwrap();
    move || metrics.render(None)
}

/// A runtime on a thread of its own, so that telemetry and the daemon never wait for each other.
struct Background {
    handle: tokio::runtime::Handle,
    _stop: tokio::sync::oneshot::Sender<()>,
}

impl Background {
    fn start(name: &str) -> std::io::Result<Self> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let (stop, stopped) = tokio::sync::oneshot::channel();
        let handle = runtime.handle().clone();
        std::thread::Builder::new().name(name.into()).spawn(move || runtime.block_on(stopped))?;
        Ok(Self { handle, _stop: stop })
    }
}
