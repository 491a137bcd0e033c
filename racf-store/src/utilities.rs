//! The utilities that work on a data folder while no daemon has it.

use std::fs;
use std::io::Read;
use std::path::Path;

use crate::consistency::{self, Report};
use crate::disk::{Content, Folder};
use crate::{Error, backup};

/// Reads every record and checks every cross-reference, as IRRUT200 does. A database that cannot be
/// read is an [`Error::Damaged`].
pub fn verify(dir: &Path) -> Result<Report, Error> {
    let folder = Folder::existing(dir)?;
    Ok(consistency::check(&Content::read(&folder.database())?.snapshot))
}

/// What [`restore`] does where there is a database already.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Existing {
    /// Leaves it alone and fails.
    Refuse,
    /// Discards it.
    Replace,
}

/// What a restored database holds.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Restored {
    /// The revision at which the backup was taken.
    pub revision: u64,
    /// How many records.
    pub records: usize,
}

/// Makes a backup the database of `dir`. The whole backup is checked before anything is replaced.
pub fn restore(dir: &Path, backup: impl Read, existing: Existing) -> Result<Restored, Error> {
    let folder = Folder::create(dir)?;
    if existing == Existing::Refuse && folder.has_database()? {
        return Err(Error::Exists(dir.into()));
    }
    let content = Content::new(backup::read(backup)?)?;
    folder.replace_database(|path| content.write_to(path))?;
    Ok(Restored { revision: content.snapshot.revision(), records: content.snapshot.record_count() })
}

/// The space that a database took before and after [`compact`].
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Compacted {
    /// Bytes before.
    pub before: u64,
    /// Bytes after.
    pub after: u64,
}

/// Copies the database into new files without its history, as IRRUT400 does.
pub fn compact(dir: &Path) -> Result<Compacted, Error> {
    let folder = Folder::existing(dir)?;
    let database = folder.database();
    let measure = || size(&database).map_err(Error::io("measure", &database));
    let before = measure()?;
    let content = Content::read(&database)?;
    folder.replace_database(|path| content.write_to(path))?;
    Ok(Compacted { before, after: measure()? })
}

fn size(path: &Path) -> std::io::Result<u64> {
    let metadata = fs::symlink_metadata(path)?;
    if !metadata.is_dir() {
        return Ok(metadata.len());
    }
    fs::read_dir(path)?.map(|entry| size(&entry?.path())).sum()
}
