//! What the daemon does when its process, its disk or its surroundings fail. docs/reliability.md says
//! what must hold, and how to run these tests for longer.

mod clock;
mod collector;
mod crowds;
mod damage;
mod disk;
mod kills;
mod ledger;
mod steps;
mod store_health;
mod strace;

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rustix::process::{Resource, Rlimit, getrlimit, prlimit};
pub(crate) use saf_testkit::files::copy_folder as copy_files;
use tempfile::TempDir;

use crate::harness::{Daemon, Ended, finish, safd};

/// How often a test repeats: `usual`, unless FAULT_ROUNDS says otherwise.
fn rounds(usual: usize) -> usize {
    env::var("FAULT_ROUNDS").map_or(usual, |text| text.parse().expect("FAULT_ROUNDS"))
}

/// Random choices that FAULT_SEED repeats.
struct Dice(TestRng);

impl Dice {
    fn new() -> Self {
        let seed = blake3::hash(env::var("FAULT_SEED").unwrap_or_default().as_bytes());
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, seed.as_bytes()))
    }

    fn below(&mut self, limit: usize) -> usize {
        self.0.next_u32() as usize % limit
    }

    fn within(&mut self, time: Duration) -> Duration {
        time / 1000 * self.below(1000) as u32
    }
}

/// Sets a running daemon's soft limit, or with `None` lifts it.
fn limit(daemon: &Daemon, resource: Resource, current: Option<u64>) {
    let maximum = getrlimit(resource).maximum;
    prlimit(Some(daemon.pid()), resource, Rlimit { current: current.or(maximum), maximum })
        .unwrap();
}

/// Runs `safd db`.
pub(crate) fn utility(folder: &Path, words: &str) -> Ended {
    finish(safd(folder).arg("db").args(words.split(' ')), b"")
}

/// The file `name` of the database's current generation, in the daemon's `folder`.
pub(crate) fn database_file(folder: &Path, name: &str) -> PathBuf {
    let found = files(&folder.join("saf-data/db")).into_iter().find(|file| file.ends_with(name));
    found.expect(name)
}

/// Every ordinary file in `folder` or below it, in order.
pub(crate) fn files(folder: &Path) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files(&path));
        } else if path.is_file() {
            found.push(path);
        }
    }
    found.sort();
    found
}

pub(crate) fn copy_of(folder: &Path) -> TempDir {
    let copy = TempDir::new().unwrap();
    copy_files(folder, copy.path());
    copy
}
