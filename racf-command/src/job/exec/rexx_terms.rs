//! Parses a REXX expression (TSO/E REXX Reference, "Expressions and operators").

use super::rexx_tokens::{Kind, Token};
use super::tree::{DEEPEST, Term};
use crate::job::program::{Comparison, Operator};

/// Bounds the depth of the tree that a chain of operators makes.
const MOST_OPERATORS: usize = 200;

const UNREADABLE: &str =
    "the expression cannot be read; a command with parentheses, *, / or % must be in quotes";

/// The levels of precedence, loosest first.
#[derive(Clone, Copy, Eq, PartialEq)]
enum Level {
    Or,
    And,
    Comparison,
    Sum,
    Product,
}

/// The expression that `tokens` hold. With none, it is the empty string.
pub(super) fn expression(tokens: &[Token]) -> Result<Term, String> {
    let mut all = list(tokens)?;
    match (all.pop(), all.is_empty()) {
        (last, true) => Ok(last.unwrap_or(Term::text(""))),
        _ => Err(UNREADABLE.into()),
    }
}

/// Expressions with commas between them.
pub(super) fn list(tokens: &[Token]) -> Result<Vec<Term>, String> {
    let mut parser = Parser { rest: tokens, depth: 0, operators: 0 };
    let all = parser.list()?;
    if parser.rest.is_empty() { Ok(all) } else { Err(UNREADABLE.into()) }
}

struct Parser<'t> {
    rest: &'t [Token],
    depth: usize,
    operators: usize,
}

impl<'t> Parser<'t> {
    fn list(&mut self) -> Result<Vec<Term>, String> {
        let mut all = Vec::new();
        while !self.rest.is_empty() && self.special() != Some(")") {
            let is_omitted = self.special() == Some(",");
            all.push(if is_omitted { Term::text("") } else { self.level(Level::Or)? });
            if !self.take(",") {
                break;
            }
        }
        Ok(all)
    }

    fn level(&mut self, level: Level) -> Result<Term, String> {
        let operand = |this: &mut Self| match level {
            Level::Or => this.level(Level::And),
            Level::And => this.level(Level::Comparison),
            Level::Comparison => this.join(),
            Level::Sum => this.level(Level::Product),
            Level::Product => this.primary(),
        };
        let mut left = operand(self)?;
        while let Some(text) = self.special() {
            let (operator, exact) = match (level, text) {
                (Level::Or, "|") => (Operator::Or, None),
                (Level::And, "&") => (Operator::And, None),
                (Level::Sum, "+") => (Operator::Add, None),
                (Level::Sum, "-") => (Operator::Subtract, None),
                (Level::Product, "*") => (Operator::Multiply, None),
                (Level::Comparison, "==") => (Operator::And, Some(Comparison::Equal)),
                (Level::Comparison, "¬==" | "/==") => (Operator::And, Some(Comparison::NotEqual)),
                (Level::Comparison, _) => match Comparison::parse(text) {
                    Some(comparison) => (Operator::Compare(comparison), None),
                    None => break,
                },
                _ => break,
            };
            self.take(text);
            self.operators += 1;
            if self.operators > MOST_OPERATORS {
                return Err(format!("it has more than {MOST_OPERATORS} operators"));
            }
            let operands = Box::new([left, operand(self)?]);
            left = match exact {
                Some(comparison) => Term::Exact(comparison, operands),
                None => Term::Binary(operator, operands),
            };
        }
        Ok(left)
    }

    /// Terms side by side are joined, with one blank if any stands between them.
    fn join(&mut self) -> Result<Term, String> {
        let (first, mut more) = (self.level(Level::Sum)?, Vec::new());
        while let Some(next) = self.rest.first() {
            if !self.take("||") {
                if next.kind == Kind::Special && next.text != "(" {
                    break;
                }
                more.extend(next.spaced.then(|| Term::text(" ")));
            }
            more.push(self.level(Level::Sum)?);
        }
        Ok(if more.is_empty() {
            first
        } else {
            Term::Join([first].into_iter().chain(more).collect())
        })
    }

    fn primary(&mut self) -> Result<Term, String> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(format!("the expression nests more than {DEEPEST} deep"));
        }
        let token = self.rest.split_off_first().ok_or(UNREADABLE)?;
        let is_call = self.rest.first().is_some_and(|it| it.is(Kind::Special, "(") && !it.spaced);
        let zero = || Term::text("0");
        let term = match (token.kind, token.text.as_str()) {
            (Kind::Special, "(") => {
                let inner = self.level(Level::Or)?;
                self.take(")").then_some(inner).ok_or(UNREADABLE)?
            }
            (Kind::Special, "-") => zero().with(Operator::Subtract, self.primary()?),
            (Kind::Special, "+") => zero().with(Operator::Add, self.primary()?),
            // `And` checks that its operands are truth values.
            (Kind::Special, "¬") => Term::text("1")
                .with(Operator::And, self.primary()?)
                .with(Operator::Compare(Comparison::Equal), zero()),
            (Kind::Special | Kind::End, _) => return Err(UNREADABLE.into()),
            (Kind::String, _) if is_call => {
                return Err("a string with ( right after it calls an external function".into());
            }
            (Kind::Symbol, name) if is_call => {
                self.take("(");
                let arguments = self.list()?;
                self.take(")").then(|| Term::Function(name.into(), arguments)).ok_or(UNREADABLE)?
            }
            (Kind::Symbol, name) if is_variable(name) => Term::Variable(name.into()),
            (Kind::Symbol | Kind::String, text) => Term::text(text),
        };
        self.depth -= 1;
        Ok(term)
    }

    fn special(&self) -> Option<&'t str> {
        self.rest.first().filter(|token| token.kind == Kind::Special).map(|it| it.text.as_str())
    }

    fn take(&mut self, special: &str) -> bool {
        self.special() == Some(special) && self.rest.split_off_first().is_some()
    }
}

/// A symbol that starts with a digit or a period is a constant.
pub(super) fn is_variable(symbol: &str) -> bool {
    !symbol.starts_with(|first: char| first.is_ascii_digit() || first == '.')
}
