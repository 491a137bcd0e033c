//! The journal's directory, and what all its files have in common.

use std::fs::{self, DirBuilder, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;

use crate::Error;
use crate::error::At;

const SIGNATURE: &[u8; 6] = b"SAFSMF";
const VERSION: u16 = 1;
pub(super) const PREAMBLE_BYTES: usize = 8;
/// How much [`seal`] adds.
pub(super) const SEAL_BYTES: usize = PREAMBLE_BYTES + 4;

/// The signature and the version, with which every file and every staged batch starts.
pub(super) fn preamble() -> Vec<u8> {
    [SIGNATURE.as_slice(), &VERSION.to_be_bytes()].concat()
}

/// What follows the preamble of `bytes`, which errors call `what`.
pub(super) fn after_preamble(bytes: &[u8], what: impl ToString) -> Result<&[u8], Error> {
    let split = bytes.strip_prefix(SIGNATURE).and_then(<[u8]>::split_first_chunk);
    match split.map(|(&version, rest)| (u16::from_be_bytes(version), rest)) {
        Some((VERSION, rest)) => Ok(rest),
        Some((found, _)) if found > VERSION => Err(Error::Newer { what: what.to_string(), found }),
        _ => Err(Error::Unreadable(what.to_string())),
    }
}

/// `fields` between the preamble and a CRC-32 of both, for a file that is written without a sync.
pub(super) fn seal(fields: &[u8]) -> Vec<u8> {
    let mut bytes = [&preamble(), fields].concat();
    bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
    bytes
}

/// The fields that [`seal`] was given, or `None` if `bytes` are damaged.
pub(super) fn unseal<'a>(bytes: &'a [u8], path: &Path) -> Result<Option<&'a [u8]>, Error> {
    match bytes.split_last_chunk() {
        Some((checked, &checksum))
            if checked.starts_with(SIGNATURE)
                && crc32fast::hash(checked).to_be_bytes() == checksum =>
        {
            after_preamble(checked, path.display()).map(Some)
        }
        _ => Ok(None),
    }
}

/// Creates `directory` if need be, and keeps other writers out while the result lives.
pub(super) fn claim(directory: &Path) -> Result<File, Error> {
    DirBuilder::new().recursive(true).mode(0o700).create(directory).at(directory)?;
    sync_parent(directory)?;
    let path = directory.join("lock");
    let file = create(&path)?;
    match file.try_lock() {
        // A process that was killed may have named a segment without syncing the directory.
        Ok(()) => sync_parent(&path).map(|()| file),
        Err(TryLockError::WouldBlock) => Err(Error::Locked(directory.to_owned())),
        Err(TryLockError::Error(error)) => Err(error).at(&path),
    }
}

/// Makes `bytes` the contents of `path`, durably and all at once.
pub(super) fn replace(path: &Path, bytes: &[u8]) -> Result<File, Error> {
    let draft = path.with_added_extension("new");
    let mut file = create(&draft)?;
    file.write_all(bytes).and_then(|()| file.sync_all()).at(&draft)?;
    fs::rename(&draft, path).at(path)?;
    sync_parent(path)?;
    Ok(file)
}

/// Opens or creates `path` for writing, and keeps at most its first `length` bytes.
pub(super) fn open_in_place(path: &Path, length: u64) -> Result<File, Error> {
    let file =
        File::options().write(true).create(true).truncate(false).mode(0o600).open(path).at(path)?;
    if file.metadata().at(path)?.len() > length {
        file.set_len(length).at(path)?;
    }
    Ok(file)
}

/// The contents of `path`, if it is there.
pub(super) fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        read => read.map(Some).at(path),
    }
}

/// Removes `path`, if it is there.
pub(super) fn remove(path: &Path) -> Result<(), Error> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removed => removed.at(path),
    }
}

/// The names, less their extension, of the files in `directory` that have `extension`.
pub(super) fn stems(directory: &Path, extension: &str) -> Result<Vec<String>, Error> {
    let mut stems = Vec::new();
    for entry in fs::read_dir(directory).at(directory)? {
        let name = entry.at(directory)?.file_name();
        let stem = name.to_str().and_then(|name| name.strip_suffix(extension)?.strip_suffix('.'));
        stems.extend(stem.map(String::from));
    }
    Ok(stems)
}

/// Stores a file that holds one sequence number.
pub(super) fn write_number(path: &Path, number: u64) -> Result<(), Error> {
    replace(path, &[preamble(), checked(number.to_be_bytes())].concat()).map(drop)
}

/// Reads what [`write_number`] stored, if the file exists.
pub(super) fn read_number(path: &Path) -> Result<Option<u64>, Error> {
    let Some(bytes) = read(path)? else { return Ok(None) };
    let rest = after_preamble(&bytes, path.display())?;
    match rest.first_chunk() {
        Some(&number) if checked(number) == rest => Ok(Some(u64::from_be_bytes(number))),
        _ => Err(Error::Unreadable(path.display().to_string())),
    }
}

fn checked(number: [u8; 8]) -> Vec<u8> {
    [number.as_slice(), &crc32fast::hash(&number).to_be_bytes()].concat()
}

fn create(path: &Path) -> Result<File, Error> {
    File::options().write(true).create(true).truncate(true).mode(0o600).open(path).at(path)
}

/// A new name is durable only once its directory is synced.
fn sync_parent(path: &Path) -> Result<(), Error> {
    let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    let parent = parent.unwrap_or(Path::new("."));
    File::open(parent).and_then(|directory| directory.sync_all()).at(parent)
}
