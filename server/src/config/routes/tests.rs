use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Unroutable::*;
use super::*;

/// Reads routes written as inline tables. Class, resource and access may be left out.
fn table(routes: &[&str]) -> Result<Routes, String> {
    let complete = |keys: &&str| {
        let mut route = toml::toml! { class = "API" resource = "ANY" access = "read" };
        let written: toml::Table = format!("r = {{ {keys} }}").parse().unwrap();
        route.extend(written["r"].as_table().unwrap().clone());
        toml::Value::from(route)
    };
    let routes = toml::Value::Array(routes.iter().map(complete).collect());
    let routes: Routes = routes.try_into().map_err(|error| error.to_string())?;
    routes.check(false).map_err(|error| error.to_string())?;
    Ok(routes)
}

fn bank() -> Routes {
    table(&[
        "method = 'GET', path = '/accounts/{id}', resource = 'ACCOUNTS.{id}'",
        "method = ['PUT', 'POST'], path = '/accounts/{id}', resource = 'W.{id}', access = 'UPDATE'",
        "path = '/admin/**', resource = 'ADMIN'",
        "host = '*.bank.example', path = '/', resource = 'BRANCH'",
        "host = 'bank.example', path = '/', resource = 'HOME'",
        "path = '/bank.v1.Loans/{method}', resource = 'RPC.M{method}.X', case = 'any'",
        "path = '/{area}/{page}/**', resource = 'PUBLIC'",
    ])
    .unwrap()
}

fn resource(routes: &Routes, request: (&str, &str, &str)) -> Result<String, Unroutable> {
    routes.need(request, |_| false).map(|need| need.resource)
}

#[test]
fn the_first_route_that_matches_decides() {
    for (why, request, expected) in [
        ("a value is filled in", ("h", "GET", "/accounts/17"), Ok("ACCOUNTS.17")),
        ("the query is not read", ("h", "GET", "/accounts/17?a=/../;%"), Ok("ACCOUNTS.17")),
        ("a final slash changes nothing", ("h", "GET", "/accounts/17/"), Ok("ACCOUNTS.17")),
        ("GET covers HEAD", ("h", "HEAD", "/accounts/17"), Ok("ACCOUNTS.17")),
        ("a method may be in any case", ("h", "post", "/accounts/17"), Ok("W.17")),
        ("a value is decoded", ("h", "GET", "/accounts/A%40B"), Ok("ACCOUNTS.A@B")),
        ("** may stand for nothing", ("h", "GET", "/admin"), Ok("ADMIN")),
        ("** takes any sound segments", ("h", "GET", "/admin/a%20b/c.txt"), Ok("ADMIN")),
        ("port, case and final period", ("Bank.Example.:443", "GET", "/"), Ok("HOME")),
        ("a name under a domain", ("a.b.bank.example", "GET", "/"), Ok("BRANCH")),
        ("a name that only ends alike", ("notbank.example", "GET", "/"), Err(NoRoute)),
        ("an IPv6 host", ("[::1]:80", "GET", "/admin"), Ok("ADMIN")),
        ("a host with a user", ("a@bank.example", "GET", "/"), Err(Unroutable::Host)),
        ("a gRPC method", ("h", "POST", "/bank.v1.Loans/Open"), Ok("RPC.MOPEN.X")),
        ("an unused value is free", ("h", "GET", "/css/main.css"), Ok("PUBLIC")),
        ("too few segments", ("h", "GET", "/accounts"), Err(NoRoute)),
    ] {
        assert_eq!(resource(&bank(), request), expected.map(String::from), "{why}");
    }
    assert_eq!(bank().need(("h", "PUT", "/accounts/1"), |_| false).unwrap().access, Access::Update);
}

#[test]
fn an_ambiguous_path_is_refused_and_reaches_no_later_route() {
    for (path, expected) in [
        ("//admin/x", EmptySegment),
        ("/a//b", EmptySegment),
        ("/a/b//", EmptySegment),
        ("/a/../admin", DotSegment),
        ("/./admin", DotSegment),
        ("/a/..%20/admin", DotSegment),
        ("/a/%2e%2E/admin", Escape),
        ("/a/..;/admin", Parameter),
        ("/admin;v=1/x", Parameter),
        ("/admin%3Bv=1/x", Parameter),
        ("/a/b%2Fc", EncodedSlash),
        ("/a/b%5cc", EncodedSlash),
        ("/a/b%252Fc", DoubleEncoding),
        ("/a/b\\c", Malformed),
        ("/admin#/x", Malformed),
        ("/a/é", Malformed),
        ("http://h/a/b", Malformed),
        ("*", Malformed),
        ("/%61dmin/x", Escape),
        ("/admin%20/x", Escape),
        ("/a/b%00", Escape),
        ("/a/b%2", Escape),
        ("/a/%c0%af", Escape),
        ("/ADMIN/x", LiteralCase),
        ("/adm%C4%B1n/x", LiteralCase),
        ("/accounts/1.2", ValuePeriod),
        ("/accounts/*", ValueCharacter),
        ("/accounts/V%C4%B0P", ValueCharacter),
        ("/accounts/vip1", ValueCase),
    ] {
        assert_eq!(resource(&bank(), ("h", "GET", path)), Err(expected), "{path}");
    }
}

#[test]
fn a_route_takes_values_in_the_case_that_it_names() {
    for (case, keeps_case, expected) in [
        ("upper", false, [Some("AB"), None, None]),
        ("lower", false, [None, Some("ab"), None]),
        ("any", true, [Some("AB"), Some("AB"), Some("AB")]),
        ("exact", true, [Some("AB"), Some("ab"), Some("Ab")]),
        ("exact", false, [Some("AB"), None, None]),
    ] {
        let routes = table(&[&format!("path = '/{{v}}', resource = '{{v}}', case = '{case}'")]);
        let routes = routes.unwrap();
        let need = |path| routes.need(("h", "GET", path), |_| keeps_case).ok();
        let names = ["/AB", "/ab", "/Ab"].map(|path| need(path).map(|need| need.resource));
        assert_eq!(names.each_ref().map(Option::as_deref), expected, "{case}");
    }
}

#[test]
fn a_route_may_name_a_character_that_stands_for_a_period() {
    for (period, path, expected) in [
        ("+", "/report.pdf", Ok("PAY.REPORT+PDF")),
        ("+", "/ana_li@bank.example", Ok("PAY.ANA_LI@BANK+EXAMPLE")),
        ("+", "/report+pdf", Err(ValueCharacter)),
        ("+", "/report.", Err(AmbiguousPeriod)),
        ("+", "/..", Err(DotSegment)),
        ("#", "/1.2", Ok("PAY.1#2")),
        ("#", "/1%232", Err(AmbiguousPeriod)),
    ] {
        let route =
            format!("path = '/{{v}}', resource = 'PAY.{{v}}', case = 'any', period = '{period}'");
        let name = resource(&table(&[&route]).unwrap(), ("h", "GET", path));
        assert_eq!(name, expected.map(String::from), "{path}");
    }
}

#[test]
fn a_faulty_table_is_refused_with_its_cause() {
    let cases: &[(&[&str], &str)] = &[
        (&["path = 'a'"], "does not start with /"),
        (&["path = '/a//b'"], "empty segment"),
        (&["path = '/**/a'"], "** may only end"),
        (&["path = '/a/*'"], "a segment is plain text"),
        (&["path = '/{a}.json'"], "a segment is plain text"),
        (&["path = '/{a}/{a}'"], "{a} is there twice"),
        (&["path = '/{a}', resource = 'X.{b}'"], "route 1 (/{a}): its resource uses {b}"),
        (&["path = '/{a}/{b}', resource = '{a}-{b}'"], "at most one {name}"),
        (&["path = '/', resource = 'X.*'"], "not a generic profile"),
        (&["path = '/', resource = 'X..Y'"], "empty qualifier"),
        (&["path = '/', access = 'NONE'"], "is not EXECUTE, READ"),
        (&["path = '/a'", "path = '/b', access = 'NONE'"], "route 2: \"NONE\" is not"),
        (&["path = '/', class = 'FARTOOLONG'"], "\"FARTOOLONG\" is not valid"),
        (&["path = '/', host = 'a:80'"], "no port"),
        (&["path = '/', method = 'GET,PUT'"], "one word"),
        (&["path = '/', method = []"], "one word"),
        (&["path = '/', methods = 'GET'"], "unknown field `methods`"),
        (&["path = '/{a}', resource = '{a}', period = '.'"], "write one of + ~"),
        (&["path = '/{a}', period = '+'"], "`period` needs a resource that uses"),
        (&["path = '/', anonymous = true"], "needs --default-user"),
        (&["path = '/a/**'", "path = '/a/b', method = 'PUT'"], "route 1 covers it"),
        (&["path = '/{a}', host = '*.x'", "path = '/b', host = 'a.x'"], "route 1 covers it"),
    ];
    for (routes, expected) in cases {
        let error = table(routes).unwrap_err();
        assert!(error.contains(expected), "{routes:?}: {error}");
    }
}

/// Text from few enough pieces that many values are accepted, and some are spelled twice.
fn value() -> impl Strategy<Value = String> {
    let plain = prop::sample::select(vec!["k", "K", "1", "@", "%40"]);
    let tricky = vec![".", "%2E", "%252E", "/", "%2F", "%6B", "%E2%84%AA", "*", "%20", ";", "%"];
    let piece = prop_oneof![6 => plain, 1 => prop::sample::select(tricky)];
    prop::collection::vec(piece, 1..4).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_value_adds_a_qualifier_or_reaches_another_profile_by_case(
        values in prop::collection::vec(value(), 80),
        case in prop::sample::select(vec!["upper", "lower", "any", "exact"]),
        period in prop::sample::select(vec!["", ", period = '+'", ", period = '@'"]),
        keeps_case: bool,
    ) {
        let route = format!("path = '/a/{{v}}', resource = 'A.{{v}}.Z', case = '{case}'{period}");
        let routes = table(&[&route]).unwrap();
        // For each accepted value: the thing that the service sees, and the name that RACF checks.
        let mut accepted = Vec::new();
        for value in &values {
            let path = format!("/a/{value}");
            let Ok(need) = routes.need(("h", "GET", &path), |_| keeps_case) else { continue };
            prop_assert_eq!(need.resource.split('.').count(), 3);
            let thing = percent_encoding::percent_decode_str(value.trim_end_matches('/'));
            let thing = thing.decode_utf8_lossy().into_owned();
            let thing = if case == "any" { thing.to_lowercase() } else { thing };
            let name = if keeps_case { need.resource } else { need.resource.to_ascii_uppercase() };
            accepted.push((thing, name));
        }
        prop_assert!(!accepted.is_empty());
        for (thing, name) in &accepted {
            for (other_thing, other_name) in &accepted {
                prop_assert_eq!(thing == other_thing, name == other_name, "{} {}", thing, other_thing);
            }
        }
    }
}
