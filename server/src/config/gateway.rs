//! The settings of the endpoints for proxies and AuthZEN.

use std::collections::BTreeMap;

use anyhow::ensure;
use racf_core::ClassName;
use serde::Deserialize;

use super::routes::{Level, Parsed};

/// How proxies are answered.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Proxies")]
#[group(id = "gateway")]
pub(crate) struct Settings {
    /// Let every request through Envoy, nginx and Traefik, and log those that would be refused
    #[arg(long)]
    pub(crate) proxy_dry_run: bool,
}

/// The config file's `[authzen]` table. An alias is matched exactly, and before any built-in name.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Authzen {
    /// Where clients reach this server, if that is not what their Host header says.
    pub(crate) url: Option<String>,
    /// Subject types whose IDs are outside names, each with its RACMAP registry.
    pub(crate) subjects: BTreeMap<String, String>,
    pub(crate) resources: BTreeMap<String, Parsed<ClassName>>,
    pub(crate) actions: BTreeMap<String, Level>,
}

impl Authzen {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        let Some(url) = &self.url else { return Ok(()) };
        let sound = url.parse::<http::Uri>().is_ok_and(|uri| {
            matches!(uri.scheme_str(), Some("http" | "https")) && !url.contains(['?', '#'])
        });
        ensure!(sound && !url.ends_with('/'), "write authzen.url as https://host, with no final /");
        Ok(())
    }
}
