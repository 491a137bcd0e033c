//! What earlier versions wrote, this one reads. Each numbered folder of `tests/formats` is a set of
//! files that is never written again; docs/reliability.md says how to add one.

use std::path::{Path, PathBuf};
use std::{env, fs};

use racf_core::{Change, Record, SigningKey};
use racf_store::{AuditSink, AuditSinkError, Store};
use serde_json::Value;
use tempfile::TempDir;

use crate::faults::{copy_files, copy_of, database_file, files, utility};
use crate::harness::{Daemon, repository};

fn formats() -> PathBuf {
    repository().join("server/tests/formats")
}

#[test]
fn every_stored_set_gives_its_answers_and_its_events() {
    let entries = fs::read_dir(formats()).unwrap().map(|entry| entry.unwrap().path());
    let sets: Vec<_> = entries.filter(|path| path.is_dir()).collect();
    assert!(!sets.is_empty());
    sets.iter().for_each(|set| check(set));
}

#[test]
fn so_does_a_set_that_is_written_now() {
    let set = write_set();
    check(set.path());
    if let Some(number) = env::var_os("STORE_FORMATS_AS") {
        fs::create_dir(formats().join(&number)).unwrap();
        copy_files(set.path(), &formats().join(number));
    }
}

#[test]
fn a_newer_version_of_each_is_refused_and_left_alone() {
    type Raise = fn(&mut Vec<u8>);
    let set = formats().join("1");
    let segment = files(&set.join("saf-data/audit")).pop().unwrap();
    let cases: [(&Path, Raise, &str); 3] = [
        (segment.strip_prefix(&set).unwrap(), |segment| segment[7] = 99, "only a newer safd reads"),
        (Path::new("backup"), |backup| backup[11] = 99, "the backup has format 99"),
        (
            Path::new("saf-data/db/head"),
            |head| {
                head.truncate(head.len() - blake3::OUT_LEN);
                head[11] = 99;
                head.extend(blake3::hash(head).as_bytes());
            },
            "the database has format 99",
        ),
    ];
    let mut daemon = Daemon::start(&[]);
    for (file, raise, words) in cases {
        daemon.kill();
        fs::remove_dir_all(daemon.folder().join("saf-data")).unwrap();
        copy_files(&set, daemon.folder());
        let (path, mut newer) = (daemon.folder().join(file), fs::read(set.join(file)).unwrap());
        raise(&mut newer);
        fs::write(&path, &newer).unwrap();

        let (code, said) = if file == "backup" {
            let refused = utility(daemon.folder(), "restore backup --replace");
            (Some(refused.code), refused.err)
        } else {
            (daemon.try_restart().expect_err(words).code(), daemon.log())
        };
        assert!(code == Some(12) && said.contains(words), "{said}");
        assert_eq!(fs::read(path).unwrap(), newer);
    }
}

fn check(set: &Path) {
    let stored = |name| fs::read_to_string(set.join(name)).unwrap();
    let verified = utility(copy_of(set).path(), "verify");
    assert_eq!(verified.code, 0, "{verified:?}");

    let opened = Daemon::start_in(copy_of(set), &[], &[]);
    assert_eq!(opened.ctl(&format!("audit verify --head {}", stored("chain")), "").code, 0);
    let (events, stored_events) = (opened.events(""), stored("events.jsonl"));
    assert_eq!(events.len(), stored_events.lines().count());
    for (event, line) in events.iter().zip(stored_events.lines()) {
        // A later version may add fields.
        for (name, value) in serde_json::from_str::<Value>(line).unwrap().as_object().unwrap() {
            assert_eq!(event[name], *value, "{name} of {line}");
        }
    }

    let folder = TempDir::new().unwrap();
    fs::copy(set.join("backup"), folder.path().join("backup")).unwrap();
    assert_eq!(utility(folder.path(), "restore backup").code, 0);
    for daemon in [opened, Daemon::start_in(folder, &[], &[])] {
        assert_eq!(daemon.ctl("unload", "").out, stored("unload"));
        assert_eq!(daemon.ctl("keys rotate", "").code, 0);
        ask(&daemon, &stored("answers"));
        daemon.run("SETROPTS RACLIST(API) REFRESH");
        assert_eq!(daemon.codes("auth ANA API NEW", ""), "0/0/0");
    }
}

/// Each line is the codes, the words for `safctl`, and after `<` a password.
fn ask(daemon: &Daemon, answers: &str) {
    for line in answers.lines() {
        let (codes, question) = line.split_once(' ').unwrap();
        let (words, password) = question.split_once(" < ").unwrap_or((question, ""));
        assert_eq!(daemon.codes(words, password), codes, "{question}");
    }
}

fn write_set() -> TempDir {
    let source = |name| fs::read_to_string(formats().join(name)).unwrap();
    let (mut daemon, set) = (Daemon::start(&[]), TempDir::new().unwrap());
    daemon.run(&source("policy.racf"));
    ask(&daemon, &source("answers"));
    assert!(daemon.stop().success());

    // Compaction leaves no trace of the private key, and then the log gets some changes again.
    drop_private_keys(&daemon.folder().join("saf-data"));
    assert_eq!(utility(daemon.folder(), "compact").code, 0);
    daemon.restart();
    daemon.run("RDEFINE APPL BRIEF");
    daemon.run("RDELETE APPL BRIEF");
    // MANY is large and RACLISTed, so this logs a delta of the profile and one of its image.
    daemon.run("RALTER GCICSTRN MANY ADDMEM(LATE)");
    assert_eq!(daemon.ctl("audit write --qualifier 3 --logstr 'Zoë said so'", "").code, 0);

    let keep = |name, text: &str| fs::write(set.path().join(name), text).unwrap();
    assert_eq!(daemon.ctl(&format!("backup {}/backup", set.path().display()), "").code, 0);
    keep("answers", &source("answers"));
    keep("unload", &daemon.ctl("unload", "").out);
    keep("events.jsonl", &daemon.ctl("audit --format json", "").out);
    keep("chain", daemon.ctl("--json audit verify", "").json()["head"].as_str().unwrap());
    assert!(daemon.stop().success());
    copy_files(&daemon.folder().join("saf-data"), &set.path().join("saf-data"));
    for lock in ["saf-data/db.lock", "saf-data/audit/lock"] {
        fs::remove_file(set.path().join(lock)).unwrap();
    }
    let commits = fs::read(database_file(set.path(), "log")).unwrap();
    for kind in [&b"\xa5Patch"[..], b"PatchUnrefreshed"] {
        assert!(commits.windows(kind.len()).any(|bytes| bytes == kind), "the log lacks a delta");
    }
    // sled fills its log up to half a megabyte with zeros, and needs none of them.
    let path = database_file(set.path(), "sled/db");
    let log = fs::read(&path).unwrap();
    let end = log.iter().rposition(|&byte| byte != 0).unwrap() + 256;
    fs::write(path, &log[..end.min(log.len())]).unwrap();
    set
}

fn drop_private_keys(data: &Path) {
    let dropped = Store::open(data, NoEvents).unwrap().commit_blocking(|draft, _| {
        let keys = draft.snapshot().signing_keys();
        let public: Vec<_> =
            keys.map(|key| SigningKey { private: None, ..(**key).clone() }).collect();
        draft.apply(public.into_iter().map(|key| Change::Put(Record::SigningKey(key.into()))));
        ((), Vec::new())
    });
    dropped.unwrap();
}

/// The daemon has delivered every event, though the database may not say so yet.
struct NoEvents;

impl AuditSink for NoEvents {
    fn ready(&self) -> Result<(), AuditSinkError> {
        Ok(())
    }

    fn deliver(&self, _: &[u8]) -> Result<(), AuditSinkError> {
        Ok(())
    }
}
