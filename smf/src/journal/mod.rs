//! The journal: an append-only, hash-chained log of events in a directory of segment files.
//!
//! Callers encode their own events and add the bytes to a queue. One thread takes all that is
//! queued, writes it as one block and syncs it. A block is whole or absent, so whatever is queued in
//! one call survives a crash together.

mod block;
mod block_reader;
mod config;
mod cursor;
mod files;
mod head_file;
mod marks;
mod queue;
mod reader;
mod recovery;
mod retention;
mod segment;
mod staging;
mod time_index;
mod verify;
mod writer;

use std::fs::File;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

pub use self::config::{Config, Durability};
pub use self::cursor::Cursor;
pub use self::reader::Reader;
pub use self::retention::{Removals, Removed};
pub use self::staging::stage;
pub use self::verify::{Head, Problem, Verification, verify};

use self::block::Batch;
use self::marks::Marks;
use self::queue::Queue;
use self::retention::Retention;
use self::writer::Writer;
use crate::error::At;
use crate::{Entry, Error, Event, Origin};

/// An open journal. Clones share it, and dropping the last one closes it.
#[derive(Clone, Debug)]
pub struct Journal(Arc<Handle>);

#[derive(Debug)]
struct Handle {
    shared: Arc<Shared>,
    /// The writer's thread and the directory's lock, until the journal is closed.
    running: Mutex<Option<(JoinHandle<()>, File)>>,
}

/// What the journal, its writer, its readers and its cursors all see.
#[derive(Debug)]
struct Shared {
    id: u64,
    directory: PathBuf,
    config: Config,
    queue: Queue,
    retention: Retention,
    cut_short: Option<u64>,
}

/// How the journal is doing.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Stats {
    /// The oldest sequence number that is kept.
    pub first: u64,
    /// The last event that is durable, and the chain's hash there.
    pub head: Head,
    /// How many events are accepted and not yet durable.
    pub pending: u64,
    /// How long the oldest of them has waited.
    pub lag: Duration,
    /// The size of the segment files.
    pub bytes: u64,
    /// How many writes have failed since the journal was opened.
    pub write_failures: u64,
}

impl Journal {
    /// Opens the journal in `directory`, creating it or repairing a torn tail as needed.
    pub fn open(directory: impl Into<PathBuf>, config: Config) -> Result<Self, Error> {
        let directory = directory.into();
        let directory_lock = files::claim(&directory)?;
        let (active, cut_short) = recovery::resume(&directory)?;
        if let Some(last) = cut_short {
            tracing::error!(
                last,
                "the last events of the audit journal were removed or damaged while it was closed"
            );
        }
        let shared = Arc::new(Shared {
            id: active.tip().marks.journal,
            queue: Queue::new(active.tip(), config.queue_bytes),
            retention: Retention::load(&directory)?,
            directory,
            config,
            cut_short,
        });
        let writer = Writer::new(Arc::clone(&shared), active);
        let thread = thread::Builder::new().name("smf-writer".into()).spawn(|| writer.run());
        let running = Mutex::new(Some((thread.at(&shared.directory)?, directory_lock)));
        Ok(Self(Arc::new(Handle { shared, running })))
    }

    /// Logs `events`, in order and with consecutive numbers. For one, use [`std::slice::from_ref`].
    ///
    /// Waits while the queue is full, and fails while the journal cannot be written. Under
    /// [`Durability::BeforeReturn`] it also waits for the disk; if that write fails, the caller gets
    /// the error and the events are still written once the journal recovers.
    pub async fn append(&self, events: &[Event]) -> Result<(), Error> {
        if events.is_empty() {
            return Ok(());
        }
        let Shared { queue, config, .. } = self.shared();
        let batch = Batch::of(events);
        let last = queue.wait(|state| queue.offer(state, &batch)).await?;
        match config.durability {
            Durability::Windowed => Ok(()),
            Durability::BeforeReturn => queue.wait(|state| queue.flush(state, last)).await,
        }
    }

    /// [`append`](Self::append), for a thread that may block.
    pub fn append_blocking(&self, events: &[Event]) -> Result<(), Error> {
        if events.is_empty() {
            return Ok(());
        }
        let Shared { queue, config, .. } = self.shared();
        let batch = Batch::of(events);
        let last = queue.block_on(|state| queue.offer(state, &batch))?;
        match config.durability {
            Durability::Windowed => Ok(()),
            Durability::BeforeReturn => queue.block_on(|state| queue.flush(state, last)),
        }
    }

    /// Logs the events that [`stage`] packed, and blocks until they are durable.
    ///
    /// Delivering the latest batch again logs nothing more, whether the first attempt succeeded,
    /// failed or was cut short by a crash. So deliver each batch successfully before the next.
    pub fn deliver(&self, staged: &[u8]) -> Result<(), Error> {
        let (id, batch) = staging::unpack(staged)?;
        if batch.count == 0 {
            return Ok(());
        }
        self.shared().queue.commit_once(|marks| {
            let marked = Marks { delivery: Some(id), ..Marks::default() };
            (marks.delivery != Some(id)).then_some((batch, marked))
        })
    }

    /// Logs entries that another node journalled first, and blocks until they are durable.
    ///
    /// `journal` is that node's [`id`](Self::id). Each event gets its [`Origin`]; one that
    /// has one already keeps it, behind that node's name and a slash.
    /// Entries at or below the highest number taken from that journal are skipped, so that the node
    /// may send again whatever it is unsure of. Only the journals that sent most recently are remembered.
    pub fn relay(&self, node: &str, journal: u64, entries: Vec<Entry>) -> Result<(), Error> {
        let source = format!("{node}/{journal:016x}");
        self.shared().queue.commit_once(|marks| {
            let mut taken = marks.relayed.get(&source).unwrap_or_default();
            let mut batch = Batch::default();
            for Entry { sequence, mut event } in entries {
                if sequence > taken {
                    event.origin = Some(match event.origin {
                        Some(first) => Origin { node: format!("{node}/{}", first.node), ..first },
                        None => Origin { node: node.into(), sequence },
                    });
                    batch.push(&event);
                    taken = sequence;
                }
            }
            let mut marked = Marks::default();
            marked.relayed.insert(source, taken);
            (batch.count > 0).then_some((batch, marked))
        })
    }

    /// Waits until every event accepted so far is durable, and so can be read. Returns the last
    /// one's sequence number.
    pub async fn flush(&self) -> Result<u64, Error> {
        let queue = &self.shared().queue;
        let last = queue.state().accepted;
        queue.wait(|state| queue.flush(state, last)).await.map(|()| last)
    }

    /// A reader whose first entry is number `from`, or with 0 the oldest that is kept.
    pub fn reader(&self, from: u64) -> Result<Reader, Error> {
        Reader::new(Arc::clone(&self.0.shared), from)
    }

    /// The cursor called `name`. A new one starts at the oldest event that is kept.
    pub fn cursor(&self, name: &str) -> Result<Cursor, Error> {
        Cursor::open(Arc::clone(&self.0.shared), name)
    }

    /// The name and position of every cursor.
    pub fn cursors(&self) -> Vec<(String, u64)> {
        self.shared().retention.holds().clone().into_iter().collect()
    }

    /// Deletes the cursor called `name`, if there is one, so that it no longer holds retention back.
    pub fn remove_cursor(&self, name: &str) -> Result<(), Error> {
        cursor::remove(self.shared(), name)
    }

    /// Checks every durable event, as [`verify`] does, and that the files end where they should.
    /// Blocks while it reads them all.
    pub fn verify(&self, anchor: Option<Head>) -> Result<Verification, Error> {
        self.verify_unless(anchor, || false)
    }

    /// [`verify`](Self::verify), which fails with [`Error::Cancelled`] once `is_cancelled` is true.
    pub fn verify_unless(
        &self,
        anchor: Option<Head>,
        is_cancelled: impl Fn() -> bool,
    ) -> Result<Verification, Error> {
        let shared = self.shared();
        let head = shared.queue.state().durable;
        verify::up_to(&shared.directory, anchor, Some(head), &is_cancelled)
    }

    /// If the journal's last events were missing when it was opened, the number of the last one.
    /// A crash or a power cut does not cause this.
    pub fn cut_short(&self) -> Option<u64> {
        self.shared().cut_short
    }

    /// What the size limits have removed sooner than wanted.
    pub fn removals(&self) -> Removals {
        self.shared().retention.removals()
    }

    /// Fails, with the cause, while events are being refused.
    pub fn health(&self) -> Result<(), Error> {
        self.shared().queue.state().health()
    }

    /// The journal's counters.
    pub fn stats(&self) -> Stats {
        let Shared { queue, retention, .. } = self.shared();
        let state = queue.state();
        Stats {
            first: retention.first(),
            head: state.durable,
            pending: state.accepted - state.durable.sequence,
            lag: state.lag(),
            bytes: retention.bytes(),
            write_failures: state.write_failures,
        }
    }

    /// A random number that tells this journal from any other, even one in the same place.
    pub fn id(&self) -> u64 {
        self.shared().id
    }

    /// Writes what is queued, stops the writer and releases the directory. Fails if accepted events
    /// could not be written.
    pub fn close(&self) -> Result<(), Error> {
        self.0.close()
    }

    fn shared(&self) -> &Shared {
        &self.0.shared
    }
}

impl Handle {
    fn close(&self) -> Result<(), Error> {
        let queue = &self.shared.queue;
        let mut running = lock(&self.running);
        queue.close();
        if let Some((thread, directory_lock)) = running.take() {
            let joined = thread.join();
            // Closing the file is not enough while a child process that is just starting shares it.
            drop(directory_lock.unlock());
            joined.map_err(|_| Error::Unwritable("its writer panicked".into()))?;
        }
        let last = queue.state().accepted;
        queue.block_on(|state| queue.flush(state, last))
    }
}

impl Drop for Handle {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            tracing::error!(%error, "audit events were lost as the journal closed");
        }
    }
}

/// Nothing that holds one of the journal's locks can panic half-way through a change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A number that no other call, in this process or another, is likely to get.
fn unique_number() -> u64 {
    use std::hash::{BuildHasher, RandomState};
    RandomState::new().hash_one(jiff::Timestamp::now())
}
