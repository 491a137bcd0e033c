//! The systemd unit, its accounts and its config.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::process::Command;

use tempfile::TempDir;

use super::container::Container;
use super::{read, succeed, tool};
use crate::harness::{eventually, finish, repository};

const UNIT: &str = "deploy/systemd/safd.service";

#[test]
#[ignore = "needs systemd-analyze"]
fn the_unit_is_valid_and_confined() {
    let folder = TempDir::new().unwrap();
    let unit = folder.path().join("safd.service");
    let binaries = env!("CARGO_BIN_EXE_safd").strip_suffix("safd").unwrap();
    fs::write(&unit, read(UNIT).replace("/usr/local/bin/", binaries)).unwrap();

    // An unknown key is only a warning.
    let warnings = succeed(tool("systemd-analyze").arg("verify").arg(&unit)).err;
    assert!(!warnings.contains("safd.service"), "{warnings}");
    let exposure = ["security", "--offline=true", "--threshold=20"];
    succeed(tool("systemd-analyze").args(exposure).arg(&unit));
}

#[test]
#[ignore = "needs systemd-analyze"]
fn the_sync_timer_and_its_service_are_valid() {
    let folder = TempDir::new().unwrap();
    let binaries = env!("CARGO_BIN_EXE_safd").strip_suffix("safd").unwrap();
    let units = ["safd.service", "safd-sync.service", "safd-sync.timer"].map(|name| {
        let text = read(&format!("deploy/systemd/{name}")).replace("/usr/local/bin/", binaries);
        let unit = folder.path().join(name);
        fs::write(&unit, text).unwrap();
        unit
    });
    let warnings = succeed(tool("systemd-analyze").arg("verify").args(units)).err;
    assert!(!warnings.contains("safd-sync"), "{warnings}");
}

#[test]
#[ignore = "needs root, strace, systemd-analyze and systemd-sysusers"]
fn the_daemon_lives_within_the_unit() {
    let machine = Container::new();
    let (root, trace) = (machine.path("/"), machine.path("/../trace"));
    for accounts in ["/etc/passwd", "/etc/group"] {
        machine.put(accounts, "");
    }
    let accounts = repository().join("deploy/systemd/safd.sysusers");
    succeed(tool("systemd-sysusers").arg("--root").arg(&root).arg(accounts));
    let chroot = |account: &[&str], line: &str| {
        let mut command = Command::new("/usr/sbin/chroot");
        command.env_clear().args(account).arg(&root).args(line.split(' '));
        command
    };
    let passwd = fs::read_to_string(machine.path("/etc/passwd")).unwrap();
    let ids: Vec<u32> = passwd.split(':').filter_map(|field| field.parse().ok()).collect();
    machine.folder("/var/lib/safd", (ids[0], ids[1]), 0o700);
    machine.folder("/run/safd", (ids[0], ids[1]), 0o755);
    machine.put("/etc/safd/safd.toml", &read("deploy/systemd/safd.toml"));

    let user = format!("--userspec={}", settings("User")[0]);
    let groups = format!("--groups={}", settings("SupplementaryGroups")[0]);
    let serve = chroot(&[&user, &groups], &settings("ExecStart")[0]);
    let mut traced = Command::new("/usr/bin/strace");
    traced.env_clear().args(["-D", "-f", "-o"]).arg(&trace);
    traced.arg(serve.get_program()).args(serve.get_args());
    let mut safd = machine.launch(traced);
    succeed(&mut chroot(&[&user], settings("ExecStartPost")[0].trim_start_matches('-')));

    let safctl = |account: &[&str], words: &str, input: &str| {
        let line = format!("/usr/local/bin/safctl --server=unix:/run/safd/safd.sock {words}");
        finish(&mut chroot(account, &line), input.as_bytes())
    };
    let policy = read("examples/bank.racf") + "ALTUSER GATEWAY OMVS(UID(1234))\n";
    assert_eq!(safctl(&[&user], "run -", &policy).code, 0);
    let member = ["--userspec=1234:1234", &groups];
    assert_eq!(safctl(&member, "verify TELLER1", "DEMO1234\n").code, 0);
    assert_eq!(safctl(&member, "auth TELLER1 BANKAPI ACCOUNTS.VIP1", "").code, 8);
    assert!(safctl(&member[..1], "status", "").err.contains("Permission denied"));
    assert_eq!(safd.path("/run/safd/safd.sock").metadata().unwrap().mode() & 0o777, 0o660);
    assert!(safd.daemon.stop().success());

    let trace = eventually("strace to finish", || {
        fs::read_to_string(&trace).ok().filter(|trace| trace.contains("exit_group("))
    });
    let lines = trace.lines().skip_while(|line| !line.contains("execve(\"/usr/local/bin/safd\""));
    let call = |line: &str| Some(line.split_whitespace().nth(1)?.split_once('(')?.0.to_owned());
    let made: BTreeSet<_> = lines.filter_map(call).collect();
    assert!(made.contains("bind"), "{made:?}");
    assert_eq!(&made - &allowed_calls(), BTreeSet::new());
}

/// The values that the unit gives a key.
fn settings(key: &str) -> Vec<String> {
    let value = |line: &str| Some(line.strip_prefix(key)?.strip_prefix('=')?.to_owned());
    read(UNIT).lines().filter_map(value).collect()
}

fn allowed_calls() -> BTreeSet<String> {
    settings("SystemCallFilter").iter().fold(BTreeSet::new(), |allowed, filter| {
        match filter.strip_prefix('~') {
            Some(denied) => &allowed - &expand(denied),
            None => &allowed | &expand(filter),
        }
    })
}

/// The system calls that a name or one of systemd's `@groups` stands for.
fn expand(name: &str) -> BTreeSet<String> {
    if !name.starts_with('@') {
        return [name.into()].into();
    }
    let listing = succeed(tool("systemd-analyze").args(["syscall-filter", name])).out;
    let members = listing.lines().skip(1).map(str::trim).filter(|line| !line.starts_with('#'));
    members.flat_map(expand).collect()
}
