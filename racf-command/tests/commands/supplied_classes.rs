//! The supplied classes, and what a database of the first release goes on granting.

use std::sync::Arc;

use racf_command::Status;
use racf_core::{Access, Change, ClassName, Loader, Options, Record, Session, StartedTask};

use crate::site::{Site, said};

fn class(name: &str) -> ClassName {
    name.parse().unwrap()
}

fn is_active(site: &Site, name: &str) -> bool {
    site.snapshot.is_active(class(name))
}

/// The options as the first release reads and writes them.
fn stored_options(site: &Site) -> Options {
    let record = Record::Options(Arc::new(site.snapshot.options().clone()));
    serde_json::from_value(serde_json::to_value(record).unwrap()["Options"].clone()).unwrap()
}

/// The site after a restart that finds these options.
fn load(site: &Site, stored: &Options) -> Site {
    let mut loader = Loader::from_nothing();
    site.snapshot.records().for_each(|record| loader.apply(Change::Put(record)));
    let record = serde_json::from_value(serde_json::json!({ "Options": stored })).unwrap();
    loader.apply(Change::Put(record));
    Site { snapshot: loader.finish(1), ..site.clone() }
}

/// A site whose options the first release wrote.
fn from_first_release(setup: &str) -> Site {
    let site = Site::new(setup);
    load(&site, site.snapshot.options())
}

fn restart(site: &Site) -> Site {
    let again = load(site, &stored_options(site));
    assert_eq!(again.snapshot.options(), site.snapshot.options());
    again
}

const OPTAUDIT: &str = "ADDUSER ANA\nRDEFINE OPTAUDIT A UACC(READ)\nSETROPTS CLASSACT(OPTAUDIT)";
const FILE: &str = "ADDUSER ANA\nRDEFINE FILE A UACC(READ)\nSETROPTS CLASSACT(FILE)";

fn reads(site: &Site, class: &str) -> bool {
    site.allows("ANA", class, "A", Access::Read)
}

#[test]
fn optaudit_needs_raclist_here_and_on_a_follower_of_the_first_release() {
    let mut site = restart(&Site::new(OPTAUDIT));
    assert!(is_active(&site, "OPTAUDIT") && !reads(&site, "OPTAUDIT"));
    assert!(!stored_options(&site).class(class("OPTAUDIT")).active);
    site.must("SETROPTS RACLIST(OPTAUDIT)");
    assert!(reads(&restart(&site), "OPTAUDIT"));
    assert_eq!(stored_options(&site), *site.snapshot.options());
}

#[test]
fn optaudit_as_the_first_release_activated_it_goes_on_deciding() {
    let mut site = from_first_release(OPTAUDIT);
    assert_eq!(site.run("SETROPTS CLASSACT(OPTAUDIT APPL)").status, Status::Done);
    assert!(reads(&restart(&site), "OPTAUDIT"));
    site.must("SETROPTS NOCLASSACT(OPTAUDIT)\nSETROPTS CLASSACT(OPTAUDIT)");
    assert!(!reads(&restart(&site), "OPTAUDIT"));
}

#[test]
fn what_a_deleted_dynamic_class_left_does_not_come_into_force() {
    let mut site = from_first_release(FILE);
    assert!(!reads(&restart(site.must("SETROPTS CLASSACT(APPL)")), "FILE"));
    assert!(reads(&restart(site.must("SETROPTS CLASSACT(FILE)")), "FILE"));
}

#[test]
fn a_dynamic_class_keeps_a_name_that_is_now_supplied() {
    for name in ["FILE", "RVARSMBR", "OPTAUDIT"] {
        let mut site = from_first_release(&format!(
            "ADDUSER ANA
             RDEFINE CDT {name} CDTINFO(POSIT(200))
             SETROPTS CLASSACT(CDT) RACLIST(CDT)
             RDEFINE {name} A UACC(READ)
             SETROPTS CLASSACT({name})"
        ));
        assert!(reads(&restart(&site), name) && !is_active(&site, "RACFVARS"), "{name}");
        assert!(!reads(site.must(&format!("SETROPTS NOCLASSACT({name})")), name), "{name}");
    }
}

#[test]
fn the_zvm_classes_give_operations_nothing() {
    let site = Site::new(
        "ADDUSER OPER OPERATIONS
         RDEFINE FILE A
         RDEFINE DIRECTRY A
         SETROPTS CLASSACT(FILE DIRECTRY SFSCMD VMMAC) AUDIT(FILE)",
    );
    for name in ["FILE", "DIRECTRY"] {
        assert!(is_active(&site, name) && !site.allows("OPER", name, "A", Access::Read));
    }
}

#[test]
fn racfs_own_member_classes_follow_their_partners() {
    let mut site = Site::new("SETROPTS CLASSACT(*) WHEN(PROGRAM)\nSETROPTS NOCLASSACT(NODES)");
    let states = ["RVARSMBR", "PMBR", "NODMBR", "SECLMBR"].map(|name| is_active(&site, name));
    assert_eq!(states, [true, true, false, false]);
    assert!(said(&site.run("SETROPTS CLASSACT(SECLMBR)")).contains("name SECLABEL"));
    assert!(!is_active(&site, "SECLABEL"));
    site.expect(Status::Done, &[("SETROPTS CLASSACT(SECDATA SCDMBR)", "")]);
    site.expect(Status::Refused, &[("RDEFINE RVARSMBR X", "takes no profiles")]);
}

#[test]
fn classact_of_program_is_taken_and_when_stays_the_switch() {
    let mut site = Site::new("");
    assert!(said(&site.run("SETROPTS CLASSACT(PROGRAM APPL)")).contains("WHEN(PROGRAM)"));
    assert!(is_active(&site, "APPL") && !is_active(&site, "PROGRAM"));
    assert_eq!(site.run("SETROPTS CLASSACT(PROGRAM) WHEN(PROGRAM)").status, Status::Done);
    assert_eq!(site.run("SETROPTS NOCLASSACT(PROGRAM)").status, Status::Warned);
    assert!(is_active(&site, "PROGRAM"));
}

#[test]
fn one_command_cannot_deactivate_and_raclist_a_class() {
    Site::new("SETROPTS CLASSACT(FACILITY)").expect(
        Status::Refused,
        &[
            ("SETROPTS NOCLASSACT(FACILITY) RACLIST(FACILITY)", "ICH14042I"),
            ("SETROPTS RACLIST(XFACILIT) NOCLASSACT(FACILITY)", "ICH14042I"),
            ("SETROPTS RACLIST(APPL) NOCLASSACT(*)", "ICH14042I"),
        ],
    );
}

#[test]
fn a_jesjobs_name_may_be_long() {
    let name = "ENCRYPT.NODE0001.USER0001.JOB00001.SYSOUT01";
    let setup = format!("ADDUSER ANA\nRDEF JESJOBS {name} UACC(READ)\nSETR CLASSACT(JESJOBS)");
    assert!(Site::new(&setup).allows("ANA", "JESJOBS", name, Access::Read));
}

#[test]
fn stdata_changes_at_once_and_the_choice_of_profile_at_refresh() {
    let mut site = Site::new(
        "ADDUSER (ONE TWO THREE)
         RDEFINE STARTED PAY*.* STDATA(USER(ONE))
         SETROPTS CLASSACT(STARTED) RACLIST(STARTED)",
    );
    let task = StartedTask { member: "PAY".parse().unwrap(), job: "PAY".parse().unwrap() };
    for (command, user) in [
        ("RALTER STARTED PAY*.* STDATA(USER(TWO))", Some("TWO")),
        ("RDEFINE STARTED PAY.* STDATA(USER(THREE))", Some("TWO")),
        ("SETROPTS RACLIST(STARTED) REFRESH", Some("THREE")),
        ("RALTER STARTED PAY.* NOSTDATA", None),
        ("RDELETE STARTED PAY.*", Some("THREE")),
        ("SETROPTS RACLIST(STARTED) REFRESH", Some("TWO")),
    ] {
        let session = Session::of_started_task(&site.must(command).snapshot, task);
        assert_eq!(session.map(|it| it.user.to_string()).as_deref(), user, "{command}");
    }
}
