//! Reading IRRADU00 files.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use racf_core::ebcdic::CodePage;
use racf_core::review::parity::{Answer, Basis, LoggedAccess, LoggedProfile};
use racf_core::{Access, ClassName, Id};
use smf::import::{ReadError, Record, Records, SkipReason};
use smf::{Entry, Event, Format};

/// ANA's read of PAY.MASTER, with each of `changes` written from its column on.
fn line(changes: &[(usize, &str)]) -> String {
    let usual = [
        (1, "ACCESS   SUCCESS  09:30:00 2026-03-18 SYSA"),
        (59, "ANA      PAYROLL"),
        (282, "PAY.MASTER"),
        (538, "READ     UPDATE"),
        (574, "DATASET"),
        (592, "PROFILE  PAY.**"),
        (1152, "NO"),
    ];
    let mut columns = vec![' '; 1480];
    for (start, text) in usual.iter().chain(changes) {
        columns.splice(start - 1..start - 1 + text.chars().count(), text.chars());
    }
    columns.into_iter().collect()
}

fn read(bytes: &[u8]) -> Result<Vec<Record>, ReadError> {
    let mut records = Records::new(bytes, None)?;
    std::iter::from_fn(|| records.read().transpose()).collect()
}

fn one(changes: &[(usize, &str)]) -> Result<LoggedAccess, SkipReason> {
    read(line(changes).as_bytes()).unwrap().remove(0).access
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn with_rdw(line: &str) -> Vec<u8> {
    let [high, low] = (line.chars().count() as u16 + 4).to_be_bytes();
    let text = line.chars().map(|c| CodePage::Ibm1047.encode(c).unwrap());
    [high, low, 0, 0].into_iter().chain(text).collect()
}

#[test]
fn every_form_of_a_file_gives_the_same_records() {
    // Enough for several chunks. The accent comes before the class, whose column must not move.
    let lines = vec![line(&[(209, "JOSÉ"), (1271, "CON1     CONSOLE")]); 200];
    let text = lines.join("\n") + "\n";
    let expected = read(text.as_bytes()).unwrap();
    let last = expected[199].access.as_ref().unwrap();
    assert_eq!(
        (expected[199].line, last.class, last.access),
        (200, ClassName::DATASET, Access::Read)
    );
    assert_eq!(last.session.port.as_ref().unwrap().to_string(), "CONSOLE(CON1)");

    let trimmed: Vec<_> = lines.iter().map(|line| line.trim_end()).collect();
    let ebcdic: Vec<_> = lines.iter().flat_map(|line| with_rdw(line)).collect();
    let (front, back) = text.as_bytes().split_at(5000);
    for (form, bytes) in [
        ("CRLF, trimmed, no last line end", trimmed.join("\r\n").into_bytes()),
        ("Latin-1", text.chars().map(|c| c as u8).collect()),
        ("gzip in two members", [gzip(front), gzip(back)].concat()),
        ("EBCDIC in gzip", gzip(&ebcdic)),
        ("EBCDIC", ebcdic),
    ] {
        assert!(read(&bytes).unwrap() == expected, "{form}");
    }
}

#[test]
fn a_file_that_was_cut_short_is_never_read_as_whole() {
    let text = [line(&[]), line(&[])].join("\n");
    let (packed, ebcdic) = (gzip(text.as_bytes()), with_rdw(&line(&[])).repeat(2));
    assert!(matches!(read(&packed[..packed.len() - 5]), Err(ReadError::Gzip(_))));
    assert!(matches!(read(&ebcdic[..2000]), Err(ReadError::Text(_))));
    for kept in [20, 300, 576, 590, 604, 900] {
        let records = read(&text.as_bytes()[..1481 + kept]).unwrap();
        assert_eq!(records[1].access, Err(SkipReason::CutShort), "{kept}");
    }
}

#[test]
fn a_line_that_cannot_be_used_says_why() {
    for (changes, reason) in [
        (&[(1, "Report of the day, page one")][..], SkipReason::NotARecord),
        (&[(7, "\u{A0}")], SkipReason::NotARecord),
        (&[(1, "JOBINIT")], SkipReason::SignOn),
        (&[(1, "PERMIT")], SkipReason::Command),
        (&[(1, "DIRSRCH")], SkipReason::OtherEvent),
        (&[(10, "NEWWORD")], SkipReason::UnknownQualifier),
        (&[(49, "YES")], SkipReason::UndefinedUser),
        (&[(282, "PAY.**    "), (592, "RESOURCE")], SkipReason::GenericName),
        (&[(573, "DATASET ")], SkipReason::Shifted),
        (&[(28, "2026-02-30")], SkipReason::BadField("DATE_WRITTEN")),
        (&[(59, "   ")], SkipReason::BadField("EVT_USER_ID")),
        (&[(68, "PAY*")], SkipReason::BadField("EVT_GRP_ID")),
        (&[(282, " PAY.MASTER")], SkipReason::BadField("ACC_RES_NAME")),
        (&[(538, "NONE")], SkipReason::BadField("ACC_REQUEST")),
    ] {
        assert_eq!(one(changes), Err(reason), "{changes:?}");
    }
}

#[test]
fn the_qualifier_and_the_flags_give_racfs_answer() {
    use Answer::{Allowed, Denied, NotProtected, Warning};
    use LoggedProfile::{Absent, Discrete, NotGeneric};
    let named = || LoggedProfile::Named("PAY.**".into());
    let (unnamed, none_held) = ((592, "               "), (547, "      "));
    for (changes, expected) in [
        (&[][..], (Allowed, named(), Basis::Normal)),
        (&[(10, "INSAUTH")], (Denied, named(), Basis::Normal)),
        (&[(10, "WARNING")], (Warning, named(), Basis::Normal)),
        (&[(10, "8      ")], (Warning, named(), Basis::Label)),
        (&[(10, "FPROTALL"), unnamed], (Denied, Absent, Basis::Normal)),
        (&[(10, "WPROTALL"), unnamed], (NotProtected, Absent, Basis::Normal)),
        (&[(10, "PRFNFND"), unnamed], (Denied, Absent, Basis::OtherRule)),
        (&[unnamed, (848, "IBMUSER")], (Allowed, Discrete, Basis::Normal)),
        (&[unnamed, none_held], (Allowed, NotGeneric, Basis::Normal)),
        (&[unnamed, none_held, (228, "YES")], (NotProtected, Absent, Basis::Normal)),
        (&[(87, "YES")], (Allowed, named(), Basis::Operations)),
        (&[(97, "YES")], (Allowed, named(), Basis::Exit)),
        (&[(102, "YES")], (Allowed, named(), Basis::Bypass)),
        (&[(1197, "YES"), unnamed], (Allowed, NotGeneric, Basis::Trusted)),
    ] {
        let LoggedAccess { answer, profile, basis, .. } = one(changes).unwrap();
        assert_eq!((answer, profile, basis), expected, "{changes:?}");
    }
}

#[test]
fn a_record_that_safd_wrote_is_read_back() {
    let event = Event {
        qualifier: 1,
        user: Some(Id::IBMUSER),
        class: Some(ClassName::FACILITY),
        resource: "BPX.SERVER".into(),
        requested: Some(Access::Update),
        profile: "BPX.*".into(),
        generic: true,
        ..Event::default()
    };
    let bytes = Format::Irradu00.render(&Entry { sequence: 1, event });
    let it = read(&bytes).unwrap().remove(0).access.unwrap();
    assert_eq!((it.session.user, &*it.resource), (Id::IBMUSER, "BPX.SERVER"));
    assert_eq!((it.answer, it.profile), (Answer::Denied, LoggedProfile::Named("BPX.*".into())));
}
