//! The cross-references that `safd db verify` follows.

use racf_core::{Access, ClassName, Draft, Group, Id, Key, Snapshot, User};
use racf_store::consistency::{Severity, check};

use crate::support::{TODAY, profile};

const GONE: Id = Id::literal("GONE");

fn sound() -> Draft {
    let mut draft = Draft::new(&Snapshot::empty());
    draft.initialize(TODAY);
    draft.put_profile(profile("A"));
    draft
}

#[test]
fn a_sound_database_is_clean_and_counted_by_class() {
    let report = check(sound().snapshot());
    assert_eq!(report.severity(), Severity::Clean);
    let counts = [ClassName::FACILITY, ClassName::GROUP, ClassName::USER].map(|class| (class, 1));
    assert_eq!(report.counts, counts.into());
}

#[test]
fn each_broken_reference_is_named_and_weighed() {
    type Break = fn(&mut Draft);
    let cases: [(Severity, &str, Break); 7] = [
        (Severity::Error, "connected to SYS1, which is not a group", |draft| {
            draft.delete(Key::Group(Id::SYS1));
        }),
        (Severity::Error, "not connected to its default group SYS1", |draft| {
            let user = User::new(GONE, Id::IBMUSER, TODAY);
            draft.put_user(User { default_group: Some(Id::SYS1), ..user });
        }),
        (Severity::Error, "a group has the same name", |draft| {
            draft.put_user(User::new(Id::SYS1, Id::IBMUSER, TODAY));
        }),
        (Severity::Error, "its own superior", |draft| {
            draft.put_group(Group::new(GONE, Some(Id::SYS1), Id::IBMUSER, TODAY));
            draft.put_group(Group::new(Id::SYS1, Some(GONE), Id::IBMUSER, TODAY));
        }),
        (Severity::Warning, "its owner IBMUSER is not defined", |draft| {
            draft.delete(Key::User(Id::IBMUSER));
        }),
        (Severity::Warning, "its access list entry GONE is not defined", |draft| {
            let mut profile = profile("A");
            profile.access_list.set(Id::EVERYONE, Access::Read);
            profile.access_list.set(GONE, Access::Read);
            draft.put_profile(profile);
        }),
        (Severity::Warning, "not in the class table", |draft| {
            let mut profile = profile("A");
            profile.key.class = ClassName::literal("$UNKNOWN");
            draft.put_profile(profile);
        }),
    ];
    for (severity, problem, break_it) in cases {
        let mut draft = sound();
        break_it(&mut draft);
        let report = check(draft.snapshot());
        assert!(report.findings.iter().any(|found| found.problem.contains(problem)), "{report:?}");
        assert_eq!(report.severity(), severity, "{problem}");
    }
}

#[test]
fn in_a_deep_tree_only_the_groups_of_a_cycle_are_their_own_superiors() {
    let mut draft = sound();
    let group = |n: u32| format!("G{n}").parse::<Id>().unwrap();
    for n in 0..20_000 {
        let superior = group(if n == 0 { 2 } else { n - 1 });
        draft.put_group(Group::new(group(n), Some(superior), Id::IBMUSER, TODAY));
    }
    let findings = check(draft.snapshot()).findings;
    assert_eq!(findings.iter().map(|it| &it.name).collect::<Vec<_>>(), ["G0", "G1", "G2"]);
}
