//! No caller can push the audit trail out, or use it to take the daemon's memory.

use std::fs;

use futures_util::{StreamExt, stream};
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::audit_service_client::AuditServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tonic::transport::Channel;
use tonic::{Request, Status, Streaming};

use crate::audit::POLICY;
use crate::harness::{Daemon, Ended, check, eventually, reason};
use crate::telemetry::metric;

/// The warnings of `safctl status`, as one text.
pub(crate) fn warnings(daemon: &Daemon) -> String {
    daemon.ctl("--json status", "").json()["warnings"].to_string()
}

pub(crate) fn await_warning(daemon: &Daemon, text: &str) {
    eventually(text, || warnings(daemon).contains(text).then_some(()));
}

/// A daemon whose `http` callers are JOE, an ordinary user.
fn site(flags: &[&str]) -> Daemon {
    let usual = ["--local=127.0.0.1:0", "--local-caller=JOE", "--metrics=127.0.0.1:0"];
    let daemon = Daemon::start(&[&usual, &["--log-level=info,racf=off"][..], flags].concat());
    daemon.run(&format!("{POLICY}\nADDUSER JOE\nSETROPTS AUDIT(USER)"));
    daemon
}

/// The default quota is then 64 KiB.
const SMALL: &str = "--audit-max-size=1MiB";

fn as_joe(daemon: &Daemon, words: &str, input: &str) -> Ended {
    daemon.ctl(&format!("--server {} {words}", daemon.url("http")), input)
}

/// Asserts that the flood was stopped, that this shows, and that the first event is still there.
fn assert_stopped(daemon: &Daemon, account: &str) {
    assert!(metric(daemon, "safd_audit_size_bytes") < Some(80_000.0));
    assert!(metric(daemon, "safd_audit_quota_refusals_total") > Some(0.0));
    let message = format!("the audit quota of {account} was exceeded");
    assert!(warnings(daemon).contains(&message), "{}", warnings(daemon));
    let events = daemon.events("");
    assert_eq!(events[0]["sequence"], 1);
    assert_eq!(events.iter().filter(|event| event.to_string().contains(&message)).count(), 1);
}

#[test]
fn commands_past_the_quota_are_refused_and_change_nothing() {
    for (words, line) in [
        ("run -", "ALU JOE NAME(X)\n"),
        ("run - --atomic", "ALU JOE NAME(X)\n"),
        ("run - --atomic", "DELUSER ANA\n"),
        ("run - --dry-run", "DELUSER ANA\n"),
    ] {
        let daemon = site(&[SMALL]);
        let flood = as_joe(&daemon, words, &line.repeat(600));
        assert!(flood.code == 12 && flood.err.contains("--audit-caller-quota"), "{flood:#?}");
        assert_eq!(as_joe(&daemon, "run -", "ALU JOE NAME(UNLOGGED)").code, 12);
        assert!(!daemon.run("LISTUSER JOE").contains("UNLOGGED"));
        assert_eq!(as_joe(&daemon, "auth JOE FACILITY OPEN.A", "").code, 0, "it needs no event");
        assert_stopped(&daemon, "JOE");
    }
}

/// Asks for 50 checks of `user` that are logged with a long LOGSTR.
async fn denials(channel: &Channel, user: &str) -> Result<(), Status> {
    let check = v1::Check { log_string: "X".repeat(255), ..check(user, "FACILITY", "SHUT.A") };
    let request = v1::CheckBatchRequest { checks: vec![check; 50], ..Default::default() };
    RacrouteServiceClient::new(channel.clone()).check_batch(request).await.map(drop)
}

/// Repeats `call` until it is refused as overloaded, and returns how many came before.
async fn until_overloaded(mut call: impl AsyncFnMut() -> Result<(), Status>) -> usize {
    for count in 0..1000 {
        if call().await.is_err_and(|status| reason(&status) == ErrorReason::Overloaded) {
            return count;
        }
    }
    panic!("the quota was never used up");
}

#[tokio::test]
async fn checks_past_the_quota_get_no_answer_and_each_answer_has_its_event() {
    // JOE may ask about himself, and is refused when he asks about ANA.
    for user in ["JOE", "ANA"] {
        let daemon = site(&[SMALL]);
        let channel = daemon.channel("http").await;
        let answered = until_overloaded(async || denials(&channel, user).await).await;
        assert!(answered > 0);
        assert_eq!(daemon.events("--event 2").len(), answered * 50);
        assert_stopped(&daemon, "JOE");
    }
}

#[tokio::test]
async fn calls_without_authority_or_from_a_revoked_user_cannot_flood_the_journal() {
    for (setup, account) in [
        ("ALTUSER JOE NAME(JOE)", "JOE"),
        ("ALTUSER JOE REVOKE", "refused credentials from the --local listener"),
    ] {
        let daemon = site(&["--audit-caller-quota=4KiB"]);
        daemon.run(setup);
        let channel = daemon.channel("http").await;
        let logged = until_overloaded(async || subscribe(&channel, None).await.map(drop)).await;
        assert!(logged > 10, "{logged}");
        until_overloaded(async || subscribe(&channel, None).await.map(drop)).await;
        assert_eq!(daemon.events("--outcome violation").len(), logged + 1);
        assert_stopped(&daemon, account);
    }
}

#[tokio::test]
async fn failed_logins_count_against_their_address_and_not_against_the_user() {
    let daemon = site(&["--audit-caller-quota=1KiB"]);
    daemon.run("ALTUSER JOE PASSWORD(RIGHT123) NOEXPIRED");
    let channel = daemon.channel("http").await;
    let login = async |password: &str| {
        let (user, password) = ("JOE".into(), password.into());
        let request = v1::LoginRequest { user, password, ..Default::default() };
        AdminServiceClient::new(channel.clone()).login(request).await.map(drop)
    };
    for _ in 0..5 {
        login("RIGHT123").await.unwrap();
    }
    assert!((3..=4).contains(&until_overloaded(async || login("WRONG123").await).await));
    assert_eq!(reason(&login("RIGHT123").await.unwrap_err()), ErrorReason::Overloaded);
    assert_eq!(as_joe(&daemon, "run -", "ALU JOE NAME(X)").code, 0);
    assert_stopped(&daemon, "logins from the --local listener");
}

#[tokio::test]
async fn a_service_has_no_quota_but_what_it_pushes_out_is_reported() {
    let daemon = site(&["--audit-max-size=128KiB", "--audit-sync"]);
    daemon.run("RDEFINE SAFD AUTH.FACILITY UACC(READ)");
    let channel = daemon.channel("http").await;
    for _ in 0..15 {
        denials(&channel, "ANA").await.unwrap();
    }
    assert!(warnings(&daemon).contains("younger than --audit-warn-age"));
    assert!(metric(&daemon, r#"safd_audit_removed_events_total{kind="early"}"#) > Some(0.0));
}

async fn subscribe(
    channel: &Channel,
    token: Option<&str>,
) -> Result<Streaming<v1::SubscribeResponse>, Status> {
    let mut request = Request::new(v1::SubscribeRequest { follow: true, ..Default::default() });
    if let Some(token) = token {
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    Ok(AuditServiceClient::new(channel.clone()).subscribe(request).await?.into_inner())
}

#[tokio::test]
async fn subscribers_are_limited_for_each_caller_and_in_all() {
    let daemon = site(&[]);
    daemon.run("ADDUSER (U0 U1 U2 U3) PASSWORD(RIGHT123)\nRDEFINE SAFD AUDIT.READ UACC(READ)");
    daemon.run("ALTUSER (U0 U1 U2 U3) PASSWORD(RIGHT456) NOEXPIRED");
    let mut open = Vec::new();
    for user in ["U0", "U1", "U2", "U3"] {
        assert_eq!(daemon.codes(&format!("verify {user} --save {user}"), "RIGHT456\n"), "0/0/0");
        let token = fs::read_to_string(daemon.folder().join(user)).unwrap();
        let channel = daemon.channel("http").await;
        for _ in 0..64 {
            open.push(subscribe(&channel, Some(token.trim())).await.unwrap());
        }
        let refused = subscribe(&channel, Some(token.trim())).await.unwrap_err();
        assert_eq!(reason(&refused), ErrorReason::Overloaded);
        assert!(refused.message().contains("--audit-max-caller-subscribers"), "{refused}");
    }
    let channel = daemon.channel("http").await;
    let refused = subscribe(&channel, None).await.unwrap_err();
    assert!(refused.message().contains("--audit-max-subscribers"), "{refused}");
    assert!(!daemon.events("").is_empty(), "the operator can still read");

    open.clear();
    let freed = async { while subscribe(&channel, None).await.is_err() {} };
    tokio::time::timeout(crate::harness::PATIENCE, freed).await.unwrap();
}

#[tokio::test]
async fn a_large_commit_reaches_a_subscriber_in_small_responses() {
    let daemon = site(&[]);
    let names = Vec::from_iter((0..1000).map(|n| format!("P{n}"))).join(" ");
    daemon.run(&format!("RDEFINE FACILITY ({names})"));
    let mut stream = subscribe(&daemon.channel("unix").await, None).await.unwrap();
    let mut count = 0;
    while count < 1000 {
        let records = stream.message().await.unwrap().unwrap().records;
        assert!(records.iter().map(|record| record.data.len()).sum::<usize>() < 64 << 10);
        count += records.len();
    }
}

#[tokio::test]
async fn a_check_of_the_journal_needs_a_job_slot() {
    let daemon = site(&["--max-jobs=1"]);
    daemon.run("RDEFINE SAFD AUDIT.READ UACC(READ)");
    let admin = AdminServiceClient::new(daemon.channel("unix").await);
    let mut audit = AuditServiceClient::new(daemon.channel("http").await);
    until_overloaded(async || {
        // An import that finds the slot free holds it for as long as its upload lasts.
        let upload = stream::iter([v1::ImportRequest::default()]).chain(stream::pending());
        let mut admin = admin.clone();
        tokio::spawn(async move { admin.import(upload).await });
        audit.verify_journal(v1::VerifyJournalRequest::default()).await.map(drop)
    })
    .await;
}

#[test]
fn a_journal_that_was_cut_short_shows_in_the_status_and_fails_its_check() {
    let mut daemon = site(&[]);
    let segment = daemon.folder().join(format!("saf-data/audit/{:020}.smf", 1));
    let shorter = fs::read(&segment).unwrap();
    daemon.run("RDEFINE FACILITY (A B C)");
    let last = daemon.events("").len();
    daemon.restart();
    assert_eq!(warnings(&daemon), "[]");
    daemon.kill();
    fs::write(&segment, shorter).unwrap();
    daemon.restart();

    assert!(warnings(&daemon).contains(&format!("up to number {last}, were removed")));
    assert_eq!(metric(&daemon, "safd_audit_cut_short"), Some(1.0));
    let verified = daemon.ctl("audit verify", "");
    let missing = format!("events {} to {last} are missing", last - 2);
    assert!(verified.code == 8 && verified.out.contains(&missing), "{verified:#?}");
}
