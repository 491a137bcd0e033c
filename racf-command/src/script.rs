//! The commands of a file.

use std::collections::BTreeMap;
use std::sync::Arc;

use racf_core::text::{self, Encoding};

use crate::execute::changes_nothing;
use crate::job::{self, Instruction, Remark, TsoCommand};
use crate::syntax::{Reading, Statement, parse, statements};

/// The commands of a file. Each is parsed when its turn comes, so a long script stays small.
#[derive(Clone, Debug)]
pub struct Script {
    pub(crate) body: Arc<Body>,
    pub(crate) warnings: Vec<Remark>,
}

/// The commands, and the instructions that choose which of them run.
#[derive(Debug)]
pub(crate) struct Body {
    streams: Vec<Vec<Statement>>,
    pub(crate) instructions: Vec<Instruction>,
    pub(crate) has_jumps: bool,
    /// It has an EXEC of the commands that SEARCH CLIST writes.
    pub(crate) runs_search_output: bool,
}

impl Body {
    /// The commands of the instruction at this position, if it has any.
    pub(crate) fn stream_at(&self, instruction: usize) -> Option<&[Statement]> {
        let Instruction::Commands(stream) = self.instructions.get(instruction)? else {
            return None;
        };
        self.streams.get(*stream).map(Vec::as_slice)
    }
}

impl Script {
    /// Reads a plain list of commands, a job, a CLIST or a REXX exec. `symbols` fill in JCL symbols,
    /// placeholders and the arguments of an exec.
    pub fn read(text: &str, symbols: &BTreeMap<String, String>) -> Result<Self, Remark> {
        let job::Reading { job, program } = job::Reading::of(text, symbols)?;
        let (mut warnings, instructions) = (job.warnings, program.instructions);
        let streams: Vec<_> =
            job.streams.into_iter().map(|lines| statements(lines, &mut warnings)).collect();
        Ok(Self::new(streams, instructions, warnings))
    }

    pub(crate) fn new(
        streams: Vec<Vec<Statement>>,
        instructions: Vec<Instruction>,
        warnings: Vec<Remark>,
    ) -> Self {
        let has_jumps = instructions.iter().any(|it| matches!(it, Instruction::Jump { .. }));
        let runs_search_output = streams.iter().flatten().any(|statement| {
            matches!(TsoCommand::read(statement.text()), Some(TsoCommand::ExecSearchOutput { .. }))
        });
        let body = Arc::new(Body { streams, instructions, has_jumps, runs_search_output });
        Self { body, warnings }
    }

    /// As [`read`](Self::read), from the bytes of a file. With no `encoding` it is told by content.
    pub fn decode(
        bytes: &[u8],
        encoding: Option<Encoding>,
        symbols: &BTreeMap<String, String>,
    ) -> Result<Self, Remark> {
        Self::read(&text::decode(bytes, encoding)?, symbols)
    }

    /// How many commands it has. Return codes may keep some from running, and EXEC may add more.
    pub fn len(&self) -> usize {
        self.body.streams.iter().map(Vec::len).sum()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether no command can change the database, so that a read-only server may run it.
    /// `SET TRACE` changes only the server's own settings.
    pub fn changes_nothing(&self) -> bool {
        let mut all = self.body.streams.iter().flatten();
        !self.body.runs_search_output
            && all.all(|statement| match parse(statement).reading {
                Ok(Reading::Command(command)) => changes_nothing(&command),
                Ok(Reading::OutOfScope(_)) | Err(_) => true,
            })
    }
}
