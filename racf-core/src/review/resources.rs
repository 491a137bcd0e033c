//! Chooses a few resource names that stand for all the others.

use std::collections::{BTreeMap, BTreeSet};

use super::{Budget, ReviewError};
use crate::generic::{Automaton, Examples, Matching, TooIntricate};
use crate::lookup::{Lookup, variable_values};
use crate::{
    Access, AuthRequest, Class, ClassName, Pattern, Profile, ProfileKey, ShortName, Snapshot, User,
};

/// A class may have two regions for each of its profiles, and this many more.
const SPARE_REGIONS: usize = 500_000;

/// A resource's name and volume.
pub(super) type Resource = (String, Option<ShortName>);

/// One class, as each of one or more snapshots has it.
pub(super) struct Versions<'a> {
    name: ClassName,
    classes: Vec<(&'a Snapshot, &'a Class)>,
    /// A character that is in no profile's name.
    filler: char,
    longest: usize,
}

impl<'a> Versions<'a> {
    pub(super) fn new(name: ClassName, snapshots: &[&'a Snapshot]) -> Self {
        let classes: Vec<_> = snapshots.iter().filter_map(|&s| Some((s, s.class(name)?))).collect();
        let names =
            || classes.iter().flat_map(|(_, c)| c.effective_profiles()).map(|p| &p.key.name);
        let unused = |&filler: &char| !names().any(|name| name.contains(filler));
        // A request for a data set may hold few special characters.
        let (choices, last) = if name == ClassName::DATASET { ("?_", '*') } else { ("?~^`", '¿') };
        let filler = choices.chars().find(unused).unwrap_or(last);
        let longest =
            classes.iter().filter_map(|(_, c)| c.descriptor()).map(|d| d.longest_name()).max();
        Self { name, classes, filler, longest: longest.unwrap_or(0) }
    }

    /// One resource for each combination of profiles and global entries that can decide together.
    /// With `focus`, only those that one of these profiles matches.
    pub(super) fn resources(
        &self,
        focus: Option<&BTreeSet<&ProfileKey>>,
        budget: Budget<'_>,
    ) -> Result<BTreeSet<Resource>, ReviewError> {
        let wanted = |profile: &Profile| focus.is_none_or(|keys| keys.contains(&profile.key));
        let mut resources = BTreeSet::new();
        for profile in self.classes.iter().flat_map(|(_, class)| class.effective_profiles()) {
            if !is_pattern(&profile.key) && wanted(profile) {
                resources.extend(
                    self.volumes(&profile.key.name).map(|v| (profile.key.name.to_string(), v)),
                );
            }
        }
        let too_intricate = |TooIntricate| ReviewError::TooIntricate(self.name);
        let patterns = self.patterns(&wanted, focus.is_none(), budget)?;
        let profiles: usize = self.classes.iter().map(|(_, class)| class.effective().len()).sum();
        let mut regions = BTreeMap::new();
        for example in Examples::new(&patterns, self.filler, self.longest) {
            budget.check()?;
            if let Some(name) = example.map_err(too_intricate)?
                && self.can_be_requested(&name)
            {
                regions.entry(self.deciders(&name)).or_insert(name);
            }
            if regions.len() > SPARE_REGIONS + 2 * profiles {
                return Err(too_intricate(TooIntricate));
            }
        }
        for name in regions.into_values() {
            resources.extend(self.volumes(&name).map(|volume| (name.clone(), volume)));
        }
        Ok(resources)
    }

    /// A name that a check would refuse cannot stand for others.
    fn can_be_requested(&self, name: &str) -> bool {
        let request = AuthRequest::new(self.name, name, Access::Read);
        self.name != ClassName::DATASET
            || self.classes.iter().any(|(snapshot, _)| request.resource_name(snapshot).is_ok())
    }

    /// The entries of the global access table that depend on who asks.
    pub(super) fn personal_entries(&self) -> BTreeSet<&'a str> {
        let entries = self.classes.iter().flat_map(|(_, class)| class.global_table.values());
        let names = entries.map(|member| member.name.as_str());
        names.filter(|name| Pattern::new(name).variables().next().is_some()).collect()
    }

    /// One resource that such an entry matches for `user`, under each of its groups.
    pub(super) fn personal_resources(&self, entry: &str, user: &User) -> BTreeSet<Resource> {
        let name = self.fill(&entry.replace("&RACUID", user.id.as_str()));
        user.connections
            .iter()
            .map(|c| (name.replace("&RACGPID", c.group.as_str()), None))
            .collect()
    }

    /// The most obvious name that a pattern without variables matches, if a check would take it.
    pub(super) fn obvious_example(&self, pattern: &str) -> Option<String> {
        Some(self.fill(pattern))
            .filter(|name| name.chars().count() <= self.longest && self.can_be_requested(name))
    }

    fn fill(&self, pattern: &str) -> String {
        pattern.replace("**", "*").replace(['*', '%'], &self.filler.to_string())
    }

    fn patterns(
        &self,
        wanted: &dyn Fn(&Profile) -> bool,
        all: bool,
        budget: Budget<'_>,
    ) -> Result<Automaton, ReviewError> {
        let too_intricate = |TooIntricate| ReviewError::TooIntricate(self.name);
        let mut patterns = Automaton::default();
        patterns.add("**", all, false, |_| Vec::new()).map_err(too_intricate)?;
        let mut added = BTreeSet::new();
        for &(snapshot, class) in &self.classes {
            let stops = self.final_star_stops(snapshot);
            let values =
                |name| variable_values(snapshot, name).iter().map(|m| m.name.clone()).collect();
            for profile in class.effective_profiles().filter(|profile| is_pattern(&profile.key)) {
                budget.check()?;
                let name = &*profile.key.name;
                if added.insert((name, stops)) || name.contains('&') {
                    patterns.add(name, wanted(profile), stops, values).map_err(too_intricate)?;
                }
            }
            for member in class.global_table.values() {
                patterns.add(&member.name, false, stops, |_| Vec::new()).map_err(too_intricate)?;
            }
        }
        Ok(patterns)
    }

    /// The profile and the global entry that each version chooses for a name.
    fn deciders(&self, name: &str) -> Vec<(Option<&'a ProfileKey>, Option<&'a str>)> {
        let choose = |&(snapshot, class): &(&'a Snapshot, &'a Class)| {
            let final_star_stops = self.final_star_stops(snapshot);
            let entry =
                class.global_table.best(&Matching { name, final_star_stops, variables: snapshot });
            let profile = Lookup::new(snapshot, class).profiles(name, None).next();
            (profile.map(|profile| &profile.key), entry.map(|member| member.name.as_str()))
        };
        self.classes.iter().map(choose).collect()
    }

    /// No volume; each that has a discrete profile of this name; and, if any has, one that has not.
    fn volumes(&self, name: &str) -> impl Iterator<Item = Option<ShortName>> + use<> {
        let profiles =
            self.classes.iter().flat_map(|(_, class)| class.effective().on_volumes(name));
        let mut volumes: Vec<_> = profiles
            .flat_map(|p| p.key.volume.iter().chain(&p.details().more_volumes).copied())
            .collect();
        if !volumes.is_empty() {
            volumes.push(ShortName::literal("?"));
        }
        volumes.into_iter().map(Some).chain([None])
    }

    fn final_star_stops(&self, snapshot: &Snapshot) -> bool {
        self.name == ClassName::DATASET && snapshot.options().egn
    }
}

fn is_pattern(key: &ProfileKey) -> bool {
    key.generic || key.is_program_pattern()
}
