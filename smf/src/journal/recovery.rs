//! Finding where the journal left off.

use std::path::Path;

use super::block::Hash;
use super::marks::Marks;
use super::segment::{self, Active, Scanner, Tip};
use super::{files, head_file, retention, unique_number};
use crate::Error;

/// The segment to write next. If the last events that were written are gone, it also gives the
/// number of the last one. Their numbers are not used again, so `verify` and readers report the gap.
pub(super) fn resume(directory: &Path) -> Result<(Active, Option<u64>), Error> {
    let recorded = head_file::read(directory)?;
    let active = open_newest(directory)?;
    let tip = active.tip().clone();
    if let Some(head) = recorded.filter(|head| head.sequence >= tip.next) {
        let tip = Tip { next: head.sequence.saturating_add(1), hash: head.hash, ..tip };
        return Ok((Active::create(directory, tip)?, Some(head.sequence)));
    }
    // After a clean stop the newest segment is empty, and the last events are in the one before.
    let cut_short = match segment::list(directory)?.as_slice() {
        [.., previous, _] if !active.has_events() => {
            !Scanner::open(directory, *previous)?.ends_with(&tip.hash)?
        }
        _ => false,
    };
    Ok((active, cut_short.then_some(tip.next - 1)))
}

/// The newest segment, ready for the next block.
///
/// Each block is synced before the next is written, so a crash can tear only the last. Whatever
/// follows the last sound block is moved to a `.torn` file. Damage further up is no crash's doing: it
/// stays where it is, for `verify` to report.
fn open_newest(directory: &Path) -> Result<Active, Error> {
    let Some(&first) = segment::list(directory)?.last() else {
        let marks = Marks { journal: unique_number(), ..Marks::default() };
        let next = retention::expired_before(directory)?;
        return Active::create(directory, Tip { next, hash: Hash::default(), marks });
    };
    let path = segment::path(directory, first);
    let mut scanner = Scanner::open(directory, first)?;
    let (tip, length) = last_sound_block(&mut scanner)?
        .ok_or_else(|| Error::Unreadable(path.display().to_string()))?;

    let torn_bytes = scanner.length()? - length;
    if torn_bytes > 0 {
        let kept = directory.join(format!("{:020}.torn", tip.next));
        let torn = scanner.read(length, usize::try_from(torn_bytes).unwrap_or_default())?;
        // A full disk is a usual cause of a torn tail, and must not keep the journal from opening.
        let copy = files::replace(&kept, &torn)
            .map_or_else(|error| format!("none: {error}"), |_| kept.display().to_string());
        tracing::warn!(segment = %path.display(), torn_bytes, copy, "cut off the audit journal's torn tail");
    }
    Active::reopen(directory, first, length, tip)
}

/// The state after the last sound block, and where that block ends.
fn last_sound_block(scanner: &mut Scanner) -> Result<Option<(Tip, u64)>, Error> {
    let mut last: Option<(Tip, u64)> = None;
    while let Some(found) = scanner.next_header()? {
        let Some(block) = scanner.load(found)? else { continue };
        let Some(marks) = block.marks() else { continue };
        let mut tip = match last {
            Some((tip, _)) => tip,
            None => Tip { next: scanner.first, hash: block.hash, marks: marks.clone() },
        };
        // A block that was moved here from further up must not wind the numbers back.
        if block.header.end() >= tip.next {
            tip.pass(&block, marks);
        }
        last = Some((tip, found.end_offset()));
    }
    Ok(last)
}
