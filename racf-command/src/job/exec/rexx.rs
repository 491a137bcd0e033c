//! Parses REXX's clauses (TSO/E REXX Reference, "Keyword instructions").

use super::rexx_terms::{expression, is_variable, list};
use super::rexx_tokens::{Kind, Token, tokens};
use super::tree::{Action, Branch, Clause, DEEPEST, Loop, Term};
use crate::job::{Line, Remark};

/// The keywords that divide the operands of DO.
const LOOP_KEYWORDS: [&str; 5] = ["TO", "BY", "FOR", "WHILE", "UNTIL"];

pub(super) fn parse(lines: &[Line]) -> Result<Vec<Clause>, Remark> {
    let tokens = tokens(lines)?;
    let mut parser = Parser { rest: &tokens, depth: 0, line: 1 };
    let mut clauses = Vec::new();
    while parser.skip_ends() {
        clauses.push(parser.clause()?);
    }
    Ok(clauses)
}

struct Parser<'t> {
    rest: &'t [Token],
    depth: usize,
    /// The line of the last clause that was begun.
    line: u32,
}

impl<'t> Parser<'t> {
    /// Goes to the start of the next clause, and says whether there is one.
    fn skip_ends(&mut self) -> bool {
        let ends = self.rest.iter().take_while(|token| token.kind == Kind::End).count();
        self.rest = self.rest.get(ends..).unwrap_or_default();
        !self.rest.is_empty()
    }

    /// Takes the keyword if the next clause starts with it.
    fn take(&mut self, keyword: &str) -> bool {
        self.skip_ends();
        let is_keyword = self.rest.first().is_some_and(|token| token.is(Kind::Symbol, keyword))
            && !self.second_is("=")
            && !self.second_is(":");
        is_keyword && self.rest.split_off_first().is_some()
    }

    fn second_is(&self, special: &str) -> bool {
        self.rest.get(1).is_some_and(|token| token.is(Kind::Special, special))
    }

    /// The tokens up to the end of the clause, or up to `keyword`.
    fn up_to(&mut self, keyword: &str) -> &'t [Token] {
        let ends = |token: &Token| token.kind == Kind::End || token.is(Kind::Symbol, keyword);
        let length = self.rest.iter().position(ends).unwrap_or(self.rest.len());
        self.rest.split_off(..length).unwrap_or_default()
    }

    fn clause(&mut self) -> Result<Clause, Remark> {
        self.skip_ends();
        let first = self.rest.first();
        let first = first.ok_or_else(|| Remark::new(self.line, "an instruction must follow"))?;
        let line = first.line;
        (self.line, self.depth) = (line, self.depth + 1);
        if self.depth > DEEPEST {
            return Err(Remark::new(line, format!("blocks nest more than {DEEPEST} deep")));
        }
        let action = if first.kind == Kind::Symbol && self.second_is(":") {
            self.rest = self.rest.get(2..).unwrap_or_default();
            Action::Label(first.text.clone())
        } else if self.take("IF") {
            self.condition(line)?
        } else if self.take("SELECT") {
            self.select(line)?
        } else if self.take("DO") {
            self.group(line)?
        } else if ["THEN", "ELSE", "END", "WHEN", "OTHERWISE"].iter().any(|it| self.take(it)) {
            return Err(Remark::new(line, format!("this {} is out of place", first.text)));
        } else {
            instruction(self.up_to("")).unwrap_or_else(Action::Unsupported)
        };
        self.depth -= 1;
        Ok(Clause { line, action })
    }

    /// What follows IF or WHEN.
    fn branch(&mut self) -> Result<Branch, Remark> {
        let line = self.rest.first().map_or(self.line, |token| token.line);
        let test = expression(self.up_to("THEN")).map_err(|why| Remark::new(line, why))?;
        if !self.take("THEN") {
            return Err(Remark::new(line, "THEN is missing"));
        }
        Ok(Branch { line, test, body: self.clause()? })
    }

    /// A chain of ELSE IF does not nest, so it may be of any length.
    fn condition(&mut self, line: u32) -> Result<Action, Remark> {
        self.line = line;
        let (mut branches, mut otherwise) = (vec![self.branch()?], Vec::new());
        while otherwise.is_empty() && self.take("ELSE") {
            if self.take("IF") {
                branches.push(self.branch()?);
            } else {
                otherwise.push(self.clause()?);
            }
        }
        Ok(Action::Choose { branches, otherwise })
    }

    fn select(&mut self, line: u32) -> Result<Action, Remark> {
        let mut branches = Vec::new();
        while self.take("WHEN") {
            branches.push(self.branch()?);
        }
        let otherwise = if self.take("OTHERWISE") {
            self.body(line)?
        } else if self.take("END") {
            let why = "SELECT has no OTHERWISE, and it may be that no WHEN holds";
            vec![Clause { line, action: Action::Unsupported(why.into()) }]
        } else {
            return Err(Remark::new(line, "SELECT needs WHEN, OTHERWISE or END next"));
        };
        Ok(Action::Choose { branches, otherwise })
    }

    fn group(&mut self, line: u32) -> Result<Action, Remark> {
        let (header, body) = (self.up_to(""), self.body(line)?);
        if header.is_empty() {
            return Ok(Action::Block(body));
        }
        let repeated = repetition(header).map(|it| Action::Loop(Box::new(Loop { body, ..it })));
        Ok(repeated.unwrap_or_else(Action::Unsupported))
    }

    /// The clauses up to END.
    fn body(&mut self, line: u32) -> Result<Vec<Clause>, Remark> {
        let mut clauses = Vec::new();
        while !self.take("END") {
            if self.rest.is_empty() {
                return Err(Remark::new(line, "its END is missing"));
            }
            clauses.push(self.clause()?);
        }
        self.up_to("");
        Ok(clauses)
    }
}

fn repetition(header: &[Token]) -> Result<Loop, String> {
    let is_keyword = |it: &Token| it.kind == Kind::Symbol && LOOP_KEYWORDS.contains(&&*it.text);
    let mut found = Loop::default();
    for part in header.chunk_by(|_, next| !is_keyword(next)) {
        match part {
            [keyword, rest @ ..] if is_keyword(keyword) => {
                *match keyword.text.as_str() {
                    "TO" => &mut found.to,
                    "BY" => &mut found.by,
                    "FOR" => &mut found.times,
                    "WHILE" => &mut found.while_true,
                    _ => &mut found.until,
                } = Some(expression(rest)?);
            }
            [name, equals, start @ ..] if equals.is(Kind::Special, "=") => {
                found.counter = Some((variable(name)?, expression(start)?));
            }
            [forever] if forever.is(Kind::Symbol, "FOREVER") => {}
            times => found.times = Some(expression(times)?),
        }
    }
    Ok(found)
}

/// A clause that holds no other.
fn instruction(tokens: &[Token]) -> Result<Action, String> {
    let Some((first, rest)) = tokens.split_first().filter(|(it, _)| it.kind == Kind::Symbol) else {
        return expression(tokens).map(Action::Command);
    };
    let optional = |tokens: &[Token]| (!tokens.is_empty()).then(|| expression(tokens)).transpose();
    let words: Vec<_> = rest.iter().map(|token| token.text.to_ascii_uppercase()).collect();
    let words: Vec<_> = words.iter().map(String::as_str).collect();
    let after = |count: usize| rest.get(count..).unwrap_or_default();
    let is_assignment = rest.first().is_some_and(|token| token.is(Kind::Special, "="));
    Ok(match (first.text.as_str(), words.as_slice()) {
        _ if is_assignment => Action::Assign(variable(first)?, expression(after(1))?),
        ("SAY", _) => Action::Evaluate(expression(rest)?),
        ("EXIT", _) => Action::Exit(optional(rest)?),
        ("RETURN", _) => Action::Return(optional(rest)?),
        ("NOP", []) | ("ADDRESS", ["TSO"]) => Action::Nothing,
        ("ADDRESS", ["TSO", ..]) => Action::Command(expression(after(1))?),
        ("ADDRESS", _) => return Err("commands can go only to ADDRESS TSO".into()),
        // `!` and Scan keep commands from running, and `?` asks at the terminal.
        ("TRACE", []) => Action::Nothing,
        ("TRACE", [how]) if how.starts_with(|c| "ACEFILNOR".contains(c)) => Action::Nothing,
        // Nothing that safd accepts raises one of these conditions.
        ("SIGNAL", ["OFF", _] | ["ON", "HALT" | "SYNTAX" | "FAILURE", ..])
        | ("CALL", ["OFF", _] | ["ON", "HALT" | "FAILURE", ..]) => Action::Nothing,
        ("SIGNAL" | "CALL", ["ON", ..]) => {
            return Err("condition traps are not supported; test RC after the command".into());
        }
        ("SIGNAL", [label]) => Action::GoTo((*label).into()),
        ("CALL", [name, ..]) if rest.first().is_some_and(|it| it.kind == Kind::Symbol) => {
            Action::Call((*name).into(), list(after(1))?)
        }
        ("PROCEDURE", [] | ["EXPOSE", ..]) => {
            Action::Procedure(after(1).iter().map(variable).collect::<Result<_, _>>()?)
        }
        ("LEAVE", []) => Action::Leave,
        ("ITERATE", []) => Action::Iterate,
        ("UPPER", _) => {
            let clause = |token| {
                let name = variable(token)?;
                let upper = Term::Function("TRANSLATE".into(), vec![Term::Variable(name.clone())]);
                Ok(Clause { line: token.line, action: Action::Assign(name, upper) })
            };
            Action::Block(rest.iter().map(clause).collect::<Result<_, String>>()?)
        }
        ("ARG", _) => arguments(rest, true)?,
        ("PARSE", ["UPPER", ..]) => parse_instruction(after(1), true)?,
        ("PARSE", _) => parse_instruction(rest, false)?,
        (
            keyword @ ("CALL" | "DROP" | "INTERPRET" | "ITERATE" | "LEAVE" | "NUMERIC" | "OPTIONS"
            | "PROCEDURE" | "PULL" | "PUSH" | "QUEUE" | "SIGNAL" | "TRACE"),
            _,
        ) => return Err(format!("this {keyword} instruction is not supported")),
        _ => Action::Command(expression(tokens)?),
    })
}

fn parse_instruction(tokens: &[Token], upper_case: bool) -> Result<Action, String> {
    let (source, variables) = match tokens {
        [from, rest @ ..] if from.is(Kind::Symbol, "ARG") => return arguments(rest, upper_case),
        [from, name, rest @ ..] if from.is(Kind::Symbol, "VAR") => {
            (Term::Variable(variable(name)?), rest)
        }
        [from, rest @ ..] if from.is(Kind::Symbol, "VALUE") => {
            let mut parts = rest.splitn(2, |token| token.is(Kind::Symbol, "WITH"));
            let source = expression(parts.next().unwrap_or_default())?;
            (source, parts.next().ok_or("PARSE VALUE needs WITH")?)
        }
        _ => return Err("PARSE can read only from ARG, VAR and VALUE".into()),
    };
    Ok(Action::Parse { source, upper_case, variables: template(variables)? })
}

fn arguments(tokens: &[Token], upper_case: bool) -> Result<Action, String> {
    let templates = tokens.split(|token| token.is(Kind::Special, ",")).map(template);
    Ok(Action::Arguments { upper_case, templates: templates.collect::<Result<_, _>>()? })
}

fn template(tokens: &[Token]) -> Result<Vec<String>, String> {
    let name = |token: &Token| match token.is(Kind::Symbol, ".") {
        true => Ok(".".to_owned()),
        false => variable(token).map_err(|_| "a template can only list variables".to_owned()),
    };
    tokens.iter().map(name).collect()
}

fn variable(token: &Token) -> Result<String, String> {
    let is_name = token.kind == Kind::Symbol && is_variable(&token.text);
    is_name.then(|| token.text.clone()).ok_or_else(|| "the name of a variable is needed".into())
}
