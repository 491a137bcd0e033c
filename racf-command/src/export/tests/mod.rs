pub(crate) mod policy;

use jiff::ToSpan;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use racf_core::password::InsecureTestHasher;
use racf_core::*;

use crate::residue;
use policy::{NAMES, TODAY, USERS, policies};

fn exported(snapshot: &Snapshot) -> String {
    let mut text = Vec::new();
    super::write(snapshot, TODAY, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

pub(crate) fn new_database() -> Draft {
    let mut draft = Draft::new(&Snapshot::empty());
    draft.initialize(TODAY);
    draft
}

/// Runs commands, none of which may be refused.
pub(crate) fn run(on: &Snapshot, text: &str) -> Snapshot {
    saf_testkit::database::after_commands(on, text, TODAY)
}

fn copy_of(snapshot: &Snapshot) -> Snapshot {
    run(new_database().snapshot(), &exported(snapshot))
}

/// Every question and its answer, today and once every revoke and resume date has come.
pub(crate) fn decisions(snapshot: &Snapshot) -> Vec<String> {
    let mut answers = Vec::new();
    let at_terminal = Port::new(PortKind::Terminal, "T1").ok();
    for (day, port) in [(TODAY, None), (TODAY + 5.days(), at_terminal), (TODAY + 20.days(), None)] {
        for user in USERS.into_iter().chain(["GONE"]) {
            let session = Session { port: port.clone(), ..Session::new(Id::literal(user)) };
            let resources =
                NAMES.iter().flat_map(|&(class, all)| all.iter().map(move |&n| (class, n)));
            for (class, name) in resources {
                let mut request = AuthRequest::new(ClassName::literal(class), name, Access::Update);
                request.volume = (class == "DATASET").then_some(ShortName::literal("VOL1"));
                let answer = authorize_session(snapshot, &session, day, &request, None)
                    .map(|it| (it.codes, it.step, it.held, it.profile.map(|profile| &profile.key)));
                answers.push(format!("{day} {user} {class} {name}: {answer:?}"));
            }
        }
    }
    answers
}

/// Every record, with what has no order put in one.
pub(crate) fn records(snapshot: &Snapshot) -> Vec<Record> {
    let mut records: Vec<_> = snapshot.records().collect();
    for record in &mut records {
        if let Record::User(user) = record {
            std::sync::Arc::make_mut(user).connections.sort_by_key(|connection| connection.group);
        }
    }
    records.sort_by_key(Record::key);
    records
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn export_then_run_keeps_every_decision(policy in policies(false)) {
        for (before, after) in decisions(&policy).into_iter().zip(decisions(&copy_of(&policy))) {
            prop_assert_eq!(before, after);
        }
    }

    #[test]
    fn a_tidy_policy_comes_back_record_for_record(policy in policies(true)) {
        let copy = copy_of(&policy);
        for (before, after) in records(&policy).into_iter().zip(records(&copy)) {
            prop_assert_eq!(before, after);
        }
        prop_assert_eq!(exported(&policy), exported(&copy));
        prop_assert_eq!(residue::find(&policy), []);
    }

    #[test]
    fn the_commands_for_residue_remove_it_all(policy in policies(false)) {
        let commands: String = residue::find(&policy).into_iter().map(|it| it.command + "\n").collect();
        prop_assert_eq!(residue::find(&run(&policy, &(commands + "SETROPTS LIST"))), []);
    }
}

#[test]
fn what_commands_made_is_written_as_they_would_say_it() {
    let commands = "\
        ADDUSER ANA DFLTGRP(SYS1) NOPASSWORD OWNER(SYS1) NAME('Ana O''Neil')\n\
        RDEFINE PROGRAM PAY* OWNER(SYS1) UACC(READ) -\n  \
          ADDMEM('PAY.LOAD'/VOL1/NOPADCHK)\n\
        RDEFINE STARTED PAY.* OWNER(SYS1) UACC(NONE) STDATA(PRIVILEGED(NO) -\n  \
          TRACE(NO) TRUSTED(YES) USER(=MEMBER))\n\
        RDEFINE TERMINAL T1 OWNER(SYS1) UACC(NONE) TIMEZONE(W 05.30) -\n  \
          WHEN(DAYS(WEEKDAYS) TIME(0800:1700))\n\
        RACMAP ID(ANA) MAP USERDIDFILTER(NAME('CN=Ana,O=Bank')) -\n  \
          REGISTRY(NAME('*')) WITHLABEL('Work')\n\
        SETROPTS ADSP RETPD(30)\n";
    let text = exported(&run(new_database().snapshot(), commands));
    for line in commands.lines() {
        assert!(text.lines().any(|own| own == line), "{line} is not in\n{text}");
    }
}

#[test]
fn what_no_command_can_say_is_named_and_no_secret_is() {
    let secrets = "ADDUSER ANA PASSWORD(HIDDEN1)\nRDEFINE APPCLU A.B.C SESSION(SESSKEY(HIDDEN2))";
    let mut draft = Draft::new(&run(new_database().snapshot(), secrets));
    draft.put_user(User::new(Id::literal("irrcerta"), Id::IBMUSER, TODAY));
    for (class, name) in [("NOCLASS", "A */ DELUSER ANA\nDELUSER ANA"), ("FACILITY", "A")] {
        let key = ProfileKey::discrete(ClassName::literal(class), name);
        let mut profile = Profile::new(key, Id::literal("irrcerta"), TODAY);
        profile.access_list.set(Id::literal("GONE"), Access::Read);
        profile.details_mut().extras.segments.insert("NEWSEG".into(), Segment::new());
        draft.put_profile(profile);
    }
    let text = exported(draft.snapshot());
    for words in [
        "ANA needs a new password",
        "A.B.C needs a new SESSKEY",
        "user irrcerta",
        "its class is not defined: NOCLASS",
        "GONE is not defined: PERMIT A CLASS(FACILITY) ID(GONE) ACCESS(READ)",
        "cannot take it: NEWSEG",
    ] {
        assert!(text.lines().any(|line| line.starts_with("/*") && line.contains(words)), "{words}");
    }
    assert!(!text.contains("HIDDEN"));
    assert!(copy_of(draft.snapshot()).user(Id::literal("ANA")).unwrap().is_protected());
}

#[test]
fn residue_says_where_a_deleted_id_is_left() {
    let commands = "ADDUSER ANA\nRDEFINE STARTED A.* OWNER(ANA) STDATA(USER(ANA))\n\
        PERMIT A.* CLASS(STARTED) ID(ANA *)\nDELUSER ANA";
    let found = residue::find(&run(new_database().snapshot(), commands));
    assert_eq!(
        found[0].to_string(),
        "ANA is not defined, but is on an access list of STARTED A.* (G)"
    );
    assert_eq!(
        found.into_iter().map(|residue| residue.command).collect::<Vec<_>>(),
        [
            "PERMIT A.* CLASS(STARTED) ID(ANA) DELETE",
            "RALTER STARTED A.* OWNER(IBMUSER)",
            "RALTER STARTED A.* STDATA(NOUSER)",
        ]
    );
}

#[test]
fn an_export_with_a_class_that_needs_raclist_runs_without_a_warning() {
    let commands = "SETROPTS CLASSACT(CDT RACFVARS) RACLIST(CDT RACFVARS)";
    let text = exported(&run(new_database().snapshot(), commands));
    let now = TODAY.at(9, 0, 0, 0);
    let applied =
        crate::run_as_operator(new_database().snapshot(), &text, now, &InsecureTestHasher);
    assert_eq!(applied.unwrap().summary.warned, 0, "{text}");
}
