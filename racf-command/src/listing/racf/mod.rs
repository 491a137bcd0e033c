//! The text of listings in RACF's own layout.
//!
//! Scripts read these by label, by column and by line number, so every blank matters. A [`View`]
//! hides the same things here as in safd's layout. Text that a user chose goes through [`escape`].
//!
//! [`View`]: super::View

mod data_set;
mod escape;
mod group;
mod options;
mod page;
mod profile;
mod resource;
mod segments;
mod statistics;
mod user;

use racf_core::{ClassName, Key};

pub(super) use data_set::data_set;
pub(super) use group::group;
pub(super) use options::options;
pub(super) use resource::{member_without_profile, resource};
pub(super) use user::user;

/// The lines between the listing of `key` and the one before it.
pub(super) fn lines_before(key: &Key) -> &'static str {
    match key {
        Key::Profile(key) if key.class == ClassName::DATASET => " \n",
        Key::Profile(_) => " \n \n \n",
        _ => "",
    }
}
