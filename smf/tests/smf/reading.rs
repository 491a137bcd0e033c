//! How much a reader reads.

use std::fs;

use jiff::{SignedDuration, Timestamp};
use smf::{Event, Journal};

use crate::support::*;

#[test]
fn a_large_block_is_read_in_parts_from_any_event() {
    let (_directory, journal) = open(durable());
    let mut events = Vec::from_iter((1..=300).map(event));
    events[150].command = "X".repeat(10_000);
    journal.append_blocking(&events).unwrap();
    for from in [1, 2, 151, 152, 300] {
        let mut reader = journal.reader(from).unwrap();
        reader.set_read_bytes(2000);
        let mut read = Vec::new();
        while reader.position() <= 300 {
            let entries = reader.read_blocking().unwrap();
            assert!((1..20).contains(&entries.len()), "{} entries", entries.len());
            read.extend(entries.into_iter().map(|entry| entry.event));
        }
        assert!(read == events[from as usize - 1..], "from {from}");
    }
}

fn hour(number: i64) -> Timestamp {
    Timestamp::UNIX_EPOCH + SignedDuration::from_hours(number)
}

/// The events that a reader still returns after it was told to skip those before an hour.
fn read_since(journal: &Journal, since: i64) -> Vec<u64> {
    let mut reader = journal.reader(0).unwrap();
    reader.skip_before(hour(since)).unwrap();
    drain(&mut reader)
}

#[test]
fn old_events_are_skipped_even_if_times_are_out_of_order() {
    let (directory, journal) = open(durable());
    // Each of these is large enough to end a span of the index.
    for (number, at) in (1..).zip([1, 2, 9, 3, 4, 8]) {
        let event = Event { time: hour(at), command: "X".repeat(300_000), ..event(number) };
        journal.deliver(&smf::stage(&[event])).unwrap();
    }
    journal.append_blocking(&[Event { time: hour(5), ..event(7) }]).unwrap();
    assert_eq!(read_since(&journal, 8), [3, 6, 7], "the last event is in no span yet");
    drop(journal);

    let journal = Journal::open(directory.path(), durable()).unwrap();
    assert_eq!(read_since(&journal, 8), [3, 6]);
    assert_eq!(read_since(&journal, 10), [0; 0]);
    fs::write(segment(&directory, 1).with_extension("index"), [0; 100]).unwrap();
    assert_eq!(read_since(&journal, 10), Vec::from_iter(1..=7), "a damaged index hides nothing");
}
