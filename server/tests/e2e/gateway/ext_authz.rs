//! What only Envoy's protocol has: the sending workload, and changes to the request.

use envoy_types::pb::envoy::config::core::v3::{HeaderMap, HeaderValue};
use envoy_types::pb::envoy::service::auth::v3::attribute_context::{HttpRequest, Peer, Request};
use envoy_types::pb::envoy::service::auth::v3::authorization_client::AuthorizationClient;
use envoy_types::pb::envoy::service::auth::v3::check_response::HttpResponse;
use envoy_types::pb::envoy::service::auth::v3::{AttributeContext, CheckRequest};
use tonic::Code;

use super::{IMITATIONS, OVERRIDES, basic, bearer, sidecar};
use crate::harness::Daemon;
use crate::pki::map;
use crate::telemetry::metric;

pub(super) fn get(path: &str, headers: &[&str]) -> HttpRequest {
    let headers = headers.iter().map(|line| line.split_once(": ").unwrap());
    HttpRequest {
        method: "GET".into(),
        host: "bank.example".into(),
        path: path.into(),
        headers: headers.map(|(name, value)| (name.into(), value.into())).collect(),
        ..HttpRequest::default()
    }
}

/// The code that Envoy acts on, and what it is to do.
async fn ask(daemon: &Daemon, workload: &str, http: Option<HttpRequest>) -> (Code, HttpResponse) {
    let attributes = Some(AttributeContext {
        source: Some(Peer { principal: workload.into(), ..Peer::default() }),
        request: Some(Request { http, time: None }),
        ..AttributeContext::default()
    });
    let mut client = AuthorizationClient::new(daemon.channel("http").await);
    let response = client.check(CheckRequest { attributes }).await.unwrap().into_inner();
    (response.status.unwrap().code.into(), response.http_response.unwrap())
}

/// That code, and the status that the client gets.
pub(super) async fn verdict(daemon: &Daemon, workload: &str, http: HttpRequest) -> (Code, i32) {
    match ask(daemon, workload, Some(http)).await {
        (code, HttpResponse::DeniedResponse(denied)) => (code, denied.status.unwrap().code),
        (code, _) => (code, 200),
    }
}

#[tokio::test]
async fn the_code_and_the_status_agree_and_no_fault_is_a_grpc_error() {
    let daemon = sidecar("", &["--max-message", "16KiB", "--metrics", "127.0.0.1:0"]);
    let teller = &*bearer(&daemon, "TELLER1");
    for (path, headers, expected) in [
        ("/accounts/1", &[teller][..], (Code::Ok, 200)),
        ("/accounts/1", &[], (Code::Unauthenticated, 401)),
        ("/accounts/VIP1", &[teller], (Code::PermissionDenied, 403)),
        ("/accounts/1", &[teller, "x-method-override: PUT"], (Code::PermissionDenied, 403)),
    ] {
        assert_eq!(verdict(&daemon, "", get(path, headers)).await, expected, "{path} {headers:?}");
    }
    assert_eq!(ask(&daemon, "", None).await.0, Code::InvalidArgument, "not an HTTP request");

    let huge = format!("cookie: {}", "x".repeat(17 << 10));
    let too_large = verdict(&daemon, "", get("/accounts/1", &[teller, &huge])).await;
    assert_eq!(too_large, (Code::ResourceExhausted, 503));

    daemon.run("PERMIT AUTH.BANKAPI CLASS(SAFD) ID(GATEWAY) DELETE");
    let unentitled = verdict(&daemon, "", get("/accounts/1", &[teller])).await;
    assert_eq!(unentitled, (Code::PermissionDenied, 503));
    daemon.run("ALTUSER GATEWAY REVOKE");
    let unknown = verdict(&daemon, "", get("/accounts/1", &[teller])).await;
    assert_eq!(unknown, (Code::Unauthenticated, 503));

    let method = "envoy.service.auth.v3.Authorization/Check";
    for code in ["INVALID_ARGUMENT", "RESOURCE_EXHAUSTED", "PERMISSION_DENIED", "UNAUTHENTICATED"] {
        let series = format!(r#"safd_call_failures_total{{method="{method}",code="{code}"}}"#);
        assert_eq!(metric(&daemon, &series), Some(1.0), "{code}");
    }
}

#[tokio::test]
async fn raw_headers_are_read_too() {
    let daemon = sidecar("", &[]);
    let line = bearer(&daemon, "TELLER1");
    let (key, value) = line.split_once(": ").unwrap();
    let header = HeaderValue { key: key.into(), raw_value: value.into(), value: String::new() };
    for (copies, expected) in [(1, 200), (2, 401)] {
        let header_map = Some(HeaderMap { headers: vec![header.clone(); copies] });
        let http = HttpRequest { header_map, ..get("/accounts/1", &[]) };
        assert_eq!(verdict(&daemon, "", http).await.1, expected);
    }
}

#[tokio::test]
async fn an_override_is_refused_and_an_imitation_removed_in_every_spelling() {
    let daemon = sidecar("", &[]);
    let teller = bearer(&daemon, "TELLER1");
    for name in IMITATIONS.iter().chain(OVERRIDES) {
        let (key, plain) = (name.to_lowercase(), get("/accounts/1", &[&teller]));
        let headers = vec![HeaderValue { key: key.clone(), ..HeaderValue::default() }];
        let raw = HttpRequest { header_map: Some(HeaderMap { headers }), ..plain };
        for http in [get("/accounts/1", &[&teller, &format!("{key}: PUT")]), raw] {
            match ask(&daemon, "", Some(http)).await.1 {
                HttpResponse::OkResponse(changes) => {
                    assert!(IMITATIONS.contains(name) && changes.headers_to_remove.contains(&key));
                }
                _ => assert!(OVERRIDES.contains(name), "{name}"),
            }
        }
    }
}

#[tokio::test]
async fn the_sending_workload_is_the_link_user() {
    let daemon = sidecar("", &[]);
    map(&daemon, "x509", &[("spiffe://bank/web", "GATEWAY"), ("spiffe://bank/night", "BATCH")]);
    let teller = bearer(&daemon, "TELLER1");
    for (workload, path, (field, audited)) in [
        ("spiffe://bank/web", "/accounts/VIP1", ("/failed", "user")),
        ("spiffe://bank/night", "/accounts/1", ("/failed", "link")),
        ("spiffe://bank/other", "/accounts/1", ("/identity/name", "spiffe://bank/other")),
    ] {
        assert_eq!(verdict(&daemon, workload, get(path, &[&teller])).await.1, 403);
        let event = daemon.events("").pop().unwrap();
        assert_eq!(event.pointer(field), Some(&audited.into()), "{event}");
    }
    assert_eq!(verdict(&daemon, "spiffe://bank/web", get("/accounts/1", &[&teller])).await.1, 200);
}

#[tokio::test]
async fn even_a_dry_run_passes_on_no_forged_user_and_no_password() {
    let daemon = sidecar("", &["--proxy-dry-run"]);
    let headers = ["x-saf-user: MANAGER1", &basic("TELLER1:WRONG")];
    let answer = ask(&daemon, "", Some(get("/accounts/1", &headers))).await;
    let (Code::Ok, HttpResponse::OkResponse(changes)) = answer else { panic!("{answer:?}") };
    assert_eq!(changes.headers, []);
    for name in ["x-saf-user", "authorization"] {
        assert!(changes.headers_to_remove.contains(&name.into()), "{name}");
    }
}
