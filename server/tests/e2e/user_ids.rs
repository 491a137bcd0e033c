//! A token or a password belongs to one holder of a user ID.

use std::fs;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::future::join_all;
use saf_proto::v1::check::Subject;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tempfile::TempDir;
use tonic::transport::Channel;

use crate::harness::{Daemon, check, eventually, reason};

async fn sign_on(channel: &Channel, user: &str) -> v1::SignOnResult {
    let log = v1::Log::All.into();
    let sign_on = v1::SignOn { user: user.into(), no_password: true, log, ..Default::default() };
    let request = v1::VerifyRequest { sign_on: Some(sign_on), min_revision: 0 };
    let response = RacrouteServiceClient::new(channel.clone()).verify(request).await;
    response.unwrap().into_inner().result.unwrap()
}

async fn is_good(channel: &Channel, token: &str) -> bool {
    let subject = Some(Subject::Token(token.into()));
    let check = Some(v1::Check { subject, ..check("", "FACILITY", "X") });
    let request = v1::AuthRequest { check, min_revision: 0 };
    let answer = RacrouteServiceClient::new(channel.clone()).auth(request).await;
    answer.inspect_err(|status| assert_eq!(reason(status), ErrorReason::InvalidToken)).is_ok()
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_sign_on_that_races_deluser_gets_no_token_for_the_next_holder() {
    let daemon = Daemon::start(&["--workers", "1", "--audit-sync"]);
    let channel = daemon.channel("unix").await;
    daemon.run("ADDUSER R0");
    sign_on(&channel, "R0").await;
    let (under_way, deleted) = (AtomicBool::new(false), AtomicBool::new(false));
    let last_token = async || {
        let mut last = None;
        while !deleted.load(Relaxed) {
            last = Some(sign_on(&channel, "R0").await.token).filter(|it| !it.is_empty()).or(last);
            under_way.store(true, Relaxed);
        }
        last
    };
    let runtime = tokio::runtime::Handle::current();
    let tokens = std::thread::scope(|scope| {
        let signing_on = scope.spawn(|| runtime.block_on(join_all((0..30).map(|_| last_token()))));
        eventually("a token", || under_way.load(Relaxed).then_some(()));
        daemon.run("DELUSER R0");
        deleted.store(true, Relaxed);
        signing_on.join().unwrap()
    });
    daemon.run("ADDUSER R0");
    assert!(tokens.iter().any(Option::is_some));
    for token in tokens.iter().flatten() {
        assert!(!is_good(&channel, token).await);
    }
    assert!(is_good(&channel, &sign_on(&channel, "R0").await.token).await);
}

#[tokio::test]
async fn an_atomic_job_or_an_import_that_reuses_an_id_ends_its_tokens_and_password() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    daemon.run("ADDUSER R0");
    let mut tokens = Vec::new();
    for user in ["R0", "TELLER1", "MANAGER1"] {
        tokens.push(sign_on(&channel, user).await.token);
    }
    assert_eq!(daemon.ctl("run - --atomic", "DELUSER R0\nADDUSER R0").code, 0);
    let mut unload = daemon.ctl("unload", "").out;
    let year = unload.find("0200 TELLER1 ").unwrap() + 14;
    unload.replace_range(year..year + 4, "1996");
    fs::write(daemon.folder().join("file"), unload).unwrap();
    let imported = daemon.ctl("import file --merge", "");
    assert!(
        imported.code == 4 && imported.err.contains("TELLER1 is another user"),
        "{imported:#?}"
    );

    let good = join_all(tokens.iter().map(|token| is_good(&channel, token))).await;
    assert_eq!(good, [false, false, true]);
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234\n"), "8/8/0");
}

#[tokio::test]
async fn a_policy_reload_that_reuses_an_id_ends_its_tokens() {
    let folder = TempDir::new().unwrap();
    let policy = folder.path().join("policy");
    fs::write(&policy, "ADDUSER A NAME('OLD')\nADDUSER B\nADDUSER C").unwrap();
    let daemon = Daemon::start_in(folder, &["--policy", "policy"], &[]);
    daemon.await_log("the policy is live");
    let channel = daemon.channel("unix").await;
    let before = join_all(["A", "B", "C"].map(|user| sign_on(&channel, user))).await;

    let next = "ADDUSER A NAME('NEW')\nADDUSER B\nDELUSER B\nADDUSER B SPECIAL\nADDUSER C AUDITOR";
    fs::write(&policy, next).unwrap();
    eventually("the reload", || {
        (daemon.log().matches("the policy is live").count() > 1).then_some(())
    });
    let good = join_all(before.iter().map(|result| is_good(&channel, &result.token))).await;
    assert_eq!(good, [false, false, true]);
}
