use racf_command::{AuditFacts, Issuer, Run, Status, run_as_operator};
use racf_core::ClassName;
use racf_core::logging::Authority;
use racf_core::password::InsecureTestHasher;

use crate::site::{NOW, Site, id, said, script};

const MIXED: &str = "ADDUSER ANA\nRACDCERT ID(ANA) ADDRING(R)\nADDUSER ANA\nADDSD X\nDELUSER LEE";

#[test]
fn a_job_goes_on_after_a_refusal_and_names_the_first_cause() {
    let applied =
        run_as_operator(&Site::new("").snapshot, MIXED, NOW, &InsecureTestHasher).unwrap();
    assert_eq!(
        applied.summary.to_string(),
        "1 done, 1 warned, 1 skipped, 2 refused; first cause: line 3: ANA is already defined, as a user"
    );
    assert!(said(&applied.outcomes[1]).starts_with("RACDCERT is skipped"));
    assert!(applied.snapshot.is_defined(id("ANA")));
}

#[test]
fn an_atomic_job_leaves_nothing_behind_after_a_refusal() {
    let mut site = Site::new("");
    let mut run = Run::new(script(&format!("SET TRACE(GENERICANCHOR)\n{MIXED}")), true);
    let outcomes = site.slice(Issuer::OPERATOR, &mut run, 1);
    assert!(run.is_finished() && run.summary().rolled_back);
    assert!(outcomes.iter().all(|outcome| !outcome.changed && outcome.audit.is_empty()));
    assert!(!site.snapshot.is_defined(id("ANA")) && !site.trace.is_active());
}

#[test]
fn the_return_code_tells_the_worst_that_happened() {
    for (text, code, words) in [
        ("LISTUSER", 0, ""),
        ("RDEFINE APPL A\nSETROPTS RACLIST(APPL) REFRESH", 0, ""),
        ("RDEFINE APPL A", 4, "wait for SETROPTS RACLIST(APPL) REFRESH"),
        ("ADDUSER ANA; ADDUSER RAJ", 4, "semicolon"),
        ("ADDUSER ANA /* why -\nADDUSER RAJ", 4, "this line is a comment"),
        ("ADDUSER ANA\nPROFILE", 4, ""),
        ("PROFILE", 8, "nothing was applied: every command was skipped"),
        (" /* only this */", 8, "nothing was applied: no command was found"),
    ] {
        let mut site = Site::new("SETROPTS CLASSACT(APPL) RACLIST(APPL)");
        let (_, summary) = site.job(Issuer::OPERATOR, text, false);
        assert_eq!(summary.return_code(), code, "{text}");
        assert!(format!("{summary:?}").contains(words), "{text}: {summary:?}");
    }
}

#[test]
fn a_slice_sees_what_others_changed_since_the_last() {
    let mut site = Site::new("ADDGROUP (A B)");
    let mut run = Run::new(script("DELGROUP A\nDELGROUP B"), false);
    assert_eq!(site.slice(Issuer::OPERATOR, &mut run, 1)[0].status, Status::Done);
    assert!(!run.is_finished());
    site.must("ADDUSER ANA DFLTGRP(B)");
    assert!(said(&site.slice(Issuer::OPERATOR, &mut run, 1)[0]).contains("needed by user ANA"));
}

#[test]
fn a_new_id_is_warned_of_what_it_inherits() {
    let mut site =
        Site::new("ADDUSER (ANA RAJ LEE)\nRDEFINE APPL PAY\nPE PAY CL(APPL) ID(ANA RAJ LEE)");
    let text = "DELUSER (ANA LEE)\nADDGROUP ANA\nDELUSER RAJ\nADDUSER RAJ\nPE PAY CL(APPL) ID(LEE) DELETE\nADDUSER LEE";
    let (outcomes, _) = site.clone().job(Issuer::OPERATOR, text, false);
    let inherits = |at: usize| said(&outcomes[at]).contains("inherits the permits");
    assert_eq!([1, 3, 5].map(inherits), [true, true, false]);
    site.must("DELUSER ANA").expect(Status::Warned, &[("ADDUSER ANA", "APPL PAY")]);
}

#[test]
fn each_name_that_is_changed_is_an_event() {
    let mut site = Site::new("");
    let facts = |resource: &str| AuditFacts {
        event: 21,
        qualifier: 0,
        authority: Authority::SPECIAL,
        class: Some(ClassName::APPL),
        resource: resource.into(),
        violation: false,
    };
    assert_eq!(site.run("RDEFINE APPL (a b)").audit, [facts("A"), facts("B")]);
    assert_eq!(site.run("RALTER APPL A GLOBALAUDIT(ALL)").audit[0].authority, Authority::AUDITOR);
    for command in ["RDEFINE APPL (B A)", "RLIST APPL A", "SETROPTS LIST"] {
        assert_eq!(site.run(command).audit, [], "{command}");
    }
}

#[test]
fn a_script_knows_whether_it_can_change_the_database() {
    fn is_sendable<T: Clone + Send + 'static>() {}
    is_sendable::<Run>();
    for (text, expected) in [
        ("LU\nSETR LIST\nRACMAP LISTMAP\nSET TRACE(NOCLASS)\nPROFILE\nNONSENSE", true),
        ("LU\nSETR LIST NOEGN", false),
        ("RACMAP LISTMAP DELMAP", false),
        ("DELUSER ANA", false),
    ] {
        assert_eq!(script(text).changes_nothing(), expected, "{text}");
    }
}
