//! `--policy`: a file or a folder as the whole policy.

use std::fs;
use std::os::unix::fs::symlink;

use saf_proto::v1::ErrorReason;
use tempfile::TempDir;

use crate::guards::{call, methods};
use crate::harness::{Daemon, eventually, finish, reason, repository, safd};
use crate::telemetry::{get, metric};
use crate::web;

fn bank() -> String {
    fs::read_to_string(repository().join("examples/bank.racf")).unwrap()
}

fn following(policy: &str) -> Daemon {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("policy"), policy).unwrap();
    Daemon::start_in(folder, &["--policy", "policy", "--metrics", "127.0.0.1:0"], &[])
}

/// Changes the policy, and waits until the log has one more line with `words`.
fn after(daemon: &Daemon, words: &str, change: impl FnOnce()) {
    eventually("the first load", || daemon.log().contains("the policy ").then_some(()));
    let before = daemon.log().matches(words).count();
    change();
    eventually(words, || (daemon.log().matches(words).count() > before).then_some(()));
}

fn rewrite(daemon: &Daemon, policy: &str, words: &str) {
    after(daemon, words, || fs::write(daemon.folder().join("policy"), policy).unwrap());
}

fn revision(daemon: &Daemon) -> serde_json::Value {
    daemon.ctl("--json status", "").json()["revision"].clone()
}

#[test]
fn the_database_follows_the_file_and_keeps_the_last_good_one() {
    let mut daemon = following(&bank());
    let loans = |daemon: &Daemon| daemon.codes("auth BATCH BANKAPI LOANS.1 --fast", "");
    assert_eq!(loans(&daemon), "8/8/0");

    rewrite(&daemon, &(bank() + "PERMIT LOANS.* CLASS(BANKAPI) ID(BATCH)"), "is live");
    assert_eq!(loans(&daemon), "0/0/0", "with no REFRESH");
    rewrite(&daemon, &(bank() + "PERMIT LOANS.* CLASS(BANKAPI) ID(NOBODY)"), "policy:");
    assert_eq!(loans(&daemon), "0/0/0", "the last good policy");
    assert_eq!(metric(&daemon, "safd_policy_error"), Some(1.0));
    assert_eq!(get(&daemon, "/readyz").0, 200);
    let status = daemon.ctl("status", "");
    assert!(status.code == 0 && status.out.contains("the policy was not loaded"), "{status:?}");
    assert!(status.out.contains("NOBODY"), "it says why: {status:?}");
    daemon.restart();
    assert_eq!(loans(&daemon), "0/0/0", "across a restart too");

    rewrite(&daemon, "ADDUSER BATCH", "is live");
    assert_eq!(loans(&daemon), "4/0/0", "what the file lacks is gone, its class too");
    rewrite(&daemon, &bank(), "is live");
    assert_eq!(loans(&daemon), "8/8/0", "and its class comes back");
    eventually("the metric", || (metric(&daemon, "safd_policy_error") == Some(0.0)).then_some(()));
    assert_eq!(daemon.events("--event 25").len(), 4);
    eventually("the warning to go", || {
        (metric(&daemon, "safd_warnings") == Some(0.0)).then_some(())
    });
}

#[test]
fn nothing_is_answered_until_a_policy_is_live() {
    let daemon = following("/* empty */");
    assert_ne!(daemon.ctl("status", "").code, 0);
    assert_eq!(daemon.ctl("auth IBMUSER DATASET A.B", "").code, 12);
    assert_eq!(["/healthz", "/readyz"].map(|path| get(&daemon, path).0), [200, 503]);
    rewrite(&daemon, &bank(), "is live");
    assert_eq!(get(&daemon, "/readyz").0, 200);
    assert_eq!(daemon.ctl("--json status", "").json()["role"], "policy");
}

#[tokio::test]
async fn no_route_answers_from_the_empty_database_of_a_policy_that_was_refused() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("policy"), "NOT A COMMAND").unwrap();
    let flags = ["--policy=policy", "--local=127.0.0.1:0", "--local-caller=APP"];
    let daemon = Daemon::start_in(folder, &flags, &[]);
    let upkeep = ["Status", "Subscribe", "VerifyJournal", "SetTrace", "GetTrace", "Watch"];
    for (scheme, expected) in [("unix", &upkeep[..]), ("http", &[])] {
        let (channel, mut served) = (daemon.channel(scheme).await, Vec::new());
        for (method, path) in methods() {
            let reply = call(&channel, &path, Some(&[])).await;
            if !reply.is_err_and(|status| reason(&status) == ErrorReason::NotReady) {
                served.push(method);
            }
        }
        assert_eq!(served, expected, "{scheme}");
    }
    let reply = web::post(&daemon.url("http"), "/access/v1/evaluation", &serde_json::json!({}));
    assert_eq!(reply.status(), 503);
    assert_eq!(daemon.ctl("backup saved", "").code, 12);
    assert!(!daemon.folder().join("saved").exists());
}

#[test]
fn commands_may_list_and_rehearse_but_not_change() {
    let daemon = following(&bank());
    daemon.run("LISTUSER BATCH");
    assert_eq!(daemon.ctl("run - --dry-run", "DELUSER BATCH").code, 0);
    for (words, input, code) in [
        ("run -", "DELUSER BATCH", 8),
        ("verify TELLER1 --new-password", "DEMO1234\nOTHER123\n", 12),
        ("import policy --merge", "", 12),
    ] {
        let ended = daemon.ctl(words, input);
        assert!(ended.code == code && (ended.out + &ended.err).contains("--policy"), "{words}");
    }
}

#[test]
fn a_reload_changes_only_what_differs_and_gives_a_guesser_no_new_allowance() {
    let daemon = following(&bank());
    for _ in 0..4 {
        assert_eq!(daemon.codes("verify TELLER1", "WRONG\n"), "8/8/0");
    }
    let before = revision(&daemon);
    rewrite(&daemon, &(bank() + "/* a comment */"), "is live");
    assert_eq!(revision(&daemon), before);
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234\n"), "8/1C/0");

    rewrite(&daemon, &bank().replace("DEMO1234", "DEMO5678"), "is live");
    assert_eq!(daemon.codes("verify TELLER1", "DEMO5678\n"), "0/0/0");
}

#[test]
fn a_folder_runs_in_the_order_of_its_names_and_may_be_swapped_as_a_configmap_is() {
    let folder = TempDir::new().unwrap();
    let policy = folder.path().join("policy");
    for (version, uacc) in [("..1", "NONE"), ("..2", "READ")] {
        fs::create_dir_all(policy.join(version)).unwrap();
        fs::write(policy.join(version).join("1.racf"), "ADDUSER ONE\nADDGROUP APP").unwrap();
        fs::write(policy.join(version).join("2.racf"), format!("ADDSD 'APP.**' UACC({uacc})"))
            .unwrap();
    }
    fs::write(policy.join("README.md"), "Not commands.").unwrap();
    for (target, link) in [
        ("..1", "..data"),
        ("..data/2.racf", "2.racf"),
        ("..data/1.racf", "1.racf"),
        ("..2", "..next"),
    ] {
        symlink(target, policy.join(link)).unwrap();
    }
    let daemon = Daemon::start_in(folder, &["--policy", "policy"], &[]);
    assert_eq!(daemon.codes("auth ONE DATASET APP.X", ""), "8/8/0");
    after(&daemon, "is live", || fs::rename(policy.join("..next"), policy.join("..data")).unwrap());
    assert_eq!(daemon.codes("auth ONE DATASET APP.X", ""), "0/0/0");
}

#[test]
fn a_policy_never_replaces_a_database_that_commands_built() {
    let mut daemon = Daemon::bank(&[]);
    daemon.stop();
    fs::write(daemon.folder().join("policy"), "ADDUSER ONE\nADDUSER ONE").unwrap();
    for (command, cause) in [("serve", "would replace the database"), ("check-config", "policy:2")]
    {
        let ended = finish(safd(daemon.folder()).args([command, "--policy", "policy"]), b"");
        assert!(ended.code == 12 && ended.err.contains(cause), "{ended:?}");
    }
}
