//! REQUEST=AUDIT and REQUEST=DIRAUTH, and the trace records of the requests that are not checks or
//! sign-ons.

use racf_core::logging::{Authority, Reasons};
use racf_core::{Access, ClassName, Codes, Id, LabelTest, Session, ShortName, compare_labels};
use smf::{Event, EventCode, RequestKind};

use crate::audit::events;
use crate::audit::trace::Racroute;
use crate::context::{self, ReadContext};
use crate::identity::caller::Caller;
use crate::{Engine, Error, admission};

/// What a caller needs for [`audit`].
pub const AUDIT: admission::Authority = admission::Authority::Resource("AUDIT.WRITE");
/// What a caller needs for [`dir_auth`].
pub const DIR_AUTH: admission::Authority = admission::Authority::Resource("AUTH.SECLABEL");

/// An event that a caller wants in the journal.
#[derive(Debug)]
pub struct CallerEvent {
    /// The user that it is about.
    pub user: Id,
    /// 0 for a success, and any other value for a violation.
    pub qualifier: u8,
    /// The class of its resource.
    pub class: Option<ClassName>,
    /// Its resource.
    pub resource: String,
    /// The caller's own text.
    pub logstr: String,
}

/// REQUEST=AUDIT.
pub async fn audit(engine: &Engine, caller: &Caller, event: CallerEvent) -> Result<Codes, Error> {
    admission::require(engine, caller, AUDIT).await?;
    let CallerEvent { user, qualifier, class, resource, logstr } = event;
    context::read(engine, caller, |context| {
        // Event code GENERAL shows, in every format, that the caller wrote this event and safd did
        // not.
        context.events.push(Event {
            code: EventCode::GENERAL,
            qualifier,
            outcome: if qualifier == 0 { smf::Outcome::Success } else { smf::Outcome::Violation },
            reasons: Reasons::ALWAYS,
            authority: Authority::NORMAL,
            class,
            resource,
            logstr,
            ..events::about(
                context.event(RequestKind::Audit),
                context.snapshot,
                &Session::new(user),
            )
        });
        Ok(Codes::SUCCESS)
    })
    .await
}

/// REQUEST=DIRAUTH: compares two security labels, by the rule of `class` if one is given.
pub async fn dir_auth(
    engine: &Engine,
    caller: &Caller,
    user: ShortName,
    resource: ShortName,
    access: Access,
    class: Option<ClassName>,
) -> Result<Codes, Error> {
    admission::require(engine, caller, DIR_AUTH).await?;
    context::read(engine, caller, |context| {
        let test = match class.map(|class| context.snapshot.class(class)?.descriptor()) {
            None => LabelTest::Normal,
            Some(Some(descriptor)) => descriptor.label_test,
            Some(None) => return Err(Error::invalid("class_name", "it is not defined")),
        };
        Ok(compare_labels(context.snapshot, user, resource, test, access).codes())
    })
    .await
}

/// Does `work` between the two trace records of a request about the caller itself.
pub async fn traced<T>(
    engine: &Engine,
    caller: &Caller,
    request: Racroute,
    class: Option<ClassName>,
    entity: &str,
    work: impl Future<Output = Result<(Codes, T), Error>>,
) -> Result<(Codes, T), Error> {
    let traced = engine.tracer.begin(caller, request, || {
        let class_name = || class.map(|class| class.to_string()).unwrap_or_default();
        let mut parameters = vec![("CLASS", class_name()), ("ENTITY", entity.into())];
        parameters.retain(|(_, value)| !value.is_empty());
        (caller.user().to_string(), class_name(), parameters)
    });
    let (codes, result) = work.await?;
    traced.into_iter().for_each(|traced| traced.end(codes, Vec::new()));
    Ok((codes, result))
}

/// A trace shows others' requests, so choosing one is audited, as the command SET TRACE is.
pub async fn note_trace(engine: &Engine, caller: &Caller, operands: &str) -> Result<(), Error> {
    let note = |context: &mut ReadContext<'_>| {
        context.events.push(Event {
            code: EventCode::SETROPTS,
            outcome: smf::Outcome::Success,
            reasons: Reasons::ALWAYS,
            authority: Authority::NORMAL,
            command: format!("SET TRACE({operands})"),
            ..events::about(context.event(RequestKind::Command), context.snapshot, &caller.session)
        });
        Ok(())
    };
    context::read(engine, caller, note).await
}
