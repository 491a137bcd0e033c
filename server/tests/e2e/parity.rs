//! `safctl parity`, on a log with a planted difference of every cause.

use std::collections::BTreeSet;
use std::fs;

use futures_util::stream;
use racf_core::review::parity::LikelyCause;
use saf_proto::v1::parity_service_client::ParityServiceClient;
use saf_proto::v1::{CompareRequest, ErrorReason, LoggedAccess};
use serde_json::Value;

use crate::harness::{Daemon, reason};

const POLICY: &str = "
    ADDGROUP (PAY SALES)
    ADDUSER (ANA STC) DFLTGRP(PAY)
    ADDUSER RAJ DFLTGRP(SALES)
    CONNECT RAJ GROUP(PAY)
    ADDUSER OPS DFLTGRP(SALES) OPERATIONS
    SETROPTS NOGRPLIST WHEN(PROGRAM) GLOBAL(DATASET) CLASSACT(FACILITY XFACILIT STARTED)
    ADDSD ('PAY.**' 'PAY.NEW.**' 'PAY.TOOL.**' 'PAY.HELP.**') UACC(NONE)
    ADDSD 'PAY.TRIAL.**' UACC(NONE) WARNING
    PERMIT 'PAY.**' ID(PAY) ACCESS(READ)
    PERMIT 'PAY.TOOL.**' ID(PAY) ACCESS(READ) WHEN(PROGRAM(PAYTOOL))
    RDEFINE GLOBAL DATASET ADDMEM('PAY.HELP.**'/READ)
    RDEFINE FACILITY PAY.RUN UACC(NONE)
    RDEFINE XFACILIT PAY.* UACC(READ)
    RDEFINE TCICSTRN PAY1 UACC(NONE)
    RDEFINE STARTED BACKUP.* STDATA(USER(STC) TRUSTED(YES))
    SETROPTS RACLIST(FACILITY STARTED) NOGENERIC(XFACILIT) GLOBAL(DATASET)
    SETROPTS GLOBAL(DATASET) REFRESH
    PERMIT PAY.RUN CLASS(FACILITY) ID(ANA) ACCESS(READ)
";

/// A record, the kind and cause of its difference, and part of the explanation.
#[rustfmt::skip]
const PLANTED: [(&str, &str, &str); 19] = [
    ("SUCCESS ANA DATASET PAY.X ALTER PAY.** EXIT", "wrong_denial exit", "READ is held"),
    ("SUCCESS ANA DATASET PAY.X ALTER - FAILSOFT", "wrong_denial bypass", "READ is held"),
    ("SUCCESS STC DATASET PAY.X ALTER - TRUSTED JES2", "wrong_denial trusted_task", "READ is held"),
    ("SUCCESS LEE DATASET PAY.X READ PAY.**", "wrong_denial user_changed", "not defined"),
    ("INSAUTH ANA $SITE ORDERS READ =", "unprotected class_undefined", "$SITE is not defined"),
    ("INSAUTH ANA TCICSTRN PAY1 READ =", "unprotected class_inactive", "is not active"),
    ("SUCCESS ANA XFACILIT PAY.X READ PAY.*", "wrong_denial class_option", "NOGENERIC"),
    ("SUCCESS ANA FACILITY PAY.RUN READ =", "wrong_denial refresh_pending", "until a REFRESH"),
    ("NOTCAT ANA DATASET PAY.X READ PAY.**", "wrong_grant unsupported_rule", "ID(PAY)"),
    ("INSAUTH ANA DATASET PAY.HELP.X READ PAY.HELP.**", "wrong_grant global_table", "**/READ"),
    ("FPROTALL ANA DATASET LOOSE.X READ -", "unprotected no_profile_rule", "no profile"),
    ("INSAUTH ANA DATASET PAY.HR.X READ PAY.HR.**", "wrong_grant profile_missing", "PAY.** (G)"),
    ("SUCCESS ANA DATASET PAY.NEW.X READ PAY.**", "wrong_denial other_profile", "PAY.NEW.** (G)"),
    ("INSSECL ANA DATASET PAY.X READ PAY.**", "wrong_grant security_label", "ID(PAY)"),
    ("SUCCESS ANA DATASET PAY.TOOL.X READ PAY.TOOL.**", "wrong_denial condition_not_logged", "condition"),
    ("INSAUTH OPS DATASET PAY.X READ PAY.**", "wrong_grant operations", "has OPERATIONS"),
    ("SUCCESS RAJ DATASET PAY.X READ PAY.**", "wrong_denial group_list", "no entry names"),
    ("INSAUTH ANA DATASET PAY.TRIAL.X READ PAY.TRIAL.**", "wrong_grant warning_mode", "has WARNING"),
    ("SUCCESS STC DATASET PAY.X UPDATE PAY.**", "wrong_denial profile_changed", "READ is held"),
];

const AGREEING: [&str; 3] = [
    "SUCCESS ANA DATASET PAY.X READ PAY.**",
    "INSAUTH ANA DATASET PAY.X UPDATE PAY.**",
    "SUCCESS STC DATASET PAY.X ALTER - TRUSTED BACKUP",
];

const SIGN_ON: &str = "JOBINIT  RACINITI 09:29:00 2026-03-18 SYSA\n";

/// An ACCESS record from `QUALIFIER USER CLASS RESOURCE ACCESS PROFILE [FLAG [JOB]]`. In place of a
/// generic profile, `=` is the discrete one and `-` is none.
fn record(words: &str) -> String {
    let words: Vec<_> = words.split(' ').chain(["", ""]).collect();
    let flag = |name| if words[6] == name { "YES" } else { "NO" };
    let mut line = String::new();
    for (column, text) in [
        (1, "ACCESS"),
        (10, words[0]),
        (19, "09:30:00 2026-03-18 SYSA"),
        (59, words[1]),
        (97, flag("EXIT")),
        (102, flag("FAILSOFT")),
        (112, flag("TRUSTED")),
        (180, words[7]),
        (282, words[3]),
        (538, words[4]),
        (574, words[2]),
        (601, words[5].trim_start_matches(['=', '-'])),
        (848, if words[5] == "-" { "" } else { "IBMUSER" }),
    ] {
        line = format!("{line:0$}{text}", column - 1);
    }
    line + "\n"
}

fn log<'a>(records: impl IntoIterator<Item = &'a str>) -> String {
    records.into_iter().map(record).collect()
}

fn site() -> Daemon {
    let daemon = Daemon::start(&[]);
    daemon.run(POLICY);
    daemon
}

fn numbers(report: &Value) -> [u64; 3] {
    ["agree", "differ", "skipped"].map(|name| report[name].as_u64().unwrap())
}

fn texts(list: &Value) -> impl Iterator<Item = &str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap())
}

#[test]
fn a_difference_of_every_cause_is_found_and_explained_and_nothing_is_changed_or_audited() {
    let daemon = site();
    let state = || (daemon.ctl("--json status", "").json()["revision"].clone(), daemon.events(""));
    let before = state();
    let input = log(PLANTED.map(|row| row.0).into_iter().chain(AGREEING)) + SIGN_ON + "READY\n";
    let ended = daemon.ctl("--json parity -", &input);
    let report = ended.json();
    assert_eq!((ended.code, numbers(&report)), (8, [3, 19, 2]), "{report:#}");
    assert_eq!(state(), before);

    let groups = report["groups"].as_array().unwrap();
    for (line, (record, difference, why)) in (1..).zip(PLANTED) {
        let group = groups.iter().find(|group| group["example"]["line"] == line).expect(record);
        let (kind, cause) = difference.split_once(' ').unwrap();
        assert!(group["kind"] == kind && group["cause"] == cause, "{record}: {group:#}");
        assert!(texts(&group["explanation"]).any(|it| it.contains(why)), "{record}: {group:#}");
        assert_ne!(group["fix"], "");
    }
    let causes: BTreeSet<_> = groups.iter().map(|it| it["cause"].as_str().unwrap()).collect();
    assert_eq!(causes, LikelyCause::KEYWORDS.iter().copied().collect());
    assert!(groups[..6].iter().all(|group| group["kind"] == "wrong_grant"));
    let text = daemon.ctl("parity -", &input).out;
    assert!(text.starts_with("safd grants what RACF denied: 6 records\n"), "{text}");
    assert!(text.contains("1  the line is not an IRRADU00 record (first at <stdin>:24)"), "{text}");

    // The command for an undefined class needs a POSIT number from the user.
    let fixable = groups.iter().filter(|it| it["cause"] != "class_undefined");
    let fixable: Vec<_> = fixable.filter(|it| texts(&it["commands"]).count() > 0).collect();
    assert_eq!(fixable.len(), 8);
    for group in fixable {
        daemon.run(&texts(&group["commands"]).collect::<Vec<_>>().join("\n"));
        let record = PLANTED[group["example"]["line"].as_u64().unwrap() as usize - 1].0;
        let ended = daemon.ctl("parity -", &log([record]));
        assert_eq!(ended.code, 0, "{record}: {}", ended.out);
    }
}

#[test]
fn the_exit_code_says_whether_anything_was_compared() {
    let daemon = site();
    // More than one request may hold.
    let many = log(AGREEING).repeat(3500);
    for (input, code, expected) in
        [(&*many, 0, [10_500, 0, 0]), (SIGN_ON, 4, [0, 0, 1]), ("", 4, [0, 0, 0])]
    {
        let ended = daemon.ctl("--json parity -", input);
        assert_eq!((ended.code, numbers(&ended.json())), (code, expected));
    }

    fs::write(daemon.folder().join("good"), log(AGREEING)).unwrap();
    fs::write(daemon.folder().join("cut.gz"), b"\x1F\x8B\x08").unwrap();
    for (words, cause) in [
        ("parity good absent", "absent: No such file"),
        ("parity good cut.gz", "cut.gz: the gzip data is damaged or cut short"),
        ("parity good --html good", "would overwrite good"),
        ("--json parity good --csv", "disagree"),
    ] {
        let ended = daemon.ctl(words, "");
        assert!(
            ended.code == 12 && ended.out.is_empty() && ended.err.contains(cause),
            "{ended:#?}"
        );
    }
}

#[test]
fn text_from_the_log_stays_text_in_the_page_and_in_csv() {
    let daemon = site();
    let input = log(["INSAUTH ANA FACILITY =1+<script> READ <script>*"]).repeat(1500);
    let ended = daemon.ctl("parity - --csv --html report.html", &input);
    let rows: Vec<_> = ended.out.lines().collect();
    assert_eq!((ended.code, rows.len()), (8, 1501), "{}", ended.err);
    assert!(rows[0].starts_with("kind,cause,user,class,resource,"));
    assert_eq!(
        rows[1500],
        "unprotected,profile_missing,ANA,FACILITY,'=1+<script>,READ,denied,<script>*,\
         not_protected,,2026-03-18T09:30:00,SYSA,<stdin>,1500"
    );
    let page = fs::read_to_string(daemon.folder().join("report.html")).unwrap();
    assert!(!page.contains("<script") && page.contains("=1+&lt;script&gt;"), "{page}");
    assert_eq!(page.matches("<svg").count(), 3);
}

#[tokio::test]
async fn a_request_with_an_invalid_record_or_too_many_gets_no_summary() {
    let daemon = Daemon::start(&[]);
    let mut client = ParityServiceClient::new(daemon.channel("unix").await);
    for (count, expected) in [(1, ErrorReason::InvalidRequest), (10_001, ErrorReason::TooLarge)] {
        let records = vec![LoggedAccess::default(); count];
        let requests = stream::iter([CompareRequest { records, list_differences: false }]);
        let mut responses = client.compare(requests).await.unwrap().into_inner();
        assert_eq!(reason(&responses.message().await.unwrap_err()), expected);
    }
}
