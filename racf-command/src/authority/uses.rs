//! The profiles that give a command its authority, such as IRR.PASSWORD.RESET in FACILITY.
//!
//! A check of one is an access like any other, and is logged as the profile's AUDIT options, the
//! class's LOGOPTIONS or the issuer's UAUDIT ask. A failed check is not logged, since the issuer may
//! have the authority another way, and otherwise the command's own violation is. The exception is
//! an exclusion, which takes away authority that another profile gave.

use racf_core::logging::{self, Due, Log};
use racf_core::{
    Access, AuthRequest, ClassName, Codes, Decision, Id, Outcome, Profile, Step, authorize,
};

use super::Guard;

/// A command's check of a profile for its authority, for which an access event is due.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProfileUse {
    /// The class of the resource.
    pub class: ClassName,
    /// The resource that was checked.
    pub resource: String,
    /// The access that the command needed.
    pub requested: Access,
    /// The access that the issuer held.
    pub held: Option<Access>,
    /// The profile that decided.
    pub profile: Option<ProfileSummary>,
    /// Only the profile's WARNING, or that of security labels, let it through.
    pub warned: bool,
    /// What AUTH returned.
    pub codes: Codes,
    /// The event's code, qualifier and reasons.
    pub due: Due,
}

/// What an access event says of the profile that decided.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProfileSummary {
    /// Its name.
    pub name: String,
    /// Whether it is generic.
    pub generic: bool,
    /// Its owner.
    pub owner: Id,
    /// Its LEVEL.
    pub level: u8,
}

impl ProfileSummary {
    fn of(profile: &Profile) -> Self {
        let (name, generic) = (profile.key.name.as_ref().into(), profile.key.generic);
        Self { name, generic, owner: profile.owner, level: profile.details().level }
    }
}

impl Guard<'_> {
    pub(super) fn may(&self, class: ClassName, resource: &str, access: Access) -> bool {
        self.check(&AuthRequest::new(class, resource, access), Log::NoFail) == Some(true)
    }

    /// Whether a FACILITY profile covers `resource` and does not give the issuer `access`.
    pub(super) fn is_excluded(&self, resource: &str, access: Access) -> bool {
        let request = AuthRequest::new(ClassName::FACILITY, resource, access);
        self.check(&request, Log::AsIs) == Some(false)
    }

    /// Whether ALTER to a profile gives the issuer any authority in `class`. A FACILITY profile that
    /// covers `IRR.ALTER.class` limits that to holders of UPDATE, but only if its own name starts with
    /// `IRR.ALTER.`, so that a site's `**` takes nothing away.
    pub(super) fn alter_counts(&self, class: ClassName) -> bool {
        const PREFIX: &str = "IRR.ALTER.";
        let resource = format!("{PREFIX}{class}");
        let request = AuthRequest::new(ClassName::FACILITY, &resource, Access::Update);
        let Some(Ok(decision)) = self.acee.map(|acee| authorize(&acee, &request, None)) else {
            return false;
        };
        if !decision.profile.is_some_and(|profile| profile.key.name.starts_with(PREFIX)) {
            return true;
        }
        self.note_use(&request, &decision, Log::NoFail);
        decision.is_allowed()
    }

    /// In class FIELD, an entry for `&RACUID` is what every user may do with their own profile.
    pub(super) fn may_use_own_field(&self, resource: &str, access: Access) -> bool {
        let request = AuthRequest::new(ClassName::FIELD, resource, access);
        let Some(Ok(decision)) = self.acee.map(|acee| authorize(&acee, &request, None)) else {
            return false;
        };
        let held = decision.profile.and_then(|it| it.access_list.get(Id::literal("&RACUID")));
        if held < Some(access) {
            return false;
        }
        let granted =
            Decision { outcome: Outcome::Allowed, codes: Codes::SUCCESS, held, ..decision };
        self.note_use(&request, &granted, Log::NoFail);
        true
    }

    /// The checks so far that must be logged, each once.
    pub(crate) fn take_uses(&self) -> Vec<ProfileUse> {
        self.uses.take().into_values().collect()
    }

    /// Whether AUTH grants the request; `None` if no profile covers the resource.
    fn check(&self, request: &AuthRequest<'_>, log: Log) -> Option<bool> {
        let Ok(decision) = authorize(&self.acee?, request, None) else { return Some(false) };
        if !decision.is_allowed() && decision.profile.is_none() {
            return None;
        }
        self.note_use(request, &decision, log);
        Some(decision.is_allowed())
    }

    /// SPECIAL needs no profile, so its holder uses none.
    fn note_use(&self, request: &AuthRequest<'_>, decision: &Decision<'_>, log: Log) {
        let due = logging::for_access(request, decision, log).filter(|_| !self.is_special());
        let Some(due) = due else { return };
        let (class, requested) = (request.class, request.access);
        let used = ProfileUse {
            class,
            resource: request.resource.into(),
            requested,
            held: decision.held,
            profile: decision.profile.map(ProfileSummary::of),
            warned: decision.label_warning || decision.step == Step::Warning,
            codes: decision.codes,
            due,
        };
        self.uses.borrow_mut().insert((class, used.resource.clone(), requested), used);
    }
}
