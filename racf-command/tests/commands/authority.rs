use racf_command::{Issuer, Status};
use racf_core::logging::Authority;

use crate::site::{Site, said};

/// PAY owns PAYEU, but a user owns PAYUS, which ends PAY's scope there.
const SETUP: &str = "
    SETROPTS CLASSACT(CDT FACILITY APPL FIELD TCICSTRN)
    ADDGROUP (PAY OPS)
    ADDGROUP PAYEU SUPGROUP(PAY) OWNER(PAY)
    ADDGROUP PAYUS SUPGROUP(PAY)
    ADDUSER (PLAIN OWNER HELP HELPEU DEFINER LEAD JOINER CREATOR) DFLTGRP(OPS)
    ADDUSER ADMIN SPECIAL
    ADDUSER AUDIT AUDITOR
    ADDUSER READER ROAUDIT
    ADDUSER EU DFLTGRP(PAYEU) OWNER(PAYEU) PASSWORD(ONE1)
    ADDUSER US DFLTGRP(PAYEU) OWNER(PAYUS) PASSWORD(ONE1)
    ADDUSER MINE OWNER(OWNER)
    ADDUSER BOSS OWNER(OWNER) OPERATIONS PASSWORD(ONE1)
    ALTUSER DEFINER CLAUTH(APPL CDT TCICSTRN)
    ALTUSER JOINER CLAUTH(USER)
    CONNECT LEAD GROUP(PAY) SPECIAL
    CONNECT JOINER GROUP(PAY) AUTHORITY(JOIN)
    CONNECT CREATOR GROUP(PAY) AUTHORITY(CREATE)
    CONNECT HELP GROUP(PAY) AUTHORITY(CONNECT)
    RDEFINE APPL (OWNED OWN*) OWNER(OWNER)
    RDEFINE APPL SCOPED OWNER(EU)
    RDEFINE APPL (ONE MANY*) UACC(READ)
    PERMIT (ONE MANY*) CLASS(APPL) ID(PLAIN) ACCESS(ALTER)
    RDEFINE GCICSTRN THEIRS ADDMEM(CEMT)
    RDEFINE FACILITY (IRR.PASSWORD.RESET IRR.PWRESET.TREE.PAY IRR.LISTUSER)
    PERMIT (IRR.PASSWORD.RESET IRR.LISTUSER) CLASS(FACILITY) ID(HELP)
    PERMIT IRR.PWRESET.TREE.PAY CLASS(FACILITY) ID(HELPEU) ACCESS(UPDATE)
    RDEFINE FIELD USER.OMVS.HOME
    PERMIT USER.OMVS.HOME CLASS(FIELD) ID(&RACUID HELP) ACCESS(UPDATE)
    ADDUSER GONE
    PERMIT ONE CLASS(APPL) ID(GONE)
    DELUSER GONE";

/// Each row is an issuer, a command that it may give, and one like it that it may not.
const RULES: &[(&str, &str, &str)] = &[
    ("ADMIN", "ALTUSER PLAIN AUDITOR", "ALTUSER PLAIN UAUDIT"),
    ("ADMIN", "RALTER APPL ONE AUDIT(ALL)", "RALTER APPL ONE GLOBALAUDIT(ALL)"),
    ("ADMIN", "SETROPTS NOEGN", "SETROPTS NOEGN NOSAUDIT"),
    ("AUDIT", "ALTUSER PLAIN UAUDIT", "ALTUSER PLAIN UAUDIT NAME(X)"),
    ("AUDIT", "RALTER APPL ONE GLOBALAUDIT(ALL)", "RALTER APPL ONE UACC(NONE)"),
    ("AUDIT", "SETROPTS LOGOPTIONS(ALWAYS(APPL)) LIST", "SETROPTS NOEGN"),
    ("READER", "LISTUSER ADMIN OMVS", "ALTUSER PLAIN UAUDIT"),
    ("READER", "SETROPTS LIST", "SET LIST"),
    ("LEAD", "ALTUSER EU REVOKE", "ALTUSER US REVOKE"),
    ("LEAD", "ALTUSER EU PASSWORD(TWO2)", "ALTUSER EU PASSWORD(TWO2) NOEXPIRED"),
    ("LEAD", "CONNECT PLAIN GROUP(PAYEU) SPECIAL", "ALTUSER EU SPECIAL"),
    ("LEAD", "ADDGROUP NEW SUPGROUP(PAYEU)", "ADDUSER NEW DFLTGRP(PAY)"),
    ("LEAD", "ALTGROUP PAYEU DATA(X)", "ALTGROUP PAYEU SUPGROUP(OPS)"),
    ("LEAD", "PERMIT SCOPED CLASS(APPL) ID(LEAD)", "RDEFINE APPL NEW"),
    ("LEAD", "ADDSD 'EU.**'", "ADDSD 'US.**'"),
    ("LEAD", "SETROPTS GENERIC(APPL) REFRESH", "SETROPTS RACLIST(APPL) REFRESH"),
    ("OWNER", "ALTUSER MINE PASSWORD(TWO2) RESTRICTED", "ALTUSER MINE CLAUTH(APPL)"),
    ("OWNER", "ALTUSER BOSS REVOKE", "ALTUSER BOSS PASSWORD(TWO2)"),
    ("OWNER", "DELUSER MINE", "DELUSER PLAIN"),
    ("OWNER", "ALTUSER MINE DATA(X)", "ALTUSER MINE AUTHORITY(JOIN)"),
    ("OWNER", "RALTER APPL OWN* OWNER(PLAIN)", "RALTER APPL OWN* NOSECLABEL"),
    ("DEFINER", "RDEFINE APPL OWNER2", "RDEFINE FACILITY NEW"),
    ("DEFINER", "RDEFINE GCICSTRN MINE ADDMEM(PAY1)", "RDEFINE GCICSTRN MINE ADDMEM(CEMT)"),
    ("DEFINER", "SETROPTS RACLIST(APPL) REFRESH", "SETROPTS RACLIST(APPL)"),
    ("DEFINER", "RDEFINE TCICSTRN PAY1", "RDEFINE TCICSTRN CEMT"),
    ("DEFINER", "RDEFINE CDT $NEW", "RDEFINE CDT FACILITY CDTINFO(DEFAULTRC(0))"),
    ("DEFINER", "RLIST APPL ONE", "RDEFINE APPL NEW FROM(ONE)"),
    ("JOINER", "ADDUSER NEW DFLTGRP(PAY) CLAUTH(USER)", "ADDUSER NEW DFLTGRP(PAY) OPERATIONS"),
    ("JOINER", "ADDGROUP NEW SUPGROUP(PAY)", "ADDGROUP GONE SUPGROUP(PAY)"),
    ("JOINER", "DELGROUP PAYUS", "ADDUSER NEW DFLTGRP(PAYEU)"),
    ("CREATOR", "ADDSD 'PAY.**'", "CONNECT PLAIN GROUP(PAY)"),
    ("HELP", "CONNECT PLAIN GROUP(PAY) AUTH(CONNECT)", "CONNECT HELP GROUP(PAY) AUTH(JOIN)"),
    ("HELP", "REMOVE CREATOR GROUP(PAY)", "CONNECT HELP GROUP(PAY) SPECIAL"),
    ("HELP", "ALTUSER US PASSWORD(TWO2) RESUME", "ALTUSER US PASSWORD(TWO2) NOEXPIRED"),
    ("HELP", "ALTUSER US RESUME", "ALTUSER BOSS RESUME"),
    ("HELP", "LISTUSER US", "LISTUSER ADMIN"),
    ("HELP", "ALTUSER US OMVS(HOME(/u))", "ALTUSER US OMVS(HOME(/u) UID(0))"),
    ("HELP", "LISTGRP PAY", "ALTUSER PLAIN PASSWORD(TWO2)"),
    ("HELPEU", "ALTUSER EU PASSWORD(TWO2) NOEXPIRED", "ALTUSER US PASSWORD(TWO2)"),
    ("PLAIN", "ALTUSER PLAIN NAME(ME)", "ALTUSER PLAIN DATA(X)"),
    ("PLAIN", "ALTUSER PLAIN OMVS(HOME(/u))", "ALTUSER US OMVS(HOME(/u))"),
    ("PLAIN", "LISTUSER", "LISTUSER PLAIN OMVS"),
    ("PLAIN", "ADDSD 'PLAIN.**'", "ADDSD 'OPS.**'"),
    ("PLAIN", "PERMIT ONE CLASS(APPL) ID(US)", "PERMIT MANY* CLASS(APPL) ID(US)"),
    ("PLAIN", "RALTER APPL ONE WARNING", "RALTER APPL ONE OWNER(PLAIN)"),
    ("PLAIN", "RLIST APPL MANY*", "RLIST APPL MANY* AUTHUSER"),
    ("PLAIN", "RDELETE APPL ONE", "RACMAP MAP USERDID(NAME('*')) REGISTRY(NAME('*'))"),
];

fn assert_violation(site: &Site, user: &str, command: &str) {
    let outcome = site.clone().run_as(user, command);
    let text = said(&outcome);
    assert!(outcome.status == Status::Refused && !outcome.changed, "{user}: {command}");
    assert!(text.contains("it needs") || text.contains("only the owner"), "{command}: {text}");
}

#[test]
fn each_authority_reaches_as_far_as_racfs_and_no_further() {
    let site = Site::new(SETUP);
    for &(user, allowed, refused) in RULES {
        let outcome = site.clone().run_as(user, allowed);
        assert_ne!(outcome.status, Status::Refused, "{user}: {allowed}: {}", said(&outcome));
        assert_violation(&site, user, refused);
    }
}

#[test]
fn a_site_can_narrow_what_it_delegates() {
    for (narrowing, user, command) in [
        ("SETROPTS GENERICOWNER", "DEFINER", "RDEFINE APPL OWNER2"),
        ("SETROPTS NOCLASSACT(APPL)", "DEFINER", "RDEFINE APPL NEW"),
        ("SETROPTS NOGRPLIST", "LEAD", "ALTUSER EU REVOKE"),
        ("CONNECT LEAD GROUP(PAY) REVOKE", "LEAD", "ALTUSER EU REVOKE"),
        ("RDEFINE FACILITY IRR.ALTER.*", "PLAIN", "RDELETE APPL ONE"),
        ("RDEFINE FACILITY IRR.PWRESET.EXCLUDE.EU", "HELPEU", "ALTUSER EU RESUME"),
    ] {
        assert_violation(Site::new(SETUP).must(narrowing), user, command);
    }
}

#[test]
fn a_violation_is_an_event_about_the_name_refused() {
    let outcome = Site::new(SETUP).run_as("OWNER", "DELUSER (MINE PLAIN)");
    let [_, facts] = outcome.audit.as_slice() else { panic!("{:?}", outcome.audit) };
    assert_eq!((facts.event, facts.qualifier, facts.violation), (17, 1, true));
    assert_eq!((facts.resource.as_str(), facts.authority), ("PLAIN", Authority::empty()));
}

#[test]
fn authority_ends_with_the_command_that_takes_it_away() {
    let mut site = Site::new(SETUP);
    let (outcomes, _) = site.job(site.issuer("ADMIN"), "ALTUSER ADMIN REVOKE\nADDUSER NEW", false);
    assert!(said(&outcomes[1]).contains("the user is revoked"));
    assert!(outcomes[1].audit[0].violation);
}

#[test]
fn the_operator_cannot_be_locked_out() {
    let mut site = Site::new("ALTUSER IBMUSER NOSPECIAL NOAUDITOR REVOKE");
    assert_eq!(site.job(Issuer::OPERATOR, "ALTUSER IBMUSER RESUME UAUDIT", false).1.done, 1);
}
