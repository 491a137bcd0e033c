//! The published signing keys.

use serde_json::Value;

use super::{acee, sidecar};
use crate::harness::Daemon;
use crate::oidc::verified_claims;
use crate::web::send;

/// The token's user, as a service would find it with the published keys and nothing else.
fn verified_user(daemon: &Daemon, token: &str) -> Option<Value> {
    let published = send(&daemon.url("http"), "GET /.well-known/jwks.json", &[], "").json();
    assert!(published["keys"].as_array().unwrap().iter().all(|key| key.get("d").is_none()));
    Some(verified_claims(&published.to_string(), token)?["sub"].clone())
}

#[test]
fn anyone_can_verify_an_acee_until_its_key_is_retired() {
    let daemon = sidecar("", &["--local-caller", "NOBODY"]);
    let token = acee(&daemon, "TELLER1");
    for expected in [Some("TELLER1"), Some("TELLER1"), None] {
        assert_eq!(verified_user(&daemon, &token), expected.map(Value::from));
        assert_eq!(daemon.ctl("keys rotate", "").code, 0);
    }
}
