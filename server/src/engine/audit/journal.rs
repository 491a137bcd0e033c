//! Opens the audit journal, and ties it to the store.

use std::fs::DirBuilder;
use std::num::NonZeroUsize;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::time::Duration;

use anyhow::Context;
use racf_store::{Witness, WitnessError};
use smf::{Durability, Journal, Removed};

use crate::config::units;

/// The least that `--audit-caller-quota` is by default, however small the journal.
const MIN_DEFAULT_QUOTA: usize = 64 << 10;
/// How long `safctl status` tells of events that were removed too soon.
const WARNING_TIME: Duration = Duration::from_hours(24);

/// How the journal writes, and how much it keeps.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Audit")]
#[group(id = "journal")]
pub(crate) struct Settings {
    /// Put each access and sign-on event on disk before the reply, and not just within 100 ms
    #[arg(long)]
    audit_sync: bool,
    /// The oldest events are removed while the journal is larger than this
    #[arg(long, value_name = "SIZE", default_value = "4GiB", value_parser = units::size)]
    audit_max_size: usize,
    /// Events older than this are removed [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = units::period)]
    audit_max_age: Option<Duration>,
    /// Past this size, even events that wait to be exported are removed [default: no limit]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    audit_hard_max_size: Option<usize>,
    /// Warn when --audit-max-size removes events younger than this that were not exported
    #[arg(long, value_name = "TIME", default_value = "7d", value_parser = units::duration)]
    audit_warn_age: Duration,
    /// How much a caller that is no service or administrator may log in a day [default: a sixteenth of --audit-max-size]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    audit_caller_quota: Option<usize>,
    /// The most streams of audit events that may be open
    #[arg(long, value_name = "N", default_value = "256")]
    pub(crate) audit_max_subscribers: NonZeroUsize,
    /// The most that one caller may have open
    #[arg(long, value_name = "N", default_value = "64")]
    pub(crate) audit_max_caller_subscribers: NonZeroUsize,
}

impl Settings {
    /// Checks what no single flag can show.
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        anyhow::ensure!(
            self.audit_hard_max_size.is_none_or(|hard| hard >= self.audit_max_size),
            "--audit-hard-max-size may not be less than --audit-max-size"
        );
        Ok(())
    }

    /// The bytes that one caller may log in a day.
    pub(crate) fn caller_quota(&self) -> u64 {
        self.audit_caller_quota.unwrap_or((self.audit_max_size / 16).max(MIN_DEFAULT_QUOTA)) as u64
    }
}

/// Opens the journal of the data folder `data`.
pub(crate) fn open(data: &Path, settings: &Settings) -> anyhow::Result<Journal> {
    let mut private = DirBuilder::new();
    let made = private.recursive(true).mode(0o700).create(data);
    made.with_context(|| format!("cannot create the data folder {}", data.display()))?;
    let config = smf::Config {
        durability: if settings.audit_sync {
            Durability::BeforeReturn
        } else {
            Durability::Windowed
        },
        max_bytes: Some(settings.audit_max_size as u64),
        max_age: settings.audit_max_age,
        hard_max_bytes: settings.audit_hard_max_size.map(|size| size as u64),
        expected_age: Some(settings.audit_warn_age),
        ..smf::Config::default()
    };
    Journal::open(data.join("audit"), config).map_err(|error| match error {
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
pub(crate) struct JournalSink(pub(crate) Journal);

impl Witness for JournalSink {
    fn ready(&self) -> Result<(), WitnessError> {
        Ok(self.0.health()?)
    }

    fn deliver(&self, events: &[u8]) -> Result<(), WitnessError> {
        Ok(self.0.deliver(events)?)
    }
}
