//! The user profile, with its connections and credentials.

use std::collections::BTreeSet;
use std::fmt;

use jiff::civil::{Date, DateTime};
use serde::{Deserialize, Serialize};

use super::is_default;
use crate::keyword::keywords;
use crate::password::days_between;
use crate::{Access, ClassName, Extras, Id, Options, ShortName, Window};

/// A user.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct User {
    /// The user ID.
    pub id: Id,
    /// NAME; empty when none was given.
    pub name: String,
    /// OWNER.
    pub owner: Id,
    /// The day it was defined.
    pub created: Date,
    /// DFLTGRP. Only RACF's own certificate anchors have none.
    pub default_group: Option<Id>,
    /// System-wide attributes.
    pub attributes: Attributes,
    /// REVOKE and RESUME.
    pub revocation: Revocation,
    /// The groups it is connected to, one entry each.
    pub connections: Vec<Connection>,
    /// CLAUTH.
    pub class_authority: BTreeSet<ClassName>,
    /// The password, if it has one.
    pub password: Option<Credential>,
    /// The password phrase, if it has one.
    pub phrase: Option<Credential>,
    /// Days until the password or phrase expires; `None` is NOINTERVAL.
    pub interval: Option<u8>,
    /// Wrong passwords and phrases in a row.
    pub failures: u8,
    /// The last sign-on, password change or RESUME, from which inactivity is counted.
    pub last_access: Option<DateTime>,
    /// WHEN: the times at which it may sign on at a terminal.
    pub window: Window,
    /// SECLEVEL, categories and the default SECLABEL.
    pub classification: Classification,
    /// DATA.
    pub data: String,
    /// Everything else.
    pub extras: Extras,
}

impl User {
    /// A PROTECTED user with ADDUSER's defaults and no connection yet.
    pub fn new(id: Id, owner: Id, created: Date) -> Self {
        Self {
            id,
            name: String::new(),
            owner,
            created,
            default_group: None,
            attributes: Attributes::empty(),
            revocation: Revocation::default(),
            connections: Vec::new(),
            class_authority: BTreeSet::new(),
            password: None,
            phrase: None,
            interval: Some(30),
            failures: 0,
            last_access: None,
            window: Window::ALWAYS,
            classification: Classification::NONE,
            data: String::new(),
            extras: Extras::default(),
        }
    }

    /// PROTECTED: with nothing to sign on by, it cannot be locked out by guessing either.
    pub fn is_protected(&self) -> bool {
        self.password.is_none()
            && self.phrase.is_none()
            && !self.attributes.contains(Attributes::OIDCARD)
    }

    /// Its connection to `group`.
    pub fn connection(&self, group: Id) -> Option<&Connection> {
        self.connections.iter().find(|connection| connection.group == group)
    }

    /// A copy that is connected to no group.
    pub(crate) fn without_connections(&self) -> Self {
        Self { connections: Vec::new(), ..self.clone() }
    }

    /// The UID in its OMVS segment.
    pub fn unix_uid(&self) -> Option<u32> {
        self.extras.field("OMVS", "UID")?.parse().ok()
    }

    /// What sign-ons have recorded about it. The cause of a revoke is not stored, so a revoked user
    /// counts as locked out if it is past the REVOKE or INACTIVE limit of `options`.
    pub fn sign_on_state(&self, options: &Options, today: Date) -> SignOnState {
        let too_many_misses = options.password.revoke.is_some_and(|limit| self.failures > limit);
        SignOnState {
            failures: self.failures,
            last_access: self.last_access,
            locked_out: self.revocation.revoked
                && (too_many_misses || self.is_inactive(options, today)),
        }
    }

    /// Takes over the sign-on state of an earlier version of the user. This never resumes it.
    pub fn set_sign_on_state(&mut self, state: SignOnState, today: Date) {
        (self.failures, self.last_access) = (state.failures, state.last_access);
        if state.locked_out {
            self.revoke(today);
        }
    }

    /// Whether it has been unused for longer than SETROPTS INACTIVE allows.
    pub(crate) fn is_inactive(&self, options: &Options, today: Date) -> bool {
        let limit = options.inactive.filter(|_| options.init_stats && !self.is_protected());
        let last_used = self.last_access.map_or(self.created, DateTime::date);
        limit.is_some_and(|days| days_between(last_used, today) > days.into())
    }

    pub(crate) fn revoke(&mut self, today: Date) {
        self.revocation.settle(today);
        self.revocation.revoked = true;
    }
}

/// The part of a [`User`] that sign-ons change. It is not policy, so an import or a reload of the
/// policy carries it over to the user's new definition.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct SignOnState {
    /// Wrong passwords and phrases in a row.
    pub failures: u8,
    /// The last sign-on, password change or RESUME.
    pub last_access: Option<DateTime>,
    /// The user was revoked for wrong passwords or for inactivity.
    pub locked_out: bool,
}

bitflags::bitflags! {
    /// Attributes of a user or, where RACF has a group-level form, of a connection.
    #[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
    #[serde(transparent)]
    pub struct Attributes: u16 {
        /// Administers everything but the audit controls. It gives no access.
        const SPECIAL = 1;
        /// Has access to data sets and volumes unless an entry says otherwise.
        const OPERATIONS = 1 << 1;
        /// Sets the audit controls.
        const AUDITOR = 1 << 2;
        /// Lists what an auditor can.
        const ROAUDIT = 1 << 3;
        /// Gets nothing from UACC, `ID(*)` or the global access table.
        const RESTRICTED = 1 << 4;
        /// Every access and command is logged.
        const UAUDIT = 1 << 5;
        /// Its group gets UPDATE to the group data sets that it defines.
        const GRPACC = 1 << 6;
        /// Automatic data set protection. It is stored and decides nothing.
        const ADSP = 1 << 7;
        /// Needs an identification card. None can be presented here, so no password signs it on.
        const OIDCARD = 1 << 8;
    }
}

/// Whether, and between which days, a user or a connection is revoked.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Revocation {
    /// Revoked now, until a RESUME or the resume date.
    pub revoked: bool,
    /// REVOKE(date): revoked from the start of this day.
    pub revoke_date: Option<Date>,
    /// RESUME(date): resumed from the start of this day.
    pub resume_date: Option<Date>,
}

impl Revocation {
    /// Whether it is revoked on `today`. Of two dates that have come the later counts, and a tie
    /// revokes. Whoever sets the flag calls [`Self::settle`] first, or an old resume date undoes it.
    pub fn applies(&self, today: Date) -> bool {
        let reached = |date: Option<Date>| date.filter(|&date| date <= today);
        match (reached(self.revoke_date), reached(self.resume_date)) {
            (None, None) => self.revoked,
            (revoke, resume) => revoke >= resume,
        }
    }

    /// Folds the dates that have come into the flag.
    pub fn settle(&mut self, today: Date) {
        self.revoked = self.applies(today);
        self.revoke_date.take_if(|date| *date <= today);
        self.resume_date.take_if(|date| *date <= today);
    }
}

/// A user's membership of a group.
#[derive(Clone, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Connection {
    /// The group.
    pub group: Id,
    /// OWNER.
    pub owner: Id,
    /// The day it was made.
    pub created: Date,
    /// AUTHORITY.
    pub authority: GroupAuthority,
    /// The UACC of profiles that the user defines while signed on under this group.
    pub uacc: Access,
    /// Group-SPECIAL, group-OPERATIONS, group-AUDITOR, GRPACC and ADSP.
    pub attributes: Attributes,
    /// REVOKE and RESUME.
    pub revocation: Revocation,
}

impl Connection {
    /// A connection with CONNECT's defaults.
    pub fn new(group: Id, owner: Id, created: Date) -> Self {
        Self {
            group,
            owner,
            created,
            authority: GroupAuthority::Use,
            uacc: Access::None,
            attributes: Attributes::empty(),
            revocation: Revocation::default(),
        }
    }
}

keywords! {
    /// What a member may do in a group, weakest first.
    GroupAuthority {
        Use = "USE",
        Create = "CREATE",
        Connect = "CONNECT",
        Join = "JOIN",
    }
}

/// A password or a password phrase.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Credential {
    /// `None` when the value is not known here, as after an import: nothing matches it.
    pub hash: Option<PasswordHash>,
    /// The day it was set; `None` when it is expired from the start.
    pub changed: Option<Date>,
    /// It holds a lower-case letter, so only that exact spelling matches.
    pub mixed_case: bool,
    /// Earlier values, newest first.
    pub history: Vec<PasswordHash>,
}

/// A salted hash in PHC string form. It never prints.
#[derive(Clone, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(transparent)]
pub struct PasswordHash(pub String);

impl fmt::Debug for PasswordHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("PasswordHash(..)")
    }
}

/// The security level, categories and label of a user or a profile. Levels and categories are
/// numbers; the members of the two SECDATA profiles give them names.
#[derive(Clone, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Classification {
    /// SECLEVEL; 0 is none.
    #[serde(skip_serializing_if = "is_default")]
    pub level: u8,
    /// Its categories.
    #[serde(skip_serializing_if = "is_default")]
    pub categories: BTreeSet<u16>,
    /// SECLABEL.
    #[serde(skip_serializing_if = "is_default")]
    pub label: Option<ShortName>,
}

impl Classification {
    pub(super) const NONE: Self = Self { level: 0, categories: BTreeSet::new(), label: None };
}
