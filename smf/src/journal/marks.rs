//! What the journal remembers so that events that are delivered twice are logged once.

use std::collections::BTreeMap;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// How many other journals are remembered. A sender repeats a batch within seconds, so the ones
/// that have been silent the longest can be forgotten.
const MAX_SOURCES: usize = 16_384;
/// How many are remembered however small the segments are.
const MIN_SOURCES: usize = 16;
/// The most that MessagePack adds to a source's name: a length, and the sequence number.
const SOURCE_OVERHEAD: usize = 12;

/// A block holds the marks that its events moved, and the block that opens a segment holds them all.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub(super) struct Marks {
    /// The journal's ID. Only an opening block sets it.
    pub(super) journal: u64,
    /// The ID of the last staged batch.
    pub(super) delivery: Option<u64>,
    pub(super) relayed: Relayed,
}

impl Marks {
    pub(super) fn advance(&mut self, later: Self) {
        self.delivery = later.delivery.or(self.delivery);
        for (source, sequence) in later.relayed.oldest_first() {
            self.relayed.insert(source.into(), sequence);
        }
    }
}

/// The last sequence number taken from each other journal. It is stored as a map whose entries are
/// in the order of their last use.
#[derive(Clone, Debug, Default)]
pub(super) struct Relayed {
    sources: BTreeMap<String, Source>,
    /// Counts the calls of `insert`.
    clock: u64,
}

#[derive(Clone, Copy, Debug)]
struct Source {
    sequence: u64,
    last_used: u64,
}

impl Relayed {
    pub(super) fn get(&self, source: &str) -> Option<u64> {
        self.sources.get(source).map(|source| source.sequence)
    }

    pub(super) fn insert(&mut self, source: String, sequence: u64) {
        self.clock += 1;
        self.sources.insert(source, Source { sequence, last_used: self.clock });
        // Trimming sorts every source, so it is done only now and then.
        if self.sources.len() >= 2 * MAX_SOURCES {
            self.trim(usize::MAX);
        }
    }

    /// Forgets the sources that were used longest ago, until the rest can be stored in `max_bytes`.
    pub(super) fn trim(&mut self, max_bytes: usize) {
        let (mut kept, mut bytes) = (0, 0);
        let mut newest_first = self.oldest_first().rev();
        let newest_to_forget = newest_first.find(|(name, _)| {
            (kept, bytes) = (kept + 1, bytes + name.len() + SOURCE_OVERHEAD);
            kept > MAX_SOURCES || (kept > MIN_SOURCES && bytes > max_bytes)
        });
        let cutoff = newest_to_forget.and_then(|(name, _)| self.sources.get(name).copied());
        drop(newest_first);
        if let Some(cutoff) = cutoff {
            self.sources.retain(|_, source| source.last_used > cutoff.last_used);
        }
    }

    fn oldest_first(&self) -> impl DoubleEndedIterator<Item = (&str, u64)> {
        let mut sources = Vec::from_iter(&self.sources);
        sources.sort_unstable_by_key(|(_, source)| source.last_used);
        sources.into_iter().map(|(name, source)| (name.as_str(), source.sequence))
    }
}

impl Serialize for Relayed {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.oldest_first())
    }
}

impl<'de> Deserialize<'de> for Relayed {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(InStoredOrder)
    }
}

struct InStoredOrder;

impl<'de> Visitor<'de> for InStoredOrder {
    type Value = Relayed;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map from journals to sequence numbers")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Relayed, A::Error> {
        let mut relayed = Relayed::default();
        while let Some((source, sequence)) = entries.next_entry()? {
            relayed.insert(source, sequence);
        }
        Ok(relayed)
    }
}
