//! Fields that several kinds of record have.

use jiff::civil::Date;
use racf_core::{Access, Attributes, Classification, Extras, Id, Revocation, Window};

use super::{Agreed, Findings, agree, extras};
use crate::error::Result;
use crate::layout::Column;
use crate::line::Line;
use crate::row::{Row, YES_NO};

/// Reads the date of a past event. An unreadable date is left out, which is safe: without it, a
/// password counts as expired and a user as inactive for longer.
pub(super) fn past_date(row: &Row<'_>, column: Column, findings: &mut Findings) -> Option<Date> {
    row.date(column).unwrap_or_else(|_| {
        findings.unknown_value(row, column, "it is taken as long ago");
        None
    })
}

pub(super) fn created(row: &Row<'_>, column: Column, findings: &mut Findings) -> Date {
    past_date(row, column, findings).unwrap_or(super::UNKNOWN_DATE)
}

/// A missing owner is IBMUSER, who gains no authority by it.
pub(super) fn owner(row: &Row<'_>, column: Column) -> Result<Id> {
    Ok(row.name(column)?.unwrap_or(Id::IBMUSER))
}

/// A word that is no access level gives NONE, and is kept to be written back.
pub(super) fn read_access(
    row: &Row<'_>,
    column: Column,
    entry: &str,
    extras: &mut Extras,
    findings: &mut Findings,
) -> Access {
    row.word(column).parse().unwrap_or_else(|_| {
        // Class DIGTCERT keeps a certificate's status here.
        if !["TRUST", "NOTRUST", "HIGHTRST"].contains(&row.word(column)) {
            findings.unknown_value(row, column, "it is loaded as NONE");
        }
        extras::keep(row, column, entry, "", extras);
        Access::None
    })
}

pub(super) fn write_access(
    line: &mut Line,
    column: Column,
    entry: &str,
    extras: &Extras,
    access: Access,
) {
    let original = extras::kept(column, entry, extras).filter(|_| access == Access::None);
    line.text(column, original.unwrap_or(access.keyword()));
}

pub(super) fn read_attributes(row: &Row<'_>, flags: &[(Column, Attributes)]) -> Result<Attributes> {
    flags.iter().try_fold(Attributes::empty(), |all, &(column, attribute)| {
        Ok(if row.flag(column)? { all | attribute } else { all })
    })
}

pub(super) fn write_attributes(line: &mut Line, flags: &[(Column, Attributes)], held: Attributes) {
    for &(column, attribute) in flags {
        line.flag(column, held.contains(attribute));
    }
}

/// Merges two sets of attributes. One that restricts is kept if either set has it, and any other
/// only if both do.
pub(super) fn stricter_attributes(one: Attributes, other: Attributes) -> Attributes {
    let restricting = Attributes::RESTRICTED | Attributes::OIDCARD | Attributes::UAUDIT;
    (one & other) | ((one | other) & restricting)
}

pub(super) fn read_revocation(
    row: &Row<'_>,
    [flag, from, until]: [Column; 3],
) -> Result<Revocation> {
    Ok(Revocation {
        revoked: row.flag(flag)?,
        revoke_date: row.date(from)?,
        resume_date: row.date(until)?,
    })
}

pub(super) fn write_revocation(
    line: &mut Line,
    [flag, from, until]: [Column; 3],
    state: Revocation,
) {
    line.flag(flag, state.revoked);
    line.optional(from, state.revoke_date);
    line.optional(until, state.resume_date);
}

pub(super) fn tighten_revocation(first: &mut Revocation, again: Revocation) -> Agreed {
    first.revoked |= again.revoked;
    agree(first.revoke_date, again.revoke_date, "the revoke date")?;
    agree(first.resume_date, again.resume_date, "the resume date")
}

pub(super) fn read_classification(
    row: &Row<'_>,
    [level, label]: [Column; 2],
) -> Result<Classification> {
    let level = row.number(level)?.unwrap_or(0);
    Ok(Classification { level, label: row.name(label)?, ..Classification::default() })
}

pub(super) fn write_classification(
    line: &mut Line,
    [level, label]: [Column; 2],
    marks: &Classification,
) {
    line.number(level, marks.level);
    line.optional(label, marks.label);
}

/// The columns of `WHEN(DAYS(...) TIME(...))`.
pub(super) struct WindowColumns {
    days: [Column; 7],
    hours: [Column; 2],
}

impl WindowColumns {
    pub(super) const fn new(days: [Column; 7], hours: [Column; 2]) -> Self {
        Self { days, hours }
    }

    /// With no day given, every day is allowed. With some given, a blank one is not.
    pub(super) fn read(&self, row: &Row<'_>) -> Result<Window> {
        let mut days = [None; 7];
        for (day, &column) in days.iter_mut().zip(&self.days) {
            *day = row.either(column, YES_NO)?;
        }
        let [start, end] = self.hours;
        let hours = match (row.time(start)?, row.time(end)?) {
            (Some(_), None) => return Err(row.unexpected(end, "a time, as there is a start")),
            (None, Some(_)) => return Err(row.unexpected(start, "a time, as there is an end")),
            (start, end) => start.zip(end),
        };
        let unstated = days == [None; 7];
        Ok(Window { days: days.map(|day| day.unwrap_or(unstated)), hours })
    }

    pub(super) fn write(&self, line: &mut Line, window: Window) {
        for (&column, allowed) in self.days.iter().zip(window.days) {
            line.flag(column, allowed);
        }
        if let Some(hours) = window.hours {
            for (column, time) in self.hours.into_iter().zip(<[_; 2]>::from(hours)) {
                line.time(column, time);
            }
        }
    }
}

/// The [`WindowColumns`] of a record type.
macro_rules! window_columns {
    ($record:ident) => {{
        use $record::*;
        $crate::records::fields::WindowColumns::new(
            [ACCESS_SUN, ACCESS_MON, ACCESS_TUE, ACCESS_WED, ACCESS_THU, ACCESS_FRI, ACCESS_SAT],
            [START_TIME, END_TIME],
        )
    }};
}

pub(super) use window_columns;
