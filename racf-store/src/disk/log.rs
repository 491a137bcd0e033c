//! The write-ahead log: the commits since the checkpoint.
//!
//! A commit is a run of blocks: its chunks, an empty block, and the [`State`] that they lead to. A
//! block is a 4-byte length, its bytes, and a digest of it, all blocks before it and the checkpoint.
//! Each commit starts on a new page, so a write never touches a page that holds an earlier one.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::State;
use super::folder::{self, PAGE_BYTES};
use crate::Error;
use crate::chunk::{self, Digest};
use crate::entry::{Entry, Replay};

pub(super) struct Log {
    file: File,
    path: PathBuf,
    /// Where the last whole commit ends.
    end: u64,
    /// Where the last commit ends that is known to have been synced, as the log is opened.
    synced_end: u64,
    digest: Digest,
}

/// A commit as it is read.
struct Commit {
    chunks: Vec<Vec<u8>>,
    state: Vec<u8>,
    digest: Digest,
}

impl Log {
    /// Starts the log that follows the checkpoint with `digest`.
    pub(super) fn create(path: &Path, digest: Digest) -> Result<Self, Error> {
        let file = folder::create_file(path)?;
        file.sync_all().map_err(Error::io("sync", path))?;
        Ok(Self { file, path: path.into(), end: 0, synced_end: 0, digest })
    }

    /// Opens the log of the database in `dir`. Call [`Self::replay`] next.
    pub(super) fn open(path: &Path, dir: &Path, digest: Digest) -> Result<Self, Error> {
        let file = folder::open_file(path, dir)?;
        Ok(Self { file, path: path.into(), end: 0, synced_end: 0, digest })
    }

    pub(super) fn bytes(&self) -> u64 {
        self.end
    }

    pub(super) fn file(&self) -> &File {
        &self.file
    }

    /// Applies each whole commit to `state` and `replay`, up to the first that is not whole. The
    /// writes up to number `synced` are known to have been synced.
    pub(super) fn replay(
        &mut self,
        dir: &Path,
        synced: u64,
        state: &mut State,
        replay: &mut Replay,
    ) -> Result<(), Error> {
        let mut reader = BufReader::with_capacity(chunk::LARGE, &self.file);
        let unreadable = |cause| Error::io("read", &self.path)(cause);
        while let Some(commit) = read_commit(&mut reader, self.digest).map_err(unreadable)? {
            let undecodable = |cause| {
                let place = format!("the commit at byte {} of its log", self.end);
                Error::damaged(dir, format!("{place} does not decode ({cause})"))
            };
            for chunk in commit.chunks {
                let changes = chunk::unpack(&chunk).map_err(undecodable)?;
                let applied = changes.into_iter().try_for_each(|change| replay.apply(change));
                applied.map_err(|cause| Error::damaged(dir, cause))?;
            }
            *state = rmp_serde::from_slice(&commit.state).map_err(undecodable)?;
            (self.end, self.digest) =
                (reader.stream_position().map_err(unreadable)?, commit.digest);
            if state.writes <= synced {
                self.synced_end = self.end;
            }
            let padding = self.end.next_multiple_of(PAGE_BYTES) - self.end;
            reader.seek_relative(padding.cast_signed()).map_err(unreadable)?;
        }
        Ok(())
    }

    /// Makes the file durable as it was replayed, without any commit that was cut short.
    ///
    /// A whole commit whose sync may have failed is written again. Linux marks pages clean when a sync
    /// fails, so they can be readable and still not be on the disk.
    pub(super) fn recover(&mut self) -> Result<(), Error> {
        let recover = || {
            let start = self.synced_end.next_multiple_of(PAGE_BYTES);
            for offset in (start..self.end).step_by(chunk::LARGE) {
                let mut bytes = vec![0; (self.end - offset).min(chunk::LARGE as u64) as usize];
                self.file.read_exact_at(&mut bytes, offset)?;
                self.file.write_all_at(&bytes, offset)?;
            }
            self.file.set_len(self.end)?;
            self.file.sync_all()
        };
        recover().map_err(Error::io("write", &self.path))
    }

    /// Writes and syncs one commit.
    pub(super) fn append<'a>(
        &mut self,
        changes: impl IntoIterator<Item = &'a Entry>,
        state: &State,
    ) -> Result<(), Error> {
        let failed = |cause| Error::io("write", &self.path)(cause);
        let blocks = chunk::pack(changes, chunk::LARGE);
        let mut blocks = blocks.chain([Ok(Vec::new()), chunk::encode(state)]).peekable();
        let (mut offset, mut digest) = (self.end.next_multiple_of(PAGE_BYTES), self.digest);
        let mut buffer = Vec::new();
        while let Some(block) = blocks.next().transpose()? {
            let length = u32::try_from(block.len()).map_err(io::Error::other).map_err(failed)?;
            digest = chunk::chain(&digest, &block);
            buffer.extend(length.to_be_bytes());
            buffer.extend(block);
            buffer.extend(digest);
            if buffer.len() >= chunk::LARGE || blocks.peek().is_none() {
                self.file.write_all_at(&buffer, offset).map_err(failed)?;
                offset += buffer.len() as u64;
                buffer.clear();
            }
        }
        self.file.sync_data().map_err(failed)?;
        (self.end, self.digest) = (offset, digest);
        Ok(())
    }
}

/// `None` if the commit is cut short or fails a checksum.
fn read_commit(reader: &mut impl Read, mut digest: Digest) -> io::Result<Option<Commit>> {
    let mut chunks = Vec::new();
    while let Some(block) = read_block(reader, &mut digest)? {
        if block.is_empty() {
            let state = read_block(reader, &mut digest)?;
            return Ok(state.map(|state| Commit { chunks, state, digest }));
        }
        chunks.push(block);
    }
    Ok(None)
}

fn read_block(reader: &mut impl Read, digest: &mut Digest) -> io::Result<Option<Vec<u8>>> {
    // Memory follows what is really there, not what a damaged length claims.
    let mut read = |most: u64| {
        let mut bytes = Vec::new();
        reader.by_ref().take(most).read_to_end(&mut bytes).map(|_| bytes)
    };
    let Ok(length) = read(4)?.try_into().map(u32::from_be_bytes) else { return Ok(None) };
    let block = read(length.into())?;
    *digest = chunk::chain(digest, &block);
    Ok((read(digest.len() as u64)? == *digest).then_some(block))
}
