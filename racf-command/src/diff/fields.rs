//! The operands that users, groups and profiles share. Each is added only if its field differs.

use std::collections::{BTreeMap, BTreeSet};
use std::{fmt, io};

use jiff::civil::Date;
use racf_core::{Attributes, Classification, Extras, Revocation, Segment, Snapshot};

use super::script::{Script, changed};
use crate::export::command::{Command, operand, quoted, value};
use crate::export::script::{security_name, spellings};
use crate::listing::{is_secret, words};

type Segments = BTreeMap<String, Segment>;

/// Adds NAME, DATA or the like.
pub(super) fn text(
    script: &mut Script<'_>,
    to: Command,
    keyword: &str,
    (old, new): (&str, &str),
) -> io::Result<Command> {
    if old == new {
        return Ok(to);
    }
    let removal = new.is_empty().then(|| vec![format!("NO{keyword}")]);
    let choices = removal.into_iter().chain([operand(keyword, [quoted(new)])]);
    let words = accepted(script, &to, keyword, choices, |all| all)?;
    Ok(to.words(words))
}

/// Adds the segments that differ, with the fields that differ. Secrets are not compared.
pub(super) fn segments(
    script: &mut Script<'_>,
    mut to: Command,
    old: &Segments,
    new: &Segments,
) -> io::Result<Command> {
    let empty = Segment::new();
    for name in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
        let (old, new) = (old.get(name), new.get(name));
        let both = (old.unwrap_or(&empty), new.unwrap_or(&empty));
        let words = if name == Extras::BASE {
            fields(script, &to, both, |all| all)?
        } else if new.is_none() {
            accepted(script, &to, name, [vec![value(&format!("NO{name}"))]], |all| all)?
        } else {
            let inside = fields(script, &to, both, |words| operand(name, words))?;
            if inside.is_empty() && old.is_none() {
                accepted(script, &to, name, [vec![value(name)]], |all| all)?
            } else {
                operand(name, inside)
            }
        };
        to = to.words(words);
    }
    Ok(to)
}

/// The operands for the fields that differ. `within` puts one where the command takes it.
pub(super) fn fields(
    script: &mut Script<'_>,
    command: &Command,
    (old, new): (&Segment, &Segment),
    within: impl Fn(Vec<String>) -> Vec<String>,
) -> io::Result<Vec<String>> {
    let mut words = Vec::new();
    for field in old.keys().chain(new.keys()).collect::<BTreeSet<_>>() {
        let choices = match changed(old.get(field), new.get(field)) {
            Some(Some(values)) if !is_secret(field) => spellings(field, values),
            Some(None) if !is_secret(field) => vec![vec![value(&format!("NO{field}"))]],
            _ => continue,
        };
        let what = within(vec![field.clone()]).concat();
        words.extend(accepted(script, command, &what, choices, &within)?);
    }
    Ok(words)
}

/// The first of `choices` that the parser takes. An import can bring values that no command gives.
fn accepted(
    script: &mut Script<'_>,
    command: &Command,
    what: &str,
    choices: impl IntoIterator<Item = Vec<String>>,
    within: impl Fn(Vec<String>) -> Vec<String>,
) -> io::Result<Vec<String>> {
    let found = choices.into_iter().find(|words| command.accepts(within(words.clone())));
    if found.is_none() {
        script.leave_out(format_args!("{} cannot change it so", command.head()), what)?;
    }
    Ok(found.unwrap_or_default())
}

/// Says so if the unload records that are kept with `holder`, such as its certificates, differ.
pub(super) fn kept_records(
    script: &mut Script<'_>,
    holder: impl fmt::Display,
    old: &Extras,
    new: &Extras,
) -> io::Result<()> {
    let [old, new] = [old, new].map(|extras| extras.records.iter().collect::<BTreeSet<_>>());
    let types: BTreeSet<_> = old.symmetric_difference(&new).filter_map(|it| it.get(..4)).collect();
    if types.is_empty() {
        return Ok(());
    }
    let types = types.into_iter().collect::<Vec<_>>().join(", ");
    script.leave_out("safd does not interpret them", format_args!("records {types} of {holder}"))
}

pub(super) fn attributes(to: Command, old: Attributes, new: Attributes) -> Command {
    let lost = words::attributes(old - new).map(|name| format!("NO{name}"));
    to.words(words::attributes(new - old)).words(lost)
}

/// Adds SECLEVEL, ADDCATEGORY and SECLABEL. `names` has the SECDATA profiles that name the numbers.
pub(super) fn classification(
    to: Command,
    names: Option<&Snapshot>,
    old: &Classification,
    new: &Classification,
) -> Command {
    let level = changed(old.level, new.level).map(|level| level.into());
    let level = level.map(|level| (level > 0).then(|| security_name(names, "SECLEVEL", level)));
    let to = optional(to, "SECLEVEL", level).maybe("ADDCATEGORY", lacking(names, old, new));
    optional(to, "SECLABEL", changed(old.label, new.label))
}

/// The categories of `other` that `one` lacks.
pub(super) fn lacking(
    names: Option<&Snapshot>,
    one: &Classification,
    other: &Classification,
) -> Vec<String> {
    let numbers = other.categories.difference(&one.categories);
    numbers.map(|&number| security_name(names, "CATEGORY", number)).collect()
}

/// Adds `KEYWORD(value)` for a new value, and `NOKEYWORD` for a change to none.
pub(super) fn optional(
    to: Command,
    keyword: &str,
    change: Option<Option<impl fmt::Display>>,
) -> Command {
    match change {
        Some(None) => to.words([format!("NO{keyword}")]),
        value => to.maybe(keyword, value.flatten()),
    }
}

/// `command` with REVOKE or RESUME, and a second command for the dates, since one command takes
/// each keyword only once.
pub(super) fn revocation(
    command: Command,
    today: Date,
    mut old: Revocation,
    mut new: Revocation,
) -> [Command; 2] {
    old.settle(today);
    new.settle(today);
    let mut dates = command.head();
    for (keyword, change) in [
        ("REVOKE", changed(old.revoke_date, new.revoke_date)),
        ("RESUME", changed(old.resume_date, new.resume_date)),
    ] {
        dates = dates.words(change.map(|date| match date {
            Some(date) => format!("{keyword}({})", racf_date(date)),
            None => format!("NO{keyword}"),
        }));
    }
    let now = changed(old.revoked, new.revoked);
    [command.words(now.map(|revoked| if revoked { "REVOKE" } else { "RESUME" })), dates]
}

/// RACF takes only `mm/dd/yy`, which reaches from 1971 to 2070.
fn racf_date(date: Date) -> String {
    if (1971..=2070).contains(&date.year()) {
        date.strftime("%m/%d/%y").to_string()
    } else {
        date.to_string()
    }
}
