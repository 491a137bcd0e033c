//! Basic credentials: where they are not taken, when they have expired, and when they are stale.

use std::thread;

use super::forward_auth::{ask, verdict};
use super::{basic, sidecar};

const ACCOUNT: &str = "GET /accounts/1";

#[test]
fn a_proxy_that_may_not_verify_asks_for_a_token_only() {
    let daemon = sidecar("", &[]);
    let challenge = |headers: &[&str]| {
        let reply = ask(&daemon, ACCOUNT, headers);
        assert_eq!(reply.status(), 401, "{reply:?}");
        reply.header("www-authenticate").concat()
    };
    assert!(challenge(&[]).starts_with("Basic "));

    daemon.run("PERMIT VERIFY CLASS(SAFD) ID(GATEWAY) DELETE");
    let events = daemon.events("").len();
    for headers in [&[][..], &[&*basic("TELLER1:DEMO1234")], &["Authorization: Basic !"]] {
        assert_eq!(challenge(headers), r#"Bearer realm="safd""#);
    }
    assert_eq!(daemon.events("").len(), events, "it is no violation");
}

#[test]
fn only_the_right_password_is_told_that_it_has_expired() {
    let daemon = sidecar("", &[]);
    daemon.run("ALTUSER TELLER1 PASSWORD(EXPIRED1)");
    let reply = |credentials| {
        let reply = ask(&daemon, ACCOUNT, &[&basic(credentials)]);
        format!("{} {:?} {}", reply.status(), reply.header("www-authenticate"), reply.body)
    };
    for _ in 0..2 {
        assert_eq!(
            verdict(&daemon, ACCOUNT, &[&basic("TELLER1:EXPIRED1")]),
            "401 PASSWORD_EXPIRED"
        );
        assert_eq!(reply("TELLER1:WRONG"), reply("NOBODY:WRONG"));
    }
    assert!(!reply("TELLER1:WRONG").contains("expired"));
}

#[test]
fn one_wrong_password_counts_once_however_it_is_repeated() {
    let daemon = sidecar("", &[]);
    let answer = |credentials| verdict(&daemon, ACCOUNT, &[&basic(credentials)]);
    thread::scope(|scope| {
        for credentials in ["TELLER1:STALE123", "teller1:STALE123", "TELLER1:OLDER123"].repeat(3) {
            scope.spawn(move || {
                assert_eq!([answer(credentials), answer(credentials)], ["401 BAD_CREDENTIALS"; 2]);
            });
        }
    });
    let events = daemon.events("--event 1");
    assert_eq!(events.iter().filter(|event| event["user"] == "TELLER1").count(), 2);
    assert_eq!(answer("TELLER1:DEMO1234"), "200 TELLER1");
}

#[test]
fn a_password_that_failed_works_as_soon_as_it_is_right() {
    let daemon = sidecar("", &[]);
    for (before, credentials, after) in [
        ("LISTUSER TELLER1", "TELLER1:NEWER123", "ALTUSER TELLER1 PASSWORD(NEWER123) NOEXPIRED"),
        ("ALTUSER TELLER1 REVOKE", "TELLER1:NEWER123", "ALTUSER TELLER1 RESUME"),
        (
            "LISTUSER TELLER1",
            "TELLER9:FIRST123",
            "ADDUSER TELLER9 DFLTGRP(TELLERS)\nALTUSER TELLER9 PASSWORD(FIRST123) NOEXPIRED",
        ),
    ] {
        let status = || ask(&daemon, ACCOUNT, &[&basic(credentials)]).status();
        daemon.run(before);
        assert_eq!([status(), status()], [401; 2], "{after}");
        daemon.run(after);
        assert_eq!(status(), 200, "{after}");
    }
}
