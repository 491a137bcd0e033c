//! What a follower is given: its classes, and no secret.

use std::sync::Arc;

use racf_core::{ClassName, Key, Profile, Record, Snapshot};

use crate::Classes;
use crate::entry::Entry;

/// The classes of one feed, as the class table stands in one snapshot.
pub(super) struct Filter<'a> {
    pub(super) classes: &'a Classes,
    pub(super) snapshot: &'a Snapshot,
}

impl Filter<'_> {
    /// `change` as the follower may see it, if it needs it.
    pub(super) fn apply(&self, mut change: Entry) -> Option<Entry> {
        if !class_of(&change).is_none_or(|class| self.needs(class)) {
            return None;
        }
        // A follower never syncs, and these records grow with the whole policy.
        let is_of_sync = match &change {
            Entry::Put(record @ Record::Foreign(_)) => record.key().is_of_sync(),
            Entry::Delete(key) => key.is_of_sync(),
            _ => false,
        };
        if is_of_sync {
            return None;
        }
        match &mut change {
            Entry::Put(record) => strip_secrets(record),
            Entry::Patch(delta) | Entry::PatchUnrefreshed(delta) => {
                strip_secrets(&mut delta.fields)
            }
            Entry::Delete(_) => {}
        }
        Some(change)
    }

    /// Whether `change` may pair a class with another grouping class. A follower of some classes then
    /// needs profiles that it was never sent.
    pub(super) fn may_widen(&self, change: &Entry) -> bool {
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

/// A user keeps its credentials without their hashes, or it would look PROTECTED.
fn strip_secrets(record: &mut Record) {
    match record {
        Record::User(user) => {
            let user = Arc::make_mut(user);
            for credential in user.password.iter_mut().chain(&mut user.phrase) {
                (credential.hash, credential.history) = (None, Vec::new());
                credential.mixed_case = false;
            }
        }
        Record::SigningKey(key) => Arc::make_mut(key).private = None,
        Record::Profile(profile) => strip_session_key(profile),
        Record::Unrefreshed(old) => old.was.iter_mut().for_each(strip_session_key),
        Record::Options(_) | Record::Group(_) | Record::SignOff(_) | Record::Foreign(_) => {}
    }
}

fn strip_session_key(profile: &mut Arc<Profile>) {
    if profile.details().session.is_some()
        && let Some(session) = &mut Arc::make_mut(profile).details_mut().session
    {
        session.key = None;
    }
}
