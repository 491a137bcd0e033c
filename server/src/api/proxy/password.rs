//! Signs on an end user who sent Basic credentials.

use std::sync::Arc;
use std::time::Duration;

use racf_core::logging::Log;
use racf_core::{Id, ShortName, SignOnFailure, password};
use saf_engine::clock::Now;
use saf_engine::identity::caller::Caller;
use saf_engine::identity::tokens::Kind;
use saf_engine::ops::sign_on::{self, Evidence, SignOn, Who};
use saf_engine::ops::subject::SubjectOptions;
use saf_engine::{Error, Reason};
use secrecy::{ExposeSecret, SecretString};

use super::refusal::{ProxyError, Refusal};
use crate::api::proxy::wrong_passwords::Verdict;
use crate::server::Server;

/// A user ID and a password, and what the route adds to their sign-on.
pub(super) struct Basic {
    pub(super) user: Id,
    pub(super) password: SecretString,
    pub(super) application: Option<ShortName>,
    pub(super) log_string: String,
}

/// Returns the user if the password is right.
pub(super) async fn sign_on(
    server: &Arc<Server>,
    caller: &Caller,
    basic: Basic,
) -> Result<Id, ProxyError> {
    let user = basic.user;
    let (server, caller) = (server.clone(), caller.clone());
    // In a task of its own, so that a wrong password is remembered even if the client hangs up.
    let task = tokio::spawn(async move { unless_repeated(&server, &caller, &basic).await });
    let expired = SignOnFailure::Expired(password::Kind::Password).name();
    match task.await.map_err(Error::from)? {
        Ok(Some(result)) if result.token.is_some() => Ok(user),
        // Only the right password gets this far, so a guesser learns nothing from it.
        Ok(Some(result)) if result.step == expired => Err(Refusal::PasswordExpired(user).into()),
        Ok(Some(result)) => Err(Refusal::BadPassword(result.message).into()),
        Ok(None) => Err(Refusal::BadPassword("these credentials have failed before".into()).into()),
        // It is no possible password. That is no guess, and uses up no tries.
        Err(error) if error.reason == Reason::InvalidRequest => Err(Refusal::Unreadable.into()),
        Err(error) => Err(error.into()),
    }
}

/// The result of a sign-on, or `None` if the password is known to be wrong. Of the requests that
/// arrive together with one password, all wait for the first.
async fn unless_repeated(
    server: &Arc<Server>,
    caller: &Caller,
    basic: &Basic,
) -> Result<Option<sign_on::Verdict>, Error> {
    let today = Now::read().today;
    let attempt = server.wrong_passwords.attempt(
        &server.engine.store.snapshot(),
        today,
        basic.user,
        basic.password.expose_secret(),
    );
    if let Some(attempt) = attempt {
        let mut own = None;
        let first = attempt.first.get_or_try_init(|| async {
            let result = own.insert(verify(server, caller, basic).await?);
            Ok::<_, Error>(attempt.verdict(&result.step, &server.engine.store.snapshot()))
        });
        if matches!(first.await?, Verdict::Wrong(_)) || own.is_some() {
            return Ok(own);
        }
    }
    verify(server, caller, basic).await.map(Some)
}

async fn verify(
    server: &Server,
    caller: &Caller,
    basic: &Basic,
) -> Result<sign_on::Verdict, Error> {
    let request = SignOn {
        who: Who::User(basic.user),
        evidence: Evidence::Password { current: basic.password.clone(), new: None },
        options: SubjectOptions::default(),
        application: basic.application,
        kind: Kind::Acee,
        // Nobody gets the ACEE.
        lifetime: Some(Duration::from_secs(1)),
        log: Log::AsIs,
        log_string: basic.log_string.clone(),
    };
    sign_on::verify(&server.engine, caller, request, 0).await
}
