//! Cuts REXX into tokens (TSO/E REXX Reference, "Structure and general syntax").

use std::iter::Peekable;
use std::str::Chars;

use crate::job::values::is_marker;
use crate::job::{Line, Remark};

pub(super) struct Token {
    pub(super) line: u32,
    pub(super) kind: Kind,
    /// A symbol in upper case, a string without its quotes, or an operator.
    pub(super) text: String,
    /// A blank came before it.
    pub(super) spaced: bool,
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Kind {
    Symbol,
    String,
    /// An operator, a parenthesis, a comma or a colon.
    Special,
    /// A semicolon, or the end of a line that is not continued.
    End,
}

/// Operators of several characters, longest first. `¬` stands for `\` and `^` too.
const OPERATORS: [&str; 16] = [
    "¬==", "/==", "¬=", "/=", "<>", "><", ">=", "<=", "¬>", "¬<", "==", "||", "&&", "**", "//",
    ">>",
];

impl Token {
    pub(super) fn is(&self, kind: Kind, text: &str) -> bool {
        self.kind == kind && self.text == text
    }
}

pub(super) fn tokens(lines: &[Line]) -> Result<Vec<Token>, Remark> {
    let mut tokens = Vec::<Token>::new();
    // The lines on which the open comments start. Comments nest.
    let mut comments = Vec::new();
    let mut spaced = false;
    for Line { number: line, text } in lines {
        let (line, mut rest) = (*line, text.chars().peekable());
        while let Some(first) = rest.next() {
            if first == '/' && rest.next_if_eq(&'*').is_some() {
                comments.push(line);
            } else if !comments.is_empty() {
                if first == '*' && rest.next_if_eq(&'/').is_some() {
                    comments.pop();
                }
            } else if first.is_whitespace() {
                spaced = true;
            } else {
                let (kind, text) = token(first, &mut rest).map_err(|why| Remark::new(line, why))?;
                tokens.push(Token { line, kind, text, spaced: std::mem::take(&mut spaced) });
            }
        }
        if comments.is_empty() {
            // A comma at the end of a line continues the clause, and stands for a blank.
            if tokens.pop_if(|last| last.is(Kind::Special, ",") && last.line == line).is_none() {
                tokens.push(Token { line, kind: Kind::End, text: String::new(), spaced });
            }
            spaced = true;
        }
    }
    match comments.first() {
        Some(&line) => Err(Remark::new(line, "this comment has no end; in REXX, comments nest")),
        None => Ok(tokens),
    }
}

fn token(first: char, rest: &mut Peekable<Chars>) -> Result<(Kind, String), &'static str> {
    let in_symbol = |c: &char| c.is_ascii_alphanumeric() || "@#$¢._!?".contains(*c);
    let unified = |c: char| if "\\^".contains(c) { '¬' } else { c };
    if first == '\'' || first == '"' {
        let mut text = String::new();
        loop {
            let next = rest.next().ok_or("a string must end on the line that it starts on")?;
            if next == first && rest.next_if_eq(&first).is_none() {
                break;
            }
            text.push(next);
        }
        let suffix: String = rest.clone().take_while(in_symbol).take(2).collect();
        if ["X", "x", "B", "b"].contains(&suffix.as_str()) {
            return Err("hexadecimal and binary strings are not supported");
        }
        Ok((Kind::String, text))
    } else if is_marker(first) {
        Ok((Kind::String, first.into()))
    } else if in_symbol(&first) {
        let symbol = std::iter::once(first).chain(std::iter::from_fn(|| rest.next_if(in_symbol)));
        Ok((Kind::Symbol, symbol.collect::<String>().to_ascii_uppercase()))
    } else if first == ';' {
        Ok((Kind::End, String::new()))
    } else if "+-*/%|&=¬<>(),:".contains(unified(first)) {
        let ahead: String = std::iter::once(unified(first)).chain(rest.clone().take(2)).collect();
        let known = OPERATORS.iter().find(|&operator| ahead.starts_with(operator));
        let operator = known.map_or_else(|| unified(first).into(), |&known| known.to_owned());
        rest.take(operator.chars().count() - 1).for_each(drop);
        Ok((Kind::Special, operator))
    } else {
        Err("it has a character that REXX allows only in a string")
    }
}
