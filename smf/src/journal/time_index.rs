//! A segment's time index, with which a reader skips old events without decoding them.
//!
//! The file is a list of spans. Each says that some consecutive events all happened before a certain
//! second. Events are not in order of time, since clocks are set back and followers send late, so a
//! binary search of the segments would miss some.
//!
//! A span is written after its events are durable, and is never synced. Events that no readable span
//! covers are simply read, so a lost or damaged index costs only time.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use jiff::Timestamp;

use super::block::Batch;
use super::{files, segment};
use crate::Error;
use crate::error::At;

/// A span ends with the block that takes its events past this size.
const SPAN_BYTES: usize = 256 << 10;
const RECORD_BYTES: usize = files::SEAL_BYTES + 24;

pub(super) fn path(directory: &Path, first: u64) -> PathBuf {
    segment::path(directory, first).with_extension("index")
}

/// The events that are known to have happened before `time`, as ascending ranges.
pub(super) fn events_before(directory: &Path, time: Timestamp) -> Result<Vec<Range<u64>>, Error> {
    let mut ranges: Vec<Range<u64>> = Vec::new();
    for first in segment::list(directory)? {
        let spans = read(&path(directory, first))?.into_iter();
        for Span { events, .. } in spans.filter(|span| span.last_second < time.as_second()) {
            match ranges.last_mut() {
                Some(last) if last.end == events.start => last.end = events.end,
                _ => ranges.push(events),
            }
        }
    }
    Ok(ranges)
}

#[derive(Debug)]
struct Span {
    events: Range<u64>,
    /// The Unix time of the latest of them.
    last_second: i64,
}

impl Span {
    fn parse(fields: &[u8]) -> Option<Self> {
        let (&[start, end, last_second], []) = fields.as_chunks() else { return None };
        let events = u64::from_be_bytes(start)..u64::from_be_bytes(end);
        Some(Self { events, last_second: i64::from_be_bytes(last_second) })
    }

    fn to_bytes(&self) -> Vec<u8> {
        let fields = [self.events.start, self.events.end, self.last_second.cast_unsigned()];
        files::seal(fields.map(u64::to_be_bytes).as_flattened())
    }
}

/// The spans of a file, up to the first that is damaged.
fn read(path: &Path) -> Result<Vec<Span>, Error> {
    let mut spans = Vec::new();
    for record in files::read(path)?.unwrap_or_default().chunks(RECORD_BYTES) {
        let Some(span) = files::unseal(record, path)?.and_then(Span::parse) else { break };
        spans.push(span);
    }
    Ok(spans)
}

/// Writes the index of the segment that is being written.
#[derive(Debug)]
pub(super) struct TimeIndex {
    path: PathBuf,
    /// Where the next span goes in the file.
    length: u64,
    /// The span that is not in the file yet, and the size of its events.
    open: Option<(Span, usize)>,
}

impl TimeIndex {
    /// Continues the index of the segment `first`, whose next event is number `next`.
    pub(super) fn resume(directory: &Path, first: u64, next: u64) -> Result<Self, Error> {
        let path = path(directory, first);
        // If events were cut off unnoticed, their spans must not hide the new ones.
        let kept = read(&path)?.iter().take_while(|span| span.events.end <= next).count();
        let length = (kept * RECORD_BYTES) as u64;
        if path.exists() {
            files::open_in_place(&path, length)?;
        }
        Ok(Self { path, length, open: None })
    }

    /// Notes a durable batch whose first event is number `first`.
    pub(super) fn add(&mut self, first: u64, batch: &Batch) {
        let Some(last_second) = batch.latest.map(Timestamp::as_second) else { return };
        let (span, bytes) =
            self.open.get_or_insert((Span { events: first..first, last_second }, 0));
        span.events.end = first + batch.count;
        span.last_second = span.last_second.max(last_second);
        *bytes += batch.bytes.len();
        if *bytes >= SPAN_BYTES {
            self.end_span();
        }
    }

    /// Writes the span that is open, if there is one.
    pub(super) fn end_span(&mut self) {
        let Some((span, _)) = self.open.take() else { return };
        let written = files::open_in_place(&self.path, self.length)
            .and_then(|file| file.write_all_at(&span.to_bytes(), self.length).at(&self.path));
        match written {
            Ok(()) => self.length += RECORD_BYTES as u64,
            Err(error) => tracing::debug!(%error, "could not add to the audit journal's index"),
        }
    }
}
