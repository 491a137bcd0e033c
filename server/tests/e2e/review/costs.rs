//! Long work neither outlasts its caller nor holds up other callers.

use saf_proto::v1::WhatCanRequest;
use saf_proto::v1::review_service_client::ReviewServiceClient;

use crate::harness::{Daemon, eventually};

fn names(prefix: &str, count: usize) -> String {
    (0..count).map(|n| format!("{prefix}{n}")).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn a_long_review_lets_others_run_and_ends_when_its_caller_goes() {
    let daemon = Daemon::bank(&["--max-jobs=1", "--local=127.0.0.1:0", "--local-caller=TELLER1"]);
    super::permit_teller(&daemon, "REVIEW");
    // With its default group revoked, every group is tried with every condition, for many minutes.
    let mut commands = format!("ADDUSER ANA\nADDGROUP ({})\n", names("G", 300));
    commands += "CONNECT ANA GROUP(SYS1) REVOKE\nADDSD 'BANK.X'\n";
    for n in 0..300 {
        commands += &format!("CONNECT ANA GROUP(G{n})\n");
    }
    for n in 0..1500 {
        commands += &format!("PERMIT 'BANK.X' ID(ANA) ACCESS(NONE) WHEN(TERMINAL(T{n}))\n");
    }
    assert!(daemon.ctl("run -", &commands).code <= 4);

    let mut client = ReviewServiceClient::new(daemon.channel("http").await);
    let request = WhatCanRequest { user: "ANA".into(), ..Default::default() };
    let long = client.what_can(request).await.unwrap();
    let as_teller = format!("--server {} what-can TELLER1", daemon.url("http"));
    assert!(daemon.ctl(&as_teller, "").err.contains("--max-jobs"));
    assert_eq!(daemon.ctl("what-can TELLER1", "").code, 0);

    drop((long, client));
    let freed =
        move || eventually("a free job", || (daemon.ctl(&as_teller, "").code == 0).then_some(()));
    tokio::task::spawn_blocking(freed).await.unwrap();
}

#[test]
fn a_large_group_is_extracted_whole() {
    let daemon = Daemon::start(&[]);
    daemon.run(&format!("ADDGROUP BIG\nADDUSER ({}) DFLTGRP(BIG)", names("MEMB", 150)));
    let ended = daemon.ctl("--json extract GROUP BIG", "");
    assert_eq!((ended.code, ended.out.matches("MEMB").count()), (0, 150), "{ended:#?}");
}
