//! safctl: asks safd questions, and administers it.

mod audit;
mod auth;
mod completions;
mod credentials;
mod diff;
mod download;
mod import;
mod keys;
mod login;
mod markup;
mod outcome;
mod output;
mod parity;
mod private_file;
mod racroute;
mod review;
mod run;
mod saved_login;
mod session;
mod shell;
mod status;
mod sync;
mod table;
mod test;
mod trace;
mod upload;
mod verify;
mod words;

use std::process::ExitCode;

use clap::Parser;
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

use crate::outcome::{Failure, Outcome};
use crate::output::Output;
use crate::session::{Connection, Session};

/// Makes a subcommand of each type that derives `clap::Args` and has
/// `async fn run(self, &Session) -> Outcome`. The type's doc comment is its help.
macro_rules! commands {
    ($($module:ident :: $name:ident),* $(,)?) => {
        #[derive(Debug, clap::Subcommand)]
        enum Command {
            $($name(Box<$module::$name>)),*
        }

        impl Command {
            async fn run(self, session: &Session) -> Outcome {
                match self {
                    $(Self::$name(command) => Box::pin(command.run(session)).await),*
                }
            }
        }
    };
}

commands! {
    status::Status,
    run::Run,
    shell::Shell,
    auth::Auth,
    verify::Verify,
    verify::Signoff,
    login::Login,
    login::Logout,
    import::Import,
    sync::Sync,
    download::Unload,
    download::Export,
    download::Backup,
    diff::Diff,
    review::WhoCan,
    review::WhatCan,
    review::WhatIf,
    review::Xref,
    review::Lint,
    parity::Parity,
    test::Test,
    audit::Audit,
    trace::Trace,
    racroute::Stat,
    racroute::List,
    racroute::Extract,
    racroute::Encrypt,
    racroute::Define,
    racroute::Dirauth,
    racroute::Tokenmap,
    keys::Certificate,
    keys::Keys,
    completions::Completions,
}

/// Ask safd who may do what, and administer it with RACF commands
#[derive(Debug, Parser)]
#[command(name = "safctl", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print JSON, one object a line
    #[arg(long, global = true, help_heading = "Global options")]
    json: bool,
    #[command(flatten, next_help_heading = "Global options")]
    connection: Connection,
}

const EXIT_CODES: &str = "Exit codes: 0 allowed or done, 4 not protected or done with a warning, \
                          8 refused, 12 no answer";

fn main() -> ExitCode {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(usage) => return outcome::usage(&usage).into(),
    };
    let session = Session::new(cli.connection, Output::new(cli.json));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    let outcome = runtime.map_err(Failure::io("the runtime")).and_then(|runtime| {
        let outcome = runtime.block_on(async {
            // With a handler, a write past `ulimit -f` is an error and does not end the process.
            let too_large = SignalKind::from_raw(Signal::XFSZ.as_raw());
            let _handler = signal(too_large).map_err(Failure::io("the runtime"))?;
            cli.command.run(&session).await
        });
        // A read of standard input may still be blocked, and must not hold up the exit.
        runtime.shutdown_background();
        outcome
    });
    session.conclude(outcome).into()
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_command_line_is_consistent_and_every_part_has_help() {
        let mut commands = vec![super::Cli::command()];
        commands[0].clone().debug_assert();
        while let Some(command) = commands.pop() {
            assert!(command.get_about().is_some(), "{command}");
            for argument in command.get_arguments() {
                assert!(argument.get_help().is_some(), "{command} {}", argument.get_id());
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
