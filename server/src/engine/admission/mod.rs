//! Decides whether a call may start: the server must have a policy that is fresh enough, and the
//! caller must be known, have the authority and be within its quotas.

mod quotas;

use http::HeaderMap;
use racf_core::Snapshot;
use racf_store::{Classes, Role};
use saf_proto::v1::ErrorReason;
use smf::Event;

pub(crate) use self::quotas::{CallSlot, JobSlot, QuotaKey, Quotas, Usage};
use crate::engine::Engine;
use crate::engine::audit::{Account, events};
use crate::engine::error::Error;
use crate::engine::identity::caller::{self, Caller, Credential, Peer};

/// What must be true before a call starts.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Requirement {
    pub(crate) authority: Authority,
    pub(crate) freshness: Freshness,
    pub(crate) contents: Contents,
}

/// What the caller needs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Authority {
    /// Nothing. The call reveals no secret, or is itself a sign-on.
    Anyone,
    /// The caller must be a RACF user who is not revoked.
    User,
    /// As `User`. The operation checks the rest, because it depends on the request.
    PerRequest,
    /// READ to this resource in class SAFD.
    Resource(&'static str),
    /// The SPECIAL attribute.
    Special,
}

/// What state the server's policy must be in.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Freshness {
    /// A policy is loaded, and is no older than `--max-lag`.
    Current,
    /// As `Current`, but the operator may use a policy that is too old.
    LoadedForOperator,
    /// As `Current`, but the operator needs no policy at all.
    AnyForOperator,
    /// The call works in any state, provided that its caller can be looked up.
    Any,
}

/// What the server's copy of the database must hold. Only a follower lacks anything.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Contents {
    /// Any copy will do.
    Any,
    /// The call needs every class, so a follower with `--follow-classes` refuses it.
    EveryClass,
    /// The call needs password hashes or private keys, so every follower refuses it.
    Secrets,
}

impl Requirement {
    /// A call that needs this authority and a current policy.
    pub(crate) const fn of(authority: Authority) -> Self {
        Self { authority, freshness: Freshness::Current, contents: Contents::Any }
    }

    pub(crate) const fn with_freshness(self, freshness: Freshness) -> Self {
        Self { freshness, ..self }
    }

    pub(crate) const fn with_contents(self, contents: Contents) -> Self {
        Self { contents, ..self }
    }
}

/// Returns the caller, or `None` for a call that anyone may make. The events that are added to
/// `events` must be in the journal before the call starts or is refused.
pub(crate) fn admit(
    node: &Engine,
    requirement: Requirement,
    peer: &Peer,
    headers: &HeaderMap,
    events: &mut Vec<Event>,
) -> Result<Option<Caller>, Error> {
    let is_operator = matches!(peer.credential, Credential::Operator)
        && !headers.contains_key(http::header::AUTHORIZATION);
    check_freshness(node, requirement, is_operator)?;
    if requirement.authority == Authority::Anyone {
        return Ok(None);
    }
    let snapshot = node.store.snapshot();
    let caller = match Caller::identify(peer, headers, &snapshot, &node.issuers) {
        Ok(caller) => caller,
        Err(error) => {
            let trace_id = caller::trace_id_in(headers);
            events.extend(events::of_refused_caller(&error, snapshot.revision(), trace_id));
            if let Some(source) = QuotaKey::of_peer(peer).filter(|_| !events.is_empty()) {
                node.audit_quota.charge(Account::RefusedCredentials(source), events)?;
            }
            return Err(error.into());
        }
    };
    let checked = check_authority(node, requirement.authority, &caller, &snapshot, events);
    if !events.is_empty() {
        node.audit_quota.charge_caller(&caller, &snapshot, events)?;
    }
    checked?;
    check_contents(node, requirement.contents)?;
    Ok(Some(caller))
}

/// Checks that a stream may go on. Only a refusal is audited.
pub(crate) async fn recheck(
    node: &Engine,
    requirement: Requirement,
    caller: &Caller,
) -> Result<(), Error> {
    check_freshness(node, requirement, caller.is_operator())?;
    node.confirm(caller)?;
    let mut events = Vec::new();
    let checked =
        check_authority(node, requirement.authority, caller, &node.store.snapshot(), &mut events);
    if checked.is_err() {
        node.record_for(caller, events).await?;
    }
    checked
}

fn check_freshness(
    node: &Engine,
    requirement: Requirement,
    is_operator: bool,
) -> Result<(), Error> {
    let Err(unready) = node.check_serving() else { return Ok(()) };
    let may_go_on = match requirement.freshness {
        Freshness::Current => false,
        Freshness::LoadedForOperator => is_operator && node.has_policy(),
        Freshness::AnyForOperator => is_operator,
        Freshness::Any => {
            is_operator || requirement.authority == Authority::Anyone || node.has_policy()
        }
    };
    if may_go_on { Ok(()) } else { Err(unready) }
}

fn check_authority(
    node: &Engine,
    authority: Authority,
    caller: &Caller,
    snapshot: &Snapshot,
    events: &mut Vec<Event>,
) -> Result<(), Error> {
    let resource = match authority {
        Authority::Anyone | Authority::User | Authority::PerRequest => return Ok(()),
        Authority::Resource(resource) => Some(resource),
        Authority::Special => None,
    };
    let mut context = node.read_context(caller, snapshot);
    let checked = match resource {
        Some(resource) => context.require(resource),
        None => context.require_special(),
    };
    events.append(&mut context.events);
    checked
}

fn check_contents(node: &Engine, contents: Contents) -> Result<(), Error> {
    match (contents, node.store.role()) {
        (Contents::Secrets, Role::Follower(_)) => {
            Err(node.refer_upstream(ErrorReason::ReadOnly, "holds no secrets"))
        }
        (Contents::EveryClass, Role::Follower(classes)) if *classes != Classes::All => {
            let cause = "holds only some classes (--follow-classes)";
            Err(node.refer_upstream(ErrorReason::Precondition, cause))
        }
        _ => Ok(()),
    }
}
