//! The steps that an owner controls: the two access lists, the UACC and WARNING; and OPERATIONS.

use std::collections::HashSet;

use foldhash::fast::RandomState;

use super::{Check, Decision, Entry, Mode, Outcome, Step};
use crate::lookup::Lookup;
use crate::{
    Access, Acee, Attributes, ClassDescriptor, ClassName, Condition, ConditionKind,
    ConditionalEntry, Id, Port, PortKind, Profile,
};

/// The reason code for a user who may run a library's programs but not read them.
const EXECUTE_ONLY: u32 = 0x1C;

/// Up to this many groups, or conditional entries, a scan is faster than building a set.
const FEW: usize = 32;

/// The access that one step finds.
#[derive(Clone, Copy)]
struct Found<'a> {
    step: Step,
    access: Access,
    entry: Option<Entry<'a>>,
}

impl<'a> Found<'a> {
    fn entry(step: Step, entry: Entry<'a>) -> Self {
        Self { step, access: entry.access(), entry: Some(entry) }
    }

    fn level(step: Step, access: Access) -> Self {
        Self { step, access, entry: None }
    }

    fn describe(self) -> String {
        match (self.step, self.entry) {
            (_, Some(entry)) => format!("entry {entry}"),
            (Step::Operations, _) => "the user has OPERATIONS".into(),
            (Step::GroupOperations, _) => "the profile is in the scope of group-OPERATIONS".into(),
            (Step::Restricted, _) => "a RESTRICTED user gets nothing from ID(*) or UACC".into(),
            (Step::ConditionalEntry, _) => "no WHEN(CRITERIA) entry applies".into(),
            _ => format!("UACC({})", self.access),
        }
    }
}

/// The level that the standard access list and the UACC give.
pub(super) fn standard(acee: &Acee<'_>, profile: &Profile) -> Access {
    closest(acee, profile).access
}

/// The closest entry counts, however low: the user's, else the highest of its groups', else
/// `ID(*)`, else the UACC.
fn closest<'a>(acee: &Acee<'_>, profile: &Profile) -> Found<'a> {
    let listed = |step, id| {
        profile.access_list.get(id).map(|access| Found::entry(step, Entry::Standard(id, access)))
    };
    let groups = || {
        let entries = acee.connections().filter_map(|c| listed(Step::GroupEntry, c.group));
        entries.max_by_key(|found| found.access)
    };
    let restricted =
        || acee.has(Attributes::RESTRICTED).then(|| Found::level(Step::Restricted, Access::None));
    let uacc = || {
        let withheld = profile.key.class == ClassName::TERMINAL && !acee.has_terminal_uacc();
        Found::level(Step::Uacc, if withheld { Access::None } else { profile.uacc })
    };
    listed(Step::UserEntry, acee.user().id)
        .or_else(groups)
        .or_else(restricted)
        .or_else(|| listed(Step::EveryoneEntry, Id::EVERYONE))
        .unwrap_or_else(uacc)
}

impl<'a> Check<'a, '_> {
    pub(super) fn access_lists(
        &mut self,
        profile: &'a Profile,
        class: &ClassDescriptor,
    ) -> Decision<'a> {
        let mut best = if self.request.mode == Mode::CriteriaOnly {
            Found::level(Step::ConditionalEntry, Access::None)
        } else {
            self.standard_access(profile, class)
        };
        let mut final_denial = false;
        if best.access < self.wanted && !profile.details().conditional.is_empty() {
            final_denial = self.conditional_access(profile, &mut best);
        }
        let (held, wanted) = (best.access, self.wanted);
        let decision = if held >= wanted {
            self.decide(best.step, Outcome::Allowed, || best.describe())
        } else if !final_denial && self.is_in_warning_mode(profile) {
            let text = || format!("{wanted} needs more than {held}, but the profile has WARNING");
            self.decide(Step::Warning, Outcome::Allowed, text)
        } else {
            let text = || format!("{wanted} was asked for, and {held} is held");
            let execute_only = self.request.class == ClassName::DATASET
                && (held, wanted) == (Access::Execute, Access::Read);
            let reason = if execute_only { EXECUTE_ONLY } else { 0 };
            self.decide(best.step, Outcome::Denied, text).with_reason(reason)
        };
        Decision { entry: best.entry, held: Some(held), ..decision }
    }

    fn standard_access(&mut self, profile: &Profile, class: &ClassDescriptor) -> Found<'a> {
        let found = closest(self.acee, profile);
        let named = matches!(found.step, Step::UserEntry | Step::GroupEntry);
        if !named {
            self.note(Step::UserEntry, || "no entry names the user or one of its groups".into());
        }
        if found.access >= self.wanted {
            return found;
        }
        self.note(found.step, || match found.step {
            Step::UserEntry => format!("{} hides groups, UACC and OPERATIONS", found.describe()),
            Step::GroupEntry => format!("{} hides UACC and OPERATIONS", found.describe()),
            Step::Restricted => found.describe(),
            _ => format!("{} is too low", found.describe()),
        });
        if named || !class.operations { found } else { self.operations(profile).unwrap_or(found) }
    }

    fn operations(&self, profile: &Profile) -> Option<Found<'a>> {
        if self.acee.has(Attributes::OPERATIONS) {
            return Some(Found::level(Step::Operations, Access::Alter));
        }
        let scope = self.acee.scope(Attributes::OPERATIONS);
        (!self.request.mode.is_fast() && !scope.is_empty() && scope.covers_profile(profile))
            .then(|| Found::level(Step::GroupOperations, Access::Alter))
    }

    /// Raises `best` by the entries whose conditions hold. Returns whether a group's entry of NONE
    /// for the running program ends the check, so that not even WARNING helps.
    fn conditional_access(&mut self, profile: &'a Profile, best: &mut Found<'a>) -> bool {
        let user = self.acee.user().id;
        let groups = || self.acee.connections().map(|connection| connection.group);
        let many =
            profile.details().conditional.len().min(self.acee.user().connections.len()) > FEW;
        let group_set: Option<HashSet<Id, RandomState>> = many.then(|| groups().collect());
        for program in [false, true] {
            let applies = |entry: &&ConditionalEntry| {
                (entry.when.kind == ConditionKind::Program) == program && self.holds(&entry.when)
            };
            let highest = |names: &dyn Fn(Id) -> bool| {
                let entries = profile.details().conditional.iter().filter(|e| names(e.id));
                entries.filter(applies).max_by_key(|entry| entry.access)
            };
            let own = highest(&|id| id == user);
            let group = highest(&|id| match &group_set {
                Some(set) => set.contains(&id),
                None => self.acee.connections().any(|c| c.group == id),
            });
            let everyone =
                highest(&|id| id == Id::EVERYONE && !self.acee.has(Attributes::RESTRICTED));
            let tried = if own.is_some() { [own, None] } else { [group, everyone] };
            for entry in tried.into_iter().flatten() {
                let found = Found::entry(Step::ConditionalEntry, Entry::Conditional(entry));
                let ends = program
                    && entry.access == Access::None
                    && ![user, Id::EVERYONE].contains(&entry.id);
                if found.access > best.access {
                    *best = found;
                }
                if found.access >= self.wanted {
                    return false;
                }
                self.note(found.step, || format!("{} is too low", found.describe()));
                if ends {
                    return true;
                }
            }
        }
        self.note(Step::ConditionalEntry, || "no entry whose condition holds gives enough".into());
        false
    }

    fn holds(&self, when: &Condition) -> bool {
        let request = self.request;
        let program_control = self.acee.snapshot().options().program_control;
        match when.kind {
            ConditionKind::Criteria => request.criteria.is_some_and(|criteria| {
                let both = criteria.split_once('=').zip(when.value.split_once('='));
                both.is_some_and(|(a, b)| a.0.eq_ignore_ascii_case(b.0) && a.1 == b.1)
            }),
            _ if request.mode == Mode::CriteriaOnly => false,
            ConditionKind::Program => {
                program_control
                    && (!request.mode.is_fast() || request.class == ClassName::SERVAUTH)
                    && request.program.is_some_and(|name| name.as_str() == when.value)
            }
            ConditionKind::SysId => {
                program_control && request.system.is_some_and(|name| name.as_str() == when.value)
            }
            kind => self.acee.session().port.as_ref().is_some_and(|port| {
                port.kind().condition() == kind && self.is_port(port, &when.value)
            }),
        }
    }

    /// A port counts only while its class is active. WHEN(SERVAUTH) may name the covering profile.
    fn is_port(&self, port: &Port, name: &str) -> bool {
        let (snapshot, class) = (self.acee.snapshot(), port.kind().class());
        let profile = || Lookup::in_force(snapshot, class)?.profile(port.name());
        snapshot.is_active(class)
            && (port.name() == name
                || (port.kind() == PortKind::ServAuth
                    && profile().is_some_and(|profile| *profile.key.name == *name)))
    }
}
