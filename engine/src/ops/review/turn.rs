//! Shares the cores that are set aside for reviews, so that a long review holds up no other.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

/// How long a review computes before it lets those that wait go first.
const LENGTH: Duration = Duration::from_millis(20);

/// One review's claim on a core. Its methods block, so they are for the review's own thread.
pub(super) struct Turn {
    turns: Arc<Semaphore>,
    runtime: Handle,
    held: Mutex<Option<(OwnedSemaphorePermit, Instant)>>,
}

impl Turn {
    pub(super) fn new(turns: Arc<Semaphore>, runtime: Handle) -> Self {
        Self { turns, runtime, held: Mutex::default() }
    }

    /// Returns once the review may compute. That is at once while its turn lasts.
    pub(super) fn wait(&self) {
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        if held.as_ref().is_none_or(|(_, since)| since.elapsed() >= LENGTH) {
            *held = None;
            // The semaphore is never closed.
            let permit = self.runtime.block_on(self.turns.clone().acquire_owned()).ok();
            *held = permit.map(|permit| (permit, Instant::now()));
        }
    }

    /// Ends the turn early.
    pub(super) fn release(&self) {
        *self.held.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}
