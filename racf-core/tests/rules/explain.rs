//! Trails.

use racf_core::Access::{Read, Update};
use racf_core::*;

use crate::site::*;

fn trail(site: &Site, text: &str) -> Vec<TrailLine> {
    let mut trail = Trail::default();
    authorize_session(site.snapshot(), &session("ANA"), TODAY, &request(text), Some(&mut trail))
        .unwrap();
    trail.lines
}

#[test]
fn a_denial_shows_each_step_and_the_refresh_that_is_pending() {
    let mut site = Site::new();
    site.user("ANA CLERKS").uacc("FACILITY PAY.**", Update).permit(
        "FACILITY PAY.**",
        "CLERKS",
        Read,
    );
    site.raclist("FACILITY").permit("FACILITY PAY.**", "CLERKS", Update);
    let lines: Vec<_> =
        trail(&site, "FACILITY PAY.RUN UPDATE").iter().map(ToString::to_string).collect();
    assert_eq!(
        lines,
        [
            "class: class FACILITY is active and RACLISTed",
            "class: changed profiles that do not count until a REFRESH: 1 [SETROPTS RACLIST(FACILITY) REFRESH]",
            "profile: PAY.** (G) is the most specific match",
            "group_entry: entry ID(CLERKS) ACCESS(READ) hides UACC and OPERATIONS",
            "group_entry: UPDATE was asked for, and READ is held => denied [PERMIT PAY.** CLASS(FACILITY) ID(ANA) ACCESS(UPDATE)]",
            "class: FACILITY is RACLISTed, so that change needs a REFRESH [SETROPTS RACLIST(FACILITY) REFRESH]",
        ]
    );
}

#[test]
fn each_trap_comes_with_the_command_that_removes_it() {
    let mut site = Site::new();
    site.user("ANA")
        .activate("OPERCMDS")
        .activate("FACILITY")
        .members("GCICSTRN CAT1", "CEMT")
        .activate("TCICSTRN");
    site.uacc("SURROGAT X*", Read).class("SURROGAT", |o| (o.active, o.generic) = (true, false));
    for (request, command) in [
        ("APPL X READ", Some("SETROPTS CLASSACT(APPL)")),
        ("PROGRAM X READ", Some("SETROPTS WHEN(PROGRAM)")),
        ("OPERCMDS X READ", Some("SETROPTS RACLIST(OPERCMDS)")),
        ("TCICSTRN CEMT READ", Some("SETROPTS RACLIST(TCICSTRN)")),
        ("SURROGAT X READ", Some("SETROPTS GENERIC(SURROGAT)")),
        ("FACILITY pay READ", Some("RDEFINE FACILITY PAY UACC(NONE)")),
        ("DATASET PAY.X READ", Some("ADDGROUP PAY")),
        ("DATASET SYS1.X READ", Some("ADDSD 'SYS1.X' GENERIC UACC(NONE)")),
        ("FACILITY X,UACC(ALTER) READ", None),
        ("FACILITY ** READ", None),
    ] {
        let first = trail(&site, request).into_iter().find_map(|line| line.fix);
        assert_eq!(first.as_deref(), command, "{request}");
    }
}
