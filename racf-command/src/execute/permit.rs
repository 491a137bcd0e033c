//! PERMIT.

use std::collections::HashSet;

use racf_core::logging::Authority;
use racf_core::{
    Access, AccessList, ClassName, Condition, ConditionKind, ConditionalEntry, Id, Profile,
};

use super::Execution;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Word};

impl Execution<'_, '_> {
    /// RESET comes first, then the entries of FROM, then those of ID.
    pub(super) fn permit(&mut self, name: &Word) -> Result<Authority> {
        if self.operands.last_of(&["ID", "FROM", "RESET"]).is_none() {
            let refusal = Refusal::new("PERMIT needs ID, FROM or RESET").id("IKJ56701I");
            return Err(refusal.fix("if the command goes on, end its line with -"));
        }
        let old = self.named_profile(name)?;
        let authority = self.guard.alter_profile(&old)?;
        let mut profile = Profile::clone(&old);
        if let Some(reset) = self.operands.get("RESET") {
            let lists = reset.value().map_or("ALL", |word| &word.text);
            if lists != "WHEN" {
                profile.access_list = AccessList::default();
            }
            if lists != "STANDARD" {
                profile.details_mut().conditional.clear();
            }
        }
        if let Some(model) = self.model(self.profile_class()?)? {
            copy_missing_entries(&mut profile, &model);
        }
        if self.operands.has("ID") {
            self.set_entries(&mut profile)?;
        }
        self.draft.put_profile(profile);
        self.note_refresh(old.key.class);
        Ok(authority)
    }

    fn set_entries(&mut self, profile: &mut Profile) -> Result<()> {
        let access = match self.operands.last_of(&["ACCESS", "DELETE"]) {
            Some(given) if given.name == "DELETE" => None,
            Some(given) => Some(given.parse()?.unwrap_or(Access::Read)),
            None => Some(Access::Read),
        };
        let conditions = self.conditions(access.is_some())?;
        for word in self.operands.words("ID") {
            let id = self.entry_id(word, profile.key.class, access.is_some())?;
            let found = match (conditions.is_empty(), access) {
                (true, Some(access)) => {
                    profile.access_list.set(id, access);
                    true
                }
                (true, None) => profile.access_list.remove(id).is_some(),
                (false, _) => set_conditional(profile, id, &conditions, access),
            };
            if !found {
                self.warn(format!("{} has no such entry for {id} to delete", profile.key));
            }
        }
        Ok(())
    }

    /// An entry for an ID that is not defined can be deleted, but not made.
    fn entry_id(&self, word: &Word, class: ClassName, adding: bool) -> Result<Id> {
        match word.text.as_str() {
            "*" => Ok(Id::EVERYONE),
            "&RACUID" if class == ClassName::FIELD => Ok(Id::literal("&RACUID")),
            _ if adding => self.defined_id(word),
            text => Id::verbatim(text).map_err(|why| word.invalid(why)),
        }
    }

    /// Each value of WHEN makes an entry of its own.
    fn conditions(&mut self, adding: bool) -> Result<Vec<Condition>> {
        let Some(when) = self.operands.get("WHEN") else { return Ok(Vec::new()) };
        let mut all = Vec::new();
        for given in when.nested.all() {
            let kind = given
                .name
                .parse::<ConditionKind>()
                .map_err(|why| given.refusal(why.to_string()))?;
            let values = condition_values(given);
            if values.is_empty() || adding && values.iter().any(|value| is_wildcard(kind, value)) {
                return Err(given.refusal(format!("{kind} needs a name; * goes only with DELETE")));
            }
            all.extend(values.into_iter().map(|value| Condition { kind, value }));
            let program = (kind == ConditionKind::Program).then_some(ClassName::PROGRAM);
            match kind
                .port_class()
                .or(program)
                .filter(|&class| adding && !self.before.is_active(class))
            {
                Some(ClassName::PROGRAM) => {
                    self.warn("WHEN(PROGRAM) counts only under SETROPTS WHEN(PROGRAM)")
                }
                Some(class) => {
                    self.warn(format!("WHEN({kind}) counts only under SETROPTS CLASSACT({class})"))
                }
                None => {}
            }
        }
        if all.is_empty() { Err(when.refusal("WHEN needs a condition")) } else { Ok(all) }
    }
}

/// The values of one kind of condition. Those of `CRITERIA(NAME(value))` are `NAME=value`.
fn condition_values(given: &Given) -> Vec<String> {
    let criteria = given.nested.all().flat_map(|criterion| {
        criterion.values.iter().map(|word| format!("{}={}", criterion.name, word.text))
    });
    given.values.iter().map(|word| word.text.clone()).chain(criteria).collect()
}

/// In a SERVAUTH condition `*` can be a profile's name.
fn is_wildcard(kind: ConditionKind, value: &str) -> bool {
    value == "*" && kind != ConditionKind::ServAuth
}

/// Sets or, given no access, deletes entries. Gives whether there was anything to do.
fn set_conditional(
    profile: &mut Profile,
    id: Id,
    conditions: &[Condition],
    access: Option<Access>,
) -> bool {
    let entries = &mut profile.details_mut().conditional;
    let before = entries.len();
    for when in conditions {
        let same = |entry: &ConditionalEntry| {
            entry.id == id
                && entry.when.kind == when.kind
                && (entry.when.value == when.value || is_wildcard(when.kind, &when.value))
        };
        match (access, entries.iter_mut().find(|entry| same(entry))) {
            (Some(access), Some(entry)) => entry.access = access,
            (Some(access), None) => {
                entries.push(ConditionalEntry { id, when: when.clone(), access })
            }
            (None, _) => entries.retain(|entry| !same(entry)),
        }
    }
    access.is_some() || entries.len() < before
}

/// An entry that the profile has already keeps its level.
fn copy_missing_entries(profile: &mut Profile, model: &Profile) {
    let own = &profile.access_list;
    let missing = model.access_list.entries().iter().filter(|&&(id, _)| own.get(id).is_none());
    profile.access_list = own.entries().iter().chain(missing).copied().collect::<Vec<_>>().into();

    let mut held: HashSet<_> =
        profile.details().conditional.iter().map(|entry| (entry.id, &entry.when)).collect();
    let missing = model.details().conditional.iter().filter(|it| held.insert((it.id, &it.when)));
    let missing: Vec<_> = missing.cloned().collect();
    if !missing.is_empty() {
        profile.details_mut().conditional.extend(missing);
    }
}
