//! A command that has been parsed.
//!
//! Looking an operand up marks it as read. A command that ends with an operand unread is refused, so
//! none can be accepted and then ignored.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt::Display;
use std::str::FromStr;

use crate::grammar::{Handling, Operand, Syntax};
use crate::refusal::{Refusal, Result};

pub(crate) struct Command {
    pub(crate) syntax: &'static Syntax,
    /// The class of RDEFINE, RALTER, RDELETE and RLIST.
    pub(crate) class: Option<Word>,
    /// The users, groups or profiles that it names.
    pub(crate) names: Vec<Word>,
    pub(crate) operands: Operands,
}

/// One value. It may be a secret, so it has no `Debug`.
#[derive(Clone)]
pub(crate) struct Word {
    /// Without its quotes, and folded or spelled out as the grammar says.
    pub(crate) text: String,
    /// If it starts with a quote, the bytes of `text` that the quotes enclosed.
    pub(crate) quoted: Option<usize>,
    /// Its place among the tokens.
    pub(crate) at: usize,
}

impl Word {
    pub(crate) fn parse<T: FromStr<Err: Display>>(&self) -> Result<T> {
        self.text.parse().map_err(|why| self.invalid(why))
    }

    pub(crate) fn invalid(&self, why: impl Display) -> Refusal {
        self.refusal(format!("{} is not valid here: {why}", self.text)).id("IKJ56702I")
    }

    pub(crate) fn refusal(&self, text: impl Into<String>) -> Refusal {
        Refusal::new(text).at(self.at)
    }
}

/// One keyword operand as it was given.
pub(crate) struct Given {
    pub(crate) operand: &'static Operand,
    /// The whole keyword, without NO.
    pub(crate) name: Cow<'static, str>,
    /// It was not given in its NO form.
    pub(crate) on: bool,
    pub(crate) at: usize,
    pub(crate) values: Vec<Word>,
    pub(crate) nested: Operands,
    pub(super) read: Cell<bool>,
}

impl Given {
    /// Its first value; `None` for the NO form.
    pub(crate) fn value(&self) -> Option<&Word> {
        self.values.first()
    }

    pub(crate) fn parse<T: FromStr<Err: Display>>(&self) -> Result<Option<T>> {
        self.value().map(Word::parse).transpose()
    }

    /// The keyword as it was meant, with its NO.
    pub(crate) fn keyword(&self) -> String {
        format!("{}{}", if self.on { "" } else { "NO" }, self.name)
    }

    pub(crate) fn refusal(&self, text: impl Into<String>) -> Refusal {
        Refusal::new(text).at(self.at)
    }

    /// Whether it is dropped, or only switches off something that is not supported.
    pub(crate) fn has_no_effect(&self) -> bool {
        matches!(self.operand.handling, Handling::Dropped(_) | Handling::Unsupported(_))
    }

    fn mark_read(&self) -> &Self {
        self.read.set(true);
        self
    }
}

/// The keyword operands of a command, or those inside one pair of parentheses.
#[derive(Default)]
pub(crate) struct Operands(pub(super) Vec<Given>);

impl Operands {
    /// Every operand, none of which is marked as read.
    pub(crate) fn peek(&self) -> impl Iterator<Item = &Given> {
        self.0.iter()
    }

    /// The operands that `wanted` picks, in the order given.
    pub(crate) fn select(&self, wanted: impl Fn(&Given) -> bool) -> impl Iterator<Item = &Given> {
        self.0.iter().filter(move |given| wanted(given)).map(Given::mark_read)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Given> {
        self.select(|_| true)
    }

    /// Of keywords that exclude each other, the last counts.
    pub(crate) fn last_of(&self, names: &[&str]) -> Option<&Given> {
        self.select(|given| names.contains(&&*given.name)).last()
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Given> {
        self.last_of(&[name])
    }

    pub(crate) fn switch(&self, name: &str) -> Option<bool> {
        self.get(name).map(|given| given.on)
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.switch(name) == Some(true)
    }

    pub(crate) fn words(&self, name: &str) -> &[Word] {
        self.get(name).map_or(&[], |given| &given.values)
    }

    pub(crate) fn word(&self, name: &str) -> Option<&Word> {
        self.words(name).first()
    }

    pub(crate) fn parse<T: FromStr<Err: Display>>(&self, name: &str) -> Result<Option<T>> {
        self.word(name).map(Word::parse).transpose()
    }

    /// Sets `field` from a keyword and its NO form.
    pub(crate) fn set_switch(&self, name: &str, field: &mut bool) {
        *field = self.switch(name).unwrap_or(*field);
    }

    /// Sets `field` from a keyword's value. The NO form empties it.
    pub(crate) fn set_text(&self, name: &str, field: &mut String) {
        if let Some(given) = self.get(name) {
            *field = given.value().map(|word| word.text.clone()).unwrap_or_default();
        }
    }

    /// Sets `field` from a keyword's value.
    pub(crate) fn set<T: FromStr<Err: Display>>(&self, name: &str, field: &mut T) -> Result<()> {
        if let Some(value) = self.parse(name)? {
            *field = value;
        }
        Ok(())
    }

    /// Sets `field` from a keyword's value. The NO form clears it.
    pub(crate) fn set_option<T>(&self, name: &str, field: &mut Option<T>) -> Result<()>
    where
        T: FromStr<Err: Display>,
    {
        if let Some(given) = self.get(name) {
            *field = given.parse()?;
        }
        Ok(())
    }

    /// The first operand, at any depth, that nothing has looked up.
    pub(crate) fn unread(&self) -> Option<&Given> {
        self.peek()
            .find_map(|given| if given.read.get() { given.nested.unread() } else { Some(given) })
    }
}
