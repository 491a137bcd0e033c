//! Parses a CLIST's statements (TSO/E CLISTs, "Reference").

use std::collections::VecDeque;

use super::clist_terms::{command, expression, is_in_name};
use super::tree::{Action, Branch, Clause, DEEPEST, Loop, Term};
use crate::job::{Line, Remark, placeholder};
use crate::syntax::{is_continued, joined};

/// The operands of CONTROL that change only what is shown, or what an interruption does.
const DISPLAY_OPTIONS: [&str; 7] = ["CONLIST", "FLUSH", "LIST", "MAIN", "MSG", "PROMPT", "SYMLIST"];

const UNSUPPORTED: &str = "ATTN CLOSFILE DATA ENDDATA ERROR GETFILE GLOBAL LISTDSI NGLOBAL OPENFILE PROC PUTFILE READ \
     READDVAL RETURN SELECT SYSCALL SYSREF TERMIN TERMING";

pub(super) fn parse(lines: &[Line]) -> Result<Vec<Clause>, Remark> {
    let statements = lines.split_inclusive(|line| !is_continued(&line.text)).filter_map(|lines| {
        let (text, is_ambiguous) = without_comments(&joined(lines));
        let line = lines.first()?.number;
        (!text.is_empty()).then_some(Statement { line, text, is_ambiguous })
    });
    let mut parser = Parser { rest: statements.collect(), depth: 0, upper_case: true };
    let mut clauses = Vec::new();
    if let Some(Statement { line, text, .. }) = parser.take("PROC") {
        let parameters = parameters(&text).map_err(|why| Remark::new(line, why))?;
        clauses.extend(parameters.into_iter().map(|action| Clause { line, action }));
    }
    while let Some(statement) = parser.rest.pop_front() {
        clauses.push(parser.clause(statement)?);
    }
    Ok(clauses)
}

struct Statement {
    line: u32,
    text: String,
    /// A comment starts within a word or within quotes, where it may not be meant as one.
    is_ambiguous: bool,
}

/// A comment runs to `*/` or to the end of the statement.
fn without_comments(mut rest: &str) -> (String, bool) {
    let (mut text, mut is_ambiguous, mut quotes) = (String::new(), false, 0);
    while let Some((before, comment)) = rest.split_once("/*") {
        quotes += before.matches('\'').count();
        let is_apart = before.chars().next_back().is_none_or(|c| c.is_whitespace() || c == ')');
        is_ambiguous |= quotes % 2 == 1 || !is_apart;
        text.extend([before, " "]);
        rest = comment.split_once("*/").map_or("", |(_, after)| after);
    }
    ((text + rest).trim().to_owned(), is_ambiguous)
}

/// The first word in upper case, and the rest.
fn keyword(text: &str) -> (String, &str) {
    let (word, rest) = text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()));
    (word.to_ascii_uppercase(), rest.trim_start())
}

/// The text before and after the first `word` that stands alone.
fn split_at_word<'t>(text: &'t str, word: &str) -> Option<(&'t str, &'t str)> {
    let upper = text.to_ascii_uppercase();
    let mut parts = upper
        .match_indices(word)
        .filter_map(|(at, _)| Some((text.get(..at)?, text.get(at + word.len()..)?)));
    parts.find(|(before, after)| {
        before.ends_with([' ', '\t', ')']) && after.chars().next().is_none_or(char::is_whitespace)
    })
}

/// The variable and the expression in `&NAME = expression`.
pub(super) fn assignment(text: &str) -> Option<(String, &str)> {
    let text = text.trim_start();
    let (name, rest) = keyword(text.strip_prefix('&').unwrap_or(text));
    let value = rest.strip_prefix('=').or_else(|| rest.strip_prefix("EQ "))?;
    (!name.is_empty()).then_some((name, value))
}

struct Parser {
    rest: VecDeque<Statement>,
    depth: usize,
    /// A CLIST is read in upper case, until CONTROL ASIS.
    upper_case: bool,
}

impl Parser {
    /// If the next statement starts with `word`, the rest of it.
    fn take(&mut self, word: &str) -> Option<Statement> {
        let statement = self.rest.pop_front_if(|next| keyword(&next.text).0 == word)?;
        Some(Statement { text: keyword(&statement.text).1.into(), ..statement })
    }

    fn clause(&mut self, statement: Statement) -> Result<Clause, Remark> {
        let line = statement.line;
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Remark::new(line, format!("blocks nest more than {DEEPEST} deep")));
        }
        let text = self.folded(&statement.text);
        let (word, rest) = keyword(&text);
        let part = |text: &str| Statement { text: text.trim().into(), ..statement };
        let refuse = |why: String| Remark::new(line, why);
        let action = match word.as_str() {
            _ if rest.starts_with(':') => {
                let labeled = part(rest.trim_start_matches(':'));
                if !labeled.text.is_empty() {
                    self.rest.push_front(labeled);
                }
                Action::Label(word)
            }
            "IF" => self.condition(part(rest))?,
            "DO" => self.group(line, rest)?,
            "ELSE" => return Err(refuse("this ELSE has no IF".into())),
            "CONTROL" => self.control(rest).map_err(refuse)?,
            "WRITE" | "WRITENR" => Action::Nothing,
            // ERROR RETURN goes on after a command that fails, as safd does anyway.
            "ERROR" | "ATTN" if matches!(&*rest.to_ascii_uppercase(), "OFF" | "RETURN") => {
                Action::Nothing
            }
            _ if UNSUPPORTED.split(' ').any(|known| known == word) => {
                return Err(refuse(format!("this {word} statement is not supported")));
            }
            _ if statement.is_ambiguous => Action::Unsupported(
                "in a CLIST, /* starts a comment even within a word or quotes".into(),
            ),
            _ => simple_statement(&word, rest, &text).unwrap_or_else(Action::Unsupported),
        };
        self.depth -= 1;
        Ok(Clause { line, action })
    }

    /// An unfilled placeholder keeps its case, by which it is known.
    fn folded(&self, text: &str) -> String {
        if self.upper_case { placeholder::upper_case_around(text) } else { text.into() }
    }

    /// A chain of ELSE IF does not nest, so it may be of any length.
    fn condition(&mut self, first: Statement) -> Result<Action, Remark> {
        let (mut branches, mut otherwise) = (vec![self.branch(first)?], Vec::new());
        while otherwise.is_empty()
            && let Some(statement) = self.take("ELSE")
        {
            let (word, rest) = keyword(&statement.text);
            if word == "IF" {
                branches.push(self.branch(Statement { text: self.folded(rest), ..statement })?);
            } else {
                otherwise.push(self.clause(statement)?);
            }
        }
        Ok(Action::Choose { branches, otherwise })
    }

    fn branch(&mut self, statement: Statement) -> Result<Branch, Remark> {
        let line = statement.line;
        let parts = split_at_word(&statement.text, "THEN");
        let (test, body) = parts.ok_or_else(|| Remark::new(line, "THEN is missing"))?;
        let test = expression(test).map_err(|why| Remark::new(line, why))?;
        let body = self.clause(Statement { text: body.trim().into(), ..statement })?;
        Ok(Branch { line, test, body })
    }

    fn group(&mut self, line: u32, header: &str) -> Result<Action, Remark> {
        let mut body = Vec::new();
        while self.take("END").is_none() {
            let next = self.rest.pop_front();
            body.push(self.clause(next.ok_or_else(|| Remark::new(line, "its END is missing"))?)?);
        }
        if header.is_empty() {
            return Ok(Action::Block(body));
        }
        let repeated = repetition(header).map(|it| Action::Loop(Box::new(Loop { body, ..it })));
        Ok(repeated.unwrap_or_else(Action::Unsupported))
    }

    fn control(&mut self, operands: &str) -> Result<Action, String> {
        let operands = operands.to_ascii_uppercase();
        for operand in operands.split([' ', '\t', ',']).filter(|operand| !operand.is_empty()) {
            let name = operand.strip_prefix("NO").unwrap_or(operand);
            match operand {
                "CAPS" | "NOCAPS" | "ASIS" if self.depth == 1 => {
                    self.upper_case = operand == "CAPS"
                }
                _ if !name.is_empty() && DISPLAY_OPTIONS.iter().any(|it| it.starts_with(name)) => {}
                _ => {
                    return Err(
                        "CONTROL END, and CAPS or ASIS in a block, are not supported".into()
                    );
                }
            }
        }
        Ok(Action::Nothing)
    }
}

/// A statement that holds no other. `text` is the whole of it.
fn simple_statement(word: &str, rest: &str, text: &str) -> Result<Action, String> {
    Ok(match (word, assignment(rest)) {
        _ if text.is_empty() => Action::Nothing,
        ("SET", Some((name, value))) => match name.strip_prefix("SYS") {
            Some("ASIS" | "SCAN") => return Err(format!("&{name} cannot be set")),
            _ => Action::Assign(name, expression(value)?),
        },
        ("GOTO", _) if keyword(rest).1.is_empty() => Action::GoTo(keyword(rest).0),
        ("GOTO", _) => return Err("GOTO takes only a label".into()),
        ("END" | "LOGOFF", _) => Action::Exit(None),
        ("EXIT", _) => {
            let operands = rest.to_ascii_uppercase();
            let operands = operands.trim_start_matches("QUIT").trim_end_matches("QUIT").trim();
            let code = operands.strip_prefix("CODE").unwrap_or(operands);
            Action::Exit((!code.is_empty()).then(|| expression(code)).transpose()?)
        }
        _ => Action::Command(command(text)?),
    })
}

/// `&I = 1 TO 9 BY 2`, `WHILE test` or `UNTIL test`; or the first with one of the others.
fn repetition(header: &str) -> Result<Loop, String> {
    let header = format!(" {header}");
    let mut rest = header.as_str();
    let mut take = |word| {
        let Some((before, after)) = split_at_word(rest, word) else { return Ok(None) };
        rest = before;
        expression(after).map(Some)
    };
    let (until, while_true, by, to) = (take("UNTIL")?, take("WHILE")?, take("BY")?, take("TO")?);
    let counter: Option<(String, Term)> = match assignment(rest) {
        Some((name, start)) => Some((name, expression(start)?)),
        None if rest.trim().is_empty() => None,
        None => return Err("DO takes WHILE, UNTIL or a variable with TO".into()),
    };
    Ok(Loop { counter, to, by, while_true, until, ..Loop::default() })
}

/// `PROC 1 USER GROUP(SYS1) DEBUG`: how many operands are positional, and then every operand.
fn parameters(operands: &str) -> Result<Vec<Action>, String> {
    const UNREADABLE: &str = "PROC takes a count, names, and defaults such as GROUP(SYS1)";
    let operands = operands.to_ascii_uppercase();
    let (count, mut rest) = keyword(&operands);
    let count: usize = count.parse().map_err(|_| UNREADABLE)?;
    let mut all = Vec::new();
    while !rest.is_empty() {
        let (name, after) = keyword(rest);
        let (default, after) = match after.strip_prefix('(') {
            Some(inside) => inside.split_once(')').ok_or(UNREADABLE)?,
            None => ("", after),
        };
        if name.is_empty() || default.contains(['(', '&', '\'']) {
            return Err(UNREADABLE.into());
        }
        let default = (all.len() >= count).then(|| default.trim().to_owned());
        all.push(Action::Parameter { name, default });
        rest = after.trim_start_matches([' ', '\t', ',']);
    }
    Ok(all)
}
