//! Names that look like other names, in checks and in commands.

use racf_command::{Script, Status};
use racf_core::{
    Access, AuthRequest, ClassName, Draft, Mode, Profile, ProfileKey, RequestError, Session,
    authorize_session, review,
};

use crate::site::*;

const PAY: &str = "ADDUSER ANA\nADDGROUP PAY\nADDSD 'PAY.**' UACC(READ)\n\
    ADDSD 'PAY.SALARY' GENERIC UACC(NONE)";

#[test]
fn another_spelling_of_a_data_set_name_is_an_error() {
    let (site, session) = (Site::new(PAY), Session::new(id("ANA")));
    let suffixes = [
        "(JAN)",
        "(0)",
        "(+1)",
        "(-1)",
        "()",
        ",VOL001",
        "/VOL001",
        ":VOL001",
        ";1",
        ".",
        "[JAN]",
        "%28JAN%29",
        "\u{200B}",
        "（JAN）",
    ];
    let others = [
        "PAY..SALARY",
        ".PAY.SALARY",
        "'PAY.SALARY'",
        "\"PAY.SALARY\"",
        "//'PAY.SALARY'",
        "//PAY.SALARY",
        "‘PAY.SALARY’",
        "DSN=PAY.SALARY",
        "PAY%2ESALARY",
        "PAY.SАLARY",
    ];
    let decorated = suffixes.map(|suffix| format!("pay.salary{suffix}"));
    for name in decorated.iter().map(String::as_str).chain(others) {
        for mode in [Mode::Auth, Mode::FastAuth, Mode::StatusAccess] {
            let plain = AuthRequest::new(ClassName::DATASET, name, Access::Read);
            let request = AuthRequest { mode, ..plain };
            let error =
                authorize_session(&site.snapshot, &session, NOW.date(), &request, None).err();
            assert!(
                matches!(
                    error,
                    Some(RequestError::DataSetCharacter(_) | RequestError::EmptyQualifier)
                ),
                "{name}: {error:?}"
            );
            assert_eq!(review::who_can(&site.snapshot, request, NOW.date(), None).err(), error);
        }
    }
}

#[test]
fn the_names_that_real_data_sets_have_are_answered() {
    let mut site = Site::new(PAY);
    for name in ["PAY.SALARY.G0001V00", "pay.#1-$@{", "PAY", "PAY.LONGTAPENAME", "PAY.*", "PAY.A%"]
    {
        assert!(site.allows("ANA", "DATASET", name, Access::Read), "{name}");
    }
    assert!(!site.allows("ANA", "DATASET", "SYS26061.T090000.RA000.JOB.R0100001", Access::Read));

    let mut draft = Draft::new(&site.snapshot);
    let key = ProfileKey::discrete(ClassName::DATASET, "PAY.TAPE/1");
    draft.put_profile(Profile::new(key, id("PAY"), NOW.date()));
    site.snapshot = draft.finish(9).0;
    assert!(!site.allows("ANA", "DATASET", "PAY.TAPE/1", Access::Read));
}

#[test]
fn no_profile_is_listed_as_covering_another_spelling() {
    let refused = [("LISTDSD DATASET('PAY.SALARY(JAN)') GENERIC", "has no profile")];
    Site::new(PAY).expect(Status::Refused, &refused);
}

#[test]
fn a_pasted_character_in_a_name_is_refused() {
    Site::new("RDEFINE FACILITY PAY.X").expect(
        Status::Refused,
        &[
            ("RDEFINE FACILITY ‘PAY.Y’", "U+2018, a typographic quote"),
            ("RDEFINE FACILITY PAY.Y\u{200B}", "U+200B, an invisible"),
            ("RDEFINE FACILITY PAY\u{AD}Y", "U+00AD"),
            ("RDEFINE FACILITY PAY–Y", "U+2013"),
            ("RDEFINE FACILITY PAY.＊", "U+FF0A"),
            ("RDEFINE GCICSTRN G ADDMEM(“AB”)", "U+201C"),
            ("RDEFINE GLOBAL FACILITY ADDMEM(A\u{FEFF}/READ)", "U+FEFF"),
            ("PERMIT PAY.X\u{2060} CLASS(FACILITY) ID(*)", "U+2060"),
            ("PERMIT PAY.X CLASS(FACILITY) ID(*) WHEN(TERMINAL(T\u{200E}))", "U+200E"),
            ("RACMAP MAP USERDIDFILTER(NAME(‘ana’)) REGISTRY(NAME('*'))", "U+2018"),
            ("ADDUSER ANA\u{200B}", "U+200B"),
            ("ADDUSER ANA NAME(‘Ana Lee’)", "U+2018"),
        ],
    );
}

#[test]
fn in_quotes_it_draws_a_warning_so_that_such_a_profile_can_be_exported_and_deleted() {
    let mut site = Site::new("RDEFINE FACILITY '‘PAY.X’'");
    site.expect(
        Status::Warned,
        &[
            ("RDELETE FACILITY '‘PAY.X’'", "U+2018"),
            ("RDEFINE FACILITY 'PAY\u{A0}X'", "U+00A0"),
            ("RDEFINE FACILITY P\u{410}Y.X", "U+0410, a letter that looks Latin"),
            ("RDEFINE FACILITY \u{420}\u{410}\u{423}.X", "U+0420"),
        ],
    );
    let mut export = Vec::new();
    racf_command::export::write(&site.snapshot, NOW.date(), &mut export).unwrap();
    Site::new(str::from_utf8(&export).unwrap()).profile("FACILITY", "‘PAY.X’");

    for name in ["CAFÉ.½", "ЗАРПЛАТА.X", "給与.X"] {
        assert_eq!(site.run(&format!("RDEFINE FACILITY {name}")).status, Status::Done, "{name}");
    }
    assert_eq!(site.run("ADDUSER ANA NAME(O’Neil) DATA('“x” – y')").status, Status::Done);
}

#[test]
fn a_control_character_in_a_short_script_is_named_as_the_fault() {
    for text in ["AU A NAME('\x1B[1mA\x1B[0m')", "AU A NAME('\x07\x07')"] {
        assert_eq!(Script::decode(text.as_bytes(), None, &[].into()).unwrap().len(), 1);
        Site::new("").expect(Status::Refused, &[(text, "control character")]);
    }
}
