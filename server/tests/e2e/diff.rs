//! `safctl diff` and `safctl xref`.

use std::fs;

use futures_util::TryStreamExt;
use saf_proto::v1::ReadPolicyRequest;
use saf_proto::v1::policy_service_client::PolicyServiceClient;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{Daemon, finish, safctl};

const BEFORE: &str = "\
    ADDGROUP PAY\nADDUSER (ANA RAJ) DFLTGRP(PAY) NAME('Zoë')\nADDSD 'PAY.**'\n\
    RDEFINE FACILITY PAY.RUN\nPERMIT PAY.RUN CLASS(FACILITY) ID(RAJ)\n\
    SETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)\n";

const CHANGE: &str = "\
    ALTUSER ANA OPERATIONS\n\
    PERMIT PAY.RUN CLASS(FACILITY) ID(ANA) ACCESS(READ)\n\
    PERMIT PAY.RUN CLASS(FACILITY) ID(RAJ) DELETE\n\
    DELUSER RAJ\n\
    SETROPTS RACLIST(FACILITY) REFRESH\n";

#[test]
fn every_form_of_two_policies_gives_the_same_commands() {
    let daemon = Daemon::start(&[]);
    let save = |name: &str, bytes: &[u8]| fs::write(daemon.folder().join(name), bytes).unwrap();
    save("a.racf", BEFORE.as_bytes());
    save("b.racf", [BEFORE, CHANGE].concat().as_bytes());
    daemon.run(BEFORE);
    save("a.unload", &daemon.ctl("unload --encoding ibm-1047", "").bytes);
    daemon.run(&daemon.ctl("diff - b.racf", "").out);
    save("b.unload", &daemon.ctl("unload", "").bytes);

    for b in ["b.racf", "b.unload", "-"] {
        for a in ["a.racf", "a.unload"] {
            let ended = daemon.ctl(&format!("diff {a} {b}"), "");
            assert_eq!((ended.code, &*ended.out), (4, CHANGE), "{a} {b}: {}", ended.err);
        }
        let ended = daemon.ctl(&format!("diff - {b}"), "");
        assert_eq!((ended.code, &*ended.out), (0, ""), "{b}: {}", ended.err);
    }

    daemon.run("RDEFINE SAFD REVIEW");
    assert!(daemon.ctl("diff b.unload -", "").out.starts_with("RDEFINE SAFD REVIEW"));
    assert_eq!(daemon.ctl("diff b.unload - --skip-class SAFD", "").code, 0);
    daemon.run(&daemon.ctl("diff - a.unload", "").out);
    assert_eq!(daemon.ctl("diff - a.racf", "").code, 0);
}

#[test]
fn files_are_compared_without_a_server_and_a_bad_one_is_named() {
    let folder = TempDir::new().unwrap();
    for (name, text) in [
        ("a.racf", "ADDGROUP PAY"),
        ("b.jcl", "ADDGROUP {{ TEAM }}"),
        ("refused.racf", "ADDGROUP PAY\nPERMIT 'PAY.**' ID(PAY)"),
        ("damaged.unload", "0100 PAY      SYS1     2020-01-02 SYS1\nREADY"),
        ("empty", ""),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let diff = |words: &str| finish(safctl(folder.path()).arg("diff").args(words.split(' ')), b"");
    let ended = diff("a.racf b.jcl --set TEAM=HR");
    let commands = "ADDGROUP HR SUPGROUP(SYS1) OWNER(IBMUSER)\nDELGROUP PAY\n";
    assert_eq!((ended.code, &*ended.out), (4, commands), "{}", ended.err);
    for (file, cause) in [
        ("refused.racf", "refused.racf:2: "),
        ("damaged.unload", "damaged.unload: line 2"),
        ("empty", "empty: the file is empty"),
        ("missing", "missing: No such file"),
    ] {
        let ended = diff(&format!("a.racf {file}"));
        assert!(
            ended.code == 12 && ended.out.is_empty() && ended.err.contains(cause),
            "{ended:#?}"
        );
    }
}

#[tokio::test]
async fn the_live_policy_leaves_the_server_without_secrets() {
    let daemon = Daemon::start(&[]);
    let secrets = "ADDUSER ANA PASSWORD(HIDDEN1)\nRDEFINE APPCLU A.B.C SESSION(SESSKEY(HIDDEN2))\n\
        SETROPTS CLASSACT(APPCLU) RACLIST(APPCLU) PASSWORD(HISTORY(2))\n";
    daemon.run(secrets);
    fs::write(daemon.folder().join("same.racf"), secrets).unwrap();
    assert_eq!(daemon.ctl("diff - same.racf", "").code, 0);

    daemon.run("ALTUSER ANA PASSWORD(HIDDEN3)\nRALTER APPCLU A.B.C UACC(READ)");
    let mut client = PolicyServiceClient::new(daemon.channel("unix").await);
    let parts = client.read_policy(ReadPolicyRequest {}).await.unwrap().into_inner();
    let text =
        String::from_utf8(parts.map_ok(|part| part.data).try_concat().await.unwrap()).unwrap();
    assert!(!text.contains("argon2") && !text.contains("SigningKey"), "{text}");
    assert_eq!(text.matches(r#""session":{"key":null"#).count(), 2, "{text}");
}

#[test]
fn xref_lists_where_an_id_is_even_after_it_is_deleted() {
    let daemon = Daemon::start(&[]);
    daemon.run(&format!("{BEFORE}DELUSER RAJ"));
    let ended = daemon.ctl("--json xref raj", "");
    let entry = json!({
        "place": "access_list", "class": "FACILITY", "name": "PAY.RUN", "generic": false,
        "detail": "READ", "until_refresh": false,
    });
    assert_eq!((ended.code, ended.json()), (0, entry));

    let lines = daemon.ctl("--json xref PAY", "").out;
    let places =
        lines.lines().map(|line| serde_json::from_str::<Value>(line).unwrap()["place"].take());
    let expected =
        ["definition", "subgroup", "default_group", "connection", "first_qualifier", "name"];
    assert_eq!(places.collect::<Vec<_>>(), expected);
    assert_eq!(daemon.ctl("xref NOBODY", "").code, 4);
    assert_eq!(daemon.ctl("xref TOOLONGANID", "").code, 12);
}
