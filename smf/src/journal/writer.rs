//! The one thread that writes segments.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::Shared;
use super::head_file::HeadFile;
use super::queue::{Load, Work};
use super::segment::Active;
use crate::Error;

/// How soon a failed write is tried again.
const RETRY: Duration = Duration::from_millis(200);
/// How often retention runs, besides after each rotation.
const TIDY: Duration = Duration::from_secs(60);

pub(super) struct Writer {
    shared: Arc<Shared>,
    active: Active,
    head_file: HeadFile,
    /// When this process first saw events in the active segment.
    filling_since: Option<Instant>,
    /// A failed write may have left part of a block, which only the same write may cover.
    torn: bool,
    tidied: Instant,
}

impl Writer {
    pub(super) fn new(shared: Arc<Shared>, active: Active) -> Self {
        let filling_since = active.has_events().then(Instant::now);
        let mut head_file = HeadFile::new(&shared.directory);
        head_file.record(active.tip().head());
        let mut writer =
            Self { shared, active, head_file, filling_since, torn: false, tidied: Instant::now() };
        writer.tidy();
        writer
    }

    pub(super) fn run(mut self) {
        loop {
            match self.shared.queue.take(TIDY) {
                Work::Write(load) if !self.persist(&load) => return,
                Work::Write(_) | Work::Idle => {}
                Work::Stop => break,
            }
            if self.tidied.elapsed() >= TIDY {
                self.tidy();
            }
        }
        // The next segment's opening block records where this one ends. After a clean stop, then,
        // neither an edit of the last block nor its removal can pass for a torn tail.
        if self.active.has_events()
            && let Err(error) = self.rotate()
        {
            tracing::warn!(%error, "could not seal the audit journal's last segment");
        }
        self.head_file.sync();
    }

    /// Writes `load`, however many tries it takes. Gives up only when the journal is closed.
    fn persist(&mut self, load: &Load) -> bool {
        while let Err(error) = self.write(load) {
            if self.shared.queue.failed(error.to_string()) {
                tracing::error!(%error, "the audit journal cannot be written; requests that need logging fail until it can");
            }
            if self.tidied.elapsed() >= TIDY {
                self.expire();
            }
            if !self.shared.queue.back_off(RETRY) {
                return false;
            }
        }
        if self.shared.queue.written(self.active.tip().head()) {
            tracing::info!("the audit journal can be written again");
        }
        true
    }

    /// Rotation comes first and must succeed: once the next segment may exist, even from a try that
    /// failed at its last step, nothing more may go into this one.
    fn write(&mut self, load: &Load) -> Result<(), Error> {
        if !self.torn && self.rotation_is_due() {
            self.rotate()?;
            self.expire();
        }
        let appended = self.active.append(&load.batch, &load.marks);
        self.torn = appended.is_err();
        self.shared.retention.grew(appended?);
        self.head_file.record(self.active.tip().head());
        self.filling_since.get_or_insert_with(Instant::now);
        Ok(())
    }

    fn rotation_is_due(&self) -> bool {
        let config = &self.shared.config;
        self.filling_since.is_some_and(|since| {
            self.active.length() >= config.rotation_bytes()
                || config.rotation_age().is_some_and(|age| since.elapsed() >= age)
        })
    }

    fn rotate(&mut self) -> Result<(), Error> {
        self.active.rotate(&self.shared.directory, self.shared.config.marks_bytes())?;
        self.filling_since = None;
        Ok(())
    }

    fn tidy(&mut self) {
        if self.rotation_is_due()
            && let Err(error) = self.rotate()
        {
            tracing::warn!(%error, "could not start a new segment of the audit journal");
        }
        self.expire();
    }

    fn expire(&mut self) {
        self.tidied = Instant::now();
        let Shared { retention, directory, config, .. } = &*self.shared;
        if let Err(error) = retention.apply(directory, config) {
            tracing::warn!(%error, "could not remove old segments of the audit journal");
        }
    }
}

/// However the thread ends, nobody is left waiting for it.
impl Drop for Writer {
    fn drop(&mut self) {
        self.shared.queue.stopped();
    }
}
