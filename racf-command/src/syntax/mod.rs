//! TSO's command syntax: lines become statements, statements tokens, and tokens a [`Command`], as the
//! tables in [`grammar`](crate::grammar) direct.

mod command;
mod echo;
mod lexer;
mod look_alike;
mod parser;
mod spelling;
mod statement;
mod value;

pub(crate) use command::{Command, Given, Operands, Word};
pub(crate) use echo::Echo;
pub(crate) use lexer::{is_one_word, word_spans};
pub(crate) use parser::{Parsed, Reading, parse};
pub(crate) use racf_core::nearest;
pub(crate) use statement::{Statement, is_continued, joined, statements};
pub use value::quote;
pub(crate) use value::{choose, read_national_signs};
