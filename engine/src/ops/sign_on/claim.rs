//! Whom a sign-on is for, and whether its caller may offer that kind of proof.

use racf_core::{AceeError, Codes, Id, Proof, Session, SignOnFailure, StartedTask, VerifyRequest};
use secrecy::SecretString;
use smf::Identity;

use super::{SignOn, Verdict};
use crate::Error;
use crate::audit::events;
use crate::context::ReadContext;
use crate::identity::tokens::sign_offs::Generation;
use crate::identity::tokens::{Bearer, Kind, Method};
use crate::ops::subject::{self, Resolved, SubjectOptions};

/// How a sign-on names its user.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub enum Who {
    /// By user ID.
    User(Id),
    /// By an outside name, which RACMAP maps to a user.
    Identity(Identity),
    /// A user token, or one from an OIDC issuer. It is its own evidence.
    Token(String),
    /// As a started task, which class STARTED maps to a user.
    StartedTask(StartedTask),
}

/// What a sign-on offers as proof.
#[derive(Debug)]
pub enum Evidence {
    /// A password or a phrase.
    Password {
        /// The present one.
        current: SecretString,
        /// The one to change it to.
        new: Option<SecretString>,
    },
    /// PASSCHK=NO.
    NoPassword,
    /// The caller's right, by class SURROGAT, to act as the user.
    Surrogate,
    /// [`Who::Token`].
    Token,
}

/// A sign-on whose user is known.
pub(super) struct ResolvedSignOn {
    pub(super) request: VerifyRequest,
    /// Which holder of the user ID it is for.
    pub(super) generation: Generation,
    pub(super) method: Method,
    pub(super) identity: Option<Identity>,
    /// If the sign-on is by token, when that token expires. The new token must expire no later.
    pub(super) expires: Option<i64>,
}

/// Finds the user. If the name maps to no user, it returns the verdict that refuses the sign-on.
pub(super) fn claim(
    context: &mut ReadContext<'_>,
    sign_on: &SignOn,
) -> Result<Result<ResolvedSignOn, Verdict>, Error> {
    context.engine.check_serving()?;
    context.require_log(sign_on.log)?;
    if matches!(sign_on.evidence, Evidence::Password { new: Some(_), .. })
        && context.engine.upstream.is_none()
    {
        context.engine.check_writable()?;
    }
    let options = &sign_on.options;
    let mut expires = None;
    let subject = match &sign_on.who {
        Who::User(user) => Resolved::Named(options.session(*user)),
        Who::Identity(identity) => options.mapped(context, identity.clone()),
        Who::Token(token) => {
            let (subject, end) = subject_of_token(context, token, sign_on)?;
            expires = Some(end);
            subject
        }
        Who::StartedTask(task) => started_task(context, *task, options),
    };
    let identity = subject.identity().cloned();
    let Some(session) = subject.session() else {
        return Ok(Err(refuse_nobody(context, sign_on, identity.unwrap_or_default())));
    };

    let (proof, method) = match &sign_on.evidence {
        Evidence::Password { current, new } => {
            (Proof::Secret { current: current.clone(), new: new.clone() }, Method::Password)
        }
        Evidence::NoPassword => {
            context.require(&["VERIFY.NOPASS.", session.user.as_str()].concat())?;
            (Proof::Vouched, Method::None)
        }
        Evidence::Surrogate => {
            (Proof::Submitter(context.caller.session.clone()), Method::Surrogate)
        }
        Evidence::Token if matches!(sign_on.who, Who::Token(_)) => (Proof::Vouched, Method::Token),
        Evidence::Token => return Err(Error::invalid("the sign-on", "it offers no proof")),
    };
    let session = Session { appl: sign_on.application.or(session.appl), ..session.clone() };
    let generation = Generation::of(session.user, context.snapshot);
    let extended = sign_on.kind == Kind::UserToken;
    let request = VerifyRequest { session, proof, extended, log: sign_on.log };
    Ok(Ok(ResolvedSignOn { request, generation, method, identity, expires }))
}

/// Whom a token names, and when it expires.
fn subject_of_token(
    context: &ReadContext<'_>,
    token: &str,
    sign_on: &SignOn,
) -> Result<(Resolved, i64), Error> {
    let claims = match subject::bearer(context, token)? {
        Bearer::Ours(claims) => claims,
        Bearer::Outside(assertion) => {
            let subject = sign_on.options.mapped(context, assertion.identity.clone());
            return Ok((subject, assertion.expires));
        }
    };
    if claims.kind != Kind::UserToken {
        return Err(Error::invalid("token", "it is an ACEE, which cannot sign on again"));
    }
    let applications = claims.session.appl.zip(sign_on.application);
    if sign_on.options != SubjectOptions::default() || applications.is_some_and(|(a, b)| a != b) {
        let cause = "a user token carries its own group, application, port of entry and label";
        return Err(Error::invalid("the sign-on", cause));
    }
    let expires = claims.exp;
    Ok((Resolved::Signed(claims), expires))
}

fn started_task(
    context: &ReadContext<'_>,
    task: StartedTask,
    options: &SubjectOptions,
) -> Resolved {
    match Session::of_started_task(context.snapshot, task) {
        Some(started) => Resolved::Named(Session {
            group: options.group.or(started.group),
            started_task: Some(task),
            ..options.session(started.user)
        }),
        None => Resolved::Unmapped(Identity {
            name: format!("{}.{}", task.member, task.job),
            registry: "STARTED".into(),
        }),
    }
}

fn refuse_nobody(context: &mut ReadContext<'_>, sign_on: &SignOn, identity: Identity) -> Verdict {
    let unknown = SignOnFailure::Identity(AceeError::UnknownUser);
    let message = format!("no user is mapped to {:?} in {:?}", identity.name, identity.registry);
    context.events.push(events::of_unmapped(super::sign_on_event(context, sign_on), identity));
    let codes = match sign_on.kind {
        Kind::Acee => unknown.codes(),
        Kind::UserToken => Codes { saf_rc: 8, ..unknown.codes() },
    };
    let revision = context.snapshot.revision();
    Verdict {
        codes,
        step: unknown.name().into(),
        message,
        passed: Vec::new(),
        user: None,
        token: None,
        revision,
    }
}
