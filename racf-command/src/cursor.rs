//! Follows a script's program to the command whose turn it is.

use std::borrow::Cow;
use std::sync::Arc;

use crate::Outcome;
use crate::execute::{Request, SearchOutput, Tso};
use crate::job::{Codes, Instruction, Remark};
use crate::script::Body;
use crate::syntax::Statement;

/// A place in a script. Between commands it always rests on a command, or at the end.
#[derive(Clone, Debug)]
pub(crate) struct Cursor {
    body: Arc<Body>,
    instruction: usize,
    /// The position of the next command in the instruction's stream.
    command: usize,
    /// The commands that an EXEC has started. They come before the next of the stream.
    exec: Option<Exec>,
    codes: Codes,
    stops_at_failure: bool,
    /// Why the TSO session has ended early, until the next one starts.
    ended: Option<Ended>,
    pub(crate) tso: Tso,
}

#[derive(Clone, Debug)]
struct Exec {
    commands: Arc<SearchOutput>,
    next: usize,
    line: u32,
}

#[derive(Clone, Debug)]
struct Ended {
    /// The warning to give if a command is passed over. It is given once.
    remark: Option<Remark>,
}

impl Cursor {
    pub(crate) fn new(body: Arc<Body>, warnings: &mut Vec<Remark>) -> Self {
        let mut cursor = Self {
            tso: Tso::new(body.runs_search_output),
            body,
            instruction: 0,
            command: 0,
            exec: None,
            codes: Codes::default(),
            stops_at_failure: false,
            ended: None,
        };
        cursor.seek(warnings);
        cursor
    }

    pub(crate) fn is_at_end(&self) -> bool {
        self.exec.is_none() && self.instruction >= self.body.instructions.len()
    }

    /// Whether the return code of the next command could decide what runs.
    pub(crate) fn needs_code(&self) -> bool {
        self.stops_at_failure || self.body.has_jumps
    }

    /// The command whose turn it is, and the session that it runs in.
    pub(crate) fn current(&mut self) -> Option<(Cow<'_, Statement>, &mut Tso)> {
        let statement = match &self.exec {
            Some(exec) => Cow::Owned(Statement::new(&exec.commands.command(exec.next)?, exec.line)),
            None => Cow::Borrowed(self.body.stream_at(self.instruction)?.get(self.command)?),
        };
        Some((statement, &mut self.tso))
    }

    /// Moves past the current command, which has had this `outcome`.
    pub(crate) fn advance(&mut self, outcome: &Outcome, warnings: &mut Vec<Remark>) {
        let (line, code) = (outcome.line, outcome.return_code);
        match &mut self.exec {
            Some(exec) => exec.next += 1,
            None => self.command += 1,
        }
        match self.tso.take_request() {
            Some(Request::End(verb)) => self.end_session(line, format!("{verb} ends TSO")),
            Some(Request::Exec(commands)) => {
                self.codes.last = code;
                self.exec = Some(Exec { commands, next: 0, line });
            }
            None => self.codes.last = code,
        }
        if self.stops_at_failure && code != 0 {
            let why = format!("return code {code} ends a step of IKJEFT1A or IKJEFT1B");
            self.end_session(line, why);
        }
        self.seek(warnings);
        if self.is_at_end() && self.tso.take_unused_prefix() {
            let text = "no command follows this PROFILE, which lasts only for one step or file";
            warnings.push(Remark { line, text: text.into() });
        }
    }

    fn end_session(&mut self, line: u32, why: String) {
        let text = format!("{why}, so the commands after this one did not run");
        self.ended = Some(Ended { remark: Some(Remark { line, text }) });
    }

    /// Carries out instructions up to the next command.
    fn seek(&mut self, warnings: &mut Vec<Remark>) {
        if let Some(exec) = &self.exec {
            if exec.next < exec.commands.len() {
                let Some(ended) = &mut self.ended else { return };
                warnings.extend(ended.remark.take());
            }
            self.exec = None;
        }
        while let Some(instruction) = self.body.instructions.get(self.instruction) {
            let mut next = self.instruction + 1;
            match instruction {
                Instruction::Commands(_) => {
                    let commands = self.body.stream_at(self.instruction).unwrap_or_default();
                    if self.command < commands.len() {
                        let Some(ended) = &mut self.ended else { return };
                        warnings.extend(ended.remark.take());
                    }
                }
                Instruction::StartStep { stops_at_failure } => {
                    (self.stops_at_failure, self.ended) = (*stops_at_failure, None);
                    self.codes.last = 0;
                    self.tso.start_session();
                }
                Instruction::EndStep(step) => _ = self.codes.steps.insert(*step, self.codes.last),
                Instruction::Store(register, value) => {
                    let value = self.codes.value(value);
                    self.codes.registers.insert(*register, value);
                }
                Instruction::Jump { when, to } if self.codes.value(when) != 0 => next = *to,
                Instruction::Warn { when, remark } if self.codes.value(when) != 0 => {
                    warnings.push(remark.clone());
                }
                Instruction::Jump { .. } | Instruction::Warn { .. } => {}
            }
            (self.instruction, self.command) = (next, 0);
        }
    }
}
