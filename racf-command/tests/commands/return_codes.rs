use racf_command::{Issuer, Status};
use racf_core::Access;

use crate::site::{Site, id, said};

const SETUP: &str = "ADDGROUP (OPS SPARE)\nADDUSER (KIM LEE MAX)\nCONNECT KIM GROUP(OPS)
    RDEFINE APPL (A B)\nPERMIT A CLASS(APPL) ID(MAX)\nSETROPTS CLASSACT(APPL)";

#[test]
fn commands_end_with_the_codes_of_racf() {
    let site = Site::new(SETUP);
    for (command, code) in [
        ("ALTUSER KIM NAME(K)", 0),
        ("ADDSD X.Y", 0),
        ("LISTUSER NOBODY", 4),
        ("LISTGRP NOBODY", 4),
        ("RLIST APPL C", 4),
        ("RLIST TERMINAL *", 4),
        ("LISTDSD DATASET('OPS.X')", 4),
        ("LISTDSD PREFIX(OPS)", 4),
        ("SEARCH CLASS(USER) MASK(Z)", 4),
        ("PERMIT A CLASS(APPL) ID(NOBODY)", 4),
        ("PERMIT A CLASS(APPL) ID(KIM) DELETE", 4),
        ("PERMIT C CLASS(APPL) ID(KIM)", 4),
        ("REMOVE LEE GROUP(OPS)", 4),
        ("RDEFINE APPL A", 4),
        ("RDELETE APPL C", 4),
        ("DELDSD 'OPS.X'", 4),
        ("CONNECT (LEE NOBODY) GROUP(OPS)", 4),
        ("CONNECT NOBODY GROUP(OPS)", 8),
        ("CONNECT (KIM LEE) GROUP(NOBODY)", 8),
        ("RALTER APPL A UACC(ALL)", 8),
        ("RLIST NOCLASS A", 8),
        ("PERMIT A CLASS(NOCLASS) ID(KIM)", 8),
        ("ADDUSER KIM", 8),
        ("DELUSER NOBODY", 8),
        ("DELGROUP NOBODY", 8),
        ("NOTHING", 12),
    ] {
        let outcome = site.clone().run(command);
        assert_eq!(outcome.return_code, code, "{command}: {}", said(&outcome));
    }
}

#[test]
fn after_a_4_the_other_names_are_processed() {
    let mut site = Site::new(SETUP);
    let (outcomes, summary) = site.job(
        Issuer::OPERATOR,
        "PERMIT (A C B) CLASS(APPL) ID(KIM NOBODY LEE)\nCONNECT (NOBODY LEE) GROUP(SPARE)
         RDEFINE APPL (A D)\nLISTUSER (KIM NOBODY LEE)\nRLIST APPL (C A)",
        false,
    );
    assert_eq!((summary.refused, summary.return_code()), (5, 8));
    assert!(outcomes.iter().all(|outcome| outcome.return_code == 4));
    for (user, name) in [("KIM", "A"), ("LEE", "A"), ("KIM", "B"), ("LEE", "B")] {
        assert!(site.allows(user, "APPL", name, Access::Read), "{user} {name}");
    }
    assert_eq!(said(&outcomes[0]).matches("NOBODY is neither").count(), 1);
    assert_eq!(outcomes[0].audited_names, [0, 2]);
    assert!(site.user("LEE").connection(id("SPARE")).is_some());
    assert_eq!(&*site.profile("APPL", "D").key.name, "D");
    assert_eq!([outcomes[3].listings.len(), outcomes[4].listings.len()], [2, 1]);
}

#[test]
fn an_8_ends_the_command_there() {
    let mut site = Site::new(SETUP);
    let outcome = site.run("DELUSER (LEE NOBODY MAX)");
    assert_eq!((outcome.status, outcome.return_code), (Status::Refused, 8));
    assert_eq!(["LEE", "MAX"].map(|name| site.snapshot.is_defined(id(name))), [false, true]);
    assert!(said(&outcome).contains("names not processed: 1"), "{}", said(&outcome));
}

#[test]
fn reset_is_done_though_no_id_is_defined() {
    let mut site = Site::new(SETUP);
    assert_eq!(site.run("PERMIT A CLASS(APPL) RESET ID(NOBODY)").return_code, 4);
    assert!(!site.allows("MAX", "APPL", "A", Access::Read));
}

#[test]
fn a_name_that_the_issuer_may_not_change_is_a_violation_and_the_others_are_done() {
    let mut site = Site::new(&format!("{SETUP}\nRALTER APPL B OWNER(KIM)"));
    let outcome = site.run_as("KIM", "RALTER APPL (A B) UACC(READ)");
    let events: Vec<_> = outcome.audit.iter().map(|it| (&*it.resource, it.violation)).collect();
    assert_eq!(events, [("A", true), ("B", false)]);
    let uaccs = ["A", "B"].map(|name| site.profile("APPL", name).uacc);
    assert_eq!(uaccs, [Access::None, Access::Read]);
}

#[test]
fn an_atomic_run_undoes_a_command_that_was_done_in_part() {
    let mut site = Site::new(SETUP);
    let (outcomes, summary) =
        site.job(Issuer::OPERATOR, "PERMIT B CLASS(APPL) ID(KIM NOBODY)", true);
    assert!(summary.rolled_back && outcomes[0].audit.is_empty());
    assert!(!said(&outcomes[0]).contains("was done"));
    assert!(!site.allows("KIM", "APPL", "B", Access::Read));
}

#[test]
fn a_long_list_of_bad_names_is_explained_briefly() {
    let names: String = (0..100).map(|number| format!("U{number} ")).collect();
    let outcome = Site::new("").run(&format!("LISTUSER ({names})"));
    assert_eq!(outcome.messages.len(), 21);
    assert!(said(&outcome).contains("80 more names were refused"));
}
