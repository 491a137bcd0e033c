//! The difference between two versions of a user or a profile that has long lists.

use std::collections::HashMap;
use std::hash::Hash;
use std::sync::Arc;
use std::{mem, ptr};

use serde::{Deserialize, Serialize};

use super::{Key, ListEdit, ProfileEdit, Record};
use crate::{Access, AccessList, ConditionalEntry, Connection, Id, Member, Profile, User};

/// A record with fewer list entries than this is no larger whole than a few deltas are.
const FEWEST_ENTRIES: usize = 32;

/// A new version of a record: its short fields whole, and of its lists only what changed.
///
/// The hidden fields are public only for stored formats. [`Self::apply`] checks them.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Delta {
    /// The new version with its lists left empty. Any secret that the record has is in here.
    pub fields: Record,
    /// How many list entries the old version has.
    #[doc(hidden)]
    pub entries: usize,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub access_list: Vec<Splice<(Id, Access)>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub conditional: Vec<Splice<ConditionalEntry>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub members: Vec<Splice<Member>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    #[doc(hidden)]
    pub connections: Vec<Splice<Connection>>,
}

/// One step through a list: keep some entries, remove the next ones, and insert others there.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
#[doc(hidden)]
pub struct Splice<T> {
    pub keep: usize,
    pub remove: usize,
    pub insert: Vec<T>,
}

impl Delta {
    /// Whether `record` is large enough for a delta to be of use.
    pub fn suits(record: &Record) -> bool {
        record.list_entries() >= FEWEST_ENTRIES
    }

    /// What turns `old` into `new`. It is `None` where `new` itself is about as small.
    pub fn between(old: &Record, new: &Record) -> Option<Self> {
        let unchanged = |fields| Self {
            fields,
            entries: old.list_entries(),
            access_list: Vec::new(),
            conditional: Vec::new(),
            members: Vec::new(),
            connections: Vec::new(),
        };
        let delta = match (old, new) {
            _ if !Self::suits(new) || old.key() != new.key() => return None,
            (Record::User(old), Record::User(new)) => Self {
                connections: compare(&old.connections, &new.connections),
                ..unchanged(Record::User(new.without_connections().into()))
            },
            (Record::Profile(old), Record::Profile(new)) => Self {
                access_list: compare(old.access_list.entries(), new.access_list.entries()),
                conditional: compare(&old.details().conditional, &new.details().conditional),
                members: compare(&old.details().members, &new.details().members),
                ..unchanged(Record::Profile(new.without_lists().into()))
            },
            _ => return None,
        };
        (delta.size() < new.list_entries()).then_some(delta)
    }

    /// What `edit` does to `old`.
    pub(super) fn of_edit(old: &Profile, edit: ProfileEdit) -> Self {
        let access_list = ListEdit::of_access_list(&old.access_list, edit.access_list);
        Self {
            fields: Record::Profile(edit.fields.compacted().into()),
            entries: old.list_entries(),
            access_list: access_list.into_splices(),
            conditional: edit.conditional.into_splices(),
            members: edit.members.into_splices(),
            connections: Vec::new(),
        }
    }

    pub(super) fn added_members(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().flat_map(|splice| &splice.insert)
    }

    /// The key of the record that it changes.
    pub fn key(&self) -> Key {
        self.fields.key()
    }

    /// About how many list entries would take as much room as its edits do.
    pub fn size(&self) -> usize {
        fn size<T>(splices: &[Splice<T>]) -> usize {
            splices.iter().map(|splice| 2 + splice.insert.len()).sum()
        }
        size(&self.access_list)
            + size(&self.conditional)
            + size(&self.members)
            + size(&self.connections)
    }

    /// The new version, or `None` if the delta does not fit `old`. The lists are changed in place
    /// if nothing else holds `old`.
    pub fn apply(&self, old: Record) -> Option<Record> {
        if old.key() != self.key() || old.list_entries() != self.entries {
            return None;
        }
        match (old, &self.fields) {
            _ if self.fields.list_entries() > 0 => None,
            (Record::User(old), Record::User(fields)) => {
                let mut connections = Arc::unwrap_or_clone(old).connections;
                splice(&mut connections, &self.connections)?;
                Some(Record::User(User { connections, ..User::clone(fields) }.into()))
            }
            (Record::Profile(old), Record::Profile(fields)) => {
                self.apply_to_profile(old, fields).map(Record::Profile)
            }
            _ => None,
        }
    }

    fn apply_to_profile(&self, old: Arc<Profile>, fields: &Profile) -> Option<Arc<Profile>> {
        let old_fields = old.without_lists();
        if self.size() == 0 && old_fields == *fields {
            return Some(old);
        }
        let (mut old, mut new) = (Arc::unwrap_or_clone(old), fields.clone());
        new.access_list = splice_access_list(mem::take(&mut old.access_list), &self.access_list)?;
        if self.conditional.is_empty()
            && self.members.is_empty()
            && old_fields.details() == fields.details()
        {
            new.share_details(&old);
        } else {
            let (from, to) = (old.details_mut(), new.details_mut());
            to.conditional = mem::take(&mut from.conditional);
            to.members = mem::take(&mut from.members);
            splice(&mut to.conditional, &self.conditional)?;
            splice(&mut to.members, &self.members)?;
        }
        // A long list keeps its spare room for the next delta.
        let is_short = new.access_list.entries().len() < FEWEST_ENTRIES;
        Some(Arc::new(if is_short { new.compacted() } else { new }))
    }
}

/// The splices that turn `old` into `new`, found in linear time.
fn compare<T: Clone + Eq + Hash>(mut old: &[T], mut new: &[T]) -> Vec<Splice<T>> {
    let mut splices = Vec::new();
    if ptr::eq(old, new) {
        return splices;
    }
    loop {
        let keep = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        (old, new) = (old.split_at(keep).1, new.split_at(keep).1);
        if old.is_empty() && new.is_empty() {
            return splices;
        }
        let (remove, inserted) = next_in_common(old, new).unwrap_or((old.len(), new.len()));
        let insert;
        (old, (insert, new)) = (old.split_at(remove).1, new.split_at(inserted));
        splices.push(Splice { keep, remove, insert: insert.to_vec() });
    }
}

/// The positions of the nearest entry that both lists have. Both are read at the same pace, so the
/// search costs no more than the stretch that differs.
fn next_in_common<T: Eq + Hash>(old: &[T], new: &[T]) -> Option<(usize, usize)> {
    if old.is_empty() || new.is_empty() {
        return None;
    }
    let (mut in_old, mut in_new) = (HashMap::new(), HashMap::new());
    (0..old.len().max(new.len())).find_map(|at| {
        if let Some(entry) = old.get(at) {
            if let Some(&other) = in_new.get(entry) {
                return Some((at, other));
            }
            in_old.entry(entry).or_insert(at);
        }
        let entry = new.get(at)?;
        in_new.entry(entry).or_insert(at);
        in_old.get(entry).map(|&other| (other, at))
    })
}

/// `None` if the splices reach past the end of `list`.
fn splice<T: Clone>(list: &mut Vec<T>, splices: &[Splice<T>]) -> Option<()> {
    let reach = |sum: usize, it: &Splice<T>| sum.checked_add(it.keep)?.checked_add(it.remove);
    let end = splices.iter().try_fold(0, reach).filter(|&end| end <= list.len())?;
    match splices {
        [] => {}
        [one] => drop(list.splice(one.keep..end, one.insert.iter().cloned())),
        // One pass, where a splice at a time would move the end of the list for each.
        several => {
            let mut old = mem::replace(list, Vec::with_capacity(list.len())).into_iter();
            for Splice { keep, remove, insert } in several {
                list.extend(old.by_ref().take(*keep));
                old.by_ref().take(*remove).for_each(drop);
                list.extend_from_slice(insert);
            }
            list.extend(old);
        }
    }
    Some(())
}

/// `None` also if the result is out of order, since a check could then miss an entry that denies.
fn splice_access_list(list: AccessList, splices: &[Splice<(Id, Access)>]) -> Option<AccessList> {
    let mut entries = list.into_vec();
    splice(&mut entries, splices)?;
    let mut end = 0;
    for Splice { keep, insert, .. } in splices {
        let start = end + keep;
        end = start + insert.len();
        let with_neighbours = entries.get(start.saturating_sub(1)..entries.len().min(end + 1))?;
        with_neighbours.is_sorted_by(|one, next| one.0 < next.0).then_some(())?;
    }
    Some(AccessList::from_sorted(entries))
}
