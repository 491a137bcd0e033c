//! A web page on the same host cannot use `--local`.

use std::net::TcpStream;

use prost::Message;
use saf_proto::v1;

use crate::harness::Daemon;
use crate::web::{self, Message as Reply};

fn post(daemon: &Daemon, path: &str, headers: &str, body: &str) -> Reply {
    let stream = TcpStream::connect(daemon.url("http").replace("http://", "")).unwrap();
    let (headers, length) = (headers.replace('\n', "\r\n"), body.len());
    let request =
        format!("POST {path} HTTP/1.1\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}");
    web::exchange(stream, &request).unwrap()
}

#[test]
fn a_page_can_give_no_command_and_ask_no_question() {
    let flags = ["--local=127.0.0.1:0", "--local-caller=IBMUSER", "--local-host=pdp.example"];
    let daemon = Daemon::start(&flags);
    let run = v1::RunRequest { script: "ADDUSER W1".into(), ..Default::default() }.encode_to_vec();
    let frame = String::from_utf8([&[0, 0, 0, 0, run.len() as u8][..], &run].concat()).unwrap();
    let add_user = |headers| post(&daemon, "/saf.v1.AdminService/Run", headers, &frame);
    let is_added = || daemon.ctl("--json status", "").json()["users"] == 2;

    assert_eq!(add_user("Host: localhost\nContent-Type: text/plain").status(), 415);
    for headers in [
        "Host: page.example:7400\nContent-Type: application/grpc",
        "Host: localhost\nOrigin: https://page.example\nContent-Type: application/grpc",
    ] {
        assert_eq!(add_user(headers).header("grpc-status"), ["7"], "{headers}");
    }
    assert!(!is_added());

    let question = r#"{"subject": {"type": "user", "id": "IBMUSER"}, "action": {"name": "READ"},
        "resource": {"type": "FACILITY", "id": "X"}}"#;
    for (headers, status) in [
        ("Host: page.example\nOrigin: https://page.example", 403),
        ("Host: page.example", 403),
        ("Host: safd", 200),
        ("Host: pdp.example\nOrigin: https://pdp.example", 200),
    ] {
        let headers = format!("{headers}\nContent-Type: application/json");
        let reply = post(&daemon, "/access/v1/evaluation", &headers, question);
        assert_eq!(reply.status(), status, "{headers}: {reply:?}");
    }
}
