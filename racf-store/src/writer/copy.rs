//! Keeps a copy in step with its source: a cluster's log, or another store's feed.

use std::time::{Duration, Instant};

use racf_core::Loader;

use super::Writer;
use crate::Error;
use crate::entry::{Mismatch, Replay};
use crate::position::Step;

/// How often a copy that nothing changes records that it is still up to date.
const LAG_SAVED_EVERY: Duration = Duration::from_secs(5);

impl Writer {
    /// Applies steps that were committed elsewhere, as one write. `records`, if the source knows it,
    /// is how many there must be afterwards.
    pub(crate) fn advance(
        &mut self,
        steps: Vec<Step>,
        records: Option<usize>,
        events: Vec<u8>,
    ) -> Result<(), Error> {
        if steps.is_empty() {
            return Ok(());
        }
        self.disk.check_descriptors()?;
        let mut position = self.disk.position();
        let mut replay = Replay::new(Loader::new((**self.published.snapshot.load()).clone()));
        for step in &steps {
            match step.parent {
                None => replay = Replay::new(Loader::from_nothing()),
                Some(parent) if parent == position => {}
                Some(_) => {
                    let (revision, ours) = (step.position.revision, position.revision);
                    let cause = format!("revision {revision} does not follow from revision {ours}");
                    return Err(Error::BadSource(cause));
                }
            }
            for change in &step.changes {
                replay.apply(change.clone()).map_err(Mismatch::of_source)?;
            }
            position = step.position;
        }
        let snapshot = replay.finish(position.revision).map_err(Mismatch::of_source)?;
        let found = snapshot.record_count();
        if let Some(expected) = records.filter(|&expected| expected != found) {
            return Err(Error::BadSource(format!("it gave {found} of its {expected} records")));
        }
        self.install(snapshot, steps, events)
    }

    /// Records that this copy has every change made until `offset` milliseconds after `start`.
    pub(crate) fn confirm(&mut self, start: Instant, offset: i64) -> Result<(), Error> {
        self.published.lag.confirm(start, offset);
        if self.lag_saved.is_none_or(|saved| saved.elapsed() >= LAG_SAVED_EVERY) {
            self.lag_saved = Some(Instant::now());
            self.disk.set_current_at(self.published.lag.to_stored())?;
        }
        Ok(())
    }
}
