//! The order in which a file's commands run. Jobs, CLISTs and REXX execs all become the same few
//! instructions, in which only return codes are still unknown.
//!
//! Every jump goes forward, so every program ends.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::ops::Range;

use super::Remark;

/// One instruction.
#[derive(Clone, Debug)]
pub(crate) enum Instruction {
    /// Runs the commands of this stream.
    Commands(usize),
    /// Starts a TSO session. IKJEFT1A and IKJEFT1B end it at the first code that is not 0.
    StartStep { stops_at_failure: bool },
    /// Keeps the last return code as that of the step with this number.
    EndStep(usize),
    /// Gives a register a value.
    Store(usize, Expression),
    /// Goes on at instruction `to` if the expression is not 0.
    Jump { when: Expression, to: usize },
    /// Adds a warning if the expression is not 0.
    Warn { when: Expression, remark: Remark },
}

/// A number that may depend on return codes. A truth value is 0 or 1.
#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Number(i64),
    /// The code of the last command.
    LastCode,
    Register(usize),
    /// The highest code of these steps, or 0 if none of them ran.
    HighestCode(Range<usize>),
    /// Whether any of these steps ran.
    Ran(Range<usize>),
    /// A test of COND: whether it holds between the number and the code of any of these steps.
    AnyStep(i64, Comparison, Range<usize>),
    Binary(Operator, Box<[Expression; 2]>),
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Operator {
    Compare(Comparison),
    And,
    Or,
    Add,
    Subtract,
    Multiply,
    Max,
    Min,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Greater,
    GreaterOrEqual,
    Less,
    LessOrEqual,
}

impl Comparison {
    /// Reads an operator in upper case, as JCL, CLIST or REXX spells it.
    pub(super) fn parse(operator: &str) -> Option<Self> {
        Some(match operator.replace(['^', '\\'], "¬").as_str() {
            "=" | "EQ" => Self::Equal,
            "¬=" | "NE" | "<>" | "><" | "/=" => Self::NotEqual,
            ">" | "GT" => Self::Greater,
            "<" | "LT" => Self::Less,
            ">=" | "GE" | "¬<" | "NL" => Self::GreaterOrEqual,
            "<=" | "LE" | "¬>" | "NG" => Self::LessOrEqual,
            _ => return None,
        })
    }

    pub(super) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
        }
    }
}

impl Operator {
    fn apply(self, left: i64, right: i64) -> i64 {
        match self {
            Self::Compare(comparison) => comparison.holds(left.cmp(&right)).into(),
            Self::And => (left != 0 && right != 0).into(),
            Self::Or => (left != 0 || right != 0).into(),
            Self::Add => left.saturating_add(right),
            Self::Subtract => left.saturating_sub(right),
            Self::Multiply => left.saturating_mul(right),
            Self::Max => left.max(right),
            Self::Min => left.min(right),
        }
    }
}

impl Expression {
    pub(super) fn truth(holds: bool) -> Self {
        Self::Number(holds.into())
    }

    /// `self operator right`, worked out at once if no return code can change the result.
    pub(super) fn with(self, operator: Operator, right: Self) -> Self {
        match (operator, self.constant(), right.constant()) {
            (_, Some(left), Some(right)) => Self::Number(operator.apply(left, right)),
            (Operator::And, Some(0), _) | (Operator::And, _, Some(0)) => Self::Number(0),
            (Operator::Or, Some(1), _) | (Operator::Or, _, Some(1)) => Self::Number(1),
            _ => Self::Binary(operator, Box::new([self, right])),
        }
    }

    pub(super) fn negated(self) -> Self {
        self.with(Operator::Compare(Comparison::Equal), Self::Number(0))
    }

    pub(super) fn constant(&self) -> Option<i64> {
        if let Self::Number(number) = self { Some(*number) } else { None }
    }
}

/// What a run knows of return codes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Codes {
    pub(crate) last: u8,
    /// The code of each step that has run, by its number.
    pub(crate) steps: BTreeMap<usize, u8>,
    pub(crate) registers: BTreeMap<usize, i64>,
}

impl Codes {
    pub(crate) fn value(&self, expression: &Expression) -> i64 {
        let codes = |steps: &Range<usize>| {
            let end = steps.end;
            let known = self.steps.range(steps.start..).take_while(move |&(&step, _)| step < end);
            known.map(|(_, &code)| i64::from(code))
        };
        match expression {
            Expression::Number(number) => *number,
            Expression::LastCode => self.last.into(),
            Expression::Register(number) => self.registers.get(number).copied().unwrap_or(0),
            Expression::HighestCode(steps) => codes(steps).max().unwrap_or(0),
            Expression::Ran(steps) => codes(steps).next().is_some().into(),
            Expression::AnyStep(number, comparison, steps) => {
                codes(steps).any(|code| comparison.holds(number.cmp(&code))).into()
            }
            Expression::Binary(operator, operands) => {
                let [left, right] = &**operands;
                operator.apply(self.value(left), self.value(right))
            }
        }
    }
}

/// A program that is being built.
#[derive(Debug, Default)]
pub(crate) struct Program {
    pub(crate) instructions: Vec<Instruction>,
    registers: usize,
}

/// A jump whose target has yet to be reached.
pub(super) struct OpenJump(usize);

impl Program {
    pub(super) fn push(&mut self, instruction: Instruction) {
        self.instructions.push(instruction);
    }

    pub(super) fn new_register(&mut self) -> usize {
        self.registers += 1;
        self.registers
    }

    /// Adds a jump, which leads to the end of the program until it is [`land`](Self::land)ed.
    pub(super) fn jump(&mut self, when: Expression) -> OpenJump {
        self.push(Instruction::Jump { when, to: usize::MAX });
        OpenJump(self.instructions.len() - 1)
    }

    /// Makes the next instruction the target of a jump.
    pub(super) fn land(&mut self, OpenJump(at): OpenJump) {
        let next = self.instructions.len();
        if let Some(Instruction::Jump { to, .. }) = self.instructions.get_mut(at) {
            *to = next;
        }
    }

    pub(super) fn warn(&mut self, when: Expression, remark: Remark) {
        self.push(Instruction::Warn { when, remark });
    }
}
