//! `safctl import`.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

use futures_util::{Stream, StreamExt, stream};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use saf_client::v1::{ImportMode, ImportOptions, ImportRequest, ImportResponse, Severity};
use serde_json::{Value, json};
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::sync::oneshot;

use crate::outcome::{Exit, Failure, Outcome};
use crate::output::Output;
use crate::run::{message_json, name_of, note_message};
use crate::session::Session;
use crate::words::count;

const PART: usize = 256 * 1024;

type Source = Box<dyn AsyncRead + Send + Unpin>;

/// Load an IRRDBU00 unload, as one change
#[derive(Debug, clap::Args)]
pub(crate) struct Import {
    /// The unload, or - for standard input
    file: PathBuf,
    /// Activate and RACLIST the classes that have profiles
    #[arg(long)]
    activate: bool,
    /// Into a database in use: replace what the unload names, and keep the rest
    #[arg(long)]
    merge: bool,
    /// Into a database in use: also delete what the unload lacks
    #[arg(long, conflicts_with = "merge")]
    replace: bool,
    /// Replace even if the file shows signs of being cut short
    #[arg(long, requires = "replace", conflicts_with = "merge")]
    force: bool,
    /// Let the file resume users and connections that are revoked here
    #[arg(long)]
    resume: bool,
    /// Report what would be loaded and removed, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// The file's encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
}

impl Import {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let (mut admin, name) = (session.client()?.admin(), name_of(&self.file));
        let (source, size) = open(&self.file).await.map_err(Failure::io(&name))?;
        let first = ImportRequest { options: Some(self.options()), ..ImportRequest::default() };
        let (failed, read_error) = oneshot::channel();
        let bar = progress_bar(size);
        // A dry run has no last part, so that a server without dry runs loads nothing.
        let last =
            (!self.dry_run).then(|| ImportRequest { last: true, ..ImportRequest::default() });
        let data = parts(source, bar.clone(), failed);
        let requests = stream::iter([first]).chain(data).chain(stream::iter(last));
        let response = tokio::select! {
            response = session.long_call(admin.import(requests)) => response,
            Ok(error) = read_error => Err(Failure::io(&name)(error)),
        };
        bar.finish_and_clear();
        report(session.out, &name, &response?, self.dry_run)
    }

    fn options(&self) -> ImportOptions {
        let mode = match (self.merge, self.replace) {
            (true, _) => ImportMode::Merge,
            (_, true) => ImportMode::Replace,
            _ => ImportMode::Unspecified,
        };
        let encoding = self.encoding.clone().unwrap_or_default();
        let Self { activate, dry_run, force, resume, .. } = *self;
        ImportOptions { mode: mode.into(), activate, encoding, dry_run, force, resume }
    }
}

/// The file, and its size if it has one.
async fn open(path: &Path) -> io::Result<(Source, Option<u64>)> {
    if path == "-" {
        return Ok((Box::new(tokio::io::stdin()), None));
    }
    let file = tokio::fs::File::open(path).await?;
    let metadata = file.metadata().await?;
    Ok((Box::new(file), metadata.is_file().then_some(metadata.len())))
}

/// The file as requests. After a read error the stream never ends, so that this error is the one
/// that the user sees.
fn parts(
    source: Source,
    bar: ProgressBar,
    failed: oneshot::Sender<io::Error>,
) -> impl Stream<Item = ImportRequest> {
    stream::unfold((source, bar, failed), |(mut source, bar, failed)| async move {
        let mut data = Vec::with_capacity(PART);
        match source.read_buf(&mut data).await {
            Ok(0) => {
                bar.set_message("storing");
                None
            }
            Ok(length) => {
                bar.inc(length as u64);
                Some((ImportRequest { data, ..ImportRequest::default() }, (source, bar, failed)))
            }
            Err(error) => {
                failed.send(error).ok();
                std::future::pending().await
            }
        }
    })
}

/// It draws only if standard error is a terminal.
pub(crate) fn progress_bar(size: Option<u64>) -> ProgressBar {
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{msg} {wide_bar} {bytes}/{total_bytes} {elapsed}"),
        None => (ProgressBar::no_length(), "{msg} {bytes} {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
    let bar = bar.with_style(style).with_message("loading").with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(std::time::Duration::from_millis(200));
    bar
}

fn report(out: Output, file: &str, response: &ImportResponse, dry_run: bool) -> Outcome {
    let ImportResponse { users, groups, profiles, messages, revision, removed, removals } =
        response;
    if !out.json {
        if dry_run {
            out.note(format_args!("{file}: note: This is a dry run. An import would report:"));
        }
        messages.iter().for_each(|message| note_message(out, Some(file), message));
    }
    let profiles: BTreeMap<_, _> = profiles.iter().collect();
    let removals_json =
        removals.iter().map(|it| json!({ "class": it.class_name, "name": it.name }));
    let object = json!({
        "users": users, "groups": groups, "profiles": profiles, "revision": revision,
        "messages": messages.iter().map(message_json).collect::<Value>(),
        "dry_run": dry_run, "removed": removed, "removals": removals_json.collect::<Value>(),
    });
    let loaded = format!(
        "{}, {} and {}",
        count(*users, "user"),
        count(*groups, "group"),
        count(profiles.values().copied().sum(), "profile"),
    );
    let lines = if dry_run {
        let listed =
            removals.iter().map(|it| format!("Would remove {} {}", it.class_name, it.name));
        let unlisted = removed.saturating_sub(removals.len() as u64);
        let unlisted = (unlisted > 0).then(|| format!("Would remove {unlisted} more"));
        let total = format!("Would load {loaded}, and remove {removed}; nothing was changed");
        listed.chain(unlisted).chain([total]).collect()
    } else {
        vec![format!("Loaded {loaded}; revision {revision}")]
    };
    out.report(&object, lines)?;
    let exits = messages.iter().map(|message| match message.severity() {
        Severity::Note => Exit::Done,
        Severity::Error => Exit::Refused,
        Severity::Warning | Severity::Unspecified => Exit::Warning,
    });
    Ok(exits.max().unwrap_or(Exit::Done))
}
