//! Who may make each call. Every RPC of the API is tried, so a new one fails here until it has a case.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::Command;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use prost::Message;
use saf_proto::v1::{self, ErrorReason};
use tokio::time::timeout;
use tonic::body::Body;
use tonic::transport::Channel;
use tonic::{Code, Status};
use tower::ServiceExt;

use crate::harness::{Daemon, PATIENCE, check, finish, reason, safctl};
use crate::pki::{Ca, map};

/// What a call needs of a caller who is a user.
#[derive(Clone, Copy)]
enum Needs {
    Nothing,
    /// READ to this resource in class SAFD.
    Read(&'static str),
    /// The same, where a refusal is one check's failure among the answers.
    ReadForEach(&'static str),
    Special,
    /// RACF's authority for the command, whose refusal is an answer.
    Command,
}

/// What a method needs, and a request that gets as far as that being checked.
fn case(method: &str) -> (Needs, Vec<u8>) {
    use Needs::{Command, Nothing, Read, ReadForEach, Special};
    let other = check("MANAGER1", "DATASET", "BANK.X");
    let (check, class_name) = (Some(other.clone()), String::from("BANKAPI"));
    macro_rules! request {
        ($name:ident { $($field:ident $(: $value:expr)?),* }) => {
            v1::$name { $($field $(: $value.into())?,)* ..Default::default() }.encode_to_vec()
        };
    }
    match method {
        "Auth" => (Read("AUTH.DATASET"), request!(AuthRequest { check })),
        "FastAuth" => (Read("AUTH.DATASET"), request!(FastAuthRequest { check })),
        "CheckBatch" => {
            (ReadForEach("AUTH.DATASET"), request!(CheckBatchRequest { checks: [other] }))
        }
        "CheckStream" => (ReadForEach("AUTH.DATASET"), request!(CheckStreamRequest { check })),
        "List" => (Read("LIST.BANKAPI"), request!(ListRequest { class_name })),
        "Extract" => (Read("EXTRACT.BANKAPI"), request!(ExtractRequest { class_name })),
        "Encrypt" => (Read("ENCRYPT.NET.A.B"), request!(EncryptRequest { profile: "NET.A.B" })),
        "Define" => (Command, request!(DefineRequest { class_name, resource: "CARDS" })),
        "Run" => (Command, request!(RunRequest { script: "ALTUSER TELLER1 SPECIAL" })),
        _ => {
            let needs = match method {
                "Status" | "Stat" | "TokenMap" | "VerifyDelete" | "Login" | "GetKeys" => Nothing,
                "Verify" | "VerifyX" => Read("VERIFY"),
                "Audit" => Read("AUDIT.WRITE"),
                "DirAuth" => Read("AUTH.SECLABEL"),
                "Subscribe" | "VerifyJournal" => Read("AUDIT.READ"),
                "Feed" | "Relay" => Read("REPLICATE"),
                "WhoCan" | "WhatCan" | "WhatIf" | "Lint" | "Compare" => Read("REVIEW"),
                "CrossReference" => Read("REVIEW"),
                "ReadPolicy" => Special,
                "SetTrace" | "GetTrace" | "Watch" => Read("TRACE"),
                "Import" | "Sync" | "Unload" | "Export" | "Backup" | "IssueCertificate"
                | "RotateKey" => Special,
                _ => panic!("say here what {method} needs"),
            };
            (needs, Vec::new())
        }
    }
}

/// The name and the path of every method.
pub(crate) fn methods() -> Vec<(String, String)> {
    let api = prost_types::FileDescriptorSet::decode(saf_proto::DESCRIPTORS).unwrap();
    let services = api.file.iter().flat_map(|file| &file.service);
    let all = services.flat_map(|service| service.method.iter().map(move |one| (service, one)));
    all.map(|(service, one)| {
        (one.name().into(), format!("/saf.v1.{}/{}", service.name(), one.name()))
    })
    .collect()
}

/// Starts a call of any method, and gives the body of its reply. With `None` its message never comes.
pub(crate) async fn call(
    channel: &Channel,
    path: &str,
    message: Option<&[u8]>,
) -> Result<Body, Status> {
    let frames = match message {
        Some(message) => {
            let framed = [&[0][..], &(message.len() as u32).to_be_bytes(), message].concat();
            stream::iter([Ok::<_, Status>(Frame::data(Bytes::from(framed)))]).boxed()
        }
        None => stream::pending().boxed(),
    };
    let request = http::Request::post(path).header("content-type", "application/grpc");
    let request = request.body(Body::new(StreamBody::new(frames))).unwrap();
    let response = timeout(PATIENCE, channel.clone().oneshot(request)).await.unwrap().unwrap();
    match Status::from_header_map(response.headers()) {
        Some(status) if status.code() != Code::Ok => Err(status),
        _ => Ok(response.into_body()),
    }
}

/// All the bytes of a reply as text, and how it ended.
async fn rest(body: Body) -> (String, Status) {
    let all = timeout(PATIENCE, body.collect()).await.unwrap().unwrap();
    let status = Status::from_header_map(all.trailers().unwrap()).unwrap();
    (String::from_utf8_lossy(&all.to_bytes()).into(), status)
}

/// The example bank, and a TLS connection on which TELLER1 calls.
fn teller() -> (Daemon, Channel) {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    map(&daemon, "x509", &[("teller.bank.test", "TELLER1")]);
    let channel = ca.channel(&daemon, Some(&ca.issue(&["teller.bank.test"])));
    (daemon, channel)
}

#[tokio::test]
async fn a_stranger_is_refused_before_its_message_is_read_on_every_call_but_two() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&["--max-deadline", "1s"]);
    let channel = ca.channel(&daemon, None);
    let mut open = Vec::new();
    for (method, path) in methods() {
        if !call(&channel, &path, None).await.is_err_and(|it| it.code() == Code::Unauthenticated) {
            open.push(method);
        }
    }
    assert_eq!(open, ["Login", "GetKeys"]);
}

#[tokio::test]
async fn a_user_without_authority_is_refused_and_audited_on_every_call_and_told_the_fix() {
    let (daemon, channel) = teller();
    daemon.run("RDELETE SAFD VERIFY");
    let revision = || daemon.ctl("--json status", "").json()["revision"].clone();
    let (mut violations, mut fixes) = (0, Vec::new());
    for (method, path) in methods() {
        let (needs, message) = case(&method);
        let before = revision();
        let reply = call(&channel, &path, Some(&message)).await;
        let refusal = match (needs, reply) {
            (Needs::Nothing, reply) => {
                assert!(reply.is_ok() || reply.is_err_and(|it| it.code() == Code::InvalidArgument));
                continue;
            }
            (Needs::Command | Needs::ReadForEach(_), reply) => rest(reply.expect(&method)).await.0,
            (Needs::Read(_) | Needs::Special, reply) => {
                let status = reply.expect_err(&method);
                assert_eq!(status.code(), Code::PermissionDenied, "{method}: {status:?}");
                status.message().into()
            }
        };

        let events = daemon.events("--user TELLER1 --outcome violation");
        violations += 1;
        assert_eq!(events.len(), violations, "{method}");
        let (fix, undo) = match needs {
            Needs::Read(name) | Needs::ReadForEach(name) => {
                assert_eq!(events.last().unwrap()["resource"], name, "{method}");
                let permit = format!("PERMIT {name} CLASS(SAFD) ID(TELLER1) ACCESS(READ)");
                let fix = format!("RDEFINE SAFD {name} UACC(NONE) and {permit}");
                (fix, format!("RDELETE SAFD {name}"))
            }
            Needs::Special => {
                ("ALTUSER TELLER1 SPECIAL".into(), "ALTUSER TELLER1 NOSPECIAL".into())
            }
            Needs::Command | Needs::Nothing => {
                assert_eq!(revision(), before, "{method}");
                continue;
            }
        };
        assert!(refusal.contains(&fix), "{method}: {refusal}");
        fixes.push((method, path, fix, undo));
    }

    for (method, path, fix, undo) in fixes {
        let (needs, message) = case(&method);
        daemon.run(&fix.replace(" and ", "\n"));
        match call(&channel, &path, Some(&message)).await {
            Err(status) => assert_ne!(status.code(), Code::PermissionDenied, "{method}"),
            Ok(body) if matches!(needs, Needs::ReadForEach(_)) => {
                assert!(!rest(body).await.0.contains("lacks READ"), "{method}");
            }
            Ok(_) => {}
        }
        daemon.run(&undo);
    }
}

#[tokio::test]
async fn an_endless_stream_ends_with_its_callers_permit() {
    let (daemon, channel) = teller();
    let follow = v1::SubscribeRequest { follow: true, ..Default::default() }.encode_to_vec();
    for (path, resource, message) in [
        ("/saf.v1.AuditService/Subscribe", "AUDIT.READ", follow),
        ("/saf.v1.ReplicationService/Feed", "REPLICATE", Vec::new()),
        ("/saf.v1.TraceService/Watch", "TRACE", Vec::new()),
    ] {
        let permit = format!("PERMIT {resource} CLASS(SAFD) ID(TELLER1)");
        daemon.run(&format!("RDEFINE SAFD {resource}\n{permit}"));
        let body = call(&channel, path, Some(&message)).await.unwrap();
        daemon.run(&format!("{permit} DELETE"));
        let later = format!("AFTER.{resource}");
        daemon.run(&format!("RDEFINE FACILITY {later}"));
        let (received, status) = rest(body).await;
        assert_eq!(reason(&status), ErrorReason::CallerNotAuthorized, "{path}");
        assert!(!received.contains(&later), "{path}");
    }
}

#[test]
#[ignore = "needs root"]
fn another_account_on_the_socket_is_the_one_user_with_its_uid() {
    let daemon = Daemon::bank(&["--socket-group", "4321"]);
    let socket = fs::metadata(daemon.folder().join("saf-data/safd.sock")).unwrap();
    assert_eq!((socket.mode() & 0o777, socket.gid()), (0o660, 4321));

    // The build folder may be closed to other accounts.
    let program = daemon.folder().join("safctl");
    assert_eq!(
        finish(Command::new("cp").arg(safctl(daemon.folder()).get_program()).arg(&program), b"")
            .code,
        0
    );
    fs::set_permissions(daemon.folder(), PermissionsExt::from_mode(0o755)).unwrap();
    let status = |group| {
        let mut command = Command::new(&program);
        command.env_clear().current_dir(daemon.folder()).uid(1234).gid(group);
        let ended = finish(command.args(["--json", "status"]), b"");
        ended.out + &ended.err
    };
    assert!(status(1234).contains("Permission denied"));
    for (commands, expected) in [
        ("LISTUSER BATCH", "ALTUSER userid OMVS(UID(1234))"),
        ("ALTUSER BATCH OMVS(UID(1234))", r#""caller":"BATCH""#),
        ("ALTUSER BATCH REVOKE", "BATCH, is refused"),
        ("ALTUSER BATCH RESUME\nALTUSER GATEWAY OMVS(UID(1234) SHARED)", "several users"),
    ] {
        daemon.run(commands);
        let printed = status(4321);
        assert!(printed.contains(expected), "{commands}: {printed}");
    }
}
