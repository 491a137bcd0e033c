//! The time and memory that an import takes, and whether they grow in step with the unload. Also the
//! time of a sync that follows it.

use anyhow::Result;

use super::Population;
use super::options::profile_count;
use crate::report::{Bound, Report};
use crate::rig::{Daemon, Launch};
use crate::usage;
use crate::workload::{Kind, Policy};

/// The options of `import`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// How many profiles the larger site has. The smaller has a tenth
    #[arg(long, value_name = "N", default_value_t = 1_000_000, value_parser = profile_count())]
    profiles: u32,
    #[command(flatten)]
    population: Population,
    #[command(flatten)]
    launch: Launch,
}

struct Cost {
    seconds: f64,
    peak_mb: f64,
    sync_seconds: f64,
}

impl Options {
    /// Runs it.
    pub async fn run(self) -> Result<Report> {
        let (small, large) =
            (self.cost(self.profiles / 10).await?, self.cost(self.profiles).await?);
        let spec = self.population.spec(Kind::Site, self.profiles);
        let mut report = Report::new(format!("Import of a tenth and of all of {spec}"));
        report.figure("small_seconds", small.seconds);
        report.target("large_seconds", large.seconds, Bound::AtMost(90.0));
        report.target("time_growth", large.seconds / small.seconds, Bound::AtMost(11.0));
        report.figure("small_peak_mb", small.peak_mb);
        report.figure("large_peak_mb", large.peak_mb);
        report.target("memory_growth", large.peak_mb / small.peak_mb, Bound::AtMost(11.0));
        report.figure("sync_seconds", large.sync_seconds);
        report.target("sync_to_import", large.sync_seconds / large.seconds, Bound::AtMost(1.0));
        Ok(report)
    }

    async fn cost(&self, profiles: u32) -> Result<Cost> {
        let daemon = Daemon::start(&self.launch).await?;
        let policy = Policy::new(self.population.spec(Kind::Site, profiles));
        let took = daemon.import(policy).await?;
        let peak_mb = usage::peak_resident_mb(daemon.process_id())?;
        let sync_seconds = daemon.sync(policy).await?.as_secs_f64();
        Ok(Cost { seconds: took.as_secs_f64(), peak_mb, sync_seconds })
    }
}
