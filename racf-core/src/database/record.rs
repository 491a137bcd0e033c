//! The units in which a database is stored, backed up and replicated.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Group, Id, Options, Profile, ProfileKey, User};

/// How a [`Record::Foreign`] starts if it describes the last import or sync. No unload record does.
pub const SYNC_RECORD_PREFIX: &str = "safd-sync ";

/// One stored thing.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Record {
    /// The SETROPTS options.
    Options(#[serde(with = "super::revised_classes")] Arc<Options>),
    /// A user.
    User(Arc<User>),
    /// A group.
    Group(Arc<Group>),
    /// A profile as commands have left it.
    Profile(Arc<Profile>),
    /// What a RACLIST image still shows of a profile that has changed.
    Unrefreshed(Unrefreshed),
    /// A key that signs ACEE tokens.
    SigningKey(Arc<SigningKey>),
    /// An ACEE token that was ended before it expired.
    SignOff(SignOff),
    /// An unload record that is not interpreted and belongs to no user, group or profile, or
    /// text that starts with [`SYNC_RECORD_PREFIX`].
    Foreign(Arc<str>),
}

/// What tells one [`Record`] from every other.
#[derive(Clone, Debug, Deserialize, Eq, Hash, Ord, PartialEq, PartialOrd, Serialize)]
pub enum Key {
    /// The options.
    Options,
    /// A user's ID.
    User(Id),
    /// A group's name.
    Group(Id),
    /// A profile's key.
    Profile(ProfileKey),
    /// The key of the profile that changed.
    Unrefreshed(ProfileKey),
    /// A signing key's ID.
    SigningKey(String),
    /// A token's ID.
    SignOff(String),
    /// The record's whole text.
    Foreign(Arc<str>),
}

impl Key {
    /// Whether its record describes the last import or sync. Such a record is not policy.
    pub fn is_of_sync(&self) -> bool {
        matches!(self, Self::Foreign(text) if text.starts_with(SYNC_RECORD_PREFIX))
    }
}

impl Record {
    /// Its key.
    pub fn key(&self) -> Key {
        match self {
            Self::Options(_) => Key::Options,
            Self::User(user) => Key::User(user.id),
            Self::Group(group) => Key::Group(group.id),
            Self::Profile(profile) => Key::Profile(profile.key.clone()),
            Self::Unrefreshed(old) => Key::Unrefreshed(old.key.clone()),
            Self::SigningKey(key) => Key::SigningKey(key.id.clone()),
            Self::SignOff(ended) => Key::SignOff(ended.token_id.clone()),
            Self::Foreign(text) => Key::Foreign(text.clone()),
        }
    }

    /// How many permits, members and connections it holds. These are what can make a record large.
    pub fn list_entries(&self) -> usize {
        match self {
            Self::User(user) => user.connections.len(),
            Self::Profile(profile) => profile.list_entries(),
            Self::Unrefreshed(old) => old.was.as_deref().map_or(0, Profile::list_entries),
            _ => 0,
        }
    }
}

/// One step of a commit.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Change {
    /// Adds a record, or replaces the one with its key.
    Put(Record),
    /// Removes a record.
    Delete(Key),
}

impl Change {
    /// The key of the record that it changes.
    pub fn key(&self) -> Key {
        match self {
            Self::Put(record) => record.key(),
            Self::Delete(key) => key.clone(),
        }
    }
}

/// A profile of a RACLISTed class as it was at the last REFRESH.
///
/// An image is the live profiles with these laid over them. That makes it durable without a second
/// copy of the class, and a REFRESH is just their deletion.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Unrefreshed {
    /// The profile that changed.
    pub key: ProfileKey,
    /// What it was; `None` if it did not exist.
    pub was: Option<Arc<Profile>>,
}

/// An ECDSA P-256 key pair.
#[derive(Clone, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SigningKey {
    /// The `kid` of the tokens that it signs.
    pub id: String,
    /// The newest key signs; older ones only verify. Counts from 1.
    pub generation: u64,
    /// The public key, as an uncompressed point.
    #[serde(with = "serde_bytes")]
    pub public: Vec<u8>,
    /// The private key in PKCS #8. It never prints. `None` in a copy that may only verify.
    #[serde(with = "serde_bytes")]
    pub private: Option<Vec<u8>>,
}

impl fmt::Debug for SigningKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SigningKey").field("id", &self.id).finish_non_exhaustive()
    }
}

/// The end of an ACEE token's life, by ENVIR=DELETE.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SignOff {
    /// The token's `jti`.
    pub token_id: String,
    /// When the token expires, in seconds since 1970. After that the record can go.
    pub expires: i64,
}
