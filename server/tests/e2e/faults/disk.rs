//! A disk that is slow to sync, is full, or fails.

use std::process::Command;

use rustix::process::Resource;
use saf_proto::v1::ErrorReason;

use super::ledger::{Ledger, Work};
use super::strace::Strace;
use super::{copy_of, database_file, limit, utility};
use crate::harness::{Daemon, eventually, finish, reason};

const LOG: &str = "log";
const PROGRESS: &str = "progress";
const CHECKPOINT: &str = "sled/db";
const NEW_HEAD: &str = "db/head.new";
const JOURNAL: &str = "audit/00000000000000000001.smf";

#[test]
#[ignore = "needs strace"]
fn every_write_is_synced_before_the_acknowledgement() {
    let daemon = Daemon::start(&["--audit-sync"]);
    let mut ledger = Ledger::open(&daemon);
    // This gives the REFRESH something to change.
    ledger.perform(Work::Commands).unwrap();
    for (work, reply, files) in [
        (Work::Refresh, "SETROPTS", &[LOG, PROGRESS, JOURNAL][..]),
        (Work::Import, "FACILITY", &[CHECKPOINT, NEW_HEAD, JOURNAL]),
        (Work::Violation, "CLOSED.**", &[JOURNAL]),
    ] {
        // -z prints a call when it has succeeded. The delay lets a reply that does not wait overtake.
        let calls = "--trace=write,writev,sendto,sendmsg,pwrite64,fsync,fdatasync";
        let slow = "--inject=fsync,fdatasync:delay_enter=50ms";
        let strace = Strace::attach(&daemon, &["-z", "-y", "-s500", calls, slow]);
        ledger.perform(work).unwrap();
        ledger.assert_in_force();
        let trace = strace.detach();

        let calls: Vec<_> = trace.lines().collect();
        let is_reply = |call: &&str| call.contains("<socket:") && call.contains(reply);
        let before_reply = &calls[..calls.iter().position(is_reply).expect(&trace)];
        let last = |name: &str, file: &str| {
            let file = format!("{file}>");
            let found = before_reply.iter().rposition(|it| it.contains(name) && it.contains(&file));
            found.unwrap_or_else(|| {
                panic!("{work:?}: no {name} of {file} before the reply\n{trace}")
            })
        };
        let order = files.iter().flat_map(|file| [last("write", file), last("sync(", file)]);
        assert!(order.is_sorted(), "{work:?}: each file is synced before the next\n{trace}");
    }
}

#[test]
#[ignore = "needs strace"]
fn after_a_database_error_checks_go_on_and_changes_wait_for_a_restart() {
    let mut daemon = Daemon::start(&[]);
    let mut ledger = Ledger::open(&daemon);
    for (work, file, call, error) in [
        (Work::Commands, LOG, "pwrite64", "ENOSPC"),
        (Work::Commands, LOG, "fdatasync", "EIO"),
        (Work::Commands, PROGRESS, "pwrite64", "EIO"),
        (Work::Commands, PROGRESS, "fdatasync", "EIO"),
        (Work::Import, CHECKPOINT, "sync_file_range", "EIO"),
        (Work::Import, CHECKPOINT, "fsync", "EIO"),
        (Work::Import, NEW_HEAD, "write", "ENOSPC"),
        (Work::Import, NEW_HEAD, "fsync", "EIO"),
    ] {
        let strace = fail(&daemon, file, call, error);
        let failure = ledger.perform(work).expect_err(call);
        assert_eq!(reason(&failure), ErrorReason::StoreUnavailable, "{file} {call}");
        assert!(failure.message().contains("os error"), "{file} {call}: {failure}");
        strace.detach();

        // A second sync could report a success that is none.
        assert_eq!(reason(&ledger.refusal_of(Work::Commands)), ErrorReason::StoreUnavailable);
        ledger.assert_in_force();
        eventually("the log to tell", || daemon.log().contains("a write failed").then_some(()));
        recover(&mut daemon, &mut ledger);
    }
}

#[test]
#[ignore = "needs strace"]
fn during_a_journal_error_nothing_goes_unlogged_and_afterwards_work_goes_on() {
    let daemon = Daemon::start(&[]);
    let mut ledger = Ledger::open(&daemon);
    for (call, error) in [("pwrite64", "ENOSPC"), ("pwrite64", "EIO"), ("fdatasync", "EIO")] {
        let strace = fail(&daemon, JOURNAL, call, error);
        // Its events are safe in the database.
        ledger.perform(Work::Import).unwrap();
        for work in [Work::Commands, Work::Violation] {
            assert_eq!(reason(&ledger.refusal_of(work)), ErrorReason::AuditUnavailable, "{work:?}");
        }
        ledger.assert_in_force();
        let status = daemon.ctl("status", "");
        assert!(status.code == 8 && status.out.contains("os error"), "{status:?}");

        strace.detach();
        assert_eq!(daemon.ctl("status --wait", "").code, 0);
        ledger.perform(Work::Commands).unwrap();
        ledger.settle(&daemon);
    }
}

#[test]
#[ignore = "needs strace"]
fn a_read_error_at_the_start_does_no_lasting_harm() {
    let mut daemon = Daemon::start(&[]);
    let mut ledger = Ledger::open(&daemon);
    (0..10).for_each(|_| ledger.perform(Work::Commands).unwrap());
    daemon.kill();
    let sound = utility(copy_of(daemon.folder()).path(), "verify");

    let verify_despite = |file: &str, calls: &str| {
        let copy = copy_of(daemon.folder());
        let mut strace = Command::new("strace");
        strace.current_dir(&copy).args(["-f", "-o", "trace", "-P"]);
        strace.arg(database_file(copy.path(), file));
        strace.arg(format!("--inject={calls}:error=EIO"));
        (finish(strace.args([env!("CARGO_BIN_EXE_safd"), "db", "verify"]), b""), copy)
    };

    for file in [LOG, PROGRESS, CHECKPOINT] {
        let calls = "read,pread64,copy_file_range";
        let (failed, copy) = verify_despite(file, calls);
        assert_eq!(utility(copy.path(), "verify").out, sound.out, "{file}: {failed:?}");
        assert!(failed.code == 12 && failed.err.contains("Input/output error"), "{failed:?}");
    }
}

#[test]
fn a_limit_on_file_size_is_an_error_and_no_crash() {
    let mut daemon = Daemon::start(&[]);
    daemon.run("ADDUSER RAJ\nALTUSER RAJ PASSWORD(RIGHT123) NOEXPIRED");
    let mut ledger = Ledger::open(&daemon);

    limit(&daemon, Resource::Fsize, Some(0));
    let failure = ledger.perform(Work::Import).unwrap_err();
    assert!(failure.message().contains("File too large"), "{failure}");
    ledger.assert_in_force();
    for password in ["WRONG123", "RIGHT123"] {
        let guess = daemon.ctl("verify RAJ", password);
        assert_eq!(guess.code, 12, "a guess that cannot be counted gets no answer: {guess:?}");
    }
    recover(&mut daemon, &mut ledger);
}

#[test]
fn a_compaction_or_a_start_that_cannot_write_loses_nothing() {
    let mut daemon = Daemon::start(&["--audit-sync"]);
    let mut ledger = Ledger::open(&daemon);
    for command in ["db compact", "serve"] {
        for work in [Work::Import, Work::Commands, Work::Violation] {
            ledger.perform(work).unwrap();
        }
        daemon.kill();
        let mut shell = Command::new("/bin/sh");
        let script = format!("ulimit -f 1; exec timeout 60 \"$0\" {command}");
        shell.current_dir(daemon.folder()).args(["-c", &script, env!("CARGO_BIN_EXE_safd")]);
        let ended = finish(&mut shell, b"");
        assert!(ended.code == 12 && ended.err.contains("File too large"), "{command}: {ended:?}");
        recover(&mut daemon, &mut ledger);
    }
}

/// Makes every such call on `file` fail.
fn fail(daemon: &Daemon, file: &str, call: &str, error: &str) -> Strace {
    let inject = format!("--inject={call}:error={error}");
    let path = match file {
        // The name of the next checkpoint is not known yet, but it is the first to make such a call.
        CHECKPOINT => return Strace::attach(daemon, &[&inject]),
        LOG | PROGRESS => database_file(daemon.folder(), file),
        _ => daemon.folder().join("saf-data").join(file),
    };
    Strace::attach(daemon, &["-P", path.to_str().unwrap(), &inject])
}

/// With the fault gone, a restart is all that it takes.
fn recover(daemon: &mut Daemon, ledger: &mut Ledger) {
    daemon.kill();
    let verified = utility(copy_of(daemon.folder()).path(), "verify");
    assert_eq!(verified.code, 0, "{verified:?}");
    daemon.restart();
    ledger.settle(daemon);
    ledger.perform(Work::Commands).unwrap();
}
