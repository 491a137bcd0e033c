//! The receiving end of a feed.

use std::sync::Arc;
use std::time::Instant;

use super::frame::Frame;
use crate::position::Step;
use crate::writer::WriterThread;
use crate::{Error, Subscription, chunk};

/// Takes the frames of one feed into a follower's store. After an error, or when the feed ends, drop
/// it and start another. Frames that came after the last heartbeat are discarded.
#[derive(Debug)]
pub struct FeedReceiver {
    writer: Arc<WriterThread>,
    subscription: Subscription,
    /// A time at or before the start of the feed. Heartbeats give their times as offsets from it.
    began: Instant,
    steps: Vec<Step>,
}

impl FeedReceiver {
    pub(crate) fn new(writer: Arc<WriterThread>, subscription: Subscription) -> Self {
        Self { writer, subscription, began: Instant::now(), steps: Vec::new() }
    }

    /// What to ask the source for.
    pub fn subscription(&self) -> Subscription {
        self.subscription.clone()
    }

    /// Takes the next frame. At a heartbeat, the revisions before it are made durable and published,
    /// and the result is `true`.
    pub async fn accept(&mut self, frame: &[u8]) -> Result<bool, Error> {
        match Frame::decode(frame)? {
            Frame::Revision { parent, position } => {
                self.steps.push(Step { parent, position, changes: Vec::new() });
            }
            Frame::Changes(changes) => {
                let stray = || Error::BadSource("changes came outside a revision".into());
                let step = self.steps.last_mut().ok_or_else(stray)?;
                step.changes.extend(chunk::unpack(&changes).map_err(Error::undecodable)?);
            }
            Frame::Heartbeat { position, current_at } => {
                let (steps, began) = (std::mem::take(&mut self.steps), self.began);
                let apply = self.writer.run(move |writer| {
                    let ours = writer.published().position();
                    if steps.last().map_or(ours, |step| step.position) != position {
                        let cause = format!("revision {} was left out", position.revision);
                        return Err(Error::BadSource(cause));
                    }
                    let is_ahead =
                        position.history == ours.history && position.revision > ours.revision;
                    if position != ours && !is_ahead && ours.revision > 0 {
                        tracing::warn!(
                            had_revision = ours.revision,
                            found_revision = position.revision,
                            "the upstream's database was rewound or replaced; reloading"
                        );
                    } else if steps.iter().any(|step| step.parent.is_none()) {
                        tracing::info!(revision = position.revision, "loading a snapshot");
                    }
                    writer.advance(steps, None, Vec::new())?;
                    current_at.map_or(Ok(()), |offset| writer.confirm(began, offset))
                });
                return apply.await.map(|()| true);
            }
        }
        Ok(false)
    }
}
