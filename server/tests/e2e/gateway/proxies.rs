//! Real proxies, with the files in deploy/, in front of a service.

use std::fs;
use std::net::SocketAddr;
use std::os::unix::net::UnixStream;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use serde_json::json;
use tonic::Code;
use tonic::transport::Endpoint;
use tonic_health::pb::HealthCheckRequest;
use tonic_health::pb::health_client::HealthClient;

use super::site::{Proxy, Site, local_address};
use super::{AMBIGUOUS_PATHS, IMITATIONS, Issuer, OVERRIDES, basic, bearer, sidecar};
use crate::harness::{Daemon, PATIENCE};
use crate::pki::{Ca, map, provider};
use crate::web::exchange;

#[test]
#[ignore = "needs envoy"]
fn envoy_guards_a_service() {
    guards_a_service(503, Paths::AsSent, |daemon, service| Proxy::envoy(daemon, service, &[]));
}

#[test]
#[ignore = "needs envoy"]
fn envoy_guards_a_service_in_its_http_mode() {
    guards_a_service(503, Paths::AsSent, Proxy::envoy_over_http);
}

#[test]
#[ignore = "needs nginx"]
fn nginx_guards_a_service() {
    guards_a_service(500, Paths::AsSent, Proxy::nginx);
}

#[test]
#[ignore = "needs traefik"]
fn traefik_guards_a_service() {
    guards_a_service(500, Paths::Normalized, Proxy::traefik);
}

/// How a proxy passes a path on, to safd and to the service alike.
enum Paths {
    AsSent,
    Normalized,
}

/// The route that the manual gives for CORS preflights.
const PREFLIGHTS: &str = r#"
    [[route]]
    method = "OPTIONS"
    path = "/**"
    anonymous = true
    class = "BANKAPI"
    resource = "PREFLIGHT"
    access = "READ"
"#;

/// What every proxy must do. `unavailable` is its status when safd gives no answer.
fn guards_a_service(unavailable: u16, paths: Paths, start: fn(&Daemon, SocketAddr) -> Proxy) {
    let issuer = Issuer::new();
    let mut daemon = issuer.sidecar(PREFLIGHTS, &["--default-user", "GUEST"]);
    let site = Site::start(|service| start(&daemon, service));
    let (teller, manager) = (&*bearer(&daemon, "TELLER1"), &*bearer(&daemon, "MANAGER1"));

    let seen = site.passes("GET /accounts/1?a=%2F", &[teller]);
    assert_eq!(seen.header("x-saf-user"), ["TELLER1"]);
    assert_eq!(format!("authorization: {}", seen.header("authorization").concat()), teller);
    let seen = site.passes("GET /accounts/1", &[&basic("TELLER1:DEMO1234")]);
    assert_eq!(
        (seen.header("x-saf-user"), seen.header("authorization")),
        (vec!["TELLER1"], vec![])
    );
    site.passes("PUT /accounts/VIP1", &[manager]);
    let seen = site.passes("GET /accounts/1", &[&issuer.bearer(json!({}))]);
    assert_eq!(seen.header("x-saf-user"), ["TELLER1"]);
    site.refuses("GET /accounts/1", &[&issuer.bearer(json!({ "exp": 1 }))], 401);
    site.refuses("GET /accounts/1", &[&issuer.bearer(json!({ "sub": "raj" }))], 403);

    for headers in [&[][..], &["Authorization: Bearer x"], &[&basic("TELLER1:WRONG")]] {
        let reply = site.refuses("GET /accounts/1", headers, 401);
        assert!(reply.header("www-authenticate").concat().contains("Bearer"), "{reply:?}");
    }
    for request in ["GET /accounts/VIP1", "PUT /accounts/1", "GET /elsewhere"] {
        site.refuses(request, &[teller], 403);
    }
    let asker = match paths {
        // The manager may see every account, so nothing but the path is at fault.
        Paths::AsSent => manager,
        // Some become the plain path of an account that the manager may see, and a teller may not.
        Paths::Normalized => teller,
    };
    for path in AMBIGUOUS_PATHS {
        site.refuses(&format!("GET {path}"), &[asker], 403);
    }

    // A client chooses neither its user nor the request that is checked.
    let forged = ["X-Saf-User: MANAGER1", "x-saf-user: IBMUSER"];
    let seen = site.passes("GET /accounts/1", &[&forged[..], &[teller]].concat());
    assert_eq!(seen.header("x-saf-user"), ["TELLER1"]);
    for name in IMITATIONS.iter().chain(OVERRIDES) {
        match site.send("GET /accounts/1", &[teller, &format!("{name}: PUT")]) {
            Ok(seen) => assert!(seen.header(&name.to_lowercase()).is_empty(), "{seen:?}"),
            Err(status) => assert_eq!(status, 403, "{name}"),
        }
    }
    let seen = site.passes("GET /accounts/1", &[teller, "Connection: keep-alive, X-Saf-User"]);
    assert_eq!(seen.header("x-saf-user"), ["TELLER1"]);
    site.refuses("GET /accounts/1", &forged, 401);
    let decoy = [teller, "X-Forwarded-Method: GET", "X-Forwarded-Uri: /accounts/1"];
    site.refuses("PUT /accounts/VIP1", &decoy, 403);

    // Uploads, WebSockets and CORS preflights reach the service.
    let upload = "x".repeat(2 << 20);
    assert!(site.passes_with("PUT /accounts/1", &[manager], &upload).body == upload);
    let upgrade = ["Connection: Upgrade", "Upgrade: websocket", teller];
    assert_eq!(site.send("GET /accounts/1", &upgrade).unwrap().header("upgrade"), ["websocket"]);
    site.refuses("GET /accounts/VIP1", &upgrade, 403);
    daemon.run(
        "ADDUSER GUEST RESTRICTED
         RDEFINE BANKAPI PREFLIGHT UACC(NONE)
         PERMIT PREFLIGHT CLASS(BANKAPI) ID(GUEST)
         SETROPTS RACLIST(BANKAPI) REFRESH",
    );
    let preflight = ["Origin: https://shop.example", "Access-Control-Request-Method: PUT"];
    site.passes("OPTIONS /accounts/1", &preflight);

    daemon.run("ALTUSER MANAGER1 PASSWORD(EXPIRED1)");
    let reply = site.refuses("GET /accounts/1", &[&basic("MANAGER1:EXPIRED1")], 401);
    assert!(reply.header("www-authenticate").concat().contains("password_expired"), "{reply:?}");

    // Each change acts on the very next request.
    daemon.run("ALTUSER TELLER1 REVOKE");
    site.refuses("GET /accounts/1", &[teller], 401);
    daemon.run("ALTUSER TELLER1 RESUME");
    site.passes("GET /accounts/1", &[teller]);
    daemon
        .run("PERMIT ACCOUNTS.* CLASS(BANKAPI) ID(TELLERS) DELETE\nSETR RACLIST(BANKAPI) REFRESH");
    site.refuses("GET /accounts/1", &[teller], 403);
    daemon.run("CONNECT TELLER1 GROUP(MANAGERS)");
    site.passes("GET /accounts/1", &[teller]);

    daemon.kill();
    site.refuses("GET /accounts/1", &[teller], unavailable);
}

#[tokio::test]
#[ignore = "needs envoy"]
async fn envoy_guards_a_grpc_service() {
    let route = r#"
        [[route]]
        path = "/grpc.health.v1.Health/{method}"
        case = "any"
        class = "BANKAPI"
        resource = "LOANS.{method}"
        access = "READ"
    "#;
    let daemon = sidecar(route, &[]);
    // The daemon's health service stands in for the bank's.
    let proxy = Proxy::envoy(&daemon, local_address(&daemon), &[]);
    let channel =
        Endpoint::from_shared(proxy.url.clone()).unwrap().origin("http://bank".parse().unwrap());
    let mut service = HealthClient::new(channel.connect().await.unwrap());
    for (line, expected) in [
        (bearer(&daemon, "MANAGER1"), Code::Ok),
        (bearer(&daemon, "TELLER1"), Code::PermissionDenied),
        (basic("TELLER1:WRONG"), Code::Unauthenticated),
    ] {
        let mut request = tonic::Request::new(HealthCheckRequest::default());
        let credentials = line.split_once(": ").unwrap().1;
        request.metadata_mut().insert("authorization", credentials.parse().unwrap());
        let reply = service.check(request).await;
        assert_eq!(reply.as_ref().map_or_else(|s| s.code(), |_| Code::Ok), expected, "{reply:?}");
    }
}

#[test]
#[ignore = "needs envoy"]
fn envoy_names_the_sender_by_its_certificate() {
    let (daemon, ca) = (sidecar("", &[]), Ca::new("mesh"));
    map(&daemon, "x509", &[("spiffe://bank/web", "GATEWAY"), ("spiffe://bank/night", "BATCH")]);
    ca.equip(daemon.folder());
    let mutual_tls = r#"- transport_socket:
            name: tls
            typed_config:
              "@type": type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.DownstreamTlsContext
              require_client_certificate: true
              common_tls_context:
                validation_context: { trusted_ca: { filename: ca.crt } }
                tls_certificates:
                  - { certificate_chain: { filename: tls.crt }, private_key: { filename: tls.key } }
          filters:"#;
    let _site =
        Site::start(|service| Proxy::envoy(&daemon, service, &[("- filters:", mutual_tls)]));

    let mut roots = rustls::RootCertStore::empty();
    let root = fs::read(daemon.folder().join("ca.crt")).unwrap();
    roots.add(CertificateDer::from_pem_slice(&root).unwrap()).unwrap();
    let teller = bearer(&daemon, "TELLER1");
    for (sender, status, body) in
        [("web", 200, "served"), ("night", 403, "DENIED"), ("other", 403, "UNMAPPED_IDENTITY")]
    {
        let pair = ca.issue(&[&format!("spiffe://bank/{sender}")]);
        let chain = vec![CertificateDer::from_pem_slice(pair.chain.as_bytes()).unwrap()];
        let key = PrivateKeyDer::from_pem_slice(pair.key.as_bytes()).unwrap();
        let config = rustls::ClientConfig::builder_with_provider(provider());
        let config = config.with_safe_default_protocol_versions().unwrap();
        let config = config.with_root_certificates(roots.clone()).with_client_auth_cert(chain, key);
        let name = "127.0.0.1".try_into().unwrap();
        let tls = rustls::ClientConnection::new(config.unwrap().into(), name).unwrap();
        let socket = UnixStream::connect(Proxy::socket(&daemon)).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();

        let request = format!("GET /accounts/1 HTTP/1.1\r\nHost: bank\r\n{teller}\r\n\r\n");
        let reply = exchange(rustls::StreamOwned::new(tls, socket), &request).unwrap();
        assert!(reply.status() == status && reply.body.contains(body), "{sender}: {reply:?}");
    }
}

#[test]
#[ignore = "needs envoy"]
fn no_fault_opens_an_envoy_that_is_set_to_fail_open() {
    let daemon = sidecar("", &[]);
    let fail_open = [("failure_mode_allow: false", "failure_mode_allow: true")];
    let site = Site::start(|service| Proxy::envoy(&daemon, service, &fail_open));
    let teller = &*bearer(&daemon, "TELLER1");
    site.passes("GET /accounts/1", &[teller]);
    daemon.run("ALTUSER GATEWAY REVOKE");
    let reply = site.refuses("GET /accounts/1", &[teller], 503);
    assert_eq!(reply.json()["error"]["reason"], "ERROR_REASON_UNKNOWN_CALLER");
    assert_eq!(reply.header("content-type"), ["application/json"]);
}
