use jiff::civil::{date, time};
use racf_command::Status;
use racf_core::{Access, Attributes, GroupAuthority, Id, map_identity};

use crate::site::{NOW, Site, id, said};

const SETUP: &str = "
    ADDGROUP (PAY OPS)
    ADDGROUP PAYEU SUPGROUP(PAY) OWNER(PAY)
    ADDUSER (ANA RAJ) DFLTGRP(OPS)
    CONNECT ANA GROUP(PAY)
    ADDSD ('RAJ.**' 'PAY.**') OWNER(ANA)";

#[test]
fn a_new_user_has_racfs_defaults() {
    let site = Site::new("SETROPTS PASSWORD(INTERVAL(90))\nADDUSER ANA");
    let user = site.user("ANA");
    assert_eq!((user.owner, user.default_group), (Id::IBMUSER, Some(Id::SYS1)));
    assert_eq!((user.is_protected(), user.interval), (true, Some(90)));
    let connection = user.connection(Id::SYS1).unwrap();
    assert_eq!((connection.authority, connection.uacc), (GroupAuthority::Use, Access::None));
}

#[test]
fn altuser_changes_only_what_it_names() {
    let mut site = Site::new(
        "ADDUSER ANA SPECIAL OPER CLAUTH(USER TCICSTRN) DATA('x') PASSWORD(ONE1) -
           WHEN(DAYS(WEEKDAYS) TIME(0800:1730))
         ALTUSER ANA NOSPECIAL RESTRICTED NOCLAUTH(FCICSFCT) NODATA AUTH(JOIN) WHEN(DAYS(SUN))",
    );
    let user = site.user("ANA");
    assert_eq!(user.attributes, Attributes::OPERATIONS | Attributes::RESTRICTED);
    assert_eq!(Vec::from_iter(&user.class_authority), [&"USER".parse().unwrap()], "one POSIT");
    assert_eq!((user.data.as_str(), user.connections[0].authority), ("", GroupAuthority::Join));
    assert_eq!(user.window.days, [true, false, false, false, false, false, false]);
    assert_eq!(user.window.hours, Some((time(8, 0, 0, 0), time(17, 30, 0, 0))));

    for (command, changed) in [
        ("ALU ANA PASSWORD(TWO2) NOEXPIRE", Some(Some(NOW.date()))),
        ("ALU ANA EXPIRED", Some(None)),
        ("ALU ANA NOPASSWORD", None),
    ] {
        let password = &site.must(command).user("ANA").password;
        assert_eq!(password.as_ref().map(|password| password.changed), changed, "{command}");
    }
}

#[test]
fn revocation_follows_its_flag_and_its_dates() {
    let mut site = Site::new("ADDUSER ANA");
    for (operands, expected) in [
        ("REVOKE(04/01/26) RESUME(2026-05-01)", [false, true, false]),
        ("NORESUME", [false, true, true]),
        ("NOREVOKE", [false, false, false]),
        ("RESUME(01/01/99)", [false, false, false]),
        ("REVOKE", [true, true, true]),
        ("RESUME", [false, false, false]),
    ] {
        let revocation = site.must(&format!("ALTUSER ANA {operands}")).user("ANA").revocation;
        let days = [NOW.date(), date(2026, 4, 1), date(2026, 5, 1)];
        assert_eq!(days.map(|day| revocation.applies(day)), expected, "{operands}");
    }
}

#[test]
fn a_second_connect_keeps_what_the_first_set() {
    let mut site = Site::new(SETUP);
    site.must("CONNECT RAJ GROUP(PAY) AUTH(CREATE) SPECIAL\nCONNECT RAJ GROUP(PAY) UACC(READ)");
    let connection = site.user("RAJ").connection(id("PAY")).unwrap();
    assert_eq!(
        (connection.authority, connection.attributes, connection.uacc),
        (GroupAuthority::Create, Attributes::SPECIAL, Access::Read)
    );
}

#[test]
fn nothing_is_left_dangling() {
    let mut site = Site::new(SETUP);
    site.expect(
        Status::Refused,
        &[
            ("ADDUSER (PAY LEE)", "PAY is already defined, as a group"),
            ("ADDGROUP 1ST", "may not start with a digit"),
            ("ADDUSER LEE DFLTGRP(NONE)", "fix: ADDGROUP NONE"),
            ("ADDUSER LEE DFLTGRP(ANA)", "ANA is not a group"),
            ("ADDUSER LEE OWNER(NONE)", "neither a user nor a group"),
            ("ALTUSER RAJ DFLTGRP(PAY)", "fix: CONNECT RAJ GROUP(PAY)"),
            ("ALTUSER RAJ REVOKE(02/30/26)", "mm/dd/yy"),
            ("ALTUSER RAJ WHEN(TIME(0800:2500))", "hhmm:hhmm"),
            ("ALTUSER RAJ NOEXPIRED", "needs PASSWORD or PHRASE"),
            ("ALTGROUP PAY SUPGROUP(PAYEU)", "beneath itself"),
            ("REMOVE ANA GROUP(OPS)", "default group"),
            ("REMOVE ANA GROUP(PAY)", "ANA owns DATASET PAY.**"),
            ("DELUSER RAJ", "needed by DATASET RAJ.**"),
            ("DELUSER IBMUSER", "cannot be deleted"),
            ("DELGROUP OPS", "needed by user ANA, user RAJ"),
        ],
    );
    site.must("REMOVE ANA GROUP(PAY) OWNER(OPS)");
    assert_eq!(site.profile("DATASET", "PAY.**").owner, id("OPS"));
    site.expect(Status::Refused, &[("DELGROUP PAY", "needed by group PAYEU")]);
    site.must("DELDSD 'PAY.**'\nDELGROUP (PAYEU PAY)");
    assert!(!site.snapshot.is_defined(id("PAY")));
}

#[test]
fn segments_are_stored_field_by_field() {
    let mut site = Site::new(
        "ADDUSER ANA OMVS(UID(0000999) HOME(/u/ana)) TSO(ACCTNUM(ACCT#)) CICS(OPCLASS(1 2)) -
           CSDATA(BADGE('b 1')) NETVIEW(DOMAINS(A B))
         ALTUSER ANA OMVS(NOHOME PROG(/bin/sh)) NOTSO CICS(ADDOPCLASS(3) DELOPCLASS(1)) -
           NETVIEW(NODOMAINS)",
    );
    let expected = concat!(
        r#"{"CICS": {"OPCLASS": ["2", "3"]}, "CSDATA": {"BADGE": ["b 1"]}, "NETVIEW": {}, "#,
        r#""OMVS": {"PROGRAM": ["/bin/sh"], "UID": ["999"]}}"#
    );
    assert_eq!(format!("{:?}", site.user("ANA").extras.segments), expected);
    assert!(site.list("LISTUSER ANA OMVS NORACF").contains("PROGRAM= /bin/sh"));
    site.expect(Status::Warned, &[("ADDUSER RAJ OMVS(UID(999))", "ANA has UID 999 too")]);
}

#[test]
fn automatic_ids_are_unique_and_far_from_the_hosts() {
    let mut site = Site::new("ADDUSER (ANA RAJ) OMVS(AUTOUID)\nADDGROUP (A B) OMVS(AUTOGID)");
    site.must("ADDUSER LEE OMVS(AUTOUID)\nADDGROUP C OMVS(AUTOGID)");
    let expected = ["2000000000", "2000000001", "2000000002"].map(Some);
    let uid = |name| site.user(name).extras.field("OMVS", "UID");
    let gid = |name| site.snapshot.group(id(name)).unwrap().extras.field("OMVS", "GID");
    assert_eq!((["ANA", "RAJ", "LEE"].map(uid), ["A", "B", "C"].map(gid)), (expected, expected));
}

#[test]
fn racmap_maps_queries_and_deletes() {
    let mut site = Site::new(
        "ADDUSER (ANA RAJ)
         RACMAP ID(ANA) MAP USERDIDFILTER(NAME('ou=Pay, o=Bank')) REGISTRY(NAME('*')) WITHLABEL('pay')
         RACMAP ID(ANA) MAP USERDIDFILTER(NAME('ana@example.com')) REGISTRY(NAME('idp'))
         SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)",
    );
    let query = "RACMAP QUERY USERDIDFILTER(NAME('CN=A,OU=Pay,O=Bank')) REGISTRY(NAME('x'))";
    assert!(site.list(query).contains("user ID: ANA"));
    assert!(site.list("RACMAP ID(ANA) LISTMAP").contains("Label: LABEL00000002"));
    site.expect(
        Status::Refused,
        &[
            (
                "RACMAP ID(RAJ) MAP USERDID(NAME('OU=Pay,O=Bank')) REG(NAME('*'))",
                "map to ANA already",
            ),
            ("RACMAP ID(ANA) MAP USERDID(NAME('x')) REG(NAME('*')) WITHLABEL('pay')", "this label"),
            ("RACMAP ID(ANA) MAP USERDID(NAME('x'))", "REGISTRY(NAME('...')) is missing"),
            ("RACMAP ID(ANA) DELMAP", "several mappings"),
            ("DELUSER ANA", "DELMAP"),
        ],
    );
    let outcome = site.run("RACMAP ID(ANA) DELMAP(LABEL('pay'))");
    assert!(said(&outcome).contains("RACLIST(IDIDMAP) REFRESH"));
    site.must("SETROPTS RACLIST(IDIDMAP) REFRESH");
    assert_eq!(map_identity(&site.snapshot, "OU=Pay,O=Bank", "x"), None);
    assert_eq!(map_identity(&site.snapshot, "ana@example.com", "idp").unwrap().user, id("ANA"));
}
