//! `SignOn` in and `SignOnResult` out, for Verify, VerifyX and Login.

use std::sync::Arc;
use std::time::Duration;

use racf_core::{AceeError, SignOnFailure, StartedTask, password};
use saf_proto::v1;
use secrecy::SecretString;

use super::fields;
use crate::engine::Engine;
use crate::engine::admission::QuotaKey;
use crate::engine::audit::Account;
use crate::engine::error::Error;
use crate::engine::identity::caller::{Caller, Peer};
use crate::engine::identity::hashing::RateLimitKey;
use crate::engine::identity::tokens::Kind;
use crate::engine::ops::sign_on::{Evidence, SignOn, Verdict, Who};
use crate::engine::ops::subject::SubjectOptions;

/// A phrase has at most 100 characters, of up to four bytes each.
const LONGEST_SECRET: usize = 400;

pub(crate) async fn verify(
    node: &Arc<Engine>,
    caller: &Caller,
    message: Option<v1::SignOn>,
    kind: Kind,
    min_revision: u64,
) -> Result<Option<v1::SignOnResult>, Error> {
    let message = message.ok_or_else(|| Error::invalid("sign_on", "it is missing"))?;
    let explain = message.explain;
    let forwarded = node.settings.replication.is_follower().then(|| message.clone());
    let sign_on = sign_on(message, kind, RateLimitKey::Caller(caller.user()))?;
    node.wait_for_revision(caller, min_revision).await?;
    if let Some(message) = forwarded {
        return match node.authorize_sign_on(caller, &sign_on).await? {
            Some(nobody) => Ok(Some(result(nobody, explain))),
            None => node.forward_verify(message, kind).await,
        };
    }
    Ok(Some(result(node.sign_on(caller, sign_on).await?, explain)))
}

/// A sign-on by someone who is not yet a caller, and so must learn nothing without the password.
pub(super) async fn login(
    node: &Arc<Engine>,
    peer: &Peer,
    request: v1::LoginRequest,
) -> Result<Option<v1::SignOnResult>, Error> {
    if node.settings.replication.is_follower() {
        return node.forward_login(request).await;
    }
    let v1::LoginRequest { user, password, new_password, group } = request;
    let caller = Caller::logging_in(fields::required("user", &user)?);
    let changes_password = !new_password.is_empty();
    let message = v1::SignOn { user, password, new_password, group, ..Default::default() };
    let sign_on = sign_on(message, Kind::Acee, RateLimitKey::at(peer.address))?;
    // Charged first, so that a right password is refused just as a wrong one is.
    let account = QuotaKey::of_peer(peer).map(Account::Logins);
    if let Some(account) = account {
        let mut refusal = Vec::new();
        let charged = node.audit_quota.charge(account, &mut refusal);
        node.record(&refusal).await.and(charged)?;
    }
    let verdict = node.sign_on(&caller, sign_on).await;
    let has_failed = verdict.as_ref().is_ok_and(|verdict| verdict.token.is_none());
    if let Some(account) = account.filter(|_| !has_failed && !changes_password) {
        node.audit_quota.refund(account);
    }
    let mut verdict = verdict?;

    let wrong = SignOnFailure::WrongSecret(password::Kind::Password);
    let telling = [wrong, AceeError::UnknownUser.into(), AceeError::Revoked.into()];
    if telling.iter().any(|failure| failure.codes().racf_rc == verdict.codes.racf_rc) {
        verdict.message = "the user ID or the password is wrong, or the user is revoked".into();
        (verdict.codes, verdict.step) = (wrong.codes(), wrong.name());
    }
    if verdict.token.is_none() {
        verdict.revision = 0;
    }
    Ok(Some(result(verdict, false)))
}

fn sign_on(message: v1::SignOn, kind: Kind, rate_limit_key: RateLimitKey) -> Result<SignOn, Error> {
    let who = who(&message)?;
    Ok(SignOn {
        evidence: evidence(&message, &who)?,
        who,
        options: SubjectOptions {
            group: fields::optional("group", &message.group)?,
            port: message
                .port_of_entry
                .map(|port| fields::port("port_of_entry", &port))
                .transpose()?,
            label: fields::optional("security_label", &message.security_label)?,
        },
        application: fields::optional("application", &message.application)?,
        kind,
        lifetime: Some(Duration::from_secs(message.lifetime_seconds.into()))
            .filter(|t| !t.is_zero()),
        log: fields::log(message.log)?,
        log_string: fields::log_string(&message.log_string)?.into(),
        rate_limit_key,
    })
}

fn who(message: &v1::SignOn) -> Result<Who, Error> {
    match (&*message.user, &message.identity, &*message.token, &message.started_task) {
        (user, None, "", None) => Ok(Who::User(fields::required("user", user)?)),
        ("", Some(identity), "", None) => {
            let (name, registry) = fields::identity(identity)?;
            Ok(Who::Identity(smf::Identity { name: name.into(), registry: registry.into() }))
        }
        ("", None, token, None) => Ok(Who::Token(token.into())),
        ("", None, "", Some(task)) => {
            let member = fields::required("started_task.member", &task.member)?;
            let job = fields::optional("started_task.job_name", &task.job_name)?.unwrap_or(member);
            Ok(Who::StartedTask(StartedTask { member, job }))
        }
        _ => Err(Error::invalid(
            "sign_on",
            "give only one of user, identity, token and started_task",
        )),
    }
}

fn evidence(message: &v1::SignOn, who: &Who) -> Result<Evidence, Error> {
    let secret = |field, text: &str| {
        let text = fields::bounded(field, text, LONGEST_SECRET)?;
        Ok::<_, Error>((!text.is_empty()).then(|| SecretString::from(text)))
    };
    let current = secret("password", &message.password)?;
    let new = secret("new_password", &message.new_password)?;
    if new.is_some() && current.is_none() {
        return Err(Error::invalid("new_password", "it needs the present password"));
    }
    match (who, current, message.no_password, message.surrogate) {
        (Who::User(_), Some(current), false, false) => Ok(Evidence::Password { current, new }),
        (Who::User(_), None, false, true) => Ok(Evidence::Surrogate),
        (Who::Token(_), None, false, false) => Ok(Evidence::Token),
        (Who::Token(_), ..) => Err(Error::invalid("sign_on", "a token is all the proof it needs")),
        (_, None, true, false) => Ok(Evidence::NoPassword),
        (Who::User(_), ..) => {
            Err(Error::invalid("sign_on", "give one of password, no_password and surrogate"))
        }
        _ => {
            Err(Error::invalid("sign_on", "an identity or a started task needs no_password alone"))
        }
    }
}

fn result(verdict: Verdict, explain: bool) -> v1::SignOnResult {
    let explanation = verdict
        .explanation()
        .filter(|_| explain)
        .map(|(step, text)| v1::ExplanationStep { step: step.into(), text, fix: String::new() });
    let explanation = explanation.collect();
    let (token, claims) = verdict.token.unzip();
    v1::SignOnResult {
        decision: fields::verdict_out(verdict.codes),
        codes: fields::codes_out(verdict.codes),
        step: verdict.step.into(),
        message: verdict.message,
        user: fields::text_out(verdict.user),
        group: fields::text_out(claims.as_ref().and_then(|claims| claims.session.group)),
        token: token.unwrap_or_default(),
        expires_unix: claims.map(|claims| claims.exp).unwrap_or_default(),
        revision: verdict.revision,
        explanation,
    }
}
