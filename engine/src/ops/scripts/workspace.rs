//! A private draft, and what the commands that have run on it have produced.

use std::sync::Arc;
use std::time::{Duration, Instant};

use jiff::civil::DateTime;
use racf_command::{Context, Issuer, Run, Status, Step, TraceSettings};
use racf_core::{Draft, Reads, Snapshot};
use smf::{Event, RequestKind};

use super::secrets::Secrets;
use crate::audit::events;
use crate::context::ReadContext;
use crate::identity::caller::Caller;
use crate::ops::{command_events, commands};
use crate::{Engine, Error};

/// For how long commands run before their changes are committed and their results sent.
pub(super) const SLICE: Duration = Duration::from_millis(50);
/// The most listings that wait for the end of a slice. Each holds a version of the database.
const MAX_PENDING_LISTINGS: usize = 256;

/// How many commands are to run.
#[derive(Clone, Copy)]
pub(super) enum Extent {
    /// At least one, and then up to either limit. Their results are kept.
    Slice { commands: usize, time: Duration },
    /// All, or up to the first that is refused. Their results are dropped.
    UntilRefusal,
}

impl Extent {
    pub(super) fn slice() -> Self {
        Self::Slice { commands: usize::MAX, time: SLICE }
    }
}

/// Everything but the script and the hashes that the results of commands depend on.
#[derive(Clone)]
pub(super) struct Start {
    pub(super) base: Arc<Snapshot>,
    pub(super) trace: TraceSettings,
    pub(super) request: RequestKind,
    issuer: Issuer,
    now: DateTime,
}

impl Start {
    /// Fails if the caller may not act in `base`.
    pub(super) fn new(
        engine: &Engine,
        caller: &Caller,
        base: Arc<Snapshot>,
        request: RequestKind,
    ) -> Result<Self, Error> {
        caller.confirm(&base, &engine.issuers)?;
        let context = ReadContext::new(engine, caller, &base);
        let (issuer, now) = (commands::issuer(&context)?, context.now.local());
        Ok(Self { base, trace: engine.tracer.settings(), request, issuer, now })
    }
}

pub(super) struct Workspace {
    pub(super) start: Start,
    pub(super) run: Run,
    pub(super) draft: Draft,
    pub(super) trace: TraceSettings,
    pub(super) steps: Vec<Step>,
    pub(super) events: Vec<Event>,
    /// [`Extent::UntilRefusal`] met a refusal. Its changes are undone, and so are their events.
    pub(super) refused: bool,
}

impl Workspace {
    pub(super) fn new(start: Start, mut run: Run) -> Self {
        run.begin_slice();
        let (draft, trace) = (Draft::new(&start.base), start.trace.clone());
        Self { start, run, draft, trace, steps: Vec::new(), events: Vec::new(), refused: false }
    }

    /// A workspace whose commands add what they read to `reads`.
    pub(super) fn recording(start: Start, run: Run, reads: &Reads) -> Self {
        Self { draft: Draft::new(&start.base.recording(Some(reads))), ..Self::new(start, run) }
    }

    /// Runs commands. In work longer than a slice, `check` is called now and then and can stop it.
    pub(super) fn fill(
        &mut self,
        engine: &Engine,
        caller: &Caller,
        secrets: &impl Secrets,
        extent: Extent,
        mut check: impl FnMut() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut since, mut listings) = (Instant::now(), 0);
        while let Some(step) = self.step(engine, caller, secrets) {
            match extent {
                Extent::Slice { commands, time } => {
                    listings += usize::from(step.listing.is_some());
                    self.steps.push(step);
                    let is_full = self.steps.len() >= commands || listings >= MAX_PENDING_LISTINGS;
                    if is_full || since.elapsed() >= time {
                        break;
                    }
                }
                Extent::UntilRefusal if step.outcome.status == Status::Refused => {
                    self.refused = true;
                    self.draft = Draft::new(&self.start.base);
                    self.events.retain(events::is_logged_without_change);
                    break;
                }
                Extent::UntilRefusal if since.elapsed() >= SLICE => {
                    check()?;
                    since = Instant::now();
                }
                Extent::UntilRefusal => {}
            }
        }
        Ok(())
    }

    fn step(&mut self, engine: &Engine, caller: &Caller, secrets: &impl Secrets) -> Option<Step> {
        let Start { ref base, issuer, now, request, .. } = self.start;
        let before = self.draft.snapshot().clone();
        secrets.begin_command(self.run.position());
        let mut environment = Context { issuer, now, hasher: secrets, trace: &mut self.trace };
        let step = self.run.step(&mut environment, Some(secrets), &mut self.draft)?;
        if !step.outcome.audit.is_empty() || !step.outcome.profile_uses.is_empty() {
            let mut context = ReadContext::new(engine, caller, base);
            command_events::note_command(
                &mut context,
                &step.outcome,
                &before,
                self.draft.snapshot(),
            );
            self.events.extend(context.events.into_iter().map(|event| Event { request, ..event }));
        }
        Some(step)
    }
}
