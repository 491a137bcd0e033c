//! A consumer's place in the journal, kept across restarts.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Shared, files};
use crate::Error;

const EXTENSION: &str = "cursor";

/// The first event that a named consumer still needs.
///
/// Retention keeps that event and all after it, whether or not the cursor is open, until
/// [`Journal::remove_cursor`](super::Journal::remove_cursor) or until the journal passes
/// [`Config::hard_max_bytes`](super::Config::hard_max_bytes).
#[derive(Clone, Debug)]
pub struct Cursor {
    shared: Arc<Shared>,
    name: String,
}

impl Cursor {
    pub(super) fn open(shared: Arc<Shared>, name: &str) -> Result<Self, Error> {
        let cursor = Self { shared, name: name.into() };
        let retention = &cursor.shared.retention;
        let paused = retention.pause();
        if !retention.holds().contains_key(name) {
            cursor.store(retention.first())?;
        }
        drop(paused);
        Ok(cursor)
    }

    /// The sequence number to read from.
    pub fn position(&self) -> u64 {
        let retention = &self.shared.retention;
        retention.holds().get(&self.name).copied().unwrap_or_else(|| retention.first())
    }

    /// Records that the consumer has every event before `next`. Blocks until that is durable.
    pub fn store(&self, next: u64) -> Result<(), Error> {
        files::write_number(&path(&self.shared.directory, &self.name)?, next)?;
        self.shared.retention.holds().insert(self.name.clone(), next);
        Ok(())
    }
}

pub(super) fn remove(shared: &Shared, name: &str) -> Result<(), Error> {
    files::remove(&path(&shared.directory, name)?)?;
    shared.retention.holds().remove(name);
    Ok(())
}

pub(super) fn load_all(directory: &Path) -> Result<BTreeMap<String, u64>, Error> {
    let mut positions = BTreeMap::new();
    for name in files::stems(directory, EXTENSION)? {
        let position = files::read_number(&path(directory, &name)?)?;
        positions.extend(position.map(|position| (name, position)));
    }
    Ok(positions)
}

fn path(directory: &Path, name: &str) -> Result<PathBuf, Error> {
    let plain = name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    if !plain || !(1..=64).contains(&name.len()) {
        return Err(Error::CursorName(name.into()));
    }
    Ok(directory.join(name).with_extension(EXTENSION))
}
