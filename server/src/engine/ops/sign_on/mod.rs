//! VERIFY and VERIFYX for a caller: who is claimed, the hashing, the commit and the token. The
//! decision itself is `racf_core`'s.

mod claim;
mod decide;
mod misses;

use std::sync::Arc;
use std::time::Duration;

use racf_command::DatabaseCall;
use racf_core::logging::{self, Log};
use racf_core::{Acee, ClassName, Codes, Id, ShortName, Verification};
use smf::{Event, RequestKind};

use self::claim::ResolvedSignOn;
pub(crate) use self::claim::{Evidence, Who};
pub(crate) use self::misses::UncountedMisses;
use super::subject::SubjectOptions;
use crate::engine::Engine;
use crate::engine::audit::events;
use crate::engine::audit::trace::{Parameters, Racroute};
use crate::engine::context::{ReadContext, WriteContext};
use crate::engine::error::Error;
use crate::engine::identity::caller::Caller;
use crate::engine::identity::hashing::RateLimitKey;
use crate::engine::identity::tokens::{self, Claims, Kind};
use crate::telemetry;

/// One sign-on.
pub(crate) struct SignOn {
    pub(crate) who: Who,
    pub(crate) evidence: Evidence,
    pub(crate) options: SubjectOptions,
    pub(crate) application: Option<ShortName>,
    /// An ACEE for VERIFY, and a user token for VERIFYX.
    pub(crate) kind: Kind,
    pub(crate) lifetime: Option<Duration>,
    pub(crate) log: Log,
    pub(crate) log_string: String,
    /// Whose allowance of password sign-ons it comes out of.
    pub(crate) rate_limit_key: RateLimitKey,
}

/// How a sign-on ended.
pub(crate) struct Verdict {
    pub(crate) codes: Codes,
    /// The stable name of the step that decided.
    pub(crate) step: &'static str,
    pub(crate) message: String,
    /// The name and the finding of each step before that one.
    passed: Vec<(&'static str, &'static str)>,
    pub(crate) user: Option<Id>,
    /// The token and what it says, after a success.
    pub(crate) token: Option<(String, Claims)>,
    pub(crate) revision: u64,
}

impl Verdict {
    /// Each step's name, and what it found.
    pub(crate) fn explanation(&self) -> impl Iterator<Item = (&'static str, String)> {
        let passed = self.passed.iter().map(|&(step, finding)| (step, finding.into()));
        passed.chain([(self.step, self.message.clone())])
    }
}

impl Engine {
    /// Signs a user on. The caller's authority to VERIFY at all has been checked at the door.
    pub(crate) async fn sign_on(
        self: &Arc<Self>,
        caller: &Caller,
        sign_on: SignOn,
    ) -> Result<Verdict, Error> {
        let (node, caller, request) = (self.clone(), caller.clone(), sign_on.request());
        // In a task of its own, so that a guess counts even if its caller hangs up.
        let verdict =
            tokio::spawn(async move { node.attempt(&caller, Arc::new(sign_on)).await }).await??;
        let signed_on = verdict.codes.saf_rc == 0;
        let outcome = if signed_on { smf::Outcome::Success } else { smf::Outcome::Violation };
        telemetry::decided(request, ClassName::USER, outcome, &self.store.snapshot());
        Ok(verdict)
    }

    /// Checks only the caller's authority for a sign-on that another server will decide. There is a
    /// verdict if the name stands for no user.
    pub(crate) async fn authorize_sign_on(
        &self,
        caller: &Caller,
        sign_on: &SignOn,
    ) -> Result<Option<Verdict>, Error> {
        Ok(self.read(caller, |context| context.claim(sign_on)).await?.err())
    }

    /// ENVIR=DELETE. Returns the revision from which the token is refused.
    pub(crate) async fn sign_off(
        self: &Arc<Self>,
        caller: &Caller,
        token: &str,
    ) -> Result<u64, Error> {
        let read =
            |context: &mut ReadContext<'_>| Ok(tokens::read(token, context.snapshot, context.now)?);
        let claims = self.read(caller, read).await?;
        if self.settings.replication.is_follower() {
            return self.forward_sign_off(caller, token).await;
        }
        let user = claims.session.user.to_string();
        let parameters = vec![("ENVIR", "DELETE".into()), ("USERID", user.clone())];
        let traced =
            self.tracer.begin(caller, Racroute::Verify, || (user, String::new(), parameters));

        let end = move |edit: &mut WriteContext<'_>| {
            tokens::sign_offs::end(edit.draft, &claims);
            let context = &mut edit.context;
            let event = context.event(RequestKind::Verify);
            let event = events::about(event, context.snapshot, &claims.session);
            let logged = |due| events::as_due(event, due, smf::Outcome::Success, Codes::SUCCESS);
            context.events.extend(logging::for_sign_off(Log::All).map(logged));
            Ok(())
        };
        let ((), revision) = self.edit(caller, DatabaseCall::AlterInPlace, end).await?;
        traced.into_iter().for_each(|traced| traced.end(Codes::SUCCESS, Vec::new()));
        Ok(revision)
    }

    async fn attempt(
        self: Arc<Self>,
        caller: &Caller,
        sign_on: Arc<SignOn>,
    ) -> Result<Verdict, Error> {
        let claim = self.read(caller, |context| context.claim(&sign_on)).await?;
        let service = if sign_on.kind == Kind::Acee { Racroute::Verify } else { Racroute::VerifyX };
        let traced = self.tracer.begin(caller, service, || sign_on.describe(claim.as_ref().ok()));
        let verdict = match claim {
            Ok(claim) => {
                let claim = Arc::new(claim);
                let verification = decide::decide(&self, caller, &sign_on, &claim).await?;
                self.verdict(caller, &sign_on, &claim, verification).await?
            }
            Err(nobody) => nobody,
        };
        if let Some(traced) = traced {
            let steps = verdict.explanation().map(|(step, text)| format!("{step}: {text}"));
            traced.end(verdict.codes, steps.collect());
        }
        Ok(verdict)
    }

    /// The answer, with a token if it is yes.
    async fn verdict(
        &self,
        caller: &Caller,
        sign_on: &SignOn,
        claim: &ResolvedSignOn,
        verification: Verification,
    ) -> Result<Verdict, Error> {
        let Verification { result, codes, expires_in_days, .. } = verification;
        let longest = self.settings.tokens.acee_lifetime;
        let user = Some(claim.request.session.user);
        let passed = claim.request.steps_passed(result.as_ref().err().copied());
        self.read(caller, |&mut ReadContext { snapshot, now, .. }| {
            let (step, message, token) = match result {
                Err(failure) => (failure.name(), failure.to_string(), None),
                Ok(session) => {
                    let bounds = [sign_on.lifetime, claim.expires.map(|end| now.until(end))];
                    let lifetime = bounds.into_iter().flatten().fold(longest, Ord::min);
                    let claims = Claims::new(
                        sign_on.kind,
                        claim.method,
                        session,
                        claim.generation,
                        lifetime,
                        now,
                    )?;
                    let message = match expires_in_days {
                        Some(days) => format!("signed on; the password has {days} day(s) left"),
                        None => "signed on".into(),
                    };
                    ("signed_on", message, Some((claims.sign(snapshot)?, claims)))
                }
            };
            Ok(Verdict { codes, step, message, passed, user, token, revision: snapshot.revision() })
        })
        .await
    }
}

impl ReadContext<'_> {
    fn log_sign_on(
        &mut self,
        sign_on: &SignOn,
        claim: &ResolvedSignOn,
        verification: &Verification,
    ) {
        let Some(due) = verification.event else { return };
        let (outcome, session) = match &verification.result {
            Ok(session) => (smf::Outcome::Success, session),
            Err(_) => (smf::Outcome::Violation, &claim.request.session),
        };
        let event = Event { identity: claim.identity.clone(), ..self.sign_on_event(sign_on) };
        let mut event = events::about(event, self.snapshot, session);
        if let Ok(acee) = Acee::build(self.snapshot, session, self.now.today) {
            events::note_acee(&mut event, &acee);
        }
        self.events.push(events::as_due(event, due, outcome, verification.codes));
    }

    fn sign_on_event(&self, sign_on: &SignOn) -> Event {
        Event { logstr: sign_on.log_string.clone(), ..self.event(sign_on.request()) }
    }
}

impl SignOn {
    fn request(&self) -> RequestKind {
        if self.kind == Kind::Acee { RequestKind::Verify } else { RequestKind::VerifyX }
    }

    /// The user, no class and the parameters, for a trace.
    fn describe(&self, claim: Option<&ResolvedSignOn>) -> (String, String, Parameters) {
        let user = claim.map(|claim| claim.request.session.user.to_string()).unwrap_or_default();
        let checks_password = matches!(self.evidence, Evidence::Password { .. });
        let parameters = [
            ("ENVIR", Some("CREATE".into())),
            ("USERID", Some(user.clone())),
            ("PASSCHK", Some(if checks_password { "YES" } else { "NO" }.into())),
            ("GROUP", self.options.group.map(|group| group.to_string())),
            ("APPL", self.application.map(|name| name.to_string())),
            ("POE", self.options.port.as_ref().map(ToString::to_string)),
            ("LOG", Some(self.log.to_string())),
        ];
        let given = parameters.into_iter().filter_map(|(name, value)| Some((name, value?)));
        (user, String::new(), given.collect())
    }
}
