//! Decides between the version in the database and that in the file, by the last file's.

use super::report::DriftCause;

/// The hashes of one user, group or profile.
#[derive(Clone, Copy, Debug)]
pub(super) struct Versions {
    /// In the last file.
    pub(super) last: Option<u64>,
    /// In this file.
    pub(super) file: Option<u64>,
    /// In the database.
    pub(super) here: Option<u64>,
    /// The same without its permits or connections that name IDs of this side.
    pub(super) here_without_local: Option<u64>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Action {
    /// The database stays as it is.
    Keep,
    /// The file's version is stored.
    Take,
    /// The same, with the permits or connections that name IDs of this side.
    Merge,
    Delete,
}

impl Versions {
    /// Without `has_last_file`, nothing is known of what was changed here.
    pub(super) fn decide(self, has_last_file: bool) -> (Action, Option<DriftCause>) {
        let Self { last, file, here, here_without_local } = self;
        let is_here = |version: Option<u64>| version == here || version == here_without_local;
        match (last, file, here) {
            _ if is_here(file) => (Action::Keep, None),
            (None, None, _) => (Action::Keep, None),
            (_, None, _) => (Action::Delete, (!is_here(last)).then_some(DriftCause::DeletedThere)),
            _ if last == here => (Action::Take, None),
            _ if last == here_without_local => (Action::Merge, None),
            (_, _, None) if last == file => (Action::Keep, Some(DriftCause::DeletedHere)),
            (_, _, None) => (Action::Take, Some(DriftCause::Restored)),
            _ if last == file => (Action::Keep, Some(DriftCause::ChangedHere)),
            (None, ..) => (Action::Merge, has_last_file.then_some(DriftCause::DefinedOnBothSides)),
            _ => (Action::Merge, Some(DriftCause::ChangedOnBothSides)),
        }
    }
}
