//! SETROPTS.

use racf_core::logging::Authority;
use racf_core::{
    Class, ClassName, ClassOptions, DefaultRc, Enforcement, LogOptions, Options, looks_generic,
};

use super::password_options::set_password_options;
use super::{Execution, extras};
use crate::Message;
use crate::listing::{self, View};
use crate::refusal::Result;
use crate::syntax::{Given, Word};

impl<'a> Execution<'a, '_> {
    pub(super) fn set_options(&mut self) -> Result<Authority> {
        self.need_an_operand()?;
        let authority = self.guard.set_options()?;
        let refresh = self.operands.get("REFRESH");
        // With REFRESH, these operands say what to refresh and switch nothing on.
        let refreshes = |given: &Given| {
            refresh.is_some()
                && given.on
                && matches!(&*given.name, "RACLIST" | "GENERIC" | "GLOBAL" | "WHEN")
        };
        self.refuse_raclist_of_deactivated_class()?;
        let mut options = self.before.options().clone();
        self.set_system_options(&mut options, refresh.is_some())?;
        for keyword in ["CLASSACT", "GENERIC", "GENCMD", "RACLIST", "GLOBAL", "AUDIT", "LOGOPTIONS"]
        {
            for given in self.operands.select(|given| given.name == keyword && !refreshes(given)) {
                self.set_class_options(&mut options, given)?;
            }
        }
        options.classes.retain(|_, class| *class != ClassOptions::default());
        if options != *self.before.options() {
            self.draft.set_options(options);
        }

        let to_refresh: Vec<_> = self.operands.select(refreshes).collect();
        if let Some(refresh) = refresh.filter(|_| to_refresh.is_empty()) {
            return Err(refresh.refusal("REFRESH goes with RACLIST, GENERIC, GLOBAL or WHEN"));
        }
        to_refresh.into_iter().try_for_each(|given| self.refresh(given))?;
        self.warn_of_idle_classes()?;
        if self.operands.has("LIST") {
            let (auditor, layout) = (self.guard.sees_audit_options(), self.report.layout);
            let view = View { auditor, layout, ..View::default() };
            self.report.listings.push(listing::options(self.draft.snapshot(), &view));
        }
        Ok(authority)
    }

    fn set_system_options(&mut self, options: &mut Options, refreshing: bool) -> Result<()> {
        let operands = self.operands;
        for (keyword, field) in [
            ("EGN", &mut options.egn),
            ("GRPLIST", &mut options.group_list),
            ("ADDCREATOR", &mut options.add_creator),
            ("GENERICOWNER", &mut options.generic_owner),
            ("INITSTATS", &mut options.init_stats),
            ("SAUDIT", &mut options.audit_special),
            ("OPERAUDIT", &mut options.audit_operations),
            ("CMDVIOL", &mut options.audit_violations),
        ] {
            operands.set_switch(keyword, field);
        }
        for (keyword, field, default) in [
            ("PROTECTALL", &mut options.protect_all, Enforcement::Failures),
            ("MLS", &mut options.mls, Enforcement::Warning),
            ("MLACTIVE", &mut options.ml_active, Enforcement::Warning),
        ] {
            if let Some(given) = operands.get(keyword) {
                *field = given.parse()?.or(given.on.then_some(default));
            }
        }
        if let Some(on) = operands.switch("WHEN").filter(|&on| !(on && refreshing)) {
            options.program_control = on;
        }
        operands.set("TERMINAL", &mut options.terminal_uacc)?;
        operands.set_option("INACTIVE", &mut options.inactive)?;
        if let Some(given) = operands.get("PASSWORD") {
            set_password_options(&mut options.password, given)?;
        }
        extras::keep_fields(&mut options.uninterpreted, operands);
        Ok(())
    }

    /// Each option is set for every class that shares a POSIT with one that is named.
    fn set_class_options(&mut self, options: &mut Options, given: &Given) -> Result<()> {
        for nested in given.nested.all() {
            self.set_class_options(options, nested)?;
        }
        let (on, log) = (given.on, given.name.parse::<LogOptions>());
        for class in self.classes_named(given)? {
            if self.is_switched_elsewhere(class, given) {
                continue;
            }
            // Naming a class that is out of force is a decision to use the profiles that it has now.
            if given.name == "CLASSACT" && !class.options().active {
                options.activated_earlier.remove(&class.name());
            }
            for name in self.before.classes_sharing_posit(class.name()) {
                let own = options.classes.entry(name).or_default();
                match (&*given.name, &log) {
                    (_, &Ok(log)) => own.log = log,
                    ("CLASSACT", _) => own.active = on,
                    ("GENERIC", _) => (own.generic, own.generic_commands) = (on, on),
                    // GENERIC takes GENCMD in, so NOGENCMD waits for NOGENERIC.
                    ("GENCMD", _) => own.generic_commands = on || own.generic,
                    ("RACLIST", _) => own.raclist = on,
                    ("GLOBAL", _) => own.global = on,
                    _ => own.audit = on,
                }
            }
            self.review(class, given, options.class(class.name()));
        }
        Ok(())
    }

    /// Whether another operand controls this option of `class`. If so, and the command names the class
    /// without that operand, it draws a warning.
    fn is_switched_elsewhere(&mut self, class: &Class, given: &Given) -> bool {
        let (name, operands) = (class.name(), self.operands);
        let names = |class: ClassName| given.values.iter().any(|word| word.text == class.as_str());
        let warning = if let Some(partner) = class.follows() {
            (!names(partner)).then(|| format!("{name} has no options of its own; name {partner}"))
        } else if name == ClassName::PROGRAM && given.name == "CLASSACT" {
            let control = operands.switch("WHEN").unwrap_or(class.options().active);
            let no = if given.on { "" } else { "NO" };
            (control != given.on).then(|| {
                format!("{no}CLASSACT(PROGRAM) does nothing; use SETROPTS {no}WHEN(PROGRAM)")
            })
        } else {
            return false;
        };
        if let Some(text) = warning.filter(|_| names(name)) {
            self.warn(text);
        }
        true
    }

    fn refuse_raclist_of_deactivated_class(&self) -> Result<()> {
        let named = |keyword: &'static str, on: bool| {
            let given = self.operands.peek().filter(move |it| it.name == keyword && it.on == on);
            given.flat_map(|given| &given.values)
        };
        for word in named("RACLIST", true) {
            let Ok(class) = word.text.parse() else { continue };
            let family = self.before.classes_sharing_posit(class);
            let ends = |other: &Word| {
                other.text == "*" || family.iter().any(|name| name.as_str() == other.text)
            };
            if named("CLASSACT", false).any(ends) {
                let text = format!("{class} cannot be RACLISTed by a command that deactivates it");
                return Err(word.refusal(text).id("ICH14042I"));
            }
        }
        Ok(())
    }

    /// The classes of an operand. `*` is every class that the option suits.
    fn classes_named(&self, given: &Given) -> Result<Vec<&'a Class>> {
        let mut all = Vec::new();
        for word in &given.values {
            if word.text != "*" {
                let class = self.class(word)?;
                self.defined_class(word)?;
                misfit(class, given).map_or(Ok(()), |why| Err(word.invalid(why)))?;
                all.push(class);
            } else if given.name == "RACLIST" && given.on && !self.operands.has("REFRESH") {
                return Err(word.invalid("name each class to RACLIST"));
            } else {
                // As in RACF, * activates no class that would then deny whatever has no profile.
                let activates = given.name == "CLASSACT" && given.on;
                all.extend(self.before.classes().into_iter().filter(|class| {
                    let rules = class.descriptor();
                    rules.is_some_and(|rules| !(activates && rules.default_rc == DefaultRc::Deny))
                        && misfit(class, given).is_none()
                }));
            }
        }
        Ok(all)
    }

    /// Warns of what an option that has just been set does not do.
    fn review(&mut self, class: &Class, given: &Given, now: ClassOptions) {
        let (name, was) = (class.name(), class.options());
        match (&*given.name, given.on) {
            ("GENERIC", true)
                if !was.generic && class.descriptor().is_some_and(|d| d.generic_allowed) =>
            {
                let mut keys = class.profiles().map(|profile| &profile.key);
                if let Some(key) = keys.find(|key| !key.generic && looks_generic(name, &key.name)) {
                    self.warn(format!(
                        "{} in {name} was defined while generics were off and now protects \
                         nothing; RDELETE it with NOGENERIC and define it again",
                        key.name.escape_debug()
                    ));
                }
            }
            ("GENCMD", false)
                if now.generic && given.values.iter().all(|word| word.text != "*") =>
            {
                self.warn(format!("NOGENCMD({name}) does nothing without NOGENERIC({name})"));
            }
            ("RACLIST", true) if self.before.pending_refresh(name) > 0 => {
                self.warn(format!(
                    "{name} is RACLISTed already; add REFRESH to take in its changes"
                ));
            }
            _ => {}
        }
    }

    /// Only a RACLIST image lags behind. Generic profiles, the global table and programs act at once.
    fn refresh(&mut self, given: &Given) -> Result<()> {
        if given.name == "WHEN" {
            return Ok(());
        }
        let named =
            |class: &Class| given.values.iter().any(|word| word.text == class.name().as_str());
        for class in self.classes_named(given)? {
            let (name, options) = (class.name(), class.options());
            match &*given.name {
                "RACLIST" if options.has_image() => self.draft.refresh(name),
                _ if !named(class) => {}
                "RACLIST" => {
                    let text = format!("{name} is not RACLISTed, so there is nothing to refresh");
                    self.say(Message::warning(text).id("ICH14041I"));
                }
                "GENERIC" if !options.generic => self.warn(off("GENERIC", name)),
                "GLOBAL" if !options.global => self.warn(off("GLOBAL", name)),
                _ => {}
            }
        }
        Ok(())
    }

    /// A class that needs both CLASSACT and RACLIST protects nothing with only one.
    fn warn_of_idle_classes(&mut self) -> Result<()> {
        let operands = self.operands;
        let switched_on =
            operands.peek().filter(|one| one.on && matches!(&*one.name, "CLASSACT" | "RACLIST"));
        let named: Vec<&Word> =
            switched_on.flat_map(|given| &given.values).filter(|word| word.text != "*").collect();
        for word in named {
            let class = self.snapshot().class(self.defined_class(word)?.0);
            let Some(class) = class.filter(|class| class.follows().is_none()) else { continue };
            let (name, options) = (class.name(), class.options());
            if options.active && class.lacks_required_image() {
                let text = format!("{name} protects nothing until SETROPTS RACLIST({name})");
                self.say(Message::warning(text).id("ICH14040I"));
            } else if options.raclist && !options.active {
                self.warn(format!("{name} protects nothing until SETROPTS CLASSACT({name})"));
            }
        }
        Ok(())
    }
}

fn off(option: &str, class: ClassName) -> String {
    format!("{option}({class}) is off, and REFRESH does not switch it on")
}

/// Why an option cannot be set for a class.
fn misfit(class: &Class, given: &Given) -> Option<String> {
    use ClassName as C;
    let member_class = class.descriptor().and_then(|rules| rules.member_class);
    Some(match (&*given.name, class.name(), member_class) {
        ("CLASSACT", C::DATASET | C::SAFD, _) if !given.on => "that class is always active".into(),
        ("RACLIST", C::DATASET | C::USER | C::GROUP | C::GLOBAL, _) if given.on => {
            "that class cannot be RACLISTed".into()
        }
        ("RACLIST" | "GLOBAL", _, Some(member)) => format!("name its member class, {member}"),
        _ => return None,
    })
}
