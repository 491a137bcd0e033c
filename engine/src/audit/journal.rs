//! Opens the audit journal, and ties it to the store.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::time::Duration;

use anyhow::Context;
use racf_store::{Witness, WitnessError};
use smf::{Journal, Removed};

use crate::Options;

/// How long `safctl status` tells of events that were removed too soon.
const WARNING_TIME: Duration = Duration::from_hours(24);

/// Opens the journal of the data folder.
pub(crate) fn open(options: &Options) -> anyhow::Result<Journal> {
    let data = &options.data;
    let mut private = DirBuilder::new();
    let made = private.recursive(true).mode(0o700).create(data);
    made.with_context(|| format!("cannot create the data folder {}", data.display()))?;
    Journal::open(data.join("audit"), options.journal.clone()).map_err(|error| match error {
        smf::Error::Locked(_) => racf_store::Error::InUse(data.into()).into(),
        other => other.into(),
    })
}

/// Which events the journal has lost, or has removed sooner than the operator would want.
pub(crate) fn warnings(journal: &Journal) -> impl Iterator<Item = String> {
    let cut_short = journal.cut_short().map(|last| {
        format!(
            "the audit journal's last events, up to number {last}, were removed or damaged while \
             safd was not running; `safctl audit verify` says which"
        )
    });
    let recent = |removed: Removed| {
        removed.last.filter(|at| at.elapsed() < WARNING_TIME).map(|_| removed.events)
    };
    let removals = journal.removals();
    let early = recent(removals.early).map(|count| {
        format!("--audit-max-size has removed {count} audit events younger than --audit-warn-age")
    });
    let unsent = recent(removals.unsent).map(|count| {
        format!("--audit-hard-max-size has removed {count} audit events before they were exported")
    });
    [cut_short, early, unsent].into_iter().flatten()
}

/// Hands the events that the store committed with a change to the journal.
#[derive(Debug)]
pub struct JournalSink(pub(crate) Journal);

impl Witness for JournalSink {
    fn ready(&self) -> Result<(), WitnessError> {
        Ok(self.0.health()?)
    }

    fn deliver(&self, events: &[u8]) -> Result<(), WitnessError> {
        Ok(self.0.deliver(events)?)
    }
}
