//! The messages of a feed.

use serde::{Deserialize, Serialize};

use crate::{Error, Position, chunk};

/// The newest format of the feed. Format 2 sends a change to a large record as a delta, where format 1
/// sends the whole record.
pub const FEED_FORMAT: u8 = 2;

/// On the wire: one byte for the format's version, then MessagePack with named fields.
#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) enum Frame {
    /// Starts a revision. Without a parent it is a snapshot, which replaces everything.
    Revision { parent: Option<Position>, position: Position },
    /// A chunk of that revision's changes.
    Changes(#[serde(with = "serde_bytes")] Vec<u8>),
    /// The revisions so far are complete, and end at `position`.
    Heartbeat {
        position: Position,
        /// The last moment at which that was known to be the newest state, in milliseconds after
        /// the feed began; negative if before. Counted so, it needs no agreement between clocks,
        /// and a frame that sat in a buffer does not look fresh.
        current_at: Option<i64>,
    },
}

impl Frame {
    pub(super) fn encode(&self, format: u8) -> Result<Vec<u8>, Error> {
        Ok([&[format], &chunk::encode(self)?[..]].concat())
    }

    pub(super) fn decode(bytes: &[u8]) -> Result<Self, Error> {
        let empty = || Error::BadSource("a frame is empty".into());
        let (&format, body) = bytes.split_first().ok_or_else(empty)?;
        Error::check_format("the feed", format.into(), FEED_FORMAT.into())?;
        rmp_serde::from_slice(body).map_err(Error::undecodable)
    }
}
