//! The path of a question: one snapshot, one reading of the clock, no lock and no disk.

use std::sync::Arc;

use racf_core::logging::{self, Authority, Due, Log, Reasons};
use racf_core::{Access, Acee, Attributes, AuthRequest, ClassName, Snapshot, authorize_session};
use smf::{Event, EventCode, RequestKind};

use crate::audit::events;
use crate::clock::Now;
use crate::identity::caller::Caller;
use crate::identity::tokens::{self, Claims};
use crate::{Engine, Error, Reason, admission};

/// One call's view of one snapshot, and the audit events that it has given rise to.
#[derive(Debug)]
pub struct ReadContext<'a> {
    /// The engine that is answering.
    pub engine: &'a Engine,
    pub(crate) caller: &'a Caller,
    /// The policy that the answer comes from.
    pub snapshot: &'a Snapshot,
    /// The time of the call.
    pub now: Now,
    /// The events to journal before the answer is given.
    pub events: Vec<Event>,
    /// The class that the caller was last found entitled to ask about. It spares a batch from
    /// checking its caller for each item, and lasts no longer than the snapshot.
    entitled: Option<ClassName>,
}

/// Answers from the newest snapshot, once that has reached `min_revision`.
pub async fn read_at<T>(
    engine: &Engine,
    caller: &Caller,
    min_revision: u64,
    ask: impl FnOnce(&mut ReadContext<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    if min_revision > 0 {
        Box::pin(wait_for_revision(engine, caller, min_revision)).await?;
    }
    read(engine, caller, ask).await
}

/// Answers from the newest snapshot. There is no answer unless its events could be journalled.
pub async fn read<T>(
    engine: &Engine,
    caller: &Caller,
    ask: impl FnOnce(&mut ReadContext<'_>) -> Result<T, Error>,
) -> Result<T, Error> {
    let (answer, events) = {
        let snapshot = engine.store.snapshot();
        let mut context = ReadContext::new(engine, caller, &snapshot);
        (ask(&mut context), context.events)
    };
    if !events.is_empty() {
        // It is boxed to keep the future of every unlogged check small.
        Box::pin(record_for(engine, caller, events)).await?;
    }
    answer
}

/// Journals a caller's events that go with no change. It fails, even if there are none, while the
/// caller is over its audit quota.
pub(crate) async fn record_for(
    engine: &Engine,
    caller: &Caller,
    mut events: Vec<Event>,
) -> Result<(), Error> {
    let charged = engine.audit_quota.charge_caller(caller, &engine.store.snapshot(), &mut events);
    engine.record(&events).await.and(charged)
}

/// Journals a utility that changes nothing, such as a backup, before it starts.
pub(crate) async fn record_utility(
    engine: &Engine,
    caller: &Caller,
    what: &str,
) -> Result<(), Error> {
    let note = |context: &mut ReadContext<'_>| {
        context.note_utility(what);
        Ok(())
    };
    read(engine, caller, note).await
}

/// Waits for `revision`. It gives up shortly before the deadline, so that the caller gets the
/// reason.
pub(crate) async fn wait_for_revision(
    engine: &Engine,
    caller: &Caller,
    revision: u64,
) -> Result<(), Error> {
    let longest = engine.options.max_deadline;
    let patience = caller.timeout.map_or(longest, |timeout| timeout.min(longest)) / 10 * 9;
    tokio::time::timeout(patience, engine.store.wait_for(revision)).await.map_err(|_| {
        let newest = engine.store.snapshot().revision();
        let cause = format_args!("revision {revision} was asked for; this server has {newest}");
        Error::new(Reason::RevisionNotReached, cause)
    })
}

impl<'a> ReadContext<'a> {
    /// A context whose events are left for whoever made it to record.
    pub(crate) fn new(engine: &'a Engine, caller: &'a Caller, snapshot: &'a Snapshot) -> Self {
        Self { engine, caller, snapshot, now: Now::read(), events: Vec::new(), entitled: None }
    }

    /// An event of this call, at this time and revision.
    pub fn event(&self, request: RequestKind) -> Event {
        Event {
            time: self.now.timestamp,
            request,
            caller: Some(self.caller.user()),
            revision: self.snapshot.revision(),
            trace_id: self.caller.trace_id,
            ..Event::default()
        }
    }

    /// The claims of one of our own tokens, if it is still good.
    pub fn claims(&self, token: &str) -> Result<Arc<Claims>, Error> {
        Ok(tokens::read(&self.engine.issuers, token, self.snapshot, self.now)?)
    }

    /// The caller must have `authority`.
    pub(crate) fn require_authority(
        &mut self,
        authority: admission::Authority,
    ) -> Result<(), Error> {
        use admission::Authority::{Anyone, PerRequest, Resource, Special, User};
        match authority {
            Anyone | User | PerRequest => Ok(()),
            Resource(resource) => self.require(resource),
            Special => self.require_special(),
        }
    }

    /// The caller must be entitled to ask about other users in `class`.
    pub fn require_auth(&mut self, class: ClassName) -> Result<(), Error> {
        if self.entitled != Some(class) && !self.caller.is_operator() {
            self.require(&["AUTH.", class.as_str()].concat())?;
            self.entitled = Some(class);
        }
        Ok(())
    }

    /// The caller must be entitled to use this LOG=.
    pub(crate) fn require_log(&mut self, log: Log) -> Result<(), Error> {
        if log == Log::AsIs { Ok(()) } else { self.require("AUDIT.SUPPRESS") }
    }

    /// The caller must have READ to `resource` in class SAFD. A refusal is always audited.
    pub(crate) fn require(&mut self, resource: &str) -> Result<(), Error> {
        if self.caller.is_operator() {
            return Ok(());
        }
        let (snapshot, session) = (self.snapshot, &self.caller.session);
        let request = AuthRequest::new(ClassName::SAFD, resource, Access::Read);
        let decision = authorize_session(snapshot, session, self.now.today, &request, None)
            .map_err(|cause| Error::invalid("the name", cause))?;

        let due = logging::for_access(&request, &decision, Log::AsIs);
        if let Some(due) = due.or((!decision.is_allowed()).then_some(REFUSAL)) {
            let event = self.event(RequestKind::Call);
            self.events.push(events::of_access(event, snapshot, session, &request, &decision, due));
        }
        if decision.is_allowed() {
            return Ok(());
        }
        let user = session.user;
        if let Err(cause) = decision.acee {
            let cause = format_args!("the caller, {user}, is refused: {cause}");
            return Err(Error::new(Reason::UnknownCaller, cause));
        }
        let (define, profile) = match decision.profile {
            Some(profile) => (String::new(), &*profile.key.name),
            None => (format!("RDEFINE SAFD {resource} UACC(NONE) and "), resource),
        };
        let cause = format_args!(
            "{user} lacks READ to {resource} in class SAFD; an administrator can grant it with \
             {define}PERMIT {profile} CLASS(SAFD) ID({user}) ACCESS(READ)"
        );
        Err(Error::new(Reason::CallerNotAuthorized, cause))
    }

    /// The caller must have the SPECIAL attribute. A refusal is always audited.
    pub(crate) fn require_special(&mut self) -> Result<(), Error> {
        let acee = Acee::build(self.snapshot, &self.caller.session, self.now.today);
        if self.caller.is_operator() || acee.is_ok_and(|acee| acee.has(Attributes::SPECIAL)) {
            return Ok(());
        }
        self.events.push(Event {
            code: EventCode::RVARY,
            qualifier: 1,
            reasons: Reasons::ALWAYS,
            command: "a call that needs SPECIAL".into(),
            ..events::about(self.event(RequestKind::Call), self.snapshot, &self.caller.session)
        });
        let user = self.caller.user();
        let cause = format_args!(
            "{user} lacks the SPECIAL attribute; an administrator can grant it with ALTUSER {user} \
             SPECIAL"
        );
        Err(Error::new(Reason::CallerNotAuthorized, cause))
    }

    /// Audits work on the whole database. RACF has no such event, so the nearest one, RVARY, is
    /// used.
    pub(crate) fn note_utility(&mut self, what: &str) {
        self.events.push(Event {
            code: EventCode::RVARY,
            outcome: smf::Outcome::Success,
            reasons: Reasons::ALWAYS,
            authority: Authority::SPECIAL,
            command: what.into(),
            ..events::about(self.event(RequestKind::Utility), self.snapshot, &self.caller.session)
        });
    }
}

/// The event for a refused caller, when no profile asks for the refusal to be logged.
const REFUSAL: Due = Due {
    event: logging::ACCESS,
    qualifier: 1,
    reasons: Reasons::ALWAYS,
    authority: Authority::NORMAL,
};
