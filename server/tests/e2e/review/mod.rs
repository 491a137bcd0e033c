//! who-can, what-can, what-if, lint and policy tests.

mod costs;
mod cursors;
mod lint;
mod policy_tests;
mod reach;
mod what_if;
mod whole_policy;

use serde_json::Value;

use crate::harness::{Daemon, Ended};

/// The bank, and a listener whose callers are TELLER1.
fn bank_with_a_teller() -> (Daemon, String) {
    let daemon = Daemon::bank(&["--local", "127.0.0.1:0", "--local-caller", "TELLER1"]);
    let as_teller = format!("--server {}", daemon.url("http"));
    (daemon, as_teller)
}

/// Lets TELLER1 read a resource of class SAFD.
fn permit_teller(daemon: &Daemon, resource: &str) {
    daemon.run(&format!(
        "RDEFINE SAFD {resource} UACC(NONE)\nPERMIT {resource} CLASS(SAFD) ID(TELLER1) ACCESS(READ)"
    ));
}

/// For each object that `--json` printed, those of `fields` that it has, with blanks between.
fn rows(ended: &Ended, fields: &str) -> Vec<String> {
    let row = |line| {
        let object: Value = serde_json::from_str(line).unwrap_or_else(|_| panic!("{ended:#?}"));
        let values = fields.split(' ').filter_map(|name| object.get(name));
        let words = values.map(|it| it.as_str().map_or_else(|| it.to_string(), String::from));
        words.collect::<Vec<_>>().join(" ")
    };
    ended.out.lines().map(row).collect()
}

#[track_caller]
fn assert_no_answer(ended: &Ended, cause: &str) {
    let said = ended.code == 12 && ended.out.is_empty() && ended.err.contains(cause);
    assert!(said, "expected {cause:?}: {ended:#?}");
}

#[test]
fn every_review_needs_authority() {
    let (daemon, as_teller) = bank_with_a_teller();
    let commands = ["who-can DATASET BANK.X", "what-can TELLER1", "what-if --refresh", "lint"];
    let ask = |command| daemon.ctl(&format!("{as_teller} {command}"), "");
    commands.into_iter().for_each(|command| assert_no_answer(&ask(command), "REVIEW"));
    permit_teller(&daemon, "REVIEW");
    for ended in commands.map(ask) {
        assert_eq!(ended.code, 0, "{ended:#?}");
    }
}
