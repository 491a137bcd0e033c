//! what-if of a whole policy against the live one.

use std::fs;

use super::{assert_no_answer, rows};
use crate::harness::Daemon;

const PEOPLE: &str = "ADDUSER ANA PASSWORD(K7R2M9XQ)\nADDUSER RAJ\n";
const RULES: &str = "SETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)\n\
                     RDEFINE FACILITY PAY UACC(NONE)\n\
                     PERMIT PAY CLASS(FACILITY) ID(ANA) ACCESS(READ)\n";
const PERMIT_RAJ: &str = "PERMIT PAY CLASS(FACILITY) ID(RAJ) ACCESS(UPDATE)\n";

#[test]
fn a_line_that_is_deleted_from_a_policy_shows_as_a_loss() {
    let folder = tempfile::tempdir().unwrap();
    let [live, next] = ["live.racf", "next"].map(|name| folder.path().join(name));
    fs::write(&live, [PEOPLE, RULES, PERMIT_RAJ].concat()).unwrap();
    fs::create_dir(&next).unwrap();
    fs::write(next.join("1.racf"), PEOPLE).unwrap();
    fs::write(next.join("2.racf"), RULES).unwrap();
    let daemon = Daemon::start(&["--policy", live.to_str().unwrap()]);

    let same = daemon.ctl(&format!("what-if --policy {}", live.display()), "");
    assert!(same.code == 0 && same.out.starts_with("0 changes of access"), "{same:#?}");
    for (path, input) in [(next.to_str().unwrap(), String::new()), ("-", [PEOPLE, RULES].concat())]
    {
        let ended = daemon.ctl(&format!("--json what-if --policy {path}"), &input);
        let found = rows(&ended, "change user resource before after");
        assert_eq!((ended.code, found), (0, vec!["loses RAJ PAY UPDATE NONE".to_owned()]));
    }
    assert_eq!(daemon.codes("auth RAJ FACILITY PAY UPDATE", ""), "0/0/0");
}

#[test]
fn a_policy_that_would_not_load_is_not_compared() {
    let daemon = Daemon::bank(&[]);
    assert_no_answer(&daemon.ctl("what-if --policy -", "ADDUSER A\nADDUSER A"), "<stdin>:2");
    assert_no_answer(&daemon.ctl("what-if --policy -", "/* nothing */"), "the policy");
    assert_no_answer(&daemon.ctl("what-if --policy - --refresh", PEOPLE), "--refresh");
}
