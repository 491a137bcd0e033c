//! What becomes of one command.

use std::fmt;
use std::ops::Range;

use racf_core::ClassName;
use racf_core::logging::{Authority, CommandKind};

use crate::ProfileUse;
use crate::listing::Listing;

/// The result of one command.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// The line that it starts on.
    pub line: u32,
    /// Its text on one line, without comments and with secrets masked.
    pub command: String,
    /// The bytes of `command` that hold each user, group or profile that it names, in order.
    pub names: Vec<Range<usize>>,
    /// Whether it was done.
    pub status: Status,
    /// The code that it would end with on z/OS, which is what jobs and execs test: 0; 4 for an error
    /// after which it went on; 8 for one that ended it; 12 for a failure in TSO.
    pub return_code: u8,
    /// Notes, warnings and an error for each refusal.
    pub messages: Vec<Message>,
    /// What it listed.
    pub listings: Vec<Listing>,
    /// One entry for each name that it acted on, and one for each violation. Listings have none, and
    /// neither has a name that was refused for any other cause than lack of authority.
    pub audit: Vec<AuditFacts>,
    /// For each entry of `audit`, the position in `names` of the name that it is about.
    pub audited_names: Vec<usize>,
    /// The checks of profiles for its authority that must be logged, even if it was refused.
    pub profile_uses: Vec<ProfileUse>,
    /// Whether it left changes in the draft.
    pub changed: bool,
}

/// Whether a command was done.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Status {
    /// It was done.
    Done,
    /// It was done, but the result may not be what was meant.
    Warned,
    /// It is not a command for safd, or an atomic run undid it.
    Skipped,
    /// It was refused, for one name at least. It may have been done for other names of its list.
    Refused,
}

/// Something said about a command.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Message {
    /// How much it matters.
    pub severity: Severity,
    /// The ID of the message that RACF or TSO gives in the same case, where one is known.
    pub id: Option<&'static str>,
    /// One line. An error may go on with the command, a caret under the cause, and the likely fix.
    pub text: String,
}

impl Message {
    pub(crate) fn note(text: impl Into<String>) -> Self {
        Self { severity: Severity::Note, id: None, text: text.into() }
    }

    pub(crate) fn warning(text: impl Into<String>) -> Self {
        Self { severity: Severity::Warning, id: None, text: text.into() }
    }

    pub(crate) fn id(self, id: &'static str) -> Self {
        Self { id: Some(id), ..self }
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.id {
            Some(id) => write!(f, "{id} {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// How much a message matters, least first.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Severity {
    /// Nothing is wrong.
    Note,
    /// The result may not be what was meant.
    Warning,
    /// The command was refused.
    Error,
}

/// What an SMF type 80 record says of a command. Whether it is logged is for the logging rules.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct AuditFacts {
    /// The event code, from 8 (ADDSD) to 24 (SETROPTS).
    pub event: u8,
    /// 0 done; 1 not authorized.
    pub qualifier: u8,
    /// The authority on which it was done; empty for a violation.
    pub authority: Authority,
    /// USER, GROUP, DATASET or a general resource class; `None` for SETROPTS and SET.
    pub class: Option<ClassName>,
    /// The user, group or profile; empty for SETROPTS and SET.
    pub resource: String,
    /// The issuer lacked authority.
    pub violation: bool,
}

impl AuditFacts {
    /// What to tell [`racf_core::logging::for_command`].
    pub fn kind(&self) -> CommandKind {
        self.class.map_or(CommandKind::Setropts, CommandKind::Changes)
    }
}
