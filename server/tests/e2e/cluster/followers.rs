//! `--follow`.

use std::fs;
use std::time::{Duration, Instant};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use rustix::process::Signal;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::replication_service_client::ReplicationServiceClient;
use saf_proto::v1::{self, Decision, ErrorReason, check::Subject};
use serde_json::Value;
use tempfile::TempDir;
use tonic::Streaming;

use super::proxy::{Proxy, port_of};
use super::{
    ADMIT_FOLLOWERS, DEPOSIT, OPEN_TO_FOLLOWERS, assert_fails, await_readiness, catch_up, status,
};
use crate::harness::{Daemon, check, eventually, finish, reason, repository, safd};
use crate::telemetry::{get, metric};
use crate::web::send;

/// The bank, the link to it, and a follower that is ready.
fn pair(flags: &[&str]) -> (Daemon, Proxy, Daemon) {
    let upstream = Daemon::bank(&OPEN_TO_FOLLOWERS);
    upstream.run(ADMIT_FOLLOWERS);
    let link = Proxy::to(port_of(&upstream));
    let follower = Daemon::start(&[&["--follow", &link.url()], flags].concat());
    await_readiness(&follower, true);
    (upstream, link, follower)
}

/// Causes a violation.
fn deny(follower: &Daemon, resource: &str) {
    assert_eq!(follower.ctl(&format!("auth TELLER1 TCICSTRN {resource}"), "").code, 8);
}

/// The resources in the events that `upstream` has from `origin`, once there are `count` of them.
fn shipped(upstream: &Daemon, origin: &str, count: usize) -> Vec<Value> {
    eventually("events to arrive", || {
        let events = upstream.events("").into_iter().filter(|it| it["origin"]["node"] == origin);
        let resources: Vec<_> = events.map(|event| event["resource"].clone()).collect();
        (resources.len() >= count).then_some(resources)
    })
}

#[test]
fn a_follower_answers_as_its_upstream_does_and_refers_commands_to_it() {
    let (upstream, link, follower) = pair(&[]);
    assert_eq!(status(&follower)["role"], "follower");
    assert_eq!(follower.codes(DEPOSIT, ""), "0/0/0");
    upstream.run("ALTUSER TELLER1 REVOKE");
    catch_up(&follower, &upstream);
    assert_eq!(follower.codes(DEPOSIT, ""), upstream.codes(DEPOSIT, ""));
    assert_ne!(follower.codes(DEPOSIT, ""), "0/0/0");
    assert_eq!(follower.ctl("unload", "").out, upstream.ctl("unload", "").out);

    assert!(follower.run("LISTUSER TELLER1").contains("REVOKED"));
    let refused = follower.ctl("run -", "ALTUSER TELLER1 RESUME");
    assert!(refused.code == 8 && format!("{refused:?}").contains(&link.url()), "{refused:#?}");
    assert_fails(&follower, "backup copy.bak", "", &link.url());
    let has_hash = |daemon: &Daemon| {
        let files = crate::faults::files(&daemon.folder().join("saf-data/db"));
        let mut contents = files.iter().map(|file| fs::read(file).unwrap());
        contents.any(|file| file.windows(7).any(|window| window == b"$argon2"))
    };
    assert!(has_hash(&upstream) && !has_hash(&follower));
}

#[test]
fn a_follower_of_some_classes_gives_no_answer_about_the_others() {
    let (_upstream, _link, follower) = pair(&["--follow-classes", "tcicstrn"]);
    assert_eq!(follower.codes(DEPOSIT, ""), "0/0/0");
    assert_fails(
        &follower,
        "auth TELLER1 DATASET BANK.LEDGER.X",
        "",
        "does not hold class DATASET",
    );
    assert_fails(&follower, "unload", "", "holds only some classes");
}

#[test]
fn a_copy_that_is_too_old_stops_answering_and_a_restart_does_not_renew_it() {
    let (upstream, link, mut follower) = pair(&["--max-lag", "3s", "--metrics", "127.0.0.1:0"]);
    link.cut();
    await_readiness(&follower, false);
    assert_fails(&follower, DEPOSIT, "", "--max-lag");
    assert_fails(&follower, "unload", "", "--max-lag");
    assert_eq!(follower.ctl("audit", "").code, 0, "the operator may still read the journal");
    assert!(metric(&follower, "safd_replication_lag_seconds") >= Some(3.0));
    assert_eq!(get(&follower, "/readyz").0, 503);
    follower.restart();
    assert!(status(&follower)["lag_millis"].as_u64().unwrap() >= 3000);
    assert_fails(&follower, DEPOSIT, "", "--max-lag");
    link.point_at(port_of(&upstream));
    await_readiness(&follower, true);
}

#[test]
fn a_follower_restarts_alone_and_later_ships_each_event_once() {
    let (upstream, link, mut follower) = pair(&["--follow-name", "edge", "--audit-sync"]);
    let shipped = |count| shipped(&upstream, "SIDECAR@edge", count);
    deny(&follower, "ONE");
    shipped(1);
    link.cut();
    follower.kill();
    // As if the follower had died before it could note what it had shipped.
    fs::remove_file(follower.folder().join("saf-data/audit/upstream.cursor")).unwrap();
    follower.restart();
    deny(&follower, "TWO");
    assert_fails(&follower, "verify TELLER1", "DEMO1234\n", "reaches none");
    link.point_at(port_of(&upstream));
    assert_eq!(shipped(2), ["ONE", "TWO"]);
}

#[test]
fn a_follower_ships_its_last_events_before_it_stops() {
    let (upstream, _link, mut follower) = pair(&["--follow-name", "edge"]);
    deny(&follower, "LAST");
    assert!(follower.stop().success());
    assert_eq!(shipped(&upstream, "SIDECAR@edge", 1), ["LAST"]);
}

#[test]
fn a_follower_of_a_follower_ships_through_it_and_moves_on_when_it_falls_silent() {
    let (upstream, link, middle) =
        pair(&[&OPEN_TO_FOLLOWERS[..], &["--follow-name", "mid"]].concat());
    let upstreams = format!("{},{}", middle.url("http"), link.url());
    let edge = Daemon::start(&["--follow", &upstreams, "--follow-name", "edge"]);
    await_readiness(&edge, true);
    deny(&edge, "FAR");
    assert_eq!(shipped(&upstream, "SIDECAR@mid/SIDECAR@edge", 1), ["FAR"]);

    middle.signal(Signal::STOP);
    upstream.run("ALTUSER TELLER1 REVOKE");
    catch_up(&edge, &upstream);
    assert_eq!(edge.ctl(DEPOSIT, "").code, 8);
}

#[tokio::test]
async fn a_stream_ends_when_the_copy_that_admitted_its_caller_is_too_old() {
    let (_upstream, link, follower) =
        pair(&[&OPEN_TO_FOLLOWERS[..], &["--max-lag", "5s"]].concat());
    let mut client = ReplicationServiceClient::new(follower.channel("http").await);
    let feed = client.feed(v1::FeedRequest::default()).await.unwrap().into_inner();
    link.cut();
    assert_eq!(ending(feed).await, ErrorReason::NotReady);
}

async fn ending(mut feed: Streaming<v1::FeedResponse>) -> ErrorReason {
    let start = Instant::now();
    loop {
        assert!(start.elapsed() < Duration::from_mins(1), "the feed goes on");
        if let Err(status) = feed.message().await.map(Option::unwrap) {
            return reason(&status);
        }
    }
}

#[tokio::test]
async fn sign_ons_are_forwarded_and_their_tokens_work_here_until_signed_off() {
    let (upstream, _link, follower) = pair(&[]);
    let mut client = RacrouteServiceClient::new(follower.channel("unix").await);
    let sign_on =
        v1::SignOn { user: "TELLER1".into(), password: "DEMO1234".into(), ..Default::default() };
    let verified =
        client.verify(v1::VerifyRequest { sign_on: Some(sign_on), min_revision: 0 }).await;
    let token = verified.unwrap().into_inner().result.unwrap().token;
    let subject = Some(Subject::Token(token.clone()));
    let check = Some(v1::Check { subject, ..check("", "TCICSTRN", "DEPO") });
    let deposit = v1::FastAuthRequest { check, min_revision: 0 };
    let answer = client.fast_auth(deposit.clone()).await.unwrap().into_inner().answer.unwrap();
    assert_eq!(answer.decision(), Decision::Allowed);
    client.verify_delete(v1::VerifyDeleteRequest { token }).await.unwrap();
    assert_eq!(reason(&client.fast_auth(deposit).await.unwrap_err()), ErrorReason::InvalidToken);

    assert_eq!(follower.codes("verify TELLER1 --new-password", "DEMO1234\nNEXT5678\n"), "0/0/0");
    assert_eq!(follower.ctl("login TELLER1", "NEXT5678\n").code, 0);
    assert_eq!(follower.ctl("logout", "").code, 0);
    for _ in 0..4 {
        assert_eq!(follower.ctl("verify TELLER1", "WRONG\n").code, 8);
    }
    assert_eq!(upstream.codes("verify TELLER1", "NEXT5678\n"), "8/1C/0");
}

#[test]
fn a_password_that_comes_through_a_proxy_is_forwarded_too() {
    let routes = repository().join("deploy/envoy/safd.toml");
    let (upstream, _link, follower) =
        pair(&["--config", routes.to_str().unwrap(), "--local", "127.0.0.1:0"]);
    let status = |credentials: &str| {
        let basic = format!("Authorization: Basic {}", BASE64_STANDARD.encode(credentials));
        let request = ["X-Forwarded-Method: GET", "X-Forwarded-Uri: /accounts/1"];
        let headers = [&request[..], &["X-Forwarded-Host: bank.example", &basic]].concat();
        send(&follower.url("http"), "GET /forward-auth", &headers, "").status()
    };
    assert_eq!(status("TELLER1:DEMO1234"), 200);
    let guesses = ["TELLER1:WRONG1", "TELLER1:WRONG2", "TELLER1:WRONG3", "TELLER1:WRONG4"];
    assert_eq!(guesses.map(status), [401; 4]);
    assert_eq!(upstream.codes("verify TELLER1", "DEMO1234\n"), "8/1C/0");
}

#[test]
fn a_server_without_a_live_policy_feeds_nobody() {
    let folder = TempDir::new().unwrap();
    let policy = folder.path().join("policy");
    fs::write(&policy, "/* empty */").unwrap();
    let upstream = Daemon::start_in(folder, &["--policy", "policy"], &[]);
    let follower = Daemon::start(&["--follow", &upstream.url("unix")]);
    follower.await_log("no policy is live");
    assert_fails(&follower, DEPOSIT, "", "no up-to-date copy");
    fs::copy(repository().join("examples/bank.racf"), policy).unwrap();
    await_readiness(&follower, true);
    assert_eq!(follower.codes(DEPOSIT, ""), "0/0/0");
}

#[test]
fn a_sign_on_without_a_password_needs_the_authority_of_the_caller_and_of_the_follower() {
    let (upstream, _link, follower) =
        pair(&["--local", "127.0.0.1:0", "--local-caller", "GATEWAY"]);
    let words = format!("--server {} verify TELLER1 --no-password", follower.url("http"));
    upstream.run("RDEFINE SAFD VERIFY.NOPASS.* UACC(NONE)\nPERMIT VERIFY CLASS(SAFD) ID(GATEWAY)");
    let permit = |operands: &str| {
        upstream.run(&format!("PERMIT VERIFY.NOPASS.* CLASS(SAFD) {operands}"));
        catch_up(&follower, &upstream);
    };
    permit("ID(SIDECAR)");
    assert_fails(&follower, &words, "", "GATEWAY lacks READ to VERIFY.NOPASS.TELLER1");
    permit("ID(GATEWAY) RESET");
    assert_fails(&follower, &words, "", "SIDECAR lacks READ to VERIFY.NOPASS.TELLER1");
    permit("ID(SIDECAR)");
    assert_eq!(follower.codes(&words, ""), "0/0/0");
}

#[tokio::test]
async fn the_service_refuses_bad_requests_and_ends_a_feed_with_its_authority() {
    let (upstream, _link, _follower) = pair(&[]);
    let mut client = ReplicationServiceClient::new(upstream.channel("http").await);
    let garbled = vec![v1::RelayedEvent { sequence: 1, event: vec![0xc1] }];
    for (node, format, events, expected) in [
        ("two words", 1, Vec::new(), ErrorReason::InvalidRequest),
        ("edge", 2, Vec::new(), ErrorReason::Precondition),
        ("edge", 1, garbled, ErrorReason::InvalidRequest),
    ] {
        let request = v1::RelayRequest { node: node.into(), journal: 1, format, events };
        assert_eq!(reason(&client.relay(request).await.unwrap_err()), expected, "{node} {format}");
    }

    let feed = client.feed(v1::FeedRequest::default()).await.unwrap().into_inner();
    upstream.run("PERMIT REPLICATE CLASS(SAFD) ID(SIDECAR) DELETE");
    assert_eq!(ending(feed).await, ErrorReason::CallerNotAuthorized);
    let refused = Daemon::start(&["--follow", &upstream.url("http")]);
    eventually("the cause", || refused.log().contains("lacks READ to REPLICATE").then_some(()));
    assert_fails(&refused, DEPOSIT, "", "no up-to-date copy");
}

#[test]
fn settings_that_do_not_fit_are_refused_without_showing_a_password() {
    let folder = TempDir::new().unwrap();
    for (flags, cause) in [
        ("--follow unix:a --cluster postgres://127.0.0.1/db", "choose one of"),
        ("--follow unix:a --policy policy.racf", "choose one of"),
        ("--cluster postgres://127.0.0.1/db --policy policy.racf", "choose one of"),
        ("--follow unix:a --init policy.racf", "--init"),
        ("--follow unix:a --follow-cert a.pem", "go together"),
        ("--follow-classes FACILITY", "needs --follow"),
        ("--max-lag 1s", "at least 2s"),
        ("--cluster mysql://safd:HUSH@127.0.0.1/db", "must start with postgres://"),
        ("--cluster postgres://127.0.0.1/db --cluster-password-file none", "cannot read none"),
    ] {
        let ended = finish(safd(folder.path()).arg("check-config").args(flags.split(' ')), b"");
        assert!(
            ended.code == 12 && ended.err.contains(cause) && !ended.err.contains("HUSH"),
            "{ended:#?}"
        );
    }
}

#[test]
fn a_follower_that_cannot_read_its_ca_leaves_no_data_folder() {
    let folder = TempDir::new().unwrap();
    let flags = "serve --data copy --follow https://127.0.0.1:1 --follow-ca none";
    let ended = finish(safd(folder.path()).args(flags.split(' ')), b"");
    assert!(ended.code == 12 && ended.err.contains("cannot read none"), "{ended:#?}");
    assert!(!folder.path().join("copy").exists());
}
