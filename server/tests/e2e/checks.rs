//! AUTH and FASTAUTH over gRPC: one at a time, in batches and on streams.

use futures_util::StreamExt;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, Access, Decision, ErrorReason};
use tokio_stream::wrappers::ReceiverStream;
use tonic::transport::Channel;
use tonic::{Code, Status};

use crate::harness::{Daemon, check, reason};

const AS_GATEWAY: &[&str] = &["--local", "127.0.0.1:0", "--local-caller", "GATEWAY"];

async fn auth(channel: &Channel, check: v1::Check) -> Result<v1::Answer, Status> {
    let request = v1::AuthRequest { check: Some(check), min_revision: 0 };
    let response = RacrouteServiceClient::new(channel.clone()).auth(request).await?;
    Ok(response.into_inner().answer.unwrap())
}

fn on_stream(id: u64, check: v1::Check) -> v1::CheckStreamRequest {
    v1::CheckStreamRequest { check: Some(check), id, ..Default::default() }
}

#[tokio::test]
async fn unary_batch_and_stream_give_the_same_answers() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    let mut client = RacrouteServiceClient::new(channel.clone());
    let cases = [
        (check("TELLER1", "TCICSTRN", "DEPO"), Decision::Allowed, "group_entry", "DEPO"),
        (check("teller1", "tcicstrn", "ln01"), Decision::Denied, "uacc", "LN%%"),
        (check("BATCH", "DATASET", "BANK.RATES.Q1"), Decision::Allowed, "uacc", "BANK.RATES.**"),
        (check("TELLER1", "BANKAPI", "CARDS.1"), Decision::Denied, "class_default", ""),
        (check("TELLER1", "FACILITY", "ANY"), Decision::NotProtected, "class", ""),
        (check("NOBODY", "BANKAPI", "ACCOUNTS.1"), Decision::Denied, "identity", ""),
    ];
    let checks: Vec<_> = cases.iter().map(|(check, ..)| check.clone()).collect();
    let batch = v1::CheckBatchRequest { checks: checks.clone(), ..Default::default() };
    let batched = client.check_batch(batch).await.unwrap().into_inner().answers;
    let requests = (0..).zip(checks).map(|(id, check)| on_stream(id, check));
    let streamed = client.check_stream(tokio_stream::iter(requests)).await.unwrap().into_inner();
    let streamed: Vec<_> = streamed.map(Result::unwrap).collect().await;

    for (at, (check, decision, step, profile)) in cases.into_iter().enumerate() {
        let answer = auth(&channel, check.clone()).await.unwrap();
        assert_eq!(
            (answer.decision(), &*answer.step, &*answer.profile),
            (decision, step, profile),
            "{check:?}"
        );
        assert_eq!(batched[at], answer);
        assert_eq!(streamed[at], v1::CheckStreamResponse { answer: Some(answer), id: at as u64 });
    }
}

#[tokio::test]
async fn a_malformed_check_is_an_error_that_names_its_field_and_spoils_no_other() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    let good = check("TELLER1", "BANKAPI", "ACCOUNTS.1");
    let terminal = v1::Condition { kind: v1::ConditionKind::Terminal.into(), value: "T1".into() };
    for (named, bad) in [
        ("user", check("TOOLONGID", "BANKAPI", "ACCOUNTS.1")),
        ("class_name", check("TELLER1", "", "ACCOUNTS.1")),
        ("resource name", check("TELLER1", "BANKAPI", "ACCOUNTS.1\n")),
        ("subject", v1::Check { subject: None, ..good.clone() }),
        ("access", v1::Check { access: 99, ..good.clone() }),
        ("access", v1::Check { access: Access::None.into(), ..good.clone() }),
        ("volume", v1::Check { volume: "VOL001".into(), ..good.clone() }),
        ("criteria_only", v1::Check { criteria_only: true, ..good.clone() }),
        ("conditions", v1::Check { conditions: vec![terminal.clone(); 2], ..good.clone() }),
        ("log_string", v1::Check { log_string: "x".repeat(256), ..good.clone() }),
    ] {
        let status = auth(&channel, bad.clone()).await.unwrap_err();
        assert_eq!(
            (status.code(), reason(&status)),
            (Code::InvalidArgument, ErrorReason::InvalidRequest)
        );
        assert!(status.message().contains(named), "{named}: {status:?}");

        let batch = v1::CheckBatchRequest { checks: vec![bad, good.clone()], ..Default::default() };
        let answers = RacrouteServiceClient::new(channel.clone()).check_batch(batch).await.unwrap();
        let [failed, answered] = &answers.get_ref().answers[..] else { panic!("{answers:?}") };
        assert_eq!((failed.decision(), failed.codes), (Decision::Unspecified, None));
        assert_eq!(failed.failure.as_ref().unwrap().message, status.message());
        assert_eq!(answered.decision(), Decision::Allowed);
    }
}

#[tokio::test]
async fn an_answer_explains_itself_and_names_the_cause_of_rc_4() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    let ask = || auth(&channel, v1::Check { explain: true, ..check("TELLER1", "FACILITY", "NEW") });
    for (commands, cause, fix) in [
        ("RDEFINE FACILITY OLD", "class_inactive", "SETROPTS CLASSACT(FACILITY)"),
        (
            "SETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)\nRDEFINE FACILITY NEW",
            "refresh_pending",
            "SETROPTS RACLIST(FACILITY) REFRESH",
        ),
    ] {
        daemon.run(commands);
        let answer = ask().await.unwrap();
        assert_eq!((answer.decision(), &*answer.cause), (Decision::NotProtected, cause));
        assert!(answer.explanation.iter().any(|step| step.fix == fix), "{answer:?}");
    }
}

#[tokio::test]
async fn a_check_waits_for_its_min_revision_until_its_deadline() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    let mut client = RacrouteServiceClient::new(channel.clone());
    let question = check("BATCH", "DATASET", "BANK.PLANS");
    let next = auth(&channel, question.clone()).await.unwrap().revision + 1;
    let message = v1::AuthRequest { check: Some(question), min_revision: next };

    let mut hurried = tonic::Request::new(message.clone());
    hurried.set_timeout(std::time::Duration::from_secs(3));
    assert_eq!(reason(&client.auth(hurried).await.unwrap_err()), ErrorReason::RevisionNotReached);

    let waiting = tokio::spawn(async move { client.auth(message).await });
    tokio::task::yield_now().await;
    daemon.run("PERMIT 'BANK.**' ID(BATCH)");
    let answer = waiting.await.unwrap().unwrap().into_inner().answer.unwrap();
    assert_eq!((answer.decision(), answer.revision), (Decision::Allowed, next));
}

#[tokio::test]
async fn both_the_user_and_the_link_user_must_be_authorized() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    for (user, link, decision, failed) in [
        ("TELLER1", "GATEWAY", Decision::Allowed, None),
        ("TELLER1", "TELLER1", Decision::Allowed, None),
        ("TELLER1", "BATCH", Decision::Denied, Some("link")),
        ("BATCH", "GATEWAY", Decision::Denied, Some("user")),
        ("TELLER1", "NOBODY", Decision::Denied, Some("link")),
    ] {
        let earlier = daemon.events("").len();
        let check = v1::Check { link_user: link.into(), ..check(user, "BANKAPI", "ACCOUNTS.1") };
        let answer = auth(&channel, check).await.unwrap();
        assert_eq!(
            (answer.decision(), answer.link_user_refused),
            (decision, failed == Some("link"))
        );

        let events = daemon.events("").split_off(earlier);
        let named: Vec<_> = events.iter().map(|event| event["failed"].as_str()).collect();
        assert_eq!(named, Vec::from_iter(failed.map(Some)), "{user} by {link}: {events:?}");
    }
}

#[tokio::test]
async fn a_check_without_a_subject_is_the_default_users_and_a_prefix_goes_first() {
    let daemon = Daemon::bank(&["--default-user", "TELLER1"]);
    let check = v1::Check {
        subject: None,
        resource_prefix: "ACCOUNTS".into(),
        ..check("", "BANKAPI", "7")
    };
    let answer = auth(&daemon.channel("unix").await, check).await.unwrap();
    assert_eq!(
        (answer.decision(), &*answer.user, &*answer.profile),
        (Decision::Allowed, "TELLER1", "ACCOUNTS.*")
    );
}

#[tokio::test]
async fn a_caller_without_authority_is_told_the_commands_that_grant_it_and_is_audited() {
    let daemon = Daemon::bank(AS_GATEWAY);
    let channel = daemon.channel("http").await;
    assert!(auth(&channel, check("GATEWAY", "DATASET", "BANK.X")).await.is_ok(), "about itself");

    for (resource, question) in [
        ("AUTH.DATASET", check("TELLER1", "DATASET", "BANK.X")),
        (
            "AUDIT.SUPPRESS",
            v1::Check { log: v1::Log::None.into(), ..check("BATCH", "BANKAPI", "X") },
        ),
    ] {
        let status = auth(&channel, question.clone()).await.unwrap_err();
        assert_eq!(
            (status.code(), reason(&status)),
            (Code::PermissionDenied, ErrorReason::CallerNotAuthorized)
        );
        let refusal = daemon.events("--class SAFD --user GATEWAY").pop().unwrap();
        assert_eq!(
            (&refusal["resource"], &refusal["outcome"]),
            (&resource.into(), &"violation".into())
        );

        daemon
            .run(&status.message().split_once("grant it with ").unwrap().1.replace(" and ", "\n"));
        assert!(auth(&channel, question).await.is_ok());
    }
    assert_eq!(daemon.events("--user BATCH --event 2"), [] as [serde_json::Value; 0], "LOG=NONE");
}

#[tokio::test]
async fn revoking_a_caller_ends_its_stream_and_its_connections_authority() {
    let daemon = Daemon::bank(AS_GATEWAY);
    let channel = daemon.channel("http").await;
    let question = check("TELLER1", "BANKAPI", "ACCOUNTS.1");
    let (sender, requests) = tokio::sync::mpsc::channel(1);
    let mut client = RacrouteServiceClient::new(channel.clone());
    let mut answers =
        client.check_stream(ReceiverStream::new(requests)).await.unwrap().into_inner();
    sender.send(on_stream(1, question.clone())).await.unwrap();
    assert_eq!(
        answers.next().await.unwrap().unwrap().answer.unwrap().decision(),
        Decision::Allowed
    );

    daemon.run("ALTUSER GATEWAY REVOKE");
    assert_eq!(reason(&answers.next().await.unwrap().unwrap_err()), ErrorReason::UnknownCaller);
    assert_eq!(auth(&channel, question).await.unwrap_err().code(), Code::Unauthenticated);
}

#[tokio::test]
async fn a_message_or_batch_just_past_its_limit_is_refused_by_name() {
    let daemon =
        Daemon::bank(&["--max-batch", "3", "--max-message", "1KiB", "--max-script", "2KiB"]);
    let mut client = RacrouteServiceClient::new(daemon.channel("unix").await);
    let batch = |size| v1::CheckBatchRequest {
        checks: vec![check("BATCH", "BANKAPI", "X"); size],
        ..Default::default()
    };
    assert_eq!(client.check_batch(batch(3)).await.unwrap().into_inner().answers.len(), 3);
    let long = vec![check("BATCH", "BANKAPI", &"X".repeat(1024))];
    let long = v1::CheckBatchRequest { checks: long, ..Default::default() };
    for (request, flag) in [(batch(4), "--max-batch"), (long, "--max-message")] {
        let status = client.check_batch(request).await.unwrap_err();
        assert_eq!(
            (status.code(), reason(&status)),
            (Code::ResourceExhausted, ErrorReason::TooLarge)
        );
        assert!(status.message().contains(flag), "{status:?}");
    }
    daemon.run(&"LISTUSER BATCH\n".repeat(130));
    let refused = daemon.ctl("run -", &"LISTUSER BATCH\n".repeat(140));
    assert!(refused.code == 12 && refused.err.contains("--max-script"), "{refused:?}");
}

#[test]
fn racfind_and_a_spool_files_creator_reach_the_decision_and_its_event() {
    let daemon = Daemon::start(&[]);
    daemon.run("ADDUSER ANA\nADDSD 'SYS1.OPEN' UACC(READ)\nSETROPTS CLASSACT(JESSPOOL)");
    for (words, codes) in [
        ("DATASET SYS1.OPEN --racfind no", "4/4/0"),
        ("DATASET SYS1.OPEN --racfind yes", "0/0/0"),
        ("JESSPOOL N.ANA.JOB --creator ANA", "0/0/0"),
        ("DATASET SYS1.OTHER --racfind yes", "8/8/0"),
    ] {
        assert_eq!(daemon.codes(&format!("auth ANA {words}"), ""), codes, "{words}");
    }
    let event = daemon.events("").pop().unwrap();
    assert_eq!(event["qualifier"], 2);
    assert_eq!(event["conditions"][0]["value"], "RACFIND=YES");
}
