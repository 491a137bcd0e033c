//! A delta, applied to the old version of a record, gives exactly the new one.

use jiff::civil::Date;
use proptest::prelude::*;
use racf_core::*;

use crate::generated::config;
use crate::site::id;

/// A profile and a user whose lists all follow `numbers`, which may repeat.
fn records(numbers: &[u16], data: &str) -> [Record; 2] {
    let name = |number: &u16| id(&format!("N{}", number / 2));
    let level = |number: &u16| Access::ALL[usize::from(number % 2)];
    let mut user = User::new(id("ANA"), Id::IBMUSER, Date::ZERO);
    let mut profile =
        Profile::new(ProfileKey::discrete(ClassName::FACILITY, "PAY"), user.id, Date::ZERO);
    (user.data, profile.details_mut().data) = (data.into(), data.into());
    for number in numbers {
        let (id, access) = (name(number), level(number));
        user.connections.push(Connection { uacc: access, ..Connection::new(id, id, Date::ZERO) });
        profile.access_list.set(id, access);
        let when = Condition { kind: ConditionKind::Terminal, value: "T1".into() };
        profile.details_mut().conditional.push(ConditionalEntry { id, when, access });
        profile.details_mut().members.push(Member { name: id.to_string(), ..Member::default() });
    }
    [Record::Profile(profile.into()), Record::User(user.into())]
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn a_delta_gives_exactly_the_new_record(
        old in prop::collection::vec(0..2000_u16, 60..120),
        edits in prop::collection::vec((0..4_u8, 0..50_usize, 0..2000_u16), 0..8),
        data in "[AB]?",
    ) {
        let mut new = old.clone();
        for (kind, at, number) in edits {
            match kind {
                0 => new.insert(at, number),
                1 => new.push(number),
                2 => _ = new.remove(at),
                _ => new[at] ^= 1,
            }
        }
        for (old, new) in records(&old, "A").into_iter().zip(records(&new, &data)) {
            let delta = Delta::between(&old, &new).unwrap();
            prop_assert_eq!(delta.apply(old), Some(new));
        }
    }
}

#[test]
fn the_size_of_a_delta_follows_the_edit_and_not_the_list() {
    let old: Vec<u16> = (0..1000).map(|number| 2 * number).collect();
    let (first, last) = (&old[..1], &old[999..]);
    for (why, new, most) in [
        ("appended", [&old[..], &[5000]].concat(), 3),
        ("both ends removed", old[1..999].to_vec(), 4),
        ("moved to the end", [&old[1..], first].concat(), 5),
        ("moved to the front", [last, &old[..999]].concat(), 5),
        ("two replaced by three", [&old[..500], &[5000, 5002, 5004], &old[502..]].concat(), 7),
    ] {
        let [[_, old], [_, new]] = [records(&old, ""), records(&new, "")];
        assert!(Delta::between(&old, &new).unwrap().size() <= most, "{why}");
    }
}

#[test]
fn a_delta_does_not_apply_to_another_version() {
    let numbers: Vec<u16> = (100..200).map(|number| 2 * number).collect();
    let [[old, user], [new, _], [shifted, _]] =
        [0..50, 0..51, 40..90].map(|range| records(&numbers[range], ""));
    let delta = Delta::between(&old, &new).unwrap();
    for (why, other) in [("another key", user), ("longer", new), ("out of order", shifted)] {
        assert_eq!(delta.apply(other), None, "{why}");
    }
}

/// A draft that holds one profile with `size` entries in each list.
fn draft_with_profile(size: u16) -> (Draft, ProfileKey) {
    let [record, _] = records(&(0..size).map(|number| 2 * number).collect::<Vec<_>>(), "");
    let mut draft = Draft::new(&Snapshot::empty());
    draft.apply([Change::Put(record)]);
    (draft, ProfileKey::discrete(ClassName::FACILITY, "PAY"))
}

/// Removes the member and the permit of this name, and adds them again if there is an `access`.
fn edit(draft: &mut Draft, key: &ProfileKey, name: &str, access: Option<Access>) {
    let old = draft.snapshot().profile(key).unwrap();
    let mut edit = ProfileEdit::new(old);
    draft
        .find_members(old, &[name.into()].into())
        .into_iter()
        .for_each(|at| edit.members.remove(at));
    if access.is_some() {
        let member = Member { name: name.into(), ..Member::default() };
        edit.members.insert(old.details().members.len(), member);
    }
    edit.access_list.insert(id(name), access);
    assert!(draft.edit_profile(edit));
}

proptest! {
    #![proptest_config(config(64))]

    #[test]
    fn an_edit_equals_changing_a_copy_and_no_earlier_snapshot_sees_it(
        edits in prop::collection::vec((0..40_u8, 0..9_usize, 0..8_u8), 1..40),
    ) {
        let (mut draft, key) = draft_with_profile(15);
        let mut expected = Profile::clone(draft.snapshot().profile(&key).unwrap());
        let mut kept = Vec::new();
        for (number, level, then) in edits {
            let (name, access) = (format!("N{number}"), Access::ALL.get(level).copied());
            let savepoint = draft.savepoint();
            edit(&mut draft, &key, &name, access);
            if then == 0 {
                draft.roll_back(savepoint);
                continue;
            }
            expected.details_mut().members.retain(|member| member.name != name);
            expected.access_list.remove(id(&name));
            if let Some(access) = access {
                expected.access_list.set(id(&name), access);
                expected.details_mut().members.push(Member { name, ..Member::default() });
            }
            prop_assert_eq!(&**draft.snapshot().profile(&key).unwrap(), &expected);
            match then {
                1 => kept.push((draft.snapshot().clone(), expected.clone())),
                2 => draft = Draft::new(&draft.finish(0).0),
                _ => {}
            }
        }
        for (snapshot, expected) in kept {
            prop_assert_eq!(&**snapshot.profile(&key).unwrap(), &expected);
        }
    }
}

#[test]
fn a_run_of_commits_does_not_copy_the_members() {
    let (draft, key) = draft_with_profile(100);
    let mut snapshot = draft.finish(0).0;
    // A copy of a string has no spare room, so the room shows that this is still the original.
    let mut first = Draft::new(&snapshot);
    let mut profile = Profile::clone(snapshot.profile(&key).unwrap());
    profile.details_mut().members[0].name.reserve(1000);
    first.put_profile(profile);
    snapshot = first.finish(0).0;
    for number in 0..20 {
        let mut draft = Draft::new(&snapshot);
        edit(&mut draft, &key, &format!("M{number}"), Some(Access::Read));
        snapshot = draft.finish(0).0;
    }
    assert!(snapshot.profile(&key).unwrap().details().members[0].name.capacity() >= 1000);
}

#[test]
fn an_edit_past_the_end_of_a_list_changes_nothing() {
    let (mut draft, key) = draft_with_profile(100);
    let (mut edit, edits) =
        (ProfileEdit::new(draft.snapshot().profile(&key).unwrap()), draft.edit_count());
    edit.members.remove(100);
    assert!(!draft.edit_profile(edit));
    assert_eq!(draft.edit_count(), edits);
}
