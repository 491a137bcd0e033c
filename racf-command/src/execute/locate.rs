//! From the names in a command to what they stand for.

use std::sync::Arc;

use racf_core::{
    Class, ClassDescriptor, ClassName, Group, Id, Key, Profile, ProfileKey, ShortName, User,
    looks_generic,
};

use super::Execution;
use super::index::Relation;
use super::tso::Prefix;
use crate::grammar::Verb;
use crate::message_ids::Cause;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Word, nearest, read_national_signs};

/// The first few of `keys`, and how many more there are.
pub(super) fn some_of(keys: &[Key]) -> String {
    const SHOWN: usize = 3;
    let names = keys.iter().take(SHOWN).filter_map(|key| match key {
        Key::User(id) => Some(format!("user {id}")),
        Key::Group(id) => Some(format!("group {id}")),
        Key::Profile(key) => Some(format!("{} {}", key.class, key.name.escape_debug())),
        _ => None,
    });
    let more = keys.len().checked_sub(SHOWN).filter(|&more| more > 0);
    names.chain(more.map(|more| format!("{more} more"))).collect::<Vec<_>>().join(", ")
}

/// Which of the profiles of one name a command means.
#[derive(Clone, Copy)]
pub(super) struct Which {
    pub(super) generic: Option<bool>,
    pub(super) volume: Option<ShortName>,
}

impl<'a> Execution<'a, '_> {
    pub(super) fn user(&self, word: &Word) -> Result<&User> {
        let id = word.parse()?;
        self.snapshot().user(id).ok_or_else(|| self.undefined(word, "user", "ADDUSER"))
    }

    pub(super) fn group(&self, word: &Word) -> Result<&Group> {
        let id = word.parse()?;
        self.snapshot().group(id).ok_or_else(|| self.undefined(word, "group", "ADDGROUP"))
    }

    fn undefined(&self, word: &Word, kind: &str, command: &str) -> Refusal {
        let id = &word.text;
        if id.parse().is_ok_and(|id| self.snapshot().is_defined(id)) {
            return self.not_found(word, format!("{id} is not a {kind}"));
        }
        // Defining it helps only a command that would link something to it.
        let is_subject = self.command.names.iter().any(|name| name.at == word.at);
        let fix = match self.command.syntax.verb {
            Verb::Connect | Verb::Map | Verb::AddUser | Verb::AddGroup => format!("{command} {id}"),
            Verb::AlterGroup if !is_subject => format!("{command} {id}"),
            _ => format!("check the name; SEARCH CLASS({}) lists them", kind.to_ascii_uppercase()),
        };
        self.not_found(word, format!("{kind} {id} is not defined")).fix(fix)
    }

    /// RACF's ID for this is about what the command acts on, and not about what an operand names.
    fn not_found(&self, word: &Word, text: String) -> Refusal {
        let is_subject = self.command.names.iter().any(|name| name.at == word.at)
            || self.command.syntax.verb == Verb::ListDataSet;
        let refusal = word.refusal(text);
        if is_subject { refusal.because(Cause::Undefined, self.command) } else { refusal }
    }

    /// A user or a group.
    pub(super) fn defined_id(&self, word: &Word) -> Result<Id> {
        let id = word.parse()?;
        if self.snapshot().is_defined(id) {
            return Ok(id);
        }
        let refusal = word.refusal(format!("{id} is neither a user nor a group"));
        Err(refusal.fix(format!("ADDUSER {id} or ADDGROUP {id} first")))
    }

    /// The group that a keyword names, or else the issuer's current group.
    pub(super) fn group_or_current(&self, keyword: &str) -> Result<Id> {
        let current = self.context.issuer.group;
        match self.operands.word(keyword) {
            Some(word) => Ok(self.group(word)?.id),
            None if self.snapshot().group(current).is_some() => Ok(current),
            None => Err(Refusal::new(format!("the current group, {current}, is not defined"))
                .fix(format!("add {keyword}(group)"))),
        }
    }

    pub(super) fn set_owner(&self, owner: &mut Id) -> Result<()> {
        if let Some(word) = self.operands.word("OWNER") {
            *owner = self.defined_id(word)?;
        }
        Ok(())
    }

    /// An ID for a new user or group, and a warning of what is left from an earlier one of its name.
    pub(super) fn claim_id(&mut self, word: &Word) -> Result<Id> {
        let id = word.parse()?;
        if self.snapshot().is_defined(id) {
            let kind = if self.snapshot().user(id).is_some() { "user" } else { "group" };
            return Err(word
                .refusal(format!("{id} is already defined, as a {kind}"))
                .id("IKJ56702I"));
        }
        let left = self.referring(Relation::Leftover, id);
        if !left.is_empty() {
            self.guard.inherit(id)?;
            self.warn(format!(
                "{id} inherits the permits and ownerships of an earlier {id}: {}",
                some_of(&left)
            ));
        }
        Ok(id)
    }

    pub(super) fn referring(&mut self, relation: Relation, id: Id) -> Vec<Key> {
        self.note_dependence_on(relation);
        let [before, now] = [self.before, self.draft.snapshot()].map(|it| it.recording(None));
        self.index.find(relation, id, &before, &now)
    }

    /// An index answers without reading the database, so this records the reads that it stands for.
    fn note_dependence_on(&self, relation: Relation) {
        let snapshot = self.before;
        match relation {
            Relation::Member => _ = snapshot.user_count(),
            Relation::Subgroup => _ = snapshot.group_count(),
            Relation::DataSet => _ = snapshot.class(ClassName::DATASET),
            Relation::Mapping => _ = snapshot.class(ClassName::IDIDMAP),
            // For a SPECIAL issuer, leftovers only draw a warning.
            Relation::Leftover if self.guard.is_special() => {}
            Relation::Grant | Relation::Leftover => _ = snapshot.records(),
        }
    }

    /// Refuses to delete an ID that records still depend on.
    pub(super) fn refuse_if_needed(&mut self, relation: Relation, id: Id, fix: &str) -> Result<()> {
        match self.referring(relation, id).as_slice() {
            [] => Ok(()),
            keys => {
                Err(Refusal::new(format!("{id} is still needed by {}", some_of(keys))).fix(fix))
            }
        }
    }

    /// A class that is defined, or that an import has left profiles in.
    pub(super) fn class(&self, word: &Word) -> Result<&'a Class> {
        let class = self.before.class(word.parse()?);
        let known = class.filter(|class| class.descriptor().is_some() || class.profile_count() > 0);
        known.ok_or_else(|| self.undefined_class(word))
    }

    pub(super) fn defined_class(&self, word: &Word) -> Result<(ClassName, &'a ClassDescriptor)> {
        let class = self.class(word)?;
        Ok((class.name(), class.descriptor().ok_or_else(|| self.undefined_class(word))?))
    }

    fn undefined_class(&self, word: &Word) -> Refusal {
        let (name, snapshot) = (&word.text, self.before);
        let imaged = snapshot.class(ClassName::CDT).is_some_and(|cdt| cdt.options().has_image());
        let activate = if imaged {
            "SETROPTS RACLIST(CDT) REFRESH"
        } else {
            "SETROPTS CLASSACT(CDT) RACLIST(CDT)"
        };
        let define = format!(
            "RDEFINE CDT {name} CDTINFO(POSIT(n) MAXLENGTH(246) FIRST(ALPHA) OTHER(ALPHA NUMERIC \
             NATIONAL SPECIAL) RACLIST(ALLOWED)), with an unused n from 128 to 527, then {activate}"
        );
        let defined = snapshot.classes().into_iter().filter(|class| class.descriptor().is_some());
        let fix = match nearest(name, defined.map(|class| class.name().to_string())) {
            _ if snapshot.profile(&ProfileKey::discrete(ClassName::CDT, name)).is_some() => {
                activate.into()
            }
            Some(meant) => format!("did you mean {meant}? To define a class: {define}"),
            None => define,
        };
        word.refusal(format!("class {name} is not defined")).id("IKJ56702I").fix(fix)
    }

    /// The class of the profiles that the command names.
    pub(super) fn profile_class(&self) -> Result<&'a Class> {
        let Some(word) = self.command.class.as_ref() else {
            return self.class_or_data_set("CLASS");
        };
        let class = self.class(word)?;
        let commands = match class.name() {
            ClassName::DATASET => "ADDSD, ALTDSD, DELDSD and LISTDSD",
            ClassName::USER => "ADDUSER, ALTUSER, DELUSER and LISTUSER",
            ClassName::GROUP => "ADDGROUP, ALTGROUP, DELGROUP and LISTGRP",
            _ => return Ok(class),
        };
        Err(word.invalid("it is not a general resource class").fix(format!("use {commands}")))
    }

    pub(super) fn class_or_data_set(&self, keyword: &str) -> Result<&'a Class> {
        let data_set = Word { text: ClassName::DATASET.to_string(), quoted: None, at: 0 };
        self.class(self.operands.word(keyword).unwrap_or(&data_set))
    }

    /// A resource name as `class` spells it. As in TSO, an unquoted data set name gets a prefix.
    pub(super) fn resource_name(&mut self, class: &Class, text: &str, quoted: bool) -> String {
        if class.descriptor().is_some_and(|descriptor| descriptor.case_asis) {
            return text.into();
        }
        let mut name = text.to_ascii_uppercase();
        if [ClassName::DATASET, ClassName::STARTED, ClassName::SURROGAT].contains(&class.name()) {
            read_national_signs(&mut name).into_iter().for_each(|warning| self.say(warning));
        }
        if class.name() != ClassName::DATASET || quoted || name.starts_with('&') {
            return name;
        }
        let Some(prefix) = self.tso.prefix.of(self.context.issuer.user) else { return name };
        let prefixed = format!("{prefix}.{name}");
        if matches!(self.tso.prefix, Prefix::UserId) {
            self.warn(format!("{name} is not in quotes, so it means '{prefixed}'"));
        }
        prefixed
    }

    /// Which profile `name` means, by the keywords that go with it.
    fn which(&mut self, class: ClassName, name: &Word, keywords: [&str; 2]) -> Result<Which> {
        let [generic, volume] = keywords;
        if class == ClassName::DATASET {
            let volume = self.operands.parse(volume)?;
            return Ok(Which { generic: self.operands.switch(generic), volume });
        }
        self.ignore(volume, "only data set profiles have volumes");
        let mut asked = self.operands.switch(generic);
        if asked == Some(true) && !looks_generic(class, &name.text) {
            self.ignore(generic, "only a data set profile can be generic without *, % or &");
            asked = None;
        }
        Ok(Which { generic: asked, volume: None })
    }

    /// The profile that the command acts on.
    pub(super) fn named_profile(&mut self, word: &Word) -> Result<Arc<Profile>> {
        let class = self.profile_class()?;
        let which = self.which(class.name(), word, ["GENERIC", "VOLUME"])?;
        let profile = self.profile(class, word, which)?;
        self.aim_at(class.name(), &profile.key.name);
        Ok(profile)
    }

    /// The profile that FROM names, if the issuer may copy from it.
    pub(super) fn model(&mut self, class: &Class) -> Result<Option<Arc<Profile>>> {
        let Some(word) = self.operands.word("FROM") else {
            for keyword in ["FCLASS", "FGENERIC", "FVOLUME"] {
                self.ignore(keyword, "it describes the profile in FROM, and there is no FROM");
            }
            return Ok(None);
        };
        let class = self.operands.word("FCLASS").map_or(Ok(class), |word| self.class(word))?;
        let which = self.which(class.name(), word, ["FGENERIC", "FVOLUME"])?;
        let model = self.profile(class, word, which)?;
        self.guard.list_profile(&model, true)?;
        Ok(Some(model))
    }

    /// The profile of exactly this name.
    pub(super) fn profile(
        &mut self,
        class: &Class,
        word: &Word,
        which: Which,
    ) -> Result<Arc<Profile>> {
        let name = self.resource_name(class, &word.text, word.quoted.is_some());
        let mut found = self.profiles_named(class.name(), &name, which);
        if found.is_empty() && class.name() != ClassName::DATASET {
            // An import can bring names in lower case into any class.
            found = self.profiles_named(class.name(), &word.text, which);
        }
        match found.as_slice() {
            [one] => Ok(one.clone()),
            [first, ..] if first.key.volume.is_none() => Ok(first.clone()),
            [] => Err(self.no_profile(class.name(), &name, word)),
            _ => Err(word
                .refusal(format!("{name} has profiles on several volumes"))
                .fix("add VOLUME(...)")),
        }
    }

    /// Several only for a data set on several volumes. One without a volume comes first.
    pub(super) fn profiles_named(
        &self,
        class: ClassName,
        name: &str,
        which: Which,
    ) -> Vec<Arc<Profile>> {
        let snapshot = self.snapshot();
        if which.generic.unwrap_or_else(|| looks_generic(class, name)) {
            let generic = snapshot.profile(&ProfileKey::generic(class, name));
            if generic.is_some() || which.generic.is_some() {
                return generic.into_iter().cloned().collect();
            }
        }
        let on_volumes = snapshot.class(class).map_or(&[][..], |all| all.profiles_on_volumes(name));
        let all =
            snapshot.profile(&ProfileKey::discrete(class, name)).into_iter().chain(on_volumes);
        all.filter(|one| which.volume.is_none_or(|volume| one.is_on(volume))).cloned().collect()
    }

    pub(super) fn no_profile(&self, class: ClassName, name: &str, word: &Word) -> Refusal {
        let unquoted = class == ClassName::DATASET && word.quoted.is_none();
        let fix = match self.snapshot().profile(&ProfileKey::generic(class, name)) {
            Some(_) => "the profile of that name is generic: add GENERIC".into(),
            None if unquoted && self.command.syntax.name == "PERMIT" => {
                "add CLASS(...) for a general resource, or put a data set's name in quotes".into()
            }
            None if unquoted => "put the name in quotes, or it gets your prefix in front".into(),
            None => format!("give a profile's exact name; SEARCH CLASS({class}) lists them"),
        };
        self.not_found(word, format!("class {class} has no profile {name}")).fix(fix)
    }
}
