//! What is stored about the last file.

use racf_core::{Change, Draft, Record as Stored, SYNC_RECORD_PREFIX, Snapshot};
use racf_unload::ImportError;

use crate::support::*;
use crate::sync::{PLAIN, first_night, imported, night, sync};

fn bytes(database: &Snapshot) -> usize {
    database.sync_records().map(|record| record.len()).sum()
}

/// If the hashes changed, the first sync after an upgrade would undo every change made here.
#[test]
fn the_stored_form_stays_the_same() {
    let text = file(&[
        group("STAFF"),
        connect("ANA", "STAFF"),
        user("ANA").at(50, "YES"),
        resource("APPL", "PAY*", "NONE"),
        permit("APPL", "PAY*", "ANA", "READ"),
    ]);
    let database = imported(parse(text).unwrap());
    let mut records: Vec<_> = database.sync_records().map(|record| &**record).collect();
    records.sort_unstable();
    assert_eq!(
        records,
        [
            "safd-sync 1 ids 1 XV0Cimha+DvL79Lcrrt2rJ42kRZ8WNKJ/F56UnkOUvMyoqPEoIgOjAAAwW/yhiMA",
            "safd-sync 1 newest 1 zI6EheJSECEAsbfhAAAAAF1dAopoWvg7ALG34QAAAACeNpEWfFjSiQCxt+EAAAAA",
            "safd-sync 1 profiles 1 zI6EheJSECFoLO5Woe79pQ"
        ]
    );
}

#[test]
fn it_stays_right_and_small_over_many_nights() {
    let mut database = first_night(&[]);
    let first = bytes(&database);
    for n in 0..25 {
        let synced = sync(&database, &night(&[resource("APPL", &format!("N{n}"), "NONE")]));
        let profiles = synced.report.profiles;
        assert_eq!((profiles.added, profiles.deleted), (1, usize::from(n > 0)));
        assert!(synced.report.drift.is_empty() && bytes(&synced.database) < 3 * first);
        database = synced.database;
    }
    assert!(!unloaded(&database).contains(SYNC_RECORD_PREFIX));
}

#[test]
fn a_newer_form_is_refused() {
    let mut draft = Draft::new(&first_night(&[]));
    draft.apply([Change::Put(Stored::Foreign(format!("{SYNC_RECORD_PREFIX}2 ids 0 ").into()))]);
    let error = parse(night(&[])).unwrap().start_sync(&mut draft, PLAIN).unwrap_err();
    assert_eq!(error, ImportError::UnknownSyncFormat);
}
