//! The scope of a group: how far group-SPECIAL, group-AUDITOR and group-OPERATIONS reach (Security
//! Administrator's Guide, "Assigning optional user attributes").

use smallvec::SmallVec;

use crate::{Acee, Attributes, Id, Profile};

/// What a user's group-level attribute covers. It follows ownership, not membership.
#[derive(Clone, Copy, Debug)]
pub struct Scope<'a> {
    acee: Acee<'a>,
    attribute: Attributes,
}

impl<'a> Acee<'a> {
    /// The scope of the connections that have `attribute`, or any of several attributes.
    pub fn scope(&self, attribute: Attributes) -> Scope<'a> {
        Scope { acee: *self, attribute }
    }
}

impl Scope<'_> {
    /// Whether no connection has the attribute.
    pub fn is_empty(&self) -> bool {
        self.roots().next().is_none()
    }

    /// Whether it covers a group or a user. A group is covered if the attribute is held in it; a
    /// group or a user is covered if a covered group owns it.
    pub fn covers(&self, id: Id) -> bool {
        let snapshot = self.acee.snapshot();
        let mut roots: SmallVec<[Id; 16]> = self.roots().collect();
        if roots.is_empty() {
            return false;
        }
        roots.sort_unstable();
        let first = snapshot.group(snapshot.user(id).map_or(id, |user| user.owner));
        let owners = std::iter::successors(first, |group| snapshot.group(group.owner));
        // An import can bring a cycle of owners. Brent's method finds it without a set.
        let mut marked = None;
        for (depth, group) in (1_usize..).zip(owners) {
            if roots.binary_search(&group.id).is_ok() {
                return true;
            }
            if marked == Some(group.id) {
                break;
            }
            if depth.is_power_of_two() {
                marked = Some(group.id);
            }
        }
        false
    }

    /// Whether it covers a profile's owner or, for a data set, its first qualifier.
    pub fn covers_profile(&self, profile: &Profile) -> bool {
        self.covers(profile.owner) || profile.key.qualifier_id().is_some_and(|id| self.covers(id))
    }

    fn roots(&self) -> impl Iterator<Item = Id> {
        let held = self.acee.connections().filter(|c| c.attributes.intersects(self.attribute));
        held.map(|connection| connection.group)
    }
}
