//! Works out the values of an exec's expressions, as far as they are known before it runs.

use std::rc::Rc;

use super::Language;
use super::follow::{Follower, Result};
use super::functions::{self, LONGEST_TEXT, NOT_WORKED_OUT, ON_TEXT};
use super::rexx_terms::is_variable;
use super::tree::Term;
use super::variables::{Key, Value};
use crate::job::program::{Comparison, Expression, Instruction, Operator};

/// REXX calculates with nine digits, and writes larger numbers with an exponent.
const LARGEST_NUMBER: u64 = 999_999_999;

impl Follower<'_, '_> {
    pub(super) fn value(&mut self, term: &Term) -> Result<Value> {
        self.descend()?;
        let value = match term {
            Term::Text(text) => Value::text(text),
            Term::Variable(name) => self.variable(name)?,
            Term::Join(parts) => self.join(parts)?,
            Term::Binary(operator, operands) => {
                let [left, right] = &**operands;
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.calculate(*operator, left, right)?
            }
            Term::Exact(comparison, operands) => {
                let [left, right] = &**operands;
                let (left, right) = (self.value(left)?, self.value(right)?);
                self.compare(*comparison, left, right, true)?
            }
            Term::Function(name, arguments) => {
                let result = self.call(name, arguments)?;
                result.unwrap_or_else(|| Value::unknown("a function that returns nothing"))
            }
        };
        self.depth -= 1;
        self.spend(1 + if let Value::Text(text) = &value { text.len() / 16 } else { 0 })?;
        Ok(value)
    }

    /// The text of a value that must be known now.
    pub(super) fn known(&self, value: Value) -> Result<Rc<str>> {
        match value {
            Value::Text(text) => Ok(text),
            Value::Code(_) => Err(self.refuse("only IF, SELECT and EXIT may use a return code")),
            Value::Unknown(source) => Err(self.refuse(format!("it depends on {source}"))),
        }
    }

    pub(super) fn number(&mut self, value: Value) -> Result<Expression> {
        if let Value::Code(code) = value {
            return Ok(code);
        }
        let text = self.known(value)?;
        let number = self.symbols.values.fill_name(&text).trim().parse().ok();
        let number = number.filter(|number: &i64| number.unsigned_abs() <= LARGEST_NUMBER);
        number.map(Expression::Number).ok_or_else(|| {
            self.refuse("it calculates with something other than a whole number of up to 9 digits")
        })
    }

    pub(super) fn truth(&mut self, value: Value) -> Result<Expression> {
        let truth = self.number(value)?;
        match truth.constant() {
            None | Some(0 | 1) => Ok(truth),
            Some(_) => Err(self.refuse("a test must give 0 or 1")),
        }
    }

    /// Where a variable is kept. In REXX, each part of a name after a period is a variable too.
    fn key(&mut self, name: &str) -> Result<Key> {
        let (mut name, stem) = (name.to_owned(), name.split_inclusive('.').next().unwrap_or(name));
        if let Some(tail) = name.strip_prefix(stem).filter(|tail| !tail.is_empty()) {
            let mut parts = Vec::new();
            for part in tail.split('.') {
                let is_name = is_variable(part) && !part.is_empty();
                let value = if is_name { self.variable(part)? } else { Value::text(part) };
                let text = self.known(value)?;
                self.spend(1 + text.len() / 16)?;
                parts.push(self.symbols.values.fill_name(&text));
            }
            name = format!("{stem}{}", parts.join("."));
        }
        let is_exposed = |names: &Vec<String>| names.iter().any(|it| it == stem || *it == name);
        let scope = self.exposed.iter().rposition(|names| !is_exposed(names));
        Ok((scope.map_or(0, |scope| scope + 1), name.into()))
    }

    pub(super) fn variable(&mut self, name: &str) -> Result<Value> {
        let key = self.key(name)?;
        let stem = (key.0, key.1.split_inclusive('.').next().unwrap_or_default().into());
        Ok(match (self.variables.get(&key).or(self.variables.get(&stem)), self.language) {
            // A function later in the same expression may change the variable.
            (Some(Value::Code(code)), _) => {
                let copy = self.reading.program.new_register();
                self.reading.program.push(Instruction::Store(copy, code.clone()));
                Value::Code(Expression::Register(copy))
            }
            (Some(value), _) => value.clone(),
            (None, Language::Rexx) => Value::Text(key.1),
            // The name is not shown, since it could be part of a password.
            (None, Language::Clist) => match self.symbols.given(name) {
                Some(given) => Value::text(&given),
                None => Value::unknown(
                    "a variable with no value; give it with --set NAME=VALUE, or write && for &",
                ),
            },
        })
    }

    /// A value for a stem, such as `USER.`, replaces those of all its variables.
    pub(super) fn assign(&mut self, name: &str, value: Value) -> Result<()> {
        let key = self.key(name)?;
        if name.ends_with('.') && name.matches('.').count() == 1 {
            self.variables.drop_all(key.0, name);
        }
        self.variables.set(key, value, &mut self.registers, &mut self.reading.program);
        Ok(())
    }

    /// Gives each variable a word of `source`, and the last one the rest.
    pub(super) fn parse(
        &mut self,
        source: Value,
        upper_case: bool,
        names: &[String],
    ) -> Result<()> {
        let text = match source {
            Value::Text(text) if upper_case => text.to_ascii_uppercase(),
            Value::Text(text) => text.to_string(),
            // A number is one word.
            Value::Code(_) | Value::Unknown(_) => {
                for (position, name) in names.iter().enumerate() {
                    let is_empty = position > 0 && matches!(source, Value::Code(_));
                    self.assign(name, if is_empty { Value::text("") } else { source.clone() })?;
                }
                return Ok(());
            }
        };
        let mut rest = text.as_str();
        self.spend(names.len() + text.len() / 16)?;
        for (position, name) in names.iter().enumerate() {
            let mut word = rest;
            if position + 1 < names.len() {
                let trimmed = rest.trim_start_matches(' ');
                (word, rest) = trimmed.split_once(' ').unwrap_or((trimmed, ""));
            }
            self.assign(name, Value::text(word))?;
        }
        Ok(())
    }

    fn join(&mut self, parts: &[Term]) -> Result<Value> {
        let (mut joined, mut unknown) = (String::new(), None);
        for part in parts {
            match self.value(part)? {
                Value::Text(text) => joined.push_str(&text),
                code @ Value::Code(_) if parts.len() == 1 => return Ok(code),
                Value::Code(_) => unknown = Some(Value::unknown("text that holds a return code")),
                other @ Value::Unknown(_) => unknown = Some(other),
            }
            if joined.len() > LONGEST_TEXT {
                return Err(self.refuse("it builds a text of more than 1 MiB"));
            }
        }
        Ok(unknown.unwrap_or_else(|| Value::text(&joined)))
    }

    pub(super) fn calculate(
        &mut self,
        operator: Operator,
        left: Value,
        right: Value,
    ) -> Result<Value> {
        let read = match (operator, &left, &right) {
            (_, unknown @ Value::Unknown(_), _) | (_, _, unknown @ Value::Unknown(_)) => {
                return Ok(unknown.clone());
            }
            (Operator::Compare(comparison), ..) => {
                return self.compare(comparison, left, right, false);
            }
            (Operator::And | Operator::Or, ..) => Self::truth,
            _ => Self::number,
        };
        let result = read(self, left)?.with(operator, read(self, right)?);
        // This checks the size of the result.
        self.number(result.into()).map(Value::from)
    }

    /// Numbers compare as numbers, and other text without its outer blanks, unless `is_exact`.
    fn compare(
        &mut self,
        comparison: Comparison,
        left: Value,
        right: Value,
        is_exact: bool,
    ) -> Result<Value> {
        let (left_text, right_text) = match (&left, &right) {
            (unknown @ Value::Unknown(_), _) | (_, unknown @ Value::Unknown(_)) => {
                return Ok(unknown.clone());
            }
            (Value::Text(left), Value::Text(right)) => {
                (self.symbols.values.fill_name(left), self.symbols.values.fill_name(right))
            }
            _ => ("0".to_owned(), "0".to_owned()),
        };
        let is_number = |text: &str| {
            text.contains(|c: char| c.is_ascii_digit()) && text.trim().parse::<f64>().is_ok()
        };
        let has_code = matches!(left, Value::Code(_)) || matches!(right, Value::Code(_));
        if has_code || (!is_exact && is_number(&left_text) && is_number(&right_text)) {
            let (left, right) = (self.number(left)?, self.number(right)?);
            return Ok(left.with(Operator::Compare(comparison), right).into());
        }
        if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
            return Err(self.refuse("text can be compared only for equality"));
        }
        let [left, right] =
            [&left_text, &right_text].map(|it| if is_exact { it } else { it.trim_matches(' ') });
        Ok(Expression::truth(comparison.holds(left.cmp(right))).into())
    }

    /// Calls a routine of the exec, or else a built-in function. `None` if it returns nothing.
    pub(super) fn call(&mut self, name: &str, arguments: &[Term]) -> Result<Option<Value>> {
        let arguments = arguments.iter().map(|it| self.value(it)).collect::<Result<Vec<_>>>()?;
        match self.labels.get(name).filter(|_| self.language == Language::Rexx) {
            Some(&start) => self.call_routine(start, arguments),
            None => self.built_in(name, arguments).map(Some),
        }
    }

    fn built_in(&mut self, name: &str, arguments: Vec<Value>) -> Result<Value> {
        let first = match arguments.first() {
            Some(Value::Text(text)) => text.to_ascii_uppercase(),
            _ => String::new(),
        };
        match (name, first.as_str(), self.routines.last().map(|routine| &routine.arguments)) {
            ("USERID", ..) | ("SYSVAR", "SYSUID", _) => {
                let given = self.symbols.given("SYSUID").map(|id| Value::text(&id));
                Ok(given.unwrap_or_else(|| Value::unknown("the user ID; give --set SYSUID=VALUE")))
            }
            ("ARG", "", Some(Some(given))) if arguments.is_empty() => {
                Ok(Value::text(&given.len().to_string()))
            }
            ("ARG", number, Some(Some(given))) if arguments.len() == 1 => {
                let index = number.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                let index = index.ok_or_else(|| self.refuse("ARG needs a number"))?;
                Ok(given.get(index).cloned().unwrap_or_else(|| Value::text("")))
            }
            ("ARG", ..) => Ok(Value::unknown("ARG(); name the arguments in an ARG instruction")),
            ("OUTTRAP", stem, _) if stem == "OFF" || stem.ends_with('.') => {
                self.trapped.extend((stem != "OFF").then(|| stem.to_owned()));
                self.forget_trapped_output()?;
                Ok(Value::unknown("OUTTRAP"))
            }
            ("MAX" | "MIN", ..) => {
                let operator = if name == "MAX" { Operator::Max } else { Operator::Min };
                let mut values = arguments.into_iter();
                let first = values.next().filter(|_| values.len() < 20);
                let first = first.ok_or_else(|| self.refuse("it takes 1 to 20 numbers"))?;
                values.try_fold(first, |left, right| self.calculate(operator, left, right))
            }
            _ if NOT_WORKED_OUT.split(' ').any(|known| known == name) => {
                Ok(Value::unknown(&format!("{name}()")))
            }
            _ if ON_TEXT.contains(&name) => self.text_function(name, arguments),
            _ => Err(self.refuse(
                "it calls a routine that is neither in this file nor supported; \
                 a command with parentheses must be in quotes",
            )),
        }
    }

    fn text_function(&mut self, name: &str, arguments: Vec<Value>) -> Result<Value> {
        let mut texts = Vec::new();
        for argument in arguments {
            texts.push(match argument {
                Value::Text(text) => self.symbols.values.fill_words(&text).ok_or_else(|| {
                    self.refuse(format!("a --set value that {name} works on must be a plain name"))
                })?,
                Value::Code(_) => return Ok(Value::unknown("text that holds a return code")),
                unknown @ Value::Unknown(_) => return Ok(unknown),
            });
        }
        let texts: Vec<_> = texts.iter().map(String::as_str).collect();
        let result = functions::call(name, &texts).map(|text| Value::text(&text));
        result.ok_or_else(|| self.refuse(format!("this use of {name} is not supported")))
    }

    /// Any command may have written to the stems that OUTTRAP has named.
    pub(super) fn forget_trapped_output(&mut self) -> Result<()> {
        self.spend(self.trapped.len())?;
        let stems = self.trapped.clone();
        stems.iter().try_for_each(|stem| self.assign(stem, Value::unknown("a command's output")))
    }
}
