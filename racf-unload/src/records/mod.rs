//! Each kind of record, read and written side by side.

mod class;
pub(super) mod connection;
mod extras;
mod fields;
pub(super) mod group;
mod member;
pub(super) mod permit;
pub(super) mod profile;
mod segment;
pub(super) mod user;

use std::collections::HashMap;
use std::fmt;

use jiff::civil::Date;
use racf_core::Id;

use super::layout::Column;
use super::report::{Concern, Warnings};
use super::row::Row;

/// The creation date of a record that has none, or one that cannot be read.
pub(super) const UNKNOWN_DATE: Date = Date::constant(1970, 1, 1);

/// The warnings and references that are collected while records are read.
#[derive(Debug, Default)]
pub(super) struct Findings {
    pub(super) warnings: Warnings,
    /// The first line that gives each ID access or membership.
    pub(super) id_lines: HashMap<Id, u64>,
}

impl Findings {
    pub(super) fn warn(&mut self, concern: Concern, line: u64, text: fmt::Arguments<'_>) {
        self.warnings.add(concern, Some(line), text);
    }

    fn unknown_value(&mut self, row: &Row<'_>, column: Column, outcome: &str) {
        let (field, value) = (column.name, row.text(column));
        let text = format_args!("{field} is {value:?}, which is not understood; {outcome}");
        self.warn(Concern::UnknownValue, row.line, text);
    }

    fn repeated(&mut self, row: &Row<'_>, what: impl fmt::Display) {
        let text = format_args!("{what} is given again; the stricter values are used");
        self.warn(Concern::Duplicate, row.line, text);
    }

    fn mention(&mut self, id: Id, row: &Row<'_>) -> Id {
        let line = self.id_lines.entry(id).or_insert(row.line);
        *line = row.line.min(*line);
        id
    }
}

/// Whether two definitions of one thing could be reconciled; if not, what they disagree on.
type Agreed = Result<(), &'static str>;

fn agree<T: PartialEq>(one: T, other: T, what: &'static str) -> Agreed {
    if one == other { Ok(()) } else { Err(what) }
}
