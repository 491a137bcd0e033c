use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

/// Fixtures are written on one line, with `~` for each line end.
fn read_with(text: &str, given: &[(&str, &str)]) -> Result<Job, Remark> {
    let given = given.iter().map(|&(name, value)| (name.into(), value.into())).collect();
    read(&text.replace('~', "\n"), &given)
}

fn commands(job: &Job) -> String {
    job.streams.iter().flatten().map(|line| line.text.trim()).collect::<Vec<_>>().join("~")
}

const STEP: &str = "//S EXEC PGM=IKJEFT01~";

#[test]
fn only_what_tso_would_read_runs() {
    for (why, text, expected) in [
        ("a plain list", "LU A~/* c */~LU B", "LU A~/* c */~LU B"),
        ("no job card", "//* c~@//SYSTSIN DD *~LU A~/*~//", "LU A"),
        ("no-break spaces", "//SYSTSIN\u{A0}DD\u{A0}*~LU A", "LU A"),
        ("no EXEC", "//SYSTSIN DD *~LU A", "LU A"),
        ("a continued card", "//J JOB 1,'A B', c~//* c~//  CLASS=A~@//SYSTSIN DD *~LU A", "LU A"),
        ("a statement ends DD *", "@//SYSTSIN DD *~LU A~//SYSTSPRT DD SYSOUT=*", "LU A"),
        ("DLM", "@//SYSTSIN DD DATA,~//  DLM='$$'~/* c~LU A~$$", "/* c~LU A"),
        ("concatenation", "@//SYSTSIN DD *~LU A~// DD DUMMY~// DD *~LU B", "LU A~LU B"),
        ("DDNAME", "@//SYSTSIN DD DDNAME=R~//TSS DD *~LU B~//R DD *~LU A", "LU A"),
        ("PARM", "//S EXEC PGM=IKJEFT1B,PARM='LD DA(''A.B'')'", "LD DA('A.B')"),
        ("a procedure", "//S EXEC TSOBATCH~//GO.SYSTSIN DD *~LU A", "LU A"),
        ("input for UNIX", "@//STDIN DD *~ls~//SYSIN DD *~//SYSTSIN DD *~LU A", "LU A"),
        ("two jobs", "@//SYSTSIN DD *~LU A~//~//J JOB~@//SYSTSIN DD *~LU B", "LU A~LU B"),
        ("an indented job", "  //s exec pgm=ikjeft01~  //systsin dd *~  LU A~  /*", "LU A"),
    ] {
        let job = read_with(&text.replace('@', STEP), &[]).unwrap();
        assert_eq!((commands(&job).as_str(), &*job.warnings), (expected, &[][..]), "{why}");
    }
}

#[test]
fn what_does_not_run_as_written_is_warned_of() {
    let wide = format!("LU{:70}A", "");
    for (text, expected, line, words) in [
        ("@//SYSTSIN DD *~LU A~//~//SYSTSIN DD *~DU A", "LU A", 5, "ends the job"),
        ("@//SYSTSIN DD *~LU A~//IGNORE DD *~DU A", "LU A", 4, "first SYSTSIN"),
        ("@//SYSTSIN DD *~LU A~/*~DU A~DU B", "LU A", 5, "in no DD"),
        ("//S EXEC PGM=IDCAMS~//SYSIN DD *~DU A", "", 1, "IDCAMS"),
        ("@//SYSTSIN DD DSN=A.B,DISP=SHR", "", 2, "data set"),
        ("@//SYSTSIN DD *~ACF~CONNECT A", "", 3, "ACF2"),
        ("/* c */~TSS ADD(A)~DU A", "", 2, "Top Secret"),
        ("@//SYSTSIN DD DDNAME=ACF2~//ACF2 DD *~DU A", "", 2, "not RACF's"),
        ("//J JOB TYPRUN=SCAN~@//SYSTSIN DD *~DU A", "", 3, "TYPRUN"),
        ("@//STDIN DD *~DU A", "", 2, "first SYSTSIN"),
        ("@//SYSTSIN DD *~/* c */~LU A~/*", "/* c */~LU A", 3, "column 1"),
        ("// SET U=A~@//SYSTSIN DD *~LU &U", "LU &U", 4, "SYMBOLS=JCLONLY"),
        ("@//SYSTSIN DD *,SYMBOLS=JCLONLY~LU &U &U", "LU &U &U", 3, "--set U="),
        ("ALU A NAME('{{ N }}')", "ALU A NAME('{{ N }}')", 1, "quoted text"),
        (&format!("@//SYSTSIN DD *~{wide}"), &wide, 3, "column 72"),
    ] {
        let job = read_with(&text.replace('@', STEP), &[]).unwrap();
        assert_eq!(commands(&job), expected, "{text}");
        let [warning] = &*job.warnings else { panic!("{text}: {:?}", job.warnings) };
        assert!(warning.line == line && warning.text.contains(words), "{text}: {warning}");
    }
}

#[test]
fn a_job_that_cannot_be_followed_is_refused() {
    for (text, line, words) in [
        ("@//SYSTSIN DD DDNAME=&P", 2, "--set"),
        ("@//SYSTSIN DD DDNAME=SYSTSIN", 2, "no DD SYSTSIN"),
        ("// IF &A = 1 THEN~@// ENDIF", 1, "--set A="),
        ("// IF 1 = 1 THEN~@", 1, "no ENDIF"),
        ("@// ELSE", 2, "no IF"),
        ("@// ESLE", 2, "no JCL statement"),
        ("@//SYSTSIN DD *,~LU A", 2, "not continued"),
        ("@//SYSTSIN DD DATA,DLM=$$~LU A~//TSS DD *~DU A", 2, "no closing delimiter"),
        ("//P PROC~@//SYSTSIN DD *~DU A", 1, "no PEND"),
        ("//P PROC~//S EXEC P~// PEND~//T EXEC P", 2, "15 deep"),
        ("//P PROC~@// PEND~//T EXEC P~//U.SYSTSIN DD *~DU A", 5, "no step U"),
        ("@//T EXEC PGM=IKJEFT01,COND=(0,NE,U)", 2, "no earlier step is named U"),
        ("@//T EXEC PGM=IKJEFT01,COND=(0,IS)", 2, "COND cannot be read"),
        ("//J JOB RESTART=U~@", 1, "RESTART"),
        ("@//SYSTSIN DD *~EXIT~DU A", 3, "write LOGOFF"),
        (&format!("@// SET A=XX{}", "~// SET A=&A&A&A&A".repeat(30)), 6, "255"),
        ("{% if a %}~DU A", 1, "render it"),
        ("LU A /* {c} */~AU {{ B }}X DFLTGRP({a.b}) -~OWNER(<c>)~LU ${D}", 2, "B, D, a.b, c;"),
        ("// SET U={{ V }}~@//SYSTSIN DD *,SYMBOLS=JCLONLY~LU &U", 4, ": V;"),
    ] {
        let error = read_with(&text.replace('@', STEP), &[]).unwrap_err();
        assert!(error.line == line && error.text.contains(words), "{text}: {error}");
    }
}

#[test]
fn symbols_are_filled_in_as_they_stand_at_the_data() {
    let text = "// EXPORT SYMLIST=*~// SET HLQ=PAY  c~// SET G=&HLQ.ADM,E=,Q='A, ''B'''~\
        //S EXEC PGM=IKJEFT01~//SYSTSIN DD *,SYMBOLS=JCLONLY~\
        '&HLQ..**' &G&E. &Q &RACUID.** &&G~// SET HLQ=LATE";
    let filled = |given| commands(&read_with(text, given).unwrap());
    assert_eq!(filled(&[]), "'PAY.**' PAYADM A, 'B' &RACUID.** &&G");
    assert_eq!(filled(&[("hlq", "HR")]), "'HR.**' HRADM A, 'B' &RACUID.** &&G");
}

#[test]
fn given_values_fill_placeholders_and_leave_variables() {
    let text = "PE &PAYJOB.&RACGPID.* ID(&U. {{ u }} {u} ${U} <u> @u@) /* '{v} */";
    let job = read_with(text, &[("U", "ANA"), ("TYPO", "X")]).unwrap();
    assert_eq!(commands(&job), "PE &PAYJOB.&RACGPID.* ID(ANA ANA ANA ANA ANA ANA) /* '{v} */");
    assert!(matches!(&*job.warnings, [unused] if unused.text.contains("--set TYPO")));
    for given in [("RACUID", "ANA"), ("U", "A\nDU B")] {
        assert!(read_with(text, &[given]).unwrap_err().text.starts_with("--set"), "{given:?}");
    }
}

#[test]
fn no_remark_repeats_a_password() {
    let text = "//SYSTSIN DD *,SYMBOLS=JCLONLY~ALU @A@ PASS( -~@pw@) PHRASE('<pw> {pw} &PW')";
    assert_eq!(read_with(text, &[]).unwrap().warnings, []);
    assert!(read_with("AU @user@", &[]).unwrap_err().text.contains(": user;"));
}

#[test]
fn a_placeholder_beside_a_password_must_be_filled_too() {
    for (text, words) in [
        ("AG A~AU @who@ PASSWORD(@pw@) OWNER(@boss@)", ": boss, who;"),
        ("AU A PASSWORD(@initial@)", ": the one for a password;"),
    ] {
        assert!(read_with(text, &[]).unwrap_err().text.contains(words), "{text}");
    }
}

#[test]
fn if_chooses_between_steps() {
    for (test, taken) in [
        ("(&N EQ 2)", true),
        ("&N>10", false),
        ("(&N ¬= 2 | &W = YES)", true),
        ("(&N = 2 &~// '&W' = 'NO')", false),
        ("NOT (&N LT 2) AND ^(&W NE YES)", true),
    ] {
        let text = format!(
            "// SET N=02,W=YES~// IF {test} THEN c~{STEP}//SYSTSIN DD *~LU A~// ELSE c~\
             {STEP}//SYSTSIN DD *~LU B~// ENDIF"
        );
        let job = read_with(&text, &[]).unwrap();
        assert_eq!(commands(&job), if taken { "LU A" } else { "LU B" }, "{test}");
    }
}

#[test]
fn sequence_numbers_go_and_text_that_reaches_column_80_stays() {
    let card = |text: &str, number: &str| format!("{text:72}{number}");
    let long = format!("RDEF FACILITY {}12345678", "A".repeat(58));
    for (text, expected) in [
        (card("AU A -", "00010000") + "~NAME(B)", "AU A -~NAME(B)"),
        (card("//SYSTSIN DD *", "JOB00010") + "~" + &card("LU A", "JOB00020"), "LU A"),
        ("00000100LU A~00000200LU B".into(), "LU A~LU B"),
        (long.clone(), &long),
    ] {
        assert_eq!(commands(&read_with(&text, &[]).unwrap()), expected);
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(72),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn whatever_a_job_holds_no_line_runs_twice(
        text in "((//(S|SYSTSIN|\\*)? (EXEC|DD|SET|IF|ELSE|ENDIF|JOB) )?\
            (\\*|DATA|,DLM=|DDNAME=S|A=|&A|THEN|/\\*|[ '(){}<@¬é,-]){0,4}~){0,12}",
    ) {
        match read_with(&text, &[("A", "é")]) {
            Ok(job) => {
                let numbers: Vec<_> = job.streams.iter().flatten().map(|l| l.number).collect();
                let distinct = std::collections::BTreeSet::from_iter(&numbers);
                prop_assert_eq!(distinct.len(), numbers.len());
            }
            Err(error) => prop_assert!(error.line as usize <= text.matches('~').count()),
        }
    }
}
