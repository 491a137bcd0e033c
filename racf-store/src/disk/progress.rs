//! The file `progress`, which records each write after the log has it.
//!
//! A log that has lost its end looks like one whose last write was cut short. Opening it could bring
//! back a permission that was revoked. This file tells the two apart.
//!
//! It has two slots, each in a page of its own, and they are written in turn. A power cut can spoil
//! only the one that was being written.

use std::fs::File;
use std::io::Read;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::State;
use super::folder::{self, PAGE_BYTES};
use crate::Error;

/// How far the database has got.
#[derive(Clone, Copy, Default)]
pub(super) struct Progress {
    pub(super) writes: u64,
    pub(super) revision: u64,
    /// When a copy last knew that it was up to date, in milliseconds since 1970.
    pub(super) current_at: u64,
}

impl Progress {
    pub(super) fn of(state: &State, current_at: u64) -> Self {
        Self { writes: state.writes, revision: state.position.revision, current_at }
    }
}

pub(super) struct ProgressFile {
    file: File,
    path: PathBuf,
    /// Counts the writes of this file. It chooses the slot, and tells which slot is newer.
    serial: u64,
}

impl ProgressFile {
    pub(super) fn create(path: &Path, progress: Progress) -> Result<Self, Error> {
        let mut created = Self { file: folder::create_file(path)?, path: path.into(), serial: 0 };
        created.write(progress)?;
        Ok(created)
    }

    /// Opens the file of the database in `dir`, and reads its newest sound slot.
    pub(super) fn open(path: &Path, dir: &Path) -> Result<(Self, Progress), Error> {
        let (file, mut bytes) = (folder::open_file(path, dir)?, Vec::new());
        (&file).take(2 * PAGE_BYTES).read_to_end(&mut bytes).map_err(Error::io("read", path))?;
        let slots = bytes.chunks(PAGE_BYTES as usize).filter_map(decode);
        let (serial, progress) = slots
            .max_by_key(|&(serial, _)| serial)
            .ok_or_else(|| Error::damaged(dir, "its file `progress` fails its checksum"))?;
        Ok((Self { file, path: path.into(), serial: serial + 1 }, progress))
    }

    /// Records where a start found the database. A process that was killed may have left the newest
    /// slot unsynced, and it must be durable before the other one is overwritten.
    pub(super) fn recover(&mut self, progress: Progress) -> Result<(), Error> {
        self.file.sync_data().map_err(Error::io("sync", &self.path))?;
        self.write(progress)
    }

    pub(super) fn write(&mut self, progress: Progress) -> Result<(), Error> {
        let numbers = [self.serial, progress.writes, progress.revision, progress.current_at];
        let mut bytes = numbers.map(u64::to_be_bytes).as_flattened().to_vec();
        bytes.extend(blake3::hash(&bytes).as_bytes());
        let written = self.file.write_all_at(&bytes, self.serial % 2 * PAGE_BYTES);
        written.and_then(|()| self.file.sync_data()).map_err(Error::io("write", &self.path))?;
        self.serial += 1;
        Ok(())
    }
}

fn decode(slot: &[u8]) -> Option<(u64, Progress)> {
    let (numbers, rest) = slot.split_first_chunk::<32>()?;
    let (&[serial, writes, revision, current_at], _) = numbers.as_chunks() else { return None };
    let [serial, writes, revision, current_at] =
        [serial, writes, revision, current_at].map(u64::from_be_bytes);
    let is_sound = blake3::hash(numbers) == *rest.first_chunk::<32>()?;
    is_sound.then_some((serial, Progress { writes, revision, current_at }))
}
