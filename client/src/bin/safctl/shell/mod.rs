//! `safctl shell`: a prompt for RACF commands and safctl's own.

mod completion;
mod history;

use std::io::{self, IsTerminal};

use clap::{Parser, Subcommand};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{CompletionType, Config};
use saf_client::v1::RunRequest;

use self::completion::Completion;
use self::history::History;
use crate::outcome::{self, Exit, Failure, NO_ANSWER, Outcome};
use crate::run::Layout;
use crate::session::Session;
use crate::{Command, run};

type Editor = rustyline::Editor<Completion, FileHistory>;

const LEAVE: [&str; 3] = ["end", "exit", "quit"];

/// Type RACF commands and safctl's own at a prompt
#[derive(Debug, clap::Args)]
pub(crate) struct Shell {
    /// The layout of listings [default: racf on a terminal, and otherwise safd]
    #[arg(long, env = "SAF_LAYOUT", ignore_case = true)]
    layout: Option<Layout>,
}

/// Type a RACF command, or one of these in lower case. A RACF command goes on after a line that
/// ends with + or -. Tab completes; end, exit, quit or Ctrl-D leaves.
#[derive(Debug, Parser)]
#[command(name = "", no_binary_name = true, override_usage = "COMMAND [OPERANDS]")]
struct Own {
    #[command(subcommand)]
    command: Command,
    /// Print JSON, one object a line
    #[arg(long, global = true)]
    json: bool,
}

impl Shell {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let interactive = io::stdin().is_terminal();
        let layout = self.layout.unwrap_or(if interactive { Layout::Racf } else { Layout::Safd });
        let config = Config::builder().completion_type(CompletionType::List).build();
        let mut editor = Editor::with_config(config).map_err(unreadable)?;
        editor.set_helper(Some(Completion::default()));
        let mut history = interactive.then(|| History::open(session.out, &mut editor));
        if interactive {
            session
                .out
                .note(format_args!("{}: help lists commands, end leaves.", session.server()));
        }

        let mut worst = 0;
        while let Some(entry) = read(&mut editor, interactive)? {
            if LEAVE.iter().any(|word| entry.trim().eq_ignore_ascii_case(word)) {
                break;
            }
            let code = tokio::select! {
                code = execute(session, &entry, layout) => code,
                Ok(()) = async { tokio::signal::ctrl_c().await }, if interactive => NO_ANSWER,
            };
            worst = worst.max(code);
            if let Some(history) = &mut history {
                history.add(&mut editor, &entry, code <= Exit::Warning as u8);
            }
        }
        // A person has seen each result. A script has only the exit code.
        match worst {
            _ if interactive => Ok(Exit::Done),
            NO_ANSWER => Err(Failure::new("not every command was answered")),
            code => Exit::from_return_code(code.into()),
        }
    }
}

/// The next command with its continuation lines, or nothing at the end of input.
fn read(editor: &mut Editor, interactive: bool) -> Result<Option<String>, Failure> {
    let mut entry = String::new();
    loop {
        let prompt = match (interactive, entry.is_empty()) {
            (false, _) => "",
            (true, true) => "saf> ",
            (true, false) => "...> ",
        };
        match editor.readline(prompt) {
            Ok(line) => entry.push_str(line.trim_start_matches('\u{feff}').trim_end()),
            Err(ReadlineError::Interrupted) => entry.clear(),
            Err(ReadlineError::Eof) if entry.is_empty() => return Ok(None),
            Err(ReadlineError::Eof) => {
                return Err(Failure::new(
                    "the input ends in a continued command, which was not run",
                ));
            }
            Err(error) => return Err(unreadable(error)),
        }
        if entry.ends_with(['+', '-']) && !is_own(&entry) {
            entry.push('\n');
        } else if !entry.is_empty() {
            return Ok(Some(entry));
        }
    }
}

fn is_own(entry: &str) -> bool {
    let first = entry.split_whitespace().next().unwrap_or_default();
    first == "help" || first.starts_with('-') || Command::has_subcommand(first)
}

/// Runs one command, and gives its exit code.
async fn execute(session: &Session, entry: &str, layout: Layout) -> u8 {
    if !is_own(entry) {
        return session.conclude(racf_command(session, entry, layout).await);
    }
    let Some(words) = shlex::split(entry) else {
        return session.conclude(Err(Failure::new("a quotation mark is not closed")));
    };
    match Own::try_parse_from(words) {
        Ok(Own { command: Command::Shell(_), .. }) => {
            session.conclude(Err(Failure::new("this is the shell already")))
        }
        Ok(Own { mut command, json }) => {
            if let Command::Run(run) = &mut command {
                run.layout.get_or_insert(layout);
            }
            let mut session = session.clone();
            session.out.json |= json;
            session.conclude(command.run(&session).await)
        }
        Err(usage) => outcome::usage(&usage),
    }
}

async fn racf_command(session: &Session, text: &str, layout: Layout) -> Outcome {
    let request = RunRequest {
        script: text.into(),
        encoding: "utf-8".into(),
        layout: layout.number(),
        ..Default::default()
    };
    Exit::from_return_code(run::submit(session, request, None).await?.summary.return_code)
}

fn unreadable(error: ReadlineError) -> Failure {
    Failure::new(format!("standard input: {error}"))
}
