//! `safd db`.

use std::fs;

use crate::faults::database_file;
use crate::harness::{Daemon, Ended, finish, safd};

fn db(daemon: &Daemon, words: &str, input: &[u8]) -> Ended {
    finish(safd(daemon.folder()).arg("db").args(words.split(' ')), input)
}

#[test]
fn verify_counts_by_class_and_exits_with_the_worst_finding() {
    let mut daemon = Daemon::bank(&[]);
    let live = db(&daemon, "verify", b"");
    assert!(live.code == 12 && live.err.contains("in use by another safd"), "{live:#?}");
    daemon.stop();
    let clean = db(&daemon, "verify --data saf-data", b"");
    assert!(clean.code == 0 && clean.out.contains("GCICSTRN          2"), "{clean:#?}");

    daemon.restart();
    daemon.run("DELUSER BATCH");
    daemon.stop();
    let residue = db(&daemon, "verify", b"");
    let finding = "Warning: DATASET BANK.LEDGER.** (G): its access list entry BATCH is not defined";
    assert!(residue.code == 4 && residue.out.contains(finding), "{residue:#?}");

    fs::write(database_file(daemon.folder(), "sled/db"), "").unwrap();
    let damaged = db(&daemon, "verify", b"");
    assert!(damaged.code == 8 && damaged.out.contains("is damaged"), "{damaged:#?}");
}

#[test]
fn a_restored_and_compacted_database_answers_as_it_did_at_the_backup() {
    let mut daemon = Daemon::bank(&[]);
    assert_eq!(daemon.ctl("backup bank.bak", "").code, 0);
    let backup = fs::read(daemon.folder().join("bank.bak")).unwrap();
    daemon.run("DELUSER TELLER1");
    daemon.stop();
    for (words, input, code, says) in [
        ("restore bank.bak", &[][..], 12, "add --replace"),
        ("restore --replace missing.bak", &[], 12, "cannot read missing.bak"),
        ("restore --replace -", &backup[..backup.len() - 1], 12, "cut short"),
        ("restore --replace -", &backup, 0, "Restored revision 1"),
        ("compact", &[], 0, "Compacted from"),
        ("compact --data elsewhere", &[], 12, "no database in elsewhere"),
    ] {
        let ended = db(&daemon, words, input);
        assert!(
            ended.code == code && (ended.out.clone() + &ended.err).contains(says),
            "{ended:#?}"
        );
    }
    daemon.restart();
    assert_eq!(daemon.codes("verify TELLER1", "DEMO1234\n"), "0/0/0");
    assert_eq!(daemon.codes("auth TELLER1 TCICSTRN DEPO --fast", ""), "0/0/0");
}
