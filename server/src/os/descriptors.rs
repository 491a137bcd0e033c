//! Open files: as many as the system allows, with some kept back from connections.

use std::io;
use std::os::fd::{AsFd, AsRawFd};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

/// For the database, the journal and its readers, and the daemon's own connections.
const RESERVE: u64 = 256;

/// The usual soft limit, 1,024, is far below `--max-connections`.
pub(crate) fn allow_all() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        tracing::debug!(target: "safd::descriptors", %error, "cannot raise the limit on open files");
    }
}

/// Whether only the reserve is left. A new descriptor gets the lowest free number, so opening one
/// shows that.
pub(crate) fn are_short() -> bool {
    let Some(limit) = getrlimit(Resource::Nofile).current else { return false };
    let Ok(lowest_free) = io::stderr().as_fd().try_clone_to_owned() else { return true };
    u64::from(lowest_free.as_raw_fd().unsigned_abs()) >= limit - RESERVE.min(limit / 4)
}
