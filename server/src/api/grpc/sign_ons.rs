//! `SignOn` in and `SignOnResult` out, for Verify, VerifyX and Login.

use std::time::Duration;

use racf_core::StartedTask;
use saf_engine::Error;
use saf_engine::identity::caller::{Caller, Peer};
use saf_engine::identity::tokens::Kind;
use saf_engine::ops::sign_on::{self, Evidence, IssuedToken, SignOn, Verdict, Who};
use saf_engine::ops::subject::SubjectOptions;
use saf_proto::v1;
use secrecy::SecretString;

use super::fields;
use crate::api::fields::LONGEST_SECRET;
use crate::server::Server;

pub(super) async fn verify(
    server: &Server,
    caller: &Caller,
    message: Option<v1::SignOn>,
    kind: Kind,
    min_revision: u64,
) -> Result<Option<v1::SignOnResult>, Error> {
    let message = message.ok_or_else(|| Error::invalid("sign_on", "it is missing"))?;
    let (explain, request) = (message.explain, read(message, kind)?);
    Ok(Some(result(sign_on::verify(&server.engine, caller, request, min_revision).await?, explain)))
}

pub(super) async fn login(
    server: &Server,
    peer: &Peer,
    request: v1::LoginRequest,
) -> Result<Option<v1::SignOnResult>, Error> {
    let v1::LoginRequest { user, password, new_password, group } = request;
    let message = v1::SignOn { user, password, new_password, group, ..Default::default() };
    Ok(Some(result(sign_on::login(&server.engine, peer, read(message, Kind::Acee)?).await?, false)))
}

fn read(message: v1::SignOn, kind: Kind) -> Result<SignOn, Error> {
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
    let explanation = verdict.explanation().filter(|_| explain).map(|(step, text)| {
        v1::ExplanationStep { step: step.into(), text: text.into(), fix: String::new() }
    });
    let explanation = explanation.collect();
    let IssuedToken { text: token, group, expires } = verdict.token.unwrap_or_default();
    v1::SignOnResult {
        decision: fields::verdict_out(verdict.codes),
        codes: fields::codes_out(verdict.codes),
        step: verdict.step.into(),
        message: verdict.message,
        user: fields::text_out(verdict.user),
        group: fields::text_out(group),
        token,
        expires_unix: expires,
        revision: verdict.revision,
        explanation,
    }
}
