//! A follower as the sidecar.

use serde_json::json;
use tonic::Code;

use super::authzen::{ONE, question};
use super::forward_auth::verdict;
use super::{basic, bearer, ext_authz, serve};
use crate::harness::{Daemon, eventually};
use crate::web::{post, send};

/// The bank, and a follower that lets a teller in.
fn pair(flags: &[&str]) -> (Daemon, Daemon) {
    let upstream = Daemon::bank(&["--local", "127.0.0.1:0", "--local-caller", "SIDECAR"]);
    upstream.run(
        "ADDUSER SIDECAR
         RDEFINE SAFD REPLICATE UACC(NONE)
         PERMIT REPLICATE CLASS(SAFD) ID(SIDECAR)
         PERMIT VERIFY CLASS(SAFD) ID(SIDECAR)",
    );
    let follower = serve("", &[&["--follow", &upstream.url("http")], flags].concat());
    await_verdict(&follower, &bearer(&upstream, "TELLER1"), "200 TELLER1");
    (upstream, follower)
}

fn await_verdict(follower: &Daemon, credentials: &str, expected: &str) {
    let ask = || verdict(follower, "GET /accounts/1", &[credentials]);
    eventually(expected, || (ask() == expected).then_some(()));
}

#[tokio::test]
async fn a_password_is_verified_upstream_and_a_token_needs_no_upstream() {
    let (mut upstream, follower) = pair(&["--max-lag", "1h", "--follow-classes", "BANKAPI"]);
    let (token, password) = (&*bearer(&upstream, "MANAGER1"), &*basic("TELLER1:DEMO1234"));
    assert_eq!(verdict(&follower, "GET /accounts/1", &[password]), "200 TELLER1");
    assert_eq!(verdict(&follower, "PUT /accounts/1", &[password]), "403 DENIED");
    let by_envoy = ext_authz::get("/accounts/1", &[password]);
    assert_eq!(ext_authz::verdict(&follower, "", by_envoy).await, (Code::Ok, 200));

    for (guesses, codes) in [([1, 1, 1, 1], "0/0/0"), ([1, 2, 3, 4], "8/1C/0")] {
        for guess in guesses.map(|number| basic(&format!("TELLER1:WRONG{number}"))) {
            assert_eq!(verdict(&follower, "GET /accounts/1", &[&guess]), "401 BAD_CREDENTIALS");
        }
        assert_eq!(upstream.codes("verify TELLER1", "DEMO1234"), codes);
        // The follower has seen the count cleared once it has seen a later change.
        upstream.run("PERMIT ACCOUNTS.* CLASS(BANKAPI) ID(BATCH)\nSETR RACLIST(BANKAPI) REFRESH");
        await_verdict(&follower, &bearer(&upstream, "BATCH"), "200 BATCH");
    }

    upstream.kill();
    assert_eq!(verdict(&follower, "GET /accounts/1", &[token]), "200 MANAGER1");
    await_verdict(&follower, password, "503 ERROR_REASON_STORE_UNAVAILABLE");
}

#[tokio::test]
async fn a_copy_that_is_too_old_denies_at_every_front_door() {
    let (mut upstream, follower) = pair(&["--max-lag", "2s"]);
    let teller = &*bearer(&upstream, "TELLER1");
    upstream.kill();
    await_verdict(&follower, teller, "503 ERROR_REASON_NOT_READY");

    let by_envoy = ext_authz::get("/accounts/1", &[teller]);
    assert_eq!(ext_authz::verdict(&follower, "", by_envoy).await, (Code::Unavailable, 503));
    let url = follower.url("unix");
    for path in [ONE, "/access/v1/search/subject"] {
        assert_eq!(post(&url, path, &question(json!({}))).status(), 503, "{path}");
    }
    assert_eq!(send(&url, "GET /.well-known/jwks.json", &[], "").status(), 503);
}
