//! The profiles of one class, indexed for lookup.

use std::sync::Arc;

use super::Map;
use crate::generic::{GenericIndex, Matching};
use crate::{ClassName, Pattern, Profile, ProfileKey, x500};

/// A set of profiles. Cloning it is cheap.
#[derive(Clone, Debug, Default)]
pub(crate) struct ProfileSet {
    discrete: Map<Arc<str>, Arc<Profile>>,
    /// Discrete data set profiles that name a volume, in key order. Several can share a name.
    on_volumes: Map<Arc<str>, Vec<Arc<Profile>>>,
    /// IDIDMAP profiles whose names are X.500 names in another spelling than the canonical one, by
    /// that spelling and in name order. They are in `discrete` too.
    spellings: Map<Arc<str>, Vec<Arc<Profile>>>,
    generic: GenericIndex<Arc<Profile>>,
    program_patterns: GenericIndex<Arc<Profile>>,
    count: usize,
}

impl ProfileSet {
    pub(crate) fn len(&self) -> usize {
        self.count
    }

    pub(crate) fn get(&self, key: &ProfileKey) -> Option<&Arc<Profile>> {
        if key.generic {
            self.generic.get(&Pattern::new(&key.name))
        } else if key.is_program_pattern() {
            self.program_patterns.get(&Pattern::new(&key.name))
        } else if key.volume.is_some() {
            self.on_volumes(&key.name).iter().find(|profile| profile.key == *key)
        } else {
            self.discrete.get(&key.name)
        }
    }

    /// Stores `profile` under `key` or, given `None`, removes the key.
    pub(crate) fn set(&mut self, key: &ProfileKey, profile: Option<Arc<Profile>>) {
        self.count += usize::from(profile.is_some());
        let before = if key.generic {
            self.generic.set(&Pattern::new(&key.name), profile)
        } else if key.is_program_pattern() {
            self.program_patterns.set(&Pattern::new(&key.name), profile)
        } else if key.volume.is_some() {
            let mut named = self.on_volumes(&key.name).to_vec();
            let before = named.iter().position(|p| p.key == *key).map(|at| named.remove(at));
            named.extend(profile);
            named.sort_by_key(|profile| profile.key.volume);
            self.on_volumes.set(key.name.clone(), Some(named).filter(|all| !all.is_empty()));
            before
        } else {
            self.set_spelling(key, profile.as_ref());
            self.discrete.set(key.name.clone(), profile)
        };
        self.count -= usize::from(before.is_some());
    }

    fn set_spelling(&mut self, key: &ProfileKey, profile: Option<&Arc<Profile>>) {
        if key.class == ClassName::IDIDMAP
            && let Some(canonical) = x500::canonical_name(&key.name)
            && canonical != *key.name
        {
            let mut all = self.other_spellings(&canonical).to_vec();
            all.retain(|other| other.key != *key);
            all.extend(profile.cloned());
            all.sort_by(|one, other| one.key.name.cmp(&other.key.name));
            self.spellings.set(canonical.into(), Some(all).filter(|all| !all.is_empty()));
        }
    }

    /// The IDIDMAP profiles that spell the X.500 name `canonical` in some other way.
    pub(crate) fn other_spellings(&self, canonical: &str) -> &[Arc<Profile>] {
        self.spellings.get(canonical).map_or(&[], Vec::as_slice)
    }

    /// The discrete profile of this name that has no volume.
    pub(crate) fn discrete(&self, name: &str) -> Option<&Profile> {
        self.discrete.get(name).map(|profile| &**profile)
    }

    /// What [`discrete`](Self::discrete) would look at first.
    pub(super) fn guess_discrete(&self, name: &str) -> Option<&(Arc<str>, Arc<Profile>)> {
        self.discrete.guess(name)
    }

    /// The discrete profiles of this name that have one.
    pub(crate) fn on_volumes(&self, name: &str) -> &[Arc<Profile>] {
        if self.on_volumes.is_empty() {
            return &[];
        }
        self.on_volumes.get(name).map_or(&[], Vec::as_slice)
    }

    pub(crate) fn best_generic(&self, matching: &Matching<'_>) -> Option<&Profile> {
        self.generic.best(matching).map(|profile| &**profile)
    }

    pub(crate) fn best_program_pattern(&self, matching: &Matching<'_>) -> Option<&Profile> {
        self.program_patterns.best(matching).map(|profile| &**profile)
    }

    /// Every profile, in no fixed order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.discrete.values().chain(self.on_volumes.values().flatten()).chain(self.patterns())
    }

    /// The profiles in the parts that it does not share with `other`. All that differ are among them.
    pub(super) fn unshared<'a>(
        &'a self,
        other: &'a Self,
    ) -> impl Iterator<Item = &'a Arc<Profile>> {
        self.discrete
            .unshared(&other.discrete)
            .chain(self.on_volumes.unshared(&other.on_volumes).flatten())
            .chain(self.program_patterns.unshared(&other.program_patterns))
            .chain(self.generic.unshared(&other.generic))
    }

    /// Every profile in the order of SEARCH: discrete ones in EBCDIC order, then generic ones from
    /// the most specific.
    pub(crate) fn sorted(&self) -> Vec<&Arc<Profile>> {
        let mut all: Vec<_> =
            self.discrete.values().chain(self.on_volumes.values().flatten()).collect();
        all.sort_by_cached_key(|profile| (Pattern::new(&profile.key.name), profile.key.volume));
        all.extend(self.patterns());
        all
    }

    fn patterns(&self) -> impl Iterator<Item = &Arc<Profile>> {
        self.program_patterns.values().chain(self.generic.values())
    }
}
