//! What an auditor would raise, after the reports of RACF's data security monitor, DSMON.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use jiff::civil::Date;

use super::resources::Versions;
use super::{Budget, ReviewError};
use crate::keyword::keywords;
use crate::lookup::Lookup;
use crate::password::days_between;
use crate::{
    Access, Attributes, Class, ClassName, Entry, Id, Pattern, Profile, ProfileKey, ShortName,
    Snapshot, User, fix,
};

/// A user counts as unused after this many days, unless SETROPTS INACTIVE says fewer.
const UNUSED_DAYS: u8 = 90;

/// Something in the policy that deserves a look.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Finding {
    /// What kind of thing.
    pub rule: Rule,
    /// How much it matters.
    pub severity: Severity,
    /// The class that it concerns; USER for users and password options.
    pub class: ClassName,
    /// The user or the profile; empty if it concerns the whole class.
    pub name: String,
    /// What is wrong, in words.
    pub text: String,
    /// The command that removes it; `None` where a name cannot be written in a command.
    pub fix: Option<String>,
}

keywords! {
    /// How much a finding matters, least first.
    Severity {
        /// Untidy.
        Low = "low",
        /// A risk that may be intended.
        Medium = "medium",
        /// Access is much wider than the policy seems to say.
        High = "high",
    }
}

keywords! {
    /// The kinds of finding. These names are part of the API.
    Rule {
        /// A user has SPECIAL, OPERATIONS or AUDITOR.
        PrivilegedUser = "privileged_user",
        /// A started task is TRUSTED or PRIVILEGED.
        ExemptStartedTask = "exempt_started_task",
        /// A UACC gives everyone too much.
        HighUacc = "high_uacc",
        /// An entry for `ID(*)` does.
        HighEveryoneEntry = "high_everyone_entry",
        /// An entry of the global access table does.
        HighGlobalEntry = "high_global_entry",
        /// A profile has WARNING.
        WarningMode = "warning_mode",
        /// A class has profiles, but is undefined, inactive, not RACLISTed or without generics.
        ProfilesIgnored = "profiles_ignored",
        /// No name can ever select a profile.
        NeverMatches = "never_matches",
        /// Changes wait for a REFRESH.
        RefreshPending = "refresh_pending",
        /// A user who can sign on has not done so for a long time.
        UnusedUser = "unused_user",
        /// A user has NOINTERVAL.
        PasswordNeverExpires = "password_never_expires",
        /// Wrong passwords never revoke anyone.
        UnlimitedGuesses = "unlimited_guesses",
    }
}

/// Every finding, the most severe first, and then by rule, class and name.
pub fn lint(snapshot: &Snapshot, today: Date) -> Vec<Finding> {
    // Only cancellation makes it fail, and this budget is never cancelled.
    lint_within(Budget::UNLIMITED, snapshot, today).unwrap_or_default()
}

/// As [`lint`], but it can be cancelled.
pub fn lint_within(
    budget: Budget<'_>,
    snapshot: &Snapshot,
    today: Date,
) -> Result<Vec<Finding>, ReviewError> {
    let mut report = Report { snapshot, today, findings: Vec::new() };
    report.password_options();
    for user in snapshot.users().filter(|user| !user.revocation.applies(today)) {
        budget.check()?;
        report.user(user);
    }
    for class in snapshot.classes() {
        report.class(class);
        report.global_table(class);
        report.hidden_profiles(class, budget)?;
        for profile in class.profiles() {
            budget.check()?;
            report.profile(class, profile);
        }
    }
    let mut findings = report.findings;
    findings.sort_by_cached_key(|f| {
        (Reverse(f.severity), f.rule, f.class, f.name.clone(), f.fix.clone())
    });
    Ok(findings)
}

struct Report<'a> {
    snapshot: &'a Snapshot,
    today: Date,
    findings: Vec<Finding>,
}

impl Report<'_> {
    fn password_options(&mut self) {
        let options = self.snapshot.options();
        let counted = options.init_stats && options.password.revoke.is_some();
        if !counted && self.snapshot.users().any(|user| !user.is_protected()) {
            let text = "no number of wrong passwords revokes a user".into();
            let fix = Some("SETROPTS INITSTATS PASSWORD(REVOKE(5))".into());
            self.add(Rule::UnlimitedGuesses, Severity::Medium, (ClassName::USER, ""), text, fix);
        }
    }

    fn user(&mut self, user: &User) {
        let (id, signs_on) = (user.id, !user.is_protected());
        let subject = (ClassName::USER, id.as_str());
        let command = |text| fix::plain(id.as_str()).map(|_| text);
        // While IBMUSER is PROTECTED it is only the name under which the operator acts.
        let watched = Attributes::SPECIAL | Attributes::OPERATIONS | Attributes::AUDITOR;
        let held = if id == Id::IBMUSER && !signs_on { Attributes::OPERATIONS } else { watched };
        for (name, attribute) in (user.attributes & held).iter_names() {
            let severity =
                if attribute == Attributes::AUDITOR { Severity::Low } else { Severity::Medium };
            let fix = command(format!("ALTUSER {id} NO{name}"));
            self.add(Rule::PrivilegedUser, severity, subject, format!("has {name}"), fix);
        }
        if signs_on && user.interval.is_none() {
            let fix = command(format!(
                "PASSWORD USER({id}) INTERVAL({})",
                self.snapshot.options().password.interval
            ));
            let text = "has NOINTERVAL, so its password never expires".into();
            self.add(Rule::PasswordNeverExpires, Severity::Medium, subject, text, fix);
        }
        let options = self.snapshot.options();
        let idle = days_between(user.last_access.map_or(user.created, |at| at.date()), self.today);
        let limit = options.inactive.unwrap_or(UNUSED_DAYS).min(UNUSED_DAYS);
        if signs_on && options.init_stats && idle > limit.into() {
            let (text, fix) =
                (format!("unused for {idle} days"), command(format!("ALTUSER {id} REVOKE")));
            self.add(Rule::UnusedUser, Severity::Low, subject, text, fix);
        }
    }

    fn class(&mut self, class: &Class) {
        let (name, pending) = (class.name(), self.snapshot.pending_refresh(class.name()));
        let member = self.snapshot.refreshed_by(name);
        if pending > 0 && member == name {
            let text = format!("changed profiles that do not count until a REFRESH: {pending}");
            self.add(
                Rule::RefreshPending,
                Severity::Medium,
                (name, ""),
                text,
                Some(fix::refresh(name)),
            );
        }
        // These hold data that is read whether or not they are active.
        let data = [ClassName::GLOBAL, ClassName::SECDATA, ClassName::CDT].contains(&name);
        let options = class.options();
        let needs_image = class.lacks_required_image() || (member != name && !options.has_image());
        let (why, fix) = if class.profile_count() == 0 {
            return;
        } else if class.descriptor().is_none() {
            ("the class is not defined", fix::define_class(name))
        } else if !options.active && !data {
            ("the class is not active", fix::activate(member))
        } else if needs_image {
            ("the class is not RACLISTed", format!("SETROPTS RACLIST({member})"))
        } else if !options.generic && class.effective_profiles().any(|profile| profile.key.generic)
        {
            ("the class has NOGENERIC", format!("SETROPTS GENERIC({name})"))
        } else {
            return;
        };
        let text = format!("has profiles that protect nothing: {why}");
        self.add(Rule::ProfilesIgnored, Severity::High, (name, ""), text, Some(fix));
    }

    fn global_table(&mut self, class: &Class) {
        for member in class.global_table.values().filter(|_| class.options().global) {
            let (entry, class) = (Entry::Global(member), class.name());
            if is_too_much(class, entry.access()) && !member.name.contains("&RAC") {
                let text = format!("the global access table gives everyone {}", entry.access());
                let fix = fix::delete_global_entry(class, &member.name, entry.access());
                self.add(Rule::HighGlobalEntry, Severity::High, (class, &member.name), text, fix);
            }
        }
    }

    fn profile(&mut self, class: &Class, profile: &Profile) {
        let key = &profile.key;
        let subject = (key.class, &*key.name);
        if is_too_much(key.class, profile.uacc) {
            let text = format!("UACC gives everyone {}", profile.uacc);
            self.add(Rule::HighUacc, Severity::High, subject, text, fix::alter(key, "UACC(NONE)"));
        }
        if let Some(access) =
            profile.access_list.get(Id::EVERYONE).filter(|&a| is_too_much(key.class, a))
        {
            let (text, fix) = (
                format!("ID(*) gives everyone {access}"),
                fix::permit(key, Id::EVERYONE, "DELETE"),
            );
            self.add(Rule::HighEveryoneEntry, Severity::High, subject, text, fix);
        }
        if profile.warning {
            let text = "has WARNING, so it denies nothing".into();
            self.add(
                Rule::WarningMode,
                Severity::High,
                subject,
                text,
                fix::alter(key, "NOWARNING"),
            );
        }
        if profile.details().started.is_some_and(|data| data.trusted || data.privileged) {
            let text = "its started task passes every check".into();
            let fix = fix::alter(key, "STDATA(TRUSTED(NO) PRIVILEGED(NO))");
            self.add(Rule::ExemptStartedTask, Severity::Medium, subject, text, fix);
        }
        if !key.generic && !Lookup::new(self.snapshot, class).can_use(profile) {
            let text = "is discrete, though its name has a generic character".into();
            self.add(Rule::NeverMatches, Severity::Medium, subject, text, fix::delete(key));
        }
        if key.generic && key.name.contains('&') {
            let empty = |variable: &ShortName| {
                let defined = self
                    .snapshot
                    .profile(&ProfileKey::discrete(ClassName::RACFVARS, variable.as_str()));
                defined.is_none_or(|profile| profile.details().members.is_empty())
            };
            if let Some(variable) = Pattern::new(&key.name).variables().find(empty) {
                let text = format!("uses {variable}, which has no value in class RACFVARS");
                self.add(Rule::NeverMatches, Severity::Medium, subject, text, fix::delete(key));
            }
        }
    }

    /// Generic profiles that lose every name to a more specific one, as `**` does to `*`.
    fn hidden_profiles(&mut self, class: &Class, budget: Budget<'_>) -> Result<(), ReviewError> {
        let lookup = Lookup::in_force(self.snapshot, class.name());
        let Some(lookup) = lookup.filter(|_| class.options().generic) else { return Ok(()) };
        let versions = Versions::new(class.name(), &[self.snapshot]);

        // Nearly every profile is chosen for its most obvious name. Only the rest need a search.
        let mut hidden = BTreeSet::new();
        let keys = class.effective_profiles().map(|profile| &profile.key);
        for key in keys.filter(|key| key.generic && !key.name.contains('&')) {
            budget.check()?;
            let example = versions.obvious_example(&key.name);
            if example.and_then(|name| lookup.profile(&name)).is_none_or(|it| it.key != *key) {
                hidden.insert(key);
            }
        }
        if hidden.is_empty() {
            return Ok(());
        }
        let resources = match versions.resources(Some(&hidden), budget) {
            Err(ReviewError::TooIntricate(class)) => {
                let text = "its generic names overlap in too many ways to tell which can match";
                self.add(Rule::NeverMatches, Severity::Low, (class, ""), text.into(), None);
                return Ok(());
            }
            resources => resources?,
        };
        for chosen in resources.iter().flat_map(|(name, volume)| lookup.profiles(name, *volume)) {
            hidden.remove(&chosen.key);
        }
        for key in hidden {
            let text = "more specific profiles take every name that it matches".into();
            let fix = self.snapshot.profile(key).and_then(|_| fix::delete(key));
            self.add(Rule::NeverMatches, Severity::Medium, (key.class, &key.name), text, fix);
        }
        Ok(())
    }

    fn add(
        &mut self,
        rule: Rule,
        severity: Severity,
        (class, name): (ClassName, &str),
        text: String,
        fix: Option<String>,
    ) {
        self.findings.push(Finding { rule, severity, class, name: name.into(), text, fix });
    }
}

/// In SAFD and SURROGAT, READ is already the power to act as someone else.
fn is_too_much(class: ClassName, access: Access) -> bool {
    let powerful = [ClassName::SAFD, ClassName::SURROGAT].contains(&class);
    access >= if powerful { Access::Read } else { Access::Update }
}
