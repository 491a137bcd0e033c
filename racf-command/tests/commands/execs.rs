//! CLISTs and REXX execs. `~` stands for a line end.

use std::collections::BTreeMap;

use proptest::prelude::*;
use racf_command::job::Remark;
use racf_command::{Issuer, Run, Script};

use crate::site::{Site, seeded};
use crate::steps::users_after;

fn read(text: &str, given: &[(&str, &str)]) -> Result<Script, Remark> {
    let given: BTreeMap<_, _> = given.iter().map(|&(k, v)| (k.into(), v.into())).collect();
    Script::read(&text.replace('~', "\n"), &given)
}

/// The commands that run on a new database, each in a slice of its own.
fn commands(text: &str, given: &[(&str, &str)]) -> String {
    let script = read(text, given).map_err(|remark| format!("{text}: {remark}")).unwrap();
    let (mut site, mut run, mut all) = (Site::new(""), Run::new(script, false), Vec::new());
    while !run.is_finished() {
        all.extend(site.slice(Issuer::OPERATOR, &mut run, 1).into_iter().map(|it| it.command));
    }
    all.join("~")
}

#[test]
fn a_rexx_exec_gives_the_commands_that_it_gives_on_zos() {
    for (text, expected) in [
        ("/* one~ DU A /* nested */~ DU B~*/ SAY 'DU C'; 'LU'", "LU"),
        ("address tso~\"AU A\",~  \"NAME('O''X')\"~exit 0~'DU A'", "AU A NAME('O''X')"),
        ("id = 'K' || 1; n = 2 * 3~'AU' id'X'n \"OWNER(\"sys1\")\"", "AU K1X6 OWNER(SYS1)"),
        ("u.1 = 'A'; u.2 = 'B'~do i = 2 to 1 by -1~ADDRESS TSO 'AU' u.i~end i", "AU B~AU A"),
        ("l = 'A B'~do while l <> ''~parse var l u l~'AU' u~end", "AU A~AU B"),
        ("l = 'A B C'~do i = 1 to words(l)~if i = 2 then iterate~AU word(l,i)~end", "AU A~AU C"),
        ("'LU A'~if rc = 4 then 'AU A'~else 'DU A'", "LU A~AU A"),
        ("'DU A'; code = rc; 'LU'~if code > 4 & rc == 0 then exit code~'AU B'", "DU A~LU"),
        (
            "x = outtrap('o.'); 'LU'; x = outtrap('OFF')~if rc \\= 0 then signal out~'AU A'~out: 'LG'",
            "LU~AU A~LG",
        ),
        (
            "'LU A'~select~when rc = 0 then nop~when rc = 4 then do; 'AU A'; end~otherwise exit~end",
            "LU A~AU A",
        ),
        ("do i = 1 to 3; 'LU U'i; if rc <> 0 then leave; end~if i = 1 then 'LG'", "LU U1~LG"),
        (
            "worst = 0; call run 'LU A'; call run 'LU'~if worst = 4 then 'LG'~exit~run: procedure expose worst~parse arg c; c; worst = max(worst, rc)~return",
            "LU A~LU~LG",
        ),
        (
            "if \\has('A') then 'AU A'~if has('A') then 'LG'~exit~has: 'LU' arg(1)~if rc > 0 then return 0~return 1",
            "LU A~AU A~LU A~LG",
        ),
        (
            "say date() time(); 'PROFILE NOPREFIX'; 'ADDSD SYS1.**'~exit~pull x",
            "PROFILE ...~ADDSD SYS1.**",
        ),
    ] {
        assert_eq!(commands(&format!("/* REXX */~{text}"), &[]), expected, "{text}");
    }
}

#[test]
fn a_clist_gives_the_commands_that_it_gives_on_zos() {
    for (text, expected) in [
        ("/* Read, then remove the EXIT */~LU~EXIT~DU A~ALTDSD 'X' OWNER(?A)", "LU"),
        (
            "PROC 0 G(sys1)~CONTROL MAIN NOFLUSH~au a name('Al') +~  owner(&g)",
            "AU A NAME('AL') OWNER(SYS1)",
        ),
        ("CONTROL ASIS~WRITE it's time~AU A NAME('Al') /* open comment", "AU A NAME('Al')"),
        (
            "SET &P = &STR(SYS1.A*)~SET N = 1 + 2~ADDSD '&P..B&N'~RDEF GLOBAL DATASET ADDMEM('&&RACUID.**'/READ)",
            "ADDSD 'SYS1.A*.B3'~RDEF GLOBAL DATASET ADDMEM('&RACUID.**'/READ)",
        ),
        ("LU A~IF &LASTCC NE 0 THEN +~  DO~AU A~END~ELSE DU A~LG", "LU A~AU A~LG"),
        ("LU A~WRITE x~IF &LASTCC = 0 AND &MAXCC = 4 THEN GOTO OUT~AU A~OUT: LG", "LU A~LG"),
        ("DU A~SET &RC = &LASTCC~IF (&RC > 4) THEN EXIT CODE(&RC)~AU A", "DU A"),
        (
            "DO &I = 1 TO 2~AU U&I~END~DO WHILE &I < 4~SET &I = &I + 1~LG~END~END~DU U1",
            "AU U1~AU U2~LG",
        ),
    ] {
        assert_eq!(commands(text, &[]), expected, "{text}");
    }
}

#[test]
fn the_language_is_told_by_content() {
    for (text, expected) in [
        ("/* Profiles for REXX */~RDEF APPL A UACC(NONE)", "RDEF APPL A UACC(NONE)"),
        ("/* SETUP, in Rexx~DU A~*/~LU", "LU"),
        ("/* No header~DU A~*/~\"LU\"", "LU"),
        ("id = 'A'~AU id", "AU A"),
        ("START: LU", "LU"),
        ("AU A~DATA('x')~LG", "AU A~DATA ...~LG"),
    ] {
        assert_eq!(commands(text, &[]), expected, "{text}");
    }
}

#[test]
fn an_exec_that_cannot_be_followed_is_refused_with_its_line() {
    for (text, line, words) in [
        ("/* REXX */~'AU A'~pull id", 3, "PULL"),
        ("/* REXX */~'AU A'~'%OTHER'", 3, "outside this file"),
        ("/* REXX */~'AU A'~'EXECIO * DISKR IN'", 3, "not a command"),
        ("/* REXX */~'AU A'~'AU B NOSUCH(X)'", 3, "not an operand"),
        ("/* REXX */~RDEFINE APPL A UACC(NONE)", 2, "in quotes"),
        ("/* REXX */~address ispexec 'X'", 2, "ADDRESS TSO"),
        ("/* REXX */~signal on error", 2, "traps"),
        ("/* REXX */~arg id~'AU' id", 3, "--set ID="),
        ("/* REXX */~'AU A DATA('date()')'", 2, "DATE()"),
        ("/* REXX */~x = outtrap('o.'); 'LU'~do i = 1 to o.0; end", 3, "output"),
        ("/* REXX */~'LU A'; if rc = 0 then g = 'X'~'AG' g", 3, "according to a return code"),
        ("/* REXX */~'RACDCERT LIST'~if rc = 0 then 'AU A'", 3, "skips"),
        ("/* REXX */~top: 'LU'~signal top", 3, "forward"),
        ("/* REXX */~x = copies('A', 999999)~do forever; y = x; end", 3, "too long"),
        ("/* REXX */~again: call again", 2, "nest"),
        ("/* REXX */~/* open~'AU A'", 2, "no end"),
        ("PROC 1 ID~AU &ID", 1, "--set ID="),
        ("PROC 0~AU A~RDEF APPL &RACUID", 3, "write &&"),
        ("PROC 0~AU A~READ &X", 3, "READ"),
        ("PROC 0~ERROR DO~EXIT~END", 2, "ERROR"),
        ("PROC 0~RDEF APPL 'A/*'", 2, "starts a comment"),
        ("PROC 0~SUBMIT * END(@@)~//J JOB~//S EXEC PGM=X~@@", 2, "outside this file"),
    ] {
        let remark = read(text, &[]).map(drop).unwrap_err();
        assert!(remark.line == line && remark.text.contains(words), "{text}: {remark}");
        assert!(remark.text.contains("nothing ran"), "{text}: {remark}");
    }
    let remark = read("PROC 0~AG A~AU @who@", &[]).map(drop).unwrap_err();
    assert!(remark.text.contains("unfilled"), "{remark}");
}

#[test]
fn arguments_come_from_set_and_stay_one_value() {
    let rexx = "/* REXX */~arg id; parse arg who~if id = 'KIM' then \"AU\" id \"NAME('\"who\"')\"";
    assert_eq!(commands(rexx, &[("id", "kim"), ("who", "K O'B")]), "AU KIM NAME('K O''B')");
    assert_eq!(
        commands("PROC 1 ID G(X)~CO &ID GROUP(&G)", &[("ID", "a"), ("G", "b")]),
        "CO A GROUP(B)"
    );
    for text in
        ["PROC 1 ID~AU &ID", "/* REXX */~arg id; 'AU' id", "/* REXX */~arg id; 'AU' strip(id)"]
    {
        let remark = read(text, &[("ID", "A SPECIAL")]).map(drop).unwrap_err();
        assert!(remark.text.contains("--set"), "{text}: {remark}");
    }
}

#[test]
fn an_early_end_is_warned_of() {
    for (text, line) in
        [("AU A~EXIT~DU A", 3), ("/* REXX */~'AU A'~exit 8", 3), ("AU A~LOGOFF~DU A", 2)]
    {
        let (users, summary) = users_after(&mut Site::new(""), text);
        assert_eq!((users.as_str(), summary.return_code()), ("A", 4), "{text}");
        assert_eq!(summary.warnings[0].line, line, "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn any_exec_is_refused_at_one_of_its_lines_or_runs_to_an_end(
        text in "(/\\* REXX \\*/|PROC 0)~((IF|THEN|ELSE|DO 2|END|EXIT|CALL L|L:|GOTO L|SET|&?X|RC|\
            &LASTCC|'LU A'|LU A|&STR\\(|[=1()+,;¬é']|/\\*|\\*/)[ ~]){0,12}",
    ) {
        match read(&text, &[]) {
            Ok(script) => prop_assert!(commands(&text, &[]).matches("LU").count() <= script.len() * 12),
            Err(remark) => prop_assert!(remark.line as usize <= text.matches('~').count() + 1),
        }
    }
}
