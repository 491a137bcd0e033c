//! Shows what loading a policy would do, for what-if.

use std::collections::BTreeMap;

use jiff::civil::DateTime;
use racf_command::policy::{PolicyError, Source};
use racf_core::password::{HashError, PasswordHasher};
use racf_core::{Credential, Draft, PasswordHash};

use super::reconcile;

/// Replaces the policy in `draft`, which must never be committed, as `--policy` would.
///
/// Every password is taken to be the one that its user has today. Comparing them would let the
/// caller test guesses, because a new password resumes a user who is locked out.
pub(crate) fn preview(
    draft: &mut Draft,
    source: &Source,
    symbols: &BTreeMap<String, String>,
    now: DateTime,
    warn: impl FnMut(String),
    is_cancelled: impl Fn() -> bool,
) -> Result<(), PolicyError> {
    let mut policy = source.build_until(symbols, now, &DiscardingHasher, warn, is_cancelled)?;
    let keep_hash = |new: &mut Option<Credential>, old: &Option<Credential>| {
        if let Some((new, old)) = new.as_mut().zip(old.as_ref()) {
            new.hash.clone_from(&old.hash);
        }
    };
    for old in draft.snapshot().users().filter(|user| !user.is_protected()) {
        if let Some(mut user) = policy.snapshot().user(old.id).cloned() {
            keep_hash(&mut user.password, &old.password);
            keep_hash(&mut user.phrase, &old.phrase);
            policy.put_user(user);
        }
    }
    reconcile::replace(draft, policy.snapshot(), now.date());
    Ok(())
}

/// Keeps nothing of a password, since nobody signs on to a preview.
struct DiscardingHasher;

impl PasswordHasher for DiscardingHasher {
    fn hash(&self, _: &str) -> Result<PasswordHash, HashError> {
        Ok(PasswordHash(String::new()))
    }

    fn matches(&self, _: &str, _: &PasswordHash) -> bool {
        false
    }
}
