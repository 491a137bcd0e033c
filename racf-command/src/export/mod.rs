//! Writes a policy as the RACF commands that would rebuild it.

pub(crate) mod command;
pub(crate) mod identities;
pub(crate) mod options;
pub(crate) mod profiles;
pub(crate) mod roster;
pub(crate) mod script;
#[cfg(test)]
pub(crate) mod tests;

use std::io;

use jiff::civil::Date;
use racf_core::{ClassName, Snapshot};

use profiles::Pending;
use roster::Roster;
use script::Script;

/// Like CDT, these classes define names that later commands rely on.
const DEFINING: [ClassName; 3] = [ClassName::RACFVARS, ClassName::SECDATA, ClassName::SECLABEL];

/// Writes the commands that turn a new database into one that decides as `snapshot` does.
///
/// The order is stable and nothing in it tells the time, so two exports differ only where the
/// policies do. `today` says which revoke and resume dates have come. What no command can say is
/// named in a comment. `out` gets many small writes, so buffer it.
pub fn write(snapshot: &Snapshot, today: Date, out: &mut dyn io::Write) -> io::Result<()> {
    let pending = Pending::of(snapshot);
    let roster = Roster::new(snapshot, pending.old_versions());
    let script = &mut Script::new(out, snapshot, &roster, today);

    script.note("safd policy export, format 1. Run it on a new database, with --atomic.")?;
    options::passwords(script)?;
    identities::groups(script)?;
    identities::users(script)?;

    profiles::class(script, ClassName::CDT, &pending)?;
    options::dynamic_classes(script)?;
    for class in DEFINING {
        profiles::class(script, class, &pending)?;
    }
    identities::clearances(script)?;
    for class in snapshot.classes().into_iter().map(|class| class.name()) {
        if class != ClassName::CDT && !DEFINING.contains(&class) {
            profiles::class(script, class, &pending)?;
        }
    }

    options::activate_classes(script)?;
    profiles::pending_changes(script, &pending)?;
    // Until here the defaults of a new database hold, under which every profile can be defined.
    options::system(script)?;
    identities::finish(script)
}
