//! `RunRequest` in, and a stream of results out.

use std::sync::Arc;

use futures_util::StreamExt;
use racf_command::job::Remark;
use racf_command::listing::{Layout, Listing};
use racf_command::{Message, Outcome, Severity, Status, Summary};
use saf_engine::identity::caller::Caller;
use saf_engine::ops::scripts::{Job, Mode, Output, check_writable, read};
use saf_engine::{Engine, Error, Reason};
use saf_proto::v1;
use smf::RequestKind;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;

use super::{Replies, fields};
use crate::server::Server;
use crate::status;

/// A script up to this size is not counted against `--max-jobs`.
const SMALL_SCRIPT: usize = 16 << 10;
/// About how much goes into one response, well inside the 4 MiB that clients take by default.
const RESPONSE_BYTES: usize = 512 << 10;

/// Starts the script. It stops soon after its caller hangs up.
pub(super) async fn run(
    server: Arc<Server>,
    caller: Caller,
    request: v1::RunRequest,
) -> Result<Replies<v1::RunResponse>, Error> {
    let v1::RunRequest { script, encoding, symbols, atomic, dry_run, layout } = request;
    let size = script.len() + symbols.values().map(String::len).sum::<usize>();
    let place =
        if size > SMALL_SCRIPT { Some(server.engine.quotas.start_job(&caller)?) } else { None };
    let encoding = fields::optional("encoding", &encoding)?;
    let layout = match fields::known("layout", layout)? {
        v1::ListingLayout::Unspecified | v1::ListingLayout::Safd => Layout::Safd,
        v1::ListingLayout::Racf => Layout::Racf,
    };
    let mode = Mode { atomic, dry_run, layout, request: RequestKind::Command };

    let ((sender, receiver), (accept, accepted)) = (mpsc::channel(1), oneshot::channel());
    let guard = Job::spawn(server.engine.clone(), caller, move |job| {
        if place.is_some() {
            job.lower_priority();
        }
        let bytes = script;
        let script = read(&job.engine, &bytes, encoding, symbols);
        drop(bytes);
        accept.send(script.as_ref().map(drop).map_err(Error::clone)).ok();
        let Ok(script) = script else { return };
        let mut responses = Responses::new(job, sender, layout);
        let last = match script.and_then(|script| check_writable(&job.engine, script, dry_run)) {
            Ok(script) => job.run(script, mode, &mut responses),
            Err(remark) => return drop(responses.send(Ok(refused(&job.engine, remark)))),
        };
        drop(place);
        responses.send(last.map(|(summary, revision)| ending(summary, revision))).ok();
    })
    .await?;
    accepted.await.map_err(Error::internal)??;
    // The stream owns `guard`, so the job learns when the stream is dropped.
    Ok(ReceiverStream::new(receiver).inspect(move |_| _ = (&guard,)).boxed())
}

/// Packs results into responses, and waits while the caller has not read the earlier ones.
struct Responses<'a> {
    job: &'a Job,
    sender: mpsc::Sender<Result<v1::RunResponse, tonic::Status>>,
    results: Vec<v1::CommandResult>,
    bytes: usize,
    /// An earlier part has listed something of this command, so a separator comes before the next.
    needs_separator: bool,
    layout: Layout,
}

impl<'a> Responses<'a> {
    fn new(
        job: &'a Job,
        sender: mpsc::Sender<Result<v1::RunResponse, tonic::Status>>,
        layout: Layout,
    ) -> Self {
        Self { job, sender, results: Vec::new(), bytes: 0, needs_separator: false, layout }
    }

    fn add(&mut self, mut result: v1::CommandResult) -> Result<(), Error> {
        if self.needs_separator && !result.listing.is_empty() {
            result.listing.insert_str(0, self.layout.separator());
        }
        self.needs_separator = result.continued && !result.one_listing;
        let bytes = prost::Message::encoded_len(&result);
        if self.bytes + bytes > RESPONSE_BYTES {
            self.flush()?;
        }
        self.bytes += bytes;
        self.results.push(result);
        Ok(())
    }

    fn send(&self, response: Result<v1::RunResponse, Error>) -> Result<(), Error> {
        let patience = self.job.engine.options.idle_timeout;
        let sent = self.sender.send_timeout(response.map_err(status::of), patience);
        self.job.runtime.block_on(sent).map_err(|_| {
            Error::new(Reason::Deadline, "the client stopped reading (--idle-timeout)")
        })
    }
}

impl Output for Responses<'_> {
    fn part(&mut self, of: &Outcome, part: Vec<Listing>, one_listing: bool) -> Result<(), Error> {
        let outcome = Outcome { listings: part, messages: Vec::new(), ..of.clone() };
        let result = result_in(self.layout, outcome);
        self.add(v1::CommandResult { continued: true, one_listing, ..result })?;
        self.flush()
    }

    fn outcome(&mut self, outcome: Outcome) -> Result<(), Error> {
        self.add(result_in(self.layout, outcome))
    }

    fn flush(&mut self) -> Result<(), Error> {
        let results = std::mem::take(&mut self.results);
        self.bytes = 0;
        if results.is_empty() {
            return Ok(());
        }
        self.send(Ok(v1::RunResponse { results, summary: None }))
    }
}

pub(super) fn result(outcome: Outcome) -> v1::CommandResult {
    result_in(Layout::Safd, outcome)
}

fn result_in(layout: Layout, outcome: Outcome) -> v1::CommandResult {
    let status = match outcome.status {
        Status::Done => v1::CommandStatus::Done,
        Status::Warned => v1::CommandStatus::Warned,
        Status::Skipped => v1::CommandStatus::Skipped,
        Status::Refused => v1::CommandStatus::Refused,
    };
    let trees: Vec<_> = outcome.listings.iter().map(|listing| &listing.fields).collect();
    let json = (!trees.is_empty()).then(|| serde_json::to_string(&trees).ok());
    v1::CommandResult {
        line: outcome.line,
        return_code: outcome.return_code.into(),
        status: status.into(),
        listing_json: json.flatten().unwrap_or_default(),
        listing: outcome
            .listings
            .iter()
            .map(|listing| &*listing.text)
            .collect::<Vec<_>>()
            .join(layout.separator()),
        messages: outcome.messages.into_iter().map(message).collect(),
        command: outcome.command,
        ..Default::default()
    }
}

fn message(Message { severity, id, text }: Message) -> v1::CommandMessage {
    let severity = match severity {
        Severity::Note => v1::Severity::Note,
        Severity::Warning => v1::Severity::Warning,
        Severity::Error => v1::Severity::Error,
    };
    v1::CommandMessage { severity: severity.into(), id: id.unwrap_or_default().into(), text }
}

/// A result that is about a line of the file, and no command.
fn remark(line: u32, severity: Severity, text: String) -> v1::CommandResult {
    let status = match severity {
        Severity::Error => v1::CommandStatus::Refused,
        _ => v1::CommandStatus::Warned,
    };
    let messages = vec![message(Message { severity, id: None, text })];
    v1::CommandResult { line, status: status.into(), messages, ..Default::default() }
}

pub(super) fn ending(summary: Summary, revision: u64) -> v1::RunResponse {
    let return_code = summary.return_code().into();
    let warnings = summary.warnings.into_iter();
    v1::RunResponse {
        results: warnings.map(|each| remark(each.line, Severity::Warning, each.text)).collect(),
        summary: Some(v1::RunSummary {
            return_code,
            done: summary.done,
            warned: summary.warned,
            skipped: summary.skipped,
            refused: summary.refused,
            first_cause: summary.first_cause.unwrap_or_default(),
            rolled_back: summary.rolled_back,
            revision,
        }),
    }
}

/// The whole answer for a file of which nothing can run. It counts as one refusal.
fn refused(engine: &Engine, Remark { line, text: cause }: Remark) -> v1::RunResponse {
    let summary = v1::RunSummary {
        return_code: 8,
        refused: 1,
        first_cause: format!("line {line}: {cause}"),
        revision: engine.store.snapshot().revision(),
        ..Default::default()
    };
    v1::RunResponse { results: vec![remark(line, Severity::Error, cause)], summary: Some(summary) }
}
