//! The three ways in which a data folder is used.

use std::collections::BTreeSet;

use racf_core::ClassName;
use serde::{Deserialize, Serialize};

/// Where a store's changes come from. A data folder remembers it.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub enum Role {
    /// It is the database.
    #[default]
    Single,
    /// It is one server's copy of a cluster's database.
    Member,
    /// It is a read-only copy, without secrets, of some classes of another store.
    Follower(Classes),
}

impl Role {
    /// What the folder holds, and what to do with it.
    pub(crate) fn describe(&self) -> &'static str {
        match self {
            Self::Single => {
                "holds a database of its own, which a copy would overwrite; use a new folder"
            }
            Self::Member => {
                "holds a cluster's copy; start it with --cluster, or restore a backup into it"
            }
            Self::Follower(_) => "holds a follower's copy; start it with --follow",
        }
    }
}

/// The classes whose profiles a follower holds.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub enum Classes {
    /// Every class.
    #[default]
    All,
    /// These, and the classes that RACF consults in order to decide about others.
    Only(BTreeSet<ClassName>),
}

impl Classes {
    /// Whether `class` is one of them.
    pub fn contains(&self, class: ClassName) -> bool {
        match self {
            Self::All => true,
            Self::Only(named) => named.contains(&class) || class.is_always_needed(),
        }
    }
}

/// The classes named; all of them if none is.
impl FromIterator<ClassName> for Classes {
    fn from_iter<I: IntoIterator<Item = ClassName>>(classes: I) -> Self {
        let named = BTreeSet::from_iter(classes);
        if named.is_empty() { Self::All } else { Self::Only(named) }
    }
}
