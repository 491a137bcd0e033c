//! Removing the oldest segments.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use super::{Config, cursor, files, lock, segment, time_index};
use crate::Error;
use crate::error::At;

/// Holds the number before which events were removed on purpose. Without it, `verify` could not
/// tell retention from the theft of the oldest segment.
const MARKER: &str = "expired";

/// The oldest sequence number that retention has not removed.
pub(super) fn expired_before(directory: &Path) -> Result<u64, Error> {
    Ok(files::read_number(&directory.join(MARKER))?.unwrap_or(1).max(1))
}

/// What the size limits have removed sooner than wanted, since the journal was opened.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Removals {
    /// Events that were younger than [`Config::expected_age`].
    pub early: Removed,
    /// Events that a cursor still held, which [`Config::hard_max_bytes`] removed.
    pub unsent: Removed,
}

/// A count of removed events.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Removed {
    /// How many there were.
    pub events: u64,
    /// When the last of them was removed.
    pub last: Option<Instant>,
}

impl Removed {
    fn add(&mut self, events: u64) {
        *self = Self { events: self.events + events, last: Some(Instant::now()) };
    }
}

#[derive(Debug)]
pub(super) struct Retention {
    first: AtomicU64,
    bytes: AtomicU64,
    /// For each cursor, the first event that its consumer still needs.
    holds: Mutex<BTreeMap<String, u64>>,
    removing: RwLock<()>,
    removals: Mutex<Removals>,
}

impl Retention {
    pub(super) fn load(directory: &Path) -> Result<Self, Error> {
        Ok(Self {
            first: expired_before(directory)?.into(),
            bytes: AtomicU64::default(),
            holds: cursor::load_all(directory)?.into(),
            removing: RwLock::default(),
            removals: Mutex::default(),
        })
    }

    /// Removes the segments that are too old or too many, but never the newest, nor, below the
    /// hard limit, one that a cursor still needs.
    pub(super) fn apply(&self, directory: &Path, config: &Config) -> Result<(), Error> {
        let firsts = segment::list(directory)?;
        let paths = firsts.iter().map(|&first| segment::path(directory, first));
        let segments = paths.map(|path| Ok((fs::metadata(&path).at(&path)?, path)));
        let segments = segments.collect::<Result<Vec<_>, Error>>()?;
        self.bytes.store(segments.iter().map(|(metadata, _)| metadata.len()).sum(), Relaxed);

        let Ok(_removing) = self.removing.try_write() else { return Ok(()) };
        let floor = self.holds().values().copied().min();
        let ends = firsts.iter().skip(1);
        for (((metadata, path), &first), &end) in segments.iter().zip(&firsts).zip(ends) {
            let age = metadata.modified().at(path)?.elapsed().unwrap_or_default();
            let exceeds = |limit: Option<u64>| limit.is_some_and(|max| self.bytes() > max);
            let too_old = config.max_age.is_some_and(|max| age > max);
            let is_held = floor.is_some_and(|floor| end > floor);
            let is_due = too_old || exceeds(config.max_bytes);
            if !(exceeds(config.hard_max_bytes) || is_due && !is_held) {
                break;
            }
            if end > self.first() {
                files::write_number(&directory.join(MARKER), end)?;
                self.first.store(end, Relaxed);
            }
            files::remove(&time_index::path(directory, first))?;
            files::remove(path)?;
            self.bytes.fetch_sub(metadata.len(), Relaxed);
            let is_early = !too_old && config.expected_age.is_some_and(|wanted| age < wanted);
            self.report(first..end, floor, is_early.then_some(age));
        }
        Ok(())
    }

    /// Logs and counts the removal of `events`. `floor` is the lowest cursor, and `early` is their
    /// age if that is less than expected. Events that every cursor has passed are kept elsewhere.
    fn report(&self, events: Range<u64>, floor: Option<u64>, early: Option<Duration>) {
        let (first, last) = (events.start, events.end - 1);
        match (floor, early) {
            (Some(floor), _) if floor <= last => {
                let first = first.max(floor);
                lock(&self.removals).unsent.add(events.end - first);
                tracing::error!(
                    first,
                    last,
                    "the hard size limit removed audit events that were not yet exported"
                );
            }
            (None, Some(age)) => {
                lock(&self.removals).early.add(events.end - first);
                let age_seconds = age.as_secs();
                tracing::warn!(
                    first,
                    last,
                    age_seconds,
                    "the size limit removed recent audit events"
                );
            }
            _ => tracing::info!(first, last, "retention removed a segment of the audit journal"),
        }
    }

    pub(super) fn removals(&self) -> Removals {
        *lock(&self.removals)
    }

    /// Nothing is removed while the result lives.
    pub(super) fn pause(&self) -> RwLockReadGuard<'_, ()> {
        self.removing.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn holds(&self) -> MutexGuard<'_, BTreeMap<String, u64>> {
        lock(&self.holds)
    }

    pub(super) fn first(&self) -> u64 {
        self.first.load(Relaxed)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.bytes.load(Relaxed)
    }

    pub(super) fn grew(&self, bytes: u64) {
        self.bytes.fetch_add(bytes, Relaxed);
    }
}
