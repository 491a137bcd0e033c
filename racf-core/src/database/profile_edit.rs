//! A change to a profile that names only the list entries that it touches.

use std::collections::BTreeMap;

use super::delta::Splice;
use crate::{Access, AccessList, ConditionalEntry, Id, Member, Profile};

/// What [`Draft::edit_profile`](crate::Draft::edit_profile) does to a profile.
#[derive(Debug)]
#[non_exhaustive]
pub struct ProfileEdit {
    /// The profile as it is to be, with its lists left empty.
    pub fields: Profile,
    /// The entries of the standard access list to set or, given `None`, to remove.
    pub access_list: BTreeMap<Id, Option<Access>>,
    /// The edits of the conditional access list.
    pub conditional: ListEdit<ConditionalEntry>,
    /// The edits of the members.
    pub members: ListEdit<Member>,
}

impl ProfileEdit {
    /// An edit that leaves `profile` as it is.
    pub fn new(profile: &Profile) -> Self {
        Self {
            fields: profile.without_lists(),
            access_list: BTreeMap::new(),
            conditional: ListEdit::default(),
            members: ListEdit::default(),
        }
    }
}

/// Insertions and removals. Every position is one in the list as it was before any of them.
#[derive(Debug)]
pub struct ListEdit<T>(BTreeMap<usize, Splice<T>>);

impl<T> ListEdit<T> {
    /// Inserts `entry` before position `at`, after any that were inserted there earlier.
    pub fn insert(&mut self, at: usize, entry: T) {
        self.splice_at(at).insert.push(entry);
    }

    /// Removes the entry at position `at`.
    pub fn remove(&mut self, at: usize) {
        self.splice_at(at).remove = 1;
    }

    /// The entries that it inserts, in order.
    pub fn into_inserted(self) -> impl Iterator<Item = T> {
        self.0.into_values().flat_map(|splice| splice.insert)
    }

    fn splice_at(&mut self, at: usize) -> &mut Splice<T> {
        self.0.entry(at).or_insert(Splice { keep: 0, remove: 0, insert: Vec::new() })
    }

    pub(super) fn into_splices(self) -> Vec<Splice<T>> {
        let mut passed = 0;
        let placed = self.0.into_iter().map(|(at, splice)| {
            let keep = at - passed;
            passed = at + splice.remove;
            Splice { keep, ..splice }
        });
        placed.collect()
    }
}

impl ListEdit<(Id, Access)> {
    /// The edits that give each ID of `entries` its level in `list`, and keep the list sorted.
    pub(super) fn of_access_list(list: &AccessList, entries: BTreeMap<Id, Option<Access>>) -> Self {
        let mut edit = Self::default();
        for (id, access) in entries {
            let place = list.place(id);
            place.into_iter().for_each(|at| edit.remove(at));
            if let Some(access) = access {
                edit.insert(place.unwrap_or_else(|free| free), (id, access));
            }
        }
        edit
    }
}

impl<T> Default for ListEdit<T> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}
