//! Version 1 of the records, in MessagePack with named fields.
//!
//! Never rename, reorder or remove a field or a variant here. If the model changes shape, write that
//! type's conversion by hand. A new field needs `#[serde(default, skip_serializing_if = ...)]`, so that
//! records which do not use it keep their bytes.
//!
//! Unknown fields are refused, because one of them might restrict access.

mod class;
mod common;
mod delta;
mod follower;
mod options;
mod profile;
mod user;

use std::borrow::Cow;
use std::sync::Arc;

use racf_core::stored::{Name, Shared};
use racf_core::{self as model, Id, stored_enum, stored_struct};
use serde::{Deserialize, Serialize};

use self::delta::Delta;
use self::options::Options;
use self::profile::{Profile, ProfileKey};
use self::user::{Group, User};

/// One step of a commit. `Put` and `Delete` have the same bytes as in a [`Change`].
#[derive(Deserialize, Serialize)]
pub(crate) enum Entry<'a> {
    Put(Record<'a>),
    Delete(Key<'a>),
    Patch(Delta<'a>),
    PatchUnrefreshed(Delta<'a>),
}

stored_enum! {
    /// One step of a checkpoint or a backup, which cannot hold deltas.
    enum Change<'a> for model::Change {
        Put(record: Record<'a>),
        Delete(key: Key<'a>),
    }
}

stored_enum! {
    enum Record<'a> for model::Record {
        Options(options: Shared<Options<'a>>),
        User(user: Shared<User<'a>>),
        Group(group: Shared<Group<'a>>),
        Profile(profile: Shared<Profile<'a>>),
        Unrefreshed(old: Unrefreshed<'a>),
        SigningKey(key: Shared<SigningKey<'a>>),
        SignOff(sign_off: SignOff<'a>),
        Foreign(text: Cow<'a, Arc<str>>),
    }
}

stored_enum! {
    #[expect(clippy::enum_variant_names, reason = "the names are stored")]
    enum Key<'a> for model::Key {
        Options,
        User(id: Name<Id>),
        Group(id: Name<Id>),
        Profile(key: ProfileKey<'a>),
        Unrefreshed(key: ProfileKey<'a>),
        SigningKey(id: Cow<'a, str>),
        SignOff(token_id: Cow<'a, str>),
        Foreign(text: Cow<'a, Arc<str>>),
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Unrefreshed<'a> for model::Unrefreshed {
        key: ProfileKey<'a>,
        was: Option<Shared<Profile<'a>>>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct SigningKey<'a> for model::SigningKey {
        id: Cow<'a, str>,
        generation: u64,
        #[serde(with = "serde_bytes")]
        public: Vec<u8>,
        #[serde(with = "serde_bytes")]
        private: Option<Vec<u8>>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct SignOff<'a> for model::SignOff {
        token_id: Cow<'a, str>,
        expires: i64,
    }
}
