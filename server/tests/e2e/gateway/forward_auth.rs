//! Forward auth, and through it what all proxies share: routes, credentials and the dry run.

use std::net::TcpStream;

use serde_json::json;

use super::site::local_address;
use super::{AMBIGUOUS_PATHS, IMITATIONS, Issuer, OVERRIDES, basic, bearer, serve, sidecar};
use crate::harness::{Daemon, eventually, repository};
use crate::telemetry::metric;
use crate::web::{Message, exchange, send};

/// Asks about a request such as `GET /`, as a proxy would.
pub(super) fn ask(daemon: &Daemon, request: &str, headers: &[&str]) -> Message {
    let (method, uri) = request.split_once(' ').unwrap();
    let (method, uri) =
        (format!("X-Forwarded-Method: {method}"), format!("X-Forwarded-Uri: {uri}"));
    let own = [&method, &uri, "X-Forwarded-Host: bank.example"];
    send(&daemon.url("http"), "GET /forward-auth", &[&own, headers].concat(), "")
}

/// The status, and the user who is let through or the reason why not.
pub(super) fn verdict(daemon: &Daemon, request: &str, headers: &[&str]) -> String {
    let reply = ask(daemon, request, headers);
    assert_eq!(reply.header("www-authenticate").len(), usize::from(reply.status() == 401));
    match reply.status() {
        200 => format!("200 {}", reply.header("x-saf-user").concat()),
        status => format!("{status} {}", reply.json()["error"]["reason"].as_str().unwrap()),
    }
}

#[test]
fn a_request_gets_200_401_or_403() {
    let daemon = sidecar("", &[]);
    let (teller, manager) = (&*bearer(&daemon, "TELLER1"), &*bearer(&daemon, "MANAGER1"));
    let (password, wrong) = (&*basic("teller1:DEMO1234"), &*basic("TELLER1:WRONG"));
    for (request, headers, expected) in [
        ("GET /accounts/1", &[teller][..], "200 TELLER1"),
        ("GET /accounts/1", &[password], "200 TELLER1"),
        ("GET /accounts/1", &[teller, "X-Saf-User: MANAGER1"], "200 TELLER1"),
        ("PUT /accounts/VIP1", &[manager], "200 MANAGER1"),
        ("POST /bank.v1.Loans/Open", &[manager], "200 MANAGER1"),
        ("GET /accounts/1", &[], "401 NO_CREDENTIALS"),
        ("GET /accounts/1", &[wrong], "401 BAD_CREDENTIALS"),
        ("GET /accounts/1", &[teller, manager], "401 BAD_CREDENTIALS"),
        ("GET /accounts/1", &["Authorization: Digest x"], "401 BAD_CREDENTIALS"),
        ("GET /accounts/1", &["Authorization: Bearer x.y.z"], "401 BAD_TOKEN"),
        ("PUT /accounts/1", &[teller], "403 DENIED"),
        ("GET /accounts/VIP1", &[password], "403 DENIED"),
        ("POST /bank.v1.Loans/Open", &[teller], "403 DENIED"),
        ("GET /elsewhere", &[manager], "403 NO_ROUTE"),
        ("GET /accounts/1", &[teller, "X-HTTP-Method-Override: PUT"], "403 AMBIGUOUS_REQUEST"),
    ] {
        assert_eq!(verdict(&daemon, request, headers), expected, "{request} {headers:?}");
    }
    for name in IMITATIONS.iter().chain(OVERRIDES) {
        let verdict = verdict(&daemon, "GET /accounts/1", &[teller, &format!("{name}: PUT")]);
        assert_eq!(verdict, "403 AMBIGUOUS_REQUEST", "{name}");
    }
    let too_long = format!("/accounts/{}", "1".repeat(60));
    for path in AMBIGUOUS_PATHS.iter().chain([&&*too_long]) {
        let verdict = verdict(&daemon, &format!("GET {path}"), &[manager]);
        assert_eq!(verdict, "403 AMBIGUOUS_REQUEST", "{path}");
    }
}

#[test]
fn a_path_below_forward_auth_is_the_clients_own_request() {
    let route = r#"
        [[route]]
        host = "files.example"
        path = "/files/{id}"
        case = "lower"
        period = "+"
        class = "BANKAPI"
        resource = "ACCOUNTS.{id}"
        access = "READ"
    "#;
    let daemon = sidecar(route, &[]);
    let teller = bearer(&daemon, "TELLER1");
    for (request, host, more, expected) in [
        ("GET /forward-auth/accounts/1?a=b", "bank.example", "", 200),
        ("PUT /forward-auth/accounts/1", "bank.example", "", 403),
        ("GET /forward-auth/accounts/VIP1", "bank.example", "", 403),
        ("GET /forward-auth/accounts/VIP1/../1", "bank.example", "", 403),
        ("GET /forward-auth/files/report.pdf", "files.example", "", 200),
        ("GET /forward-auth/files/report.pdf", "bank.example", "", 403),
        (
            "GET /forward-auth/accounts/VIP1",
            "bank.example",
            "X-Forwarded-Uri: /accounts/1\r\n",
            403,
        ),
        (
            "GET /forward-auth/accounts/1",
            "bank.example",
            "X-Forwarded-Uri: /accounts/VIP1\r\n",
            403,
        ),
        ("GET /forward-auth/accounts/1", "bank.example", "X-Forwarded-Method: PUT\r\n", 403),
    ] {
        let text = format!("{request} HTTP/1.1\r\nHost: {host}\r\n{teller}\r\n{more}\r\n");
        let reply = exchange(TcpStream::connect(local_address(&daemon)).unwrap(), &text).unwrap();
        assert_eq!(reply.status(), expected, "{request} {host} {more}");
    }
}

#[test]
fn an_oidc_token_is_the_user_that_racmap_makes_of_it() {
    let issuer = Issuer::new();
    let daemon = issuer.sidecar("", &[]);
    let ask = |request, changes| verdict(&daemon, request, &[&issuer.bearer(changes)]);
    for (request, changes, expected) in [
        ("GET /accounts/1", json!({}), "200 TELLER1"),
        ("PUT /accounts/1", json!({}), "403 DENIED"),
        ("GET /accounts/1", json!({ "sub": "TELLER1" }), "403 UNMAPPED_IDENTITY"),
        ("GET /accounts/1", json!({ "exp": 1 }), "401 BAD_TOKEN"),
        ("GET /accounts/1", json!({ "aud": "other" }), "401 BAD_TOKEN"),
    ] {
        assert_eq!(ask(request, changes.clone()), expected, "{request} {changes}");
    }
    assert_eq!(daemon.events("--class BANKAPI --event 2")[0]["identity"]["name"], "ana");
    daemon.run("ALTUSER TELLER1 REVOKE");
    assert_eq!(ask("GET /accounts/1", json!({})), "401 BAD_TOKEN");
}

#[test]
fn requests_checks_and_sign_ons_are_counted() {
    let daemon = sidecar("", &["--metrics", "127.0.0.1:0"]);
    let (right, wrong) = (&*basic("TELLER1:DEMO1234"), &*basic("TELLER1:WRONG"));
    for (request, credentials) in [
        ("GET /accounts/1", right),
        ("GET /accounts/2", right),
        ("PUT /accounts/1", right),
        ("GET /accounts/1", wrong),
        ("GET /accounts//1", right),
    ] {
        ask(&daemon, request, &[credentials]);
    }
    for (series, count) in [
        (r#"proxy_requests_total{result="ALLOWED"}"#, 2),
        (r#"proxy_requests_total{result="DENIED"}"#, 1),
        (r#"proxy_requests_total{result="BAD_CREDENTIALS"}"#, 1),
        (r#"proxy_requests_total{result="AMBIGUOUS_REQUEST"}"#, 1),
        (r#"decisions_total{request="AUTH",class="BANKAPI",outcome="success"}"#, 2),
        (r#"decisions_total{request="AUTH",class="BANKAPI",outcome="violation"}"#, 1),
        (r#"decisions_total{request="VERIFY",class="USER",outcome="success"}"#, 3),
        (r#"decisions_total{request="VERIFY",class="USER",outcome="violation"}"#, 1),
        (r#"call_duration_seconds_count{method="forward-auth"}"#, 5),
    ] {
        assert_eq!(metric(&daemon, &format!("safd_{series}")), Some(f64::from(count)), "{series}");
    }
}

#[test]
fn a_policy_file_can_stand_behind_the_routes() {
    let policy = repository().join("examples/bank.racf");
    let daemon = serve("", &["--policy", policy.to_str().unwrap()]);
    for credentials in [bearer(&daemon, "TELLER1"), basic("TELLER1:DEMO1234")] {
        assert_eq!(verdict(&daemon, "GET /accounts/1", &[&credentials]), "200 TELLER1");
    }
}

#[test]
fn what_cannot_be_a_password_uses_up_no_tries() {
    let daemon = sidecar("", &[]);
    let too_long = format!("TELLER1:{}", "x".repeat(401));
    for credentials in ["TELLER1:", "TELLER1", ":DEMO1234", "NOT A USER:x", &too_long].repeat(4) {
        let verdict = verdict(&daemon, "GET /accounts/1", &[&basic(credentials)]);
        assert_eq!(verdict, "401 BAD_CREDENTIALS", "{credentials}");
    }
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234"), "0/0/0");
}

#[test]
fn what_racf_does_not_protect_is_denied() {
    let daemon = sidecar("", &[]);
    let teller = bearer(&daemon, "TELLER1");
    daemon.run("SETROPTS NOCLASSACT(BANKAPI)");
    assert_eq!(verdict(&daemon, "GET /accounts/1", &[&teller]), "403 DENIED");
}

#[test]
fn wrong_passwords_tell_nothing_and_count_towards_a_revoke() {
    let daemon = sidecar("", &[]);
    let refusal = |credentials| ask(&daemon, "GET /accounts/1", &[&basic(credentials)]).body;
    let unknown = refusal("NOBODY:WRONG");
    for credentials in ["TELLER1:A", "TELLER1:B", "TELLER1:C", "TELLER1:D", "TELLER1:DEMO1234"] {
        assert_eq!(refusal(credentials), unknown);
    }
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234"), "8/1C/0");
}

#[test]
fn a_route_may_take_anonymous_requests_or_ask_for_an_application() {
    let routes = r#"
        [[route]]
        path = "/public/{id}"
        anonymous = true
        class = "BANKAPI"
        resource = "ACCOUNTS.{id}"
        access = "READ"

        [[route]]
        path = "/branch/{id}"
        application = "BRANCH"
        class = "BANKAPI"
        resource = "ACCOUNTS.{id}"
        access = "READ"
    "#;
    let daemon = sidecar(routes, &["--default-user", "GUEST"]);
    daemon.run(
        "ADDUSER GUEST DFLTGRP(TELLERS)
         SETROPTS CLASSACT(APPL)
         RDEFINE APPL BRANCH UACC(NONE)
         PERMIT BRANCH CLASS(APPL) ID(MANAGERS)",
    );
    for (request, headers, expected) in [
        ("GET /public/1", &[][..], "200 GUEST"),
        ("GET /public/VIP1", &[], "401 NO_CREDENTIALS"),
        ("GET /public/1", &["Authorization: Bearer x"], "401 BAD_TOKEN"),
        ("GET /accounts/1", &[], "401 NO_CREDENTIALS"),
        ("GET /branch/1", &[&bearer(&daemon, "MANAGER1 --appl BRANCH")], "200 MANAGER1"),
        ("GET /branch/1", &[&bearer(&daemon, "TELLER1")], "401 BAD_TOKEN"),
        ("GET /branch/1", &[&basic("TELLER1:DEMO1234")], "401 BAD_CREDENTIALS"),
    ] {
        assert_eq!(verdict(&daemon, request, headers), expected, "{request} {headers:?}");
    }
}

#[test]
fn a_denial_is_audited_with_its_request_and_without_its_query() {
    let daemon = sidecar("", &[]);
    let trace_id = "0af7651916cd43dd8448eb211c80319c";
    let traceparent = format!("traceparent: 00-{trace_id}-b7ad6b7169203331-01");
    ask(&daemon, "PUT /accounts/7?key=hidden", &[&bearer(&daemon, "TELLER1"), &traceparent]);

    let [event] = &daemon.events("--class BANKAPI --event 2")[..] else { panic!("not one event") };
    assert_eq!(
        json!(["user", "caller", "resource", "logstr", "trace_id"].map(|name| &event[name])),
        json!(["TELLER1", "GATEWAY", "ACCOUNTS.7", "PUT /accounts/7", trace_id])
    );
}

#[test]
fn the_proxy_needs_authority_of_its_own_and_cannot_borrow_the_end_users() {
    let daemon = sidecar("", &[]);
    daemon
        .run("PERMIT VERIFY CLASS(SAFD) ID(TELLER1)\nPERMIT AUTH.BANKAPI CLASS(SAFD) ID(TELLER1)");
    let (token, password) = (bearer(&daemon, "TELLER1"), basic("TELLER1:DEMO1234"));
    let verdicts = || [&token, &password].map(|line| verdict(&daemon, "GET /accounts/1", &[line]));
    let refused = "503 ERROR_REASON_CALLER_NOT_AUTHORIZED";

    daemon.run("PERMIT VERIFY CLASS(SAFD) ID(GATEWAY) DELETE");
    assert_eq!(verdicts(), ["200 TELLER1", "401 BAD_CREDENTIALS"]);
    daemon.run("PERMIT AUTH.BANKAPI CLASS(SAFD) ID(GATEWAY) DELETE");
    assert_eq!(verdicts(), [refused; 2]);

    // The fix goes to the log, and not to the end user.
    assert!(!ask(&daemon, "GET /accounts/1", &[&token]).body.contains("PERMIT"));
    let fix = "PERMIT AUTH.BANKAPI CLASS(SAFD) ID(GATEWAY)";
    eventually("the fix in the log", || daemon.log().contains(fix).then_some(()));

    daemon.run("ALTUSER GATEWAY REVOKE");
    assert_eq!(verdicts(), ["503 ERROR_REASON_UNKNOWN_CALLER"; 2]);
}

#[test]
fn a_proxy_that_sets_a_header_twice_or_never_gets_no_decision() {
    let daemon = sidecar("", &[]);
    let teller = bearer(&daemon, "TELLER1");
    let twice = ask(&daemon, "GET /accounts/1", &[&teller, "X-Forwarded-Uri: /accounts/VIP1"]);
    let never = send(&daemon.url("http"), "GET /forward-auth", &[&teller], "");
    assert_eq!([twice.status(), never.status()], [503; 2]);
}

#[test]
fn a_dry_run_lets_everything_through_and_logs_what_it_would_refuse() {
    let daemon = sidecar("", &["--proxy-dry-run"]);
    let teller = &*bearer(&daemon, "TELLER1");
    for (request, headers, expected, logged) in [
        ("GET /accounts/VIP1", &[teller][..], "200 TELLER1", "TELLER1 lacks READ to ACCOUNTS.VIP1"),
        ("GET /accounts/1", &[], "200 ", "needs a bearer token"),
        ("GET /accounts/2", &[&basic("TELLER1:WRONG")], "200 ", "the sign-on failed"),
        ("GET /elsewhere", &[teller], "200 ", "no route matches"),
    ] {
        assert_eq!(verdict(&daemon, request, headers), expected, "{request}");
        let is_it = |line: &str| ["would refuse", request, logged].iter().all(|w| line.contains(w));
        eventually(logged, || daemon.log().lines().any(is_it).then_some(()));
    }
    let events = daemon.events("--class BANKAPI --event 2");
    assert_eq!(events[0]["logstr"], "DRY RUN GET /accounts/VIP1");
}
