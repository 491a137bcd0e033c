//! The stored form of events. The journal, staged batches and relayed events hold these types, never
//! those of the model.

pub(crate) mod v1;

use racf_core::stored::Stored;

use crate::Event;

/// The bytes in which a follower relays `event` to its upstream: MessagePack with named fields.
pub fn encode_relayed(event: &Event) -> Result<Vec<u8>, rmp_serde::encode::Error> {
    rmp_serde::to_vec_named(&v1::Event::from_model(event))
}

/// Reads what [`encode_relayed`] wrote. A missing field gets its default, and an unknown one is
/// ignored.
pub fn decode_relayed(bytes: &[u8]) -> Result<Event, rmp_serde::decode::Error> {
    rmp_serde::from_slice(bytes).map(v1::Event::into_model)
}
