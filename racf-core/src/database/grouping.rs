//! Merges grouping profiles into their member class's image (Security Administrator's Guide,
//! "Resolving conflicts among grouping profiles").

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use super::Map;
use crate::{
    Access, Auditing, ClassName, ConditionalEntry, Id, Pattern, Profile, ProfileKey, looks_generic,
};

/// A grouping profile as an image shows it and as it is to show it. `None` means not at all.
pub(super) type Regrouping = (Option<Arc<Profile>>, Option<Arc<Profile>>);

/// For each member, the grouping profiles that name it, in SEARCH order.
#[derive(Clone, Debug, Default)]
pub(super) struct Sources(Map<ProfileKey, Vec<Arc<Source>>>);

/// A grouping profile without its members.
#[derive(Debug)]
struct Source {
    search_order: (bool, Pattern),
    profile: Profile,
}

/// Merged grouping profiles, by the addresses of their sources. Members that are in the same
/// grouping profiles share one merge, and so one access list. It is valid until the sources change.
#[derive(Default)]
pub(super) struct MergeCache(HashMap<Vec<*const Source>, Profile>);

impl Sources {
    /// The names of the grouping profiles that name `member`.
    pub(super) fn names(&self, member: &ProfileKey) -> impl Iterator<Item = &str> + use<'_> {
        self.of(member).iter().map(|source| &*source.profile.key.name)
    }

    /// The profile that the image has for `member`: its grouping profiles, then its `own`.
    pub(super) fn merged(
        &self,
        member: &ProfileKey,
        own: Option<&Arc<Profile>>,
        cache: &mut MergeCache,
    ) -> Option<Arc<Profile>> {
        let sources = self.of(member);
        let Some((first, rest)) = sources.split_first() else { return own.cloned() };
        let grouped = if rest.is_empty() {
            &first.profile
        } else {
            let merge_all = || {
                let mut profile = merge(&first.profile, rest.iter().map(|source| &source.profile));
                profile.access_list.share();
                profile
            };
            cache.0.entry(sources.iter().map(Arc::as_ptr).collect()).or_insert_with(merge_all)
        };
        let mut profile = own.map_or_else(|| grouped.clone(), |own| merge(grouped, [&**own]));
        profile.key = member.clone();
        Some(Arc::new(profile))
    }

    /// Makes all `changes` at once, and returns the members that they affect. A member's sources are
    /// rebuilt once, however many of them have changed.
    pub(super) fn update(&mut self, class: ClassName, changes: &[Regrouping]) -> Vec<ProfileKey> {
        let mut changed = HashSet::new();
        let mut added = HashMap::<ProfileKey, Vec<Arc<Source>>>::new();
        for (was, now) in changes {
            changed.extend(was.iter().chain(now).map(|group| &group.key));
            for member in was.iter().flat_map(|group| members(class, group)) {
                added.entry(member).or_default();
            }
            if let Some(group) = now {
                let source = Arc::new(Source::new(group));
                for member in members(class, group) {
                    added.entry(member).or_default().push(source.clone());
                }
            }
        }
        let mut affected = Vec::with_capacity(added.len());
        for (member, mut sources) in added {
            let kept = self.of(&member).iter().filter(|it| !changed.contains(&it.profile.key));
            sources.extend(kept.cloned());
            sources.sort_by(|a, b| a.search_order.cmp(&b.search_order));
            sources.dedup_by(|a, b| a.profile.key == b.profile.key);
            sources.shrink_to_fit();
            self.0.set(member.clone(), Some(sources).filter(|sources| !sources.is_empty()));
            affected.push(member);
        }
        affected
    }

    fn of(&self, member: &ProfileKey) -> &[Arc<Source>] {
        self.0.get(member).map_or(&[], Vec::as_slice)
    }
}

impl Source {
    fn new(group: &Profile) -> Self {
        let mut profile = group.clone();
        profile.details_mut().members = Vec::new();
        profile.access_list.share();
        let search_order = (group.key.generic, Pattern::new(&group.key.name));
        Self { search_order, profile: profile.compacted() }
    }
}

/// The keys that a grouping profile's members have in the image of `class`.
fn members(class: ClassName, group: &Profile) -> impl Iterator<Item = ProfileKey> {
    group.details().members.iter().map(move |member| ProfileKey {
        generic: looks_generic(class, &member.name),
        ..ProfileKey::discrete(class, &member.name)
    })
}

/// The lowest UACC, each ID's highest entry, all auditing, the highest level and every category.
/// WARNING, the label and the rest stay those of the first profile. A list that gains nothing stays
/// shared with the first profile.
fn merge<'a>(first: &Profile, rest: impl IntoIterator<Item = &'a Profile>) -> Profile {
    let mut merged = first.clone();
    let mut raised = BTreeMap::<Id, Access>::new();
    let mut conditional = Vec::new();
    let mut classification = first.details().classification.clone();
    for next in rest {
        merged.uacc = merged.uacc.min(next.uacc);
        merged.audit = wider(merged.audit, next.audit);
        merged.global_audit = wider(merged.global_audit, next.global_audit);
        for &(id, access) in next.access_list.entries() {
            if first.access_list.get(id) < Some(access) {
                raised.entry(id).and_modify(|held| *held = access.max(*held)).or_insert(access);
            }
        }
        let details = next.details();
        conditional.extend(&details.conditional);
        classification.level = classification.level.max(details.classification.level);
        classification.categories.extend(&details.classification.categories);
    }
    for (id, access) in raised {
        merged.access_list.set(id, access);
    }
    if !conditional.is_empty() {
        let all = first.details().conditional.iter().chain(conditional);
        merged.details_mut().conditional = highest_of_each(all);
    }
    if classification != first.details().classification {
        merged.details_mut().classification = classification;
    }
    merged.compacted()
}

/// One entry for each ID and condition, with the highest access, in order of first appearance.
fn highest_of_each<'a>(all: impl Iterator<Item = &'a ConditionalEntry>) -> Vec<ConditionalEntry> {
    let (mut entries, mut places) = (Vec::<ConditionalEntry>::new(), HashMap::new());
    for entry in all {
        let place = *places.entry((entry.id, &entry.when)).or_insert(entries.len());
        match entries.get_mut(place) {
            Some(same) => same.access = same.access.max(entry.access),
            None => entries.push(entry.clone()),
        }
    }
    entries
}

fn wider(one: Auditing, other: Auditing) -> Auditing {
    let lowest = |a: Option<Access>, b: Option<Access>| a.into_iter().chain(b).min();
    Auditing {
        successes: lowest(one.successes, other.successes),
        failures: lowest(one.failures, other.failures),
    }
}
