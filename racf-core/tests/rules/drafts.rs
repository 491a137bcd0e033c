//! What a draft does beside the change that it is given.

use racf_core::Access::Read;
use racf_core::*;

use crate::site::*;

#[test]
fn a_new_database_has_ibmuser_with_join_in_sys1() {
    let (snapshot, _) = Site::new().0.finish(7);
    assert_eq!(snapshot.revision(), 7);
    assert_eq!(snapshot.user(Id::IBMUSER).unwrap().connections[0].authority, GroupAuthority::Join);
}

#[test]
fn a_roll_back_undoes_the_changes_since_its_savepoint() {
    let mut site = Site::new();
    let (savepoint, changes) = (site.0.savepoint(), site.0.changes().len());
    assert_eq!(site.user("ANA").0.changes().len(), changes + 1);
    site.0.roll_back(savepoint);
    assert_eq!((site.snapshot().user(id("ANA")), site.0.changes().len()), (None, changes));
}

#[test]
fn a_draft_keeps_few_versions_of_a_record_however_often_it_changes() {
    let mut site = Site::new();
    site.raclist("FACILITY");
    let (changes, edits) = (site.0.changes().len(), site.0.edit_count());
    for number in 0..100 {
        site.permit("FACILITY PAY", &format!("U{number}"), Read).0.refresh(ClassName::FACILITY);
    }
    assert_eq!((site.0.changes().len(), site.0.edit_count()), (changes + 4, edits + 300));
}

#[test]
fn a_roll_back_brings_back_a_version_that_was_replaced() {
    let mut site = Site::new();
    site.user("ANA").user("RAJ").0.delete(Key::User(id("RAJ")));
    let (savepoint, changes) = (site.0.savepoint(), site.0.changes().to_vec());
    let edits = site.0.edit_count();
    site.user("RAJ").alter_user("ANA", |user| user.failures = 1);
    let changed: Vec<_> = site.0.changes_since(edits).map(Change::key).collect();
    assert_eq!(changed, [Key::User(id("ANA")), Key::User(id("RAJ"))]);
    site.0.roll_back(savepoint);
    assert_eq!((site.0.changes(), site.0.edit_count()), (&changes[..], edits));

    site.user("RAJ");
    assert_eq!(site.0.changes().get(..changes.len()), Some(&changes[..]), "a deletion stays");
}

#[test]
fn a_new_class_takes_the_options_of_its_posit() {
    let mut site = Site::new();
    let posit = site.snapshot().class(ClassName::FACILITY).unwrap().descriptor().unwrap().posit;
    let info = ClassDescriptor { posit, ..ClassDescriptor::default() };
    site.user("ANA").activate("FACILITY").raclist("CDT");
    site.profile("CDT $ORDERS", |p| p.details_mut().class_info = Some(info)).raclist("CDT");
    site.uacc("$ORDERS X", Read).expect(&[("ANA $ORDERS X READ", "0/0/0 uacc")]);
}

#[test]
fn noraclist_forgets_the_changes_that_waited_for_a_refresh() {
    let mut site = Site::new();
    site.raclist("FACILITY").uacc("FACILITY PAY", Read);
    assert_eq!(site.snapshot().awaiting_refresh(), [ClassName::FACILITY]);
    site.class("FACILITY", |o| o.raclist = false);
    assert_eq!(site.snapshot().class(ClassName::FACILITY).unwrap().unrefreshed_count(), 0);
}

#[test]
fn a_uid_names_the_users_that_have_it_now() {
    let mut site = Site::new();
    site.user("ANA").user("RAJ");
    for (user, uid, holders) in
        [("ANA", "7", &["ANA"][..]), ("RAJ", "7", &["ANA", "RAJ"]), ("ANA", "8", &["RAJ"])]
    {
        site.alter_user(user, |user| {
            let omvs = user.extras.segments.entry("OMVS".into()).or_default();
            omvs.insert("UID".into(), vec![uid.into()]);
        });
        let found: Vec<_> = site.snapshot().users_with_uid(7).iter().map(Id::as_str).collect();
        assert_eq!(found, holders);
    }
}

#[test]
fn a_sign_off_is_found_by_its_token() {
    let mut site = Site::new();
    let sign_off = SignOff { token_id: "t".into(), expires: 99 };
    site.0.apply([Change::Put(Record::SignOff(sign_off.clone()))]);
    assert_eq!(["t", "u"].map(|token| site.snapshot().signed_off_until(token)), [Some(99), None]);
    assert_eq!(site.snapshot().sign_offs().collect::<Vec<_>>(), [sign_off]);
}

#[test]
fn users_and_groups_share_one_space_of_ids() {
    let defined =
        ["IBMUSER", "SYS1", "ANA"].map(|name| Site::new().snapshot().is_defined(id(name)));
    assert_eq!(defined, [true, true, false]);
}
