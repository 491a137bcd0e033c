//! Reviews: questions about the whole of one snapshot. Each runs on a thread of its own at low
//! priority, and only a few compute at once, so that checks keep their cores.

pub mod lint;
pub mod pages;
pub mod question;
mod replay;
mod turn;
pub mod what_if;

use std::cmp::Ordering;
use std::sync::Arc;

use futures_util::{Stream, StreamExt, stream};
use racf_core::ClassName;
use racf_core::review::{Budget, ReviewError};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;

pub use self::replay::Replayed;
use self::turn::Turn;
use crate::admission::{self, Authority};
use crate::context::{self, ReadContext};
use crate::identity::caller::Caller;
use crate::ops::transfer::unless_stalled;
use crate::{Engine, Error, Reason, priority};

/// What a caller needs for any review.
pub const AUTHORITY: Authority = Authority::Resource("REVIEW");
/// How many items go into one response. A worker thread encodes it between two checks.
pub const BATCH: usize = 256;
const MOST_WARNINGS: usize = 100;

/// A review under way, which sends messages of type `T`.
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub struct Review<'a, T> {
    /// The caller and the snapshot.
    pub context: ReadContext<'a>,
    /// Notes for the reader, on why the answer may be misleading.
    pub warnings: Vec<String>,
    /// The engine calls this between steps. It waits for a turn, and fails once the caller has gone.
    pub budget: Budget<'a>,
    sender: &'a mpsc::Sender<T>,
    runtime: Handle,
    turn: &'a Turn,
}

/// Starts `work` on the newest snapshot. The stream ends with what that returns, or with an
/// error, and in no other way.
pub async fn start<T, W>(
    engine: &Arc<Engine>,
    caller: Caller,
    min_revision: u64,
    work: W,
) -> Result<impl Stream<Item = Result<T, Error>> + use<T, W>, Error>
where
    T: Send + 'static,
    W: FnOnce(&mut Review<'_, T>) -> Result<T, Error> + Send + 'static,
{
    admission::require(engine, &caller, AUTHORITY).await?;
    context::wait_for_revision(engine, &caller, min_revision).await?;
    engine.check_serving()?;
    let place = engine.quotas.start_job(&caller)?;

    let ((sender, receiver), (finish, last)) = (mpsc::channel(2), oneshot::channel());
    let (engine, runtime) = (engine.clone(), Handle::current());
    // This needs a thread of its own, because a thread cannot raise its priority again.
    let thread = std::thread::Builder::new().name("review".into()).spawn(move || {
        priority::yield_to_checks();
        let snapshot = engine.store.snapshot_owned();
        let context = ReadContext::new(&engine, &caller, &snapshot);
        let turn = Turn::new(engine.review_turns.clone(), runtime.clone());
        let is_cancelled = || {
            turn.wait();
            sender.is_closed()
        };
        let (budget, warnings) = (Budget::new(&is_cancelled), Vec::new());
        let mut review =
            Review { context, warnings, budget, sender: &sender, runtime, turn: &turn };
        let result = review.pause().and_then(|()| work(&mut review));
        let result = review.record().and(result);
        drop(review);
        drop((turn, sender, place));
        // This fails only if the caller has gone, and then nobody needs the result.
        finish.send(result).ok();
    });
    thread.map_err(|cause| Error::new(Reason::Overloaded, cause))?;
    let last = async { last.await.map_err(Error::internal).flatten() };
    Ok(ReceiverStream::new(receiver).map(Ok).chain(stream::once(last)))
}

/// Runs `work`, which is too long for a thread that answers checks, in a review's turn. It is
/// not started if the caller goes away first.
pub(crate) async fn compute<T: Send + 'static>(
    engine: &Engine,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T, Error> {
    let turn = engine.review_turns.clone().acquire_owned().await.map_err(Error::internal)?;
    let work = move || {
        let _turn = turn;
        work()
    };
    Ok(tokio::task::spawn_blocking(work).await?)
}

impl<T> Review<'_, T> {
    /// Sends a message. A slow reader holds up no other review.
    pub fn send(&mut self, message: T) -> Result<(), Error> {
        self.turn.release();
        let patience = self.context.engine.options.idle_timeout;
        let sent = self.runtime.block_on(self.sender.send_timeout(message, patience));
        sent.map_err(|_| abandoned())?;
        self.pause()
    }

    /// Waits for the caller's next message. A slow sender holds up no other review.
    pub fn receive<M>(&mut self, message: impl Future<Output = M>) -> Result<M, Error> {
        self.turn.release();
        let message = self.runtime.block_on(unless_stalled(self.context.engine, message))?;
        self.pause()?;
        Ok(message)
    }

    /// Sends `items`, a [`BATCH`] to a message.
    pub fn send_all<I>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        message: impl Fn(Vec<I>) -> T,
    ) -> Result<(), Error> {
        let mut items = items.into_iter().peekable();
        while items.peek().is_some() {
            self.send(message(items.by_ref().take(BATCH).collect()))?;
        }
        Ok(())
    }

    /// Waits for a turn, and fails if the caller has gone.
    fn pause(&self) -> Result<(), Error> {
        Ok(self.budget.check()?)
    }

    /// Adds a warning, unless there are already too many to read.
    fn warn(&mut self, warning: String) {
        match self.warnings.len().cmp(&MOST_WARNINGS) {
            Ordering::Less => self.warnings.push(warning),
            Ordering::Equal => self.warnings.push("further warnings are left out".into()),
            Ordering::Greater => {}
        }
    }

    /// Journals the events so far.
    fn record(&mut self) -> Result<(), Error> {
        let events = std::mem::take(&mut self.context.events);
        self.runtime.block_on(context::record_for(self.context.engine, self.context.caller, events))
    }

    /// Fails unless this server has the profiles of `class`, or with `None` of every class. Warns of
    /// those that wait for a REFRESH.
    pub fn concerns(&mut self, class: Option<ClassName>) -> Result<(), Error> {
        self.check_held(class)?;
        let waiting = self.context.snapshot.awaiting_refresh().into_iter();
        self.warnings.extend(
            waiting
                .filter(|&name| class.is_none_or(|asked| asked == name))
                .map(|name| format!("changes in {name} wait for a REFRESH, and do not count here")),
        );
        Ok(())
    }

    fn check_held(&self, class: Option<ClassName>) -> Result<(), Error> {
        let ReadContext { engine, snapshot, .. } = self.context;
        let all = || snapshot.classes().into_iter().map(|class| class.name()).collect();
        let classes = class.map_or_else(all, |class| vec![class]);
        let missing = classes.into_iter().find(|&class| !engine.store.holds(class));
        missing.map_or(Ok(()), |class| {
            let cause = format_args!("this server does not hold class {class}");
            Err(Error::new(Reason::Precondition, cause))
        })
    }
}

impl From<ReviewError> for Error {
    fn from(cause: ReviewError) -> Self {
        let advice = match cause {
            ReviewError::Cancelled => return abandoned(),
            ReviewError::TooManyWays { .. } => "",
            ReviewError::TooLarge { .. } => {
                " (--max-comparison); split the change, or judge it by a replay only"
            }
            ReviewError::TooIntricate(_) | ReviewError::TooManyPersonalResources(_) => {
                "; split the change, or judge it by a replay only"
            }
        };
        Self::new(Reason::TooLarge, format_args!("{cause}{advice}"))
    }
}

fn abandoned() -> Error {
    Error::new(Reason::Deadline, "the client stopped reading (--idle-timeout)")
}
