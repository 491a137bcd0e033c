//! Decides one logged check again, and says whether the two answers are the same.

use super::{Answer, Basis, DifferenceKind, LoggedAccess, LoggedProfile};
use crate::{
    AuthRequest, Decision, Mode, Outcome, Profile, RequestError, Snapshot, Step, Trail, TrailLine,
    authorize_session,
};

/// A record, and what a snapshot decides for it.
pub(super) struct Replay<'a> {
    pub(super) snapshot: &'a Snapshot,
    pub(super) logged: &'a LoggedAccess,
    pub(super) decision: Result<Decision<'a>, RequestError>,
}

impl<'a> Replay<'a> {
    /// A record does not say whether it comes from AUTH or FASTAUTH, so it is replayed as AUTH.
    ///
    /// FASTAUTH skips the global access table. Where RACF granted by a profile and the table grants
    /// here, FASTAUTH is tried too. That never excuses a grant of what RACF denied.
    pub(super) fn new(snapshot: &'a Snapshot, logged: &'a LoggedAccess) -> Self {
        let replay =
            |mode| Self { snapshot, logged, decision: decide(snapshot, logged, mode, None) };
        let auth = replay(Mode::Auth);
        if auth.step() == Some(Step::GlobalTable) && logged.answer != Answer::Denied {
            let fast = replay(Mode::FastAuth);
            if fast.profile().is_some() && fast.difference().is_none() {
                return fast;
            }
        }
        auth
    }

    pub(super) fn answer(&self) -> Answer {
        let Ok(decision) = &self.decision else { return Answer::Error };
        let is_warning = decision.step == Step::Warning || decision.label_warning;
        match decision.outcome {
            Outcome::Allowed if is_warning => Answer::Warning,
            Outcome::Allowed => Answer::Allowed,
            Outcome::NotProtected => Answer::NotProtected,
            Outcome::Denied | Outcome::Reported => Answer::Denied,
        }
    }

    pub(super) fn step(&self) -> Option<Step> {
        self.decision.as_ref().ok().map(|decision| decision.step)
    }

    pub(super) fn profile(&self) -> Option<&'a Profile> {
        self.decision.as_ref().ok()?.profile
    }

    pub(super) fn is_trusted(&self) -> bool {
        matches!(self.step(), Some(Step::Trusted | Step::Privileged))
    }

    /// `None` if the decision and the deciding profile are RACF's.
    pub(super) fn difference(&self) -> Option<DifferenceKind> {
        use Answer::{Allowed, Denied, Error, NotProtected, Warning};
        let same_decision = || (!self.has_same_reason()).then_some(DifferenceKind::OtherReason);
        match (self.logged.answer, self.answer()) {
            (Denied, Allowed | Warning) => Some(DifferenceKind::WrongGrant),
            (Denied, NotProtected) => Some(DifferenceKind::Unprotected),
            (Allowed | Warning | NotProtected, Denied | Error)
            | (Allowed | Warning, NotProtected) => Some(DifferenceKind::WrongDenial),
            // Without a profile, a record reads the same whether the class answers 0 or 4.
            (NotProtected, Allowed) if self.step() == Some(Step::ClassDefault) => None,
            (NotProtected, Allowed | Warning) => Some(DifferenceKind::NewGrant),
            (Allowed, Warning) | (Warning, Allowed) | (Denied, Error) | (Error, _) => {
                Some(DifferenceKind::OtherReason)
            }
            (Allowed, Allowed)
            | (Warning, Warning)
            | (Denied, Denied)
            | (NotProtected, NotProtected) => same_decision(),
        }
    }

    fn has_same_reason(&self) -> bool {
        let LoggedAccess { basis, profile, .. } = self.logged;
        // RACF found the user and had the class active, or it would have logged no access.
        if matches!(self.step(), Some(Step::Identity | Step::Class)) {
            return false;
        }
        if self.is_trusted() {
            return *basis == Basis::Trusted;
        }
        let read_no_profile = matches!(basis, Basis::Trusted | Basis::Exit | Basis::Bypass)
            && *profile == LoggedProfile::NotGeneric;
        read_no_profile || self.has_same_profile()
    }

    pub(super) fn has_same_profile(&self) -> bool {
        match (&self.logged.profile, self.profile()) {
            (LoggedProfile::Named(name), Some(profile)) => *profile.key.name == **name,
            (LoggedProfile::Discrete | LoggedProfile::NotGeneric, Some(it)) => !it.key.generic,
            (LoggedProfile::NotGeneric | LoggedProfile::Absent, None) => true,
            (LoggedProfile::Named(_) | LoggedProfile::Discrete, None)
            | (LoggedProfile::Absent, Some(_)) => false,
        }
    }

    /// The steps of the decision, or why the request is refused.
    pub(super) fn trail(&self) -> Vec<TrailLine> {
        let mut trail = Trail::default();
        match decide(self.snapshot, self.logged, Mode::Auth, Some(&mut trail)) {
            Ok(_) => trail.lines,
            Err(error) => {
                let text = error.to_string();
                vec![TrailLine { step: Step::Class, text, result: None, fix: None }]
            }
        }
    }
}

/// A trail in words. Its suggestions are left out, because they aim at a grant and not at RACF's
/// answer.
pub(super) fn explanation(trail: &[TrailLine]) -> Vec<String> {
    let end = trail.iter().rposition(|line| line.result.is_some()).map_or(trail.len(), |at| at + 1);
    let is_finding = |line: &&TrailLine| line.step != Step::Profile || line.fix.is_none();
    let words = |line: &TrailLine| match line.result {
        Some(result) => format!("{} => {result}", line.text),
        None => line.text.clone(),
    };
    trail.iter().take(end).filter(is_finding).map(words).collect()
}

fn decide<'a>(
    snapshot: &'a Snapshot,
    logged: &'a LoggedAccess,
    mode: Mode,
    trail: Option<&mut Trail>,
) -> Result<Decision<'a>, RequestError> {
    let LoggedAccess { class, access, volume, system, time, .. } = *logged;
    let plain = AuthRequest::new(class, &logged.resource, access);
    let request = AuthRequest { mode, volume, system, ..plain };
    authorize_session(snapshot, &logged.session, time.date(), &request, trail)
}
