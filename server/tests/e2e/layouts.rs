//! Choosing the layout of listings.

use saf_proto::v1;
use saf_proto::v1::admin_service_client::AdminServiceClient;

use crate::harness::{Daemon, finish, safctl};

/// A line that only RACF's layout has.
const RACF: &str = "\n NO-MODEL-NAME\n";

#[test]
fn the_flag_or_the_variable_selects_racfs_layout() {
    let daemon = Daemon::start(&[]);
    for (words, variable, is_racf) in [
        ("run -", None, false),
        ("run - --layout racf", None, true),
        ("run -", Some("RACF"), true),
        ("run - --layout safd", Some("racf"), false),
        ("shell", None, false),
        ("shell --layout racf", None, true),
    ] {
        let mut command = safctl(daemon.folder());
        command.args(words.split(' ')).envs(variable.map(|value| ("SAF_LAYOUT", value)));
        let ended = finish(&mut command, b"LISTUSER\n");
        assert_eq!((ended.code, ended.out.contains(RACF)), (0, is_racf), "{words}: {ended:?}");
        // The summary stays out of what a script reads.
        assert!(!is_racf || ended.out.ends_with("SECURITY-LABEL=NONE SPECIFIED\n"), "{ended:?}");
    }
    let fields = |words| daemon.ctl(words, "LISTUSER\nRLIST SAFD * ALL").out;
    assert_eq!(fields("--json run - --layout racf"), fields("--json run -"));
}

#[test]
fn a_listing_that_comes_in_parts_has_only_racfs_separators() {
    let daemon = Daemon::start(&[]);
    daemon.run(&(0..1500).map(|n| format!("RDEFINE FACILITY P{n}\n")).collect::<String>());
    let text = daemon.ctl("run - --layout racf", "RLIST FACILITY * ALL").out;
    assert!(text.len() > 1 << 20 && !text.contains("\n\n"));
    assert_eq!(text.matches("LIST\n \n \n \nCLASS      NAME\n").count(), 1499);
}

#[tokio::test]
async fn an_unknown_layout_is_refused() {
    let daemon = Daemon::start(&["--local", "127.0.0.1:0", "--local-caller", "JOE"]);
    daemon.run("ADDUSER JOE SPECIAL");
    let request = v1::RunRequest { script: "LISTUSER".into(), layout: 9, ..Default::default() };
    let mut client = AdminServiceClient::new(daemon.channel("http").await);
    let refusal = client.run(request).await.unwrap_err();
    assert!(refusal.message().contains("layout"), "{refusal}");
}
