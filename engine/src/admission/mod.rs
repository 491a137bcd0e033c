//! Decides whether a call may start: the server must have a policy that is fresh enough, and the
//! caller must be known, have the authority and be within its quotas.

mod quotas;

use racf_core::Snapshot;
use racf_store::{Classes, Role};
use smf::Event;

pub use self::quotas::{Allowance, CallSlot, QuotaKey, Quotas, Usage};
use crate::audit::{Account, events};
use crate::context::{self, ReadContext};
use crate::identity::caller::{CallMetadata, Caller, Credential, Peer};
use crate::{Engine, Error, Reason};

/// What must be true before a call starts.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Requirement {
    /// What the caller needs.
    pub authority: Authority,
    /// What state the policy must be in.
    pub freshness: Freshness,
    /// What this copy of the database must hold.
    pub contents: Contents,
}

/// What the caller needs.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Authority {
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
pub enum Freshness {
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
pub enum Contents {
    /// Any copy will do.
    Any,
    /// The call needs every class, so a follower with `--follow-classes` refuses it.
    EveryClass,
    /// The call needs password hashes or private keys, so every follower refuses it.
    Secrets,
}

impl Requirement {
    /// A call that needs this authority and a current policy.
    pub const fn of(authority: Authority) -> Self {
        Self { authority, freshness: Freshness::Current, contents: Contents::Any }
    }

    /// The same requirement, in another state of the policy.
    pub const fn with_freshness(self, freshness: Freshness) -> Self {
        Self { freshness, ..self }
    }

    /// The same requirement, for a copy that must hold more.
    pub const fn with_contents(self, contents: Contents) -> Self {
        Self { contents, ..self }
    }
}

/// Returns the caller, or `None` for a call that anyone may make. The events that are added to
/// `events` must be in the journal before the call starts or is refused.
pub fn admit(
    engine: &Engine,
    requirement: Requirement,
    peer: &Peer,
    metadata: CallMetadata<'_>,
    events: &mut Vec<Event>,
) -> Result<Option<Caller>, Error> {
    let is_operator =
        matches!(peer.credential, Credential::Operator) && metadata.authorization.is_none();
    check_freshness(engine, requirement, is_operator)?;
    if requirement.authority == Authority::Anyone {
        return Ok(None);
    }
    let snapshot = engine.store.snapshot();
    let mut caller = match Caller::identify(peer, metadata, &snapshot, &engine.issuers) {
        Ok(caller) => caller,
        Err(error) => {
            events.extend(events::of_refused_caller(
                &error,
                snapshot.revision(),
                metadata.trace_id,
            ));
            if let Some(source) = QuotaKey::of_peer(peer).filter(|_| !events.is_empty()) {
                engine.audit_quota.charge(Account::RefusedCredentials(source), events)?;
            }
            return Err(error.into());
        }
    };
    let checked = check_authority(engine, requirement.authority, &caller, &snapshot, events);
    if !events.is_empty() {
        engine.audit_quota.charge_caller(&caller, &snapshot, events)?;
    }
    checked?;
    check_contents(engine, requirement.contents)?;
    caller.admitted = requirement.authority;
    Ok(Some(caller))
}

/// Refuses, and audits the refusal, unless the caller has `authority`. Each operation that needs a
/// fixed authority starts with this, so no protocol can forget it. It costs nothing if the call was
/// admitted with that authority.
pub(crate) async fn require(
    engine: &Engine,
    caller: &Caller,
    authority: Authority,
) -> Result<(), Error> {
    if caller.admitted == authority {
        return Ok(());
    }
    context::read(engine, caller, |context| context.require_authority(authority)).await
}

/// Checks that a stream may go on. Only a refusal is audited.
pub async fn recheck(
    engine: &Engine,
    requirement: Requirement,
    caller: &Caller,
) -> Result<(), Error> {
    check_freshness(engine, requirement, caller.is_operator())?;
    engine.confirm(caller)?;
    let mut events = Vec::new();
    let checked = check_authority(
        engine,
        requirement.authority,
        caller,
        &engine.store.snapshot(),
        &mut events,
    );
    if checked.is_err() {
        context::record_for(engine, caller, events).await?;
    }
    checked
}

fn check_freshness(
    engine: &Engine,
    requirement: Requirement,
    is_operator: bool,
) -> Result<(), Error> {
    let Err(unready) = engine.check_serving() else { return Ok(()) };
    let may_go_on = match requirement.freshness {
        Freshness::Current => false,
        Freshness::LoadedForOperator => is_operator && engine.has_policy(),
        Freshness::AnyForOperator => is_operator,
        Freshness::Any => {
            is_operator || requirement.authority == Authority::Anyone || engine.has_policy()
        }
    };
    if may_go_on { Ok(()) } else { Err(unready) }
}

fn check_authority(
    engine: &Engine,
    authority: Authority,
    caller: &Caller,
    snapshot: &Snapshot,
    events: &mut Vec<Event>,
) -> Result<(), Error> {
    if matches!(authority, Authority::Anyone | Authority::User | Authority::PerRequest) {
        return Ok(());
    }
    let mut context = ReadContext::new(engine, caller, snapshot);
    let checked = context.require_authority(authority);
    events.append(&mut context.events);
    checked
}

fn check_contents(engine: &Engine, contents: Contents) -> Result<(), Error> {
    match (contents, engine.store.role()) {
        (Contents::Secrets, Role::Follower(_)) => {
            Err(engine.refer_upstream(Reason::ReadOnly, "holds no secrets"))
        }
        (Contents::EveryClass, Role::Follower(classes)) if *classes != Classes::All => {
            let cause = "holds only some classes (--follow-classes)";
            Err(engine.refer_upstream(Reason::Precondition, cause))
        }
        _ => Ok(()),
    }
}
