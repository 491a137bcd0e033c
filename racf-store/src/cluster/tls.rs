//! TLS to PostgreSQL: the files that the URL names, and the check of the server's certificate.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
};
use x509_parser::certificate::X509Certificate;
use x509_parser::prelude::FromDer;

/// The URL's `sslrootcert`, `sslcert` and `sslkey`.
#[derive(Clone, Default)]
pub(super) struct TlsFiles {
    pub(super) roots: Option<String>,
    pub(super) certificate: Option<String>,
    pub(super) key: Option<String>,
}

impl TlsFiles {
    /// Reads the files. Each connection does so, and thereby takes up renewed ones. The system's CAs
    /// are slow to read, so they are left out unless TLS `is_used`.
    #[expect(
        deprecated,
        reason = "ring lacks post-quantum key exchange, but needs only a C compiler"
    )]
    pub(super) fn load(&self, is_used: bool) -> Result<ClientConfig, String> {
        let (mut roots, mut named) = (RootCertStore::empty(), Vec::new());
        match self.roots.as_deref() {
            None | Some("system") if !is_used => {}
            None | Some("system") => {
                roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            }
            Some(file) => {
                named = certificates("sslrootcert", file)?;
                if roots.add_parsable_certificates(named.iter().cloned()).0 == 0 {
                    return Err(format!("sslrootcert {file} holds no usable certificate"));
                }
            }
        }
        let provider = rustls::crypto::ring::default_provider();
        let algorithms = provider.signature_verification_algorithms;
        let builder = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions()
            .map_err(|cause| cause.to_string())?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(Verifier { roots, named, algorithms }));
        match (&self.certificate, &self.key) {
            (None, None) => Ok(builder.with_no_client_auth()),
            (Some(certificate), Some(key)) => {
                let chain = certificates("sslcert", certificate)?;
                // The parser's own error can quote a line of the key.
                let bytes =
                    std::fs::read(key).map_err(|e| format!("cannot read sslkey {key}: {e}"))?;
                let private = PrivateKeyDer::from_pem_slice(&bytes)
                    .map_err(|_| format!("sslkey {key} holds no unencrypted private key in PEM"))?;
                builder.with_client_auth_cert(chain, private).map_err(|cause| {
                    format!(
                        "sslcert {certificate} and sslkey {key} cannot be used: {}",
                        explain(&cause)
                    )
                })
            }
            _ => Err("sslcert and sslkey go together".into()),
        }
    }
}

fn certificates(parameter: &str, file: &str) -> Result<Vec<CertificateDer<'static>>, String> {
    let found = CertificateDer::pem_file_iter(file)
        .and_then(Iterator::collect::<Result<Vec<_>, _>>)
        .map_err(|cause| format!("cannot read {parameter} {file}: {cause}"))?;
    if found.is_empty() {
        Err(format!("{parameter} {file} holds no certificate"))
    } else {
        Ok(found)
    }
}

/// The usual checks, and two forms that PostgreSQL's manual teaches and psql accepts: a self-signed
/// certificate that is its own `sslrootcert`, and a host name that is only in the CN.
#[derive(Debug)]
struct Verifier {
    roots: RootCertStore,
    /// The certificates in `sslrootcert`. There are none if the roots are the system's.
    named: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    fn verify(
        &self,
        der: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        now: UnixTime,
    ) -> Result<(), rustls::Error> {
        let parsed = ParsedCertificate::try_from(der)?;
        let certificate = parse(der).ok_or(CertificateError::BadEncoding)?;
        if self.named.contains(der) {
            let (now, validity) = (now.as_secs().cast_signed(), certificate.validity());
            if now < validity.not_before.timestamp() {
                return Err(CertificateError::NotValidYet.into());
            } else if now > validity.not_after.timestamp() {
                return Err(CertificateError::Expired.into());
            }
        } else {
            let (roots, algorithms) = (&self.roots, self.algorithms.all);
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                intermediates,
                now,
                algorithms,
            )?;
        }
        if self.trusts_common_names(intermediates) && is_named_by_common_name(&certificate, host) {
            return Ok(());
        }
        verify_server_name(&parsed, host)
    }

    /// Public CAs do not vouch for a CN, and a CA's name constraints are not applied to one.
    fn trusts_common_names(&self, intermediates: &[CertificateDer<'_>]) -> bool {
        let is_unconstrained =
            |der| parse(der).is_some_and(|ca| matches!(ca.name_constraints(), Ok(None)));
        !self.named.is_empty()
            && self.roots.roots.iter().all(|root| root.name_constraints.is_none())
            && intermediates.iter().all(is_unconstrained)
    }
}

fn parse<'a>(der: &'a CertificateDer<'_>) -> Option<X509Certificate<'a>> {
    X509Certificate::from_der(der).ok().map(|(_, certificate)| certificate)
}

/// The CN counts only in a certificate without alternative names (RFC 6125, section 6.4.4).
fn is_named_by_common_name(certificate: &X509Certificate<'_>, host: &ServerName<'_>) -> bool {
    let name = certificate.subject().iter_common_name().next().and_then(|name| name.as_str().ok());
    matches!(certificate.subject_alternative_name(), Ok(None))
        && name.is_some_and(|name| name.eq_ignore_ascii_case(&host.to_str()))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        self.verify(certificate, intermediates, host, now).map(|()| ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// The text of a TLS error, with what to change if a certificate is the cause. rustls gives some of
/// these causes only as text.
pub(super) fn explain(error: &dyn std::fmt::Display) -> String {
    const TRUST: &str = "name the server's CA, or its self-signed certificate, as sslrootcert; safd \
                         checks the certificate under every sslmode but disable";
    let text = error.to_string();
    let remedies = [
        ("UnknownIssuer", TRUST),
        ("CaUsedAsEndEntity", TRUST),
        (
            "not valid for",
            "put the certificate's name in the URL as the host, and any other address as hostaddr; \
             safd checks the name under every sslmode but disable",
        ),
        (
            "UnsupportedCertVersion",
            "the certificate has X.509 version 1; issue it again with an extension such as \
             subjectAltName, which makes it version 3",
        ),
    ];
    match remedies.iter().find(|(cause, _)| text.contains(cause)) {
        Some((_, remedy)) => format!("{text} ({remedy})"),
        None => text,
    }
}
