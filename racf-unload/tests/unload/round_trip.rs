//! Generated databases lose nothing in an unload, and damaged unloads never panic.

use std::collections::BTreeMap;

use jiff::civil::{Date, date, time};
use proptest::collection::{btree_map, btree_set, vec};
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use racf_core::*;
use racf_unload::Mode as ImportMode;

use crate::support::{TODAY, new_database, parse, unloaded};

const USERS: &[&str] = &["ANA", "RAJ", "LEE"];
const GROUPS: &[&str] = &["PAY", "OPS", "SYS1"];
const IDS: &[&str] = &["ANA", "RAJ", "LEE", "PAY", "OPS", "*", "GONE"];
const CLASSES: &[&str] = &["DATASET", "FACILITY", "TCICSTRN", "GCICSTRN"];
const NAMES: &[&str] = &["PAY.A", "PAY.B", "PAY.*", "PAY.**", "PAY.%", "OPS.A"];
const VOLUMES: &[&str] = &["VOL1", "VOL2"];
const LABELS: &[&str] = &["LOW", "HIGH"];

fn id(names: &'static [&str]) -> impl Strategy<Value = Id> {
    select(names).prop_map(Id::literal)
}

fn short(names: &'static [&str]) -> impl Strategy<Value = ShortName> {
    select(names).prop_map(ShortName::literal)
}

fn access() -> impl Strategy<Value = Access> {
    select(Access::ALL)
}

fn rarely<T: Strategy>(value: T) -> impl Strategy<Value = Option<T::Value>> {
    option::weighted(0.15, value)
}

fn day() -> impl Strategy<Value = Date> {
    (2024..2029_i16).prop_map(|year| date(year, 3, 4))
}

fn text() -> impl Strategy<Value = String> {
    select(&["", "Pay roll", " é½ 'x'"][..]).prop_map(String::from)
}

fn attributes(allowed: Attributes) -> impl Strategy<Value = Attributes> {
    any::<(u16, u16)>().prop_map(move |(a, b)| Attributes::from_bits_truncate(a & b) & allowed)
}

prop_compose! {
    fn revocation()(
        revoked in rarely(Just(())),
        [revoke_date, resume_date] in [rarely(day()), rarely(day())],
    ) -> Revocation {
        Revocation { revoked: revoked.is_some(), revoke_date, resume_date }
    }
}

prop_compose! {
    fn window()(days in any::<[bool; 7]>(), hours in option::of((0..24_i8, 0..24_i8))) -> Window {
        let hours = hours.map(|(start, end)| (time(start, 0, 0, 0), time(end, 30, 0, 0)));
        Window { days, hours }
    }
}

prop_compose! {
    fn classification()(
        level in rarely(1..255_u8),
        categories in rarely(btree_set(1..4_u16, 1..3)),
        label in rarely(short(LABELS)),
    ) -> Classification {
        let categories = categories.unwrap_or_default();
        Classification { level: level.unwrap_or(0), categories, label }
    }
}

prop_compose! {
    fn connection()(
        authority in select(GroupAuthority::ALL),
        uacc in access(),
        attributes in attributes(Attributes::SPECIAL | Attributes::OPERATIONS),
        revocation in revocation(),
    ) -> Connection {
        let plain = Connection::new(Id::SYS1, Id::SYS1, TODAY);
        Connection { authority, uacc, attributes, revocation, ..plain }
    }
}

prop_compose! {
    fn user()(
        (id, name, data) in (id(USERS), text(), text()),
        connections in btree_map(id(GROUPS), connection(), 1..3),
        (attributes, revocation) in (attributes(Attributes::all()), revocation()),
        (window, classification) in (window(), classification()),
        [password, phrase] in [option::of(option::of(day())), option::of(option::of(day()))],
        (interval, failures) in (option::of(1..255_u8), any::<u8>()),
        last in option::of(day()),
    ) -> User {
        let credential = |changed| Credential { changed, ..Credential::default() };
        let to_group = |(group, connection)| Connection { group, ..connection };
        User {
            default_group: connections.keys().next().copied(),
            connections: connections.into_iter().map(to_group).collect(),
            password: password.map(credential),
            phrase: phrase.map(credential),
            last_access: last.map(|day| day.at(9, 8, 7, 0)),
            class_authority: [ClassName::USER].into(),
            name, data, attributes, revocation, window, classification, interval, failures,
            ..User::new(id, Id::SYS1, TODAY)
        }
    }
}

prop_compose! {
    fn condition()(kind in select(ConditionKind::ALL), long in any::<bool>()) -> Condition {
        let value = match kind {
            ConditionKind::Criteria => "SQLROLE=Teller",
            ConditionKind::AppcPort | ConditionKind::ServAuth if long => "NETWORK1.LU000001",
            _ => "T1",
        };
        Condition { kind, value: value.into() }
    }
}

prop_compose! {
    fn auditing()(successes in option::of(access()), failures in option::of(access())) -> Auditing {
        Auditing { successes, failures }
    }
}

prop_compose! {
    fn key()(
        (class, name) in (select(CLASSES), select(NAMES)),
        twin in rarely(Just(())),
        volume in option::of(short(VOLUMES)),
    ) -> ProfileKey {
        let class = ClassName::literal(class);
        let generic = class.as_str() != "GCICSTRN" && looks_generic(class, name) != twin.is_some();
        let volume = volume.filter(|_| class == ClassName::DATASET && !generic);
        ProfileKey { class, name: name.into(), generic, volume }
    }
}

prop_compose! {
    fn profile()(
        (key, owner, uacc, warning) in (key(), id(GROUPS), access(), rarely(Just(()))),
        permits in vec((id(IDS), access()), 0..4),
        conditional in btree_map((id(IDS), condition()), access(), 0..3),
        members in btree_set(select(NAMES), 0..3),
        [audit, global_audit] in [auditing(), auditing()],
        (classification, window, zone) in (classification(), window(), -720..720_i16),
        (data, level, notify) in (text(), 0..100_u8, rarely(id(USERS))),
    ) -> Profile {
        let mut profile = Profile::new(key.clone(), owner, TODAY);
        (profile.uacc, profile.warning) = (uacc, warning.is_some());
        profile.access_list = permits.into();
        (profile.audit, profile.global_audit) = (audit, global_audit);
        let details = profile.details_mut();
        details.classification = classification;
        (details.data, details.level, details.notify) = (data, level, notify);
        let entry = |((id, when), access)| ConditionalEntry { id, when, access };
        details.conditional = conditional.into_iter().map(entry).collect();
        if key.class != ClassName::DATASET {
            (details.window, details.zone_minutes) = (window, zone);
            let member = |name: &str| Member { name: name.into(), ..Member::default() };
            details.members = members.into_iter().rev().map(member).collect();
        } else if key.volume.is_some() {
            details.more_volumes = vec![ShortName::literal("VOL3")];
        }
        profile
    }
}

/// The profiles whose segments and members have columns of their own.
fn special_profiles() -> Vec<Profile> {
    let profile = |class, name: &str, change: &dyn Fn(&mut ProfileDetails)| {
        let mut profile = Profile::new(ProfileKey::discrete(class, name), Id::SYS1, TODAY);
        profile.uacc = Access::Read;
        change(profile.details_mut());
        profile
    };
    let member = |name: &str| Member { name: name.into(), ..Member::default() };
    let ana = Id::literal("ANA");
    let started = StartedData {
        user: Some(StartedId::Named(ana)),
        group: Some(StartedId::Member),
        privileged: true,
        ..StartedData::default()
    };
    let class = ClassDescriptor {
        posit: Some(200),
        max_length_extended: Some(100),
        default_rc: DefaultRc::Deny,
        default_uacc: None,
        case_asis: true,
        other: Characters::all(),
        label_test: LabelTest::Reverse,
        ..ClassDescriptor::default()
    };
    let session = SessionData { key: None, key_date: Some(TODAY), interval: Some(9), locked: true };
    let map = IdentityMap { user: ana, label: "Ana".into(), registry: "ldap://x".into() };
    vec![
        profile(ClassName::SECLABEL, "LOW", &|it| it.classification.level = 10),
        profile(ClassName::SECLABEL, "HIGH", &|it| it.classification.level = 20),
        profile(ClassName::SECDATA, "SECLEVEL", &|it| {
            it.members = vec![Member { number: Some(10), ..member("A") }]
        }),
        profile(ClassName::SECDATA, "CATEGORY", &|it| {
            it.members = vec![Member { number: Some(2), ..member("B") }]
        }),
        profile(ClassName::GLOBAL, "DATASET", &|it| {
            it.members = vec![Member { access: Some(Access::Read), ..member("OPS.*") }]
        }),
        profile(ClassName::PROGRAM, "PAY*", &|it| {
            it.members = vec![Member { suffix: "******/NOPADCHK".into(), ..member("A.LIB") }]
        }),
        profile(ClassName::STARTED, "A.A", &|it| it.started = Some(started)),
        profile(ClassName::CDT, "$ORDERS", &|it| it.class_info = Some(class.clone())),
        profile(ClassName::APPCLU, "N.A.B", &|it| it.session = Some(session.clone())),
        profile(ClassName::IDIDMAP, "CN=Ana Lee", &|it| it.identities = vec![map.clone()]),
    ]
}

prop_compose! {
    fn database()(
        users in vec(user(), 1..6),
        profiles in vec(profile(), 0..16),
        labels in any::<bool>(),
    ) -> Generated {
        let mut draft = new_database();
        for name in ["PAY", "OPS"] {
            let group = Group::new(Id::literal(name), Some(Id::SYS1), Id::SYS1, TODAY);
            draft.put_group(Group { no_terminal_uacc: labels, universal: !labels, ..group });
        }
        users.into_iter().for_each(|user| draft.put_user(user));
        profiles.into_iter().chain(special_profiles()).for_each(|it| draft.put_profile(it));
        let mandatory = if labels { "SECLABEL" } else { "SECDATA" };
        for class in ["FACILITY", "TCICSTRN", "TERMINAL", mandatory].map(ClassName::literal) {
            draft.change_class_options(class, |it| (it.active, it.raclist) = (true, true));
        }
        draft.change_class_options(ClassName::DATASET, |it| it.global = true);
        Generated(draft.finish(2).0)
    }
}

/// A failing case prints as its unload, without the class table.
struct Generated(Snapshot);

impl std::fmt::Debug for Generated {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&unloaded(&self.0))
    }
}

/// Unloads `database`, and imports that under the same SETROPTS options.
pub(crate) fn copied(database: &Snapshot) -> Snapshot {
    let mut draft = new_database();
    draft.set_options(database.options().clone());
    parse(unloaded(database)).unwrap().apply(&mut draft, ImportMode::New, false).unwrap();
    draft.finish(2).0
}

pub(crate) fn records(database: &Snapshot) -> BTreeMap<Key, Record> {
    database.records().map(|record| (record.key(), record)).collect()
}

fn decisions(database: &Snapshot) -> Vec<(Codes, Step, Option<Access>, Option<ProfileKey>)> {
    let mut all = Vec::new();
    for (user, port) in USERS.iter().flat_map(|user| [(user, None), (user, Some("T1"))]) {
        let port = port.map(|name| Port::new(PortKind::Terminal, name).unwrap());
        let session = Session { port, ..Session::new(Id::literal(user)) };
        let places = [("DATASET", Some("VOL1")), ("DATASET", Some("VOL3")), ("DATASET", None)];
        for (class, volume) in places.into_iter().chain([("FACILITY", None), ("TCICSTRN", None)]) {
            for name in ["PAY.A", "PAY.B", "PAY.CC", "PAY.A.B", "OPS.A"] {
                for access in [Access::Read, Access::Alter] {
                    let request = AuthRequest::new(ClassName::literal(class), name, access);
                    let request = AuthRequest { volume: volume.map(ShortName::literal), ..request };
                    let it = authorize_session(database, &session, TODAY, &request, None).unwrap();
                    all.push((it.codes, it.step, it.held, it.profile.map(|p| p.key.clone())));
                }
            }
        }
    }
    all
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(4),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn import_then_unload_then_import_keeps_every_decision(Generated(original) in database()) {
        let first = copied(&original);
        let second = copied(&first);
        prop_assert_eq!(decisions(&first), decisions(&original));
        prop_assert_eq!(decisions(&second), decisions(&original));
        prop_assert_eq!(records(&second), records(&original));
        prop_assert_eq!(unloaded(&second), unloaded(&original));
    }

    #[test]
    fn a_damaged_file_is_refused_or_can_be_unloaded_again(
        Generated(original) in database(),
        damage in vec(any::<(Index, Index, u8)>(), 1..4),
    ) {
        let mut lines: Vec<Vec<u8>> = unloaded(&original).lines().map(Vec::from).collect();
        for (line, place, byte) in damage {
            *place.get_mut(line.get_mut(&mut lines).as_mut_slice()) = byte;
        }
        let mut draft = new_database();
        let parsed = parse(lines.join(&b'\n'));
        match parsed.and_then(|it| it.apply(&mut draft, ImportMode::New, true)) {
            Ok(_) => {
                let loaded = draft.snapshot();
                prop_assert_eq!(decisions(&copied(loaded)), decisions(loaded));
            }
            Err(_) => prop_assert_eq!(draft.changes(), []),
        }
    }
}
