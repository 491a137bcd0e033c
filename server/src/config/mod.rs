//! The flags, variables and config file of `safd serve`.

mod audit;
pub(crate) mod gateway;
pub(crate) mod limits;
pub(crate) mod listeners;
pub(crate) mod replication;
pub(crate) mod routes;
mod sources;
mod tokens;
pub(crate) mod units;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use racf_core::Id;
use saf_engine::Options;
use serde::Deserialize;

use self::limits::Limits;
pub(crate) use self::sources::parse;
use crate::telemetry;

/// The settings of `safd serve`.
#[derive(Clone, Debug, clap::Args)]
pub(crate) struct Settings {
    /// A TOML file whose keys are these flags' names. Variables override it, and flags override both
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Option<PathBuf>,
    /// The folder for the database, the audit journal and the socket
    #[arg(long, value_name = "DIR", default_value = "saf-data")]
    pub(crate) data: PathBuf,
    /// RACF commands or a JCL job that seed a new database. An existing one is left alone
    #[arg(long, value_name = "FILE")]
    pub(crate) init: Option<PathBuf>,
    /// A file of commands, or a folder of them, that is the whole policy. It is reloaded on change
    #[arg(long, value_name = "PATH")]
    pub(crate) policy: Option<PathBuf>,
    /// A value for a JCL symbol or placeholder in either. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = units::assignment)]
    pub(crate) set: Vec<(String, String)>,
    /// The user of a check that names no subject, as CICS's DFLTUSER is
    #[arg(long, value_name = "USER")]
    pub(crate) default_user: Option<Id>,
    /// Threads that answer requests [default: one for each core that the daemon may use]
    #[arg(long, value_name = "N")]
    pub(crate) workers: Option<NonZeroUsize>,
    /// After SIGTERM, how long to go on serving while unready, so that load balancers can turn away
    #[arg(long, value_name = "TIME", default_value = "0s", value_parser = units::duration)]
    pub(crate) stop_delay: Duration,
    /// After that, how long calls under way may take to finish
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = units::duration)]
    pub(crate) drain_timeout: Duration,

    #[command(flatten)]
    pub(crate) transport: listeners::Settings,
    #[command(flatten)]
    pub(crate) tokens: tokens::Settings,
    #[command(flatten)]
    pub(crate) journal: audit::Settings,
    #[command(flatten)]
    pub(crate) telemetry: telemetry::Settings,
    #[command(flatten)]
    pub(crate) gateway: gateway::Settings,
    #[command(flatten)]
    pub(crate) limits: Limits,
    #[command(flatten)]
    pub(crate) replication: replication::Settings,

    #[arg(skip)]
    pub(crate) tables: Tables,
}

/// The parts of the config file that are too large to be flags.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Tables {
    pub(crate) route: routes::Routes,
    pub(crate) authzen: gateway::Authzen,
    /// The issuers whose tokens are trusted.
    pub(crate) oidc: Vec<crate::tasks::oidc::Settings>,
}

impl Settings {
    /// The part of the settings that the engine needs, on a machine with this many cores.
    pub(crate) fn engine_options(&self, cores: NonZeroUsize) -> Options {
        let (limits, audit) = (&self.limits, &self.journal);
        let at_least_one = |count| NonZeroUsize::new(count).unwrap_or(NonZeroUsize::MIN);
        let mut options = Options::new(&self.data);
        options.policy.clone_from(&self.policy);
        options.symbols = self.set.iter().cloned().collect();
        options.default_user = self.default_user;
        options.acee_lifetime = self.tokens.acee_lifetime;
        options.max_lag = self.replication.max_lag;
        options.max_deadline = limits.max_deadline;
        options.idle_timeout = limits.idle_timeout;
        options.max_import = limits.max_import;
        options.max_script_lines = limits.max_script_lines.get();
        options.max_comparison = limits.max_comparison;
        options.max_jobs = limits.max_jobs.get();
        options.allowance = limits.allowance();
        options.review_threads = at_least_one(cores.get().div_ceil(2));
        options.hash_threads = limits.hash_threads.unwrap_or(at_least_one(cores.get() / 2));
        options.hash_queue = limits.hash_queue;
        options.sign_on_rate = limits.sign_on_rate;
        options.journal = audit.journal();
        options.audit_quota = audit.caller_quota();
        options.max_subscribers = audit.audit_max_subscribers.get();
        options.max_caller_subscribers = audit.audit_max_caller_subscribers.get();
        options
    }

    /// The host names by which the operator says that `--local` is reached.
    pub(crate) fn local_hosts(&self) -> Vec<String> {
        let url = self.tables.authzen.url.as_ref().and_then(|url| url.parse::<http::Uri>().ok());
        let public = url.as_ref().and_then(http::Uri::host).map(String::from);
        self.transport.local_host.iter().cloned().chain(public).collect()
    }

    /// Adds the config file's tables, and checks what no single flag can show.
    pub(crate) fn complete(mut self, tables: Tables) -> anyhow::Result<Self> {
        self.tables = tables;
        let files = self.init.iter().chain(&self.policy).count();
        anyhow::ensure!(files < 2, "--policy is the whole policy, so it cannot go with --init");
        anyhow::ensure!(self.set.is_empty() || files > 0, "--set needs --init or --policy");
        saf_engine::clock::check_zone()?;
        self.transport.check()?;
        self.tokens.check()?;
        self.journal.check()?;
        self.telemetry.check()?;
        self.replication.check(self.init.is_some(), self.policy.is_some())?;
        self.tables.route.check(self.default_user.is_some())?;
        self.tables.authzen.check()?;
        Ok(self)
    }
}

#[cfg(test)]
impl Settings {
    /// The settings that these flags give.
    pub(crate) fn of(flags: &[&str]) -> Self {
        #[derive(clap::Parser)]
        struct Flags {
            #[command(flatten)]
            settings: Settings,
        }
        <Flags as clap::Parser>::parse_from([&["safd"], flags].concat()).settings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_engine_has_the_same_defaults_as_the_flags() {
        let options = Settings::of(&[]).engine_options(NonZeroUsize::MIN);
        assert_eq!(options, Options::new("saf-data"));
    }
}
