//! What can go wrong with a journal.

use std::io;
use std::path::{Path, PathBuf};

/// A failure to write or read the journal.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file operation failed.
    #[error("{}: {source}", path.display())]
    Io {
        /// The file or directory.
        path: PathBuf,
        /// What the operating system said.
        source: io::Error,
    },
    /// Another journal has the directory open.
    #[error("the audit journal in {} is in use by another process", .0.display())]
    Locked(PathBuf),
    /// The last write failed, for this cause. The journal keeps trying.
    #[error("the audit journal cannot be written: {0}")]
    Unwritable(String),
    /// The journal was closed.
    #[error("the audit journal is closed")]
    Closed,
    /// Retention has removed the event that a reader asked for.
    #[error("audit event {wanted} has expired; the oldest that is kept is {first}")]
    Expired {
        /// The sequence number asked for.
        wanted: u64,
        /// The oldest one that can be read.
        first: u64,
    },
    /// A reader asked for a number that this journal has not reached.
    #[error("audit event {wanted} lies beyond the end of this journal; its next event is {next}")]
    Ahead {
        /// The sequence number asked for.
        wanted: u64,
        /// The number that the next event will get.
        next: u64,
    },
    /// Some events are missing from the files or fail their checksum.
    #[error("audit events {first} to {last} are missing or damaged")]
    Damaged {
        /// The first that cannot be read.
        first: u64,
        /// The last that cannot be read.
        last: u64,
    },
    /// A file, or a staged batch, is not what it should be.
    #[error("{0} is damaged, or is not part of an audit journal")]
    Unreadable(String),
    /// A later release wrote this.
    #[error("{what} has format version {found}, which only a newer safd reads")]
    Newer {
        /// The file, or the staged batch.
        what: String,
        /// Its version.
        found: u16,
    },
    /// The caller no longer wanted the result.
    #[error("the check of the audit journal was cancelled")]
    Cancelled,
    /// A cursor's name is also its file's.
    #[error("{0:?} cannot name a cursor: use 1 to 64 letters, digits and hyphens")]
    CursorName(String),
    /// A text is not a [`Head`](crate::Head).
    #[error(
        "{0:?} is not a chain head: write a sequence number, a colon and 64 hexadecimal digits"
    )]
    HeadSyntax(String),
}

/// Names the file that an I/O error is about.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T, Error>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T, Error> {
        self.map_err(|source| Error::Io { path: path.to_owned(), source })
    }
}
