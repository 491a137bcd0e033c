//! How much one caller, and all together, may ask of the daemon.

use std::num::{NonZeroU32, NonZeroUsize};
use std::time::Duration;

use saf_engine::admission::Allowance;

use crate::config::units;

/// The limits. docs/configuration.md says what a caller sees at each.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Limits")]
pub(crate) struct Limits {
    /// The largest request message, other than a script
    #[arg(long, value_name = "SIZE", default_value = "4MiB", value_parser = units::size)]
    pub(crate) max_message: usize,
    /// The most checks in one batch
    #[arg(long, value_name = "N", default_value = "1000")]
    pub(crate) max_batch: NonZeroUsize,
    /// A batch is refused if its core answered more than this many checks while it waited
    #[arg(long, value_name = "N", default_value = "50000")]
    pub(crate) max_backlog: u64,
    /// The largest file of commands
    #[arg(long, value_name = "SIZE", default_value = "64MiB", value_parser = units::size)]
    pub(crate) max_script: usize,
    /// The most lines in a file of commands
    #[arg(long, value_name = "N", default_value = "2000000")]
    pub(crate) max_script_lines: NonZeroUsize,
    /// The largest unload
    #[arg(long, value_name = "SIZE", default_value = "8GiB", value_parser = units::size)]
    pub(crate) max_import: usize,
    /// The most calls at once on one connection
    #[arg(long, value_name = "N", default_value = "1024")]
    pub(crate) max_streams: NonZeroU32,
    /// The most connections to each listener
    #[arg(long, value_name = "N", default_value = "10000")]
    pub(crate) max_connections: NonZeroUsize,
    /// The most scripts, imports, unloads, exports, backups and reports under way at once
    #[arg(long, value_name = "N", default_value = "32")]
    pub(crate) max_jobs: NonZeroUsize,
    /// The most connections from one address or account [default: a fifth of --max-connections, at
    /// least 2000]
    #[arg(long, value_name = "N")]
    max_caller_connections: Option<NonZeroUsize>,
    /// The most calls that one caller may have under way, on all its connections
    #[arg(long, value_name = "N", default_value = "10000")]
    pub(crate) max_caller_streams: NonZeroUsize,
    /// The most bytes of requests that one caller may have under way, and of replies left unread
    #[arg(long, value_name = "SIZE", default_value = "256MiB", value_parser = units::size)]
    pub(crate) max_caller_bytes: usize,
    /// The most jobs that one caller may have under way [default: half of --max-jobs, at least 16]
    #[arg(long, value_name = "N")]
    max_caller_jobs: Option<NonZeroUsize>,
    /// The most pairs of a user and a resource that one what-if may compare
    #[arg(long, value_name = "N", default_value = "100000000")]
    pub(crate) max_comparison: u64,
    /// How long a peer may take over a handshake, its headers, or the answer to a ping
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = units::period)]
    pub(crate) peer_timeout: Duration,
    /// How long a connection may go without a call, or a transfer without progress
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = units::period)]
    pub(crate) idle_timeout: Duration,
    /// The age, give or take a tenth, at which a client is asked to connect anew
    #[arg(long, value_name = "TIME", default_value = "30m", value_parser = units::period)]
    pub(crate) max_connection_age: Duration,
    /// The longest that a call may take, other than a stream, whatever deadline it has
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = units::period)]
    pub(crate) max_deadline: Duration,
    /// Threads that hash passwords, at 19 MiB each [default: one for every two cores]
    #[arg(long, value_name = "N")]
    pub(crate) hash_threads: Option<NonZeroUsize>,
    /// The most sign-ons that may wait for those threads
    #[arg(long, value_name = "N", default_value = "256")]
    pub(crate) hash_queue: NonZeroUsize,
    /// Password sign-ons a second for each caller, with bursts of twice as many
    #[arg(long, value_name = "N", default_value = "50")]
    pub(crate) sign_on_rate: NonZeroU32,
}

impl Limits {
    /// What one caller may have under way.
    pub(crate) fn allowance(&self) -> Allowance {
        let or = |given: Option<NonZeroUsize>, default| given.map_or(default, NonZeroUsize::get);
        Allowance {
            connections: or(
                self.max_caller_connections,
                (self.max_connections.get() / 5).max(2000),
            ),
            calls: self.max_caller_streams.get(),
            bytes: self.max_caller_bytes,
            jobs: or(self.max_caller_jobs, (self.max_jobs.get() / 2).max(16)),
        }
    }
}
