//! The file `head`, which records how far the journal has been written.
//!
//! A segment that was cut off between two blocks looks whole, so only this file can tell. It is
//! overwritten after each block is synced, and is itself synced only at a clean stop. A power cut
//! can therefore leave it out of date or unreadable, but never ahead of the segments.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::files;
use crate::error::At;
use crate::{Error, Head};

const NAME: &str = "head";

/// A head that the journal in `directory` is known to have reached.
pub(super) fn read(directory: &Path) -> Result<Option<Head>, Error> {
    let path = directory.join(NAME);
    let bytes = files::read(&path)?.unwrap_or_default();
    Ok(files::unseal(&bytes, &path)?.and_then(|fields| {
        let (&sequence, hash) = fields.split_first_chunk()?;
        Some(Head { sequence: u64::from_be_bytes(sequence), hash: hash.try_into().ok()? })
    }))
}

/// Writes the file. The events are durable without it, so a failure is only logged.
#[derive(Debug)]
pub(super) struct HeadFile {
    path: PathBuf,
    file: Option<File>,
    failing: bool,
}

impl HeadFile {
    pub(super) fn new(directory: &Path) -> Self {
        Self { path: directory.join(NAME), file: None, failing: false }
    }

    /// Records `head`, which must be durable.
    pub(super) fn record(&mut self, head: Head) {
        let written = self.write(head);
        if let (Err(error), false) = (&written, self.failing) {
            tracing::warn!(%error, "could not record where the audit journal ends");
        }
        self.failing = written.is_err();
    }

    pub(super) fn sync(&self) {
        if let Some(Err(error)) = self.file.as_ref().map(|file| file.sync_all().at(&self.path)) {
            tracing::warn!(%error, "could not record where the audit journal ends");
        }
    }

    fn write(&mut self, head: Head) -> Result<(), Error> {
        let bytes = files::seal(&[head.sequence.to_be_bytes().as_slice(), &head.hash].concat());
        let file = match self.file.take() {
            Some(file) => file,
            None => files::open_in_place(&self.path, bytes.len() as u64)?,
        };
        self.file.insert(file).write_all_at(&bytes, 0).at(&self.path)
    }
}
