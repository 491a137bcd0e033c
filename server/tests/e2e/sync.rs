//! `safctl import --setropts --classes` and `safctl sync`, with a second daemon as the mainframe.

use std::fs;

use crate::harness::{Daemon, finish, repository, safd};
use crate::telemetry::metric;

const AGE: &str = "safd_sync_age_seconds";

fn mainframe() -> Daemon {
    let mainframe = Daemon::start(&[]);
    let profiles: String = (0..30).map(|n| format!("RDEFINE FACILITY PAY.R{n}\n")).collect();
    mainframe.run(&format!("ADDUSER (ANA RAJ)\n{profiles}"));
    mainframe
}

/// Saves the mainframe's unload and reports in the folder of `here`.
fn export(mainframe: &Daemon, here: &Daemon) {
    fs::write(here.folder().join("unload"), mainframe.ctl("unload", "").out).unwrap();
    for (name, report) in [("options", "setropts-list.txt"), ("classes", "dsmon-classes.txt")] {
        let report = repository().join("racf-unload/tests/unload").join(report);
        fs::copy(report, here.folder().join(name)).unwrap();
    }
}

fn revision(daemon: &Daemon) -> u64 {
    daemon.ctl("--json status", "").json()["revision"].as_u64().unwrap()
}

#[test]
fn the_reports_load_with_an_unload_or_alone() {
    let (mainframe, here) = (mainframe(), Daemon::start(&[]));
    export(&mainframe, &here);
    assert!(here.ctl("import unload", "").code <= 4);
    assert_eq!(here.ctl("auth ANA FACILITY PAY.R1", "").code, 4);
    for flags in [
        "--setropts classes",
        "--setropts options --replace",
        "unload --setropts options --activate",
    ] {
        assert_eq!(here.ctl(&format!("import {flags}"), "").code, 12, "{flags}");
    }
    let loaded = here.ctl("import --setropts options --classes classes", "");
    assert!(loaded.code == 4 && loaded.err.contains("TAPEDSN"), "{loaded:#?}");
    assert_eq!(here.ctl("auth ANA FACILITY PAY.R1", "").code, 8);
    here.run("RDEFINE #PAYROLL RUN");
    assert_eq!(here.ctl("auth ANA '#PAYROLL' RUN", "").code, 8);
}

#[test]
fn a_sync_prints_and_commits_the_difference_and_remembers_it_through_a_backup() {
    let (mainframe, mut here) = (mainframe(), Daemon::start(&["--metrics=127.0.0.1:0"]));
    export(&mainframe, &here);
    assert!(here.ctl("import unload --setropts options", "").code <= 4);
    assert!(metric(&here, AGE).unwrap().is_nan());
    here.run("ADDUSER SVC\nRALTER FACILITY PAY.R2 UACC(ALTER)");
    mainframe.run("PERMIT PAY.R1 CLASS(FACILITY) ID(ANA)\nRALTER FACILITY PAY.R2 UACC(READ)");
    mainframe.run("RDELETE FACILITY PAY.R3");
    export(&mainframe, &here);

    let before = revision(&here);
    for (flags, expected) in [("--dry-run", before), ("", before + 1)] {
        let synced = here.ctl(&format!("sync unload --setropts options {flags}"), "");
        for part in [
            "PERMIT PAY.R1 CLASS(FACILITY) ID(ANA)",
            "RDELETE FACILITY PAY.R3",
            "Drift: FACILITY PAY.R2 was changed on both sides; the mainframe won\n",
            "Profiles: 0 added, 2 changed, 1 deleted\n",
        ] {
            assert!(synced.code == 4 && synced.out.contains(part), "{part}: {synced:#?}");
        }
        assert_eq!(revision(&here), expected);
    }
    assert_eq!(here.ctl("auth ANA FACILITY PAY.R1", "").code, 0);
    assert!(metric(&here, AGE).unwrap() >= 0.0);
    let logged = here.events("--event 25").pop().unwrap()["command"].to_string();
    assert!(logged.contains("SETROPTS ADDED(0) CHANGED(2) DELETED(1) CONFLICTS(1)"), "{logged}");
    let again = here.ctl("--json sync unload --setropts options", "");
    assert!(again.code == 0 && again.json()["commands"] == "", "{again:#?}");
    assert_eq!(revision(&here), before + 1);
    for command in ["unload", "export"] {
        assert!(!here.ctl(command, "").out.contains(racf_core::SYNC_RECORD_PREFIX));
    }

    assert_eq!(here.ctl("backup here.bak", "").code, 0);
    here.stop();
    let restore = ["db", "restore", "--replace", "here.bak"];
    assert_eq!(finish(safd(here.folder()).args(restore), b"").code, 0);
    here.restart();
    assert!(metric(&here, AGE).unwrap() >= 0.0);

    let before = revision(&here);
    mainframe.run("RDELETE FACILITY (PAY.R4 PAY.R5 PAY.R6 PAY.R7)");
    export(&mainframe, &here);
    let refused = here.ctl("sync unload", "");
    assert!(refused.code == 8 && refused.err.contains("more than a tenth"), "{refused:#?}");
    assert_eq!(revision(&here), before);
    let forced = here.ctl("--json sync unload --force", "").json();
    assert!(forced["profiles"]["deleted"] == 4 && forced["local"] == 1, "{forced}");
}
