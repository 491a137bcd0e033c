//! What all requests share, and the two paths that they take: an [`ReadContext`] reads one snapshot, and
//! an [`WriteContext`] makes one commit. Both put their audit events in the journal before there is a reply.

pub(crate) mod admission;
pub(crate) mod audit;
pub(crate) mod backlog;
pub(crate) mod clock;
pub(crate) mod context;
pub(crate) mod error;
pub(crate) mod health;
pub(crate) mod identity;
pub(crate) mod ops;
pub(crate) mod policy_loaded;
pub(crate) mod priority;
mod refusals;

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;

use racf_store::Store;
use saf_proto::v1::ErrorReason;
use smf::{Event, Journal};
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use self::admission::{JobSlot, Quotas};
use self::audit::journal::{self, JournalSink};
use self::audit::trace::Tracer;
use self::error::Error;
use self::health::Warnings;
use self::identity::caller::Caller;
use self::identity::hashing::SignOnLimiter;
use self::ops::scripts::CommitOrder;
use self::ops::sign_on::UncountedMisses;
use self::policy_loaded::PolicyLoaded;
use crate::api::proxy::wrong_passwords::WrongPasswords;
use crate::config::Settings;
use crate::net::tls::Tls;
use crate::tasks::oidc::Issuers;
use crate::telemetry;

/// One running safd.
#[derive(Debug)]
pub(crate) struct Engine {
    pub(crate) settings: Settings,
    pub(crate) store: Store,
    /// On a follower, the connection to the server whose feed is running, if one is.
    pub(crate) upstream: watch::Sender<Option<saf_client::Client>>,
    pub(crate) journal: Journal,
    pub(crate) audit_quota: crate::engine::audit::Quota,
    pub(crate) subscribers: crate::engine::audit::Subscribers,
    pub(crate) tracer: Arc<Tracer>,
    pub(crate) sign_on_limiter: SignOnLimiter,
    pub(crate) uncounted_misses: UncountedMisses,
    pub(crate) commit_order: CommitOrder,
    pub(crate) policy: PolicyLoaded,
    pub(crate) tls: Option<Arc<Tls>>,
    pub(crate) issuers: Issuers,
    pub(crate) wrong_passwords: WrongPasswords,
    pub(crate) warnings: Arc<Warnings>,
    pub(crate) quotas: Quotas,
    /// A review computes only while it holds one of these. There is one for every two cores.
    pub(crate) review_turns: Arc<Semaphore>,
    /// The daemon has been told to stop. It is unready, and still answers.
    pub(crate) leaving: CancellationToken,
    /// It takes no more connections, and ends its streams.
    pub(crate) stopping: CancellationToken,
}

impl Engine {
    /// Opens the data folder, and blocks while the database loads.
    pub(crate) fn open(settings: Settings, cores: NonZeroUsize) -> anyhow::Result<Self> {
        let journal = journal::open(&settings.data, &settings.journal)?;
        let store =
            settings.replication.open_store(&settings.data, JournalSink(journal.clone()))?;
        let open_tls = |at: SocketAddr| Tls::open(&settings.transport.tls, &settings.data, at.ip());
        Ok(Self {
            policy: PolicyLoaded::claim(&settings, &store)?,
            tls: settings.transport.listen.map(open_tls).transpose()?,
            issuers: Issuers::new(&settings.tables.oidc)?,
            wrong_passwords: WrongPasswords::new()?,
            store,
            journal,
            audit_quota: crate::engine::audit::Quota::new(settings.journal.caller_quota()),
            subscribers: crate::engine::audit::Subscribers::new(&settings.journal),
            upstream: watch::Sender::default(),
            tracer: Arc::default(),
            uncounted_misses: UncountedMisses::default(),
            commit_order: CommitOrder::default(),
            warnings: Arc::default(),
            sign_on_limiter: SignOnLimiter::new(&settings.limits, cores)?,
            quotas: Quotas::new(&settings.limits),
            review_turns: Arc::new(Semaphore::new(cores.get().div_ceil(2))),
            leaving: CancellationToken::new(),
            stopping: CancellationToken::new(),
            settings,
        })
    }

    /// Finishes the commits that are waiting, and flushes the journal.
    pub(crate) fn close(&self) -> anyhow::Result<()> {
        self.store.close();
        Ok(self.journal.close()?)
    }

    /// Fails while there is no policy that checks may be answered from.
    #[inline]
    pub(crate) fn check_serving(&self) -> Result<(), Error> {
        if !self.policy.is_live() {
            let cause = "no policy is live yet; the daemon's log says what is wrong with --policy";
            return Err(Error::new(ErrorReason::NotReady, cause));
        }
        self.check_fresh()
    }

    /// Whether the database holds a policy, however old.
    pub(crate) fn has_policy(&self) -> bool {
        self.policy.is_live() && self.store.snapshot().revision() > 0
    }

    /// Fails if the call's credential no longer stands for the same user.
    pub(crate) fn confirm(&self, caller: &Caller) -> Result<(), Error> {
        Ok(caller.confirm(&self.store.snapshot(), &self.issuers)?)
    }

    /// Fails if callers may not change the policy here.
    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        match &self.settings.policy {
            Some(path) => Err(Error::new(
                ErrorReason::ReadOnly,
                format_args!("this server follows --policy, so change {} instead", path.display()),
            )),
            None => self.check_not_following(),
        }
    }

    /// Journals events that go with no change, and that count against no audit quota.
    pub(crate) async fn record(&self, events: &[Event]) -> Result<(), Error> {
        if !events.is_empty() {
            telemetry::announce(events);
            // Boxed, to keep the future of every unlogged check small.
            Box::pin(self.journal.append(events)).await?;
        }
        Ok(())
    }

    /// Takes a `--max-jobs` slot. Dropping the result frees it.
    pub(crate) fn start_job(&self, caller: &Caller) -> Result<Option<JobSlot>, Error> {
        self.quotas.start_job(caller).map(Some)
    }
}

impl crate::telemetry::HealthSource for Engine {
    fn problems(&self) -> Vec<String> {
        health::problems(self)
    }

    fn warnings(&self) -> Vec<String> {
        health::warnings(self)
    }

    fn store(&self) -> &Store {
        &self.store
    }

    fn task_warnings(&self) -> Arc<Warnings> {
        self.warnings.clone()
    }

    fn journal(&self) -> &Journal {
        &self.journal
    }
}
