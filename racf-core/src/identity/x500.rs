//! The spellings of an X.500 name.
//!
//! OpenSSL, Java, Windows and LDAP servers each write the same name in their own way. A mapping is
//! stored in RACF's spelling, which stays close to what was typed, and is found by its canonical
//! spelling, which is the same for them all.

/// Each attribute type's OID, and its names. The first name is the canonical one.
const TYPES: &[(&str, &[&str])] = &[
    ("2.5.4.3", &["CN", "COMMONNAME"]),
    ("2.5.4.11", &["OU", "ORGANIZATIONALUNITNAME", "ORGANIZATIONALUNIT"]),
    ("2.5.4.10", &["O", "ORGANIZATIONNAME"]),
    ("2.5.4.6", &["C", "COUNTRYNAME"]),
    ("2.5.4.7", &["L", "LOCALITYNAME"]),
    ("2.5.4.8", &["ST", "S", "SP", "STATEORPROVINCENAME"]),
    ("0.9.2342.19200300.100.1.25", &["DC", "DOMAINCOMPONENT"]),
    ("0.9.2342.19200300.100.1.1", &["UID", "USERID"]),
    ("0.9.2342.19200300.100.1.3", &["MAIL", "RFC822MAILBOX"]),
    ("1.2.840.113549.1.9.1", &["EMAIL", "E", "EMAILADDRESS"]),
    ("1.2.840.113549.1.9.2", &["UNSTRUCTUREDNAME"]),
    ("1.2.840.113549.1.9.8", &["UNSTRUCTUREDADDRESS"]),
    ("1.3.6.1.4.1.311.60.2.1.1", &["MSJURISDICTIONLOCALITY", "JURISDICTIONL"]),
    ("1.3.6.1.4.1.311.60.2.1.2", &["MSJURISDICTIONSTATEORPROVINCE", "JURISDICTIONST"]),
    ("1.3.6.1.4.1.311.60.2.1.3", &["MSJURISDICTIONCOUNTRY", "JURISDICTIONC"]),
    ("2.5.4.4", &["SURNAME", "SN"]),
    ("2.5.4.5", &["SERIALNUMBER"]),
    ("2.5.4.9", &["STREETADDRESS", "STREET"]),
    ("2.5.4.12", &["TITLE", "T"]),
    ("2.5.4.13", &["DESCRIPTION"]),
    ("2.5.4.14", &["SEARCHGUIDE"]),
    ("2.5.4.15", &["BUSINESSCATEGORY"]),
    ("2.5.4.16", &["POSTALADDRESS"]),
    ("2.5.4.17", &["POSTALCODE", "PC"]),
    ("2.5.4.18", &["POSTOFFICEBOX", "POBOX"]),
    ("2.5.4.19", &["PHYSICALDELIVERYOFFICENAME"]),
    ("2.5.4.20", &["TELEPHONENUMBER", "PHONE"]),
    ("2.5.4.21", &["TELEXNUMBER"]),
    ("2.5.4.23", &["FACSIMILETELEPHONENUMBER"]),
    ("2.5.4.24", &["X121ADDRESS"]),
    ("2.5.4.25", &["INTERNATIONALISDNNUMBER"]),
    ("2.5.4.26", &["REGISTEREDADDRESS"]),
    ("2.5.4.27", &["DESTINATIONINDICATOR"]),
    ("2.5.4.41", &["NAME"]),
    ("2.5.4.42", &["GIVENNAME", "GN", "G"]),
    ("2.5.4.43", &["INITIALS", "I"]),
    ("2.5.4.44", &["GENERATIONQUALIFIER", "GENERATION"]),
    ("2.5.4.45", &["UNIQUEIDENTIFIER", "X500UNIQUEIDENTIFIER"]),
    ("2.5.4.46", &["DNQUALIFIER", "DNQ"]),
    ("2.5.4.51", &["HOUSEIDENTIFIER"]),
    ("2.5.4.54", &["DMDNAME"]),
    ("2.5.4.65", &["PSEUDONYM"]),
    ("2.5.4.72", &["ROLE"]),
    ("2.5.4.97", &["ORGANIZATIONIDENTIFIER"]),
    ("2.5.4.98", &["C3", "COUNTRYCODE3C"]),
    ("2.5.4.99", &["N3", "COUNTRYCODE3N"]),
    ("2.5.4.100", &["DNSNAME"]),
];

/// The RDNs of a name in RACF's spelling, or `None` if it is not an X.500 name.
pub(super) fn relative_names(name: &str) -> Option<Vec<String>> {
    split(name, ',').map(racf_spelling).collect()
}

/// The canonical spelling of a name, or `None` if it is not an X.500 name.
pub(crate) fn canonical_name(name: &str) -> Option<String> {
    Some(canonical_rdns(&relative_names(name)?).join(","))
}

/// The canonical spelling of each RDN. One that cannot be read stays as it is.
pub(super) fn canonical_rdns(rdns: &[String]) -> Vec<String> {
    rdns.iter().map(|rdn| canonical_rdn(rdn).unwrap_or_else(|| rdn.clone())).collect()
}

/// Splits at each `separator` that is neither escaped nor in quotes.
fn split(text: &str, separator: char) -> impl Iterator<Item = &str> {
    let (mut escaped, mut quoted) = (false, false);
    text.split(move |character| {
        let plain = !escaped;
        escaped = plain && character == '\\';
        quoted ^= plain && character == '"';
        plain && !quoted && character == separator
    })
}

/// `type=value`, with the type in upper case and no blanks around either.
fn racf_spelling(text: &str) -> Option<String> {
    let (attribute, value) = text.split_once('=')?;
    let attribute = attribute.trim_matches(' ');
    let in_type = |byte: u8| byte.is_ascii_alphanumeric() || b".-".contains(&byte);
    if attribute.is_empty() || !attribute.bytes().all(in_type) {
        return None;
    }
    let trimmed = value.trim_matches(' ');
    // A blank after a backslash belongs to the value.
    let backslashes = trimmed.bytes().rev().take_while(|&byte| byte == b'\\').count();
    let blank = if backslashes % 2 == 1 && value.ends_with(' ') { " " } else { "" };
    Some(format!("{}={trimmed}{blank}", attribute.to_ascii_uppercase()))
}

/// An RDN is a set of attributes with `+` between them, so their order does not count.
fn canonical_rdn(rdn: &str) -> Option<String> {
    let mut written: Vec<String> = Vec::new();
    for part in split(rdn, '+') {
        match written.last_mut() {
            // No attribute follows this `+`, so it belongs to a value, as in `E=bo+ca@bank.example`.
            Some(last) if racf_spelling(part).is_none() => last.extend(["+", part]),
            _ => written.push(part.into()),
        }
    }
    let attributes = written.iter().map(|text| canonical_attribute(&racf_spelling(text)?));
    let mut attributes = attributes.collect::<Option<Vec<_>>>()?;
    attributes.sort_unstable();
    Some(attributes.join("+"))
}

fn canonical_attribute(text: &str) -> Option<String> {
    let (kind, value) = text.split_once('=')?;
    let kind = kind.strip_prefix("OID.").unwrap_or(kind);
    let known = TYPES.iter().find(|(oid, names)| *oid == kind || names.contains(&kind));
    let kind = known.and_then(|(_, names)| names.first().copied()).unwrap_or(kind);
    let value = match value.strip_prefix('#').and_then(from_hex) {
        Some(der) => der_text(&der).map_or_else(|| value.to_ascii_lowercase(), |it| escape(&it)),
        None => escape(&unescape(value)?),
    };
    Some(format!("{kind}={value}"))
}

/// The text of a value that may be in quotes, and may have escapes such as `\,` and `\C3\AB`.
fn unescape(value: &str) -> Option<String> {
    let unquoted = value.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
    let (mut rest, mut bytes) = (unquoted.unwrap_or(value).as_bytes(), Vec::new());
    loop {
        let (byte, after) = match rest {
            [] => return String::from_utf8(bytes).ok(),
            [b'\\', high, low, after @ ..] if high.is_ascii_hexdigit() => {
                (hex_byte(*high, *low)?, after)
            }
            [b'\\', byte, after @ ..] if byte.is_ascii_punctuation() || *byte == b' ' => {
                (*byte, after)
            }
            // Windows doubles a quote that is inside quotes.
            [b'"', b'"', after @ ..] if unquoted.is_some() => (b'"', after),
            [b'\\' | b'"', ..] => return None,
            [byte, after @ ..] => (*byte, after),
        };
        bytes.push(byte);
        rest = after;
    }
}

/// Escapes a value of an X.500 name as RFC 4514 asks, so that it cannot pass for several parts.
pub fn escape(value: &str) -> String {
    let mut escaped = String::with_capacity(value.len());
    for (at, character) in value.char_indices() {
        match character {
            '"' | '+' | ',' | ';' | '<' | '>' | '\\' => escaped.extend(['\\', character]),
            '#' if at == 0 => escaped.push_str("\\#"),
            ' ' if at == 0 || at + 1 == value.len() => escaped.push_str("\\ "),
            _ if character.is_ascii_control() => {
                escaped.push_str(&format!("\\{:02X}", u32::from(character)));
            }
            _ => escaped.push(character),
        }
    }
    escaped
}

/// The text of a DER-encoded value, or `None` if it is not one of the string types that names use.
pub fn der_text(der: &[u8]) -> Option<String> {
    let (tag, length, content) = match der {
        [tag, length @ ..=0x7F, content @ ..] | [tag, 0x81, length, content @ ..] => {
            (tag, u16::from(*length), content)
        }
        [tag, 0x82, high, low, content @ ..] => (tag, u16::from_be_bytes([*high, *low]), content),
        _ => return None,
    };
    if content.len() != usize::from(length) {
        return None;
    }
    let width = match tag {
        // UTF8String, NumericString, PrintableString, IA5String and VisibleString.
        0x0C | 0x12 | 0x13 | 0x16 | 0x1A => return String::from_utf8(content.into()).ok(),
        // TeletexString, which OpenSSL and Java read as Latin-1.
        0x14 => 1,
        // BMPString and UniversalString.
        0x1E => 2,
        0x1C => 4,
        _ => return None,
    };
    let character = |bytes: &[u8]| {
        let code = bytes.iter().fold(0, |code, &byte| code << 8 | u32::from(byte));
        char::from_u32(code).filter(|_| bytes.len() == width)
    };
    content.chunks(width).map(character).collect()
}

fn from_hex(text: &str) -> Option<Vec<u8>> {
    let (pairs, odd) = text.as_bytes().as_chunks();
    let bytes = pairs.iter().map(|&[high, low]| hex_byte(high, low));
    if pairs.is_empty() || !odd.is_empty() { None } else { bytes.collect() }
}

fn hex_byte(high: u8, low: u8) -> Option<u8> {
    u8::try_from(char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?).ok()
}
