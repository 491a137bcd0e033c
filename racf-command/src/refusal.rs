//! Why a command is not done.

use crate::message_ids::{Cause, message_id};
use crate::syntax::Command;

/// RACF's return code for an error after which a command goes on to its other names.
pub(crate) const CONTINUED: u8 = 4;
/// RACF's return code for an error that ends a command.
pub(crate) const ENDED: u8 = 8;
/// TSO's return code for a command that it cannot find or carry out.
pub(crate) const TSO_FAILURE: u8 = 12;

/// The cause of a refusal. Its texts never hold a secret.
#[derive(Debug)]
pub(crate) struct Refusal {
    pub(crate) id: Option<&'static str>,
    pub(crate) text: String,
    /// The token that the caret goes under.
    pub(crate) at: Option<usize>,
    pub(crate) fix: Option<String>,
    /// The issuer lacked authority, which is an event for the audit trail.
    pub(crate) violation: bool,
    /// The return code. `None` leaves it to the rules in `execute/names.rs`.
    pub(crate) code: Option<u8>,
}

pub(crate) type Result<T> = std::result::Result<T, Refusal>;

impl Refusal {
    pub(crate) fn new(text: impl Into<String>) -> Self {
        Self { id: None, text: text.into(), at: None, fix: None, violation: false, code: None }
    }

    pub(crate) fn violation(text: impl Into<String>) -> Self {
        Self { violation: true, ..Self::new(text) }
    }

    pub(crate) fn id(self, id: &'static str) -> Self {
        Self { id: Some(id), ..self }
    }

    /// Gives it the ID that `command` has for `cause`, if one is known.
    pub(crate) fn because(self, cause: Cause, command: &Command) -> Self {
        Self { id: message_id(command.syntax.name, cause).or(self.id), ..self }
    }

    pub(crate) fn at(self, token: usize) -> Self {
        Self { at: Some(token), ..self }
    }

    pub(crate) fn code(self, code: u8) -> Self {
        Self { code: Some(code), ..self }
    }

    /// Whether TSO's parser, and not RACF, would have refused the command.
    pub(crate) fn is_syntax_error(&self) -> bool {
        self.id.is_some_and(|id| id.starts_with("IKJ"))
    }

    pub(crate) fn return_code(&self) -> u8 {
        let is_unknown_command = self.id == Some("IKJ56500I");
        self.code.unwrap_or(if is_unknown_command { TSO_FAILURE } else { ENDED })
    }

    pub(crate) fn fix(self, fix: impl Into<String>) -> Self {
        Self { fix: Some(fix.into()), ..self }
    }
}
