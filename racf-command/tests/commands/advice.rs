//! What refusals and explanations advise, and the commands that SEARCH writes, must work.

use racf_command::Status;
use racf_core::{Access, AuthRequest, Session, Trail, TrailLine, authorize_session};

use crate::site::*;

fn explain(site: &Site, class: &str, name: &str) -> Vec<TrailLine> {
    let (session, mut trail) = (Session::new(id("U1")), Trail::default());
    let request = AuthRequest::new(class.parse().unwrap(), name, Access::Read);
    authorize_session(&site.snapshot, &session, NOW.date(), &request, Some(&mut trail)).unwrap();
    trail.lines
}

#[test]
fn a_refusal_names_the_authority_that_would_do() {
    let mut site = Site::new(
        "ADDUSER (HELP OTHER)\nADDUSER U1 PASSWORD(OLD1)\nADDUSER BOSS OPERATIONS PASSWORD(OLD1)\n\
         SETROPTS CLASSACT(FACILITY)\nRDEFINE FACILITY (IRR.PASSWORD.RESET IRR.LISTUSER SHUT)\n\
         PERMIT IRR.PASSWORD.RESET CLASS(FACILITY) ID(HELP)\n\
         PERMIT IRR.LISTUSER CLASS(FACILITY) ID(HELP)",
    );
    for (user, command, words) in [
        ("HELP", "ALTUSER U1 PASSWORD(NEW1) NOEXPIRED", "needs SPECIAL, or UPDATE to IRR.PASSWORD"),
        ("HELP", "ALTUSER BOSS PASSWORD(NEW1)", "needs SPECIAL, since BOSS is a privileged user"),
        ("HELP", "ALTUSER BOSS RESUME", "does not reach privileged users"),
        ("HELP", "ALTUSER OTHER PASSWORD(NEW1)", "a user who is not PROTECTED"),
        ("OTHER", "ALTUSER U1 PASSWORD(NEW1)", "or READ to IRR.PASSWORD.RESET"),
        ("HELP", "LISTUSER BOSS", "does not reach privileged users"),
        ("HELP", "RLIST FACILITY SHUT", "READ to the profile, SPECIAL, AUDITOR, ROAUDIT"),
        ("HELP", "RLIST FACILITY IRR.LISTUSER ALL", "since the access list is shown"),
    ] {
        let outcome = site.run_as(user, command);
        assert_eq!(outcome.status, Status::Refused, "{command}");
        assert!(said(&outcome).contains(words), "{command}: {}", said(&outcome));
    }
}

#[test]
fn only_a_command_that_needs_an_id_advises_adding_it() {
    Site::new("").expect(
        Status::Refused,
        &[
            ("DELUSER NOSUCH", "fix: check the name; SEARCH CLASS(USER)"),
            ("LISTUSER NOSUCH", "fix: check the name"),
            ("REMOVE NOSUCH GROUP(SYS1)", "fix: check the name"),
            ("DELGROUP NOSUCH", "fix: check the name; SEARCH CLASS(GROUP)"),
            ("CONNECT NOSUCH GROUP(SYS1)", "fix: ADDUSER NOSUCH"),
        ],
    );
}

#[test]
fn the_commands_of_an_explanation_work_in_their_order() {
    let mut site = Site::new("ADDUSER U1\nSETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)");
    for (class, name) in [("FACILITY", "PAY.X"), ("DATASET", "NOHLQ.X")] {
        // The first explanation defines the profile, and the second permits the user.
        for _ in 0..2 {
            for command in explain(&site, class, name).into_iter().filter_map(|line| line.fix) {
                site.must(&command);
            }
        }
        assert!(site.allows("U1", class, name, Access::Read), "{name}");
    }
    for name in ["ALONE", "LONGQUALIFIER.X"] {
        assert!(explain(&site, "DATASET", name).iter().all(|line| line.fix.is_none()), "{name}");
    }
}

#[test]
fn an_explanation_guesses_a_misspelt_class() {
    let lines = explain(&Site::new("ADDUSER U1"), "FACILTY", "X");
    assert!(lines[0].text.ends_with("Did you mean FACILITY?") && lines[0].fix.is_none());
}

#[test]
fn a_comment_of_another_language_is_told_how_to_be_one() {
    let advice = "write a comment as /* ... */";
    let lines = ["# the clerks", "#clerks", "// don't", "-- x", "* x"].map(|line| (line, advice));
    Site::new("").expect(Status::Refused, &lines);
    assert!(!said(&Site::new("").run("#SECRET1)")).contains("SECRET"));
}

#[test]
fn search_clist_spells_each_name_for_its_place() {
    let mut site = Site::new("ADDUSER U1\nADDSD 'U1.A.*'\nRDEFINE FACILITY 'O''X'");
    for (search, command) in [
        ("CLASS(USER) MASK(U1) CLIST('ADDSD ''' '.**'' UACC(NONE)')", "ADDSD 'U1.**' UACC(NONE)"),
        ("CLASS(USER) MASK(U1) CLIST('ALTUSER ' ' REVOKE')", "ALTUSER U1 REVOKE"),
        ("CLASS(USER) MASK(U1) CLIST('RDEFINE SURROGAT ' '.SUBMIT')", "RDEFINE SURROGAT U1.SUBMIT"),
        ("MASK(U1.A) CLIST('LISTDSD DATASET(' ')')", "LISTDSD DATASET('U1.A.*')"),
        ("MASK(U1.A) CLIST('ALTDSD ''' ''' WARNING')", "ALTDSD 'U1.A.*' WARNING"),
        ("CLASS(FACILITY) CLIST('RLIST FACILITY ''' '''')", "RLIST FACILITY 'O''X'"),
    ] {
        assert_eq!(site.list(&format!("SEARCH {search}")), format!("{command}\n"));
        site.must(command);
    }
    let glued = "SEARCH CLASS(FACILITY) CLIST('RDEFINE FACILITY OLD.')";
    site.expect(Status::Refused, &[(glued, "would not stay one value")]);
}
