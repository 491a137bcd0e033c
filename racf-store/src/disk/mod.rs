//! The database on disk: a checkpoint in sled, and a write-ahead log of the commits since.
//!
//! ```text
//! head         the format, and the number N of the current generation
//! N/sled/      the checkpoint: every record as of write N
//! N/log        the commits after write N
//! N/progress   how many writes were finished, which shows if the log has lost its end
//! ```
//!
//! sled assumes that its writes reach the disk in order, and a power cut can break that. So a sled
//! database counts only when it is closed and synced, and it is never written to again. When the log
//! has outgrown the checkpoint, a commit writes the next generation and then replaces `head`.

mod checkpoint;
mod folder;
mod head;
mod log;
mod progress;

use std::fs;
use std::path::{Path, PathBuf};

use racf_core::{Loader, Snapshot};
use serde::{Deserialize, Serialize};

pub(crate) use self::folder::Folder;
use self::head::Head;
use self::log::Log;
use self::progress::{Progress, ProgressFile};
use crate::entry::Replay;
use crate::position::{Position, Step, random};
use crate::{Error, Role};

const CHECKPOINT: &str = "sled";
const LOG: &str = "log";
const PROGRESS: &str = "progress";
/// Where a checkpoint is copied in order to be read.
const SCRATCH: &str = "scratch";

/// A new checkpoint is due when the log is larger than the last one by this much.
const SLACK_BYTES: u64 = 4 << 20;
/// How many files a checkpoint may have open at once, in all of sled's threads.
const WRITE_DESCRIPTORS: usize = 8;

/// Describes the database as of one write.
#[derive(Clone, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
struct State {
    /// How many writes there have been. Unlike a replica's revision, it never goes down.
    writes: u64,
    /// Tells this data folder from the others of a cluster.
    node: u64,
    role: Role,
    position: Position,
    records: usize,
    /// The audit events that may not have been delivered.
    #[serde(with = "serde_bytes")]
    events: Vec<u8>,
}

impl State {
    /// The state of a database that has never been written.
    fn new() -> Result<Self, Error> {
        let (node, role, position) = (random()?, Role::Single, Position::first(0)?);
        Ok(Self { writes: 0, node, role, position, records: 1, events: Vec::new() })
    }

    fn next(&self) -> Self {
        Self { writes: self.writes + 1, ..self.clone() }
    }
}

/// A new state to write.
pub(crate) struct Update<'a> {
    pub(crate) position: Position,
    pub(crate) snapshot: &'a Snapshot,
    /// What leads there from the state on disk; `None` if that state is to be discarded.
    pub(crate) steps: Option<&'a [Step]>,
    /// Their audit events. If there are none, undelivered ones from before stay.
    pub(crate) events: Vec<u8>,
}

impl<'a> Update<'a> {
    /// Replaces whatever is on disk.
    pub(crate) fn whole(snapshot: &'a Snapshot, position: Position) -> Self {
        Self { position, snapshot, steps: None, events: Vec::new() }
    }
}

/// The whole content of a database folder.
pub(crate) struct Content {
    pub(crate) snapshot: Snapshot,
    state: State,
    current_at: u64,
}

impl Content {
    /// A new database that starts with `snapshot`.
    pub(crate) fn new(snapshot: Snapshot) -> Result<Self, Error> {
        let (position, records) = (Position::first(snapshot.revision())?, snapshot.record_count());
        Ok(Self { snapshot, state: State { position, records, ..State::new()? }, current_at: 0 })
    }

    /// Reads the database folder `dir`, and leaves the database as it is.
    pub(crate) fn read(dir: &Path) -> Result<Self, Error> {
        Ok(load(dir)?.0)
    }

    /// Writes it to a new database folder.
    pub(crate) fn write_to(&self, dir: &Path) -> Result<(), Error> {
        folder::create_private(dir)?;
        Generation::create(dir, &self.state.next(), &self.snapshot, self.current_at).map(drop)
    }
}

/// The files of the current generation.
struct Generation {
    number: u64,
    checkpoint_bytes: u64,
    log: Log,
    progress: ProgressFile,
}

impl Generation {
    /// Writes a generation and makes it the current one. Replacing `head` is the commit point.
    fn create(
        dir: &Path,
        state: &State,
        snapshot: &Snapshot,
        current_at: u64,
    ) -> Result<Self, Error> {
        let number = state.writes;
        let path = dir.join(number.to_string());
        let build = || {
            folder::create_private(&path)?;
            let checkpoint = checkpoint::write(&path.join(CHECKPOINT), state, snapshot)?;
            let log = Log::create(&path.join(LOG), checkpoint.digest)?;
            let progress = Progress::of(state, current_at);
            let progress = ProgressFile::create(&path.join(PROGRESS), progress)?;
            folder::sync(&path).map_err(Error::io("sync", &path))?;
            Ok(Self { number, checkpoint_bytes: checkpoint.bytes, log, progress })
        };
        // If the disk is full, the audit journal needs the space back.
        let generation = build().inspect_err(|_| drop(fs::remove_dir_all(&path)))?;
        head::write(dir, number)?;
        remove_unused(dir, |name| is_generation(name) && name != number.to_string())?;
        Ok(generation)
    }
}

/// An open database folder.
pub(crate) struct Disk {
    dir: PathBuf,
    generation: Generation,
    state: State,
    /// The events on disk have been delivered, but a crash would bring them back.
    has_stale_events: bool,
    current_at: u64,
    /// Why a write failed. What reached the disk is then unknown, and a second fsync may report a
    /// success that is none, so nothing more is written.
    failure: Option<String>,
}

impl Disk {
    /// Opens the database folder `dir` and loads all of it. A folder that is new, or has format 1,
    /// gets its first generation.
    pub(crate) fn open(dir: &Path) -> Result<(Self, Snapshot), Error> {
        folder::create_private(dir)?;
        let (Content { snapshot, mut state, current_at }, generation) = load(dir)?;
        // A process that was killed may have replaced `head` without syncing the folder.
        folder::sync(dir).map_err(Error::io("sync", dir))?;
        let current = generation.as_ref().map(|generation| generation.number.to_string());
        remove_unused(dir, |name| is_generation(name) && Some(name) != current.as_deref())?;
        let generation = match generation {
            Some(mut generation) => {
                generation.log.recover()?;
                generation.progress.recover(Progress::of(&state, current_at))?;
                generation
            }
            None => {
                head::create_if_missing(dir)?;
                state = state.next();
                Generation::create(dir, &state, &snapshot, current_at)?
            }
        };
        remove_unused(dir, is_sled_file)?;
        let (dir, has_stale_events, failure) = (dir.into(), false, None);
        Ok((Self { dir, generation, state, has_stale_events, current_at, failure }, snapshot))
    }

    pub(crate) fn position(&self) -> Position {
        self.state.position
    }

    pub(crate) fn node(&self) -> u64 {
        self.state.node
    }

    pub(crate) fn role(&self) -> &Role {
        &self.state.role
    }

    pub(crate) fn set_role(&mut self, role: Role) -> Result<(), Error> {
        self.append(State { role, ..self.state.next() }, &[])
    }

    /// When a copy last knew that it was up to date, in milliseconds since 1970.
    pub(crate) fn current_at(&self) -> u64 {
        self.current_at
    }

    pub(crate) fn set_current_at(&mut self, current_at: u64) -> Result<(), Error> {
        self.current_at = current_at;
        self.guarded(|disk| disk.generation.progress.write(Progress::of(&disk.state, current_at)))
    }

    /// The audit events of the last write, unless they are known to have been delivered.
    pub(crate) fn events(&self) -> &[u8] {
        &self.state.events
    }

    /// Marks the events as delivered, in memory only. If a crash brings them back, the audit sink
    /// recognizes them as its last batch.
    pub(crate) fn forget_events(&mut self) {
        (self.state.events, self.has_stale_events) = (Vec::new(), true);
    }

    /// Keeps a crash from bringing forgotten events back. Call it before delivering others that no
    /// write has put in their place.
    pub(crate) fn forget_for_good(&mut self) -> Result<(), Error> {
        if self.has_stale_events { self.append(self.state.next(), &[]) } else { Ok(()) }
    }

    /// Makes `update` durable, whole or not at all.
    pub(crate) fn write(&mut self, update: Update<'_>) -> Result<(), Error> {
        let Update { position, snapshot, steps, events } = update;
        let mut state = State { position, records: snapshot.record_count(), ..self.state.next() };
        if !events.is_empty() {
            state.events = events;
        }
        let is_due = self.generation.log.bytes() > self.generation.checkpoint_bytes + SLACK_BYTES;
        let count = |steps: &[Step]| steps.iter().map(|step| step.changes.len()).sum::<usize>();
        // A database of few records can still be large, if one of them is.
        let is_small = |steps: &[Step]| {
            count(steps) <= state.records / 2 || steps.iter().any(Step::has_deltas)
        };
        match steps.filter(|steps| !is_due && is_small(steps)) {
            Some(steps) => self.append(state, steps),
            None => self.guarded(|disk| {
                disk.generation = Generation::create(&disk.dir, &state, snapshot, disk.current_at)?;
                (disk.state, disk.has_stale_events) = (state, false);
                Ok(())
            }),
        }
    }

    fn append(&mut self, state: State, steps: &[Step]) -> Result<(), Error> {
        self.guarded(|disk| {
            disk.generation.log.append(steps.iter().flat_map(|step| &step.changes), &state)?;
            disk.generation.progress.write(Progress::of(&state, disk.current_at))?;
            (disk.state, disk.has_stale_events) = (state, false);
            Ok(())
        })
    }

    /// Runs `write` unless an earlier one failed. A panic counts as a failure too.
    fn guarded(&mut self, write: impl FnOnce(&mut Self) -> Result<(), Error>) -> Result<(), Error> {
        if self.failure.is_none() {
            self.failure = Some("the writer panicked".into());
            self.failure = write(self).err().map(|cause| cause.to_string());
            if let Err(error) = self.check_writable() {
                tracing::error!("{error}");
            }
        }
        self.check_writable()
    }

    /// A lack of descriptors passes, so it must not be the failure that ends all writing.
    pub(crate) fn check_descriptors(&self) -> Result<(), Error> {
        let spare = (0..WRITE_DESCRIPTORS).map(|_| self.generation.log.file().try_clone());
        let refusal = |cause| Error::Io { action: "change the database".into(), cause };
        spare.collect::<Result<Vec<_>, _>>().map(drop).map_err(refusal)
    }

    pub(crate) fn check_writable(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), |cause| Err(Error::WriteFailed(cause)))
    }
}

/// After a clean stop, no events are delivered again. A failure here is logged, and loses nothing.
impl Drop for Disk {
    fn drop(&mut self) {
        drop(self.forget_for_good());
    }
}

/// Reads the database in `dir`. One that is new, or has format 1, has no generation.
fn load(dir: &Path) -> Result<(Content, Option<Generation>), Error> {
    let mut loader = Loader::from_nothing();
    let (mut state, reached, mut generation) = match head::read(dir)? {
        Head::Empty => (State::new()?, Progress::default(), None),
        Head::Format1(reached) => {
            let checkpoint = checkpoint::read(dir, dir, &mut loader)?;
            (checkpoint.map_or_else(State::new, |(state, _)| Ok(state))?, reached, None)
        }
        Head::Generation(number) => {
            let path = dir.join(number.to_string());
            let (progress, reached) = ProgressFile::open(&path.join(PROGRESS), dir)?;
            let (state, checkpoint) = checkpoint::read(&path.join(CHECKPOINT), dir, &mut loader)?
                .filter(|(state, _)| state.writes == number)
                .ok_or_else(|| Error::damaged(dir, "sled has lost the end of its checkpoint"))?;
            let log = Log::open(&path.join(LOG), dir, checkpoint.digest)?;
            let checkpoint_bytes = checkpoint.bytes;
            (state, reached, Some(Generation { number, checkpoint_bytes, log, progress }))
        }
    };
    let mut replay = Replay::new(loader);
    if let Some(generation) = &mut generation {
        generation.log.replay(dir, reached.writes, &mut state, &mut replay)?;
    }
    if state.writes < reached.writes {
        let (found, reached) = (state.position.revision, reached.revision);
        let cause = format!("it had reached revision {reached}, but reads only up to {found}");
        return Err(Error::damaged(dir, cause));
    }
    let snapshot =
        replay.finish(state.position.revision).map_err(|cause| Error::damaged(dir, cause))?;
    let (found, written) = (snapshot.record_count(), state.records);
    if found != written {
        let cause = format!("its {found} records are not the {written} that were written");
        return Err(Error::damaged(dir, cause));
    }
    Ok((Content { snapshot, state, current_at: reached.current_at }, generation))
}

fn is_generation(name: &str) -> bool {
    name.parse::<u64>().is_ok()
}

/// Format 1 has these directly in the database folder.
fn is_sled_file(name: &str) -> bool {
    ["db", "conf", "blobs"].contains(&name) || name.starts_with("snap.")
}

fn remove_unused(dir: &Path, is_unused: impl Fn(&str) -> bool) -> Result<(), Error> {
    let mut unused = folder::names(dir)?.into_iter().filter(|name| is_unused(name));
    unused.try_for_each(|name| folder::remove(&dir.join(name)))
}
