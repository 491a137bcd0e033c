//! Names a state of a database, so that two copies can tell whether they agree.

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::entry::Entry;

/// A revision within one history.
///
/// The revision alone is not enough: after a restore or a lossy failover, the same number is given
/// to a different change.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Position {
    /// Drawn at random when a database is created or restored.
    pub history: u64,
    /// The number of commits.
    pub revision: u64,
    /// Drawn at random for each commit.
    pub stamp: u64,
}

impl Position {
    /// The start of a new history.
    pub(crate) fn first(revision: u64) -> Result<Self, Error> {
        Ok(Self { history: random()?, revision, stamp: random()? })
    }

    pub(crate) fn next(self) -> Result<Self, Error> {
        Ok(Self { history: self.history, revision: self.revision + 1, stamp: random()? })
    }
}

/// The changes that lead from one position to another.
#[derive(Debug)]
pub(crate) struct Step {
    /// `None` for a snapshot, which starts from nothing.
    pub(crate) parent: Option<Position>,
    pub(crate) position: Position,
    pub(crate) changes: Vec<Entry>,
}

impl Step {
    pub(crate) fn has_deltas(&self) -> bool {
        self.changes.iter().any(|entry| entry.delta().is_some())
    }
}

pub(crate) fn random() -> Result<u64, Error> {
    getrandom::u64().map_err(|cause| Error::Internal(format!("no random numbers: {cause}")))
}
