//! Importing into a database that is in use.

use racf_core::{
    Change, ClassName, Credential, Draft, Id, Options, PasswordHash, Record as Stored, SigningKey,
};
use racf_unload::{Concern, ImportError, Mode, Report};

use crate::support::*;

/// ANA and RAJ have passwords, and FACILITY is RACLISTed with two open profiles.
fn in_use() -> Draft {
    let open = |name| resource("FACILITY", name, "READ");
    let mut draft = Draft::new(&import(site(&[open("OLD"), open("BOTH")])).0);
    for name in ["ANA", "RAJ"] {
        let mut user = user_of(draft.snapshot(), name).clone();
        user.password =
            Some(Credential { hash: Some(PasswordHash(name.into())), ..Credential::default() });
        draft.put_user(user);
    }
    let key = SigningKey { id: "k".into(), generation: 1, public: vec![1], private: Some(vec![2]) };
    draft.apply([Change::Put(Stored::SigningKey(key.into()))]);
    draft.set_options(Options { group_list: false, ..draft.snapshot().options().clone() });
    Draft::new(&draft.finish(3).0)
}

fn apply(draft: &mut Draft, text: &str, mode: Mode) -> Result<Report, ImportError> {
    parse(text).unwrap().apply(draft, mode, false)
}

#[test]
fn a_refused_import_changes_nothing() {
    for (text, mode, expected) in [
        (site(&[]), Mode::New, ImportError::NotNew),
        (file(&[group("ANA")]), Mode::Merge, ImportError::UserAndGroup(Id::literal("ANA"))),
        (file(&[user("STAFF")]), Mode::Merge, ImportError::UserAndGroup(Id::literal("STAFF"))),
        (site(&[user("STAFF")]), Mode::Replace, ImportError::UserAndGroup(Id::literal("STAFF"))),
    ] {
        let mut draft = in_use();
        assert_eq!(apply(&mut draft, &text, mode), Err(expected));
        assert_eq!(draft.changes(), []);
    }
}

#[test]
fn merge_keeps_what_the_file_lacks_and_replace_removes_it() {
    for (mode, old, removed) in [(Mode::Merge, "0 Uacc", 0), (Mode::Replace, "4 ClassDefault", 1)] {
        let mut draft = in_use();
        let options = draft.snapshot().options().clone();
        let report =
            apply(&mut draft, &site(&[resource("FACILITY", "BOTH", "NONE")]), mode).unwrap();
        let database = draft.snapshot();
        assert_eq!((&*ask(database, "ANA FACILITY OLD READ"), report.removed), (old, removed));
        assert_eq!(ask(database, "ANA FACILITY BOTH READ"), "8 Uacc", "the class is refreshed");
        assert_eq!(database.pending_refresh(ClassName::FACILITY), 0);
        assert_eq!((database.options(), database.signing_keys().count()), (&options, 1));
        assert!(database.is_defined(Id::IBMUSER) && database.is_defined(Id::SYS1));
    }
}

#[test]
fn passwords_stay_unless_the_user_becomes_protected() {
    for mode in [Mode::Merge, Mode::Replace] {
        let mut draft = in_use();
        let text = file(&[user("ANA"), user("RAJ").at(391, "PRO"), user("LEE")]);
        let report = apply(&mut draft, &text, mode).unwrap();
        let password = user_of(draft.snapshot(), "ANA").password.clone().unwrap();
        assert_eq!(password.hash, Some(PasswordHash("ANA".into())));
        assert!(user_of(draft.snapshot(), "RAJ").is_protected());
        assert_eq!(report.without_password, 1);
    }
}

#[test]
fn replace_warns_when_it_removes_the_servers_own_policy() {
    let mut draft = Draft::new(&import(site(&[resource("SAFD", "VERIFY", "READ")])).0);
    let report = apply(&mut draft, &site(&[]), Mode::Replace).unwrap();
    assert_eq!(warnings(&report), [(Concern::NotEnforced, None)]);
}

#[test]
fn without_activation_the_inactive_classes_are_named() {
    let mut draft = new_database();
    let text = site(&[resource("APPL", "PAY", "NONE"), data_set("PAY.**", "NONE")]);
    let report = apply(&mut draft, &text, Mode::New).unwrap();
    assert_eq!((report.activated, report.inactive), (vec![], vec![ClassName::APPL]));
    assert_eq!(ask(draft.snapshot(), "ANA APPL PAY READ"), "4 Class");
}

#[test]
fn one_unload_applies_to_several_drafts_alike() {
    let unload = parse(site(&[resource("APPL", "PAY", "NONE")])).unwrap();
    let [first, second] = [new_database(), new_database()].map(|mut draft| {
        let report = unload.apply(&mut draft, Mode::New, true).unwrap();
        (report, draft.finish(2).1)
    });
    assert_eq!(first, second);
}

#[test]
fn importing_the_same_file_again_changes_nothing() {
    let text = site(&[data_set("PAY.**", "NONE")]);
    let mut draft = Draft::new(&import(&text).0);
    apply(&mut draft, &text, Mode::Replace).unwrap();
    assert_eq!(draft.changes(), []);
}
