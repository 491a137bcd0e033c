//! The time and memory that `safctl parity` takes for a long log, which is piped in as it is made.

use std::io::{BufWriter, Write};
use std::process::{Child, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use clap::value_parser;
use saf_proto::v1::Access;
use serde_json::Value;

use super::Population;
use super::options::profile_count;
use crate::report::{Bound, Report};
use crate::rig::{Launch, Rig};
use crate::usage;
use crate::workload::{CLASS, Kind, Policy, Question, access_keyword};

/// One record in this many says the opposite of what the policy does.
const PLANTED_EVERY: u64 = 100;
/// Memory is read after this many records.
const SAMPLE_EVERY: u64 = 20_000;
/// The length of an ACCESS record with both of its tokens.
const RECORD_LENGTH: usize = 1480;
/// safctl gives up after this long.
const TIMEOUT_SECONDS: &str = "3600";

/// The options of `parity`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// How many ACCESS records the log has
    #[arg(long, value_name = "N", default_value_t = 10_000_000)]
    #[arg(value_parser = value_parser!(u64).range(1..=100_000_000))]
    records: u64,
    /// How many profiles the site has
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = profile_count())]
    profiles: u32,
    #[command(flatten)]
    population: Population,
    #[command(flatten)]
    launch: Launch,
}

/// The most memory that each program had while the log was sent, in megabytes.
#[derive(Default)]
struct Peaks {
    daemon: f64,
    safctl: f64,
}

/// The fields of one record, which are worked out before the clock starts.
struct Fields {
    user: String,
    resource: String,
    wanted: Access,
    /// Empty for a discrete profile.
    generic_profile: String,
    is_allowed: bool,
}

impl Options {
    /// Runs it.
    pub async fn run(self) -> Result<Report> {
        let spec = self.population.spec(Kind::Site, self.profiles);
        let (rig, policy) = (Rig::start(&self.launch, spec).await?, Policy::new(spec));
        let fields: Vec<_> = policy.questions().iter().map(|it| Fields::new(policy, it)).collect();

        eprintln!("comparing {} records", self.records);
        let (idle_mb, start) = (rig.resident_mb()?, Instant::now());
        let mut command = rig.daemon.safctl();
        command.args(["--json", "--timeout", TIMEOUT_SECONDS, "parity", "-"]);
        let safctl = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut safctl = safctl.context("starting safctl, which must be beside safd")?;
        let peaks = self.send(&fields, &mut safctl, &rig);
        let output = safctl.wait_with_output()?;
        let (peaks, seconds) = (peaks?, start.elapsed().as_secs_f64());

        let found: Value =
            serde_json::from_slice(&output.stdout).context("safctl gave no report")?;
        let found = ["agree", "differ", "skipped"].map(|name| found.get(name)?.as_u64());
        let planted = self.records / PLANTED_EVERY;
        let due = [self.records - planted, planted, 0].map(Some);
        ensure!(found == due, "agree, differ and skipped are {found:?}, where {due:?} are due");

        let growth_mb = (peaks.daemon - idle_mb).max(0.0);
        let mut report = Report::new(format!("Parity of {} records: {spec}", self.records));
        report.figure("seconds", seconds);
        let scaled = seconds * 1e7 / self.records as f64;
        report.target("ten_million_seconds", scaled, Bound::AtMost(120.0));
        report.figure("differences", planted as f64);
        report.figure("safctl_peak_mb", peaks.safctl);
        report.figure("daemon_growth_mb", growth_mb);
        report.target("beyond_policy_mb", peaks.safctl + growth_mb, Bound::AtMost(300.0));
        Ok(report)
    }

    /// Writes the log to safctl's standard input, and closes that.
    fn send(&self, fields: &[Fields], safctl: &mut Child, rig: &Rig) -> Result<Peaks> {
        let pipe = safctl.stdin.take().context("safctl has no standard input")?;
        let (mut pipe, mut line) = (BufWriter::with_capacity(1 << 16, pipe), Vec::new());
        let mut peaks = Peaks::default();
        for (number, fields) in (1..=self.records).zip(fields.iter().cycle()) {
            fields.write(&mut line, number.is_multiple_of(PLANTED_EVERY));
            pipe.write_all(&line).context("safctl stopped reading")?;
            if number.is_multiple_of(SAMPLE_EVERY) || number == self.records {
                peaks.daemon = peaks.daemon.max(rig.resident_mb()?);
                peaks.safctl = usage::peak_resident_mb(safctl.id())?;
            }
        }
        pipe.flush()?;
        Ok(peaks)
    }
}

impl Fields {
    fn new(policy: Policy, question: &Question) -> Self {
        let (resource, profile) = (question.resource(), question.profile_in_answer());
        Self {
            user: question.user.to_string(),
            wanted: question.wanted,
            generic_profile: if profile == resource { String::new() } else { profile },
            resource,
            is_allowed: policy.allows(question),
        }
    }

    /// Makes `line` the record, in IRRADU00's columns.
    fn write(&self, line: &mut Vec<u8>, is_planted: bool) {
        line.clear();
        for (column, text) in [
            (1, "ACCESS"),
            (10, if self.is_allowed == is_planted { "INSAUTH" } else { "SUCCESS" }),
            (19, "09:30:00 2026-03-18 SYSA"),
            (59, &self.user),
            (171, "TERM0001 LOADJOB"),
            (282, &self.resource),
            (538, access_keyword(self.wanted)),
            (574, CLASS),
            (601, &self.generic_profile),
            (848, "IBMUSER"),
            (RECORD_LENGTH - 3, "NO  \n"),
        ] {
            line.resize(column - 1, b' ');
            line.extend_from_slice(text.as_bytes());
        }
    }
}
