//! Certificates from CAs of the tests' own, and clients that show them.

use std::fs;
use std::path::Path;
use std::time::{Duration, SystemTime};

use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, DistinguishedName, DnType, IsCa, KeyPair,
    SanType,
};
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tempfile::TempDir;
use tonic::Status;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Endpoint, Identity};

use crate::harness::{Daemon, reason, repository};

pub(crate) const DAY: Duration = Duration::from_hours(24);

pub(crate) struct Ca(CertifiedIssuer<'static, KeyPair>);

/// A chain and its key, in PEM.
pub(crate) struct Pair {
    pub(crate) chain: String,
    pub(crate) key: String,
}

impl Ca {
    pub(crate) fn new(name: &str) -> Self {
        Self(CertifiedIssuer::self_signed(authority(name), KeyPair::generate().unwrap()).unwrap())
    }

    pub(crate) fn subordinate(&self, name: &str, expires: SystemTime) -> Self {
        let mut parameters = authority(name);
        parameters.not_after = expires.into();
        Self(CertifiedIssuer::signed_by(parameters, KeyPair::generate().unwrap(), &self.0).unwrap())
    }

    pub(crate) fn pem(&self) -> String {
        self.0.pem()
    }

    /// A certificate for a day. A name is a SPIFFE ID, `O=`, `OU=` or `CN=` and a value, or a host.
    pub(crate) fn issue(&self, names: &[&str]) -> Pair {
        self.issue_until(names, SystemTime::now() + DAY)
    }

    pub(crate) fn issue_until(&self, names: &[&str], expires: SystemTime) -> Pair {
        let mut parameters = named(names);
        parameters.not_after = expires.into();
        self.sign(&parameters)
    }

    pub(crate) fn sign(&self, parameters: &CertificateParams) -> Pair {
        let key = KeyPair::generate().unwrap();
        let leaf = parameters.signed_by(&key, &self.0).unwrap();
        Pair { chain: leaf.pem() + &self.pem(), key: key.serialize_pem() }
    }

    /// Writes the files of a server that this CA vouches for, and that trusts its clients.
    pub(crate) fn equip(&self, folder: &Path) {
        let Pair { chain, key } = self.issue(&["127.0.0.1"]);
        fs::create_dir_all(folder).unwrap();
        for (name, text) in [("tls.crt", chain), ("tls.key", key), ("ca.crt", self.pem())] {
            fs::write(folder.join(name), text).unwrap();
        }
    }

    /// The example bank on `--listen`, with those files behind a link as Kubernetes mounts them.
    pub(crate) fn serve(&self, more: &[&str]) -> Daemon {
        let folder = TempDir::new().unwrap();
        self.equip(&folder.path().join("first"));
        let link = |to: &str, name| std::os::unix::fs::symlink(to, folder.path().join(name));
        link("first", "..data").unwrap();
        for name in ["tls.crt", "tls.key", "ca.crt"] {
            link(&format!("..data/{name}"), name).unwrap();
        }
        let policy = repository().join("examples/bank.racf");
        let flags = "--listen 127.0.0.1:0 --tls-cert tls.crt --tls-key tls.key \
                     --tls-client-ca ca.crt --init";
        let flags: Vec<_> = flags.split_whitespace().collect();
        Daemon::start_in(folder, &[&flags[..], &[policy.to_str().unwrap()], more].concat(), &[])
    }

    /// A channel that trusts this CA, and connects at its first call.
    pub(crate) fn channel(&self, daemon: &Daemon, client: Option<&Pair>) -> Channel {
        let mut tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(self.pem()));
        if let Some(Pair { chain, key }) = client {
            tls = tls.identity(Identity::from_pem(chain, key));
        }
        Endpoint::from_shared(daemon.url("https")).unwrap().tls_config(tls).unwrap().connect_lazy()
    }
}

fn authority(name: &str) -> CertificateParams {
    let mut parameters = named(&[&format!("CN={name}")]);
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    parameters
}

fn named(names: &[&str]) -> CertificateParams {
    let mut parameters = CertificateParams::default();
    let (mut subject, mut others) = (DistinguishedName::new(), Vec::new());
    for &name in names {
        match (name.split_once('='), name.parse()) {
            (Some(("O", value)), _) => subject.push(DnType::OrganizationName, value),
            (Some(("OU", value)), _) => subject.push(DnType::OrganizationalUnitName, value),
            (Some(("CN", value)), _) => subject.push(DnType::CommonName, value),
            (_, Ok(address)) => others.push(SanType::IpAddress(address)),
            _ if name.contains("://") => others.push(SanType::URI(name.try_into().unwrap())),
            _ => others.push(SanType::DnsName(name.try_into().unwrap())),
        }
    }
    (parameters.distinguished_name, parameters.subject_alt_names) = (subject, others);
    parameters
}

/// Maps each name in `registry` to its user, and puts that in force.
pub(crate) fn map(daemon: &Daemon, registry: &str, names: &[(&str, &str)]) {
    let commands = names.iter().map(|(name, user)| {
        format!(
            "RACMAP ID({user}) MAP USERDIDFILTER(NAME('{name}')) REGISTRY(NAME('{registry}'))\n"
        )
    });
    let activate = "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)\nSETROPTS RACLIST(IDIDMAP) REFRESH";
    daemon.run(&(commands.collect::<String>() + activate));
}

/// The user that the daemon takes the caller for.
pub(crate) async fn caller(channel: &Channel, token: Option<&str>) -> Result<String, Status> {
    let mut request = tonic::Request::new(v1::StatusRequest {});
    if let Some(token) = token {
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
    }
    Ok(AdminServiceClient::new(channel.clone()).status(request).await?.into_inner().caller)
}

/// Asserts that the daemon did not know the caller, and said why.
#[track_caller]
pub(crate) fn assert_unknown<T: std::fmt::Debug>(result: Result<T, Status>, cause: &str) {
    let status = result.unwrap_err();
    assert_eq!(reason(&status), ErrorReason::UnknownCaller, "{status:?}");
    assert!(status.message().contains(cause), "{cause}: {status:?}");
}

/// The cryptography of the tests' own TLS clients and servers.
pub(crate) fn provider() -> std::sync::Arc<rustls::crypto::CryptoProvider> {
    #[expect(deprecated, reason = "ring is the one provider that safd builds with")]
    rustls::crypto::ring::default_provider().into()
}
