//! The passwords in a script. They are hashed on the hashing threads, and each only once, however
//! often its command runs. The current value in a PASSWORD command counts as a sign-on attempt.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;

use racf_command::PasswordChecker;
use racf_core::logging::Log;
use racf_core::password::{self, HashError, Kind, PasswordHasher};
use racf_core::{Options, PasswordHash, Proof, User, VerifyRequest, verify};
use racf_store::Role;
use secrecy::{ExposeSecret, SecretString};
use smf::{Event, RequestKind};

use super::Job;
use crate::Error;
use crate::audit::events;
use crate::context::{self, WriteContext, WriteKind};
use crate::identity::hashing::{Argon2id, RateLimitKey};
use crate::ops::commands;

/// Does the password work of a script's commands.
pub(super) trait Secrets: PasswordHasher + PasswordChecker {
    /// The command at `position` in the script is about to run.
    fn begin_command(&self, position: usize);
}

/// The answers that a job's commands have had, for when they run again.
#[derive(Default)]
pub(super) struct SecretCache {
    place: Cell<Place>,
    hashes: RefCell<HashMap<(Place, blake3::Hash), PasswordHash>>,
    comparisons: RefCell<HashMap<(blake3::Hash, PasswordHash), bool>>,
    attempts: RefCell<HashMap<Attempt, Result<bool, String>>>,
    /// A comparison could not be made. No new password is accepted after that.
    failed: Cell<bool>,
}

/// The position of a command, and how many hashes it has made. Each hash has its own salt.
type Place = (usize, usize);
/// The position of a PASSWORD command, its guess, and the hash that the guess is compared with.
type Attempt = (usize, blake3::Hash, Option<PasswordHash>);

impl SecretCache {
    pub(super) fn is_empty(&self) -> bool {
        self.hashes.borrow().is_empty()
            && self.comparisons.borrow().is_empty()
            && self.attempts.borrow().is_empty()
    }

    pub(super) fn clear(&self) {
        self.hashes.take();
        self.comparisons.take();
        self.attempts.take();
    }
}

impl Secrets for Job {
    fn begin_command(&self, position: usize) {
        self.secrets.place.set((position, 0));
    }
}

impl PasswordHasher for Job {
    fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
        let SecretCache { place, hashes, failed, .. } = &self.secrets;
        let (position, made) = place.get();
        place.set((position, made + 1));
        let key = ((position, made), blake3::hash(secret.as_bytes()));
        if let Some(hash) = hashes.borrow().get(&key) {
            return Ok(hash.clone());
        }
        if failed.get() {
            return Err(HashError("it could not be compared with the earlier ones".into()));
        }
        let hash = self.with_hashing_thread(secret, |secret| Argon2id.hash(secret));
        let hash = hash.map_err(|error| HashError(error.message))??;
        hashes.borrow_mut().insert(key, hash.clone());
        Ok(hash)
    }

    fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
        let key = (blake3::hash(secret.as_bytes()), hash.clone());
        *self.secrets.comparisons.borrow_mut().entry(key).or_insert_with(|| {
            let hash = hash.clone();
            let same = self.with_hashing_thread(secret, move |it| Argon2id.matches(it, &hash));
            same.inspect_err(|_| self.secrets.failed.set(true)).unwrap_or(false)
        })
    }
}

impl PasswordChecker for Job {
    fn check(&self, user: &User, secret: &str, options: &Options) -> Result<bool, String> {
        let current = Kind::of(secret).credential(user).and_then(|it| it.hash.clone());
        let key = (self.secrets.place.get().0, blake3::hash(secret.as_bytes()), current);
        let judge = || self.judge(user, secret, options).map_err(|error| error.message);
        self.secrets.attempts.borrow_mut().entry(key).or_insert_with(judge).clone()
    }
}

impl Job {
    fn with_hashing_thread<T: Send + 'static>(
        &self,
        secret: &str,
        work: impl FnOnce(&str) -> T + Send + 'static,
    ) -> Result<T, Error> {
        self.check_caller()?;
        let secret = SecretString::from(secret);
        self.engine
            .sign_on_limiter
            .hash_for_script(&self.runtime, move || work(secret.expose_secret()))
    }

    /// Compares a guess with the password of `user`, who is the caller as the script's draft has it.
    /// The result is stored before it is known, whatever becomes of the draft.
    fn judge(&self, user: &User, secret: &str, options: &Options) -> Result<bool, Error> {
        self.engine.check_not_following()?;
        self.engine.confirm(&self.caller)?;
        self.engine.sign_on_limiter.admit(RateLimitKey::Caller(user.id))?;
        let (drafted, options) = (user.clone(), options.clone());
        let compare = move |secret: &str| password::matches(&drafted, secret, &options, &Argon2id);
        let is_right = self.with_hashing_thread(secret, compare)?;

        let (drafted, secret) = (user.clone(), SecretString::from(secret));
        let count =
            move |edit: &mut WriteContext<'_>| count_attempt(edit, &drafted, &secret, is_right);
        let counted = context::write(&self.engine, &self.caller, WriteKind::SignOn, count);
        let (revocation, revision) = self.runtime.block_on(counted)?;
        // Outside the commit, so that the caller's audit quota cannot keep the miss from counting.
        let event = revocation.map(|event| Event { revision, ..event });
        self.runtime.block_on(self.engine.record(event.as_slice()))?;
        Ok(is_right)
    }
}

/// Counts a wrong guess as a wrong sign-on does, and clears the count after a right one. Attempts
/// come one after another on the writer, so parallel scripts gain nothing on the REVOKE count.
/// Returns the event for a revocation, if there is one.
fn count_attempt(
    WriteContext { context, draft }: &mut WriteContext<'_>,
    drafted: &User,
    secret: &SecretString,
    is_right: bool,
) -> Result<Option<Event>, Error> {
    let (engine, snapshot, session) = (context.engine, context.snapshot, &context.caller.session);
    // If a miss could not be stored, refuse a right guess too. Otherwise guesses would go uncounted.
    engine.journal.health()?;
    context.caller.confirm(snapshot, &engine.issuers)?;
    commands::issuer(context)?;
    let Some(user) = snapshot.user(session.user) else { return Ok(None) };

    let proof = Proof::Secret { current: secret.clone(), new: None };
    let request =
        VerifyRequest { session: session.clone(), proof, extended: false, log: Log::AsIs };
    let miss = verify(snapshot, &request, context.now.local(), &NoSecrets::default());
    let miss = miss.map_err(Error::internal)?;
    if miss.slow_down {
        engine.sign_on_limiter.admit_special(user.id)?;
    }
    let kind = Kind::of(secret.expose_secret());
    let after = if !is_right {
        miss.changed.unwrap_or_else(|| user.clone())
    } else if kind.credential(user) == kind.credential(drafted) {
        User { failures: 0, ..user.clone() }
    } else {
        // The script set this password itself, so knowing it proves nothing.
        user.clone()
    };
    let event = miss.event.filter(|_| after.revocation != user.revocation).map(|due| {
        let event = events::about(context.event(RequestKind::Command), snapshot, session);
        events::as_due(event, due, smf::Outcome::Violation, miss.codes)
    });
    // In a cluster, a commit puts the attempt in order with those on other servers.
    if after != *user || *engine.store.role() == Role::Member {
        draft.put_user(after);
    }
    Ok(event)
}

/// For the writer, where nothing may be hashed. No secret matches, and none can be set.
#[derive(Default)]
pub(super) struct NoSecrets(Cell<bool>);

impl NoSecrets {
    const CAUSE: &str = "no password is hashed here";

    pub(super) fn was_asked(&self) -> bool {
        self.0.get()
    }
}

impl Secrets for NoSecrets {
    fn begin_command(&self, _: usize) {}
}

impl PasswordHasher for NoSecrets {
    fn hash(&self, _: &str) -> Result<PasswordHash, HashError> {
        self.0.set(true);
        Err(HashError(Self::CAUSE.into()))
    }

    fn matches(&self, _: &str, _: &PasswordHash) -> bool {
        self.0.set(true);
        false
    }
}

impl PasswordChecker for NoSecrets {
    fn check(&self, _: &User, _: &str, _: &Options) -> Result<bool, String> {
        self.0.set(true);
        Err(Self::CAUSE.into())
    }
}
