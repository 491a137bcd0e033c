//! Stored data set and general resource profiles.

use std::borrow::Cow;
use std::sync::Arc;

use jiff::civil::Date;
use racf_core::stored::{List, Name, Shared, Stored};
use racf_core::{self as model, ClassName, Id, ShortName, stored_enum, stored_struct};
use serde::{Deserialize, Serialize};

use super::class::ClassDescriptor;
use super::common::{Access, Classification, Extras, Window, is_default};

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Profile<'a> for model::Profile {
        key: ProfileKey<'a>,
        owner: Name<Id>,
        created: Date,
        uacc: Access,
        #[serde(default, skip_serializing_if = "AccessList::is_empty")]
        access_list: AccessList<'a>,
        #[serde(default, skip_serializing_if = "is_default")]
        warning: bool,
        audit: Auditing,
        #[serde(default, skip_serializing_if = "is_default")]
        global_audit: Auditing,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        details: Option<Shared<ProfileDetails<'a>>>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct ProfileKey<'a> for model::ProfileKey {
        class: Name<ClassName>,
        name: Cow<'a, Arc<str>>,
        #[serde(default, skip_serializing_if = "is_default")]
        generic: bool,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        volume: Option<Name<ShortName>>,
    }
}

stored_struct! {
    #[derive(Default)]
    #[serde(default, deny_unknown_fields)]
    struct ProfileDetails<'a> for model::ProfileDetails {
        #[serde(skip_serializing_if = "List::is_empty")]
        conditional: List<'a, ConditionalEntry<'a>>,
        #[serde(skip_serializing_if = "List::is_empty")]
        members: List<'a, Member<'a>>,
        #[serde(skip_serializing_if = "is_default")]
        classification: Classification<'a>,
        #[serde(skip_serializing_if = "List::is_empty")]
        more_volumes: List<'a, Name<ShortName>>,
        #[serde(skip_serializing_if = "is_default")]
        window: Window,
        #[serde(skip_serializing_if = "is_default")]
        zone_minutes: i16,
        #[serde(skip_serializing_if = "is_default")]
        level: u8,
        #[serde(skip_serializing_if = "Option::is_none")]
        notify: Option<Name<Id>>,
        #[serde(skip_serializing_if = "str::is_empty")]
        data: Cow<'a, str>,
        #[serde(skip_serializing_if = "str::is_empty")]
        application_data: Cow<'a, str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        started: Option<StartedData>,
        #[serde(skip_serializing_if = "Option::is_none")]
        class_info: Option<ClassDescriptor>,
        #[serde(skip_serializing_if = "Option::is_none")]
        session: Option<SessionData<'a>>,
        #[serde(skip_serializing_if = "List::is_empty")]
        identities: List<'a, IdentityMap<'a>>,
        #[serde(skip_serializing_if = "is_default")]
        extras: Extras<'a>,
    }
}

pub(super) type AccessEntry = (Name<Id>, Access);

#[derive(Default, Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct AccessList<'a>(List<'a, AccessEntry>);

impl<'a> Stored<'a> for AccessList<'a> {
    type Model = model::AccessList;

    fn from_model(list: &'a Self::Model) -> Self {
        Self(List::Borrowed(list.entries()))
    }

    fn into_model(self) -> Self::Model {
        self.0.into_model().into()
    }
}

impl AccessList<'_> {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct ConditionalEntry<'a> for model::ConditionalEntry {
        id: Name<Id>,
        when: Condition<'a>,
        access: Access,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Condition<'a> for model::Condition {
        kind: ConditionKind,
        value: Cow<'a, str>,
    }
}

stored_enum! {
    enum ConditionKind for model::ConditionKind {
        Terminal = "TERMINAL",
        Console = "CONSOLE",
        JesInput = "JESINPUT",
        AppcPort = "APPCPORT",
        ServAuth = "SERVAUTH",
        Program = "PROGRAM",
        SysId = "SYSID",
        Criteria = "CRITERIA",
    }
}

stored_struct! {
    #[derive(Default, PartialEq)]
    #[serde(default, deny_unknown_fields)]
    struct Auditing for model::Auditing {
        #[serde(skip_serializing_if = "Option::is_none")]
        successes: Option<Access>,
        #[serde(skip_serializing_if = "Option::is_none")]
        failures: Option<Access>,
    }
}

stored_struct! {
    #[derive(Default)]
    #[serde(default, deny_unknown_fields)]
    struct Member<'a> for model::Member {
        name: Cow<'a, str>,
        #[serde(skip_serializing_if = "Option::is_none")]
        access: Option<Access>,
        #[serde(skip_serializing_if = "Option::is_none")]
        number: Option<u16>,
        #[serde(skip_serializing_if = "str::is_empty")]
        suffix: Cow<'a, str>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct StartedData for model::StartedData {
        user: Option<StartedId>,
        group: Option<StartedId>,
        trusted: bool,
        privileged: bool,
        trace: bool,
    }
}

stored_enum! {
    enum StartedId for model::StartedId {
        Member,
        Named(id: Name<Id>),
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct SessionData<'a> for model::SessionData {
        /// An array of numbers, unlike the binary value of a signing key.
        key: Option<Cow<'a, [u8]>>,
        key_date: Option<Date>,
        interval: Option<u16>,
        locked: bool,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct IdentityMap<'a> for model::IdentityMap {
        user: Name<Id>,
        label: Cow<'a, str>,
        registry: Cow<'a, str>,
    }
}
