//! A policy that is kept in files: how they are found, and the database that they make.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io, iter};

use jiff::civil::DateTime;
use racf_core::password::PasswordHasher;
use racf_core::{Draft, Snapshot};

use crate::execute::unused_mappings;
use crate::{Context, Issuer, Run, Script, Severity, TraceSettings};

/// In a folder, only files with these endings are policy, so a README or a test can lie beside them.
const ENDINGS: [&str; 2] = ["racf", "jcl"];

/// Each file's path and bytes, as read at one time and in the order that they run.
#[derive(Debug, Eq, PartialEq)]
pub struct Source(Vec<(PathBuf, Vec<u8>)>);

/// Why there is no policy. It names the file, and the line if there is one.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("{0}")]
pub struct PolicyError(String);

impl Source {
    /// Reads one file, or a folder's files in the order of their names. Symbolic links are followed.
    pub fn read(path: &Path) -> Result<Self, PolicyError> {
        let paths = if path.is_dir() { files_in(path)? } else { vec![path.to_owned()] };
        let read = |path: PathBuf| {
            let bytes = fs::read(&path).map_err(unreadable(&path))?;
            Ok((path, bytes))
        };
        paths.into_iter().map(read).collect::<Result<_, _>>().map(Self)
    }

    /// The bytes of each file.
    pub fn contents(&self) -> impl Iterator<Item = &[u8]> {
        self.0.iter().map(|(_, bytes)| bytes.as_slice())
    }

    /// The path and the bytes of each file.
    pub fn into_files(self) -> Vec<(PathBuf, Vec<u8>)> {
        self.0
    }

    /// Runs the files as the operator on a new database. One refused command fails the whole.
    pub fn build(
        &self,
        symbols: &BTreeMap<String, String>,
        now: DateTime,
        hasher: &dyn PasswordHasher,
        warn: impl FnMut(String),
    ) -> Result<Draft, PolicyError> {
        self.build_until(symbols, now, hasher, warn, || false)
    }

    /// As [`build`](Self::build), but it fails if `is_cancelled` returns true between two commands.
    pub fn build_until(
        &self,
        symbols: &BTreeMap<String, String>,
        now: DateTime,
        hasher: &dyn PasswordHasher,
        mut warn: impl FnMut(String),
        is_cancelled: impl Fn() -> bool,
    ) -> Result<Draft, PolicyError> {
        let mut draft = Draft::new(&Snapshot::empty());
        draft.initialize(now.date());
        let empty = draft.edit_count();

        for (path, bytes) in &self.0 {
            let path = path.display();
            let script = Script::decode(bytes, None, symbols);
            let script =
                script.map_err(|e| PolicyError(format!("{path}:{}: {}", e.line, e.text)))?;
            let trace = &mut TraceSettings::default();
            let mut context = Context { issuer: Issuer::OPERATOR, now, hasher, trace };
            let mut run = Run::new(script, false).expecting_refresh();
            let steps = iter::from_fn(|| {
                (!run.is_finished()).then(|| run.go_on(&mut context, &mut draft, 1))
            });
            for outcome in steps.flatten() {
                if is_cancelled() {
                    return Err(PolicyError(format!("{path}:{}: cancelled", outcome.line)));
                }
                for message in &outcome.messages {
                    let placed = || format!("{path}:{}: {message}", outcome.line);
                    match message.severity {
                        Severity::Error => return Err(PolicyError(placed())),
                        Severity::Warning => warn(placed()),
                        Severity::Note => {}
                    }
                }
            }
            for remark in run.summary().warnings {
                warn(format!("{path}:{}: {}", remark.line, remark.text));
            }
            if *trace != TraceSettings::default() {
                let cause = format!("{path}: SET TRACE is not policy; use `safctl trace`");
                return Err(PolicyError(cause));
            }
        }
        if draft.edit_count() == empty {
            return Err(PolicyError("the policy is empty".into()));
        }

        if let Some(text) = unused_mappings(draft.snapshot()) {
            warn(text.into());
        }

        // The files are the whole policy, so nothing in them waits for a REFRESH.
        let classes: Vec<_> = draft.snapshot().classes().iter().map(|class| class.name()).collect();
        classes.into_iter().for_each(|class| draft.refresh(class));
        Ok(draft)
    }
}

/// Files that were read elsewhere, in the order that they run.
impl FromIterator<(PathBuf, Vec<u8>)> for Source {
    fn from_iter<I: IntoIterator<Item = (PathBuf, Vec<u8>)>>(files: I) -> Self {
        Self(files.into_iter().collect())
    }
}

fn files_in(folder: &Path) -> Result<Vec<PathBuf>, PolicyError> {
    let list = || fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<io::Result<_>>();
    let mut paths: Vec<PathBuf> = list().map_err(unreadable(folder))?;
    paths.retain(|path| !is_hidden(path));
    if let Some(inner) = paths.iter().find(|path| path.is_dir()) {
        let cause = format!("{} is a folder, and only one level is read", inner.display());
        return Err(PolicyError(cause));
    }
    paths.retain(|path| is_policy(path));
    if paths.is_empty() {
        return Err(PolicyError(format!("{} has no .racf or .jcl file", folder.display())));
    }
    paths.sort();
    Ok(paths)
}

fn unreadable(path: &Path) -> impl FnOnce(io::Error) -> PolicyError {
    move |cause| PolicyError(format!("cannot read {}: {cause}", path.display()))
}

/// Kubernetes keeps a ConfigMap's real files in folders whose names start with a period.
fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

fn is_policy(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ENDINGS.iter().any(|e| ending.eq_ignore_ascii_case(e)))
}
