//! A check that RACF made, as its log describes it.

use jiff::civil::DateTime;

use crate::keyword::keywords;
use crate::{Access, ClassName, Session, ShortName};

/// One question to RACF, and RACF's answer.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct LoggedAccess {
    /// When RACF decided, by that system's clock. Revoke dates are judged by it.
    pub time: DateTime,
    /// That system's ID.
    pub system: Option<ShortName>,
    /// Who asked, and from where.
    pub session: Session,
    /// The class.
    pub class: ClassName,
    /// The resource.
    pub resource: String,
    /// The level that was asked for.
    pub access: Access,
    /// The volume of a data set.
    pub volume: Option<ShortName>,
    /// What RACF answered.
    pub answer: Answer,
    /// The profile that RACF read.
    pub profile: LoggedProfile,
    /// The level that RACF found the user to hold.
    pub held: Option<Access>,
    /// What RACF's answer rested on.
    pub basis: Basis,
}

keywords! {
    /// An answer to a check, in the terms that both RACF's log and a replay can give.
    Answer {
        /// Access is granted.
        Allowed = "allowed",
        /// Access is granted only because of a warning mode.
        Warning = "warning",
        /// Access is refused.
        Denied = "denied",
        /// Nothing protects the resource.
        NotProtected = "not_protected",
        /// The request is not one that safd takes.
        Error = "error",
    }
}

/// What a record says of the profile that RACF read.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum LoggedProfile {
    /// The one of this name. RACF logs the names of generic profiles only.
    Named(String),
    /// The resource's discrete profile.
    Discrete,
    /// A discrete one or none; the record does not say which.
    NotGeneric,
    /// There was none.
    Absent,
}

keywords! {
    /// What an answer of RACF's rested on.
    Basis {
        /// Profiles and options.
        Normal = "normal",
        /// The OPERATIONS attribute.
        Operations = "operations",
        /// Security labels, levels or categories.
        Label = "label",
        /// A TRUSTED or PRIVILEGED started task.
        Trusted = "trusted",
        /// An installation exit.
        Exit = "exit",
        /// Failsoft processing, or a user who bypasses checks.
        Bypass = "bypass",
        /// CATDSNS, a RACF-indicated data set, or the program security mode.
        OtherRule = "other_rule",
    }
}
