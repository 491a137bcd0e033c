//! `safctl import`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use futures_util::{StreamExt, stream};
use saf_client::v1::{
    CommandMessage, ImportMode, ImportOptions, ImportRequest, ImportResponse, Severity,
};
use serde_json::{Value, json};

use crate::outcome::{Exit, Failure, Outcome};
use crate::output::Output;
use crate::run::{message_json, name_of, note_message};
use crate::session::Session;
use crate::upload::{Reports, Upload};
use crate::words::count;

/// Load an IRRDBU00 unload and the options and classes of its site, as one change
#[derive(Debug, clap::Args)]
pub(crate) struct Import {
    /// The unload, or - for standard input
    #[arg(value_name = "UNLOAD", required_unless_present_any = ["setropts", "classes"])]
    file: Option<PathBuf>,
    #[command(flatten)]
    reports: Reports,
    /// Activate and RACLIST the classes that have profiles
    #[arg(long, requires = "file", conflicts_with = "setropts")]
    activate: bool,
    /// Into a database in use: replace what the unload names, and keep the rest
    #[arg(long)]
    merge: bool,
    /// Into a database in use: also delete what the unload lacks
    #[arg(long, requires = "file", conflicts_with = "merge")]
    replace: bool,
    /// Replace even if the file shows signs of being cut short
    #[arg(long, requires = "replace", conflicts_with = "merge")]
    force: bool,
    /// Let the file resume users and connections that are revoked here
    #[arg(long, requires = "file")]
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
        let (mut admin, options) = (session.client()?.admin(), self.options()?);
        let has_reports = options.reports.is_some();
        let upload = match &self.file {
            Some(file) => Upload::open(file).await?,
            None => Upload::empty(),
        };
        let first = ImportRequest { options: Some(options), ..ImportRequest::default() };
        // A dry run has no last part, so that a server without dry runs loads nothing.
        let last =
            (!self.dry_run).then(|| ImportRequest { last: true, ..ImportRequest::default() });
        let call = upload.send(|parts| {
            let parts = parts.map(|data| ImportRequest { data, ..ImportRequest::default() });
            let requests = stream::iter([first]).chain(parts).chain(stream::iter(last));
            session.long_call(admin.import(requests))
        });
        let response = call.await?;
        let exit = report(session.out, &self, &response)?;
        if has_reports && !response.reports_loaded {
            return Err(Failure::new(
                "the server is too old for --setropts and --classes, and ignored them",
            ));
        }
        Ok(exit)
    }

    fn options(&self) -> Result<ImportOptions, Failure> {
        let mode = match (self.merge, self.replace) {
            (true, _) => ImportMode::Merge,
            (_, true) => ImportMode::Replace,
            _ => ImportMode::Unspecified,
        };
        let Self { activate, dry_run, force, resume, .. } = *self;
        Ok(ImportOptions {
            mode: mode.into(),
            activate,
            encoding: self.encoding.clone().unwrap_or_default(),
            dry_run,
            force,
            resume,
            reports: self.reports.read(self.file.as_deref())?,
            without_unload: self.file.is_none(),
        })
    }
}

fn report(out: Output, import: &Import, response: &ImportResponse) -> Outcome {
    let Import { file, reports, dry_run, .. } = import;
    let first = [file, &reports.setropts, &reports.classes].into_iter().flatten().next();
    let (file, dry_run) = (&first.map(|path| name_of(path)).unwrap_or_default(), *dry_run);
    let ImportResponse { users, groups, profiles, messages, revision, removed, removals, .. } =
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
    let loaded = if import.file.is_some() { loaded } else { "the site's rules".into() };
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
    Ok(exit_of(messages))
}

pub(crate) fn exit_of(messages: &[CommandMessage]) -> Exit {
    let exits = messages.iter().map(|message| match message.severity() {
        Severity::Note => Exit::Done,
        Severity::Error => Exit::Refused,
        Severity::Warning | Severity::Unspecified => Exit::Warning,
    });
    exits.max().unwrap_or(Exit::Done)
}
