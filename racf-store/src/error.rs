//! Why the store could not do something.

use std::io;
use std::path::{Path, PathBuf};

use crate::AuditSinkError;

/// A failure of the store. Unless it says otherwise, nothing was changed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Another process has the data folder.
    #[error("{} is in use by another safd; stop that one, or choose another --data folder", .0.display())]
    InUse(PathBuf),
    /// A utility was pointed at a folder without a database.
    #[error("there is no database in {}", .0.display())]
    NoDatabase(PathBuf),
    /// A restore would overwrite a database.
    #[error("{} already holds a database; add --replace to overwrite it", .0.display())]
    Exists(PathBuf),
    /// A later release wrote the data.
    #[error("{what} has format {found}, but this safd reads formats up to {known}; upgrade safd")]
    NewerFormat {
        /// Which data.
        what: &'static str,
        /// The version that it carries.
        found: u32,
        /// The newest version that this release reads.
        known: u32,
    },
    /// The database is not as it was written.
    #[error("the database in {} is damaged: {cause}; put a backup in its place with `safd db restore --replace`", .path.display())]
    Damaged {
        /// Its folder.
        path: PathBuf,
        /// What is wrong.
        cause: String,
    },
    /// The file is not a whole backup.
    #[error("the backup cannot be used: {0}")]
    BadBackup(String),
    /// The operating system refused.
    #[error("cannot {action}: {cause}")]
    Io {
        /// What was tried, and on which file.
        action: String,
        /// Its answer.
        cause: io::Error,
    },
    /// A write failed. The change that met the failure may or may not be there after a restart.
    #[error("the database takes no changes until safd is restarted, because a write failed: {0}")]
    WriteFailed(String),
    /// The change could not have been audited.
    #[error("nothing was changed, because the audit journal cannot be written: {0}")]
    Unwitnessed(AuditSinkError),
    /// The data folder was last used in another way.
    #[error("{} {}", .0.display(), .1)]
    OtherRole(PathBuf, &'static str),
    /// A follower was asked for what only its upstream can do.
    #[error("this server is a follower, and {0}")]
    Follower(&'static str),
    /// The address of a cluster is wrong.
    #[error("the --cluster URL cannot be used: {0}")]
    BadClusterUrl(String),
    /// The cluster's PostgreSQL does not answer, or refuses.
    #[error("the cluster's PostgreSQL cannot be used: {0}")]
    Unavailable(String),
    /// PostgreSQL was lost during the commit itself. If the change was made, it will appear.
    #[error("PostgreSQL did not confirm the change, which may or may not have been made: {0}")]
    Unconfirmed(String),
    /// PostgreSQL has the change, and then this server's own disk failed.
    #[error("the cluster has the change, but this server could not store its copy: {0}")]
    NotCopied(Box<Error>),
    /// Joining would discard this folder's database.
    #[error(
        "the cluster already has a database, and this data folder holds another; use a new folder"
    )]
    ClusterOccupied,
    /// The cluster's tables were emptied.
    #[error(
        "the cluster's database is gone from PostgreSQL; restore it there, or move a backup in"
    )]
    ClusterEmpty,
    /// A cluster's log or a feed does not hold together.
    #[error("the source of this copy is damaged, or from a later safd: {0}")]
    BadSource(String),
    /// A fault in safd itself.
    #[error("nothing was changed, because of an internal error: {0}")]
    Internal(String),
    /// The store was closed.
    #[error("the database is closed")]
    Closed,
}

impl Error {
    /// For `map_err`: says what could not be done to `path`.
    pub(crate) fn io(verb: &str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action: format!("{verb} {}", path.display()), cause }
    }

    pub(crate) fn damaged(path: &Path, cause: impl ToString) -> Self {
        Self::Damaged { path: path.into(), cause: cause.to_string() }
    }

    pub(crate) fn undecodable(cause: rmp_serde::decode::Error) -> Self {
        Self::BadSource(format!("a record does not decode ({cause})"))
    }

    pub(crate) fn check_format(what: &'static str, found: u32, known: u32) -> Result<(), Self> {
        if found > known { Err(Self::NewerFormat { what, found, known }) } else { Ok(()) }
    }
}
