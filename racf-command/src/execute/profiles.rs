//! ADDSD, ALTDSD, DELDSD, RDEFINE, RALTER and RDELETE.

use std::sync::Arc;

use racf_core::logging::Authority;
use racf_core::{
    Access, Attributes, Auditing, Class, ClassDescriptor, ClassName, Key, ListEdit, Member,
    Profile, ProfileEdit, ProfileKey, ShortName, check_profile_name, is_redefinable, looks_generic,
};

use super::{Execution, extras};
use crate::Message;
use crate::grammar::Verb;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Word};

impl Execution<'_, '_> {
    pub(super) fn define_profile(&mut self, name: &Word) -> Result<Authority> {
        let class = self.profile_class()?;
        let class_word = Word { text: class.name().to_string(), quoted: None, at: 1 };
        let (_, descriptor) = self.defined_class(&class_word)?;
        let mut key = self.new_key(class, name)?;
        self.aim_at(key.class, &key.name);
        self.check_new_name(&key, descriptor, name)?;
        let authority = self.guard.define(&key)?;

        if key.generic {
            self.ignore("VOLUME", "a generic profile covers every volume");
        }
        let volumes = if key.generic { Vec::new() } else { self.volumes("VOLUME")? };
        key.volume = volumes.first().copied();
        if self.snapshot().profile(&key).is_some() {
            let command = if key.class == ClassName::DATASET { "ALTDSD" } else { "RALTER" };
            let refusal = name.refusal(format!("{key} is already defined in class {}", key.class));
            return Err(refusal.id("ICH10102I").fix(format!("use {command} to change it")));
        }
        let mut profile = self.new_profile(key, class, descriptor)?;
        self.set_volumes(&mut profile, volumes, None)?;
        let members = self.set_profile_fields(&mut profile, None)?;
        profile.details_mut().members.extend(members.into_inserted());
        self.draft.put_profile(profile);
        self.note_refresh(class.name());
        Ok(authority)
    }

    pub(super) fn alter_profile(&mut self, name: &Word) -> Result<Authority> {
        self.need_an_operand()?;
        let old = self.named_profile(name)?;
        let authority = self.guard.alter_profile(&old)?;
        let mut edit = ProfileEdit::new(&old);
        if old.key.class == ClassName::DATASET && !old.key.generic {
            self.alter_volumes(&mut edit.fields)?;
        }
        if edit.fields.key != old.key {
            let mut moved = Profile::clone(&old);
            moved.key = edit.fields.key.clone();
            self.draft.put_profile(moved);
        }
        edit.members = self.set_profile_fields(&mut edit.fields, Some(&old))?;
        self.edit_profile(edit)?;
        Ok(authority)
    }

    pub(super) fn edit_profile(&mut self, edit: ProfileEdit) -> Result<()> {
        let key = edit.fields.key.clone();
        if !self.draft.edit_profile(edit) {
            return Err(Refusal::new(format!("an internal error kept {key} from being changed")));
        }
        self.note_refresh(key.class);
        Ok(())
    }

    pub(super) fn delete_profile(&mut self, name: &Word) -> Result<Authority> {
        let profile = self.named_profile(name)?;
        let authority = self.guard.alter_profile(&profile)?;
        self.draft.delete(Key::Profile(profile.key.clone()));
        self.note_refresh(profile.key.class);
        Ok(authority)
    }

    /// Says so if a change in `class` does not count yet.
    pub(super) fn note_refresh(&mut self, class: ClassName) {
        let class = self.snapshot().refreshed_by(class);
        if self.snapshot().pending_refresh(class) > 0 {
            let id = match self.command.syntax.verb {
                Verb::Define => "ICH10006I",
                Verb::Delete => "ICH12002I",
                Verb::Permit => "ICH06011I",
                _ => "ICH11009I",
            };
            let alters = self.command.syntax.verb == Verb::Alter;
            let subject = if alters && self.operands.has("STDATA") {
                "STDATA counts at once; any other change"
            } else {
                "this"
            };
            let text = format!("{subject} counts from the next SETROPTS RACLIST({class}) REFRESH");
            self.say(Message::note(text).id(id));
        }
    }

    /// Whether a profile is generic is settled here, for good.
    fn new_key(&mut self, class: &Class, word: &Word) -> Result<ProfileKey> {
        let name = self.resource_name(class, &word.text, word.quoted.is_some());
        let (options, of) = (class.options(), class.name());
        let generics_on = options.generic || options.generic_commands;
        let looks = looks_generic(of, &name);
        let asked = self.operands.switch("GENERIC");
        if asked == Some(true) && !(looks || of == ClassName::DATASET) {
            return Err(word.invalid("only a data set profile can be generic without *, % or &"));
        }
        let wanted = asked.unwrap_or(looks);
        let has_own_rules =
            [ClassName::PROGRAM, ClassName::RACFVARS, ClassName::IDIDMAP].contains(&of);
        if wanted && !generics_on && !has_own_rules {
            let allowed = class.descriptor().is_some_and(|descriptor| descriptor.generic_allowed);
            let fix = if allowed {
                format!("SETROPTS GENERIC({of}) comes first")
            } else {
                format!("class {of} has no generic profiles")
            };
            if asked.is_some() || of == ClassName::DATASET {
                return Err(word.refusal(format!("generic profiles are off in {of}")).fix(fix));
            }
            let text = format!("{name} is a discrete profile, for that very name; {fix}");
            self.say(Message::warning(text).id("ICH10321I"));
        }
        Ok(ProfileKey { generic: wanted && generics_on, ..ProfileKey::discrete(of, &name) })
    }

    fn check_new_name(&self, key: &ProfileKey, class: &ClassDescriptor, word: &Word) -> Result<()> {
        let snapshot = self.snapshot();
        if !class.profiles_allowed {
            return Err(word.refusal(format!("class {} takes no profiles", key.class)));
        }
        check_profile_name(key, class, snapshot.options().egn).map_err(|why| word.invalid(why))?;
        let fault = match key.class {
            ClassName::DATASET => match key.qualifier_id() {
                Some(id) if snapshot.is_defined(id) => return Ok(()),
                Some(id) => {
                    let refusal =
                        word.refusal(format!("its first qualifier, {id}, is not defined"));
                    return Err(refusal.fix(format!("ADDGROUP {id}")));
                }
                None => "its first qualifier must be a user ID or a group name",
            },
            ClassName::GLOBAL => return self.defined_class(word).map(drop),
            ClassName::CDT if !key.name.parse().is_ok_and(is_redefinable) => {
                "it is not a name that a class can be given"
            }
            ClassName::RACFVARS if !key.name.starts_with('&') => "a variable's name starts with &",
            ClassName::SECDATA if !["SECLEVEL", "CATEGORY"].contains(&&*key.name) => {
                "the profiles of SECDATA are SECLEVEL and CATEGORY"
            }
            _ => return Ok(()),
        };
        Err(word.invalid(fault))
    }

    /// A profile with its defaults, or with those of its model.
    fn new_profile(
        &mut self,
        key: ProfileKey,
        class: &Class,
        rules: &ClassDescriptor,
    ) -> Result<Profile> {
        let issuer = self.context.issuer;
        let user = self.before.user(issuer.user);
        let connection = user.and_then(|user| user.connection(issuer.group));
        let mut profile = Profile::new(key, issuer.user, self.today);
        profile.uacc = rules.default_uacc.or(connection.map(|one| one.uacc)).unwrap_or_default();
        if let Some(model) = self.model(class)? {
            (profile.uacc, profile.audit, profile.warning) =
                (model.uacc, model.audit, model.warning);
            profile.access_list = model.access_list.clone();
            let (to, from) = (profile.details_mut(), model.details().clone());
            (to.conditional, to.classification) = (from.conditional, from.classification);
            (to.level, to.notify) = (from.level, from.notify);
            (to.data, to.application_data) = (from.data, from.application_data);
        }
        let held =
            user.map(|user| user.attributes).into_iter().chain(connection.map(|c| c.attributes));
        if held.collect::<Attributes>().contains(Attributes::GRPACC)
            && let Some(group) = profile.key.qualifier_id().and_then(|id| self.before.group(id))
        {
            profile.access_list.set(group.id, Access::Update);
        }
        if self.before.options().add_creator {
            profile.access_list.set(issuer.user, Access::Alter);
        }
        Ok(profile)
    }

    /// Applies the operands that defining and altering share, and returns what they do to the members.
    fn set_profile_fields(
        &mut self,
        profile: &mut Profile,
        old: Option<&Arc<Profile>>,
    ) -> Result<ListEdit<Member>> {
        let (operands, class) = (self.operands, profile.key.class);
        self.set_owner(&mut profile.owner)?;
        operands.set("UACC", &mut profile.uacc)?;
        operands.set_switch("WARNING", &mut profile.warning);
        for (name, field) in
            [("AUDIT", &mut profile.audit), ("GLOBALAUDIT", &mut profile.global_audit)]
        {
            *field = operands.get(name).map_or(Ok(*field), auditing)?;
        }
        let members = self.member_edit(&profile.key, old)?;
        self.set_segments(profile)?;

        let details = profile.details_mut();
        operands.set_text("DATA", &mut details.data);
        operands.set_text("APPLDATA", &mut details.application_data);
        operands.set("LEVEL", &mut details.level)?;
        if let Some(given) = operands.get("NOTIFY") {
            let named = given.value().map(|word| self.defined_id(word)).transpose()?;
            details.notify = named.or(given.on.then_some(self.context.issuer.user));
        }
        self.set_classification(&mut details.classification)?;
        if self.snapshot().refreshed_by(class) == ClassName::TERMINAL {
            self.set_window(&mut details.window)?;
            details.zone_minutes =
                operands.get("TIMEZONE").map_or(Ok(details.zone_minutes), zone)?;
        }
        extras::keep(&mut details.extras, operands);
        Ok(members)
    }

    fn volumes(&self, keyword: &str) -> Result<Vec<ShortName>> {
        self.operands.words(keyword).iter().map(Word::parse).collect()
    }

    /// ADDVOL, DELVOL and ALTVOL. The first volume is part of the key, so the profile may move.
    fn alter_volumes(&mut self, profile: &mut Profile) -> Result<()> {
        let Some(given) = self.operands.last_of(&["ADDVOL", "DELVOL", "ALTVOL"]) else {
            return Ok(());
        };
        let (mut added, mut removed) = (self.volumes("ADDVOL")?, self.volumes("DELVOL")?);
        match *self.volumes("ALTVOL")? {
            [] => {}
            [old, new] => {
                (removed, added) = ([removed, vec![old]].concat(), [added, vec![new]].concat())
            }
            _ => return Err(given.refusal("ALTVOL takes the old volume and the new one")),
        }
        if let Some(volume) = removed.iter().find(|&&volume| !profile.is_on(volume)) {
            return Err(given.refusal(format!("{} is not on volume {volume}", profile.key)));
        }
        let old = profile.key.clone();
        let held = old.volume.into_iter().chain(profile.details().more_volumes.iter().copied());
        let volumes: Vec<_> =
            held.filter(|volume| !removed.contains(volume)).chain(added).collect();
        if volumes.is_empty() {
            return Err(given
                .refusal("a profile's last volume cannot be deleted")
                .fix("use DELDSD"));
        }
        self.set_volumes(profile, volumes, Some(&old))?;
        if profile.key != old {
            self.draft.delete(Key::Profile(old));
        }
        Ok(())
    }

    fn set_volumes(
        &self,
        profile: &mut Profile,
        volumes: Vec<ShortName>,
        was: Option<&ProfileKey>,
    ) -> Result<()> {
        let class = self.snapshot().class(profile.key.class);
        let namesakes = class.map_or(&[][..], |class| class.profiles_on_volumes(&profile.key.name));
        let mut seen = std::collections::HashSet::new();
        for &volume in &volumes {
            let taken =
                namesakes.iter().any(|other| Some(&other.key) != was && other.is_on(volume));
            if taken || !seen.insert(volume) {
                return Err(Refusal::new(format!(
                    "{} is already defined on {volume}",
                    profile.key
                )));
            }
        }
        let mut volumes = volumes.into_iter();
        profile.key.volume = volumes.next();
        profile.details_mut().more_volumes = volumes.collect();
        Ok(())
    }
}

/// AUDIT and GLOBALAUDIT replace the whole setting.
fn auditing(given: &Given) -> Result<Auditing> {
    if given.nested.peek().next().is_none() {
        return Err(given.refusal(format!("{} needs NONE, ALL, SUCCESS or FAILURES", given.name)));
    }
    given.nested.all().try_fold(Auditing::default(), |audit, outcome| {
        let level = Some(outcome.parse()?.unwrap_or(Access::Read));
        Ok(match &*outcome.name {
            "ALL" => Auditing { successes: level, failures: level },
            "SUCCESS" => Auditing { successes: level, ..audit },
            "FAILURES" => Auditing { failures: level, ..audit },
            _ => Auditing::default(),
        })
    })
}

/// `TIMEZONE(E hh.mm)`, as minutes to the east.
fn zone(given: &Given) -> Result<i16> {
    let minutes = || {
        let [side, offset] = given.values.as_slice() else { return (!given.on).then_some(0) };
        let (hours, minutes) = offset.text.split_once('.').unwrap_or((&offset.text, "0"));
        let (hours @ 0..=23, minutes @ 0..=59) =
            (hours.parse::<i16>().ok()?, minutes.parse::<i16>().ok()?)
        else {
            return None;
        };
        match side.text.as_str() {
            "E" => Some(hours * 60 + minutes),
            "W" => Some(-(hours * 60 + minutes)),
            _ => None,
        }
    };
    minutes().ok_or_else(|| given.refusal("TIMEZONE takes E or W and hh.mm, such as E 05.30"))
}
