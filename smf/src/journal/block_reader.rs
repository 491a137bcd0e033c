//! Decodes a block a part at a time. A block can be as large as a whole commit's events, and a
//! reader that pauses inside one holds only its place.

use std::ops::Range;

use racf_core::stored::Stored;
use serde::de::DeserializeOwned;

use super::block::{CHECKSUM_BYTES, HEADER_BYTES, TRAILER_BYTES};
use super::marks::Marks;
use super::segment::{Found, Scanner};
use crate::stored::v1;
use crate::{Entry, Error};

/// How much of a block is read at a time to check it.
const CHECK_BYTES: u64 = 64 << 10;

/// What is left to read of a block whose checksum is right.
#[derive(Debug)]
pub(super) struct BlockReader {
    /// The sequence numbers.
    pub(super) events: Range<u64>,
    /// Where they are in the segment.
    bytes: Range<u64>,
}

impl BlockReader {
    /// `None` if the block at `found` is cut short or damaged.
    pub(super) fn open(scanner: &Scanner, found: Found) -> Result<Option<Self>, Error> {
        let (start, end) = (found.offset + HEADER_BYTES as u64, found.end_offset());
        if end > scanner.length()? || !has_right_checksum(scanner, start..end)? {
            return Ok(None);
        }
        let events = found.header.first..found.header.end();
        let mut block = Self { events, bytes: start..end - TRAILER_BYTES };
        let marks = block.decode::<Marks>(scanner, 1, 64)?;
        Ok((!marks.is_empty()).then_some(block))
    }

    /// The next events that fit in `max_bytes` as stored, but at least one, and their stored size.
    /// There are none only if the next cannot be decoded.
    pub(super) fn read(
        &mut self,
        scanner: &Scanner,
        max_bytes: usize,
    ) -> Result<(Vec<Entry>, usize), Error> {
        let start = self.bytes.start;
        let events = self.decode(scanner, self.events.end - self.events.start, max_bytes)?;
        let entries = events.into_iter().map(v1::Event::into_model).zip(self.events.by_ref());
        let entries = entries.map(|(event, sequence)| Entry { sequence, event }).collect();
        Ok((entries, (self.bytes.start - start) as usize))
    }

    /// Up to `count` values from the next `window` bytes. If none fits, it reads on for one.
    fn decode<T: DeserializeOwned>(
        &mut self,
        scanner: &Scanner,
        mut count: u64,
        mut window: usize,
    ) -> Result<Vec<T>, Error> {
        let left = usize::try_from(self.bytes.end - self.bytes.start).unwrap_or(usize::MAX);
        loop {
            let bytes = scanner.read(self.bytes.start, window.min(left))?;
            let mut decoder = rmp_serde::Deserializer::new(bytes.as_slice());
            let (mut values, mut used) = (Vec::new(), 0);
            while (values.len() as u64) < count
                && let Ok(value) = T::deserialize(&mut decoder)
            {
                values.push(value);
                used = bytes.len() - decoder.get_ref().len();
            }
            if !values.is_empty() || window >= left {
                self.bytes.start += used as u64;
                return Ok(values);
            }
            (count, window) = (1, window.max(1).saturating_mul(2));
        }
    }
}

/// Whether `bytes`, a block's body and trailer, end with the CRC-32 of the rest.
fn has_right_checksum(scanner: &Scanner, bytes: Range<u64>) -> Result<bool, Error> {
    let (mut checksum, end) = (crc32fast::Hasher::new(), bytes.end - CHECKSUM_BYTES);
    for offset in (bytes.start..end).step_by(CHECK_BYTES as usize) {
        checksum.update(&scanner.read(offset, (end - offset).min(CHECK_BYTES) as usize)?);
    }
    Ok(scanner.read(end, CHECKSUM_BYTES as usize)? == checksum.finalize().to_be_bytes())
}
