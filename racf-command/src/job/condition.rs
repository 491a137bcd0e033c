//! Reads the tests of IF and COND (MVS JCL Reference, "IF/THEN/ELSE/ENDIF statement construct" and
//! "COND parameter"). No step abends here, so tests for an abend are false.

use std::collections::VecDeque;

use super::procedure::Steps;
use super::program::{Comparison, Expression, Operator};

/// JCL allows as many levels of IF; it bounds the recursion here.
const DEEPEST: u8 = 15;
/// Bounds the depth of the expression that a chain of AND and OR makes.
const MOST_TOKENS: usize = 1000;
/// JCL's limit on the tests of one COND.
const MOST_TESTS: usize = 8;

const UNREADABLE_IF: &str =
    "IF can compare only symbols, numbers, RC, RUN and ABEND, in 1,000 terms nested 15 deep";
const UNREADABLE_COND: &str = "COND cannot be read; it takes up to 8 tests such as (4,LT,STEP1)";

/// Whether the expression of an IF holds. Its symbols have been filled in.
pub(super) fn holds(expression: &str, steps: &Steps) -> Result<Expression, String> {
    let mut parser = Parser { tokens: tokens(expression), steps };
    if parser.tokens.len() > MOST_TOKENS {
        return Err(UNREADABLE_IF.into());
    }
    let holds = parser.expression(DEEPEST)?;
    if parser.tokens.is_empty() { Ok(holds) } else { Err(UNREADABLE_IF.into()) }
}

/// Whether a COND parameter bypasses the step that comes after `steps`.
pub(super) fn bypasses(cond: &str, steps: &Steps) -> Result<Expression, String> {
    let cond = cond.to_ascii_uppercase();
    let mut words = cond.split(['(', ')', ',']).filter(|word| !word.is_empty()).peekable();
    let (mut bypassed, mut tests) = (Expression::truth(false), 0);
    while let Some(word) = words.next() {
        let test = match word {
            "EVEN" => continue,
            "ONLY" => Expression::truth(true),
            _ => {
                let code = word.parse::<u16>().map_err(|_| UNREADABLE_COND)?;
                let comparison = words.next().and_then(Comparison::parse).ok_or(UNREADABLE_COND)?;
                let is_name =
                    |word: &&str| word.parse::<u16>().is_err() && !["EVEN", "ONLY"].contains(word);
                let tested = words.next_if(is_name).map_or(Ok(steps.all()), |it| steps.find(it))?;
                tests += 1;
                Expression::AnyStep(code.into(), comparison, tested)
            }
        };
        if tests > MOST_TESTS {
            return Err(UNREADABLE_COND.into());
        }
        bypassed = bypassed.with(Operator::Or, test);
    }
    Ok(bypassed)
}

fn tokens(expression: &str) -> VecDeque<String> {
    let characters: Vec<_> =
        expression.to_ascii_uppercase().replace(['^', '!'], "¬").chars().collect();
    let compares = |c: &char| "¬=<>".contains(*c);
    let in_word = |c: &char| !compares(c) && !" ()&|".contains(*c);
    let runs =
        characters.chunk_by(|a, b| (in_word(a) && in_word(b)) || (compares(a) && compares(b)));
    runs.map(String::from_iter).filter(|token| token != " ").collect()
}

struct Parser<'a> {
    tokens: VecDeque<String>,
    steps: &'a Steps,
}

enum Operand {
    Text(String),
    /// A comparison with `value` is false unless it `is_known`, as for a step that did not run.
    Number {
        value: Expression,
        is_known: Expression,
    },
}

impl Operand {
    fn known(value: Expression) -> Self {
        Self::Number { value, is_known: Expression::truth(true) }
    }
}

impl Parser<'_> {
    /// AND and OR bind alike, from the left.
    fn expression(&mut self, depth: u8) -> Result<Expression, String> {
        let mut holds = self.term(depth)?;
        loop {
            if self.take(&["&", "AND"]) {
                holds = holds.with(Operator::And, self.term(depth)?);
            } else if self.take(&["|", "OR"]) {
                holds = holds.with(Operator::Or, self.term(depth)?);
            } else {
                return Ok(holds);
            }
        }
    }

    fn term(&mut self, depth: u8) -> Result<Expression, String> {
        let deeper = || depth.checked_sub(1).ok_or(UNREADABLE_IF);
        if self.take(&["¬", "NOT"]) {
            return self.term(deeper()?).map(Expression::negated);
        }
        if self.take(&["("]) {
            let holds = self.expression(deeper()?)?;
            return if self.take(&[")"]) { Ok(holds) } else { Err(UNREADABLE_IF.into()) };
        }
        let is_truth = self.tokens.front().is_some_and(|token| {
            let keyword = token.trim_matches('\'').rsplit('.').next();
            matches!(keyword, Some("ABEND" | "RUN" | "TRUE" | "FALSE"))
        });
        let left = self.operand()?;
        let Some(comparison) = self.tokens.front().and_then(|it| Comparison::parse(it)) else {
            return match left {
                Operand::Number { value, .. } if is_truth => Ok(value),
                _ => Err(UNREADABLE_IF.into()),
            };
        };
        self.tokens.pop_front();
        compare(left, comparison, self.operand()?)
    }

    fn operand(&mut self) -> Result<Operand, String> {
        let token = self.tokens.pop_front().ok_or(UNREADABLE_IF)?;
        let (step, keyword) = token.rsplit_once('.').unwrap_or(("", &token));
        let steps = || if step.is_empty() { Ok(self.steps.all()) } else { self.steps.find(step) };
        Ok(match keyword {
            "RC" if step.is_empty() => Operand::known(Expression::HighestCode(steps()?)),
            "RC" => Operand::Number {
                value: Expression::HighestCode(steps()?),
                is_known: Expression::Ran(steps()?),
            },
            "RUN" if !step.is_empty() => Operand::known(Expression::Ran(steps()?)),
            "ABEND" => steps().map(|_| Operand::known(Expression::truth(false)))?,
            "ABENDCC" => steps().map(|_| Operand::Text(String::new()))?,
            _ if token.contains(['(', ')', '&', '|', '{']) => return Err(UNREADABLE_IF.into()),
            _ => match token.trim_matches('\'') {
                text @ ("TRUE" | "FALSE") => Operand::known(Expression::truth(text == "TRUE")),
                text => text.parse().map_or_else(
                    |_| Operand::Text(text.into()),
                    |number| Operand::known(Expression::Number(number)),
                ),
            },
        })
    }

    fn take(&mut self, spellings: &[&str]) -> bool {
        self.tokens.pop_front_if(|token| spellings.contains(&token.as_str())).is_some()
    }
}

fn compare(left: Operand, comparison: Comparison, right: Operand) -> Result<Expression, String> {
    let text = |operand| match operand {
        Operand::Text(text) => Ok(text),
        Operand::Number { value, .. } => {
            value.constant().map(|number| number.to_string()).ok_or(UNREADABLE_IF)
        }
    };
    Ok(match (left, right) {
        (
            Operand::Number { value: left, is_known },
            Operand::Number { value: right, is_known: also_known },
        ) => left
            .with(Operator::Compare(comparison), right)
            .with(Operator::And, is_known.with(Operator::And, also_known)),
        (left, right) => Expression::truth(comparison.holds(text(left)?.cmp(&text(right)?))),
    })
}
