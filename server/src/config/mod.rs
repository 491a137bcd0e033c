//! What the daemon can be told. A module that the node is made of declares its own settings;
//! those of the layers above the node are here.

pub(crate) mod gateway;
pub(crate) mod limits;
pub(crate) mod listeners;
pub(crate) mod replication;
pub(crate) mod routes;
mod sources;
pub(crate) mod units;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use racf_core::Id;
use serde::Deserialize;

use self::limits::Limits;
pub(crate) use self::sources::parse;
use crate::engine::audit::journal;
use crate::engine::identity::tokens;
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
    pub(crate) journal: journal::Settings,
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
        crate::engine::clock::check_zone()?;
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
