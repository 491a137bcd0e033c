//! what-if, and its replay of the journal.

use super::{assert_no_answer, bank_with_a_teller, permit_teller, rows};
use crate::harness::Daemon;

const CHANGE: &str = "change user resource before after profile new_profile";
const CLOSE_RATES: &str = "ALTDSD 'BANK.RATES.**' UACC(NONE)";

#[test]
fn it_tells_who_gains_and_loses_and_leaves_no_trace() {
    let daemon = Daemon::bank(&[]);
    let before = daemon.ctl("export", "").out;
    let commands = "ADDSD 'BANK.LEDGER.TAX.**' UACC(NONE)\n\
                    PERMIT 'BANK.LEDGER.TAX.**' ID(MANAGERS) ACCESS(UPDATE)";
    let events = daemon.events("").len();
    let ended = daemon.ctl("--json what-if -", commands);
    let moved = |row| format!("{row} BANK.LEDGER.** BANK.LEDGER.TAX.**");
    let expected = [
        "loses BATCH BANK.LEDGER.TAX UPDATE NONE",
        "gains MANAGER1 BANK.LEDGER.TAX READ UPDATE",
        "loses TELLER1 BANK.LEDGER.TAX READ NONE",
    ];
    assert_eq!((ended.code, rows(&ended, CHANGE)), (0, expected.map(moved).into()));
    assert_eq!(daemon.events("").len(), events);
    assert_eq!(daemon.ctl("export", "").out, before);

    daemon.run(commands);
    assert_eq!(daemon.codes("auth BATCH DATASET BANK.LEDGER.TAX", ""), "8/8/0");
    assert_eq!(daemon.codes("auth MANAGER1 DATASET BANK.LEDGER.TAX UPDATE", ""), "0/0/0");
}

#[test]
fn a_move_to_or_from_not_protected_is_neither_a_gain_nor_a_loss() {
    let daemon = Daemon::bank(&[]);
    for (commands, expected) in [
        ("ADDSD 'SYS1.**' UACC(READ)", "protected BATCH NOT_PROTECTED READ"),
        ("DELDSD 'BANK.**'", "unprotected BATCH NONE NOT_PROTECTED"),
    ] {
        let ended = daemon.ctl("--json what-if -", commands);
        assert_eq!(rows(&ended, "change user before after")[0], expected);
    }
}

#[test]
fn a_grant_is_a_gain_even_where_higher_levels_are_not_protected() {
    let daemon = Daemon::bank(&[]);
    daemon.run("RDEFINE GLOBAL DATASET ADDMEM('NEWS.**'/READ)\nSETROPTS GLOBAL(DATASET)");
    let found = rows(&daemon.ctl("--json what-if -", "ADDUSER NEW"), "change resource after");
    assert!(found.contains(&"gains NEWS READ".into()), "{found:#?}");
}

#[test]
fn a_change_to_a_raclisted_class_counts_only_with_a_refresh() {
    let daemon = Daemon::bank(&[]);
    let permit = "PERMIT LOANS.* CLASS(BANKAPI) ID(BATCH) ACCESS(READ)";
    let waiting = daemon.ctl("--json what-if -", permit);
    assert_eq!((waiting.code, waiting.out.as_str()), (4, ""));
    assert!(waiting.err.contains("SETROPTS RACLIST(BANKAPI) REFRESH"), "{waiting:#?}");

    let expected = (0, vec!["gains BATCH LOANS.? NONE READ LOANS.*".to_owned()]);
    let refreshed = daemon.ctl("--json what-if - --refresh", permit);
    assert_eq!((refreshed.code, rows(&refreshed, CHANGE)), expected);
    daemon.run(permit);
    let pending = daemon.ctl("--json what-if --refresh", "");
    assert_eq!((pending.code, rows(&pending, CHANGE)), expected);
    assert_eq!(daemon.codes("auth BATCH BANKAPI LOANS.1", ""), "8/8/0");
}

#[test]
fn a_replay_counts_the_journalled_checks_whose_answer_would_change() {
    let daemon = Daemon::bank(&[]);
    let replay = |flags| daemon.ctl(&format!("--json what-if - {flags}"), CLOSE_RATES);
    let empty = replay("--replay-only");
    assert!(empty.code == 4 && empty.err.contains("no check to replay"), "{empty:#?}");

    daemon.run("ALTDSD 'BANK.RATES.**' AUDIT(ALL(READ))");
    for check in ["BATCH", "BATCH", "MANAGER1", "--link-user GATEWAY MANAGER1"] {
        assert_eq!(daemon.codes(&format!("auth {check} DATASET BANK.RATES.EUR"), ""), "0/0/0");
    }
    let fields = "change user resource condition asked before after count";
    let expected = [
        "loses BATCH BANK.RATES.EUR READ ALLOWED DENIED 2",
        "loses MANAGER1 BANK.RATES.EUR LINKUSER(GATEWAY) READ ALLOWED DENIED 1",
    ];
    let found = rows(&replay("--replay-only"), fields);
    assert_eq!(found[..2], expected, "{found:#?}");
    assert_eq!(rows(&replay("--replay"), fields)[4..], found);
    assert_eq!(replay("--replay-only --since 2999-01-01").out, "");
}

#[test]
fn a_refused_command_is_named_and_the_rest_are_tried() {
    let daemon = Daemon::bank(&[]);
    let commands =
        "PERMIT 'BANK.**' ID(BATCH) ACCESS(REED)\nPERMIT 'BANK.**' ID(&WHO) ACCESS(READ)";
    let ended = daemon.ctl("--json what-if - --set WHO=GATEWAY", commands);
    assert_eq!((ended.code, rows(&ended, "change user")), (8, vec!["gains GATEWAY".into()]));
    assert!(ended.err.contains(":1: ") && ended.err.contains("REED"), "{ended:#?}");
    assert_no_answer(&daemon.ctl("what-if -", ""), "is empty");
    assert_no_answer(&daemon.ctl("what-if absent.racf", ""), "absent.racf");
}

#[test]
fn commands_refreshes_and_replays_need_the_callers_own_authority() {
    let (daemon, as_teller) = bank_with_a_teller();
    permit_teller(&daemon, "REVIEW");
    let ask = |words, input| daemon.ctl(&format!("{as_teller} --json what-if {words}"), input);
    let refused = ask("-", CLOSE_RATES);
    assert_eq!((refused.code, refused.out.as_str()), (8, ""), "{refused:#?}");

    assert_no_answer(&ask("--refresh --replay", ""), "AUDIT.READ");
    permit_teller(&daemon, "AUDIT.READ");
    assert_eq!(ask("--refresh --replay", "").code, 0);

    daemon.run("PERMIT LOANS.* CLASS(BANKAPI) ID(BATCH) ACCESS(READ)");
    assert_no_answer(&ask("--refresh", ""), "CALLER_NOT_AUTHORIZED");
}

#[test]
fn a_comparison_over_the_limit_gives_no_part_of_its_answer() {
    let daemon = Daemon::bank(&["--max-comparison", "4"]);
    assert_no_answer(&daemon.ctl("what-if -", CLOSE_RATES), "--max-comparison");
    assert_eq!(daemon.ctl("what-if - --replay-only", CLOSE_RATES).code, 4);
}

#[test]
fn no_count_is_given_when_every_command_is_refused() {
    let ended = Daemon::bank(&[]).ctl("what-if - --replay", "PERMIT 'NO.SUCH' ID(BATCH)");
    let lines: Vec<_> = ended.out.lines().collect();
    let expected = ["Every command would be refused", "Tried on revision 1; nothing was stored"];
    assert_eq!((ended.code, lines), (8, expected.into()));
}
