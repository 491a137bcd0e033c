//! The state that all operations share, and the checks of whether it may answer.

use std::sync::Arc;
use std::time::Duration;

use racf_core::{ClassName, Snapshot};
use racf_store::Store;
use smf::{Event, Journal, Outcome, RequestKind};
use tokio::sync::Semaphore;

use crate::admission::Quotas;
use crate::audit::journal::{self, JournalSink};
use crate::audit::trace::Tracer;
use crate::audit::{self, Subscribers};
use crate::error::{Error, Reason};
use crate::health::Warnings;
use crate::hooks::{Hooks, Observer, Upstream};
use crate::identity::caller::Caller;
use crate::identity::hashing::SignOnLimiter;
use crate::identity::tokens::Issuers;
use crate::ops::scripts::CommitOrder;
use crate::ops::sign_on::UncountedMisses;
use crate::options::Options;
use crate::policy_loaded::PolicyLoaded;

/// An open database and its audit journal. Operations are functions that take one.
#[derive(Debug)]
pub struct Engine {
    /// What it was opened with.
    pub options: Options,
    /// The database.
    pub store: Store,
    /// The audit journal.
    pub journal: Journal,
    /// The SAFT traces that are running.
    pub tracer: Arc<Tracer>,
    /// What each caller has under way.
    pub quotas: Quotas,
    /// The open streams of audit events.
    pub subscribers: Subscribers,
    /// Background tasks report here what needs the operator's attention.
    pub warnings: Arc<Warnings>,
    pub(crate) audit_quota: audit::Quota,
    pub(crate) sign_on_limiter: SignOnLimiter,
    pub(crate) uncounted_misses: UncountedMisses,
    pub(crate) commit_order: CommitOrder,
    pub(crate) policy: PolicyLoaded,
    pub(crate) issuers: Issuers,
    pub(crate) upstream: Option<Arc<dyn Upstream>>,
    /// A review computes only while it holds one of these permits.
    pub(crate) review_turns: Arc<Semaphore>,
    observer: Option<Arc<dyn Observer>>,
}

impl Engine {
    /// Opens the data folder, and blocks while the database loads. `open_store` chooses the kind of
    /// store, and must give it the sink through which a change's events reach the journal.
    pub fn open(
        options: Options,
        hooks: Hooks,
        open_store: impl FnOnce(JournalSink) -> anyhow::Result<Store>,
    ) -> anyhow::Result<Self> {
        let journal = journal::open(&options)?;
        let store = open_store(JournalSink(journal.clone()))?;
        Ok(Self {
            policy: PolicyLoaded::claim(&options, &store)?,
            store,
            journal,
            tracer: Arc::default(),
            quotas: Quotas::new(&options),
            subscribers: Subscribers::new(&options),
            warnings: Arc::default(),
            audit_quota: audit::Quota::new(options.audit_quota),
            sign_on_limiter: SignOnLimiter::new(&options)?,
            uncounted_misses: UncountedMisses::default(),
            commit_order: CommitOrder::default(),
            issuers: Issuers::new(hooks.verifier),
            upstream: hooks.upstream,
            review_turns: Arc::new(Semaphore::new(options.review_threads.get())),
            observer: hooks.observer,
            options,
        })
    }

    /// Finishes the commits that are waiting, and flushes the journal.
    pub fn close(&self) -> anyhow::Result<()> {
        self.store.close();
        Ok(self.journal.close()?)
    }

    /// Whether the database holds a policy, however old.
    pub fn has_policy(&self) -> bool {
        self.policy.is_live() && self.store.snapshot().revision() > 0
    }

    /// Fails if no policy is loaded, or if this copy of it may be older than `--max-lag`.
    #[inline]
    pub fn check_serving(&self) -> Result<(), Error> {
        let is_fresh = self.store.lag().is_some_and(|lag| lag <= self.options.max_lag);
        if is_fresh && self.policy.is_live() { Ok(()) } else { Err(self.why_not_serving()) }
    }

    #[cold]
    fn why_not_serving(&self) -> Error {
        let cause = match self.store.lag() {
            _ if !self.policy.is_live() => {
                "no policy is live yet; the daemon's log says what is wrong with --policy".into()
            }
            Some(lag) => format!(
                "this server's copy was last known to be up to date {} ago; the limit is {} (--max-lag)",
                humantime::format_duration(Duration::from_secs(lag.as_secs())),
                humantime::format_duration(self.options.max_lag),
            ),
            None => "this server has no up-to-date copy of the database yet; see its log".into(),
        };
        Error::new(Reason::NotReady, cause)
    }

    /// Fails unless this server has the profiles of `class`.
    #[inline]
    pub fn check_held(&self, class: ClassName) -> Result<(), Error> {
        if !self.store.holds(class) {
            let cause = format!("does not hold class {class} (--follow-classes)");
            return Err(self.refer_upstream(Reason::Precondition, &cause));
        }
        Ok(())
    }

    /// Fails if callers may not change the policy here.
    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        if let Some(path) = self.options.policy.as_deref().map(std::path::Path::display) {
            let cause = format_args!("this server follows --policy, so change {path} instead");
            return Err(Error::new(Reason::ReadOnly, cause));
        }
        self.check_not_following()
    }

    /// Fails on a follower.
    pub(crate) fn check_not_following(&self) -> Result<(), Error> {
        match self.upstream {
            Some(_) => Err(self.refer_upstream(Reason::ReadOnly, "takes no changes")),
            None => Ok(()),
        }
    }

    /// A follower's refusal, which names the address to use.
    pub(crate) fn refer_upstream(&self, reason: Reason, cause: &str) -> Error {
        let addresses = self.upstream.as_ref().map(|upstream| upstream.addresses());
        let addresses = addresses.as_deref().unwrap_or("its upstream");
        Error::new(
            reason,
            format_args!("this server is a follower, which {cause}; use {addresses}"),
        )
    }

    /// Fails if the caller's credential no longer stands for the same user.
    pub(crate) fn confirm(&self, caller: &Caller) -> Result<(), Error> {
        Ok(caller.confirm(&self.store.snapshot(), &self.issuers)?)
    }

    /// Journals events that go with no change, and that count against no audit quota.
    pub async fn record(&self, events: &[Event]) -> Result<(), Error> {
        if !events.is_empty() {
            self.announce(events);
            // It is boxed to keep the future of every unlogged check small.
            Box::pin(self.journal.append(events)).await?;
        }
        Ok(())
    }

    /// Tells the observer of events.
    pub(crate) fn announce(&self, events: &[Event]) {
        self.observer.iter().for_each(|observer| observer.audited(events));
    }

    /// Tells the observer of a decision.
    pub(crate) fn decided(
        &self,
        kind: RequestKind,
        class: ClassName,
        outcome: Outcome,
        on: &Snapshot,
    ) {
        self.observer.iter().for_each(|observer| observer.decided(kind, class, outcome, on));
    }
}
