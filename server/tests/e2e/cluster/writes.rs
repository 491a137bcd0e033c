//! What a cluster's server says when PostgreSQL does not take or confirm a change.

use std::thread;

use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tonic::{Code, Status};

use super::DEPOSIT;
use super::postgres::Postgres;
use crate::harness::{Daemon, eventually, reason};
use crate::telemetry::metric;

#[tokio::main(flavor = "current_thread")]
async fn failure_of(server: &Daemon, script: &str) -> Status {
    let request = v1::RunRequest { script: script.into(), ..Default::default() };
    match AdminServiceClient::new(server.channel("unix").await).run(request).await {
        Ok(response) => response.into_inner().message().await.unwrap_err(),
        Err(status) => status,
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_read_only_primary_is_a_warning_and_checks_go_on() {
    let postgres = Postgres::new();
    let server = Daemon::bank(&["--cluster", &postgres.url(), "--metrics", "127.0.0.1:0"]);
    postgres.sql("ALTER SYSTEM SET default_transaction_read_only = on");
    postgres.sql("SELECT pg_reload_conf()");
    let status = eventually("a warning", || {
        Some(server.ctl("status", "")).filter(|status| status.out.contains("read-only"))
    });
    assert!(status.code < 8, "{status:?}");
    assert_eq!(metric(&server, "safd_ready"), Some(1.0));
    assert_eq!(metric(&server, "safd_store_writable"), Some(0.0));
    assert_eq!(reason(&failure_of(&server, "ADDUSER NEW")), ErrorReason::StoreUnavailable);
    assert_eq!(server.codes(DEPOSIT, ""), "0/0/0");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_unconfirmed_commit_has_a_reason_of_its_own() {
    let postgres = Postgres::new();
    let server = Daemon::bank(&["--cluster", &postgres.url()]);
    postgres.sql("ALTER SYSTEM SET synchronous_standby_names = absent");
    postgres.stop();
    postgres.start();
    let is_connected = "SELECT count(*) FROM pg_stat_activity WHERE application_name = 'safd'";
    eventually("a session", || (postgres.sql(is_connected) == "1").then_some(()));
    let failure = thread::scope(|scope| {
        let command = scope.spawn(|| failure_of(&server, "ALTUSER TELLER1 REVOKE"));
        let end =
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
        eventually("the commit to wait", || (postgres.sql(end) == "t").then_some(()));
        command.join().unwrap()
    });
    assert_eq!((reason(&failure), failure.code()), (ErrorReason::CommitUnconfirmed, Code::Unknown));
    eventually("the change", || (server.codes(DEPOSIT, "") != "0/0/0").then_some(()));
}
