//! Records that between them set every field and use every variant, and records that set none.

use std::array;
use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::civil::{Date, date, time};
use racf_core::*;

use crate::entry::Entry;

/// Every secret in the samples holds this text.
pub(super) const SECRET: &str = "SECRET";

const DAY: Date = date(2026, 1, 5);
const ANA: Id = Id::literal("ANA");

pub(super) fn changes() -> Vec<(&'static str, Change)> {
    let plain = Profile::new(ProfileKey::discrete(ClassName::FACILITY, "PLAIN"), ANA, DAY);
    let with_details = |set: &dyn Fn(&mut ProfileDetails)| {
        let mut profile = plain.clone();
        set(profile.details_mut());
        Record::Profile(profile.into())
    };
    let class = |at| with_details(&|details| details.class_info = Some(class_descriptor(at)));
    let unset_segments = |details: &mut ProfileDetails| {
        (details.started, details.session) = (Some(<_>::default()), Some(<_>::default()));
        details.members = vec![Member::default()];
    };
    let signing_key = |private| {
        let key = SigningKey { id: "kid".into(), generation: 300, public: vec![4, 200], private };
        Record::SigningKey(key.into())
    };
    let unrefreshed = |was| Record::Unrefreshed(Unrefreshed { key: key(), was });
    let records = [
        ("options", Record::Options(options().into())),
        ("default options", Record::Options(Arc::default())),
        ("user", Record::User(user().into())),
        ("plain user", Record::User(User::new(Id::literal("irrcerta"), ANA, DAY).into())),
        ("group", Record::Group(group().into())),
        ("plain group", Record::Group(Group::new(Id::SYS1, None, ANA, DAY).into())),
        ("profile", Record::Profile(profile().into())),
        ("plain profile", Record::Profile(plain.clone().into())),
        ("empty details", with_details(&|_| ())),
        ("empty segments", with_details(&unset_segments)),
        ("second class", class(1)),
        ("third class", class(2)),
        ("unrefreshed", unrefreshed(Some(profile().into()))),
        ("unrefreshed new profile", unrefreshed(None)),
        ("signing key", signing_key(Some(SECRET.into()))),
        ("public key", signing_key(None)),
        ("sign-off", Record::SignOff(SignOff { token_id: "jti".into(), expires: 1_800_000_000 })),
        ("foreign", Record::Foreign("0999 Zoë".into())),
    ];
    let keys = [
        ("delete options", Key::Options),
        ("delete user", Key::User(ANA)),
        ("delete group", Key::Group(Id::SYS1)),
        ("delete profile", Key::Profile(key())),
        ("delete unrefreshed", Key::Unrefreshed(plain.key.clone())),
        ("delete signing key", Key::SigningKey("kid".into())),
        ("delete sign-off", Key::SignOff("jti".into())),
        ("delete foreign", Key::Foreign("0999 Zoë".into())),
    ];
    let puts = records.into_iter().map(|(name, record)| (name, Change::Put(record)));
    puts.chain(keys.map(|(name, key)| (name, Change::Delete(key)))).collect()
}

/// Each delta is from a record with 40 more list entries to one whose lists differ a little.
pub(super) fn deltas() -> Vec<(&'static str, Entry)> {
    let many = || (0..40).map(|number| format!("G{number}").parse::<Id>().unwrap());
    let (mut old, mut new) = (user(), user());
    old.connections.truncate(3);
    for user in [&mut old, &mut new] {
        user.connections.extend(many().map(|group| Connection::new(group, ANA, DAY)));
    }
    old.connections.push(Connection::new(Id::SYS1, ANA, DAY));
    let of_user = Delta::between(&Record::User(old.into()), &Record::User(new.into())).unwrap();

    let (mut old, mut new) = (profile(), profile());
    old.access_list.set(Id::EVERYONE, Access::Alter);
    old.details_mut().conditional.pop();
    old.details_mut().members.clear();
    for profile in [&mut old, &mut new] {
        many().for_each(|id| profile.access_list.set(id, Access::Read));
    }
    let [old, new] = [old, new].map(|profile| Record::Profile(profile.into()));
    let of_profile = Delta::between(&old, &new).unwrap();
    vec![
        ("user delta", Entry::Patch(of_user.into())),
        ("profile delta", Entry::Patch(of_profile.clone().into())),
        ("unrefreshed delta", Entry::PatchUnrefreshed(of_profile.into())),
    ]
}

fn options() -> Options {
    let class = |(at, &log): (usize, _)| {
        let options = ClassOptions {
            active: true,
            generic: at == 0,
            generic_commands: at == 1,
            raclist: at == 2,
            listed_by_request: at == 3,
            global: at == 4,
            audit: at > 2,
            log,
        };
        (format!("C{at}").parse().unwrap(), options)
    };
    let rule = |first: usize| PasswordRule {
        min_length: 6,
        max_length: 8,
        positions: array::from_fn(|at| RuleContent::ALL.get(first + at).copied()),
    };
    Options {
        activated_earlier: Default::default(),
        egn: false,
        group_list: false,
        add_creator: true,
        generic_owner: true,
        protect_all: Some(Enforcement::Failures),
        terminal_uacc: Access::None,
        program_control: true,
        mls: Some(Enforcement::Warning),
        ml_active: Some(Enforcement::Failures),
        init_stats: false,
        inactive: Some(200),
        password: PasswordOptions {
            interval: 90,
            min_change: 1,
            history: 2,
            revoke: Some(3),
            warning: Some(4),
            mixed_case: true,
            special_characters: true,
            rules: [(1, rule(0)), (8, rule(8))].into(),
        },
        audit_special: false,
        audit_operations: true,
        audit_violations: false,
        classes: LogOptions::ALL.iter().enumerate().map(class).collect(),
        uninterpreted: segment(),
    }
}

fn user() -> User {
    let hash = |text| PasswordHash(format!("{SECRET} {text}"));
    let credential = |text| Credential {
        hash: Some(hash(text)),
        changed: Some(DAY),
        mixed_case: true,
        history: vec![hash("older"), hash("oldest")],
    };
    let (revoke_date, resume_date) = (Some(date(2027, 2, 3)), Some(date(2028, 4, 5)));
    let revocation = Revocation { revoked: true, revoke_date, resume_date };
    let connection = |&authority: &GroupAuthority| Connection {
        group: Id::literal(authority.keyword()),
        owner: Id::IBMUSER,
        created: DAY,
        authority,
        uacc: Access::Read,
        attributes: Attributes::SPECIAL | Attributes::GRPACC,
        revocation,
    };
    User {
        id: ANA,
        name: "Ana O'Neil".into(),
        owner: Id::SYS1,
        created: DAY,
        default_group: Some(Id::literal("USE")),
        attributes: Attributes::all(),
        revocation,
        connections: GroupAuthority::ALL.iter().map(connection).collect(),
        class_authority: [ClassName::USER, ClassName::APPL].into(),
        password: Some(credential("password")),
        phrase: Some(credential("phrase")),
        interval: Some(60),
        failures: 2,
        last_access: Some(DAY.at(9, 30, 15, 500)),
        window: window(),
        classification: classification(),
        data: "user data".into(),
        extras: extras(),
    }
}

fn group() -> Group {
    Group {
        id: Id::literal("PAY"),
        superior: Some(Id::SYS1),
        owner: ANA,
        created: DAY,
        no_terminal_uacc: true,
        universal: true,
        data: "group data".into(),
        extras: extras(),
    }
}

fn key() -> ProfileKey {
    let volume = Some(ShortName::literal("VOL001"));
    ProfileKey { class: ClassName::DATASET, name: "PAY.**".into(), generic: true, volume }
}

fn profile() -> Profile {
    let mut profile = Profile::new(key(), ANA, DAY);
    (profile.uacc, profile.warning) = (Access::Execute, true);
    profile.audit = Auditing { successes: Some(Access::Update), failures: Some(Access::Read) };
    profile.global_audit = Auditing { successes: Some(Access::Alter), failures: None };
    profile.access_list.set(Id::EVERYONE, Access::Read);
    for &access in Access::ALL {
        profile.access_list.set(Id::literal(access.keyword()), access);
    }
    let conditional = |&kind| {
        let when = Condition { kind, value: "V".into() };
        ConditionalEntry { id: ANA, when, access: Access::Control }
    };
    *profile.details_mut() = ProfileDetails {
        conditional: ConditionKind::ALL.iter().map(conditional).collect(),
        members: vec![Member {
            name: "LIB".into(),
            access: Some(Access::Read),
            number: Some(300),
            suffix: "VOL/NOPADCHK".into(),
        }],
        classification: classification(),
        more_volumes: vec![ShortName::literal("VOL002")],
        window: window(),
        zone_minutes: -330,
        level: 7,
        notify: Some(Id::IBMUSER),
        data: "profile data".into(),
        application_data: "application data".into(),
        started: Some(StartedData {
            user: Some(StartedId::Member),
            group: Some(StartedId::Named(Id::SYS1)),
            trusted: true,
            privileged: true,
            trace: true,
        }),
        class_info: Some(class_descriptor(0)),
        session: Some(SessionData {
            key: Some([SECRET.as_bytes(), &[200]].concat()),
            key_date: Some(DAY),
            interval: Some(400),
            locked: true,
        }),
        identities: vec![IdentityMap { user: ANA, label: "mail".into(), registry: "*".into() }],
        extras: extras(),
    };
    profile
}

/// Uses the variant at `at` of each of its enums.
fn class_descriptor(at: usize) -> ClassDescriptor {
    ClassDescriptor {
        posit: Some(500),
        max_length: 64,
        max_length_extended: Some(246),
        default_rc: DefaultRc::ALL[at],
        default_uacc: Some(Access::Read),
        operations: true,
        raclist: RaclistRule::ALL[at],
        case_asis: true,
        first: Characters::ALPHA,
        other: Characters::all(),
        grouping_class: Some(ClassName::literal("GAPI")),
        member_class: Some(ClassName::literal("API")),
        generic_allowed: false,
        profiles_allowed: false,
        label_required: true,
        label_test: LabelTest::ALL[at],
    }
}

fn window() -> Window {
    let hours = Some((time(8, 0, 0, 0), time(17, 30, 0, 0)));
    Window { days: [false, true, true, true, true, true, false], hours }
}

fn classification() -> Classification {
    let label = Some(ShortName::literal("INNER"));
    Classification { level: 30, categories: [1, 300].into(), label }
}

fn segment() -> Segment {
    [("UID".into(), vec!["417".into(), "418".into()])].into()
}

fn extras() -> Extras {
    Extras {
        segments: [("OMVS".into(), segment())].into(),
        columns: BTreeMap::from([("USBD_X".into(), "1".into())]),
        records: vec!["02Z0 ANA".into()],
    }
}
