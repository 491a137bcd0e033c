//! Builds audit events from decisions. RACF's logging rules, in `racf_core`, say whether one is
//! due.

use racf_core::logging::{Due, Reasons};
use racf_core::{
    Acee, AceeError, AuthRequest, Codes, Condition, ConditionKind, Decision, Mode, Outcome,
    Session, SignOnFailure, Snapshot, Step,
};
use smf::{Event, EventCode, RequestKind, TraceId};

use crate::identity::caller::AuthenticationError;

/// The qualifier of a sign-on by an outside identity that RACMAP does not map.
const UNMAPPED: u8 = 39;

/// `event`, about the user of `session`.
pub(crate) fn about(event: Event, snapshot: &Snapshot, session: &Session) -> Event {
    let user = snapshot.user(session.user);
    let port = session.port.as_ref();
    Event {
        user: Some(session.user),
        user_undefined: user.is_none(),
        user_name: user.map(|user| user.name.clone()).unwrap_or_default(),
        group: session.group.or_else(|| user?.default_group),
        security_label: session.label,
        started_task: session.started_task,
        application: session.appl,
        conditions: Vec::from_iter(
            port.map(|port| condition(port.kind().condition(), port.name())),
        ),
        ..event
    }
}

/// `event`, as the rules ask for it.
pub(crate) fn as_due(event: Event, due: Due, outcome: smf::Outcome, codes: Codes) -> Event {
    Event {
        code: EventCode(due.event),
        qualifier: due.qualifier,
        reasons: due.reasons,
        authority: due.authority,
        outcome,
        codes: Some(codes),
        ..event
    }
}

/// `event`, as the record of one check.
pub(crate) fn of_access(
    event: Event,
    snapshot: &Snapshot,
    session: &Session,
    request: &AuthRequest<'_>,
    decision: &Decision<'_>,
    due: Due,
) -> Event {
    let mut event =
        as_due(about(event, snapshot, session), due, outcome_of(decision), decision.codes);
    event.class = Some(request.class);
    event.resource = request.resource_name(snapshot).unwrap_or_default().into_owned();
    event.requested = Some(request.access);
    event.held = decision.held;
    event.volume = request.volume;
    event.criteria_only = request.mode == Mode::CriteriaOnly;
    event.conditions.extend(conditions(request));
    if let Some(profile) = decision.profile {
        event.profile = profile.key.name.as_ref().into();
        event.generic = profile.key.generic;
        event.owner = Some(profile.owner);
        event.level = profile.details().level;
    }
    if let Ok(acee) = decision.acee.as_ref()
        && acee.user().id == session.user
    {
        note_acee(&mut event, acee);
    }
    event
}

/// Whether a command's event is logged even if the command is undone or only tried. Its use of a
/// profile is, because what it listed has been shown.
pub(crate) fn is_logged_without_change(event: &Event) -> bool {
    event.outcome == smf::Outcome::Violation || event.code == EventCode::ACCESS
}

/// Adds what only an ACEE knows of the user.
pub(crate) fn note_acee(event: &mut Event, acee: &Acee<'_>) {
    event.security_label = acee.label();
    (event.trusted, event.privileged) = (acee.is_trusted(), acee.is_privileged());
}

/// How a check ended, for its event and for the metrics.
pub(crate) fn outcome_of(decision: &Decision<'_>) -> smf::Outcome {
    let warned =
        decision.label_warning || matches!(decision.step, Step::Warning | Step::ProtectAll);
    match decision.outcome {
        Outcome::Denied => smf::Outcome::Violation,
        _ if warned => smf::Outcome::Warning,
        Outcome::Allowed | Outcome::Reported => smf::Outcome::Success,
        Outcome::NotProtected => smf::Outcome::NotProtected,
    }
}

/// The conditions that a request reports, other than its session's port of entry.
pub(crate) fn conditions(request: &AuthRequest<'_>) -> impl Iterator<Item = Condition> + use<> {
    let program = request.program.map(|name| condition(ConditionKind::Program, name.as_str()));
    let system = request.system.map(|name| condition(ConditionKind::SysId, name.as_str()));
    let criteria = request.recorded_criterion().map(|it| condition(ConditionKind::Criteria, &it));
    [program, system, criteria].into_iter().flatten()
}

/// Makes `event` the record of an outside identity that maps to no user. RACF always logs these.
pub fn of_unmapped(event: Event, identity: smf::Identity) -> Event {
    Event {
        code: EventCode::JOBINIT,
        qualifier: UNMAPPED,
        outcome: smf::Outcome::Violation,
        reasons: Reasons::ALWAYS,
        user_undefined: true,
        identity: Some(identity),
        ..event
    }
}

/// The event for a caller who was refused. There is none unless its credential was valid.
pub(crate) fn of_refused_caller(
    error: &AuthenticationError,
    revision: u64,
    trace_id: Option<TraceId>,
) -> Option<Event> {
    let time = jiff::Timestamp::now();
    let event = Event { time, request: RequestKind::Call, revision, trace_id, ..Event::default() };
    match *error {
        AuthenticationError::Unproven(_) => None,
        AuthenticationError::Unmapped { ref identity, .. } => {
            Some(of_unmapped(event, identity.clone()))
        }
        AuthenticationError::Barred(user, cause) => {
            let failure = SignOnFailure::Identity(cause);
            let due = racf_core::logging::for_failed_sign_on(failure);
            Some(Event {
                user: Some(user),
                user_undefined: cause == AceeError::UnknownUser,
                caller: Some(user),
                ..as_due(event, due, smf::Outcome::Violation, failure.codes())
            })
        }
    }
}

fn condition(kind: ConditionKind, value: &str) -> Condition {
    Condition { kind, value: value.into() }
}
