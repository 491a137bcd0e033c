//! Whether a server under `--policy` has loaded a policy yet, and whether one may replace its
//! database.

use std::fs::{self, File};
use std::io::{self, Write};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, ensure};
use racf_store::Store;

use crate::Options;

/// A file in the data folder that says that the database came from `--policy`, and so may be replaced.
const MARKER: &str = "follows-policy";

/// Whether there is a policy to answer from.
#[derive(Debug)]
pub(crate) struct PolicyLoaded(AtomicBool);

impl PolicyLoaded {
    /// Refuses to put a policy in place of a database that was built some other way.
    pub(super) fn claim(options: &Options, store: &Store) -> anyhow::Result<Self> {
        let marker = options.data.join(MARKER);
        let unwritable = || format!("cannot write {}", marker.display());
        if options.policy.is_none() {
            match fs::remove_file(&marker) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                removed => removed.with_context(unwritable)?,
            }
        } else if store.is_new() {
            let mut file = File::create(&marker).with_context(unwritable)?;
            writeln!(file, "safd replaces this database with its --policy.")?;
            File::open(&options.data)?.sync_all()?;
        } else {
            ensure!(
                marker.exists(),
                "--policy would replace the database in {}, which did not come from a policy; \
                 choose another --data folder",
                options.data.display()
            );
        }
        Ok(Self(AtomicBool::new(options.policy.is_none() || !store.is_new())))
    }

    pub(crate) fn set_live(&self) {
        self.0.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_live(&self) -> bool {
        self.0.load(Relaxed)
    }
}
