//! Carries out one command on a draft.

mod connections;
mod extras;
mod fields;
mod groups;
mod index;
mod list;
mod locate;
mod mappings;
mod members;
mod names;
mod options;
mod password_options;
mod passwords;
mod pending;
mod permit;
mod profiles;
mod search;
mod search_filters;
mod segments;
mod tso;
mod unenforced;
mod users;

use jiff::civil::Date;
use racf_core::logging::Authority;
use racf_core::{ClassName, Draft, Session, Snapshot};

pub(crate) use index::Index;
pub(crate) use mappings::unused_mappings;
use names::Tally;
pub use pending::PendingListing;
use pending::{Form, Plan};
pub(crate) use search::SearchOutput;
pub(crate) use tso::{Request, Tso};

use crate::authority::{Guard, ProfileUse};
use crate::grammar::Verb;
use crate::job::TsoCommand;
use crate::listing::{Fields, Layout, Listing, Value};
use crate::refusal::{Refusal, Result};
use crate::syntax::{Command, Given, Operands, Parsed, Reading, Statement, Word, parse};
use crate::{AuditFacts, Context, Message, Outcome, PasswordChecker, Severity, Status, Step};

/// Event qualifiers.
const SUCCESS: u8 = 0;
const INSUFFICIENT_AUTHORITY: u8 = 1;

pub(crate) fn execute(
    statement: &Statement,
    context: &mut Context,
    checker: Option<&dyn PasswordChecker>,
    draft: &mut Draft,
    index: &mut Index,
    layout: Layout,
    tso: &mut Tso,
) -> Step {
    tso.start_command();
    let Parsed { echo, warnings, reading } = parse(statement);
    let mut report = Report { messages: warnings, layout, ..Report::default() };
    let (savepoint, known) = (draft.savepoint(), draft.edit_count());
    let names = match &reading {
        Ok(Reading::Command(command)) => names(command),
        _ => &[],
    };
    let names = names.iter().filter_map(|name| echo.span(name.at)).collect();
    let mut listing = None;
    let done = reading.and_then(|reading| match reading {
        Reading::Command(command) => {
            let status = carry_out(&command, context, checker, draft, index, tso, &mut report)?;
            let plan = report.take_plan(&command);
            listing =
                plan.map(|plan| PendingListing::new(command, context, draft.snapshot(), plan));
            Ok(status)
        }
        Reading::OutOfScope(why) => {
            let command = TsoCommand::read(statement.text());
            let note = command.map_or(Ok(None), |it| tso.run(it, context.issuer.user))?;
            let status = if note.is_some() { Status::Done } else { Status::Skipped };
            report.messages.push(note.unwrap_or(Message::warning(why)));
            Ok(status)
        }
    });
    let status = done.unwrap_or_else(|refusal| {
        report.tally.done = 0;
        report.tally.refuse(refusal);
        Status::Refused
    });
    let status = if report.tally.has_refusals() { Status::Refused } else { status };
    if status == Status::Refused && report.tally.done == 0 {
        draft.roll_back(savepoint);
        report.undo();
    }
    // An EXEC after a SEARCH that failed must not run the commands of an earlier one.
    let is_search = || TsoCommand::is_search(statement.text());
    if status == Status::Refused && tso.keeps_search_output && is_search() {
        tso.write_search_output(context.issuer.user, None);
    }
    let Report { mut messages, listings, audit, audited_names, profile_uses, tally, .. } = report;
    let return_code = tally.return_code;
    messages.splice(..0, tally.explain(&echo));
    let outcome = Outcome {
        line: echo.line,
        command: echo.text,
        names,
        status,
        return_code,
        messages,
        listings,
        audit,
        audited_names,
        profile_uses,
        changed: draft.edit_count() > known,
    };
    Step { outcome, listing }
}

/// The users, groups or profiles that a command acts on one by one.
fn names(command: &Command) -> &[Word] {
    if command.syntax.verb != Verb::Password {
        return &command.names;
    }
    let users = command.operands.peek().filter(|given| given.name == "USER").last();
    users.map_or(&[], |given| &given.values)
}

/// Whether a command leaves the database alone, whatever its result.
pub(crate) fn changes_nothing(command: &Command) -> bool {
    command.syntax.verb == Verb::Set || only_lists(command)
}

fn only_lists(command: &Command) -> bool {
    let mut names = command.operands.peek().map(|given| &*given.name);
    match command.syntax.verb {
        Verb::SetOptions | Verb::Set => names.all(|name| name == "LIST"),
        Verb::Map => !names.any(|name| matches!(name, "MAP" | "DELMAP")),
        _ => command.syntax.event.is_none(),
    }
}

/// What a command has to say.
#[derive(Default)]
struct Report {
    messages: Vec<Message>,
    layout: Layout,
    listings: Vec<Listing>,
    /// What is to be listed after the command, in place of `listings`.
    plan: Option<Plan>,
    audit: Vec<AuditFacts>,
    audited_names: Vec<usize>,
    tally: Tally,
    /// The position, in the command's list, of the name that it is acting on.
    position: usize,
    profile_uses: Vec<ProfileUse>,
    /// The class and the name that it is acting on.
    target: (Option<ClassName>, String),
}

impl Report {
    fn take_plan(&mut self, command: &Command) -> Option<Plan> {
        if self.listings.is_empty() || !only_lists(command) {
            return self.plan.take();
        }
        let form = Form::Ready(std::mem::take(&mut self.listings));
        Some(Plan { form, selections: Default::default() })
    }

    /// Forgets all that the command did and said, except for its violations.
    fn undo(&mut self) {
        let mut violations = self.audit.iter().map(|facts| facts.violation);
        self.audited_names.retain(|_| violations.next() == Some(true));
        self.audit.retain(|facts| facts.violation);
        self.listings.clear();
        self.messages.clear();
    }

    fn record(&mut self, command: &Command, authority: Authority, violation: bool) {
        let (class, resource) = std::mem::take(&mut self.target);
        let qualifier = if violation { INSUFFICIENT_AUTHORITY } else { SUCCESS };
        if let Some(event) = command.syntax.event.filter(|_| !only_lists(command)) {
            self.audit.push(AuditFacts { event, qualifier, authority, class, resource, violation });
            self.audited_names.push(self.position);
        }
    }
}

/// What a violation is about that comes before the command has looked anything up.
fn first_target(command: &Command) -> (Option<ClassName>, String) {
    let named = command.class.as_ref().or_else(|| {
        command.operands.peek().find(|given| given.name == "CLASS").and_then(Given::value)
    });
    let class = match command.syntax.verb {
        Verb::SetOptions | Verb::Set => None,
        Verb::AddGroup | Verb::AlterGroup | Verb::DeleteGroup => Some(ClassName::GROUP),
        Verb::Define | Verb::Alter | Verb::Delete | Verb::Permit => {
            named.map_or(Some(ClassName::DATASET), |word| word.text.parse().ok())
        }
        Verb::Map => Some(ClassName::IDIDMAP),
        _ => Some(ClassName::USER),
    };
    (class, command.names.first().map(|name| name.text.clone()).unwrap_or_default())
}

fn carry_out(
    command: &Command,
    context: &mut Context,
    checker: Option<&dyn PasswordChecker>,
    draft: &mut Draft,
    index: &mut Index,
    tso: &mut Tso,
    report: &mut Report,
) -> Result<Status> {
    let (before, issuer, today) = (&draft.snapshot().clone(), context.issuer, context.now.date());
    let session = Session { group: Some(issuer.group), ..Session::new(issuer.user) };
    report.target = first_target(command);
    let done = Guard::new(before, command, issuer, &session, today).and_then(|guard| {
        let (operands, guard) = (&command.operands, &guard);
        Execution {
            command,
            operands,
            guard,
            before,
            today,
            context,
            checker,
            draft,
            index,
            tso,
            report,
        }
        .run()
    });
    if done.as_ref().is_err_and(|refusal| refusal.violation) {
        report.record(command, Authority::empty(), true);
    }
    let warned = report.messages.iter().any(|message| message.severity == Severity::Warning);
    done.map(|()| if warned { Status::Warned } else { Status::Done })
}

/// One command in progress. Each part that changes something returns the [`Authority`] that it did so
/// on, which only the [`Guard`] can give it.
struct Execution<'a, 'c> {
    command: &'a Command,
    operands: &'a Operands,
    guard: &'a Guard<'a>,
    /// The database before the command.
    before: &'a Snapshot,
    today: Date,
    context: &'a mut Context<'c>,
    checker: Option<&'a dyn PasswordChecker>,
    draft: &'a mut Draft,
    index: &'a mut Index,
    tso: &'a mut Tso,
    report: &'a mut Report,
}

impl Execution<'_, '_> {
    fn run(mut self) -> Result<()> {
        let done = self.dispatch();
        self.report.profile_uses = self.guard.take_uses();
        done
    }

    fn dispatch(&mut self) -> Result<()> {
        self.drop_operands(self.operands);
        match self.command.syntax.verb {
            Verb::AddUser => self.each_name(Self::add_user),
            Verb::AlterUser => self.each_name(Self::alter_user),
            Verb::DeleteUser => self.each_name(Self::delete_user),
            Verb::Password => self.password(),
            Verb::AddGroup => self.each_name(Self::add_group),
            Verb::AlterGroup => self.each_name(Self::alter_group),
            Verb::DeleteGroup => self.each_name(Self::delete_group),
            Verb::Connect => self.each_name(Self::connect),
            Verb::Remove => self.each_name(Self::remove),
            Verb::Define => self.each_name(Self::define_profile),
            Verb::Alter => self.each_name(Self::alter_profile),
            Verb::Delete => self.each_name(Self::delete_profile),
            Verb::Permit => self.each_name(Self::permit),
            Verb::SetOptions => self.once(Self::set_options),
            Verb::Map => self.once(Self::racmap),
            Verb::Set => self.once(Self::set_trace),
            Verb::ListUser => self.list_users(),
            Verb::ListGroup => self.list_groups(),
            Verb::ListDataSet => self.list_data_sets(),
            Verb::ListResource => self.list_resources(),
            Verb::Search => self.search(),
        }?;
        self.report.tally.done += usize::from(self.report.plan.is_some());
        // A name that is refused may leave operands unread.
        if self.report.tally.has_refusals() && self.report.tally.done == 0 {
            return Ok(());
        }
        self.operands.unread().map_or(Ok(()), |given| {
            let text = format!("{} does not go with this class or these operands", given.keyword());
            Err(given.refusal(text).fix("leave it out"))
        })
    }

    fn once(&mut self, act: impl FnOnce(&mut Self) -> Result<Authority>) -> Result<()> {
        let authority = act(self)?;
        self.report.record(self.command, authority, false);
        self.report.tally.done += 1;
        Ok(())
    }

    fn set_trace(&mut self) -> Result<Authority> {
        let authority = self.guard.trace()?;
        self.need_an_operand()?;
        let trace = &mut *self.context.trace;
        if let Some(given) = self.operands.get("TRACE") {
            trace.apply(&given.nested)?;
        }
        if self.operands.has("LIST") {
            let list =
                |texts: Vec<String>| Value::List(texts.into_iter().map(Value::Text).collect());
            let flags = trace.flag_names().into_iter().map(String::from).collect();
            let fields = Fields(vec![
                ("options".into(), list(trace.operands())),
                ("flags".into(), list(flags)),
                ("request_mask".into(), Value::Text(format!("{:016X}", trace.request_mask()))),
            ]);
            self.report.listings.push(Listing { text: trace.to_string(), fields });
        }
        Ok(authority)
    }

    /// A command that says nothing to do has usually lost a continuation mark.
    fn need_an_operand(&self) -> Result<()> {
        if self.operands.peek().next().is_some() {
            return Ok(());
        }
        let text = format!("{} has no operand that says what to do", self.command.syntax.name);
        Err(Refusal::new(text).id("IKJ56701I").fix("if the command goes on, end its line with -"))
    }

    fn snapshot(&self) -> &Snapshot {
        self.draft.snapshot()
    }

    /// Names what the next audit event is about.
    fn aim_at(&mut self, class: ClassName, name: &str) {
        self.report.target = (Some(class), name.into());
    }

    /// A command with several names says each thing once.
    fn say(&mut self, message: Message) {
        if !self.report.messages.iter().rev().take(8).any(|said| *said == message) {
            self.report.messages.push(message);
        }
    }

    fn warn(&mut self, text: impl Into<String>) {
        self.say(Message::warning(text));
    }
}
