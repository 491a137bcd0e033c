//! A block: the events of one write, with their checksums and their link in the hash chain.
//!
//! ```text
//! header   magic 4, first sequence number 8, events 8, body length 8, CRC-32 of those 4
//! body     the marks, then each event, all in MessagePack
//! trailer  chain hash 32, CRC-32 of body and hash 4
//! ```
//!
//! Integers are big-endian. The chain hash is BLAKE3 of the previous hash, the header and the body.
//! Hashing a block at a time lets BLAKE3 use its wide instructions.

use jiff::Timestamp;
use racf_core::stored::Stored;
use serde::Serialize;

use super::marks::Marks;
use crate::Event;
use crate::stored::v1;

/// Neither of the first two bytes occurs in UTF-8, so no name or LOGSTR can pose as a header.
const MAGIC: [u8; 4] = [0xFF, 0xC1, b'8', b'0'];
pub(super) const HEADER_BYTES: usize = 32;
pub(super) const TRAILER_BYTES: u64 = 36;
pub(super) const CHECKSUM_BYTES: u64 = 4;
/// More than any count or length can be, and small enough that sums of them cannot overflow.
const LARGEST_FIELD: u64 = 1 << 60;
/// Room for a usual access event, so that encoding one allocates once.
const USUAL_EVENT_BYTES: usize = 256;

pub(super) type Hash = [u8; 32];

/// Encoded events that have no numbers yet.
#[derive(Debug, Default)]
pub(super) struct Batch {
    pub(super) count: u64,
    pub(super) bytes: Vec<u8>,
    /// The latest of their times.
    pub(super) latest: Option<Timestamp>,
}

impl Batch {
    pub(super) fn of(events: &[Event]) -> Self {
        let bytes = Vec::with_capacity(events.len() * USUAL_EVENT_BYTES);
        let mut batch = Self { bytes, ..Self::default() };
        events.iter().for_each(|event| batch.push(event));
        batch
    }

    pub(super) fn push(&mut self, event: &Event) {
        encode(&v1::Event::from_model(event), &mut self.bytes);
        self.count += 1;
        self.latest = self.latest.max(Some(event.time));
    }

    pub(super) fn extend(&mut self, other: &Self) {
        self.bytes.extend_from_slice(&other.bytes);
        self.count += other.count;
        self.latest = self.latest.max(other.latest);
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Header {
    pub(super) first: u64,
    pub(super) count: u64,
    body_bytes: u64,
}

impl Header {
    /// `None` unless `bytes` starts with a sound header.
    pub(super) fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.get(..HEADER_BYTES)?;
        let (&[first, count, body_bytes], _) = bytes.strip_prefix(&MAGIC)?.as_chunks() else {
            return None;
        };
        let [first, count, body_bytes] = [first, count, body_bytes].map(u64::from_be_bytes);
        let header = Self { first, count, body_bytes };
        let plausible = first > 0 && first.max(count).max(body_bytes) < LARGEST_FIELD;
        (plausible && header.to_bytes() == bytes).then_some(header)
    }

    /// The sequence number after this block's last.
    pub(super) fn end(self) -> u64 {
        self.first + self.count
    }

    /// The size of the body and the trailer.
    pub(super) fn rest_bytes(self) -> u64 {
        self.body_bytes + TRAILER_BYTES
    }

    fn to_bytes(self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        bytes
            .extend([self.first, self.count, self.body_bytes].map(u64::to_be_bytes).as_flattened());
        bytes.extend(crc32fast::hash(&bytes).to_be_bytes());
        bytes
    }
}

#[derive(Debug)]
pub(super) struct Block {
    pub(super) header: Header,
    body: Vec<u8>,
    pub(super) hash: Hash,
}

impl Block {
    /// The block that numbers `batch` from `first` and follows the hash `previous`.
    pub(super) fn new(first: u64, marks: &Marks, batch: &Batch, previous: &Hash) -> Self {
        let mut body = Vec::new();
        encode(marks, &mut body);
        body.extend_from_slice(&batch.bytes);
        let header = Header { first, count: batch.count, body_bytes: body.len() as u64 };
        let mut block = Self { header, body, hash: *previous };
        block.hash = block.hash_after(previous);
        block
    }

    /// `None` if `rest`, the bytes after the header, fails its checksum.
    pub(super) fn parse(header: Header, mut rest: Vec<u8>) -> Option<Self> {
        let (checked, &checksum) = rest.split_last_chunk()?;
        let (body, &hash) = checked.split_last_chunk()?;
        if crc32fast::hash(checked) != u32::from_be_bytes(checksum) {
            return None;
        }
        rest.truncate(body.len());
        Some(Self { header, body: rest, hash })
    }

    /// The hash that this block has if it follows `previous`. One without events passes it on, so
    /// that the chain does not depend on where segments begin.
    pub(super) fn hash_after(&self, previous: &Hash) -> Hash {
        if self.header.count == 0 {
            return *previous;
        }
        let mut hasher = blake3::Hasher::new();
        hasher.update(previous).update(&self.header.to_bytes()).update(&self.body).finalize().into()
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut checksum = crc32fast::Hasher::new();
        checksum.update(&self.body);
        checksum.update(&self.hash);
        let checksum = checksum.finalize().to_be_bytes();
        [&self.header.to_bytes(), &self.body, self.hash.as_slice(), &checksum].concat()
    }

    pub(super) fn marks(&self) -> Option<Marks> {
        rmp_serde::from_slice(&self.body).ok()
    }
}

#[expect(
    clippy::expect_used,
    reason = "a Vec takes every write, and no field refuses to serialize"
)]
fn encode(value: &impl Serialize, bytes: &mut Vec<u8>) {
    rmp_serde::encode::write(bytes, value).expect("MessagePack holds every event");
}
