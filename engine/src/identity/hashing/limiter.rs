//! How fast passwords may be tried, and where they are hashed.

use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use racf_core::{Id, Snapshot, VerifyRequest, verify};
use tokio::runtime::Handle;
use tokio::sync::Semaphore;

use super::{CachingHasher, Pool, Throttle};
use crate::clock::Now;
use crate::identity::caller::network_of;
use crate::{Error, Options, Reason};

/// How often a SPECIAL user at the REVOKE limit may try, in place of being revoked.
const SPECIAL_INTERVAL: Duration = Duration::from_secs(5);

/// Who is asking for a password to be checked.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum RateLimitKey {
    Caller(Id),
    /// Someone logging in, from this network or on the Unix socket.
    Address(Option<IpAddr>),
}

impl RateLimitKey {
    pub(crate) fn at(address: Option<IpAddr>) -> Self {
        Self::Address(address.map(network_of))
    }
}

/// The limits on sign-ons with a password.
#[derive(Debug)]
pub(crate) struct SignOnLimiter {
    pool: Pool,
    /// One for each thread of the pool, so that scripts never fill the queue that sign-ons need.
    script_turns: Semaphore,
    callers: Throttle<RateLimitKey>,
    specials: Throttle<Id>,
}

impl SignOnLimiter {
    pub(crate) fn new(options: &Options) -> io::Result<Self> {
        let (rate, threads) = (options.sign_on_rate.get(), options.hash_threads);
        Ok(Self {
            pool: Pool::start(threads, options.hash_queue)?,
            script_turns: Semaphore::new(threads.get()),
            callers: Throttle::new(Duration::from_secs(1) / rate, rate.saturating_mul(2)),
            specials: Throttle::new(SPECIAL_INTERVAL, 3),
        })
    }

    /// Does all the hashing that the sign-on needs, and returns a hasher that remembers the
    /// results.
    pub(crate) async fn hash(
        &self,
        rate_limit_key: RateLimitKey,
        snapshot: Arc<Snapshot>,
        request: VerifyRequest,
    ) -> Result<CachingHasher, Error> {
        self.admit(rate_limit_key)?;
        let rehearse = move || {
            let hasher = CachingHasher::default();
            verify(&snapshot, &request, Now::read().local(), &hasher).map(|_| hasher)
        };
        self.pool.run(rehearse).await?.map_err(Error::internal)
    }

    /// Takes one password attempt out of the allowance of `rate_limit_key`.
    pub(crate) fn admit(&self, rate_limit_key: RateLimitKey) -> Result<(), Error> {
        if !self.callers.admits(rate_limit_key, Instant::now()) {
            let cause = "this caller is signing on too fast (--sign-on-rate)";
            return Err(Error::new(Reason::Overloaded, cause));
        }
        Ok(())
    }

    /// Does one hash for a script, whose thread blocks meanwhile.
    pub(crate) fn hash_for_script<T: Send + 'static>(
        &self,
        runtime: &Handle,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let _turn = runtime.block_on(self.script_turns.acquire()).map_err(Error::internal)?;
        self.pool.run_blocking(work)
    }

    /// Limits the rate of attempts on a SPECIAL user who is at the REVOKE limit. An attempt that
    /// comes too soon is refused whether its password is right or wrong.
    pub(crate) fn admit_special(&self, user: Id) -> Result<(), Error> {
        tracing::warn!(target: "safd::hashing::turnstile", %user, "a SPECIAL user is at the REVOKE limit, and is slowed down");
        if self.specials.admits(user, Instant::now()) {
            return Ok(());
        }
        let cause = format_args!("too many wrong passwords; try again in {SPECIAL_INTERVAL:?}");
        Err(Error::new(Reason::Overloaded, cause))
    }
}
