//! Data set and general resource profiles.

use std::fmt;
use std::sync::Arc;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::is_default;
use crate::{
    Access, AccessList, ClassDescriptor, ClassName, Classification, ConditionalEntry, Extras, Id,
    ShortName, Window,
};

/// What tells one profile from every other.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ProfileKey {
    /// Its class.
    pub class: ClassName,
    /// Its name.
    pub name: Arc<str>,
    /// Whether it is generic. This is fixed when it is defined, whatever characters the name holds.
    #[serde(default, skip_serializing_if = "is_default")]
    pub generic: bool,
    /// The first volume of a discrete data set profile. One without a volume matches on all.
    #[serde(default, skip_serializing_if = "is_default")]
    pub volume: Option<ShortName>,
}

impl ProfileKey {
    /// The key of a discrete profile without a volume.
    pub fn discrete(class: ClassName, name: &str) -> Self {
        Self { class, name: name.into(), generic: false, volume: None }
    }

    /// The key of a generic profile.
    pub fn generic(class: ClassName, name: &str) -> Self {
        Self { generic: true, ..Self::discrete(class, name) }
    }

    /// The user or group that a data set profile belongs to: its first qualifier.
    pub fn qualifier_id(&self) -> Option<Id> {
        let first = self.name.split('.').next().filter(|_| self.class == ClassName::DATASET);
        first?.parse().ok()
    }

    /// PROGRAM has no generics, yet a discrete name there may end in `*` or be `**`.
    pub(crate) fn is_program_pattern(&self) -> bool {
        self.class == ClassName::PROGRAM && self.name.ends_with('*')
    }
}

/// The name as RACF lists it: a generic one is marked `(G)`.
impl fmt::Display for ProfileKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.name, if self.generic { " (G)" } else { "" })
    }
}

/// A profile. What most profiles lack sits behind [`Profile::details`], to keep a million of them small.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// Its identity.
    pub key: ProfileKey,
    /// OWNER.
    pub owner: Id,
    /// The day it was defined.
    pub created: Date,
    /// UACC.
    pub uacc: Access,
    /// The standard access list.
    #[serde(default, skip_serializing_if = "is_default")]
    pub access_list: AccessList,
    /// WARNING: a request that would fail is let through and logged.
    #[serde(default, skip_serializing_if = "is_default")]
    pub warning: bool,
    /// AUDIT: what the owner wants logged.
    pub audit: Auditing,
    /// GLOBALAUDIT: what the auditor wants logged.
    #[serde(default, skip_serializing_if = "is_default")]
    pub global_audit: Auditing,
    /// Shared between versions, so that a PERMIT does not copy a grouping profile's members.
    /// Public only for stored formats; use [`Self::details`].
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "is_default")]
    pub details: Option<Arc<ProfileDetails>>,
}

impl Profile {
    /// A profile with UACC(NONE), AUDIT(FAILURES(READ)) and empty lists.
    pub fn new(key: ProfileKey, owner: Id, created: Date) -> Self {
        Self {
            key,
            owner,
            created,
            uacc: Access::None,
            access_list: AccessList::default(),
            warning: false,
            audit: Auditing { successes: None, failures: Some(Access::Read) },
            global_audit: Auditing::default(),
            details: None,
        }
    }

    /// The fields that most profiles leave empty.
    pub fn details(&self) -> &ProfileDetails {
        static EMPTY: ProfileDetails = ProfileDetails::EMPTY;
        self.details.as_deref().unwrap_or(&EMPTY)
    }

    /// The same fields, for changing.
    pub fn details_mut(&mut self) -> &mut ProfileDetails {
        Arc::make_mut(self.details.get_or_insert_default())
    }

    pub(crate) fn share_details(&mut self, other: &Self) {
        self.details.clone_from(&other.details);
    }

    pub(crate) fn list_entries(&self) -> usize {
        let details = self.details();
        self.access_list.entries().len() + details.conditional.len() + details.members.len()
    }

    /// A copy without the two access lists and the members.
    pub(crate) fn without_lists(&self) -> Self {
        let details = self.details.as_deref().map(|details| ProfileDetails {
            conditional: Vec::new(),
            members: Vec::new(),
            classification: details.classification.clone(),
            more_volumes: details.more_volumes.clone(),
            data: details.data.clone(),
            application_data: details.application_data.clone(),
            class_info: details.class_info.clone(),
            session: details.session.clone(),
            identities: details.identities.clone(),
            extras: details.extras.clone(),
            ..*details
        });
        let (key, details) = (self.key.clone(), details.map(Arc::new));
        Self { key, access_list: AccessList::default(), details, ..*self }.compacted()
    }

    /// Frees the details if they are empty, and any spare room in the access list.
    pub(crate) fn compacted(mut self) -> Self {
        self.details.take_if(|details| **details == ProfileDetails::EMPTY);
        self.access_list.shrink_to_fit();
        self
    }

    /// Whether this discrete data set profile covers `volume`.
    pub fn is_on(&self, volume: ShortName) -> bool {
        self.key.volume == Some(volume) || self.details().more_volumes.contains(&volume)
    }
}

/// Details that are absent equal details that are empty.
impl PartialEq for Profile {
    fn eq(&self, other: &Self) -> bool {
        let plain = |p: &Self| (p.owner, p.created, p.uacc, p.warning, p.audit, p.global_audit);
        self.key == other.key
            && plain(self) == plain(other)
            && self.access_list == other.access_list
            && self.details() == other.details()
    }
}

impl Eq for Profile {}

/// The rarer fields of a [`Profile`].
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ProfileDetails {
    /// The conditional access list: at most one entry for an ID and a condition.
    #[serde(skip_serializing_if = "is_default")]
    pub conditional: Vec<ConditionalEntry>,
    /// ADDMEM. The order counts in RACFVARS.
    #[serde(skip_serializing_if = "is_default")]
    pub members: Vec<Member>,
    /// SECLEVEL, categories and SECLABEL.
    #[serde(skip_serializing_if = "is_default")]
    pub classification: Classification,
    /// Volumes of a discrete data set profile after the first.
    #[serde(skip_serializing_if = "is_default")]
    pub more_volumes: Vec<ShortName>,
    /// WHEN: the times at which a terminal may be used.
    #[serde(skip_serializing_if = "is_default")]
    pub window: Window,
    /// TIMEZONE: the minutes by which a terminal's clock is ahead (east) of the server's.
    #[serde(skip_serializing_if = "is_default")]
    pub zone_minutes: i16,
    /// LEVEL: an installation's own number, copied into audit events.
    #[serde(skip_serializing_if = "is_default")]
    pub level: u8,
    /// NOTIFY.
    #[serde(skip_serializing_if = "is_default")]
    pub notify: Option<Id>,
    /// DATA.
    #[serde(skip_serializing_if = "is_default")]
    pub data: String,
    /// APPLDATA.
    #[serde(skip_serializing_if = "is_default")]
    pub application_data: String,
    /// STDATA, in class STARTED.
    #[serde(skip_serializing_if = "is_default")]
    pub started: Option<StartedData>,
    /// CDTINFO, in class CDT.
    #[serde(skip_serializing_if = "is_default")]
    pub class_info: Option<ClassDescriptor>,
    /// SESSION, in class APPCLU.
    #[serde(skip_serializing_if = "is_default")]
    pub session: Option<SessionData>,
    /// RACMAP's entries, in class IDIDMAP, where the profile's name is the filter.
    #[serde(skip_serializing_if = "is_default")]
    pub identities: Vec<IdentityMap>,
    /// Everything else.
    #[serde(skip_serializing_if = "is_default")]
    pub extras: Extras,
}

impl ProfileDetails {
    const EMPTY: Self = Self {
        conditional: Vec::new(),
        members: Vec::new(),
        classification: Classification::NONE,
        more_volumes: Vec::new(),
        window: Window::ALWAYS,
        zone_minutes: 0,
        level: 0,
        notify: None,
        data: String::new(),
        application_data: String::new(),
        started: None,
        class_info: None,
        session: None,
        identities: Vec::new(),
        extras: Extras::EMPTY,
    };
}

impl Default for ProfileDetails {
    fn default() -> Self {
        Self::EMPTY
    }
}

/// Which outcomes are logged, each from which requested level upwards.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Auditing {
    /// SUCCESS(level).
    #[serde(skip_serializing_if = "is_default")]
    pub successes: Option<Access>,
    /// FAILURES(level).
    #[serde(skip_serializing_if = "is_default")]
    pub failures: Option<Access>,
}

/// One ADDMEM value.
#[derive(Clone, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Member {
    /// A resource, a variable's value, a library, or the name of a level or category.
    pub name: String,
    /// In class GLOBAL: the level after the slash.
    #[serde(skip_serializing_if = "is_default")]
    pub access: Option<Access>,
    /// In class SECDATA: the number of the level or category.
    #[serde(skip_serializing_if = "is_default")]
    pub number: Option<u16>,
    /// In other classes: what follows the name's slash, such as PROGRAM's `volume/NOPADCHK`.
    #[serde(skip_serializing_if = "is_default")]
    pub suffix: String,
}

/// The STDATA segment: whom a started task runs as.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct StartedData {
    /// USER.
    pub user: Option<StartedId>,
    /// GROUP; the user's default group when absent.
    pub group: Option<StartedId>,
    /// TRUSTED: passes every check, and is logged only by LOGOPTIONS or UAUDIT.
    pub trusted: bool,
    /// PRIVILEGED: passes every check, and is never logged.
    pub privileged: bool,
    /// TRACE. It is stored and decides nothing.
    pub trace: bool,
}

/// A user or a group in STDATA.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum StartedId {
    /// `=MEMBER`: the name of the procedure.
    Member,
    /// This ID.
    Named(Id),
}

/// The part of a SESSION segment that bind security reads.
#[derive(Clone, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SessionData {
    /// SESSKEY. It never prints; `None` when there is none, or it is not known here.
    pub key: Option<Vec<u8>>,
    /// The day the key was set.
    pub key_date: Option<Date>,
    /// INTERVAL: the days for which a key is good.
    pub interval: Option<u16>,
    /// LOCK.
    pub locked: bool,
}

impl fmt::Debug for SessionData {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SessionData").field("locked", &self.locked).finish_non_exhaustive()
    }
}

/// One RACMAP mapping of an outside name to a user.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct IdentityMap {
    /// The user.
    pub user: Id,
    /// WITHLABEL.
    pub label: String,
    /// REGISTRY: who vouches for the name, or `*` for anyone.
    pub registry: String,
}
