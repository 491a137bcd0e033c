//! Limits how many streams of audit events are open, and how many threads read for them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use racf_core::Id;
use tokio::sync::Semaphore;

use crate::identity::caller::Caller;
use crate::{Error, Options, Reason};

/// How many streams may read at once. Each thread costs far more memory than a stream does.
const MAX_READING: usize = 2;

/// The open streams of each user. The operator's are under `None`.
type Counts = HashMap<Option<Id>, usize>;

/// The open streams of audit events, and their limits.
#[derive(Debug)]
pub struct Subscribers {
    max_total: usize,
    max_per_caller: usize,
    counts: Arc<Mutex<Counts>>,
    turns: Arc<Semaphore>,
}

/// One open stream. Dropping it frees its place.
#[derive(Debug)]
pub struct Slot {
    caller: Option<Id>,
    counts: Arc<Mutex<Counts>>,
    turns: Arc<Semaphore>,
}

impl Subscribers {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            max_total: options.max_subscribers,
            max_per_caller: options.max_caller_subscribers,
            counts: Arc::default(),
            turns: Arc::new(Semaphore::new(MAX_READING)),
        }
    }

    /// Takes a place for one stream. Other callers cannot use up the operator's places.
    pub fn admit(&self, caller: &Caller) -> Result<Slot, Error> {
        let caller = (!caller.is_operator()).then(|| caller.user());
        let mut counts = lock(&self.counts);
        let (own, total) =
            (counts.get(&caller).copied().unwrap_or(0), counts.values().sum::<usize>());
        let cause = if own >= self.max_per_caller {
            format!("this caller has {own} audit streams open (--audit-max-caller-subscribers)")
        } else if total >= self.max_total && caller.is_some() {
            format!("{total} audit streams are open (--audit-max-subscribers)")
        } else {
            counts.insert(caller, own + 1);
            return Ok(Slot { caller, counts: self.counts.clone(), turns: self.turns.clone() });
        };
        Err(Error::new(Reason::Overloaded, cause))
    }
}

impl Slot {
    /// Runs `work` on a thread that may block, when it is this stream's turn.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let _turn = self.turns.acquire().await.map_err(Error::internal)?;
        tokio::task::spawn_blocking(work).await?
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        let mut counts = lock(&self.counts);
        if let Some(count @ 2..) = counts.remove(&self.caller) {
            counts.insert(self.caller, count - 1);
        }
    }
}

fn lock(counts: &Mutex<Counts>) -> MutexGuard<'_, Counts> {
    counts.lock().unwrap_or_else(PoisonError::into_inner)
}
