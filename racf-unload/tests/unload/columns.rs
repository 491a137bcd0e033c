//! In Latin-1 and EBCDIC every field is at IBM's byte offset, whatever text comes before it.

use racf_core::ebcdic::CodePage;
use racf_core::text::{Encoding, RecordEncoder};
use saf_testkit::database::after_commands;

use crate::commands::POLICY;
use crate::peers::python;
use crate::support::*;

/// Puts characters that take several bytes in UTF-8 into the fields that others follow.
const ACCENTS: &str = "\
ALTGROUP PAY DATA('Gehälter')
ALTUSER ANA NAME('José Müller') DATA('½ €') OMVS(HOME('/u/josé')) UAUDIT ROAUDIT -
  WORKATTR(WANAME('José') WAROOM('Büro')) TSO(ACCTNUM('É1')) ADDCATEGORY(WAGES)
ALTDSD 'PAY.RATES' DATA('Gehälter') WARNING ADDVOL(VOL2) ADDCATEGORY(WAGES)
PERMIT 'PAY.RATES' ID(ANA) WHEN(TERMINAL(T1))
RDEFINE EJBROLE 'Prüfer' UACC(READ) DATA('é') APPLDATA('ü') SECLABEL(SYSLOW)
PERMIT 'Prüfer' CLASS(EJBROLE) ID(ANA) ACCESS(UPDATE)
";

/// A record's type and name, a column in RACF Macros and Interfaces, and the text that starts there.
const FIELDS: [(&str, usize, &str); 20] = [
    ("0100 PAY", 58, "Gehälter"),
    ("0100 PAY", 314, "PAY.MODEL"),
    ("0100 PAY", 359, "NO"),
    ("0200 ANA", 75, "José Müller"),
    ("0200 ANA", 96, "PAY"),
    ("0200 ANA", 125, "½ ?"),
    ("0200 ANA", 381, "YES"),
    ("0200 ANA", 409, "ANA.MODEL"),
    ("0200 ANA", 634, "YES"),
    ("0270 ANA", 26, "/u/josé"),
    ("0270 ANA", 1050, "/bin/sh"),
    ("0270 ANA", 2118, "0000000009"),
    ("0400 PAY.RATES", 192, "Gehälter"),
    ("0400 PAY.RATES", 484, "YES"),
    ("0500 Prüfer", 253, "EJBROLE"),
    ("0500 Prüfer", 337, "READ"),
    ("0500 Prüfer", 754, "ü"),
    ("0500 Prüfer", 1010, "SYSLOW"),
    ("0505 Prüfer", 262, "ANA"),
    ("0505 Prüfer", 271, "UPDATE"),
];

fn encoded(encoding: Encoding) -> Vec<u8> {
    let database = after_commands(new_database().snapshot(), &format!("{POLICY}{ACCENTS}"), TODAY);
    RecordEncoder::new(encoding).unwrap().push(unloaded(&database).as_bytes()).unwrap()
}

/// Each record descriptor word has the record's length, its own four bytes included, and two zeros.
fn without_descriptors(mut bytes: &[u8]) -> Vec<&[u8]> {
    let mut records = Vec::new();
    while let [high, low, 0, 0, ..] = *bytes {
        let (record, rest) = bytes.split_at(u16::from_be_bytes([high, low]).into());
        records.push(&record[4..]);
        bytes = rest;
    }
    assert_eq!(bytes, [0; 0]);
    records
}

fn assert_fields(records: &[&[u8]], encode: impl Fn(char) -> u8) {
    let bytes = |text: &str| text.chars().map(&encode).collect::<Vec<_>>();
    for (start, column, text) in FIELDS {
        let record = records.iter().find(|it| it.starts_with(&bytes(&format!("{start} "))));
        let field = &record.expect(start)[column - 2..];
        assert!(field.starts_with(&bytes(&format!(" {text}"))), "{start}, column {column}");
    }
}

#[test]
fn fields_are_at_their_byte_offsets_in_latin_1_and_both_code_pages() {
    let latin_1 = encoded(Encoding::Latin1);
    let lines: Vec<_> = latin_1.split(|&byte| byte == b'\n').collect();
    assert_fields(&lines, |character| character.try_into().unwrap());
    for page in [CodePage::Ibm1047, CodePage::Ibm037] {
        let ebcdic = encoded(Encoding::Ebcdic(page));
        let records = without_descriptors(&ebcdic);
        assert_eq!(records[0][..5], [0xF0, 0xF1, 0xF0, 0xF2, 0x40]);
        assert_fields(&records, |character| page.encode(character).unwrap());
        assert!(records.iter().zip(&lines).all(|(record, line)| record.len() == line.len()));
    }
}

#[test]
#[ignore = "needs python3 with mfpandas"]
fn every_byte_is_inside_a_field_of_the_layouts_that_mfpandas_has() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, encoded(Encoding::Latin1)).unwrap();
    assert_eq!(python("columns", file.path()), "record types 33\n");
}
