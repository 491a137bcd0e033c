//! pyracf's parsers, which were written for z/OS, read listings in RACF's layout.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::racf_layout::{OPTIONS, SETUP, text};
use crate::site::Site;

/// The profiles that pyracf finds in what `command` prints.
fn parsed(site: &Site, command: &str) -> Value {
    let mut python = Command::new("python3")
        .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/commands/read_listing.py"))
        .arg(command.split(' ').next().unwrap())
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    python.stdin.take().unwrap().write_all(text(site, command).as_bytes()).unwrap();
    let output = python.wait_with_output().unwrap();
    assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// `expected` is an object whose keys are JSON pointers.
#[track_caller]
fn assert_reads(site: &Site, command: &str, profiles: usize, expected: Value) {
    let found = parsed(site, command);
    assert_eq!(found.as_array().unwrap().len(), profiles, "{command}: {found}");
    for (path, value) in expected.as_object().unwrap() {
        assert_eq!(found.pointer(path), Some(value), "{command}: {path} in {found}");
    }
}

#[test]
#[ignore = "needs python3 with pyracf"]
fn it_reads_users_and_groups() {
    let site = Site::new(SETUP);
    let users = json!({
        "/0/base/user": "ana", "/0/base/name": "ana silva", "/0/base/owner": "pay",
        "/0/base/created": "3/2/2026", "/0/base/passwordInterval": 30,
        "/0/base/attributes": ["special", "uaudit"], "/0/base/revokeDate": "3/2/2027",
        "/0/base/classAuthorizations": ["terminal"], "/0/base/logonAllowedDays": "anyday",
        "/0/base/groups/PAY/auth": "use", "/0/base/groups/PAY/connects": 0,
        "/0/base/groups/PAY/connectAttributes": ["special"], "/0/base/securityLabel": null,
        "/0/omvs/uid": 77, "/0/omvs/homeDirectory": "/u/ana", "/0/tso/logonProcedure": "ispf",
        "/1/base/attributes": ["restricted", "protected"], "/1/base/passwordDate": null,
        "/1/base/installationData": "night runs",
    });
    assert_reads(&site, "LISTUSER (ANA BATCH) OMVS TSO", 2, users);
    let groups = json!({
        "/0/base/name": "pay", "/0/base/superiorGroup": "sys1", "/0/base/owner": "sys1",
        "/0/base/terminalUniversalAccess": true, "/0/omvs/gid": 500,
        "/0/base/users": [{
            "userid": "ana", "access": "use", "accessCount": 0, "universalAccess": null,
            "connectAttributes": ["special"], "revokeDate": null, "resumeDate": null,
        }],
        "/1/base/subgroups": [], "/1/base/users": [],
    });
    assert_reads(&site, "LISTGRP (PAY EAST) OMVS", 2, groups);
}

#[test]
#[ignore = "needs python3 with pyracf"]
fn it_reads_profiles() {
    let mut site = Site::new(SETUP);
    site.must("ALTDSD 'PAY.MASTER' DATA('MAIN LEDGER')");
    let data_sets = json!({
        "/0/base/name": "pay.master", "/0/base/generic": false, "/0/base/owner": "pay",
        "/0/base/universalAccess": "read", "/0/base/warning": "yes", "/0/base/erase": "yes",
        "/0/base/volumes": ["vol001"], "/0/base/installationData": "main ledger",
        "/0/base/dataSetType": "non-vsam",
        "/1/base/name": "pay.**", "/1/base/generic": true, "/1/base/installationData": null,
        "/1/base/auditing": {"failures": "read"},
    });
    assert_reads(&site, "LISTDSD ID(PAY)", 2, data_sets);
    let resources = json!({
        "/0/base/class": "xfacilit", "/0/base/name": "pay.run", "/0/base/generic": false,
        "/0/base/groupClassName": "gxfacili", "/0/base/owner": "pay",
        "/0/base/universalAccess": "read", "/0/base/yourAccess": "read", "/0/base/notify": null,
        "/0/base/auditing": {"success": "update", "failures": "read"},
        "/1/base/name": "pay.**", "/1/base/generic": true, "/1/base/level": 7,
    });
    assert_reads(&site, "RLIST XFACILIT *", 2, resources);
    let all = json!({"/0/base/owner": "pay", "/0/base/readCount": 0, "/0/base/user": "pay"});
    assert_reads(&site, "RLIST XFACILIT PAY.RUN ALL", 1, all);
    let all = json!({"/0/base/readCount": 0, "/1/base/owner": "pay"});
    assert_reads(&site, "LISTDSD ID(PAY) ALL", 2, all);
    let class = json!({
        "/0/cdtinfo/positNumber": 200, "/0/cdtinfo/defaultRacrouteReturnCode": 8,
        "/0/cdtinfo/validOtherCharacters": ["alpha", "numeric"],
    });
    assert_reads(&site, "RLIST CDT $PAY CDTINFO", 1, class);
    let task = json!({"/0/stdata/trusted": "yes", "/0/stdata/group": null});
    assert_reads(&site, "RLIST STARTED PAYSTC.* STDATA", 1, task);
    let link = json!({"/0/session/sessionKeyInterval": 5, "/0/session/locked": false});
    assert_reads(&site, "RLIST APPCLU NET.A.B SESSION", 1, link);
}

#[test]
#[ignore = "needs python3 with pyracf"]
fn it_reads_options() {
    let mut site = Site::new("SETROPTS PASSWORD(REVOKE(5))");
    let new = json!({
        "/0/attributes/programControl": false, "/0/classes/raclist": [],
        "/0/dataSets/enhancedGenericNaming": true, "/0/dataSets/protectAll": false,
        "/0/passwordProcessingOptions/maxUnsuccessfulPasswordAttempts": 5,
        "/0/passwordProcessingOptions/passwordExpirationWarningLevel": 0,
    });
    assert_reads(&site, "SETROPTS LIST", 1, new);
    let changed = json!({
        "/0/attributes/programControl": "basic", "/0/attributes/specialAudit": true,
        "/0/classes/audit": ["user"], "/0/classes/logAlways": ["appl"],
        "/0/jes/batchAll": true, "/0/jes/networkUser": "nobody",
        "/0/revokeUserids/revokeAfter": 90,
        "/0/passwordProcessingOptions/passwordChangeInterval": 60,
        "/0/passwordProcessingOptions/passwordHistoryGenerations": 8,
        "/0/passwordProcessingOptions/maxUnsuccessfulPasswordAttempts": 3,
        "/0/passwordProcessingOptions/syntaxRules/rules/1":
            {"minLength": 8, "maxLength": 8, "content": "xxxxxxxx"},
        "/0/multiLevelSecurity/noWriteDown": {"enabled": true, "options": {"warning": true}},
        "/0/multiLevelSecurity/active": {"enabled": true, "options": {"fail": true}},
        "/0/languageDefaults/primary": "deu",
    });
    assert_reads(site.must(OPTIONS), "SETROPTS LIST", 1, changed);
}

#[test]
#[ignore = "needs python3 with pyracf"]
fn a_users_text_does_not_mislead_it() {
    let mut site = Site::new(SETUP);
    site.must(
        "ALTUSER BATCH NAME('A ATTRIBUTES=SPECIAL') DATA('USER=ANA  OW-  NER=SYS1  =')
         ALTGROUP EAST DATA('INFORMATION FOR GROUP SYS1  OWNER=ANA')
         RALTER XFACILIT PAY.RUN DATA('OWNER IS ANA') APPLDATA('UNIVERSAL ACCESS=NONE')",
    );
    let user =
        json!({"/0/base/attributes": ["restricted", "protected"], "/0/base/owner": "ibmuser"});
    assert_reads(&site, "LISTUSER BATCH", 1, user);
    assert_reads(&site, "LISTGRP EAST", 1, json!({"/0/base/owner": "pay"}));
    let resource = json!({"/0/base/owner": "pay", "/0/base/universalAccess": "read"});
    assert_reads(&site, "RLIST XFACILIT PAY.RUN", 1, resource);
}
