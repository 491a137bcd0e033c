//! `safctl import` into a database in use, and the encodings of `safctl unload`.

use std::fs;

use crate::harness::Daemon;

/// Saves the daemon's unload in its folder as `file`, after `edit`.
fn save(daemon: &Daemon, edit: impl FnOnce(String) -> String) {
    fs::write(daemon.folder().join("file"), edit(daemon.ctl("unload", "").out)).unwrap();
}

fn status(daemon: &Daemon, field: &str) -> u64 {
    daemon.ctl("--json status", "").json()[field].as_u64().unwrap()
}

#[test]
fn a_file_that_was_cut_short_replaces_only_with_force_and_a_dry_run_lists_what_would_go() {
    let daemon = Daemon::bank(&[]);
    save(&daemon, |all| all.split_inclusive('\n').filter(|it| it.starts_with("01")).collect());
    let revision = status(&daemon, "revision");

    let refused = daemon.ctl("import file --replace", "");
    assert!(refused.code >= 8, "{refused:#?}");
    assert!(["cut short", "--force", "USER TELLER1"].iter().all(|it| refused.err.contains(it)));
    for (flags, code) in [("", 8), ("--force", 4)] {
        let dry = daemon.ctl(&format!("import file --replace --dry-run {flags}"), "");
        assert!(dry.code == code && dry.out.contains("Would remove USER TELLER1\n"), "{dry:#?}");
    }
    assert_eq!(status(&daemon, "revision"), revision);

    assert_eq!(daemon.ctl("import file --replace --force", "").code, 4);
    assert_eq!(status(&daemon, "users"), 1);
    let logged = daemon.events("--event 25").pop().unwrap()["command"].to_string();
    assert!(logged.contains("IMPORT MODE(REPLACE) RECORDS(") && logged.contains(") FORCE"));
}

#[test]
fn an_import_resumes_a_user_only_when_told_to() {
    let daemon = Daemon::bank(&[]);
    save(&daemon, |all| all);
    daemon.run("ALTUSER TELLER1 REVOKE");
    for (flags, codes) in
        [("--merge", "8/1C/0"), ("--replace", "8/1C/0"), ("--merge --resume", "0/0/0")]
    {
        let ended = daemon.ctl(&format!("import file {flags}"), "");
        assert!(
            ended.code == 4 && ended.err.contains("warning: TELLER1 has a revoke"),
            "{ended:#?}"
        );
        assert_eq!(daemon.codes("verify TELLER1", "DEMO1234\n"), codes, "{flags}");
    }
}

#[test]
fn changes_that_are_made_during_an_import_are_kept() {
    let daemon = Daemon::bank(&[]);
    let profile = |n| {
        format!("{:<252}FACILITY NO{:7}2020-01-02 {:55}NONE\n", format!("0500 P{n}"), "", "SYS1")
    };
    save(&daemon, |all| all + &(0..3000).map(profile).collect::<String>());
    let added = std::thread::scope(|scope| {
        let import = scope.spawn(|| daemon.ctl("import file --merge", ""));
        let mut added = 0;
        while added == 0 || !import.is_finished() {
            daemon.run(&format!("ADDUSER U{added}\nALTUSER TELLER1 REVOKE"));
            added += 1;
        }
        assert!(import.join().unwrap().code <= 4);
        added
    });
    assert_eq!(status(&daemon, "users"), 5 + added);
    assert!(status(&daemon, "profiles") > 3000);
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234\n"), "8/1C/0");
}

#[test]
fn an_unload_has_one_byte_to_a_column_in_latin_1_and_ebcdic_and_is_read_back() {
    let daemon = Daemon::start(&[]);
    daemon.run("ADDUSER JOSE NAME('JOSÉ MÜLLER')\nRDEFINE DIGTCERT '02.O=Example,½Inc.'");
    let utf8 = daemon.ctl("unload", "").out;
    let (characters, records) = (utf8.chars().count(), utf8.lines().count());
    for (encoding, length) in [
        ("latin-1", characters),
        ("ibm-1047", characters + 3 * records),
        ("ibm-037", characters + 3 * records),
    ] {
        let written = daemon.ctl(&format!("unload --encoding {encoding}"), "");
        assert_eq!((written.code, written.bytes.len()), (0, length), "{encoding}");
        let copy = Daemon::start(&[]);
        fs::write(copy.folder().join("file"), written.bytes).unwrap();
        assert!(copy.ctl("import file", "").code <= 4);
        assert_eq!(copy.ctl("unload", "").out, utf8, "{encoding}");
    }

    daemon.run("ALTUSER JOSE NAME('ŁUKASZ')");
    let lossy = daemon.ctl("unload --encoding latin-1", "");
    assert!(lossy.code == 4 && lossy.out.contains("?UKASZ") && lossy.err.contains("1 character"));
    assert_eq!(daemon.ctl("unload --encoding utf-16le", "").code, 12);
}
