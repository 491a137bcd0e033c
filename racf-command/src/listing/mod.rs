//! What the listing commands print, as text and as named fields.
//!
//! These functions check no authority: the caller says in a [`View`] what may be shown. No view
//! shows a password, a hash or a key.

mod group;
mod options;
mod profile;
mod racf;
mod resource_groups;
mod segments;
mod sheet;
#[cfg(test)]
mod tests;
mod user;
mod value;
pub(crate) mod words;

use std::collections::BTreeMap;

use racf_core::{Access, ClassName, Extras, Key, ProfileKey, Segment};

pub use group::group;
pub use options::options;
pub use profile::profile;
pub(crate) use resource_groups::{groups_of, member_without_profile};
pub(crate) use segments::{is_secret, profile_segments};
use sheet::{Sheet, field};
pub use user::{mappings, user};
pub use value::{Fields, Value};

/// One listing, as text and as fields.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Listing {
    /// Lines in the chosen [`Layout`], each ending in `\n`. Control characters in values are escaped.
    pub text: String,
    /// The values by name. It serializes as a map.
    pub fields: Fields,
}

/// How the text of a listing is laid out. Its fields are the same in each layout.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Layout {
    /// safd's own, which is more compact.
    #[default]
    Safd,
    /// RACF's, for scripts that read its listings by label, column or line number.
    Racf,
}

impl Layout {
    /// What goes between the texts of two listings of one command. In RACF's layout the separator
    /// depends on what is listed, so the later text starts with it.
    pub fn separator(self) -> &'static str {
        match self {
            Self::Safd => "\n",
            Self::Racf => "",
        }
    }

    /// How the text for `key` starts when it follows another listing.
    pub(crate) fn lines_before(self, key: &Key) -> &'static str {
        match self {
            Self::Safd => "",
            Self::Racf => racf::lines_before(key),
        }
    }
}

/// Which parts of a listing are shown. The default is the base segment, without its access list.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct View {
    /// NORACF: leave out the base segment.
    pub no_racf: bool,
    /// The other segments.
    pub segments: Segments,
    /// AUTHUSER: both access lists.
    pub access_list: bool,
    /// HISTORY: the day a profile was defined.
    pub history: bool,
    /// STATISTICS: the counts of accesses, which only RACF's layout has.
    pub statistics: bool,
    /// RESGROUP: the grouping profiles that have the resource as a member.
    pub resource_groups: bool,
    /// The resource that RESGROUP is about, if that is not the name of the profile.
    pub resource: Option<String>,
    /// What only auditors see: UAUDIT, GLOBALAUDIT and the audit options of SETROPTS.
    pub auditor: bool,
    /// YOUR ACCESS: the level that the issuer holds. `None` is NOYOURACC.
    pub your_access: Option<Access>,
    /// The layout of the text.
    pub layout: Layout,
}

/// A choice of segments.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Segments {
    /// These, by their keywords in upper case. One that is missing is reported as such.
    Named(Vec<String>),
    /// All that there are.
    All,
}

impl Segments {
    /// The names of the segments to list, for a record that has `segments`.
    fn names_among<'a>(&'a self, segments: &'a BTreeMap<String, Segment>) -> Vec<&'a String> {
        let mut names: Vec<_> = match self {
            Self::Named(names) => names.iter().collect(),
            Self::All => segments.keys().collect(),
        };
        names.retain(|&name| name != Extras::BASE);
        names
    }
}

impl Default for Segments {
    fn default() -> Self {
        Self::Named(Vec::new())
    }
}

/// SEARCH: the names that were found, one a line in either layout. Users and groups come as discrete
/// keys.
pub fn search(class: ClassName, found: impl IntoIterator<Item = ProfileKey>) -> Listing {
    let mut sheet = Sheet::default();
    sheet.record([field("class", "", class)]);
    let count = sheet.each("profiles", found, |sheet, key| {
        sheet.text(&key.volume.map_or_else(|| key.to_string(), |on| format!("{key} ({on})")));
        sheet.record([
            field("name", "", &*key.name),
            field("generic", "", key.generic),
            field("volume", "", key.volume),
        ]);
    });
    if count == 0 {
        sheet.text("ICH31005I NO ENTRIES MEET SEARCH CRITERIA");
    }
    sheet.finish()
}
