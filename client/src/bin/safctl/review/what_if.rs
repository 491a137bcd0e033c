//! `safctl what-if`.

use std::path::{Path, PathBuf};

use jiff::Timestamp;
use racf_command::policy::Source;
use saf_client::v1::{
    AccessChange, CommandResult, PolicyFile, Replay, ReplayedCheck, RunSummary, Severity, Standing,
    WhatIfRequest, WhatIfResponse,
};
use saf_client::{Access, Decision};
use serde_json::{Value, json};

use super::{circumstances, receive, warn};
use crate::outcome::{Exit, Failure, Outcome};
use crate::output::Output;
use crate::session::Session;
use crate::table::{Form, Table};
use crate::words::{self, count};
use crate::{audit, run};

/// The last three are filled for a replayed check, and only for one.
const COLUMNS: [&str; 14] = [
    "change",
    "user",
    "class",
    "resource",
    "volume",
    "condition",
    "before",
    "after",
    "reason",
    "profile",
    "new_profile",
    "asked",
    "count",
    "last",
];

/// Show who would gain and lose access by some RACF commands, and change nothing
#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("replays").args(["replay", "replay_only"]))]
pub(crate) struct WhatIf {
    /// A command list or a JCL job, or - for standard input
    #[arg(required_unless_present = "refresh")]
    file: Option<PathBuf>,
    /// FILE is a whole policy, a file or a folder: compare it with the live one
    #[arg(long, requires = "file", conflicts_with_all = ["refresh", "encoding"])]
    policy: bool,
    /// Then refresh every RACLISTed class that has changes waiting
    #[arg(long)]
    refresh: bool,
    /// Also list the journal's checks whose answer would change
    #[arg(long)]
    replay: bool,
    /// List only those, for a change that is too wide to compare
    #[arg(long)]
    replay_only: bool,
    /// Replay no check before this time: 2026-03-01, or an age such as 90m or 30d
    #[arg(long, value_name = "TIME", requires = "replays")]
    #[arg(value_parser = |text: &str| audit::time(text, Timestamp::now()))]
    since: Option<Timestamp>,
    /// Give a JCL symbol or a placeholder a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = run::symbol, requires = "file")]
    set: Vec<(String, String)>,
    /// The file's encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME", requires = "file")]
    encoding: Option<String>,
    /// Wait until the server has this revision
    #[arg(long, value_name = "N")]
    min_revision: Option<u64>,
    #[command(flatten)]
    form: Form,
}

impl WhatIf {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let mut progress = Progress {
            out: session.out,
            table: Table::new(session.out, self.form, COLUMNS)?,
            file: self.file.as_deref().map(run::name_of).unwrap_or_default(),
            exit: Exit::Done,
            changes: (!self.replay_only).then_some(0),
            checks: 0,
            none_ran: None,
        };
        let (script, policy) = match self.file.as_deref() {
            Some(path) if self.policy => (None, read_policy(path)?),
            file => (file.map(run::read).transpose()?, Vec::new()),
        };
        if script.as_ref().is_some_and(Vec::is_empty) {
            return Err(Failure::new(format!("{} is empty", progress.file)));
        }
        let since_unix_micros = self.since.map(Timestamp::as_microsecond);
        let replay = Replay { since_unix_micros, only: self.replay_only };
        let request = WhatIfRequest {
            script: script.unwrap_or_default(),
            encoding: self.encoding.unwrap_or_default(),
            symbols: self.set.into_iter().collect(),
            refresh: self.refresh,
            policy,
            replay: (self.replay || self.replay_only).then_some(replay),
            min_revision: self.min_revision.unwrap_or_default(),
        };
        let responses = session.long_call(session.client()?.review().what_if(request)).await?;
        let end =
            receive(session, responses, |response| progress.take(&response).map(|()| response.end));
        let end = end.await?;
        progress.end_changes()?;
        progress
            .table
            .conclude(&format!("Tried on revision {}; nothing was stored", end.revision))?;
        Ok(progress.exit.max(warn(session.out, &end)))
    }
}

fn read_policy(path: &Path) -> Result<Vec<PolicyFile>, Failure> {
    let files = if path == "-" {
        vec![(path.to_owned(), run::read(path)?)]
    } else {
        Source::read(path).map_err(|error| Failure::new(error.to_string()))?.into_files()
    };
    let file = |(path, content): (PathBuf, _)| PolicyFile { name: run::name_of(&path), content };
    Ok(files.into_iter().map(file).collect())
}

/// The answer so far.
struct Progress {
    out: Output,
    table: Table<{ COLUMNS.len() }>,
    file: String,
    exit: Exit,
    /// The changes of access, until they have been summed up.
    changes: Option<u64>,
    /// The journalled checks whose answer would change.
    checks: u64,
    /// Why no command would run, if none would. It takes the place of counts of zero.
    none_ran: Option<&'static str>,
}

impl Progress {
    fn take(&mut self, response: &WhatIfResponse) -> Result<(), Failure> {
        response.results.iter().for_each(|result| self.note_trouble(result));
        if let Some(summary) = &response.summary {
            self.exit = Exit::from_return_code(summary.return_code)?;
            self.none_ran = why_none_ran(summary);
            self.note_refusal(summary);
            self.none_ran.map_or(Ok(()), |why| self.table.conclude(why))?;
        }
        if !response.refreshed.is_empty() {
            self.table
                .conclude(&format!("As if {} had been refreshed", response.refreshed.join(", ")))?;
        }
        if !response.changes.is_empty() {
            self.changes = self.changes.map(|so_far| so_far + response.changes.len() as u64);
            self.table.extend(response.changes.iter().map(change_row))?;
        }
        if !response.checks.is_empty() || response.replayed.is_some() {
            self.end_changes()?;
            self.checks += response.checks.iter().map(|check| check.count).sum::<u64>();
            self.table.extend(response.checks.iter().map(check_row))?;
        }
        let replayed = response.replayed.filter(|_| self.checks > 0 || self.none_ran.is_none());
        replayed.map_or(Ok(()), |replayed| {
            let all = count(replayed, "journalled check");
            self.table.conclude(&format!("{} of {all} would get another answer", self.checks))
        })
    }

    fn end_changes(&mut self) -> Result<(), Failure> {
        let changes = self.changes.take().filter(|&count| count > 0 || self.none_ran.is_none());
        let sum = changes.map(|changes| count(changes, "change") + " of access");
        sum.map_or(Ok(()), |sum| self.table.conclude(&sum))
    }

    fn note_trouble(&self, result: &CommandResult) {
        let place = format!("{}:{}", self.file, result.line);
        for message in result.messages.iter().filter(|it| it.severity() != Severity::Note) {
            run::note_message(self.out, Some(&place), message);
        }
    }

    fn note_refusal(&self, summary: &RunSummary) {
        if summary.refused > 0 {
            let refused = count(summary.refused.into(), "command");
            let rest =
                if self.none_ran.is_none() { "; this is what the rest would do" } else { "" };
            self.out.note(format_args!("{refused} would be refused{rest}"));
        } else if !summary.first_cause.is_empty() {
            self.out.note(format_args!("{}: {}", self.file, summary.first_cause));
        }
    }
}

fn why_none_ran(summary: &RunSummary) -> Option<&'static str> {
    match (summary.done + summary.warned, summary.refused, summary.skipped) {
        (1.., ..) => None,
        (0, 0, 0) => Some("No command was found"),
        (0, _, 0) => Some("Every command would be refused"),
        (0, 0, _) => Some("Every command would be skipped"),
        (0, ..) => Some("Every command would be refused or skipped"),
    }
}

fn change_row(change: &AccessChange) -> [Value; COLUMNS.len()] {
    let [before, after] = [&change.before, &change.after].map(|it| it.clone().unwrap_or_default());
    let level = |standing: &Standing| match (standing.access(), standing.not_protected) {
        (Access::None, true) => words::decision(Decision::NotProtected),
        (access, _) => words::access(access).unwrap_or_default(),
    };
    let answers =
        |it: &Standing| (Some(it.access()).filter(|&a| a != Access::None), it.not_protected);
    [
        json!(direction(answers(&before), answers(&after))),
        json!(change.user),
        json!(change.class_name),
        json!(change.resource),
        json!(change.volume),
        json!(circumstances(change.circumstances.as_ref())),
        json!(level(&before)),
        json!(level(&after)),
        json!(after.step),
        json!(before.profile),
        json!((after.profile != before.profile).then_some(&after.profile)),
        Value::Null,
        Value::Null,
        Value::Null,
    ]
}

fn check_row(check: &ReplayedCheck) -> [Value; COLUMNS.len()] {
    let [before, after] = [&check.before, &check.after].map(|it| it.clone().unwrap_or_default());
    let answers = |decision| {
        ((decision == Decision::Allowed).then_some(()), decision == Decision::NotProtected)
    };
    let mode = match (check.fast, check.criteria_only) {
        (_, true) => "FASTAUTH CRITONLY ",
        (true, false) => "FASTAUTH ",
        (false, false) => "",
    };
    let condition = format!("{mode}{}", circumstances(check.circumstances.as_ref()));
    [
        json!(direction(answers(before.decision()), answers(after.decision()))),
        json!(check.user),
        json!(check.class_name),
        json!(check.resource),
        json!(check.volume),
        json!(condition.trim_end()),
        json!(words::decision(before.decision())),
        json!(words::decision(after.decision())),
        json!(after.step),
        json!(before.profile),
        json!((after.profile != before.profile).then_some(&after.profile)),
        json!(words::access(check.access())),
        json!(check.count),
        json!(words::time(check.last_unix_micros / 1_000_000)),
    ]
}

/// Each side is what is granted, if anything, and whether the rest gets SAF RC 4. What that is worth is
/// up to whoever asks, so a move to or from it alone is neither a gain nor a loss.
fn direction<T: Ord>(before: (Option<T>, bool), after: (Option<T>, bool)) -> &'static str {
    let only_rc_4 = |side: &(Option<T>, bool)| matches!(side, (None, true));
    let neither = before.0 == after.0 || only_rc_4(&before) || only_rc_4(&after);
    match (before.1, after.1) {
        (true, false) if neither => "protected",
        (false, true) if neither => "unprotected",
        _ if after.0 > before.0 => "gains",
        _ => "loses",
    }
}
