//! RACMAP: from outside names to users. The mappings of one filter are one IDIDMAP profile.

use racf_core::logging::Authority;
use racf_core::{
    ClassName, Id, IdentityMap, Key, Profile, ProfileKey, Snapshot, identity_filter, map_identity,
    mappings_of_filter,
};

use super::Execution;
use super::index::Relation;
use crate::listing::{self, Fields, Listing, Value};
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Word};

const IDIDMAP: ClassName = ClassName::IDIDMAP;

/// A warning if there are mappings and their class is not in force. It is for the end of a run, since
/// the command that puts the class in force usually follows RACMAP.
pub(crate) fn unused_mappings(snapshot: &Snapshot) -> Option<&'static str> {
    let class = snapshot.class(IDIDMAP).filter(|class| class.profile_count() > 0)?;
    let in_force = class.options().active && class.options().has_image();
    (!in_force).then_some("mappings count only after SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)")
}

impl<'a> Execution<'a, '_> {
    pub(super) fn racmap(&mut self) -> Result<Authority> {
        let function = self.operands.last_of(&["MAP", "DELMAP", "LISTMAP", "QUERY"]);
        let name = function.map_or("LISTMAP", |given| &given.name);
        let id = if name == "QUERY" { None } else { self.operands.word("ID") };
        let user = id.map_or(Ok(self.context.issuer.user), Word::parse)?;
        self.aim_at(IDIDMAP, user.as_str());
        let authority = self.guard.map(name, user)?;
        // A mapping that an import left for a user who is gone can still be listed and deleted.
        if let Some(id) = id.filter(|_| name == "MAP") {
            self.user(id)?;
        }
        match (name, function) {
            ("MAP", _) => self.map(user)?,
            ("DELMAP", Some(given)) => self.delete_mapping(user, given)?,
            ("QUERY", _) => self.query()?,
            _ => {
                if let Some(given) = function.filter(|given| given.nested.has("LABEL")) {
                    self.chosen_mapping(user, given)?;
                }
                self.report.listings.push(listing::mappings(self.draft.snapshot(), user));
            }
        }
        Ok(authority)
    }

    fn map(&mut self, user: Id) -> Result<()> {
        let (filter, registry) = (self.name_in("USERDIDFILTER")?, self.name_in("REGISTRY")?);
        let key = ProfileKey::discrete(IDIDMAP, &identity_filter(&filter.text));
        self.aim_at(IDIDMAP, &key.name);
        let new = || Profile::new(key.clone(), self.context.issuer.user, self.today);
        let mut profile = self.snapshot().profile(&key).map_or_else(new, |old| Profile::clone(old));
        // Another spelling of the filter is harmless only if it maps to the same user.
        let spellings = mappings_of_filter(self.snapshot(), &filter.text);
        let rivals = spellings.into_iter().filter(|other| other.user != user);
        let mut taken = profile.details().identities.iter().chain(rivals);
        if let Some(other) = taken.find(|other| other.registry == registry.text) {
            return Err(
                filter.refusal(format!("this filter and registry map to {} already", other.user))
            );
        }
        let labels: Vec<_> = self.mappings_of(user).into_iter().map(|(_, one)| one.label).collect();
        let label = match self.operands.word("WITHLABEL") {
            Some(word) if labels.contains(&word.text) => {
                return Err(word.refusal(format!("{user} has a mapping with this label already")));
            }
            Some(word) => word.text.clone(),
            None => {
                let mut automatic = (labels.len() + 1..).map(|number| format!("LABEL{number:08}"));
                automatic.find(|label| !labels.contains(label)).unwrap_or_default()
            }
        };
        let mapping = IdentityMap { user, label, registry: registry.text.clone() };
        profile.details_mut().identities.push(mapping);
        if registry.text == "x509"
            && (key.name.starts_with("SUBJECT=") || key.name.starts_with('/'))
        {
            self.warn(
                "no certificate has this name; write a subject as CN=Ana,O=Bank, with its most \
                 specific part first",
            );
        }
        self.draft.put_profile(profile);
        self.note_refresh(IDIDMAP);
        Ok(())
    }

    fn delete_mapping(&mut self, user: Id, given: &Given) -> Result<()> {
        let (mut profile, mapping) = self.chosen_mapping(user, given)?;
        self.aim_at(IDIDMAP, &profile.key.name);
        profile.details_mut().identities.retain(|other| *other != mapping);
        if profile.details().identities.is_empty() {
            self.draft.delete(Key::Profile(profile.key));
        } else {
            self.draft.put_profile(profile);
        }
        self.note_refresh(IDIDMAP);
        Ok(())
    }

    /// It asks the image, so it answers as a sign-on would.
    fn query(&mut self) -> Result<()> {
        let (name, registry) = (self.name_in("USERDIDFILTER")?, self.name_in("REGISTRY")?);
        let user = map_identity(self.before, &name.text, &registry.text).map(|found| found.user);
        let text = match user {
            Some(user) => format!("RACMAP QUERY result. RACF user ID: {user}\n"),
            None => "RACMAP QUERY result. No mapping in force matches.\n".into(),
        };
        let fields = Fields(vec![("user".into(), Value::from(user))]);
        self.report.listings.push(Listing { text, fields });
        Ok(())
    }

    fn name_in(&self, keyword: &str) -> Result<&'a Word> {
        let name = self.operands.get(keyword).and_then(|given| given.nested.word("NAME"));
        name.filter(|name| !name.text.is_empty()).ok_or_else(|| {
            Refusal::new(format!("{keyword}(NAME('...')) is missing")).id("IKJ56701I")
        })
    }

    /// The mapping with the label given, or the user's only one.
    fn chosen_mapping(&mut self, user: Id, given: &Given) -> Result<(Profile, IdentityMap)> {
        let label = given.nested.word("LABEL");
        let mut found = self.mappings_of(user);
        found.retain(|(_, mapping)| label.is_none_or(|label| label.text == mapping.label));
        let fault = match (found.pop(), found.is_empty()) {
            (Some(only), true) => return Ok(only),
            (Some(_), false) => format!("{user} has several mappings, so LABEL must name one"),
            (None, _) => format!("{user} has no such mapping"),
        };
        Err(given.refusal(fault).fix(format!("RACMAP ID({user}) LISTMAP shows the labels")))
    }

    fn mappings_of(&mut self, user: Id) -> Vec<(Profile, IdentityMap)> {
        let keys = self.referring(Relation::Mapping, user);
        let profiles = keys.iter().filter_map(|key| match key {
            Key::Profile(key) => self.snapshot().profile(key),
            _ => None,
        });
        let mappings = profiles.flat_map(|profile| {
            let own = profile.details().identities.iter().filter(|mapping| mapping.user == user);
            own.map(|mapping| (Profile::clone(profile), mapping.clone()))
        });
        mappings.collect()
    }
}
