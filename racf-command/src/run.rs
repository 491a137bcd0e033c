//! Carries out a script. As in TSO, it goes on after a refusal, unless the script says otherwise.

use std::collections::BTreeMap;
use std::convert::Infallible;
use std::sync::Arc;

use jiff::civil::DateTime;
use racf_core::password::PasswordHasher;
use racf_core::{Change, ClassName, Draft, Key, Record, Snapshot};

use crate::cursor::Cursor;
use crate::execute::{Index, execute, unused_mappings};
use crate::job::Remark;
use crate::listing::Layout;
use crate::refusal::CONTINUED;
use crate::{
    Context, Issuer, Message, Outcome, PasswordChecker, PendingListing, Script, Severity, Status,
    Summary, TraceSettings,
};

/// A script in progress. A clone shares the script, and can run a slice again whose commit failed.
#[derive(Clone, Debug)]
pub struct Run {
    cursor: Cursor,
    /// How many commands have had their turn.
    position: usize,
    atomic: bool,
    expects_refresh: bool,
    layout: Layout,
    summary: Summary,
    index: Index,
    /// The last line that changed each class, by the class whose REFRESH makes it count.
    changed_classes: BTreeMap<ClassName, u32>,
}

/// One command that has run.
#[derive(Debug)]
pub struct Step {
    /// Its result, which is final only when `listing` has been finished.
    pub outcome: Outcome,
    /// What it has yet to list.
    pub listing: Option<PendingListing>,
}

impl Step {
    /// The outcome with its whole listing. `snapshot` is the database that the command left.
    fn with_whole_listing(self, snapshot: &Snapshot) -> Outcome {
        let Self { mut outcome, listing } = self;
        if let Some(mut listing) = listing {
            let newest = Arc::new(snapshot.clone());
            let same = || Ok::<_, Infallible>(newest.clone());
            let Ok(all) = listing.next_part(usize::MAX, snapshot, same);
            outcome.listings = all;
            listing.finish(&mut outcome);
        }
        outcome
    }
}

impl Run {
    /// An atomic run changes nothing unless every command is done.
    pub fn new(script: Script, atomic: bool) -> Self {
        let mut warnings = script.warnings;
        Self {
            cursor: Cursor::new(script.body, &mut warnings),
            position: 0,
            atomic,
            expects_refresh: false,
            layout: Layout::default(),
            summary: Summary { warnings, ..Summary::default() },
            index: Index::default(),
            changed_classes: BTreeMap::new(),
        }
    }

    /// The same run, for a caller that refreshes afterwards. It warns of no missing REFRESH.
    #[must_use]
    pub fn expecting_refresh(self) -> Self {
        Self { expects_refresh: true, ..self }
    }

    /// The same run, with the text of its listings in `layout`.
    #[must_use]
    pub fn with_layout(self, layout: Layout) -> Self {
        Self { layout, ..self }
    }

    /// Runs up to `at_most` more commands, and at least one. The caller may commit `draft` and go on
    /// with a new one. An atomic run cannot be cut, so it runs to its end.
    pub fn advance(
        &mut self,
        context: &mut Context,
        draft: &mut Draft,
        at_most: usize,
    ) -> Vec<Outcome> {
        self.begin_slice();
        self.go_on(context, draft, at_most)
    }

    /// As [`advance`](Self::advance), on the same draft, which nothing else has changed since. It keeps
    /// the run's indexes, so going one command at a time costs no more than going many.
    pub fn go_on(
        &mut self,
        context: &mut Context,
        draft: &mut Draft,
        at_most: usize,
    ) -> Vec<Outcome> {
        let start = self.atomic.then(|| (draft.savepoint(), context.trace.clone()));
        let at_most = if self.atomic { usize::MAX } else { at_most.max(1) };
        let mut outcomes = Vec::new();
        while outcomes.len() < at_most
            && let Some(step) = self.step(context, None, draft)
        {
            outcomes.push(step.with_whole_listing(draft.snapshot()));
        }
        if let Some((savepoint, trace)) = start
            && outcomes.iter().any(|outcome| outcome.status == Status::Refused)
        {
            draft.roll_back(savepoint);
            *context.trace = trace;
            self.mark_rolled_back();
        }
        outcomes.iter_mut().for_each(|outcome| self.count(outcome));
        self.warn_of_missing_refreshes(draft.snapshot());
        outcomes
    }

    /// Prepares for [`step`](Self::step)s on a draft that others may have changed since the last.
    pub fn begin_slice(&mut self) {
        self.index.begin_slice();
    }

    /// Runs the next command, if there is one, and leaves its listing for later. The caller passes
    /// the outcome to [`count`](Self::count) when it is final, and undoes an atomic run itself.
    pub fn step(
        &mut self,
        context: &mut Context,
        checker: Option<&dyn PasswordChecker>,
        draft: &mut Draft,
    ) -> Option<Step> {
        let needs_code = self.cursor.needs_code();
        let (statement, tso) = self.cursor.current()?;
        let known = draft.edit_count();
        let mut step =
            execute(&statement, context, checker, draft, &mut self.index, self.layout, tso);
        for change in draft.changes_since(known) {
            let class = profile_class(change).map(|class| draft.snapshot().refreshed_by(class));
            self.changed_classes.extend(class.map(|class| (class, step.outcome.line)));
        }
        if needs_code && step.listing.as_ref().is_some_and(PendingListing::finds_nothing) {
            step.outcome.return_code = CONTINUED;
        }
        self.cursor.advance(&step.outcome, &mut self.summary.warnings);
        self.position += 1;
        Some(step)
    }

    /// How many commands have had their turn.
    pub fn position(&self) -> usize {
        self.position
    }

    /// Declares that no change of this run is kept, because one of its commands is refused.
    pub fn mark_rolled_back(&mut self) {
        self.summary.rolled_back = true;
    }

    /// Adds an outcome to the summary. In a run that is rolled back, a change becomes a skipped one.
    pub fn count(&mut self, outcome: &mut Outcome) {
        if self.summary.rolled_back {
            undo(outcome);
        }
        self.summary.count(outcome);
    }

    /// Whether no command is left to run.
    pub fn is_finished(&self) -> bool {
        self.cursor.is_at_end()
    }

    /// The run so far.
    pub fn summary(&self) -> Summary {
        let mut summary = self.summary.clone();
        if self.is_finished() && summary.done + summary.warned == 0 {
            let why = if summary.skipped > 0 {
                "every command was skipped"
            } else {
                "no command was found"
            };
            summary.first_cause.get_or_insert_with(|| format!("nothing was applied: {why}"));
        }
        summary
    }

    /// Once the run has finished, warns of each class that it changed and that waits for a REFRESH.
    pub fn warn_of_missing_refreshes(&mut self, snapshot: &Snapshot) {
        if !self.is_finished() || self.expects_refresh || self.summary.rolled_back {
            return;
        }
        for (class, line) in std::mem::take(&mut self.changed_classes) {
            if snapshot.pending_refresh(class) > 0 {
                let text = format!("changes in {class} wait for SETROPTS RACLIST({class}) REFRESH");
                self.summary.warnings.push(Remark { line, text });
            }
            if class == ClassName::IDIDMAP
                && let Some(text) = unused_mappings(snapshot)
            {
                self.summary.warnings.push(Remark { line, text: text.into() });
            }
        }
    }
}

fn profile_class(change: &Change) -> Option<ClassName> {
    match change {
        Change::Put(Record::Profile(profile)) => Some(profile.key.class),
        Change::Delete(Key::Profile(key)) => Some(key.class),
        _ => None,
    }
}

/// Corrects the outcome of a command that was rolled back. A violation is still one.
fn undo(outcome: &mut Outcome) {
    if !outcome.changed && outcome.audit.iter().all(|facts| facts.violation) {
        return;
    }
    if outcome.status == Status::Refused {
        outcome.messages.retain(|message| message.severity == Severity::Error);
    } else {
        outcome.status = Status::Skipped;
        outcome.messages = vec![Message::note("undone, since another command was refused")];
    }
    let mut violations = outcome.audit.iter().map(|facts| facts.violation);
    outcome.audited_names.retain(|_| violations.next() == Some(true));
    outcome.audit.retain(|facts| facts.violation);
    outcome.changed = false;
}

/// What [`run_as_operator`] gives.
#[derive(Debug)]
pub struct Applied {
    /// The database afterwards, at the next revision.
    pub snapshot: Snapshot,
    /// What became of each command.
    pub outcomes: Vec<Outcome>,
    /// How the run ended.
    pub summary: Summary,
}

/// Runs `text` as the operator on a private copy of `base`: for tests and offline tools.
pub fn run_as_operator(
    base: &Snapshot,
    text: &str,
    now: DateTime,
    hasher: &dyn PasswordHasher,
) -> Result<Applied, Remark> {
    let mut run = Run::new(Script::read(text, &BTreeMap::new())?, false);
    let mut draft = Draft::new(base);
    let trace = &mut TraceSettings::default();
    let mut context = Context { issuer: Issuer::OPERATOR, now, hasher, trace };
    let outcomes = run.advance(&mut context, &mut draft, usize::MAX);
    Ok(Applied { snapshot: draft.finish(base.revision() + 1).0, outcomes, summary: run.summary() })
}
