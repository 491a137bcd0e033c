//! Jobs whose steps depend on return codes, and the TSO commands within a step.

use racf_command::{Issuer, Status, Summary};
use racf_core::Access;

use crate::site::{Site, said, script};

/// The users that `site` has gained, and then how the run ended. `~` stands for a line end.
pub(crate) fn users_after(site: &mut Site, text: &str) -> (String, Summary) {
    let known = site.clone();
    let (_, summary) = site.job(Issuer::OPERATOR, &text.replace('~', "\n"), false);
    let ids = site.snapshot.users().map(|user| user.id);
    let mut new: Vec<_> =
        ids.filter(|&id| !known.snapshot.is_defined(id)).map(|id| id.to_string()).collect();
    new.sort();
    (new.join(" "), summary)
}

fn step(name: &str, parameters: &str, commands: &str) -> String {
    format!("//{name} EXEC PGM=IKJEFT01{parameters}~//SYSTSIN DD *~{commands}~")
}

/// Steps that end with 0, 4 and 8, and one that is bypassed.
fn earlier_steps() -> String {
    step("FOUR", "", "DELUSER NOBODY~LISTUSER NOBODY")
        + &step("EIGHT", "", "DELUSER NOBODY")
        + &step("ZERO", "", "DELUSER NOBODY~LISTUSER")
        + &step("NEVER", ",COND=ONLY", "LISTUSER")
}

#[test]
fn cond_tests_the_codes_that_steps_ended_with() {
    for (cond, runs) in [
        ("(0,NE)", false),
        ("(8,LT)", true),
        ("(4,EQ)", false),
        ("(0,NE,ZERO)", true),
        ("(4,LT,FOUR)", true),
        ("(4,LE,FOUR)", false),
        ("(0,LE,NEVER)", true),
        ("((0,NE,ZERO),(8,EQ,EIGHT),EVEN)", false),
        ("EVEN", true),
    ] {
        let job = earlier_steps() + &step("LAST", &format!(",COND={cond}"), "ADDUSER A");
        let (users, summary) = users_after(&mut Site::new(""), &job);
        assert_eq!(users == "A", runs, "{cond}");
        let bypassed = summary.warnings.iter().filter(|it| it.text.contains("bypassed")).count();
        assert_eq!(bypassed, if runs { 1 } else { 2 }, "{cond}");
    }
}

#[test]
fn if_tests_the_codes_that_steps_ended_with() {
    for (test, holds) in [
        ("RC = 8", true),
        ("(FOUR.RC > 0 & ZERO.RC = 0)", true),
        ("FOUR.RC GT 4", false),
        ("NEVER.RC = 0", false),
        ("NEVER.RUN", false),
        ("(ZERO.RUN = TRUE AND ¬NEVER.RUN)", true),
        ("ABEND | EIGHT.ABENDCC = S0C4", false),
    ] {
        let (then, otherwise) = (step("T", "", "ADDUSER A"), step("E", "", "ADDUSER B"));
        let job = format!("{}// IF {test} THEN~{then}// ELSE~{otherwise}// ENDIF", earlier_steps());
        assert_eq!(
            users_after(&mut Site::new(""), &job).0,
            if holds { "A" } else { "B" },
            "{test}"
        );
    }
}

#[test]
fn what_a_job_does_follows_its_cards_and_programs() {
    let (good, bad) = (step("GOOD", "", "ADDUSER A"), step("BAD", "", "RLIST APPL *"));
    let (last, other) = (step("LAST", "", "ADDUSER Z"), step("E", "", "ADDUSER E"));
    let strict = |program, commands| step("S", "", commands).replace("IKJEFT01", program) + &last;
    for (why, job, expected) in [
        ("COND on JOB", format!("//J JOB COND=(4,LE)~{good}{bad}{last}"), "A"),
        ("RESTART", format!("//J JOB RESTART=BAD~{good}{bad}{last}"), "Z"),
        ("a new job", format!("{bad}//J JOB~{good}{}", step("S", ",COND=(0,NE)", "AU B")), "A B"),
        (
            "IF tests once",
            format!("{good}// IF RC = 0 THEN~{bad}{last}// ELSE~{other}// ENDIF"),
            "A Z",
        ),
        ("IKJEFT01", strict("IKJEFT01", "AU A~LU X~AU B"), "A B Z"),
        ("IKJEFT1A", strict("IKJEFT1A", "AU A~LU X~AU B"), "A Z"),
        ("IKJEFT1B", strict("IKJEFT1B", "AU A~LISTDSD PREFIX(X)~AU B"), "A Z"),
        ("a warning is no failure", strict("IKJEFT1B", "ADDSD X~RACDCERT LIST~AU B"), "B Z"),
        ("PARM fails", step("S", ",PARM='LU X'", "AU A").replace("FT01", "FT1B"), ""),
        ("LOGOFF", strict("IKJEFT01", "AU A~logoff~AU B"), "A Z"),
        ("END", strict("IKJEFT01", "DSN SYSTEM(X)~END~AU A~END~AU B"), "A Z"),
    ] {
        assert_eq!(users_after(&mut Site::new(""), &job).0, expected, "{why}");
    }
}

#[test]
fn a_job_that_takes_its_expected_branch_ends_with_0() {
    let (first, undo) = (step("S", "", "ADDUSER A~LOGOFF"), step("T", "", "DELUSER A"));
    let job = format!("{first}// IF RC > 0 THEN~{undo}// ENDIF");
    let (users, summary) = users_after(&mut Site::new(""), &job);
    assert_eq!((users.as_str(), summary.return_code()), ("A", 0), "{summary:?}");
}

#[test]
fn a_procedure_runs_once_for_each_call() {
    const PROCEDURE: &str = "// SET ID=OUTER~//ENSURE PROC ID=DEFAULT~\
        //LOOK EXEC PGM=IKJEFT01,PARM='LISTUSER &ID'~\
        //ADD EXEC PGM=IKJEFT01,COND=(0,EQ,LOOK)~//SYSTSIN DD *,SYMBOLS=JCLONLY~ADDUSER &ID~// PEND~";
    let outer = "//X EXEC PGM=IKJEFT01,PARM='AU &ID',COND=(4,NE,ONE.LOOK)";
    for (calls, expected) in [
        ("//S EXEC PGM=IEFBR14".into(), ""),
        ("//ONE EXEC ENSURE~//TWO EXEC PROC=ENSURE,ID=B".into(), "B DEFAULT"),
        (format!("//ONE EXEC ENSURE,ID=A~{outer}"), "A OUTER"),
        (format!("//ONE EXEC ENSURE,ID=IBMUSER~{outer}"), ""),
        ("//ONE EXEC ENSURE~//ADD.SYSTSIN DD *~AU C".into(), "C"),
        ("//ONE EXEC ENSURE~//ADD.SYSTSIN DD~// DD *~AU C".into(), "C DEFAULT"),
        ("//ONE EXEC ENSURE~//SYSTSIN DD *~AU C".into(), "C"),
        ("//ONE EXEC ENSURE,PARM='AU C',COND.ADD=(0,NE)".into(), "C DEFAULT"),
        ("//ONE EXEC ENSURE,ID=A~//TWO EXEC ENSURE,ID=B,COND=(0,NE)".into(), "A"),
        ("//TWICE PROC P=~//A EXEC ENSURE,ID=&P.1~//B EXEC ENSURE,ID=&P.2~// PEND~// EXEC TWICE,P=N".into(), "N1 N2"),
    ] {
        let calls: String = calls;
        let (users, _) = users_after(&mut Site::new(""), &format!("{PROCEDURE}{calls}"));
        assert_eq!(users, expected, "{calls}");
    }
}

#[test]
fn profile_sets_the_prefix_for_the_rest_of_its_step() {
    let mut site = Site::new("ADDGROUP (OPS WEB)\nADDUSER KIM");
    let first = "PROF NOPREF~ADDSD OPS.A.**~PROFILE MSGID PREFIX(web)~ADDSD B.**~\
        PERMIT B.** ID(KIM)~ADDSD 'OPS.C.**' FROM(B.**)";
    let job = step("S", "", first) + &step("T", "", "ADDSD D.**");
    let (_, summary) = users_after(&mut site, &job);
    assert_eq!((summary.done, summary.warned, summary.refused), (6, 1, 0));
    for name in ["OPS.A.**", "WEB.B.**", "IBMUSER.D.**"] {
        assert!(site.profile("DATASET", name).key.generic);
    }
    assert!(site.allows("KIM", "DATASET", "OPS.C.X", Access::Read));
    assert!(users_after(&mut site, "PROFILE NOPREFIX").1.warnings[0].text.contains("lasts only"));
    site.expect(Status::Refused, &[("PROFILE PREFIX(A.B)", "one qualifier"), ("PROF PRE", "")]);
}

#[test]
fn exec_runs_the_commands_that_search_wrote() {
    const SEARCH: &str = "SEARCH CLASS(GROUP) MASK(T) NOLIST CLIST('ADDUSER U' ' NAME(X)')";
    let read = "//T EXEC PGM=IKJEFT01~//SYSTSIN DD DISP=SHR,DSN=IBMUSER.EXEC.RACF.CLIST";
    for (text, expected) in [
        (format!("{SEARCH}~EXEC EXEC.RACF.CLIST~ADDUSER Z"), "UT1 UT2 Z"),
        (format!("{SEARCH}~ex exec.racf list"), "UT1 UT2"),
        (format!("PROFILE PREFIX(P)~{SEARCH}~EXEC 'P.EXEC.RACF.CLIST'"), "UT1 UT2"),
        (step("S", "", SEARCH) + read, "UT1 UT2"),
        (format!("{SEARCH}~EXEC 'OTHER.EXEC.RACF.CLIST'"), ""),
        (format!("{SEARCH}~SEARCH CLIST('DU ') BAD~EXEC EXEC.RACF.CLIST"), ""),
        (format!("{SEARCH}~SEARCH CLASS(USER) MASK(Q) CLIST('DU ')~EXEC EXEC.RACF.CLIST"), ""),
        (SEARCH.into(), ""),
    ] {
        assert_eq!(users_after(&mut Site::new("ADDGROUP (T1 T2)"), &text).0, expected, "{text}");
    }
    assert!(!script(&format!("{SEARCH}\nEXEC EXEC.RACF.CLIST")).changes_nothing());
    let outcome = Site::new("").run("EXEC EXEC.RACF.CLIST");
    assert!(outcome.return_code == 12 && said(&outcome).contains("no SEARCH"));
}

#[test]
fn commands_for_data_sets_cover_only_the_issuers_own_unless_a_mask_says_otherwise() {
    for (mask, left) in [("", 1), ("NOMASK", 0)] {
        let mut site = Site::new("ADDSD ('SYS1.**' 'IBMUSER.**')");
        users_after(&mut site, &format!("SEARCH {mask} CLIST('DELDSD ')~EXEC EXEC.RACF.CLIST"));
        assert_eq!(site.list("SEARCH").matches("**").count(), left, "{mask}");
    }
}

#[test]
fn a_job_from_a_british_site_writes_a_pound_sign_for_the_dollar() {
    let mut site = Site::new("");
    let job = step("S", "", "ADDUSER £STC~ADDSD '£STC.**'~PERMIT '£STC.**' ID(£STC)");
    let (users, summary) = users_after(&mut site, &job);
    assert_eq!((users.as_str(), summary.warned), ("$STC", 3));
    assert!(site.profile("DATASET", "$STC.**").access_list.get("$STC".parse().unwrap()).is_some());
}
