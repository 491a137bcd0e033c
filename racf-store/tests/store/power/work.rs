//! The work during which the power is cut. It runs in a process of its own.
//!
//! It prints `trying N` before it starts on revision N, and `acknowledged N` when it has that revision.

use std::path::Path;

use racf_core::{Change, Draft, Record};
use racf_store::utilities::{Existing, compact, restore};
use racf_store::{AuditSink, AuditSinkError, Classes, Store};
use smf::{Config, Durability, Event, Journal};
use tempfile::TempDir;

use crate::support::{open, profile};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Work {
    /// A new folder, small and large commits, and a restart.
    Commits,
    /// Commits that replace most records, and so write checkpoints.
    Imports,
    Compaction,
    Restore,
    /// A follower takes a snapshot, changes, and a second snapshot.
    Follower,
    /// The first start on a folder of format 1.
    Migration,
}

impl Work {
    pub(super) fn run(self, data: &Path) {
        match self {
            Self::Commits => [5, 8].into_iter().for_each(|last| self.commit_up_to(last, data)),
            Self::Imports => self.commit_up_to(4, data),
            Self::Compaction => {
                self.commit_up_to(2, data);
                compact(data).unwrap();
                self.commit_up_to(3, data);
            }
            Self::Restore => {
                let (source, mut backup) = (TempDir::new().unwrap(), Vec::new());
                let source = open(source.path());
                source.commit_blocking(move |draft, _| (self.edit(draft, 1), vec![])).unwrap();
                source.backup(&mut backup).unwrap();
                // After a kill, revision 2 may have been restored away, and must not be logged again.
                // Revision 1 must be logged here, since a restore brings no events.
                self.commit_up_to(if data.join("db").exists() { 1 } else { 2 }, data);
                println!("\ntrying 1");
                restore(data, &backup[..], Existing::Replace).unwrap();
                println!("\nacknowledged 1");
            }
            Self::Follower => self.follow(data),
            Self::Migration => {
                let (store, _) = self.open(data);
                println!("\nacknowledged {}", store.snapshot().revision());
                (0..2).for_each(|_| self.commit(&store));
            }
        }
    }

    /// Makes the changes of `revision`.
    pub(super) fn edit(self, draft: &mut Draft, revision: u64) {
        let count = match (self, revision % 4) {
            (Self::Imports | Self::Commits | Self::Follower, _) if revision == 1 => 120,
            (Self::Imports, 0 | 2) => 120 + revision,
            (_, 3) => 50,
            _ => 1,
        };
        draft.apply((0..count).map(|number| {
            let mut profile = profile(&format!("P{number}"));
            // The longest is a value that sled keeps in a file of its own.
            let length = if (self, number) == (Self::Imports, 7) { 300_000 } else { 200 };
            profile.details_mut().data = revision.to_string().repeat(length);
            Change::Put(Record::Profile(profile.into()))
        }));
    }

    /// Opens the journal and then the store, as the daemon does.
    pub(super) fn open(self, data: &Path) -> (Store, Journal) {
        // Every few blocks start a new segment.
        let config = Config {
            durability: Durability::BeforeReturn,
            segment_bytes: 400,
            ..Config::default()
        };
        let journal = Journal::open(data.join("audit"), config).unwrap();
        let audit_sink = JournalSink(journal.clone());
        let store = match self {
            Self::Follower => Store::open_follower(data, audit_sink, Classes::from_iter([])),
            _ => Store::open(data, audit_sink),
        };
        (store.unwrap(), journal)
    }

    fn commit_up_to(self, last: u64, data: &Path) {
        let (store, _) = self.open(data);
        println!("\nacknowledged {}", store.snapshot().revision());
        while store.snapshot().revision() < last {
            self.commit(&store);
            // The events of a refused command come without a change.
            store.commit_blocking(|_, _| ((), smf::stage(&[Event::default()]))).unwrap();
        }
    }

    fn commit(self, store: &Store) {
        println!("\ntrying {}", store.snapshot().revision() + 1);
        println!("\nacknowledged {}", self.commit_quietly(store));
    }

    pub(super) fn commit_quietly(self, store: &Store) -> u64 {
        let committed = store.commit_blocking(move |draft, revision| {
            let event = Event { revision, logstr: CHANGE.into(), ..Event::default() };
            (self.edit(draft, revision), smf::stage(&[event]))
        });
        committed.unwrap().1
    }

    #[tokio::main(flavor = "current_thread")]
    async fn follow(self, data: &Path) {
        let (copy, _) = self.open(data);
        let from = TempDir::new().unwrap();
        let mut source = open(from.path());
        for revision in 1..=5 {
            source.commit(move |draft, _| (self.edit(draft, revision), vec![])).await.unwrap();
            if revision == 4 {
                // A source that has restarted remembers no changes, and sends a snapshot.
                drop(source);
                source = open(from.path());
            }
            println!("\ntrying {revision}");
            crate::feed::sync(&source, &copy).await;
            println!("\nacknowledged {revision}");
        }
    }
}

/// The LOGSTR of a change's event.
pub(super) const CHANGE: &str = "a change";

struct JournalSink(Journal);

impl AuditSink for JournalSink {
    fn ready(&self) -> Result<(), AuditSinkError> {
        Ok(self.0.health()?)
    }

    fn deliver(&self, events: &[u8]) -> Result<(), AuditSinkError> {
        Ok(self.0.deliver(events)?)
    }
}
