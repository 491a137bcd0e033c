//! Servers that share a database through PostgreSQL, and the followers of any server.

mod faults;
mod followers;
mod members;
mod proxy;
mod writes;

pub(crate) use saf_testkit::postgres;
use serde_json::Value;

use crate::harness::{Daemon, eventually};

/// Opens a loopback port whose callers act as the followers' user.
const OPEN_TO_FOLLOWERS: [&str; 4] = ["--local", "127.0.0.1:0", "--local-caller", "SIDECAR"];

const ADMIT_FOLLOWERS: &str = "
    ADDUSER SIDECAR
    RDEFINE SAFD REPLICATE UACC(NONE)
    PERMIT REPLICATE CLASS(SAFD) ID(SIDECAR) ACCESS(READ)
    PERMIT VERIFY CLASS(SAFD) ID(SIDECAR) ACCESS(READ)";

const DEPOSIT: &str = "auth TELLER1 TCICSTRN DEPO --fast";

fn status(daemon: &Daemon) -> Value {
    daemon.ctl("--json status", "").json()
}

fn await_readiness(daemon: &Daemon, ready: bool) {
    eventually("readiness to change", || (status(daemon)["ready"] == ready).then_some(()));
}

/// Waits until `copy` has all that `source` has now.
fn catch_up(copy: &Daemon, source: &Daemon) {
    let revision = status(source)["revision"].as_u64();
    eventually("a revision", || (status(copy)["revision"].as_u64() >= revision).then_some(()));
}

/// Asserts that `safctl` gets no answer, and says why.
#[track_caller]
fn assert_fails(daemon: &Daemon, words: &str, input: &str, cause: &str) {
    let ended = daemon.ctl(words, input);
    assert!(ended.code == 12 && ended.err.contains(cause), "{words}: {ended:#?}");
}
