//! Events packed to travel inside the store's own commit.
//!
//! A staged batch is the preamble, its ID in 8 bytes, its count of events in 8, and the events.

use racf_core::stored::Stored;
use serde::Deserialize;

use super::block::Batch;
use super::{files, unique_number};
use crate::stored::v1;
use crate::{Error, Event};

const WHAT: &str = "a staged batch of audit events";

/// Packs the events of a change, under a new ID.
///
/// The store commits these bytes together with the change and then passes them to
/// [`Journal::deliver`](super::Journal::deliver), and again at start if it is not sure that it did. A
/// change and its events thus survive a crash together or not at all.
pub fn stage(events: &[Event]) -> Vec<u8> {
    let Batch { count, bytes, .. } = Batch::of(events);
    [&files::preamble(), [unique_number(), count].map(u64::to_be_bytes).as_flattened(), &bytes]
        .concat()
}

/// The ID and the events of a staged batch.
pub(super) fn unpack(staged: &[u8]) -> Result<(u64, Batch), Error> {
    parse(files::after_preamble(staged, WHAT)?).ok_or_else(|| Error::Unreadable(WHAT.into()))
}

fn parse(bytes: &[u8]) -> Option<(u64, Batch)> {
    let (&id, bytes) = bytes.split_first_chunk()?;
    let (&count, bytes) = bytes.split_first_chunk()?;
    let count = u64::from_be_bytes(count);

    // One event that cannot be read would take the whole of its block with it.
    let mut decoder = rmp_serde::Deserializer::new(bytes);
    let mut latest = None;
    for _ in 0..count {
        latest = latest.max(Some(v1::Event::deserialize(&mut decoder).ok()?.into_model().time));
    }
    let batch = Batch { count, bytes: bytes.to_vec(), latest };
    decoder.get_ref().is_empty().then_some((u64::from_be_bytes(id), batch))
}
