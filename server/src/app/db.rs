//! `safd db`: the utilities for a data folder that no daemon has open.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use bytesize::ByteSize;
use racf_store::Error;
use racf_store::consistency::{Finding, Severity};
use racf_store::utilities::{self, Compacted, Existing, Restored};
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

/// The arguments of `safd db`.
#[derive(Debug, clap::Args)]
pub(crate) struct Db {
    /// The data folder
    #[arg(long, value_name = "DIR", default_value = "saf-data", global = true)]
    data: PathBuf,
    #[command(subcommand)]
    utility: Utility,
}

#[derive(Debug, clap::Subcommand)]
enum Utility {
    /// Read every record and check every reference, as IRRUT200 does; exit 0, 4 or 8
    Verify,
    /// Make a backup the folder's database
    Restore {
        /// A file from `safctl backup`, or - for standard input
        file: PathBuf,
        /// Overwrite the database that the folder holds
        #[arg(long)]
        replace: bool,
    },
    /// Copy the database to new files and give space back, as IRRUT400 does
    Compact,
}

impl Db {
    pub(crate) fn run(self) -> anyhow::Result<ExitCode> {
        survive_file_size_limit()?;
        let (data, mut out) = (&self.data, io::stdout().lock());
        match self.utility {
            Utility::Verify => return Ok(ExitCode::from(verify(data, &mut out)? as u8)),
            Utility::Restore { file, replace } => {
                let existing = if replace { Existing::Replace } else { Existing::Refuse };
                let Restored { revision, records } =
                    utilities::restore(data, open(&file)?, existing)?;
                writeln!(
                    out,
                    "Restored revision {revision} to {}: {records} records.",
                    data.display()
                )?;
            }
            Utility::Compact => {
                let Compacted { before, after } = utilities::compact(data)?;
                writeln!(out, "Compacted from {} to {}.", ByteSize(before), ByteSize(after))?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}

/// Makes a write past `ulimit -f` fail as on a full disk, where SIGXFSZ would end the process without a
/// word. The handler outlives the runtime.
fn survive_file_size_limit() -> io::Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build()?;
    runtime.block_on(async { signal(SignalKind::from_raw(Signal::XFSZ.as_raw())).map(drop) })
}

fn open(file: &Path) -> anyhow::Result<Box<dyn Read>> {
    if file.as_os_str() == "-" {
        return Ok(Box::new(io::stdin()));
    }
    Ok(Box::new(File::open(file).with_context(|| format!("cannot read {}", file.display()))?))
}

fn verify(data: &Path, out: &mut impl Write) -> anyhow::Result<Severity> {
    let report = match utilities::verify(data) {
        Err(damage @ Error::Damaged { .. }) => {
            writeln!(out, "Error: {damage}")?;
            return Ok(Severity::Error);
        }
        report => report?,
    };
    writeln!(out, "CLASS      PROFILES")?;
    for (class, count) in &report.counts {
        writeln!(out, "{class:8} {count:10}")?;
    }
    for Finding { class, name, problem, severity } in &report.findings {
        let kind = if *severity == Severity::Error { "Error" } else { "Warning" };
        let subject = format!("{class} {}", name.escape_debug());
        writeln!(out, "{kind}: {}: {problem}", subject.trim_end())?;
    }
    let (revision, findings) = (report.revision, report.findings.len());
    writeln!(out, "Revision {revision}: every record was read; {findings} finding(s).")?;
    Ok(report.severity())
}
