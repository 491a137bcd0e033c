//! What the listing commands print, as text and as named fields.
//!
//! These functions check no authority: the caller says in a [`View`] what may be shown. No view
//! shows a password, a hash or a key.

mod group;
mod options;
mod profile;
mod resource_groups;
mod segments;
mod sheet;
#[cfg(test)]
mod tests;
mod user;
mod value;
pub(crate) mod words;

use racf_core::{Access, ClassName, ProfileKey};

pub use group::group;
pub use options::options;
pub use profile::profile;
pub(crate) use resource_groups::{groups_of, member_without_profile};
pub(crate) use segments::{is_secret, profile_segments};
use sheet::{Sheet, field};
pub use user::{mappings, user};
pub use value::{Fields, Value};

/// One listing in its two forms, which hold the same facts.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Listing {
    /// Lines laid out after RACF's, each ending in `\n`. Control characters in values are escaped.
    pub text: String,
    /// The values by name. It serializes as a map.
    pub fields: Fields,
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
    /// RESGROUP: the grouping profiles that have the resource as a member.
    pub resource_groups: bool,
    /// The resource that RESGROUP is about, if that is not the name of the profile.
    pub resource: Option<String>,
    /// What only auditors see: UAUDIT, GLOBALAUDIT and the audit options of SETROPTS.
    pub auditor: bool,
    /// YOUR ACCESS: the level that the issuer holds. `None` is NOYOURACC.
    pub your_access: Option<Access>,
}

/// A choice of segments.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Segments {
    /// These, by their keywords in upper case. One that is missing is reported as such.
    Named(Vec<String>),
    /// All that there are.
    All,
}

impl Default for Segments {
    fn default() -> Self {
        Self::Named(Vec::new())
    }
}

/// SEARCH: the names that were found, one a line. Users and groups come as discrete keys.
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
