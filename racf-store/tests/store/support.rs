//! Records to store, and an audit sink to watch.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard};

use jiff::civil::{Date, date};
use racf_core::{Access, Change, ClassName, Draft, Id, Key, Profile, ProfileKey, Record, Snapshot};
use racf_store::{AuditSink, AuditSinkError, Error, Store};
pub(crate) use saf_testkit::files::copy_folder;
pub(crate) use saf_testkit::wait::until as eventually;

pub(crate) const TODAY: Date = date(2026, 1, 5);

pub(crate) fn open(dir: &Path) -> Store {
    Store::open(dir, Journal::default()).unwrap()
}

/// Makes `to` a data folder as the first release wrote it.
pub(crate) fn copy_format_1(to: &Path) {
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/../server/tests/formats/1/saf-data");
    copy_folder(Path::new(stored), to);
}

pub(crate) fn key(name: &str) -> ProfileKey {
    ProfileKey::discrete(ClassName::FACILITY, name)
}

pub(crate) fn profile(name: &str) -> Profile {
    let mut profile = Profile::new(key(name), Id::IBMUSER, TODAY);
    profile.access_list.set(Id::SYS1, Access::Read);
    profile
}

/// Commits `edit` without audit events.
pub(crate) fn change(
    store: &Store,
    edit: impl Fn(&mut Draft) + Send + 'static,
) -> Result<u64, Error> {
    let committed = store.commit_blocking(move |draft, _| (edit(draft), Vec::new()));
    committed.map(|((), revision)| revision)
}

/// Defines one profile, with its name as the audit event.
pub(crate) fn define(store: &Store, name: &str) -> Result<u64, Error> {
    let name = name.to_owned();
    let edit = move |draft: &mut Draft, _| (draft.put_profile(profile(&name)), name.clone().into());
    store.commit_blocking(edit).map(|((), revision)| revision)
}

/// Defines the profiles `P0`, `P1` and so on in one commit.
pub(crate) fn define_many(store: &Store, numbers: Range<u32>) -> u64 {
    let put = |number| Change::Put(Record::Profile(profile(&format!("P{number}")).into()));
    change(store, move |draft| draft.apply(numbers.clone().map(put))).unwrap()
}

pub(crate) fn has(store: &Store, name: &str) -> bool {
    store.snapshot().profile(&key(name)).is_some()
}

/// All that a snapshot holds, for comparing.
pub(crate) fn content(snapshot: &Snapshot) -> (u64, BTreeMap<Key, Record>) {
    (snapshot.revision(), snapshot.records().map(|record| (record.key(), record)).collect())
}

/// An audit sink that can be made to fail.
#[derive(Clone, Default)]
pub(crate) struct Journal(Arc<Mutex<JournalState>>);

#[derive(Default)]
pub(crate) struct JournalState {
    pub(crate) events: Vec<String>,
    pub(crate) unready: bool,
    pub(crate) failing: bool,
}

impl Journal {
    pub(crate) fn state(&self) -> MutexGuard<'_, JournalState> {
        self.0.lock().unwrap()
    }
}

impl AuditSink for Journal {
    fn ready(&self) -> Result<(), AuditSinkError> {
        if self.state().unready { Err("the journal is full".into()) } else { Ok(()) }
    }

    fn deliver(&self, events: &[u8]) -> Result<(), AuditSinkError> {
        if self.state().failing {
            return Err("the journal's disk failed".into());
        }
        self.state().events.push(String::from_utf8(events.into())?);
        Ok(())
    }
}
