//! Remembers which tokens had a good signature, since checking one costs a hundred decisions.
//! Expiry, sign-off and the key's retirement are still checked at each use.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use racf_core::SigningKey;

use super::{Assertion, Claims, Issuers};

/// Each thread keeps the tokens that it has seen in this generation and the last. A generation
/// ends at this many bytes of them, which is some 16,000 ACEEs.
const GENERATION: usize = 6 << 20;

/// A token with a good signature.
#[derive(Clone)]
pub(super) enum Signed {
    Ours(Arc<Claims>, Arc<SigningKey>),
    Outside(Arc<Assertion>),
}

#[derive(Default)]
struct Memory {
    /// The [`Issuers::id`] of the engine whose tokens these are.
    owner: u64,
    recent: HashMap<Box<str>, Signed, foldhash::fast::RandomState>,
    recent_bytes: usize,
    older: HashMap<Box<str>, Signed, foldhash::fast::RandomState>,
}

/// Returns the cached result of `verify` for `token`, or calls it. Failures are not cached.
pub(super) fn remember<E>(
    issuers: &Issuers,
    token: &str,
    verify: impl FnOnce() -> Result<Signed, E>,
) -> Result<Signed, E> {
    thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());
    MEMORY.with_borrow_mut(|memory| {
        if memory.owner != issuers.id {
            *memory = Memory { owner: issuers.id, ..Memory::default() };
        }
        if let Some(signed) = memory.recent.get(token) {
            return Ok(signed.clone());
        }
        let signed = memory.older.remove(token).map_or_else(verify, Ok)?;
        if memory.recent_bytes >= GENERATION {
            memory.recent_bytes = 0;
            memory.older = std::mem::take(&mut memory.recent);
        }
        memory.recent_bytes += token.len();
        memory.recent.insert(token.into(), signed.clone());
        Ok(signed)
    })
}
