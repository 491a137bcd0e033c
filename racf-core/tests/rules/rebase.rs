//! Moving a draft to a newer snapshot.

use std::collections::BTreeMap;

use jiff::civil::{Date, date};
use racf_core::{ClassName, Draft, Id, Key, Loader, Reads, Record, Snapshot, User};

const TODAY: Date = date(2026, 3, 2);

fn id(name: &str) -> Id {
    name.parse().unwrap()
}

fn edited(base: &Snapshot, edit: impl FnOnce(&mut Draft)) -> Snapshot {
    let mut draft = Draft::new(base);
    edit(&mut draft);
    draft.finish(base.revision() + 1).0
}

fn alter(draft: &mut Draft, name: &str, change: impl FnOnce(&mut User)) {
    let mut user = draft.snapshot().user(id(name)).unwrap().clone();
    change(&mut user);
    draft.put_user(user);
}

fn add(draft: &mut Draft, name: &str) {
    draft.put_user(User::new(id(name), Id::IBMUSER, TODAY));
}

/// Enough users that their map has several tables.
fn base() -> Snapshot {
    edited(&Snapshot::empty(), |draft| {
        draft.initialize(TODAY);
        (0..500).for_each(|number| add(draft, &format!("U{number}")));
    })
}

fn records(snapshot: &Snapshot) -> BTreeMap<Key, Record> {
    snapshot.records().map(|record| (record.key(), record)).collect()
}

#[test]
fn a_draft_moves_only_if_nothing_that_it_read_has_changed() {
    type Edit = fn(&mut Draft);
    let rename: Edit = |draft| alter(draft, "U1", |user| user.name = "A".into());
    let revoke: Edit = |draft| alter(draft, "U1", |user| user.revocation.revoked = true);
    let miss: Edit = |draft| alter(draft, "U1", |user| user.failures = 2);
    let add_new: Edit = |draft| add(draft, "NEW");
    let cases: [(&str, Edit, Edit, bool); 9] = [
        ("another user", rename, add_new, true),
        ("a deletion elsewhere", rename, |draft| draft.delete(Key::User(id("U7"))), true),
        ("a sign-on of the same user", rename, miss, true),
        ("the same user", rename, revoke, false),
        ("a user that was only read", |it| _ = it.snapshot().user(id("U1")), revoke, false),
        ("a name that was free", |it| _ = it.snapshot().is_defined(id("NEW")), add_new, false),
        ("a scan", |it| _ = it.snapshot().users().count(), add_new, false),
        ("a write without a read", |draft| add(draft, "U1"), revoke, false),
        (
            "the options",
            rename,
            |it| it.change_class_options(ClassName::FACILITY, |it| it.active = true),
            false,
        ),
    ];
    for (why, ours, theirs, moves) in cases {
        let (base, reads) = (base(), Reads::default());
        let newer = edited(&base, theirs);
        let mut draft = Draft::new(&base.recording(Some(&reads)));
        ours(&mut draft);
        let rebased = draft.rebased(&base, &newer, &reads);
        assert_eq!(rebased.is_some(), moves, "{why}");
        if let Some((snapshot, changes)) = rebased.map(|draft| draft.finish(9)) {
            let serial = records(&edited(&newer, ours));
            assert_eq!(records(&snapshot), serial, "{why}");
            let mut follower = Loader::new(newer);
            changes.into_iter().for_each(|change| follower.apply(change));
            assert_eq!(records(&follower.finish(9)), serial, "{why}");
        }
    }
}

#[test]
fn a_draft_that_catches_up_keeps_its_own_changes_unless_they_clash() {
    let base = base();
    let newer = edited(&base, |draft| alter(draft, "U1", |user| user.name = "THEIRS".into()));
    let mut draft = Draft::new(&base);
    for name in ["U1", "U2"] {
        alter(&mut draft, name, |user| user.name = "OURS".into());
    }
    draft.catch_up(&base, &newer);
    let names = ["U1", "U2"].map(|name| &*draft.snapshot().user(id(name)).unwrap().name);
    assert_eq!(names, ["THEIRS", "OURS"]);
}
