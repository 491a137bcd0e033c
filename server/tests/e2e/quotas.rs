//! Each caller's own limits, at their default values. A caller past one is refused, and others are not.

use std::net::TcpStream;

use bytes::Bytes;
use futures_util::future::try_join_all;
use futures_util::{StreamExt, stream};
use http_body::Frame;
use http_body_util::StreamBody;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tokio::task::JoinSet;
use tonic::Status;
use tonic::body::Body;
use tonic::transport::Channel;
use tower::ServiceExt;

use crate::guards::call;
use crate::harness::{Daemon, PATIENCE, eventually, reason};
use crate::web;

const STATUS: &str = "/saf.v1.AdminService/Status";

/// The `--local` caller is IBMUSER, who is not the operator. The token is another user's.
fn daemon_and_token() -> (Daemon, String) {
    let daemon =
        Daemon::start(&["--local=127.0.0.1:0", "--local-caller=IBMUSER", "--peer-timeout=5m"]);
    daemon.run("ADDUSER OTHER SPECIAL\nALTUSER OTHER PASSWORD(SECRET12) NOEXPIRED");
    assert_eq!(daemon.ctl("verify OTHER --save token", "SECRET12\n").code, 0);
    let token = std::fs::read_to_string(daemon.folder().join("token")).unwrap();
    (daemon, token.trim().into())
}

/// Makes a call whose body is `start` and never ends, and returns its refusal, if it gets one.
async fn stall(
    channel: Channel,
    path: &str,
    start: Vec<u8>,
    token: Option<String>,
) -> Option<Status> {
    let frames = stream::iter([Ok::<_, Status>(Frame::data(Bytes::from(start)))]);
    let mut request = http::Request::post(path).header("content-type", "application/grpc");
    if let Some(token) = token {
        request = request.header("authorization", format!("Bearer {token}"));
    }
    let request = request.body(Body::new(StreamBody::new(frames.chain(stream::pending()))));
    Status::from_header_map(channel.oneshot(request.unwrap()).await.unwrap().headers())
}

/// Starts one such call more than `allowed`. One is refused, and the rest go on until they are dropped.
async fn overfill(
    channel: &Channel,
    (path, start): (&'static str, &[u8]),
    allowed: usize,
    token: Option<&str>,
    flag: &str,
) -> JoinSet<Option<Status>> {
    let mut calls = JoinSet::new();
    for _ in 0..=allowed {
        calls.spawn(stall(channel.clone(), path, start.into(), token.map(String::from)));
    }
    let first = tokio::time::timeout(PATIENCE, calls.join_next()).await.unwrap();
    assert_refused(&first.unwrap().unwrap().unwrap(), flag);
    assert!(calls.try_join_next().is_none(), "only one call is past the limit");
    calls
}

#[track_caller]
fn assert_refused(status: &Status, flag: &str) {
    assert_eq!(reason(status), ErrorReason::Overloaded, "{status:?}");
    assert!(status.message().contains(flag), "{status:?}");
}

#[test]
fn a_peer_has_2000_connections_and_is_told_why_it_has_no_more() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }).unwrap();
    let (daemon, _) = daemon_and_token();
    let address = daemon.url("http").replace("http://", "");
    let ask =
        |stream| web::exchange(stream, "GET /.well-known/jwks.json HTTP/1.1\r\n\r\n").unwrap();
    let connect = |_| {
        let stream = TcpStream::connect(&address).unwrap();
        assert_eq!(ask(stream.try_clone().unwrap()).status(), 200);
        stream
    };
    let mut connections: Vec<_> = (0..2000).map(connect).collect();

    let refused = ask(TcpStream::connect(&address).unwrap());
    assert!(refused.status() == 429 && refused.body.contains("--max-caller-connections"));
    assert_eq!(daemon.ctl("status", "").code, 0, "the socket is another peer's");
    connections.pop();
    eventually("room", || {
        (ask(TcpStream::connect(&address).unwrap()).status() == 200).then_some(())
    });
}

#[tokio::test]
async fn a_caller_has_10000_streams_over_all_its_connections() {
    let (daemon, token) = daemon_and_token();
    let mut streams = Vec::new();
    for _ in 0..20 {
        let channel = daemon.channel("http").await;
        let open = (0..500).map(|_| call(&channel, "/saf.v1.RacrouteService/CheckStream", None));
        streams.extend(try_join_all(open).await.unwrap());
    }
    let refused = call(&daemon.channel("http").await, STATUS, Some(&[])).await;
    assert_refused(&refused.unwrap_err(), "--max-caller-streams");
    let (channel, path) = (daemon.channel("http").await, "/saf.v1.RacrouteService/CheckStream");
    let refusal = stall(channel, path, Vec::new(), Some(token)).await;
    assert!(refusal.is_none(), "another caller is let in: {refusal:?}");
}

#[tokio::test]
async fn a_caller_has_256_mib_of_requests_and_can_still_make_small_calls() {
    let (daemon, token) = daemon_and_token();
    let channel = daemon.channel("http").await;
    // The prefix of a message of 64 MiB.
    let script = ("/saf.v1.AdminService/Run", &[0, 4, 0, 0, 0][..]);
    let _own = overfill(&channel, script, 4, None, "--max-caller-bytes").await;
    call(&channel, STATUS, Some(&[])).await.unwrap();
    let _others = overfill(&channel, script, 4, Some(&token), "user OTHER").await;
}

#[tokio::test]
async fn a_caller_has_16_jobs_and_leaves_as_many_to_the_others() {
    let (daemon, token) = daemon_and_token();
    let channel = daemon.channel("http").await;
    // The empty first part of an upload.
    let import = ("/saf.v1.AdminService/Import", &[0; 5][..]);
    let _own = overfill(&channel, import, 16, None, "--max-caller-jobs").await;
    let _others = overfill(&channel, import, 16, Some(&token), "user OTHER").await;
    assert_eq!(daemon.ctl("unload", "").code, 0, "the operator is never refused");
}

#[tokio::test]
async fn many_small_scripts_of_one_caller_wait_for_a_few_threads() {
    let (daemon, _) = daemon_and_token();
    let channel = daemon.channel("http").await;
    let count_threads = || {
        let tasks = std::fs::read_dir(format!("/proc/{}/task", daemon.pid())).unwrap().flatten();
        let names = tasks.filter_map(|task| std::fs::read(task.path().join("comm")).ok());
        names.filter(|name| name == b"script\n").count()
    };
    let run = async |number| {
        let script = format!("ADDUSER U{number}").into();
        let request = v1::RunRequest { script, ..Default::default() };
        let replies = AdminServiceClient::new(channel.clone()).run(request).await.unwrap();
        let threads = count_threads();
        replies.into_inner().for_each(async |reply| drop(reply.unwrap())).await;
        threads
    };
    let most = futures_util::future::join_all((0..200).map(run)).await.into_iter().max().unwrap();
    // A thread that has given up its turn may not have ended yet.
    assert!(most <= 2 * 32, "{most} threads");
    assert_eq!(daemon.ctl("--json status", "").json()["users"], 202);
}
