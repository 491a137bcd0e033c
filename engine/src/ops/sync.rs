//! Brings the database in step with a mainframe's unload.

use std::sync::Arc;

use futures_util::Stream;
use jiff::Timestamp;
use racf_command::diff;
use racf_core::text::Encoding;
use racf_core::{Draft, Snapshot};
use racf_store::unload::{PartialSync, SyncOptions, SyncReport, Unload};
use tokio::task::spawn_blocking;

use super::transfer::{self, SiteReports, refused};
use crate::admission::{self, Authority};
use crate::clock::Now;
use crate::context::{self, LargeChange, WriteContext};
use crate::identity::caller::Caller;
use crate::{Engine, Error};

/// How a sync is made.
#[derive(Debug)]
pub struct Request {
    /// The file's encoding, if it is not to be detected.
    pub encoding: Option<Encoding>,
    /// The site's options and classes.
    pub reports: SiteReports,
    /// When the file was written, if that is known.
    pub written: Option<Timestamp>,
    /// Whether to go on in spite of refusals.
    pub force: bool,
    /// Whether only the difference is wanted. It is worked out even for a file that is refused.
    pub dry_run: bool,
}

/// An unload that has been read, as a change to the database.
struct Update {
    unload: Unload,
    options: SyncOptions,
    reports: String,
}

/// A report, and the database before and after.
struct Difference {
    report: SyncReport,
    before: Snapshot,
    after: Snapshot,
}

impl LargeChange for Update {
    type Started = PartialSync;
    type Output = Difference;

    fn start(&self, draft: &mut Draft) -> Result<PartialSync, Error> {
        self.unload.start_sync(draft, self.options).map_err(refused)
    }

    fn finish(
        &self,
        edit: &mut WriteContext<'_>,
        partial: PartialSync,
    ) -> Result<Difference, Error> {
        let context = &mut edit.context;
        context.caller.confirm(context.snapshot, &context.engine.issuers)?;
        context.require_special()?;
        let report = self.unload.finish_sync(edit.draft, partial).map_err(refused)?;
        context.note_utility(&self.audit_text(&report));
        let (before, after) = (context.snapshot.clone(), edit.draft.snapshot().clone());
        Ok(Difference { report, before, after })
    }
}

impl Update {
    fn dry_run(&self, before: Snapshot) -> Result<Difference, Error> {
        let mut draft = Draft::new(&before);
        let options = SyncOptions { force: true, ..self.options };
        let partial = self.unload.start_sync(&mut draft, options).map_err(refused)?;
        let report = self.unload.finish_sync(&mut draft, partial).map_err(refused)?;
        Ok(Difference { report, before, after: draft.snapshot().clone() })
    }

    fn audit_text(&self, report: &SyncReport) -> String {
        let start = format!("SYNC RECORDS({}){}", report.records, self.reports);
        if !report.refusals.is_empty() && !self.options.force {
            return format!("{start} REFUSED");
        }
        let kinds = [report.users, report.groups, report.profiles];
        format!(
            "{start} ADDED({}) CHANGED({}) DELETED({}) CONFLICTS({}){}",
            kinds.iter().map(|kind| kind.added).sum::<usize>(),
            kinds.iter().map(|kind| kind.changed).sum::<usize>() + report.options,
            kinds.iter().map(|kind| kind.deleted).sum::<usize>(),
            report.conflicts,
            if self.options.force { " FORCE" } else { "" },
        )
    }
}

/// Reads an unload as it arrives, and commits what has changed since the last one. It returns the
/// report, the revision, and the difference as RACF commands.
pub async fn sync<C: Stream<Item = Result<Vec<u8>, Error>> + Unpin>(
    engine: &Arc<Engine>,
    caller: &Caller,
    Request { encoding, reports, written, force, dry_run }: Request,
    chunks: C,
) -> Result<(SyncReport, u64, impl Stream<Item = Result<Vec<u8>, Error>> + use<C>), Error> {
    admission::require(engine, caller, Authority::Special).await?;
    engine.check_writable()?;
    let place = engine.quotas.start_job(caller)?;
    let reports_text = reports.audit_text();
    let site = reports.read(encoding).await?;
    let unload = transfer::read_unload(engine, encoding, chunks).await?.with_site(site);

    engine.confirm(caller)?;
    context::read(engine, caller, |context| context.require_special()).await?;
    let today = Now::read().today;
    let options = SyncOptions { force, today, now: Timestamp::now(), written };
    let update = Update { unload, options, reports: reports_text };
    let (Difference { report, before, after }, revision) = if dry_run {
        let database = Snapshot::clone(&engine.store.snapshot_owned());
        let revision = database.revision();
        (spawn_blocking(move || update.dry_run(database)).await??, revision)
    } else {
        context::commit_large(engine, caller, update).await?
    };
    let commands = transfer::stream_of(engine, "the commands of the sync", move |out| {
        let _place = place;
        diff::write(&before, &after, today, out).map(drop)
    });
    Ok((report, revision, commands))
}
