//! Why an unload is refused.

use racf_core::Id;
use racf_core::text::TextError;

use super::CutShort;

/// Why nothing was imported. Lines count from 1.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum ImportError {
    /// The bytes are not text in the encoding that was given or detected.
    #[error(transparent)]
    Encoding(#[from] TextError),
    /// The file defines nothing.
    #[error("the file holds no group, user or profile record, so it is not an IRRDBU00 unload")]
    Empty,
    /// A line does not start with a record type.
    #[error(
        "line {line} does not start with an IRRDBU00 record type; if this is an unload, the record \
         before it was folded or holds a line break: transfer it in binary, with RDWs"
    )]
    NotARecord {
        /// The line.
        line: u64,
    },
    /// The blank that separates two fields is missing.
    #[error(
        "line {line}: column {column}, before {field}, is not blank, so the fields have shifted; \
         the file was edited, or is read in the wrong encoding"
    )]
    Shifted {
        /// The line.
        line: u64,
        /// The column that must be blank.
        column: usize,
        /// IBM's name for the field after it.
        field: &'static str,
    },
    /// A field holds a value that cannot be understood, and no reading of it is safe.
    #[error("line {line}, column {column}: {field} is {value:?}; expected {expected}")]
    Field {
        /// The line.
        line: u64,
        /// The field's first column.
        column: usize,
        /// IBM's name for the field.
        field: &'static str,
        /// What it holds.
        value: String,
        /// What it should hold.
        expected: String,
    },
    /// Part of a user, group or profile is there without its base record.
    #[error("line {line}: {subject} has no {base} record, so the file is not complete")]
    Incomplete {
        /// The first line that names it.
        line: u64,
        /// The user, group or profile.
        subject: String,
        /// The type of the missing record.
        base: &'static str,
    },
    /// Two records disagree, and neither is the stricter.
    #[error("line {line}: {what} differs from an earlier record's; remove the wrong one")]
    Conflict {
        /// The later of the two.
        line: u64,
        /// What they disagree on.
        what: &'static str,
    },
    /// Only their order tells the records of a discrete and a generic profile of one name apart.
    #[error(
        "line {line}: {subject} is both discrete and generic, and the order of the records does \
         not show which belong to which; use the file in the order in which it was unloaded"
    )]
    Ambiguous {
        /// The first line that names them.
        line: u64,
        /// Their class and name.
        subject: String,
    },
    /// A user would get the permits of a group of the same name.
    #[error("{0} would be both a user and a group")]
    UserAndGroup(Id),
    /// [`Mode::New`](super::Mode::New) on a database that is in use.
    #[error("the database already holds a policy; choose to merge the unload or to replace it")]
    NotNew,
    /// [`Mode::Replace`](super::Mode::Replace) with a file that seems to have lost its end.
    #[error("{0}")]
    CutShort(Box<CutShort>),
    /// What the database has stored about the last file cannot be read.
    #[error("the database's record of its last import or sync is from a newer release of safd")]
    UnknownSyncFormat,
}

pub(super) type Result<T> = std::result::Result<T, ImportError>;
