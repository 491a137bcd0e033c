//! Writes the RACF commands that turn one policy into another.

mod changes;
mod connections;
mod fields;
mod groups;
mod lists;
mod options;
mod profiles;
mod removals;
mod script;
#[cfg(test)]
mod tests;
mod users;

use std::io;

use jiff::civil::Date;
use racf_core::{ClassName, Snapshot};

use changes::Changes;
use script::Script;

/// These classes define names that the commands for users and for other classes rely on.
const DEFINING: [ClassName; 4] =
    [ClassName::SECDATA, ClassName::CDT, ClassName::RACFVARS, ClassName::SECLABEL];

/// What [`write`] has written.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Totals {
    /// The commands.
    pub commands: usize,
    /// The comments. Each names a difference that no command can express.
    pub comments: usize,
}

impl Totals {
    /// Whether nothing was written, since the two policies are the same.
    pub fn is_empty(&self) -> bool {
        self.commands == 0 && self.comments == 0
    }
}

/// Writes the commands that turn `before` into `after`, for an issuer with SPECIAL and AUDITOR.
///
/// A command comes after those that it depends on, and the classes that change are refreshed at the
/// end. Creation dates, statistics, sign-on counters and the values of secrets are not compared.
/// `today` says which revoke and resume dates have come. `out` gets many small writes, so buffer it.
///
/// The cost is at most linear. Records that the snapshots share are skipped a table at a time.
pub fn write(
    before: &Snapshot,
    after: &Snapshot,
    today: Date,
    out: &mut dyn io::Write,
) -> io::Result<Totals> {
    let Some(between) = removals::without_reused_ids(before, after, today) else {
        return write_commands(Script::new(before, after, today, out));
    };
    let first = write_commands(Script::new(before, &between, today, out))?;
    let second = write_commands(Script::new(&between, after, today, out))?;
    Ok(Totals {
        commands: first.commands + second.commands,
        comments: first.comments + second.comments,
    })
}

fn write_commands(mut script: Script<'_>) -> io::Result<Totals> {
    let script = &mut script;
    let changes = &Changes::between(script.before, script.after);

    // ADDUSER takes a user's password interval from these.
    options::passwords(script)?;
    groups::add(script, &changes.groups)?;
    let users = &users::add(script, &changes.users)?;
    groups::alter(script, &changes.groups)?;
    connections::connect(script, users)?;

    for class in DEFINING {
        profiles::define_and_alter(script, changes.of_class(class))?;
        if class == ClassName::CDT {
            options::define_classes(script, changes.of_class(class))?;
        }
    }
    let last = users::alter(script, users)?;
    for (class, changed) in changes.by_class().filter(|(class, _)| !DEFINING.contains(class)) {
        if class == ClassName::IDIDMAP {
            lists::mappings(script, changed)?;
        } else {
            profiles::define_and_alter(script, changed)?;
        }
    }

    // Until here whatever `before` has still exists, and can be named.
    let handled_apart = [ClassName::CDT, ClassName::IDIDMAP];
    for (_, changed) in changes.by_class().filter(|(class, _)| !handled_apart.contains(class)) {
        profiles::delete(script, changed)?;
    }
    connections::remove(script, users)?;
    removals::delete_ids(script, changes)?;

    options::set(script)?;
    profiles::delete(script, changes.of_class(ClassName::CDT))?;
    options::finish_classes(script)?;
    if changes.foreign_records {
        script.note("The unload records that belong to no user, group or profile differ")?;
    }
    last.into_iter().try_for_each(|command| script.change(command))?;
    Ok(script.totals)
}
