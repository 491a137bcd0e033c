//! One class within a snapshot: its definition, options, profiles and image.

use std::sync::Arc;

use super::grouping::{MergeCache, Regrouping, Sources};
use super::revised_classes::OPTAUDIT;
use super::{Map, ProfileSet};
use crate::class_table::partner_of;
use crate::generic::GenericIndex;
use crate::{
    Access, ClassDescriptor, ClassName, ClassOptions, Member, Options, Pattern, Profile,
    ProfileKey, StartedData,
};

/// A class, as of one revision.
#[derive(Clone, Debug)]
pub struct Class {
    name: ClassName,
    pub(super) descriptor: Option<ClassDescriptor>,
    /// A profile in class CDT gives it its descriptor.
    pub(super) dynamic: bool,
    options: ClassOptions,
    /// It was activated when the supplied class table did not require an image of it.
    image_optional: bool,
    /// The profiles as commands have left them.
    pub(crate) live: ProfileSet,
    /// What the changed ones were at the last REFRESH.
    pub(super) unrefreshed: Map<ProfileKey, Option<Arc<Profile>>>,
    /// The RACLIST image, with grouping profiles merged in.
    pub(super) image: Option<ProfileSet>,
    sources: Sources,
    pub(crate) global_table: GenericIndex<Member>,
}

impl Class {
    pub(super) fn new(name: ClassName) -> Self {
        Self {
            name,
            descriptor: None,
            dynamic: false,
            options: ClassOptions::default(),
            image_optional: false,
            live: ProfileSet::default(),
            unrefreshed: Map::default(),
            image: None,
            sources: Sources::default(),
            global_table: GenericIndex::default(),
        }
    }

    /// Its name.
    pub fn name(&self) -> ClassName {
        self.name
    }

    /// Its entry in the class table. An import can bring profiles of a class that has none.
    pub fn descriptor(&self) -> Option<&ClassDescriptor> {
        self.descriptor.as_ref()
    }

    /// The options in force. DATASET and SAFD are always active, PROGRAM is active under
    /// WHEN(PROGRAM), and a class that allows no generics has them off.
    pub fn options(&self) -> ClassOptions {
        self.options
    }

    /// For one of RACF's own member classes, such as RVARSMBR, the class with which it is active. It
    /// has no options of its own.
    pub fn follows(&self) -> Option<ClassName> {
        partner_of(self.name).filter(|_| !self.dynamic)
    }

    /// How many profiles it has.
    pub fn profile_count(&self) -> usize {
        self.live.len()
    }

    /// Its profiles as commands have left them, in no fixed order.
    pub fn profiles(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.live.iter()
    }

    /// The same in the order of SEARCH: discrete ones, then generic ones from the most specific.
    pub fn sorted_profiles(&self) -> Vec<&Arc<Profile>> {
        self.live.sorted()
    }

    /// The discrete data set profiles of this name that have a volume.
    pub fn profiles_on_volumes(&self, name: &str) -> &[Arc<Profile>] {
        self.live.on_volumes(name)
    }

    /// The profiles that decide, in no fixed order: those of the image, if there is one.
    pub fn effective_profiles(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.effective().iter()
    }

    /// How many of its profiles have changed since the last REFRESH.
    pub fn unrefreshed_count(&self) -> usize {
        self.unrefreshed.len()
    }

    /// The grouping profiles that went into a profile of the image.
    pub fn merged_from(&self, key: &ProfileKey) -> Vec<&str> {
        self.sources.names(key).collect()
    }

    pub(crate) fn effective(&self) -> &ProfileSet {
        self.image.as_ref().unwrap_or(&self.live)
    }

    /// The effective profiles, if the class is active and has the image that it may require.
    pub(crate) fn in_force(&self) -> Option<&ProfileSet> {
        (self.options.active && !self.lacks_required_image()).then(|| self.effective())
    }

    /// Whether it decides nothing until it is RACLISTed.
    pub fn lacks_required_image(&self) -> bool {
        self.image.is_none()
            && !self.image_optional
            && self.descriptor().is_some_and(|d| d.raclist == crate::RaclistRule::Required)
    }

    /// The STDATA that counts for one of its effective profiles. RACLIST does not copy that segment,
    /// so a change to it needs no REFRESH. A deleted profile keeps its own until the REFRESH.
    pub(crate) fn started_data(&self, profile: &Profile) -> Option<StartedData> {
        let changed = self.unrefreshed.contains_key(&profile.key);
        let live = changed.then(|| self.live.get(&profile.key)).flatten();
        live.map_or(profile, |live| &**live).details().started
    }

    /// The options that `system` puts in force for this class.
    pub(super) fn options_under(&self, system: &Options) -> ClassOptions {
        let partner = self.follows();
        let mut options = partner.map_or(system.class(self.name), |_| ClassOptions::default());
        options.active = match partner.unwrap_or(self.name) {
            ClassName::DATASET | ClassName::SAFD => true,
            ClassName::PROGRAM => system.program_control,
            name if name != OPTAUDIT && self.keeps_earlier_meaning(system) => false,
            name => system.class(name).active,
        };
        if self.descriptor().is_some_and(|descriptor| !descriptor.generic_allowed) {
            (options.generic, options.generic_commands) = (false, false);
        }
        options
    }

    /// Whether [`set_options`](Self::set_options) would change nothing.
    pub(super) fn is_in_step_with(&self, system: &Options) -> bool {
        self.options == self.options_under(system)
            && self.image_optional == self.keeps_earlier_meaning(system)
    }

    pub(super) fn set_options(&mut self, system: &Options) {
        self.options = self.options_under(system);
        self.image_optional = self.keeps_earlier_meaning(system);
    }

    fn keeps_earlier_meaning(&self, system: &Options) -> bool {
        !self.dynamic && system.activated_earlier.contains(&self.name)
    }

    /// The profiles as they were at the last REFRESH.
    pub(super) fn as_refreshed(&self) -> ProfileSet {
        let mut profiles = self.live.clone();
        for (key, was) in self.unrefreshed.iter() {
            profiles.set(key, was.clone());
        }
        profiles
    }

    /// One of them.
    pub(super) fn refreshed_profile(&self, key: &ProfileKey) -> Option<&Arc<Profile>> {
        self.unrefreshed.get(key).map_or_else(|| self.live.get(key), Option::as_ref)
    }

    /// Builds or drops the image, as the options say. `groups` are the grouping class's profiles.
    pub(super) fn rebuild_image(&mut self, groups: Option<&ProfileSet>) {
        self.image = self.options.has_image().then(|| self.as_refreshed());
        self.sources = Sources::default();
        let groups = groups.into_iter().flat_map(ProfileSet::iter);
        self.regroup(&groups.map(|group| (None, Some(group.clone()))).collect::<Vec<_>>());
    }

    /// Puts changed grouping profiles into the image, if there is one.
    pub(super) fn regroup(&mut self, changes: &[Regrouping]) {
        if self.image.is_some() {
            let members = self.sources.update(self.name, changes);
            self.update_image(&members);
        }
    }

    /// Brings some profiles of the image, if there is one, up to the last REFRESH.
    pub(super) fn update_image<'k>(&mut self, keys: impl IntoIterator<Item = &'k ProfileKey>) {
        let mut cache = MergeCache::default();
        for key in keys {
            let profile = self.sources.merged(key, self.refreshed_profile(key), &mut cache);
            if let Some(image) = &mut self.image {
                image.set(key, profile);
            }
        }
    }

    /// Takes the global access table from this class's profile in class GLOBAL.
    pub(super) fn set_global_table(&mut self, profile: Option<&Profile>) {
        self.global_table = GenericIndex::default();
        for member in profile.iter().flat_map(|profile| &profile.details().members) {
            let access = Some(member.access.unwrap_or(Access::None));
            self.global_table
                .set(&Pattern::new(&member.name), Some(Member { access, ..member.clone() }));
        }
    }
}
