//! What records mean, and the quirks of real files.

use jiff::civil::{date, time};
use racf_core::{Access, Attributes, GroupAuthority, Id, StartedId};
use racf_unload::{Concern, Warnings};

use crate::support::*;

#[test]
fn nothing_that_restricts_is_lost() {
    let open = || resource("FACILITY", "X", "READ");
    let lee = |record: Record| vec![open(), connect("LEE", "STAFF"), record];
    let label = |name, level| resource("SECLABEL", name, "READ").at(750, level);
    for (why, records, question, expected) in [
        ("the UACC grants", lee(user("LEE")), "LEE FACILITY X READ", "0 Uacc"),
        ("a revoked user", lee(user("LEE").at(50, "YES")), "LEE FACILITY X READ", "8 Identity"),
        (
            "a revoke date",
            lee(user("LEE").at(458, "2026-01-01")),
            "LEE FACILITY X READ",
            "8 Identity",
        ),
        ("RESTRICTED", lee(user("LEE").at(542, "RSTD")), "LEE FACILITY X READ", "8 Restricted"),
        (
            "an unknown attribute",
            lee(user("LEE").at(542, "NEWATTR")),
            "LEE FACILITY X READ",
            "8 Identity",
        ),
        (
            "a revoked connection",
            vec![open(), user("LEE"), connect("LEE", "STAFF").at(94, "YES")],
            "LEE FACILITY X READ",
            "8 Identity",
        ),
        (
            "a group known only from 0203",
            vec![
                open(),
                permit("FACILITY", "X", "TEMPS", "NONE"),
                Record::new("0203", "ANA").at(15, "TEMPS"),
            ],
            "ANA FACILITY X READ",
            "8 GroupEntry",
        ),
        (
            "an unknown access level",
            vec![open(), permit("FACILITY", "X", "ANA", "X<04>")],
            "ANA FACILITY X READ",
            "8 UserEntry",
        ),
        (
            "the lower of two permits",
            vec![
                permit("FACILITY", "X", "ANA", "NONE"),
                permit("FACILITY", "X", "ANA", "ALTER"),
                open(),
            ],
            "ANA FACILITY X READ",
            "8 UserEntry",
        ),
        (
            "the lower of two UACCs",
            vec![open(), resource("FACILITY", "X", "NONE")],
            "ANA FACILITY X READ",
            "8 Uacc",
        ),
        ("a security level", vec![open().at(750, "050")], "ANA FACILITY X READ", "8 SecurityLevel"),
        (
            "a level, beside the labels that every site has",
            vec![open().at(750, "050"), label("SYSHIGH", "000")],
            "ANA FACILITY X READ",
            "8 SecurityLevel",
        ),
        (
            "a category",
            vec![open(), part("0502", "FACILITY", "X").at(262, "00003")],
            "ANA FACILITY X READ",
            "8 SecurityLevel",
        ),
        (
            "a category that the user has",
            vec![
                open(),
                part("0502", "FACILITY", "X").at(262, "00003"),
                Record::new("0201", "ANA").at(15, "00003"),
            ],
            "ANA FACILITY X READ",
            "0 Uacc",
        ),
        (
            "a label above the user's",
            vec![
                label("LOW", "010"),
                label("HIGH", "020"),
                open().at(1010, "HIGH"),
                connect("LEE", "STAFF"),
                user("LEE").at(533, "LOW"),
            ],
            "LEE FACILITY X READ",
            "8 SecurityLabel",
        ),
        (
            "a variable flagged as generic",
            vec![
                resource("RACFVARS", "&PAY", "NONE").at(262, "YES"),
                member("RACFVARS", "&PAY", "WAGES"),
                resource("FACILITY", "&PAY.*", "NONE"),
                resource("FACILITY", "**", "READ"),
            ],
            "ANA FACILITY WAGES.Q1 READ",
            "8 Uacc",
        ),
        (
            "a program flagged as generic",
            vec![resource("PROGRAM", "PAY*", "NONE")],
            "ANA PROGRAM PAY1 READ",
            "8 Uacc",
        ),
    ] {
        let (database, _) = import(site(&records));
        assert_eq!(ask(&database, question), expected, "{why}");
        let (again, _) = import(unloaded(&database));
        assert_eq!(ask(&again, question), expected, "{why}, after an unload");
    }
}

#[test]
fn activation_puts_every_kind_of_profile_in_force() {
    let (database, report) = import(site(&[
        data_set("PAY.**", "NONE"),
        data_set_permit("PAY.RATES", "ANA", "UPDATE").at(51, "VOL001"),
        Record::new("0403", "PAY.RATES").at(51, "VOL001").at(58, "VOL002"),
        data_set("PAY.RATES", "NONE").at(51, "VOL001"),
        member("GLOBAL", "DATASET", "PAY.HELP").at(518, "READ"),
        resource("GLOBAL", "DATASET", "NONE"),
        member("GCICSTRN", "PAYTRAN", "PQ*"),
        permit("GCICSTRN", "PAYTRAN", "STAFF", "READ"),
        resource("GCICSTRN", "PAYTRAN", "NONE"),
        resource("EJBROLE", "Pay.Approver", "READ"),
        resource("$ORDERS", "EU", "READ"),
        part("05C0", "CDT", "$ORDERS").at(262, "0000000200").at(273, "020").at(288, "008"),
        resource("CDT", "$ORDERS", "NONE"),
        resource("MDSNTB", "DB2P.PAY.WAGES.SELECT", "NONE").at(660, "YES"),
        resource("FACILITY", "A*", "READ").at(262, "NO "),
        connect("LEE", "STAFF").at(89, "YES"),
        user("LEE"),
        data_set("STAFF.**", "NONE").at(74, "STAFF"),
    ]));
    for (question, expected) in [
        ("ANA DATASET PAY.RATES UPDATE VOL001", "0 UserEntry"),
        ("ANA DATASET PAY.RATES UPDATE VOL002", "0 UserEntry"),
        ("ANA DATASET PAY.RATES UPDATE VOL003", "8 Uacc"),
        ("RAJ DATASET PAY.HELP READ", "0 GlobalTable"),
        ("RAJ TCICSTRN PQ07 READ", "0 GroupEntry"),
        ("RAJ EJBROLE Pay.Approver READ", "0 Uacc"),
        ("RAJ $ORDERS EU READ", "0 Uacc"),
        ("RAJ $ORDERS US READ", "8 ClassDefault"),
        ("RAJ MDSNTB DB2P.PAY.WAGES.SELECT READ", "0 Warning"),
        ("RAJ FACILITY AB READ", "4 ClassDefault"),
        ("LEE DATASET STAFF.LIST ALTER", "0 GroupOperations"),
    ] {
        assert_eq!(ask(&database, question), expected, "{question}");
    }
    assert_eq!((warnings(&report), report.inactive), (vec![], vec![]));
    assert_eq!((report.groups, report.users, report.connections, report.permits), (1, 3, 3, 2));
}

#[test]
fn a_user_who_had_a_password_is_not_protected_and_has_none_that_matches() {
    for (state, algorithm, password, phrase) in [
        ("NO", "KDFAES", true, false),
        ("PHR", "KDFAES", true, true),
        ("PHR", "NOPASSWORD", false, true),
        ("PRO", "NOPASSWORD", false, false),
    ] {
        let (database, report) = import(file(&[user("LEE").at(391, state).at(592, algorithm)]));
        let lee = user_of(&database, "LEE");
        let known = [&lee.password, &lee.phrase].map(|it| it.as_ref().map(|it| it.hash.is_some()));
        assert_eq!(
            known,
            [password.then_some(false), phrase.then_some(false)],
            "{state} {algorithm}"
        );
        assert_eq!(report.without_password, usize::from(!lee.is_protected()));
    }
}

#[test]
fn a_users_records_come_together_in_any_order() {
    let (database, _) = import(file(&[
        Record::new("0270", "LEE").at(15, "0000000417").at(26, "/u/lee"),
        user("LEE")
            .at(40, "YES")
            .at(75, "Léa")
            .at(485, "YES")
            .at(515, "08:00:00")
            .at(524, "17:30:00"),
        Record::new("0102", "STAFF").at(15, "LEE").at(24, "JOIN"),
        Record::new("0200", "irrcerta").at(50, "YES").at(75, "####################"),
        connect("LEE", "STAFF").at(24, "2017/07/01"),
        group("STAFF"),
    ]));
    let lee = user_of(&database, "LEE");
    assert_eq!(
        (&*lee.name, lee.attributes, lee.unix_uid()),
        ("Léa", Attributes::SPECIAL, Some(417))
    );
    assert_eq!(lee.window.days, [false, true, false, false, false, false, false]);
    assert_eq!(lee.window.hours, Some((time(8, 0, 0, 0), time(17, 30, 0, 0))));
    let staff = &lee.connections[0];
    assert_eq!((staff.authority, staff.created), (GroupAuthority::Join, date(2017, 7, 1)));
    let anchor = user_of(&database, "irrcerta");
    assert_eq!((&*anchor.name, anchor.default_group), ("", None));
}

#[test]
fn every_kind_of_condition_is_read() {
    for (kind, name, network, criteria, expected) in [
        ("TERMINAL", "T01", "", "", "TERMINAL(T01)"),
        ("CONSOLE", "MON1", "", "", "CONSOLE(MON1)"),
        ("JESINPUT", "INTRDR", "", "", "JESINPUT(INTRDR)"),
        ("PROGRAM", "PAYCALC", "", "", "PROGRAM(PAYCALC)"),
        ("SYSID", "SYSA", "", "", "SYSID(SYSA)"),
        ("APPCPORT", "LU1", "NET", "", "APPCPORT(NET.LU1)"),
        ("SERVAUTH", "", "", "EZB.NETACCESS.A.B.ZONE", "SERVAUTH(EZB.NETACCESS.A.B.ZONE)"),
        ("CRITERIA", "", "", "SQLROLE=Teller", "CRITERIA(SQLROLE=Teller)"),
        ("CRITERIA", "SQLROLE", "", "Teller", "CRITERIA(SQLROLE=Teller)"),
    ] {
        let entry = part("0507", "FACILITY", "X").at(262, kind).at(271, name).at(280, "ANA");
        let entry = entry.at(289, "UPDATE").at(304, network).at(313, criteria);
        let (database, _) = import(site(&[entry, resource("FACILITY", "X", "NONE")]));
        let entry = &discrete(&database, "FACILITY", "X").details().conditional[0];
        assert_eq!((&*entry.when.to_string(), entry.access), (expected, Access::Update));
    }
}

#[test]
fn started_data_is_read() {
    let data =
        part("0540", "STARTED", "PAY.PAY").at(262, "=MEMBER").at(271, "STAFF").at(280, "YES");
    let (database, _) = import(site(&[resource("STARTED", "PAY.PAY", "NONE"), data]));
    let data = discrete(&database, "STARTED", "PAY.PAY").details().started.unwrap();
    let staff = StartedId::Named(Id::literal("STAFF"));
    assert_eq!((data.user, data.group), (Some(StartedId::Member), Some(staff)));
    assert_eq!((data.trusted, data.privileged), (true, false));
}

#[test]
fn order_tells_a_discrete_profile_from_its_generic_twin() {
    let entry = |id| data_set_permit("PAY.RATES", id, "READ");
    let base = |generic| data_set("PAY.RATES", "NONE").at(58, generic);
    for records in [
        vec![entry("ANA"), base("NO"), entry("RAJ"), base("YES")],
        vec![base("YES"), entry("RAJ"), base("NO"), entry("ANA")],
        vec![base("YES"), entry("ANA"), base("NO")],
        vec![base("NO"), entry("ANA"), base("YES"), user("ANA"), connect("ANA", "STAFF")],
    ] {
        let (database, _) = import(file(&records));
        let list = &discrete(&database, "DATASET", "PAY.RATES").access_list;
        assert_eq!(list.entries(), [(Id::literal("ANA"), Access::Read)]);
    }
}

#[test]
fn each_warning_names_its_line() {
    let x = || resource("FACILITY", "X", "NONE");
    let condition = part("0507", "FACILITY", "X").at(262, "WEATHER").at(280, "ANA").at(289, "READ");
    for (record, concern, text) in [
        (permit("FACILITY", "X", "GONE", "READ"), Concern::UndefinedId, "GONE is not defined"),
        (x(), Concern::Duplicate, "FACILITY profile X is defined again"),
        (permit("FACILITY", "X", "ANA", "ALL"), Concern::UnknownValue, "GRACC_ACCESS is \"ALL\""),
        (user("LEE").at(64, "1900-00-00"), Concern::UnknownValue, "taken as long ago"),
        (condition, Concern::UnknownValue, "never applies"),
        (resource("$LOCAL", "Y", "READ"), Concern::UnknownClass, "RDEFINE CDT $LOCAL"),
        (Record::new("05Z0", "FUTURE"), Concern::UnknownRecord, "05Z0"),
        (Record::new("020A", "ANA").at(15, "AZFTOTP1"), Concern::NotEnforced, "MFA"),
        (
            Record::new("0102", "STAFF").at(15, "LEE").at(24, "USE"),
            Concern::UndefinedId,
            "lists LEE",
        ),
    ] {
        let (_, report) = import(site(&[x(), record]));
        assert_eq!(warnings(&report), [(concern, Some(7))], "{text}");
        assert!(report.to_string().contains(text), "{report}");
    }
}

#[test]
fn a_flood_of_one_warning_hides_no_other() {
    let mut records: Vec<_> =
        (0..100).map(|n| permit("APPL", "X", &format!("G{n}"), "READ")).collect();
    records.extend([resource("APPL", "X", "NONE"), resource("$LOCAL", "Y", "NONE")]);
    let (_, report) = import(site(&records));
    assert_eq!((report.warnings.count(), warnings(&report).len()), (101, Warnings::LIMIT + 1));
    assert_eq!(warnings(&report).last(), Some(&(Concern::UnknownClass, Some(107))));
}

#[test]
fn names_that_suggest_noegn_draw_a_warning() {
    let (_, report) = import(site(&[data_set("PAY.*", "NONE")]));
    assert!(report.warnings.listed()[0].text.contains("SETROPTS NOEGN"), "{report}");
}
