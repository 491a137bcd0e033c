//! What `verify` finds, and what readers make of it.

use std::fs;

use smf::{Error, Head, Journal, Problem};
use tempfile::TempDir;

use crate::support::*;

/// A closed journal of three events, and its first segment as the opening and a block for each.
fn three_blocks() -> (TempDir, Vec<Vec<u8>>) {
    let (directory, journal) = open(durable());
    let mut ends = vec![0, size(&segment(&directory, 1))];
    for number in 1..=3 {
        append_each(&journal, [number]);
        ends.push(size(&segment(&directory, 1)));
    }
    let bytes = fs::read(segment(&directory, 1)).unwrap();
    (directory, ends.windows(2).map(|ends| bytes[ends[0]..ends[1]].to_vec()).collect())
}

fn problems(directory: &TempDir) -> Vec<Problem> {
    smf::verify(directory.path(), None).unwrap().problems
}

#[test]
fn a_change_to_any_byte_is_found() {
    let (directory, parts) = three_blocks();
    let sound = parts.concat();
    for at in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[at] ^= 1;
        fs::write(segment(&directory, 1), bytes).unwrap();
        let verified = smf::verify(directory.path(), None);
        assert!(!verified.is_ok_and(|found| found.problems.is_empty()), "byte {at}");
    }
}

#[test]
fn removed_repeated_and_reordered_blocks_are_found() {
    let (directory, parts) = three_blocks();
    for (order, expected) in [
        (&[0, 1, 2, 3][..], vec![]),
        (&[0, 2, 3], vec![Problem::Missing(1, 1)]),
        (&[0, 1, 2], vec![Problem::Missing(3, 3)]),
        (&[0, 1, 2, 2, 3], vec![Problem::Reordered(2, 2)]),
        (&[0, 1, 3, 2], vec![Problem::Missing(2, 2), Problem::Reordered(2, 2)]),
    ] {
        let bytes: Vec<u8> = order.iter().flat_map(|&part| parts[part].clone()).collect();
        fs::write(segment(&directory, 1), bytes).unwrap();
        assert_eq!(problems(&directory), expected, "{order:?}");
    }
}

#[test]
fn an_edit_with_a_corrected_checksum_breaks_the_chain() {
    let (directory, mut parts) = three_blocks();
    let block = &mut parts[2];
    let at = block.windows(5).position(|bytes| bytes == b"JONES").unwrap();
    block[at..at + 5].copy_from_slice(b"SMITH");
    let end = block.len() - 4;
    let checksum = crc32fast::hash(&block[32..end]);
    block[end..].copy_from_slice(&checksum.to_be_bytes());
    fs::write(segment(&directory, 1), parts.concat()).unwrap();
    assert_eq!(problems(&directory), [Problem::Edited(2, 2)]);
}

#[test]
fn a_removed_segment_is_not_mistaken_for_retention() {
    for removed in 1..=3 {
        let (directory, journal) = open(rotating());
        append_each(&journal, 1..=3);
        journal.close().unwrap();
        fs::remove_file(segment(&directory, removed)).unwrap();
        assert_eq!(problems(&directory), [Problem::Missing(removed, removed)]);
        let read = journal.reader(removed).unwrap().read_blocking();
        assert!(
            matches!(read, Err(Error::Damaged { first, last }) if [first, last] == [removed; 2])
        );
    }
}

#[test]
fn a_head_kept_elsewhere_exposes_a_rewritten_journal() {
    let [(_honest_directory, honest), (_forged_directory, forged)] =
        [(); 2].map(|()| open(durable()));
    append_each(&honest, [1, 2]);
    append_each(&forged, [1, 9]);
    let kept: Head = honest.stats().head.to_string().parse().unwrap();
    assert_eq!(honest.verify(Some(kept)).unwrap().problems, []);
    assert_eq!(forged.verify(Some(kept)).unwrap().problems, [Problem::Diverged(kept)]);
}

#[test]
fn an_open_journal_knows_where_its_files_should_end() {
    let (directory, journal) = open(durable());
    append_each(&journal, [1]);
    let shorter = fs::read(segment(&directory, 1)).unwrap();
    append_each(&journal, [2]);
    fs::write(segment(&directory, 1), shorter).unwrap();
    assert_eq!(journal.verify(None).unwrap().problems, [Problem::Diverged(journal.stats().head)]);
}

#[test]
fn a_reader_reports_damage_once_and_goes_on() {
    for (what, at) in [("the header", 5), ("the body", 50)] {
        let (directory, mut parts) = three_blocks();
        parts[2][at] ^= 1;
        fs::write(segment(&directory, 1), parts.concat()).unwrap();

        let journal = Journal::open(directory.path(), durable()).unwrap();
        append_each(&journal, [4]);
        let mut reader = journal.reader(0).unwrap();
        assert_eq!(reader.read_blocking().unwrap().len(), 1, "{what}");
        assert!(
            matches!(reader.read_blocking(), Err(Error::Damaged { first: 2, last: 2 })),
            "{what}"
        );
        assert_eq!(drain(&mut reader), [3, 4], "{what}");
    }
}

#[test]
fn a_damaged_block_that_claims_later_numbers_does_not_hide_their_events() {
    let (directory, mut parts) = three_blocks();
    let block = &mut parts[2];
    block[12..20].copy_from_slice(&1000_u64.to_be_bytes());
    let checksum = crc32fast::hash(&block[..28]);
    block[28..32].copy_from_slice(&checksum.to_be_bytes());
    block[50] ^= 1;
    fs::write(segment(&directory, 1), parts.concat()).unwrap();

    let journal = Journal::open(directory.path(), durable()).unwrap();
    append_each(&journal, [4]);
    let mut reader = journal.reader(2).unwrap();
    assert!(matches!(reader.read_blocking(), Err(Error::Damaged { first: 2, last: 2 })));
    assert_eq!(drain(&mut reader), [3, 4]);
}

/// A journal of five events in five blocks as `kill -9` leaves it, and the size of the first two.
fn killed() -> (TempDir, usize) {
    let (directory, journal) = open(durable());
    append_each(&journal, 1..=2);
    let two_blocks = size(&segment(&directory, 1));
    append_each(&journal, 3..=5);
    journal.close().unwrap();
    fs::remove_file(segment(&directory, 6)).unwrap();
    (directory, two_blocks)
}

fn cut(directory: &TempDir, length: usize) {
    let bytes = fs::read(segment(directory, 1)).unwrap();
    fs::write(segment(directory, 1), &bytes[..length]).unwrap();
}

#[test]
fn last_events_that_were_cut_off_are_reported_and_their_numbers_are_not_used_again() {
    // At a block's edge, inside a block, and with the whole segment gone.
    for (extra_bytes, first_missing) in [(Some(0), 3), (Some(40), 3), (None, 1)] {
        let (directory, two_blocks) = killed();
        match extra_bytes {
            Some(extra) => {
                cut(&directory, two_blocks + extra);
                assert_eq!(problems(&directory), [Problem::Missing(3, 5)]);
            }
            None => fs::remove_file(segment(&directory, 1)).unwrap(),
        }
        let journal = Journal::open(directory.path(), durable()).unwrap();
        assert_eq!(journal.cut_short(), Some(5));
        append_each(&journal, [6]);
        assert_eq!(journal.stats().head.sequence, 6);
        assert_eq!(journal.verify(None).unwrap().problems, [Problem::Missing(first_missing, 5)]);
        let mut reader = journal.reader(3).unwrap();
        assert!(matches!(reader.read_blocking(), Err(Error::Damaged { first: 3, last: 5 })));
        assert_eq!(drain(&mut reader), [6]);
    }
}

#[test]
fn a_cut_after_a_clean_stop_is_reported_at_the_next_start() {
    let (directory, parts) = three_blocks();
    assert_eq!(Journal::open(directory.path(), durable()).unwrap().cut_short(), None);
    cut(&directory, parts[..2].concat().len());
    assert_eq!(Journal::open(directory.path(), durable()).unwrap().cut_short(), Some(3));
}

#[test]
fn whatever_a_power_cut_leaves_of_the_head_file_raises_no_alarm() {
    let (directory, journal) = open(durable());
    let path = directory.path().join("head");
    append_each(&journal, [1]);
    let old = fs::read(&path).unwrap();
    append_each(&journal, [2]);
    let (new, synced) = (fs::read(&path).unwrap(), fs::read(segment(&directory, 1)).unwrap());

    let torn = [&new[..20], &old[20..]].concat();
    for head in [vec![0; new.len()], Vec::new(), torn, old, new] {
        let crashed = TempDir::new().unwrap();
        fs::write(segment(&crashed, 1), [&synced[..], b"part of the next block"].concat()).unwrap();
        fs::write(crashed.path().join("head"), head).unwrap();
        assert_eq!(problems(&crashed), []);
        let journal = Journal::open(crashed.path(), durable()).unwrap();
        assert_eq!((journal.cut_short(), contents(&journal)), (None, vec![1, 2]));
    }
}

#[test]
fn a_check_stops_when_it_is_cancelled() {
    let (_directory, journal) = open(durable());
    assert!(matches!(journal.verify_unless(None, || true), Err(Error::Cancelled)));
}
