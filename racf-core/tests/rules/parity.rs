//! Comparing a snapshot's answers with RACF's log.

use racf_core::review::parity::{Answer, Basis, LoggedAccess, LoggedProfile, Parity, Tally};
use racf_core::*;

use crate::site::{Site, TODAY, request, session};

/// Reads `USER CLASS RESOURCE ACCESS` and `ANSWER PROFILE [BASIS]`. In place of a generic profile,
/// `=` is the discrete one, `-` is none and `?` is either.
fn logged(question: &str, racf: &str) -> LoggedAccess {
    let (user, rest) = question.split_once(' ').unwrap();
    let (request, racf) = (request(rest), racf.split(' ').collect::<Vec<_>>());
    LoggedAccess {
        time: TODAY.at(9, 30, 0, 0),
        system: None,
        session: session(user),
        class: request.class,
        resource: request.resource.into(),
        access: request.access,
        volume: None,
        answer: racf[0].parse::<Answer>().unwrap(),
        profile: match racf[1] {
            "=" => LoggedProfile::Discrete,
            "-" => LoggedProfile::Absent,
            "?" => LoggedProfile::NotGeneric,
            name => LoggedProfile::Named(name.into()),
        },
        held: None,
        basis: racf.get(2).map_or(Basis::Normal, |word| word.parse().unwrap()),
    }
}

fn site() -> Site {
    let mut site = Site::new();
    site.user("ANA PAYROLL").user("RAJ SALES PAYROLL");
    site.permit("DATASET PAY.**", "PAYROLL", Access::Read).uacc("DATASET PAY.OPEN", Access::Read);
    site.profile("DATASET TRIAL.**", |profile| profile.warning = true);
    site.uacc("FACILITY OPEN", Access::Read).raclist("FACILITY");
    site.members("GLOBAL FACILITY", "OPEN/READ").class("FACILITY", |it| it.global = true);
    site
}

fn judge(site: &Site, logged: &LoggedAccess) -> String {
    let difference = Parity::new(site.snapshot()).compare(logged, &());
    difference.map_or("agree".into(), |it| format!("{} {}", it.kind, it.cause))
}

#[test]
fn a_record_agrees_only_if_the_decision_and_the_profile_do() {
    let site = site();
    for (question, racf, expected) in [
        ("ANA DATASET PAY.X READ", "allowed PAY.**", "agree"),
        ("ANA DATASET PAY.X UPDATE", "denied PAY.**", "agree"),
        ("ANA DATASET PAY.OPEN READ", "allowed =", "agree"),
        ("ANA DATASET PAY.OPEN READ", "allowed ?", "agree"),
        ("ANA DATASET TRIAL.X READ", "warning TRIAL.**", "agree"),
        ("ANA DATASET OTHER.X READ", "not_protected -", "agree"),
        ("ANA DATASET PAY.X READ", "allowed ? exit", "agree"),
        ("ANA FACILITY OPEN READ", "allowed =", "agree"),
        ("ANA FACILITY OPEN READ", "denied =", "wrong_grant global_table"),
        ("ANA DATASET PAY.X READ", "allowed PAY.*", "other_reason profile_missing"),
        ("ANA DATASET PAY.X READ", "allowed ?", "other_reason profile_missing"),
        ("ANA DATASET PAY.OPEN READ", "allowed PAY.**", "other_reason other_profile"),
        ("ANA DATASET PAY.X READ", "warning PAY.**", "other_reason profile_changed"),
        ("ANA DATASET PAY.X READ", "not_protected -", "new_grant other_profile"),
        ("ANA DATASET OTHER.X READ", "allowed ?", "wrong_denial profile_missing"),
        ("GONE DATASET PAY.OPEN ALTER", "denied ?", "other_reason user_changed"),
        ("ANA TCICSTRN PAY1 READ", "not_protected -", "other_reason class_inactive"),
        ("ANA DATASET PAY.X(Y) READ", "denied PAY.**", "other_reason unsupported_rule"),
    ] {
        assert_eq!(judge(&site, &logged(question, racf)), expected, "{question}: {racf}");
    }
}

#[test]
fn a_revoke_date_is_judged_by_the_day_of_the_record() {
    let mut site = site();
    site.alter_user("ANA", |user| user.revocation.revoke_date = TODAY.tomorrow().ok());
    let mut record = logged("ANA DATASET PAY.X READ", "allowed PAY.**");
    assert_eq!(judge(&site, &record), "agree");
    record.time = record.time.tomorrow().unwrap();
    assert_eq!(judge(&site, &record), "wrong_denial user_changed");
}

#[test]
fn wrong_grants_come_first_and_each_profile_is_covered_once() {
    let site = site();
    let mut parity = Parity::new(site.snapshot());
    for _ in 0..3 {
        parity.compare(&logged("ANA DATASET PAY.X UPDATE", "allowed PAY.**"), &());
        parity.compare(&logged("ANA DATASET PAY.OPEN READ", "allowed ="), &());
    }
    parity.compare(&logged("RAJ DATASET PAY.X READ", "denied PAY.**"), &());
    let summary = parity.finish();
    assert_eq!(summary.granted, Tally { agree: 3, differ: 3 });
    assert_eq!(summary.denied, Tally { agree: 0, differ: 1 });
    let groups: Vec<_> = summary.groups.iter().map(|it| (it.count, &*it.commands[0])).collect();
    let permits =
        ["PERMIT 'PAY.**' ID(RAJ) ACCESS(NONE)", "PERMIT 'PAY.**' ID(ANA) ACCESS(UPDATE)"];
    assert_eq!(groups, [(1, permits[0]), (3, permits[1])]);
    let classes = summary.classes.iter();
    let classes =
        classes.map(|(name, it)| (name.as_str(), it.records, it.profiles_used, it.profiles));
    assert_eq!(classes.collect::<Vec<_>>(), [("DATASET", 7, 2, 3), ("FACILITY", 0, 0, 1)]);
    assert_eq!((summary.users_seen, summary.users), (2, 3));
}

#[test]
fn the_number_of_groups_is_bounded_and_no_record_is_lost() {
    let site = site();
    let mut parity = Parity::new(site.snapshot());
    for number in 0..2000 {
        parity.compare(&logged(&format!("ANA C{number} X READ"), "denied ="), &());
    }
    let summary = parity.finish();
    assert_eq!((summary.groups.len(), summary.classes.len()), (501, 2));
    assert_eq!((summary.groups[0].class, summary.groups[0].count), (None, 1500));
}
