//! Gives a new database its first content: IBMUSER, a signing key, and the `--init` file.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, anyhow};
use racf_command::{DatabaseCall, Run, Script, Severity, Status};
use saf_proto::v1::ErrorReason;

use crate::config::Settings;
use crate::engine::Engine;
use crate::engine::context::WriteContext;
use crate::engine::error::Error;
use crate::engine::identity::caller::Caller;
use crate::engine::identity::tokens::keys;

/// Seeds the database if it is new. That is one commit, so a crash never leaves half a policy.
pub(crate) async fn prepare(node: &Arc<Engine>) -> anyhow::Result<()> {
    let file = node.settings.init.clone();
    if !node.store.is_new() {
        if let Some(file) = file {
            tracing::info!(target: "safd::seed", file = %file.display(), "the database is not new, so --init is not run");
        }
        return Ok(());
    }
    let script = file.map(|file| anyhow::Ok((read(&node.settings, &file)?, file))).transpose()?;
    let seed = move |edit: &mut WriteContext<'_>| {
        // In a cluster, another server may have got there first.
        if edit.context.snapshot.revision() > 0 {
            return Ok(());
        }
        edit.draft.initialize(edit.context.now.today);
        keys::rotate(edit.draft, false)?;
        script.iter().try_for_each(|(script, file)| run(edit, script.clone(), file))
    };
    node.edit(&Caller::operator(), DatabaseCall::Alter, seed).await?;
    Ok(())
}

/// Reads the `--init` file.
pub(crate) fn read(settings: &Settings, file: &Path) -> anyhow::Result<Script> {
    let bytes = fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let script = Script::decode(&bytes, None, &settings.set.iter().cloned().collect());
    script.map_err(|remark| anyhow!("{}:{}: {}", file.display(), remark.line, remark.text))
}

/// As in TSO, the job goes on after a refused command. One that applies nothing seeds nothing.
fn run(edit: &mut WriteContext<'_>, script: Script, file: &Path) -> Result<(), Error> {
    let file = file.display();
    let (outcomes, summary) = edit.run_to_end(Run::new(script, false))?;
    for outcome in outcomes.iter().filter(|outcome| outcome.status != Status::Done) {
        for message in outcome.messages.iter().filter(|m| m.severity != Severity::Note) {
            tracing::warn!(target: "safd::seed", "{file}:{}: {message}", outcome.line);
        }
    }
    for warning in &summary.warnings {
        tracing::warn!(target: "safd::seed", "{file}:{}: {}", warning.line, warning.text);
    }
    if !outcomes.iter().any(|outcome| outcome.changed) {
        let cause = format_args!("{file} applied nothing, so no database was made: {summary}");
        return Err(Error::new(ErrorReason::Precondition, cause));
    }
    match summary.refused {
        0 => tracing::info!(target: "safd::seed", "{file}: {summary}"),
        _ => tracing::error!(target: "safd::seed", "{file}: {summary}"),
    }
    Ok(())
}
