use std::sync::Arc;

use jiff::ToSpan;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use racf_core::*;

use super::Totals;
use crate::export::tests::policy::{TODAY, policies};
use crate::export::tests::{decisions, new_database, records, run};

fn diff(before: &Snapshot, after: &Snapshot) -> (String, Totals) {
    let mut text = Vec::new();
    let totals = super::write(before, after, TODAY, &mut text).unwrap();
    (String::from_utf8(text).unwrap(), totals)
}

fn refreshed(snapshot: &Snapshot) -> Snapshot {
    let mut draft = Draft::new(snapshot);
    snapshot.awaiting_refresh().into_iter().for_each(|class| draft.refresh(class));
    draft.finish(1).0
}

/// Every record, without what a diff does not compare.
fn compared(snapshot: &Snapshot) -> Vec<Record> {
    let mut records = records(snapshot);
    for record in &mut records {
        match record {
            Record::User(user) => Arc::make_mut(user).last_access = None,
            Record::Profile(profile) => {
                let in_order = profile.key.class == ClassName::RACFVARS;
                let details = Arc::make_mut(profile).details_mut();
                details.conditional.sort();
                details.members.sort_by_key(|member| (!in_order).then(|| member.name.clone()));
            }
            _ => {}
        }
    }
    records
}

/// Runs the diff on `before`, and expects `after` record for record.
fn assert_turns_into(before: &Snapshot, after: &Snapshot) -> String {
    let (commands, totals) = diff(before, after);
    assert_eq!(totals.comments, 0, "{commands}");
    let (result, wanted) = (compared(&run(before, &commands)), compared(after));
    for (result, wanted) in result.iter().zip(&wanted) {
        assert_eq!(result, wanted, "{commands}");
    }
    assert_eq!(result.len(), wanted.len(), "{commands}");
    commands
}

/// The policies that `base` makes, and `base` followed by `change`.
fn policies_of(base: &str, change: &str) -> (Snapshot, Snapshot) {
    let before = run(new_database().snapshot(), base);
    let after = refreshed(&run(&before, change));
    (refreshed(&before), after)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 12,
        rng_seed: RngSeed::Fixed(16),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_commands_turn_one_policy_into_another(before in policies(true), after in policies(true)) {
        assert_turns_into(&before, &refreshed(&after));
    }

    #[test]
    fn the_commands_build_a_policy_and_take_it_down(policy in policies(true)) {
        let (empty, policy) = (new_database().snapshot().clone(), refreshed(&policy));
        assert_turns_into(&empty, &policy);
        assert_turns_into(&policy, &empty);
    }

    #[test]
    fn what_the_commands_do_not_reach_is_in_a_comment(
        before in policies(false),
        after in policies(false),
    ) {
        let after = refreshed(&after);
        let (commands, totals) = diff(&before, &after);
        let result = run(&before, &commands);
        let (rest, left) = diff(&result, &after);
        prop_assert_eq!(left.comments > 0, totals.comments > 0, "{}", rest);
        if totals.comments == 0 {
            prop_assert_eq!(rest, "");
            prop_assert_eq!(decisions(&result), decisions(&after));
        }
    }

    #[test]
    fn equal_policies_give_nothing(policy in policies(false)) {
        let mut loader = Loader::from_nothing();
        let copy = |record| serde_json::from_value(serde_json::to_value(record).unwrap()).unwrap();
        policy.records().for_each(|record| loader.apply(Change::Put(copy(record))));
        prop_assert_eq!(diff(&policy, &loader.finish(1)), (String::new(), Totals::default()));
    }
}

const SITE: &str = "\
    ADDGROUP PAY OWNER(SYS1)\n\
    ADDGROUP HR SUPGROUP(PAY) OWNER(PAY)\n\
    ADDUSER ANA DFLTGRP(PAY) OWNER(PAY) NAME('Ana') OMVS(UID(7) HOME('/u/ana')) CSDATA(DESK(4))\n\
    ADDUSER RAJ DFLTGRP(HR) OWNER(HR) CLAUTH(TCICSTRN FCICSFCT)\n\
    CONNECT RAJ GROUP(PAY)\n\
    ADDSD 'PAY.**' OWNER(RAJ)\n\
    ADDSD 'HR.FILE' VOLUME(VOL1 VOL2)\n\
    RDEFINE FACILITY PAY.RUN DATA('Runs')\n\
    PERMIT PAY.RUN CLASS(FACILITY) ID(ANA)\n\
    RDEFINE GCICSTRN PAYS ADDMEM(PAY1 PAY2)\n\
    RDEFINE RACFVARS &JOB ADDMEM(A B C)\n\
    RDEFINE GLOBAL DATASET ADDMEM('SYS1.HELP'/READ)\n\
    RDEFINE PROGRAM PAY* ADDMEM('PAY.LOAD'//NOPADCHK)\n\
    RDEFINE STARTED PAY.* STDATA(USER(ANA) TRUSTED(YES))\n\
    RDEFINE TERMINAL T1 WHEN(DAYS(WEEKDAYS)) TIMEZONE(W 05.00)\n\
    RACMAP ID(ANA) MAP USERDIDFILTER(NAME('ana')) REGISTRY(NAME('*')) WITHLABEL('Work')\n\
    SETROPTS CLASSACT(FACILITY TCICSTRN) RACLIST(FACILITY TCICSTRN) GLOBAL(DATASET)\n\
    SETROPTS WHEN(PROGRAM) STATISTICS(FACILITY) ADSP PASSWORD(RULE1(LENGTH(8)))\n";

#[test]
fn a_small_change_comes_back_as_the_commands_that_made_it() {
    for change in [
        "ALTUSER ANA SPECIAL NAME('Ana Ng') OMVS(NOHOME UID(8))\n",
        "ALTUSER ANA CSDATA(NODESK ROOM(9)) NOOMVS REVOKE\nALTUSER ANA RESUME(03/01/26)\n",
        "ALTUSER RAJ NOCLAUTH(FCICSFCT)\nALTUSER RAJ CLAUTH(TCICSTRN)\n",
        "ADDUSER LEE DFLTGRP(HR) OWNER(HR) NOPASSWORD\nPASSWORD USER(LEE) NOINTERVAL\n",
        "CONNECT ANA GROUP(HR) OWNER(HR)\nALTUSER ANA DFLTGRP(HR)\nREMOVE ANA GROUP(PAY)\n",
        "REMOVE RAJ GROUP(PAY) OWNER(PAY)\nALTDSD 'PAY.**' OWNER(RAJ)\n",
        "ALTGROUP HR SUPGROUP(SYS1) OWNER(SYS1)\nALTGROUP PAY SUPGROUP(HR) OWNER(HR)\n",
        "DELDSD 'HR.FILE' VOLUME(VOL1)\nDELUSER RAJ\nDELGROUP HR\n",
        "PERMIT 'PAY.**' ID(HR) ACCESS(UPDATE)\nSETROPTS GENERIC(DATASET) REFRESH\n",
        "ALTDSD 'HR.FILE' VOLUME(VOL1) DELVOL(VOL2)\n\
         ADDSD 'HR.FILE' VOLUME(VOL2) OWNER(HR) UACC(NONE)\n",
        "RALTER FACILITY PAY.RUN UACC(READ) NODATA\n\
         PERMIT PAY.RUN CLASS(FACILITY) ID(ANA) DELETE\nSETROPTS RACLIST(FACILITY) REFRESH\n",
        "RALTER GCICSTRN PAYS DELMEM(PAY1)\nRALTER GCICSTRN PAYS ADDMEM(PAY3)\n\
         SETROPTS RACLIST(TCICSTRN) REFRESH\n",
        "RALTER RACFVARS &JOB DELMEM(C)\nRALTER RACFVARS &JOB ADDMEM(C D)\n",
        "RALTER GLOBAL DATASET ADDMEM('SYS1.DOC'/READ)\nSETROPTS GLOBAL(DATASET) REFRESH\n",
        "RALTER PROGRAM PAY* UACC(READ)\nSETROPTS WHEN(PROGRAM) REFRESH\n",
        "RALTER STARTED PAY.* STDATA(TRUSTED(NO) NOUSER)\n",
        "RALTER TERMINAL T1 WHEN(DAYS(ANYDAY) TIME(ANYTIME)) NOTIMEZONE\n",
        "RACMAP ID(ANA) DELMAP(LABEL('Work'))\n",
        "SETROPTS PASSWORD(HISTORY(8) NORULE1)\nSETROPTS NOCLASSACT(TCICSTRN)\n\
         SETROPTS NOSTATISTICS(FACILITY)\nSETROPTS NOADSP\n",
    ] {
        let (before, after) = policies_of(SITE, change);
        assert_eq!(assert_turns_into(&before, &after), change);
        assert_turns_into(&after, &before);
    }
}

#[test]
fn changes_that_depend_on_each_other_run_in_both_directions() {
    let many: String = (0..250).map(|number| format!("V{number} ")).collect();
    for change in [
        // A user becomes a group, and a group becomes a user.
        "RACMAP ID(ANA) DELMAP\nDELUSER ANA\nADDGROUP ANA\nADDSD 'ANA.*'",
        "DELDSD 'HR.FILE'\nALTUSER RAJ DFLTGRP(PAY)\nREMOVE RAJ GROUP(HR)\nDELGROUP HR\n\
         ADDUSER HR\nADDSD 'HR.FILE' VOLUME(VOL1 VOL2)",
        // References outlive the ID.
        "ADDUSER GONE\nRDEFINE FACILITY X OWNER(GONE) NOTIFY(GONE)\n\
         PERMIT X CLASS(FACILITY) ID(GONE)\nDELUSER GONE",
        "ADDUSER (ZED ABE)\nALTUSER ABE OWNER(ZED)\nADDGROUP NEW OWNER(ABE)\nADDGROUP A SUPGROUP(NEW)",
        "RDEFINE CDT API CDTINFO(POSIT(200) MAXLENGTH(40) OTHER(ALPHA SPECIAL))\n\
         SETROPTS CLASSACT(CDT) RACLIST(CDT)\nRDEFINE API A.*\nALTUSER ANA CLAUTH(API)\n\
         SETROPTS CLASSACT(API) RACLIST(API) ADDCREATOR NOEGN",
        "RACMAP ID(ANA) DELMAP\nRACMAP ID(RAJ) MAP USERDIDFILTER(NAME('ana')) REGISTRY(NAME('*'))",
        &format!("RDEFINE RACFVARS &MANY ADDMEM({many})"),
    ] {
        let (before, after) = policies_of(SITE, change);
        assert_turns_into(&before, &after);
        assert_turns_into(&after, &before);
    }
}

#[test]
fn an_administrator_loses_authority_last() {
    let change = "ALTUSER BOSS NOSPECIAL REVOKE NAME('Gone')\nRDEFINE APPL A OWNER(SYS1)";
    let (before, after) = policies_of("ADDUSER BOSS SPECIAL", change);
    assert_eq!(
        assert_turns_into(&before, &after),
        "ALTUSER BOSS NAME('Gone')\nRDEFINE APPL A OWNER(SYS1) UACC(NONE)\n\
         ALTUSER BOSS NOSPECIAL REVOKE\n"
    );
}

#[test]
fn no_secret_is_written_and_its_absence_is_said() {
    let change = "ALTUSER ANA PASSWORD(HIDDEN1)\nRDEFINE APPCLU A.B.C SESSION(SESSKEY(HIDDEN2))";
    let (before, after) = policies_of(SITE, change);
    let (commands, totals) = diff(&before, &after);
    assert!(commands.contains("/* ANA needs a password"), "{commands}");
    assert!(commands.contains("/* A.B.C needs a SESSKEY"), "{commands}");
    assert!(!commands.contains("HIDDEN"));
    assert_eq!((totals.commands, totals.comments), (1, 2));
    assert_eq!(diff(&after, &before).0, "ALTUSER ANA NOPASSWORD\nRDELETE APPCLU A.B.C\n");
}

#[test]
fn text_from_an_import_never_becomes_a_command() {
    let (before, _) = policies_of(SITE, "SETROPTS LIST");
    let mut draft = Draft::new(&before);
    let hostile = "A */ DELUSER RAJ\nDELUSER RAJ";
    for (class, name) in [("NOCLASS", "A */ DELUSER RAJ"), ("APPL", hostile), ("APPL", "A")] {
        let key = ProfileKey::discrete(ClassName::literal(class), name);
        let mut profile = Profile::new(key, Id::literal("irrcerta"), TODAY);
        profile.details_mut().data = format!("') {hostile}");
        draft.put_profile(profile);
    }
    let (commands, totals) = diff(&before, draft.snapshot());
    assert_eq!((totals.commands, totals.comments), (1, 3), "{commands}");
    assert!(run(&before, &commands).user(Id::literal("RAJ")).is_some());
}

#[test]
fn dates_and_counters_are_no_difference() {
    let (before, _) = policies_of(SITE, "SETROPTS LIST");
    let mut ana = before.user(Id::literal("ANA")).unwrap().clone();
    (ana.created, ana.failures) = (TODAY - 9.days(), 2);
    ana.last_access = Some(TODAY.at(1, 0, 0, 0));
    ana.connections[0].created = ana.created;
    ana.extras.columns.insert("USBD_PWD_GEN".into(), "007".into());
    let mut draft = Draft::new(&before);
    draft.put_user(ana);
    assert!(diff(&before, draft.snapshot()).1.is_empty());
}
