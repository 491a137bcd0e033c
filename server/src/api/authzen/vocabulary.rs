//! AuthZEN's subjects, resources and actions, in RACF's terms. As the standard asks, members that
//! are not named here are ignored.

use std::collections::BTreeMap;
use std::ops::Deref;

use racf_core::{Access, ClassName, Id};
use saf_engine::Error;
use saf_engine::ops::subject::{Subject, SubjectOptions};
use serde::{Deserialize, Serialize};

use crate::api::fields;
use crate::config::gateway::Authzen;
use crate::config::routes::Level;

// A missing member is read as empty and refused later, so that it fails one item and not its batch.
#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "a subject, which is an object")]
pub(super) struct SubjectEntity {
    #[serde(rename = "type")]
    pub(super) kind: Text,
    pub(super) id: Text,
    pub(super) properties: Option<SubjectProperties>,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(expecting = "properties, which are an object")]
pub(super) struct SubjectProperties {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) registry: Option<Text>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) group: Option<Text>,
}

/// What the IDs of a subject type are.
pub(super) enum SubjectKind<'a> {
    User,
    /// Outside names in this registry.
    Identity(&'a str),
    Token,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "a resource, which is an object")]
pub(super) struct ResourceEntity {
    #[serde(rename = "type")]
    pub(super) kind: Text,
    pub(super) id: Text,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, expecting = "an action, which is an object")]
pub(super) struct ActionEntity {
    pub(super) name: Text,
}

#[derive(Debug, Deserialize)]
#[serde(expecting = "a context, which is an object")]
pub(super) struct Context {
    pub(super) link_user: Option<Text>,
    #[serde(default)]
    pub(super) explain: bool,
}

/// A string of bounded length. A batch reads its defaults once for each item, so a long one would
/// multiply the work.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub(super) struct Text(String);

impl TryFrom<String> for Text {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        // Room for a large token.
        (text.len() <= 16 << 10).then_some(Self(text)).ok_or("a string is longer than 16 KiB")
    }
}

impl Deref for Text {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

pub(super) fn missing(member: &str) -> Error {
    Error::invalid(member, "it is missing")
}

impl SubjectEntity {
    pub(super) fn setting(&self) -> Result<SubjectOptions, Error> {
        let group = self.properties.as_ref().and_then(|properties| properties.group.as_deref());
        let group = group.map(|group| fields::required("group", group)).transpose()?;
        Ok(SubjectOptions { group, ..SubjectOptions::default() })
    }
}

impl Context {
    pub(super) fn link_user(&self) -> Result<Option<Id>, Error> {
        self.link_user.as_deref().map(|user| fields::required("link_user", user)).transpose()
    }
}

impl Authzen {
    pub(super) fn subject<'a>(
        &'a self,
        entity: &'a SubjectEntity,
    ) -> Result<(Subject<'a>, SubjectOptions), Error> {
        let id = &*entity.id;
        if id.is_empty() {
            return Err(missing("subject.id"));
        }
        let identity = |registry| {
            let name = fields::bounded("subject.id", id, fields::LONGEST_IDENTITY)?;
            Ok::<_, Error>(Subject::Identity { name, registry })
        };
        let subject = match self.subject_kind(entity)? {
            Some(SubjectKind::User) => id.parse().map(Subject::User).or_else(|_| identity(""))?,
            Some(SubjectKind::Identity(registry)) => identity(registry)?,
            Some(SubjectKind::Token) => Subject::Token(id),
            None => {
                let cause = "it is not user, identity, token or one of [authzen.subjects]";
                return Err(Error::invalid("subject.type", cause));
            }
        };
        Ok((subject, entity.setting()?))
    }

    /// `None` for a type that is unknown here.
    pub(super) fn subject_kind<'a>(
        &'a self,
        entity: &'a SubjectEntity,
    ) -> Result<Option<SubjectKind<'a>>, Error> {
        let registry = entity.properties.as_ref().and_then(|given| given.registry.as_deref());
        Ok(Some(match (self.subjects.get(&*entity.kind), &*entity.kind, registry) {
            (Some(registry), _, None) => SubjectKind::Identity(registry),
            (None, "user", None) => SubjectKind::User,
            (None, "user" | "identity", _) => {
                let (registry, longest) = (registry.unwrap_or_default(), fields::LONGEST_IDENTITY);
                SubjectKind::Identity(fields::bounded("registry", registry, longest)?)
            }
            (None, "token", None) => SubjectKind::Token,
            (Some(_), ..) | (None, "token", _) => {
                return Err(Error::invalid("registry", "this subject type has its own"));
            }
            _ => return Ok(None),
        }))
    }

    /// Every action, by name.
    pub(super) fn actions(&self) -> BTreeMap<String, Access> {
        let levels = Access::ALL.iter().filter(|&&level| level != Access::None);
        let levels = levels.map(|&level| (level.keyword().to_ascii_lowercase(), level));
        levels.chain(self.actions.iter().map(|(name, level)| (name.clone(), level.0))).collect()
    }

    pub(super) fn class(&self, resource: &ResourceEntity) -> Result<ClassName, Error> {
        let alias = self.resources.get(&*resource.kind).map(|class| class.0);
        alias.or_else(|| resource.kind.parse().ok()).ok_or_else(|| {
            Error::invalid("resource.type", "it is not a class name or one of [authzen.resources]")
        })
    }

    pub(super) fn access(&self, action: &ActionEntity) -> Result<Access, Error> {
        let level = self.actions.get(&*action.name).copied();
        let level = level.or_else(|| Level::try_from(action.name.to_string()).ok());
        level.map(|level| level.0).ok_or_else(|| {
            let cause =
                "it is not execute, read, update, control, alter or one of [authzen.actions]";
            Error::invalid("action.name", cause)
        })
    }
}
