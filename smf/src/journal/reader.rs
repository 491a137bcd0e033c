//! Reading the journal from its files, so that a slow reader slows nobody else.

use std::io::ErrorKind;
use std::ops::Range;
use std::sync::Arc;

use jiff::Timestamp;

use super::block_reader::BlockReader;
use super::segment::{self, Scanner};
use super::{Shared, time_index};
use crate::{Entry, Error};

/// How much one read takes, unless [`Reader::set_read_bytes`] says otherwise.
const READ_BYTES: usize = 512 << 10;

/// Reads durable entries in order.
#[derive(Debug)]
pub struct Reader {
    shared: Arc<Shared>,
    next: u64,
    read_bytes: usize,
    /// Ascending ranges of events that are passed over.
    skipped: Arc<[Range<u64>]>,
    /// Stands at or before `next`. Dropping it costs only a search for that place.
    place: Option<Place>,
}

#[derive(Debug)]
struct Place {
    scanner: Scanner,
    /// The block that the scanner last found.
    block: BlockReader,
}

impl Reader {
    pub(super) fn new(shared: Arc<Shared>, from: u64) -> Result<Self, Error> {
        let (first, end) = (shared.retention.first(), shared.queue.state().accepted + 1);
        let next = match from {
            0 => first,
            wanted if wanted < first => return Err(Error::Expired { wanted, first }),
            wanted if wanted > end => return Err(Error::Ahead { wanted, next: end }),
            wanted => wanted,
        };
        Ok(Self { shared, next, read_bytes: READ_BYTES, skipped: Arc::default(), place: None })
    }

    /// Limits each read to about this many bytes of stored events. A larger event is read alone.
    pub fn set_read_bytes(&mut self, bytes: usize) {
        self.read_bytes = bytes.max(1);
    }

    /// Passes over most of the events before `time` without reading them. Some are still returned,
    /// so the caller must filter too. Blocks while it reads the journal's index.
    pub fn skip_before(&mut self, time: Timestamp) -> Result<(), Error> {
        self.skipped = time_index::events_before(&self.shared.directory, time)?.into();
        self.skip();
        Ok(())
    }

    /// The sequence number of the next entry.
    pub fn position(&self) -> u64 {
        self.next
    }

    /// Waits until the next entry is durable. Fails with [`Error::Closed`] if it never will be.
    pub async fn readable(&self) -> Result<(), Error> {
        self.shared.queue.wait(|state| state.reached(self.next)).await
    }

    /// The next entries, as soon as there is one. Fails with [`Error::Closed`] at the end of a closed
    /// journal, and otherwise as [`read_blocking`](Self::read_blocking) does. Safe to cancel.
    pub async fn read(&mut self) -> Result<Vec<Entry>, Error> {
        self.readable().await?;
        let mut twin = Self {
            shared: Arc::clone(&self.shared),
            next: self.next,
            read_bytes: self.read_bytes,
            skipped: Arc::clone(&self.skipped),
            place: self.place.take(),
        };
        let read = tokio::task::spawn_blocking(move || (twin.read_blocking(), twin));
        let (entries, twin) = read.await.map_err(|_| Error::Closed)?;
        *self = twin;
        entries
    }

    /// The next entries, or none if the reader has caught up.
    ///
    /// [`Error::Expired`] and [`Error::Damaged`] say which events cannot be had. Each is reported
    /// once, and reading may go on after it.
    pub fn read_blocking(&mut self) -> Result<Vec<Entry>, Error> {
        let durable = self.shared.queue.state().durable.sequence;
        let (mut entries, mut bytes) = (Vec::new(), 0);
        // Stopping at half keeps the last part from being only a few events.
        while self.next <= durable && bytes <= self.read_bytes / 2 {
            match self.read_part(durable, self.read_bytes - bytes) {
                Ok((more, size)) => {
                    entries.extend(more);
                    bytes += size;
                    self.skip();
                }
                // The next call meets the same error, with nothing in hand.
                Err(_) if !entries.is_empty() => break,
                Err(error) => {
                    match error {
                        Error::Expired { first, .. } => self.next = first,
                        Error::Damaged { last, .. } => self.next = last + 1,
                        _ => {}
                    }
                    return Err(error);
                }
            }
        }
        Ok(entries)
    }

    /// Moves past the range of skipped events that holds `next`, if one does.
    fn skip(&mut self) {
        let later = self.skipped.partition_point(|range| range.end <= self.next);
        if let Some(range) = self.skipped.get(later).filter(|range| range.start <= self.next) {
            (self.next, self.place) = (range.end, None);
        }
    }

    /// Some entries from `next` on, all from one block, and their stored size.
    fn read_part(&mut self, durable: u64, max_bytes: usize) -> Result<(Vec<Entry>, usize), Error> {
        let wanted = self.next;
        let mut place = match self.place.take() {
            Some(place) if !place.block.events.is_empty() => place,
            Some(place) => self.find_block(place.scanner, durable)?,
            None => self.find_block(self.open_segment(durable)?, durable)?,
        };
        loop {
            let (mut entries, size) = place.block.read(&place.scanner, max_bytes)?;
            if entries.is_empty() {
                return Err(Error::Damaged { first: wanted, last: place.block.events.end - 1 });
            }
            entries.retain(|entry| entry.sequence >= wanted);
            if !entries.is_empty() {
                (self.next, self.place) = (place.block.events.start, Some(place));
                return Ok((entries, size));
            }
        }
    }

    /// Scans on to the block that holds `next`.
    fn find_block(&self, mut scanner: Scanner, durable: u64) -> Result<Place, Error> {
        let wanted = self.next;
        let block = loop {
            match scanner.next_header()? {
                Some(found) if found.header.end() <= wanted => {}
                // Where damage ends is for the next sound block to say, and not its own header.
                Some(found) => {
                    if let Some(block) = BlockReader::open(&scanner, found)? {
                        break block;
                    }
                }
                None => {
                    let following = self.open_segment(durable)?;
                    if following.first == scanner.first {
                        return Err(self.gap_until_next_segment(durable)?);
                    }
                    scanner = following;
                }
            }
        };
        match block.events.start {
            first if first > wanted => {
                Err(Error::Damaged { first: wanted, last: (first - 1).min(durable) })
            }
            _ => Ok(Place { scanner, block }),
        }
    }

    /// The segment that should hold `next`.
    fn open_segment(&self, durable: u64) -> Result<Scanner, Error> {
        let Shared { directory, retention, .. } = &*self.shared;
        let first = segment::list(directory)?.into_iter().rfind(|&first| first <= self.next);
        match first.map(|first| Scanner::open(directory, first)) {
            Some(Err(Error::Io { source, .. })) if source.kind() == ErrorKind::NotFound => {}
            Some(opened) => return opened,
            None => {}
        }
        match retention.first() {
            first if first > self.next => Err(Error::Expired { wanted: self.next, first }),
            _ => Err(self.gap_until_next_segment(durable)?),
        }
    }

    fn gap_until_next_segment(&self, durable: u64) -> Result<Error, Error> {
        let firsts = segment::list(&self.shared.directory)?;
        let following = firsts.into_iter().find(|&first| first > self.next);
        Ok(Error::Damaged { first: self.next, last: following.map_or(durable, |first| first - 1) })
    }
}
