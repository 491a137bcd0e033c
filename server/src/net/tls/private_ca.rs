//! The CA in the data folder, for a daemon that was given no certificate.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::net::IpAddr;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use anyhow::{Context, ensure};
use racf_core::Id;
use rcgen::{
    BasicConstraints, CertificateParams, DistinguishedName, DnType, ExtendedKeyUsagePurpose, IsCa,
    Issuer, KeyPair, KeyUsagePurpose,
};
use ring::rand::{self, SystemRandom};
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::sign::CertifiedKey;
use saf_engine::identity::certificate::Certificate;

use super::trust::{certificates, provider};

/// A handshake signs and verifies on a thread that answers checks, and P-256 is the quickest.
const ALGORITHM: &rcgen::SignatureAlgorithm = &rcgen::PKCS_ECDSA_P256_SHA256;
const LIFETIME: Duration = Duration::from_hours(10 * 365 * 24);
/// A certificate starts this much in the past, for a peer whose clock is behind.
const BACKDATING: Duration = Duration::from_hours(1);

/// Signs the server's certificate at each start, and clients' certificates when asked.
pub(crate) struct PrivateCa {
    issuer: Issuer<'static, KeyPair>,
    pub(super) certificate: CertificateDer<'static>,
    pub(crate) pem: String,
    pub(crate) expires: SystemTime,
    /// Its key is never written down.
    pub(super) server: Arc<CertifiedKey>,
}

/// A new client certificate.
pub(crate) struct Issued {
    pub(crate) certificate: Certificate,
    /// Its common name, which no other has.
    pub(crate) id: String,
    pub(crate) pem: String,
    pub(crate) key_pem: String,
}

impl PrivateCa {
    /// Opens the CA, after making one if there is none. Clients may know the server as `address`,
    /// as this host, or by one of `names`.
    pub(super) fn open(data: &Path, address: IpAddr, names: &[String]) -> anyhow::Result<Self> {
        let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
        let mut all = Vec::from(["localhost", "127.0.0.1", "::1"].map(String::from));
        all.extend(super::host(&host).ok());
        all.extend((!address.is_unspecified()).then(|| address.to_string()));
        all.extend_from_slice(names);
        all.sort();
        all.dedup();

        let folder = data.join("tls");
        if !folder.exists() {
            create(data, &folder).with_context(|| format!("cannot make {}", folder.display()))?;
        }
        Self::load(&folder, all).with_context(|| format!("the private CA in {}", folder.display()))
    }

    fn load(folder: &Path, names: Vec<String>) -> anyhow::Result<Self> {
        let pem = fs::read_to_string(folder.join("ca.pem")).context("ca.pem")?;
        let certificate = certificates(pem.as_bytes()).context("ca.pem")?.swap_remove(0);
        let key = fs::read_to_string(folder.join("ca.key")).context("ca.key")?;
        let key = KeyPair::from_pem(&key).ok().context("ca.key holds no PKCS #8 key in PEM")?;

        let (_, parsed) = x509_parser::parse_x509_certificate(&certificate)?;
        let public = &parsed.public_key().subject_public_key.data;
        ensure!(**public == *key.public_key_raw(), "ca.key does not go with ca.pem");
        let expires = SystemTime::from(parsed.validity().not_after.to_datetime());
        ensure!(expires > SystemTime::now(), "it has expired; remove it, and a new one is made");
        let issuer = Issuer::from_ca_cert_der(&certificate, key)?;

        let mut server = parameters(&[(DnType::CommonName, "safd")], expires);
        server.subject_alt_names = CertificateParams::new(names)?.subject_alt_names;
        let (leaf, key) = sign(server, ExtendedKeyUsagePurpose::ServerAuth, &issuer)?;
        let key = PrivatePkcs8KeyDer::from(key.serialize_der()).into();
        let server = Arc::new(CertifiedKey::from_der(vec![leaf.into()], key, &provider())?);
        Ok(Self { issuer, certificate, pem, expires, server })
    }

    /// A client certificate for `CN=id,OU=user,O=safd`. A RACMAP filter can then match this
    /// certificate alone, or all of the user's.
    pub(crate) fn issue(&self, user: Id, expires: SystemTime) -> anyhow::Result<Issued> {
        let id = random_name()?;
        let subject = [
            (DnType::OrganizationName, "safd"),
            (DnType::OrganizationalUnitName, user.as_str()),
            (DnType::CommonName, &id),
        ];
        let client = parameters(&subject, expires);
        let (leaf, key) = sign(client, ExtendedKeyUsagePurpose::ClientAuth, &self.issuer)?;
        let certificate = super::certificate::read(std::slice::from_ref(leaf.der()))?;
        Ok(Issued { certificate, id, pem: leaf.pem(), key_pem: key.serialize_pem() })
    }
}

/// Makes the folder under another name, so that a crash leaves a whole CA or none.
fn create(data: &Path, folder: &Path) -> anyhow::Result<()> {
    let name = format!("safd CA {}", random_name()?);
    let mut ca = parameters(&[(DnType::CommonName, &name)], SystemTime::now() + LIFETIME);
    ca.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    ca.key_usages = vec![KeyUsagePurpose::KeyCertSign, KeyUsagePurpose::CrlSign];
    let key = KeyPair::generate_for(ALGORITHM)?;

    let draft = folder.with_extension("new");
    match fs::remove_dir_all(&draft) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => {}
        removed => removed?,
    }
    DirBuilder::new().mode(0o700).create(&draft)?;
    for (name, text) in [("ca.pem", ca.self_signed(&key)?.pem()), ("ca.key", key.serialize_pem())] {
        let mut file =
            File::options().write(true).create_new(true).mode(0o600).open(draft.join(name))?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
    }
    File::open(&draft)?.sync_all()?;
    fs::rename(&draft, folder)?;
    Ok(File::open(data)?.sync_all()?)
}

fn parameters(subject: &[(DnType, &str)], expires: SystemTime) -> CertificateParams {
    let mut parameters = CertificateParams::default();
    parameters.distinguished_name = DistinguishedName::new();
    for (kind, value) in subject {
        parameters.distinguished_name.push(kind.clone(), *value);
    }
    parameters.not_before = (SystemTime::now() - BACKDATING).into();
    parameters.not_after = expires.into();
    parameters
}

/// A certificate for a new key.
fn sign(
    mut parameters: CertificateParams,
    purpose: ExtendedKeyUsagePurpose,
    issuer: &Issuer<'_, KeyPair>,
) -> anyhow::Result<(rcgen::Certificate, KeyPair)> {
    parameters.is_ca = IsCa::ExplicitNoCa;
    parameters.key_usages = vec![KeyUsagePurpose::DigitalSignature];
    parameters.extended_key_usages = vec![purpose];
    parameters.use_authority_key_identifier_extension = true;
    let key = KeyPair::generate_for(ALGORITHM)?;
    Ok((parameters.signed_by(&key, issuer)?, key))
}

fn random_name() -> anyhow::Result<String> {
    let bits = rand::generate::<[u8; 8]>(&SystemRandom::new()).ok();
    Ok(hex::encode(bits.context("the system gave no random numbers")?.expose()))
}
