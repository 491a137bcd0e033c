//! `safd check-config`, and the same warnings from `safd serve`.

use std::fs;

use tempfile::TempDir;

use crate::harness::{Daemon, Ended, finish, safd};

const POLICY: &str = "ADDUSER (PROXY IDLE GONE)
ALTUSER GONE REVOKE
SETROPTS CLASSACT(FACILITY APPL)
RDEFINE SAFD AUTH.FACILITY UACC(NONE)
PERMIT AUTH.FACILITY CLASS(SAFD) ID(PROXY)";

fn route(class: &str) -> String {
    format!("[[route]]\npath = '/{class}'\nclass = '{class}'\nresource = 'X'\naccess = 'READ'\n")
}

fn folder_with(config: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    for (name, text) in [("policy", POLICY), ("config", config), ("bad", "ADDUSR X"), ("empty", "")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

fn check(folder: &TempDir, flags: &str) -> Ended {
    finish(
        safd(folder.path()).args(["check-config", "--config=config"]).args(flags.split(' ')),
        b"",
    )
}

#[test]
fn a_setting_that_does_not_fit_the_policy_draws_a_warning_from_both_commands() {
    let classes = ["FACILITY", "NOSUCH", "APPL", "TERMINAL"].map(route).concat();
    let classes = classes + "[authzen.resources]\nfile = 'NEITHER'";
    let of_classes = [
        "route 2: class NOSUCH is not defined",
        "route 4: class TERMINAL is not active",
        "authzen.resources \"file\": class NEITHER is not defined",
        "--local-caller PROXY lacks READ to AUTH.APPL",
        "--local-caller PROXY lacks READ to AUTH.TERMINAL",
    ];
    for (config, users, warnings) in [
        (&*route("FACILITY"), "--local-caller=PROXY --default-user=IDLE", &[][..]),
        (&classes, "--local-caller=PROXY", &of_classes),
        ("", "--local-caller=IDLE", &["--local-caller IDLE has READ to no AUTH."]),
        (
            "",
            "--local-caller=NOBODY --default-user=GONE",
            &["caller NOBODY is refused", "user GONE is denied"],
        ),
    ] {
        for source in ["--policy", "--init"] {
            let (folder, flags) =
                (folder_with(config), format!("{source}=policy --local=127.0.0.1:0 {users}"));
            let ended = check(&folder, &flags);
            assert_eq!((ended.code, ended.err.lines().count()), (0, warnings.len()), "{ended:?}");
            assert_eq!(ended.out == "The configuration is valid.\n", warnings.is_empty());
            assert!(!folder.path().join("saf-data").exists());

            let flags: Vec<_> = flags.split(' ').chain(["--config=config"]).collect();
            let daemon = Daemon::start_in(folder, &flags, &[]);
            for warning in warnings {
                assert!(ended.err.contains(warning), "{warning}: {ended:?}");
                daemon.await_log(&warning.replace("authzen.resources \"file\"", ""));
            }
        }
    }
}

#[test]
fn what_would_stop_the_daemon_is_named() {
    let (folder, local) = (folder_with(""), "--local-caller=X --local=127.0.0.1:7400");
    for (flags, code, cause) in [
        ("--init=missing".into(), 12, "cannot read missing"),
        ("--init=bad".into(), 12, "would apply nothing, so no database would be made: bad:1:"),
        ("--init=empty".into(), 12, "empty"),
        ("--init=missing --data=.".into(), 0, "--init is run only if the database is new"),
        (
            format!("{local} --metrics=127.0.0.1:7400"),
            12,
            "--metrics 127.0.0.1:7400 need a port each",
        ),
        (format!("{local} --listen=0.0.0.0:7400"), 12, "need a port each"),
        ("--listen=127.0.0.1:7400 --metrics=[::]:7400".into(), 12, "need a port each"),
        (format!("--socket={}", "s".repeat(200)), 12, "too long for a socket"),
        ("--socket-group=no-such-group".into(), 0, "there is no group \"no-such-group\""),
    ] {
        let ended = check(&folder, &flags);
        assert!(ended.code == code && ended.err.contains(cause), "{flags}: {ended:?}");
    }
    let ended = check(&folder, &format!("{local} --metrics=127.0.0.2:7400"));
    assert_eq!((ended.code, &*ended.err), (0, ""));
}
