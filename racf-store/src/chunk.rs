//! Changes as bytes. The disk, backups, the cluster's log and the feed all carry these chunks.
//!
//! A chunk is changes one after another, each in the stored form of [`v1`]. A copy of a whole
//! database holds each as a [`v1::Change`], and a commit as a [`v1::Entry`].

use std::iter;

use racf_core::stored::Stored;
use racf_core::{Change, Snapshot};
use serde::Serialize;

use crate::Error;
use crate::format::v1;

/// The size of a chunk that crosses a network or goes into a file.
pub(crate) const LARGE: usize = 256 * 1024;

/// A change that can be written to a chunk. Each implementation converts it to a stored type first.
pub(crate) trait Encode {
    /// Adds the change to the end of `chunk`.
    fn encode(&self, chunk: &mut Vec<u8>) -> Result<(), Error>;
}

/// A change that can be read from a chunk.
pub(crate) trait Decode: Sized {
    /// Takes one change off the start of `chunk`.
    fn decode(chunk: &mut &[u8]) -> Result<Self, rmp_serde::decode::Error>;
}

impl<T: Encode> Encode for &T {
    fn encode(&self, chunk: &mut Vec<u8>) -> Result<(), Error> {
        T::encode(self, chunk)
    }
}

impl Encode for Change {
    fn encode(&self, chunk: &mut Vec<u8>) -> Result<(), Error> {
        append(chunk, &v1::Change::from_model(self))
    }
}

impl Decode for Change {
    fn decode(chunk: &mut &[u8]) -> Result<Self, rmp_serde::decode::Error> {
        rmp_serde::from_read(chunk).map(v1::Change::into_model)
    }
}

/// Packs `changes` into chunks, closing each when it has reached `size` bytes.
pub(crate) fn pack(
    changes: impl IntoIterator<Item = impl Encode>,
    size: usize,
) -> impl Iterator<Item = Result<Vec<u8>, Error>> {
    let mut changes = changes.into_iter().fuse();
    iter::from_fn(move || {
        let mut chunk = Vec::new();
        while chunk.len() < size
            && let Some(change) = changes.next()
        {
            if let Err(error) = change.encode(&mut chunk) {
                return Some(Err(error));
            }
        }
        (!chunk.is_empty()).then_some(Ok(chunk))
    })
}

/// The changes of one chunk.
pub(crate) fn unpack<T: Decode>(mut chunk: &[u8]) -> Result<Vec<T>, rmp_serde::decode::Error> {
    let mut changes = Vec::new();
    while !chunk.is_empty() {
        changes.push(T::decode(&mut chunk)?);
    }
    Ok(changes)
}

/// The changes that build `snapshot` from nothing.
pub(crate) fn whole(snapshot: &Snapshot) -> impl Iterator<Item = Change> {
    snapshot.records().map(Change::Put)
}

/// Encodes anything that is stored beside chunks, in the same way.
pub(crate) fn encode(value: &impl Serialize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    append(&mut bytes, value)?;
    Ok(bytes)
}

/// Adds a stored value to `bytes`, in MessagePack with named fields.
pub(crate) fn append(bytes: &mut Vec<u8>, value: &impl Serialize) -> Result<(), Error> {
    rmp_serde::encode::write_named(bytes, value).map_err(|cause| Error::Internal(cause.to_string()))
}

/// A checksum of a run of chunks, and of their order.
pub(crate) type Digest = [u8; 32];

/// The digest of the run that `before` covers, with `chunk` added.
pub(crate) fn chain(before: &Digest, chunk: &[u8]) -> Digest {
    blake3::keyed_hash(before, chunk).into()
}
