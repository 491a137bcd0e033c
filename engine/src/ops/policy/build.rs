//! Runs a policy's files on a new database in memory.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap, HashSet};

use racf_command::policy::{PolicyError, Source};
use racf_core::password::{HashError, PasswordHasher};
use racf_core::{Change, Credential, Draft, Id, Key, PasswordHash, Snapshot};
use secrecy::{ExposeSecret, SecretString};

use crate::clock::Now;
use crate::identity::hashing::Argon2id;

/// A policy that ran without a refusal.
pub(super) struct Built {
    draft: Draft,
    secrets: HashMap<PasswordHash, SecretString>,
}

pub(super) fn policy(
    source: &Source,
    symbols: &BTreeMap<String, String>,
) -> Result<Built, PolicyError> {
    let hasher = RecordingHasher::default();
    let warn = |warning| tracing::warn!(target: "safd::policy::build", "{warning}");
    let draft = source.build(symbols, Now::read().local(), &hasher, warn)?;
    Ok(Built { draft, secrets: hasher.0.into_inner() })
}

impl Built {
    /// The users that a DELUSER in the files names.
    pub(super) fn deleted_users(&self) -> HashSet<Id> {
        let deleted = self.draft.changes().iter().filter_map(|change| match change {
            Change::Delete(Key::User(id)) => Some(*id),
            _ => None,
        });
        deleted.collect()
    }

    /// The policy, in which a password that is the same as in `live` has the same hash too.
    pub(super) fn with_hashes_of(mut self, live: &Snapshot) -> Snapshot {
        let adopt = |new: &mut Option<Credential>, old: &Option<Credential>| {
            let (new, old) = (new.as_mut()?.hash.as_mut()?, old.as_ref()?.hash.as_ref()?);
            let secret = self.secrets.get(new)?.expose_secret();
            Argon2id.matches(secret, old).then(|| new.clone_from(old))
        };
        let users = self.draft.snapshot().users().filter(|user| !user.is_protected());
        for mut user in users.cloned().collect::<Vec<_>>() {
            if let Some(old) = live.user(user.id) {
                adopt(&mut user.password, &old.password);
                adopt(&mut user.phrase, &old.phrase);
            }
            self.draft.put_user(user);
        }
        self.draft.finish(0).0
    }
}

/// [`Argon2id`], which keeps what it hashed.
#[derive(Default)]
struct RecordingHasher(RefCell<HashMap<PasswordHash, SecretString>>);

impl PasswordHasher for RecordingHasher {
    fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
        let hash = Argon2id.hash(secret)?;
        self.0.borrow_mut().insert(hash.clone(), secret.into());
        Ok(hash)
    }

    fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
        Argon2id.matches(secret, hash)
    }
}
