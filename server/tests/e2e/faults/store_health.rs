//! A store that cannot be written says so, and so does a program that cannot write its file.

use std::fs;
use std::process::Command;

use rustix::process::Resource;

use super::{database_file, limit, utility};
use crate::harness::{Daemon, Ended, finish, safctl, safd};
use crate::telemetry::metric;

#[test]
fn an_unwritable_store_shows_in_the_status_and_the_metrics() {
    let mut daemon = Daemon::bank(&["--metrics", "127.0.0.1:0"]);
    assert_eq!(metric(&daemon, "safd_store_writable"), Some(1.0));
    // Each commit takes a page of the log, and far less of the journal.
    (0..10).for_each(|number| drop(daemon.run(&format!("ADDUSER U{number}"))));
    let length = fs::metadata(database_file(daemon.folder(), "log")).unwrap().len();
    limit(&daemon, Resource::Fsize, Some(length));
    assert_eq!(daemon.ctl("run -", "ALTUSER TELLER1 REVOKE").code, 12);

    let status = daemon.ctl("status", "");
    assert!(status.code == 8 && status.out.contains("File too large"), "{status:?}");
    for (name, value) in [("safd_store_writable", 0), ("safd_ready", 0), ("safd_audit_writable", 1)]
    {
        assert_eq!(metric(&daemon, name), Some(value.into()), "{name}");
    }
    assert_eq!(daemon.codes("auth TELLER1 TCICSTRN DEPO", ""), "0/0/0");
    daemon.kill();
    daemon.restart();
    assert_eq!(daemon.ctl("status", "").code, 0);
}

#[test]
fn a_limit_on_file_size_is_an_error_for_safctl_and_the_utilities() {
    let mut daemon = Daemon::bank(&[]);
    assert_eq!(daemon.ctl("backup nightly.bak", "").code, 0);
    let backup = fs::read(daemon.folder().join("nightly.bak")).unwrap();
    let assert_refused = |ended: Ended| {
        assert!(ended.code == 12 && ended.err.contains("File too large"), "{ended:?}");
    };
    for words in ["backup nightly.bak", "unload > unload.txt"] {
        assert_refused(with_small_files(&safctl(daemon.folder()), words));
    }
    assert_eq!(fs::read(daemon.folder().join("nightly.bak")).unwrap(), backup);

    daemon.stop();
    let sound = utility(daemon.folder(), "verify").out;
    for words in ["db restore --replace nightly.bak", "db compact", "db verify"] {
        assert_refused(with_small_files(&safd(daemon.folder()), words));
    }
    assert_eq!(utility(daemon.folder(), "verify").out, sound);
}

/// Runs `program` with `words` in a shell whose files may have one block.
fn with_small_files(program: &Command, words: &str) -> Ended {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", &format!("ulimit -f 1; exec \"$0\" {words}")]).arg(program.get_program());
    shell.env_clear().envs(program.get_envs().filter_map(|(name, value)| Some((name, value?))));
    finish(shell.current_dir(program.get_current_dir().unwrap()), b"")
}
