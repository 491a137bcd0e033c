//! A process that commits, seen from outside: by its system calls, and after `kill -9`.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use racf_core::{Change, Record};
use tempfile::TempDir;

use crate::support::{change, open, profile};

const FOLDER: &str = "RACF_STORE_TEST_FOLDER";
const BATCH: u64 = 300;

/// Each test runs itself again as the process to watch. There this commits batches of profiles, the
/// last too large for one write, and acknowledges each.
fn commit_if_child(commits: u64) {
    let Some(dir) = env::var_os(FOLDER) else { return };
    let store = open(Path::new(&dir));
    for left in (0..commits).rev() {
        let revision = change(&store, move |draft| {
            let next = draft.snapshot().revision() + 1;
            draft.apply((0..BATCH).map(|number| {
                let mut profile = profile(&format!("R{next}.P{number}"));
                profile.details_mut().data =
                    "x".repeat(if left + number == 0 { 1 << 20 } else { 0 });
                Change::Put(Record::Profile(profile.into()))
            }));
        });
        println!("\nacknowledged {}", revision.unwrap());
    }
    std::process::exit(0);
}

fn as_child<'a>(command: &'a mut Command, dir: &Path) -> &'a mut Command {
    let test = thread::current().name().unwrap().to_owned();
    command.args([&test, "--exact", "--include-ignored", "--nocapture"]).env(FOLDER, dir)
}

#[test]
fn a_kill_loses_nothing_acknowledged_and_leaves_no_half_commit() {
    commit_if_child(50);
    let dir = TempDir::new().unwrap();
    for round in 0..8 {
        let mut command = Command::new(env::current_exe().unwrap());
        let mut child = as_child(&mut command, dir.path()).stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        let mut acknowledged =
            lines.filter_map(|line| line.strip_prefix("acknowledged ")?.parse::<u64>().ok());
        let first = acknowledged.next().unwrap();
        thread::sleep(Duration::from_millis(round * 7));
        child.kill().unwrap();
        child.wait().unwrap();

        let snapshot = open(dir.path()).snapshot_owned();
        assert!(snapshot.revision() >= acknowledged.last().unwrap_or(first));
        assert_eq!(snapshot.record_count() as u64, 1 + snapshot.revision() * BATCH);
    }
}

#[test]
#[ignore = "needs strace"]
fn every_file_written_is_fsynced_before_the_acknowledgement() {
    commit_if_child(3);
    let dir = TempDir::new().unwrap();
    let (trace, data) = (dir.path().join("trace"), dir.path().join("data"));
    let mut strace = Command::new("strace");
    strace.args(["-f", "-y", "-e", "trace=write,pwrite64,fsync,fdatasync", "-o"]).arg(&trace);
    assert!(
        as_child(strace.arg(env::current_exe().unwrap()), &data).output().unwrap().status.success()
    );

    let trace = fs::read_to_string(trace).unwrap();
    let commits: Vec<_> = trace.split("acknowledged").take(3).collect();
    for commit in &commits {
        let calls: Vec<(bool, &str)> = commit
            .lines()
            .filter_map(|line| Some((line.contains("sync("), line.split(['<', '>']).nth(1)?)))
            .filter(|(_, file)| file.contains("/data/db/"))
            .collect();
        let last = |call: (bool, &str)| calls.iter().rposition(|&other| other == call);
        for &(_, file) in calls.iter().filter(|(_, file)| Path::new(file).is_file()) {
            assert!(last((true, file)) > last((false, file)), "{file} is not synced:\n{commit}");
        }
        let synced: Vec<_> = calls.iter().filter(|call| call.0).map(|call| call.1).collect();
        let last_synced = &synced[synced.len() - 2..];
        let is_append = last_synced[0].ends_with("/log") && last_synced[1].ends_with("/progress");
        assert!(is_append || synced.iter().any(|file| file.ends_with("db/head.new")), "{commit}");
    }
}
