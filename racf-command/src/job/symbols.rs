//! JCL symbols, which the values that `--set` gives override.

use std::collections::{BTreeMap, BTreeSet};

use super::Remark;
use super::values::{RACF_VARIABLES, Values};

/// JCL's limit. It also stops a chain of SET statements that each double a value.
const LONGEST_VALUE: usize = 255;

/// The symbols known at one point of a file, by their names in upper case.
pub(super) struct Symbols<'a> {
    pub(super) values: Values<'a>,
    /// What the job's SET statements have said so far. A given value comes first.
    set: BTreeMap<String, String>,
    /// The names in its EXPORT statements.
    exported: BTreeSet<String>,
}

impl<'a> Symbols<'a> {
    pub(super) fn new(values: Values<'a>) -> Self {
        Self { values, set: BTreeMap::new(), exported: BTreeSet::new() }
    }

    /// What stands for the value given for `name`, in any case.
    pub(super) fn given(&mut self, name: &str) -> Option<String> {
        self.values.marker(name)
    }

    /// The same for an argument of an exec, which may have to be in `upper_case`.
    pub(super) fn given_as(&mut self, name: &str, upper_case: bool) -> Option<String> {
        let marker = self.given(name)?;
        let plain = self.values.fill_words(&marker).filter(|_| upper_case);
        Some(plain.map_or(marker, |plain| plain.to_ascii_uppercase()))
    }

    /// The value given for `name`, or else what SET has said.
    fn value(&mut self, name: &str) -> Option<String> {
        self.given(name).or_else(|| Some(self.values.counted(self.set.get(name)?).into()))
    }

    /// SET.
    pub(super) fn set(&mut self, name: &str, value: String) -> Result<(), String> {
        if value.chars().count() > LONGEST_VALUE {
            return Err(format!("a symbol's value may have at most {LONGEST_VALUE} characters"));
        }
        let value = self.given(name).unwrap_or(value);
        if !RACF_VARIABLES.contains(&name) {
            self.set.insert(name.into(), value);
        }
        Ok(())
    }

    /// Takes a symbol's value away, so that [`restore`](Self::restore) can bring it back.
    pub(super) fn take(&mut self, name: &str) -> Option<String> {
        self.set.remove(name)
    }

    pub(super) fn restore(&mut self, name: String, value: Option<String>) {
        self.set.remove(&name);
        self.set.extend(value.map(|value| (name, value)));
    }

    /// EXPORT SYMLIST.
    pub(super) fn export(&mut self, names: &str) {
        let names = names.trim_matches(['(', ')']).split(',');
        self.exported.extend(names.map(str::to_ascii_uppercase));
    }

    /// Forgets what an earlier job of the file has set.
    pub(super) fn start_job(&mut self) {
        self.set.clear();
        self.exported.clear();
    }

    pub(super) fn is_set(&self, name: &str) -> bool {
        self.set.contains_key(name)
    }

    /// Fills in part of a JCL statement.
    pub(super) fn fill_statement(&mut self, text: &str) -> String {
        replace(text, |name| self.value(name))
    }

    /// The same for a name, which gets the given values themselves and not their markers.
    pub(super) fn fill_name(&mut self, text: &str) -> String {
        let text = self.fill_statement(text);
        self.values.fill_name(&text).to_ascii_uppercase()
    }

    /// The same for the test of an IF or a COND on `line`.
    pub(super) fn fill_condition(&mut self, text: &str, line: u32) -> Result<String, Remark> {
        let text = self.fill_statement(text);
        self.values.fill_condition(&text, line)
    }

    /// Fills in data under SYMBOLS=. Once a job exports names, the others are kept from its data.
    pub(super) fn fill_exported(&mut self, text: &str) -> String {
        let all = self.exported.is_empty() || self.exported.contains("*");
        replace(text, |name| {
            if all || self.exported.contains(name) { self.value(name) } else { self.given(name) }
        })
    }

    /// Fills in a plain list, or data without SYMBOLS=.
    pub(super) fn fill_given(&mut self, text: &str) -> String {
        replace(text, |name| self.given(name))
    }
}

/// The names of the symbols that `text` refers to, RACF's own aside.
pub(super) fn names(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    replace(text, |name| {
        names.extend((!RACF_VARIABLES.contains(&name)).then(|| name.to_owned()));
        None
    });
    names
}

/// Replaces each `&NAME`, and the period that may end it. A name without a value stays as it is,
/// since it may be a RACFVARS variable.
fn replace(text: &str, mut value_of: impl FnMut(&str) -> Option<String>) -> String {
    let in_name = |c: char| c.is_ascii_alphanumeric() || "#$@_".contains(c);
    let (mut filled, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, after)) = rest.split_once('&') {
        filled.push_str(before);
        if let Some(temporary) = after.strip_prefix('&') {
            filled.push_str("&&");
            rest = temporary;
            continue;
        }
        let (name, tail) = after.split_at(after.find(|c| !in_name(c)).unwrap_or(after.len()));
        let value = (!name.is_empty()).then(|| value_of(&name.to_ascii_uppercase())).flatten();
        filled.push_str(value.as_deref().unwrap_or("&"));
        rest = if value.is_some() { tail.strip_prefix('.').unwrap_or(tail) } else { after };
    }
    filled + rest
}
