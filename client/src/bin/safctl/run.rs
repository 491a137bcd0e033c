//! `safctl run`.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use saf_client::Error;
use saf_client::v1::{
    CommandMessage, CommandResult, ListingLayout, RunRequest, RunSummary, Severity,
};
use serde_json::{Map, Value, json};

use crate::outcome::{Exit, Failure, Outcome};
use crate::output::{Output, json_line};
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
    /// The layout of listings [default: safd]
    #[arg(long, env = "SAF_LAYOUT", ignore_case = true)]
    pub(crate) layout: Option<Layout>,
}

#[derive(Clone, Copy, Debug, Default, Eq, PartialEq, clap::ValueEnum)]
pub(crate) enum Layout {
    /// safd's own
    #[default]
    Safd,
    /// RACF's, for scripts that read it by label, column or line number
    Racf,
}

impl Layout {
    /// The value of the field in a request.
    pub(crate) fn number(self) -> i32 {
        i32::from(match self {
            Self::Safd => ListingLayout::Safd,
            Self::Racf => ListingLayout::Racf,
        })
    }
}

impl Run {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let request = RunRequest {
            script: read(&self.file)?,
            encoding: self.encoding.unwrap_or_default(),
            symbols: self.set.into_iter().collect(),
            atomic: self.atomic,
            dry_run: self.dry_run,
            layout: self.layout.unwrap_or_default().number(),
        };
        let finished = submit(session, request, Some(&name_of(&self.file))).await?;
        report_summary(session.out, &finished, self.dry_run)?;
        Exit::from_return_code(finished.summary.return_code)
    }
}

/// How a run ended.
pub(crate) struct Finished {
    pub(crate) summary: RunSummary,
    /// Standard output holds commands from SEARCH CLIST or listings in RACF's layout. Another program
    /// may read those, so the summary stays out of it.
    output_is_data: bool,
}

/// Runs a script and prints its results, placed by line if they come from a `file`.
pub(crate) async fn submit(
    session: &Session,
    request: RunRequest,
    file: Option<&str>,
) -> Result<Finished, Failure> {
    let mut output_is_data = request.layout() == ListingLayout::Racf;
    let mut responses = session.long_call(session.client()?.admin().run(request)).await?;
    let (mut last_line, mut parts) = (None, JsonParts::default());
    loop {
        let response = session.next(&mut responses).await.and_then(|response| {
            response.ok_or(Error::Interrupted("the job did not finish".into()).into())
        });
        let response = response.inspect_err(|_| {
            parts.break_off(session.out);
            if let Some((file, line)) = file.zip(last_line) {
                session.out.note(format_args!("{file}:{line}: the last command with a result"));
            }
        })?;
        for result in &response.results {
            if session.out.json && (result.continued || parts.is_open) {
                parts.print(session.out, result)?;
            } else {
                report_result(session.out, result, file)?;
            }
            last_line = Some(result.line);
            output_is_data |= is_search_clist(&result.command);
        }
        if let Some(summary) = response.summary {
            return Ok(Finished { summary, output_is_data });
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
    if out.json {
        let object = json!({
            "line": result.line,
            "command": result.command,
            "status": status(result),
            "return_code": result.return_code,
            "messages": messages(result),
            "listing": serde_json::from_str::<Value>(&result.listing_json).ok(),
        });
        return out.report(&object, result.listing.lines());
    }
    let place = file.map(|file| match result.line {
        0 => file.into(),
        line => format!("{file}:{line}"),
    });
    result.messages.iter().for_each(|message| note_message(out, place.as_deref(), message));
    out.report(&Value::Null, result.listing.lines())
}

fn status(result: &CommandResult) -> Value {
    result.status().as_str_name().trim_start_matches("COMMAND_STATUS_").to_lowercase().into()
}

fn messages(result: &CommandResult) -> Value {
    result.messages.iter().map(message_json).collect()
}

/// Prints a result whose listing comes in parts as one JSON object, without holding it in memory.
#[derive(Default)]
struct JsonParts {
    is_open: bool,
    /// The parts are pieces of one object.
    one_listing: bool,
    /// How many fields of that object have been begun.
    fields: usize,
    /// The last of them is an array, which is still open.
    in_array: bool,
    /// The innermost open array has an item.
    has_items: bool,
    /// What is yet to be printed.
    text: String,
}

impl JsonParts {
    fn print(&mut self, out: Output, part: &CommandResult) -> Result<(), Failure> {
        if !self.is_open {
            let head = json!({ "line": part.line, "command": part.command, "listing": [] });
            let text = json_line(&head).trim_end_matches([']', '}']).to_owned();
            *self = Self { is_open: true, one_listing: part.one_listing, text, ..Self::default() };
        }
        let items: Vec<Value> = serde_json::from_str(&part.listing_json).unwrap_or_default();
        match items.first().and_then(Value::as_object).filter(|_| self.one_listing) {
            Some(object) => self.add_fields(object, !part.continued),
            None => self.add_items(&items),
        }
        if !part.continued {
            self.is_open = false;
            self.close_array();
            let tail = json_line(&json!({
                "status": status(part),
                "return_code": part.return_code,
                "messages": messages(part),
            }));
            let brace = if self.fields > 0 { "}" } else { "" };
            self.text += &format!("{brace}],{}\n", tail.trim_start_matches('{'));
        }
        match out.data(std::mem::take(&mut self.text).as_bytes()) {
            Err(Failure::OutputClosed) => Ok(()),
            other => other,
        }
    }

    fn add_fields(&mut self, object: &Map<String, Value>, is_last: bool) {
        let is_empty = |value: &&Value| value.as_array().is_some_and(Vec::is_empty);
        // An empty array may yet get items, and so may the one before it.
        let later = if is_last { 0 } else { object.values().rev().take_while(is_empty).count() };
        for (index, (name, value)) in object.iter().enumerate().take(object.len() - later) {
            if index >= self.fields {
                self.close_array();
                let before = if self.fields == 0 { '{' } else { ',' };
                let start = if value.is_array() { "[".into() } else { json_line(value) };
                self.text += &format!("{before}{}:{start}", json_line(&name.as_str().into()));
                (self.fields, self.in_array, self.has_items) = (index + 1, value.is_array(), false);
            }
            self.add_items(value.as_array().map_or(&[], Vec::as_slice));
        }
    }

    fn add_items(&mut self, items: &[Value]) {
        for item in items {
            self.text += if std::mem::replace(&mut self.has_items, true) { "," } else { "" };
            self.text += &json_line(item);
        }
    }

    fn close_array(&mut self) {
        self.text += if std::mem::take(&mut self.in_array) { "]" } else { "" };
    }

    /// Ends the line of an object whose last part never came. It is left open, so it does not parse.
    fn break_off(&mut self, out: Output) {
        if std::mem::take(&mut self.is_open) {
            out.data(b"\n").ok();
        }
    }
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
    if finished.output_is_data && !out.json {
        lines.for_each(|line| out.note(line));
        return Ok(());
    }
    out.report(&object, lines)
}
