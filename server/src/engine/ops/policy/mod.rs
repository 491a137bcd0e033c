//! `--policy`: a file or a folder is the whole policy, and the database follows it.

mod build;
mod preview;
mod reconcile;

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use racf_command::policy::Source;
use tokio::task::spawn_blocking;

pub(crate) use self::preview::preview;
use self::reconcile::Reload;
use crate::engine::Engine;
use crate::engine::identity::caller::Caller;

/// How often the policy is read. It is loaded once two readings agree, so that a file that is being
/// written, or a folder that is being swapped, is not taken half-way.
const POLL: Duration = Duration::from_millis(250);

/// Loads the policy, and then keeps following it. One with an error leaves the last good one live.
pub(crate) async fn follow(node: &Arc<Engine>, path: &Path) {
    let (node, path) = (node.clone(), Arc::<Path>::from(path));
    let mut seen = read(&path).await;
    let mut settled = attempt(&node, &seen).await.then(|| seen.clone());
    tokio::spawn(async move {
        while node.stopping.run_until_cancelled(tokio::time::sleep(POLL)).await.is_some() {
            let before = std::mem::replace(&mut seen, read(&path).await);
            if seen == before && settled.as_ref() != Some(&seen) {
                settled = attempt(&node, &seen).await.then(|| seen.clone());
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

/// Returns whether that is the end of this reading. It is tried again if the store was at fault.
async fn attempt(node: &Arc<Engine>, reading: &Reading) -> bool {
    let (failure, settled) = match load(node, reading.clone()).await {
        Ok(Ok(revision)) => {
            node.policy.set_live();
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
    let kept =
        if node.policy.is_live() { "the last good one stays live" } else { "there is none yet" };
    let warning = failure.map(|cause| format!("the policy was not loaded, and {kept}: {cause}"));
    node.warnings.set("policy", warning.clone());
    if let Some(warning) = warning {
        tracing::error!(target: "safd::policy", "{warning}");
    }
    settled
}

/// The hash of the files, one after another.
fn digest(source: &Source) -> blake3::Hash {
    source.contents().fold(&mut blake3::Hasher::new(), blake3::Hasher::update).finalize()
}

/// The revision that holds the policy, or what is wrong with it.
async fn load(node: &Arc<Engine>, reading: Reading) -> anyhow::Result<Result<u64, String>> {
    let (shared, live) = (node.clone(), node.store.snapshot_owned());
    let prepare = move || {
        let source = reading?;
        let policy = build::policy(&source, &shared.settings.set).map_err(|e| format!("{e:#}"))?;
        let (deleted_users, digest) = (policy.deleted_users(), digest(&source));
        Ok(Reload { policy: policy.with_hashes_of(&live), deleted_users, digest })
    };
    match spawn_blocking(prepare).await? {
        Ok(reload) => Ok(Ok(node.commit_large(&Caller::operator(), reload).await?.1)),
        Err(cause) => Ok(Err(cause)),
    }
}
