//! What is wrong with the daemon, for `safctl status`, the metrics and the probes.
//!
//! A problem means that the daemon cannot do its job, and makes it unready. A warning needs the
//! operator's attention, but the daemon still gives right answers, so it stays ready.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use crate::Engine;

/// Why the daemon is not ready. The list is empty if it is.
pub fn problems(engine: &Engine) -> Vec<String> {
    let problems = [
        engine.store.health().disk,
        engine.journal.health().err().map(|error| error.to_string()),
        engine.check_serving().err().map(|error| error.message),
    ];
    problems.into_iter().flatten().collect()
}

/// What needs attention although the daemon is ready.
pub fn warnings(engine: &Engine) -> Vec<String> {
    let mut warnings = engine.warnings.list();
    warnings.extend(crate::audit::journal::warnings(&engine.journal));
    warnings.extend(engine.audit_quota.warning());
    // Checks need no write, so a server whose PostgreSQL takes none stays ready until `--max-lag`.
    warnings.extend(engine.store.health().cluster);
    warnings
}

/// The warnings that background tasks have raised. Each task has at most one, under its own name.
#[derive(Debug, Default)]
pub struct Warnings(Mutex<BTreeMap<String, String>>);

impl Warnings {
    /// Raises or replaces the warning of `source`, or withdraws it if `warning` is `None`.
    pub fn set(&self, source: &str, warning: Option<String>) {
        let mut warnings = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        match warning {
            Some(warning) => warnings.insert(source.into(), warning),
            None => warnings.remove(source),
        };
    }

    fn list(&self) -> Vec<String> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).values().cloned().collect()
    }
}
