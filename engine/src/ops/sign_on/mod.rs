//! VERIFY and VERIFYX for a caller: who is claimed, the hashing, the commit and the token. The
//! decision itself is `racf_core`'s.

mod claim;
mod decide;
mod misses;

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Duration;

use racf_core::logging::{self, Log};
use racf_core::{
    Acee, AceeError, ClassName, Codes, Id, ShortName, SignOnFailure, Verification, password,
};
use smf::{Event, RequestKind};

use self::claim::ResolvedSignOn;
pub use self::claim::{Evidence, Who};
pub(crate) use self::misses::UncountedMisses;
use super::subject::SubjectOptions;
use crate::admission::{self, Authority, QuotaKey};
use crate::audit::trace::{Parameters, Racroute};
use crate::audit::{Account, events};
use crate::context::{self, ReadContext, WriteContext, WriteKind};
use crate::identity::caller::{Caller, Peer};
use crate::identity::hashing::RateLimitKey;
use crate::identity::tokens::{self, Claims, Kind};
use crate::{Engine, Error, Reason};

/// What a caller needs to sign a user on.
pub const AUTHORITY: Authority = Authority::Resource("VERIFY");
/// How long a follower waits for the revision of a sign-on that its upstream did.
const CATCH_UP: Duration = Duration::from_secs(2);

/// One sign-on.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub struct SignOn {
    /// Who is signing on.
    pub who: Who,
    /// The proof.
    pub evidence: Evidence,
    /// The group, port of entry and security label.
    pub options: SubjectOptions,
    /// RACROUTE's APPL=.
    pub application: Option<ShortName>,
    /// An ACEE for VERIFY, and a user token for VERIFYX.
    pub kind: Kind,
    /// How long the token is to last, if less than the server allows.
    pub lifetime: Option<Duration>,
    /// RACROUTE's LOG=.
    pub log: Log,
    /// RACROUTE's LOGSTR=.
    pub log_string: String,
}

/// How a sign-on ended.
#[derive(Debug)]
pub struct Verdict {
    /// RACROUTE's return and reason codes.
    pub codes: Codes,
    /// The stable name of the step that decided.
    pub step: Cow<'static, str>,
    /// What that step found, for people.
    pub message: String,
    /// The name and the finding of each step before that one.
    pub passed: Vec<(Cow<'static, str>, Cow<'static, str>)>,
    /// The user, if the sign-on named one.
    pub user: Option<Id>,
    /// The token, after a success.
    pub token: Option<IssuedToken>,
    /// The revision that decided.
    pub revision: u64,
}

/// An ACEE or a user token that has just been made.
#[derive(Default)]
pub struct IssuedToken {
    /// The signed token.
    pub text: String,
    /// The group that its user signed on in.
    pub group: Option<Id>,
    /// The second at which it expires, counted from 1970.
    pub expires: i64,
}

/// It never shows the token.
impl std::fmt::Debug for IssuedToken {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("IssuedToken").field("expires", &self.expires).finish_non_exhaustive()
    }
}

impl Verdict {
    /// Each step's name, and what it found.
    pub fn explanation(&self) -> impl Iterator<Item = (&str, &str)> {
        let passed = self.passed.iter().map(|(step, finding)| (&**step, &**finding));
        passed.chain([(&*self.step, &*self.message)])
    }
}

/// VERIFY or VERIFYX: signs a user on for a caller, once the policy has reached `min_revision`.
pub async fn verify(
    engine: &Arc<Engine>,
    caller: &Caller,
    sign_on: SignOn,
    min_revision: u64,
) -> Result<Verdict, Error> {
    admission::require(engine, caller, AUTHORITY).await?;
    context::wait_for_revision(engine, caller, min_revision).await?;
    let Some(upstream) = &engine.upstream else {
        return sign_on_here(engine, caller, sign_on, RateLimitKey::Caller(caller.user())).await;
    };
    // A follower checks its own caller's authority, and the upstream checks the follower's.
    if let Err(nobody) =
        context::read(engine, caller, |context| claim::claim(context, &sign_on)).await?
    {
        return Ok(nobody);
    }
    if matches!(sign_on.evidence, Evidence::Surrogate) {
        let cause = "cannot prove to its upstream who the surrogate is";
        return Err(engine.refer_upstream(Reason::ReadOnly, cause));
    }
    // The upstream must know at least the policy that the caller was checked against.
    let revision = engine.store.snapshot().revision();
    Ok(once_arrived(engine, upstream.verify(sign_on, revision).await?).await)
}

/// Signs on someone who is not yet a caller, and so must learn nothing without the password.
pub async fn login(engine: &Arc<Engine>, peer: &Peer, sign_on: SignOn) -> Result<Verdict, Error> {
    let (&Who::User(user), Evidence::Password { new, .. }) = (&sign_on.who, &sign_on.evidence)
    else {
        return Err(Error::invalid("the login", "it needs a user ID and a password"));
    };
    let changes_password = new.is_some();
    if let Some(upstream) = &engine.upstream {
        return Ok(once_arrived(engine, upstream.login(sign_on).await?).await);
    }
    // The quota is charged first, so that past it a right password is refused as a wrong one is.
    let account = QuotaKey::of_peer(peer).map(Account::Logins);
    if let Some(account) = account {
        let mut refusal = Vec::new();
        let charged = engine.audit_quota.charge(account, &mut refusal);
        engine.record(&refusal).await.and(charged)?;
    }
    let (caller, key) = (Caller::logging_in(user), RateLimitKey::at(peer.address));
    let verdict = sign_on_here(engine, &caller, sign_on, key).await;
    let has_failed = verdict.as_ref().is_ok_and(|verdict| verdict.token.is_none());
    if let Some(account) = account.filter(|_| !has_failed && !changes_password) {
        engine.audit_quota.refund(account);
    }
    let mut verdict = Verdict { passed: Vec::new(), ..verdict? };

    let wrong = SignOnFailure::WrongSecret(password::Kind::Password);
    let revealing = [wrong, AceeError::UnknownUser.into(), AceeError::Revoked.into()];
    if revealing.iter().any(|failure| failure.codes().racf_rc == verdict.codes.racf_rc) {
        verdict.message = "the user ID or the password is wrong, or the user is revoked".into();
        (verdict.codes, verdict.step) = (wrong.codes(), wrong.name().into());
    }
    if verdict.token.is_none() {
        verdict.revision = 0;
    }
    Ok(verdict)
}

/// Waits a moment for the revision of an upstream's verdict, so that its token works here at once.
/// The sign-on has happened, so the verdict is given even if the revision is late.
async fn once_arrived(engine: &Engine, verdict: Verdict) -> Verdict {
    let _ = tokio::time::timeout(CATCH_UP, engine.store.wait_for(verdict.revision)).await;
    verdict
}

async fn sign_on_here(
    engine: &Arc<Engine>,
    caller: &Caller,
    sign_on: SignOn,
    key: RateLimitKey,
) -> Result<Verdict, Error> {
    let (shared, caller, request) = (engine.clone(), caller.clone(), sign_on.request());
    // It runs in a task of its own, so that a guess counts even if its caller hangs up.
    let task = async move { attempt(&shared, &caller, Arc::new(sign_on), key).await };
    let verdict = tokio::spawn(task).await??;
    let signed_on = verdict.codes.saf_rc == 0;
    let outcome = if signed_on { smf::Outcome::Success } else { smf::Outcome::Violation };
    engine.decided(request, ClassName::USER, outcome, &engine.store.snapshot());
    Ok(verdict)
}

/// ENVIR=DELETE. Returns the revision from which the token is refused.
pub async fn sign_off(engine: &Arc<Engine>, caller: &Caller, token: &str) -> Result<u64, Error> {
    let claims = context::read(engine, caller, |context| context.claims(token)).await?;
    if let Some(upstream) = &engine.upstream {
        let revision = upstream.sign_off(token.into()).await?;
        return context::wait_for_revision(engine, caller, revision).await.map(|()| revision);
    }
    let user = claims.session.user.to_string();
    let parameters = vec![("ENVIR", "DELETE".into()), ("USERID", user.clone())];
    let traced =
        engine.tracer.begin(caller, Racroute::Verify, || (user, String::new(), parameters));

    let end = move |edit: &mut WriteContext<'_>| {
        tokens::sign_offs::end(edit.draft, &claims);
        let context = &mut edit.context;
        let event = context.event(RequestKind::Verify);
        let event = events::about(event, context.snapshot, &claims.session);
        let logged = |due| events::as_due(event, due, smf::Outcome::Success, Codes::SUCCESS);
        context.events.extend(logging::for_sign_off(Log::All).map(logged));
        Ok(())
    };
    let ((), revision) = context::write(engine, caller, WriteKind::SignOn, end).await?;
    traced.into_iter().for_each(|traced| traced.end(Codes::SUCCESS, Vec::new()));
    Ok(revision)
}

async fn attempt(
    engine: &Arc<Engine>,
    caller: &Caller,
    sign_on: Arc<SignOn>,
    key: RateLimitKey,
) -> Result<Verdict, Error> {
    let claim = context::read(engine, caller, |context| claim::claim(context, &sign_on)).await?;
    let service = if sign_on.kind == Kind::Acee { Racroute::Verify } else { Racroute::VerifyX };
    let traced = engine.tracer.begin(caller, service, || sign_on.describe(claim.as_ref().ok()));
    let verdict = match claim {
        Ok(claim) => {
            let claim = Arc::new(claim);
            let verification = decide::decide(engine, caller, &sign_on, &claim, key).await?;
            verdict(engine, caller, &sign_on, &claim, verification).await?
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
    engine: &Engine,
    caller: &Caller,
    sign_on: &SignOn,
    claim: &ResolvedSignOn,
    verification: Verification,
) -> Result<Verdict, Error> {
    let Verification { result, codes, expires_in_days, .. } = verification;
    let longest = engine.options.acee_lifetime;
    let user = Some(claim.request.session.user);
    let passed = claim.request.steps_passed(result.as_ref().err().copied());
    let passed = passed.into_iter().map(|(step, found)| (step.into(), found.into())).collect();
    context::read(engine, caller, |&mut ReadContext { snapshot, now, .. }| {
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
                (
                    "signed_on",
                    message,
                    Some(IssuedToken {
                        text: claims.sign(snapshot)?,
                        group: claims.session.group,
                        expires: claims.exp,
                    }),
                )
            }
        };
        Ok(Verdict {
            codes,
            step: step.into(),
            message,
            passed,
            user,
            token,
            revision: snapshot.revision(),
        })
    })
    .await
}

fn log_sign_on(
    context: &mut ReadContext<'_>,
    sign_on: &SignOn,
    claim: &ResolvedSignOn,
    verification: &Verification,
) {
    let Some(due) = verification.event else { return };
    let (outcome, session) = match &verification.result {
        Ok(session) => (smf::Outcome::Success, session),
        Err(_) => (smf::Outcome::Violation, &claim.request.session),
    };
    let event = Event { identity: claim.identity.clone(), ..sign_on_event(context, sign_on) };
    let mut event = events::about(event, context.snapshot, session);
    if let Ok(acee) = Acee::build(context.snapshot, session, context.now.today) {
        events::note_acee(&mut event, &acee);
    }
    context.events.push(events::as_due(event, due, outcome, verification.codes));
}

fn sign_on_event(context: &ReadContext<'_>, sign_on: &SignOn) -> Event {
    Event { logstr: sign_on.log_string.clone(), ..context.event(sign_on.request()) }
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
