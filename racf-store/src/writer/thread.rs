//! The one thread that changes the database.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use tokio::sync::oneshot;

use super::Writer;
use crate::Error;

/// How often an idle member asks the cluster for news, in case a notification was lost.
const POLL: Duration = Duration::from_secs(1);

enum Message {
    Run(Box<dyn FnOnce(&mut Writer) + Send>),
    /// The cluster has reached this revision.
    Notice(u64),
    Stop,
}

/// Runs jobs on a [`Writer`], one at a time and in order.
#[derive(Debug)]
pub(crate) struct WriterThread {
    queue: mpsc::Sender<Message>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

impl WriterThread {
    pub(crate) fn start(writer: Writer) -> Result<Self, Error> {
        let (queue, messages) = mpsc::channel();
        let thread = thread::Builder::new()
            .name("store-writer".into())
            .spawn(move || work(writer, &messages));
        let thread =
            thread.map_err(|cause| Error::Io { action: "start a thread".into(), cause })?;
        Ok(Self { queue, thread: Mutex::new(Some(thread)) })
    }

    /// A function that tells the thread of a revision in the cluster.
    pub(crate) fn notifier(&self) -> impl Fn(u64) + Send + Sync + use<> {
        let queue = self.queue.clone();
        move |revision| drop(queue.send(Message::Notice(revision)))
    }

    pub(crate) async fn run<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Writer) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, result) = oneshot::channel();
        self.submit(job, |outcome| drop(reply.send(outcome)));
        result.await.unwrap_or(Err(Error::Closed))
    }

    /// It waits on a plain channel, because tokio's panics when it blocks inside a runtime.
    pub(crate) fn run_blocking<T: Send + 'static>(
        &self,
        job: impl FnOnce(&mut Writer) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, result) = mpsc::channel();
        self.submit(job, move |outcome| drop(reply.send(outcome)));
        result.recv().unwrap_or(Err(Error::Closed))
    }

    /// Once the thread has stopped, `reply` is dropped unused.
    fn submit<T>(
        &self,
        job: impl FnOnce(&mut Writer) -> Result<T, Error> + Send + 'static,
        reply: impl FnOnce(Result<T, Error>) + Send + 'static,
    ) {
        drop(self.queue.send(Message::Run(Box::new(|writer| {
            let outcome = catch_unwind(AssertUnwindSafe(|| job(writer)));
            writer.report_health();
            reply(outcome.unwrap_or_else(|_| Err(Error::Internal("a change panicked".into()))));
        }))));
    }

    pub(crate) fn stop(&self) {
        drop(self.queue.send(Message::Stop));
        let mut running = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        // A job can own the last handle, and a thread cannot wait for itself.
        if let Some(thread) = running.take_if(|it| it.thread().id() != thread::current().id()) {
            drop(thread.join());
        }
    }
}

fn work(mut writer: Writer, messages: &Receiver<Message>) {
    loop {
        match messages.recv_timeout(POLL) {
            Ok(Message::Run(job)) => job(&mut writer),
            Ok(Message::Notice(revision)) if revision == writer.disk.position().revision => {}
            Ok(Message::Notice(_)) | Err(RecvTimeoutError::Timeout) => writer.poll(),
            Ok(Message::Stop) | Err(RecvTimeoutError::Disconnected) => return,
        }
    }
}

impl Drop for WriterThread {
    fn drop(&mut self) {
        self.stop();
    }
}
