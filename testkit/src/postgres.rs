//! A PostgreSQL server of the test's own, from Debian's `postgresql` package.

use std::fs;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

use crate::port::ReservedPort;

/// PostgreSQL refuses to run as root.
const NOBODY: u32 = 65534;

/// It listens on loopback only, and stops when dropped.
#[derive(Debug)]
pub struct Postgres {
    dir: TempDir,
    account: Option<u32>,
    reserved: ReservedPort,
}

impl Postgres {
    /// Creates a database and starts the server.
    #[expect(clippy::new_without_default, reason = "it starts a process")]
    pub fn new() -> Self {
        let server = Self::without_data();
        server.run("initdb", &["--no-sync", "--auth=trust", "--username=safd", "--no-locale"]);
        server.start();
        server
    }

    /// A running standby of this server.
    pub fn standby(&self) -> Self {
        let standby = Self::without_data();
        let options = ["--write-recovery-conf", "--no-sync", "--checkpoint=fast", "--pgdata=data"];
        standby.run("pg_basebackup", &[&options[..], &["--dbname", &self.url()]].concat());
        standby.start();
        standby
    }

    fn without_data() -> Self {
        let dir = TempDir::new().unwrap();
        let account = (dir.path().metadata().unwrap().uid() == 0).then_some(NOBODY);
        chown(dir.path(), account, account).unwrap();
        Self { dir, account, reserved: ReservedPort::new() }
    }

    /// The port that it listens on.
    pub fn port(&self) -> u16 {
        self.reserved.address().port()
    }

    /// The URL by which its superuser connects.
    pub fn url(&self) -> String {
        format!("postgres://safd@127.0.0.1:{}/postgres", self.port())
    }

    /// Starts it again after a stop.
    pub fn start(&self) {
        let options = format!("-h 127.0.0.1 -p {} -k '' -c fsync=off", self.port());
        self.run("pg_ctl", &["start", "--log=log", "--options", &options]);
    }

    /// Stops it as a crash would.
    pub fn stop(&self) {
        self.run("pg_ctl", &["stop", "--mode=immediate"]);
    }

    /// Makes a standby the primary.
    pub fn promote(&self) {
        self.run("pg_ctl", &["promote"]);
    }

    /// Runs `sql`, and returns what `psql` prints.
    pub fn sql(&self, sql: &str) -> String {
        self.run("psql", &["-XAt", "--dbname", &self.url(), "--command", sql]).trim().into()
    }

    /// Writes a file of its data folder, and returns its path.
    pub fn put_file(&self, name: &str, content: &str) -> PathBuf {
        let path = self.dir.path().join("data").join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        chown(&path, self.account, self.account).unwrap();
        path
    }

    fn run(&self, program: &str, arguments: &[&str]) -> String {
        let output = self.command(program).args(arguments).output().unwrap();
        assert!(
            output.status.success(),
            "{program}: {}{}",
            String::from_utf8_lossy(&output.stderr),
            fs::read_to_string(self.dir.path().join("log")).unwrap_or_default(),
        );
        String::from_utf8(output.stdout).unwrap()
    }

    fn command(&self, program: &str) -> Command {
        let versions = fs::read_dir("/usr/lib/postgresql").expect("install postgresql");
        let newest = versions.map(|version| version.unwrap().path()).max().unwrap();
        let mut command = Command::new(newest.join("bin").join(program));
        command
            .current_dir(self.dir.path())
            .env_clear()
            .env("PGDATA", self.dir.path().join("data"));
        if let Some(account) = self.account {
            command.uid(account).gid(account);
        }
        command
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        drop(self.command("pg_ctl").args(["stop", "--mode=immediate"]).output());
    }
}
