//! What is removed, and what a cursor holds.

use std::cell::OnceCell;
use std::fs::File;
use std::time::{Duration, SystemTime};

use smf::{Config, Entry, Error, Journal};

use crate::support::*;

fn small() -> Config {
    Config { max_bytes: Some(1000), ..rotating() }
}

#[test]
fn the_oldest_segments_go_when_the_journal_is_too_large() {
    let (_directory, journal) = open(small());
    let mut laggard = journal.reader(1).unwrap();
    append_each(&journal, 1..=10);

    let first = journal.stats().first;
    assert!((2..10).contains(&first) && journal.stats().bytes < 1400, "{:?}", journal.stats());
    assert!(matches!(journal.reader(1), Err(Error::Expired { wanted: 1, .. })));
    assert!(matches!(laggard.read_blocking(), Err(Error::Expired { wanted: 1, .. })));
    assert_eq!(drain(&mut laggard), Vec::from_iter(first..=10));
    assert_eq!(journal.verify(None).unwrap().problems, []);
}

#[test]
fn a_segment_goes_when_its_newest_event_is_too_old() {
    let (directory, journal) = open(rotating());
    append_each(&journal, 1..=3);
    drop(journal);
    let old = File::options().write(true).open(segment(&directory, 1)).unwrap();
    old.set_modified(SystemTime::now() - Duration::from_hours(48)).unwrap();

    let config = Config { max_age: Some(Duration::from_hours(24)), ..rotating() };
    assert_eq!(contents(&Journal::open(directory.path(), config).unwrap()), [2, 3]);
}

#[test]
fn a_cursor_holds_its_events_across_restarts_until_it_is_removed() {
    let (directory, journal) = open(small());
    journal.cursor("otlp").unwrap().store(3).unwrap();
    append_each(&journal, 1..=10);
    drop(journal);

    let journal = Journal::open(directory.path(), small()).unwrap();
    assert_eq!(contents(&journal), Vec::from_iter(3..=10));
    assert_eq!(journal.cursor("otlp").unwrap().position(), 3);
    assert_eq!(journal.cursors(), [("otlp".into(), 3)]);
    journal.remove_cursor("otlp").unwrap();
    append_each(&journal, 11..=12);
    assert!(journal.stats().first > 3);
}

#[test]
fn a_cursor_name_is_no_path() {
    let (_directory, journal) = open(Config::default());
    for name in ["", "../other", "a.b"] {
        assert!(matches!(journal.cursor(name), Err(Error::CursorName(_))), "{name:?}");
    }
}

#[test]
fn the_hard_limit_removes_what_a_cursor_holds_and_counts_it() {
    let (_directory, journal) = open(Config { hard_max_bytes: Some(2000), ..small() });
    journal.cursor("otlp").unwrap().store(3).unwrap();
    append_each(&journal, 1..=20);
    let stats = journal.stats();
    assert!((1400..2400).contains(&stats.bytes), "{stats:?}");
    assert_eq!(journal.removals().unsent.events, stats.first - 3);
}

#[test]
fn a_removal_is_early_unless_the_events_are_old_or_were_exported() {
    let day = Duration::from_hours(24);
    for (expected_age, exported, early) in
        [(day, false, true), (day, true, false), (Duration::ZERO, false, false)]
    {
        let (_directory, journal) = open(Config { expected_age: Some(expected_age), ..small() });
        if exported {
            journal.cursor("otlp").unwrap().store(11).unwrap();
        }
        append_each(&journal, 1..=10);
        let removed = journal.stats().first - 1;
        assert!(removed > 0);
        assert_eq!(journal.removals().early.events, if early { removed } else { 0 });
    }
}

#[test]
fn retention_goes_on_during_a_check_which_finds_no_problem_in_that() {
    let (_directory, journal) = open(small());
    append_each(&journal, 1..=5);
    let (before, appended) = (journal.stats().first, OnceCell::new());
    let found = journal.verify_unless(None, || {
        appended.get_or_init(|| append_each(&journal, 6..=7));
        false
    });
    let found = found.unwrap();
    assert!(found.first > before && found.problems.is_empty(), "{found:?}");
}

#[test]
fn only_the_journals_that_relayed_last_are_remembered() {
    let config = Config { max_bytes: Some(32 << 10), ..durable() };
    let (directory, journal) = open(config.clone());
    let relay = |journal: &Journal, source, sequence| {
        journal.relay("edge", source, vec![Entry { sequence, event: event(source) }]).unwrap();
    };
    for source in 1..=300 {
        relay(&journal, source, 1);
        if source % 10 == 0 {
            relay(&journal, 0, source);
        }
    }
    drop(journal);

    let journal = Journal::open(directory.path(), config).unwrap();
    assert!(size(&segment(&directory, 331)) < 1200, "the marks take an eighth of a segment");
    assert!(contents(&journal).len() > 60);
    relay(&journal, 0, 300);
    relay(&journal, 299, 1);
    assert_eq!(journal.stats().head.sequence, 330, "a repeat from a recent source is skipped");
}
