//! `--policy`: reads the file or folder again and again, and loads it when it has changed.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use racf_command::policy::Source;
use saf_engine::ops::policy;
use tokio::task::spawn_blocking;

use crate::server::Server;

/// How often the policy is read. It is loaded once two readings agree, so that a file that is being
/// written, or a folder that is being swapped, is not taken half-way.
const POLL: Duration = Duration::from_millis(250);

/// Loads the policy, and then keeps following it. One with an error leaves the last good one live.
pub(crate) async fn follow(server: &Arc<Server>, path: &Path) {
    let (server, path) = (server.clone(), Arc::<Path>::from(path));
    let mut seen = read(&path).await;
    let mut settled = attempt(&server, &seen).await.then(|| seen.clone());
    tokio::spawn(async move {
        while server.stopping.run_until_cancelled(tokio::time::sleep(POLL)).await.is_some() {
            let before = std::mem::replace(&mut seen, read(&path).await);
            if seen == before && settled.as_ref() != Some(&seen) {
                settled = attempt(&server, &seen).await.then(|| seen.clone());
            }
        }
    });
}

type Reading = Result<Arc<Source>, String>;

async fn read(path: &Arc<Path>) -> Reading {
    let path = path.clone();
    let source = spawn_blocking(move || Source::read(&path)).await.map_err(|e| e.to_string())?;
    source.map(Arc::new).map_err(|error| format!("{error:#}"))
}

/// Returns whether this reading is finished with. It is tried again if the store failed.
async fn attempt(server: &Arc<Server>, reading: &Reading) -> bool {
    let (failure, settled) = match policy::load(&server.engine, reading.clone()).await {
        Ok(Ok(revision)) => {
            tracing::info!(target: "safd::policy", revision, "the policy is live");
            (None, true)
        }
        Ok(Err(cause)) => (Some(cause), true),
        Err(error) => {
            tokio::time::sleep(4 * POLL).await;
            (Some(error.to_string()), false)
        }
    };
    metrics::describe_gauge!("safd_policy_error", "1 while --policy cannot be loaded.");
    metrics::gauge!("safd_policy_error").set(u8::from(failure.is_some()));
    let kept = if server.engine.has_policy() {
        "the last good one stays live"
    } else {
        "there is none yet"
    };
    let warning = failure.map(|cause| format!("the policy was not loaded, and {kept}: {cause}"));
    server.engine.warnings.set("policy", warning.clone());
    if let Some(warning) = warning {
        tracing::error!(target: "safd::policy", "{warning}");
    }
    settled
}
