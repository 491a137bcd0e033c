//! What commands need from outside the database.

use std::fmt;

use jiff::civil::DateTime;
use racf_core::password::PasswordHasher;
use racf_core::{Id, Options, User};

use crate::TraceSettings;

/// Who gives the commands.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Issuer {
    /// The user.
    pub user: Id,
    /// The current connect group.
    pub group: Id,
    /// Has SPECIAL and AUDITOR whatever the database says, so that nobody can be locked out.
    pub operator: bool,
}

impl Issuer {
    /// The account that runs the server.
    pub const OPERATOR: Self = Self { user: Id::IBMUSER, group: Id::SYS1, operator: true };
}

/// What commands need from outside the database.
pub struct Context<'a> {
    /// Who gives them.
    pub issuer: Issuer,
    /// The local time.
    pub now: DateTime,
    /// Hashes the passwords that they set.
    pub hasher: &'a dyn PasswordHasher,
    /// What `SET TRACE` changes. A dry run passes a copy.
    pub trace: &'a mut TraceSettings,
}

/// Judges the current password or phrase that a PASSWORD command gives. A server uses it to treat
/// each one as a sign-on attempt, which counts even if the run is never committed.
pub trait PasswordChecker {
    /// Whether `secret` is that of `user`. An error says why it was not judged.
    fn check(&self, user: &User, secret: &str, options: &Options) -> Result<bool, String>;
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").field("issuer", &self.issuer).finish_non_exhaustive()
    }
}
