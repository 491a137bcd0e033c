//! Remembers the wrong passwords that came through proxies, so that each counts once.
//!
//! A browser sends its saved password with every request, several at a time. If each counted towards
//! SETROPTS PASSWORD(REVOKE), one page would revoke a user whose password has changed. A repeat tells
//! a guesser nothing new, so it is refused without a sign-on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use jiff::civil::Date;
use racf_core::{AceeError, Id, SignOnFailure, Snapshot, password};
use ring::rand::{self, SystemRandom};
use secrecy::zeroize::Zeroizing;
use tokio::sync::OnceCell;

/// At least this many of the most recently sent passwords are remembered, and at most twice as many.
const GENERATION: usize = 16_384;

/// The result of the first sign-on with some password. It is empty while that is under way.
type Entry = Arc<OnceCell<Verdict>>;

/// The passwords are kept as hashes, under a key that never leaves this process.
pub(crate) struct WrongPasswords {
    key: Zeroizing<[u8; 32]>,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    recent: HashMap<blake3::Hash, Entry>,
    older: HashMap<blake3::Hash, Entry>,
}

/// What a sign-on showed about a password.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Verdict {
    /// It is wrong, and the user then had this count of wrong passwords.
    Wrong(u8),
    /// It is right, or the sign-on failed for another reason. Each request needs its own sign-on.
    Other,
}

/// One request's use of one password.
pub(crate) struct Attempt<'a> {
    memory: &'a WrongPasswords,
    digest: blake3::Hash,
    user: Id,
    /// How every sign-on with this password fails, if it is wrong.
    failure: SignOnFailure,
    /// Requests that have the same password share this.
    pub(crate) first: Entry,
}

impl WrongPasswords {
    pub(crate) fn new() -> anyhow::Result<Self> {
        let key = Zeroizing::new(rand::generate(&SystemRandom::new())?.expose());
        Ok(Self { key, entries: Mutex::default() })
    }

    /// Finds or makes the entry for a password. `None` if wrong passwords revoke nobody.
    ///
    /// Unknown and revoked users have entries too. Otherwise a fast refusal would show that a user
    /// exists.
    pub(crate) fn attempt(
        &self,
        snapshot: &Snapshot,
        today: Date,
        id: Id,
        secret: &str,
    ) -> Option<Attempt<'_>> {
        let (options, user) = (&snapshot.options().password, snapshot.user(id));
        options.revoke?;
        let failure = match user {
            None => AceeError::UnknownUser.into(),
            Some(user) if user.revocation.applies(today) => AceeError::Revoked.into(),
            Some(_) => SignOnFailure::WrongSecret(password::Kind::of(secret)),
        };
        // The digest covers all that the verdict rests on, so a new password or a RESUME changes it.
        let stored = user.map(|user| (&user.password, &user.phrase));
        let mut hasher = blake3::Hasher::new_keyed(&self.key);
        let facts = (id, secret, stored, failure.name(), options.mixed_case);
        rmp_serde::encode::write(&mut hasher, &facts).ok()?;
        let digest = hasher.finalize();

        // A follower has no hashes, so it learns of a new password only by the count being cleared.
        let is_current = |entry: &Entry| match entry.get() {
            Some(&Verdict::Wrong(count)) => failures(snapshot, id) >= count,
            Some(Verdict::Other) => false,
            None => true,
        };
        let mut entries = self.lock();
        let first = entries.remove(&digest).filter(is_current).unwrap_or_default();
        entries.insert(digest, first.clone());
        Some(Attempt { memory: self, digest, user: id, failure, first })
    }

    fn lock(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Entries {
    fn insert(&mut self, digest: blake3::Hash, entry: Entry) {
        if self.recent.len() >= GENERATION {
            self.older = std::mem::take(&mut self.recent);
        }
        self.recent.insert(digest, entry);
    }

    fn remove(&mut self, digest: &blake3::Hash) -> Option<Entry> {
        self.recent.remove(digest).or_else(|| self.older.remove(digest))
    }
}

impl Attempt<'_> {
    /// The verdict of a sign-on that ended at `step`. `snapshot` is from after it.
    pub(crate) fn verdict(&self, step: &str, snapshot: &Snapshot) -> Verdict {
        if step == self.failure.name() {
            Verdict::Wrong(failures(snapshot, self.user))
        } else {
            Verdict::Other
        }
    }
}

impl Drop for Attempt<'_> {
    /// The last request to use a password removes its entry, unless the password is wrong.
    fn drop(&mut self) {
        let mut entries = self.memory.lock();
        drop(std::mem::take(&mut self.first));
        if let Some(entry) = entries.remove(&self.digest)
            && (matches!(entry.get(), Some(Verdict::Wrong(_))) || Arc::strong_count(&entry) > 1)
        {
            entries.insert(self.digest, entry);
        }
    }
}

impl std::fmt::Debug for WrongPasswords {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("WrongPasswords").finish_non_exhaustive()
    }
}

fn failures(snapshot: &Snapshot, user: Id) -> u8 {
    snapshot.user(user).map_or(0, |user| user.failures)
}
