//! What a follower is given: its classes, and no secret.

use racf_core::stored::Stored;
use racf_core::{ClassName, Key, Record, Snapshot};

use crate::chunk::{self, Encode};
use crate::entry::Entry;
use crate::format::v1;
use crate::{Classes, Error};

/// An entry that is encoded without its secrets.
pub(crate) struct ForFollower(Entry);

impl Encode for ForFollower {
    fn encode(&self, chunk: &mut Vec<u8>) -> Result<(), Error> {
        chunk::append(chunk, &v1::Entry::from_model(&self.0).for_follower())
    }
}

/// The classes of one feed, as the class table stands in one snapshot.
pub(crate) struct Filter<'a> {
    pub(crate) classes: &'a Classes,
    pub(crate) snapshot: &'a Snapshot,
}

impl Filter<'_> {
    /// `change` as the follower is sent it, if the follower needs it.
    pub(crate) fn apply(&self, change: Entry) -> Option<ForFollower> {
        // A follower never syncs, and these records grow with the whole policy.
        let is_of_sync = match &change {
            Entry::Put(record @ Record::Foreign(_)) => record.key().is_of_sync(),
            Entry::Delete(key) => key.is_of_sync(),
            _ => false,
        };
        let is_needed = !is_of_sync && class_of(&change).is_none_or(|class| self.needs(class));
        is_needed.then_some(ForFollower(change))
    }

    /// Whether `change` may pair a class with another grouping class. A follower of some classes then
    /// needs profiles that it was never sent.
    pub(crate) fn may_widen(&self, change: &Entry) -> bool {
        let has_dynamic_classes =
            || self.snapshot.class(ClassName::CDT).is_some_and(|cdt| cdt.profile_count() > 0);
        *self.classes != Classes::All
            && (class_of(change) == Some(ClassName::CDT)
                || matches!(change, Entry::Put(Record::Options(_))) && has_dynamic_classes())
    }

    /// A grouping class's profiles protect resources of its member class.
    fn needs(&self, class: ClassName) -> bool {
        self.classes.contains(class) || self.classes.contains(self.snapshot.refreshed_by(class))
    }
}

fn class_of(change: &Entry) -> Option<ClassName> {
    let key = match change {
        Entry::Put(record) => record.key(),
        Entry::Delete(key) => key.clone(),
        Entry::Patch(delta) | Entry::PatchUnrefreshed(delta) => delta.key(),
    };
    match key {
        Key::Profile(key) | Key::Unrefreshed(key) => Some(key.class),
        _ => None,
    }
}
