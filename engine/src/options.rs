//! An engine's settings, as plain values.

use std::collections::BTreeMap;
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::PathBuf;
use std::time::Duration;

use racf_core::Id;

use crate::admission::Allowance;

/// What an engine can be told. Errors name the flag of `safd serve` that sets each limit.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The folder for the database and the audit journal.
    pub data: PathBuf,
    /// The file or folder that is the whole policy. With one, callers cannot change the policy.
    pub policy: Option<PathBuf>,
    /// The values of symbols in that policy, and in the file that seeds a new database.
    pub symbols: BTreeMap<String, String>,
    /// The user of a check that names no subject.
    pub default_user: Option<Id>,
    /// The longest that an ACEE lasts.
    pub acee_lifetime: Duration,
    /// A copy of a shared database that may be older than this answers nothing.
    pub max_lag: Duration,
    /// The longest that a call waits for a revision.
    pub max_deadline: Duration,
    /// How long a transfer or a report may go without progress.
    pub idle_timeout: Duration,
    /// The most bytes in an unload.
    pub max_import: usize,
    /// The most lines in a file of commands.
    pub max_script_lines: usize,
    /// The most pairs of a user and a resource that one what-if may compare.
    pub max_comparison: u64,
    /// The most jobs that all callers together may have under way.
    pub max_jobs: usize,
    /// What one caller may have under way.
    pub allowance: Allowance,
    /// How many reviews may compute at once.
    pub review_threads: NonZeroUsize,
    /// How many threads hash passwords.
    pub hash_threads: NonZeroUsize,
    /// The most sign-ons that may wait for those threads.
    pub hash_queue: NonZeroUsize,
    /// Password sign-ons a second for each caller.
    pub sign_on_rate: NonZeroU32,
    /// How the audit journal writes, and how much it keeps.
    pub journal: smf::Config,
    /// The bytes that a caller who is no service or administrator may log in a day.
    pub audit_quota: u64,
    /// The most streams of audit events that may be open.
    pub max_subscribers: usize,
    /// The most such streams that one caller may have open.
    pub max_caller_subscribers: usize,
}

impl Options {
    /// The defaults of `safd serve` on one core, for the data folder `data`.
    pub fn new(data: impl Into<PathBuf>) -> Self {
        Self {
            data: data.into(),
            policy: None,
            symbols: BTreeMap::new(),
            default_user: None,
            acee_lifetime: Duration::from_hours(1),
            max_lag: Duration::from_mins(5),
            max_deadline: Duration::from_secs(30),
            idle_timeout: Duration::from_mins(5),
            max_import: 8 << 30,
            max_script_lines: 2_000_000,
            max_comparison: 100_000_000,
            max_jobs: 32,
            allowance: Allowance { connections: 2000, calls: 10_000, bytes: 256 << 20, jobs: 16 },
            review_threads: NonZeroUsize::MIN,
            hash_threads: NonZeroUsize::MIN,
            hash_queue: NonZeroUsize::MIN.saturating_add(255),
            sign_on_rate: NonZeroU32::MIN.saturating_add(49),
            journal: smf::Config {
                max_bytes: Some(4 << 30),
                expected_age: Some(Duration::from_hours(7 * 24)),
                ..smf::Config::default()
            },
            audit_quota: 256 << 20,
            max_subscribers: 256,
            max_caller_subscribers: 64,
        }
    }
}
