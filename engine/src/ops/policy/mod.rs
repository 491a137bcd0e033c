//! `--policy`: a file or a folder is the whole policy, and the database follows it.

mod build;
mod preview;
mod reconcile;

use std::sync::Arc;

use racf_command::policy::Source;
use tokio::task::spawn_blocking;

pub(crate) use self::preview::preview;
use self::reconcile::Reload;
use crate::identity::caller::Caller;
use crate::{Engine, context};

/// The hash of the files, one after another.
fn digest(source: &Source) -> blake3::Hash {
    source.contents().fold(&mut blake3::Hasher::new(), blake3::Hasher::update).finalize()
}

/// Replaces the policy with what was read. It returns the revision that holds the policy, or what is
/// wrong with it. The outer error is the store's, so the same policy may load at a later try.
pub async fn load(
    engine: &Arc<Engine>,
    reading: Result<Arc<Source>, String>,
) -> anyhow::Result<Result<u64, String>> {
    let (shared, live) = (engine.clone(), engine.store.snapshot_owned());
    let prepare = move || {
        let source = reading?;
        let policy =
            build::policy(&source, &shared.options.symbols).map_err(|e| format!("{e:#}"))?;
        let (deleted_users, digest) = (policy.deleted_users(), digest(&source));
        Ok(Reload { policy: policy.with_hashes_of(&live), deleted_users, digest })
    };
    match spawn_blocking(prepare).await? {
        Ok(reload) => {
            let ((), revision) = context::commit_large(engine, &Caller::operator(), reload).await?;
            engine.policy.set_live();
            Ok(Ok(revision))
        }
        Err(cause) => Ok(Err(cause)),
    }
}
