//! RACFIND, and the creator of a spool file.

use racf_core::logging::{Log, for_access};
use racf_core::review::Case;
use racf_core::*;

use crate::site::{Site, TODAY, id, request, session};

fn site() -> Site {
    let mut site = Site::new();
    site.user("ANA").user("RAJ").activate("JESSPOOL");
    site.uacc("DATASET PAY.**", Access::Read).uacc("DATASET PAY.SHUT", Access::None);
    site.uacc("DATASET HR.OPEN", Access::Read).uacc("JESSPOOL N.*.SHUT", Access::None);
    site
}

fn with_racfind(text: &str, racfind: bool) -> AuthRequest<'_> {
    AuthRequest { racfind: Some(racfind), ..request(text) }
}

fn created_by<'r>(text: &'r str, user: &str) -> AuthRequest<'r> {
    AuthRequest { creator: Some(id(user)), ..request(text) }
}

#[test]
fn racfind_no_skips_discrete_profiles_and_yes_needs_a_profile() {
    let site = site();
    for (text, racfind, answer) in [
        ("DATASET PAY.SHUT READ", false, "0/0/0 uacc"),
        ("DATASET HR.OPEN READ", false, "4/4/0 class_default no_profile"),
        ("DATASET PAY.SHUT READ", true, "8/8/0 uacc"),
        ("DATASET PAY.OTHER READ", true, "0/0/0 uacc"),
        ("DATASET HR.OTHER READ", true, "8/8/0 profile no_profile"),
    ] {
        assert_eq!(site.answer(&session("ANA"), with_racfind(text, racfind)), answer, "{text}");
    }
}

#[test]
fn the_creator_of_a_spool_file_needs_no_profile() {
    let mut site = site();
    for (text, creator, answer) in [
        ("JESSPOOL N.ANA.JOB ALTER", "ANA", "0/0/0 own_resource"),
        ("JESSPOOL N.ANA.SHUT ALTER", "ANA", "0/0/0 own_resource"),
        ("JESSPOOL N.ANA.SHUT READ", "RAJ", "8/8/0 uacc"),
        ("JESSPOOL N.ANA.JOB READ", "RAJ", "8/8/200 class_default no_profile"),
    ] {
        assert_eq!(site.answer(&session("ANA"), created_by(text, creator)), answer, "{text}");
    }
    site.expect(&[("ANA JESSPOOL N.ANA.JOB READ", "8/8/200 class_default no_profile")]);
    site.activate("SECDATA");
    site.profile("JESSPOOL N.*.SHUT", |profile| profile.details_mut().classification.level = 9);
    let own = created_by("JESSPOOL N.ANA.SHUT READ", "ANA");
    assert_eq!(site.answer(&session("ANA"), own), "8/8/0 security_level");
}

#[test]
fn each_is_an_error_outside_its_class_and_in_fastauth() {
    let fast = |request| AuthRequest { mode: Mode::FastAuth, ..request };
    for (request, error) in [
        (with_racfind("FACILITY X READ", true), RequestError::RacfindOutsideDataSet),
        (fast(with_racfind("DATASET A.B READ", false)), RequestError::RacfindOutsideDataSet),
        (created_by("DATASET A.B READ", "ANA"), RequestError::CreatorOutsideSpool),
        (fast(created_by("JESSPOOL X READ", "ANA")), RequestError::CreatorOutsideSpool),
    ] {
        assert_eq!(request.resource_name(site().snapshot()), Err(error));
    }
}

#[test]
fn a_missing_profile_is_logged_by_what_required_it() {
    let (mut site, ana) = (site(), session("ANA"));
    site.raclist("NODES").uacc("NODES X", Access::None).raclist("NODES");
    for (request, qualifier) in [
        (with_racfind("DATASET HR.OTHER READ", true), Some(2)),
        (request("JESSPOOL X READ"), Some(12)),
        (request("NODES X READ"), None),
    ] {
        let decision = authorize_session(site.snapshot(), &ana, TODAY, &request, None).unwrap();
        assert_eq!(for_access(&request, &decision, Log::AsIs).map(|due| due.qualifier), qualifier);
    }
}

#[test]
fn a_recorded_check_is_decided_again_as_it_was() {
    for (request, outcome) in [
        (with_racfind("DATASET PAY.SHUT READ", false), Outcome::Allowed),
        (with_racfind("DATASET HR.OTHER READ", true), Outcome::Denied),
        (created_by("JESSPOOL N.ANA.JOB READ", "ANA"), Outcome::Allowed),
    ] {
        let value = request.recorded_criterion().unwrap().into_owned();
        let mut case = Case::new(id("ANA"), request.class, request.resource, request.access);
        case.conditions.push(Condition { kind: ConditionKind::Criteria, value });
        assert_eq!(case.decide(site().snapshot(), TODAY, None).unwrap().outcome, outcome);
    }
}
