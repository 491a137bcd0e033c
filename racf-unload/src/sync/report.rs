//! What a sync did.

use std::fmt;

use racf_core::ClassName;

use crate::report::{Concern, Message, Report};

/// The outcome of a sync.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct SyncReport {
    /// The records in the file.
    pub records: u64,
    /// Why the file needs `force`, a sentence each. Without it nothing was changed.
    pub refusals: Vec<String>,
    /// The users whose policy, revokes or PROTECTED attribute changed.
    pub users: Counts,
    /// The groups.
    pub groups: Counts,
    /// The data set and general resource profiles.
    pub profiles: Counts,
    /// How many SETROPTS options changed.
    pub options: usize,
    /// How many users, groups and profiles never came from the mainframe, and stay.
    pub local: usize,
    /// How many things both sides changed.
    pub conflicts: usize,
    /// How many things only this side changed.
    pub local_changes: usize,
    /// The first [`Drift::LIMIT`] of each of those two kinds, conflicts first.
    pub drift: Vec<Drift>,
    /// What needs attention because of this sync.
    pub warnings: Vec<String>,
    /// What an import of these files would point out every time.
    pub notes: Vec<String>,
}

/// How many records of one kind were added, changed and deleted.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Counts {
    /// Those that are new.
    pub added: usize,
    /// Those that were replaced.
    pub changed: usize,
    /// Those that are gone.
    pub deleted: usize,
}

/// Something that came from the mainframe and was changed here.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Drift {
    /// What each side did.
    pub cause: DriftCause,
    /// USER, GROUP, SETROPTS or a profile's class.
    pub class: ClassName,
    /// Its name in that class.
    pub name: String,
}

impl Drift {
    /// How many conflicts, and how many local changes, a [`SyncReport`] lists.
    pub const LIMIT: usize = 1000;
}

/// What the two sides did to one thing.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum DriftCause {
    /// Both changed it.
    ChangedOnBothSides,
    /// It was defined here, and now the mainframe has one of that name.
    DefinedOnBothSides,
    /// It was changed here, and the mainframe deleted it.
    DeletedThere,
    /// It was deleted here, and the mainframe changed it or may need it.
    Restored,
    /// It was resumed here, and is still revoked on the mainframe.
    ResumedHere,
    /// The mainframe deleted a group that users or groups here still belong to.
    StillInUse,
    /// Only this side changed it.
    ChangedHere,
    /// Only this side deleted it.
    DeletedHere,
    /// Only this side revoked it.
    RevokedHere,
}

impl DriftCause {
    /// Whether both sides acted.
    pub fn is_conflict(self) -> bool {
        self <= Self::StillInUse
    }

    /// Whether the database now has the mainframe's version.
    pub fn mainframe_won(self) -> bool {
        self < Self::StillInUse
    }
}

impl fmt::Display for DriftCause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::ChangedOnBothSides => "changed on both sides",
            Self::DefinedOnBothSides => "defined on both sides",
            Self::DeletedThere => "changed here and deleted on the mainframe",
            Self::Restored => "deleted here and still in use on the mainframe",
            Self::ResumedHere => "resumed here and revoked on the mainframe",
            Self::StillInUse => "deleted on the mainframe and still has members or subgroups here",
            Self::ChangedHere => "changed here only",
            Self::DeletedHere => "deleted here only",
            Self::RevokedHere => "revoked here only",
        })
    }
}

impl SyncReport {
    pub(super) fn add_drift(&mut self, cause: DriftCause, class: ClassName, name: impl ToString) {
        let count = if cause.is_conflict() { &mut self.conflicts } else { &mut self.local_changes };
        *count += 1;
        if *count <= Drift::LIMIT {
            self.drift.push(Drift { cause, class, name: name.to_string() });
        }
    }

    /// Takes over what reading and applying the files found. What will be the same tomorrow is only
    /// a note, so that a quiet night has no warning.
    pub(super) fn add_findings(&mut self, findings: &Report) {
        for message in findings.findings() {
            match message {
                Message::Warning(warning) => match warning.concern {
                    Concern::ReusedId | Concern::UnknownValue | Concern::Widened => {
                        self.warnings.push(warning.to_string());
                    }
                    _ => self.notes.push(warning.to_string()),
                },
                Message::Note(text) => self.notes.push(text),
            }
        }
    }
}
