//! Pushes audit events as OTLP log records.
//!
//! A cursor in the journal moves on only when the collector has taken a batch, so an outage on either
//! side loses nothing. A crash between the two repeats a batch; `smf.sequence` tells the copies apart.

use std::time::Duration;

use opentelemetry::KeyValue;
use opentelemetry_proto::tonic::collector::logs::v1::{
    ExportLogsServiceRequest, ExportLogsServiceResponse,
};
use opentelemetry_proto::tonic::common::v1::{AnyValue, InstrumentationScope};
use opentelemetry_proto::tonic::logs::v1::{LogRecord, ResourceLogs, ScopeLogs, SeverityNumber};
use opentelemetry_proto::tonic::resource::v1::Resource;
use opentelemetry_proto::transform::common::tonic::{Attributes, ResourceAttributesWithSchema};
use prost::Message;
use saf_engine::audit::ExportStatus;
use smf::{Cursor, Entry, Format, Journal, Outcome, Reader};
use tokio::time::sleep;

use super::collector::Collector;
use super::failure::{Failure, Retry};
use crate::backoff;

pub(super) const CURSOR: &str = "otlp";
/// Well below the 4 MiB that collectors take by default.
const BATCH_BYTES: usize = 1 << 20;
/// How long events gather once the push has caught up, and the first wait after a failure.
const PAUSE: Duration = Duration::from_millis(200);
const LONGEST_PAUSE: Duration = Duration::from_secs(5);
/// The longest wait that a collector can ask for.
const LONGEST_RETRY_AFTER: Duration = Duration::from_mins(5);

pub(super) struct Push {
    journal: Journal,
    cursor: Cursor,
    reader: Reader,
    collector: Collector,
    resource: Resource,
    status: ExportStatus,
}

impl Push {
    pub(super) fn new(
        journal: &Journal,
        collector: Collector,
        resource: &opentelemetry_sdk::Resource,
        status: ExportStatus,
    ) -> Result<Self, smf::Error> {
        let cursor = journal.cursor(CURSOR)?;
        // The cursor is ahead only if the newest segments were taken away.
        let stats = journal.stats();
        let reader =
            journal.reader(cursor.position().clamp(stats.first, stats.head.sequence + 1))?;

        let mut attributes = ResourceAttributesWithSchema::from(resource).attributes.0;
        let id = KeyValue::new("smf.journal", format!("{:016x}", journal.id()));
        attributes.extend(Attributes::from([id]).0);
        let resource = Resource { attributes, ..Resource::default() };

        Ok(Self { journal: journal.clone(), cursor, reader, collector, resource, status })
    }

    /// Runs until the journal is closed and all of it is sent.
    pub(super) async fn run(mut self) {
        loop {
            match self.reader.read().await {
                Ok(entries) => self.send(&entries).await,
                Err(smf::Error::Closed) => return,
                Err(error) if self.status.unreadable(&error) => {}
                Err(error) => {
                    tracing::error!(%error, "audit events cannot be read for the collector");
                    sleep(LONGEST_PAUSE).await;
                }
            }
            if self.reader.position() > self.journal.stats().head.sequence {
                sleep(PAUSE).await;
            }
        }
    }

    /// Sends the entries of one read, whose numbers are consecutive.
    async fn send(&self, entries: &[Entry]) {
        let (mut records, mut bytes) = (Vec::new(), 0);
        let mut entries = entries.iter().peekable();
        while let Some(entry) = entries.next() {
            let record = record(entry);
            bytes += record.encoded_len();
            records.push(record);
            if bytes >= BATCH_BYTES || entries.peek().is_none() {
                self.deliver(&records, entry.sequence).await;
                (records, bytes) = (Vec::new(), 0);
            }
        }
    }

    /// Sends `records`, which end with event `last`. A batch that is rejected for its content is
    /// never sent again. Its halves are, so that only the events at fault are lost.
    async fn deliver(&self, records: &[LogRecord], last: u64) {
        let mut parts = vec![(records, last)];
        while let Some((part, last)) = parts.pop() {
            match self.export(part).await {
                Ok(answer) => self.note_partial_rejection(answer, last),
                Err(cause) if part.len() == 1 => {
                    self.status.undelivered(1, format_args!("event {last} was rejected: {cause}"));
                }
                Err(_) => {
                    let (earlier, later) = part.split_at(part.len() / 2);
                    parts.extend([(later, last), (earlier, last - later.len() as u64)]);
                }
            }
        }
        // This blocks a runtime that only exporters use.
        if let Err(error) = self.cursor.store(last + 1) {
            tracing::warn!(%error, "a restart now would send some audit events again");
        }
    }

    /// Tries until the collector takes `records`, or rejects them for good.
    async fn export(&self, records: &[LogRecord]) -> Result<ExportLogsServiceResponse, Failure> {
        let mut pauses = backoff::pauses(PAUSE, LONGEST_PAUSE);
        loop {
            let answer = self.collector.export(self.request(records)).await;
            let Err(failure @ Failure { retry: Retry::After(asked), .. }) = &answer else {
                self.status.progressed();
                return answer;
            };
            self.status.failed(failure);
            let pause = pauses.next().unwrap_or(LONGEST_PAUSE);
            sleep(pause.max(LONGEST_RETRY_AFTER.min(*asked))).await;
        }
    }

    fn request(&self, records: &[LogRecord]) -> ExportLogsServiceRequest {
        let scope = Some(InstrumentationScope { name: "safd.audit".into(), ..Default::default() });
        let resource_logs = vec![ResourceLogs {
            resource: Some(self.resource.clone()),
            scope_logs: vec![ScopeLogs {
                scope,
                log_records: records.into(),
                ..ScopeLogs::default()
            }],
            ..ResourceLogs::default()
        }];
        ExportLogsServiceRequest { resource_logs }
    }

    /// OTLP forbids sending these events again, and does not say which they were.
    fn note_partial_rejection(&self, answer: ExportLogsServiceResponse, last: u64) {
        if let Some(part) = answer.partial_success.filter(|part| part.rejected_log_records > 0) {
            let (count, cause) = (part.rejected_log_records.cast_unsigned(), part.error_message);
            let cause: String = cause.chars().take(200).collect();
            let cause = format!("it rejected {count} of the batch up to event {last}: {cause:?}");
            self.status.undelivered(count, cause);
        }
    }
}

/// The body is the event's JSON. The attributes repeat what a pipeline would route by.
fn record(entry: &Entry) -> LogRecord {
    let event = &entry.event;
    let json = String::from_utf8_lossy(Format::Json.render(entry).trim_ascii_end()).into_owned();
    let (severity, severity_text) = match event.outcome {
        Outcome::Violation | Outcome::Warning => (SeverityNumber::Warn, "WARN"),
        Outcome::Success | Outcome::NotProtected => (SeverityNumber::Info, "INFO"),
    };
    let mut attributes = vec![
        KeyValue::new("smf.sequence", entry.sequence.cast_signed()),
        KeyValue::new("smf.event", i64::from(event.code.0)),
        KeyValue::new("smf.qualifier", i64::from(event.qualifier)),
        KeyValue::new("smf.author", event.author().word()),
        KeyValue::new("racf.outcome", event.outcome.word()),
    ];
    attributes.extend(event.user.map(|user| KeyValue::new("racf.user", user.to_string())));
    attributes.extend(event.class.map(|class| KeyValue::new("racf.class", class.to_string())));
    let time = u64::try_from(event.time.as_nanosecond()).unwrap_or_default();
    LogRecord {
        time_unix_nano: time,
        observed_time_unix_nano: time,
        severity_number: severity.into(),
        severity_text: severity_text.into(),
        event_name: "smf.type80".into(),
        body: Some(AnyValue::from(opentelemetry::Value::from(json))),
        attributes: Attributes::from(attributes).0,
        trace_id: event.trace_id.map(|id| id.0.to_vec()).unwrap_or_default(),
        ..LogRecord::default()
    }
}
