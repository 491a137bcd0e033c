//! How much each caller may have under way, so that no caller can use up what all of them share.

use std::collections::HashMap;
use std::fmt;
use std::net::IpAddr;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use racf_core::Id;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::identity::caller::{Caller, Credential, Peer, network_of};
use crate::{Error, Options, Reason};

/// How many connections past a caller's limit are kept for a moment, to tell it why they are
/// refused. Any more are closed at once.
const EXPLAINED_REFUSALS: usize = 64;

const REFUSALS: &str = "safd_quota_refusals_total";
/// How many scripts of one caller run at once. Each has a thread, so the others wait.
const RUNNING_SCRIPTS: usize = 32;
/// How many changes of one caller may be queued for the writer, and so ahead of another's revoke.
const QUEUED_CHANGES: usize = 4;

/// Whose quota something counts against. The operator has no quota, and so no key.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum QuotaKey {
    /// A caller who has been identified.
    User(Id),
    /// An account on the Unix socket, by its UID.
    Account(u32),
    /// Every process on `--local`.
    Local,
    /// An IPv4 address, or an IPv6 /64, which one host commonly has to itself.
    Network(IpAddr),
}

impl QuotaKey {
    /// The key of an identified caller.
    pub fn of_caller(caller: &Caller) -> Option<Self> {
        (!caller.is_operator()).then(|| Self::User(caller.user()))
    }

    /// The key of a connection, and of its calls that have no caller.
    pub fn of_peer(peer: &Peer) -> Option<Self> {
        match peer.credential {
            Credential::Operator => None,
            Credential::Unix(uid) => Some(Self::Account(uid)),
            Credential::Local(_) => Some(Self::Local),
            _ => Some(peer.address.map(network_of).map_or(Self::Local, Self::Network)),
        }
    }
}

impl fmt::Display for QuotaKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(user) => write!(f, "user {user}"),
            Self::Account(uid) => write!(f, "the account with UID {uid}"),
            Self::Local => write!(f, "the --local listener"),
            Self::Network(address) => write!(f, "address {address}"),
        }
    }
}

/// The limits of one caller.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct Allowance {
    /// Open connections, of one address or account.
    pub connections: usize,
    /// Calls under way.
    pub calls: usize,
    /// Bytes of large requests under way, and also of replies that have not been read.
    pub bytes: usize,
    /// Large scripts, transfers and reports under way.
    pub jobs: usize,
}

/// What every caller has under way.
#[derive(Debug)]
pub struct Quotas {
    allowance: Allowance,
    /// The `--max-jobs` slots, which all callers share.
    jobs: Arc<Semaphore>,
    usage: Mutex<HashMap<QuotaKey, Weak<Usage>>>,
}

impl Quotas {
    pub(crate) fn new(options: &Options) -> Self {
        metrics::describe_counter!(REFUSALS, "Refusals of a caller that was past its own limit.");
        for limit in ["connections", "streams", "bytes", "jobs"] {
            metrics::counter!(REFUSALS, "limit" => format!("max-caller-{limit}")).increment(0);
        }
        let jobs = Arc::new(Semaphore::new(options.max_jobs.min(Semaphore::MAX_PERMITS)));
        Self { allowance: options.allowance, jobs, usage: Mutex::default() }
    }

    /// The counters of `key`. They are forgotten once nothing holds them.
    pub fn usage(&self, key: QuotaKey) -> Arc<Usage> {
        let mut all = self.usage.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(usage) = all.get(&key).and_then(Weak::upgrade) {
            return usage;
        }
        if all.len() == all.capacity() {
            // Leaving as much room again keeps the cost of this sweep constant for each new key.
            all.retain(|_, usage| usage.strong_count() > 0);
            let kept = all.len();
            all.reserve(kept);
        }
        let usage = Arc::new(Usage::new(key, self.allowance));
        all.insert(key, Arc::downgrade(&usage));
        usage
    }

    /// Takes a slot for work that needs much time or memory. Dropping the result frees it. The
    /// operator is never refused.
    pub fn start_job(&self, caller: &Caller) -> Result<JobSlot, Error> {
        let key = QuotaKey::of_caller(caller);
        let own = key.map(|key| self.usage(key).start_job()).transpose()?;
        let shared = self.jobs.clone().try_acquire_owned().ok();
        if shared.is_none() && key.is_some() {
            let cause = "too many scripts, transfers and reports are under way (--max-jobs)";
            return Err(Error::new(Reason::Overloaded, cause));
        }
        Ok(JobSlot { _own: own, _shared: shared })
    }

    /// Waits until the caller may start one more script.
    pub(crate) async fn script_turn(&self, caller: &Caller) -> Option<Turn> {
        self.turn(caller, |usage| &usage.scripts).await
    }

    /// Waits until the caller may queue one more change for the writer.
    pub(crate) async fn writer_turn(&self, caller: &Caller) -> Option<Turn> {
        self.turn(caller, |usage| &usage.changes).await
    }

    /// The operator never waits. Nor does a login, which must not delay the user whom it names, and
    /// is limited by the hashing threads.
    async fn turn(&self, caller: &Caller, turns: fn(&Usage) -> &Arc<Semaphore>) -> Option<Turn> {
        let usage = self.usage(QuotaKey::of_caller(caller).filter(|_| !caller.is_login())?);
        let permit = turns(&usage).clone().acquire_owned().await.ok()?;
        Some(Turn { _permit: permit, _usage: usage })
    }
}

/// What one caller has under way.
#[derive(Debug)]
pub struct Usage {
    key: QuotaKey,
    allowance: Allowance,
    connections: AtomicUsize,
    refused_connections: AtomicUsize,
    calls: AtomicUsize,
    request_bytes: AtomicUsize,
    reply_bytes: AtomicUsize,
    jobs: AtomicUsize,
    scripts: Arc<Semaphore>,
    changes: Arc<Semaphore>,
}

impl Usage {
    fn new(key: QuotaKey, allowance: Allowance) -> Self {
        let [connections, refused_connections, calls, request_bytes, reply_bytes, jobs] =
            Default::default();
        Self {
            key,
            allowance,
            connections,
            refused_connections,
            calls,
            request_bytes,
            reply_bytes,
            jobs,
            scripts: Arc::new(Semaphore::new(RUNNING_SCRIPTS)),
            changes: Arc::new(Semaphore::new(QUEUED_CHANGES)),
        }
    }

    /// Whose counters these are.
    pub fn key(&self) -> QuotaKey {
        self.key
    }

    /// Counts a new connection. Fails if it is to be closed at once.
    pub fn connect(self: Arc<Self>) -> Result<ConnectionSlot, Error> {
        let most = self.allowance.connections;
        if let Some(share) = Share::take(&self, |usage| &usage.connections, most) {
            return Ok(ConnectionSlot { _share: share, refusal: None });
        }
        let refusal = self.refuse(format_args!("{most} connections"), "--max-caller-connections");
        match Share::take(&self, |usage| &usage.refused_connections, EXPLAINED_REFUSALS) {
            Some(share) => Ok(ConnectionSlot { _share: share, refusal: Some(refusal) }),
            None => Err(refusal),
        }
    }

    /// Counts a new call. It is refused while the caller has too many, or leaves its replies unread.
    pub fn start_call(self: &Arc<Self>) -> Result<CallSlot, Error> {
        let Allowance { calls, bytes, .. } = self.allowance;
        if self.reply_bytes.load(Relaxed) > bytes {
            let what = format_args!("over {bytes} bytes of unread replies");
            return Err(self.refuse(what, "--max-caller-bytes"));
        }
        let share = Share::take(self, |usage| &usage.calls, calls).ok_or_else(|| {
            self.refuse(format_args!("{calls} calls under way"), "--max-caller-streams")
        })?;
        Ok(CallSlot { share, reserved: AtomicUsize::new(0) })
    }

    fn start_job(self: Arc<Self>) -> Result<Share, Error> {
        let most = self.allowance.jobs;
        Share::take(&self, |usage| &usage.jobs, most).ok_or_else(|| {
            let what = format_args!("{most} scripts, transfers and reports under way");
            self.refuse(what, "--max-caller-jobs")
        })
    }

    fn refuse(&self, what: fmt::Arguments<'_>, flag: &'static str) -> Error {
        metrics::counter!(REFUSALS, "limit" => flag.trim_start_matches('-')).increment(1);
        let cause = format_args!("{} already has {what} ({flag})", self.key);
        Error::new(Reason::Overloaded, cause)
    }
}

/// An amount that is added to one of a caller's counters until this is dropped.
#[derive(Debug)]
struct Share {
    usage: Arc<Usage>,
    counter: fn(&Usage) -> &AtomicUsize,
    amount: usize,
}

impl Share {
    /// Adds one to the counter, unless it has reached `most`.
    fn take(usage: &Arc<Usage>, counter: fn(&Usage) -> &AtomicUsize, most: usize) -> Option<Self> {
        let add = |count: usize| (count < most).then_some(count + 1);
        counter(usage).fetch_update(Relaxed, Relaxed, add).ok()?;
        Some(Self { usage: usage.clone(), counter, amount: 1 })
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        (self.counter)(&self.usage).fetch_sub(self.amount, Relaxed);
    }
}

/// One open connection.
#[derive(Debug)]
pub struct ConnectionSlot {
    _share: Share,
    /// If the connection is past the limit, the answer to each of its calls.
    pub refusal: Option<Error>,
}

/// One job under way.
#[derive(Debug)]
pub struct JobSlot {
    _own: Option<Share>,
    _shared: Option<OwnedSemaphorePermit>,
}

/// One caller's turn at something that its other calls wait for. Dropping it ends the turn.
#[derive(Debug)]
pub(crate) struct Turn {
    _permit: OwnedSemaphorePermit,
    _usage: Arc<Usage>,
}

/// One call under way, and the memory that its request takes.
#[derive(Debug)]
pub struct CallSlot {
    share: Share,
    reserved: AtomicUsize,
}

impl CallSlot {
    /// Counts `size` bytes of request until the call ends. A stream keeps a buffer the size of its
    /// largest message, so only the largest size counts. A caller with nothing else under way may
    /// always go on, so that a message that the size limits allow can always be sent.
    pub fn reserve(&self, size: usize) -> Result<(), Error> {
        let (usage, own) = (&self.share.usage, self.reserved.load(Relaxed));
        let (more, most) = (size.saturating_sub(own), usage.allowance.bytes);
        let add = |held: usize| held.checked_add(more).filter(|&sum| sum <= most || held == own);
        if more > 0 && usage.request_bytes.fetch_update(Relaxed, Relaxed, add).is_err() {
            let what = format_args!("too many bytes of requests under way; the limit is {most}");
            return Err(usage.refuse(what, "--max-caller-bytes"));
        }
        self.reserved.fetch_add(more, Relaxed);
        Ok(())
    }

    /// Counts `size` bytes of reply until the result is dropped.
    pub fn hold_reply(&self, size: usize) -> impl Send + use<> {
        let usage = self.share.usage.clone();
        usage.reply_bytes.fetch_add(size, Relaxed);
        Share { usage, counter: |usage| &usage.reply_bytes, amount: size }
    }
}

impl Drop for CallSlot {
    fn drop(&mut self) {
        let reserved = *self.reserved.get_mut();
        if reserved > 0 {
            self.share.usage.request_bytes.fetch_sub(reserved, Relaxed);
        }
    }
}
