//! A few threads of low priority, behind a queue that refuses when it is full.

use std::num::NonZeroUsize;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex};
use std::{io, thread};

use tokio::sync::oneshot;

use super::lock;
use crate::{Error, Reason};

type Job = Box<dyn FnOnce() + Send>;

/// Where passwords are hashed. Its threads end when it is dropped.
#[derive(Debug)]
pub(crate) struct Pool(SyncSender<Job>);

impl Pool {
    pub(crate) fn start(threads: NonZeroUsize, queue: NonZeroUsize) -> io::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel::<Job>(queue.get());
        let receiver = Arc::new(Mutex::new(receiver));
        for number in 0..threads.get() {
            let receiver = receiver.clone();
            let next = move || lock(&receiver).recv().ok();
            thread::Builder::new().name(format!("hasher-{number}")).spawn(move || {
                crate::priority::yield_to_checks();
                std::iter::from_fn(next).for_each(|job| job());
            })?;
        }
        Ok(Self(sender))
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, receiver) = oneshot::channel();
        self.0.try_send(Box::new(move || drop(sender.send(work())))).map_err(|_| {
            Error::new(Reason::Overloaded, "too many sign-ons are waiting (--hash-queue)")
        })?;
        receiver.await.map_err(Error::internal)
    }

    /// As [`run`](Self::run), for a thread that may block. It waits for room in the queue.
    pub(crate) fn run_blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, receiver) = mpsc::channel();
        self.0.send(Box::new(move || drop(sender.send(work())))).map_err(Error::internal)?;
        receiver.recv().map_err(Error::internal)
    }
}
