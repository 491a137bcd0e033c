//! ADDMEM and DELMEM. What a member is depends on the class.

use std::collections::HashSet;
use std::sync::Arc;

use racf_core::{
    Access, Class, ClassName, ListEdit, Member, Profile, ProfileKey, check_profile_name,
    looks_generic,
};

use super::Execution;
use crate::refusal::Result;
use crate::syntax::{Word, choose};

const LONGEST_VARIABLE_VALUE: usize = 39;

impl Execution<'_, '_> {
    /// What DELMEM and ADDMEM do to the members of `old`, or of a new profile. A member that is added
    /// again moves to where a new one would go.
    pub(super) fn member_edit(
        &mut self,
        key: &ProfileKey,
        old: Option<&Arc<Profile>>,
    ) -> Result<ListEdit<Member>> {
        let members = old.map_or(&[][..], |old| &old.details().members);
        let words = self.operands.words("DELMEM");
        let deleted: Vec<_> = words.iter().map(|word| self.member_name(key, word).0).collect();
        let mut added = self.added_members(key, members)?;

        let named = deleted.iter().chain(added.iter().map(|member| &member.name));
        let named = named.cloned().collect();
        let (mut edit, mut held) = (ListEdit::default(), HashSet::new());
        for at in old.map(|old| self.draft.find_members(old, &named)).unwrap_or_default() {
            edit.remove(at);
            held.extend(members.get(at).map(|member| &member.name));
        }
        for name in deleted.iter().filter(|name| !held.remove(name)) {
            self.warn(format!("{name} is not a member of {key}"));
        }

        // The order counts in RACFVARS, where RALTER puts each new value at the head.
        let at_head = key.class == ClassName::RACFVARS && old.is_some();
        if at_head {
            added.reverse();
        }
        let at = if at_head { 0 } else { members.len() };
        added.into_iter().for_each(|member| edit.insert(at, member));
        Ok(edit)
    }

    /// The members in ADDMEM. Of a name that is given twice, the last counts.
    fn added_members(&mut self, key: &ProfileKey, members: &[Member]) -> Result<Vec<Member>> {
        let mut added = Vec::new();
        for word in self.operands.words("ADDMEM") {
            let mut member = self.member(key, word)?;
            self.guard.add_member(key, &member.name).map_err(|refusal| refusal.at(word.at))?;
            if key.class == ClassName::SECDATA && member.number.is_none() {
                member.number = Some(self.category_number(&member.name, members, &added, word)?);
            }
            added.push(member);
        }
        let mut seen = HashSet::new();
        added.reverse();
        added.retain(|member| seen.insert(member.name.clone()));
        added.reverse();
        Ok(added)
    }

    /// The class whose resources the members of this profile are.
    fn member_class(&self, key: &ProfileKey) -> Option<&Class> {
        let name = match key.class {
            ClassName::GLOBAL => key.name.parse().ok()?,
            class => self.before.class(class)?.descriptor()?.member_class?,
        };
        self.before.class(name)
    }

    /// A member's name, and what follows its slash. A resource's name may hold slashes of its own.
    fn member_name(&mut self, key: &ProfileKey, word: &Word) -> (String, String) {
        let text = word.text.as_str();
        let (name, suffix) = match (word.quoted, key.class) {
            (Some(length), _) => text.split_at_checked(length),
            (None, ClassName::GLOBAL | ClassName::SECDATA) => text.rsplit_once('/'),
            (None, ClassName::PROGRAM) => text.split_once('/'),
            (None, _) => None,
        }
        .unwrap_or((text, ""));
        let suffix =
            if word.quoted.is_some() { suffix.strip_prefix('/').unwrap_or(suffix) } else { suffix };
        let class =
            self.member_class(key).map(Class::name).and_then(|name| self.before.class(name));
        let name = match class {
            Some(class) => self.resource_name(class, name, word.quoted.is_some()),
            None => name.to_ascii_uppercase(),
        };
        (name, suffix.to_ascii_uppercase())
    }

    fn member(&mut self, key: &ProfileKey, word: &Word) -> Result<Member> {
        let (name, suffix) = self.member_name(key, word);
        if name.is_empty() {
            return Err(word.refusal("a member needs a name"));
        }
        let mut member = Member { name, ..Member::default() };
        let name = member.name.as_str();
        match (key.class, self.member_class(key)) {
            (ClassName::GLOBAL, _) => {
                let level =
                    choose(&suffix, Access::KEYWORDS).ok().and_then(|level| level.parse().ok());
                member.access = Some(level.ok_or_else(|| word.invalid("an entry is name/access"))?);
            }
            (ClassName::SECDATA, _) if suffix.is_empty() && &*key.name == "CATEGORY" => {}
            (ClassName::SECDATA, _) => {
                let most = if &*key.name == "CATEGORY" { u16::MAX } else { 254 };
                let number = suffix.parse().ok().filter(|number| (1..=most).contains(number));
                let fault = || word.invalid(format!("write name/number, from 1 to {most}"));
                member.number = Some(number.ok_or_else(fault)?);
            }
            (ClassName::RACFVARS, _) => {
                if name.len() > LONGEST_VARIABLE_VALUE
                    || looks_generic(key.class, name)
                    || !suffix.is_empty()
                {
                    return Err(word.invalid("a value has 1 to 39 characters, and no *, % or &"));
                }
            }
            (_, Some(class)) => {
                let generic = looks_generic(class.name(), name);
                let resource = ProfileKey { generic, ..ProfileKey::discrete(class.name(), name) };
                let checked =
                    class.descriptor().map(|rules| check_profile_name(&resource, rules, true));
                checked.transpose().map_err(|why| word.invalid(why))?;
                member.suffix = suffix;
            }
            (class, None) => {
                member.suffix = suffix;
                if ![ClassName::PROGRAM, ClassName::NODES].contains(&class) {
                    self.warn(format!(
                        "{class} is not a grouping class, so members protect nothing"
                    ));
                }
            }
        }
        Ok(member)
    }

    /// A number that nothing holds, since users and profiles keep those of deleted categories.
    fn category_number(
        &self,
        name: &str,
        old: &[Member],
        new: &[Member],
        word: &Word,
    ) -> Result<u16> {
        let members = || old.iter().chain(new);
        if let Some(number) =
            members().find(|member| member.name == name).and_then(|same| same.number)
        {
            return Ok(number);
        }
        let classes = self.before.classes();
        let profiles = classes.iter().flat_map(|class| class.profiles());
        let held = profiles
            .map(|profile| &profile.details().classification)
            .chain(self.before.users().map(|user| &user.classification))
            .filter_map(|classification| classification.categories.last().copied());
        let highest = held.chain(members().filter_map(|member| member.number)).max().unwrap_or(0);
        highest.checked_add(1).ok_or_else(|| word.refusal("no category number is left"))
    }
}
