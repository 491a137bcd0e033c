//! Starts the real `safd` in a temporary folder, and drives it with the real `safctl` or over gRPC.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};

use rustix::process::{Pid, Signal, kill_process};
use saf_proto::v1::{self, check::Subject};
pub(crate) use saf_testkit::files::repository;
pub(crate) use saf_testkit::program::{Ended, finish};
pub(crate) use saf_testkit::wait::{PATIENCE, eventually};
use serde_json::Value;
use tempfile::TempDir;
use tonic::transport::{Channel, Endpoint};
use tonic_types::StatusExt;

/// A running daemon. It is killed, and its folder removed, when this is dropped.
pub(crate) struct Daemon {
    process: Child,
    folder: TempDir,
    arguments: Vec<String>,
    variables: Vec<(String, String)>,
}

impl Daemon {
    /// Starts `safd serve` on a new database, with more flags.
    pub(crate) fn start(arguments: &[&str]) -> Self {
        Self::start_in(TempDir::new().unwrap(), arguments, &[])
    }

    /// Starts it on the example policy.
    pub(crate) fn bank(arguments: &[&str]) -> Self {
        let policy = repository().join("examples/bank.racf");
        Self::start(&[&["--init", policy.to_str().unwrap()], arguments].concat())
    }

    /// Starts it with `folder` as its working folder, and with environment variables.
    pub(crate) fn start_in(
        folder: TempDir,
        arguments: &[&str],
        variables: &[(&str, &str)],
    ) -> Self {
        let arguments: Vec<_> = arguments.iter().map(|&word| word.to_owned()).collect();
        let variables: Vec<_> = variables.iter().map(|&(k, v)| (k.into(), v.into())).collect();
        let process = spawn(folder.path(), &arguments, &variables);
        let mut daemon = Self { process, folder, arguments, variables };
        daemon.await_greeting();
        daemon
    }

    /// Starts it by a command that ends in `safd serve`. Such a daemon cannot be restarted.
    pub(crate) fn launch(folder: TempDir, mut command: Command) -> Self {
        let log = File::create(folder.path().join("log")).unwrap();
        let process = command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        let mut daemon = Self { process, folder, arguments: Vec::new(), variables: Vec::new() };
        daemon.await_greeting();
        daemon
    }

    fn await_greeting(&mut self) {
        assert!(self.greeting_or_end().is_ok(), "safd ended: {}", self.log());
    }

    fn greeting_or_end(&mut self) -> Result<(), ExitStatus> {
        eventually("safd to listen", || match self.process.try_wait().unwrap() {
            Some(status) => Some(Err(status)),
            None => self.log().contains("Try: safctl").then_some(Ok(())),
        })
    }

    /// Its working folder. The data folder is `saf-data` in it.
    pub(crate) fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// All that it has printed since its last start.
    pub(crate) fn log(&self) -> String {
        fs::read_to_string(self.folder().join("log")).unwrap()
    }

    /// Its log, once that holds `text`. A thread of its own writes it, so it may trail a reply.
    pub(crate) fn await_log(&self, text: &str) -> String {
        eventually(text, || Some(self.log()).filter(|log| log.contains(text)))
    }

    /// The URL of its listener with this scheme: `unix`, `http` or `https`.
    pub(crate) fn url(&self, scheme: &str) -> String {
        let log = self.log();
        let mut urls = log.lines().filter_map(|line| line.strip_prefix("safd is listening on "));
        let url = urls.find(|url| url.starts_with(&format!("{scheme}:"))).expect(&log);
        url.strip_prefix("unix:").map_or_else(
            || url.into(),
            |path| format!("unix:{}", self.folder().join(path).display()),
        )
    }

    /// A gRPC connection to its `unix` listener, as the operator, or to its `http` one.
    pub(crate) async fn channel(&self, scheme: &str) -> Channel {
        Endpoint::from_shared(self.url(scheme)).unwrap().connect().await.unwrap()
    }

    /// Runs `safctl` as the operator. `words` are split as a shell would.
    pub(crate) fn ctl(&self, words: &str, input: &str) -> Ended {
        finish(safctl(self.folder()).args(shlex::split(words).unwrap()), input.as_bytes())
    }

    /// Runs RACF commands, none of which may be refused.
    pub(crate) fn run(&self, commands: &str) -> String {
        let ended = self.ctl("run -", commands);
        assert!(matches!(ended.code, 0 | 4), "{commands}\n{ended:#?}");
        ended.out
    }

    /// The codes that `safctl auth` or `verify` gives, as IBM prints them: `8/10/1C`.
    pub(crate) fn codes(&self, words: &str, input: &str) -> String {
        let answer = self.ctl(&format!("--json {words}"), input).json();
        let code = |name: &str| format!("{:X}", answer[name].as_u64().unwrap());
        ["saf_rc", "racf_rc", "reason_code"].map(code).join("/")
    }

    /// The audit events that meet `safctl audit`'s filters.
    pub(crate) fn events(&self, filters: &str) -> Vec<Value> {
        let ended = self.ctl(&format!("audit --format json {filters}"), "");
        assert_eq!(ended.code, 0, "{ended:#?}");
        ended.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    pub(crate) fn pid(&self) -> Pid {
        Pid::from_child(&self.process)
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Sends SIGTERM, and waits for the end.
    pub(crate) fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::TERM);
        eventually("safd to stop", || self.process.try_wait().unwrap())
    }

    /// kill -9.
    pub(crate) fn kill(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }

    /// kill -9 if it is running, then a start with the same flags.
    pub(crate) fn restart(&mut self) {
        assert!(self.try_restart().is_ok(), "safd ended: {}", self.log());
    }

    /// Likewise, where it may refuse to start.
    pub(crate) fn try_restart(&mut self) -> Result<(), ExitStatus> {
        self.kill();
        self.process = spawn(self.folder.path(), &self.arguments, &self.variables);
        self.greeting_or_end()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        self.kill();
    }
}

fn spawn(folder: &Path, arguments: &[String], variables: &[(String, String)]) -> Child {
    let log = File::create(folder.join("log")).unwrap();
    let mut command = safd(folder);
    command.arg("serve").args(arguments).envs(variables.iter().cloned());
    command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap()
}

/// `safd`, to be run in `folder` with nothing from the tester's environment.
pub(crate) fn safd(folder: &Path) -> Command {
    program(Path::new(env!("CARGO_BIN_EXE_safd")), folder)
}

/// `safctl`, likewise.
pub(crate) fn safctl(folder: &Path) -> Command {
    let path = Path::new(env!("CARGO_BIN_EXE_safd")).with_file_name("safctl");
    assert!(path.exists(), "safctl is not built; run the tests with --workspace");
    program(&path, folder)
}

fn program(path: &Path, folder: &Path) -> Command {
    let mut command = Command::new(path);
    command.current_dir(folder).env_clear().env("HOME", folder).stdin(Stdio::null());
    command
}

/// A check for READ.
pub(crate) fn check(user: &str, class: &str, resource: &str) -> v1::Check {
    let subject = Some(Subject::User(user.into()));
    v1::Check { subject, class_name: class.into(), resource: resource.into(), ..Default::default() }
}

/// The stable reason of a gRPC error.
pub(crate) fn reason(status: &tonic::Status) -> v1::ErrorReason {
    let info = status.get_details_error_info().unwrap_or_else(|| panic!("no reason: {status:?}"));
    v1::ErrorReason::from_str_name(&info.reason).unwrap()
}
