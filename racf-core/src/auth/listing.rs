//! What commands ask about profiles, apart from any request.

use super::lists;
use crate::generic::GenericIndex;
use crate::lookup::{Lookup, matching};
use crate::{Access, Acee, Class, ClassName, Pattern, Profile, ProfileKey, Snapshot};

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

    /// The most specific generic name that covers `name`, be it that of a profile of `class` or that
    /// of a member of one of its grouping profiles. It too reads the class as commands have left it.
    pub fn covering_generic_name(&self, class: ClassName, name: &str) -> Option<&str> {
        // Few members start as the name does, so only those are put in an index.
        let may_cover = |member: &&str| {
            let literal = member.find(['*', '%', '&']).and_then(|at| member.get(..at));
            literal.is_some_and(|literal| name.starts_with(literal.trim_end_matches('.')))
        };
        let groups = self.grouping_class_of(class).into_iter().flat_map(Class::profiles);
        let members = groups.flat_map(|group| &group.details().members);
        let own = self.covering_generic(class, name).map(|profile| &*profile.key.name);
        let mut index = GenericIndex::default();
        for candidate in members.map(|member| member.name.as_str()).filter(may_cover).chain(own) {
            index.set(&Pattern::new(candidate), Some(candidate));
        }
        index.best(&matching(self, class, name, self)).copied()
    }

    /// The next less specific profile, as SETROPTS GENERICOWNER means it (Command Language Reference,
    /// "Permitting profiles for GENERICOWNER classes").
    ///
    /// Its name ends in `*`, `**` or `%` signs. All before that is the same as in `name`, character
    /// for character, even where it is generic.
    pub fn less_specific_profile(&self, class: ClassName, name: &str) -> Option<&Profile> {
        let mut candidates = vec![format!("{name}.**")];
        for at in 0..=name.len() {
            let Some((start, rest)) = name.split_at_checked(at) else { continue };
            // `A.**` also covers `A`, so `A.*` is not less specific than it.
            if rest != "**" && !start.ends_with('*') {
                candidates.push(format!("{start}*"));
            }
            if start.is_empty() || start.ends_with('.') {
                candidates.push(format!("{start}**"));
            }
            if !rest.is_empty() && !rest.contains(['.', '*']) {
                candidates.push(format!("{start}{}", "%".repeat(rest.chars().count())));
            }
        }
        let others = candidates.iter().filter(|candidate| *candidate != name);
        let defined = others.filter_map(|other| self.profile(&ProfileKey::generic(class, other)));
        defined.min_by_key(|profile| Pattern::new(&profile.key.name)).map(|profile| &**profile)
    }
}
