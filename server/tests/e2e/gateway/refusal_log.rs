//! The log of the requests that proxies were told to refuse.

use super::forward_auth::ask;
use super::{basic, bearer, sidecar};
use crate::harness::eventually;

#[test]
fn each_refusal_is_logged_with_its_path_and_cause_and_no_secret() {
    let daemon = sidecar("", &[]);
    let teller = &*bearer(&daemon, "TELLER1");
    daemon.run("SETROPTS NOCLASSACT(BANKAPI)");
    for (request, headers, logged, cause) in [
        ("GET /elsewhere?key=SECRET", &[teller][..], "GET /elsewhere", "no route matches"),
        ("GET /accounts/1", &[teller], "GET /accounts/1", "SAF RC 4"),
        ("GET /accounts/1%2F2", &[teller], "GET /accounts/1%2F2", "encoded slash"),
        ("GET /accounts/2", &[], "GET /accounts/2", "needs a bearer token"),
        ("GET /accounts/3", &["Authorization: Bearer SECRET"], "GET /accounts/3", "malformed"),
        ("GET /accounts/4", &[&basic("TELLER1:SECRET")], "GET /accounts/4", "is wrong"),
        ("GET /accounts/5;id=SECRET", &[], "GET /accounts/5", "parameter"),
        ("GET /accounts/6#SECRET", &[], "GET /accounts/6", "must be encoded"),
        ("GET http://a:SECRET@bank/", &[], "GET (not a path)", "does not start with /"),
    ] {
        ask(&daemon, request, headers);
        let is_it = |line: &str| line.contains(&format!("{logged:?}")) && line.contains(cause);
        eventually(logged, || daemon.log().lines().any(is_it).then_some(()));
    }
    let (log, token) = (daemon.log(), teller.rsplit('.').next().unwrap());
    assert!(!log.contains("SECRET") && !log.contains(token), "{log}");
}

#[test]
fn a_flood_of_one_refusal_is_cut_short_and_hides_no_other() {
    let daemon = sidecar("", &[]);
    let (events, started) = (daemon.events("").len(), std::time::Instant::now());
    let long = format!("GET /{}", "x".repeat(4000));
    for _ in 0..400 {
        ask(&daemon, &long, &[]);
    }
    ask(&daemon, "GET /accounts/1", &[]);
    daemon.await_log("NO_CREDENTIALS");

    let log = daemon.log();
    let lines: Vec<_> = log.lines().filter(|line| line.contains("NO_ROUTE")).collect();
    let minutes = 2 + started.elapsed().as_secs() as usize / 60;
    assert!((120..=120 * minutes).contains(&lines.len()), "{}", lines.len());
    assert!(lines.iter().all(|line| line.len() < 600), "{}", lines[0]);
    assert_eq!(daemon.events("").len(), events);
}
