//! Decides a sign-on, and stores what it changes in its user.
//!
//! Passwords are hashed first, on the hashing threads. The sign-on is then decided on the newest
//! snapshot with the hashes remembered. If it changes its user, it is decided once more on the writer
//! thread. There the attempts on one user come one after another, so parallel guesses gain nothing
//! on the REVOKE count.

use std::sync::Arc;

use racf_core::{Id, Proof, Snapshot, Verification, verify};
use racf_store::Role;

use super::SignOn;
use super::claim::ResolvedSignOn;
use crate::context::{self, ReadContext, WriteContext, WriteKind};
use crate::identity::caller::Caller;
use crate::identity::hashing::{CachingHasher, RateLimitKey};
use crate::{Engine, Error, Reason};

/// How often a sign-on is hashed, if its user's password keeps changing meanwhile.
const ATTEMPTS: usize = 3;

/// One attempt to decide a sign-on.
struct Attempt {
    sign_on: Arc<SignOn>,
    claim: Arc<ResolvedSignOn>,
    hasher: CachingHasher,
    /// The snapshot whose hashes `hasher` has compared, if the sign-on has a password.
    hashed_on: Option<Arc<Snapshot>>,
}

/// What came of deciding a sign-on without the writer.
enum Step {
    Decided(Box<Verification>),
    HashAgain,
    /// It must go to the writer. `is_miss` says that it was added to the uncounted misses.
    Write {
        attempt: Attempt,
        is_miss: bool,
    },
}

pub(super) async fn decide(
    engine: &Arc<Engine>,
    caller: &Caller,
    sign_on: &Arc<SignOn>,
    claim: &Arc<ResolvedSignOn>,
    key: RateLimitKey,
) -> Result<Verification, Error> {
    let user = claim.request.session.user;
    for _ in 0..ATTEMPTS {
        let has_secret = matches!(claim.request.proof, Proof::Secret { .. });
        let hashed_on = has_secret.then(|| engine.store.snapshot_owned());
        let hasher = match hashed_on.clone() {
            Some(on) => engine.sign_on_limiter.hash(key, on, claim.request.clone()).await?,
            None => CachingHasher::default(),
        };
        let attempt = Attempt { sign_on: sign_on.clone(), claim: claim.clone(), hasher, hashed_on };

        // This comes before the snapshot is read, so a miss is either seen here or counted there.
        // A writer that has failed refuses right and wrong passwords alike.
        let must_wait = has_secret
            && (engine.uncounted_misses.has(user) || !engine.store.health().is_writable());
        let step =
            context::read(engine, caller, |context| attempt.read(context, must_wait)).await?;
        let (attempt, is_miss) = match step {
            Step::Decided(verification) => {
                // A caller whose wrong passwords cannot be journalled must not learn of a right one.
                if has_secret && verification.event.is_none() {
                    context::record_for(engine, caller, Vec::new()).await?;
                }
                return Ok(*verification);
            }
            Step::HashAgain => continue,
            Step::Write { attempt, is_miss } => (attempt, is_miss),
        };
        let write = move |edit: &mut WriteContext<'_>| attempt.write(edit);
        let written = context::write(engine, caller, WriteKind::SignOn, write).await;
        engine.uncounted_misses.settle(user, is_miss, written.is_ok());
        if let (Some(verification), _) = written? {
            return Ok(verification);
        }
    }
    let cause = "the user's password kept changing during this sign-on; try again";
    Err(Error::new(Reason::Overloaded, cause))
}

impl Attempt {
    fn user(&self) -> Id {
        self.claim.request.session.user
    }

    fn read(self, context: &mut ReadContext<'_>, must_wait: bool) -> Result<Step, Error> {
        let engine = context.engine;
        let Some(verification) = self.verify(context)? else { return Ok(Step::HashAgain) };
        let (has_secret, failed) = (self.hashed_on.is_some(), verification.result.is_err());
        // Where misses are counted, every failure waits for the writer. Otherwise a busy writer would
        // show which user IDs exist.
        let may_count = failed && context.snapshot.options().password.revoke.is_some();
        let is_ordered = must_wait || may_count || *engine.store.role() == Role::Member;
        if verification.changed.is_none() && !verification.slow_down && !(has_secret && is_ordered)
        {
            if has_secret {
                engine.journal.health()?;
            }
            super::log_sign_on(context, &self.sign_on, &self.claim, &verification);
            return Ok(Step::Decided(Box::new(verification)));
        }
        let is_miss = has_secret && failed && verification.changed.is_some();
        if is_miss {
            engine.uncounted_misses.add(self.user());
        }
        Ok(Step::Write { attempt: self, is_miss })
    }

    /// `None` if the password must be hashed again.
    fn write(&self, edit: &mut WriteContext<'_>) -> Result<Option<Verification>, Error> {
        let engine = edit.context.engine;
        // If the journal is down, refuse right passwords too. Otherwise guesses would go uncounted.
        engine.journal.health()?;
        let Some(mut verification) = self.verify(&edit.context)? else { return Ok(None) };
        if verification.slow_down {
            engine.sign_on_limiter.admit_special(self.user())?;
        }
        super::log_sign_on(&mut edit.context, &self.sign_on, &self.claim, &verification);
        // In a cluster even a right password that changes nothing is committed. That puts it in order
        // with the misses on other servers, and makes it fail when they could not be stored.
        let is_shared = *engine.store.role() == Role::Member;
        let user = edit.context.snapshot.user(self.user()).filter(|_| is_shared);
        if let Some(user) = verification.changed.take().or_else(|| user.cloned()) {
            edit.draft.put_user(user);
        }
        Ok(Some(verification))
    }

    /// `None` if the answer would need a hash that is not remembered.
    fn verify(&self, context: &ReadContext<'_>) -> Result<Option<Verification>, Error> {
        let (snapshot, request, now) = (context.snapshot, &self.claim.request, context.now);
        if !self.claim.generation.is_current(self.user(), snapshot, now) {
            return Ok(Some(Verification::of_unknown_user(snapshot, request)));
        }
        if matches!(request.proof, Proof::Submitter(_)) {
            context.caller.confirm(snapshot, &context.engine.issuers)?;
        }
        if self.hashed_on.as_ref().is_some_and(|old| self.needs_other_hashes(old, context)) {
            return Ok(None);
        }
        verify(snapshot, request, now.local(), &self.hasher).map(Some).map_err(Error::internal)
    }

    fn needs_other_hashes(&self, old: &Snapshot, context: &ReadContext<'_>) -> bool {
        let (new, today) = (context.snapshot, context.now.today);
        let users = [old, new].map(|snapshot| snapshot.user(self.user()));
        let [secrets_then, secrets_now] = users.map(|it| it.map(|it| (&it.password, &it.phrase)));
        // A new password is not hashed for a user who is revoked.
        let [was_revoked, is_revoked] =
            users.map(|it| it.is_some_and(|it| it.revocation.applies(today)));
        secrets_then != secrets_now
            || was_revoked && !is_revoked
            || old.options().password != new.options().password
    }
}
