//! Runs a script of RACF commands for a caller, a slice at a time. The commands of a slice share one
//! commit, and other changes get their turn in between.

use std::sync::Arc;
use std::time::{Duration, Instant};

use racf_command::{
    Context, DatabaseCall, Issuer, Outcome, Run, Script, Summary, TraceService, TraceSettings,
};
use racf_core::{Acee, Codes, Draft};

use crate::caller::Call;
use crate::fault::Fault;
use crate::hashing::Argon2id;
use crate::node::{Edit, Inquiry, Node};

/// How long one slice may keep the store's writer.
const SLICE: Duration = Duration::from_millis(100);

/// A script on its way.
pub(crate) struct Job {
    run: Run,
    /// Where a dry run, or a script that only lists, works in place of the store.
    private: Option<Draft>,
    dry_run: bool,
    revision: u64,
}

impl Job {
    pub(crate) fn new(node: &Node, script: Script, atomic: bool, dry_run: bool) -> Self {
        let snapshot = node.store.snapshot();
        let private = (dry_run || script.changes_nothing()).then(|| Draft::new(&snapshot));
        Self { run: Run::new(script, atomic), private, dry_run, revision: snapshot.revision() }
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.run.is_finished()
    }

    /// How it has gone so far, and the revision that holds its changes.
    pub(crate) fn summary(&self) -> (Summary, u64) {
        let summary = self.run.summary();
        (Summary { rolled_back: summary.rolled_back || self.dry_run, ..summary }, self.revision)
    }

    /// Runs the next slice. Its changes are on disk by the time that it returns.
    pub(crate) async fn advance(
        &mut self,
        node: &Arc<Node>,
        call: &Call,
    ) -> Result<Vec<Outcome>, Fault> {
        let run = self.run.clone();
        let slice = match self.private.take() {
            Some(draft) => self.advance_privately(node, call, draft).await?,
            None => {
                let edit =
                    move |edit: &mut Edit<'_>| edit.inquiry.run_slice(run.clone(), edit.draft);
                let slice;
                (slice, self.revision) = node.edit(call, DatabaseCall::Alter, edit).await?;
                slice
            }
        };
        if let Some(changed) = slice.trace.filter(|_| !self.dry_run) {
            node.tracer.set(changed);
        }
        self.run = slice.run;
        Ok(slice.outcomes)
    }

    async fn advance_privately(
        &mut self,
        node: &Arc<Node>,
        call: &Call,
        mut draft: Draft,
    ) -> Result<Slice, Fault> {
        let (run, shared, caller) = (self.run.clone(), node.clone(), call.clone());
        let work = tokio::task::spawn_blocking(move || {
            let snapshot = shared.store.snapshot_owned();
            let mut inquiry = shared.inquiry(&caller, &snapshot);
            (inquiry.run_slice(run, &mut draft), inquiry.events, draft)
        });
        let (slice, mut events, draft) = work.await?;
        self.private = Some(draft);
        // A dry run did nothing, but it may still be someone feeling for a way in.
        events.retain(|event| !self.dry_run || event.outcome == smf::Outcome::Violation);
        node.record_for(call, events).await?;
        slice
    }
}

impl Edit<'_> {
    /// Runs a whole script within this one change.
    pub(crate) fn run_to_end(&mut self, mut run: Run) -> Result<(Vec<Outcome>, Summary), Fault> {
        let mut outcomes = Vec::new();
        while !run.is_finished() {
            let slice = self.inquiry.run_slice(run, self.draft)?;
            slice.trace.into_iter().for_each(|changed| self.inquiry.node.tracer.set(changed));
            outcomes.extend(slice.outcomes);
            run = slice.run;
        }
        Ok((outcomes, run.summary()))
    }
}

/// What one slice did.
struct Slice {
    run: Run,
    outcomes: Vec<Outcome>,
    /// The trace settings, if SET TRACE changed them.
    trace: Option<TraceSettings>,
}

impl Inquiry<'_> {
    /// Runs the next slice on a draft that will never be committed. Only violations are audited.
    pub(crate) fn rehearse(
        &mut self,
        run: Run,
        draft: &mut Draft,
    ) -> Result<(Run, Vec<Outcome>), Fault> {
        let slice = self.run_slice(run, draft);
        self.events.retain(|event| event.outcome == smf::Outcome::Violation);
        slice.map(|slice| (slice.run, slice.outcomes))
    }

    /// Runs commands on the caller's authority until they end or the slice's time is up.
    fn run_slice(&mut self, mut run: Run, draft: &mut Draft) -> Result<Slice, Fault> {
        let before = self.node.tracer.settings();
        let mut trace = before.clone();
        let (issuer, now) = (self.issuer()?, self.now.local());
        let mut context = Context { issuer, now, hasher: &Argon2id, trace: &mut trace };
        let (mut outcomes, start) = (Vec::new(), Instant::now());
        while !run.is_finished() && start.elapsed() < SLICE {
            // A command that turns logging off is itself logged, and so is one that turns it on.
            let earlier = draft.snapshot().clone();
            let next = if outcomes.is_empty() { Run::advance } else { Run::go_on };
            for outcome in next(&mut run, &mut context, draft, 1) {
                self.note_command(&outcome, &earlier, draft.snapshot());
                self.trace_listing(&outcome);
                outcomes.push(outcome);
            }
        }
        Ok(Slice { run, outcomes, trace: Some(trace).filter(|after| *after != before) })
    }

    fn issuer(&self) -> Result<Issuer, Fault> {
        if self.call.is_operator() {
            return Ok(Issuer::OPERATOR);
        }
        let user = self.call.user();
        match Acee::build(self.snapshot, &self.call.session, self.now.today) {
            Ok(acee) => Ok(Issuer { user, group: acee.group(), operator: false }),
            Err(cause) => Err(crate::caller::Stranger::Barred(user, cause).into()),
        }
    }

    fn trace_listing(&self, outcome: &Outcome) {
        let about = || {
            let parameters =
                vec![("ACTION", "LOCATE".into()), ("COMMAND", outcome.command.clone())];
            (self.call.user().to_string(), String::new(), parameters)
        };
        if !outcome.listings.is_empty()
            && let Some(traced) =
                self.node.tracer.begin(self.call, TraceService::Database(DatabaseCall::Read), about)
        {
            traced.end(Codes::SUCCESS, vec![format!("{} listed", outcome.listings.len())]);
        }
    }
}
