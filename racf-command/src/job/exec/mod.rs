//! CLISTs and REXX execs.
//!
//! An exec is followed from start to end before any command runs, along every path that return codes
//! could take. That yields its commands, and jumps that choose among them. Whatever cannot be followed
//! in this way refuses the file, so an exec is never half run.

mod clist;
mod clist_terms;
mod follow;
mod functions;
mod rexx;
mod rexx_terms;
mod rexx_tokens;
mod tree;
mod value;
mod variables;

use super::tso::first_word;
use super::{Line, Reading, Remark, Symbols, statement};
use crate::grammar;
use crate::syntax::{self, Statement, is_continued, parse};

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Language {
    Clist,
    Rexx,
}

/// Instructions that only REXX has.
const REXX_KEYWORDS: [&str; 5] = ["ADDRESS", "ARG", "PARSE", "SAY", "SIGNAL"];

/// Statements that make a file a CLIST, unless it shows signs of REXX too.
const CLIST_KEYWORDS: &str = "ATTN CLOSFILE CONTROL DATA DO ELSE ERROR EXIT GETFILE GLOBAL GOTO IF NGLOBAL OPENFILE PROC \
     PUTFILE READ READDVAL RETURN SELECT SYSCALL TERMIN WRITE WRITENR";

/// The language of `lines`, or `None` for a plain list of commands or a job.
pub(super) fn language(lines: &[Line]) -> Option<Language> {
    let starts = || {
        let commands = lines.split_inclusive(|line| !is_continued(&line.text));
        let starts = commands.filter_map(|command| Some(first_word(&command.first()?.text)));
        starts.filter(|(word, rest)| !(word.is_empty() && rest.is_empty()))
    };
    let header = lines.iter().map(|line| line.text.trim_start()).find(|text| !text.is_empty())?;
    let comment = header.strip_prefix("/*").unwrap_or_default().to_ascii_uppercase();
    let words = comment.split(|c: char| !c.is_ascii_alphanumeric()).filter(|it| !it.is_empty());
    let is_job = || statement::margin(lines).is_some();
    // TSO takes any file for REXX whose first comment has that word. A plain list may only mention it.
    match words.into_iter().position(|word| word == "REXX") {
        Some(0) => return Some(Language::Rexx),
        Some(_) if !starts().all(|(word, _)| is_command(&word)) && !is_job() => {
            return Some(Language::Rexx);
        }
        _ => {}
    }
    if is_job() {
        // An exec may hold a job that it submits.
        let (first, _) = starts().next()?;
        return ["PROC", "CONTROL"].contains(&first.as_str()).then_some(Language::Clist);
    }
    let mut language = None;
    for (word, rest) in starts() {
        // An operand that has lost its continuation mark, such as DATA(...), is no statement.
        let is_operand = rest.trim_start().starts_with('(') && word != "IF";
        let quoted = word.strip_prefix(['"', '\'']).and_then(|rest| rest.split(['"', '\'']).next());
        let is_name =
            |word: &str| !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric());
        if (REXX_KEYWORDS.contains(&word.as_str()) && !is_operand)
            || (is_name(&word) && !is_command(&word) && rest.trim_start().starts_with('='))
            || quoted.is_some_and(|verb| grammar::command(verb).is_some())
        {
            return Some(Language::Rexx);
        }
        if (CLIST_KEYWORDS.split(' ').any(|keyword| keyword == word) && !is_operand)
            || word.strip_suffix(':').is_some_and(is_name)
            || (word == "SET" && clist::assignment(rest).is_some())
        {
            language = Some(Language::Clist);
        }
    }
    language
}

fn is_command(word: &str) -> bool {
    grammar::command(word).is_some() || grammar::out_of_scope(word).is_some()
}

/// Adds the exec's commands to `reading`, each as a stream of its own.
pub(super) fn read(
    language: Language,
    lines: &[Line],
    symbols: &mut Symbols,
    reading: &mut Reading,
) -> Result<(), Remark> {
    let clauses = match language {
        Language::Clist => clist::parse(lines),
        Language::Rexx => rexx::parse(lines),
    };
    let followed = clauses.and_then(|all| follow::follow(language, &all, symbols, reading));
    followed.map_err(|remark| refusal(language, remark))
}

/// Refuses an exec that has a command which safd cannot read, though z/OS might.
pub(super) fn check_commands(language: Language, streams: &[Vec<Line>]) -> Result<(), Remark> {
    for line in streams.iter().flatten() {
        let syntax::Parsed { echo, reading, .. } = parse(&Statement::new(&line.text, line.number));
        if let Err(cause) = reading {
            let explained = echo.explain(cause).text;
            let cause = explained.lines().next().unwrap_or_default();
            return Err(refusal(language, Remark::new(line.number, cause)));
        }
    }
    Ok(())
}

fn refusal(language: Language, Remark { line, text }: Remark) -> Remark {
    let kind = match language {
        Language::Clist => "CLIST",
        Language::Rexx => "REXX exec",
    };
    Remark::new(line, format!("safd cannot follow this line of the {kind}, so nothing ran: {text}"))
}
