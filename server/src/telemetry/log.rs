//! The daemon's log, as text or JSON on standard error.
//!
//! A thread of its own does the writing, so a pipe that nobody reads stalls no decision. Lines that
//! find its queue full are dropped and counted; the audit journal is the record that drops nothing.

use std::io::{self, BufWriter, Write};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::thread;
use std::time::{Duration, Instant};

use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::prelude::*;

const QUEUED_LINES: usize = 4096;
/// How often dropped lines are reported, at most.
const REPORT_EVERY: Duration = Duration::from_secs(1);
/// How long the end of the process waits for the last lines.
const LAST_WORDS: Duration = Duration::from_secs(1);
/// These log the frames and headers that pass through them, tokens among them.
const TRANSPORTS: [&str; 6] = ["h2", "hyper", "hyper_util", "reqwest", "rustls", "tonic"];

static DROPPED: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy, Debug, Eq, PartialEq, clap::ValueEnum)]
pub(super) enum Format {
    /// A line for people; further lines of a message are indented
    Text,
    /// One JSON object a line
    Json,
}

/// Parses `--log-level`. A bare word must be a level: `Targets` would take a misspelt one for a
/// target, and log nothing.
pub(super) fn level(text: &str) -> Result<Targets, String> {
    let mut targets = Targets::new().with_default(LevelFilter::INFO);
    for part in text.split(',') {
        let (target, level) = part.rsplit_once('=').unwrap_or(("", part));
        let level = Some(level).filter(|level| !level.is_empty()).and_then(|l| l.parse().ok());
        let level: LevelFilter =
            level.ok_or("a level is off, error, warn, info, debug or trace")?;
        targets = match target {
            "" => targets.with_default(level),
            target => targets.with_target(target, level),
        };
    }
    Ok(targets)
}

pub(super) fn count_dropped() {
    DROPPED.fetch_add(1, Relaxed);
}

/// How many lines were dropped because they came too fast.
pub(super) fn dropped() -> u64 {
    DROPPED.load(Relaxed)
}

/// Dropping it waits a moment for the queue to empty.
pub(super) struct Log(SyncSender<Message>);

enum Message {
    Line(String),
    /// Dropped once all before it is written.
    Marker(SyncSender<()>),
}

impl Log {
    pub(super) fn start(format: Format, level: Targets) -> anyhow::Result<Self> {
        let (sender, receiver) = mpsc::sync_channel(QUEUED_LINES);
        thread::Builder::new().name("log".into()).spawn(move || write_all(&receiver))?;

        let lines = tracing_subscriber::fmt::layer().with_ansi(false);
        let lines = lines.with_writer(Queue { sender: sender.clone(), format });
        let lines = match format {
            Format::Text => lines.boxed(),
            Format::Json => lines.json().flatten_event(true).with_span_list(false).boxed(),
        };
        // No more than is asked for, so that a level that is off costs the transport one comparison.
        let most = level.iter().map(|(_, level)| level).chain(level.default_level()).max();
        let no_secrets = Targets::new()
            .with_default(most.unwrap_or(LevelFilter::INFO))
            .with_targets(TRANSPORTS.map(|target| (target, LevelFilter::WARN)));
        tracing_subscriber::registry().with(lines).with(no_secrets).with(level).try_init()?;
        Ok(Self(sender))
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        let deadline = Instant::now() + LAST_WORDS;
        let (marker, passed) = mpsc::sync_channel(0);
        while self.0.try_send(Message::Marker(marker.clone())).is_err() && Instant::now() < deadline
        {
            thread::sleep(LAST_WORDS / 100);
        }
        drop(marker);
        let _ = passed.recv_timeout(deadline.saturating_duration_since(Instant::now()));
    }
}

/// With nowhere left to report to, a failure to write is passed over.
fn write_all(receiver: &Receiver<Message>) {
    let (mut out, mut reported, mut due) = (BufWriter::new(io::stderr()), 0, Instant::now());
    loop {
        let first = match receiver.recv_timeout(REPORT_EVERY) {
            Err(RecvTimeoutError::Disconnected) => return,
            received => received.ok(),
        };
        for message in first.into_iter().chain(receiver.try_iter().take(QUEUED_LINES)) {
            let _ = match message {
                Message::Line(line) => out.write_all(line.as_bytes()),
                Message::Marker(_marker) => out.flush(),
            };
        }
        let _ = out.flush();
        let lines = dropped() - reported;
        if lines > 0 && Instant::now() >= due {
            (reported, due) = (reported + lines, Instant::now() + REPORT_EVERY);
            tracing::warn!(lines, "log lines came too fast, and were dropped");
        }
    }
}

struct Queue {
    sender: SyncSender<Message>,
    format: Format,
}

impl<'a> MakeWriter<'a> for Queue {
    type Writer = &'a Self;

    fn make_writer(&'a self) -> &'a Self {
        self
    }
}

/// The formatter hands over each event in one write.
impl Write for &Queue {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        let line = contained(&String::from_utf8_lossy(event), self.format);
        if self.sender.try_send(Message::Line(line)).is_err() {
            count_dropped();
        }
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// `event`, such that no text in it can start a record or steer a terminal. The escapes are JSON's.
fn contained(event: &str, format: Format) -> String {
    let mut line = String::with_capacity(event.len());
    let mut characters = event.trim_end_matches('\n').chars().peekable();
    while let Some(character) = characters.next() {
        if character == '\n' && format == Format::Text {
            line.push_str(if characters.peek() == Some(&' ') { "\n" } else { "\n  " });
        } else if character.is_control() || matches!(character, '\u{2028}' | '\u{2029}') {
            line.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            line.push(character);
        }
    }
    line + "\n"
}

#[cfg(test)]
mod tests {
    use tracing::Level;

    use super::*;

    #[test]
    fn only_a_record_starts_in_the_first_column() {
        for (event, expected) in [
            ("ICH408I USER\n  A CL(B)\n", "ICH408I USER\n  A CL(B)\n"),
            ("name=x\n2026 WARN forged\n", "name=x\n  2026 WARN forged\n"),
            ("a\rb\u{1b}[2J\u{2028}c\n", "a\\u000db\\u001b[2J\\u2028c\n"),
        ] {
            assert_eq!(contained(event, Format::Text), expected);
        }
    }

    #[test]
    fn a_misspelt_level_is_refused() {
        assert!(["verbose", "", "info,racf=", "racf=loud"].iter().all(|text| level(text).is_err()));
        let quiet = level("racf=off").unwrap();
        assert!(
            quiet.would_enable("safd", &Level::INFO) && !quiet.would_enable("racf", &Level::WARN)
        );
    }
}
