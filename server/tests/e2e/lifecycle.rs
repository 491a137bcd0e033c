//! Starting, configuring and stopping the daemon.

use std::fs;
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;

use futures_util::StreamExt;
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tempfile::TempDir;
use tokio_stream::wrappers::ReceiverStream;
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::harness::{Daemon, eventually, finish, reason, safctl, safd};

#[test]
fn what_was_acknowledged_survives_kill_9_and_an_unrefreshed_change_still_waits() {
    let mut daemon = Daemon::bank(&[]);
    daemon.run("PERMIT 'BANK.**' ID(BATCH)\nPERMIT LOANS.* CLASS(BANKAPI) ID(BATCH)");
    daemon.restart();
    daemon.await_log("--init is not run");
    assert_eq!(daemon.codes("auth BATCH DATASET BANK.PLANS", ""), "0/0/0");
    assert_eq!(daemon.codes("auth BATCH BANKAPI LOANS.1", ""), "8/8/0");
    daemon.run("SETROPTS RACLIST(BANKAPI) REFRESH");
    assert_eq!(daemon.codes("auth BATCH BANKAPI LOANS.1", ""), "0/0/0");
}

#[test]
fn the_data_folder_is_private_and_takes_one_daemon() {
    let daemon = Daemon::start(&[]);
    let mode =
        |path| fs::metadata(daemon.folder().join(path)).unwrap().permissions().mode() & 0o777;
    assert_eq!(["saf-data", "saf-data/safd.sock"].map(mode), [0o700, 0o600]);

    let second = finish(safd(daemon.folder()).arg("serve"), b"");
    assert!(second.code == 12 && second.err.contains("in use by another safd"), "{second:?}");
    assert_eq!(daemon.ctl("status", "").code, 0);
}

#[tokio::test]
async fn sigterm_goes_unready_then_ends_streams_and_removes_the_socket() {
    let mut daemon = Daemon::bank(&["--stop-delay", "2s"]);
    let channel = daemon.channel("unix").await;
    let health = HealthClient::new(channel.clone()).watch(HealthCheckRequest::default()).await;
    let mut health = health.unwrap().into_inner().map(|update| update.unwrap().status());
    assert_eq!(health.next().await, Some(ServingStatus::Serving));
    let stream = RacrouteServiceClient::new(channel).check_stream(tokio_stream::pending()).await;
    assert_eq!(daemon.codes("auth BATCH BANKAPI LOANS.1", ""), "8/8/0");

    daemon.signal(rustix::process::Signal::TERM);
    assert_eq!(health.next().await, Some(ServingStatus::NotServing));
    let end = stream.unwrap().into_inner().message().await.unwrap_err();
    assert_eq!(reason(&end), ErrorReason::NotReady);
    assert!(daemon.stop().success());
    assert!(!daemon.folder().join("saf-data/safd.sock").exists());
    daemon.restart();
    assert_eq!(daemon.events("--user BATCH --event 2").len(), 1);
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn after_sigterm_a_call_under_way_may_finish_until_the_drain_timeout() {
    for (drain_timeout, finishes) in [("60s", true), ("1s", false)] {
        let mut daemon = Daemon::bank(&["--drain-timeout", drain_timeout]);
        let data = daemon.ctl("unload", "").bytes;
        let (parts, upload) = tokio::sync::mpsc::channel(1);
        let mut admin = AdminServiceClient::new(daemon.channel("unix").await);
        let mut same_connection = admin.clone();
        let import = tokio::spawn(async move { admin.import(ReceiverStream::new(upload)).await });
        let options =
            v1::ImportOptions { mode: v1::ImportMode::Replace.into(), ..Default::default() };
        parts.send(v1::ImportRequest { data, options: Some(options), last: false }).await.unwrap();
        // Once the first part has left, a later call's answer shows that the import has arrived.
        let last = parts.reserve().await.unwrap();
        same_connection.status(v1::StatusRequest::default()).await.unwrap();

        daemon.signal(rustix::process::Signal::TERM);
        let socket = daemon.folder().join("saf-data/safd.sock");
        eventually("the listener to close", || (!socket.exists()).then_some(()));
        if finishes {
            last.send(v1::ImportRequest { last: true, ..Default::default() });
            drop(parts);
        }
        let ended = import.await.unwrap();
        assert_eq!(ended.is_ok(), finishes, "{ended:?}");
        assert!(daemon.stop().success());
        assert_eq!(daemon.log().contains("--drain-timeout"), !finishes);
    }
}

#[test]
fn both_programs_complete_their_flags_in_each_shell() {
    let folder = TempDir::new().unwrap();
    for shell in ["bash", "zsh", "fish"] {
        for (mut program, flag) in
            [(safd(folder.path()), "drain-timeout"), (safctl(folder.path()), "dry-run")]
        {
            let ended = finish(program.args(["completions", shell]), b"");
            assert!(ended.code == 0 && ended.out.contains(flag), "{shell}: {}", ended.err);
        }
    }
}

#[tokio::test]
async fn reflection_lists_the_services() {
    let daemon = Daemon::start(&[]);
    let message_request = Some(MessageRequest::ListServices(String::new()));
    let requests =
        tokio_stream::once(ServerReflectionRequest { host: String::new(), message_request });
    let mut client = ServerReflectionClient::new(daemon.channel("unix").await);
    let mut responses = client.server_reflection_info(requests).await.unwrap().into_inner();
    let listed = format!("{:?}", responses.message().await.unwrap());
    assert!(listed.contains("saf.v1.RacrouteService") && listed.contains("grpc.health.v1.Health"));
}

#[test]
fn a_silent_peer_is_closed_and_one_too_many_is_refused() {
    let daemon = Daemon::start(&["--max-connections", "1", "--peer-timeout", "2s"]);
    let connect = || UnixStream::connect(daemon.folder().join("saf-data/safd.sock")).unwrap();
    for mut peer in [connect(), connect()].into_iter().rev() {
        assert_eq!(peer.read(&mut [0]).unwrap(), 0);
    }
    daemon.await_log("--max-connections");
    eventually("room for a connection", || (daemon.ctl("status", "").code == 0).then_some(()));
}

#[test]
fn a_flag_overrides_a_variable_which_overrides_the_config_file() {
    for (flags, variables, expected) in [
        (&[][..], &[][..], "FILE"),
        (&[], &[("SAFD_LOCAL_CALLER", "VARIABLE")], "VARIABLE"),
        (&["--local-caller", "FLAG"], &[("SAFD_LOCAL_CALLER", "VARIABLE")], "FLAG"),
    ] {
        let folder = TempDir::new().unwrap();
        let config = "local = '127.0.0.1:0'\nlocal-caller = 'FILE'\nworkers = 1\naudit_sync = true";
        fs::write(folder.path().join("safd.toml"), config).unwrap();
        let daemon =
            Daemon::start_in(folder, &[&["--config", "safd.toml"], flags].concat(), variables);
        daemon.run("ADDUSER (FILE VARIABLE FLAG)");
        let status = daemon.ctl(&format!("--server {} --json status", daemon.url("http")), "");
        assert_eq!(status.json()["caller"], expected);
    }
}

#[test]
fn a_bad_configuration_is_refused_with_its_cause() {
    let folder = TempDir::new().unwrap();
    for (config, cause) in [
        ("max-bach = 5", "unknown key `max-bach`; did you mean `max-batch`?"),
        ("[routing]\nx = 1", "unknown field `routing`"),
        ("idle-timeout = 'soon'", "key `idle-timeout`"),
        ("workers = [1, 2]", "takes one value"),
        ("data = ", "line 1"),
        ("local = '0.0.0.0:1'\nlocal-caller = 'X'", "only a loopback address"),
        ("local = '127.0.0.1:1'", "--local-caller"),
        ("acee-lifetime = '8d'", "--acee-lifetime"),
    ] {
        fs::write(folder.path().join("safd.toml"), config).unwrap();
        let ended =
            finish(safd(folder.path()).args(["check-config", "--config", "safd.toml"]), b"");
        assert!(ended.code == 12 && ended.err.contains(cause), "{config}: {ended:?}");
    }
    fs::write(folder.path().join("safd.toml"), "max-batch = 5").unwrap();
    let ended = finish(safd(folder.path()).args(["check-config", "--config", "safd.toml"]), b"");
    assert!(ended.code == 0 && ended.out.contains("is valid"), "{ended:?}");
    assert!(!folder.path().join("saf-data").exists());
}

#[test]
fn an_unknown_time_zone_is_refused() {
    let folder = TempDir::new().unwrap();
    for command in ["check-config", "serve"] {
        let ended = finish(safd(folder.path()).arg(command).env("TZ", "Europe/Pariss"), b"");
        assert!(ended.code == 12 && ended.err.contains("Europe/Pariss"), "{ended:?}");
    }
}

#[test]
fn an_init_file_that_applies_nothing_leaves_the_database_new() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("policy"), "ADUSER ONE").unwrap();
    let ended = finish(safd(folder.path()).args(["serve", "--init", "policy"]), b"");
    assert!(ended.code == 12 && ended.err.contains("policy:1"), "{ended:?}");

    fs::write(folder.path().join("policy"), "ADDUSER ONE").unwrap();
    let daemon = Daemon::start_in(folder, &["--init", "policy"], &[]);
    assert_eq!(daemon.codes("verify ONE --no-password", ""), "0/0/0");
}

#[test]
fn a_signal_that_asks_other_daemons_to_reload_does_not_end_this_one() {
    use rustix::process::Signal;
    let daemon = Daemon::start(&[]);
    for (signal, name) in [(Signal::HUP, "HUP"), (Signal::USR1, "USR1"), (Signal::USR2, "USR2")] {
        daemon.signal(signal);
        daemon.await_log(&format!("SIG{name} is ignored"));
        assert_eq!(daemon.ctl("status", "").code, 0);
    }
}
