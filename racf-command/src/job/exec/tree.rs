//! A CLIST or a REXX exec that has been parsed.

use crate::job::program::{Comparison, Operator};

/// How deep blocks, and the parts of an expression, may nest.
pub(super) const DEEPEST: usize = 32;

pub(super) struct Clause {
    pub(super) line: u32,
    pub(super) action: Action,
}

pub(super) enum Action {
    Command(Term),
    /// A SAY or a function call: only what evaluating it does counts.
    Evaluate(Term),
    Assign(String, Term),
    /// PARSE: each variable gets a word and the last gets the rest. `.` drops its share.
    Parse {
        source: Term,
        upper_case: bool,
        variables: Vec<String>,
    },
    /// ARG, with a list of variables for each argument.
    Arguments {
        upper_case: bool,
        templates: Vec<Vec<String>>,
    },
    /// An operand of a CLIST's PROC statement.
    Parameter {
        name: String,
        default: Option<String>,
    },
    /// IF or SELECT. The first branch whose test holds runs.
    Choose {
        branches: Vec<Branch>,
        otherwise: Vec<Clause>,
    },
    Block(Vec<Clause>),
    Loop(Box<Loop>),
    Leave,
    Iterate,
    Label(String),
    GoTo(String),
    Call(String, Vec<Term>),
    /// PROCEDURE, with the variables that it exposes.
    Procedure(Vec<String>),
    Return(Option<Term>),
    Exit(Option<Term>),
    Nothing,
    /// What cannot be followed, and why. It refuses the file only if it could be reached.
    Unsupported(String),
}

pub(super) struct Branch {
    pub(super) line: u32,
    pub(super) test: Term,
    pub(super) body: Clause,
}

#[derive(Default)]
pub(super) struct Loop {
    /// The control variable and its first value.
    pub(super) counter: Option<(String, Term)>,
    pub(super) to: Option<Term>,
    pub(super) by: Option<Term>,
    pub(super) times: Option<Term>,
    pub(super) while_true: Option<Term>,
    pub(super) until: Option<Term>,
    pub(super) body: Vec<Clause>,
}

pub(super) enum Term {
    Text(String),
    Variable(String),
    Join(Vec<Term>),
    Binary(Operator, Box<[Term; 2]>),
    /// REXX's `==` and its negation, which compare text as it is.
    Exact(Comparison, Box<[Term; 2]>),
    Function(String, Vec<Term>),
}

impl Term {
    pub(super) fn text(text: &str) -> Self {
        Self::Text(text.into())
    }

    pub(super) fn with(self, operator: Operator, right: Self) -> Self {
        Self::Binary(operator, Box::new([self, right]))
    }
}
