//! A segment file: the preamble, an opening block without events, and then the blocks as written.
//!
//! A segment is named after its first sequence number. Its opening block repeats the chain's hash and
//! every mark, so nothing in it depends on the segments that retention removes.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use super::block::{Batch, Block, HEADER_BYTES, Hash, Header, TRAILER_BYTES};
use super::files::{self, PREAMBLE_BYTES};
use super::marks::Marks;
use super::time_index::TimeIndex;
use crate::error::At;
use crate::{Error, Head};

const EXTENSION: &str = "smf";
/// How much is read at a time in the search for a sound header.
const SEARCH_BYTES: usize = 64 << 10;

/// The first sequence number of each segment in `directory`, in order.
pub(super) fn list(directory: &Path) -> Result<Vec<u64>, Error> {
    let stems = files::stems(directory, EXTENSION)?;
    let number = |stem: &String| stem.parse().ok().filter(|&first| first > 0 && stem.len() == 20);
    let mut firsts: Vec<u64> = stems.iter().filter_map(number).collect();
    firsts.sort_unstable();
    Ok(firsts)
}

pub(super) fn path(directory: &Path, first: u64) -> PathBuf {
    directory.join(format!("{first:020}.{EXTENSION}"))
}

/// All that the next block needs to know of those before it.
#[derive(Clone, Debug)]
pub(super) struct Tip {
    pub(super) next: u64,
    pub(super) hash: Hash,
    pub(super) marks: Marks,
}

impl Tip {
    pub(super) fn head(&self) -> Head {
        Head { sequence: self.next - 1, hash: self.hash }
    }

    pub(super) fn pass(&mut self, block: &Block, marks: Marks) {
        (self.next, self.hash) = (block.header.end(), block.hash);
        self.marks.advance(marks);
    }
}

/// The segment that is being written.
#[derive(Debug)]
pub(super) struct Active {
    file: File,
    path: PathBuf,
    first: u64,
    /// Where the last durable block ends.
    length: u64,
    tip: Tip,
    index: TimeIndex,
}

impl Active {
    /// Starts the segment that follows `tip`.
    pub(super) fn create(directory: &Path, tip: Tip) -> Result<Self, Error> {
        let opening = Block::new(tip.next, &tip.marks, &Batch::default(), &tip.hash);
        let bytes = [files::preamble(), opening.to_bytes()].concat();
        let path = path(directory, tip.next);
        let index = TimeIndex::resume(directory, tip.next, tip.next)?;
        let file = files::replace(&path, &bytes)?;
        Ok(Self { file, path, first: tip.next, length: bytes.len() as u64, tip, index })
    }

    /// Continues a segment after its first `length` bytes, and cuts off the rest.
    pub(super) fn reopen(
        directory: &Path,
        first: u64,
        length: u64,
        tip: Tip,
    ) -> Result<Self, Error> {
        let path = path(directory, first);
        let file = File::options().write(true).open(&path).at(&path)?;
        // A process that was killed may have written its last block without syncing it.
        file.set_len(length).and_then(|()| file.sync_all()).at(&path)?;
        let index = TimeIndex::resume(directory, first, tip.next)?;
        Ok(Self { file, path, first, length, tip, index })
    }

    /// Writes and syncs one block, and returns its size.
    ///
    /// After a failure, call again with the same batch. That writes every byte again, which matters
    /// because Linux marks pages clean when a sync fails.
    pub(super) fn append(&mut self, batch: &Batch, marks: &Marks) -> Result<u64, Error> {
        let block = Block::new(self.tip.next, marks, batch, &self.tip.hash);
        let bytes = block.to_bytes();
        let written = self.file.write_all_at(&bytes, self.length);
        written.and_then(|()| self.file.sync_data()).at(&self.path)?;
        self.length += bytes.len() as u64;
        self.index.add(self.tip.next, batch);
        self.tip.pass(&block, marks.clone());
        Ok(bytes.len() as u64)
    }

    /// Starts the next segment, with at most `marks_bytes` of marks in its opening block.
    pub(super) fn rotate(&mut self, directory: &Path, marks_bytes: usize) -> Result<(), Error> {
        self.index.end_span();
        self.tip.marks.relayed.trim(marks_bytes);
        *self = Self::create(directory, self.tip.clone())?;
        Ok(())
    }

    pub(super) fn tip(&self) -> &Tip {
        &self.tip
    }

    pub(super) fn length(&self) -> u64 {
        self.length
    }

    pub(super) fn has_events(&self) -> bool {
        self.tip.next > self.first
    }
}

/// A sound header, and where its block lies.
#[derive(Clone, Copy, Debug)]
pub(super) struct Found {
    pub(super) header: Header,
    pub(super) offset: u64,
}

impl Found {
    pub(super) fn end_offset(self) -> u64 {
        self.offset + HEADER_BYTES as u64 + self.header.rest_bytes()
    }
}

/// Walks the blocks of a segment, which may be growing.
#[derive(Debug)]
pub(super) struct Scanner {
    file: File,
    path: PathBuf,
    pub(super) first: u64,
    /// Where the next header should be.
    pub(super) offset: u64,
}

impl Scanner {
    /// Refuses a newer version. A preamble that is merely damaged does not hide the blocks after it:
    /// the scanner then starts at byte 0, and passes over it as over any other damage.
    pub(super) fn open(directory: &Path, first: u64) -> Result<Self, Error> {
        let path = path(directory, first);
        let mut scanner = Self { file: File::open(&path).at(&path)?, path, first, offset: 0 };
        match files::after_preamble(&scanner.read(0, PREAMBLE_BYTES)?, scanner.path.display()) {
            Ok(_) => scanner.offset = PREAMBLE_BYTES as u64,
            Err(Error::Unreadable(_)) => {}
            Err(newer) => return Err(newer),
        }
        Ok(scanner)
    }

    /// The next sound header, passing over any bytes that are not one.
    pub(super) fn next_header(&mut self) -> Result<Option<Found>, Error> {
        let (mut offset, mut wanted) = (self.offset, HEADER_BYTES);
        loop {
            let bytes = self.read(offset, wanted)?;
            let found = (offset..).zip(bytes.windows(HEADER_BYTES)).find_map(|(offset, bytes)| {
                Header::parse(bytes).map(|header| Found { header, offset })
            });
            if let Some(found) = found {
                self.offset = found.end_offset();
                return Ok(Some(found));
            }
            if bytes.len() < wanted {
                return Ok(None);
            }
            offset += (wanted - HEADER_BYTES + 1) as u64;
            wanted = SEARCH_BYTES;
        }
    }

    /// The block at `found`, unless it is cut short or fails its checksum.
    pub(super) fn load(&self, found: Found) -> Result<Option<Block>, Error> {
        if found.end_offset() > self.length()? {
            return Ok(None);
        }
        let wanted = usize::try_from(found.header.rest_bytes()).unwrap_or_default();
        Ok(Block::parse(found.header, self.read(found.offset + HEADER_BYTES as u64, wanted)?))
    }

    /// Whether the segment's last block ends with `hash`.
    pub(super) fn ends_with(&self, hash: &Hash) -> Result<bool, Error> {
        Ok(self.read(self.length()?.saturating_sub(TRAILER_BYTES), hash.len())? == hash)
    }

    pub(super) fn length(&self) -> Result<u64, Error> {
        Ok(self.file.metadata().at(&self.path)?.len())
    }

    /// Up to `wanted` bytes from `offset`: fewer only at the end of the file.
    pub(super) fn read(&self, offset: u64, wanted: usize) -> Result<Vec<u8>, Error> {
        let (mut bytes, mut filled) = (vec![0; wanted], 0);
        while let Some(room) = bytes.get_mut(filled..).filter(|room| !room.is_empty()) {
            match self.file.read_at(room, offset + filled as u64).at(&self.path)? {
                0 => break,
                count => filled += count,
            }
        }
        bytes.truncate(filled);
        Ok(bytes)
    }
}
