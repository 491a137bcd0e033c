//! Stores what the last unload held, as tables from one 64-bit hash to another.
//!
//! A table is a few text records in the database, so it is committed with the change that it
//! describes, and goes wherever the database does. A record is the prefix, the format, the table's
//! name, a generation and entries in Base64. A later generation overrides an earlier one, so a small
//! change adds one small record. The table is written anew once half of it is out of date.

use std::collections::HashMap;
use std::sync::Arc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD as BASE64;
use racf_core::{Change, Key, Record, SYNC_RECORD_PREFIX, Snapshot};

use crate::error::{ImportError, Result};

const FORMAT: &str = "1";
const ENTRIES_PER_RECORD: usize = 1024;
const MOST_GENERATIONS: u64 = 400;
/// The value of an entry that removes its key.
const REMOVED: u64 = u64::MAX;

pub(super) type Entries = HashMap<u64, u64>;

#[derive(Clone, Copy, Debug)]
pub(super) enum Name {
    Profiles,
    /// Users, groups and revokes.
    Ids,
    Options,
    /// The times of the records with the latest dates.
    Newest,
    /// When the last sync ran, and when its file was written.
    LastSync,
}

impl Name {
    fn as_str(self) -> &'static str {
        match self {
            Self::Profiles => "profiles",
            Self::Ids => "ids",
            Self::Options => "options",
            Self::Newest => "newest",
            Self::LastSync => "last",
        }
    }
}

#[derive(Debug)]
pub(super) struct Table {
    name: Name,
    pub(super) entries: Entries,
    records: Vec<Arc<str>>,
    /// How many entries the records hold, overridden ones included.
    stored: usize,
    generation: u64,
}

impl Table {
    pub(super) fn load(database: &Snapshot, name: Name) -> Result<Self> {
        let mut parts = Vec::new();
        for record in database.sync_records() {
            let fields = record.strip_prefix(SYNC_RECORD_PREFIX).unwrap_or_default();
            let fields: Vec<_> = fields.splitn(4, ' ').collect();
            let &[FORMAT, table, generation, entries] = fields.as_slice() else {
                return Err(ImportError::UnknownSyncFormat);
            };
            if table == name.as_str() {
                let part = generation.parse::<u64>().ok().zip(BASE64.decode(entries).ok());
                parts.push((part.ok_or(ImportError::UnknownSyncFormat)?, record.clone()));
            }
        }
        parts.sort_by_key(|((generation, _), _)| *generation);
        let stored = parts.iter().map(|((_, bytes), _)| bytes.len() / 16).sum();
        let (entries, records) = (Entries::with_capacity(stored), Vec::new());
        let mut table = Self { name, entries, records, stored, generation: 0 };
        for ((generation, bytes), record) in parts {
            for &[key, value] in bytes.as_chunks::<8>().0.as_chunks::<2>().0 {
                match (u64::from_le_bytes(key), u64::from_le_bytes(value)) {
                    (key, REMOVED) => table.entries.remove(&key),
                    (key, value) => table.entries.insert(key, value),
                };
            }
            table.generation = generation;
            table.records.push(record);
        }
        Ok(table)
    }

    pub(super) fn get(&self, key: u64) -> Option<u64> {
        self.entries.get(&key).copied()
    }

    /// The changes after which the table holds `new` and nothing else.
    pub(super) fn changes_to(&self, new: &Entries) -> Vec<Change> {
        let all = new.iter().map(|(&key, &value)| (key, value));
        let removed = self.entries.keys().filter(|key| !new.contains_key(key));
        let updates: Vec<_> = (all.clone().filter(|&(key, value)| self.get(key) != Some(value)))
            .chain(removed.map(|&key| (key, REMOVED)))
            .collect();
        if updates.is_empty() {
            return Vec::new();
        }
        if self.stored + updates.len() < 2 * new.len() && self.generation < MOST_GENERATIONS {
            return self.records_of(self.generation + 1, updates);
        }
        let old = self.records.iter().map(|record| Change::Delete(Key::Foreign(record.clone())));
        old.chain(self.records_of(0, all.collect())).collect()
    }

    fn records_of(&self, generation: u64, mut entries: Vec<(u64, u64)>) -> Vec<Change> {
        entries.sort_unstable();
        let record = |part: &[(u64, u64)]| {
            let numbers = part.iter().flat_map(|&(key, value)| [key, value]);
            let bytes = numbers.map(u64::to_le_bytes).collect::<Vec<_>>().into_flattened();
            let (name, entries) = (self.name.as_str(), BASE64.encode(bytes));
            let text = format!("{SYNC_RECORD_PREFIX}{FORMAT} {name} {generation} {entries}");
            Change::Put(Record::Foreign(text.into()))
        };
        entries.chunks(ENTRIES_PER_RECORD).map(record).collect()
    }
}
