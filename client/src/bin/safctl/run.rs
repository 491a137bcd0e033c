//! `safctl run`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use saf_client::Error;
use saf_client::v1::{CommandMessage, CommandResult, RunRequest, RunSummary, Severity};
use serde_json::{Value, json};

use crate::outcome::{Exit, Failure, Outcome};
use crate::output::Output;
use crate::session::Session;

/// Run RACF commands from a command list or a JCL job
#[derive(Debug, clap::Args)]
pub(crate) struct Run {
    /// The file, or - for standard input
    file: PathBuf,
    /// Give a JCL symbol or a placeholder a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = symbol)]
    set: Vec<(String, String)>,
    /// Change nothing unless every command is accepted
    #[arg(long)]
    atomic: bool,
    /// Report what would happen, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The file's encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Run {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let request = RunRequest {
            script: read(&self.file)?,
            encoding: self.encoding.unwrap_or_default(),
            symbols: self.set.into_iter().collect(),
            atomic: self.atomic,
            dry_run: self.dry_run,
        };
        let finished = submit(session, request, Some(&name_of(&self.file))).await?;
        report_summary(session.out, &finished, self.dry_run)?;
        Exit::from_return_code(finished.summary.return_code)
    }
}

/// How a run ended.
pub(crate) struct Finished {
    pub(crate) summary: RunSummary,
    /// Standard output holds commands from SEARCH CLIST, so it may be run in its turn.
    printed_clist: bool,
}

/// Runs a script and prints its results, placed by line if they come from a `file`.
pub(crate) async fn submit(
    session: &Session,
    request: RunRequest,
    file: Option<&str>,
) -> Result<Finished, Failure> {
    let mut printed_clist = false;
    let mut responses = session.long_call(session.client()?.admin().run(request)).await?;
    let mut last_line = None;
    loop {
        let response = session.next(&mut responses).await.and_then(|response| {
            response.ok_or(Error::Interrupted("the job did not finish".into()).into())
        });
        let response = response.inspect_err(|_| {
            if let Some((file, line)) = file.zip(last_line) {
                session.out.note(format_args!("{file}:{line}: the last command with a result"));
            }
        })?;
        for result in &response.results {
            report_result(session.out, result, file)?;
            last_line = Some(result.line);
            printed_clist |= is_search_clist(&result.command);
        }
        if let Some(summary) = response.summary {
            return Ok(Finished { summary, printed_clist });
        }
    }
}

/// Whether `command` is SEARCH with the operand CLIST, which may be cut to three letters.
fn is_search_clist(command: &str) -> bool {
    let command = command.to_ascii_uppercase();
    // A keyword stands after the parenthesis that closes the values of the one before it.
    let keywords = command.split(')').filter_map(|part| part.split('(').next());
    let mut words = keywords.flat_map(str::split_whitespace);
    matches!(words.next(), Some("SEARCH" | "SR"))
        && words.any(|word| word.len() >= 3 && "CLIST".starts_with(word))
}

/// The contents of a file, or of standard input for `-`.
pub(crate) fn read(file: &Path) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    let read = if file == "-" {
        io::stdin().read_to_end(&mut bytes).map(|_| bytes)
    } else {
        std::fs::read(file)
    };
    read.map_err(Failure::io(name_of(file)))
}

pub(crate) fn name_of(file: &Path) -> String {
    if file == "-" { "<stdin>".into() } else { file.display().to_string() }
}

pub(crate) fn symbol(text: &str) -> Result<(String, String), &'static str> {
    let pair = text.split_once('=').filter(|(name, _)| !name.is_empty());
    pair.map(|(name, value)| (name.into(), value.into())).ok_or("write it as NAME=VALUE")
}

fn report_result(out: Output, result: &CommandResult, file: Option<&str>) -> Result<(), Failure> {
    if !out.json {
        let place = file.map(|file| match result.line {
            0 => file.into(),
            line => format!("{file}:{line}"),
        });
        result.messages.iter().for_each(|message| note_message(out, place.as_deref(), message));
    }
    let status = result.status().as_str_name().trim_start_matches("COMMAND_STATUS_");
    let object = json!({
        "line": result.line,
        "command": result.command,
        "status": status.to_lowercase(),
        "messages": result.messages.iter().map(message_json).collect::<Value>(),
        "listing": serde_json::from_str::<Value>(&result.listing_json).ok(),
    });
    out.report(&object, result.listing.lines())
}

/// Prints a message as a compiler would, so that an editor can go to its line.
pub(crate) fn note_message(out: Output, place: Option<&str>, message: &CommandMessage) {
    let place = place.map(|place| format!("{place}: ")).unwrap_or_default();
    let text = format!("{} {}", message.id, message.text);
    let mut lines = text.trim_start().lines();
    out.note(format_args!("{place}{}: {}", severity(message), lines.next().unwrap_or_default()));
    lines.for_each(|line| out.note(format_args!("  {line}")));
}

pub(crate) fn message_json(message: &CommandMessage) -> Value {
    json!({ "severity": severity(message), "id": message.id, "text": message.text })
}

fn severity(message: &CommandMessage) -> &'static str {
    match message.severity() {
        Severity::Note => "note",
        Severity::Warning => "warning",
        Severity::Error | Severity::Unspecified => "error",
    }
}

fn report_summary(out: Output, finished: &Finished, dry_run: bool) -> Result<(), Failure> {
    let summary = &finished.summary;
    let RunSummary { return_code, done, warned, skipped, refused, revision, .. } = *summary;
    let object = json!({ "summary": {
        "return_code": return_code, "done": done, "warned": warned, "skipped": skipped,
        "refused": refused, "first_cause": summary.first_cause,
        "rolled_back": summary.rolled_back, "revision": revision,
    }});
    let stored = match (summary.rolled_back, dry_run) {
        (false, _) => format!("revision {revision}"),
        (true, true) => "dry run, nothing was stored".into(),
        (true, false) => "nothing was stored".into(),
    };
    let counts =
        format!("{done} done, {warned} warned, {skipped} skipped, {refused} refused; {stored}");
    let cause = summary.first_cause.lines().next().map(|cause| format!("First cause: {cause}"));
    let lines = [Some(counts), cause].into_iter().flatten();
    if finished.printed_clist && !out.json {
        lines.for_each(|line| out.note(line));
        return Ok(());
    }
    out.report(&object, lines)
}
