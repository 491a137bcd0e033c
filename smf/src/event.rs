//! What the audit trail records.
//!
//! These types are not what is stored: see [`stored`](crate::stored).

use std::fmt;

use jiff::Timestamp;
use racf_core::logging::{Authority, Reasons};
use racf_core::{Access, ClassName, Codes, Condition, Id, ShortName, StartedTask};
use serde::{Deserialize, Serialize};

use crate::EventCode;

/// An event and its place in the journal.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Entry {
    /// Counts from 1, without gaps.
    pub sequence: u64,
    /// What happened.
    pub event: Event,
}

/// One sign-on, access or command. Text that does not apply is empty, and costs no allocation.
///
/// An access event holds every input of its decision, so that it can be decided again.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(default)]
pub struct Event {
    /// When it was decided.
    #[serde(with = "jiff::fmt::serde::timestamp::nanosecond::required")]
    pub time: Timestamp,
    /// What happened.
    pub code: EventCode,
    /// How it ended, in the numbering of its event code: SMF80EVQ.
    pub qualifier: u8,
    /// How it ended, in the same terms for every event code.
    pub outcome: Outcome,
    /// What was asked of safd.
    pub request: RequestKind,
    /// The user who was checked, signed on or issued the command.
    pub user: Option<Id>,
    /// The database has no such user.
    pub user_undefined: bool,
    /// The user's current connect group.
    pub group: Option<Id>,
    /// The NAME in the user's profile.
    pub user_name: String,
    /// The security label that the user worked under.
    pub security_label: Option<ShortName>,
    /// The started task that the user ran as.
    pub started_task: Option<StartedTask>,
    /// The user ran as a trusted started task.
    pub trusted: bool,
    /// The user ran as a privileged started task.
    pub privileged: bool,
    /// The class of the resource, or of the profile that a command named.
    pub class: Option<ClassName>,
    /// The resource as it was checked, or the profile that a command named.
    pub resource: String,
    /// The profile that decided.
    pub profile: String,
    /// That profile is generic.
    pub generic: bool,
    /// Its owner.
    pub owner: Option<Id>,
    /// Its LEVEL.
    pub level: u8,
    /// The access asked for.
    pub requested: Option<Access>,
    /// The access that the user held.
    pub held: Option<Access>,
    /// The volume of a data set.
    pub volume: Option<ShortName>,
    /// AUTHCHKS=CRITONLY.
    pub criteria_only: bool,
    /// APPL=.
    pub application: Option<ShortName>,
    /// The port of entry, and whatever else a conditional access list can test.
    pub conditions: Vec<Condition>,
    /// LOGSTR=: the caller's own words.
    pub logstr: String,
    /// A command's text. Whoever builds the event masks its secrets.
    pub command: String,
    /// Why the event is logged.
    pub reasons: Reasons,
    /// The authority that was used.
    pub authority: Authority,
    /// What a RACROUTE request returned.
    pub codes: Option<Codes>,
    /// The service that called safd, which takes the place of the job name.
    pub caller: Option<Id>,
    /// The link user who was checked beside `user`.
    pub link: Option<Link>,
    /// The outside identity that was mapped to `user`, or could not be.
    pub identity: Option<Identity>,
    /// The revision that decided, or that a change made.
    pub revision: u64,
    /// The caller's W3C trace.
    pub trace_id: Option<TraceId>,
    /// Where the event was first journalled, if that was another node.
    pub origin: Option<Origin>,
}

impl Event {
    /// Who vouches for the event.
    ///
    /// This follows from the event code, which every format has a place for: RACROUTE AUDIT writes
    /// [`EventCode::GENERAL`] and no other, and safd never writes that code on its own account.
    pub fn author(&self) -> Author {
        if self.code == EventCode::GENERAL { Author::Service } else { Author::Safd }
    }

    /// The terminal, console or other port that the user came in by.
    pub fn port_of_entry(&self) -> Option<&Condition> {
        self.conditions.iter().find(|condition| condition.kind.port_class().is_some())
    }
}

/// Defines an enum that prints and serializes as its words.
macro_rules! words {
    ($(#[$meta:meta])* $name:ident { $($(#[$each:meta])* $variant:ident = $word:literal,)* }) => {
        #[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
        $(#[$meta])*
        pub enum $name {
            $($(#[$each])* #[serde(rename = $word)] $variant,)*
        }

        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The word for it in text and JSON.
            pub const fn word(self) -> &'static str {
                match self {
                    $(Self::$variant => $word,)*
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.word())
            }
        }
    };
}

words! {
    /// How an event ended.
    #[derive(Default)]
    Outcome {
        /// Allowed, signed on, or done.
        Success = "success",
        /// Let through only because of a WARNING mode.
        Warning = "warning",
        /// Refused.
        #[default]
        Violation = "violation",
        /// SAF RC 4: nothing protects the resource, so the caller decided.
        NotProtected = "not_protected",
    }
}

words! {
    /// What was asked of safd.
    #[derive(Default)]
    RequestKind {
        /// RACROUTE REQUEST=AUTH.
        #[default]
        Auth = "AUTH",
        /// RACROUTE REQUEST=FASTAUTH.
        FastAuth = "FASTAUTH",
        /// RACROUTE REQUEST=VERIFY.
        Verify = "VERIFY",
        /// RACROUTE REQUEST=VERIFYX.
        VerifyX = "VERIFYX",
        /// RACROUTE REQUEST=LIST.
        List = "LIST",
        /// RACROUTE REQUEST=DEFINE.
        Define = "DEFINE",
        /// RACROUTE REQUEST=EXTRACT.
        Extract = "EXTRACT",
        /// RACROUTE REQUEST=DIRAUTH.
        DirAuth = "DIRAUTH",
        /// RACROUTE REQUEST=AUDIT.
        Audit = "AUDIT",
        /// A RACF command.
        Command = "COMMAND",
        /// Work on the whole database, such as an import, an unload or a backup.
        Utility = "UTILITY",
        /// A call of any kind, on which safd checked the caller's own authority.
        Call = "CALL",
    }
}

words! {
    /// Who vouches for an event.
    Author {
        /// safd decided it.
        Safd = "safd",
        /// A service reported it through RACROUTE AUDIT, and safd checked none of it.
        Service = "service",
    }
}

words! {
    /// One of the two users of a check with link security.
    Party {
        /// The end user.
        User = "user",
        /// The link user.
        Link = "link",
    }
}

/// The second user of a check with link security.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Link {
    /// The link user.
    pub user: Id,
    /// Which of the two was refused.
    pub failed: Option<Party>,
}

/// A name from outside RACF, as RACMAP sees it.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Identity {
    /// An e-mail address, an OIDC subject or an X.500 name.
    pub name: String,
    /// Who issued the name.
    pub registry: String,
}

/// An event's place in the journal of the node that decided it.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Origin {
    /// The node's name.
    pub node: String,
    /// The event's sequence number there.
    pub sequence: u64,
}

/// The trace ID of a W3C `traceparent`. Prints as 32 hexadecimal digits.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(transparent)]
pub struct TraceId(#[serde(with = "serde_bytes")] pub [u8; 16]);

impl fmt::Display for TraceId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}
