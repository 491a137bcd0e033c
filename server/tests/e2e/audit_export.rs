//! An export of the audit journal that is stuck says so, and cannot fill the disk.

use tempfile::TempDir;

use crate::audit::POLICY;
use crate::audit_limits::{await_warning, warnings};
use crate::collector::Collector;
use crate::harness::{Daemon, eventually};
use crate::telemetry::metric;

const METRICS: &str = "--metrics=127.0.0.1:0";

fn pushing(collector: &Collector, protocol: &str, flags: &[&str]) -> Daemon {
    let variables = [
        ("OTEL_EXPORTER_OTLP_ENDPOINT", &*collector.url),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol),
        ("OTEL_LOGS_EXPORTER", "otlp"),
    ];
    let daemon = Daemon::start_in(TempDir::new().unwrap(), flags, &variables);
    daemon.run(POLICY);
    daemon
}

fn await_event(collector: &Collector, resource: &str) {
    eventually(resource, || collector.events().into_iter().find(|it| it["resource"] == resource));
}

#[test]
fn an_event_that_the_collector_rejects_is_counted_and_holds_up_no_other() {
    for protocol in ["grpc", "http/protobuf"] {
        let collector = Collector::start(None);
        collector.received().rejects = Some("POISON");
        let daemon = pushing(&collector, protocol, &[METRICS]);
        daemon.run("RDEFINE FACILITY (A B POISON C)");
        await_event(&collector, "C");
        daemon.run("RDEFINE FACILITY LATER");
        await_event(&collector, "LATER");

        let (rejected, expected): (Vec<_>, Vec<_>) =
            daemon.events("").into_iter().partition(|event| event["resource"] == "POISON");
        assert_eq!(collector.events(), expected, "{protocol}");
        assert_eq!(metric(&daemon, "safd_audit_undelivered_events_total"), Some(1.0));
        await_warning(&daemon, &format!("event {} was rejected", rejected[0]["sequence"]));
    }
}

#[test]
fn a_stuck_push_shows_until_it_moves_and_the_hard_limit_bounds_the_journal() {
    let collector = Collector::start(None);
    collector.received().down = true;
    let flags = [METRICS, "--audit-max-size=8KiB", "--audit-hard-max-size=16KiB"];
    let daemon = pushing(&collector, "http/protobuf", &flags);
    await_warning(&daemon, "cannot be sent to the OTLP collector: it answered 503");
    let failing = || metric(&daemon, r#"safd_audit_export_failing{consumer="otlp"}"#);
    eventually("the gauge", || (failing() == Some(1.0)).then_some(()));

    for round in 0..15 {
        daemon.run(&String::from_iter((0..20).map(|n| format!("RDEFINE FACILITY R{round}N{n}\n"))));
    }
    let size = metric(&daemon, "safd_audit_size_bytes").unwrap();
    assert!((12_000.0..24_000.0).contains(&size), "{size}");
    assert!(metric(&daemon, r#"safd_audit_removed_events_total{kind="unsent"}"#) > Some(0.0));
    await_warning(&daemon, "--audit-hard-max-size has removed");

    collector.received().down = false;
    await_event(&collector, "R14N19");
    assert_eq!(failing(), Some(0.0));
    assert!(!warnings(&daemon).contains("cannot be sent"));
}

#[test]
fn a_follower_that_cannot_ship_says_so_and_goes_on_from_the_oldest_event_kept() {
    let mut upstream = Daemon::start(&[]);
    upstream.run(POLICY);
    let limits = ["--audit-sync", "--audit-max-size=1KiB", "--audit-hard-max-size=1KiB"];
    let url = upstream.url("unix");
    let follower = Daemon::start(&[&[METRICS, "--follow", &url], &limits[..]].concat());
    assert_eq!(follower.ctl("status --wait", "").code, 0);
    upstream.kill();
    for number in 0..12 {
        assert_eq!(follower.codes(&format!("auth ANA FACILITY SHUT.N{number}"), ""), "8/8/0");
    }
    await_warning(&follower, "cannot be sent to the upstream");
    let failing = || metric(&follower, r#"safd_audit_export_failing{consumer="upstream"}"#);
    eventually("the gauge", || (failing() == Some(1.0)).then_some(()));

    upstream.restart();
    eventually("the last event", || {
        upstream.events("--event 2").into_iter().find(|event| event["resource"] == "SHUT.N11")
    });
    eventually("the gauge", || (failing() == Some(0.0)).then_some(()));
}
