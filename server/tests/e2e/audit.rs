//! The audit trail is complete, keeps no secret, and cannot be forged.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;

use futures_util::future::join_all;
use saf_proto::v1::audit_service_client::AuditServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tonic::Status;
use tonic::transport::Channel;

use crate::harness::{Daemon, check, eventually, reason};
use crate::telemetry::{get, metric};

/// ANA is allowed OPEN.* without an event, allowed WATCHED.* with one, and denied SHUT.*.
pub(crate) const POLICY: &str = "
    ADDUSER ANA
    SETROPTS CLASSACT(FACILITY) AUDIT(FACILITY)
    RDEFINE FACILITY OPEN.* UACC(READ)
    RDEFINE FACILITY WATCHED.* UACC(READ) AUDIT(ALL(READ))
    RDEFINE FACILITY SHUT.* UACC(NONE)";

fn site(arguments: &[&str]) -> Daemon {
    let daemon = Daemon::start(arguments);
    daemon.run(POLICY);
    daemon
}

async fn auth(channel: &Channel, check: v1::Check) -> Result<(), Status> {
    let request = v1::AuthRequest { check: Some(check), ..Default::default() };
    RacrouteServiceClient::new(channel.clone()).auth(request).await.map(drop)
}

async fn batch(channel: &Channel, resources: impl Iterator<Item = String>) -> Result<(), Status> {
    let checks = resources.map(|resource| check("ANA", "FACILITY", &resource)).collect();
    let request = v1::CheckBatchRequest { checks, ..Default::default() };
    RacrouteServiceClient::new(channel.clone()).check_batch(request).await.map(drop)
}

async fn subscribe(
    channel: &Channel,
    request: v1::SubscribeRequest,
) -> Result<tonic::Streaming<v1::SubscribeResponse>, Status> {
    Ok(AuditServiceClient::new(channel.clone()).subscribe(request).await?.into_inner())
}

fn resources(daemon: &Daemon, filters: &str) -> Vec<String> {
    daemon.events(filters).iter().map(|event| event["resource"].as_str().unwrap().into()).collect()
}

fn segment(daemon: &Daemon, first: u64) -> PathBuf {
    daemon.folder().join(format!("saf-data/audit/{first:020}.smf"))
}

fn assert_intact(daemon: &Daemon) {
    let verified = daemon.ctl("audit verify", "");
    assert_eq!(verified.code, 0, "{verified:#?}");
}

#[tokio::test]
async fn a_subscriber_gets_each_event_that_is_due_under_load_and_no_other() {
    let daemon = site(&["--log-level", "racf=off"]);
    let channel = daemon.channel("unix").await;
    let filter = Some(v1::AuditFilter { events: vec![2], ..Default::default() });
    let request = v1::SubscribeRequest { follow: true, filter, ..Default::default() };
    // It reads nothing until the load is over, which must hold up no check.
    let mut idle = subscribe(&daemon.channel("unix").await, request).await.unwrap();

    let names = |kinds: &'static [&str], round: usize| {
        (0..100)
            .flat_map(move |item| kinds.iter().map(move |kind| format!("{kind}.R{round}N{item}")))
    };
    let load = (0..40).map(|round| batch(&channel, names(&["OPEN", "WATCHED", "SHUT"], round)));
    join_all(load).await.into_iter().for_each(Result::unwrap);

    let mut due: BTreeSet<_> =
        (0..40).flat_map(|round| names(&["WATCHED", "SHUT"], round)).collect();
    assert_eq!(resources(&daemon, "--event 2").len(), due.len());
    while !due.is_empty() {
        for record in idle.message().await.unwrap().unwrap().records {
            let event: serde_json::Value = serde_json::from_slice(&record.data).unwrap();
            assert!(due.remove(event["resource"].as_str().unwrap()), "not due: {event}");
        }
    }
    assert_intact(&daemon);
}

#[tokio::test]
async fn with_audit_sync_every_answered_request_survives_kill_9() {
    let mut daemon = site(&["--audit-sync"]);
    let mut answered = BTreeSet::new();
    for life in 0..3 {
        let channel = daemon.channel("unix").await;
        let (sender, mut answers) = tokio::sync::mpsc::unbounded_channel();
        for caller in 0..8 {
            let (channel, sender) = (channel.clone(), sender.clone());
            tokio::spawn(async move {
                for name in (0..1000).map(|number| format!("SHUT.L{life}C{caller}N{number}")) {
                    let Ok(()) = auth(&channel, check("ANA", "FACILITY", &name)).await else {
                        break;
                    };
                    sender.send(name).unwrap();
                }
            });
        }
        drop(sender);
        while let Some(name) = answers.recv().await {
            answered.insert(name);
            if answered.len() % 100 == 0 {
                daemon.kill();
            }
        }
        daemon.restart();
    }
    let logged = resources(&daemon, "--event 2");
    let distinct = BTreeSet::from_iter(logged.iter().cloned());
    assert!(answered.len() >= 300 && distinct.is_superset(&answered));
    assert_eq!(distinct.len(), logged.len(), "no event is logged twice");
    let numbers: Vec<_> =
        daemon.events("").iter().map(|e| e["sequence"].as_u64().unwrap()).collect();
    assert!(numbers.iter().copied().eq(1..=numbers.len() as u64));
    assert_intact(&daemon);
}

#[test]
fn a_change_and_its_event_survive_kill_9_together() {
    let mut daemon = site(&[]);
    for life in 0..3 {
        let before = daemon.events("").len();
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let define = |number| format!("RDEFINE FACILITY NEW.L{life}N{number}");
                (0..1000).all(|number| daemon.ctl("run -", &define(number)).code == 0)
            });
            eventually("some changes", || (daemon.events("").len() > before + 3).then_some(()));
            daemon.signal(rustix::process::Signal::KILL);
        });
        daemon.restart();
    }
    let mut logged = resources(&daemon, "--event 21");
    logged.retain(|name| name.starts_with("NEW."));
    logged.sort();
    let listing = daemon.run("SEARCH CLASS(FACILITY) MASK(NEW.)");
    let defined = listing.split_whitespace().filter(|word| word.starts_with("NEW."));
    assert_eq!(logged, Vec::from_iter(defined.collect::<BTreeSet<_>>()));
}

#[tokio::test]
async fn an_unwritable_journal_fails_only_what_needs_logging_and_recovers() {
    // Each block fills a segment, and a folder stands where the next would be made.
    let daemon = site(&["--audit-sync", "--audit-max-size", "4", "--metrics", "127.0.0.1:0"]);
    let next = metric(&daemon, "safd_audit_events_total").unwrap() as u64 + 1;
    let obstacle = segment(&daemon, next).with_added_extension("new");
    fs::create_dir(&obstacle).unwrap();

    let channel = daemon.channel("unix").await;
    let refused = auth(&channel, check("ANA", "FACILITY", "WATCHED.A")).await.unwrap_err();
    assert_eq!(reason(&refused), ErrorReason::AuditUnavailable);
    assert_eq!(daemon.codes("auth ANA FACILITY OPEN.A", ""), "0/0/0");
    assert_ne!(daemon.ctl("run -", "RDEFINE FACILITY LATE").code, 0);
    let (status, cause) = get(&daemon, "/readyz");
    assert!(status == 503 && cause.contains("audit journal cannot be written"), "{cause}");
    assert_eq!(metric(&daemon, "safd_audit_writable"), Some(0.0));

    fs::remove_dir(obstacle).unwrap();
    eventually("readiness", || (get(&daemon, "/readyz").0 == 200).then_some(()));
    assert_eq!(daemon.codes("auth ANA FACILITY WATCHED.A", ""), "0/0/0");
    assert_eq!(daemon.codes("auth ANA FACILITY LATE", ""), "4/4/0");
}

#[tokio::test]
async fn a_subscription_resumes_or_says_why_it_cannot() {
    let daemon = site(&["--audit-sync", "--audit-max-size", "4KiB"]);
    let channel = daemon.channel("unix").await;
    for number in 0..40 {
        auth(&channel, check("ANA", "FACILITY", &format!("SHUT.N{number}"))).await.unwrap();
    }
    let last = daemon.events("").last().unwrap()["sequence"].as_u64().unwrap();
    assert_eq!(resources(&daemon, &format!("--from {}", last - 1)), ["SHUT.N38", "SHUT.N39"]);
    assert_intact(&daemon);

    let from = |from_sequence| v1::SubscribeRequest { from_sequence, ..Default::default() };
    let event_256 = Some(v1::AuditFilter { events: vec![256], ..Default::default() });
    for (request, expected) in [
        (from(1), ErrorReason::Expired),
        (from(last + 2), ErrorReason::Precondition),
        (v1::SubscribeRequest { format: 99, ..from(0) }, ErrorReason::InvalidRequest),
        (v1::SubscribeRequest { filter: event_256, ..from(0) }, ErrorReason::InvalidRequest),
    ] {
        assert_eq!(reason(&subscribe(&channel, request).await.unwrap_err()), expected);
    }
}

#[test]
fn filters_choose_events() {
    let daemon = site(&[]);
    for words in ["ANA FACILITY SHUT.A", "ANA FACILITY WATCHED.B", "IBMUSER FACILITY SHUT.C"] {
        daemon.codes(&format!("auth {words}"), "");
    }
    for (filters, expected) in [
        ("--user ana", &["SHUT.A", "WATCHED.B"][..]),
        ("--outcome violation", &["SHUT.A", "SHUT.C"]),
        ("--class FACILITY --event 2 --outcome success", &["WATCHED.B"]),
        ("--class APPL", &[]),
    ] {
        assert_eq!(resources(&daemon, filters), expected, "{filters}");
    }
}

#[test]
fn verify_finds_an_edit_made_while_the_daemon_was_down() {
    let mut daemon = site(&[]);
    daemon.codes("auth ANA FACILITY SHUT.GUILTY", "");
    let head = daemon.ctl("--json audit verify", "").json()["head"].as_str().unwrap().to_owned();
    assert_eq!(daemon.ctl(&format!("audit verify --head {head}"), "").code, 0);
    daemon.stop();

    let mut bytes = fs::read(segment(&daemon, 1)).unwrap();
    let at = bytes.windows(6).position(|window| window == b"GUILTY").unwrap();
    bytes[at..at + 6].copy_from_slice(b"HONEST");
    fs::write(segment(&daemon, 1), bytes).unwrap();
    daemon.restart();

    let verified = daemon.ctl("--json audit verify", "");
    assert!(verified.code != 0 && verified.out.contains("was changed"), "{verified:#?}");
}

#[tokio::test]
async fn a_newline_or_quote_in_logstr_forges_no_record() {
    let daemon = site(&[]);
    let forged = "x\"}\n{\"sequence\":1}\r\nICH408I USER(IBMUSER )\n9 ACCESS   SUCCESS\u{2028}";
    let check = v1::Check { log_string: forged.into(), ..check("ANA", "FACILITY", "SHUT.\"A'") };
    auth(&daemon.channel("unix").await, check).await.unwrap();

    assert_eq!(daemon.events("--event 2")[0]["logstr"], forged);
    let output = |format| daemon.ctl(&format!("audit --event 2 --format {format}"), "");
    for format in ["json", "text", "irradu00"] {
        assert_eq!(output(format).out.matches(['\n', '\r', '\u{2028}']).count(), 1, "{format}");
    }
    let record = output("smf80").bytes;
    assert_eq!(usize::from(u16::from_be_bytes([record[0], record[1]])), record.len());
    let log = daemon.await_log("ICH408I");
    assert_eq!(log.matches("ICH408I").count(), 1, "{log}");
}

#[test]
fn each_control_gives_its_event_with_racfs_qualifier_and_flags() {
    let daemon = site(&["--local", "127.0.0.1:0", "--local-caller", "APP"]);
    daemon.run(
        "ADDUSER (APP EYED OPER)
         ALTUSER EYED UAUDIT
         ALTUSER OPER OPERATIONS
         RDEFINE SAFD AUTH.* UACC(READ)
         RDEFINE FACILITY HIGH UACC(ALTER) AUDIT(SUCCESS(UPDATE))
         RDEFINE FACILITY SOFT UACC(NONE) WARNING
         RDEFINE FACILITY HIDDEN UACC(READ) AUDIT(NONE)
         RALTER FACILITY HIDDEN GLOBALAUDIT(ALL(READ))
         ADDSD 'ANA.**' UACC(NONE)
         SETROPTS OPERAUDIT CLASSACT(APPL) LOGOPTIONS(ALWAYS(APPL))",
    );
    let (url, mut seen) = (daemon.url("http"), daemon.events("").len());
    for (words, input, expected) in [
        ("auth ANA FACILITY HIGH READ", "", ""),
        ("auth ANA FACILITY HIGH UPDATE", "", "2 0 HIGH ACCESS NORMAL"),
        ("auth ANA FACILITY SHUT.A", "", "2 1 SHUT.A ACCESS NORMAL"),
        ("auth ANA FACILITY SHUT.A --status-access", "", ""),
        ("auth ANA FACILITY SOFT", "", "2 3 SOFT ACCESS NORMAL"),
        ("auth ANA FACILITY HIDDEN", "", "2 0 HIDDEN GLOBALAUDIT NORMAL"),
        ("auth EYED FACILITY OPEN.A", "", "2 0 OPEN.A USER NORMAL"),
        ("auth OPER DATASET ANA.X", "", "2 0 ANA.X SPECIAL OPERATIONS"),
        ("auth ANA APPL ANY", "", "2 0 ANY LOGOPTIONS NORMAL"),
        ("auth ANA FACILITY SHUT.A --log NONE", "", "2 12 AUDIT.SUPPRESS ACCESS NORMAL"),
        ("run -", "DELUSER ANA", "17 1 ANA CMDVIOL "),
        ("run -", "LISTUSER ANA", ""),
    ] {
        daemon.ctl(&format!("--server {url} {words}"), input);
        let events = daemon.events(&format!("--from {}", seen + 1));
        seen += events.len();
        assert!(events.iter().all(|event| event["caller"] == "APP"), "{events:?}");
        let keys = ["event", "qualifier", "resource", "reasons", "authority"];
        let values = events.iter().flat_map(|event| keys.map(|key| event[key].to_string()));
        let found = Vec::from_iter(values).join(" ").replace(['"', '[', ']'], "");
        assert_eq!(found, expected, "{words} {input}");
    }
    daemon.run("RDEFINE SAFD AUDIT.SUPPRESS UACC(READ)");
    let seen = daemon.events("").len();
    let quiet = format!("--server {url} auth ANA FACILITY SHUT.A --log NONE");
    assert_eq!((&*daemon.codes(&quiet, ""), daemon.events("").len()), ("8/8/0", seen));
}

#[test]
fn a_started_tasks_events_name_it_and_say_that_it_is_trusted() {
    let daemon = site(&[]);
    daemon.run(
        "RDEFINE STARTED NIGHT.* STDATA(USER(ANA) TRUSTED(YES))
         SETROPTS CLASSACT(STARTED) RACLIST(STARTED) LOGOPTIONS(ALWAYS(FACILITY))",
    );
    for words in [
        "verify NIGHT --started --job-name RUN1 --log ALL --save acee",
        "auth - FACILITY SHUT.A --token-file acee",
    ] {
        assert_eq!(daemon.codes(words, ""), "0/0/0");
    }
    let events = daemon.events("--user ANA");
    assert_eq!(Vec::from_iter(events.iter().map(|event| &event["event"])), [1, 2]);
    for event in &events {
        assert_eq!(event["started_task"], serde_json::json!({ "member": "NIGHT", "job": "RUN1" }));
        assert_eq!(event["trusted"], true, "{event}");
    }
}

#[tokio::test]
async fn without_audit_sync_events_reach_the_disk_unasked_and_survive_kill_9() {
    let mut daemon = site(&["--metrics", "127.0.0.1:0"]);
    let before = daemon.events("").len() as f64;
    let names = || (0..500).map(|number| format!("SHUT.N{number}"));
    batch(&daemon.channel("unix").await, names()).await.unwrap();
    // Reading the journal would flush it. A scrape does not.
    let durable = || metric(&daemon, "safd_audit_events_total") == Some(before + 500.0);
    eventually("the write", || durable().then_some(()));
    daemon.restart();
    assert_eq!(resources(&daemon, "--event 2"), Vec::from_iter(names()));
}
