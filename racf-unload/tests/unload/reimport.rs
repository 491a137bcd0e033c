//! What an import keeps of the users and classes in the database, and when a replace is refused.

use racf_core::{Change, ClassName, Draft, Id, Key, Snapshot, map_identity};
use racf_unload::{Concern, ImportError, ImportOptions, Mode, Removal, Report};

use crate::support::*;

const MERGE: ImportOptions =
    ImportOptions { mode: Mode::Merge, activate: false, force: false, resume: false, today: TODAY };
const REPLACE: ImportOptions = ImportOptions { mode: Mode::Replace, ..MERGE };

fn reimport(
    database: &Snapshot,
    text: &str,
    options: ImportOptions,
) -> Result<(Draft, Report), ImportError> {
    let (unload, mut draft) = (parse(text).unwrap(), Draft::new(database));
    let partial = unload.start(&mut draft, options)?;
    let report = unload.finish(&mut draft, partial)?;
    Ok((draft, report))
}

fn count(report: &Report, concern: Concern) -> usize {
    warnings(report).iter().filter(|(found, _)| *found == concern).count()
}

#[test]
fn a_reused_id_gets_nothing_of_its_old_holder() {
    let database = run(
        &import(site(&[])).0,
        "ALTUSER (ANA RAJ) PASSWORD(OLD1) NOEXPIRED
         RACMAP ID(ANA) MAP USERDIDFILTER(NAME('CN=Ana')) REGISTRY(NAME('*'))
         SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)",
    );
    assert!(map_identity(&database, "CN=Ana", "any").is_some());
    let (ana, renamed) = (user("ANA").at(15, "2025-03-04"), user("RAJ").at(75, "NEW NAME"));
    let text =
        file(&[group("STAFF"), connect("ANA", "STAFF"), ana, connect("RAJ", "STAFF"), renamed]);
    for options in [MERGE, REPLACE] {
        let (draft, report) = reimport(&database, &text, options).unwrap();
        let hash = |name| user_of(draft.snapshot(), name).password.clone().unwrap().hash;
        assert_eq!((hash("ANA").is_some(), hash("RAJ").is_some()), (false, true));
        assert_eq!(user_of(draft.snapshot(), "ANA").last_access, None);
        assert!(map_identity(draft.snapshot(), "CN=Ana", "any").is_none());
        let deleted = |id| draft.changes().contains(&Change::Delete(Key::User(Id::literal(id))));
        assert_eq!((deleted("ANA"), deleted("RAJ")), (true, false));
        assert!(count(&report, Concern::ReusedId) > 0);
    }
}

#[test]
fn a_revoke_stays_unless_the_file_may_resume_and_is_reported_both_ways() {
    let text = site(&[]);
    for command in
        ["ALTUSER ANA REVOKE", "ALTUSER ANA REVOKE(07/01/26)", "CONNECT ANA GROUP(STAFF) REVOKE"]
    {
        let (before, _) = import(&text);
        let revoked = run(&before, command);
        for options in [MERGE, REPLACE] {
            for (resume, expected) in [(false, &revoked), (true, &before)] {
                let options = ImportOptions { resume, ..options };
                let (draft, report) = reimport(&revoked, &text, options).unwrap();
                assert_eq!(user_of(draft.snapshot(), "ANA"), user_of(expected, "ANA"), "{command}");
                assert_eq!(count(&report, Concern::Revoked), 1, "{command}");
            }
        }
    }
}

#[test]
fn the_later_last_access_and_the_count_of_wrong_passwords_stay() {
    let used_on = |day| file(&[connect("ANA", "STAFF"), user("ANA").at(114, day)]);
    let mut draft = Draft::new(&run(&import(site(&[])).0, "ALTUSER ANA PASSWORD(OLD1)"));
    let mut ana = user_of(draft.snapshot(), "ANA").clone();
    ana.failures = 2;
    draft.put_user(ana);
    for (in_file, expected) in [("2020-02-02", "2026-06-15"), ("2026-06-16", "2026-06-16")] {
        let (after, _) = reimport(draft.snapshot(), &used_on(in_file), MERGE).unwrap();
        let ana = user_of(after.snapshot(), "ANA");
        assert_eq!((&*ana.last_access.unwrap().date().to_string(), ana.failures), (expected, 2));
    }
}

#[test]
fn a_class_that_was_defined_here_survives_a_replace() {
    let text = site(&[resource("$LOCAL", "A", "READ")]);
    let database = run(
        &import(&text).0,
        "RDEFINE CDT $LOCAL CDTINFO(POSIT(200) DEFAULTRC(8))
         SETROPTS CLASSACT(CDT) RACLIST(CDT)
         SETROPTS CLASSACT($LOCAL)",
    );
    let (draft, report) = reimport(&database, &text, REPLACE).unwrap();
    assert_eq!(ask(draft.snapshot(), "ANA $LOCAL B READ"), "8 ClassDefault");
    assert_eq!((report.removed, report.kept_classes), (0, vec!["$LOCAL".to_owned()]));
}

#[test]
fn a_replace_with_a_file_that_was_cut_short_needs_force() {
    let listed = |name| Record::new("0102", "STAFF").at(15, name).at(24, "USE");
    let mut records = vec![listed("ANA"), listed("RAJ"), group("STAFF")];
    records.extend(["ANA", "RAJ"].into_iter().flat_map(|id| [user(id), connect(id, "STAFF")]));
    records.extend([data_set("ANA.**", "NONE"), resource("APPL", "A", "READ")]);
    records.push(permit("APPL", "A", "ANA", "NONE"));
    records.extend(["FACILITY", "OPERCMDS", "TERMINAL"].map(|class| resource(class, "A", "NONE")));
    let (database, _) = import(file(&records));
    for (kept, sign) in [
        (3, "no users"),
        (4, "no connections"),
        (5, "such as RAJ"),
        (7, "no data set profiles"),
        (8, "no general resource profiles"),
        (9, "no general resource permits"),
        (10, "ends at class APPL"),
    ] {
        let text = file(&records[..kept]);
        let refusal = reimport(&database, &text, REPLACE).unwrap_err().to_string();
        assert!(refusal.contains(sign) && refusal.contains("TERMINAL A"), "{refusal}");
        assert!(reimport(&database, &text, MERGE).is_ok());
        let (draft, _) =
            reimport(&database, &text, ImportOptions { force: true, ..REPLACE }).unwrap();
        assert_eq!(
            draft.snapshot().class(ClassName::literal("TERMINAL")).unwrap().profile_count(),
            0
        );
    }

    let grown = run(&database, "ADDUSER LEE\nRDEFINE SAFD VERIFY\nRDEFINE XFACILIT X");
    let (_, report) = reimport(&grown, &file(&records), REPLACE).unwrap();
    assert_eq!((report.removed, &report.removals[0]), (3, &Removal::User(Id::literal("LEE"))));
}

#[test]
fn the_export_of_imported_certificates_and_key_rings_loads() {
    let names = ["02.O=Example,½Inc..C=US", "03.OU=(c)½2006;½O'Neil½&½Co", "04.CN=*.a b/*c*/"];
    let profile = |class, name| resource(class, name, "TRUST").at(262, "NO ");
    let records = ["DIGTCERT", "DIGTRING"].map(|class| names.map(|name| profile(class, name)));
    let mut export = Vec::new();
    racf_command::export::write(&import(site(records.as_flattened())).0, TODAY, &mut export)
        .unwrap();
    let copy = run(new_database().snapshot(), str::from_utf8(&export).unwrap());
    for name in names {
        assert_eq!(&*discrete(&copy, "DIGTCERT", name).key.name, name);
    }
}
