//! The files that a sync takes only by force.

use jiff::SignedDuration;
use racf_core::Snapshot;
use racf_unload::SyncOptions;

use crate::support::*;
use crate::sync::{NOW, PLAIN, first_night, imported, night, sync, sync_with};

/// The refusals. It checks that they change nothing, and that force overrides them.
fn refusals(database: &Snapshot, text: &str, options: SyncOptions) -> String {
    let unload = parse(text).unwrap();
    let refused = sync_with(database, &unload, options);
    assert_eq!(refused.changes, []);
    assert_ne!(sync_with(database, &unload, SyncOptions { force: true, ..options }).changes, []);
    refused.report.refusals.join("\n")
}

fn many(count: usize) -> String {
    site(&(0..count).map(|n| resource("APPL", &format!("A{n:03}"), "NONE")).collect::<Vec<_>>())
}

#[test]
fn a_tenth_of_what_came_from_the_mainframe_may_go_and_no_more() {
    let local: String = (0..50).map(|n| format!("RDEFINE APPL L{n}\n")).collect();
    let before = run(&imported(parse(many(95)).unwrap()), &local);
    assert_eq!(sync(&before, &many(85)).report.profiles.deleted, 10);
    assert!(refusals(&before, &many(84), PLAIN).contains("delete 11 of the 100"));

    let users: Vec<_> = (0..50).map(|n| user(&format!("U{n}"))).collect();
    let before = imported(parse(many(600) + &file(&users)).unwrap());
    assert!(refusals(&before, &many(600), PLAIN).contains("delete 50 of the 53 users"));
}

#[test]
fn a_file_that_was_cut_short_is_refused_although_it_deletes_little() {
    let before = imported(parse(many(600)).unwrap());
    assert!(refusals(&before, &many(550), PLAIN).contains("lacks the 50 profiles after that"));
    assert!(refusals(&before, many(599).trim_end(), PLAIN).contains("ends inside a line"));
    assert!(refusals(&before, &site(&[]), PLAIN).contains("no general resource profiles"));

    let with_own_data_sets = run(&before, "ADDSD 'ANA.**'");
    assert_eq!(sync(&with_own_data_sets, many(600).trim_end()).report.local, 1);
}

#[test]
fn an_older_file_is_told_by_its_sign_ons_or_else_by_its_time() {
    let signed_on = |day| [connect("LEE", "STAFF"), user("LEE").at(105, "02:00:00").at(114, day)];
    let before = first_night(&signed_on("2026-06-10"));
    assert!(refusals(&before, &night(&signed_on("2026-06-09")), PLAIN).contains("go back in time"));
    let without_latest = sync(&before, &night(&[])).report;
    assert_eq!(without_latest.users.deleted, 1);
    assert!(without_latest.warnings.iter().any(|text| text.contains("not an older file")));

    let at =
        |hours| SyncOptions { written: Some(NOW + SignedDuration::from_hours(hours)), ..PLAIN };
    let before =
        sync_with(&before, &parse(night(&signed_on("2026-06-10"))).unwrap(), at(0)).database;
    assert!(refusals(&before, &night(&[]), at(-24)).contains("it was written at"));
    let later = sync_with(&before, &parse(night(&signed_on("2026-06-11"))).unwrap(), at(-24));
    assert_eq!(later.report.refusals, [""; 0]);
}
