//! The audit events of a RACF command: one for each name that it acted on, and one for each
//! audited profile that gave it authority.

use std::collections::HashSet;

use racf_command::{AuditFacts, Outcome, ProfileUse};
use racf_core::{Snapshot, logging};
use smf::{Event, EventCode, RequestKind};

use crate::audit::events;
use crate::context::ReadContext;

/// How many bytes of a command's text are repeated in each of its events after the first. Without
/// a limit, a long list of names with a long list of operands would cost their product.
const MAX_REPEATED_TEXT: usize = 1024;
/// How much of the command an access event holds as its LOGSTR.
const MAX_LOGSTR: usize = 255;

/// Adds the events that are due for a command, given the database `before` and `after` it.
/// Both count, so a command that turns logging off is logged, and so is one that turns it on.
pub(super) fn note_command(
    context: &mut ReadContext<'_>,
    outcome: &Outcome,
    before: &Snapshot,
    after: &Snapshot,
) {
    for used in &outcome.profile_uses {
        context.events.push(access_event(context, used, &outcome.command));
    }
    let issuer = context.caller.user();
    let mut logged = HashSet::new();
    let mut first = None;
    for (position, facts) in outcome.audit.iter().enumerate() {
        let due = [before, after].map(|snapshot| {
            logging::for_command(snapshot, issuer, facts.kind(), facts.authority, facts.violation)
        });
        let Some(reasons) = due.into_iter().flatten().reduce(|a, b| a | b) else { continue };
        if logged.insert((facts.class, facts.resource.as_str())) {
            let command = text_for_name(outcome, position, first);
            context.events.push(Event { reasons, command, ..command_event(context, facts) });
            first.get_or_insert(facts.resource.as_str());
        }
    }
}

fn access_event(context: &ReadContext<'_>, used: &ProfileUse, command: &str) -> Event {
    let outcome = match (used.codes.saf_rc, used.warned) {
        (0, false) => smf::Outcome::Success,
        (0, true) => smf::Outcome::Warning,
        _ => smf::Outcome::Violation,
    };
    let profile = used.profile.as_ref();
    let event = Event {
        class: Some(used.class),
        resource: used.resource.clone(),
        requested: Some(used.requested),
        held: used.held,
        profile: profile.map(|profile| profile.name.clone()).unwrap_or_default(),
        generic: profile.is_some_and(|profile| profile.generic),
        owner: profile.map(|profile| profile.owner),
        level: profile.map_or(0, |profile| profile.level),
        logstr: command.split_at(command.floor_char_boundary(MAX_LOGSTR)).0.into(),
        ..events::about(
            context.event(RequestKind::Command),
            context.snapshot,
            &context.caller.session,
        )
    };
    events::as_due(event, used.due, outcome, used.codes)
}

fn command_event(context: &ReadContext<'_>, facts: &AuditFacts) -> Event {
    Event {
        code: EventCode(facts.event),
        qualifier: facts.qualifier,
        outcome: if facts.violation { smf::Outcome::Violation } else { smf::Outcome::Success },
        authority: facts.authority,
        class: facts.class,
        resource: facts.resource.clone(),
        ..events::about(
            context.event(RequestKind::Command),
            context.snapshot,
            &context.caller.session,
        )
    }
}

/// The command as if it had named only the name at `position`. `first` is the resource of the
/// command's first event, which has every operand; `None` while that event is being built.
fn text_for_name(outcome: &Outcome, position: usize, first: Option<&str>) -> String {
    let Some(parts) = parts_for_name(outcome, position) else { return outcome.command.clone() };
    let length: usize = parts.iter().map(|part| part.len()).sum();
    let Some(first) = first.filter(|_| length > MAX_REPEATED_TEXT) else { return parts.concat() };
    let characters = parts.iter().flat_map(|part| part.chars());
    let mut text: String = characters.take(MAX_REPEATED_TEXT).collect();
    text.truncate(text.floor_char_boundary(MAX_REPEATED_TEXT));
    format!("{text} ... /* the rest is in the event for {first} */")
}

/// The text before the list of names, one name, and the text after the list. `None` if the command
/// has a single event.
fn parts_for_name(outcome: &Outcome, position: usize) -> Option<[&str; 3]> {
    let Outcome { command, names, audit, audited_names, .. } = outcome;
    if audit.len() < 2 {
        return None;
    }
    Some([
        command.get(..names.first()?.start)?,
        command.get(names.get(*audited_names.get(position)?)?.clone())?,
        command.get(names.last()?.end..)?,
    ])
}
