//! Proving that the journal is as it was written.

use std::fmt;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use super::block::{Block, Hash};
use super::segment::{self, Found, Scanner};
use super::{files, head_file, retention};
use crate::Error;

/// A report stops growing at this many problems.
const MOST_PROBLEMS: usize = 100;

/// A point in the hash chain, written `sequence:hash`. Kept elsewhere, it vouches for every event up
/// to that number, even against someone who can rewrite the files and their hashes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Head {
    /// The last event that the hash covers, or 0 in an empty journal.
    pub sequence: u64,
    /// The chain's hash after that event.
    pub hash: [u8; 32],
}

impl fmt::Display for Head {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.sequence, hex::encode(self.hash))
    }
}

impl FromStr for Head {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parsed = text.split_once(':').and_then(|(sequence, hash)| {
            let hash = hex::decode(hash).ok()?.try_into().ok()?;
            Some(Self { sequence: sequence.parse().ok()?, hash })
        });
        parsed.ok_or_else(|| Error::HeadSyntax(text.into()))
    }
}

/// What a verification found.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Verification {
    /// The oldest sequence number that should be there.
    pub first: u64,
    /// Where the chain ends.
    pub head: Head,
    /// How many events passed their checksums.
    pub events: u64,
    /// Empty if the journal is intact.
    pub problems: Vec<Problem>,
}

/// A way in which the journal is not as it was written.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum Problem {
    /// A block, given by its first and last event, fails its checksum or its hash.
    #[error("the block of events {0} to {1} was changed")]
    Edited(u64, u64),
    /// The numbers jump over these events.
    #[error("events {0} to {1} are missing from their place")]
    Missing(u64, u64),
    /// These events come after later ones.
    #[error("events {0} to {1} are out of order or repeated")]
    Reordered(u64, u64),
    /// A segment holds bytes, from this offset, that belong to no sound block.
    #[error("{path} cannot be read at byte {1}", path = .0.display())]
    Stray(PathBuf, u64),
    /// The chain does not pass through a head that it once had.
    #[error("the chain does not pass through {0}: events up to there were rewritten or removed")]
    Diverged(Head),
    /// The head that was given lies before all that is kept, so it proves nothing.
    #[error("event {0} has expired, so the head that was given cannot be checked")]
    AnchorExpired(u64),
}

/// Checks the checksums, numbers and hash chain of the journal in `directory`, which nobody may be
/// writing. With an `anchor`, a head from an earlier check, the chain must also pass through it.
///
/// The torn tail that a crash leaves is no problem: the next start cuts it off.
pub fn verify(directory: &Path, anchor: Option<Head>) -> Result<Verification, Error> {
    let recorded = head_file::read(directory)?.map_or(0, |head| head.sequence);
    let mut report = up_to(directory, anchor, None, &|| false)?;
    if recorded > report.head.sequence {
        report.problems.push(Problem::Missing(report.head.sequence + 1, recorded));
    }
    Ok(report)
}

/// With `end`, the head of an open journal, stops there: later blocks are still being written.
/// Retention goes on meanwhile, and the check starts again after any segment that it takes away.
pub(super) fn up_to(
    directory: &Path,
    anchor: Option<Head>,
    end: Option<Head>,
    is_cancelled: &dyn Fn() -> bool,
) -> Result<Verification, Error> {
    loop {
        // Retention writes its marker before it removes a segment, so the marker is read second.
        let segments = segment::list(directory)?;
        let first = retention::expired_before(directory)?;
        match walk(directory, segments, first, [anchor, end], is_cancelled) {
            Err(Error::Io { source, .. })
                if source.kind() == ErrorKind::NotFound
                    && retention::expired_before(directory)? > first => {}
            result => return result,
        }
    }
}

fn walk(
    directory: &Path,
    mut segments: Vec<u64>,
    first: u64,
    [anchor, end]: [Option<Head>; 2],
    is_cancelled: &dyn Fn() -> bool,
) -> Result<Verification, Error> {
    let Some(&newest) = segments.last() else {
        return Err(Error::Unreadable(directory.display().to_string()));
    };
    // A crash can leave a segment that retention had already written off.
    segments.retain(|&segment| segment >= first);
    segments.retain(|&segment| end.is_none_or(|end| segment <= end.sequence + 1));

    let head = Head { sequence: first - 1, hash: Hash::default() };
    let report = Verification { first, head, events: 0, problems: Vec::new() };
    let unmet = Vec::from_iter(end.filter(|end| end.sequence >= head.sequence));
    let mut walk = Walk { report, linked: first == 1, unmet, end, is_cancelled };
    match anchor {
        Some(old) if old.sequence < head.sequence => {
            walk.note(Problem::AnchorExpired(old.sequence))
        }
        _ => walk.unmet.extend(anchor.filter(|&anchor| Some(anchor) != end)),
    }
    for segment in segments {
        walk.segment(directory, segment, segment == newest && end.is_none())?;
    }
    walk.report.problems.extend(walk.unmet.into_iter().map(Problem::Diverged));
    Ok(walk.report)
}

struct Walk<'a> {
    report: Verification,
    /// Whether the hash in `report.head` is known. After a gap, the chain is taken up afresh.
    linked: bool,
    /// The heads that the chain has yet to pass through.
    unmet: Vec<Head>,
    end: Option<Head>,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl Walk<'_> {
    fn segment(&mut self, directory: &Path, first: u64, may_be_torn: bool) -> Result<(), Error> {
        let path = segment::path(directory, first);
        let mut scanner = Scanner::open(directory, first)?;
        let mut expected = scanner.offset;
        // Reported only once a sound block follows, or the segment turns out to be a finished one.
        let mut unsound = Vec::new();
        while let Some(found) = scanner.next_header()? {
            if (self.is_cancelled)() {
                return Err(Error::Cancelled);
            }
            if self.end.is_some_and(|end| found.header.end() > end.sequence + 1) {
                break;
            }
            if found.offset != expected {
                self.note(Problem::Stray(path.clone(), expected));
            }
            expected = found.end_offset();
            match scanner.load(found)? {
                Some(block) => {
                    unsound.drain(..).for_each(|found| self.unsound(&path, found));
                    self.block(&block);
                }
                None => unsound.push(found),
            }
        }
        if !may_be_torn {
            unsound.drain(..).for_each(|found| self.unsound(&path, found));
        }
        let growing = self.end.is_some_and(|end| self.report.head.sequence >= end.sequence);
        let opened = expected > files::PREAMBLE_BYTES as u64;
        if !opened || (!may_be_torn && !growing && expected < scanner.length()?) {
            self.note(Problem::Stray(path, expected));
        }
        Ok(())
    }

    fn block(&mut self, block: &Block) {
        let (first, last) = (block.header.first, block.header.end() - 1);
        if !self.is_in_order(first, last) {
            return;
        }
        if self.linked && block.hash_after(&self.report.head.hash) != block.hash {
            self.note(match block.header.count {
                0 => Problem::Diverged(Head { sequence: last, hash: block.hash }),
                _ => Problem::Edited(first, last),
            });
        }
        (self.report.head, self.linked) = (Head { sequence: last, hash: block.hash }, true);
        self.report.events += block.header.count;
        self.unmet.retain(|&head| head != self.report.head);
    }

    fn unsound(&mut self, path: &Path, found: Found) {
        let (first, last) = (found.header.first, found.header.end() - 1);
        if found.header.count == 0 {
            self.note(Problem::Stray(path.to_owned(), found.offset));
        } else if self.is_in_order(first, last) {
            self.note(Problem::Edited(first, last));
            self.report.head.sequence = last;
        }
        self.linked = false;
    }

    /// Notes a jump in the numbers. Only a block that jumps back is out of order.
    fn is_in_order(&mut self, first: u64, last: u64) -> bool {
        let expected = self.report.head.sequence + 1;
        if first > expected {
            self.note(Problem::Missing(expected, first - 1));
            self.linked = false;
        } else if first < expected {
            self.note(Problem::Reordered(first, last.max(first)));
        }
        first >= expected
    }

    fn note(&mut self, problem: Problem) {
        if self.report.problems.len() < MOST_PROBLEMS {
            self.report.problems.push(problem);
        }
    }
}
