//! AUTH and FASTAUTH for a caller: its authority to ask, the subject, the link user, the audit event
//! and the trace. The decision itself is `racf_core`'s.

use racf_core::logging::{self, Log};
use racf_core::{
    Access, AceeError, AuthRequest, Cause, Codes, Decision, Id, Outcome, Session, SignOnFailure,
    Step, Trail, TrailLine, authorize_session,
};
use smf::{Event, Link, Party, RequestKind};

use super::subject::{Resolved, Subject, SubjectOptions};
use crate::audit::events;
use crate::audit::trace::{Parameters, Racroute};
use crate::context::ReadContext;
use crate::{Error, backlog};

/// One check.
#[derive(Clone)]
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub struct CheckRequest<'a> {
    /// Whose access is checked.
    pub subject: Subject<'a>,
    /// The rest of that user's session.
    pub options: SubjectOptions,
    /// The resource, and the access that is asked for.
    pub request: AuthRequest<'a>,
    /// Goes before the resource with a period, as CICS's SECPRFX does. Empty for none.
    pub prefix: &'a str,
    /// A second user who must be authorized too.
    pub link_user: Option<Id>,
    /// Whether the answer is to list its steps.
    pub explain: bool,
    /// RACROUTE's LOG=.
    pub log: Log,
    /// RACROUTE's LOGSTR=.
    pub log_string: &'a str,
}

/// A [`Decision`] that outlives its snapshot.
#[derive(Debug)]
pub struct Answer {
    /// The decision.
    pub outcome: Outcome,
    /// RACROUTE's return and reason codes.
    pub codes: Codes,
    /// The step that decided.
    pub step: Step,
    /// Empty if no profile was read.
    pub profile: String,
    /// Whether the profile is generic.
    pub generic: bool,
    /// The ID in the access list entry that decided, if one did.
    pub entry: Option<Id>,
    /// The access that the user holds, if a step found one.
    pub held: Option<Access>,
    /// Why no profile decided, if none did.
    pub cause: Option<Cause>,
    /// The subject's user ID, if it has one.
    pub user: Option<Id>,
    /// The other fields describe the link user's check, because it gave less access than the
    /// subject's.
    pub link_user_refused: bool,
    /// The steps, if they were asked for.
    pub explanation: Vec<TrailLine>,
    /// The revision that decided.
    pub revision: u64,
}

/// Loads what these checks will read into the processor's cache, which makes them quicker.
pub fn read_ahead(context: &ReadContext<'_>, questions: &[Result<CheckRequest<'_>, Error>]) {
    let questions = questions.iter().flatten();
    context.snapshot.read_ahead(questions.map(|each| (each.subject.user(), &each.request)));
}

/// Answers one check.
pub fn evaluate(
    context: &mut ReadContext<'_>,
    question: &CheckRequest<'_>,
) -> Result<Answer, Error> {
    if !question.prefix.is_empty() && !question.request.resource.is_empty() {
        let resource = &[question.prefix, ".", question.request.resource].concat();
        let request = AuthRequest { resource, ..question.request };
        return evaluate(context, &CheckRequest { request, prefix: "", ..question.clone() });
    }
    backlog::count_check();
    context.engine.check_serving()?;
    let about_itself = question.subject.user() == Some(context.caller.user());
    if !about_itself || question.link_user.is_some() {
        context.require_auth(question.request.class)?;
    }
    context.require_log(question.log)?;
    context.engine.check_held(question.request.class)?;

    let subject = question.subject.resolve(context, &question.options)?;
    let service = if question.request.mode.is_fast() { Racroute::FastAuth } else { Racroute::Auth };
    let traced =
        context.engine.tracer.begin(context.caller, service, || question.describe(&subject));
    let mut trail = (question.explain || traced.is_some()).then(Trail::default);
    let mut answer = match subject.session() {
        Some(session) => decide(context, question, session, &subject, trail.as_mut())?,
        None => refuse_unmapped(context, question, &subject, trail.as_mut())?,
    };

    let lines = trail.map(|trail| trail.lines).unwrap_or_default();
    if let Some(traced) = traced {
        traced.end(answer.codes, lines.iter().map(ToString::to_string).collect());
    }
    if question.explain {
        answer.explanation = lines;
    }
    Ok(answer)
}

fn decide(
    context: &mut ReadContext<'_>,
    question: &CheckRequest<'_>,
    session: &Session,
    subject: &Resolved,
    mut trail: Option<&mut Trail>,
) -> Result<Answer, Error> {
    let (snapshot, today, request) = (context.snapshot, context.now.today, &question.request);
    let authorize = |session, trail: Option<&mut Trail>| {
        authorize_session(snapshot, session, today, request, trail)
            .map_err(|cause| Error::invalid("the check", cause))
    };
    let own = authorize(session, trail.as_deref_mut())?;

    let link_session = question.link_user.filter(|&link| link != session.user).map(Session::new);
    let link = match link_session.as_ref().filter(|_| own.outcome != Outcome::Denied) {
        Some(link) => {
            note(trail.as_deref_mut(), format!("and now for the link user, {}", link.user), None);
            Some(authorize(link, trail)?)
        }
        None => None,
    };
    let weaker_link = link.as_ref().filter(|link| worth(link) < worth(&own));
    let decision = weaker_link.unwrap_or(&own);
    context.engine.decided(question.kind(), request.class, events::outcome_of(decision), snapshot);

    // A check gives at most one event, even if the rules would log both the user and the link user.
    let due = |decision| logging::for_access(request, decision, question.log);
    let passed_too = link.as_ref().filter(|_| weaker_link.is_none());
    let logged = due(decision).map(|due| (decision, due));
    if let Some((logged, due)) = logged.or_else(|| passed_too.and_then(|l| Some((l, due(l)?)))) {
        let mut event = event_for(context, question);
        event.identity = subject.identity().cloned();
        let party = if weaker_link.is_some() { Party::Link } else { Party::User };
        let failed = (decision.outcome == Outcome::Denied).then_some(party);
        event.link = question.link_user.map(|user| Link { user, failed });
        context.events.push(events::of_access(event, snapshot, session, request, logged, due));
    }
    Ok(Answer {
        outcome: decision.outcome,
        codes: decision.codes,
        step: decision.step,
        profile: decision.profile.map(|p| p.key.name.as_ref().into()).unwrap_or_default(),
        generic: decision.profile.is_some_and(|profile| profile.key.generic),
        entry: decision.entry.and_then(|entry| entry.id()),
        held: decision.held,
        cause: decision.cause,
        user: Some(session.user),
        link_user_refused: weaker_link.is_some(),
        explanation: Vec::new(),
        revision: snapshot.revision(),
    })
}

/// An outside name without a user is denied as an unknown user is.
fn refuse_unmapped(
    context: &mut ReadContext<'_>,
    question: &CheckRequest<'_>,
    subject: &Resolved,
    trail: Option<&mut Trail>,
) -> Result<Answer, Error> {
    let resource = question.request.resource_name(context.snapshot);
    let resource = resource.map_err(|cause| Error::invalid("the check", cause))?.into_owned();
    let identity = subject.identity().cloned().unwrap_or_default();
    let text = format!("RACMAP maps no user to {:?} in {:?}", identity.name, identity.registry);
    note(trail, text, Some(Outcome::Denied));
    let event =
        Event { class: Some(question.request.class), resource, ..event_for(context, question) };
    context.events.push(events::of_unmapped(event, identity));
    context.engine.decided(
        question.kind(),
        question.request.class,
        smf::Outcome::Violation,
        context.snapshot,
    );

    let unknown = SignOnFailure::Identity(AceeError::UnknownUser).codes();
    Ok(Answer {
        outcome: Outcome::Denied,
        codes: Codes::new(8, 0x10, unknown.racf_rc),
        step: Step::Identity,
        profile: String::new(),
        generic: false,
        entry: None,
        held: None,
        cause: None,
        user: None,
        link_user_refused: false,
        explanation: Vec::new(),
        revision: context.snapshot.revision(),
    })
}

fn event_for(context: &ReadContext<'_>, question: &CheckRequest<'_>) -> Event {
    Event { logstr: question.log_string.into(), ..context.event(question.kind()) }
}

/// Orders the decisions on one request by how much access they give, the least first.
fn worth(decision: &Decision<'_>) -> (u8, Option<Access>) {
    match decision.outcome {
        Outcome::Denied => (0, None),
        Outcome::NotProtected => (1, None),
        Outcome::Reported => (2, decision.held),
        Outcome::Allowed => (3, None),
    }
}

fn note(trail: Option<&mut Trail>, text: String, result: Option<Outcome>) {
    if let Some(trail) = trail {
        trail.lines.push(TrailLine { step: Step::Identity, text, result, fix: None });
    }
}

impl CheckRequest<'_> {
    fn kind(&self) -> RequestKind {
        if self.request.mode.is_fast() { RequestKind::FastAuth } else { RequestKind::Auth }
    }

    /// The user, the class and the parameters, for a trace.
    fn describe(&self, subject: &Resolved) -> (String, String, Parameters) {
        let (request, session) = (&self.request, subject.session());
        let user = session.map(|session| session.user.to_string()).unwrap_or_default();
        let mut parameters = vec![
            ("USERID", user.clone()),
            ("CLASS", request.class.to_string()),
            ("ENTITY", request.resource.into()),
            ("ATTR", request.access.to_string()),
            ("LOG", self.log.to_string()),
        ];
        let optional = [
            ("GROUPID", session.and_then(|session| session.group).map(|id| id.to_string())),
            ("POE", session.and_then(|session| session.port.as_ref()).map(ToString::to_string)),
            ("VOLSER", request.volume.map(|volume| volume.to_string())),
            ("IDID", subject.identity().map(|identity| identity.name.clone())),
            ("LINKUSER", self.link_user.map(|id| id.to_string())),
            ("LOGSTR", Some(self.log_string.to_owned()).filter(|text| !text.is_empty())),
        ];
        parameters.extend(optional.into_iter().filter_map(|(name, value)| Some((name, value?))));
        parameters.extend(events::conditions(request).map(|when| ("WHEN", when.to_string())));
        (user, request.class.to_string(), parameters)
    }
}
