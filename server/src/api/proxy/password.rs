//! Signs on an end user who sent Basic credentials.

use std::sync::Arc;

use racf_core::{Id, SignOnFailure, password};
use saf_proto::v1::{self, Decision, ErrorReason};

use super::refusal::{ProxyError, Refusal};
use crate::api::grpc::sign_ons;
use crate::api::proxy::wrong_passwords::Verdict;
use crate::engine::Engine;
use crate::engine::clock::Now;
use crate::engine::error::Error;
use crate::engine::identity::caller::Caller;
use crate::engine::identity::tokens::Kind;

/// Returns the user if the password is right. The proxy's authority has been checked.
pub(super) async fn sign_on(
    node: &Arc<Engine>,
    caller: &Caller,
    message: v1::SignOn,
) -> Result<Id, ProxyError> {
    let user: Id = message.user.parse().map_err(|_| Refusal::Unreadable)?;
    let (node, caller) = (node.clone(), caller.clone());
    // In a task of its own, so that a wrong password is remembered even if the client hangs up.
    let task = tokio::spawn(async move { unless_repeated(&node, &caller, user, &message).await });
    let expired = SignOnFailure::Expired(password::Kind::Password).name();
    match task.await.map_err(Error::from)? {
        Ok(Some(result)) if result.decision() == Decision::Allowed => Ok(user),
        // Only the right password gets this far, so a guesser learns nothing from it.
        Ok(Some(result)) if result.step == expired => Err(Refusal::PasswordExpired(user).into()),
        Ok(Some(result)) => Err(Refusal::BadPassword(result.message).into()),
        Ok(None) => Err(Refusal::BadPassword("these credentials have failed before".into()).into()),
        // It is no possible password. That is no guess, and uses up no tries.
        Err(error) if error.reason == ErrorReason::InvalidRequest => {
            Err(Refusal::Unreadable.into())
        }
        Err(error) => Err(error.into()),
    }
}

/// The result of a sign-on, or `None` if the password is known to be wrong. Of the requests that
/// arrive together with one password, all wait for the first.
async fn unless_repeated(
    node: &Arc<Engine>,
    caller: &Caller,
    user: Id,
    message: &v1::SignOn,
) -> Result<Option<v1::SignOnResult>, Error> {
    let today = Now::read().today;
    let attempt =
        node.wrong_passwords.attempt(&node.store.snapshot(), today, user, &message.password);
    if let Some(attempt) = attempt {
        let mut own = None;
        let first = attempt.first.get_or_try_init(|| async {
            let result = own.insert(verify(node, caller, message).await?);
            Ok::<_, Error>(attempt.verdict(&result.step, &node.store.snapshot()))
        });
        if matches!(first.await?, Verdict::Wrong(_)) || own.is_some() {
            return Ok(own);
        }
    }
    verify(node, caller, message).await.map(Some)
}

/// As over gRPC, so that a follower asks its upstream.
async fn verify(
    node: &Arc<Engine>,
    caller: &Caller,
    message: &v1::SignOn,
) -> Result<v1::SignOnResult, Error> {
    let result = sign_ons::verify(node, caller, Some(message.clone()), Kind::Acee, 0).await?;
    Ok(result.unwrap_or_default())
}
