//! What an unload holds, and what it must not.

use racf_core::{Credential, Draft, Id, PasswordHash, Profile, ProfileKey, SessionData};

use crate::support::*;

#[test]
fn what_is_not_interpreted_comes_back() {
    let x = |code| part(code, "FACILITY", "X");
    let records = [
        Record::new("0120", "STAFF").at(15, "0000000007"),
        Record::new("0204", "ANA").at(15, "DEPT").at(24, "Wages"),
        Record::new("0230", "ANA").at(15, "OP1").at(19, "00010").at(25, "YES"),
        Record::new("0231", "ANA").at(15, "002"),
        Record::new("0231", "ANA").at(15, "001"),
        Record::new("0270", "ANA").at(15, "0000000000").at(26, "/u/ana").at(1050, "/bin/sh"),
        Record::new("02G1", "ANA").at(15, "NUM").at(20, "EMPNO").at(53, "0042"),
        Record::new("0207", "NOBODY").at(15, "01.CN=X"),
        x("0505").at(262, "ANA").at(271, "X<04>").at(280, "00012").at(286, "NEWFIELD"),
        x("0507").at(262, "WEATHER").at(271, "FINE").at(280, "ANA").at(289, "READ"),
        x("05Z0").at(262, "FUTURE"),
        Record::new("0999", "FUTURE"),
    ];
    let base = resource("FACILITY", "X", "TRUST").at(291, "2025-05-05").at(331, "00099");
    let text = unloaded(&import(site(&[&records[..], &[base]].concat())).0);
    for record in records.map(|record| record.to_string()) {
        assert!(text.lines().any(|line| line == record), "{record}");
    }
    let base = text.lines().find(|line| line.starts_with("0500")).unwrap();
    let columns = [290..300, 330..335, 336..341].map(|range| base.get(range).unwrap());
    assert_eq!(columns, ["2025-05-05", "00099", "TRUST"]);
}

#[test]
fn no_text_forges_a_record_or_shifts_a_column() {
    let forged = Record::new("0200", "EVE").at(40, "YES");
    let (database, _) = import(site(&[]));
    for text in ["\n", "\r", "\u{85}", "\u{2028}", "\u{1A}", "\t", "é", "😀"] {
        let mut ana = user_of(&database, "ANA").clone();
        ana.name = text.repeat(30);
        ana.data = format!("{text}{forged}").repeat(10);
        ana.extras
            .segments
            .entry("OMVS".into())
            .or_default()
            .insert("HOME".into(), vec![ana.data.clone()]);
        ana.revocation.revoke_date = Some(TODAY);
        let mut draft = Draft::new(&database);
        draft.put_user(ana.clone());

        let written = unloaded(draft.snapshot());
        assert_eq!(written.chars().filter(|&c| c.is_control() && c != '\n').count(), 0);
        let (again, _) = import(written);
        assert!(!again.is_defined(Id::literal("EVE")), "{text:?}");
        let read = user_of(&again, "ANA");
        assert_eq!((read.default_group, read.revocation), (ana.default_group, ana.revocation));
    }
}

#[test]
fn no_secret_is_written() {
    let session = part("0510", "APPCLU", "N.A.B").at(262, "ZOSKEY").at(271, "YES");
    let (database, _) = import(site(&[session, resource("APPCLU", "N.A.B", "NONE")]));
    assert!(!unloaded(&database).contains("ZOSKEY"));

    let mut draft = Draft::new(&database);
    let hash = PasswordHash("SECRET".into());
    let secret =
        Credential { hash: Some(hash.clone()), history: vec![hash], ..Credential::default() };
    let mut ana = user_of(&database, "ANA").clone();
    (ana.password, ana.phrase) = (Some(secret.clone()), Some(secret));
    draft.put_user(ana);
    let mut link = discrete(&database, "APPCLU", "N.A.B").clone();
    link.details_mut().session =
        Some(SessionData { key: Some(b"SECRET".into()), ..SessionData::default() });
    draft.put_profile(link);
    assert!(!unloaded(draft.snapshot()).contains("SECRET"));
}

#[test]
fn a_name_that_does_not_fit_is_never_cut() {
    let mut draft = new_database();
    let key = ProfileKey::discrete(racf_core::ClassName::DATASET, &"A".repeat(45));
    draft.put_profile(Profile::new(key, Id::SYS1, TODAY));
    let error = racf_unload::write(draft.snapshot(), Vec::new()).unwrap_err();
    assert!(error.to_string().ends_with("NAME is longer than an unload's 44 columns"), "{error}");
}
