//! Keeps a daemon with a small policy small.
//!
//! mimalloc asks Linux for huge pages. They speed up lookups in a large policy, and they would triple
//! the memory of a sidecar. So they are off until there is a large policy to load.

use std::hint::black_box;
use std::path::Path;
use std::time::Duration;
use std::{fs, thread};

/// The bytes of a database or an unload from which huge pages are worth their cost.
const LARGE: u64 = 8 << 20;
const TRIM_EVERY: Duration = Duration::from_secs(2);

/// Turns huge pages off. It must come before much is allocated.
pub(crate) fn start_small() {
    allow_huge_pages(false);
}

/// The database in the data folder `data` is about to be loaded.
pub(crate) fn expect_database(data: &Path) {
    let files = fs::read_dir(data.join("db")).into_iter().flatten().flatten();
    expect_policy(files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum());
}

/// A policy of at least this many bytes is being loaded.
pub(crate) fn expect_policy(bytes: u64) {
    if bytes >= LARGE {
        allow_huge_pages(true);
    }
}

/// Gives freed memory back to the system, such as the 19 MiB of a password hash.
///
/// An idle mimalloc never does so. It does when a thread ends, which is the one way to ask for it
/// without `unsafe`.
pub(crate) async fn trim() {
    loop {
        tokio::time::sleep(TRIM_EVERY).await;
        let thread = thread::Builder::new().name("trim".into());
        if let Err(error) = thread.spawn(|| drop(black_box(Box::new(0_u8)))) {
            tracing::debug!(target: "safd::memory", %error, "cannot give memory back");
        }
    }
}

#[cfg(target_os = "linux")]
fn allow_huge_pages(allow: bool) {
    // The log has not started yet, and a failure costs only memory or speed, so it is ignored.
    let _ = nix::sys::prctl::set_thp_disable(!allow);
}

#[cfg(not(target_os = "linux"))]
fn allow_huge_pages(_: bool) {}
