//! What a RACF command leaves in the audit journal.

use crate::harness::Daemon;

/// The text of each event whose command starts with `verb`.
fn commands(daemon: &Daemon, verb: &str) -> Vec<String> {
    let events = daemon.events("");
    let texts = events.iter().filter_map(|event| event["command"].as_str());
    texts.filter(|text| text.starts_with(verb)).map(String::from).collect()
}

fn names(prefix: &str, count: usize) -> String {
    Vec::from_iter((0..count).map(|n| format!("{prefix}{n}"))).join(" ")
}

#[test]
fn each_name_of_a_list_gets_one_event_with_the_command_for_that_name() {
    let daemon = Daemon::start(&[]);
    daemon.run(
        "SETROPTS AUDIT(USER GROUP DATASET)
        ADDGROUP G
        ADDUSER (ANA RAJ) PASSWORD(SECRET12)
        CONNECT (ANA, RAJ) GROUP(G)
        ALU (ANA ana RAJ ANA) NAME(X)
        PASSWORD USER(ANA RAJ) NOINTERVAL
        ADDSD ('G.A.*' 'G.B.*') UACC(READ)",
    );
    for (verb, expected) in [
        ("ADDUSER", ["ADDUSER (ANA) PASSWORD(********)", "ADDUSER (RAJ) PASSWORD(********)"]),
        ("CONNECT", ["CONNECT (ANA) GROUP(G)", "CONNECT (RAJ) GROUP(G)"]),
        ("ALU", ["ALU (ANA) NAME(X)", "ALU (RAJ) NAME(X)"]),
        ("PASSWORD", ["PASSWORD USER(ANA) NOINTERVAL", "PASSWORD USER(RAJ) NOINTERVAL"]),
        ("ADDSD", ["ADDSD ('G.A.*') UACC(READ)", "ADDSD ('G.B.*') UACC(READ)"]),
    ] {
        assert_eq!(commands(&daemon, verb), expected);
    }
}

#[test]
fn long_operands_are_kept_whole_once_and_not_for_every_name() {
    let daemon = Daemon::start(&[]);
    let (profiles, members) = (names("P", 3), names("MEM", 500));
    daemon.run(&format!("RDEFINE GCICSTRN ({profiles}) ADDMEM({members})"));
    let texts = commands(&daemon, "RDEFINE GCICSTRN");
    assert_eq!(texts.len(), 3);
    assert_eq!(texts[0], format!("RDEFINE GCICSTRN (P0) ADDMEM({members})"));
    assert!(texts[2].starts_with("RDEFINE GCICSTRN (P2) ADDMEM(MEM0 "), "{}", texts[2]);
    assert!(texts[2].ends_with("/* the rest is in the event for P0 */") && texts[2].len() < 1100);
}
