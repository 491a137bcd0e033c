//! Which accesses and commands are logged.

use racf_core::Access::{Read, Update};
use racf_core::logging::*;
use racf_core::*;

use crate::site::*;

const PAY: &str = "DATASET PAY.**";

fn site() -> Site {
    let mut site = Site::new();
    site.user("ANA").uacc(PAY, Update);
    site
}

fn due(site: &Site, session: &Session, request: AuthRequest<'_>, log: Log) -> Option<Due> {
    let decision = authorize_session(site.snapshot(), session, TODAY, &request, None).unwrap();
    for_access(&request, &decision, log)
}

fn logged(site: &Site, text: &str) -> Option<(u8, Reasons)> {
    due(site, &session("ANA"), request(text), Log::AsIs).map(|due| (due.qualifier, due.reasons))
}

#[test]
fn a_profile_logs_an_outcome_from_the_level_requested() {
    let mut site = site();
    assert_eq!(logged(&site, "DATASET PAY.X UPDATE"), None);
    assert_eq!(logged(&site, "DATASET PAY.X ALTER"), Some((1, Reasons::ACCESS)));
    site.profile(PAY, |p| {
        p.audit = Auditing { successes: Some(Update), failures: Some(Access::Alter) };
        p.global_audit.successes = Some(Read);
    });
    assert_eq!(logged(&site, "DATASET PAY.X READ"), Some((0, Reasons::GLOBALAUDIT)));
    assert_eq!(
        logged(&site, "DATASET PAY.X UPDATE"),
        Some((0, Reasons::ACCESS | Reasons::GLOBALAUDIT))
    );
    assert_eq!(logged(&site, "DATASET PAY.X CONTROL"), None);
}

#[test]
fn logoptions_add_to_profiles_or_silence_them_but_not_uaudit() {
    let (class, both) = (Some(Reasons::LOGOPTIONS), Some(Reasons::LOGOPTIONS | Reasons::ACCESS));
    for (options, expected) in [
        (LogOptions::Always, [class, both, class]),
        (LogOptions::Never, [None, None, None]),
        (LogOptions::Successes, [class, Some(Reasons::ACCESS), None]),
        (LogOptions::Failures, [None, both, None]),
    ] {
        let mut site = site();
        site.class("DATASET", |class| class.log = options);
        let requests = ["DATASET PAY.X READ", "DATASET PAY.X ALTER", "DATASET OTHER.X READ"];
        assert_eq!(
            requests.map(|text| logged(&site, text).map(|due| due.1)),
            expected,
            "{options}"
        );
        site.give("ANA", Attributes::UAUDIT);
        assert!(requests.iter().all(|text| logged(&site, text).unwrap().1.contains(Reasons::USER)));
    }
}

#[test]
fn each_way_to_end_has_its_qualifier() {
    let mut site = crate::labels::site();
    site.profile("DATASET WARN.**", |p| (p.warning, p.audit) = (true, Auditing::default()));
    site.options(|o| o.protect_all = Some(Enforcement::Failures));
    let qualifier = |site: &Site, text| logged(site, text).map(|due| due.0);
    for (text, expected) in [
        ("SAFD X READ", 12),
        ("DATASET WARN.X READ", 3),
        ("DATASET NEW.X READ", 4),
        ("DATASET OTHER.X READ", 7),
    ] {
        assert_eq!(qualifier(&site, text), Some(expected), "{text}");
    }
    site.options(|o| {
        (o.protect_all, o.mls) = (Some(Enforcement::Warning), Some(Enforcement::Warning))
    });
    assert_eq!(qualifier(&site, "DATASET NEW.X READ"), Some(5));
    assert_eq!(qualifier(&site, "DATASET PUBLIC.X UPDATE"), Some(8));
    let unknown = due(&site, &session("NOBODY"), request("DATASET PAY.X READ"), Log::AsIs).unwrap();
    assert_eq!((unknown.event, unknown.qualifier), (SIGN_ON, 9));
}

#[test]
fn operaudit_logs_only_what_operations_granted() {
    let mut site = site();
    site.give("ANA", Attributes::OPERATIONS);
    assert_eq!(logged(&site, "DATASET PAY.X ALTER"), None);
    site.options(|o| o.audit_operations = true);
    assert_eq!(logged(&site, "DATASET PAY.X READ"), None);
    let due = due(&site, &session("ANA"), request("DATASET PAY.X ALTER"), Log::AsIs).unwrap();
    assert_eq!((due.reasons, due.authority), (Reasons::SPECIAL, Authority::OPERATIONS));
}

#[test]
fn some_requests_are_not_logged_whatever_the_policy() {
    let mut site = site();
    site.give("ANA", Attributes::UAUDIT).members("GLOBAL DATASET", "SYS1.**/READ");
    site.class("DATASET", |o| (o.log, o.global) = (LogOptions::Always, true));
    let (granted, denied) = (request("DATASET PAY.X READ"), request("DATASET PAY.X ALTER"));
    for (request, log, expected) in [
        (request("DATASET SYS1.X READ"), Log::AsIs, false),
        (request("APPL INACTIVE READ"), Log::AsIs, false),
        (AuthRequest { mode: Mode::StatusAccess, ..granted }, Log::AsIs, false),
        (granted, Log::None, false),
        (denied, Log::NoFail, false),
        (granted, Log::NoFail, true),
    ] {
        assert_eq!(
            due(&site, &session("ANA"), request, log).is_some(),
            expected,
            "{request:?} {log}"
        );
    }
    let task = Session {
        started_task: Some(StartedTask { member: short("ANA"), job: short("J") }),
        ..session("ANA")
    };
    for (privileged, authority) in [(false, Some(Authority::TRUSTED)), (true, None)] {
        let data = StartedData {
            user: Some(StartedId::Member),
            trusted: true,
            privileged,
            ..StartedData::default()
        };
        site.profile("STARTED **", |p| p.details_mut().started = Some(data)).raclist("STARTED");
        assert_eq!(due(&site, &task, denied, Log::AsIs).map(|due| due.authority), authority);
    }
}

#[test]
fn commands_are_logged_by_option_and_setropts_always() {
    let mut site = site();
    site.user("RAJ").give("RAJ", Attributes::UAUDIT).class("USER", |options| options.audit = true);
    let permit = CommandKind::Changes(ClassName::FACILITY);
    for (issuer, kind, authority, violation, expected) in [
        ("ANA", permit, Authority::NORMAL, false, None),
        ("ANA", permit, Authority::SPECIAL, false, Some(Reasons::SPECIAL)),
        ("ANA", permit, Authority::NORMAL, true, Some(Reasons::CMDVIOL)),
        ("RAJ", permit, Authority::NORMAL, false, Some(Reasons::USER)),
        (
            "ANA",
            CommandKind::Changes(ClassName::USER),
            Authority::NORMAL,
            false,
            Some(Reasons::CLASS),
        ),
        ("ANA", CommandKind::Setropts, Authority::AUDITOR, false, Some(Reasons::ALWAYS)),
        ("RAJ", CommandKind::Lists, Authority::SPECIAL, true, None),
    ] {
        assert_eq!(
            for_command(site.snapshot(), id(issuer), kind, authority, violation),
            expected,
            "{kind:?}"
        );
    }
    site.options(|o| (o.audit_special, o.audit_violations) = (false, false));
    assert_eq!(for_command(site.snapshot(), id("ANA"), permit, Authority::SPECIAL, true), None);
}

#[test]
fn a_sign_off_is_logged_only_on_request() {
    assert_eq!(for_sign_off(Log::All).map(|due| (due.event, due.qualifier)), Some((1, 13)));
    assert!(for_sign_off(Log::AsIs).is_none());
}
