//! One consistent set of key, chain and trusted CAs.

use std::fs;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, ensure};
use rustls::crypto::{CryptoProvider, ring};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, UnixTime};
use rustls::server::danger::ClientCertVerifier;
use rustls::server::{NoServerSessionStorage, WebPkiClientVerifier};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{RootCertStore, ServerConfig};

use super::certificate::expiry;
use super::{ClientAuth, PrivateCa, Settings};

/// What the files that the flags name held at one reading. They are opened by name each time, so a
/// swapped link or folder is followed.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Files {
    chain: Option<Vec<u8>>,
    key: Option<Vec<u8>>,
    client_ca: Option<Vec<u8>>,
}

impl Files {
    pub(super) fn read(settings: &Settings) -> Result<Self, String> {
        let read = |path: &Option<PathBuf>| {
            let unreadable = |path: &PathBuf, e| format!("cannot read {}: {e}", path.display());
            path.as_ref().map(|path| fs::read(path).map_err(|e| unreadable(path, e))).transpose()
        };
        Ok(Self {
            chain: read(&settings.tls_cert)?,
            key: read(&settings.tls_key)?,
            client_ca: read(&settings.tls_client_ca)?,
        })
    }

    pub(super) fn check(&self, settings: &Settings) -> anyhow::Result<()> {
        self.server()?;
        verifier(&self.client_cas()?, settings).map(drop)
    }

    fn server(&self) -> anyhow::Result<Option<Arc<CertifiedKey>>> {
        let (Some(chain), Some(key)) = (&self.chain, &self.key) else { return Ok(None) };
        let chain = certificates(chain).context("--tls-cert")?;
        let over = |leaf| expiry(leaf).is_ok_and(|at| at < jiff::Timestamp::now().as_second());
        ensure!(!chain.first().is_some_and(over), "--tls-cert has expired");
        // The parser's own error may quote the file.
        let key = PrivateKeyDer::from_pem_slice(without_mark(key)).ok();
        let key = key.context("--tls-key holds no unencrypted private key in PEM")?;
        let pair = CertifiedKey::from_der(chain, key, &provider());
        Ok(Some(Arc::new(pair.context("--tls-key does not go with --tls-cert")?)))
    }

    fn client_cas(&self) -> anyhow::Result<Vec<CertificateDer<'static>>> {
        self.client_ca.as_deref().map_or(Ok(Vec::new()), certificates).context("--tls-client-ca")
    }
}

/// All that a handshake needs.
pub(super) struct Trust {
    pub(super) files: Files,
    pub(super) config: Arc<ServerConfig>,
    verifier: Arc<dyn ClientCertVerifier>,
    /// For the server's chain and for the client CAs, when the first of them expires.
    pub(super) expiries: Vec<(&'static str, i64)>,
}

impl Trust {
    pub(super) fn new(
        files: Files,
        settings: &Settings,
        private_ca: Option<&PrivateCa>,
    ) -> anyhow::Result<Self> {
        let server = files.server()?.or_else(|| Some(private_ca?.server.clone()));
        let server = server.context("there is no server certificate")?;
        let mut cas = files.client_cas()?;
        cas.extend(private_ca.map(|ca| ca.certificate.clone()));
        let expiries = [("server", &server.cert), ("client_ca", &cas)].into_iter().filter_map(
            |(name, all)| Some((name, all.iter().filter_map(|one| expiry(one).ok()).min()?)),
        );
        let expiries = expiries.collect();

        let verifier = verifier(&cas, settings)?;
        let mut config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_client_cert_verifier(verifier.clone())
            .with_cert_resolver(Arc::new(SingleCertAndKey::from(server)));
        config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
        // A resumed session would skip the check of its client's certificate.
        config.session_storage = Arc::new(NoServerSessionStorage {});
        config.send_tls13_tickets = 0;
        Ok(Self { files, config: Arc::new(config), verifier, expiries })
    }

    /// Whether a handshake now would accept this client's chain.
    pub(super) fn vouches_for(&self, chain: &[CertificateDer<'_>]) -> bool {
        chain.split_first().is_some_and(|(leaf, rest)| {
            self.verifier.verify_client_cert(leaf, rest, UnixTime::now()).is_ok()
        })
    }
}

fn verifier(
    cas: &[CertificateDer<'static>],
    settings: &Settings,
) -> anyhow::Result<Arc<dyn ClientCertVerifier>> {
    if cas.is_empty() {
        return Ok(WebPkiClientVerifier::no_client_auth());
    }
    let mut roots = RootCertStore::empty();
    cas.iter().try_for_each(|ca| roots.add(ca.clone())).context("--tls-client-ca")?;
    let builder = WebPkiClientVerifier::builder_with_provider(roots.into(), provider());
    Ok(match settings.tls_client_auth {
        ClientAuth::Optional => builder.allow_unauthenticated().build()?,
        ClientAuth::Required => builder.build()?,
    })
}

/// The cryptography behind TLS.
pub(crate) fn provider() -> Arc<CryptoProvider> {
    #[expect(deprecated, reason = "ring is the one provider that safd builds with")]
    Arc::new(ring::default_provider())
}

/// The certificates in a PEM file: at least one, and all of them whole.
pub(crate) fn certificates(pem: &[u8]) -> anyhow::Result<Vec<CertificateDer<'static>>> {
    ensure!(!pem.starts_with(b"\xFF\xFE"), "it is in UTF-16; save it as ASCII");
    let all: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(without_mark(pem)).collect();
    let all = all.ok().context("its PEM is malformed or cut short")?;
    ensure!(!all.is_empty(), "it holds no certificate in PEM");
    for (number, one) in (1..).zip(&all) {
        expiry(one).with_context(|| format!("certificate {number} is malformed"))?;
    }
    Ok(all)
}

/// Windows tools put a byte order mark before what they write.
fn without_mark(pem: &[u8]) -> &[u8] {
    pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(pem)
}
