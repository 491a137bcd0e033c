//! What a sync changes, and what it keeps.

use jiff::{SignedDuration, Timestamp};
use racf_core::{
    Access, Change, ClassName, Draft, Id, Key, Record as Stored, Snapshot, map_identity,
};
use racf_unload::{
    Counts, DriftCause as Cause, ImportError, ImportOptions, Mode, SyncOptions, SyncReport, Unload,
    last_sync,
};

use crate::site_rules::{OPTIONS, site_of};
use crate::support::*;

pub(crate) const NOW: Timestamp = Timestamp::constant(1_781_500_000, 0);
pub(crate) const PLAIN: SyncOptions =
    SyncOptions { force: false, today: TODAY, now: NOW, written: None };

/// ANA, RAJ and thirty profiles, and then `records`.
pub(crate) fn night(records: &[Record]) -> String {
    let profiles = (0..30).map(|n| resource("FACILITY", &format!("F{n:02}"), "NONE"));
    site(&profiles.chain(records.iter().cloned()).collect::<Vec<_>>())
}

pub(crate) fn imported(unload: Unload) -> Snapshot {
    let mut draft = new_database();
    let options = ImportOptions {
        mode: Mode::New,
        activate: true,
        force: false,
        resume: false,
        today: TODAY,
    };
    let partial = unload.start(&mut draft, options).unwrap();
    unload.finish(&mut draft, partial).unwrap();
    draft.finish(2).0
}

pub(crate) fn first_night(records: &[Record]) -> Snapshot {
    imported(parse(night(records)).unwrap())
}

pub(crate) struct Synced {
    pub(crate) database: Snapshot,
    pub(crate) changes: Vec<Change>,
    pub(crate) report: SyncReport,
}

impl Synced {
    fn drift(&self) -> Vec<(&str, Cause)> {
        self.report.drift.iter().map(|it| (it.name.as_str(), it.cause)).collect()
    }
}

/// It also checks that a second sync of the same file changes nothing.
pub(crate) fn sync_with(database: &Snapshot, unload: &Unload, options: SyncOptions) -> Synced {
    let once = |database: &Snapshot| {
        let mut draft = Draft::new(database);
        let partial = unload.start_sync(&mut draft, options).unwrap();
        let report = unload.finish_sync(&mut draft, partial).unwrap();
        let (database, changes) = draft.finish(database.revision() + 1);
        Synced { database, changes, report }
    };
    let first = once(database);
    assert_eq!(once(&first.database).changes, []);
    first
}

pub(crate) fn sync(database: &Snapshot, text: &str) -> Synced {
    let synced = sync_with(database, &parse(text).unwrap(), PLAIN);
    assert_eq!(synced.report.refusals, [""; 0]);
    synced
}

fn counts(added: usize, changed: usize, deleted: usize) -> Counts {
    Counts { added, changed, deleted }
}

fn person(name: &str) -> [Record; 2] {
    [connect(name, "STAFF"), user(name)]
}

#[test]
fn only_the_difference_is_committed_and_it_counts_at_once() {
    let [gone, changed] = ["GONE", "CHANGED"].map(|name| resource("FACILITY", name, "READ"));
    let before = first_night(&[&person("OLD")[..], &[group("EMPTY"), gone, changed]].concat());
    let [added, changed] = ["ADDED", "CHANGED"].map(|name| resource("FACILITY", name, "NONE"));
    let text = night(&[&person("NEW")[..], &[added, changed]].concat());
    let Synced { database, changes, report } = sync(&before, &text);
    let all = [report.users, report.groups, report.profiles];
    assert_eq!(all, [counts(1, 0, 1), counts(0, 0, 1), counts(1, 1, 1)]);
    assert!(report.drift.is_empty() && report.warnings.is_empty(), "{report:?}");
    let is_policy = |it: &&Change| it.key() != Key::Options && !it.key().is_of_sync();
    assert_eq!(changes.iter().filter(is_policy).count(), 6);
    assert!(ask(&database, "NEW FACILITY CHANGED READ").starts_with('8'));
    assert_eq!(unloaded(&database), unloaded(&import(&text).0));
    assert_eq!((last_sync(&before), last_sync(&database)), (None, Some(NOW)));
}

#[test]
fn statistics_are_no_change_but_the_last_access_is_taken() {
    let night = |day: &str, uses: &str| {
        let lee = user("LEE").at(105, "08:00:00").at(114, day).at(401, uses);
        let used = resource("FACILITY", "USED", "READ").at(291, day).at(331, uses);
        night(&[connect("LEE", "STAFF").at(53, day).at(73, uses), lee, used])
    };
    let before =
        run(&imported(parse(night("2026-06-01", "001")).unwrap()), "ALTUSER LEE NAME('X')");
    let synced = sync(&before, &night("2026-06-02", "002"));
    assert_eq!([synced.report.users, synced.report.profiles], [Counts::default(); 2]);
    assert_eq!(synced.drift(), [("LEE", Cause::ChangedHere)]);
    assert_eq!(user_of(&synced.database, "LEE").last_access.unwrap().day(), 2);
}

#[test]
fn what_belongs_to_this_side_stays_while_the_mainframe_changes_around_it() {
    let before = run(
        &first_night(&[resource("APPL", "PAY", "NONE"), resource("SAFD", "VERIFY", "NONE")]),
        "ADDGROUP WEB
         ADDUSER SVC DFLTGRP(WEB)
         CONNECT ANA GROUP(WEB)
         ALTUSER ANA PASSWORD(SECRET1) NOEXPIRED
         RDEFINE APPL OURS
         RDEFINE SAFD REVIEW
         PERMIT PAY CLASS(APPL) ID(SVC) ACCESS(UPDATE)",
    );
    let text = night(&[resource("APPL", "PAY", "READ"), resource("SAFD", "VERIFY", "ALTER")])
        .replace(&user("ANA").to_string(), &user("ANA").at(75, "ANA NEWNAME").to_string());
    let synced = sync(&before, &text);
    assert_eq!((synced.drift(), synced.report.local), (vec![], 5));
    let (database, ana) = (&synced.database, user_of(&synced.database, "ANA"));
    assert!(ana.name == "ANA NEWNAME" && ana.connection(Id::literal("WEB")).is_some());
    assert_eq!(ana.password, user_of(&before, "ANA").password);
    assert!(ask(database, "SVC APPL PAY UPDATE").starts_with('0'));
    assert!(ask(database, "RAJ APPL PAY READ").starts_with('0'));
    for (class, name) in [("SAFD", "VERIFY"), ("SAFD", "REVIEW"), ("APPL", "OURS")] {
        assert_eq!(discrete(database, class, name), discrete(&before, class, name));
    }
}

#[test]
fn the_mainframe_wins_where_both_sides_acted_and_each_case_is_reported() {
    let appl = |uacc, names: &[&str]| -> Vec<_> {
        names.iter().map(|name| resource("APPL", name, uacc)).collect()
    };
    let before = run(
        &first_night(&appl("NONE", &["BOTH", "HERE", "GONE", "BACK", "DROPPED"])),
        "RALTER APPL (BOTH HERE GONE) UACC(ALTER)
         RDELETE APPL (BACK DROPPED)
         RDEFINE APPL TWICE UACC(ALTER)",
    );
    let records = [appl("READ", &["BOTH", "BACK", "TWICE"]), appl("NONE", &["HERE", "DROPPED"])];
    let synced = sync(&before, &night(&records.concat()));
    let expected = [
        ("BOTH", Cause::ChangedOnBothSides, Some(Access::Read)),
        ("TWICE", Cause::DefinedOnBothSides, Some(Access::Read)),
        ("GONE", Cause::DeletedThere, None),
        ("BACK", Cause::Restored, Some(Access::Read)),
        ("HERE", Cause::ChangedHere, Some(Access::Alter)),
        ("DROPPED", Cause::DeletedHere, None),
    ];
    assert_eq!(synced.drift(), expected.map(|(name, cause, _)| (name, cause)));
    for (name, _, uacc) in expected {
        let key = racf_core::ProfileKey::discrete(ClassName::APPL, name);
        assert_eq!(synced.database.profile(&key).map(|it| it.uacc), uacc, "{name}");
    }
    assert_eq!((synced.report.conflicts, synced.report.local_changes), (4, 2));
}

#[test]
fn a_revoke_ends_only_on_the_side_that_made_it() {
    let [connection, lee] = person("LEE");
    let free = night(&person("LEE"));
    let group = Id::literal("STAFF");
    for (records, command) in [
        ([connection.clone(), lee.clone().at(50, "YES")], "ALTUSER LEE"),
        ([connection.clone(), lee.clone().at(458, "2026-06-01")], "ALTUSER LEE"),
        ([connection.at(94, "YES"), lee], "CONNECT LEE GROUP(STAFF)"),
    ] {
        let revoked = night(&records);
        let is_revoked = |database: &Snapshot| {
            let lee = user_of(database, "LEE");
            lee.revocation.applies(TODAY)
                || lee.connection(group).unwrap().revocation.applies(TODAY)
        };
        let start = first_night(&person("LEE"));
        for there in [first_night(&records), sync(&start, &revoked).database] {
            assert!(is_revoked(&there) && !is_revoked(&sync(&there, &free).database));
            let again = sync(&run(&there, &format!("{command} RESUME")), &revoked);
            assert!(is_revoked(&again.database) && again.drift()[0].1 == Cause::ResumedHere);
        }
        let here = sync(&run(&start, &format!("{command} REVOKE")), &free);
        assert!(is_revoked(&here.database) && here.drift()[0].1 == Cause::RevokedHere);
        let both = sync(&here.database, &revoked).database;
        assert!(is_revoked(&sync(&both, &free).database), "{command}");
    }
}

#[test]
fn a_password_ends_with_its_holder_or_when_the_mainframe_protects_the_user() {
    let before = run(
        &first_night(
            &[person("LEE"), person("BO"), [connect("STC", "STAFF"), user("STC").at(391, "PRO")]]
                .concat(),
        ),
        "ALTUSER (LEE BO STC) PASSWORD(SECRET1) NOEXPIRED
         RDEFINE SAFD VERIFY
         PERMIT VERIFY CLASS(SAFD) ID(LEE)
         RACMAP ID(LEE) MAP USERDIDFILTER(NAME('CN=Lee')) REGISTRY(NAME('*'))
         SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)",
    );
    let users = [
        user("LEE").at(15, "2026-01-01"),
        user("BO").at(391, "PRO"),
        user("STC").at(391, "PRO").at(75, "TASK"),
    ];
    let connections = ["LEE", "BO", "STC"].map(|name| connect(name, "STAFF"));
    let Synced { database, changes, report } =
        sync(&before, &night(&[users, connections].concat()));
    let has_password = |name| user_of(&database, name).password.iter().any(|it| it.hash.is_some());
    assert_eq!(["LEE", "BO", "STC"].map(has_password), [false, false, true]);
    assert!(changes.contains(&Change::Delete(Key::User(Id::literal("LEE")))));
    assert!(map_identity(&database, "CN=Lee", "any").is_none());
    assert!(report.warnings.iter().any(|it| it.contains("SAFD VERIFY")), "{report:?}");
}

#[test]
fn a_group_stays_until_its_last_member_here_has_left() {
    let before = first_night(&[group("TOP"), group("SUB").at(15, "TOP ")]);
    let kept = sync(&run(&before, "ADDUSER SVC DFLTGRP(SUB)"), &night(&[]));
    assert_eq!(kept.drift(), [("SUB", Cause::StillInUse), ("TOP", Cause::StillInUse)]);
    let emptied = run(&kept.database, "DELUSER SVC");
    assert_eq!(sync(&emptied, &night(&[])).report.groups, counts(0, 0, 2));

    let (unload, mut draft) = (parse(night(&[group("SVC")])).unwrap(), Draft::new(&kept.database));
    let partial = unload.start_sync(&mut draft, PLAIN).unwrap();
    let error = unload.finish_sync(&mut draft, partial).unwrap_err();
    assert_eq!(error, ImportError::UserAndGroup(Id::literal("SVC")));
}

#[test]
fn a_revoke_that_is_made_during_a_sync_stays() {
    let before = first_night(&person("LEE"));
    let unload = parse(night(&[connect("LEE", "STAFF"), user("LEE").at(75, "LEE")])).unwrap();
    let mut draft = Draft::new(&before);
    let partial = unload.start_sync(&mut draft, PLAIN).unwrap();
    let revoked = user_of(&run(&before, "ALTUSER LEE REVOKE"), "LEE").clone();
    draft.apply([Change::Put(Stored::User(revoked.into()))]);
    unload.finish_sync(&mut draft, partial).unwrap();
    let lee = user_of(draft.snapshot(), "LEE");
    assert!(lee.revocation.revoked && lee.name == "LEE");
}

#[test]
fn options_follow_the_mainframe_and_those_of_this_side_stay() {
    let with = |options: &str| {
        parse(night(&[])).unwrap().with_site(site_of(Some(options.as_bytes()), None).unwrap())
    };
    let local = run(&first_night(&[]), "RDEFINE TSOAUTH OURS\nSETROPTS CLASSACT(TSOAUTH)");
    let first = sync_with(&local, &with(OPTIONS), PLAIN);
    assert!(first.drift().contains(&("CLASSACT(TSOAUTH)", Cause::ChangedHere)));
    assert!(ask(&first.database, "ANA TSOAUTH OURS READ").starts_with('8'));

    let changed = run(&imported(with(OPTIONS)), "SETROPTS INACTIVE(10) NOADDCREATOR");
    let text = OPTIONS.replace("120 DAYS", "90 DAYS").replace("12 GENERATIONS", "6 GENERATIONS");
    let synced = sync_with(&changed, &with(&text), PLAIN);
    let options = synced.database.options();
    assert_eq!(
        (options.inactive, options.password.history, options.add_creator),
        (Some(90), 6, false)
    );
    let drift = synced.drift();
    assert!(drift.starts_with(&[
        ("INACTIVE", Cause::ChangedOnBothSides),
        ("ADDCREATOR", Cause::ChangedHere)
    ]));
    assert_eq!(synced.report.options, 2);
}

#[test]
fn without_a_record_of_an_import_nothing_is_deleted_and_the_mainframe_wins() {
    let before = import(night(&[resource("APPL", "A", "READ"), resource("APPL", "B", "READ")])).0;
    let synced = sync(&before, &night(&[resource("APPL", "A", "NONE")]));
    assert_eq!((synced.report.profiles, synced.drift()), (counts(0, 1, 0), vec![]));
    assert!(synced.report.warnings[0].contains("no earlier import or sync"));
}

#[test]
fn a_quiet_night_counts_as_a_sync_only_with_a_new_file() {
    let (unload, tomorrow) = (parse(night(&[])).unwrap(), NOW + SignedDuration::from_hours(24));
    let first = sync_with(&first_night(&[]), &unload, SyncOptions { written: Some(NOW), ..PLAIN });
    for written in [NOW, tomorrow] {
        let options = SyncOptions { now: tomorrow, written: Some(written), ..PLAIN };
        assert_eq!(
            last_sync(&sync_with(&first.database, &unload, options).database),
            Some(written)
        );
    }
}

#[test]
fn a_permit_given_here_on_a_mainframe_profile_is_named_when_its_id_gets_another_holder() {
    let before = run(&first_night(&[]), "ADDUSER ZOE\nPERMIT F00 CLASS(FACILITY) ID(ZOE)");
    let synced = sync(&before, &night(&[connect("ZOE", "STAFF"), user("ZOE")]));
    let named = |text: &String| text.contains("F00 was changed here and still permits ZOE");
    assert!(synced.report.warnings.iter().any(named), "{:?}", synced.report.warnings);
}
