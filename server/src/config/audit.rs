//! The settings of the audit journal.

use std::num::NonZeroUsize;
use std::time::Duration;

use smf::Durability;

use super::units;

/// The least that `--audit-caller-quota` is by default, however small the journal.
const MIN_DEFAULT_QUOTA: usize = 64 << 10;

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

    pub(crate) fn journal(&self) -> smf::Config {
        smf::Config {
            durability: if self.audit_sync {
                Durability::BeforeReturn
            } else {
                Durability::Windowed
            },
            max_bytes: Some(self.audit_max_size as u64),
            max_age: self.audit_max_age,
            hard_max_bytes: self.audit_hard_max_size.map(|size| size as u64),
            expected_age: Some(self.audit_warn_age),
            ..smf::Config::default()
        }
    }
}
