//! Which events are logged, and why (Auditor's Guide, "Logging").

mod flags;

pub use flags::{Authority, Reasons};

use crate::keyword::keywords;
use crate::password::Kind;
use crate::{
    AceeError, Attributes, Auditing, AuthRequest, Cause, ClassName, Decision, Id, LogOptions, Mode,
    Outcome, SignOnFailure, Snapshot, Step,
};

/// The event code of a sign-on.
pub const SIGN_ON: u8 = 1;
/// The event code of an access.
pub const ACCESS: u8 = 2;

/// An event that must be written.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Due {
    /// [`SIGN_ON`] or [`ACCESS`].
    pub event: u8,
    /// The event's qualifier, which says how it ended.
    pub qualifier: u8,
    /// Everything that asks for it.
    pub reasons: Reasons,
    /// The authority that was used.
    pub authority: Authority,
}

keywords! {
    /// A request's LOG=.
    #[derive(Default)]
    Log {
        /// As the policy says.
        #[default]
        AsIs = "ASIS",
        /// As the policy says, but no failures.
        NoFail = "NOFAIL",
        /// Nothing, except a password change under SETROPTS AUDIT(USER).
        None = "NONE",
        /// Successes too, whatever the policy says.
        All = "ALL",
    }
}

/// The event that a decision calls for. One that found no ACEE is logged as a failed sign-on.
pub fn for_access(request: &AuthRequest<'_>, decision: &Decision<'_>, log: Log) -> Option<Due> {
    let denied = decision.outcome == Outcome::Denied;
    if log == Log::None || (log == Log::NoFail && denied) {
        return None;
    }
    let acee = match &decision.acee {
        Ok(acee) => acee,
        Err(error) => return Some(for_failed_sign_on(SignOnFailure::Identity(*error))),
    };
    let unlogged = request.mode == Mode::StatusAccess
        || request.class == ClassName::NODES
        || matches!(decision.step, Step::GlobalTable | Step::Privileged)
        || matches!(decision.cause, Some(Cause::ClassUndefined | Cause::ClassInactive));
    let mut reasons = Reasons::empty();
    if !unlogged {
        let snapshot = acee.snapshot();
        let options = snapshot.class(request.class).map(|class| class.options().log);
        // LOGOPTIONS do not apply to FASTAUTH.
        let options = options.filter(|_| !request.mode.is_fast()).unwrap_or(LogOptions::Default);
        reasons = class_reasons(options, request, decision);
        reasons.set(Reasons::USER, acee.has(Attributes::UAUDIT));
        let operations = matches!(decision.step, Step::Operations | Step::GroupOperations);
        reasons.set(Reasons::SPECIAL, operations && snapshot.options().audit_operations);
    }
    reasons.set(Reasons::ALWAYS, log == Log::All);
    (!reasons.is_empty()).then(|| Due {
        event: ACCESS,
        qualifier: access_qualifier(decision),
        reasons,
        authority: match decision.step {
            Step::Operations | Step::GroupOperations => Authority::OPERATIONS,
            Step::Trusted | Step::Privileged => Authority::TRUSTED,
            _ => Authority::NORMAL,
        },
    })
}

/// What the class's LOGOPTIONS and the profile ask for.
fn class_reasons(
    options: LogOptions,
    request: &AuthRequest<'_>,
    decision: &Decision<'_>,
) -> Reasons {
    let (allowed, denied) = (decision.is_allowed(), decision.outcome == Outcome::Denied);
    let by_class = match options {
        LogOptions::Never => return Reasons::empty(),
        LogOptions::Always => true,
        LogOptions::Successes => allowed,
        LogOptions::Failures => denied,
        LogOptions::Default => false,
    };
    let asks = |auditing: Auditing| {
        let from = if allowed { auditing.successes } else { auditing.failures };
        from.is_some_and(|level| request.access >= level)
    };
    // What only a warning let through is logged. So is a denial with no profile to ask.
    let regardless = decision.label_warning
        || matches!(decision.step, Step::Warning | Step::ProtectAll)
        || (denied && decision.profile.is_none());
    let mut reasons = Reasons::empty();
    reasons.set(Reasons::LOGOPTIONS, by_class);
    reasons.set(Reasons::ACCESS, regardless || decision.profile.is_some_and(|p| asks(p.audit)));
    reasons.set(Reasons::GLOBALAUDIT, decision.profile.is_some_and(|p| asks(p.global_audit)));
    reasons
}

fn access_qualifier(decision: &Decision<'_>) -> u8 {
    match (decision.outcome == Outcome::Denied, decision.step) {
        (true, Step::Profile) => 2,
        (true, Step::ClassDefault) => 12,
        (true, Step::ProtectAll) => 4,
        (true, Step::SecurityLevel) => 6,
        (true, Step::SecurityLabel) => 7,
        (true, _) => 1,
        (false, Step::Warning) => 3,
        (false, Step::ProtectAll) => 5,
        (false, _) if decision.label_warning => 8,
        (false, _) => 0,
    }
}

/// The event that a sign-on calls for. `Ok` says whether it changed a password or a phrase.
pub(crate) fn for_sign_on(
    snapshot: &Snapshot,
    result: Result<bool, SignOnFailure>,
    log: Log,
) -> Option<Due> {
    let mut reasons = Reasons::empty();
    reasons.set(Reasons::VERIFY, log == Log::All || (log == Log::AsIs && result.is_err()));
    let audited = snapshot.options().class(ClassName::USER).audit;
    reasons.set(Reasons::CLASS, audited && result == Ok(true));
    (!reasons.is_empty()).then(|| sign_on_event(result.map(drop), reasons))
}

/// The event of a user who was turned away outside VERIFY.
pub fn for_failed_sign_on(failure: SignOnFailure) -> Due {
    sign_on_event(Err(failure), Reasons::VERIFY)
}

/// The event that ENVIR=DELETE calls for.
pub fn for_sign_off(log: Log) -> Option<Due> {
    (log == Log::All).then(|| Due { qualifier: 13, ..sign_on_event(Ok(()), Reasons::VERIFY) })
}

fn sign_on_event(result: Result<(), SignOnFailure>, reasons: Reasons) -> Due {
    let qualifier = result.err().map_or(12, sign_on_qualifier);
    Due { event: SIGN_ON, qualifier, reasons, authority: Authority::empty() }
}

fn sign_on_qualifier(failure: SignOnFailure) -> u8 {
    use SignOnFailure as F;
    match failure {
        F::WrongSecret(Kind::Password) => 1,
        F::Identity(AceeError::NotConnected) => 2,
        F::CardRequired => 3,
        F::Port | F::UserWindow | F::TerminalWindow => 4,
        F::Application => 5,
        F::Identity(AceeError::Revoked) => 6,
        F::RevokedForMisses => 7,
        F::Identity(AceeError::UnknownUser) => 9,
        F::Identity(AceeError::LabelMissing) => 10,
        F::Identity(AceeError::LabelNotPermitted) | F::SubmitterLacksLabel => 11,
        F::SurrogatInactive => 16,
        F::SubmitterNotPermitted => 17,
        F::Expired(Kind::Password) => 25,
        F::NewSecret(Kind::Password, _) => 26,
        F::Identity(AceeError::ConnectionRevoked) => 28,
        F::RevokedForInactivity => 35,
        F::WrongSecret(Kind::Phrase) => 36,
        F::NewSecret(Kind::Phrase, _) => 37,
        F::Expired(Kind::Phrase) => 38,
    }
}

/// What a command does, as far as logging goes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum CommandKind {
    /// It sets options.
    Setropts,
    /// It changes profiles of this class, which may be USER, GROUP or DATASET.
    Changes(ClassName),
    /// It only lists.
    Lists,
}

/// Why a command is logged, if it is. `violation` says that all or part of it was refused for lack
/// of authority.
pub fn for_command(
    snapshot: &Snapshot,
    issuer: Id,
    kind: CommandKind,
    authority: Authority,
    violation: bool,
) -> Option<Reasons> {
    let options = snapshot.options();
    let mut reasons = Reasons::empty();
    match kind {
        CommandKind::Lists => return None,
        CommandKind::Setropts => reasons.insert(Reasons::ALWAYS),
        CommandKind::Changes(class) => reasons.set(Reasons::CLASS, options.class(class).audit),
    }
    let watched = snapshot.user(issuer).is_some_and(|u| u.attributes.contains(Attributes::UAUDIT));
    reasons.set(Reasons::USER, watched);
    reasons.set(Reasons::SPECIAL, options.audit_special && authority.contains(Authority::SPECIAL));
    reasons.set(Reasons::CMDVIOL, options.audit_violations && violation);
    (!reasons.is_empty()).then_some(reasons)
}
