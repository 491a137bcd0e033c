//! The certificates of `--listen`: from files that may change, or from a private CA.

mod certificate;
mod private_ca;
mod trust;

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use rustls::ServerConfig;
use rustls::pki_types::{CertificateDer, ServerName};
use saf_engine::clock::Now;
use saf_engine::identity::certificate::Certificate;
use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use tokio_util::task::AbortOnDropHandle;

pub(crate) use self::private_ca::PrivateCa;
use self::trust::{Files, Trust};
pub(crate) use self::trust::{certificates, provider};

/// How often the files are read. They are loaded once two readings agree, so that a new certificate
/// is never paired with the old key.
const POLL: Duration = Duration::from_millis(500);

/// The certificates of `--listen`.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "TLS")]
#[group(id = "tls")]
pub(crate) struct Settings {
    /// The server's certificate and then its chain, in PEM [default: one from a private CA in the data folder]
    #[arg(long, value_name = "FILE")]
    tls_cert: Option<PathBuf>,
    /// That certificate's private key, in PEM
    #[arg(long, value_name = "FILE")]
    tls_key: Option<PathBuf>,
    /// The CAs whose client certificates are trusted, in PEM
    #[arg(long, value_name = "FILE")]
    tls_client_ca: Option<PathBuf>,
    /// Whether a client must show a certificate
    #[arg(long, value_name = "WHEN", default_value = "optional")]
    tls_client_auth: ClientAuth,
    /// One more host name or IP address for the private CA's server certificate. May be repeated
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = host)]
    tls_name: Vec<String>,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq, clap::ValueEnum)]
enum ClientAuth {
    /// Without one it may log in, or show a token
    Optional,
    /// Without one the handshake fails
    Required,
}

fn host(text: &str) -> Result<String, &'static str> {
    let name = ServerName::try_from(text.strip_prefix("*.").unwrap_or(text));
    name.map(|_| text.into()).map_err(|_| "it is neither a host name nor an IP address")
}

impl Settings {
    /// Checks the flags, and that the files that they name would load.
    pub(crate) fn check(&self, listening: bool) -> anyhow::Result<()> {
        let (own, required) =
            (self.tls_cert.is_some(), self.tls_client_auth == ClientAuth::Required);
        let (trusts, named) = (self.tls_client_ca.is_some(), !self.tls_name.is_empty());
        ensure!(own == self.tls_key.is_some(), "--tls-cert and --tls-key go together");
        ensure!(listening || !(own || required || trusts || named), "--tls-* needs --listen");
        ensure!(!(own && named), "--tls-name is for the private CA, so not for --tls-cert");
        ensure!(
            trusts || !(own && required),
            "with --tls-cert, --tls-client-auth required needs --tls-client-ca"
        );
        Files::read(self).map_err(anyhow::Error::msg)?.check(self)
    }
}

/// What `--listen` serves with.
pub(crate) struct Tls {
    /// There is one unless `--tls-cert` is given.
    pub(crate) private_ca: Option<PrivateCa>,
    /// The last set that was good.
    trust: watch::Sender<Arc<Trust>>,
}

impl Tls {
    /// Loads the files, or opens the private CA.
    pub(crate) fn open(
        settings: &Settings,
        data: &Path,
        address: IpAddr,
    ) -> anyhow::Result<Arc<Self>> {
        let open = || PrivateCa::open(data, address, &settings.tls_name);
        let private_ca = settings.tls_cert.is_none().then(open).transpose()?;
        let files = Files::read(settings).map_err(anyhow::Error::msg)?;
        let trust = Trust::new(files, settings, private_ca.as_ref())?;
        Ok(Arc::new(Self { private_ca, trust: watch::Sender::new(Arc::new(trust)) }))
    }

    /// What a handshake that begins now goes by.
    pub(crate) fn terms(&self) -> (Arc<ServerConfig>, TrustWatcher) {
        let mut trust = self.trust.subscribe();
        let config = trust.borrow_and_update().config.clone();
        (config, TrustWatcher(trust))
    }

    /// Reloads the files whenever they change, for as long as the daemon runs.
    pub(crate) async fn follow(self: Arc<Self>, settings: Settings) {
        let mut seen = Ok(self.trust.borrow().files.clone());
        let mut settled = seen.clone();
        self.report(false);
        if seen == Ok(Files::default()) {
            return;
        }
        loop {
            sleep(POLL).await;
            let paths = settings.clone();
            let read = spawn_blocking(move || Files::read(&paths)).await;
            let before = std::mem::replace(&mut seen, read.unwrap_or_else(|e| Err(e.to_string())));
            if seen == before && seen != settled {
                settled = seen.clone();
                self.reload(seen.clone(), &settings);
            }
        }
    }

    fn reload(&self, files: Result<Files, String>, settings: &Settings) {
        let files = files.map_err(anyhow::Error::msg);
        let trust = files.and_then(|files| Trust::new(files, settings, self.private_ca.as_ref()));
        let loaded = trust.map(|trust| self.trust.send_replace(Arc::new(trust)));
        self.report(loaded.is_err());
        match loaded {
            Ok(_) => tracing::info!(target: "safd::tls", "the TLS files were reloaded"),
            Err(error) => {
                tracing::error!(target: "safd::tls",
                    "the TLS files were not loaded; the last good set stays: {error:#}"
                );
            }
        }
    }

    fn report(&self, failed: bool) {
        metrics::describe_gauge!("safd_tls_error", "1 while the TLS files cannot be loaded.");
        metrics::describe_gauge!(
            "safd_tls_expiry_timestamp_seconds",
            "When a certificate expires."
        );
        metrics::describe_counter!("safd_tls_handshake_failures_total", "Failed TLS handshakes.");
        metrics::counter!("safd_tls_handshake_failures_total").increment(0);
        metrics::gauge!("safd_tls_error").set(u8::from(failed));
        for &(certificate, second) in &self.trust.borrow().expiries {
            metrics::gauge!("safd_tls_expiry_timestamp_seconds", "certificate" => certificate)
                .set(second as f64);
        }
    }
}

/// Shows no key.
impl std::fmt::Debug for Tls {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Tls").finish_non_exhaustive()
    }
}

/// The trusted CAs at one connection's handshake, and a way to learn of any later change to them.
pub(crate) struct TrustWatcher(watch::Receiver<Arc<Trust>>);

impl TrustWatcher {
    /// Reads a client's certificate. Until the handle is dropped, a task marks it as lapsed once it
    /// expires, or a reload drops its CA.
    pub(crate) fn admit(
        self,
        chain: &[CertificateDer<'static>],
    ) -> anyhow::Result<(Arc<Certificate>, AbortOnDropHandle<()>)> {
        let certificate = Arc::new(certificate::read(chain)?);
        let (Self(mut trust), watched, chain) = (self, certificate.clone(), chain.to_vec());
        let watcher = tokio::spawn(async move {
            let distrusted = async {
                while trust.changed().await.is_ok() && trust.borrow_and_update().vouches_for(&chain)
                {
                }
            };
            let _ = timeout(watched.time_left(Now::read()), distrusted).await;
            watched.lapsed.cancel();
        });
        Ok((certificate, AbortOnDropHandle::new(watcher)))
    }
}
