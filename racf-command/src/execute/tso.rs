//! Carries out the TSO commands that bear on what RACF commands do: PROFILE, EXEC, LOGOFF and END.

use std::sync::Arc;

use racf_core::Id;

use super::search::SearchOutput;
use crate::Message;
use crate::job::{SEARCH_DATA_SET, TsoCommand};
use crate::refusal::{Refusal, Result, TSO_FAILURE};

/// What TSO remembers from one command to the next.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tso {
    pub(super) prefix: Prefix,
    /// The script has an EXEC of what SEARCH CLIST writes, so that must be kept.
    pub(super) keeps_search_output: bool,
    /// The data set that the last SEARCH CLIST wrote, and its commands. It outlasts the session.
    search_output: Option<(String, Arc<SearchOutput>)>,
    /// The next END closes the subcommands of a command such as DSN, and not the session.
    in_subcommands: bool,
    /// The last command set the prefix.
    prefix_is_unused: bool,
    request: Option<Request>,
}

/// What goes in front of a data set name that is not in quotes.
#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Prefix {
    #[default]
    UserId,
    Given(Id),
    Nothing,
}

/// What a command asks of the run.
#[derive(Clone, Debug)]
pub(crate) enum Request {
    /// The command with this name ends the session.
    End(&'static str),
    Exec(Arc<SearchOutput>),
}

impl Prefix {
    pub(super) fn of(self, user: Id) -> Option<Id> {
        match self {
            Self::UserId => Some(user),
            Self::Given(prefix) => Some(prefix),
            Self::Nothing => None,
        }
    }
}

impl Tso {
    pub(crate) fn new(keeps_search_output: bool) -> Self {
        Self { keeps_search_output, ..Self::default() }
    }

    /// In batch, what PROFILE sets is not saved for the next session.
    pub(crate) fn start_session(&mut self) {
        (self.prefix, self.in_subcommands) = (Prefix::UserId, false);
    }

    pub(super) fn start_command(&mut self) {
        self.prefix_is_unused = false;
    }

    pub(crate) fn take_request(&mut self) -> Option<Request> {
        self.request.take()
    }

    pub(crate) fn take_unused_prefix(&mut self) -> bool {
        std::mem::take(&mut self.prefix_is_unused)
    }

    /// Replaces the output of SEARCH CLIST. With no prefix, RACF names the data set after the user.
    pub(super) fn write_search_output(&mut self, user: Id, output: Option<SearchOutput>) {
        let name = format!("{}.{SEARCH_DATA_SET}", self.prefix.of(user).unwrap_or(user));
        self.search_output = output.map(|output| (name, Arc::new(output)));
    }

    /// Carries out `command` for `user`, and says what it did. `None` if it is to be skipped.
    pub(super) fn run(&mut self, command: TsoCommand, user: Id) -> Result<Option<Message>> {
        let note = match command {
            TsoCommand::Prefix(None) => {
                (self.prefix, self.prefix_is_unused) = (Prefix::Nothing, true);
                "data set names get no prefix".into()
            }
            TsoCommand::Prefix(Some(text)) => {
                let prefix = text.parse().map_err(|why| {
                    failure(format!("PREFIX needs one qualifier: {why}")).id("IKJ56702I")
                })?;
                (self.prefix, self.prefix_is_unused) = (Prefix::Given(prefix), true);
                format!("data set names that are not in quotes get {prefix} in front")
            }
            TsoCommand::ExecSearchOutput { name, quoted } => {
                let prefix = self.prefix.of(user).filter(|_| !quoted);
                let commands =
                    self.read(&prefix.map_or(name.clone(), |prefix| format!("{prefix}.{name}")))?;
                let note = format!("SEARCH wrote {} commands, which run next", commands.len());
                self.request = Some(Request::Exec(commands));
                note
            }
            TsoCommand::Subcommands => {
                self.in_subcommands = true;
                return Ok(None);
            }
            TsoCommand::End if std::mem::take(&mut self.in_subcommands) => return Ok(None),
            TsoCommand::End => self.end("END"),
            TsoCommand::Logoff => self.end("LOGOFF"),
            TsoCommand::OtherProgram => return Ok(None),
        };
        Ok(Some(Message::note(note)))
    }

    fn end(&mut self, verb: &'static str) -> String {
        self.request = Some(Request::End(verb));
        "the TSO session ends here".into()
    }

    fn read(&self, data_set: &str) -> Result<Arc<SearchOutput>> {
        match &self.search_output {
            Some((name, commands)) if name == data_set => Ok(commands.clone()),
            Some((name, _)) => Err(failure(format!("SEARCH wrote its commands to '{name}'"))
                .fix(format!("EXEC '{name}'"))),
            None => Err(failure("no SEARCH with CLIST has written the commands to run")
                .fix("put the SEARCH and the EXEC in one file, and run that")),
        }
    }
}

fn failure(text: impl Into<String>) -> Refusal {
    Refusal::new(text).code(TSO_FAILURE)
}
