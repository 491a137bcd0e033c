//! Runs a caller's script of RACF commands, on a thread of its own.
//!
//! Commands run on a private draft, and the store's writer only checks and stores the result. See
//! [`commit`] for how that stays serializable. A plain script commits a slice of commands at a time.
//! An atomic one runs once to decide and commit, and then again to send its results, so that they
//! need not be kept in memory.

mod commit;
mod commit_order;
mod input;
mod secrets;
mod workspace;

use std::cell::Cell;
use std::sync::Arc;
use std::time::Instant;

use racf_command::listing::{Layout, Listing};
use racf_command::{DatabaseCall, Outcome, Run, Script, Step, Summary, TraceService};
use racf_core::{Codes, Draft, Snapshot};
use smf::RequestKind;
use tokio::runtime::Handle;
use tokio_util::sync::{CancellationToken, DropGuard};

pub(crate) use self::commit_order::CommitOrder;
pub use self::input::{check_writable, read};
use self::secrets::SecretCache;
use self::workspace::{Extent, SLICE, Start, Workspace};
use crate::identity::caller::Caller;
use crate::{Engine, Error, Reason, context, priority};

/// A listing with up to this much text is sent whole, as part of its command's result.
const FIRST_PART_BYTES: usize = 1 << 20;
/// How much text each further part of a longer listing has.
const PART_BYTES: usize = 256 << 10;

/// Takes the results of a script. Its methods may block, and an error stops the script.
pub trait Output {
    /// The next part of a command's listing. With `is_one_listing`, the parts are pieces of a single
    /// listing. The last part comes in the command's [`outcome`](Self::outcome).
    fn part(&mut self, of: &Outcome, part: Vec<Listing>, is_one_listing: bool)
    -> Result<(), Error>;

    /// The result of one command.
    fn outcome(&mut self, outcome: Outcome) -> Result<(), Error>;

    /// Sends whatever it has held back.
    fn flush(&mut self) -> Result<(), Error>;
}

/// How a script is to be run.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// Whether one refusal undoes every command.
    pub atomic: bool,
    /// Whether nothing is to be stored.
    pub dry_run: bool,
    /// The layout of its listings.
    pub layout: Layout,
    /// The request that its audit events name.
    pub request: RequestKind,
}

/// The thread that runs one script.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub struct Job {
    /// The engine that the script runs on.
    pub engine: Arc<Engine>,
    /// The runtime on which this thread waits for asynchronous work.
    pub runtime: Handle,
    caller: Caller,
    caller_gone: CancellationToken,
    secrets: SecretCache,
    /// When it began, or `None` once it has run for so long that its priority was lowered.
    began: Cell<Option<Instant>>,
}

impl Job {
    /// Starts `work` on a new thread. Dropping the result tells it that its caller has gone.
    pub async fn spawn(
        engine: Arc<Engine>,
        caller: Caller,
        work: impl FnOnce(&Self) + Send + 'static,
    ) -> Result<DropGuard, Error> {
        let turn = engine.quotas.script_turn(&caller).await;
        let caller_gone = CancellationToken::new();
        let guard = caller_gone.clone().drop_guard();
        let (runtime, began) = (Handle::current(), Cell::new(Some(Instant::now())));
        let job =
            Self { engine, runtime, caller, caller_gone, secrets: SecretCache::default(), began };
        // This needs a thread of its own, because a thread cannot raise its priority again.
        let thread = std::thread::Builder::new().name("script".into()).spawn(move || {
            work(&job);
            drop(turn);
        });
        thread.map_err(|cause| Error::new(Reason::Overloaded, cause))?;
        Ok(guard)
    }

    /// Lowers the thread's priority. A job does so by itself once it has run for a while, so that a
    /// short one, such as a REVOKE, gets the processor before the long ones.
    pub fn lower_priority(&self) {
        if self.began.take().is_some() {
            priority::yield_to_checks();
        }
    }

    /// Runs `script`, and returns how it ended and the revision that holds its changes.
    pub fn run(
        &self,
        script: Script,
        mode: Mode,
        output: &mut dyn Output,
    ) -> Result<(Summary, u64), Error> {
        let uses_store = !mode.dry_run && !script.changes_nothing();
        let run = Run::new(script, false).with_layout(mode.layout);
        if mode.atomic {
            self.run_atomically(run, mode, uses_store, output)
        } else if mode.dry_run {
            let workspace = Workspace::new(self.start(mode)?, run);
            let revision = workspace.start.base.revision();
            let summary = self.replay(workspace, 0, None, output)?;
            Ok((Summary { rolled_back: true, ..summary }, revision))
        } else {
            self.run_in_slices(run, mode, uses_store, output)
        }
    }

    fn run_in_slices(
        &self,
        mut run: Run,
        mode: Mode,
        uses_store: bool,
        output: &mut dyn Output,
    ) -> Result<(Summary, u64), Error> {
        let mut revision = self.engine.store.snapshot().revision();
        while !run.is_finished() {
            self.check_caller()?;
            let mut done;
            (done, revision) = self.decide(&run, Extent::slice(), mode, uses_store)?;
            self.secrets.clear();
            let settled = done.draft.snapshot().recording(None);
            self.send_steps(&mut done, &settled, output)?;
            done.run.warn_of_missing_refreshes(&settled);
            run = done.run;
        }
        Ok((run.summary(), revision))
    }

    fn run_atomically(
        &self,
        mut run: Run,
        mode: Mode,
        uses_store: bool,
        output: &mut dyn Output,
    ) -> Result<(Summary, u64), Error> {
        let (done, revision) = self.decide(&run, Extent::UntilRefusal, mode, uses_store)?;
        if done.refused {
            run.mark_rolled_back();
        }
        // A dry run that nothing refused has stored and logged nothing, so it can start afresh.
        let decided = if mode.dry_run && !done.refused { 0 } else { done.run.position() };
        let settled =
            (!mode.dry_run && !done.refused).then(|| done.draft.snapshot().recording(None));
        let workspace = Workspace::new(done.start.clone(), run);
        drop(done);
        let summary = self.replay(workspace, decided, settled, output)?;
        Ok((Summary { rolled_back: summary.rolled_back || mode.dry_run, ..summary }, revision))
    }

    /// Runs the next commands, makes their changes and events durable, and returns the revision.
    fn decide(
        &self,
        run: &Run,
        extent: Extent,
        mode: Mode,
        uses_store: bool,
    ) -> Result<(Workspace, u64), Error> {
        let (done, revision) = if uses_store {
            commit::run_and_commit(self, run, extent, mode)?
        } else {
            let mut done = Workspace::new(self.start(mode)?, run.clone());
            self.fill(&mut done, extent)?;
            // A dry run that nothing refused is logged when it runs again to send its results.
            if !mode.dry_run || done.refused {
                self.record(&mut done, mode.dry_run)?;
            }
            let revision = done.start.base.revision();
            (done, revision)
        };
        if !mode.dry_run && !done.refused && done.trace != done.start.trace {
            self.engine.tracer.set(done.trace.clone());
        }
        Ok((done, revision))
    }

    /// Runs a script on a draft that is never committed, and sends its results.
    ///
    /// The first `decided` commands have run before from the same start, and give the same results
    /// again. Later ones see what others commit meanwhile, so a caller keeps no lost authority.
    /// `committed` is the database that the earlier run left, if it was committed.
    fn replay(
        &self,
        mut workspace: Workspace,
        decided: usize,
        committed: Option<Snapshot>,
        output: &mut dyn Output,
    ) -> Result<Summary, Error> {
        while !workspace.run.is_finished() {
            self.check_caller()?;
            let repeats = decided.saturating_sub(workspace.run.position());
            if repeats > 0 {
                self.fill(&mut workspace, Extent::Slice { commands: repeats, time: SLICE })?;
                workspace.events.clear();
            } else {
                self.catch_up(&mut workspace)?;
                self.fill(&mut workspace, Extent::slice())?;
                self.record(&mut workspace, true)?;
            }
            let base = workspace.start.base.clone();
            self.send_steps(&mut workspace, committed.as_ref().unwrap_or(&base), output)?;
        }
        workspace.run.warn_of_missing_refreshes(workspace.draft.snapshot());
        Ok(workspace.run.summary())
    }

    fn catch_up(&self, workspace: &mut Workspace) -> Result<(), Error> {
        let newest = self.engine.store.snapshot_owned();
        let start = Start::new(&self.engine, &self.caller, newest, workspace.start.request)?;
        if workspace.draft.changes().is_empty() {
            workspace.draft = Draft::new(&start.base);
        } else {
            workspace.draft.catch_up(&workspace.start.base, &start.base);
        }
        workspace.start = start;
        workspace.run.begin_slice();
        Ok(())
    }

    fn start(&self, mode: Mode) -> Result<Start, Error> {
        Start::new(&self.engine, &self.caller, self.engine.store.snapshot_owned(), mode.request)
    }

    fn fill(&self, workspace: &mut Workspace, extent: Extent) -> Result<(), Error> {
        let check = || self.check_caller().and_then(|()| self.engine.confirm(&self.caller));
        workspace.fill(&self.engine, &self.caller, self, extent, check)
    }

    /// Journals the events of commands that stored nothing. What a dry run would have done is no
    /// event, but its violations and its uses of audited profiles are.
    fn record(&self, workspace: &mut Workspace, is_undone: bool) -> Result<(), Error> {
        let mut events = std::mem::take(&mut workspace.events);
        events.retain(|event| !is_undone || crate::audit::events::is_logged_without_change(event));
        self.runtime.block_on(context::record_for(&self.engine, &self.caller, events))
    }

    fn send_steps(
        &self,
        workspace: &mut Workspace,
        settled: &Snapshot,
        output: &mut dyn Output,
    ) -> Result<(), Error> {
        for step in std::mem::take(&mut workspace.steps) {
            let mut outcome = self.send_listing(step, settled, output)?;
            workspace.run.count(&mut outcome);
            output.outcome(outcome)?;
        }
        output.flush()
    }

    /// Sends all but the last part of a command's listing, and returns the outcome with that part.
    fn send_listing(
        &self,
        Step { mut outcome, listing }: Step,
        settled: &Snapshot,
        output: &mut dyn Output,
    ) -> Result<Outcome, Error> {
        let mut count = 0;
        if let Some(mut listing) = listing {
            let newest = || self.check_caller().map(|()| self.engine.store.snapshot_owned());
            let mut part = listing.next_part(FIRST_PART_BYTES, settled, newest)?;
            while !listing.is_finished() {
                count += if listing.is_one_listing() { 0 } else { part.len() };
                output.part(&outcome, part, listing.is_one_listing())?;
                part = listing.next_part(PART_BYTES, settled, newest)?;
            }
            outcome.listings = part;
            listing.finish(&mut outcome);
        }
        self.trace_listing(&outcome, count + outcome.listings.len());
        Ok(outcome)
    }

    fn trace_listing(&self, outcome: &Outcome, count: usize) {
        let about = || {
            let parameters =
                vec![("ACTION", "LOCATE".into()), ("COMMAND", outcome.command.clone())];
            (self.caller.user().to_string(), String::new(), parameters)
        };
        let service = TraceService::Database(DatabaseCall::Read);
        if count > 0
            && let Some(traced) = self.engine.tracer.begin(&self.caller, service, about)
        {
            traced.end(Codes::SUCCESS, vec![format!("{count} listed")]);
        }
    }

    /// Fails if the caller has gone. Long work calls it often.
    fn check_caller(&self) -> Result<(), Error> {
        if self.began.get().is_some_and(|began| began.elapsed() > SLICE) {
            self.lower_priority();
        }
        if self.caller_gone.is_cancelled() {
            return Err(Error::new(Reason::Deadline, "the caller has gone"));
        }
        Ok(())
    }
}
