//! RACMAP: from an outside name to a user (Security Administrator's Guide, "Distributed identity
//! filters").

use crate::{ClassName, IdentityMap, Snapshot};

/// The mapping for `name` as vouched for by `registry`. IDIDMAP must be active and RACLISTed.
///
/// The whole name is tried first, then an X.500 name without its leading RDNs, one by one, then `*`.
/// For each, a mapping for this registry comes before one for `*`.
pub fn map_identity<'a>(
    snapshot: &'a Snapshot,
    name: &str,
    registry: &str,
) -> Option<&'a IdentityMap> {
    match relative_names(name) {
        Some(rdns) => first_mapping(snapshot, widenings(&rdns), registry),
        None => first_mapping(snapshot, [name], registry),
    }
}

/// The names of one identity, such as those in a certificate, made ready to be mapped many times.
#[derive(Clone, Debug)]
pub struct Aliases(Vec<String>);

impl Aliases {
    /// The names, in the order in which they are to be tried.
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let filters = |name: &str| match relative_names(name) {
            Some(rdns) => widenings(&rdns).collect(),
            None => vec![name.to_owned()],
        };
        Self(names.into_iter().flat_map(filters).collect())
    }

    /// As [`map_identity`] for each name in turn, but `*` comes after them all. It allocates nothing.
    pub fn map<'a>(&self, snapshot: &'a Snapshot, registry: &str) -> Option<&'a IdentityMap> {
        first_mapping(snapshot, &self.0, registry)
    }
}

fn first_mapping<'a>(
    snapshot: &'a Snapshot,
    filters: impl IntoIterator<Item = impl AsRef<str>>,
    registry: &str,
) -> Option<&'a IdentityMap> {
    let profiles = snapshot.class(ClassName::IDIDMAP)?.in_force()?;
    let mapping = |filter: &str| {
        let all = &profiles.discrete(filter)?.details().identities;
        [registry, "*"].iter().find_map(|&wanted| all.iter().find(|map| map.registry == wanted))
    };
    filters.into_iter().find_map(|filter| mapping(filter.as_ref())).or_else(|| mapping("*"))
}

/// An X.500 name, and then what is left of it without each leading RDN.
fn widenings(rdns: &[String]) -> impl Iterator<Item = String> {
    (0..rdns.len()).filter_map(|first| Some(rdns.get(first..)?.join(",")))
}

/// The name of the IDIDMAP profile for a USERDIDFILTER. In an X.500 name the attribute types are
/// upper-cased and the blanks around `,` and `=` dropped. Any other name is kept as it is.
pub fn identity_filter(filter: &str) -> String {
    relative_names(filter).map_or_else(|| filter.into(), |rdns| rdns.join(","))
}

/// The RDNs of an X.500 name in their one spelling, or `None` if it is not such a name.
fn relative_names(name: &str) -> Option<Vec<String>> {
    let (mut escaped, mut quoted) = (false, false);
    let ends_rdn = |character| {
        let plain = !escaped;
        escaped = plain && character == '\\';
        quoted ^= plain && character == '"';
        plain && !quoted && character == ','
    };
    name.split(ends_rdn).map(relative_name).collect()
}

fn relative_name(text: &str) -> Option<String> {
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
