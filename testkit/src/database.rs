//! RACF databases in memory, built from commands.

use jiff::civil::Date;
use racf_core::password::InsecureTestHasher;
use racf_core::{Draft, Snapshot};

/// A database as a first start leaves it, at revision 1.
pub fn initialized(today: Date) -> Snapshot {
    let mut draft = Draft::new(&Snapshot::empty());
    draft.initialize(today);
    draft.finish(1).0
}

/// `base` after the operator has run `commands` at 09:00. None of them may be refused.
#[track_caller]
pub fn after_commands(base: &Snapshot, commands: &str, today: Date) -> Snapshot {
    let now = today.at(9, 0, 0, 0);
    let applied = racf_command::run_as_operator(base, commands, now, &InsecureTestHasher).unwrap();
    assert_eq!(applied.summary.refused, 0, "{}", applied.summary);
    applied.snapshot
}
