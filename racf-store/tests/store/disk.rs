//! The data folder, and what happens when its files are not as they were left.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use racf_store::{Error, Store, utilities};
use tempfile::TempDir;

use crate::support::{
    Journal, change, content, copy_format_1, define, define_many, has, open, profile,
};

fn refusal(dir: &Path) -> Error {
    Store::open(dir, Journal::default()).unwrap_err()
}

fn edit_file(path: &Path, edit: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(path).unwrap();
    edit(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// A file of the current generation of the database folder `db`.
fn current(db: &Path, name: &str) -> PathBuf {
    let entries = fs::read_dir(db).unwrap().map(|entry| entry.unwrap().path().join(name));
    let found: Vec<_> = entries.filter(|path| path.exists()).collect();
    assert_eq!(found.len(), 1, "{found:?}");
    found[0].clone()
}

/// A closed database of twenty revisions.
fn database() -> TempDir {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path());
    for number in 1..=20 {
        define(&store, &format!("NUMBER{number}")).unwrap();
    }
    dir
}

#[test]
fn a_class_that_a_later_table_supplies_is_not_taken_for_an_earlier_activation() {
    let (folder, class) = (tempfile::tempdir().unwrap(), racf_core::ClassName::literal("SFSCMD"));
    let store = open(folder.path());
    let activate = move |draft: &mut racf_core::Draft, _| {
        (draft.change_class_options(class, |options| options.active = true), Vec::new())
    };
    store.commit_blocking(activate).unwrap();
    let written = store.snapshot().options().clone();
    assert!(written.class(class).active && written.activated_earlier.is_empty());
    drop(store);
    assert_eq!(*open(folder.path()).snapshot().options(), written);
}

#[test]
fn a_new_folder_is_private_and_has_one_user_at_a_time() {
    let parent = TempDir::new().unwrap();
    let dir = parent.path().join("data");
    let _store = open(&dir);
    for folder in [&dir, &dir.join("db")] {
        assert_eq!(fs::metadata(folder).unwrap().permissions().mode() & 0o777, 0o700);
    }
    assert!(refusal(&dir).to_string().contains("is in use by another safd"));
    assert!(matches!(utilities::verify(&dir), Err(Error::InUse(_))));
    assert!(matches!(utilities::compact(&dir), Err(Error::InUse(_))));
    assert!(matches!(utilities::verify(parent.path()), Err(Error::NoDatabase(_))));
}

#[test]
fn damage_is_an_error_and_never_a_rollback() {
    fn middle(log: &[u8]) -> usize {
        log.windows(8).rposition(|window| window == b"NUMBER10").unwrap()
    }
    type Damage = fn(&Path);
    let cases: [(&str, Damage); 11] = [
        ("had reached revision 20", |db| {
            edit_file(&current(db, "log"), |log| log.truncate(middle(log)));
        }),
        ("had reached revision 20", |db| edit_file(&current(db, "log"), Vec::clear)),
        ("had reached revision 20", |db| {
            edit_file(&current(db, "log"), |log| {
                let at = middle(log);
                log[at] ^= 1;
            });
        }),
        ("log is missing", |db| fs::remove_file(current(db, "log")).unwrap()),
        ("progress is missing", |db| fs::remove_file(current(db, "progress")).unwrap()),
        ("progress is missing", |db| {
            fs::remove_dir_all(current(db, "log").parent().unwrap()).unwrap()
        }),
        ("`progress` fails", |db| edit_file(&current(db, "progress"), |slots| slots.fill(0))),
        ("lost the end of its checkpoint", |db| fs::remove_file(current(db, "sled/db")).unwrap()),
        ("is damaged", |db| edit_file(&current(db, "sled/db"), |file| file.truncate(100))),
        ("`head` is missing", |db| fs::remove_file(db.join("head")).unwrap()),
        ("`head` fails its checksum", |db| edit_file(&db.join("head"), |head| head[19] ^= 4)),
    ];
    for (cause, damage) in cases {
        let dir = database();
        damage(&dir.path().join("db"));
        for attempt in ["first", "second"] {
            let error = refusal(dir.path());
            assert!(matches!(error, Error::Damaged { .. }), "{cause}, {attempt} start: {error}");
            assert!(error.to_string().contains(cause), "{attempt} start: {error}");
        }
    }
}

#[test]
fn a_newer_format_is_refused_by_number() {
    let dir = database();
    edit_file(&dir.path().join("db/head"), |head| {
        head.truncate(head.len() - 32);
        head[11] = 3;
        head.extend(blake3::hash(head).as_bytes());
    });
    assert!(matches!(refusal(dir.path()), Error::NewerFormat { found: 3, known: 2, .. }));
}

#[test]
fn format_1_is_left_alone_by_verify_and_becomes_format_2_at_a_start() {
    let dir = TempDir::new().unwrap();
    copy_format_1(dir.path());
    let read = |name| fs::read(dir.path().join("db").join(name)).ok();
    let before = ["head", "db"].map(read);
    let revision = utilities::verify(dir.path()).unwrap().revision;
    assert!(["head", "db"].map(read) == before);

    let migrated = content(&open(dir.path()).snapshot());
    assert_eq!(migrated.0, revision);
    assert_eq!(content(&open(dir.path()).snapshot()), migrated);
    assert_eq!(read("db"), None, "the old files hold old password hashes");
    // The first release checks the hash, and then refuses a number above 1.
    let head = read("head").unwrap();
    let (fields, hash) = head.split_last_chunk::<32>().unwrap();
    assert!(fields.starts_with(b"SAFDHEAD\0\0\0\x02") && blake3::hash(fields) == *hash);
}

#[test]
fn a_damaged_database_of_format_1_is_refused_and_not_migrated() {
    let dir = TempDir::new().unwrap();
    copy_format_1(dir.path());
    let [head, log] = ["db/head", "db/db"].map(|name| dir.path().join(name));
    edit_file(&log, |log| log.truncate(log.len() - 600));
    let before = [&head, &log].map(|path| fs::read(path).unwrap());
    assert!(matches!(refusal(dir.path()), Error::Damaged { .. }));
    assert!([&head, &log].map(|path| fs::read(path).unwrap()) == before);
}

#[test]
fn after_a_failed_write_nothing_is_published_or_taken() {
    let dir = database();
    let store = open(dir.path());
    // A change of most records writes a checkpoint, which cannot take the place of this folder.
    let obstacle = dir.path().join("db/head.new");
    fs::create_dir(&obstacle).unwrap();
    let large = |draft: &mut racf_core::Draft| {
        (0..50).for_each(|number| draft.put_profile(profile(&format!("A{number}"))));
    };
    assert!(matches!(change(&store, large), Err(Error::WriteFailed(_))));
    fs::remove_dir(&obstacle).unwrap();
    assert!(matches!(define(&store, "B"), Err(Error::WriteFailed(_))));
    assert!(store.health().disk.is_some_and(|cause| cause.contains("a write failed")));
    assert!(!has(&store, "A0") && store.snapshot().revision() == 20);
    drop(store);
    assert!(define(&open(dir.path()), "B").is_ok());
}

#[test]
fn the_log_does_not_grow_with_the_number_of_changes() {
    let dir = TempDir::new().unwrap();
    let store = open(dir.path());
    define_many(&store, 0..10);
    for round in 0..400 {
        let mut large = profile("LARGE");
        large.details_mut().data = format!("{round:>50000}");
        change(&store, move |draft| draft.put_profile(large.clone())).unwrap();
    }
    let before = content(&store.snapshot());
    drop(store);
    let sizes = utilities::compact(dir.path()).unwrap();
    assert!(sizes.before < 400 * 50_000 && sizes.after < sizes.before, "{sizes:?}");
    assert_eq!(content(&open(dir.path()).snapshot()), before);
}

#[test]
fn compaction_keeps_undelivered_events() {
    let (dir, journal) = (TempDir::new().unwrap(), Journal::default());
    journal.state().failing = true;
    define(&Store::open(dir.path(), journal.clone()).unwrap(), "A").unwrap();
    utilities::compact(dir.path()).unwrap();
    journal.state().failing = false;
    Store::open(dir.path(), journal.clone()).unwrap();
    assert_eq!(journal.state().events, ["A"]);
}

#[test]
fn a_replacement_that_was_cut_short_leaves_a_whole_database() {
    for (moment, whole, unfinished) in [
        ("while the copy is written", "db", "db.new"),
        ("between the two renames", "db.old", "db.new"),
        ("while the old one is removed", "db", "db.old"),
    ] {
        let dir = database();
        fs::rename(dir.path().join("db"), dir.path().join(whole)).unwrap();
        fs::create_dir(dir.path().join(unfinished)).unwrap();
        fs::write(dir.path().join(unfinished).join("db"), "half").unwrap();
        assert_eq!(open(dir.path()).snapshot().revision(), 20, "{moment}");
        assert!(!dir.path().join(unfinished).exists(), "{moment}");
    }
}
