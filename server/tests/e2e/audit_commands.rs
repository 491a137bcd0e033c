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

#[test]
fn a_profile_that_gives_a_command_its_authority_is_logged_as_it_asks() {
    let daemon = Daemon::start(&["--local=127.0.0.1:0", "--local-caller=HELP"]);
    daemon.run(
        "ADDGROUP STAFF
        ADDUSER HELP
        ADDUSER (U1 U2 VIP) OWNER(STAFF) PASSWORD(OLDPW123)
        ADDUSER OTHER PASSWORD(OLDPW123)
        SETROPTS CLASSACT(FACILITY FIELD) GENERIC(FACILITY FIELD)
        RDEFINE FACILITY IRR.PASSWORD.RESET AUDIT(ALL(READ))
        RDEFINE FACILITY (IRR.PWRESET.OWNER.STAFF IRR.LISTUSER) UACC(READ) AUDIT(ALL(READ))
        RDEFINE FACILITY IRR.PWRESET.EXCLUDE.VIP
        RDEFINE FACILITY IRR.IDIDMAP.* UACC(READ) AUDIT(ALL(READ))
        RDEFINE FIELD USER.OMVS.HOME UACC(UPDATE) AUDIT(ALL(READ))
        RDEFINE FIELD USER.OMVS.PROGRAM AUDIT(ALL(READ))
        PERMIT USER.OMVS.PROGRAM CLASS(FIELD) ID(&RACUID) ACCESS(UPDATE)
        SETROPTS RACLIST(FIELD)",
    );
    let server = format!("--server {}", daemon.url("http"));
    let (owner, list) = ("IRR.PWRESET.OWNER.STAFF READ success", "IRR.LISTUSER READ success");
    for (setup, flags, command, expected) in [
        ("", "", "ALTUSER (U1 U2) RESUME", &[owner][..]),
        ("", "", "ALTUSER VIP RESUME", &["IRR.PWRESET.EXCLUDE.VIP READ violation", owner]),
        ("", "", "ALTUSER OTHER RESUME", &[]),
        ("", "", "LISTUSER U1", &[list]),
        ("", "", "LISTUSER *", &[list]),
        ("", "", "LISTUSER HELP", &[]),
        ("", "--dry-run", "LISTUSER U1", &[list]),
        ("", "--atomic --dry-run", "LISTUSER U1", &[list]),
        ("", "--atomic", "LISTUSER U1\nDELUSER U1", &[list]),
        ("", "--atomic", "DELUSER U1\nLISTUSER U1", &[list]),
        ("", "", "RACMAP ID(HELP) LISTMAP", &["IRR.IDIDMAP.LISTMAP READ success"]),
        ("", "", "ALTUSER U1 OMVS(HOME('/u'))", &["USER.OMVS.HOME UPDATE success"]),
        ("", "", "ALTUSER HELP OMVS(PROGRAM('/sh'))", &["USER.OMVS.PROGRAM UPDATE success"]),
        ("RALTER FACILITY IRR.LISTUSER AUDIT(NONE)", "", "LISTUSER U1", &[]),
        (
            "PERMIT IRR.PASSWORD.RESET CLASS(FACILITY) ID(HELP)",
            "",
            "ALTUSER U1 PASSWORD(NEWPW123) RESUME",
            &["IRR.PASSWORD.RESET READ success"],
        ),
        ("ALTUSER HELP SPECIAL", "", "RACMAP ID(HELP) LISTMAP", &[]),
    ] {
        if !setup.is_empty() {
            daemon.run(setup);
        }
        let from = daemon.events("").len() + 1;
        daemon.ctl(&format!("{server} run - {flags}"), command);
        let events = daemon.events(&format!("--event 2 --user HELP --from {from}"));
        let found = events.iter().map(|event| {
            ["resource", "access_requested", "outcome"]
                .map(|key| event[key].as_str().unwrap())
                .join(" ")
        });
        assert_eq!(Vec::from_iter(found), expected, "{command} {flags}");
    }
    let reset = daemon.events("--event 2").pop().unwrap();
    assert_eq!(reset["logstr"], "ALTUSER U1 PASSWORD(********) RESUME");
}
