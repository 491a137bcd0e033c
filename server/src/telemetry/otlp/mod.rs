//! OpenTelemetry: spans and audit events, sent to a collector over OTLP.

mod audit;
mod collector;
mod environment;
mod failure;
pub(super) mod spans;

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::trace::SdkTracerProvider;
use saf_engine::audit::ExportStatus;
use saf_engine::health::Warnings;
use smf::Journal;

use self::collector::Collector;
use self::environment::{Destination, Signal};
use super::Background;

/// How long the end of the process waits for a collector, once for spans and once for events.
const LAST_CALL: Duration = Duration::from_secs(2);

/// The exporters that the environment asks for.
pub(super) struct Otlp {
    spans: Option<SdkTracerProvider>,
    /// Where audit events will go, until their push starts.
    logs: Option<Collector>,
    /// Hangs up when the push has sent the last event of a closed journal.
    pushed: Option<Receiver<()>>,
    background: Background,
}

/// Reads the environment as [`Otlp::start`] would.
pub(super) fn check() -> anyhow::Result<()> {
    Destination::of(Signal::Traces).and(Destination::of(Signal::Logs)).map(drop)
}

impl Otlp {
    /// `None` if the environment asks for nothing.
    pub(super) fn start() -> anyhow::Result<Option<Self>> {
        let (traces, logs) = (Destination::of(Signal::Traces)?, Destination::of(Signal::Logs)?);
        if traces.is_none() && logs.is_none() {
            return Ok(None);
        }
        if logs.is_none() {
            tracing::info!("set OTEL_LOGS_EXPORTER=otlp to send audit events to the collector too");
        }
        let background = Background::start("otlp")?;
        let _runtime = background.handle.enter();
        let [traces, logs] = [traces, logs].map(|to| to.map(Collector::new).transpose());
        let spans = traces?.map(|to| spans::install(to, background.handle.clone(), resource()));
        drop(_runtime);
        Ok(Some(Self { spans, logs: logs?, pushed: None, background }))
    }
}

/// Starts the push of audit events, or lets go of its place in the journal if there is to be none.
pub(super) fn push_audit(
    otlp: Option<&mut Otlp>,
    journal: &Journal,
    warnings: Arc<Warnings>,
) -> anyhow::Result<()> {
    let Some((collector, otlp)) = otlp.and_then(|otlp| Some((otlp.logs.take()?, otlp))) else {
        return Ok(journal.remove_cursor(audit::CURSOR)?);
    };
    let status = ExportStatus::new(audit::CURSOR, "the OTLP collector", warnings);
    let push = audit::Push::new(journal, collector, &resource(), status)?;
    let (running, pushed) = mpsc::channel();
    otlp.pushed = Some(pushed);
    otlp.background.handle.spawn(async move {
        push.run().await;
        drop(running);
    });
    Ok(())
}

impl Drop for Otlp {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.spans.take().map(|all| all.shutdown_with_timeout(LAST_CALL))
        {
            tracing::warn!(%error, "the last spans were not sent");
        }
        if let Some(pushed) = &self.pushed {
            // What is not sent now is sent after the next start.
            let _ = pushed.recv_timeout(LAST_CALL);
        }
    }
}

/// This process, as OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES describe it.
fn resource() -> Resource {
    let given = Resource::builder().build().get(&"service.name".into());
    let name = given.filter(|name| !name.as_str().starts_with("unknown_service"));
    Resource::builder()
        .with_service_name(name.unwrap_or_else(|| "safd".into()))
        .with_attribute(KeyValue::new("service.version", env!("CARGO_PKG_VERSION")))
        .build()
}
