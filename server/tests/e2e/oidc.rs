//! Tokens from an OIDC issuer, as subjects and as callers.

use std::fs;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use ring::rand::SystemRandom;
use ring::signature::{
    ECDSA_P256_SHA256_FIXED, ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, UnparsedPublicKey,
};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use saf_proto::v1::check::Subject;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, Decision, ErrorReason};
use serde_json::{Value, json};
use tempfile::TempDir;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tonic::Status;

use crate::harness::{Daemon, check, eventually, finish, reason, safd};
use crate::pki::{Ca, Pair, assert_unknown, caller, map};
use crate::telemetry::metric;

pub(crate) const ISSUER: &str = "https://id.bank.test";

/// One of an issuer's signing keys.
pub(crate) struct Key(&'static str, rcgen::KeyPair);

impl Key {
    pub(crate) fn new(id: &'static str) -> Self {
        Self(id, rcgen::KeyPair::generate_for(&rcgen::PKCS_ECDSA_P256_SHA256).unwrap())
    }

    fn jwk(&self) -> Value {
        let (x, y) = self.1.public_key_raw()[1..].split_at(32);
        json!({"kty": "EC", "crv": "P-256", "kid": self.0, "x": BASE64.encode(x), "y": BASE64.encode(y)})
    }

    /// Ana's token for the shop, with other claims as in `changes`. A null takes a claim out.
    pub(crate) fn token(&self, changes: Value) -> String {
        self.token_with(json!({"alg": "ES256", "kid": self.0}), changes)
    }

    fn token_with(&self, header: Value, changes: Value) -> String {
        let Value::Object(mut claims) =
            json!({"iss": ISSUER, "sub": "ana", "aud": "shop", "exp": now() + 600})
        else {
            panic!()
        };
        claims.extend(changes.as_object().unwrap().clone());
        claims.retain(|_, value| !value.is_null());
        let text = [header, claims.into()].map(|part| BASE64.encode(part.to_string())).join(".");
        let (es256, random) = (&ECDSA_P256_SHA256_FIXED_SIGNING, SystemRandom::new());
        let key = EcdsaKeyPair::from_pkcs8(es256, self.1.serialized_der(), &random).unwrap();
        format!("{text}.{}", BASE64.encode(key.sign(&random, text.as_bytes()).unwrap()))
    }
}

/// The claims of an ES256 token, as a service would find them with only the published keys.
/// `None` if its key is not among them.
pub(crate) fn verified_claims(published: &str, token: &str) -> Option<Value> {
    let keys: jsonwebtoken::jwk::JwkSet = serde_json::from_str(published).unwrap();
    let key = keys.find(&jsonwebtoken::decode_header(token).unwrap().kid.unwrap())?;
    let key = jsonwebtoken::DecodingKey::from_jwk(key).unwrap();
    let (signed, signature) = token.rsplit_once('.').unwrap();
    UnparsedPublicKey::new(&ECDSA_P256_SHA256_FIXED, key.as_bytes())
        .verify(signed.as_bytes(), &BASE64.decode(signature).unwrap())
        .unwrap();
    serde_json::from_slice(&BASE64.decode(signed.split_once('.')?.1).unwrap()).unwrap()
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

pub(crate) fn key_set(keys: &[&Key]) -> String {
    let unknown = json!({"kty": "future", "kid": "passed over"});
    json!({"keys": keys.iter().map(|key| key.jwk()).chain([unknown]).collect::<Vec<_>>()})
        .to_string()
}

/// The example bank over TLS, trusting [`ISSUER`] with these settings. Ana is TELLER1.
fn bank(ca: &Ca, settings: &str) -> Daemon {
    let config = tempfile::NamedTempFile::new().unwrap();
    let table = format!("[[oidc]]\nissuer = '{ISSUER}'\naudiences = ['shop']\n{settings}");
    fs::write(&config, table).unwrap();
    let daemon = ca.serve(&["--config", config.path().to_str().unwrap(), "--metrics=127.0.0.1:0"]);
    map(&daemon, ISSUER, &[("ana", "TELLER1")]);
    daemon
}

/// That, with the key in a file that is read again and again.
fn bank_with(ca: &Ca, key: &Key, settings: &str) -> (Daemon, tempfile::NamedTempFile) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, key_set(&[key])).unwrap();
    let path = file.path().display();
    (bank(ca, &format!("jwks-file = '{path}'\nrefresh = '100ms'\n{settings}")), file)
}

/// May the token's user make a deposit?
async fn deposit(daemon: &Daemon, token: &str) -> Result<Decision, Status> {
    let subject = Some(Subject::Token(token.into()));
    let check = Some(v1::Check { subject, ..check("", "TCICSTRN", "DEPO") });
    let mut client = RacrouteServiceClient::new(daemon.channel("unix").await);
    let response = client.auth(v1::AuthRequest { check, min_revision: 0 }).await?;
    Ok(response.into_inner().answer.unwrap().decision())
}

async fn await_deposit(daemon: &Daemon, token: &str, accepted: bool) {
    let poll = async {
        while deposit(daemon, token).await.is_ok() != accepted {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    tokio::time::timeout(Duration::from_mins(1), poll).await.unwrap();
}

#[tokio::test]
async fn a_token_is_the_subject_that_racmap_makes_of_it_and_signs_on_for_no_longer_than_it_lasts() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, _file) = bank_with(&ca, &key, "");
    map(&daemon, "https://elsewhere.test", &[("raj", "TELLER1")]);
    let expires = now() + 300;
    let ana = key.token(json!({"aud": ["other", "shop"], "exp": expires, "nbf": now() + 30}));
    assert_eq!(deposit(&daemon, &ana).await.unwrap(), Decision::Allowed);
    assert_eq!(
        deposit(&daemon, &key.token(json!({"sub": "raj"}))).await.unwrap(),
        Decision::Denied
    );
    assert_eq!(
        daemon.events("--event 1")[0]["identity"],
        json!({"name": "raj", "registry": ISSUER})
    );

    let sign_on = Some(v1::SignOn { token: ana.clone(), ..Default::default() });
    let mut client = RacrouteServiceClient::new(daemon.channel("unix").await);
    let acee = client.verify(v1::VerifyRequest { sign_on, min_revision: 0 }).await.unwrap();
    let acee = acee.into_inner().result.unwrap();
    assert_eq!(acee.user, "TELLER1");
    assert_eq!(acee.expires_unix, expires);
    assert_unknown(
        caller(&ca.channel(&daemon, None), Some(&acee.token)).await,
        "without a password",
    );

    daemon.run("ALTUSER TELLER1 REVOKE");
    assert_eq!(deposit(&daemon, &ana).await.unwrap(), Decision::Denied);
}

#[tokio::test]
async fn a_bad_token_is_refused_as_a_subject_and_as_a_caller_with_the_cause() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, _file) = bank_with(&ca, &key, "caller-audience = 'safd'");
    let with = |changes| key.token(changes);
    let headed = |header| key.token_with(header, json!({}));
    let (good, other) = (with(json!({})), with(json!({"sub": "raj"})));
    let signed = |token: &str| token.rsplit_once('.').unwrap().0.to_owned();
    let impostor = Key::new("one");
    let own_key = json!({"alg": "ES256", "jwk": impostor.jwk()});
    for (token, cause) in [
        (good.replace(&signed(&good), &signed(&other)), "its signature is wrong"),
        (impostor.token(json!({})), "its signature is wrong"),
        (impostor.token_with(own_key, json!({})), "its signature is wrong"),
        (headed(json!({"alg": "RS256", "kid": "one"})), "its signature is wrong"),
        (signed(&headed(json!({"alg": "none"}))) + ".", "its algorithm is not allowed"),
        (headed(json!({"alg": "HS256", "kid": "one"})), "its algorithm is not allowed"),
        (headed(json!({"alg": "ES384", "kid": "one"})), "its algorithm is not allowed"),
        (headed(json!({"alg": "ES256", "crit": ["x"]})), "its header is not understood"),
        (headed(json!({"alg": "ES256", "typ": "logout+jwt"})), "its typ is not"),
        (headed(json!({"alg": "ES256", "typ": "application/DPoP+JWT"})), "its typ is not"),
        (headed(json!({"alg": "ES256", "typ": ["JWT"]})), "its typ is not"),
        (with(json!({"typ": "Refresh"})), "its typ is not"),
        (
            with(json!({"events": {"http://schemas.openid.net/event/backchannel-logout": {}}})),
            "events",
        ),
        (with(json!({"cnf": {"jkt": "x"}})), "proof of a key"),
        (Key::new("two").token(json!({})), "not in the issuer's key set"),
        (with(json!({"iss": "https://elsewhere.test"})), "was not signed by"),
        (with(json!({"aud": "other"})), "another audience"),
        (with(json!({"aud": null})), "another audience"),
        (with(json!({"exp": now()})), "has expired"),
        (with(json!({"exp": -1e300})), "has expired"),
        (with(json!({"exp": null})), "it has no exp"),
        (with(json!({"nbf": "soon"})), "no number"),
        (with(json!({"nbf": now() + 500})), "not valid yet"),
        (with(json!({"sub": ""})), "its name claim"),
        (with(json!({"sub": "x".repeat(256)})), "its name claim"),
    ] {
        let status = deposit(&daemon, &token).await.unwrap_err();
        assert_eq!(reason(&status), ErrorReason::InvalidToken, "{cause}");
        assert!(status.message().contains(cause), "{cause}: {status:?}");
        assert_unknown(caller(&ca.channel(&daemon, None), Some(&token)).await, cause);
    }
}

#[tokio::test]
async fn only_a_token_for_safd_alone_names_a_caller_and_only_while_its_key_is_published() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, file) = bank_with(&ca, &key, "caller-audience = 'safd'");
    let channel = ca.channel(&daemon, None);
    let who = async |changes| caller(&channel, Some(&key.token(changes))).await;
    assert_eq!(who(json!({"aud": ["safd"]})).await.unwrap(), "TELLER1");
    assert_unknown(who(json!({})).await, "caller-audience");
    assert_unknown(who(json!({"aud": ["safd", "shop"]})).await, "caller-audience");
    assert_unknown(who(json!({"aud": "safd", "sub": "raj"})).await, "NAME('raj')");

    let mut request = tonic::Request::new(tokio_stream::pending());
    let header = format!("Bearer {}", key.token(json!({"aud": "safd"})));
    request.metadata_mut().insert("authorization", header.parse().unwrap());
    let stream = RacrouteServiceClient::new(channel.clone()).check_stream(request).await;
    fs::write(&file, "{").unwrap();
    eventually("a bad key set", || daemon.log().contains("not a JSON Web Key Set").then_some(()));
    assert_eq!(who(json!({"aud": "safd"})).await.unwrap(), "TELLER1");
    fs::write(&file, key_set(&[&Key::new("one")])).unwrap();
    assert_unknown(stream.unwrap().into_inner().message().await, "retired");
}

#[tokio::test]
async fn the_types_of_access_and_id_tokens_pass_whatever_else_is_in_the_header() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, _file) = bank_with(&ca, &key, "");
    for kind in ["JWT", "at+jwt", "application/AT+JWT", "JOSE"] {
        let header = json!({"alg": "ES256", "typ": kind, "ver": 2});
        let token = key.token_with(header, json!({"typ": "Bearer"}));
        assert_eq!(deposit(&daemon, &token).await.unwrap(), Decision::Allowed, "{kind}");
    }
}

#[tokio::test]
async fn a_key_set_with_no_usable_key_shows_in_the_status_and_the_metrics() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, file) = bank_with(&ca, &key, "");
    let changed = |name: &str, value: Value| {
        let mut jwk = key.jwk();
        jwk[name] = value;
        json!([jwk])
    };
    let series = format!(r#"safd_oidc_keys_error{{issuer="{ISSUER}"}}"#);
    let shows = |cause: &str| {
        let warnings = daemon.ctl("--json status", "").json()["warnings"].to_string();
        (warnings.contains(cause) && metric(&daemon, &series)? == f64::from(cause != "[]"))
            .then_some(())
    };
    for (keys, cause, still_accepted) in [
        (json!([{"kty": "oct", "k": "c2VjcmV0"}]), "secret (oct) keys", true),
        (json!([]), "no usable key for", false),
        (changed("key_ops", json!(["deriveKey"])), "no usable key for", false),
        (changed("alg", json!("RS256")), "no usable key for", false),
        (changed("x", json!("AAAA")), "no usable key for", false),
        (
            json!([{"kty": "RSA", "n": BASE64.encode([255; 128]), "e": "AQAB"}]),
            "no usable key for",
            false,
        ),
    ] {
        fs::write(&file, json!({ "keys": keys }).to_string()).unwrap();
        eventually(cause, || shows(cause));
        assert_eq!(deposit(&daemon, &key.token(json!({}))).await.is_ok(), still_accepted, "{keys}");
        fs::write(&file, key_set(&[&key])).unwrap();
        eventually("the warning to go", || shows("[]"));
    }
}

#[tokio::test]
async fn an_address_counts_only_if_the_issuer_has_verified_it() {
    let (ca, key) = (Ca::new("bank"), Key::new("one"));
    let (daemon, _file) = bank_with(&ca, &key, "name-claim = 'email'");
    map(&daemon, ISSUER, &[("ana@bank.test", "TELLER1")]);
    for (verified, accepted) in [(json!(true), true), (json!(false), false), (Value::Null, false)] {
        let token = key.token(json!({"email": "ana@bank.test", "email_verified": verified}));
        assert_eq!(deposit(&daemon, &token).await.ok(), accepted.then_some(Decision::Allowed));
    }
}

/// An issuer's HTTPS server, which answers every request with the same status line and body.
struct Site {
    answer: Mutex<(&'static str, String)>,
    requests: AtomicUsize,
}

impl Site {
    /// The site, and the settings that name it.
    async fn start(ca: &Ca, folder: &TempDir, keys: String) -> (Arc<Self>, String) {
        let Pair { chain, key } = ca.issue(&["127.0.0.1"]);
        let chain = CertificateDer::pem_slice_iter(chain.as_bytes()).map(Result::unwrap).collect();
        let config = rustls::ServerConfig::builder_with_provider(crate::pki::provider())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_no_client_auth();
        let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).unwrap();
        let tls =
            tokio_rustls::TlsAcceptor::from(Arc::new(config.with_single_cert(chain, key).unwrap()));
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let (address, ca_file) = (listener.local_addr().unwrap(), folder.path().join("ca.pem"));
        fs::write(&ca_file, ca.pem()).unwrap();

        let site = Arc::new(Self { answer: Mutex::new(("200 OK", keys)), requests: 0.into() });
        let shared = site.clone();
        tokio::spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                let Ok(mut stream) = tls.accept(stream).await else { continue };
                let _ = stream.read(&mut [0; 4096]).await;
                shared.requests.fetch_add(1, SeqCst);
                let (status, body) = shared.answer.lock().unwrap().clone();
                let head = format!("HTTP/1.1 {status}\r\nconnection: close\r\n\r\n");
                let _ = stream.write_all((head + &body).as_bytes()).await;
                let _ = stream.shutdown().await;
            }
        });
        (site, format!("jwks-url = 'https://{address}/keys'\njwks-ca = '{}'\n", ca_file.display()))
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn an_unknown_key_has_the_set_fetched_again_but_not_for_every_token() {
    let (ca, folder) = (Ca::new("bank"), TempDir::new().unwrap());
    let (old, new) = (Key::new("old"), Key::new("new"));
    let (site, settings) = Site::start(&ca, &folder, key_set(&[&old])).await;
    let daemon = bank(&ca, &settings);
    assert_eq!(deposit(&daemon, &old.token(json!({}))).await.unwrap(), Decision::Allowed);

    let start = std::time::Instant::now();
    site.answer.lock().unwrap().1 = key_set(&[&new]);
    await_deposit(&daemon, &new.token(json!({})), true).await;
    for _ in 0..30 {
        deposit(&daemon, &old.token(json!({}))).await.unwrap_err();
    }
    assert!(site.requests.load(SeqCst) as u64 <= 2 + start.elapsed().as_secs() / 10);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_site_that_fails_stops_no_start_and_gives_no_keys_until_it_is_mended() {
    let (ca, folder, key) = (Ca::new("bank"), TempDir::new().unwrap(), Key::new("one"));
    let (site, settings) = Site::start(&ca, &folder, String::new()).await;
    let daemon = bank(&ca, &(settings + "refresh = '100ms'"));
    let token = key.token(json!({}));
    for (status, body, cause) in [
        ("302 Found\r\nlocation: /other", key_set(&[&key]), "answers 302"),
        ("200 OK", key_set(&[&key]) + &" ".repeat(1 << 20), "over 1048576 bytes"),
        ("200 OK", key_set(&[&key; 256]), "over 256 keys"),
    ] {
        *site.answer.lock().unwrap() = (status, body);
        eventually(cause, || daemon.log().contains(cause).then_some(()));
        assert_eq!(reason(&deposit(&daemon, &token).await.unwrap_err()), ErrorReason::NotReady);
    }
    site.answer.lock().unwrap().1 = key_set(&[&key]);
    await_deposit(&daemon, &token, true).await;
    site.answer.lock().unwrap().1 = key_set(&[]);
    await_deposit(&daemon, &token, false).await;
}

#[test]
fn a_bad_table_is_refused_with_its_cause() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("keys"), key_set(&[])).unwrap();
    fs::write(folder.path().join("oct"), r#"{"keys": [{"kty": "oct", "k": "AA"}]}"#).unwrap();
    let sound = "audiences = ['a']\njwks-file = 'keys'";
    for (table, cause) in [
        ("jwks-file = 'keys'".into(), "give audiences or caller-audience"),
        ("audiences = ['a']".into(), "give one of jwks-file and jwks-url"),
        ("audiences = ['a']\njwks-file = 'missing'".into(), "jwks-file missing"),
        ("audiences = ['a']\njwks-url = 'http://id.bank.test'".into(), "must be https"),
        ("audiences = ['a']\njwks-file = 'oct'".into(), "secret (oct) keys"),
        (format!("{sound}\ncaller-audience = 'a'"), "may not be among audiences"),
        (format!("{sound}\nalgorithms = ['HS256']"), "only public-key algorithms"),
        (format!("{sound}\nalgorithms = ['none']"), "unknown variant `none`"),
        (format!("{sound}\njwks-ca = 'keys'"), "is for an https jwks-url"),
        (format!("{sound}\naudience = 'a'"), "unknown field `audience`"),
        (format!("{sound}\n[[oidc]]\nissuer = 'i'\n{sound}"), "more than one table"),
    ] {
        fs::write(folder.path().join("c"), format!("[[oidc]]\nissuer = 'i'\n{table}")).unwrap();
        let ended = finish(safd(folder.path()).args(["check-config", "--config", "c"]), b"");
        assert!(ended.code == 12 && ended.err.contains(cause), "{table}: {ended:?}");
    }
}
