//! Authority to define a name that another profile protects already.
//!
//! A new profile, member or global entry takes its resource away from whatever covered it, so CLAUTH
//! alone is enough only for a name that nothing covers.

use racf_core::{Access, Class, ClassName, Classification, Profile, ProfileKey, looks_generic};

use super::Guard;
use crate::message_ids::Cause;
use crate::refusal::{Refusal, Result};

impl<'a> Guard<'a> {
    /// RDEFINE of a profile by someone who has CLAUTH for its class.
    pub(super) fn take_over(&self, key: &ProfileKey) -> Result<()> {
        self.respect_generic_owner(key)?;
        if self.grouping_class(key.class).is_none() {
            return Ok(());
        }
        // Profiles of one name are merged, so a new one widens each grouping profile with that member.
        let groups = self.grouping_profiles_of(key.class, &key.name);
        self.control_all(&groups, key.class)?;
        if groups.is_empty() && !key.generic {
            self.alter_covering_profiles(key)?;
        }
        Ok(())
    }

    /// ADDMEM to the profile `to`. A member takes on its grouping profile's access list.
    pub(crate) fn add_member(&self, to: &ProfileKey, member: &str) -> Result<()> {
        let class = self.snapshot.refreshed_by(to.class);
        if self.is_special() || (class == to.class && class != ClassName::GLOBAL) {
            return Ok(());
        }
        if class == ClassName::GLOBAL {
            return self.add_global_entry(to, member);
        }
        let generic = looks_generic(class, member);
        let key = ProfileKey { generic, ..ProfileKey::discrete(class, member) };
        let named = self.profiles_naming(&key);
        if !named.is_empty() {
            return self.control_all(&named, class);
        }
        // A generic member can reach beyond the profile that covers its name.
        if !self.alter_covering_profiles(&key)? || generic {
            self.create(&key)?;
        }
        Ok(())
    }

    /// A global entry opens its resource to everyone, before any profile or label is read.
    fn add_global_entry(&self, table: &ProfileKey, name: &str) -> Result<()> {
        let class = table.name.parse().ok().and_then(|class| self.snapshot.class(class));
        let mut named = Vec::new();
        if let Some(class) = class.filter(|_| !looks_generic(ClassName::GLOBAL, name)) {
            named = self.profiles_naming(&ProfileKey::discrete(class.name(), name));
            named.extend(class.profiles_on_volumes(name).iter().map(|profile| &**profile));
        }
        let may_open = |profile: &&Profile| {
            profile.details().classification == Classification::default()
                && self.control(profile).is_ok()
        };
        let need = "SPECIAL, or control of a discrete profile of that name that has no level, \
                    category or label";
        let allowed = !named.is_empty() && named.iter().all(may_open);
        self.decide(false, allowed, format_args!("the global entry {name}"), need).map(drop)
    }

    fn respect_generic_owner(&self, key: &ProfileKey) -> Result<()> {
        if !self.snapshot.options().generic_owner {
            return Ok(());
        }
        match self.snapshot.less_specific_profile(key.class, &key.name) {
            Some(wider) if self.own(wider).is_err() => Err(Refusal::violation(format!(
                "under SETROPTS GENERICOWNER only the owner of {} may define {key}",
                wider.key
            ))
            .because(Cause::NotAuthorized, self.command)),
            _ => Ok(()),
        }
    }

    /// Requires ALTER to, or ownership of, each profile that has the generic name which covers `key`.
    /// Returns whether there is such a name.
    fn alter_covering_profiles(&self, key: &ProfileKey) -> Result<bool> {
        let Some(name) = self.snapshot.covering_generic_name(key.class, &key.name) else {
            return Ok(false);
        };
        for profile in self.profiles_naming(&ProfileKey::generic(key.class, name)) {
            let allowed = self.own(profile).is_ok()
                || (self.access_to(profile) == Some(Access::Alter) && self.alter_counts(key.class));
            let need = format!(
                "SPECIAL, or ALTER to or ownership of {} in class {}, which protects that name",
                profile.key, profile.key.class
            );
            self.decide(false, allowed, key, &need)?;
        }
        Ok(true)
    }

    fn control_all(&self, profiles: &[&Profile], class: ClassName) -> Result<()> {
        profiles.iter().try_for_each(|profile| self.control_in(class, profile).map(drop))
    }

    /// The profile that has `key`, and the grouping profiles that have its name as a member.
    fn profiles_naming(&self, key: &ProfileKey) -> Vec<&'a Profile> {
        let mut all = self.grouping_profiles_of(key.class, &key.name);
        all.extend(self.snapshot.profile(key).map(|profile| &**profile));
        all
    }

    fn grouping_profiles_of(&self, class: ClassName, name: &str) -> Vec<&'a Profile> {
        let groups = self.grouping_class(class).into_iter().flat_map(Class::profiles);
        let has_member = |group: &&Profile| group.details().members.iter().any(|m| m.name == name);
        groups.map(|group| &**group).filter(has_member).collect()
    }

    fn grouping_class(&self, class: ClassName) -> Option<&'a Class> {
        self.snapshot.class(self.snapshot.class(class)?.descriptor()?.grouping_class?)
    }
}
