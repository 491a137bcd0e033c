//! The answers given without a profile, each with its cause and the command that removes it.

use super::{Cause, Check, Decision, Outcome, Step, Trail};
use crate::lookup::Lookup;
use crate::{
    Access, Attributes, Class, ClassDescriptor, ClassName, Codes, DefaultRc, Enforcement,
    ProfileKey, Snapshot, check_profile_name, fix, nearest,
};

/// The reason code of a class's default answer.
const CLASS_DEFAULT: u32 = 0x200;

impl<'a> Check<'a, '_> {
    pub(super) fn class_not_in_force(&mut self, cause: Cause) -> Decision<'a> {
        let class = self.request.class;
        let mut decision =
            self.decide(Step::Class, Outcome::NotProtected, || explain(cause, class));
        if cause == Cause::ClassUndefined {
            decision.codes = Codes::new(4, 0, 0);
        }
        self.because(cause, decision)
    }

    pub(super) fn no_profile(
        &mut self,
        class: &'a Class,
        descriptor: &ClassDescriptor,
    ) -> Decision<'a> {
        if let Some(grant) = self.own_spool_file() {
            return grant;
        }
        let cause = self.cause(class);
        self.note(Step::Profile, || explain(cause, class.name()));
        let protect_all = self.acee.snapshot().options().protect_all;
        let decision = match protect_all.filter(|_| class.name() == ClassName::DATASET) {
            _ if self.request.racfind == Some(true) => {
                let text = || "with RACFIND=YES the data set must have a profile".into();
                self.decide(Step::Profile, Outcome::Denied, text)
            }
            Some(rule) => self.protect_all(rule),
            None => self.class_default(descriptor.default_rc),
        };
        self.because(cause, decision)
    }

    fn protect_all(&mut self, rule: Enforcement) -> Decision<'a> {
        let (outcome, text) = match rule {
            Enforcement::Warning => (Outcome::NotProtected, "only warns"),
            _ if self.acee.has(Attributes::SPECIAL) => (Outcome::NotProtected, "exempts SPECIAL"),
            Enforcement::Failures => (Outcome::Denied, "refuses a data set without a profile"),
        };
        self.decide(Step::ProtectAll, outcome, || format!("PROTECTALL({rule}) {text}"))
    }

    fn class_default(&mut self, default: DefaultRc) -> Decision<'a> {
        let text = || format!("without a profile the class answers {default}");
        match default {
            DefaultRc::Allow => {
                self.allow(Step::ClassDefault, Access::Alter, text).with_reason(CLASS_DEFAULT)
            }
            DefaultRc::NotProtected => self.decide(Step::ClassDefault, Outcome::NotProtected, text),
            DefaultRc::Deny => {
                self.decide(Step::ClassDefault, Outcome::Denied, text).with_reason(CLASS_DEFAULT)
            }
        }
    }

    fn cause(&self, class: &'a Class) -> Cause {
        let (snapshot, options) = (self.acee.snapshot(), class.options());
        let lookup = Lookup::new(snapshot, class);
        let finds = |lookup: Lookup<'_>| match self.request.racfind {
            Some(false) => lookup.generic(self.name).is_some(),
            _ => lookup.profile(self.name).is_some(),
        };
        if !options.generic && finds(lookup.with_generics()) {
            Cause::GenericsOff
        } else if class.unrefreshed_count() > 0 && finds(lookup.among(&class.live)) {
            Cause::RefreshPending
        } else {
            Cause::NoProfile
        }
    }

    fn because(&mut self, cause: Cause, decision: Decision<'a>) -> Decision<'a> {
        if let Some(trail) = &mut self.trail {
            let (snapshot, class) = (self.acee.snapshot(), self.request.class);
            match cause {
                Cause::ClassUndefined => suggest_class(trail, snapshot, class),
                _ if snapshot.class(class).is_some_and(|class| class.follows().is_some()) => {}
                Cause::ClassInactive => trail.suggest(Some(fix::activate(class))),
                Cause::NotRaclisted if class == ClassName::DATASET => {}
                Cause::NotRaclisted => trail.suggest(Some(format!("SETROPTS RACLIST({class})"))),
                Cause::GenericsOff => trail.suggest(Some(format!("SETROPTS GENERIC({class})"))),
                Cause::RefreshPending => trail.suggest(Some(fix::refresh(class))),
                Cause::NoProfile => {
                    suggest_profile(trail, snapshot, &ProfileKey::discrete(class, self.name));
                }
            }
        }
        Decision { cause: Some(cause), ..decision }
    }
}

/// A class that is not defined is more often misspelt than missing.
fn suggest_class(trail: &mut Trail, snapshot: &Snapshot, class: ClassName) {
    let defined = snapshot.classes().into_iter().filter(|class| class.descriptor().is_some());
    let meant = nearest(class.as_str(), defined.map(|class| class.name().to_string()));
    let has_profiles = snapshot.class(class).is_some_and(|class| class.profile_count() > 0);
    let awaits_refresh = snapshot.profile(&ProfileKey::discrete(ClassName::CDT, class.as_str()));
    match (meant, trail.lines.last_mut()) {
        _ if awaits_refresh.is_some() => trail.suggest(Some(fix::load_classes(snapshot))),
        (Some(meant), Some(line)) if !has_profiles => {
            line.text = format!("{}. Did you mean {meant}?", line.text);
        }
        _ => trail.suggest(Some(fix::define_class(class))),
    }
}

/// The commands that give `key` a profile, unless its name cannot have one.
fn suggest_profile(trail: &mut Trail, snapshot: &Snapshot, key: &ProfileKey) {
    let Some(class) = snapshot.class(key.class) else { return };
    let takes = |rules: &ClassDescriptor| {
        rules.profiles_allowed && check_profile_name(key, rules, true).is_ok()
    };
    let command = fix::define(key).filter(|_| class.descriptor().is_some_and(takes));
    if command.is_some() && key.class == ClassName::DATASET {
        let Some(owner) = key.qualifier_id() else { return };
        if !snapshot.is_defined(owner) {
            let text = format!("a profile needs its first qualifier, {owner}, to be defined");
            trail.suggest_first(Step::Profile, text, format!("ADDGROUP {owner}"));
        }
        if !class.options().generic {
            let text = "generic profiles are off in class DATASET".into();
            trail.suggest_first(Step::Profile, text, "SETROPTS GENERIC(DATASET)".into());
        }
    }
    trail.suggest_change(class, command);
}

fn explain(cause: Cause, class: ClassName) -> String {
    match cause {
        Cause::ClassUndefined => format!("class {class} is not defined"),
        Cause::ClassInactive => format!("class {class} is not active"),
        Cause::NotRaclisted => format!("class {class} is not RACLISTed, which this request needs"),
        Cause::GenericsOff => format!("a generic profile matches, but class {class} has NOGENERIC"),
        Cause::RefreshPending => "a profile matches, but it is newer than the last REFRESH".into(),
        Cause::NoProfile => format!("no profile in class {class} matches"),
    }
}
