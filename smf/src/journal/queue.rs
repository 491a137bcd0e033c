//! Where callers and the writer meet.

use std::mem;
use std::pin::pin;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::task::Poll;
use std::time::{Duration, Instant};

use tokio::sync::Notify;

use super::block::Batch;
use super::lock;
use super::marks::Marks;
use super::segment::Tip;
use crate::{Error, Head};

/// How long an event waits for company. The rest of the window is the disk's.
const LINGER: Duration = Duration::from_millis(25);
/// No event is accepted while an earlier one has waited this long.
const WINDOW: Duration = Duration::from_millis(100);

/// The answer to a caller's question, or `Pending` if it must ask again after the next write.
type Attempt<T> = Poll<Result<T, Error>>;

#[derive(Debug)]
pub(super) struct Queue {
    state: Mutex<State>,
    capacity: usize,
    /// Wakes the writer.
    work: Condvar,
    /// Wakes the threads that wait for the writer.
    threads: Condvar,
    /// Wakes the tasks that do.
    tasks: Notify,
}

#[derive(Debug)]
pub(super) struct State {
    waiting: Option<Load>,
    /// When the oldest event of the load that the writer holds was accepted.
    writing_since: Option<Instant>,
    /// The marks as they will be when all that is accepted is written.
    marks: Marks,
    pub(super) accepted: u64,
    pub(super) durable: Head,
    fault: Option<String>,
    pub(super) write_failures: u64,
    closed: bool,
    /// The writer has ended, so `durable` is final.
    stopped: bool,
}

/// What will be one block.
#[derive(Debug)]
pub(super) struct Load {
    pub(super) batch: Batch,
    pub(super) marks: Marks,
    since: Instant,
    /// Somebody is waiting for it.
    urgent: bool,
}

/// What the writer should do next.
pub(super) enum Work {
    Write(Load),
    Idle,
    Stop,
}

impl State {
    pub(super) fn health(&self) -> Result<(), Error> {
        match &self.fault {
            Some(cause) => Err(Error::Unwritable(cause.clone())),
            None if self.closed => Err(Error::Closed),
            None => Ok(()),
        }
    }

    /// How long the oldest event that is not durable has waited.
    pub(super) fn lag(&self) -> Duration {
        let oldest = self.writing_since.or(self.waiting.as_ref().map(|load| load.since));
        oldest.map(|since| since.elapsed()).unwrap_or_default()
    }

    /// Ready once event `sequence` is durable, or never will be.
    pub(super) fn reached(&self, sequence: u64) -> Attempt<()> {
        if self.durable.sequence >= sequence {
            Poll::Ready(Ok(()))
        } else if self.stopped {
            Poll::Ready(Err(Error::Closed))
        } else {
            Poll::Pending
        }
    }
}

/// The callers' side.
impl Queue {
    pub(super) fn new(tip: &Tip, capacity: usize) -> Self {
        let state = Mutex::new(State {
            waiting: None,
            writing_since: None,
            marks: tip.marks.clone(),
            accepted: tip.head().sequence,
            durable: tip.head(),
            fault: None,
            write_failures: 0,
            closed: false,
            stopped: false,
        });
        Self {
            state,
            capacity,
            work: Condvar::new(),
            threads: Condvar::new(),
            tasks: Notify::new(),
        }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Repeats `attempt` after each of the writer's steps until it is ready.
    pub(super) async fn wait<T>(
        &self,
        attempt: impl Fn(&mut State) -> Attempt<T>,
    ) -> Result<T, Error> {
        loop {
            // Created before the attempt, so that no wake-up falls between the two.
            let progress = pin!(self.tasks.notified());
            if let Poll::Ready(result) = attempt(&mut self.state()) {
                return result;
            }
            progress.await;
        }
    }

    /// [`wait`](Self::wait) for a thread.
    pub(super) fn block_on<T>(
        &self,
        attempt: impl Fn(&mut State) -> Attempt<T>,
    ) -> Result<T, Error> {
        let mut state = self.state();
        loop {
            if let Poll::Ready(result) = attempt(&mut state) {
                return result;
            }
            state = self.threads.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    /// Accepts `batch` if there is room, and gives the number of its last event.
    pub(super) fn offer(&self, state: &mut State, batch: &Batch) -> Attempt<u64> {
        state.health()?;
        let full =
            state.waiting.as_ref().is_some_and(|load| load.batch.bytes.len() >= self.capacity);
        if full || state.lag() > WINDOW {
            self.hurry(state);
            return Poll::Pending;
        }
        self.accept(state, batch);
        Poll::Ready(Ok(state.accepted))
    }

    /// Has event `sequence` written without lingering. Ready once it is durable or a write fails.
    pub(super) fn flush(&self, state: &mut State, sequence: u64) -> Attempt<()> {
        if state.durable.sequence < sequence {
            if let Some(cause) = &state.fault {
                return Poll::Ready(Err(Error::Unwritable(cause.clone())));
            }
            self.hurry(state);
        }
        state.reached(sequence)
    }

    /// Accepts whatever `fresh` finds that the marks do not cover yet, together with the marks that
    /// cover it, and blocks until everything accepted is durable.
    ///
    /// Such callers wait for each batch before they bring the next, so they need no room in the queue.
    pub(super) fn commit_once(
        &self,
        fresh: impl FnOnce(&Marks) -> Option<(Batch, Marks)>,
    ) -> Result<(), Error> {
        let mut state = self.state();
        if state.closed {
            return Err(Error::Closed);
        }
        if let Some((batch, marks)) = fresh(&state.marks) {
            state.marks.advance(marks.clone());
            self.accept(&mut state, &batch).marks.advance(marks);
        }
        let last = state.accepted;
        drop(state);
        self.block_on(|state| self.flush(state, last))
    }

    pub(super) fn close(&self) {
        self.state().closed = true;
        self.work.notify_one();
    }

    fn accept<'a>(&self, state: &'a mut State, batch: &Batch) -> &'a mut Load {
        state.accepted += batch.count;
        let load = state.waiting.get_or_insert_with(|| {
            self.work.notify_one();
            let (batch, marks) = Default::default();
            Load { batch, marks, since: Instant::now(), urgent: false }
        });
        load.batch.extend(batch);
        load
    }

    fn hurry(&self, state: &mut State) {
        if state.waiting.as_mut().is_some_and(|load| !mem::replace(&mut load.urgent, true)) {
            self.work.notify_one();
        }
    }
}

/// The writer's side.
impl Queue {
    /// Blocks until a load is due, or until `idle` has passed without one.
    pub(super) fn take(&self, idle: Duration) -> Work {
        let mut state = self.sleep(self.state(), idle, |state| state.waiting.is_some());
        if let Some(linger) = state.waiting.as_ref().map(|load| load.since.elapsed()) {
            let urgent = |state: &State| state.waiting.as_ref().is_some_and(|load| load.urgent);
            state = self.sleep(state, LINGER.saturating_sub(linger), urgent);
        }
        match state.waiting.take() {
            Some(load) => {
                state.writing_since = Some(load.since);
                Work::Write(load)
            }
            None if state.closed => Work::Stop,
            None => Work::Idle,
        }
    }

    /// The load is durable. Returns whether that ends a fault.
    pub(super) fn written(&self, head: Head) -> bool {
        self.announce(|state| {
            (state.durable, state.writing_since) = (head, None);
            state.fault.take().is_some()
        })
    }

    /// The load could not be written. Returns whether that begins a fault.
    pub(super) fn failed(&self, cause: String) -> bool {
        self.announce(|state| {
            state.write_failures += 1;
            state.fault.replace(cause).is_none()
        })
    }

    /// Sleeps before another try. Returns false at once if the journal is closed already.
    pub(super) fn back_off(&self, time: Duration) -> bool {
        let state = self.state();
        let open = !state.closed;
        drop(self.sleep(state, time, |_| false));
        open
    }

    pub(super) fn stopped(&self) {
        self.announce(|state| (state.closed, state.stopped) = (true, true));
    }

    /// Sleeps for `time` at most, and not once `done` holds or the journal is closed.
    fn sleep<'a>(
        &self,
        state: MutexGuard<'a, State>,
        time: Duration,
        done: impl Fn(&State) -> bool,
    ) -> MutexGuard<'a, State> {
        let slept =
            self.work.wait_timeout_while(state, time, |state| !state.closed && !done(state));
        slept.unwrap_or_else(PoisonError::into_inner).0
    }

    fn announce<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state());
        self.threads.notify_all();
        self.tasks.notify_waiters();
        result
    }
}
