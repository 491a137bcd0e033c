//! Each keyword of RACF's syntax is taken, or is refused by name.

use racf_command::{Severity, Status, TraceSettings};
use racf_core::Access;

use crate::site::{Site, said};

const SETUP: &str = "
    ADDGROUP PAY
    ADDUSER ANA NAME('Clerk')
    RDEFINE FACILITY (PAY.RUN PAY.NEW)
    PERMIT PAY.RUN CLASS(FACILITY) ID(ANA)
    SETROPTS CLASSACT(FACILITY)";

#[test]
fn a_quoted_name_is_cut_and_an_empty_one_clears_it() {
    let mut site = Site::new(SETUP);
    let outcome = site.run("ALTUSER ANA NAME('Étienne of the night shift')");
    assert!(said(&outcome).contains("first 20 characters"));
    assert_eq!(site.user("ANA").name, "Étienne of the night");
    assert_eq!(site.must("ALTUSER ANA NAME()").user("ANA").name, "");
    site.expect(Status::Refused, &[("ALTUSER ANA NAME(ABCDEFGHIJKLMNOPQRSTU)", "the most is 20")]);
}

#[test]
fn operands_that_state_a_default_or_ask_for_a_listing_are_taken() {
    Site::new(SETUP).expect(
        Status::Done,
        &[
            ("ADDUSER RAJ NOCLAUTH NOSPECIAL NOADSP NOOIDCARD", ""),
            ("ADDUSER RAJ NOCLAUTH(USER) CLAUTH(APPL)", ""),
            ("LISTUSER ANA TSO MFA", ""),
            ("RLIST FACILITY PAY.RUN SIGVER SSIGNON IDTPARMS MFA MFPOLICY", ""),
            ("SETROPTS MLFSOBJ(INACTIVE) MLIPCOBJ(inact) PASSWORD(PHRASEINT(0)) EGN", ""),
            ("PASSWORD USER(ANA) PHRASEINT(0)", ""),
            ("SET TRACE(NOAPPC NOIMAGE NORRSF NOASID NOCALLABLE NOSYSTEMSSL) NOPWSYNC", ""),
            ("ALTUSER ANA NE(CTL(GLOBAL))", "NETVIEW"),
        ],
    );
}

#[test]
fn a_delegated_administrator_may_spell_out_a_new_users_defaults() {
    let mut site = Site::new("ADDUSER ADM AUTHORITY(JOIN) CLAUTH(USER)");
    let outcome = site.run_as("ADM", "ADDUSER RAJ NOSPECIAL NOOPERATIONS NOAUDITOR NOCLAUTH");
    assert_eq!(outcome.status, Status::Done, "{}", said(&outcome));
    assert_eq!(site.run_as("ADM", "ALTUSER RAJ NOSPECIAL").status, Status::Refused);
    assert!(site.must("ADDUSER LEE CLAUTH(APPL) NOCLAUTH").user("LEE").class_authority.is_empty());
}

#[test]
fn what_racf_ignores_or_safd_only_stores_gets_a_note() {
    let mut site = Site::new(SETUP);
    site.expect(
        Status::Done,
        &[
            ("ADDSD 'PAY.**' VOLUME(V1)", "VOLUME is ignored, as in RACF"),
            ("RDEFINE FACILITY X FCLASS(APPL)", "FCLASS is ignored"),
            ("PERMIT PAY.RUN CLASS(FACILITY) GENERIC VOLUME(V1) ID(PAY)", "GENERIC is ignored"),
            ("ADDSD 'PAY.A' ERASE NOTIFY DFP(ENCRYPTTYPES(ALL))", "enforced: ERASE, NOTIFY, DFP"),
            ("ALTUSER ANA ADSP TSO(PROC(P)) OMVS(UID(7))", "not enforced: ADSP, TSO\n"),
            ("RDEFINE APPCLU A.B.C SESSION(CONVSEC(AVPV))", "not enforced: CONVSEC"),
            ("SETROPTS JES(BATCHALLRACF)", "not enforced: JES"),
        ],
    );
    assert!(site.run("LISTUSER ANA TSO").messages.is_empty());
    let copy = site.run("PERMIT PAY.NEW CLASS(FACILITY) FROM(PAY.RUN) FGENERIC FVOLUME(V1)");
    assert!(copy.messages.iter().all(|message| message.severity == Severity::Note));
    assert!(site.allows("ANA", "FACILITY", "PAY.NEW", Access::Read));
}

#[test]
fn what_has_no_effect_here_draws_a_warning() {
    Site::new(SETUP).expect(
        Status::Warned,
        &[
            ("RALTER FACILITY PAY.RUN UACC", "UACC has no value"),
            ("CONNECT ANA GROUP(PAY) AUTHORITY", "AUTHORITY has no value"),
            ("ALTUSER ANA NEVERCONTAIN", "NEVERCONTAIN is ignored"),
            ("PASSWORD USER(ANA) NOPHRASEINT", "NOPHRASEINT is ignored"),
            ("SET TRACE(APPC RRSF IMAGE SYSTEMSSL)", "SYSTEMSSL is ignored"),
            ("SET TRACE(CALLABLE(TYPE(41)) ASID(17) ALLASIDS)", "CALLABLE is ignored"),
            ("SET AUTODIRECT(OUTPUT(WARN(N.ANA))) JESNODE(N)", "AUTODIRECT is ignored"),
        ],
    );
}

#[test]
fn what_cannot_be_done_without_is_refused_by_name() {
    Site::new(SETUP).expect(
        Status::Refused,
        &[
            ("SETROPTS MLFSOBJ(ACTIVE)", "MLFSOBJ is not supported"),
            ("SETROPTS MLIPCOBJ", "MLIPCOBJ is not supported"),
            ("SETROPTS PASSWORD(PHRASEINT(90))", "PHRASEINT is not supported"),
            ("LISTUSER ANA AT(NODE.ANA)", "AT is not supported"),
            ("SEARCH CLASS(TAPEVOL) EXPIRES(5)", "EXPIRES is not supported"),
            ("SET INCLUDE(01)", "INCLUDE is not supported"),
            ("SET TRACE()", "at least one operand"),
            ("ALTUSER ANA NOCLAUTH", "needs a value"),
        ],
    );
}

#[test]
fn trace_operands_without_events_leave_the_others_in_force() {
    let with = Site::new("SET TRACE(IMAGE RACROUTE(ALL) ASID(1) JOBNAME(A))").trace;
    assert_eq!(with, Site::new("SET TRACE(RACROUTE(ALL) JOBNAME(A))").trace);
    assert!(TraceSettings::default().change("IMAGE").unwrap_err().text.contains("selects nothing"));
}

#[test]
fn add_and_del_operands_change_a_list_and_jes_options_add_up() {
    let site = Site::new(
        "ADDUSER ANA NETVIEW(DOMAINS(A B))
         ALTUSER ANA NETVIEW(ADDDOMAINS(C) DELDOMAINS(A))
         SETROPTS JES(BATCHALLRACF NJEUSERID(X) EARLYVERIFY)
         SETROPTS JES(NOBATCHALLRACF NJEUSERID(Y))",
    );
    assert_eq!(site.user("ANA").extras.segments["NETVIEW"]["DOMAINS"], ["B", "C"]);
    let jes = &site.snapshot.options().uninterpreted["JES"];
    assert_eq!(*jes, ["EARLYVERIFY", "NOBATCHALLRACF", "NJEUSERID(Y)"]);
}

#[test]
fn search_selects_by_type_and_by_undefined_classification() {
    let mut site = Site::new(
        "ADDGROUP PAY
         RDEFINE SECDATA CATEGORY ADDMEM(OLD NEW)
         RDEFINE SECDATA SECLEVEL ADDMEM(LOW/10)
         ADDSD 'PAY.MODEL' MODEL SECLEVEL(LOW) SECLABEL(SYSLOW)
         ADDSD 'PAY.TAPE' TAPE SECLEVEL(20) ADDCATEGORY(NEW)
         ADDSD 'PAY.DISK' ADDCATEGORY(OLD NEW)
         ADDSD 'PAY.**' SECLABEL(GONE)
         RALTER SECDATA CATEGORY DELMEM(OLD)",
    );
    for (operand, found) in [
        ("MODEL", "PAY.MODEL"),
        ("TAPE", "PAY.TAPE"),
        ("NONVSAM VOLUME", "PAY.DISK"),
        ("VSAM", "ICH31005I NO ENTRIES MEET SEARCH CRITERIA"),
        ("SECLEVEL", "PAY.TAPE"),
        ("CATEGORY", "PAY.DISK"),
        ("SECLABEL", "PAY.** (G)"),
        ("CLASS(GROUP) AGE(1)", "ICH31005I NO ENTRIES MEET SEARCH CRITERIA"),
    ] {
        assert_eq!(site.list(&format!("SEARCH {operand}")).trim(), found, "{operand}");
    }
    let disk = site.must("ALTDSD 'PAY.DISK' DELCATEGORY").profile("DATASET", "PAY.DISK");
    assert_eq!(Vec::from_iter(&disk.details().classification.categories), [&2]);
}
