//! Reads the fields of one record.

use std::str::FromStr;

use jiff::civil::{Date, Time};
use racf_core::text::with_national_characters;
use racf_core::{ClassName, Id, NameError, ShortName, UnknownKeyword};

use super::error::{ImportError, Result};
use super::layout::{Column, Layout};
use super::layouts;

/// A record, or its end. Columns past the end of the text are blank, and a blank field is `None`.
pub(super) struct Row<'a> {
    pub(super) line: u64,
    text: &'a str,
    /// How many columns come before `text`.
    skipped: usize,
    /// Where each character starts; empty when that is simply its column.
    offsets: Vec<usize>,
}

impl<'a> Row<'a> {
    pub(super) fn new(line: u64, text: &'a str, skipped: usize) -> Self {
        let offsets = match text.is_ascii() {
            true => Vec::new(),
            false => text.char_indices().map(|(offset, _)| offset).collect(),
        };
        Self { line, text, skipped, offsets }
    }

    fn offset_after(&self, column: usize) -> usize {
        let index = column.saturating_sub(self.skipped);
        match self.offsets.is_empty() {
            true => index.min(self.text.len()),
            false => self.offsets.get(index).copied().unwrap_or(self.text.len()),
        }
    }

    /// Everything after `column`.
    pub(super) fn after(&self, column: usize) -> &'a str {
        self.text.get(self.offset_after(column)..).unwrap_or_default()
    }

    /// A field as it is, without the blanks that pad it.
    pub(super) fn text(&self, column: Column) -> &'a str {
        let bytes = self.offset_after(column.start - 1)..self.offset_after(column.end);
        self.text.get(bytes).unwrap_or_default().trim_ascii_end()
    }

    pub(super) fn word(&self, column: Column) -> &'a str {
        self.text(column).trim_ascii_start()
    }

    /// Checks the blank before each field. This detects shifted fields, which could otherwise look
    /// valid, as when a label moves into the data before it.
    pub(super) fn check_separators(&self, layout: &Layout) -> Result<()> {
        layout.columns().try_for_each(|column| self.check_separator(column))
    }

    pub(super) fn check_separator(&self, column: Column) -> Result<()> {
        match self.after(column.start - 2).bytes().next() {
            None | Some(b' ') => Ok(()),
            Some(_) => {
                let (line, field) = (self.line, column.name);
                Err(ImportError::Shifted { line, column: column.start - 1, field })
            }
        }
    }

    pub(super) fn unexpected(&self, column: Column, expected: &str) -> ImportError {
        ImportError::Field {
            line: self.line,
            column: column.start,
            field: column.name,
            value: self.text(column).into(),
            expected: expected.into(),
        }
    }

    pub(super) fn conflict(&self, what: &'static str) -> ImportError {
        ImportError::Conflict { line: self.line, what }
    }

    pub(super) fn required<T>(
        &self,
        column: Column,
        read: impl Fn(&Self, Column) -> Result<Option<T>>,
    ) -> Result<T> {
        read(self, column)?.ok_or_else(|| self.unexpected(column, "a value"))
    }

    pub(super) fn required_text(&self, column: Column) -> Result<&'a str> {
        self.required(column, |row, column| Ok(Some(row.text(column)).filter(|t| !t.is_empty())))
    }

    pub(super) fn parsed<T>(
        &self,
        column: Column,
        expected: &str,
        parse: impl Fn(&str) -> Option<T>,
    ) -> Result<Option<T>> {
        match self.word(column) {
            "" => Ok(None),
            word => parse(word).map(Some).ok_or_else(|| self.unexpected(column, expected)),
        }
    }

    pub(super) fn name<T: Name>(&self, column: Column) -> Result<Option<T>> {
        self.parsed(column, "a name", |word| T::verbatim(&with_national_characters(word)).ok())
    }

    pub(super) fn number<T: FromStr>(&self, column: Column) -> Result<Option<T>> {
        self.parsed(column, "a number within this field's range", |word| word.parse().ok())
    }

    pub(super) fn keyword<T>(&self, column: Column) -> Result<Option<T>>
    where
        T: FromStr<Err = UnknownKeyword>,
    {
        let word = Some(self.word(column)).filter(|word| !word.is_empty());
        let refuse = |error: UnknownKeyword| self.unexpected(column, &error.expected.join(", "));
        word.map(str::parse).transpose().map_err(refuse)
    }

    /// Whether the field holds the first of two words.
    pub(super) fn either(&self, column: Column, [on, off]: [&str; 2]) -> Result<Option<bool>> {
        match self.word(column) {
            "" => Ok(None),
            word if word.eq_ignore_ascii_case(on) => Ok(Some(true)),
            word if word.eq_ignore_ascii_case(off) => Ok(Some(false)),
            _ => Err(self.unexpected(column, &format!("{on} or {off}"))),
        }
    }

    /// A flag that is off when blank.
    pub(super) fn flag(&self, column: Column) -> Result<bool> {
        Ok(self.either(column, YES_NO)? == Some(true))
    }

    /// Some generators write slashes, which is no less clear while the year comes first.
    pub(super) fn date(&self, column: Column) -> Result<Option<Date>> {
        let date = self.parsed(column, "a date as yyyy-mm-dd", |word| {
            match three_numbers(word, &['-', '/'])? {
                (0, 0, 0) => Some(None),
                (year @ 1000.., month, day) => Date::new(year, month, day).ok().map(Some),
                _ => None,
            }
        });
        Ok(date?.flatten())
    }

    pub(super) fn time(&self, column: Column) -> Result<Option<Time>> {
        self.parsed(column, "a time as hh:mm:ss", |word| match three_numbers(word, &[':'])? {
            (24, 0, 0) => Time::new(23, 59, 59, 0).ok(),
            (hour, minute, second) => Time::new(hour.try_into().ok()?, minute, second, 0).ok(),
        })
    }
}

pub(super) const YES_NO: [&str; 2] = ["YES", "NO"];

fn three_numbers(word: &str, separators: &[char]) -> Option<(i16, i8, i8)> {
    let (first, rest) = word.split_once(separators)?;
    let (second, third) = rest.split_once(separators)?;
    Some((first.parse().ok()?, second.parse().ok()?, third.parse().ok()?))
}

/// An eight-character name. Its case is kept: RACF has users such as `irrcerta`.
pub(super) trait Name: Sized {
    fn verbatim(text: &str) -> std::result::Result<Self, NameError>;
}

macro_rules! names {
    ($($name:ty),*) => {$(
        impl Name for $name {
            fn verbatim(text: &str) -> std::result::Result<Self, NameError> {
                Self::verbatim(text)
            }
        }
    )*};
}

names!(ClassName, Id, ShortName);

/// A record that waits for its subject's base record, which may come later. Most of a record is the
/// padding of its subject's name, so that is left off.
#[derive(Debug)]
pub(super) struct Detail {
    pub(super) line: u64,
    /// `None` for a record that is kept whole.
    pub(super) layout: Option<&'static Layout>,
    pub(super) text: Box<str>,
    pub(super) skipped: usize,
}

impl Detail {
    pub(super) fn is_list(&self) -> bool {
        layouts::is_list(self.layout.map_or(&self.text, |layout| layout.code))
    }

    pub(super) fn row(&self) -> Row<'_> {
        Row::new(self.line, &self.text, self.skipped)
    }
}
