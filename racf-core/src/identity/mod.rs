//! RACMAP: from an outside name to a user (Security Administrator's Guide, "Distributed identity
//! filters").

pub mod x500;

use self::x500::{canonical_rdns, relative_names};
use crate::{ClassName, IdentityMap, ProfileSet, Snapshot};

/// The mapping for `name` as vouched for by `registry`. IDIDMAP must be active and RACLISTed.
///
/// The whole name is tried first, then an X.500 name without its leading RDNs, one by one, then `*`.
/// For each, a mapping for this registry comes before one for `*`. An X.500 name matches a filter
/// that spells it in any way.
pub fn map_identity<'a>(
    snapshot: &'a Snapshot,
    name: &str,
    registry: &str,
) -> Option<&'a IdentityMap> {
    match relative_names(name) {
        Some(rdns) => {
            first_mapping(snapshot, widenings(&rdns, &rdns).iter().map(Filter::names), registry)
        }
        None => first_mapping(snapshot, [(name, None)], registry),
    }
}

/// The stored mappings whose filter is `filter` in any spelling, whether they are in force or not.
pub fn mappings_of_filter<'a>(snapshot: &'a Snapshot, filter: &str) -> Vec<&'a IdentityMap> {
    let Some(class) = snapshot.class(ClassName::IDIDMAP) else { return Vec::new() };
    let canonical = x500::canonical_name(filter);
    mappings(&class.live, &identity_filter(filter), canonical.as_deref()).collect()
}

/// The name of the IDIDMAP profile for a USERDIDFILTER. In an X.500 name the attribute types are
/// upper-cased and the blanks around `,` and `=` dropped. Any other name is kept as it is.
pub fn identity_filter(filter: &str) -> String {
    relative_names(filter).map_or_else(|| filter.into(), |rdns| rdns.join(","))
}

/// The names of one identity, such as those in a certificate, made ready to be mapped many times.
#[derive(Clone, Debug)]
pub struct Aliases(Vec<Filter>);

impl Aliases {
    /// The names, in the order in which they are to be tried.
    pub fn new<'a>(names: impl IntoIterator<Item = &'a str>) -> Self {
        let filters = |name: &str| match relative_names(name) {
            Some(rdns) => widenings(&rdns, &rdns),
            None => vec![Filter { exact: name.into(), canonical: None }],
        };
        Self(names.into_iter().flat_map(filters).collect())
    }

    /// Adds an X.500 name, to be tried last. `exact` is another spelling of the same RDNs, which
    /// matches only a filter that is written just so.
    pub fn with_x500_name(mut self, name: &str, exact: &str) -> Self {
        if let Some((rdns, exact)) = relative_names(name).zip(relative_names(exact)) {
            self.0.extend(widenings(&rdns, &exact));
        }
        self
    }

    /// As [`map_identity`] for each name in turn, but `*` comes after them all. It allocates nothing.
    pub fn map<'a>(&self, snapshot: &'a Snapshot, registry: &str) -> Option<&'a IdentityMap> {
        first_mapping(snapshot, self.0.iter().map(Filter::names), registry)
    }
}

/// One name to look up.
#[derive(Clone, Debug)]
struct Filter {
    exact: String,
    /// Only an X.500 name has one.
    canonical: Option<String>,
}

impl Filter {
    fn names(&self) -> (&str, Option<&str>) {
        (&self.exact, self.canonical.as_deref())
    }
}

/// An X.500 name, and then what is left of it without each leading RDN.
fn widenings(rdns: &[String], exact: &[String]) -> Vec<Filter> {
    let canonical = canonical_rdns(rdns);
    let from = |first| {
        let (exact, canonical) = (exact.get(first..)?, canonical.get(first..)?);
        Some(Filter { exact: exact.join(","), canonical: Some(canonical.join(",")) })
    };
    (0..rdns.len()).filter_map(from).collect()
}

fn first_mapping<'a, 'n>(
    snapshot: &'a Snapshot,
    filters: impl IntoIterator<Item = (&'n str, Option<&'n str>)>,
    registry: &str,
) -> Option<&'a IdentityMap> {
    let profiles = snapshot.class(ClassName::IDIDMAP)?.in_force()?;
    filters.into_iter().chain([("*", None)]).find_map(|(exact, canonical)| {
        let all = mappings(profiles, exact, canonical);
        [registry, "*"].iter().find_map(|&wanted| all.clone().find(|map| map.registry == wanted))
    })
}

/// The mappings of one filter: first those with the exact spelling, and then those with any other.
fn mappings<'a>(
    profiles: &'a ProfileSet,
    exact: &str,
    canonical: Option<&str>,
) -> impl Iterator<Item = &'a IdentityMap> + Clone + use<'a> {
    let plain = canonical.filter(|&name| name != exact).and_then(|name| profiles.discrete(name));
    let others = canonical.map(|name| profiles.other_spellings(name)).unwrap_or_default();
    let all =
        profiles.discrete(exact).into_iter().chain(plain).chain(others.iter().map(|it| &**it));
    all.flat_map(|profile| &profile.details().identities)
}
