//! Where an export is written, and the operands that users, groups and profiles share.

use std::collections::BTreeMap;
use std::io;

use jiff::civil::Date;
use racf_core::{ClassName, Classification, Extras, Segment, Snapshot, Window};

use super::Roster;
use super::command::{Command, operand, quoted, value};
use crate::listing::{is_secret, words};

pub(super) struct Script<'a> {
    out: &'a mut dyn io::Write,
    pub(super) snapshot: &'a Snapshot,
    pub(super) roster: &'a Roster<'a>,
    pub(super) today: Date,
    /// The heading of the present section, until something is written under it.
    heading: Option<String>,
}

impl<'a> Script<'a> {
    pub(super) fn new(
        out: &'a mut dyn io::Write,
        snapshot: &'a Snapshot,
        roster: &'a Roster<'a>,
        today: Date,
    ) -> Self {
        Self { out, snapshot, roster, today, heading: None }
    }

    pub(super) fn section(&mut self, heading: impl Into<String>) {
        self.heading = Some(heading.into());
    }

    pub(super) fn command(&mut self, command: Command) -> io::Result<()> {
        self.line(&command.on_cards())
    }

    /// Writes a command that would do nothing without operands, if it has some.
    pub(super) fn change(&mut self, command: Command) -> io::Result<()> {
        if command.has_operands() { self.command(command) } else { Ok(()) }
    }

    pub(super) fn note(&mut self, text: &str) -> io::Result<()> {
        self.line(&comment(text))
    }

    fn line(&mut self, text: &str) -> io::Result<()> {
        if let Some(heading) = self.heading.take() {
            writeln!(self.out, "\n{}", comment(&heading))?;
        }
        writeln!(self.out, "{text}")
    }

    /// Adds NAME, DATA and the like, where `text` is not empty.
    pub(super) fn text(&mut self, to: Command, keyword: &str, text: &str) -> io::Result<Command> {
        if text.is_empty() {
            return Ok(to);
        }
        let words = self.accepted(&to, keyword, [operand(keyword, [quoted(text)])], |all| all)?;
        Ok(to.words(words))
    }

    /// Adds segments, without their secrets.
    pub(super) fn segments(
        &mut self,
        mut to: Command,
        segments: &BTreeMap<String, Segment>,
    ) -> io::Result<Command> {
        for (name, fields) in segments {
            if name == Extras::BASE {
                to = self.fields(to, fields)?;
                continue;
            }
            let mut inside = Vec::new();
            for (field, values) in fields.iter().filter(|(field, _)| !is_secret(field)) {
                let (what, within) = (format!("{name} {field}"), |words| operand(name, words));
                inside.extend(self.accepted(&to, &what, spellings(field, values), within)?);
            }
            to = if inside.is_empty() {
                let alone = self.accepted(&to, name, [vec![value(name)]], |all| all)?;
                to.words(alone)
            } else {
                to.nested(name, inside)
            };
        }
        Ok(to)
    }

    /// Adds fields that are operands of the command itself.
    pub(super) fn fields(&mut self, mut to: Command, fields: &Segment) -> io::Result<Command> {
        for (field, values) in fields.iter().filter(|(field, _)| !is_secret(field)) {
            let words = self.accepted(&to, field, spellings(field, values), |all| all)?;
            to = to.words(words);
        }
        Ok(to)
    }

    /// The first of `spellings` that the parser takes. An import can bring values that no command
    /// gives, and one that decides nothing must not have its whole command refused.
    fn accepted(
        &mut self,
        command: &Command,
        what: &str,
        spellings: impl IntoIterator<Item = Vec<String>>,
        within: impl Fn(Vec<String>) -> Vec<String>,
    ) -> io::Result<Vec<String>> {
        let found = spellings.into_iter().find(|words| command.accepts(within(words.clone())));
        if found.is_none() {
            self.note(&format!("Left out of the next command, which cannot take it: {what}"))?;
        }
        Ok(found.unwrap_or_default())
    }

    /// Adds SECLEVEL, ADDCATEGORY and SECLABEL.
    pub(super) fn classification(&self, to: Command, held: &Classification) -> Command {
        // Only numbers are sure to mean the same before and after a pending change.
        let settled = self.snapshot.pending_refresh(ClassName::SECDATA) == 0;
        let names = settled.then_some(self.snapshot);
        let name = |profile, number| security_name(names, profile, number);
        to.maybe("SECLEVEL", (held.level > 0).then(|| name("SECLEVEL", held.level.into())))
            .maybe("ADDCATEGORY", held.categories.iter().map(|&each| name("CATEGORY", each)))
            .maybe("SECLABEL", held.label)
    }
}

/// A level or a category by the name that it has in `names`, or else by its number.
pub(crate) fn security_name(names: Option<&Snapshot>, profile: &str, number: u16) -> String {
    let name = names.map(|snapshot| words::security_name(snapshot, profile, number));
    name.filter(|name| name.starts_with(char::is_alphabetic) && value(name) == *name)
        .unwrap_or_else(|| number.to_string())
}

/// Adds WHEN. No command can allow no day, so callers see to [`allows_no_day`] themselves.
pub(super) fn window(to: Command, window: &Window) -> Command {
    if *window == Window::ALWAYS || allows_no_day(window) {
        return to;
    }
    any_window(to, window)
}

/// Adds WHEN, even if it allows every day and hour.
pub(crate) fn any_window(to: Command, window: &Window) -> Command {
    let days = operand("DAYS", words::days(window).into_iter().map(String::from));
    to.nested("WHEN", days.into_iter().chain([format!("TIME({})", words::hours(window))]))
}

pub(crate) fn allows_no_day(window: &Window) -> bool {
    !window.days.contains(&true)
}

/// `FIELD(values)` and, since a flag that is on is kept as `YES`, then `FIELD`.
pub(crate) fn spellings(field: &str, values: &[String]) -> Vec<Vec<String>> {
    let field = value(field);
    let valued = operand(&field, values.iter().map(|each| value(each)));
    let alone = (values == ["YES"]).then(|| vec![field]);
    [valued].into_iter().chain(alone).collect()
}

pub(crate) fn comment(text: &str) -> String {
    format!("/* {} */", words::printable(text).replace("*/", "* /"))
}
