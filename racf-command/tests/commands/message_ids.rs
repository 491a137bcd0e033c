//! Messages have the IDs that RACF gives in the same case.

use crate::site::{Site, said};

const SETUP: &str = "
    ADDGROUP PAY
    ADDUSER (ANA RAJ)
    ADDUSER LEAD DFLTGRP(PAY) AUTHORITY(CONNECT) CLAUTH(FACILITY)
    ADDUSER HEAD DFLTGRP(PAY) AUTHORITY(JOIN) CLAUTH(USER)
    CONNECT RAJ GROUP(PAY)
    RDEFINE FACILITY PAY.**
    SETROPTS CLASSACT(FACILITY) GENERICOWNER";

#[test]
fn what_is_missing_or_defined_already() {
    let site = Site::new(SETUP);
    for (command, id) in [
        ("RLIST FACILITY NONE", "ICH13003I"),
        ("LISTDSD DATASET('NONE.X')", "ICH35003I"),
        ("RALTER FACILITY NONE UACC(READ)", "ICH11102I"),
        ("RDELETE FACILITY NONE", "ICH12102I"),
        ("ALTDSD 'NONE.X' UACC(READ)", "ICH22001I"),
        ("DELDSD 'NONE.X'", "ICH09020I"),
        ("PERMIT NONE CLASS(FACILITY) ID(ANA)", "ICH06004I"),
        ("PERMIT PAY.** CLASS(FACILITY) ID(NONE)", "ICH06007I"),
        ("PERMIT PAY.** CLASS(FACILITY) ID(ANA) DELETE", "ICH06002I"),
        ("LISTUSER NONE", "ICH30001I"),
        ("LISTUSER PAY", "ICH30001I"),
        ("LISTGRP NONE", "ICH51003I"),
        ("DELUSER NONE", "IKJ56702I"),
        ("DELGROUP NONE", "IKJ56702I"),
        ("ALTUSER NONE REVOKE", "ICH21009I"),
        ("ALTGROUP NONE TERMUACC", "ICH20019I"),
        ("RDEFINE FACILITY PAY.**", "ICH10102I"),
        ("ADDUSER ANA", "IKJ56702I"),
        ("SETROPTS RACLIST(APPL) NOCLASSACT(APPL)", "ICH14042I"),
    ] {
        let outcome = site.clone().run(command);
        assert_eq!(outcome.messages[0].id, Some(id), "{command}: {}", said(&outcome));
    }
    // These IDs say that the command's own subject is missing, and not what an operand names.
    assert_eq!(site.clone().run("ALTGROUP PAY SUPGROUP(NONE)").messages[0].id, None);
}

#[test]
fn what_the_issuer_may_not_do() {
    let site = Site::new(SETUP);
    for (issuer, command, id) in [
        ("ANA", "ADDUSER NEW", "ICH01011I"),
        ("ANA", "CONNECT ANA GROUP(PAY)", "ICH02004I"),
        ("ANA", "CONNECT ANA GROUP(PAY) AUTHORITY(JOIN)", "ICH02004I"),
        ("ANA", "PERMIT PAY.** CLASS(FACILITY) ID(ANA)", "ICH06006I"),
        ("ANA", "ALTGROUP PAY TERMUACC", "ICH20002I"),
        ("ANA", "RDEFINE FACILITY NEW", "ICH10202I"),
        ("LEAD", "RDEFINE FACILITY PAY.NEW", "ICH10103I"),
        ("HEAD", "ADDUSER NEW SPECIAL", "ICH01001I"),
        ("ANA", "ALTUSER ANA SPECIAL", "ICH21005I"),
        ("LEAD", "CONNECT ANA GROUP(PAY) SPECIAL", "ICH02007I"),
        ("LEAD", "CONNECT ANA GROUP(PAY) AUTHORITY(JOIN)", "ICH02008I"),
        ("LEAD", "ALTUSER RAJ GROUP(PAY) AUTHORITY(JOIN)", "ICH21006I"),
    ] {
        let outcome = site.clone().run_as(issuer, command);
        assert_eq!(outcome.messages[0].id, Some(id), "{command}: {}", said(&outcome));
    }
}
