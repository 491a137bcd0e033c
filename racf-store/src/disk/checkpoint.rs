//! A checkpoint: every record in a sled database, as chunks and a manifest that describes them.
//!
//! sled takes fifteen seconds to read a million small keys, which is why a record has no key of its
//! own. A database of format 1 has the same keys, with changes among its chunks.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use racf_core::{Loader, Snapshot};
use serde::{Deserialize, Serialize};

use super::{SCRATCH, State, folder, is_sled_file};
use crate::chunk::{self, Digest};
use crate::{Error, Position, Role};

/// Both sort after every chunk.
const MANIFEST: &[u8] = b"manifest";
const EVENTS: &[u8] = b"events";

/// sled rewrites some sixteen neighbouring values at a time, so chunks are kept small.
const CHUNK_BYTES: usize = 4096;
/// Keys are written and read once, in order, so a small cache is enough.
const CACHE_BYTES: u64 = 1 << 20;
/// How long sled's threads may take to finish after it is closed.
const CLOSE_LIMIT: Duration = Duration::from_secs(60);

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    writes: u64,
    node: u64,
    role: Role,
    position: Position,
    records: usize,
    /// The keys of the chunks that count.
    chunks: Range<u64>,
    #[serde(with = "serde_bytes")]
    digest: Digest,
    /// The size of those chunks.
    #[serde(alias = "weight")]
    bytes: u64,
    /// Only format 1 has this field.
    #[serde(default, rename = "fresh_weight", skip_serializing)]
    _fresh_weight: u64,
}

/// What the log needs to know of the checkpoint that it follows.
pub(super) struct Checkpoint {
    pub(super) digest: Digest,
    pub(super) bytes: u64,
}

/// Makes a sled database at `path`, and closes and syncs it.
pub(super) fn write(path: &Path, state: &State, snapshot: &Snapshot) -> Result<Checkpoint, Error> {
    let failed = |error| Error::io("write", path)(io_error(error));
    folder::create_private(path)?;
    let db = open(path).map_err(failed)?;
    // A descriptor hears of a failed write-back only if it was open at the time.
    let file = File::open(path.join("db")).map_err(Error::io("open", path))?;
    let (mut count, mut digest, mut bytes) = (0u64, Digest::default(), 0);
    for chunk in chunk::pack(chunk::whole(snapshot), CHUNK_BYTES) {
        let chunk = chunk?;
        digest = chunk::chain(&digest, &chunk);
        bytes += chunk.len() as u64;
        db.insert(count.to_be_bytes(), chunk).map_err(failed)?;
        count += 1;
    }
    let State { writes, node, position, records, .. } = *state;
    let (role, chunks, _fresh_weight) = (state.role.clone(), 0..count, 0);
    let manifest =
        Manifest { writes, node, role, position, records, chunks, digest, bytes, _fresh_weight };
    // The manifest goes last, so that sled cannot lose the events and still have the manifest.
    db.insert(EVENTS, state.events.as_slice()).map_err(failed)?;
    db.insert(MANIFEST, chunk::encode(&manifest)?).map_err(failed)?;
    db.flush().map_err(failed)?;
    // sled panics if the sync that it makes as it closes fails. The sync below says why.
    let closed = catch_unwind(AssertUnwindSafe(|| drop(db)));
    let synced = wait_until_closed(&file).and_then(|()| file.sync_all());
    synced.and_then(|()| sync_all_in(path)).map_err(Error::io("sync", path))?;
    closed.map_err(|_| Error::Internal("sled panicked".into()))?;
    Ok(Checkpoint { digest, bytes })
}

/// Gives `loader` the chunks of the sled database at `path`, in the database folder `dir`. The result
/// is `None` if it has no manifest.
///
/// sled writes as it opens, and erases whatever follows a place that it cannot read. So it is given a
/// copy, and neither a power cut nor a read error during a start can harm the original.
pub(super) fn read(
    path: &Path,
    dir: &Path,
    loader: &mut Loader,
) -> Result<Option<(State, Checkpoint)>, Error> {
    let scratch = dir.join(SCRATCH);
    folder::remove(&scratch)?;
    let read = copy(path, &scratch).and_then(|()| {
        // sled asserts what it expects of its files.
        let read = catch_unwind(AssertUnwindSafe(|| read_copy(&scratch, dir, loader)));
        read.unwrap_or_else(|_| Err(Error::damaged(dir, "sled cannot make sense of its files")))
    });
    let removed = folder::remove(&scratch);
    read.and_then(|read| removed.map(|()| read))
}

fn read_copy(
    path: &Path,
    dir: &Path,
    loader: &mut Loader,
) -> Result<Option<(State, Checkpoint)>, Error> {
    let unreadable = |error| unreadable(dir, error);
    let db = open(path).map_err(unreadable)?;
    let Some(manifest) = db.get(MANIFEST).map_err(unreadable)? else { return Ok(None) };
    let Manifest { writes, node, role, position, records, chunks, digest, bytes, .. } =
        rmp_serde::from_slice(&manifest).map_err(|cause| Error::damaged(dir, cause))?;
    let (keys, mut found) = (chunks.start.to_be_bytes()..chunks.end.to_be_bytes(), [0; _]);
    for (number, chunk) in chunks.zip(db.range(keys).values()) {
        let chunk = chunk.map_err(unreadable)?;
        found = chunk::chain(&found, &chunk);
        let changes = chunk::unpack(&chunk).map_err(|cause| {
            Error::damaged(dir, format!("a record in chunk {number} does not decode ({cause})"))
        })?;
        changes.into_iter().for_each(|change| loader.apply(change));
    }
    if found != digest {
        return Err(Error::damaged(dir, "the records in sled are not those that were written"));
    }
    let events = db.get(EVENTS).map_err(unreadable)?.map(|it| it.to_vec()).unwrap_or_default();
    let state = State { writes, node, role, position, records, events };
    Ok(Some((state, Checkpoint { digest, bytes })))
}

fn open(path: &Path) -> sled::Result<sled::Db> {
    sled::Config::new().path(path).cache_capacity(CACHE_BYTES).flush_every_ms(None).open()
}

/// Copies sled's files. A crash can leave format 1 with two that sled would refuse: a snapshot that it
/// had yet to rename, and the settings of a database that it had yet to make.
fn copy(from: &Path, to: &Path) -> Result<(), Error> {
    fs::create_dir(to).map_err(Error::io("create the folder", to))?;
    if !folder::exists(&from.join("db"))? {
        return Ok(());
    }
    let is_wanted = |name: &String| is_sled_file(name) && !name.ends_with(".generating");
    for name in folder::names(from)?.into_iter().filter(is_wanted) {
        let from = from.join(&name);
        copy_all(&from, &to.join(name)).map_err(Error::io("make a working copy of", &from))?;
    }
    Ok(())
}

fn copy_all(from: &Path, to: &Path) -> io::Result<()> {
    if !from.is_dir() {
        return io::copy(&mut File::open(from)?, &mut File::create(to)?).map(drop);
    }
    fs::create_dir(to)?;
    fs::read_dir(from)?.try_for_each(|entry| {
        let name = entry?.file_name();
        copy_all(&from.join(&name), &to.join(name))
    })
}

/// On Linux sled's `flush` does not fsync, and it never syncs its folders or its large values' files.
fn sync_all_in(path: &Path) -> io::Result<()> {
    if path.is_dir() {
        fs::read_dir(path)?.try_for_each(|entry| sync_all_in(&entry?.path()))?;
    }
    folder::sync(path)
}

/// sled's threads can go on for a moment after it is dropped. It holds its lock until the last is done.
fn wait_until_closed(file: &File) -> io::Result<()> {
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Ok(()) => return file.unlock(),
            Err(TryLockError::WouldBlock) if started.elapsed() < CLOSE_LIMIT => {
                thread::sleep(Duration::from_millis(1));
            }
            Err(error) => return Err(error.into()),
        }
    }
}

/// sled hands on an error from one of its threads as that error's debug text. This takes the operating
/// system's code from the text again.
fn io_error(error: sled::Error) -> io::Error {
    let sled::Error::Io(cause) = error else { return io::Error::other(error) };
    let text = cause.to_string();
    let code = text.split_once("Os { code: ").and_then(|(_, rest)| rest.split_once(','));
    code.and_then(|(code, _)| code.parse().ok()).map_or(cause, io::Error::from_raw_os_error)
}

/// Tells a file that cannot be reached, which a restore would not mend, from one that is damaged.
fn unreadable(dir: &Path, error: sled::Error) -> Error {
    use ErrorKind::{InvalidData, NotFound, UnexpectedEof};
    match &error {
        sled::Error::Io(cause)
            if ![InvalidData, NotFound, UnexpectedEof].contains(&cause.kind()) =>
        {
            Error::io("open the database in", dir)(io_error(error))
        }
        _ => Error::damaged(dir, format!("sled reports: {error}")),
    }
}
