//! The settings of `--cluster` and `--follow`.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, ensure};
use racf_core::ClassName;
use racf_store::{Cluster, Store, Witness};
use saf_client::{Address, Client};
use secrecy::{ExposeSecret, SecretString};
use tokio::runtime::Runtime;

use crate::config::units;

/// Heartbeats come every second, so a lower limit would be passed in normal running.
const LEAST_MAX_LAG: Duration = Duration::from_secs(2);

/// Where the database comes from, if it is not the data folder's own.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Clusters and followers")]
#[group(id = "replication")]
pub(crate) struct Settings {
    // Parsed later, since clap would repeat a bad value with its password.
    /// Share the database with other servers through this PostgreSQL database
    #[arg(long, value_name = "POSTGRES_URL")]
    cluster: Option<SecretString>,
    /// A file that holds its password, read at each connection [default: the variable PGPASSWORD]
    #[arg(long, value_name = "FILE")]
    cluster_password_file: Option<PathBuf>,
    /// Keep a read-only copy of this server's database. Name several to fail over among them
    #[arg(long, value_name = "SERVER", value_delimiter = ',')]
    pub(crate) follow: Vec<Address>,
    /// Copy only these classes, and refuse questions about others [default: all]
    #[arg(long, value_name = "CLASS", value_delimiter = ',')]
    follow_classes: Vec<ClassName>,
    /// The CAs, in PEM, that the upstreams' certificates come from [default: the system's]
    #[arg(long, value_name = "FILE")]
    follow_ca: Option<PathBuf>,
    /// The client certificate, in PEM, that identifies this follower to them
    #[arg(long, value_name = "FILE")]
    follow_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, value_name = "FILE")]
    follow_key: Option<PathBuf>,
    /// This follower's name in the audit events that it ships [default: the host's name]
    #[arg(long, value_name = "NAME", value_parser = node_name)]
    pub(crate) follow_name: Option<String>,
    /// Stop answering when this server's copy may be older than this
    #[arg(long, value_name = "TIME", default_value = "5m", value_parser = units::period)]
    pub(crate) max_lag: Duration,
}

impl Settings {
    pub(crate) fn is_follower(&self) -> bool {
        !self.follow.is_empty()
    }

    pub(crate) fn check(&self, has_init: bool, has_policy: bool) -> anyhow::Result<()> {
        let sources = usize::from(self.cluster.is_some())
            + usize::from(self.is_follower())
            + usize::from(has_policy);
        ensure!(sources < 2, "choose one of --cluster, --follow and --policy");
        ensure!(
            !has_init || !self.is_follower(),
            "a follower takes no --init; give it to its upstream"
        );
        ensure!(
            self.cluster.is_some() || self.cluster_password_file.is_none(),
            "--cluster-password-file needs --cluster"
        );
        for (flag, is_given) in [
            ("--follow-classes", !self.follow_classes.is_empty()),
            ("--follow-ca", self.follow_ca.is_some()),
            ("--follow-cert", self.follow_cert.is_some()),
            ("--follow-name", self.follow_name.is_some()),
        ] {
            ensure!(self.is_follower() || !is_given, "{flag} needs --follow");
        }
        ensure!(
            self.follow_cert.is_some() == self.follow_key.is_some(),
            "--follow-cert and --follow-key go together"
        );
        ensure!(self.max_lag >= LEAST_MAX_LAG, "--max-lag is at least {LEAST_MAX_LAG:?}");
        self.cluster().map(drop)
    }

    /// Opens the data folder in the role that these settings give it.
    pub(crate) fn open_store(&self, data: &Path, witness: impl Witness) -> anyhow::Result<Store> {
        Ok(match self.cluster()? {
            Some(cluster) => Store::open_member(data, witness, cluster)?,
            None if self.is_follower() => {
                Store::open_follower(data, witness, self.follow_classes.iter().copied().collect())?
            }
            None => Store::open(data, witness)?,
        })
    }

    fn cluster(&self) -> anyhow::Result<Option<Cluster>> {
        let Some(url) = &self.cluster else { return Ok(None) };
        let mut cluster = Cluster::parse(url.expose_secret())?;
        if let Some(file) = &self.cluster_password_file {
            cluster.set_password_file(file)?;
        } else if let Ok(password) = env::var("PGPASSWORD") {
            cluster.set_password(&password);
        }
        Ok(Some(cluster))
    }

    /// Fails if the files for an upstream are unusable. That should stop a start before the data
    /// folder becomes a follower's, and not wait for a failover.
    pub(crate) fn check_upstreams(&self, runtime: &Runtime) -> anyhow::Result<()> {
        let _clients_need_one = runtime.enter();
        self.follow.iter().try_for_each(|upstream| self.client(upstream).map(drop))
    }

    /// A client for one upstream. The files are read each time, so a renewed certificate is taken up.
    pub(crate) fn client(&self, upstream: &Address) -> anyhow::Result<Client> {
        let mut builder = Client::builder(upstream.clone());
        if let Some(ca) = &self.follow_ca {
            builder = builder.ca(read(ca)?);
        }
        if let Some((chain, key)) = self.follow_cert.as_ref().zip(self.follow_key.as_ref()) {
            builder = builder.certificate(read(chain)?, read(key)?);
        }
        Ok(builder.build()?)
    }
}

/// Checks the name under which a follower ships its audit events.
pub(crate) fn node_name(text: &str) -> Result<String, &'static str> {
    let is_sound =
        (1..=64).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_graphic());
    is_sound
        .then(|| text.into())
        .ok_or("a name is 1 to 64 printable ASCII characters, without blanks")
}

fn read(file: &Path) -> anyhow::Result<Vec<u8>> {
    fs::read(file).with_context(|| format!("cannot read {}", file.display()))
}
