//! Argon2id hashing, with limits that keep a flood of sign-ons from slowing checks or using up
//! memory.

mod limiter;
mod pool;
mod throttle;

use std::cell::RefCell;
use std::sync::{Mutex, PoisonError};

use argon2::password_hash::SaltString;
use argon2::{Argon2, PasswordHasher as _, PasswordVerifier};
use racf_core::PasswordHash;
use racf_core::password::{HashError, PasswordHasher};
use ring::rand::{self, SystemRandom};

pub(crate) use self::limiter::{RateLimitKey, SignOnLimiter};
use self::pool::Pool;
use self::throttle::Throttle;

/// Argon2id with 19 MiB and two passes. A hash carries its own parameters, so they can be raised.
#[derive(Clone, Copy, Debug)]
pub struct Argon2id;

impl PasswordHasher for Argon2id {
    fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
        let failed = |cause: &dyn std::fmt::Display| HashError(cause.to_string());
        let salt = rand::generate::<[u8; 16]>(&SystemRandom::new()).map_err(|e| failed(&e))?;
        let salt = SaltString::encode_b64(&salt.expose()).map_err(|e| failed(&e))?;
        let hash = Argon2::default().hash_password(secret.as_bytes(), &salt);
        Ok(PasswordHash(hash.map_err(|e| failed(&e))?.to_string()))
    }

    fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
        argon2::PasswordHash::new(&hash.0)
            .is_ok_and(|hash| Argon2::default().verify_password(secret.as_bytes(), &hash).is_ok())
    }
}

/// [`Argon2id`] for one sign-on, which does each piece of work once. The sign-on is first decided on
/// the [`Pool`], and can then be decided again on the store's writer thread at no cost.
#[derive(Default)]
pub(crate) struct CachingHasher {
    hashes: RefCell<Vec<(blake3::Hash, PasswordHash)>>,
    comparisons: RefCell<Vec<((blake3::Hash, PasswordHash), bool)>>,
}

impl PasswordHasher for CachingHasher {
    fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
        recall(&self.hashes, blake3::hash(secret.as_bytes()), || Argon2id.hash(secret))
    }

    fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
        let question = (blake3::hash(secret.as_bytes()), hash.clone());
        recall(&self.comparisons, question, || Ok(Argon2id.matches(secret, hash))) == Ok(true)
    }
}

fn recall<Q: PartialEq, A: Clone>(
    memory: &RefCell<Vec<(Q, A)>>,
    question: Q,
    work: impl FnOnce() -> Result<A, HashError>,
) -> Result<A, HashError> {
    if let Some((_, answer)) = memory.borrow().iter().find(|(asked, _)| *asked == question) {
        return Ok(answer.clone());
    }
    let answer = work()?;
    memory.borrow_mut().push((question, answer.clone()));
    Ok(answer)
}

/// Nothing that holds one of this module's locks can panic half-way through a change.
fn lock<T>(mutex: &Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hash_is_salted_argon2id_and_matches_only_its_secret() {
        let hash = Argon2id.hash("SECRET1").unwrap();
        assert!(hash.0.starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
        assert_ne!(hash, Argon2id.hash("SECRET1").unwrap());
        let caching = CachingHasher::default();
        for _ in 0..2 {
            assert!(caching.matches("SECRET1", &hash));
            assert!(!caching.matches("SECRET2", &hash));
            assert!(!caching.matches("SECRET1", &PasswordHash("garbage".into())));
        }
        assert_eq!(caching.comparisons.borrow().len(), 3);
    }
}
