//! Access levels and the two access lists.

use std::sync::Arc;

use serde::{Deserialize, Serialize, Serializer};
use smallvec::SmallVec;

use crate::keyword::keywords;
use crate::{ClassName, Id};

keywords! {
    /// An access level. Weakest first, so "enough access" is `held >= wanted`.
    #[derive(Default)]
    Access {
        #[default]
        None = "NONE",
        Execute = "EXECUTE",
        Read = "READ",
        Update = "UPDATE",
        Control = "CONTROL",
        Alter = "ALTER",
    }
}

/// A standard access list: at most one entry for an ID, flat and sorted. A short one lies within
/// its profile, which spares a check one wait for memory.
#[derive(Debug, Deserialize)]
#[serde(from = "Vec<(Id, Access)>")]
pub struct AccessList(Entries);

type OwnEntries = SmallVec<[(Id, Access); 7]>;

#[derive(Debug)]
enum Entries {
    Own(OwnEntries),
    /// One copy for all the members of a grouping profile.
    Shared(Arc<[(Id, Access)]>),
}

impl AccessList {
    /// The level of `id`'s own entry.
    pub fn get(&self, id: Id) -> Option<Access> {
        let entries = self.entries();
        entries.get(place(entries, id).ok()?).map(|&(_, access)| access)
    }

    /// Adds or replaces `id`'s entry.
    pub fn set(&mut self, id: Id, access: Access) {
        self.change(|entries| match place(entries, id) {
            Ok(at) => entries.get_mut(at).into_iter().for_each(|entry| entry.1 = access),
            Err(free) => entries.insert(free, (id, access)),
        });
    }

    /// Removes `id`'s entry, and returns its level if there was one.
    pub fn remove(&mut self, id: Id) -> Option<Access> {
        self.change(|entries| place(entries, id).ok().map(|at| entries.remove(at).1))
    }

    /// The entries, in the order of their IDs.
    pub fn entries(&self) -> &[(Id, Access)] {
        match &self.0 {
            Entries::Own(entries) => entries,
            Entries::Shared(entries) => entries,
        }
    }

    /// Makes clones of a long list share its entries, until they are changed.
    pub(crate) fn share(&mut self) {
        if matches!(&self.0, Entries::Own(entries) if entries.spilled()) {
            self.0 = Entries::Shared(self.entries().into());
        }
    }

    pub(crate) fn into_vec(mut self) -> Vec<(Id, Access)> {
        self.change(std::mem::take).into_vec()
    }

    /// The caller has checked that the IDs ascend.
    pub(crate) fn from_sorted(entries: Vec<(Id, Access)>) -> Self {
        Self(Entries::Own(SmallVec::from_vec(entries)))
    }

    pub(super) fn shrink_to_fit(&mut self) {
        if let Entries::Own(entries) = &mut self.0 {
            entries.shrink_to_fit();
        }
    }

    /// The position of the entry of `id`, or else where it would go.
    pub(crate) fn place(&self, id: Id) -> Result<usize, usize> {
        place(self.entries(), id)
    }

    /// Changes the entries, which are first copied if they are shared.
    fn change<T>(&mut self, change: impl FnOnce(&mut OwnEntries) -> T) -> T {
        match &mut self.0 {
            Entries::Own(entries) => change(entries),
            Entries::Shared(shared) => {
                let mut entries = SmallVec::from_slice(shared);
                let result = change(&mut entries);
                self.0 = Entries::Own(entries);
                result
            }
        }
    }
}

fn place(entries: &[(Id, Access)], id: Id) -> Result<usize, usize> {
    entries.binary_search_by_key(&id, |&(id, _)| id)
}

impl Default for AccessList {
    fn default() -> Self {
        Self(Entries::Own(SmallVec::new()))
    }
}

/// One block copy, where the derived form would copy an entry at a time.
impl Clone for AccessList {
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Entries::Own(entries) => Entries::Own(SmallVec::from_slice(entries)),
            Entries::Shared(entries) => Entries::Shared(entries.clone()),
        })
    }
}

impl PartialEq for AccessList {
    fn eq(&self, other: &Self) -> bool {
        self.entries() == other.entries()
    }
}

impl Eq for AccessList {}

/// Of several entries for one ID, the lowest is kept.
impl From<Vec<(Id, Access)>> for AccessList {
    fn from(mut entries: Vec<(Id, Access)>) -> Self {
        entries.sort_unstable();
        entries.dedup_by_key(|&mut (id, _)| id);
        Self(Entries::Own(SmallVec::from_slice(&entries)))
    }
}

impl Serialize for AccessList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.entries().serialize(serializer)
    }
}

keywords! {
    /// The keyword inside `WHEN(...)`.
    ConditionKind {
        Terminal = "TERMINAL",
        Console = "CONSOLE",
        JesInput = "JESINPUT",
        AppcPort = "APPCPORT",
        ServAuth = "SERVAUTH",
        Program = "PROGRAM",
        SysId = "SYSID",
        Criteria = "CRITERIA",
    }
}

impl ConditionKind {
    /// The class that guards this kind of port of entry; `None` for the kinds that are not ports.
    pub fn port_class(self) -> Option<ClassName> {
        match self {
            Self::Terminal => Some(ClassName::TERMINAL),
            Self::Console => Some(ClassName::CONSOLE),
            Self::JesInput => Some(ClassName::JESINPUT),
            Self::AppcPort => Some(ClassName::APPCPORT),
            Self::ServAuth => Some(ClassName::SERVAUTH),
            Self::Program | Self::SysId | Self::Criteria => None,
        }
    }
}

/// A circumstance of a request: what an entry asks for, or what a caller reports.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Condition {
    /// Which circumstance.
    pub kind: ConditionKind,
    /// The terminal, program and so on, in upper case. For CRITERIA, `NAME=value` with the value's
    /// case kept; for APPCPORT, `LU` or `NETID.LU`.
    pub value: String,
}

impl std::fmt::Display for Condition {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}({})", self.kind, self.value)
    }
}

/// An entry of a conditional access list.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ConditionalEntry {
    /// A user, a group or [`Id::EVERYONE`].
    pub id: Id,
    /// What must hold.
    pub when: Condition,
    /// The level given while it holds.
    pub access: Access,
}
