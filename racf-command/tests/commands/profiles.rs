use racf_command::Status;
use racf_core::{Access, Auditing, ClassName, Id, StartedId};

use crate::site::{Site, id};

const SETUP: &str = "
    ADDGROUP PAY
    ADDUSER (ANA RAJ)
    SETROPTS CLASSACT(FACILITY TERMINAL)
    RDEFINE FACILITY PAY";

fn members(site: &Site, class: &str, name: &str) -> Vec<String> {
    site.profile(class, name).details().members.iter().map(|member| member.name.clone()).collect()
}

#[test]
fn names_and_references_that_racf_refuses_are_refused() {
    Site::new(SETUP).expect(
        Status::Refused,
        &[
            ("RDEFINE FACILITY PAY", "PAY is already defined"),
            ("RDEFINE FACILITY ABC.DE**", "** must be a whole qualifier"),
            ("RDEFINE FACILTY X", "did you mean FACILITY?"),
            ("RDEFINE ORDERS X", "RDEFINE CDT ORDERS CDTINFO("),
            ("RDEFINE DATASET PAY.X", "use ADDSD"),
            ("RDEFINE CDT SAFD", "not a name that a class can be given"),
            ("RDEFINE RACFVARS JOB", "starts with &"),
            ("RDEFINE RACFVARS &JOB ADDMEM(A*)", "no *, % or &"),
            ("RDEFINE GLOBAL FACILITY ADDMEM(PAY)", "name/access"),
            ("RDEFINE GCICSTRN G ADDMEM(A*B)", "* must end its qualifier"),
            ("ADDSD '*.EFG'", "may not be generic"),
            ("ADDSD 'NONE.**'", "fix: ADDGROUP NONE"),
            ("RALTER FACILITY PAY SECLEVEL(TOP)", "RDEFINE SECDATA SECLEVEL"),
            ("PERMIT PAY ID(ANA)", "add CLASS(...)"),
            ("PERMIT PAY CLASS(FACILITY) ID(LEE)", "LEE is neither a user nor a group"),
            ("PERMIT PAY CLASS(FACILITY) ACCESS(READ)", "needs ID, FROM or RESET"),
            ("PERMIT PAY CLASS(FACILITY) RESET WHEN(TERMINAL(T1))", "WHEN does not go with"),
            ("PERMIT PAY CLASS(FACILITY) ID(ANA) WHEN()", "needs a condition"),
            ("PERMIT PAY CLASS(FACILITY) ID(ANA) WHEN(TERMINAL(*))", "only with DELETE"),
        ],
    );
}

#[test]
fn the_classic_traps_are_warned_of() {
    let mut site = Site::new(SETUP);
    site.must("SETROPTS NOGENERIC(APPL SURROGAT)\nRDEFINE SURROGAT A*").expect(
        Status::Warned,
        &[
            ("RDEFINE APPL PAY*", "SETROPTS GENERIC(APPL) comes first"),
            ("SETROPTS GENERIC(SURROGAT)", "A* in SURROGAT was defined while generics were off"),
            ("ADDSD PAY.**", "it means 'IBMUSER.PAY.**'"),
            ("PERMIT PAY CLASS(FACILITY) ID(ANA) DELETE", "no such entry"),
            ("PERMIT PAY CLASS(FACILITY) ID(ANA) WHEN(CONSOLE(C1))", "CLASSACT(CONSOLE)"),
            ("RDEFINE CDT $A CDTINFO(POSIT(5))", "shares its POSIT"),
            ("RDEFINE PTKTDATA APP SSIGNON(KEYMASKED(0123))", "SSIGNON is ignored"),
        ],
    );
    assert!(!site.profile("SURROGAT", "A*").key.generic);
}

#[test]
fn permit_sets_copies_deletes_and_resets_both_lists() {
    let mut site = Site::new(SETUP);
    site.must("RDEFINE FACILITY MODEL\nPERMIT MODEL CLASS(FACILITY) ID(ANA RAJ) ACCESS(ALTER)");
    for (operands, expected) in [
        ("ID(ANA *)", "* READ, ANA READ"),
        ("FROM(MODEL)", "* READ, ANA READ, RAJ ALTER"),
        ("RESET ID(ANA) ACCESS(NONE)", "ANA NONE"),
        ("ID(ANA) WHEN(TERMINAL(T1 T2))", "ANA NONE, ANA READ TERMINAL(T1), ANA READ TERMINAL(T2)"),
        ("ID(ANA) DELETE", "ANA READ TERMINAL(T1), ANA READ TERMINAL(T2)"),
        ("ID(ANA) WHEN(TERMINAL(*)) DELETE", ""),
        ("ID(RAJ) WHEN(CRITERIA(SQLROLE('Teller')))", "RAJ READ CRITERIA(SQLROLE=Teller)"),
        ("RESET(WHEN)", ""),
    ] {
        let profile =
            site.must(&format!("PE PAY CL(FACILITY) {operands}")).profile("FACILITY", "PAY");
        let standard =
            profile.access_list.entries().iter().map(|(id, level)| format!("{id} {level}"));
        let conditional = profile.details().conditional.iter();
        let conditional = conditional.map(|one| format!("{} {} {}", one.id, one.access, one.when));
        assert_eq!(
            standard.chain(conditional).collect::<Vec<_>>().join(", "),
            expected,
            "{operands}"
        );
    }
}

#[test]
fn a_new_profile_takes_its_model_and_its_creators_options() {
    let mut site = Site::new(SETUP);
    site.must(
        "SETROPTS ADDCREATOR
         ALTUSER IBMUSER GRPACC UACC(READ)
         ADDSD 'PAY.**' AUDIT(SUCCESS(UPDATE)) LEVEL(07)
         RDEFINE FACILITY COPY FROM('PAY.**') FCLASS(DATASET) WARNING",
    );
    let copy = site.profile("FACILITY", "COPY");
    let entries = [(Id::IBMUSER, Access::Alter), (id("PAY"), Access::Update)];
    assert_eq!(copy.access_list.entries(), entries);
    assert_eq!((copy.uacc, copy.warning, copy.details().level), (Access::Read, true, 7));
    assert_eq!(copy.audit, Auditing { successes: Some(Access::Update), failures: None });
}

#[test]
fn discrete_data_set_profiles_are_told_apart_by_volume() {
    let mut site = Site::new(SETUP);
    site.must("ADDSD 'PAY.A' VOL(V1 V2)\nADDSD 'PAY.A' VOL(V3)\nADDSD 'PAY.B' GENERIC").expect(
        Status::Refused,
        &[
            ("ADDSD 'PAY.A' VOLUME(V2)", "already defined on V2"),
            ("PERMIT 'PAY.A' ID(ANA)", "several volumes"),
            ("ALTDSD 'PAY.A' VOLUME(V3) DELVOL(V3)", "last volume"),
            ("DELDSD 'PAY.B'", "add GENERIC"),
        ],
    );
    site.must("ALTDSD 'PAY.A' VOLUME(V2) DELVOL(V1) ADDVOL(V4)\nDELDSD 'PAY.A' VOLUME(V3)");
    let left = site.snapshot.class(ClassName::DATASET).unwrap().profiles_on_volumes("PAY.A");
    let on = |volume: &str| left[0].is_on(volume.parse().unwrap());
    assert_eq!((left.len(), ["V1", "V2", "V3", "V4"].map(on)), (1, [false, true, false, true]));
}

#[test]
fn members_are_read_as_their_class_has_them() {
    let mut site = Site::new(SETUP);
    site.must(
        "RDEFINE GLOBAL DATASET ADDMEM('PAY.HELP.**'/READ &RACUID.**/ALTER)
         SETROPTS GLOBAL(DATASET)
         RDEFINE RACFVARS &JOB ADDMEM(a b c)
         RALTER RACFVARS &JOB ADDMEM(d e) DELMEM(b)
         RDEFINE GEJBROLE Roles ADDMEM(api/Orders)
         RDEFINE PROGRAM PAY* ADDMEM('SYS1.LINKLIB'//NOPADCHK)",
    );
    assert!(site.allows("ANA", "DATASET", "PAY.HELP.X", Access::Read));
    assert!(site.allows("ANA", "DATASET", "ANA.X", Access::Alter));
    assert_eq!(members(&site, "RACFVARS", "&JOB"), ["E", "D", "A", "C"]);
    assert_eq!(members(&site, "GEJBROLE", "Roles"), ["api/Orders"]);
    assert_eq!(site.profile("PROGRAM", "PAY*").details().members[0].suffix, "/NOPADCHK");
}

#[test]
fn a_new_category_never_takes_the_number_of_a_deleted_one() {
    let mut site = Site::new(SETUP);
    site.must(
        "RDEFINE SECDATA SECLEVEL ADDMEM(LOW/10 HIGH/200)
         RDEFINE SECDATA CATEGORY ADDMEM(OLD)
         SETROPTS CLASSACT(SECDATA)
         ALTUSER (ANA RAJ) SECLEVEL(HIGH) ADDCATEGORY(OLD)
         RALTER SECDATA CATEGORY DELMEM(OLD) ADDMEM(NEW)
         ALTUSER RAJ ADDCATEGORY(NEW)
         RALTER FACILITY PAY UACC(READ) SECLEVEL(LOW) ADDCATEGORY(NEW)",
    );
    let reads = |user| site.allows(user, "FACILITY", "PAY", Access::Read);
    assert_eq!((reads("ANA"), reads("RAJ")), (false, true));
}

#[test]
fn a_dynamic_class_exists_from_the_refresh_of_cdt() {
    let mut site = Site::new(SETUP);
    site.must("RDEFINE CDT $API CDTINFO(POSIT(200) MAXLENGTH(40) FIRST(SPECIAL) OTHER(ALPHA SPECIAL) CASE(ASIS))");
    site.expect(
        Status::Refused,
        &[("RDEFINE $API /x", "fix: SETROPTS CLASSACT(CDT) RACLIST(CDT)")],
    );
    site.must(
        "SETR CLASSACT(CDT) RACLIST(CDT)\nSETR CLASSACT($API)\nRDEF $API /orders/* UACC(READ)",
    );
    let reads = |resource| site.allows("ANA", "$API", resource, Access::Read);
    assert_eq!((reads("/orders/a"), reads("/ORDERS/a")), (true, false));
}

#[test]
fn segments_that_decide_are_set_field_by_field() {
    let site = Site::new(
        "RDEFINE STARTED ** STDATA(USER(=MEMBER) GROUP(SYS1) TRUSTED(YES))
         RALTER STARTED ** STDATA(NOGROUP PRIVILEGED(YES))
         RDEFINE APPCLU N.A.B SESSION(SESSKEY(X'C1f2') INTERVAL(30) CONVSEC(AVPV))
         RDEFINE APPCLU N.B.A SESSION(SESSKEY(a2) LOCK)
         RDEFINE TERMINAL T1 TIMEZONE(W 05.30) WHEN(DAYS(MONDAY))",
    );
    let started = site.profile("STARTED", "**").details().started.unwrap();
    assert_eq!((started.user, started.group), (Some(StartedId::Member), None));
    assert!(started.trusted && started.privileged);
    for name in ["N.A.B", "N.B.A"] {
        let session = site.profile("APPCLU", name).details().session.as_ref().unwrap();
        assert_eq!(session.key.as_deref(), Some(&[0xC1, 0xF2][..]), "{name}");
    }
    assert_eq!(site.profile("TERMINAL", "T1").details().zone_minutes, -330);
}
