//! The invented site of docs/moving-from-zos.md. `manual.rs` checks what that page shows.

use std::fs;
use std::os::unix::fs::symlink;

use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Daemon, repository};

/// The kind and the cause of each planted difference, its user, and part of its explanation.
const PLANTED: [(&str, &str, &str, &str); 5] = [
    ("wrong_grant", "profile_changed", "RAJ", "ID(RAJ)"),
    ("wrong_grant", "unsupported_rule", "ANA", "ID(PAY)"),
    ("unprotected", "class_inactive", "LEE", "is not active"),
    ("wrong_denial", "exit", "LEE", "NONE is held"),
    ("wrong_denial", "trusted_task", "BACKUP", "NONE is held"),
];

fn site() -> Daemon {
    let folder = TempDir::new().unwrap();
    symlink(repository().join("examples"), folder.path().join("examples")).unwrap();
    Daemon::start_in(folder, &[], &[])
}

/// Types the page's first line that starts with this `safctl` command, without its redirection.
fn type_step(daemon: &Daemon, command: &str) {
    let page = fs::read_to_string(repository().join("docs/moving-from-zos.md")).unwrap();
    let mut lines = page.lines().filter_map(|line| line.strip_prefix("$ safctl "));
    let line = lines.find(|line| line.starts_with(command)).expect(command);
    let ended = daemon.ctl(line.split(" 2>").next().unwrap(), "");
    assert!(ended.code <= 4, "{line}: {ended:#?}");
}

/// The groups of differences in Tuesday's log.
fn differences(daemon: &Daemon) -> Vec<Value> {
    let report = daemon.ctl("--json parity examples/site/tuesday/audit.irradu00", "").json();
    let groups = report["groups"].as_array().unwrap().clone();
    let numbers = ["agree", "differ", "skipped"].map(|name| report[name].as_u64().unwrap());
    assert_eq!(numbers, [11 - groups.len() as u64, groups.len() as u64, 1], "{report:#}");
    groups
}

fn causes(daemon: &Daemon) -> Vec<String> {
    let groups = differences(daemon);
    let mut causes: Vec<_> = groups.iter().map(|it| it["cause"].as_str().unwrap().into()).collect();
    causes.sort();
    causes
}

#[test]
fn each_planted_difference_is_explained_and_the_steps_of_the_page_remove_it() {
    let daemon = site();
    type_step(&daemon, "import");
    let groups = differences(&daemon);
    assert_eq!((groups.len(), groups[0]["kind"].as_str()), (PLANTED.len(), Some("wrong_grant")));
    for (kind, cause, user, why) in PLANTED {
        let group = groups.iter().find(|group| group["cause"] == cause).expect(cause);
        assert!(group["kind"] == kind && group["example"]["user"] == user, "{group:#}");
        assert!(group["explanation"].to_string().contains(why) && group["fix"] != "", "{group:#}");
    }

    type_step(&daemon, "sync");
    assert_eq!(causes(&daemon), ["exit", "trusted_task", "unsupported_rule"]);
    type_step(&daemon, "run");
    assert_eq!(causes(&daemon), ["unsupported_rule"]);

    // The next night's sync keeps what was added here.
    type_step(&daemon, "sync");
    assert_eq!(causes(&daemon), ["unsupported_rule"]);
}

#[test]
fn the_commands_for_going_back_give_the_mainframe_the_same_policy() {
    let (daemon, mainframe) = (site(), site());
    for step in ["import", "sync"] {
        type_step(&daemon, step);
        type_step(&mainframe, step);
    }
    type_step(&daemon, "run");
    daemon.run("RDEFINE #PAYROLL BONUS\nDELUSER RAJ\nRDEFINE SAFD REVIEW");
    let commands = daemon.ctl("diff examples/site/tuesday/racf.unload - --skip-class SAFD,CDT", "");
    assert!(!commands.out.contains("SAFD") && !commands.out.contains("/*"), "{commands:#?}");
    mainframe.run(&commands.out);
    fs::write(mainframe.folder().join("safd.unload"), daemon.ctl("unload", "").bytes).unwrap();
    let rest = mainframe.ctl("diff - safd.unload --skip-class SAFD", "");
    assert_eq!((rest.code, &*rest.out), (0, ""));
}

#[test]
fn the_command_of_the_nightly_unit_syncs() {
    let daemon = site();
    type_step(&daemon, "import");
    let unit = fs::read_to_string(repository().join("deploy/systemd/safd-sync.service")).unwrap();
    let command = unit.lines().find_map(|it| it.strip_prefix("ExecStart=/usr/local/bin/safctl "));
    let command = command
        .unwrap()
        .replace("unix:/run/safd/safd.sock", &daemon.url("unix"))
        .replace("/var/spool/safd", "examples/site/tuesday");
    let ended = daemon.ctl(&command, "");
    assert!(ended.code <= 4 && ended.out.contains("ID(RAJ) DELETE"), "{ended:#?}");
}
