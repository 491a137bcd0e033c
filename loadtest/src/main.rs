//! The `saf-loadtest` command.

use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};
use saf_loadtest::bench::{
    generate, import, latency, memory, overload, parity, ratios, replay, revoke, run, scale, soak,
    stress, who_can,
};
use saf_loadtest::noop;
use saf_loadtest::report::Output;

// The daemon's allocator, so that the no-op reference has it too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Load tests and benchmarks for safd that check every answer.
///
/// Every command but replay starts its own servers on loopback, and ends them. The exit code is 1
/// after a wrong answer or a failed call. A missed target is shown, and is not an error.
#[derive(Parser)]
#[command(version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    output: Output,
}

#[derive(Subcommand)]
enum Command {
    /// One load on a generated policy
    Run(run::Options),
    /// A file of requests, sent to a server of your own
    Replay(replay::Options),
    /// Write a generated policy and its requests to files
    Generate(generate::Options),
    /// Throughput against a service that does nothing, and with every check audited
    Ratios(ratios::Options),
    /// Latency against load, beside the service that does nothing
    Latency(latency::Options),
    /// Latency at half of peak load, during one RACLIST REFRESH after another
    Refresh(latency::RefreshOptions),
    /// Latency at half of peak load, during a flood of password sign-ons
    SignOnFlood(latency::FloodOptions),
    /// Time to list who can read a resource, and the latency of checks meanwhile
    WhoCan(who_can::Options),
    /// What ten times the profiles does to a check, a PERMIT, start time and memory
    Scale(scale::Options),
    /// Resident memory with a large policy, and of an idle daemon with a small one
    Memory(memory::Options),
    /// What happens when more is offered than the daemon can answer
    Overload(overload::Options),
    /// Time and memory to import an unload, at two sizes
    Import(import::Options),
    /// Time and memory for safctl to compare a long IRRADU00 log
    Parity(parity::Options),
    /// Time from a revoke on one server to a denial on each of its followers
    Revoke(revoke::Options),
    /// A long run of the site workload that watches for leaks and reconciles the audit journal
    Soak(soak::Options),
    /// What large and awkward requests cost, at their usual size and at ten times that
    Stress(stress::Options),
    /// Serve as the no-op reference until standard input ends
    #[command(hide = true)]
    Noop { port: u16 },
}

fn main() -> ExitCode {
    saf_loadtest::run_program(execute(Cli::parse()))
}

async fn execute(Cli { command, output }: Cli) -> Result<()> {
    output.check()?;
    let report = match command {
        Command::Run(options) => options.run().await,
        Command::Replay(options) => options.run().await,
        Command::Generate(options) => options.run(),
        Command::Ratios(options) => options.run().await,
        Command::Latency(options) => options.run().await,
        Command::Refresh(options) => options.run().await,
        Command::SignOnFlood(options) => options.run().await,
        Command::WhoCan(options) => options.run().await,
        Command::Scale(options) => options.run().await,
        Command::Memory(options) => options.run().await,
        Command::Overload(options) => options.run().await,
        Command::Import(options) => options.run().await,
        Command::Parity(options) => options.run().await,
        Command::Revoke(options) => options.run().await,
        Command::Soak(options) => options.run().await,
        Command::Stress(options) => options.run().await,
        Command::Noop { port } => return noop::serve(port).await,
    };
    output.write(&report?)
}
