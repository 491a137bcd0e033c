//! Scripts beside other work: password guesses, long atomic scripts, and long listings.

use std::time::Instant;

use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::{self, CommandStatus};
use serde_json::Value;
use tonic::Streaming;

use crate::harness::Daemon;

/// `(atomic, dry_run)`.
const MODES: [(bool, bool); 4] = [(false, false), (true, false), (false, true), (true, true)];
const WRONG: &str = "PASSWORD PASSWORD(WRONG123 OTHER123)\n";

/// A daemon on whose `http` listener everyone is JOE.
fn site(attributes: &str, flags: &[&str]) -> Daemon {
    let daemon =
        Daemon::start(&[&["--local", "127.0.0.1:0", "--local-caller", "JOE"], flags].concat());
    daemon.run(&format!("ADDUSER JOE {attributes}\nALTUSER JOE PASSWORD(RIGHT123) NOEXPIRED"));
    daemon
}

async fn start(
    daemon: &Daemon,
    script: String,
    (atomic, dry_run): (bool, bool),
) -> Streaming<v1::RunResponse> {
    let request = v1::RunRequest { script: script.into(), atomic, dry_run, ..Default::default() };
    let mut client = AdminServiceClient::new(daemon.channel("http").await);
    client.run(request).await.unwrap().into_inner()
}

/// The results, and the summary unless the stream failed.
async fn read(
    mut responses: Streaming<v1::RunResponse>,
) -> (Vec<v1::CommandResult>, Option<v1::RunSummary>) {
    let (mut results, mut summary) = (Vec::new(), None);
    while let Ok(Some(response)) = responses.message().await {
        results.extend(response.results);
        summary = response.summary;
    }
    (results, summary)
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

fn is_revoked(daemon: &Daemon) -> bool {
    daemon.run("LISTUSER JOE").contains("ATTRIBUTES=REVOKED")
}

/// The processor time, in clock ticks, of the daemon's threads whose names start with `name`.
#[cfg(target_os = "linux")]
fn ticks(daemon: &Daemon, name: &str) -> u64 {
    let tasks = std::fs::read_dir(format!("/proc/{}/task", daemon.pid().as_raw_nonzero())).unwrap();
    let stats =
        tasks.filter_map(|task| std::fs::read_to_string(task.ok()?.path().join("stat")).ok());
    let user_time = |stat: String| stat.split(' ').nth(13).unwrap().parse::<u64>().unwrap();
    stats.filter(|stat| stat.contains(&format!("({name}"))).map(user_time).sum()
}

#[tokio::test]
async fn wrong_guesses_revoke_however_the_script_runs() {
    let daemon = site("", &[]);
    daemon.run("SETROPTS INITSTATS PASSWORD(REVOKE(3))");
    for mode in MODES {
        daemon.run("ALTUSER JOE RESUME");
        let (_, summary) = read(start(&daemon, WRONG.repeat(3), mode).await).await;
        assert_eq!(summary.unwrap().refused, 3, "{mode:?}");
        assert!(!is_revoked(&daemon), "each guess counts once: {mode:?}");
        let script = format!("{WRONG}PASSWORD PASSWORD(RIGHT123 OTHER123)");
        let (results, _) = read(start(&daemon, script, mode).await).await;
        assert!(is_revoked(&daemon), "{mode:?}");
        assert!(results.iter().all(|it| it.status() == CommandStatus::Refused), "{results:#?}");
    }
    daemon.run("ALTUSER JOE RESUME");
    let script = format!("{0}PASSWORD PASSWORD(RIGHT123 OTHER123)\n{0}", WRONG.repeat(2));
    let (_, summary) = read(start(&daemon, script, MODES[0]).await).await;
    assert_eq!(
        summary.map(|it| (it.done, it.refused)),
        Some((1, 4)),
        "a right one clears the count"
    );
}

#[tokio::test]
async fn guesses_keep_to_the_sign_on_rate() {
    let (daemon, began) = (site("", &["--sign-on-rate", "1"]), Instant::now());
    let (results, _) = read(start(&daemon, WRONG.repeat(200), MODES[0]).await).await;
    let saying = |words| results.iter().filter(|it| it.messages[0].text.contains(words)).count();
    let judged = saying("the current value is wrong");
    assert!((2..=3 + began.elapsed().as_secs()).contains(&(judged as u64)), "{judged}");
    assert_eq!(judged + saying("--sign-on-rate"), 200);
}

#[cfg(target_os = "linux")]
#[tokio::test(flavor = "multi_thread")]
async fn a_revoke_passes_scripts_that_hash_and_they_commit_nothing() {
    let daemon = site("SPECIAL", &[]);
    let names = lines(5_000, |number| format!("U{number} -"));
    let scripts = [
        (lines(5_000, |number| format!("ADDUSER V{number} PASSWORD(SECRET1)")), MODES[1]),
        (format!("ADDUSER (-\n{names}) PASSWORD(SECRET1)"), MODES[0]),
    ];
    let (writer, hashers) = (ticks(&daemon, "store-writer"), ticks(&daemon, "hasher"));
    let mut streams = Vec::new();
    for (script, mode) in scripts {
        streams.push(start(&daemon, script, mode).await);
    }
    crate::harness::eventually("hashing", || {
        (ticks(&daemon, "hasher") > hashers + 20).then_some(())
    });
    assert!(ticks(&daemon, "store-writer") < writer + 5, "the writer has hashed nothing");

    daemon.run("ALTUSER JOE REVOKE");
    for stream in streams {
        assert_eq!(read(stream).await.1, None);
    }
    crate::harness::eventually("the scripts to stop", || {
        (ticks(&daemon, "script") == 0).then_some(())
    });
    assert!(daemon.run("SEARCH CLASS(USER)").starts_with("IBMUSER\nJOE\n1 done"));
}

#[tokio::test(flavor = "multi_thread")]
async fn an_atomic_script_finishes_among_conflicting_commits_and_loses_none() {
    let daemon = site("SPECIAL", &[]);
    daemon.run("RDEFINE FACILITY P\nADDUSER ANA");
    let slow = lines(8, |number| format!("ADDUSER U{number} PASSWORD(SECRET1)"));
    let script =
        format!("PERMIT P CLASS(FACILITY) ID(ANA)\n{slow}{}", "ALU ANA NAME(A)\n".repeat(2_000));
    let reader = tokio::spawn(read(start(&daemon, script, MODES[1]).await));
    let mut others = 0;
    while !reader.is_finished() {
        daemon.run(&format!("ADDUSER W{others}\nPERMIT P CLASS(FACILITY) ID(W{others})"));
        others += 1;
    }
    assert_eq!(reader.await.unwrap().1.unwrap().done, 2_009);
    let listing = daemon.run("RLIST FACILITY P AUTHUSER");
    let names = (0..others).map(|number| format!("W{number}")).chain(["ANA".into()]);
    for name in names {
        assert!(listing.split_whitespace().any(|word| word == name), "{name}: {listing}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_script_loses_authority_that_is_taken_away_while_it_runs() {
    let daemon = site("", &[]);
    daemon.run(&format!("ADDUSER ANA DATA('{}')", "x".repeat(250)));
    let one_by_one = format!("ALTUSER JOE NAME(J)\n{}", "LISTUSER ANA\n".repeat(6_000));
    let all_at_once = format!("LISTUSER ({})", "* ".repeat(6_000));
    let cases = MODES.map(|mode| (&one_by_one, mode, CommandStatus::Refused));
    for (script, mode, status) in
        cases.into_iter().chain([(&all_at_once, MODES[1], CommandStatus::Warned)])
    {
        daemon.run("ALTUSER JOE SPECIAL");
        let mut responses = start(&daemon, script.clone(), mode).await;
        responses.message().await.unwrap();
        daemon.run("ALTUSER JOE NOSPECIAL");
        let (results, _) = read(responses).await;
        let last = results.last().unwrap();
        assert_eq!(last.status(), status, "{mode:?}");
        assert!(!last.listing.contains("USER=ANA"), "{mode:?}");
    }
}

#[tokio::test]
async fn a_long_listing_comes_in_parts_that_print_as_the_whole() {
    let daemon = site("SPECIAL AUDITOR", &[]);
    daemon.run(&lines(50, |number| format!("RDEFINE FACILITY P{number}")));
    let (once, _) = read(start(&daemon, "RLIST FACILITY *".into(), MODES[0]).await).await;
    let command = format!("RLIST FACILITY ({}) NOYOURACC", "* ".repeat(100));
    let (parts, summary) = read(start(&daemon, command.clone(), MODES[1]).await).await;
    assert!(!once[0].continued && parts.len() > 2 && summary.unwrap().done == 1);
    assert!(parts.iter().all(|part| part.listing.len() < 1_100_000));

    let text = daemon.run("RLIST FACILITY * NOYOURACC");
    let text = vec![text.rsplit_once("1 done").unwrap().0; 100].join("\n");
    let printed = parts.iter().flat_map(|part| part.listing.lines());
    assert!(printed.eq(text.lines()), "a client that knows nothing of parts prints the same");
    assert!(daemon.run(&command).starts_with(&text));
    let object = only_result(&daemon, &command);
    assert_eq!(object["listing"].as_array().unwrap().len(), 5_000);
    assert_eq!((&object["status"], &object["line"]), (&"done".into(), &1.into()));
}

#[test]
fn a_long_search_is_still_one_listing() {
    let daemon = Daemon::start(&[]);
    let name = |number| format!("{}{number:04}", "P".repeat(240));
    daemon.run(&lines(4_200, |number| format!("RDEFINE XFACILIT {}", name(number))));
    let command = "SEARCH CLASS(XFACILIT) CLIST('RL ') LIST";
    let expected = lines(4_200, name) + &lines(4_200, |number| format!("RL '{}'", name(number)));
    assert!(daemon.run(command).starts_with(&expected));
    let object = only_result(&daemon, command);
    let [listing] = &object["listing"].as_array().unwrap()[..] else { panic!("several listings") };
    assert_eq!(listing["class"], "XFACILIT");
    assert_eq!(listing["profiles"].as_array().unwrap().len(), 4_200);
}

/// The one object that `safctl --json run` prints before its summary.
fn only_result(daemon: &Daemon, command: &str) -> Value {
    let out = daemon.ctl("--json run -", command).out;
    assert_eq!(out.lines().count(), 2);
    serde_json::from_str(out.lines().next().unwrap()).unwrap()
}
