//! What is known of an exec's variables at one place, before any command has run.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::job::program::{Expression, Instruction, Program};

#[derive(Clone)]
pub(super) enum Value {
    Text(Rc<str>),
    /// A number that depends on return codes.
    Code(Expression),
    /// A value that only z/OS could tell, and what it comes from.
    Unknown(Rc<str>),
}

impl Value {
    pub(super) fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub(super) fn unknown(source: &str) -> Self {
        Self::Unknown(source.into())
    }

    /// The value as a number, if that loses nothing of its text.
    fn exact_number(&self) -> Option<Expression> {
        match self {
            Self::Text(text) => {
                let number = text.parse().ok().filter(|number: &i64| number.to_string() == **text);
                number.map(Expression::Number)
            }
            Self::Code(code) => Some(code.clone()),
            Self::Unknown(_) => None,
        }
    }
}

impl From<Expression> for Value {
    fn from(number: Expression) -> Self {
        number.constant().map_or(Self::Code(number), |known| Self::text(&known.to_string()))
    }
}

/// A variable's scope, which is 0 outside any PROCEDURE, and its name.
pub(super) type Key = (usize, Rc<str>);

/// A variable that holds a number also has it in a register. So when two paths meet with different
/// numbers, the register has the right one.
#[derive(Clone, Default)]
pub(super) struct Variables(BTreeMap<Key, Value>);

/// The register of each variable.
#[derive(Default)]
pub(super) struct Registers(BTreeMap<Key, usize>);

impl Variables {
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn get(&self, key: &Key) -> Option<&Value> {
        self.0.get(key)
    }

    pub(super) fn set(
        &mut self,
        key: Key,
        mut value: Value,
        registers: &mut Registers,
        program: &mut Program,
    ) {
        if let Some(number) = value.exact_number() {
            let register =
                *registers.0.entry(key.clone()).or_insert_with(|| program.new_register());
            program.push(Instruction::Store(register, number));
            if let Value::Code(code) = &mut value {
                *code = Expression::Register(register);
            }
        }
        self.0.insert(key, value);
    }

    /// Drops the variables of a scope whose names begin with `start`.
    pub(super) fn drop_all(&mut self, scope: usize, start: &str) {
        let later = self.0.range((scope, Rc::from(start))..).map(|(key, _)| key);
        let keys = later.take_while(|(own, name)| *own == scope && name.starts_with(start));
        for key in keys.cloned().collect::<Vec<_>>() {
            self.0.remove(&key);
        }
    }

    /// Keeps what holds on this path and on an `other` that meets it.
    pub(super) fn merge(&mut self, mut other: Self, registers: &Registers) {
        let differs = Value::unknown("text that is set according to a return code");
        for (key, own) in &mut self.0 {
            *own = match (&*own, other.0.remove(key), registers.0.get(key)) {
                (Value::Text(a), Some(Value::Text(b)), _) if *a == b => continue,
                (Value::Unknown(_), ..) => continue,
                (_, Some(unknown @ Value::Unknown(_)), _) => unknown,
                (_, Some(theirs), Some(&register))
                    if own.exact_number().is_some() && theirs.exact_number().is_some() =>
                {
                    Value::Code(Expression::Register(register))
                }
                _ => differs.clone(),
            };
        }
        self.0.extend(other.0.into_keys().map(|key| (key, differs.clone())));
    }
}
