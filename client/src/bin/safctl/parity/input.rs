//! Reads the files on a thread of its own, and turns their records into requests.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use jiff::civil::DateTime;
use racf_core::review::parity::{LoggedAccess, LoggedProfile};
use racf_core::text::Encoding;
use racf_core::{Port, PortKind, ShortName};
use saf_client::v1::{self, CompareRequest, ConditionKind};
use smf::import::{ReadError, Record, Records, SkipReason};
use tokio::sync::mpsc;

use crate::outcome::Failure;
use crate::run::name_of;

/// Skipped lines count too, so that the server never takes a long run of them for a stall.
const LINES_PER_REQUEST: u64 = 1000;
const MOST_SYSTEMS: usize = 32;

/// What the files held.
#[derive(Debug, Default)]
pub(super) struct Input {
    /// How many records went to the server.
    pub(super) sent: u64,
    pub(super) skipped: BTreeMap<SkipReason, SkippedLines>,
    /// The earliest and the latest time of the records that were sent.
    pub(super) period: Option<(DateTime, DateTime)>,
    /// The systems that wrote them, up to `MOST_SYSTEMS`.
    pub(super) systems: BTreeSet<ShortName>,
}

/// How many lines were skipped for one reason, and where the first is.
#[derive(Clone, Copy, Debug)]
pub(super) struct SkippedLines {
    pub(super) count: u64,
    pub(super) file: u32,
    pub(super) line: u64,
}

pub(super) struct Reader {
    sender: mpsc::Sender<CompareRequest>,
    bar: ProgressBar,
    encoding: Option<Encoding>,
    list_differences: bool,
    input: Input,
    lines: u64,
    batch: Vec<v1::LoggedAccess>,
}

impl Reader {
    pub(super) fn new(
        sender: mpsc::Sender<CompareRequest>,
        bar: ProgressBar,
        encoding: Option<Encoding>,
        list_differences: bool,
    ) -> Self {
        let (input, lines, batch) = Default::default();
        Self { sender, bar, encoding, list_differences, input, lines, batch }
    }

    /// Blocks until every file is read, or the call has ended. The call then reports why it did.
    pub(super) fn read(mut self, paths: &[PathBuf]) -> Result<Input, Failure> {
        for (file, path) in (0..).zip(paths) {
            let failure = |cause| Failure::new(format!("{}: {cause}", name_of(path)));
            self.read_file(file, path).map_err(failure)?;
        }
        self.send();
        Ok(self.input)
    }

    fn read_file(&mut self, file: u32, path: &Path) -> Result<(), ReadError> {
        let source: Box<dyn Read> =
            if path == "-" { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
        let mut records = Records::new(self.bar.wrap_read(source), self.encoding)?;
        while !self.sender.is_closed()
            && let Some(Record { line, access }) = records.read()?
        {
            match access {
                Ok(access) => self.add(access, file, line),
                Err(reason) => {
                    let first = SkippedLines { count: 0, file, line };
                    self.input.skipped.entry(reason).or_insert(first).count += 1;
                }
            }
            self.lines += 1;
            if self.lines.is_multiple_of(LINES_PER_REQUEST) {
                self.send();
            }
        }
        Ok(())
    }

    fn add(&mut self, access: LoggedAccess, file: u32, line: u64) {
        let Input { sent, period, systems, .. } = &mut self.input;
        *sent += 1;
        let (first, last) = period.unwrap_or((access.time, access.time));
        *period = Some((first.min(access.time), last.max(access.time)));
        if systems.len() < MOST_SYSTEMS {
            systems.extend(access.system);
        }
        self.batch.push(message(access, file, line));
    }

    fn send(&mut self) {
        let records = std::mem::take(&mut self.batch);
        let request = CompareRequest { records, list_differences: self.list_differences };
        // This fails only if the call has ended, which `read_file` looks for.
        self.sender.blocking_send(request).ok();
    }
}

fn message(access: LoggedAccess, file: u32, line: u64) -> v1::LoggedAccess {
    fn or_empty(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let (profile, discrete) = match access.profile {
        LoggedProfile::Named(name) => (name, None),
        LoggedProfile::Discrete => (String::new(), Some(true)),
        LoggedProfile::NotGeneric => (String::new(), None),
        LoggedProfile::Absent => (String::new(), Some(false)),
    };
    let session = access.session;
    v1::LoggedAccess {
        file,
        line,
        time: access.time.to_string(),
        system: or_empty(access.system),
        user: session.user.as_str().into(),
        group: or_empty(session.group),
        security_label: or_empty(session.label),
        port_of_entry: session.port.as_ref().map(port_of_entry),
        started_task: or_empty(session.started_task.map(|task| task.job)),
        class_name: access.class.as_str().into(),
        resource: access.resource,
        access: access.access.keyword().into(),
        volume: or_empty(access.volume),
        answer: access.answer.keyword().into(),
        profile,
        discrete,
        held: or_empty(access.held),
        basis: access.basis.keyword().into(),
    }
}

fn port_of_entry(port: &Port) -> v1::Condition {
    let kind = match port.kind() {
        PortKind::Terminal => ConditionKind::Terminal,
        PortKind::Console => ConditionKind::Console,
        PortKind::JesInput => ConditionKind::Jesinput,
        PortKind::AppcPort => ConditionKind::Appcport,
        PortKind::ServAuth => ConditionKind::Servauth,
    };
    v1::Condition { kind: kind.into(), value: port.name().into() }
}
