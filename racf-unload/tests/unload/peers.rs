//! Other people's programs read what we write, and write what we read.

use std::path::Path;
use std::process::Command;

use crate::support::*;

/// Runs `peers.py`, and returns what it prints.
pub(crate) fn python(action: &str, file: &Path) -> String {
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/unload/peers.py");
    let output = Command::new("python3").arg(script).arg(action).arg(file).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
#[ignore = "needs python3 with mfpandas"]
fn mfpandas_reads_our_unload() {
    let (database, _) = import(site(&[
        Record::new("0270", "ANA").at(15, "0000000417").at(26, "/u/ana"),
        data_set_permit("PAY.**", "STAFF", "READ"),
        data_set("PAY.**", "NONE"),
        member("GCICSTRN", "PAYTRAN", "PQ*"),
        permit("GCICSTRN", "PAYTRAN", "ANA", "UPDATE"),
        resource("GCICSTRN", "PAYTRAN", "NONE").at(368, "Gehälter").at(1010, "SECRET"),
    ]));
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, unloaded(&database)).unwrap();
    let expected = "\
        errors 0\n\
        groups STAFF,SYS1 SYS1,\n\
        users ANA,STAFF,NO IBMUSER,SYS1,YES RAJ,STAFF,NO\n\
        connectData ANA,STAFF IBMUSER,SYS1 RAJ,STAFF\n\
        userOMVS ANA,0000000417,/u/ana\n\
        datasets PAY.**,YES,NONE\n\
        datasetAccess PAY.**,STAFF,READ\n\
        generals PAYTRAN,GCICSTRN,Gehälter,SECRET\n\
        generalAccess PAYTRAN,ANA,UPDATE\n\
        generalMembers PAYTRAN,PQ*\n";
    assert_eq!(python("read", file.path()), expected);
}

#[test]
#[ignore = "needs python3 with racf-generator"]
fn the_largest_unload_of_racf_generator_loads() {
    let file = tempfile::NamedTempFile::new().unwrap();
    python("generate", file.path());
    let text = std::fs::read_to_string(&file).unwrap();
    let count = |code: &str| text.lines().filter(|line| line.starts_with(code)).count();

    let (database, report) = import(&text);
    assert_eq!((report.users, count("0200")), (5000, 5000));
    assert_eq!(report.profiles.values().sum::<usize>(), count("0400") + count("0500"));
    assert_eq!(report.permits, count("0404") + count("0505"));
    let written = unloaded(&database);
    assert!(unloaded(&import(&written).0) == written, "a second round changes the unload");
}
