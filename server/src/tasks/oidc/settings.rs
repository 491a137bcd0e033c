//! One `[[oidc]]` table of the config file.

use std::net::IpAddr;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use jsonwebtoken::Algorithm;
use reqwest::Url;
use serde::{Deserialize, Deserializer};

use crate::config::units;

/// The longest REGISTRY of a RACMAP mapping.
const LONGEST_ISSUER: usize = 255;

/// An issuer whose tokens are trusted.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(crate) struct Settings {
    /// The `iss` of its tokens, and RACMAP's REGISTRY for their names.
    pub(super) issuer: String,
    /// A token for any of these may be the subject of a check or a sign-on.
    #[serde(default)]
    pub(super) audiences: Vec<String>,
    /// A token for this audience and no other may also name a caller.
    pub(super) caller_audience: Option<String>,
    pub(super) jwks_file: Option<PathBuf>,
    jwks_url: Option<String>,
    /// The CAs of the server at `jwks_url`, in place of the system's.
    pub(super) jwks_ca: Option<PathBuf>,
    #[serde(default = "usual_algorithms")]
    pub(super) algorithms: Vec<Algorithm>,
    /// The claim that RACMAP maps.
    #[serde(default = "usual_name_claim")]
    pub(super) name_claim: String,
    /// How often the keys are read again.
    #[serde(default = "usual_refresh", deserialize_with = "period")]
    pub(super) refresh: Duration,
}

fn usual_algorithms() -> Vec<Algorithm> {
    vec![Algorithm::RS256, Algorithm::ES256]
}

fn usual_name_claim() -> String {
    "sub".into()
}

fn usual_refresh() -> Duration {
    Duration::from_mins(5)
}

fn period<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    units::period(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
}

impl Settings {
    pub(super) fn check(&self) -> anyhow::Result<()> {
        ensure!(
            ![
                "",
                "*",
                saf_engine::identity::tokens::ISSUER,
                saf_engine::identity::certificate::Certificate::REGISTRY
            ]
            .contains(&&*self.issuer),
            "that name is not free for an issuer"
        );
        ensure!(self.issuer.len() <= LONGEST_ISSUER, "it is longer than {LONGEST_ISSUER} bytes");
        match &self.caller_audience {
            Some(own) => ensure!(
                !self.audiences.contains(own),
                "caller-audience may not be among audiences: a service could call as its users"
            ),
            None => ensure!(!self.audiences.is_empty(), "give audiences or caller-audience"),
        }
        let shared = [Algorithm::HS256, Algorithm::HS384, Algorithm::HS512];
        ensure!(
            !self.algorithms.is_empty() && !self.algorithms.iter().any(|a| shared.contains(a)),
            "algorithms must name at least one, and only public-key algorithms"
        );
        let url = self.url()?;
        ensure!(self.jwks_file.is_some() != url.is_some(), "give one of jwks-file and jwks-url");
        let is_tls = url.is_some_and(|url| url.scheme() == "https");
        ensure!(self.jwks_ca.is_none() || is_tls, "jwks-ca is for an https jwks-url");
        Ok(())
    }

    /// Returns `jwks-url`, provided that nobody on the network path could change its answer.
    pub(super) fn url(&self) -> anyhow::Result<Option<Url>> {
        let Some(text) = &self.jwks_url else { return Ok(None) };
        let url = Url::parse(text).context("jwks-url")?;
        let host = url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        let loopback = host == "localhost" || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
        match url.scheme() {
            "https" => Ok(Some(url)),
            "http" if loopback => Ok(Some(url)),
            _ => bail!("jwks-url must be https, or http on a loopback address"),
        }
    }
}
