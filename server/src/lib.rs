//! safd: SAF authorization over gRPC, by RACF's rules.
//!
//! This crate is the shell around [`saf_engine`]. A request comes in through `net`, finds its row in
//! `routes`, passes the `layers`, and is translated by a module of `api` into one of the engine's
//! operations.

mod api;
mod app;
mod backoff;
mod config;
mod layers;
mod net;
mod os;
mod protocol;
mod request_headers;
mod router;
mod routes;
mod server;
mod status;
mod tasks;
mod telemetry;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::app::{check_config, db, serve};
use crate::config::Settings;
// For the fuzz target. It is no part of the public API.
#[doc(hidden)]
pub use crate::config::routes::Routes;
use crate::os::memory;

/// The exit code of a daemon that could not do what it was asked.
const FAILED: u8 = 12;

/// Serves SAF authorization over gRPC, by RACF's rules.
#[derive(Debug, Parser)]
#[command(name = "safd", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Run the daemon
    Serve(Settings),
    /// Check flags, variables and the config file as `serve` would, and start nothing
    CheckConfig(Settings),
    /// Verify, restore or compact the database of a daemon that is stopped
    Db(db::Db),
    /// Print a shell completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    memory::start_small();
    run().unwrap_or_else(|error| {
        // If standard error is closed, the exit code is the only report.
        let _ = writeln!(io::stderr(), "safd: {error:#}");
        ExitCode::from(FAILED)
    })
}

fn run() -> anyhow::Result<ExitCode> {
    let (cli, tables) = config::parse::<Cli>(std::env::args_os().collect())?;
    match cli.command {
        Command::Serve(settings) => serve::run(settings.complete(tables)?)?,
        Command::CheckConfig(settings) => check_config::run(&settings.complete(tables)?)?,
        Command::Db(db) => return db.run(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "safd", &mut script);
            io::stdout().write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
