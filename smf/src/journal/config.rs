//! The journal's settings.

use std::time::Duration;

/// When an appended event is on disk.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Durability {
    /// Within 100 ms. If the disk falls further behind than that, callers wait for it, so a crash
    /// never loses more than 100 ms of events.
    #[default]
    Windowed,
    /// Before `append` returns.
    BeforeReturn,
}

/// How a journal writes, and how much it keeps.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Config {
    /// When an appended event is on disk.
    pub durability: Durability,
    /// How many bytes of events may wait for the writer before callers wait too.
    pub queue_bytes: usize,
    /// The size at which a new segment is started.
    pub segment_bytes: u64,
    /// The oldest segments are removed while the journal is larger than this.
    pub max_bytes: Option<u64>,
    /// A segment is removed once its newest event is older than this.
    pub max_age: Option<Duration>,
    /// While the journal is larger than this, even segments that a cursor holds are removed.
    pub hard_max_bytes: Option<u64>,
    /// A removal is reported as early if a size limit takes events younger than this that no cursor
    /// has passed. They are removed all the same.
    pub expected_age: Option<Duration>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            durability: Durability::default(),
            queue_bytes: 4 << 20,
            segment_bytes: 64 << 20,
            max_bytes: Some(4 << 30),
            max_age: None,
            hard_max_bytes: None,
            expected_age: None,
        }
    }
}

impl Config {
    /// Retention removes whole segments, so they must be small beside what it may keep.
    pub(super) fn rotation_bytes(&self) -> u64 {
        self.max_bytes.map_or(self.segment_bytes, |max| self.segment_bytes.min(max / 4))
    }

    /// How much of a segment its opening marks may take.
    pub(super) fn marks_bytes(&self) -> usize {
        usize::try_from(self.rotation_bytes() / 8).unwrap_or(usize::MAX)
    }

    /// A quiet journal must not leave old events in the segment that it is writing.
    pub(super) fn rotation_age(&self) -> Option<Duration> {
        self.max_age.map(|max| (max / 4).min(Duration::from_hours(24)))
    }
}
