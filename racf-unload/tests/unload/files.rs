//! Every form in which a file arrives gives the same policy.

use racf_core::ebcdic::CodePage;
use racf_unload::{Importer, Mode};

use crate::support::*;

fn clean() -> String {
    site(&[
        resource("DIGTCERT", "01.CN=Root½CA", "TRUST"),
        permit("FACILITY", "PAY.*", "ANA", "NONE"),
        resource("FACILITY", "PAY.*", "READ").at(368, "Gehälter").at(750, "010"),
    ])
}

#[test]
fn every_encoding_and_record_format_gives_the_same_policy() {
    let text = clean();
    let ebcdic = |page: CodePage, text: &str| -> Vec<u8> {
        text.chars().map(|character| page.encode(character).unwrap()).collect()
    };
    let with_descriptor = |line: &str| {
        let length = u16::try_from(line.chars().count() + 4).unwrap();
        [&length.to_be_bytes()[..], &[0, 0], &ebcdic(CodePage::Ibm1047, line)].concat()
    };
    let reversed: Vec<_> = text.lines().rev().collect();
    let forms: [(&str, Vec<u8>); 8] = [
        ("a byte order mark", format!("\u{FEFF}{text}").into()),
        ("CRLF and an end mark", format!("{}\u{1A}", text.replace('\n', "\r\n")).into()),
        ("padding", text.lines().map(|line| format!("{line:4096}\n")).collect::<String>().into()),
        ("another order, and no last line end", reversed.join("\n").into()),
        ("Latin-1", text.chars().map(|character| u8::try_from(character).unwrap()).collect()),
        ("UTF-16", format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("EBCDIC with RDWs", text.lines().flat_map(with_descriptor).collect()),
        (
            "EBCDIC with NL",
            text.lines()
                .flat_map(|line| [ebcdic(CodePage::Ibm037, line), vec![0x15]].concat())
                .collect(),
        ),
    ];
    let expected = unloaded(&import(&text).0);
    for (form, bytes) in forms {
        assert_eq!(unloaded(&import(bytes).0), expected, "{form}");
    }
}

#[test]
fn chunks_may_end_anywhere() {
    let text = format!("{}{}", format!("{:999}\n", "").repeat(70), clean());
    let expected = unloaded(&import(&text).0);
    for size in [1, 7, 4096] {
        let mut importer = Importer::new(None);
        text.as_bytes().chunks(size).try_for_each(|chunk| importer.push(chunk)).unwrap();
        let mut draft = new_database();
        importer.finish().unwrap().apply(&mut draft, Mode::New, true).unwrap();
        assert_eq!(unloaded(draft.snapshot()), expected, "chunks of {size}");
    }
}
