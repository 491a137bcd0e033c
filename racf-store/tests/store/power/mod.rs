//! Simulated power cuts. docs/reliability.md says what must hold, and how to run more of them.
//!
//! Each test runs itself again as a process that does some [`Work`] and pauses at every sync. The files
//! are recorded at each pause and each acknowledgement. A cut takes one of those moments, loses part of
//! what was not durable then, and starts the journal and the store on the rest.

mod model;
mod work;

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, iter, thread};

use fastrand::Rng;
use racf_core::{Draft, Snapshot};
use tempfile::TempDir;

use self::model::Files;
use self::work::{CHANGE, Work};
use crate::support::{content, copy_format_1};

/// Tells the second process where to work.
const FOLDER: &str = "RACF_STORE_TEST_FOLDER";
const DATA: &str = "site/data";
/// How many cuts are made in one recording of the work.
const CUTS_PER_RECORDING: usize = 20;

#[test]
fn during_commits() {
    cut_the_power(Work::Commits, 30);
}

#[test]
fn during_imports() {
    cut_the_power(Work::Imports, 20);
}

#[test]
fn during_a_compaction() {
    cut_the_power(Work::Compaction, 15);
}

#[test]
fn during_a_restore() {
    cut_the_power(Work::Restore, 10);
}

#[test]
fn while_a_follower_takes_a_snapshot() {
    cut_the_power(Work::Follower, 10);
}

#[test]
fn during_the_migration_from_format_1() {
    cut_the_power(Work::Migration, 15);
}

/// Makes `percent` of the POWER_CUTS cuts.
fn cut_the_power(work: Work, percent: usize) {
    if let Some(data) = env::var_os(FOLDER) {
        work.run(Path::new(&data));
        std::process::exit(0);
    }
    let number = |name, usual| env::var(name).map_or(usual, |text| text.parse().expect(name));
    let (cuts, seed) =
        ((number("POWER_CUTS", 60) * percent).div_ceil(100), number("FAULT_SEED", 0));
    let random = &mut Rng::with_seed(seed as u64);
    let tools = TempDir::new().unwrap();
    let library = build_library(tools.path());
    let first = work.open(&starting_folder(work).path().join(DATA)).0.snapshot_owned();

    let mut unacknowledged = 0;
    let mut recording = Recording::new(work, first.revision(), &library, None);
    let syncs = recording.syncs;
    for cut in 0..cuts {
        if cut % CUTS_PER_RECORDING == cuts.min(CUTS_PER_RECORDING) / 2 {
            let kill_at = Some(random.usize(1..=syncs));
            recording = Recording::new(work, first.revision(), &library, kill_at);
        } else if cut > 0 && cut % CUTS_PER_RECORDING == 0 {
            recording = Recording::new(work, first.revision(), &library, None);
        }
        let index = random.usize(..recording.moments.len());
        let context = format!("cut {cut} of seed {seed}, at moment {index}");
        unacknowledged +=
            usize::from(check(work, &first, &recording.moments[index], random, &context));
    }
    println!("{work:?}: {cuts} cuts over {syncs} syncs; {unacknowledged} kept unacknowledged work");
}

/// Cuts the power at `moment`. The result says whether work survived that had got no answer.
fn check(work: Work, first: &Snapshot, moment: &Moment, random: &mut Rng, context: &str) -> bool {
    let folder = TempDir::new().unwrap();
    moment.files.cut(folder.path(), random);
    let (store, journal) = work.open(&folder.path().join(DATA));

    let (found, Promise { acknowledged, tried, highest }) =
        (store.snapshot().revision(), &moment.promise);
    assert!(
        found == *acknowledged || tried.contains(&found),
        "{context}: revision {found}, after {acknowledged} was acknowledged"
    );
    let mut expected = Draft::new(first);
    (first.revision() + 1..=found).for_each(|revision| work.edit(&mut expected, revision));
    assert!(content(&store.snapshot()) == content(&expected.finish(found).0), "{context}");

    assert_eq!(journal.verify(None).unwrap().problems, [], "{context}");
    if work != Work::Follower {
        let mut reader = journal.reader(0).unwrap();
        let reads = iter::repeat_with(|| reader.read_blocking().unwrap());
        let events = reads.take_while(|read| !read.is_empty()).flatten().map(|entry| entry.event);
        let logged: Vec<_> =
            events.filter(|it| it.logstr == CHANGE).map(|it| it.revision).collect();
        let changes: Vec<_> = (first.revision() + 1..=found.max(*highest)).collect();
        // A restore discards a change that was cut short by a kill, but not an event that it left.
        let discarded = usize::from(work == Work::Restore && logged.len() > changes.len());
        assert_eq!(logged[..logged.len() - discarded], changes, "{context}: one event each");
        assert_eq!(work.commit_quietly(&store), found + 1, "{context}");
    }
    found != *acknowledged
}

/// What the process has told its callers.
#[derive(Clone)]
struct Promise {
    acknowledged: u64,
    /// The revisions that it has started on since.
    tried: BTreeSet<u64>,
    /// The highest revision that it has ever acknowledged.
    highest: u64,
}

#[derive(Clone)]
struct Moment {
    files: Files,
    promise: Promise,
}

/// The moments at which the power may be cut.
struct Recording {
    moments: Vec<Moment>,
    syncs: usize,
}

impl Recording {
    /// With `kill_at`, the process is killed in place of that sync, and a second one takes over the
    /// unsynced files. Only the moments of the second are kept.
    fn new(work: Work, revision: u64, library: &Path, kill_at: Option<usize>) -> Self {
        let folder = starting_folder(work);
        let promise = Promise { acknowledged: revision, tried: [].into(), highest: revision };
        let mut now = Moment { files: Files::new(folder.path()), promise };
        if kill_at.is_some() {
            Self::watch(folder.path(), library, &mut now, kill_at);
        }
        Self::watch(folder.path(), library, &mut now, None)
    }

    fn watch(root: &Path, library: &Path, now: &mut Moment, kill_at: Option<usize>) -> Self {
        let scratch = TempDir::new().unwrap();
        let mut command = Command::new(env::current_exe().unwrap());
        command.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
        command.env(FOLDER, root.join(DATA)).env("LD_PRELOAD", library);
        command.env("TMPDIR", scratch.path());
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut recording = Self { moments: Vec::new(), syncs: 0 };
        for line in BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap) {
            let Some((word, Ok(number))) = line.split_once(' ').map(|(a, b)| (a, b.parse())) else {
                continue;
            };
            match word {
                "trying" => drop(now.promise.tried.insert(number)),
                "acknowledged" => {
                    let highest = now.promise.highest.max(number);
                    now.promise = Promise { acknowledged: number, tried: [].into(), highest };
                    recording.moments.push(now.clone());
                }
                "sync" => {
                    now.files.scan(root);
                    recording.moments.push(now.clone());
                    recording.syncs += 1;
                    if kill_at == Some(recording.syncs) {
                        child.kill().unwrap();
                        break;
                    }
                    now.files.sync(Path::new(&format!("/proc/{}/fd/{number}", child.id())));
                    child.stdin.as_ref().unwrap().write_all(b"\n").unwrap();
                }
                _ => {}
            }
        }
        assert!(child.wait().unwrap().success() || kill_at == Some(recording.syncs));
        assert!(recording.syncs > 0, "the library was not preloaded");
        recording
    }
}

fn starting_folder(work: Work) -> TempDir {
    let folder = TempDir::new().unwrap();
    if work == Work::Migration {
        copy_format_1(&folder.path().join(DATA));
    }
    folder
}

fn build_library(folder: &Path) -> PathBuf {
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/store/power/pause_at_sync.c");
    let library = folder.join("pause_at_sync.so");
    let mut compiler = Command::new(env::var_os("CC").unwrap_or("cc".into()));
    compiler.args(["-shared", "-fPIC", "-pthread", source, "-o"]).arg(&library);
    assert!(compiler.status().expect("a C compiler").success());
    library
}
