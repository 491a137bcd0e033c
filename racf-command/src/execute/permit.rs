//! PERMIT.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use racf_core::logging::Authority;
use racf_core::{
    Access, AccessList, ClassName, Condition, ConditionKind, ConditionalEntry, Id, ListEdit,
    Profile, ProfileEdit,
};

use super::Execution;
use crate::Message;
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
        let profile = self.reset_and_copy(old)?;
        let mut edit = ProfileEdit::new(&profile);
        if self.operands.has("ID") {
            self.set_entries(&profile, &mut edit)?;
        }
        self.edit_profile(edit)?;
        Ok(authority)
    }

    /// Carries out RESET and FROM, which work on whole lists, and returns the profile afterwards.
    fn reset_and_copy(&mut self, old: Arc<Profile>) -> Result<Arc<Profile>> {
        let (reset, model) = (self.operands.get("RESET"), self.model(self.profile_class()?)?);
        if reset.is_none() && model.is_none() {
            return Ok(old);
        }
        let mut profile = Profile::clone(&old);
        if let Some(reset) = reset {
            let lists = reset.value().map_or("ALL", |word| &word.text);
            if lists != "WHEN" {
                profile.access_list = AccessList::default();
            }
            if lists != "STANDARD" {
                profile.details_mut().conditional.clear();
            }
        }
        if let Some(model) = model {
            copy_missing_entries(&mut profile, &model);
        }
        self.draft.put_profile(profile.clone());
        Ok(profile.into())
    }

    fn set_entries(&mut self, profile: &Profile, edit: &mut ProfileEdit) -> Result<()> {
        let access = match self.operands.last_of(&["ACCESS", "DELETE"]) {
            Some(given) if given.name == "DELETE" => None,
            Some(given) => Some(given.parse()?.unwrap_or(Access::Read)),
            None => Some(Access::Read),
        };
        let conditions = self.conditions(access.is_some())?;
        let has_other_work = self.operands.last_of(&["FROM", "RESET"]).is_some();
        let ids = self.accepted(self.operands.words("ID"), has_other_work, |this, word| {
            this.entry_id(word, profile.key.class, access.is_some())
        })?;
        let mut listed: HashSet<Id> = if conditions.is_empty() {
            edit.access_list.extend(ids.iter().map(|&id| (id, access)));
            ids.iter().copied().filter(|&id| profile.access_list.get(id).is_some()).collect()
        } else {
            let entries = &profile.details().conditional;
            set_conditional(entries, &ids, &conditions, access, &mut edit.conditional)
        };
        for id in ids.iter().filter(|id| access.is_none() && !listed.remove(id)) {
            self.note_minor_error();
            let text = format!("{} has no such entry for {id} to delete", profile.key);
            self.say(Message::warning(text).id("ICH06002I"));
        }
        Ok(())
    }

    /// An entry for an ID that is not defined can be deleted, but not made.
    fn entry_id(&self, word: &Word, class: ClassName, adding: bool) -> Result<Id> {
        match word.text.as_str() {
            "*" => Ok(Id::EVERYONE),
            "&RACUID" if class == ClassName::FIELD => Ok(Id::literal("&RACUID")),
            _ if adding => self
                .defined_id(word)
                .map_err(|refusal| Refusal { id: refusal.id.or(Some("ICH06007I")), ..refusal }),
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

/// Sets or, given no access, deletes the entry of each ID for each condition, in one pass over
/// `entries`. Returns the IDs that had such an entry.
fn set_conditional(
    entries: &[ConditionalEntry],
    ids: &[Id],
    conditions: &[Condition],
    access: Option<Access>,
    edit: &mut ListEdit<ConditionalEntry>,
) -> HashSet<Id> {
    let named_ids: BTreeSet<_> = ids.iter().collect();
    let named_conditions: BTreeSet<_> = conditions.iter().collect();
    let wildcards = conditions.iter().filter(|when| is_wildcard(when.kind, &when.value));
    let whole_kinds: BTreeSet<_> = wildcards.map(|when| when.kind).collect();
    let mut held = HashSet::new();
    for (at, entry) in entries.iter().enumerate() {
        if named_ids.contains(&entry.id)
            && (named_conditions.contains(&entry.when) || whole_kinds.contains(&entry.when.kind))
        {
            held.insert((entry.id, &entry.when));
            edit.remove(at);
            if let Some(access) = access {
                edit.insert(at, ConditionalEntry { access, ..entry.clone() });
            }
        }
    }
    let listed = held.iter().map(|&(id, _)| id).collect();
    if let Some(access) = access {
        let wanted = ids.iter().flat_map(|&id| conditions.iter().map(move |when| (id, when)));
        for (id, when) in wanted.filter(|&pair| held.insert(pair)) {
            edit.insert(entries.len(), ConditionalEntry { id, when: when.clone(), access });
        }
    }
    listed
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
