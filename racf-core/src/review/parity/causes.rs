//! The likely cause of a difference, and what removes it.

use super::replay::Replay;
use super::{Answer, Basis, LoggedProfile};
use crate::keyword::keywords;
use crate::{
    Access, Acee, Cause, ClassName, ConditionKind, Decision, Entry, Id, Key, Profile, ProfileKey,
    Step, TrailLine, fix,
};

keywords! {
    /// Why a replay probably differs from RACF's answer. These names are part of the API.
    LikelyCause {
        Exit = "exit",
        Bypass = "bypass",
        TrustedTask = "trusted_task",
        UserChanged = "user_changed",
        ClassUndefined = "class_undefined",
        ClassInactive = "class_inactive",
        ClassOption = "class_option",
        RefreshPending = "refresh_pending",
        UnsupportedRule = "unsupported_rule",
        GlobalTable = "global_table",
        NoProfileRule = "no_profile_rule",
        ProfileMissing = "profile_missing",
        OtherProfile = "other_profile",
        SecurityLabel = "security_label",
        ConditionNotLogged = "condition_not_logged",
        Operations = "operations",
        GroupList = "group_list",
        WarningMode = "warning_mode",
        ProfileChanged = "profile_changed",
    }
}

impl LikelyCause {
    /// The cause in a few words.
    pub fn title(self) -> &'static str {
        match self {
            Self::Exit => "an installation exit decided",
            Self::Bypass => "RACF was in failsoft mode or was bypassed",
            Self::TrustedTask => "a started task is trusted on one side only",
            Self::UserChanged => "the user is missing, revoked or not in the group here",
            Self::ClassUndefined => "the class is not defined here",
            Self::ClassInactive => "the class is inactive here",
            Self::ClassOption => "the class lacks RACLIST or GENERIC here",
            Self::RefreshPending => "a change waits for a REFRESH here",
            Self::UnsupportedRule => "a rule that safd lacks",
            Self::GlobalTable => "the global access table grants here",
            Self::NoProfileRule => "a resource without a profile is treated differently",
            Self::ProfileMissing => "RACF's profile is missing here",
            Self::OtherProfile => "another profile covers the resource here",
            Self::SecurityLabel => "security labels or levels differ",
            Self::ConditionNotLogged => "a condition that the record does not hold",
            Self::Operations => "OPERATIONS counts on one side only",
            Self::GroupList => "only the current group counts here",
            Self::WarningMode => "the profile has WARNING on one side only",
            Self::ProfileChanged => "the profile has changed since",
        }
    }

    /// What to do about it.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Exit => {
                "safd runs no exits. Find the exit in DSMON's report, and put its rule in profiles."
            }
            Self::Bypass => {
                "RACF did not decide by its profiles. If the access is needed, permit it on z/OS."
            }
            Self::TrustedTask => {
                "Give the job a profile in class STARTED whose STDATA has the same USER, TRUSTED \
                 and PRIVILEGED as on z/OS. An unload lacks the entries of ICHRIN03."
            }
            Self::UserChanged => {
                "Load an unload from the day of the log. If the user was revoked here on purpose, \
                 the difference is expected."
            }
            Self::ClassUndefined => {
                "Load the site's classes with import --classes, or define this one in class CDT."
            }
            Self::ClassInactive | Self::ClassOption => {
                "Load the output of SETROPTS LIST with import --setropts, or set this one option."
            }
            Self::RefreshPending => "Refresh the class, and compare again.",
            Self::UnsupportedRule => {
                "safd does not check catalogs, RACF indicators or the program security mode, and \
                 refuses names that its class table does not allow. Protect the resource with a \
                 profile that gives the answer you need, or leave it on z/OS."
            }
            Self::GlobalTable => {
                "Compare the table with DSMON's report. If it is the same, the caller skipped it, \
                 as FASTAUTH does, and must use FASTAUTH here too."
            }
            Self::NoProfileRule => {
                "Compare PROTECTALL with SETROPTS LIST, or the class's default return code with \
                 the class table on z/OS."
            }
            Self::ProfileMissing => {
                "Load an unload from the day of the log, and read the import's warnings. A member \
                 of a grouping profile counts only while its class is RACLISTed."
            }
            Self::OtherProfile => {
                "Load an unload from the day of the log. If both sides have both profiles, compare \
                 EGN and the variables in class RACFVARS."
            }
            Self::SecurityLabel => {
                "Compare classes SECLABEL and SECDATA, the options MLS and MLACTIVE, and the \
                 labels and levels of the user and the profile."
            }
            Self::ConditionNotLogged => {
                "The profile grants this under WHEN(PROGRAM), WHEN(CRITERIA) or WHEN(SERVAUTH), \
                 which RACF does not log. Make sure that the application passes it to safd."
            }
            Self::Operations => {
                "Compare the user's OPERATIONS attribute, and whether the class honours it."
            }
            Self::GroupList => "Turn on GRPLIST if SETROPTS LIST shows it on z/OS.",
            Self::WarningMode | Self::ProfileChanged => {
                "Load an unload from the day of the log. If the difference stays, compare the \
                 user's groups and GRPLIST, and check whether z/OS still needed a REFRESH."
            }
        }
    }
}

impl Replay<'_> {
    /// What the record itself states comes first, then RACF's steps in their order.
    pub(super) fn likely_cause(&self) -> LikelyCause {
        use LikelyCause as L;
        let basis = self.logged.basis;
        let decision = match (basis, &self.decision) {
            (Basis::Exit, _) => return L::Exit,
            (Basis::Bypass, _) => return L::Bypass,
            (_, Err(_)) => return L::UnsupportedRule,
            (_, Ok(decision)) => decision,
        };
        match (decision.step, decision.cause) {
            (Step::Identity, _) => L::UserChanged,
            (_, Some(Cause::ClassUndefined)) => L::ClassUndefined,
            (_, Some(Cause::ClassInactive)) => L::ClassInactive,
            (_, Some(Cause::NotRaclisted)) => L::ClassOption,
            _ if self.is_trusted() != (basis == Basis::Trusted) => L::TrustedTask,
            (_, Some(Cause::GenericsOff)) => L::ClassOption,
            _ if self.awaits_refresh(decision) => L::RefreshPending,
            _ if basis == Basis::OtherRule => L::UnsupportedRule,
            (Step::GlobalTable, _) => L::GlobalTable,
            _ => match decision.profile {
                Some(profile) if self.has_same_profile() => self.cause_within(profile, decision),
                None if self.logged.profile == LoggedProfile::Absent => L::NoProfileRule,
                _ if self.lacks_logged_profile() => L::ProfileMissing,
                _ => L::OtherProfile,
            },
        }
    }

    /// The cause where both sides read the same profile.
    fn cause_within(&self, profile: &Profile, decision: &Decision<'_>) -> LikelyCause {
        use LikelyCause as L;
        let (basis, step) = (self.logged.basis, decision.step);
        let falls_short = decision.held < Some(self.logged.access);
        let acee = decision.acee.ok().filter(|_| falls_short);
        if basis == Basis::Label
            || decision.label_warning
            || matches!(step, Step::SecurityLabel | Step::SecurityLevel)
        {
            return L::SecurityLabel;
        }
        if basis == Basis::Operations || matches!(step, Step::Operations | Step::GroupOperations) {
            return L::Operations;
        }
        match (self.logged.answer, self.answer(), acee) {
            (Answer::Denied, Answer::Warning, _) | (Answer::Warning, Answer::Denied, _) => {
                L::WarningMode
            }
            (_, _, Some(acee)) if self.unlogged_condition_grants(profile, &acee) => {
                L::ConditionNotLogged
            }
            (_, _, Some(acee)) if self.another_group_grants(profile, &acee) => L::GroupList,
            _ => L::ProfileChanged,
        }
    }

    fn awaits_refresh(&self, decision: &Decision<'_>) -> bool {
        let is_changed = |key| self.snapshot.record(&Key::Unrefreshed(key)).is_some();
        decision.cause == Some(Cause::RefreshPending)
            || (self.snapshot.pending_refresh(self.logged.class) > 0
                && (decision.profile.is_some_and(|profile| is_changed(profile.key.clone()))
                    || is_changed(self.logged_key())))
    }

    fn lacks_logged_profile(&self) -> bool {
        let class = self.snapshot.class(self.logged.class);
        self.logged.profile != LoggedProfile::Absent
            && class.is_none_or(|class| class.effective().get(&self.logged_key()).is_none())
    }

    /// The key that the profile in the record would have here.
    fn logged_key(&self) -> ProfileKey {
        let (class, resource) = (self.logged.class, &self.logged.resource);
        match &self.logged.profile {
            LoggedProfile::Named(name) => ProfileKey::generic(class, name),
            _ => ProfileKey::discrete(class, resource),
        }
    }

    fn unlogged_condition_grants(&self, profile: &Profile, acee: &Acee<'_>) -> bool {
        use ConditionKind::{Criteria, Program, ServAuth};
        let names_user = |id| {
            [acee.user().id, Id::EVERYONE].contains(&id)
                || acee.connections().any(|connection| connection.group == id)
        };
        profile.details().conditional.iter().any(|entry| {
            matches!(entry.when.kind, Program | Criteria | ServAuth)
                && entry.access >= self.logged.access
                && names_user(entry.id)
        })
    }

    fn another_group_grants(&self, profile: &Profile, acee: &Acee<'_>) -> bool {
        let grants = |id| profile.access_list.get(id) >= Some(self.logged.access);
        !self.snapshot.options().group_list
            && profile.access_list.get(acee.user().id).is_none()
            && acee.user().connections.iter().any(|connection| grants(connection.group))
    }

    /// The commands that remove `cause` for this record.
    pub(super) fn commands(&self, cause: LikelyCause, trail: &[TrailLine]) -> Vec<String> {
        use LikelyCause as L;
        let class = self.logged.class;
        let command = match cause {
            L::ClassUndefined | L::ClassInactive | L::ClassOption => {
                trail.last().and_then(|line| line.fix.clone())
            }
            L::RefreshPending => Some(fix::refresh(class)),
            L::GroupList => Some("SETROPTS GRPLIST".into()),
            L::NoProfileRule if class == ClassName::DATASET => Some(match self.logged.answer {
                Answer::Denied => "SETROPTS PROTECTALL(FAILURES)".into(),
                _ => "SETROPTS PROTECTALL(WARNING)".into(),
            }),
            L::GlobalTable if self.logged.answer == Answer::Denied => {
                match self.decision.ok().and_then(|decision| decision.entry) {
                    Some(entry @ Entry::Global(member)) => {
                        fix::delete_global_entry(class, &member.name, entry.access())
                    }
                    _ => None,
                }
            }
            L::WarningMode | L::ProfileChanged => return self.profile_commands(cause),
            _ => None,
        };
        Vec::from_iter(command)
    }

    /// None is offered for a member of a grouping profile, where it would change the other members.
    fn profile_commands(&self, cause: LikelyCause) -> Vec<String> {
        let logged = self.logged;
        let (Some(class), Some(Profile { key, .. })) =
            (self.snapshot.class(logged.class), self.profile())
        else {
            return Vec::new();
        };
        let change = match (cause, logged.answer) {
            _ if !class.merged_from(key).is_empty() => None,
            (LikelyCause::WarningMode, Answer::Denied) => fix::alter(key, "NOWARNING"),
            (LikelyCause::WarningMode, _) => fix::alter(key, "WARNING"),
            // An entry in the standard access list does not override these two.
            _ if matches!(self.step(), Some(Step::OwnResource | Step::ConditionalEntry))
                && logged.answer != Answer::Allowed =>
            {
                None
            }
            (_, answer) => {
                let level = match answer {
                    Answer::Allowed => logged.access,
                    _ => logged.held.filter(|&held| held < logged.access).unwrap_or(Access::None),
                };
                fix::permit(key, logged.session.user, &format!("ACCESS({level})"))
            }
        };
        let needs_refresh = change.is_some() && class.options().has_image();
        change.into_iter().chain(needs_refresh.then(|| fix::refresh(class.name()))).collect()
    }
}
