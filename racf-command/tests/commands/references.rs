//! A script that runs in slices sees the references that others make and remove between them.

use racf_command::{Issuer, Run, Status};

use crate::site::{Site, said, script};

/// Runs `commands` one to a slice, with `others` after the first, and returns the last outcome.
fn last_outcome(setup: &str, commands: &str, others: &str) -> (Status, String) {
    let (mut site, mut run) = (Site::new(setup), Run::new(script(commands), false));
    assert_eq!(site.slice(Issuer::OPERATOR, &mut run, 1)[0].status, Status::Done);
    site.must(others);
    let last = site.slice(Issuer::OPERATOR, &mut run, usize::MAX).pop().unwrap();
    (last.status, said(&last))
}

#[test]
fn a_reference_made_between_slices_stops_a_deletion() {
    let setup = "ADDUSER (ANA RAJ)\nADDGROUP (G1 G2)";
    for (commands, others, cause) in [
        ("DELUSER ANA\nDELUSER RAJ", "ADDSD 'RAJ.**'", "DELDSD"),
        ("DELGROUP G1\nDELGROUP G2", "CONNECT RAJ GROUP(G2)", "REMOVE"),
        ("DELGROUP G1\nDELGROUP G2", "ADDGROUP G3 SUPGROUP(G2)", "subgroups"),
    ] {
        let (status, text) = last_outcome(setup, commands, others);
        assert!(status == Status::Refused && text.contains(cause), "{others}: {text}");
    }
}

#[test]
fn a_reference_removed_between_slices_no_longer_does() {
    let setup = "ADDUSER (ANA RAJ)\nADDSD 'RAJ.**'";
    assert_eq!(last_outcome(setup, "DELUSER ANA\nDELUSER RAJ", "DELDSD 'RAJ.**'").0, Status::Done);
}

#[test]
fn the_permits_of_an_id_deleted_between_slices_are_found() {
    let setup = "ADDUSER RAJ\nRDEFINE FACILITY A\nPERMIT A CLASS(FACILITY) ID(RAJ)";
    let (status, text) = last_outcome(setup, "ADDUSER ANA\nADDUSER RAJ", "DELUSER RAJ");
    assert!(status == Status::Warned && text.contains("inherits"), "{text}");
}
