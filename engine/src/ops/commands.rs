//! Runs commands on a draft that the caller of these functions has made: the daemon's own commands,
//! and those of a what-if. A caller's script goes through [`scripts`](super::scripts).

use std::time::{Duration, Instant};

use racf_command::{Context, Issuer, Outcome, PasswordChecker, Run, Summary, TraceSettings};
use racf_core::{Acee, Draft, Options, User};

use crate::Error;
use crate::context::{ReadContext, WriteContext};
use crate::identity::hashing::Argon2id;
use crate::ops::command_events;

/// For how long commands run before their results are handed back.
const SLICE: Duration = Duration::from_millis(100);

/// Runs a whole script within this one change. It keeps the writer meanwhile, so it is only for
/// the daemon's own few commands, and for `--init`, which runs before any call is taken.
pub(crate) fn run_to_end(
    edit: &mut WriteContext<'_>,
    mut run: Run,
) -> Result<(Vec<Outcome>, Summary), Error> {
    let before = edit.context.engine.tracer.settings();
    let (mut trace, mut outcomes) = (before.clone(), Vec::new());
    let (issuer, now) = (issuer(&edit.context)?, edit.context.now.local());
    let mut environment = Context { issuer, now, hasher: &Argon2id, trace: &mut trace };
    while !run.is_finished() {
        let earlier = edit.draft.snapshot().clone();
        for outcome in run.go_on(&mut environment, edit.draft, 1) {
            command_events::note_command(
                &mut edit.context,
                &outcome,
                &earlier,
                edit.draft.snapshot(),
            );
            outcomes.push(outcome);
        }
    }
    if trace != before {
        edit.context.engine.tracer.set(trace);
    }
    Ok((outcomes, run.summary()))
}

/// Runs the next commands on a draft that will never be committed. Nothing is listed, and only
/// violations are audited.
pub(crate) fn rehearse(
    context: &mut ReadContext<'_>,
    mut run: Run,
    draft: &mut Draft,
) -> Result<(Run, Vec<Outcome>), Error> {
    let trace = &mut TraceSettings::default();
    let (issuer, now) = (issuer(context)?, context.now.local());
    let mut environment = Context { issuer, now, hasher: &Argon2id, trace };
    let (mut outcomes, start) = (Vec::new(), Instant::now());
    run.begin_slice();
    while start.elapsed() < SLICE {
        let earlier = draft.snapshot().clone();
        let Some(mut step) = run.step(&mut environment, Some(&NoGuesses), draft) else { break };
        command_events::note_command(context, &step.outcome, &earlier, draft.snapshot());
        run.count(&mut step.outcome);
        outcomes.push(step.outcome);
    }
    run.warn_of_missing_refreshes(draft.snapshot());
    context.events.retain(|event| event.outcome == smf::Outcome::Violation);
    Ok((run, outcomes))
}

/// The caller, as the issuer of commands. Fails if it may not act.
pub(super) fn issuer(context: &ReadContext<'_>) -> Result<Issuer, Error> {
    if context.caller.is_operator() {
        return Ok(Issuer::OPERATOR);
    }
    let user = context.caller.user();
    match Acee::build(context.snapshot, &context.caller.session, context.now.today) {
        Ok(acee) => Ok(Issuer { user, group: acee.group(), operator: false }),
        Err(cause) => Err(crate::identity::caller::AuthenticationError::Barred(user, cause).into()),
    }
}

/// A what-if stores nothing, so it could not count a wrong password.
struct NoGuesses;

impl PasswordChecker for NoGuesses {
    fn check(&self, _: &User, _: &str, _: &Options) -> Result<bool, String> {
        Err("a what-if checks no password; leave this command out".into())
    }
}
