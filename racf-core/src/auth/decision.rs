//! An answer, with its reason.

use std::fmt;

use crate::keyword::keywords;
use crate::{Access, Acee, AceeError, Codes, ConditionalEntry, Id, Member, Profile, SignOnFailure};

/// The answer to an [`AuthRequest`](crate::AuthRequest).
#[derive(Clone, Copy, Debug)]
pub struct Decision<'a> {
    /// What was decided.
    pub outcome: Outcome,
    /// The same as RACF returns it.
    pub codes: Codes,
    /// The step that decided. For a denial by a profile, the one that gave the most access.
    pub step: Step,
    /// The profile that was read.
    pub profile: Option<&'a Profile>,
    /// The entry that `step` found.
    pub entry: Option<Entry<'a>>,
    /// The level that `step` found, where it finds one. A later step might have given more.
    pub held: Option<Access>,
    /// Why no profile was read, when there was none to read.
    pub cause: Option<Cause>,
    /// A label test failed, and a WARNING option excused it.
    pub label_warning: bool,
    /// Whom it is about, or why there was nobody.
    pub acee: Result<Acee<'a>, AceeError>,
}

impl<'a> Decision<'a> {
    /// Whether access is granted. No other outcome is a grant.
    pub fn is_allowed(&self) -> bool {
        self.outcome == Outcome::Allowed
    }

    pub(super) fn new(acee: Result<Acee<'a>, AceeError>, step: Step, outcome: Outcome) -> Self {
        let codes = match outcome {
            Outcome::Allowed => Codes::SUCCESS,
            Outcome::Denied => Codes::new(8, 8, 0),
            Outcome::NotProtected => Codes::new(4, 4, 0),
            Outcome::Reported => Codes::status_access(Access::None),
        };
        let (profile, entry, held, cause) = (None, None, None, None);
        Self { outcome, codes, step, profile, entry, held, cause, label_warning: false, acee }
    }

    /// The reason is the RACF RC of the sign-on that would have failed.
    pub(super) fn without_acee(error: AceeError) -> Self {
        let codes = Codes::new(8, 0x10, SignOnFailure::Identity(error).codes().racf_rc);
        Self { codes, ..Self::new(Err(error), Step::Identity, Outcome::Denied) }
    }

    pub(super) fn with_reason(self, reason: u32) -> Self {
        Self { codes: Codes { reason, ..self.codes }, ..self }
    }
}

keywords! {
    /// What a check comes to.
    Outcome {
        /// Access is granted.
        Allowed = "allowed",
        /// Access is refused.
        Denied = "denied",
        /// SAF RC 4: RACF has no opinion, and the caller must have its own.
        NotProtected = "not_protected",
        /// STATUS=ACCESS gave a level. SAF RC is 0 even when that is NONE.
        Reported = "reported",
    }
}

keywords! {
    /// The steps of a check, in order. Their names are part of the API.
    Step {
        /// The user, the group and the label must be valid.
        Identity = "identity",
        /// The class must be defined, active and, where needed, RACLISTed.
        Class = "class",
        /// A PRIVILEGED started task.
        Privileged = "privileged",
        /// A TRUSTED started task.
        Trusted = "trusted",
        /// The global access table.
        GlobalTable = "global_table",
        /// The choice of a profile. It decides only under RACFIND=YES, when there is none.
        Profile = "profile",
        /// A data set without a profile, under SETROPTS PROTECTALL.
        ProtectAll = "protect_all",
        /// The class's answer for a resource without a profile.
        ClassDefault = "class_default",
        /// Security labels.
        SecurityLabel = "security_label",
        /// Security levels and categories.
        SecurityLevel = "security_level",
        /// A data set whose first qualifier is the user ID, or a spool file that the user created.
        OwnResource = "own_resource",
        /// The user's own entry in the access list.
        UserEntry = "user_entry",
        /// The highest entry among the user's groups.
        GroupEntry = "group_entry",
        /// A RESTRICTED user, who gets nothing from the next two.
        Restricted = "restricted",
        /// The entry for `ID(*)`.
        EveryoneEntry = "everyone_entry",
        /// The profile's UACC.
        Uacc = "uacc",
        /// The OPERATIONS attribute.
        Operations = "operations",
        /// The same, within the scope of a group.
        GroupOperations = "group_operations",
        /// The conditional access list.
        ConditionalEntry = "conditional_entry",
        /// The profile's WARNING.
        Warning = "warning",
    }
}

keywords! {
    /// Why no profile protects a resource. These names are part of the API.
    Cause {
        /// The class is not in the class table.
        ClassUndefined = "class_undefined",
        /// The class is not active.
        ClassInactive = "class_inactive",
        /// The class, or FASTAUTH, needs a RACLIST image, and there is none.
        NotRaclisted = "not_raclisted",
        /// A generic profile would match, but the class has NOGENERIC.
        GenericsOff = "generics_off",
        /// A profile that would match waits for a REFRESH.
        RefreshPending = "refresh_pending",
        /// None matches.
        NoProfile = "no_profile",
    }
}

/// An entry of one of the lists. It prints as the operands that would make it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Entry<'a> {
    /// Of the standard access list.
    Standard(Id, Access),
    /// Of the conditional access list.
    Conditional(&'a ConditionalEntry),
    /// Of the global access table.
    Global(&'a Member),
}

impl Entry<'_> {
    /// The user, the group or `*` that it names. The global access table names nobody.
    pub fn id(self) -> Option<Id> {
        match self {
            Self::Standard(id, _) => Some(id),
            Self::Conditional(entry) => Some(entry.id),
            Self::Global(_) => None,
        }
    }

    /// The level that it gives.
    pub fn access(self) -> Access {
        match self {
            Self::Standard(_, access) => access,
            Self::Conditional(entry) => entry.access,
            Self::Global(member) => member.access.unwrap_or(Access::None),
        }
    }
}

impl fmt::Display for Entry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let access = self.access();
        match self {
            Self::Standard(id, _) => write!(f, "ID({id}) ACCESS({access})"),
            Self::Conditional(entry) => {
                write!(f, "ID({}) ACCESS({access}) WHEN({})", entry.id, entry.when)
            }
            Self::Global(member) => write!(f, "{}/{access}", member.name),
        }
    }
}
