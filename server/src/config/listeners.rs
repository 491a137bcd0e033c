//! The Unix socket, `--local` and `--listen`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use racf_core::Id;

use crate::config::units;
use crate::net::tls;

/// Where the daemon listens.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Listeners")]
#[group(id = "transport")]
pub(crate) struct Settings {
    /// The Unix socket [default: safd.sock in the data folder]
    #[arg(long, value_name = "PATH")]
    pub(crate) socket: Option<PathBuf>,
    /// The socket's permissions [default: 600, or 660 with --socket-group]
    #[arg(long, value_name = "OCTAL", value_parser = units::mode)]
    pub(crate) socket_mode: Option<u32>,
    /// The socket's group, by name or number
    #[arg(long, value_name = "GROUP")]
    pub(crate) socket_group: Option<String>,
    /// Also listen in plain text on this loopback address
    #[arg(long, value_name = "ADDR")]
    pub(crate) local: Option<SocketAddr>,
    /// The user that callers on that address act as
    #[arg(long, value_name = "USER")]
    pub(crate) local_caller: Option<Id>,
    /// Another host name that requests to that address may have in Host or Origin. May be repeated
    #[arg(long, value_name = "NAME")]
    pub(crate) local_host: Vec<String>,
    /// Also listen with TLS on this address, such as 0.0.0.0:7443
    #[arg(long, value_name = "ADDR")]
    pub(crate) listen: Option<SocketAddr>,
    #[command(flatten)]
    pub(crate) tls: tls::Settings,
}

impl Settings {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        ensure!(
            self.local.is_some() == self.local_caller.is_some(),
            "--local and --local-caller go together: anyone who can reach the address acts as that user"
        );
        if let Some(address) = self.local {
            ensure!(
                address.ip().is_loopback(),
                "--local is plain text, so it takes only a loopback address, not {address}; use --listen"
            );
        }
        ensure!(self.local.is_some() || self.local_host.is_empty(), "--local-host needs --local");
        for name in &self.local_host {
            let is_bare = name.parse::<http::uri::Authority>().is_ok_and(|it| it.host() == name);
            ensure!(
                is_bare,
                "--local-host takes a host name without a scheme or port, not {name:?}"
            );
        }
        self.tls.check(self.listen.is_some())
    }

    pub(crate) fn socket_path(&self, data: &Path) -> PathBuf {
        self.socket.clone().unwrap_or_else(|| data.join("safd.sock"))
    }
}
