//! A safd of our own, in a temporary folder, and its operator's calls.

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::sync_service_client::SyncServiceClient;
use saf_proto::v1::{ImportRequest, RunRequest, StatusRequest, SyncRequest};
use tempfile::TempDir;
use tonic::transport::{Channel, Endpoint};

use super::process::{Process, free_address};
use crate::load::Target;
use crate::workload::{CALLER, Policy};

/// How the daemon is started.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "The daemon")]
pub struct Launch {
    /// The safd program [default: the one beside this program, or else on PATH]
    #[arg(long, value_name = "PATH")]
    safd: Option<PathBuf>,
    /// Let servers and load share every core, in place of having one each
    #[arg(long)]
    no_pin: bool,
    /// More flags for `safd serve`
    #[arg(last = true, value_name = "SAFD_FLAGS")]
    flags: Vec<OsString>,
}

impl Launch {
    /// Whether servers and load get a core each.
    pub fn pins(&self) -> bool {
        !self.no_pin
    }

    /// The same, with one more flag for the daemon, unless the user has given that flag.
    pub(crate) fn with(&self, flag: &str, value: impl Into<OsString>) -> Self {
        let mut launch = self.clone();
        let is_flag = |word: &OsString| word.to_string_lossy().split('=').next() == Some(flag);
        if !self.flags.iter().any(is_flag) {
            launch.flags.extend([flag.into(), value.into()]);
        }
        launch
    }

    /// The same, but the daemon never asks for a new connection, which the generator would not make.
    pub(crate) fn for_a_long_run(&self) -> Self {
        self.with("--max-connection-age", "48h")
    }

    /// For a follower of `upstream`. The user's flags are for the upstream alone.
    pub(crate) fn following(&self, upstream: &Daemon) -> Self {
        Self {
            flags: vec!["--follow".into(), upstream.target().to_string().into()],
            ..self.clone()
        }
    }

    fn program(&self) -> PathBuf {
        let beside = || Some(std::env::current_exe().ok()?.with_file_name("safd"));
        let beside = || beside().filter(|path| path.exists());
        self.safd.clone().or_else(beside).unwrap_or_else(|| "safd".into())
    }
}

/// A running daemon. Dropping it kills it and removes its files.
#[derive(Debug)]
pub(crate) struct Daemon {
    process: Process,
    operator: Channel,
    local: SocketAddr,
    launch: Launch,
    folder: TempDir,
}

impl Daemon {
    /// Starts one with a new database.
    pub(crate) async fn start(launch: &Launch) -> Result<Self> {
        Self::start_in(tempfile::Builder::new().prefix("saf-loadtest-").tempdir()?, launch).await
    }

    /// Stops it and starts it again on the same database, and says how long it took to become ready.
    pub(crate) async fn restart(self) -> Result<(Self, Duration)> {
        let Self { mut process, operator, launch, folder, .. } = self;
        drop(operator);
        process.stop().await?;
        let start = Instant::now();
        Ok((Self::start_in(folder, &launch).await?, start.elapsed()))
    }

    /// Stops it, and starts `safd db NAME` on its database.
    pub(crate) async fn into_utility(self, name: &str) -> Result<Utility> {
        let Self { mut process, operator, launch, folder, .. } = self;
        drop(operator);
        process.stop().await?;
        let mut command = Command::new(launch.program());
        command.args(["db", name, "--data"]).arg(folder.path().join("data"));
        Ok(Utility { process: Process::start(&mut command, launch.pins())?, _folder: folder })
    }

    async fn start_in(folder: TempDir, launch: &Launch) -> Result<Self> {
        let (data, local) = (folder.path().join("data"), free_address()?);
        let mut command = Command::new(launch.program());
        command.arg("serve").arg("--data").arg(&data);
        command.args(["--local", &local.to_string(), "--local-caller", CALLER]);
        command.args(["--metrics", "127.0.0.1:0"]).args(&launch.flags);
        // The user's own daemon may be set up through these, with a real cluster or collector.
        for (name, _) in std::env::vars_os() {
            if ["SAFD_", "OTEL_"].iter().any(|start| name.to_string_lossy().starts_with(start)) {
                command.env_remove(name);
            }
        }
        let mut process = Process::start(&mut command, launch.pins())?;
        let socket = Endpoint::from_shared(format!("unix://{}/safd.sock", data.display()))?;
        let operator = process.wait_for(async || ready(&socket).await).await?;
        Ok(Self { process, operator, local, launch: launch.clone(), folder })
    }

    pub(crate) fn process_id(&self) -> u32 {
        self.process.id()
    }

    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Where the load goes. Calls there are made as [`CALLER`].
    pub(crate) fn target(&self) -> Target {
        Target::local(self.local, self.process_id())
    }

    /// Calls on this are made as the operator.
    pub(crate) fn operator(&self) -> Channel {
        self.operator.clone()
    }

    /// The safctl that is beside this daemon's program, set to call it as the operator.
    pub(crate) fn safctl(&self) -> Command {
        let mut command = Command::new(self.launch.program().with_file_name("safctl"));
        // These may hold the user's credentials for another server.
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("SAF_") {
                command.env_remove(name);
            }
        }
        command.arg("--server").arg(format!("unix:{}/data/safd.sock", self.folder().display()));
        command
    }

    /// A new connection whose calls are made as [`CALLER`].
    pub(crate) async fn caller(&self) -> Result<Channel> {
        Ok(Endpoint::from_shared(format!("http://{}", self.local))?.connect().await?)
    }

    /// Imports the unload of `policy`, and says how long that took.
    pub(crate) async fn import(&self, policy: Policy) -> Result<Duration> {
        eprintln!("importing {}", policy.spec);
        let start = Instant::now();
        let parts = policy.unload().map(|data| ImportRequest { data, ..Default::default() });
        let parts = parts.chain([ImportRequest { last: true, ..Default::default() }]);
        let mut admin = AdminServiceClient::new(self.operator());
        let loaded = admin.import(futures_util::stream::iter(parts)).await.context("importing")?;
        let profiles: u64 = loaded.get_ref().profiles.values().sum();
        let sent = policy.spec.profiles;
        ensure!(profiles == u64::from(sent), "safd imported {profiles} of {sent} profiles");
        Ok(start.elapsed())
    }

    /// Syncs `policy`, which was imported, with 1% of its profiles changed. It says how long that
    /// took, up to the last of the commands.
    pub(crate) async fn sync(&self, policy: Policy) -> Result<Duration> {
        eprintln!("syncing {}", policy.spec);
        let (start, (parts, sent)) = (Instant::now(), policy.changed_unload());
        let parts = parts.map(|data| SyncRequest { data, ..Default::default() });
        let parts = parts.chain([SyncRequest { last: true, ..Default::default() }]);
        let mut service = SyncServiceClient::new(self.operator());
        let replies = service.sync(futures_util::stream::iter(parts)).await.context("syncing")?;
        let (mut replies, mut changed) = (replies.into_inner(), 0);
        while let Some(reply) = replies.message().await? {
            changed += reply.summary.and_then(|it| it.profiles).map_or(0, |it| it.changed);
        }
        ensure!(changed == u64::from(sent), "safd synced {changed} of {sent} changed profiles");
        Ok(start.elapsed())
    }

    /// Runs RACF commands as one change, and returns its revision.
    pub(crate) async fn run(&self, commands: String) -> Result<u64> {
        let request = RunRequest { script: commands.into(), atomic: true, ..RunRequest::default() };
        let mut replies = AdminServiceClient::new(self.operator()).run(request).await?.into_inner();
        let mut summary = None;
        while let Some(reply) = replies.message().await? {
            summary = reply.summary;
        }
        let summary = summary.context("safd did not finish the commands")?;
        ensure!(summary.return_code < 8, "safd refused a command: {}", summary.first_cause);
        Ok(summary.revision)
    }
}

/// A running `safd db`. Dropping it kills it and removes the database.
#[derive(Debug)]
pub(crate) struct Utility {
    process: Process,
    _folder: TempDir,
}

impl Utility {
    pub(crate) fn id(&self) -> u32 {
        self.process.id()
    }

    /// Waits until it has ended, which must be with exit code 0.
    pub(crate) async fn finish(&mut self) -> Result<()> {
        self.process.finish().await
    }
}

async fn ready(socket: &Endpoint) -> Option<Channel> {
    let channel = socket.connect().await.ok()?;
    let status = AdminServiceClient::new(channel.clone()).status(StatusRequest {}).await.ok()?;
    status.get_ref().ready.then_some(channel)
}
