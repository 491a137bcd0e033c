//! The whole database, in and out: import, unload, export and backup.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;
use std::time::Duration;

use futures_util::{Stream, StreamExt};
use racf_command::export;
use racf_core::text::Encoding;
use racf_core::{Draft, Snapshot};
use racf_store::unload::{
    self, ImportError, ImportOptions, Importer, Mode, PartialImport, Report, Site, Unload,
};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::spawn_blocking;
use tokio_stream::wrappers::ReceiverStream;

use super::policy_records;
use crate::admission::{self, Authority};
use crate::clock::Now;
use crate::context::{self, LargeChange, WriteContext};
use crate::identity::caller::Caller;
use crate::{Engine, Error, Reason};

const CHUNK: usize = 256 << 10;

/// The forms in which the database goes out.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    /// An IRRDBU00 unload.
    Unload,
    /// RACF commands that rebuild the policy.
    Export,
    /// A backup, which also holds the secrets.
    Backup,
    /// The records of the policy, without secrets.
    Policy,
}

impl Output {
    /// Its name in the audit journal.
    fn name(self) -> &'static str {
        match self {
            Self::Unload => "UNLOAD",
            Self::Export => "EXPORT",
            Self::Backup => "BACKUP",
            Self::Policy => "READPOLICY",
        }
    }
}

/// How an unload is loaded.
#[derive(Clone, Copy, Debug)]
pub struct Import {
    /// What the import may change.
    pub options: ImportOptions,
    /// The file's encoding, if it is not to be detected.
    pub encoding: Option<Encoding>,
    /// Whether only the report is wanted.
    pub dry_run: bool,
    /// Whether there is an unload. Without one, only the site's reports are loaded.
    pub has_unload: bool,
}

/// The reports that hold what an unload lacks, as they were saved.
#[derive(Debug, Default)]
pub struct SiteReports {
    /// The output of SETROPTS LIST.
    pub setropts: Option<Vec<u8>>,
    /// The class descriptor table report of DSMON.
    pub classes: Option<Vec<u8>>,
}

impl SiteReports {
    /// What the audit journal says of them.
    pub(super) fn audit_text(&self) -> String {
        let given = [(&self.setropts, " SETROPTS"), (&self.classes, " CLASSES")];
        given.into_iter().filter(|(report, _)| report.is_some()).map(|(_, word)| word).collect()
    }

    pub(super) async fn read(self, encoding: Option<Encoding>) -> Result<Site, Error> {
        let read = move || {
            let mut site = Site::default();
            if let Some(bytes) = &self.setropts {
                let read = site.read_options(bytes, encoding);
                read.map_err(|cause| Error::invalid("the SETROPTS LIST file", cause))?;
            }
            if let Some(bytes) = &self.classes {
                let read = site.read_classes(bytes, encoding);
                read.map_err(|cause| Error::invalid("the DSMON file", cause))?;
            }
            Ok(site)
        };
        spawn_blocking(read).await?
    }
}

/// An unload that has been read, as a change to the database.
struct Load {
    unload: Unload,
    options: ImportOptions,
    reports: String,
}

impl LargeChange for Load {
    type Started = PartialImport;
    type Output = Report;

    fn start(&self, draft: &mut Draft) -> Result<PartialImport, Error> {
        self.unload.start(draft, self.options).map_err(refused)
    }

    fn finish(&self, edit: &mut WriteContext<'_>, partial: PartialImport) -> Result<Report, Error> {
        let context = &mut edit.context;
        context.caller.confirm(context.snapshot, &context.engine.issuers)?;
        context.require_special()?;
        let report = self.unload.finish(edit.draft, partial).map_err(refused)?;
        context.note_utility(&self.audit_text(&report));
        Ok(report)
    }
}

impl Load {
    /// The report of an import that is not stored. It goes on past signs of a file cut short.
    fn dry_run(&self, database: &Snapshot) -> Result<Report, ImportError> {
        let draft = &mut Draft::new(database);
        let partial = self.unload.start(draft, ImportOptions { force: true, ..self.options })?;
        self.unload.finish(draft, partial)
    }

    fn audit_text(&self, report: &Report) -> String {
        let mode = match self.options.mode {
            Mode::New => "NEW",
            Mode::Merge => "MERGE",
            Mode::Replace => "REPLACE",
        };
        let force = if self.options.force { " FORCE" } else { "" };
        let resume = if self.options.resume { " RESUME" } else { "" };
        format!("IMPORT MODE({mode}) RECORDS({}){}{force}{resume}", report.records, self.reports)
    }
}

pub(super) fn refused(cause: ImportError) -> Error {
    Error::new(Reason::Precondition, cause)
}

/// Reads an unload as it arrives, and then loads it as one change.
pub async fn import(
    engine: &Arc<Engine>,
    caller: &Caller,
    Import { options, encoding, dry_run, has_unload }: Import,
    reports: SiteReports,
    mut chunks: impl Stream<Item = Result<Vec<u8>, Error>> + Unpin,
) -> Result<(Report, u64), Error> {
    admission::require(engine, caller, Authority::Special).await?;
    engine.check_writable()?;
    let _place = engine.quotas.start_job(caller)?;
    let reports_text = reports.audit_text();
    let site = reports.read(encoding).await?;
    let unload = if has_unload {
        read_unload(engine, encoding, chunks).await?
    } else {
        while let Some(chunk) = unless_stalled(engine, chunks.next()).await? {
            if !chunk?.is_empty() {
                return Err(Error::invalid("data", "an import without an unload has none"));
            }
        }
        Unload::default()
    };

    engine.confirm(caller)?;
    context::read(engine, caller, |context| context.require_special()).await?;
    let load = Load { unload: unload.with_site(site), options, reports: reports_text };
    if !dry_run {
        return context::commit_large(engine, caller, load).await;
    }
    let database = engine.store.snapshot_owned();
    let revision = database.revision();
    let report = spawn_blocking(move || load.dry_run(&database)).await?.map_err(refused)?;
    Ok((report, revision))
}

pub(super) async fn read_unload(
    engine: &Engine,
    encoding: Option<Encoding>,
    mut chunks: impl Stream<Item = Result<Vec<u8>, Error>> + Unpin,
) -> Result<Unload, Error> {
    let limits = &engine.options;
    let unreadable = |cause| Error::invalid("the unload", cause);

    let (mut importer, mut size) = (Importer::new(encoding), 0_usize);
    while let Some(chunk) = unless_stalled(engine, chunks.next()).await? {
        let chunk = chunk?;
        size = size.saturating_add(chunk.len());
        if size > limits.max_import {
            let cause =
                format_args!("the unload is over {} bytes (--max-import)", limits.max_import);
            return Err(Error::new(Reason::TooLarge, cause));
        }
        let read = spawn_blocking(move || importer.push(&chunk).map(|()| importer));
        importer = read.await?.map_err(unreadable)?;
    }
    spawn_blocking(|| importer.finish()).await?.map_err(unreadable)
}

/// Waits for the next part of an upload.
pub async fn unless_stalled<T>(engine: &Engine, part: impl Future<Output = T>) -> Result<T, Error> {
    let stalled = |_| Error::new(Reason::Deadline, "the upload stalled (--idle-timeout)");
    tokio::time::timeout(engine.options.idle_timeout, part).await.map_err(stalled)
}

/// Streams one snapshot. If it cannot be written whole, the stream ends with an error.
pub async fn download(
    engine: &Arc<Engine>,
    caller: &Caller,
    output: Output,
) -> Result<impl Stream<Item = Result<Vec<u8>, Error>> + use<>, Error> {
    admission::require(engine, caller, Authority::Special).await?;
    let place = engine.quotas.start_job(caller)?;
    let what = output.name();
    context::record_utility(engine, caller, what).await?;

    let source = engine.clone();
    Ok(stream_of(engine, what, move |out| {
        let (_place, store) = (place, &source.store);
        match output {
            Output::Unload => unload::write(&store.snapshot_owned(), out),
            Output::Export => export::write(&store.snapshot_owned(), Now::read().today, out),
            Output::Policy => policy_records::write(&store.snapshot_owned(), out),
            Output::Backup => store.backup(out).map(drop).map_err(io::Error::other),
        }
    }))
}

/// Streams what `write` writes on a blocking thread. If that fails, the stream ends with an error.
pub(super) fn stream_of<W: FnOnce(&mut dyn Write) -> io::Result<()> + Send + 'static>(
    engine: &Engine,
    what: &'static str,
    write: W,
) -> impl Stream<Item = Result<Vec<u8>, Error>> + use<W> {
    let (sender, receiver) = mpsc::channel(4);
    let pipe = Pipe { sender, runtime: Handle::current(), patience: engine.options.idle_timeout };
    let writing = spawn_blocking(move || {
        let mut out = BufWriter::with_capacity(CHUNK, pipe);
        write(&mut out)?;
        out.flush()
    });
    let ending = async move {
        let cut_short = |cause| Error::new(Reason::Precondition, format!("{what}: {cause}"));
        writing.await.map_err(Error::from).and_then(|written| written.map_err(cut_short)).err()
    };
    let failure = futures_util::stream::once(ending).filter_map(async |error| error.map(Err));
    ReceiverStream::new(receiver).map(Ok).chain(failure)
}

/// Carries what a blocking thread writes to a stream, and fails if the reader stops reading.
struct Pipe {
    sender: mpsc::Sender<Vec<u8>>,
    runtime: Handle,
    patience: Duration,
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let chunk = bytes.chunks(CHUNK).next().unwrap_or_default();
        let sent = self.runtime.block_on(self.sender.send_timeout(chunk.into(), self.patience));
        sent.map(|()| chunk.len()).map_err(|_| io::Error::other("the client stopped reading"))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
