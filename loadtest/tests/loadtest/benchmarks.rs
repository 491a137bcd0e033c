use std::fs;

use serde_json::Value;
use tempfile::tempdir;

use crate::support::{TINY, complaint, figures};

const BRIEF: &str = "--no-pin --seconds 0.3";

fn positive(figures: &Value, name: &str) -> bool {
    figures[name].as_f64().is_some_and(|value| value > 0.0)
}

#[test]
fn every_kind_of_call_is_answered_rightly_while_the_policy_changes() {
    let folder = tempdir().unwrap();
    for call in ["fast-auth", "auth", "batch", "stream"] {
        let found =
            figures(folder.path(), &format!("run --workload site --call {call} {TINY} {BRIEF}"));
        assert_eq!((found["wrong"].as_f64(), found["failed"].as_f64()), (Some(0.0), Some(0.0)));
        assert!(
            ["right", "denied", "refreshes"].iter().all(|name| positive(&found, name)),
            "{found}"
        );
    }
}

#[test]
fn ratios_are_one_object_of_named_numbers() {
    let folder = tempdir().unwrap();
    let found = figures(folder.path(), &format!("ratios --rounds 1 {TINY} {BRIEF}"));
    let names: Vec<_> = found.as_object().unwrap().keys().collect();
    let expected = [
        "unary_vs_noop",
        "audited_vs_unaudited",
        "stream_vs_noop",
        "batch_vs_noop",
        "auth_vs_fastauth",
    ];
    assert_eq!(names, expected);
}

#[test]
fn answers_stay_right_through_one_refresh_after_another() {
    let folder = tempdir().unwrap();
    let words = format!("refresh --workload site --permits 200 --rounds 1 {TINY} {BRIEF}");
    assert!(positive(&figures(folder.path(), &words), "refreshes"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_soak_finds_every_event_in_the_journal_and_plots_what_it_watched() {
    let folder = tempdir().unwrap();
    let words =
        format!("soak --rate 500 --seconds 1 --no-pin {TINY} --html a.html --details a.json");
    let found = figures(folder.path(), &words);
    for name in ["denials", "permits", "refreshes"] {
        assert!(positive(&found, name), "{found}");
        assert_eq!(found[name], found[format!("{name}_journalled")]);
    }
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    assert_eq!(read("a.html").matches("<svg").count(), 3);
    let details: Value = serde_json::from_str(&read("a.json")).unwrap();
    assert_eq!(details["runs"][0]["right"].as_f64(), found["right"].as_f64());
}

#[test]
#[cfg(target_os = "linux")]
fn every_follower_denies_after_every_revoke() {
    let folder = tempdir().unwrap();
    let found =
        figures(folder.path(), &format!("revoke --followers 3 --revokes 4 --no-pin {TINY}"));
    assert!(found["denials"] == 12 && positive(&found, "denial_p99_ms"), "{found}");
}

#[test]
fn who_can_lists_the_users_that_the_workload_says_while_checks_go_on() {
    let folder = tempdir().unwrap();
    let found = figures(folder.path(), &format!("who-can --rounds 1 {TINY} {BRIEF}"));
    assert_eq!(found["all_users"].as_f64(), Some(102.0));
    assert!(positive(&found, "few_users") && positive(&found, "few_p99_vs_alone"), "{found}");
}

#[test]
#[cfg(target_os = "linux")]
fn parity_finds_exactly_the_planted_differences() {
    let folder = tempdir().unwrap();
    let found = figures(folder.path(), &format!("parity --records 2500 --no-pin {TINY}"));
    assert!(found["differences"] == 25 && positive(&found, "safctl_peak_mb"), "{found}");
}

#[test]
fn a_mistake_is_named() {
    let folder = tempdir().unwrap();
    for (words, why) in [
        ("run --seconds 0", "expected 0.1 to 86400 seconds"),
        ("run --rate 5 --in-flight 5", "cannot be used with"),
        ("run --safd ./absent", "starting ./absent"),
        ("run -- --no-such-flag", "--no-such-flag"),
        ("run --html absent/report.html", "no folder to write absent/report.html in"),
        ("memory --small-policy absent.racf", "absent.racf is not a file"),
    ] {
        let said = complaint(folder.path(), words);
        assert!(said.contains(why), "{words}: {said}");
    }
}
