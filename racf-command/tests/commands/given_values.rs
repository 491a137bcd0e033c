//! A value that `--set` gives stays one value.

use proptest::prelude::*;
use racf_command::job::Remark;
use racf_command::{Issuer, Outcome, Run, Script};

use crate::site::*;

const PLACEHOLDERS: [&str; 7] = ["&V", "&V.", "{{ V }}", "${V}", "{V}", "<V>", "@V@"];

/// Runs `text`, in which `~` is a line end, with `value` for V.
fn run(text: &str, value: &str) -> Result<(Site, Vec<Outcome>), Remark> {
    let script = Script::read(&text.replace('~', "\n"), &[("V".into(), value.into())].into())?;
    let mut site = Site::new("");
    let outcomes = site.slice(Issuer::OPERATOR, &mut Run::new(script, false), usize::MAX);
    Ok((site, outcomes))
}

fn commands(text: &str, value: &str) -> Vec<String> {
    run(text, value).unwrap().1.into_iter().map(|outcome| outcome.command).collect()
}

#[test]
fn in_quotes_any_value_is_kept_as_it_is() {
    for text in [
        "ADDUSER U5 NAME('?')",
        "ADDUSER U5 /* it's ? */ NAME('-~?')",
        "//S EXEC PGM=IKJEFT01~//SYSTSIN DD *~ADDUSER U5 NAME('?')",
        "//S EXEC PGM=IKJEFT01,PARM='ADDUSER U5 NAME(''?'')'",
        "// SET W=?~//SYSTSIN DD *,SYMBOLS=JCLONLY~ADDUSER U5 NAME('&W')",
    ] {
        for placeholder in PLACEHOLDERS {
            for value in ["O'Neil", "x') SPECIAL DATA('y", "*/ SPECIAL /*", "a;b -", "&V {V} <x>"] {
                let (site, outcomes) = run(&text.replace('?', placeholder), value).unwrap();
                let expected = format!("ADDUSER U5 NAME({})", racf_command::quote(value));
                assert_eq!(outcomes.len(), 1, "{text} {value}");
                assert_eq!(outcomes[0].command, expected, "{text} {placeholder}");
                assert_eq!(&*site.user("U5").name, value);
            }
        }
    }
}

#[test]
fn outside_quotes_one_word_is_taken() {
    for (value, name) in [("O'Neil", "O'NEIL"), ("'Ann Lee'", "Ann Lee"), ("a-", "A-")] {
        let (site, _) = run("ADDUSER U5 NAME(&V)", value).unwrap();
        assert_eq!(&*site.user("U5").name, name);
    }
    assert_eq!(commands("ADDUSER U5 &V", ""), ["ADDUSER U5"]);
}

#[test]
fn a_value_that_would_be_more_than_one_refuses_the_file() {
    for (text, value) in [
        ("ADDUSER ?", "U5 SPECIAL"),
        ("ADDUSER ?", "U5,SPECIAL"),
        ("ADDUSER ?", "U5\u{A0}SPECIAL"),
        ("ADDUSER U5 NAME(?)", "x)SPECIAL"),
        ("PERMIT 'A.B' ID(?)", "ANA RAJ"),
        ("ADDUSER ? RESTRICTED", "U5;"),
        ("ADDUSER U5 ? RESTRICTED", "/*"),
        ("RDEFINE APPL /? UACC(NONE)", "*"),
        ("RDEFINE APPL ?/* UACC(NONE)", ""),
        ("ADDUSER U5 NAME(?) DATA(' SPECIAL ')", "'"),
        ("ADDUSER U5 NAME('A'?) DATA('?')", ""),
        ("RDEFINE APPL ?~ADDUSER U5", "A-"),
        ("RDEFINE APPL ?~ADDUSER U5", "A+"),
        ("RDEFINE APPL A-?~ADDUSER U5", ""),
        ("//S EXEC PGM=IKJEFT01,PARM='ADDUSER ?'", "U5 SPECIAL"),
        ("//J JOB~// IF ? = PROD THEN~// ENDIF", "1=1|A"),
        ("//A EXEC PGM=X~//B EXEC PGM=IKJEFT01,COND=(?,LT)", "0,LE),(4"),
        ("//J JOB 1,{V}~//SYSTSIN DD *~ADDUSER U5", "TYPRUN=SCAN"),
    ] {
        for placeholder in PLACEHOLDERS {
            let text = text.replace('?', placeholder);
            let Err(error) = run(&text, value) else { panic!("{text} ran with {value}") };
            assert!(error.text.starts_with("--set V: "), "{text}: {error}");
        }
    }
}

#[test]
fn a_value_makes_no_jcl_statement_parameter_or_delimiter() {
    for (text, value, count) in [
        ("{V}~ADDUSER U5", "//", 2),
        ("//SYSTSIN DD *~{V}~ADDUSER U5", "//", 2),
        ("//SYSTSIN DD DATA,DLM=$$~{V}~ADDUSER U5~$$", "$$", 2),
        ("//SYSTSIN DD DATA,DLM={V}~ADDUSER U5~{V}~ADDUSER U6", "$$", 1),
        ("//J JOB CLASS={V}~//SYSTSIN DD *~ADDUSER U5", "A,TYPRUN=SCAN", 1),
        ("//J JOB TYPRUN={V}~//SYSTSIN DD *~ADDUSER U5", "scan", 0),
        ("//S EXEC PGM=IKJEFT01,REGION={V}", "0M,PARM='ADDUSER U5'", 0),
        ("//S EXEC PGM={V}~//SYSTSIN DD *~ADDUSER U5", "ikjeft01", 1),
        ("//SYSTSIN DD DDNAME=&V~//R DD *~ADDUSER U5", "R", 1),
        ("// IF &V = 2 THEN~//S EXEC PGM=IKJEFT01,PARM='LU'~// ENDIF", "2", 1),
        ("/* for &V~ADDUSER U5", "*/ ADDUSER U6 -", 1),
    ] {
        assert_eq!(commands(text, value).len(), count, "{text}");
    }
}

#[test]
fn a_file_cannot_spell_the_marker_of_a_value() {
    assert_eq!(run("LU~LU \u{F0000}", "A").err().map(|error| error.line), Some(2));
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn no_value_changes_the_operands_or_commands_around_it(
        place in prop::sample::select(vec!["&V", "'&V'", "A&V", "'A'/&V", "&V/'&V'", "&V -~"]),
        value in "(SPECIAL|DATA\\(|/\\*|\\*/|[ ',;()/X+-]){0,6}",
    ) {
        let text = format!("ADDUSER U5 DATA({place}) RESTRICTED~ADDUSER U6");
        if let Ok((site, outcomes)) = run(&text, &value) {
            prop_assert_eq!(outcomes.len(), 2);
            if let Some(user) = site.snapshot.user(id("U5")) {
                let added = user.attributes - site.user("U6").attributes;
                prop_assert_eq!(added, racf_core::Attributes::RESTRICTED);
            }
        }
    }
}
