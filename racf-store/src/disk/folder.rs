//! The data folder: who may use it, and how its database is replaced in one step.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use crate::Error;

const DATABASE: &str = "db";
/// A replacement that is being built.
const NEW: &str = "db.new";
/// The database while a replacement takes its name.
const OLD: &str = "db.old";

/// The unit in which the kernel writes files back, and so the most that a power cut spoils at once.
pub(super) const PAGE_BYTES: u64 = 4096;

/// A data folder that this process has to itself.
pub(crate) struct Folder {
    path: PathBuf,
    lock: File,
}

impl Folder {
    /// Locks the folder, making it first if need be.
    pub(crate) fn create(path: &Path) -> Result<Self, Error> {
        create_private(path)?;
        let folder = Self::lock(path)?;
        if !folder.has_database()? {
            sync_ancestors(path)?;
        }
        Ok(folder)
    }

    /// Locks a folder that must already hold a database.
    pub(crate) fn existing(path: &Path) -> Result<Self, Error> {
        if !exists(&path.join(DATABASE))? && !exists(&path.join(OLD))? {
            return Err(Error::NoDatabase(path.into()));
        }
        Self::lock(path)
    }

    fn lock(path: &Path) -> Result<Self, Error> {
        let name = path.join("db.lock");
        let lock = File::options().create(true).append(true).mode(0o600).open(&name);
        let lock = lock.map_err(Error::io("open", &name))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::InUse(path.into()),
            TryLockError::Error(cause) => Error::io("lock", &name)(cause),
        })?;
        let folder = Self { path: path.into(), lock };
        folder.tidy()?;
        Ok(folder)
    }

    /// Where the database is, or would be.
    pub(crate) fn database(&self) -> PathBuf {
        self.path.join(DATABASE)
    }

    pub(crate) fn has_database(&self) -> Result<bool, Error> {
        exists(&self.database())
    }

    /// Has `build` make a database elsewhere, then puts it in place. A crash at any point leaves
    /// either the old one or the new one.
    pub(crate) fn replace_database(
        &self,
        build: impl FnOnce(&Path) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let replaced = build(&self.path.join(NEW)).and_then(|()| {
            if self.has_database()? {
                self.rename(DATABASE, OLD)?;
            }
            self.rename(NEW, DATABASE)
        });
        replaced.and(self.tidy())
    }

    /// Undoes a replacement that was cut short, or clears up after one that was not.
    fn tidy(&self) -> Result<(), Error> {
        // A process that was killed may have renamed a folder without syncing.
        sync(&self.path).map_err(Error::io("sync", &self.path))?;
        if !self.has_database()? && exists(&self.path.join(OLD))? {
            self.rename(OLD, DATABASE)?;
        }
        [NEW, OLD].into_iter().try_for_each(|leftover| remove(&self.path.join(leftover)))
    }

    fn rename(&self, from: &str, to: &str) -> Result<(), Error> {
        let from = self.path.join(from);
        fs::rename(&from, self.path.join(to))
            .and_then(|()| sync(&self.path))
            .map_err(Error::io("rename", &from))
    }
}

/// Closing the file is not enough while a child process that is just starting shares it.
impl Drop for Folder {
    fn drop(&mut self) {
        drop(self.lock.unlock());
    }
}

/// Makes a folder that only its owner can enter, unless it is there already.
pub(super) fn create_private(path: &Path) -> Result<(), Error> {
    if path.is_dir() {
        return Ok(());
    }
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path)
        .and_then(|()| sync(&path.join("..")))
        .map_err(Error::io("create the folder", path))
}

/// Makes the way to `path` durable, since any folder on it may be new. One that this process may not
/// read, or whose file system cannot sync, was not made for the database.
fn sync_ancestors(path: &Path) -> Result<(), Error> {
    use ErrorKind::{InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported};
    let path = path.canonicalize().map_err(Error::io("look for", path))?;
    path.ancestors().skip(1).try_for_each(|ancestor| match sync(ancestor) {
        Err(error)
            if [InvalidInput, PermissionDenied, ReadOnlyFilesystem, Unsupported]
                .contains(&error.kind()) =>
        {
            Ok(())
        }
        synced => synced.map_err(Error::io("sync", ancestor)),
    })
}

pub(super) fn create_file(path: &Path) -> Result<File, Error> {
    let created = File::options().write(true).create_new(true).mode(0o600).open(path);
    created.map_err(Error::io("create", path))
}

/// Opens a file that the database in `dir` must have.
pub(super) fn open_file(path: &Path, dir: &Path) -> Result<File, Error> {
    File::options().read(true).write(true).open(path).map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => Error::damaged(dir, format!("{} is missing", path.display())),
        _ => Error::io("open", path)(cause),
    })
}

/// The names in a folder.
pub(super) fn names(path: &Path) -> Result<Vec<String>, Error> {
    let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
    let names = fs::read_dir(path).and_then(|entries| entries.map(|it| it.map(name)).collect());
    names.map_err(Error::io("read", path))
}

/// Removes a file, or a folder with all that it holds, if it is there.
pub(super) fn remove(path: &Path) -> Result<(), Error> {
    match if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) } {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.map_err(Error::io("remove", path)),
    }
}

/// Makes a file's content, or a folder's list of names, durable.
pub(super) fn sync(path: &Path) -> io::Result<()> {
    File::open(path)?.sync_all()
}

pub(super) fn exists(path: &Path) -> Result<bool, Error> {
    path.try_exists().map_err(Error::io("look for", path))
}
