//! `SyncService`.

use futures_util::{StreamExt, TryStreamExt, stream};
use jiff::Timestamp;
use racf_store::unload::{Counts, Drift, SyncReport};
use saf_engine::Error;
use saf_engine::ops::sync;
use saf_proto::v1;
use saf_proto::v1::sync_service_server::SyncService;
use tonic::{Request, Streaming};

use super::{Replies, Reply, Services, fields, open, reply, upload};
use crate::status;

#[tonic::async_trait]
impl SyncService for Services {
    type SyncStream = Replies<v1::SyncResponse>;

    async fn sync(&self, request: Request<Streaming<v1::SyncRequest>>) -> Reply<Self::SyncStream> {
        reply(async move {
            let ((caller, requests), engine) = (open(request)?, &self.server.engine);
            let split = |it: v1::SyncRequest| (it.data, it.options, it.last);
            let (options, chunks) = upload::open(engine, requests, split, |_| false).await?;
            let (force, request) = (options.force, sync_request(options)?);
            let (report, revision, commands) = sync::sync(engine, &caller, request, chunks).await?;
            let summary = Some(summary(report, revision, force));
            let first = stream::iter([Ok(v1::SyncResponse { summary, commands: Vec::new() })]);
            let rest = commands.map_ok(|commands| v1::SyncResponse { summary: None, commands });
            Ok(first.chain(rest).map_err(status::of).boxed())
        })
        .await
    }
}

fn sync_request(options: v1::SyncOptions) -> Result<sync::Request, Error> {
    let v1::SyncOptions { encoding, dry_run, force, reports, written_unix_micros } = options;
    let written = written_unix_micros.map(Timestamp::from_microsecond).transpose();
    Ok(sync::Request {
        encoding: fields::optional("encoding", &encoding)?,
        reports: upload::reports(reports),
        written: written.map_err(|cause| Error::invalid("written_unix_micros", cause))?,
        force,
        dry_run,
    })
}

fn summary(report: SyncReport, revision: u64, force: bool) -> v1::SyncSummary {
    let counts = |Counts { added, changed, deleted }| {
        let [added, changed, deleted] = [added, changed, deleted].map(|count| count as u64);
        Some(v1::SyncCounts { added, changed, deleted })
    };
    let drift = |Drift { cause, class, name }| v1::SyncDrift {
        class_name: class.to_string(),
        name,
        cause: cause.to_string(),
        conflict: cause.is_conflict(),
        mainframe_won: cause.mainframe_won(),
    };
    let refusals = report.refusals.iter().map(|cause| match force {
        true => (v1::Severity::Warning, format!("{cause}; it is taken because of --force")),
        false => (v1::Severity::Error, format!("{cause}; nothing is changed without --force")),
    });
    let messages = (report.notes.into_iter().map(|text| (v1::Severity::Note, text)))
        .chain(report.warnings.into_iter().map(|text| (v1::Severity::Warning, text)))
        .chain(refusals);
    v1::SyncSummary {
        refused: !report.refusals.is_empty() && !force,
        revision,
        users: counts(report.users),
        groups: counts(report.groups),
        profiles: counts(report.profiles),
        options: report.options as u64,
        local: report.local as u64,
        conflicts: report.conflicts as u64,
        local_changes: report.local_changes as u64,
        drift: report.drift.into_iter().map(drift).collect(),
        messages: messages.map(upload::message).collect(),
    }
}
