//! Signs on an end user who sent Basic credentials.

use std::sync::Arc;

use racf_core::{Id, SignOnFailure, password};
use saf_proto::v1::{self, Decision, ErrorReason};

use super::refusal::{Halt, Refusal};
use crate::caller::Call;
use crate::clock::Now;
use crate::fault::Fault;
use crate::node::Node;
use crate::services::sign_ons;
use crate::tokens::Kind;
use crate::wrong_passwords::Verdict;

/// Returns the user if the password is right. The proxy's authority has been checked.
pub(super) async fn sign_on(
    node: &Arc<Node>,
    call: &Call,
    message: v1::SignOn,
) -> Result<Id, Halt> {
    let user: Id = message.user.parse().map_err(|_| Refusal::Unreadable)?;
    let (node, call) = (node.clone(), call.clone());
    // In a task of its own, so that a wrong password is remembered even if the client hangs up.
    let task = tokio::spawn(async move { unless_repeated(&node, &call, user, &message).await });
    let expired = SignOnFailure::Expired(password::Kind::Password).name();
    match task.await.map_err(Fault::from)? {
        Ok(Some(result)) if result.decision() == Decision::Allowed => Ok(user),
        // Only the right password gets this far, so a guesser learns nothing from it.
        Ok(Some(result)) if result.step == expired => Err(Refusal::PasswordExpired(user).into()),
        Ok(Some(result)) => Err(Refusal::BadPassword(result.message).into()),
        Ok(None) => Err(Refusal::BadPassword("these credentials have failed before".into()).into()),
        // It is no possible password. That is no guess, and uses up no tries.
        Err(fault) if fault.reason == ErrorReason::InvalidRequest => {
            Err(Refusal::Unreadable.into())
        }
        Err(fault) => Err(fault.into()),
    }
}

/// The result of a sign-on, or `None` if the password is known to be wrong. Of the requests that
/// arrive together with one password, all wait for the first.
async fn unless_repeated(
    node: &Arc<Node>,
    call: &Call,
    user: Id,
    message: &v1::SignOn,
) -> Result<Option<v1::SignOnResult>, Fault> {
    let today = Now::read().today;
    let attempt =
        node.wrong_passwords.attempt(&node.store.snapshot(), today, user, &message.password);
    if let Some(attempt) = attempt {
        let mut own = None;
        let first = attempt.first.get_or_try_init(|| async {
            let result = own.insert(verify(node, call, message).await?);
            Ok::<_, Fault>(attempt.verdict(&result.step, &node.store.snapshot()))
        });
        if matches!(first.await?, Verdict::Wrong(_)) || own.is_some() {
            return Ok(own);
        }
    }
    verify(node, call, message).await.map(Some)
}

/// As over gRPC, so that a follower asks its upstream.
async fn verify(
    node: &Arc<Node>,
    call: &Call,
    message: &v1::SignOn,
) -> Result<v1::SignOnResult, Fault> {
    let result = sign_ons::verify(node, call, Some(message.clone()), Kind::Acee, 0).await?;
    Ok(result.unwrap_or_default())
}
