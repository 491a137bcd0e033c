//! Authority over data set and general resource profiles.

use racf_core::logging::Authority;
use racf_core::{Access, Attributes, Class, ClassName, GroupAuthority, Id, Profile, ProfileKey};

use super::{AUDITORS, Guard, LISTERS, Subject};
use crate::refusal::Result;

const OWNERSHIP: &str = "SPECIAL, group-SPECIAL over the profile, or to be its owner";

impl Guard<'_> {
    /// ADDSD and RDEFINE.
    pub(crate) fn define(&self, key: &ProfileKey) -> Result<Authority> {
        let subject = Subject { class: key.class, own: false, covered: &|_| false };
        let used = self.create(key)?;
        if !self.is_special() && key.class != ClassName::DATASET {
            self.take_over(key)?;
        }
        Ok(used | self.operand_needs(&subject)?)
    }

    pub(super) fn create(&self, key: &ProfileKey) -> Result<Authority> {
        if let Some(id) = key.qualifier_id() {
            let member = self.acee.and_then(|acee| acee.connections().find(|one| one.group == id));
            let creates = member.is_some_and(|one| one.authority >= GroupAuthority::Create);
            let need =
                format!("SPECIAL, group-SPECIAL over {id}, CREATE authority in it, or to be {id}");
            let special = self.has_over(Attributes::SPECIAL, id);
            if !special && self.operates_for(id) {
                return Ok(Authority::OPERATIONS);
            }
            return self.decide(special, id == self.user || creates, key, &need);
        }
        let class = key.class;
        let delegated = class != ClassName::DATASET
            && self.has_class_authority(class)
            && self.snapshot.is_active(class);
        let need = format!("SPECIAL, or CLAUTH({class}) while the class is active");
        let used = self.decide(self.is_special(), delegated, key, &need).map_err(|refusal| {
            if self.command.syntax.name == "RDEFINE" { refusal.id("ICH10202I") } else { refusal }
        })?;
        // Replacing the definition of a class, with DEFAULTRC(0) say, could open all of it.
        let named = key.name.parse().ok().and_then(|name| self.snapshot.class(name));
        if class == ClassName::CDT && named.and_then(Class::descriptor).is_some() {
            self.decide(self.is_special(), false, key, "SPECIAL, since that class exists")?;
        }
        Ok(used)
    }

    /// OPERATIONS protects the data sets of a group to which its holder is not connected.
    fn operates_for(&self, group: Id) -> bool {
        self.has(Attributes::OPERATIONS)
            && self.snapshot.group(group).is_some()
            && self.acee.is_some_and(|acee| acee.user().connection(group).is_none())
    }

    /// ALTDSD, RALTER, DELDSD, RDELETE and PERMIT.
    pub(crate) fn alter_profile(&self, profile: &Profile) -> Result<Authority> {
        let covered = |attribute| self.has_over_profile(attribute, profile);
        let subject = Subject { class: profile.key.class, own: false, covered: &covered };
        self.change(&subject, || match self.given("OWNER") {
            Some(_) => self.own(profile),
            None => self.control(profile),
        })
    }

    fn has_over_profile(&self, attributes: Attributes, profile: &Profile) -> bool {
        self.has(attributes)
            || self.acee.is_some_and(|acee| acee.scope(attributes).covers_profile(profile))
    }

    /// The authority of an owner, which alone can name a new owner.
    pub(crate) fn own(&self, profile: &Profile) -> Result<Authority> {
        let owns = profile.owner == self.user || profile.key.qualifier_id() == Some(self.user);
        self.decide(
            self.has_over_profile(Attributes::SPECIAL, profile),
            owns,
            &profile.key,
            OWNERSHIP,
        )
    }

    /// That, or ALTER to a discrete profile.
    pub(crate) fn control(&self, profile: &Profile) -> Result<Authority> {
        self.control_in(profile.key.class, profile)
    }

    /// The same, for a change to the resources of `class`, which may be the profile's member class.
    pub(super) fn control_in(&self, class: ClassName, profile: &Profile) -> Result<Authority> {
        self.own(profile).or_else(|_| {
            let administers =
                self.acee.is_some_and(|acee| acee.administers(profile)) && self.alter_counts(class);
            let need = format!("{OWNERSHIP}, or ALTER to a discrete profile");
            self.decide(false, administers, &profile.key, &need)
        })
    }

    /// Whoever defines an ID gets what was left to it, which may be outside their authority.
    pub(crate) fn inherit(&self, id: Id) -> Result<()> {
        let need = "SPECIAL, since permits or ownerships are left from an earlier ID of that name";
        self.decide(self.is_special(), false, id, need).map(drop)
    }

    /// The level that the issuer holds by `profile`. The operator is not on access lists.
    pub(crate) fn access_to(&self, profile: &Profile) -> Option<Access> {
        self.acee.map(|acee| acee.access_to(profile))
    }

    /// LISTDSD, RLIST and SEARCH. Gives whether the auditor's fields may be shown.
    pub(crate) fn list_profile(&self, profile: &Profile, access_list: bool) -> Result<bool> {
        let reads = || {
            self.has_over_profile(Attributes::OPERATIONS, profile)
                || self.access_to(profile) >= Some(Access::Read)
        };
        let allowed = self.has_over_profile(LISTERS, profile)
            || !access_list && reads()
            || self.control(profile).is_ok();
        let need = if access_list {
            "SPECIAL, AUDITOR, ROAUDIT, ownership or ALTER to a discrete profile, since the access \
             list is shown"
        } else {
            "READ to the profile, SPECIAL, AUDITOR, ROAUDIT, OPERATIONS or ownership"
        };
        self.decide(false, allowed, &profile.key, need)?;
        self.list_segments(&Subject { class: profile.key.class, own: false, covered: &|_| false })?;
        Ok(self.has_over_profile(AUDITORS, profile))
    }
}
