//! Decides on an HTTP request that a proxy is holding: its route, its end user, the workload that
//! sent it, and one check.

mod credentials;
pub(super) mod envoy;
pub(super) mod forward_auth;
mod headers;
mod password;
mod refusal;
mod refusal_log;
pub(crate) mod wrong_passwords;

use std::sync::Arc;

use metrics::{counter, describe_counter};
use racf_core::logging::Log;
use racf_core::{AuthRequest, Id, Outcome, Step};
use saf_engine::audit::events;
use saf_engine::context::{self, ReadContext};
use saf_engine::identity::caller::Caller;
use saf_engine::ops::check::{self, CheckRequest};
use saf_engine::ops::subject::{Subject, SubjectOptions};
use saf_engine::{Error, Reason};
use smf::{Event, Identity, RequestKind};

use self::credentials::Credentials;
use self::refusal::{BadHeader, ProxyError, Refusal};
use crate::config::routes::RequiredAccess;
use crate::server::Server;

/// The RACMAP registry of a workload's name.
const LINK_REGISTRY: &str = "x509";

const REQUESTS: &str = "safd_proxy_requests_total";

/// What a proxy says of a request.
struct ProxiedRequest<'a> {
    host: &'a str,
    method: &'a str,
    /// The path and the query, as the client sent them.
    uri: &'a str,
    /// Why its headers must not reach the service, if that is so.
    bad_header: Option<BadHeader>,
    credentials: Credentials<'a>,
    /// The name in the sender's certificate, if the proxy verified one.
    link: Option<&'a str>,
}

pub(super) fn describe_metrics() {
    describe_counter!(
        REQUESTS,
        "Requests that proxies asked about, by the answer before any dry run."
    );
}

/// Returns the user as whom the request may pass. Only a dry run lets a request pass without a
/// user.
async fn rule_on(
    server: &Arc<Server>,
    caller: &Caller,
    held: &ProxiedRequest<'_>,
) -> Result<Option<Id>, ProxyError> {
    let dry_run = server.settings.gateway.proxy_dry_run;
    let label = refusal_log::label(held, dry_run);
    let decided = held.decide(server, caller, &label).await;
    let result = decided.as_ref().map_or_else(ProxyError::reason, |_| "ALLOWED");
    counter!(REQUESTS, "result" => result).increment(1);
    let error = match decided {
        Ok(user) => return Ok(Some(user)),
        // It is logged where it is written as a reply.
        Err(ProxyError::Failed(error)) if !dry_run => return Err(error.into()),
        Err(error) => error,
    };
    refusal_log::write(held, &label, &error, dry_run);
    if dry_run { Ok(error.user()) } else { Err(error) }
}

impl ProxiedRequest<'_> {
    async fn decide(
        &self,
        server: &Arc<Server>,
        caller: &Caller,
        label: &str,
    ) -> Result<Id, ProxyError> {
        // Without a policy, not even the route's class is known.
        server.engine.check_serving()?;
        if let Some(header) = self.bad_header {
            return Err(Refusal::from(header).into());
        }
        let need = self.need(server)?;
        let subject = self.credentials.subject(server, caller, &need, label).await?;
        context::read(&server.engine, caller, |context| {
            Ok(self.check(context, subject, &need, label))
        })
        .await?
    }

    fn need(&self, server: &Server) -> Result<RequiredAccess, Refusal> {
        let snapshot = server.engine.store.snapshot();
        let keeps_case = |class| {
            let descriptor = snapshot.class(class).and_then(|class| class.descriptor());
            descriptor.is_some_and(|descriptor| descriptor.case_asis)
        };
        let routes = &server.settings.tables.route;
        let need = routes.need((self.host, self.method, self.uri), keeps_case)?;
        AuthRequest::new(need.class, &need.resource, need.access).resource_name(&snapshot)?;
        Ok(need)
    }

    fn check(
        &self,
        context: &mut ReadContext<'_>,
        subject: Subject<'_>,
        need: &RequiredAccess,
        label: &str,
    ) -> Result<Id, ProxyError> {
        context.require_auth(need.class)?;
        let options = SubjectOptions::default();
        if let Subject::Token(_) = subject {
            let resolved = subject.resolve(context, &options).map_err(token_refusal)?;
            // Class APPL is checked at sign-on, so only an ACEE for the application has passed it.
            let signed_on_to = resolved.session().and_then(|session| session.appl);
            if let Some(wanted) = need.application.filter(|&wanted| signed_on_to != Some(wanted)) {
                let cause = format!("the token is not an ACEE for application {wanted}");
                return Err(Refusal::BadToken(cause).into());
            }
        }
        let link_user = self.link.map(|name| link_user(context, name, need, label)).transpose()?;
        let answer = check::evaluate(
            context,
            &CheckRequest {
                subject,
                options,
                request: AuthRequest::new(need.class, &need.resource, need.access),
                prefix: "",
                link_user,
                explain: false,
                log: Log::AsIs,
                log_string: label,
            },
        )?;

        let user = answer.user.ok_or(Refusal::Unmapped)?;
        let refused = link_user.filter(|_| answer.link_user_refused);
        let refusal = match (answer.outcome, subject, refused) {
            (Outcome::Allowed, ..) => return Ok(user),
            (_, Subject::Default, None) => Refusal::NoCredentials,
            (.., None) if answer.step == Step::Identity => {
                Refusal::BadToken("the token's user may no longer act".into())
            }
            _ => {
                let (who, RequiredAccess { class, resource, access, .. }) =
                    (refused.unwrap_or(user), need);
                let (rc, step) = (answer.codes.saf_rc, answer.step);
                let cause =
                    format!("{who} lacks {access} to {resource} in {class} (SAF RC {rc}, {step})");
                Refusal::Denied { user, cause }
            }
        };
        Err(refusal.into())
    }
}

/// A workload that maps to no user is refused and audited. It is never treated as if it were
/// absent.
fn link_user(
    context: &mut ReadContext<'_>,
    name: &str,
    need: &RequiredAccess,
    label: &str,
) -> Result<Id, Refusal> {
    let identity = Identity { name: name.into(), registry: LINK_REGISTRY.into() };
    if let Some(session) = SubjectOptions::default().mapped(context, identity.clone()).session() {
        return Ok(session.user);
    }
    let event = Event {
        class: Some(need.class),
        resource: need.resource.clone(),
        logstr: label.into(),
        ..context.event(RequestKind::Auth)
    };
    context.events.push(events::of_unmapped(event, identity));
    Err(Refusal::UnmappedLink)
}

fn token_refusal(error: Error) -> ProxyError {
    match error.reason {
        Reason::InvalidToken | Reason::InvalidRequest => Refusal::BadToken(error.message).into(),
        _ => error.into(),
    }
}
