//! The sending end of a feed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use racf_core::Snapshot;
use tokio::sync::mpsc;
use tokio::time::timeout;

use super::filter::Filter;
use super::frame::{FEED_FORMAT, Frame};
use crate::entry::{Entry, Versions};
use crate::lag::millis;
use crate::position::Step;
use crate::published::{Newest, Published};
use crate::{Classes, Error, Position, Role, chunk};

const HEARTBEAT: Duration = Duration::from_secs(1);

/// What a follower asks for.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Subscription {
    /// The state that it holds of these same classes, if any.
    pub position: Option<Position>,
    /// The classes that it wants.
    pub classes: Classes,
}

/// Sends frames until their receiver is dropped. `newest_format` is the newest that it can read.
pub(crate) async fn serve(
    published: &Published,
    subscription: Subscription,
    newest_format: u32,
    frames: &mpsc::Sender<Vec<u8>>,
) -> Result<(), Error> {
    let Subscription { position, classes } = subscription;
    if matches!(&published.role, Role::Follower(held) if *held != Classes::All && *held != classes)
    {
        return Err(Error::Follower("passes on only the classes that it holds"));
    }
    let format = u8::try_from(newest_format).unwrap_or(u8::MAX).clamp(1, FEED_FORMAT);
    let (theirs, began) = (position, Instant::now());
    let mut feed = Feed { published, frames, classes, format, theirs, sent: None, began };
    let mut revisions = published.revision.subscribe();
    while !frames.is_closed() {
        feed.bring_up_to_date().await?;
        drop(timeout(HEARTBEAT, revisions.changed()).await);
    }
    Ok(())
}

struct Feed<'a> {
    published: &'a Published,
    frames: &'a mpsc::Sender<Vec<u8>>,
    classes: Classes,
    format: u8,
    theirs: Option<Position>,
    /// In format 1, the database at `theirs`, from which deltas are turned into whole records. It is
    /// not known until the first heartbeat.
    sent: Option<Arc<Snapshot>>,
    began: Instant,
}

impl Feed<'_> {
    async fn bring_up_to_date(&mut self) -> Result<(), Error> {
        // Read before the state, which is then at least that fresh.
        let now = millis(self.began.elapsed());
        let current_at = self.published.lag().map(|lag| now - millis(lag));
        let Newest { position, snapshot, steps } = self.published.since(self.theirs);
        let filter = Filter { classes: &self.classes, snapshot: &snapshot };
        if let Some(steps) = steps.filter(|steps| steps.iter().all(|it| self.can_send(it, &filter)))
        {
            self.send_steps(&steps, &filter).await?;
        } else if self.may_replace(position, current_at) {
            self.send(Frame::Revision { parent: None, position }).await?;
            self.send_changes(chunk::whole(&snapshot).map(|it| Ok(it.into())), &filter).await?;
        } else {
            return Ok(());
        }
        self.theirs = Some(position);
        self.sent = (self.format == 1).then_some(snapshot);
        self.send(Frame::Heartbeat { position, current_at }).await
    }

    fn can_send(&self, step: &Step, filter: &Filter<'_>) -> bool {
        (self.format > 1 || self.sent.is_some() || !step.has_deltas())
            && !step.changes.iter().any(|change| filter.may_widen(change))
    }

    async fn send_steps(&self, steps: &[Arc<Step>], filter: &Filter<'_>) -> Result<(), Error> {
        let mut versions = self.sent.as_ref().map(|sent| Versions::to_expand(sent, steps));
        for step in steps {
            self.send(Frame::Revision { parent: step.parent, position: step.position }).await?;
            let changes = step.changes.iter().cloned().map(|entry| match &mut versions {
                Some(versions) => versions.expand(entry),
                None => Ok(entry),
            });
            self.send_changes(changes, filter).await?;
        }
        Ok(())
    }

    /// A follower that is ahead may simply have come from a server that heard of a commit first. It
    /// is taken back only once this store knows that it is not the one that is behind.
    fn may_replace(&self, ours: Position, current_at: Option<i64>) -> bool {
        let is_behind = |it: Position| it.history == ours.history && it.revision < ours.revision;
        current_at.is_some_and(|at| at >= 0 || self.theirs.is_none_or(is_behind))
    }

    async fn send_changes(
        &self,
        changes: impl Iterator<Item = Result<Entry, Error>> + Send,
        filter: &Filter<'_>,
    ) -> Result<(), Error> {
        let mut changes = changes.peekable();
        // Small slices, so that a snapshot does not hold up the checks that share this thread.
        while changes.peek().is_some() && !self.frames.is_closed() {
            let slice = changes.by_ref().take(256).collect::<Result<Vec<_>, _>>()?;
            let slice: Vec<_> = slice.into_iter().filter_map(|it| filter.apply(it)).collect();
            for chunk in chunk::pack(slice, chunk::LARGE) {
                self.send(Frame::Changes(chunk?)).await?;
            }
            tokio::task::yield_now().await;
        }
        Ok(())
    }

    /// That the receiver has gone is noticed by the loops above.
    async fn send(&self, frame: Frame) -> Result<(), Error> {
        drop(self.frames.send(frame.encode(self.format)?).await);
        Ok(())
    }
}
