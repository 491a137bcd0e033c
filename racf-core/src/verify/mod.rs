//! RACROUTE REQUEST=VERIFY and VERIFYX: signing on.

mod gates;
mod trail;

use std::borrow::Cow;

use jiff::civil::{Date, DateTime};
use secrecy::{ExposeSecret, SecretString};

use crate::logging::{self, Due, Log};
use crate::password::{self, HashError, Kind, PasswordHasher, Setter};
use crate::{Acee, AceeError, Attributes, Codes, Session, SignOnFailure, Snapshot, User};

/// Who wants to sign on, and on what proof.
#[derive(Clone, Debug)]
pub struct VerifyRequest {
    /// The session asked for.
    pub session: Session,
    /// Why it should be given.
    pub proof: Proof,
    /// VERIFYX, which differs only in returning SAF RC 8 for an unknown user.
    pub extended: bool,
    /// LOG=.
    pub log: Log,
}

/// What backs a sign-on.
#[derive(Clone, Debug)]
pub enum Proof {
    /// A password or a phrase; its length tells which.
    Secret {
        /// The present one.
        current: SecretString,
        /// One to change it to.
        new: Option<SecretString>,
    },
    /// PASSCHK=NO: the caller answers for the user, as it does for a started task.
    Vouched,
    /// Another user, already signed on, who may act as this one by class SURROGAT.
    Submitter(Session),
}

/// The answer to a [`VerifyRequest`], and what must follow from it.
#[derive(Clone, Debug)]
pub struct Verification {
    /// The session, with its group and label filled in, or why there is none.
    pub result: Result<Session, SignOnFailure>,
    /// The same as RACF returns it.
    pub codes: Codes,
    /// The user as it must be stored before the answer is given, if it changed.
    pub changed: Option<User>,
    /// The event to write.
    pub event: Option<Due>,
    /// The user is SPECIAL and at the REVOKE limit. It is not revoked, so the answer should be
    /// delayed, whether the secret was right or not.
    pub slow_down: bool,
    /// The days that the secret has left, once within SETROPTS PASSWORD(WARNING).
    pub expires_in_days: Option<u8>,
}

impl Verification {
    /// The answer when the user is not defined, or was deleted while the request was under way.
    pub fn of_unknown_user(snapshot: &Snapshot, request: &VerifyRequest) -> Self {
        answer(snapshot, request, Err(AceeError::UnknownUser.into()))
    }
}

/// Decides a sign-on. `now` is the time on the server's own clock and in its zone.
///
/// The same snapshot and request lead to the same calls of `hasher`. So a server can hash first, off
/// its writer's thread, and then decide again on the latest snapshot with remembered answers: that
/// is what keeps parallel guesses from passing the REVOKE count.
pub fn verify(
    snapshot: &Snapshot,
    request: &VerifyRequest,
    now: DateTime,
    hasher: &dyn PasswordHasher,
) -> Result<Verification, HashError> {
    let Some(user) = snapshot.user(request.session.user) else {
        if let Proof::Secret { current, .. } = &request.proof {
            password::spend_one_hash(current.expose_secret(), hasher);
        }
        return Ok(Verification::of_unknown_user(snapshot, request));
    };
    let mut attempt = Attempt { snapshot, request, now, hasher, user: Cow::Borrowed(user) };
    let slow_down = attempt.is_special_at_limit();
    let result = attempt.checks();
    let expires_in_days = if result.is_ok() { attempt.record_success()? } else { None };
    let changed = Some(attempt.user).filter(|after| **after != *user).map(Cow::into_owned);
    Ok(Verification { changed, slow_down, expires_in_days, ..answer(snapshot, request, result) })
}

fn answer(
    snapshot: &Snapshot,
    request: &VerifyRequest,
    result: Result<Session, SignOnFailure>,
) -> Verification {
    let failure = result.as_ref().err().copied();
    let codes = match failure {
        None => Codes::SUCCESS,
        Some(failure) if request.extended => Codes { saf_rc: 8, ..failure.codes() },
        Some(failure) => failure.codes(),
    };
    let changes_secret = matches!(request.proof, Proof::Secret { new: Some(_), .. });
    let event =
        logging::for_sign_on(snapshot, failure.map_or(Ok(changes_secret), Err), request.log);
    Verification { result, codes, changed: None, event, slow_down: false, expires_in_days: None }
}

/// One sign-on of a known user, and the changes that it makes to that user.
struct Attempt<'a> {
    snapshot: &'a Snapshot,
    request: &'a VerifyRequest,
    now: DateTime,
    hasher: &'a dyn PasswordHasher,
    user: Cow<'a, User>,
}

impl Attempt<'_> {
    /// RACF's checks, in its order.
    fn checks(&mut self) -> Result<Session, SignOnFailure> {
        let (request, today) = (self.request, self.today());
        self.check_revocation()?;
        if let Proof::Secret { current, new } = &request.proof {
            self.check_secret(current.expose_secret())?;
            self.check_renewal(Kind::of(current.expose_secret()), new.as_ref())?;
        }
        let acee = Acee::build(self.snapshot, &request.session, today)?;
        if let Proof::Submitter(submitter) = &request.proof {
            gates::check_submitter(&acee, submitter, today)?;
        }
        gates::check_port(&acee, self.now)?;
        gates::check_application(&acee)?;
        let label = acee.label().or(request.session.label);
        Ok(Session { group: Some(acee.group()), label, ..request.session.clone() })
    }

    /// An idle user is revoked by its next attempt, not before.
    fn check_revocation(&mut self) -> Result<(), SignOnFailure> {
        let options = self.snapshot.options();
        let failure = if self.user.revocation.applies(self.today()) {
            AceeError::Revoked.into()
        } else if self.user.is_inactive(options, self.today()) {
            self.revoke();
            SignOnFailure::RevokedForInactivity
        } else {
            return Ok(());
        };
        // The secret is compared all the same, or a quick answer would show that the user exists.
        if let Proof::Secret { current, .. } = &self.request.proof {
            let secret = current.expose_secret();
            std::hint::black_box(password::matches(&self.user, secret, options, self.hasher));
        }
        Err(failure)
    }

    fn check_secret(&mut self, secret: &str) -> Result<(), SignOnFailure> {
        if password::matches(&self.user, secret, self.snapshot.options(), self.hasher) {
            let needs_card = self.user.attributes.contains(Attributes::OIDCARD);
            return if needs_card { Err(SignOnFailure::CardRequired) } else { Ok(()) };
        }
        if let Some(limit) = self.tolerated_misses() {
            let earlier = self.user.failures;
            self.user.to_mut().failures = earlier.saturating_add(1);
            if earlier >= limit && !self.user.attributes.contains(Attributes::SPECIAL) {
                self.revoke();
                return Err(SignOnFailure::RevokedForMisses);
            }
        }
        Err(SignOnFailure::WrongSecret(Kind::of(secret)))
    }

    fn check_renewal(&self, kind: Kind, new: Option<&SecretString>) -> Result<(), SignOnFailure> {
        let (user, options, today) = (&*self.user, self.snapshot.options(), self.today());
        let checked = match new.map(ExposeSecret::expose_secret) {
            None if password::days_left(user, kind, options, today) == Some(0) => {
                return Err(SignOnFailure::Expired(kind));
            }
            None => Ok(()),
            Some(new) if Kind::of(new) != kind => Err(password::Refusal::OtherKind),
            Some(new) => {
                password::check_new(user, kind, new, Setter::User, options, today, self.hasher)
            }
        };
        checked.map_err(|refusal| SignOnFailure::NewSecret(kind, refusal))
    }

    /// Returns the days that the secret has left, if a warning is due.
    fn record_success(&mut self) -> Result<Option<u8>, HashError> {
        let (options, today) = (self.snapshot.options(), self.today());
        // Once a day is enough for INACTIVE, and spares most sign-ons a write.
        if options.init_stats && self.user.last_access.is_none_or(|last| last.date() < today) {
            self.user.to_mut().last_access = Some(self.now);
        }
        // Only a right secret clears the count. Otherwise a service that signs the user on without
        // one would give a guesser a new allowance each time.
        let Proof::Secret { current, new } = &self.request.proof else { return Ok(None) };
        if self.user.failures > 0 {
            self.user.to_mut().failures = 0;
        }
        let kind = Kind::of(current.expose_secret());
        if let Some(new) = new.as_ref().map(ExposeSecret::expose_secret) {
            let user = self.user.to_mut();
            password::store(user, kind, new, Setter::User, options, self.now, self.hasher)?;
        }
        let warning = options.password.warning.filter(|_| options.init_stats);
        let left = password::days_left(&self.user, kind, options, today);
        Ok(left.filter(|&left| warning.is_some_and(|days| left <= days)))
    }

    /// A PROTECTED user's misses are not counted, so that nobody can lock it out.
    fn tolerated_misses(&self) -> Option<u8> {
        let options = self.snapshot.options();
        options.password.revoke.filter(|_| options.init_stats && !self.user.is_protected())
    }

    /// Whether a miss now would revoke the user, were it not SPECIAL.
    fn is_special_at_limit(&self) -> bool {
        matches!(self.request.proof, Proof::Secret { .. })
            && self.user.attributes.contains(Attributes::SPECIAL)
            && self.tolerated_misses().is_some_and(|limit| self.user.failures >= limit)
    }

    fn revoke(&mut self) {
        let today = self.today();
        self.user.to_mut().revoke(today);
    }

    fn today(&self) -> Date {
        self.now.date()
    }
}
