//! Large and awkward requests, each at two sizes, to show whether cost grows faster than the job.

mod meter;
mod shapes;
mod work;

use std::time::Duration;

use anyhow::{Context, Result};
use clap::{ValueEnum, value_parser};

use self::meter::{Cost, Limits};
use self::shapes::{Plan, Shape};
use self::work::{Client, Ending, Probe, Work};
use super::options::seconds;
use crate::report::{Bound, Report};
use crate::rig::{Daemon, Launch};

/// The second run of a shape is this many times the size of the first.
const FACTOR: u32 = 10;
/// Ten times the job should cost about ten times as much. A quadratic cost gives 100.
const GROWTH: Bound = Bound::AtMost(15.0);
const REVOKE_WAIT_MS: Bound = Bound::AtMost(1000.0);

/// The options of `stress`.
#[derive(Debug, clap::Args)]
pub struct Options {
    /// The shapes to run, with commas between them [default: all]
    #[arg(long = "shape", value_name = "NAME", value_delimiter = ',')]
    shapes: Vec<Shape>,
    /// The size of each shape's first run [default: the shape's usual size]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=100_000))]
    size: Option<u32>,
    /// End a daemon whose resident memory passes this many megabytes
    #[arg(long, value_name = "MB", default_value_t = 2000, value_parser = value_parser!(u32).range(1..))]
    max_memory: u32,
    /// End a daemon whose set-up or work takes longer than this many seconds
    #[arg(long, value_name = "SECONDS", default_value = "120", value_parser = seconds)]
    time_limit: Duration,
    #[command(flatten)]
    launch: Launch,
}

/// One shape at one size.
struct Trial {
    cost: Cost,
    ending: Ending,
    /// The longest that a probe waited, if the shape has one.
    longest_wait: Option<(Probe, Duration)>,
}

impl Options {
    /// Runs it. A shape that fails is reported, and the others still run.
    pub async fn run(self) -> Result<Report> {
        let mut report =
            Report::new(format!("Stress: each shape at 1 and {FACTOR} times its size"));
        let shapes = if self.shapes.is_empty() { Shape::value_variants() } else { &self.shapes };
        for &shape in shapes {
            if let Err(error) = self.run_shape(shape, &mut report).await {
                report.problems.push(format!("{error:#}"));
            }
        }
        Ok(report)
    }

    async fn run_shape(&self, shape: Shape, report: &mut Report) -> Result<()> {
        let (name, base) =
            (shape.to_string().replace('-', "_"), self.size.unwrap_or(shape.usual_size()));
        report.figure(format!("{name}_size"), base.into());
        let mut trials = Vec::new();
        for times in [1, FACTOR] {
            let size = base * times;
            eprintln!("{shape} at {size}");
            let trial = self.trial(shape.plan(size, base)).await;
            let trial = trial.with_context(|| format!("{shape} at {size}"))?;
            trial.report(&format!("{name}_{times}x"), report);
            trials.push(trial);
        }
        // A refusal is cheap, and says nothing about growth.
        if let [small, large] = trials.as_slice()
            && trials.iter().all(|trial| trial.ending == Ending::Done)
        {
            for (what, growth) in large.cost.growth_from(small.cost) {
                report.target(format!("{name}_{what}_growth"), growth, GROWTH);
            }
        }
        Ok(())
    }

    /// The daemon is dropped, and so killed, on every way out.
    async fn trial(&self, Plan { setup, work, probe, may_refuse }: Plan) -> Result<Trial> {
        let limits = Limits { memory_mb: self.max_memory.into(), time: self.time_limit };
        let daemon = Daemon::start(&self.launch).await?;
        let operator = Client::new(daemon.operator());
        limits
            .measure(daemon.process_id(), operator.run(setup, false))
            .await
            .context("setting up")?;
        drop(operator);
        if let Work::VerifyDatabase = work {
            let mut verify = daemon.into_utility("verify").await?;
            let cost = limits.measure(verify.id(), verify.finish()).await?;
            return Ok(Trial { cost, ending: Ending::Done, longest_wait: None });
        }

        // A new process, so that the peak memory is not that of the set-up.
        let restart = tokio::time::timeout(self.time_limit, daemon.restart()).await;
        let (daemon, _) = restart.context("the restart passed --time-limit")??;
        let (caller, operator) =
            (Client::new(daemon.caller().await?), Client::new(daemon.operator()));
        let (mut ending, mut longest) = (Ending::Done, Duration::ZERO);
        let both = async {
            let finished = std::cell::Cell::new(false);
            let work = async {
                ending = Ending::of(caller.perform(work).await, may_refuse)?;
                finished.set(true);
                anyhow::Ok(())
            };
            let probes = async {
                if let Some(probe) = probe {
                    longest = operator.longest_wait(probe, || finished.get()).await?;
                }
                Ok(())
            };
            tokio::try_join!(work, probes).map(drop)
        };
        let cost = limits.measure(daemon.process_id(), both).await?;
        Ok(Trial { cost, ending, longest_wait: probe.map(|probe| (probe, longest)) })
    }
}

impl Trial {
    fn report(&self, prefix: &str, report: &mut Report) {
        report.figure(format!("{prefix}_cpu_s"), self.cost.cpu_s);
        report.figure(format!("{prefix}_peak_mb"), self.cost.peak_mb);
        report.figure(format!("{prefix}_written_mb"), self.cost.written_mb);
        if let Some((probe, wait)) = self.longest_wait {
            let ms = wait.as_secs_f64() * 1e3;
            match probe {
                Probe::Revoke => report.target(format!("{prefix}_revoke_ms"), ms, REVOKE_WAIT_MS),
                Probe::Check => report.figure(format!("{prefix}_check_ms"), ms),
            }
        }
        if let Ending::Refused(cause) = &self.ending {
            eprintln!("refused: {cause}");
            report.figure(format!("{prefix}_refused"), 1.0);
        }
    }
}
