//! `safctl sync`.

use std::path::PathBuf;
use std::time::UNIX_EPOCH;

use futures_util::{StreamExt, stream};
use saf_client::v1::sync_service_client::SyncServiceClient;
use saf_client::v1::{SyncCounts, SyncDrift, SyncOptions, SyncRequest, SyncResponse, SyncSummary};
use serde_json::{Value, json};
use tonic::Streaming;

use crate::import::exit_of;
use crate::outcome::{Exit, Failure, Outcome, required};
use crate::output::Output;
use crate::run::{message_json, name_of, note_message};
use crate::session::Session;
use crate::upload::{Reports, Upload};
use crate::words::count;

/// Apply what has changed on the mainframe since the last unload, and keep what belongs here
#[derive(Debug, clap::Args)]
pub(crate) struct Sync {
    /// The IRRDBU00 unload, or - for standard input
    #[arg(value_name = "UNLOAD")]
    file: PathBuf,
    #[command(flatten)]
    reports: Reports,
    /// Print the difference, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Take a file that seems cut short, is older than the last, or deletes more than a tenth
    #[arg(long)]
    force: bool,
    /// The file's encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Sync {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let mut service = SyncServiceClient::new(session.client()?.transport());
        let reports = self.reports.read(Some(&self.file))?;
        let upload = Upload::open(&self.file).await?;
        let written = upload.written.and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let options = SyncOptions {
            encoding: self.encoding.unwrap_or_default(),
            dry_run: self.dry_run,
            force: self.force,
            reports,
            written_unix_micros: written.and_then(|time| time.as_micros().try_into().ok()),
        };
        let first = SyncRequest { options: Some(options), ..SyncRequest::default() };
        let last = SyncRequest { last: true, ..SyncRequest::default() };
        let call = upload.send(|parts| {
            let parts = parts.map(|data| SyncRequest { data, ..SyncRequest::default() });
            session.long_call(
                service.sync(stream::iter([first]).chain(parts).chain(stream::iter([last]))),
            )
        });
        let mut replies = call.await?;
        let summary = required(session.next(&mut replies).await?.and_then(|first| first.summary))?;

        // The change is stored by now, so its summary is printed even if the commands break off.
        let commands = print_commands(session, &mut replies).await;
        report(
            session.out,
            &name_of(&self.file),
            &summary,
            commands.as_deref().ok(),
            self.dry_run,
        )?;
        commands?;
        let drift = if summary.conflicts > 0 { Exit::Warning } else { Exit::Done };
        Ok(exit_of(&summary.messages).max(drift))
    }
}

/// With `--json` the commands are returned instead.
async fn print_commands(
    session: &Session,
    replies: &mut Streaming<SyncResponse>,
) -> Result<Vec<u8>, Failure> {
    let mut all = Vec::new();
    while let Some(SyncResponse { commands, .. }) = session.next(replies).await? {
        if session.out.json {
            all.extend(commands);
            continue;
        }
        match session.out.data(&commands) {
            Err(Failure::OutputClosed) => break,
            other => other?,
        }
    }
    Ok(all)
}

fn report(
    out: Output,
    file: &str,
    summary: &SyncSummary,
    commands: Option<&[u8]>,
    dry_run: bool,
) -> Result<(), Failure> {
    let SyncSummary { refused, revision, options, local, conflicts, local_changes, .. } = *summary;
    let kinds = [summary.users, summary.groups, summary.profiles].map(Option::unwrap_or_default);
    let [users, groups, profiles] = kinds.map(|SyncCounts { added, changed, deleted }| {
        json!({ "added": added, "changed": changed, "deleted": deleted })
    });
    let drift_json = summary.drift.iter().map(|drift| {
        json!({
            "class": drift.class_name, "name": drift.name, "cause": drift.cause,
            "conflict": drift.conflict, "winner": winner(drift),
        })
    });
    let object = json!({
        "refused": refused, "dry_run": dry_run, "revision": revision,
        "users": users, "groups": groups, "profiles": profiles, "options": options,
        "local": local, "conflicts": conflicts, "local_changes": local_changes,
        "drift": drift_json.collect::<Value>(),
        "messages": summary.messages.iter().map(message_json).collect::<Value>(),
        "commands": commands.map(String::from_utf8_lossy),
    });
    if !out.json {
        summary.messages.iter().for_each(|message| note_message(out, Some(file), message));
    }
    if refused && !dry_run {
        return out.report(&object, ["Refused; nothing was changed"]);
    }

    let mut lines: Vec<_> = summary.drift.iter().map(drift_line).collect();
    let unlisted = (conflicts + local_changes).saturating_sub(lines.len() as u64);
    lines.extend((unlisted > 0).then(|| format!("Drift: {unlisted} more are not listed")));
    lines.extend(["Users", "Groups", "Profiles"].into_iter().zip(kinds).map(|(kind, counts)| {
        let SyncCounts { added, changed, deleted } = counts;
        format!("{kind}: {added} added, {changed} changed, {deleted} deleted")
    }));
    lines.extend((options > 0).then(|| format!("Options: {options} changed")));
    let kept = format!("Kept {} that never came from the mainframe", count(local, "definition"));
    lines.extend((local > 0).then_some(kept));
    lines.push(match (dry_run, refused) {
        (true, true) => "Dry run; nothing was changed, and this file would be refused".into(),
        (true, false) => "Dry run; nothing was changed".into(),
        (false, _) => format!("In step at revision {revision}"),
    });
    out.report(&object, lines)
}

fn winner(drift: &SyncDrift) -> &'static str {
    if drift.mainframe_won { "mainframe" } else { "safd" }
}

fn drift_line(drift: &SyncDrift) -> String {
    let SyncDrift { class_name, name, cause, conflict, mainframe_won } = drift;
    let outcome = if *mainframe_won { "the mainframe won" } else { "safd won" };
    match conflict {
        true => format!("Drift: {class_name} {name} was {cause}; {outcome}"),
        false => format!("Kept: {class_name} {name} was {cause}"),
    }
}
