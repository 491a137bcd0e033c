//! An issuer's JSON Web Key Set, from a file or a URL.

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use jsonwebtoken::jwk::{AlgorithmParameters, Jwk, KeyOperations, PublicKeyUse};
use jsonwebtoken::{Algorithm, DecodingKey};
use reqwest::{Client, StatusCode, Url, redirect};
use rustls::{ClientConfig, RootCertStore};
use saf_engine::identity::tokens::crypto;
use serde::Deserialize;
use serde_json::Value;

use super::Settings;
use crate::net::tls::{certificates, provider};

const MOST_BYTES: usize = 1 << 20;
const MOST_KEYS: usize = 256;
const PATIENCE: Duration = Duration::from_secs(5);

/// A public key that signs tokens.
pub(super) struct Key {
    pub(super) id: Option<String>,
    /// The one algorithm that it is for, if the set says.
    pub(super) algorithm: Option<Algorithm>,
    pub(super) public: DecodingKey,
    /// The same at every reading of the set.
    pub(super) fingerprint: blake3::Hash,
}

impl Key {
    /// Whether it can verify a signature that was made with `algorithm`.
    pub(super) fn verifies(&self, algorithm: Algorithm) -> bool {
        self.algorithm.is_none_or(|own| own == algorithm)
            && crypto::can_verify(&self.public, algorithm)
    }
}

/// Where a set is read from.
pub(super) enum Source {
    File(PathBuf),
    Url(Client, Url),
}

impl Source {
    pub(super) fn new(settings: &Settings) -> anyhow::Result<Self> {
        let Some(url) = settings.url()? else {
            return settings.jwks_file.clone().map(Self::File).context("there is no jwks-file");
        };
        let is_tls = url.scheme() == "https";
        let mut roots = RootCertStore::empty();
        if let Some(path) = &settings.jwks_ca {
            let read = || certificates(&fs::read(path)?);
            let cas = read().with_context(|| format!("jwks-ca {}", path.display()))?;
            cas.into_iter().try_for_each(|ca| roots.add(ca))?;
        } else if is_tls {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        }
        let tls = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?
            .with_root_certificates(roots)
            .with_no_client_auth();
        let client = Client::builder()
            .tls_backend_preconfigured(tls)
            .redirect(redirect::Policy::none())
            .user_agent(concat!("safd/", env!("CARGO_PKG_VERSION")))
            .timeout(PATIENCE);
        Ok(Self::Url(if is_tls { client } else { client.no_proxy() }.build()?, url))
    }

    pub(super) async fn read(&self) -> anyhow::Result<Vec<Key>> {
        match self {
            Self::File(path) => {
                let path = path.clone();
                tokio::task::spawn_blocking(move || read_file(&path)).await?
            }
            Self::Url(client, url) => parse(&fetch(client, url).await?),
        }
    }
}

pub(super) fn read_file(path: &Path) -> anyhow::Result<Vec<Key>> {
    let read = || {
        let mut bytes = Vec::new();
        File::open(path)?.take(MOST_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        parse(&bytes)
    };
    read().with_context(|| format!("jwks-file {}", path.display()))
}

/// Stops reading once there is too much. An error leaves out the URL, which may hold a secret.
async fn fetch(client: &Client, url: &Url) -> anyhow::Result<Vec<u8>> {
    let mut response = client.get(url.clone()).send().await.map_err(|e| e.without_url())?;
    ensure!(response.status() == StatusCode::OK, "jwks-url answers {}", response.status());
    let mut bytes = Vec::new();
    while bytes.len() <= MOST_BYTES
        && let Some(chunk) = response.chunk().await.map_err(|e| e.without_url())?
    {
        bytes.extend_from_slice(&chunk);
    }
    Ok(bytes)
}

/// As RFC 7517 asks, a key that is not understood is passed over.
fn parse(bytes: &[u8]) -> anyhow::Result<Vec<Key>> {
    #[derive(Deserialize)]
    struct Set {
        keys: Vec<Value>,
    }
    ensure!(bytes.len() <= MOST_BYTES, "the key set is over {MOST_BYTES} bytes");
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    let keys = match serde_json::from_slice(json) {
        Ok(Set { keys }) => keys,
        // The parser's own words may quote the text.
        Err(error) => bail!("it is not a JSON Web Key Set; see line {}", error.line()),
    };
    ensure!(keys.len() <= MOST_KEYS, "the key set has over {MOST_KEYS} keys");
    let is_secret = |key: &Value| key.get("kty").is_some_and(|kind| kind == "oct");
    let public: Vec<_> = keys.iter().filter_map(signing_key).collect();
    ensure!(
        !public.is_empty() || !keys.iter().any(is_secret),
        "it has secret (oct) keys and no usable key; safd needs the issuer's public keys"
    );
    Ok(public)
}

fn signing_key(json: &Value) -> Option<Key> {
    let jwk = Jwk::deserialize(json).ok()?;
    let signs = matches!(jwk.common.public_key_use, None | Some(PublicKeyUse::Signature));
    let of_signing = |it: &KeyOperations| matches!(it, KeyOperations::Sign | KeyOperations::Verify);
    let verifies = jwk.common.key_operations.as_ref().is_none_or(|all| all.iter().any(of_signing));
    if !signs || !verifies || matches!(jwk.algorithm, AlgorithmParameters::OctetKey(_)) {
        return None;
    }
    let algorithm = jwk.common.key_algorithm.map(|name| name.to_string().parse());
    Some(Key {
        algorithm: algorithm.transpose().ok()?,
        public: DecodingKey::from_jwk(&jwk).ok()?,
        fingerprint: blake3::hash(&serde_json::to_vec(&jwk).ok()?),
        id: jwk.common.key_id,
    })
}
