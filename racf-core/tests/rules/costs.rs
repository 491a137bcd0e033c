//! Large and awkward policies: the answers stay right, and the work stays in proportion.

use std::sync::atomic::{AtomicUsize, Ordering};

use racf_core::review::{self, Budget, ReviewError, Rule};
use racf_core::*;

use crate::site::{Site, TODAY, class, id, key, request, session, session_at};

type Review<'a> = &'a dyn Fn(Budget<'_>) -> Result<(), ReviewError>;

/// What `work` returns, and how many steps it took. It is cancelled after `most` steps.
fn count_steps<T>(most: usize, work: impl FnOnce(Budget<'_>) -> T) -> (T, usize) {
    let steps = AtomicUsize::new(0);
    let result = work(Budget::new(&|| steps.fetch_add(1, Ordering::Relaxed) >= most));
    (result, steps.into_inner())
}

fn names(prefix: &str, count: usize) -> String {
    (0..count).map(|n| format!("{prefix}{n}")).collect::<Vec<_>>().join(" ")
}

fn with_generics(names: impl IntoIterator<Item = String>) -> Site {
    let mut site = Site::new();
    site.class("FACILITY", |options| (options.active, options.generic) = (true, true));
    for name in names {
        site.uacc(&format!("FACILITY {name}"), Access::None);
    }
    site
}

#[test]
fn lint_takes_a_few_steps_for_each_of_many_crossing_generics() {
    let prefixes = (0..500).map(|n| format!("APP{n}.**"));
    let suffixes = (0..50).map(|n| format!("**.P{n}"));
    let site = with_generics(prefixes.chain(suffixes).chain(["X.*".into(), "X.*.**".into()]));
    let (findings, _) = count_steps(3000, |it| review::lint_within(it, site.snapshot(), TODAY));
    let hidden = findings.unwrap().into_iter().filter(|it| it.rule == Rule::NeverMatches);
    let small = review::lint(with_generics(["X.*".into(), "X.*.**".into()]).snapshot(), TODAY);
    let expected = small.into_iter().filter(|it| it.rule == Rule::NeverMatches);
    assert_eq!(hidden.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
}

#[test]
fn a_comparison_beside_many_leading_wildcards_has_an_answer() {
    let before = with_generics((0..5000).map(|n| format!("**.P{n}")));
    let mut after = before.clone();
    after.uacc("FACILITY NEW.**", Access::Read);
    let changes = review::compare(before.snapshot(), after.snapshot(), TODAY, u64::MAX).unwrap();
    let changes: Vec<_> = changes.flatten().collect();
    assert_eq!(changes.len(), 5001);
    assert!(changes.iter().all(|change| change.after.access == Access::Read));
}

#[test]
fn every_review_stops_at_once_when_it_is_cancelled() {
    let mut site = with_generics((0..20).map(|n| format!("A{n}.**")));
    for n in 0..20 {
        site.user(&format!("U{n}"));
    }
    let mut changed = site.clone();
    changed.uacc("FACILITY **", Access::Read);
    let (before, after) = (site.snapshot(), changed.snapshot());
    let reviews: [Review<'_>; 4] = [
        &|budget| review::lint_within(budget, before, TODAY).map(drop),
        &|budget| {
            let check = request("FACILITY A1.X READ");
            let mut users = review::who_can_within(budget, before, check, TODAY, None).unwrap();
            users.try_for_each(|user| user.map(drop))
        },
        &|budget| {
            let reaches = review::what_can_within(budget, before, id("U1"), None, TODAY, None);
            reaches.unwrap().try_for_each(|reach| reach.map(drop))
        },
        &|budget| {
            let mut changes = review::compare_within(budget, before, after, TODAY, u64::MAX)?;
            changes.try_for_each(|changes| changes.map(drop))
        },
    ];
    for review in reviews {
        let (whole, steps) = count_steps(usize::MAX, review);
        assert!(whole.is_ok() && steps >= 20, "{whole:?} after {steps} steps");
        for most in [0, steps / 2, steps - 1] {
            assert_eq!(count_steps(most, review), (Err(ReviewError::Cancelled), most + 1));
        }
    }
}

#[test]
fn only_groups_that_can_change_the_answer_are_tried() {
    for group_list in [true, false] {
        let mut site = with_generics(["A.**".into()]);
        site.user(&format!("ANA {}", names("G", 300))).permit("FACILITY A.**", "G7", Access::Read);
        site.members("GLOBAL FACILITY", "&RACGPID.**/UPDATE");
        site.class("FACILITY", |options| options.global = true);
        site.options(|options| options.group_list = group_list);
        let (snapshot, facility) = (site.snapshot(), Some(class("FACILITY")));
        let (first, _) = count_steps(5, |budget| {
            let reaches =
                review::what_can_within(budget, snapshot, id("ANA"), facility, TODAY, None);
            reaches.unwrap().next().unwrap().unwrap()
        });
        let groups: Vec<_> = first.grants.iter().map(|grant| grant.circumstances.group).collect();
        assert_eq!(groups, [(!group_list).then_some(id("G7"))]);

        let mut users = review::who_can(snapshot, request("FACILITY G9.X UPDATE"), TODAY, None);
        let ana = users.as_mut().unwrap().next().unwrap();
        assert_eq!(ana.grants[0].circumstances.group, Some(id("G9")));
    }
}

#[test]
fn among_many_conditional_entries_only_those_of_usable_groups_count() {
    let mut site = with_generics(["A".into()]);
    site.activate("TERMINAL").user(&format!("ANA {}", names("G", 100)));
    site.alter_user("ANA", |ana| ana.connections[50].revocation.revoked = true);
    for n in 0..120 {
        site.permit_when("FACILITY A", &format!("G{n}"), Access::Read, &format!("TERMINAL T{n}"));
    }
    for (terminal, allowed) in [("T0", true), ("T99", true), ("T50", false), ("T100", false)] {
        let at = session_at("ANA", PortKind::Terminal, terminal);
        let answer = site.answer(&at, request("FACILITY A READ"));
        assert_eq!(answer.starts_with("0/0/0"), allowed, "{terminal}: {answer}");
    }
}

#[test]
fn a_scope_reaches_any_depth_and_ends_in_a_cycle() {
    let mut site = Site::new();
    site.user("ANA G0");
    site.alter_user("ANA", |ana| ana.connections[0].attributes = Attributes::OPERATIONS);
    for n in 1..1000 {
        site.group(&format!("G{n}"), &format!("G{}", n - 1));
    }
    site.group("TAIL", "C1").group("C1", "C2").group("C2", "C3").group("C3", "C1");
    let ana = session("ANA");
    let scope = Acee::build(site.snapshot(), &ana, TODAY).unwrap().scope(Attributes::OPERATIONS);
    assert!(scope.covers(id("G999")));
    assert!(!scope.covers(id("TAIL")));
}

#[test]
fn one_refresh_of_many_grouping_profiles_gives_the_image_of_a_new_raclist() {
    let mut site = Site::new();
    site.raclist("TCICSTRN");
    for (round, access) in [Access::Update, Access::Read].into_iter().enumerate() {
        for n in 0..300 {
            let name = format!("GCICSTRN P{n}");
            site.members(&name, &format!("CESN CESN T{}", (n + round) % 7));
            site.permit(&name, &format!("U{}", n % 40), access);
        }
        site.0.delete(Key::Profile(key("GCICSTRN P3")));
        site.raclist("TCICSTRN");
        let mut loader = Loader::from_nothing();
        site.snapshot().records().for_each(|record| loader.apply(Change::Put(record)));
        let [refreshed, loaded] = [site.snapshot(), &loader.finish(1)].map(|snapshot| {
            let class = snapshot.class(class("TCICSTRN")).unwrap();
            let mut image: Vec<_> = class.effective_profiles().cloned().collect();
            image.sort_by_key(|profile| profile.key.clone());
            (image, class.merged_from(&key("TCICSTRN CESN")).join(" "))
        });
        assert_eq!(refreshed, loaded);
        assert_eq!(refreshed.1.split(' ').count(), 299);
        assert_eq!(refreshed.0[0].access_list.get(id("U39")), Some(access));
    }
}

#[test]
fn the_records_that_differ_between_snapshots_are_found_both_ways() {
    let before = with_generics((0..600).map(|n| format!("A{n}{}", [".**", ""][n % 2])));
    let mut after = before.clone();
    after.user("ANA PAY").uacc("FACILITY A10.**", Access::Read).uacc("FACILITY A1*", Access::Read);
    after.uacc("FACILITY A11", Access::Read).uacc("DATASET PAY.X VOL1", Access::Read);
    after.0.delete(Key::Profile(key("FACILITY A2.**")));
    let differing = |one: &Site, other: &Site| {
        let (one, other) = (one.snapshot(), other.snapshot());
        let profiles = one.profiles_not_in(other).into_iter().map(|it| it.key.name.to_string());
        let users = one.users_not_in(other).map(|it| it.id.to_string());
        let groups = one.groups_not_in(other).map(|it| it.id.to_string());
        let mut all: Vec<_> = profiles.chain(users).chain(groups).collect();
        all.sort();
        all.join(" ")
    };
    assert_eq!(differing(&after, &before), "A1* A10.** A11 ANA PAY PAY.X");
    assert_eq!(differing(&before, &after), "A10.** A11 A2.**");
}

#[test]
fn members_of_the_same_grouping_profiles_share_one_access_list() {
    let mut site = Site::new();
    site.members("GCICSTRN ONE", "A B C D E").members("GCICSTRN TWO", "C D E");
    for n in 0..50 {
        site.permit("GCICSTRN ONE", &format!("U{n}"), Access::Read);
    }
    site.permit("GCICSTRN TWO", "U1", Access::Update).permit("TCICSTRN E", "U2", Access::Alter);
    let class = site.raclist("TCICSTRN").snapshot().class(class("TCICSTRN")).unwrap();
    let [a, b, c, d, e] = ["A", "B", "C", "D", "E"].map(|name| {
        &class.effective_profiles().find(|it| &*it.key.name == name).unwrap().access_list
    });
    assert!(std::ptr::eq(a.entries(), b.entries()) && std::ptr::eq(c.entries(), d.entries()));
    let levels = [a, c, e].map(|list| ["U1", "U2"].map(|user| list.get(id(user)).unwrap()));
    use Access::{Alter, Read, Update};
    assert_eq!(levels, [[Read, Read], [Update, Read], [Update, Alter]]);
}

#[test]
fn a_user_with_too_many_ways_to_one_resource_is_an_error() {
    let mut site = with_generics(["A".into()]);
    site.activate("TERMINAL").user(&format!("ANA {}", names("G", 103)));
    site.alter_user("ANA", |ana| ana.connections[0].revocation.revoked = true);
    for n in 0..100 {
        site.permit_when("FACILITY A", "ANA", Access::Read, &format!("TERMINAL T{n}"));
    }
    let (first, _) = count_steps(usize::MAX, |budget| {
        let check = request("FACILITY A READ");
        review::who_can_within(budget, site.snapshot(), check, TODAY, None).unwrap().next()
    });
    assert_eq!(first, Some(Err(ReviewError::TooManyWays { user: id("ANA"), most: 10_000 })));
}
