//! Files that cannot be loaded safely.

use racf_unload::{ImportError, Importer};

use crate::support::*;

#[test]
fn a_refusal_names_the_line_and_the_cause() {
    let x = || resource("FACILITY", "X", "READ");
    let started = |user| part("0540", "FACILITY", "X").at(262, user);
    let twin = |generic| data_set("A.B", "NONE").at(58, generic);
    for (records, expected) in [
        (
            vec![permit("FACILITY", "X", "ANA", "NONE")],
            "line 6: FACILITY profile X has no 0500 record",
        ),
        (vec![connect("LEE", "STAFF")], "line 6: user LEE has no 0200 record"),
        (
            vec![user("LEE").at(50, "Y")],
            "line 6, column 50: USBD_REVOKE is \"Y\"; expected YES or NO",
        ),
        (vec![user("LEE").at(458, "01/02/2024")], "line 6, column 458: USBD_REVOKE_DATE"),
        (vec![user("LEE").at(515, "08:00:00")], "line 6, column 524: USBD_END_TIME"),
        (vec![user("LEE").at(391, "MFA")], "line 6, column 391: USBD_NOPWD"),
        (vec![x().at(750, "TOP")], "line 6, column 750: GRBD_SECLEVEL"),
        (vec![x().at(337, "    ")], "line 6, column 337: GRBD_UACC"),
        (vec![x().at(1009, "SECRET")], "line 6: column 1009, before GRBD_SECLABEL, is not blank"),
        (vec![resource("DATASET", "A.B", "READ")], "line 6, column 253: CLASS_NAME"),
        (vec![Record::new("rest", "of a folded line")], "line 6 does not start with"),
        (vec![x(), x().at(1010, "SECRET")], "line 7: the security level or label differs"),
        (vec![x(), started("ANA"), started("RAJ")], "line 8: this segment differs"),
        (
            vec![data_set("A.**", "NONE"), data_set("A.**", "READ").at(51, "VOL001")],
            "line 7: the volume of this generic profile",
        ),
        (
            vec![twin("NO"), twin("YES"), x(), data_set_permit("A.B", "ANA", "NONE")],
            "line 6: DATASET profile A.B is both discrete and generic",
        ),
    ] {
        let error = parse(site(&records)).unwrap_err().to_string();
        assert!(error.starts_with(expected), "{error}");
    }
}

#[test]
fn a_file_that_defines_nothing_is_refused() {
    for text in ["", "\n\n", "05Z0 FUTURE\n"] {
        assert_eq!(parse(text).unwrap_err(), ImportError::Empty, "{text:?}");
    }
}

#[test]
fn a_file_of_commands_is_refused_without_being_quoted() {
    assert_eq!(
        parse("ALU ANA PASSWORD(S3CRET)\n").unwrap_err(),
        ImportError::NotARecord { line: 1 }
    );
}

#[test]
fn an_error_that_was_ignored_still_stops_the_import() {
    let mut importer = Importer::new(None);
    let error = importer.push(format!("junk\n{}", site(&[]).repeat(200)).as_bytes()).unwrap_err();
    assert_eq!(importer.push(site(&[]).as_bytes()), Err(error.clone()));
    assert_eq!(importer.finish().unwrap_err(), error);
}
