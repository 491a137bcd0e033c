use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

use saf_testkit::program::{Ended, finish};
use serde_json::Value;

use crate::stub::{HOSTILE, Stub};

fn command(stub: &Stub, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_safctl"));
    command.env_clear().env("SAF_SERVER", stub.address()).env("HOME", stub.folder.path());
    command.current_dir(&stub.folder).args(arguments.split(' '));
    command
}

fn safctl(stub: &Stub, arguments: &str, input: &str) -> Ended {
    finish(&mut command(stub, arguments), input.as_bytes())
}

fn is_private(path: &Path) -> bool {
    fs::metadata(path).unwrap().permissions().mode() & 0o077 == 0
}

#[test]
fn without_a_daemon_it_exits_12_and_says_how_to_start_one() {
    let stub = Stub::stopped();
    for arguments in ["status", "status --wait --timeout 0.1", "auth A B C", "run -", "audit"] {
        let ran = safctl(&stub, arguments, "");
        assert_eq!((ran.code, ran.out.as_str()), (12, ""), "{arguments}");
        assert!(ran.err.contains("safd serve") && ran.err.contains(&stub.address()));
    }
}

#[test]
fn auth_exits_with_the_saf_rc_and_its_json_has_the_codes() {
    let stub = Stub::start();
    for (resource, code) in [("ALLOW", 0), ("OPEN", 4), ("DENY", 8)] {
        let ran = safctl(&stub, &format!("--json auth ANA FACILITY {resource} update"), "");
        let json: Value = serde_json::from_str(&ran.out).unwrap();
        assert_eq!((ran.code, &json["saf_rc"]), (code, &code.into()));
        assert!(json["racf_rc"] == 0 && json["reason_code"] == 0 && json["profile"] == resource);
    }
}

#[test]
fn every_failure_to_answer_exits_12_with_its_cause() {
    let stub = Stub::start();
    for (arguments, cause) in [
        ("auth ANA FACILITY EMPTY", "no decision"),
        ("auth ANA FACILITY CONTRADICT", "disagree"),
        ("auth ANA FACILITY HANG --timeout 0.05", "in time"),
        ("--json auth ANA FACILITY UNKNOWN_CALLER", r#""reason":"ERROR_REASON_UNKNOWN_CALLER""#),
        ("auth ANA FACILITY ALLOW WRITE", "UPDATE"),
        ("auth ANA FACILITY ALLOW --terminal A --console B", "cannot be used with"),
        ("auth - FACILITY ALLOW", "SAF_ACEE"),
        ("auth ANA FACILITY ALLOW --token-file acee", "give - for USER"),
        ("verify ANA", "no password"),
        ("run -", "<stdin>:7: the last command"),
        ("run absent", "absent: No such file"),
        ("run - --set X", "NAME=VALUE"),
        ("audit --follow verify", "do not go with"),
        ("audit --json verify", "Unimplemented"),
        ("unload --json", "no --json"),
        ("status --cert a", "go together"),
        ("status --ca a", "SAF_CA"),
        ("status --timeout nan", "number of seconds"),
        ("frobnicate", "unrecognized subcommand"),
    ] {
        let ran = safctl(&stub, arguments, "");
        assert!(ran.code == 12 && ran.err.contains(cause), "{arguments}: {}", ran.err);
    }
    assert_eq!(safctl(&stub, "--help", "").code, 0);
}

#[test]
fn control_characters_from_the_server_are_never_printed_raw() {
    let stub = Stub::start();
    let echoed = format!("auth ANA FACILITY DENY.{HOSTILE}");
    for arguments in [&echoed, &format!("--json {echoed}"), "auth ANA FACILITY INTERNAL", "run -"] {
        let Ended { out, err, .. } = safctl(&stub, arguments, "");
        let printed = out + &err;
        assert!(printed.contains("[2J") && !printed.contains(['\u{1b}', '\u{9b}']), "{printed:?}");
    }
    assert!(!safctl(&stub, &echoed, "").out.contains("\nALLOWED"), "a name stays on its line");
}

#[test]
fn a_closed_pipe_is_quiet_and_leaves_the_answer_alone() {
    let stub = Stub::start();
    for (arguments, code) in [("auth ANA FACILITY DENY", 8), ("completions bash", 12)] {
        // Shut down, where a pipe's other end could live on in another test's child.
        let (stdout, _reader) = std::os::unix::net::UnixStream::pair().unwrap();
        stdout.shutdown(std::net::Shutdown::Write).unwrap();
        let stdout = std::os::fd::OwnedFd::from(stdout);
        let output = command(&stub, arguments).stdout(stdout).output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(code), vec![]), "{arguments}");
    }
}

#[test]
fn verify_reads_only_the_passwords_that_it_needs() {
    let stub = Stub::start();
    for (flags, input, sent) in [
        ("", "a phrase \nTWO\n", "a phrase >"),
        (" --new-password", "\u{feff}ONE\r\nTWO", "ONE>TWO"),
        (" --no-password --new-password", "ONE\nTWO\n", ">ONE"),
        (" --surrogate", "ONE\n", ">"),
    ] {
        let ran = safctl(&stub, &format!("--json verify ANA{flags}"), input);
        assert_eq!(serde_json::from_str::<Value>(&ran.out).unwrap()["message"], sent);
    }
}

#[test]
fn a_token_appears_only_in_json_or_a_private_file() {
    let stub = Stub::start();
    for (flags, printed) in [("", false), (" --json", true), (" --json --save acee", false)] {
        let ran = safctl(&stub, &format!("verify ANA{flags}"), "PW");
        assert_eq!((ran.code, ran.out.contains("token-of-ANA")), (0, printed), "{flags}");
    }
    assert!(is_private(&stub.folder.path().join("acee")));
    let ran = safctl(&stub, "--json auth - FACILITY ALLOW --token-file acee", "");
    assert!(ran.out.contains(r#""user":"token-of-ANA""#), "{}", ran.out);
}

#[test]
fn a_login_goes_to_its_own_server_until_logout() {
    let (stub, other) = (Stub::start(), Stub::start());
    let ran = safctl(&stub, "--json login ANA", "PW");
    assert!(ran.code == 0 && !ran.out.contains("token-of"), "{}{}", ran.out, ran.err);
    let logins = stub.folder.path().join(".config/safctl/logins");
    let file = fs::read_dir(&logins).unwrap().next().unwrap().unwrap().path();
    assert!(is_private(&logins) && is_private(&file));

    let bearer = |server: &Stub| {
        safctl(&stub, &format!("auth A B ALLOW --server {}", server.address()), "");
        server.last_header("authorization")
    };
    assert_eq!(bearer(&stub).unwrap(), "Bearer token-of-ANA");
    assert_eq!(bearer(&other), None);

    assert_eq!(safctl(&stub, "logout", "").code, 0);
    assert_eq!(stub.take_calls().last().unwrap(), "VerifyDelete");
    assert_eq!(bearer(&stub), None);
}

#[test]
fn a_backup_that_breaks_off_leaves_the_last_one() {
    let stub = Stub::start();
    let path = stub.folder.path().join("backup");
    fs::write(&path, "whole").unwrap();
    assert_eq!(safctl(&stub, "backup backup", "").code, 12);
    assert_eq!(fs::read_to_string(&path).unwrap(), "whole");
    assert_eq!(fs::read_dir(&stub.folder).unwrap().count(), 2, "the socket and the backup");
}
