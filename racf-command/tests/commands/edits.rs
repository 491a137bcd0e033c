//! Typed edits do what their commands do.

use proptest::prelude::*;
use racf_command::edit::{Edit, ProfileName};
use racf_command::{Issuer, Outcome, Run, Status};
use racf_core::{Access, ClassName};

use crate::site::{Site, id, said, seeded};

fn profile(class: ClassName, name: &str, volume: Option<&str>) -> ProfileName {
    ProfileName { class, name: name.into(), volume: volume.map(|volume| volume.parse().unwrap()) }
}

fn define(profile: ProfileName) -> Edit {
    Edit::Define { profile, uacc: None, owner: None }
}

fn map(name: &str) -> Edit {
    Edit::Map { user: id("ANA"), name: name.into(), registry: "x509".into(), label: "a1".into() }
}

fn apply(site: &mut Site, issuer: Issuer, edits: &[Edit]) -> Vec<Outcome> {
    site.slice(issuer, &mut Run::new(edits.iter().cloned().collect(), false), usize::MAX)
}

#[test]
fn an_edit_has_the_audit_text_and_the_effect_of_its_command() {
    let data_set = || profile(ClassName::DATASET, "ANA.PAY", Some("VOL1"));
    let facility = |volume| profile(ClassName::FACILITY, "PAY", volume);
    let raclist =
        |activate, refresh| Edit::Raclist { class: ClassName::IDIDMAP, activate, refresh };
    let (uacc, owner) = (Some(Access::Read), Some(id("SYS1")));
    let cases = [
        (
            Edit::Define { profile: data_set(), uacc, owner },
            "ADDSD 'ANA.PAY' VOLUME('VOL1') UACC(READ) OWNER(SYS1)",
            true,
        ),
        (Edit::Delete(data_set()), "DELDSD 'ANA.PAY' VOLUME('VOL1')", true),
        (define(facility(Some("VOL1"))), "RDEFINE FACILITY 'PAY' VOLUME('VOL1')", false),
        (define(facility(None)), "RDEFINE FACILITY 'PAY'", true),
        (define(facility(None)), "RDEFINE FACILITY 'PAY'", false),
        (Edit::Delete(facility(None)), "RDELETE FACILITY 'PAY'", true),
        (
            map("CN=O'Neil"),
            "RACMAP ID(ANA) MAP USERDIDFILTER(NAME('CN=O''Neil')) REGISTRY(NAME('x509')) \
             WITHLABEL('a1')",
            true,
        ),
        (raclist(true, false), "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)", true),
        (raclist(false, true), "SETROPTS RACLIST(IDIDMAP) REFRESH", true),
        (raclist(true, true), "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP) REFRESH", true),
    ];
    let mut typed = Site::new("ADDUSER ANA\nADDUSER RAJ");
    let (mut written, unauthorized) = (typed.clone(), typed.issuer("RAJ"));
    for (edit, command, is_done) in cases {
        for (issuer, is_done) in [(unauthorized, false), (Issuer::OPERATOR, is_done)] {
            let outcome = apply(&mut typed, issuer, std::slice::from_ref(&edit)).remove(0);
            let expected = written.job(issuer, command, false).0.remove(0);
            assert_eq!(outcome.command, command);
            assert_eq!(outcome.status != Status::Refused, is_done, "{command}: {}", said(&outcome));
            assert_eq!((said(&outcome), &outcome.audit), (said(&expected), &expected.audit));
        }
        let records = |site: &Site| site.snapshot.records().map(|it| (it.key(), it)).collect();
        let [left, right]: [std::collections::BTreeMap<_, _>; 2] = [&typed, &written].map(records);
        assert_eq!(left, right, "{command}");
    }
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_name_is_kept_whole_or_refused(name in r"(['()A;&<>{}+-]|/\*|\n|' UACC\(ALTER\) ){1,8}") {
        let mut site = Site::new("");
        let edits = [name.as_str(), "NEXT"].map(|it| define(profile(ClassName::FACILITY, it, None)));
        let outcomes = apply(&mut site, Issuer::OPERATOR, &edits);
        prop_assert_eq!(outcomes.iter().map(|it| it.line).collect::<Vec<_>>(), [1, 2]);
        prop_assert_eq!(outcomes[1].status, Status::Done);
        if outcomes[0].status != Status::Refused {
            prop_assert_eq!(site.profile("FACILITY", &name).uacc, Access::None);
        }
    }
}
