//! What commands ask about profiles, apart from any request.

use super::lists;
use crate::lookup::Lookup;
use crate::{Access, Acee, ClassName, Profile, Snapshot};

impl Acee<'_> {
    /// The level that the standard access list or the UACC of `profile` gives the user.
    pub fn access_to(&self, profile: &Profile) -> Access {
        lists::standard(self, profile)
    }
}

impl Snapshot {
    /// The most specific generic profile for `name` as commands have left the class, whether or not
    /// the class is active.
    pub fn covering_generic(&self, class: ClassName, name: &str) -> Option<&Profile> {
        if class == ClassName::DATASET && super::data_set_name::check(name).is_err() {
            return None;
        }
        let class = self.class(class)?;
        Lookup::new(self, class).among(&class.live).with_generics().generic(name)
    }
}
