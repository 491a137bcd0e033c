//! Parses the text of CLIST statements, in which `&NAME` is a variable and `&NAME(...)` may be a
//! built-in function (TSO/E CLISTs, "Using symbolic variables" and "Operators and expressions").

use super::tree::{DEEPEST, Term};
use crate::job::program::{Comparison, Operator};

/// Bounds the depth of the tree that a chain of operators makes.
const MOST_OPERATORS: usize = 200;

const FUNCTIONS: &str = "DATATYPE EVAL LENGTH NRSTR STR SUBSTR SYSCAPS SYSCLENGTH SYSCSUBSTR SYSDSN SYSINDEX SYSLC \
     SYSNSUB SYSONEBYTE SYSTWOBYTE";

const UNREADABLE: &str = "the expression cannot be read; put text with operators in &STR(...)";

pub(super) fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "#$@_".contains(character)
}

/// A command, with its variables. `&&` gives one ampersand.
pub(super) fn command(text: &str) -> Result<Term, String> {
    let mut parser = Parser { rest: text, depth: 0, operators: 0, is_command: true };
    parser.text(|_| false)
}

pub(super) fn expression(text: &str) -> Result<Term, String> {
    let mut parser = Parser { rest: text, depth: 0, operators: 0, is_command: false };
    let term = parser.level(0)?;
    if parser.rest.trim().is_empty() { Ok(term) } else { Err(UNREADABLE.into()) }
}

struct Parser<'t> {
    rest: &'t str,
    depth: usize,
    operators: usize,
    is_command: bool,
}

/// The operator that `text` starts with, its precedence from 0 for the loosest, and what follows it.
fn operator(text: &str) -> Option<(Operator, u8, &str)> {
    let trimmed = text.trim_start();
    let is_word = trimmed.len() < text.len() && trimmed.starts_with(char::is_alphabetic);
    let length = match trimmed.chars().next()? {
        _ if is_word => trimmed.find([' ', '(']).unwrap_or(trimmed.len()),
        '+' | '-' | '*' | '|' => 1,
        '&' if trimmed.starts_with("&& ") => 2,
        _ => trimmed.find(|c| !"=<>¬^".contains(c)).unwrap_or(trimmed.len()),
    };
    let (spelling, rest) = trimmed.split_at_checked(length)?;
    let (operator, level) = match spelling {
        "OR" | "|" => (Operator::Or, 0),
        "AND" | "&&" => (Operator::And, 1),
        "+" => (Operator::Add, 3),
        "-" => (Operator::Subtract, 3),
        "*" => (Operator::Multiply, 4),
        _ => (Operator::Compare(Comparison::parse(spelling)?), 2),
    };
    Some((operator, level, rest))
}

impl Parser<'_> {
    fn level(&mut self, level: u8) -> Result<Term, String> {
        let operand =
            |this: &mut Self| if level < 4 { this.level(level + 1) } else { this.operand() };
        let mut left = operand(self)?;
        while let Some((operator, _, rest)) = operator(self.rest).filter(|it| it.1 == level) {
            (self.rest, self.operators) = (rest, self.operators + 1);
            if self.operators > MOST_OPERATORS {
                return Err(format!("it has more than {MOST_OPERATORS} operators"));
            }
            left = left.with(operator, operand(self)?);
        }
        Ok(left)
    }

    fn operand(&mut self) -> Result<Term, String> {
        if operator(self.rest).is_none() {
            self.rest = self.rest.trim_start();
        }
        if let Some(inside) = self.rest.strip_prefix('(') {
            self.rest = inside;
            return self.closed(|this| this.level(0));
        }
        let term = self.text(|rest| {
            // Only the first of several blanks is looked past, which keeps this linear.
            let next = if rest.starts_with("  ") { rest } else { rest.trim_start() };
            next.is_empty() || next.starts_with([')', '(', '/', ' ']) || operator(rest).is_some()
        })?;
        let has_leading_zero = |text: &str| {
            text.len() > 1 && text.starts_with('0') && text.bytes().all(|c| c.is_ascii_digit())
        };
        match term {
            Term::Text(text) if has_leading_zero(&text) => {
                Err("put a number with leading zeros in &STR(...)".into())
            }
            term => Ok(term),
        }
    }

    /// Parses what stands in parentheses, and the closing one.
    fn closed(
        &mut self,
        inner: impl FnOnce(&mut Self) -> Result<Term, String>,
    ) -> Result<Term, String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("the expression nests more than {DEEPEST} deep"));
        }
        let term = inner(self)?;
        self.rest = self.rest.trim_start().strip_prefix(')').ok_or(UNREADABLE)?;
        self.depth -= 1;
        Ok(term)
    }

    /// Text with variables, up to a place outside its own parentheses where `ends` holds.
    fn text(&mut self, ends: impl Fn(&str) -> bool) -> Result<Term, String> {
        let (mut parts, mut plain, mut open) = (Vec::new(), String::new(), 0_usize);
        while open > 0 || !ends(self.rest) {
            let mut characters = self.rest.chars();
            let Some(first) = characters.next() else { break };
            self.rest = characters.as_str();
            if first == '&' && self.rest.starts_with(is_in_name) {
                parts.extend([Term::Text(std::mem::take(&mut plain)), self.variable()?]);
                continue;
            }
            match (first, self.rest.strip_prefix('&')) {
                ('&', Some(rest)) if self.is_command => self.rest = rest,
                ('&', Some(_)) => return Err("&& is supported only in a command".into()),
                ('(', _) => open += 1,
                (')', _) => open = open.saturating_sub(1),
                _ => {}
            }
            plain.push(first);
        }
        parts.push(Term::Text(plain));
        parts.retain(|part| !matches!(part, Term::Text(text) if text.is_empty()));
        Ok(if parts.len() == 1 { parts.remove(0) } else { Term::Join(parts) })
    }

    /// What follows an ampersand. A period may end a variable's name.
    fn variable(&mut self) -> Result<Term, String> {
        let length = self.rest.find(|c| !is_in_name(c)).unwrap_or(self.rest.len());
        let (name, rest) = self.rest.split_at(length);
        let name = name.to_ascii_uppercase();
        let is_function = FUNCTIONS.split(' ').any(|function| function == name);
        let Some(inside) = rest.strip_prefix('(').filter(|_| is_function) else {
            self.rest = rest.strip_prefix('.').unwrap_or(rest);
            return Ok(Term::Variable(name));
        };
        self.rest = inside;
        let up_to_parenthesis = |this: &mut Self| this.text(|rest| rest.starts_with(')'));
        self.closed(|this| match name.as_str() {
            "STR" => Ok(Term::Join(vec![up_to_parenthesis(this)?])),
            "EVAL" => this.level(0),
            "LENGTH" => Ok(Term::Function(name.clone(), vec![this.level(0)?])),
            "SYSCAPS" => Ok(Term::Function("TRANSLATE".into(), vec![up_to_parenthesis(this)?])),
            _ => Err(format!("&{name} is not supported")),
        })
    }
}
