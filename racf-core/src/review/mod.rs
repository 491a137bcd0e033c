//! An administrator's questions: who can, what can, what would change, and what looks wrong.
//!
//! Nothing here knows a rule. Each answer comes from putting requests to the function that serves
//! AUTH, so a report cannot disagree with a check.

mod budget;
mod case;
mod circumstances;
mod compare;
mod difference;
mod lint;
pub mod parity;
mod reach;
mod resources;

pub use budget::Budget;
pub use case::{Case, CaseError, Verdict};
pub use circumstances::Circumstances;
pub use compare::{AccessChange, Standing, compare, compare_within};
pub use lint::{Finding, Rule, Severity, lint, lint_within};
pub use reach::{
    Coverage, Grant, Reach, Target, UserGrants, coverage, what_can, what_can_within, who_can,
    who_can_within,
};

use crate::{Access, ClassName, Id};

/// The levels that can be asked for, highest first.
const LEVELS: [Access; 5] =
    [Access::Alter, Access::Control, Access::Update, Access::Read, Access::Execute];

/// Why a review has no complete answer.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum ReviewError {
    /// A class's generic names cannot all be told apart.
    #[error("the generic names of class {0} overlap in too many ways to compare")]
    TooIntricate(ClassName),
    /// It would take more work than the caller allows.
    #[error(
        "the change touches {pairs} pairs of a user and a resource; at most {most} can be compared"
    )]
    TooLarge {
        /// The pairs to compare.
        pairs: u64,
        /// The caller's limit.
        most: u64,
    },
    /// Global entries with `&RACUID` or `&RACGPID` stand for too many resources.
    #[error("the global access tables name more than {0} resources of single users or groups")]
    TooManyPersonalResources(usize),
    /// One item of the answer would be too large.
    #[error("{user} reaches one resource by more than {most} groups, labels and conditions")]
    TooManyWays {
        /// The user.
        user: Id,
        /// The limit.
        most: usize,
    },
    /// The [`Budget`] says that nobody waits for the answer.
    #[error("the review was cancelled")]
    Cancelled,
}
