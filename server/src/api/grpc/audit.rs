//! AuditService: the journal, for those who may read it.

use std::collections::VecDeque;

use futures_util::stream::{self, StreamExt};
use jiff::Timestamp;
use saf_engine::Error;
use saf_engine::audit::Slot;
use saf_proto::v1::audit_service_server::AuditService;
use saf_proto::v1::{self, AuditFormat, AuditOutcome};
use smf::{Entry, EventCode, Filter, Format, Journal, Outcome, Reader};
use tokio::task::spawn_blocking;
use tokio_util::sync::CancellationToken;
use tonic::Request;

use super::fields::{known, optional};
use super::{Replies, Reply, Services, open, reply};
use crate::status;

/// A response is closed once it holds this much. This and [`READ_BYTES`] bound what is held for a
/// subscriber that does not read.
const RESPONSE_BYTES: usize = 32 << 10;
/// How much of the journal is decoded at a time.
const READ_BYTES: usize = 8 << 10;

#[tonic::async_trait]
impl AuditService for Services {
    type SubscribeStream = Replies<v1::SubscribeResponse>;

    async fn subscribe(
        &self,
        request: Request<v1::SubscribeRequest>,
    ) -> Reply<Self::SubscribeStream> {
        reply(async move {
            let (caller, request) = open(request)?;
            let journal = &self.server.engine.journal;
            let (filter, format) =
                (filter(request.filter.unwrap_or_default())?, format(request.format)?);
            let slot = self.server.engine.subscribers.admit(&caller)?;
            let mut reader = journal.reader(request.from_sequence).map_err(Error::from)?;
            reader.set_read_bytes(READ_BYTES);
            let last = if request.follow { u64::MAX } else { last_readable(journal).await };

            let start = reader.position();
            if let Some(since) = filter.since {
                reader = slot.run(move || Ok(reader.skip_before(since).map(|()| reader)?)).await?;
            }
            // Even if nothing is left to read, the subscriber learns where to resume.
            let skipped = (reader.position() > start).then(|| {
                Ok(v1::SubscribeResponse { records: Vec::new(), next_sequence: reader.position() })
            });
            let subscription =
                Subscription { filter, format, reader, last, unsent: VecDeque::new() };
            let responses = stream::try_unfold((subscription, slot), Subscription::next);
            Ok(stream::iter(skipped)
                .chain(responses.map(|response| response.map_err(status::of)))
                .boxed())
        })
        .await
    }

    async fn verify_journal(
        &self,
        request: Request<v1::VerifyJournalRequest>,
    ) -> Reply<v1::VerifyJournalResponse> {
        reply(async move {
            let (caller, request) = open(request)?;
            let anchor = optional("expected_head", &request.expected_head)?;
            let job = self.server.engine.quotas.start_job(&caller)?;
            last_readable(&self.server.engine.journal).await;

            let (journal, caller_left) =
                (self.server.engine.journal.clone(), CancellationToken::new());
            let _cancel_on_drop = caller_left.clone().drop_guard();
            let found = spawn_blocking(move || {
                let _job = job;
                journal.verify_unless(anchor, || caller_left.is_cancelled())
            });
            let found = found.await.map_err(Error::from)?.map_err(Error::from)?;
            Ok(v1::VerifyJournalResponse {
                intact: found.problems.is_empty(),
                problems: found.problems.iter().map(ToString::to_string).collect(),
                first_sequence: found.first,
                records: found.events,
                head: found.head.to_string(),
            })
        })
        .await
    }
}

/// Flushes the journal, so that a reader sees the event of a request that has just been answered.
/// If the journal cannot be written, it returns the last event that can be read.
async fn last_readable(journal: &Journal) -> u64 {
    journal.flush().await.unwrap_or_else(|_| journal.stats().head.sequence)
}

/// Reads only as fast as its subscriber takes the responses.
struct Subscription {
    filter: Filter,
    format: Format,
    reader: Reader,
    /// The sequence number at which the stream ends.
    last: u64,
    unsent: VecDeque<Entry>,
}

impl Subscription {
    async fn next(
        (mut this, slot): (Self, Slot),
    ) -> Result<Option<(v1::SubscribeResponse, (Self, Slot))>, Error> {
        if this.position() > this.last {
            return Ok(None);
        }
        if this.unsent.is_empty() {
            this.reader.readable().await?;
        }
        let read = move || {
            if this.unsent.is_empty() {
                this.unsent = this.reader.read_blocking()?.into();
            }
            Ok((this.respond(), this))
        };
        let (response, this) = slot.run(read).await?;
        Ok(Some((response, (this, slot))))
    }

    /// A response without records still tells a subscriber where to resume.
    fn respond(&mut self) -> v1::SubscribeResponse {
        let (mut records, mut bytes) = (Vec::new(), 0);
        while bytes < RESPONSE_BYTES
            && let Some(entry) = self.unsent.pop_front_if(|entry| entry.sequence <= self.last)
        {
            if self.filter.matches(&entry.event) {
                let data = self.format.render(&entry);
                bytes += data.len();
                records.push(v1::AuditRecord { sequence: entry.sequence, data });
            }
        }
        v1::SubscribeResponse { records, next_sequence: self.position() }
    }

    fn position(&self) -> u64 {
        self.unsent.front().map_or(self.reader.position(), |entry| entry.sequence)
    }
}

fn format(number: i32) -> Result<Format, Error> {
    Ok(match known("format", number)? {
        AuditFormat::Unspecified | AuditFormat::Json => Format::Json,
        AuditFormat::Text => Format::Text,
        AuditFormat::Smf80 => Format::Smf80,
        AuditFormat::Irradu00 => Format::Irradu00,
    })
}

fn filter(given: v1::AuditFilter) -> Result<Filter, Error> {
    let outcomes = match known("filter.outcome", given.outcome)? {
        AuditOutcome::Unspecified => vec![],
        AuditOutcome::Success => vec![Outcome::Success],
        AuditOutcome::Warning => vec![Outcome::Warning],
        AuditOutcome::Violation => vec![Outcome::Violation],
    };
    let event = |code| match u8::try_from(code) {
        Ok(code) => Ok(EventCode(code)),
        Err(_) => Err(Error::invalid("filter.events", "an event code is at most 255")),
    };
    let time = |field, micros: Option<i64>| {
        let time = micros.map(Timestamp::from_microsecond).transpose();
        time.map_err(|cause| Error::invalid(field, cause))
    };
    Ok(Filter {
        users: Vec::from_iter(optional("filter.user", &given.user)?),
        classes: Vec::from_iter(optional("filter.class_name", &given.class_name)?),
        events: given.events.into_iter().map(event).collect::<Result<_, _>>()?,
        outcomes,
        since: time("filter.since_unix_micros", given.since_unix_micros)?,
        until: time("filter.until_unix_micros", given.until_unix_micros)?,
    })
}
