//! What users give to a job or a check, and what they do with its output.

use crate::harness::Daemon;

#[test]
fn the_output_of_search_clist_can_be_run() {
    let daemon = Daemon::start(&[]);
    assert!(daemon.run("ADDUSER CLIST\nSEARCH CLASS(USER) MASK(CLIST)").contains("2 done"));
    let search = daemon.ctl("run -", "sr class(user) mask(CL) cli('ADDSD ''' '.**'' UACC(NONE)')");
    assert_eq!(search.out, "ADDSD 'CLIST.**' UACC(NONE)\n");
    assert!(search.err.contains("1 done"), "{search:#?}");
    assert_eq!(daemon.ctl("run -", &search.out).code, 0);
}

#[test]
fn racmap_warns_only_if_the_run_ends_with_its_class_not_in_force() {
    let daemon = Daemon::start(&[]);
    let map = |name| format!("RACMAP MAP USERDIDFILTER(NAME('{name}')) REGISTRY(NAME('*'))\n");
    let unused = daemon.ctl("run -", &(map("ana") + &map("raj")));
    assert_eq!((unused.code, unused.err.matches("mappings count only").count()), (4, 1));
    let used = daemon.ctl("run -", &(map("lee") + "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)"));
    assert_eq!((used.code, used.err.as_str()), (0, ""));
}

#[test]
fn a_member_of_a_data_set_gets_an_error_and_no_answer() {
    let daemon = Daemon::start(&[]);
    daemon.run("ADDUSER ANA\nADDGROUP PAY\nADDSD 'PAY.**' UACC(READ)\nADDSD 'PAY.SALARY' GENERIC");
    for command in ["auth ANA", "auth --explain ANA", "auth --fast ANA", "who-can"] {
        let ended = daemon.ctl(&format!("{command} DATASET 'PAY.SALARY(JAN)' READ"), "");
        assert!(ended.code == 12 && ended.err.contains("a data set name may not"), "{ended:#?}");
    }
}

#[test]
fn a_given_value_stays_one_value_in_run_and_what_if() {
    let daemon = Daemon::start(&[]);
    for command in ["run", "what-if"] {
        let ended = daemon.ctl(&format!("{command} - --set 'WHO=U5 SPECIAL'"), "ADDUSER &WHO");
        assert!(ended.code >= 8 && ended.err.contains("--set WHO"), "{ended:#?}");
    }
    let ended = daemon.ctl("run - --set \"WHO=O'Neil\"", "ADDUSER U5 NAME('{{ WHO }}')\nLU U5");
    assert!(ended.code == 0 && ended.out.contains("O'Neil"), "{ended:#?}");
}
