//! Files that are truncated, bit-flipped or gone while the daemon is down.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::ledger::{Ledger, Policy, Work};
use super::{Dice, copy_files, copy_of, files, rounds, utility};
use crate::harness::Daemon;

#[test]
fn a_damaged_database_is_refused_or_is_whole_and_is_never_rolled_back() {
    let mut site = Site::new();
    for _ in 0..rounds(30) {
        let damage = site.damage("saf-data/db");
        let verified = utility(copy_of(site.daemon.folder()).path(), "verify");
        if site.starts(&damage, "safd db restore") {
            assert_eq!(verified.code, 0, "{damage}: {verified:?}");
            site.count("opened whole");
        } else {
            assert_eq!(verified.code, 8, "{damage}: {verified:?}");
            assert!(
                !site.starts(&damage, "safd db restore"),
                "{damage}: it starts the second time"
            );
            site.count("refused");
        }
    }
    assert!(site.tally.contains_key("refused"));

    site.daemon.kill();
    fs::remove_file(site.daemon.folder().join("saf-data/db/head")).ok();
    assert_eq!(utility(site.daemon.folder(), "restore backup --replace").code, 0);
    assert!(site.starts("a restore", ""));
    println!("{:?}", site.tally);
}

#[test]
fn a_damaged_journal_is_refused_or_reported_and_never_touches_the_policy() {
    let mut site = Site::new();
    for _ in 0..rounds(20) {
        let damage = site.damage("saf-data/audit");
        if !site.starts(&damage, ".smf") {
            site.count("refused");
            continue;
        }
        site.ledger.perform(Work::Violation).unwrap();
        let verified = site.daemon.ctl("audit verify", "");
        let events = site.daemon.ctl("audit --format json", "");
        if events.code == 0 && events.out.starts_with(&site.events) {
            assert!(matches!(verified.code, 0 | 8), "{damage}: {verified:?}");
            site.count("every event was there");
        } else {
            assert_eq!(verified.code, 8, "{damage}: {verified:?}");
            assert!(events.err.contains("missing or damaged"), "{damage}: {}", events.err);
            assert!(site.events.starts_with(&events.out), "{damage}: an event is misread");
            site.count("reported");
        }
    }
    assert!(site.tally.contains_key("reported"));
    println!("{:?}", site.tally);
}

#[test]
fn a_damaged_backup_replaces_nothing() {
    let mut site = Site::new();
    for _ in 0..rounds(20) {
        let damage = site.damage("backup");
        let content = |file: PathBuf| (fs::read(&file).unwrap(), file);
        let data = site.daemon.folder().join("saf-data");
        let before: Vec<_> = files(&data).into_iter().map(content).collect();
        let refused = utility(site.daemon.folder(), "restore backup --replace");
        assert!(refused.code == 12 && refused.err.contains("backup"), "{damage}: {refused:?}");
        assert!(files(&data).into_iter().map(content).eq(before), "{damage}");
    }
}

/// A daemon that has done some work and stopped, and a copy of its folder to go back to.
struct Site {
    daemon: Daemon,
    ledger: Ledger,
    sound: TempDir,
    policy: Policy,
    events: String,
    dice: Dice,
    tally: BTreeMap<&'static str, usize>,
}

impl Site {
    fn new() -> Self {
        let mut daemon = Daemon::start(&[]);
        let mut ledger = Ledger::open(&daemon);
        for _ in 0..2 {
            // With a restart the journal starts a new segment.
            assert!(daemon.stop().success());
            daemon.restart();
            ledger.settle(&daemon);
            for work in [Work::Commands, Work::Violation, Work::Refresh].repeat(3) {
                ledger.perform(work).unwrap();
            }
        }
        ledger.perform(Work::Backup).unwrap();
        let events = daemon.ctl("audit --format json", "").out;
        assert!(daemon.stop().success());
        let (sound, policy) = (copy_of(daemon.folder()), ledger.policy());
        Self { daemon, ledger, sound, policy, events, dice: Dice::new(), tally: BTreeMap::new() }
    }

    /// Goes back to the sound folder, damages one of the files at `place`, and says how.
    fn damage(&mut self, place: &str) -> String {
        self.daemon.kill();
        let folder = self.daemon.folder();
        fs::remove_dir_all(folder.join("saf-data")).unwrap();
        copy_files(self.sound.path(), folder);

        let mut candidates = files(folder);
        let has_content = |file: &Path| fs::metadata(file).unwrap().len() > 0;
        candidates.retain(|file| file.starts_with(folder.join(place)) && has_content(file));
        let file = &candidates[self.dice.below(candidates.len())];
        let mut bytes = fs::read(file).unwrap();
        // Much of the database's files is zeros that nothing reads.
        let used: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at] != 0).collect();
        let at = used[self.dice.below(used.len())];
        let how = match self.dice.below(10) {
            0 => {
                fs::remove_file(file).unwrap();
                return format!("{} removed", file.display());
            }
            1..4 => {
                bytes.truncate(at);
                "truncated"
            }
            4 => {
                bytes.iter_mut().skip(at).take(512).for_each(|byte| *byte = 0);
                "zeroed"
            }
            _ => {
                bytes[at] ^= 1 << self.dice.below(8);
                "flipped"
            }
        };
        fs::write(file, bytes).unwrap();
        format!("{} {how} at byte {at}", file.display())
    }

    /// Whether the daemon starts. If so its policy is whole, and if not its error holds `words`.
    fn starts(&mut self, damage: &str, words: &str) -> bool {
        let started = self.daemon.try_restart();
        let log = self.daemon.log();
        assert!(!log.contains("panicked"), "{damage}: {log}");
        match started {
            Ok(()) => assert_eq!(self.ledger.policy_of(&self.daemon), self.policy, "{damage}"),
            Err(end) => {
                assert!(end.code() == Some(12) && log.contains(words), "{damage}: {end}: {log}")
            }
        }
        started.is_ok()
    }

    fn count(&mut self, outcome: &'static str) {
        *self.tally.entry(outcome).or_default() += 1;
    }
}
