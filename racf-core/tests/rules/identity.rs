//! RACMAP's filters.

use racf_core::*;

use crate::site::*;

#[test]
fn an_x500_name_has_one_spelling_and_any_other_is_kept() {
    for (filter, name) in [
        ("cn = Ana Li , o=Bank", "CN=Ana Li,O=Bank"),
        (r"cn=Li\, Ana, o=Bank", r"CN=Li\, Ana,O=Bank"),
        (r"cn=Li\\, o=Bank", r"CN=Li\\,O=Bank"),
        (r#"cn="Li, o=A", o=Bank"#, r#"CN="Li, o=A",O=Bank"#),
        (r#"cn=Li\", o=Bank"#, r#"CN=Li\",O=Bank"#),
        (r"cn=Li\ , o=Bank", r"CN=Li\ ,O=Bank"),
        (r"cn=Li\\\ , o=Bank", r"CN=Li\\\ ,O=Bank"),
        (r"cn=Li\\ , o=Bank", r"CN=Li\\,O=Bank"),
        (r"cn=Li\", r"CN=Li\"),
        ("=Li, o=Bank", "=Li, o=Bank"),
        ("ana@bank.example", "ana@bank.example"),
        ("spiffe://bank/a?x=1, y=2", "spiffe://bank/a?x=1, y=2"),
    ] {
        assert_eq!(identity_filter(filter), name);
    }
}

#[test]
fn the_longest_filter_wins_and_then_the_exact_registry() {
    let mut site = Site::new();
    for (filter, registry, user) in [
        ("CN=Ana,O=Bank", "*", "ANYANA"),
        ("CN=Ana,O=Bank", "ldap", "ANA"),
        ("O=Bank", "ldap", "STAFF"),
        ("raj@bank.example", "oidc", "RAJ"),
        ("*", "oidc", "GUEST"),
    ] {
        let map = IdentityMap { user: id(user), label: user.into(), registry: registry.into() };
        site.profile(&format!("IDIDMAP {filter}"), |p| p.details_mut().identities.push(map));
    }
    assert_eq!(
        map_identity(site.activate("IDIDMAP").snapshot(), "O=Bank", "ldap"),
        None,
        "not RACLISTed"
    );
    site.raclist("IDIDMAP");
    for (name, registry, user) in [
        ("cn=Ana, o=Bank", "ldap", Some("ANA")),
        ("CN=Ana,O=Bank", "oidc", Some("ANYANA")),
        ("CN=Lee,OU=Pay,O=Bank", "ldap", Some("STAFF")),
        (r"CN=Lee\,O=Bank", "ldap", None),
        (r#"CN="Lee,O=Bank"#, "ldap", None),
        ("O=Bank,C=Elsewhere", "ldap", None),
        ("raj@bank.example", "oidc", Some("RAJ")),
        ("raj@bank.example", "ldap", None),
        ("RAJ@bank.example", "oidc", Some("GUEST")),
    ] {
        assert_eq!(
            map_identity(site.snapshot(), name, registry).map(|map| map.user),
            user.map(id),
            "{name}"
        );
    }

    let aliases = Aliases::new(["lee@bank.example", "CN=Lee,O=Bank", "CN=Ana,O=Bank"]);
    let user = |registry| aliases.map(site.snapshot(), registry).map(|map| map.user);
    assert_eq!(user("ldap"), Some(id("STAFF")), "the names are tried in their order");
    assert_eq!(user("oidc"), Some(id("ANYANA")), "* comes after them all");
}

/// The user of `name` where `filter` maps to BO, and `O=Bank` to STAFF.
fn user_under(filter: &str, name: &str) -> Id {
    let mut site = Site::new();
    for (filter, user) in [(&*identity_filter(filter), "BO"), ("O=Bank", "STAFF")] {
        let map = IdentityMap { user: id(user), label: user.into(), registry: "x509".into() };
        site.profile(&format!("IDIDMAP {filter}"), |p| p.details_mut().identities.push(map));
    }
    site.activate("IDIDMAP").raclist("IDIDMAP");
    let user = map_identity(site.snapshot(), name, "x509").unwrap().user;
    assert_eq!(Aliases::new([name]).map(site.snapshot(), "x509").unwrap().user, user);
    user
}

#[test]
fn a_filter_matches_every_spelling_of_its_name_and_no_other_name() {
    let names: &[&[&str]] = &[
        &["EMAIL=bo@b", "emailAddress=bo@b", "E=bo@b", "1.2.840.113549.1.9.1=#1604626F4062"],
        &["MAIL=bo@b"],
        &["CN=Zoë", r"CN=Zo\C3\AB", r"commonName=\5ao\c3\ab", "OID.2.5.4.3=#1e06005a006f00eb"],
        &["SURNAME=Doe,GIVENNAME=Cy", "SN=Doe,GN=Cy", "sn=Doe,G=Cy"],
        &["GN=Cy,SN=Doe"],
        &["CN=Di+UID=7", "UID=7+CN=Di", "uid=7+cn=Di"],
        &[r"CN=Di\+UID=7", r#"CN="Di+UID=7""#, r"CN=Di\2BUID\=7"],
        &[r"CN=Li\,OU=A", r#"CN="Li,OU=A""#, r"CN=Li\2COU=A"],
        &["CN=Li,OU=A"],
        &["CN=li,OU=A"],
        &[r"E=bo\+ca@b", "E=bo+ca@b"],
        &[r#"CN=\"Q\""#, r#"CN="""Q""""#],
        &["CN=Q", "CN=#0c0151"],
        &[r"CN=\#0c0151"],
        &["CN=#03020AFF", "CN=#03020aff"],
        &[r"CN=\FF"],
        &[r"CN=\\FF"],
    ];
    let all = || names.iter().enumerate().flat_map(|(n, same)| same.iter().map(move |it| (n, it)));
    for (one, filter) in all() {
        for (other, name) in all() {
            let user = user_under(&format!("{filter},O=Bank"), &format!("{name},O=Bank"));
            assert_eq!(user, id(if one == other { "BO" } else { "STAFF" }), "{filter} {name}");
        }
    }
}
