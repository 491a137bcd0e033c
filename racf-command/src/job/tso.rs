//! Reads the TSO commands that decide which RACF commands run, or what they mean.

use crate::grammar::{self, Verb};
use crate::syntax::word_spans;

/// The data set that SEARCH CLIST writes, without its prefix.
pub(crate) const SEARCH_DATA_SET: &str = "EXEC.RACF.CLIST";

/// These can run RACF commands that are not in the file.
const OTHER_PROGRAMS: [&str; 7] =
    ["EXEC", "EX", "CALL", "SUBMIT", "ISPSTART", "OSHELL", "BPXBATCH"];

pub(crate) enum TsoCommand {
    /// PROFILE with PREFIX or NOPREFIX.
    Prefix(Option<String>),
    /// EXEC of the data set that SEARCH CLIST writes.
    ExecSearchOutput {
        name: String,
        quoted: bool,
    },
    Logoff,
    End,
    /// A command that reads subcommands up to an END.
    Subcommands,
    /// A command that starts a program, an exec or a job.
    OtherProgram,
}

impl TsoCommand {
    /// `None` for any other command.
    pub(crate) fn read(command: &str) -> Option<Self> {
        match first_word(command).0.as_str() {
            "PROFILE" | "PROF" => prefix(&operands(command)),
            "EXEC" | "EX" => Some(search_output(&operands(command)).unwrap_or(Self::OtherProgram)),
            "LOGOFF" => Some(Self::Logoff),
            "END" => Some(Self::End),
            "DSN" => Some(Self::Subcommands),
            verb if verb.starts_with('%') || OTHER_PROGRAMS.contains(&verb) => {
                Some(Self::OtherProgram)
            }
            _ => None,
        }
    }

    /// Whether `command` is a SEARCH, well formed or not.
    pub(crate) fn is_search(command: &str) -> bool {
        grammar::command(&first_word(command).0).is_some_and(|syntax| syntax.verb == Verb::Search)
    }
}

/// The first word of `command` in upper case, and the text after it.
pub(super) fn first_word(command: &str) -> (String, &str) {
    let is_separator = |c: char| c.is_whitespace() || c == ',';
    let mut rest = command.trim_start_matches(is_separator);
    while let Some(comment) = rest.strip_prefix("/*") {
        let after = comment.split_once("*/").map_or("", |(_, after)| after);
        rest = after.trim_start_matches(is_separator);
    }
    let end = rest.find(|c| is_separator(c) || "(;/".contains(c)).unwrap_or(rest.len());
    let (word, after) = rest.split_at(end);
    (word.to_ascii_uppercase(), after)
}

fn operands(command: &str) -> Vec<String> {
    let words = word_spans(command).skip(1).filter_map(|word| command.get(word.whole));
    words.map(str::to_ascii_uppercase).collect()
}

/// The last of PREFIX and NOPREFIX counts. TSO takes any start of a keyword that fits no other.
fn prefix(operands: &[String]) -> Option<TsoCommand> {
    let spells = |word: &str| word.len() >= 3 && "PREFIX".starts_with(word);
    let is_value = |at: usize| at > 0 && operands.get(at - 1).is_some_and(|word| word == "(");
    let mut keywords = operands.iter().enumerate().rev().filter(|&(at, _)| !is_value(at));
    keywords.find_map(|(at, word)| {
        if word.strip_prefix("NO").is_some_and(spells) {
            return Some(TsoCommand::Prefix(None));
        }
        let value = operands.get(at + 2).filter(|value| is_value(at + 2) && *value != ")");
        spells(word).then(|| TsoCommand::Prefix(Some(value.cloned().unwrap_or_default())))
    })
}

/// EXEC adds `.CLIST` to a name that is not in quotes.
fn search_output(operands: &[String]) -> Option<TsoCommand> {
    let word = operands.first().filter(|_| operands.get(1).is_none_or(|next| next != "("))?;
    let inside = word.strip_prefix('\'').and_then(|word| word.strip_suffix('\''));
    let name = match inside {
        Some(name) => name.to_owned(),
        None if word.ends_with(".CLIST") => word.clone(),
        None => format!("{word}.CLIST"),
    };
    is_search_data_set(&name)
        .then_some(TsoCommand::ExecSearchOutput { name, quoted: inside.is_some() })
}

pub(super) fn is_search_data_set(name: &str) -> bool {
    name.strip_suffix(SEARCH_DATA_SET).is_some_and(|start| start.is_empty() || start.ends_with('.'))
}
