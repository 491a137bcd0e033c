//! The names in a client's certificate. They are read once, at the handshake.

use anyhow::Context;
use racf_core::{Aliases, x500};
use rustls::pki_types::{CertificateDer, DnsName};
use saf_engine::clock::Now;
use saf_engine::identity::certificate::Certificate;
use tokio_util::sync::CancellationToken;
use x509_parser::asn1_rs::ToDer;
use x509_parser::objects::{oid_registry, oid2abbrev};
use x509_parser::parse_x509_certificate;
use x509_parser::prelude::{AttributeTypeAndValue, GeneralName, X509Name};

/// Reads a chain that has been verified, the client's own certificate first.
pub(super) fn read(chain: &[CertificateDer<'_>]) -> anyhow::Result<Certificate> {
    let (leaf, rest) = chain.split_first().context("there is no certificate")?;
    let (_, parsed) = parse_x509_certificate(leaf)?;
    let alternatives = parsed.subject_alternative_name()?;
    let alternatives = || alternatives.iter().flat_map(|all| &all.value.general_names);
    let uris = alternatives().filter_map(|name| match name {
        GeneralName::URI(uri) if uri.starts_with("spiffe://") => Some((*uri).to_owned()),
        _ => None,
    });
    // Only a valid host name is taken, so that none can be mistaken for a name of another kind.
    let hosts = alternatives().filter_map(|name| match name {
        GeneralName::DNSName(host) => DnsName::try_from(*host).ok(),
        _ => None,
    });
    let hosts = hosts.map(|host| host.as_ref().to_ascii_lowercase());
    let names: Vec<_> = uris.chain(hosts).collect();
    let [subject, exact] =
        [value, undecoded_value].map(|it| distinguished_name(parsed.subject(), it));
    let aliases = Aliases::new(names.iter().map(String::as_str)).with_x500_name(&subject, &exact);
    let name = names.into_iter().next().or(Some(subject).filter(|name| !name.is_empty()));

    // A certificate that the client sent but that has expired cannot be part of the verified chain.
    let now = Now::read().timestamp.as_second();
    let issuers = rest.iter().filter_map(|one| expiry(one).ok()).filter(|&at| at >= now);
    Ok(Certificate {
        aliases,
        name: name.context("the certificate has no name")?,
        expires: issuers.fold(parsed.validity().not_after.timestamp(), i64::min),
        lapsed: CancellationToken::new(),
    })
}

/// The last second in which a certificate is valid.
pub(super) fn expiry(certificate: &CertificateDer<'_>) -> anyhow::Result<i64> {
    Ok(parse_x509_certificate(certificate)?.1.validity().not_after.timestamp())
}

/// The name as RFC 4514 writes it, with the most specific part first.
fn distinguished_name(
    name: &X509Name<'_>,
    value: fn(&AttributeTypeAndValue<'_>) -> String,
) -> String {
    let attribute = |it| format!("{}={}", attribute_type(it), value(it));
    let parts = name.iter().map(|part| part.iter().map(attribute).collect::<Vec<_>>().join("+"));
    let mut parts: Vec<_> = parts.collect();
    parts.reverse();
    parts.join(",")
}

fn attribute_type(attribute: &AttributeTypeAndValue<'_>) -> String {
    let oid = attribute.attr_type();
    let known = oid2abbrev(oid, oid_registry()).ok();
    let known = known.filter(|name| name.bytes().all(|byte| byte.is_ascii_alphanumeric()));
    known.map_or_else(|| oid.to_id_string(), str::to_ascii_uppercase)
}

/// A string of any encoding as escaped text, and any other value as `#` and its DER in hex.
fn value(attribute: &AttributeTypeAndValue<'_>) -> String {
    let der = attribute.attr_value().to_der_vec().unwrap_or_default();
    x500::der_text(&der).map_or_else(|| format!("#{}", hex::encode(der)), |it| x500::escape(&it))
}

/// Release 0.1.0 matched a value that is not in UTF-8 as `#` and its content in hex, so stored
/// mappings may spell it that way.
fn undecoded_value(attribute: &AttributeTypeAndValue<'_>) -> String {
    attribute
        .as_str()
        .map_or_else(|_| format!("#{}", hex::encode(attribute.as_slice())), x500::escape)
}
