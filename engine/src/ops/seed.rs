//! Gives a new database its first content: IBMUSER, a signing key, and the `--init` file.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, anyhow};
use racf_command::{Run, Script, Severity, Status};

use crate::context::{self, WriteContext, WriteKind};
use crate::identity::caller::Caller;
use crate::identity::tokens::keys;
use crate::ops::commands;
use crate::{Engine, Error, Reason};

/// Seeds the database if it is new. That is one commit, so a crash never leaves half a policy.
pub async fn prepare(engine: &Arc<Engine>, file: Option<PathBuf>) -> anyhow::Result<()> {
    if !engine.store.is_new() {
        if let Some(file) = file {
            tracing::info!(target: "safd::seed", file = %file.display(), "the database is not new, so --init is not run");
        }
        return Ok(());
    }
    let script =
        file.map(|file| anyhow::Ok((read(&file, &engine.options.symbols)?, file))).transpose()?;
    let seed = move |edit: &mut WriteContext<'_>| {
        // In a cluster, another server may have got there first.
        if edit.context.snapshot.revision() > 0 {
            return Ok(());
        }
        edit.draft.initialize(edit.context.now.today);
        keys::rotate(edit.draft, false)?;
        script.iter().try_for_each(|(script, file)| run(edit, script.clone(), file))
    };
    context::write(engine, &Caller::operator(), WriteKind::Policy, seed).await?;
    Ok(())
}

/// Reads the `--init` file.
pub fn read(file: &Path, symbols: &BTreeMap<String, String>) -> anyhow::Result<Script> {
    let bytes = fs::read(file).with_context(|| format!("cannot read {}", file.display()))?;
    let script = Script::decode(&bytes, None, symbols);
    script.map_err(|remark| anyhow!("{}:{}: {}", file.display(), remark.line, remark.text))
}

/// As in TSO, the job goes on after a refused command. If it changes nothing, no database is made.
fn run(edit: &mut WriteContext<'_>, script: Script, file: &Path) -> Result<(), Error> {
    let file = file.display();
    let (outcomes, summary) = commands::run_to_end(edit, Run::new(script, false))?;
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
        return Err(Error::new(Reason::Precondition, cause));
    }
    match summary.refused {
        0 => tracing::info!(target: "safd::seed", "{file}: {summary}"),
        _ => tracing::error!(target: "safd::seed", "{file}: {summary}"),
    }
    Ok(())
}
