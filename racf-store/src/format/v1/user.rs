//! Stored users and groups.

use std::borrow::Cow;
use std::collections::BTreeSet;

use jiff::civil::{Date, DateTime};
use racf_core::stored::{List, Name, Stored};
use racf_core::{self as model, ClassName, Id, stored_enum, stored_flags, stored_struct};
use serde::{Deserialize, Serialize};

use super::common::{Access, Classification, Extras, Window};

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct User<'a> for model::User {
        // Policy and credentials.
        id: Name<Id>,
        name: Cow<'a, str>,
        owner: Name<Id>,
        created: Date,
        default_group: Option<Name<Id>>,
        attributes: Attributes,
        revocation: Revocation,
        connections: List<'a, Connection>,
        class_authority: BTreeSet<Name<ClassName>>,
        password: Option<Credential<'a>>,
        phrase: Option<Credential<'a>>,
        interval: Option<u8>,

        // Sign-on state (`racf_core::SignOnState`), which sign-ons write and imports keep. It sits
        // here because the order of the fields is part of the bytes. A lockout has no field of its
        // own: it sets `revocation.revoked`.
        failures: u8,
        last_access: Option<DateTime>,

        // Policy.
        window: Window,
        classification: Classification<'a>,
        data: Cow<'a, str>,
        extras: Extras<'a>,
    }
}

stored_flags! {
    struct Attributes(u16) for model::Attributes {
        SPECIAL = 0x001,
        OPERATIONS = 0x002,
        AUDITOR = 0x004,
        ROAUDIT = 0x008,
        RESTRICTED = 0x010,
        UAUDIT = 0x020,
        GRPACC = 0x040,
        ADSP = 0x080,
        OIDCARD = 0x100,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Revocation for model::Revocation {
        revoked: bool,
        revoke_date: Option<Date>,
        resume_date: Option<Date>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Connection for model::Connection {
        group: Name<Id>,
        owner: Name<Id>,
        created: Date,
        authority: GroupAuthority,
        uacc: Access,
        attributes: Attributes,
        revocation: Revocation,
    }
}

stored_enum! {
    enum GroupAuthority for model::GroupAuthority {
        Use = "USE",
        Create = "CREATE",
        Connect = "CONNECT",
        Join = "JOIN",
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Credential<'a> for model::Credential {
        hash: Option<PasswordHash<'a>>,
        changed: Option<Date>,
        mixed_case: bool,
        history: List<'a, PasswordHash<'a>>,
    }
}

#[derive(Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct PasswordHash<'a>(Cow<'a, str>);

impl<'a> Stored<'a> for PasswordHash<'a> {
    type Model = model::PasswordHash;

    fn from_model(model::PasswordHash(text): &'a Self::Model) -> Self {
        Self(text.into())
    }

    fn into_model(self) -> Self::Model {
        model::PasswordHash(self.0.into_owned())
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Group<'a> for model::Group {
        id: Name<Id>,
        superior: Option<Name<Id>>,
        owner: Name<Id>,
        created: Date,
        no_terminal_uacc: bool,
        universal: bool,
        data: Cow<'a, str>,
        extras: Extras<'a>,
    }
}
