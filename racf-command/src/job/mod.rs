//! Finds the commands in a file, which may be a plain list of them, a job, a CLIST or a REXX exec.

mod cards;
mod condition;
mod exec;
mod flow;
mod placeholder;
mod procedure;
mod program;
mod statement;
mod step;
mod stream;
mod symbols;
#[cfg(test)]
mod tests;
mod tso;
mod values;

use std::collections::BTreeMap;

use program::Program;
pub(crate) use program::{Codes, Instruction};
use racf_core::text::TextError;
use symbols::Symbols;
pub(crate) use tso::{SEARCH_DATA_SET, TsoCommand};
use values::Values;

use crate::syntax::is_continued;

/// The most bytes in one command, with its continuations. Parsing takes many times as much memory.
const LONGEST_COMMAND: usize = 4 << 20;

/// Reads `text`. `given` values fill in, and override, JCL symbols and template placeholders. Each
/// stays one value, or the file is refused.
///
/// An error means that the commands to run cannot be told for certain, so none may run.
pub fn read(text: &str, given: &BTreeMap<String, String>) -> Result<Job, Remark> {
    let mut job = Reading::of(text, given)?.job;
    job.streams.retain(|stream| !stream.is_empty());
    Ok(job)
}

/// A file's commands, and the program that chooses among them.
#[derive(Default)]
pub(crate) struct Reading {
    pub(crate) job: Job,
    pub(crate) program: Program,
}

impl Reading {
    /// See [`read`].
    pub(crate) fn of(text: &str, given: &BTreeMap<String, String>) -> Result<Self, Remark> {
        let (mut reading, mut symbols) = (Self::default(), Symbols::new(Values::new(given, text)?));
        let mut lines = cards::lines(text);
        for line in &mut lines {
            placeholder::fill(line, &mut symbols)?;
        }
        let language = exec::language(&lines);
        let found = match language {
            Some(language) => exec::read(language, &lines, &mut symbols, &mut reading),
            None => reading.find_streams(lines, &mut symbols),
        };
        symbols.values.check_room()?;
        found?;

        let job = &mut reading.job;
        job.refuse_long_commands()?;
        if language.is_none() {
            job.drop_streams_for_other_products();
        }
        placeholder::refuse_unfilled(job)?;
        symbols.values.fill_commands(job)?;
        job.refuse_long_commands()?;
        language.iter().try_for_each(|&language| exec::check_commands(language, &job.streams))?;
        for name in symbols.values.unused() {
            job.warn(1, format!("--set {name} changes nothing: the file has no such symbol"));
        }
        job.warnings.sort_by_key(|warning| warning.line);
        job.warnings.dedup();
        Ok(reading)
    }

    fn find_streams(&mut self, mut lines: Vec<Line>, symbols: &mut Symbols) -> Result<(), Remark> {
        if let Some(margin) = statement::margin(&lines) {
            cards::remove_margin(&mut lines, margin);
            let warnings = &mut self.job.warnings;
            let statements = statement::read_all(lines, &mut symbols.values, warnings)?;
            return flow::select_streams(statements, symbols, self);
        }
        lines.iter_mut().for_each(|line| line.text = symbols.fill_given(&line.text));
        self.add_stream(lines);
        Ok(())
    }

    /// Adds a stream, which runs at the present end of the program.
    fn add_stream(&mut self, lines: Vec<Line>) {
        self.program.push(Instruction::Commands(self.job.streams.len()));
        self.job.streams.push(lines);
    }
}

/// A line of commands.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Line {
    /// Its place in the file, from 1.
    pub number: u32,
    /// Its text, with symbols filled in and any sequence number removed.
    pub text: String,
}

/// Something that the reader of a file should know.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[error("line {line}: {text}")]
pub struct Remark {
    /// The line that it is about.
    pub line: u32,
    /// What is wrong, and what to do about it. It never quotes a command, which may hold a password.
    pub text: String,
}

impl Remark {
    fn new(line: u32, text: impl Into<String>) -> Self {
        Self { line, text: text.into() }
    }
}

impl From<TextError> for Remark {
    fn from(error: TextError) -> Self {
        Self::new(error.line.try_into().unwrap_or(u32::MAX), error.cause.to_string())
    }
}

/// The commands of a file.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Job {
    /// The streams that may run, in order. Return codes decide which of them do. A continuation does
    /// not cross from one to the next.
    pub streams: Vec<Vec<Line>>,
    /// Warnings about the file.
    pub warnings: Vec<Remark>,
}

impl Job {
    fn warn(&mut self, line: u32, text: impl Into<String>) {
        self.warnings.push(Remark::new(line, text));
    }

    fn refuse_long_commands(&self) -> Result<(), Remark> {
        let is_last = |line: &Line| !is_continued(&line.text);
        let size = |command: &[Line]| command.iter().map(|line| line.text.len()).sum::<usize>();
        let mut commands = self.streams.iter().flat_map(|lines| lines.split_inclusive(is_last));
        let long = commands.find(|command| size(command) > LONGEST_COMMAND);
        let Some(first) = long.and_then(<[Line]>::first) else { return Ok(()) };
        let most = LONGEST_COMMAND >> 20;
        Err(Remark::new(first.number, format!("this command is longer than {most} MiB")))
    }

    /// Their verbs overlap with RACF's.
    fn drop_streams_for_other_products(&mut self) {
        for lines in &mut self.streams {
            if let Some((line, product)) = stream::other_product(lines) {
                let text = format!("these commands are for {product}, so none of them ran");
                self.warnings.push(Remark::new(line, text));
                lines.clear();
            }
        }
    }
}
