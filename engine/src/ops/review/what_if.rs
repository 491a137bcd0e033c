//! Commands on a private copy of the snapshot, and the difference that they make.

use std::collections::BTreeMap;

use jiff::Timestamp;
use racf_command::edit::Edit;
use racf_command::policy::Source;
use racf_command::{Outcome, Run, Script, Summary};
use racf_core::review::{self, AccessChange};
use racf_core::{ClassName, Draft, Snapshot};

use super::{BATCH, Replayed, Review};
use crate::ops::{commands, policy};
use crate::{Error, Reason};

/// The change to try, and how to judge it.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub struct Proposal {
    /// The change, if there is one besides a refresh.
    pub edit: Option<ProposedEdit>,
    /// Then refresh every class that waits.
    pub refresh: bool,
    /// Whether to compare every user's access to every resource that may be affected.
    pub compare: bool,
    /// Decide the journal's checks again, from this time on.
    pub replay: Option<Timestamp>,
}

/// What would be done to the database.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub enum ProposedEdit {
    /// These commands would run on it.
    Commands(Script),
    /// These files, with these values for their symbols, would replace its whole policy.
    Policy(Source, BTreeMap<String, String>),
}

/// The parts of the answer, in their order.
#[derive(Debug)]
pub enum Part {
    /// The results of some of the commands.
    Outcomes(Vec<Outcome>),
    /// How the commands ended.
    Summary(Summary),
    /// The classes that were taken as refreshed.
    Refreshed(Vec<ClassName>),
    /// Some of the changes of access.
    Changes(Vec<AccessChange>),
    /// Some of the journal's checks that would get another answer.
    Checks(Vec<Replayed>),
    /// How many checks were replayed.
    Replayed(u64),
}

/// Sends every part of the answer but the last. Each command needs the caller's own authority.
pub fn what_if<T>(
    review: &mut Review<'_, T>,
    proposal: Proposal,
    out: &impl Fn(Part) -> T,
) -> Result<(), Error> {
    review.check_held(None)?;
    if proposal.replay.is_some() {
        review.context.require("AUDIT.READ")?;
        review.record()?;
    }
    let mut draft = Draft::new(review.context.snapshot);
    match proposal.edit {
        Some(ProposedEdit::Commands(script)) => {
            let run = Run::new(script, false);
            let run = if proposal.refresh { run.expecting_refresh() } else { run };
            let report = |this: &mut Review<'_, T>, outcomes| {
                this.send_all(outcomes, |all| out(Part::Outcomes(all)))
            };
            let summary = rehearse(review, run, &mut draft, report)?;
            review.send(out(Part::Summary(Summary { rolled_back: true, ..summary })))?;
        }
        Some(ProposedEdit::Policy(source, symbols)) => {
            let (budget, now) = (review.budget, review.context.now.local());
            let (warn, is_cancelled) = (|text| review.warn(text), || budget.check().is_err());
            policy::preview(&mut draft, &source, &symbols, now, warn, is_cancelled)
                .map_err(|cause| Error::invalid("the policy", cause))?;
        }
        None => {}
    }
    if proposal.refresh {
        let classes = refresh(review, &mut draft)?;
        review.send(out(Part::Refreshed(classes)))?;
    }
    if proposal.compare {
        compare(review, draft.snapshot(), out)?;
    }
    proposal
        .replay
        .map_or(Ok(()), |since| super::replay::replay(review, draft.snapshot(), since, out))
}

fn rehearse<T>(
    review: &mut Review<'_, T>,
    mut run: Run,
    draft: &mut Draft,
    report: impl Fn(&mut Review<'_, T>, Vec<Outcome>) -> Result<(), Error>,
) -> Result<Summary, Error> {
    while !run.is_finished() {
        review.pause()?;
        let mut outcomes;
        (run, outcomes) = commands::rehearse(&mut review.context, run, draft)?;
        review.record()?;
        outcomes.iter_mut().for_each(|outcome| outcome.listings.clear());
        report(review, outcomes)?;
    }
    Ok(run.summary())
}

fn refresh<T>(review: &mut Review<'_, T>, draft: &mut Draft) -> Result<Vec<ClassName>, Error> {
    let classes = draft.snapshot().awaiting_refresh();
    if classes.is_empty() {
        return Ok(classes);
    }
    let refresh = |&class| Edit::Raclist { class, activate: false, refresh: true };
    let script: Script = classes.iter().map(refresh).collect();
    let insist = |_: &mut Review<'_, T>, outcomes: Vec<Outcome>| {
        let refused = outcomes.iter().find(|it| it.status == racf_command::Status::Refused);
        let Some(Outcome { command, messages, audit, .. }) = refused else { return Ok(()) };
        let reason = match audit.iter().any(|facts| facts.violation) {
            true => Reason::CallerNotAuthorized,
            false => Reason::Precondition,
        };
        let cause = messages.first().and_then(|message| message.text.lines().next());
        Err(Error::new(reason, format_args!("{command}: {}", cause.unwrap_or_default())))
    };
    rehearse(review, Run::new(script, false), draft, insist).map(|_| classes)
}

fn compare<T>(
    review: &mut Review<'_, T>,
    after: &Snapshot,
    out: &impl Fn(Part) -> T,
) -> Result<(), Error> {
    let (before, today) = (review.context.snapshot, review.context.now.today);
    let most = review.context.engine.options.max_comparison;
    let pairs = review::compare_within(review.budget, before, after, today, most)?;
    let (mut waiting, message) = (Vec::new(), |changes| out(Part::Changes(changes)));
    for changes in pairs {
        waiting.extend(changes?);
        if waiting.len() >= BATCH {
            review.send_all(waiting.drain(..), message)?;
        }
    }
    review.send_all(waiting, message)
}
