//! RACROUTE REQUEST=AUTH and FASTAUTH (Security Administrator's Guide, "Authorizing access to
//! RACF-protected resources").
//!
//! This is the path of every question. It takes no lock, and it allocates only to upper-case a name
//! or to write a [`Trail`].

mod data_set_name;
mod decision;
mod global;
mod identity;
mod labels;
mod listing;
mod lists;
mod request;
mod resource_facts;
mod trail;
mod unprotected;

use jiff::civil::Date;

pub use decision::{Cause, Decision, Entry, Outcome, Step};
pub(crate) use identity::may_use_label;
pub use labels::{LabelComparison, compare_labels};
pub use request::{AuthRequest, Mode, RequestError};
pub use trail::{Trail, TrailLine};

use crate::lookup::Lookup;
use crate::{
    Access, Acee, Attributes, Class, ClassDescriptor, ClassName, Codes, Profile, Session, Snapshot,
};

/// Decides a request. With a `trail`, it also writes down each step.
pub fn authorize<'a>(
    acee: &Acee<'a>,
    request: &AuthRequest<'_>,
    trail: Option<&mut Trail>,
) -> Result<Decision<'a>, RequestError> {
    Check::run(acee, request, trail, Purpose::Access)
}

/// [`authorize`] for a session. One that has no ACEE is denied with 8/10/n.
pub fn authorize_session<'a>(
    snapshot: &'a Snapshot,
    session: &'a Session,
    today: Date,
    request: &AuthRequest<'_>,
    trail: Option<&mut Trail>,
) -> Result<Decision<'a>, RequestError> {
    match Acee::build(snapshot, session, today) {
        Ok(acee) => authorize(&acee, request, trail),
        Err(error) => {
            request.resource_name(snapshot)?;
            if let Some(trail) = trail {
                let text = format!("{}: {error}", session.user);
                trail.push(Step::Identity, text, Some(Outcome::Denied));
            }
            Ok(Decision::without_acee(error))
        }
    }
}

/// The check for READ that a sign-on makes of its port of entry and its application.
pub(crate) fn authorize_sign_on<'a>(
    acee: &Acee<'a>,
    class: ClassName,
    name: &str,
) -> Result<Decision<'a>, RequestError> {
    Check::run(acee, &AuthRequest::new(class, name, Access::Read), None, Purpose::SignOn)
}

/// What [`authorize`] would decide for a resource that `profile` covers, global table aside.
pub(crate) fn authorize_by_profile<'a>(
    acee: &Acee<'a>,
    request: &AuthRequest<'_>,
    profile: &'a Profile,
) -> Decision<'a> {
    let (name, wanted, purpose) = (&*profile.key.name, request.access, Purpose::Review(profile));
    Check { acee, request, name, wanted, purpose, trail: None }
        .steps(acee.snapshot().class(request.class))
}

impl Acee<'_> {
    /// Whether the user may administer `profile` by holding ALTER to it: through its standard access
    /// list, its UACC or the global access table. ALTER to a generic profile gives no such control.
    pub fn administers(&self, profile: &Profile) -> bool {
        let global = || {
            let class = self.snapshot().class(profile.key.class).filter(|c| c.options().global)?;
            global::best_entry(self, class, &profile.key.name)?.access
        };
        !profile.key.generic
            && (lists::standard(self, profile) == Access::Alter
                || (!self.has(Attributes::RESTRICTED) && global() == Some(Access::Alter)))
    }
}

/// Only a request for access consults the global access table.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Access,
    SignOn,
    /// To review this profile, whatever the name.
    Review(&'a Profile),
}

/// One request on its way through the steps. `'a` is the snapshot's life, and `'r` the request's.
struct Check<'a, 'r> {
    acee: &'r Acee<'a>,
    request: &'r AuthRequest<'r>,
    /// The resource's name, folded.
    name: &'r str,
    wanted: Access,
    purpose: Purpose<'a>,
    trail: Option<&'r mut Trail>,
}

impl<'a> Check<'a, '_> {
    fn run(
        acee: &Acee<'a>,
        request: &AuthRequest<'_>,
        trail: Option<&mut Trail>,
        purpose: Purpose<'a>,
    ) -> Result<Decision<'a>, RequestError> {
        let class = acee.snapshot().class(request.class);
        let name = request.checked_name(class)?;
        let mut check =
            Check { acee, request, name: &name, wanted: request.access, purpose, trail };
        let mut decision = match request.mode {
            Mode::StatusAccess => check.highest_access(class),
            _ => check.steps(class),
        };
        if request.mode.is_fast() {
            decision.codes.reason = 0;
        }
        Ok(decision)
    }

    /// RACF's steps, in its order. The first that decides ends the check.
    fn steps(&mut self, class: Option<&'a Class>) -> Decision<'a> {
        let Some((class, descriptor)) = class.and_then(|c| Some((c, c.descriptor()?))) else {
            return self.class_not_in_force(Cause::ClassUndefined);
        };
        if !class.options().active {
            return self.class_not_in_force(Cause::ClassInactive);
        }
        if class.lacks_required_image()
            || (self.request.mode.is_fast() && !class.options().has_image())
        {
            return self.class_not_in_force(Cause::NotRaclisted);
        }
        self.note_class(class);
        if let Some(grant) = self.started_task().or_else(|| self.global_table(class)) {
            return grant;
        }
        if let Purpose::Review(profile) = self.purpose {
            return self.against(class, descriptor, profile);
        }
        let lookup = Lookup::new(self.acee.snapshot(), class);
        if self.request.racfind == Some(false) {
            self.note(Step::Profile, || "with RACFIND=NO only generic profiles count".into());
            return match lookup.generic(self.name) {
                Some(profile) => self.against(class, descriptor, profile),
                None => self.no_profile(class, descriptor),
            };
        }
        let strictest = lookup
            .profiles(self.name, self.request.volume)
            .map(|profile| self.against(class, descriptor, profile))
            .min_by_key(|decision| {
                (decision.is_allowed(), decision.step != Step::Warning, decision.held)
            });
        strictest.unwrap_or_else(|| self.no_profile(class, descriptor))
    }

    /// The steps that read the profile.
    fn against(
        &mut self,
        class: &Class,
        descriptor: &ClassDescriptor,
        profile: &'a Profile,
    ) -> Decision<'a> {
        self.note_profile(class, profile);
        let decision = match self.mandatory_access(descriptor, profile) {
            Err(denial) => denial,
            Ok(label_warning) => {
                let own = self.own_data_set().or_else(|| self.own_spool_file());
                Decision {
                    label_warning,
                    ..own.unwrap_or_else(|| self.access_lists(profile, descriptor))
                }
            }
        };
        if decision.outcome == Outcome::Denied {
            self.suggest_permit(class, profile, &decision);
        }
        Decision { profile: Some(profile), ..decision }
    }

    fn started_task(&mut self) -> Option<Decision<'a>> {
        let step = if self.acee.is_privileged() {
            Step::Privileged
        } else {
            self.acee.is_trusted().then_some(Step::Trusted)?
        };
        Some(self.allow(step, Access::Alter, || format!("the started task is {step}")))
    }

    fn own_data_set(&mut self) -> Option<Decision<'a>> {
        let own = self.request.class == ClassName::DATASET
            && self.name.split('.').next() == Some(self.acee.user().id.as_str());
        let text = || "the data set's first qualifier is the user ID".into();
        own.then(|| self.allow(Step::OwnResource, Access::Alter, text))
    }

    /// Only a request in class JESSPOOL can name a creator.
    fn own_spool_file(&mut self) -> Option<Decision<'a>> {
        let own = self.request.creator? == self.acee.user().id;
        let text = || "the user created the spool file".into();
        own.then(|| self.allow(Step::OwnResource, Access::Alter, text))
    }

    /// STATUS=ACCESS: the highest level that AUTH would grant without the help of WARNING.
    fn highest_access(&mut self, class: Option<&'a Class>) -> Decision<'a> {
        let trail = self.trail.take();
        for level in [Access::Alter, Access::Control, Access::Update, Access::Read, Access::Execute]
        {
            self.wanted = level;
            if self.steps(class).outcome != Outcome::Denied {
                break;
            }
        }
        self.trail = trail;
        let decision = self.steps(class);
        let held = match decision.outcome {
            Outcome::NotProtected => return decision,
            Outcome::Allowed => self.wanted,
            Outcome::Denied | Outcome::Reported => Access::None,
        };
        let reported = self.decide(decision.step, Outcome::Reported, || format!("holds {held}"));
        let codes = Codes::status_access(held);
        Decision { outcome: reported.outcome, codes, held: Some(held), ..decision }
    }

    /// Whether the profile's WARNING counts for this request.
    fn is_in_warning_mode(&self, profile: &Profile) -> bool {
        profile.warning
            && matches!(self.request.mode, Mode::Auth | Mode::FastAuth)
            && ![ClassName::PROGRAM, ClassName::NODES].contains(&self.request.class)
    }

    fn allow(&mut self, step: Step, held: Access, text: impl FnOnce() -> String) -> Decision<'a> {
        Decision { held: Some(held), ..self.decide(step, Outcome::Allowed, text) }
    }

    fn decide(
        &mut self,
        step: Step,
        outcome: Outcome,
        text: impl FnOnce() -> String,
    ) -> Decision<'a> {
        if let Some(trail) = &mut self.trail {
            trail.push(step, text(), Some(outcome));
        }
        Decision::new(Ok(*self.acee), step, outcome)
    }

    /// Records a step that passes the request on.
    fn note(&mut self, step: Step, text: impl FnOnce() -> String) {
        if let Some(trail) = &mut self.trail {
            trail.push(step, text(), None);
        }
    }
}
