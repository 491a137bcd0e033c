//! Finds the commands of one step: its PARM, and the data that SYSTSIN leads to.

use super::cards::LAST_COLUMN;
use super::program::{Expression, Instruction};
use super::statement::Statement;
use super::{Job, Line, Reading, Remark, Symbols, stream, symbols, tso};
use crate::syntax::quote;

/// The entry points of TSO in batch.
const TSO: [&str; 3] = ["IKJEFT01", "IKJEFT1A", "IKJEFT1B"];

/// DD names under which jobs carry the same set-up for other products.
const OTHER_PRODUCTS: [&str; 2] = ["ACF2", "TSS"];

/// DD names of input for z/OS UNIX programs, which a TSO command may start.
const UNIX_INPUT: [&str; 3] = ["STDENV", "STDIN", "STDPARM"];

pub(super) struct Step {
    /// The line of its EXEC statement. A fragment of a job may have none.
    exec: Option<u32>,
    number: Option<usize>,
    /// Whether it runs, given the return codes of earlier steps.
    runs: Expression,
    /// PGM=. A procedure, whose program is not known, is taken to be TSO if it is given SYSTSIN.
    program: Option<String>,
    parm: Option<String>,
    dds: Vec<Dd>,
}

/// A DD statement, and those concatenated to it.
struct Dd {
    name: String,
    parts: Vec<(u32, Source)>,
}

enum Source {
    Data {
        lines: Vec<Line>,
        warnings: Vec<Remark>,
    },
    /// DDNAME=.
    Named(String),
    DataSet,
    Nothing,
}

impl Step {
    pub(super) fn before_any_exec() -> Self {
        Self {
            exec: None,
            number: None,
            runs: Expression::truth(true),
            program: None,
            parm: None,
            dds: Vec::new(),
        }
    }

    pub(super) fn new(
        exec: &Statement,
        number: usize,
        runs: Expression,
        symbols: &mut Symbols,
    ) -> Self {
        let program = exec.parameter("PGM").map(|program| symbols.fill_name(&program));
        let parm = exec.parameter("PARM").map(|parm| symbols.fill_statement(&parm));
        Self { exec: Some(exec.line), number: Some(number), runs, program, parm, dds: Vec::new() }
    }

    fn has_exec(&self) -> bool {
        self.exec.is_some()
    }

    /// Adds a DD statement, with the symbols as they are at its place in the job.
    pub(super) fn add(&mut self, mut dd: Statement, symbols: &mut Symbols) {
        let source = if let Some(lines) = dd.data.take() {
            filled(lines, dd.parameter("SYMBOLS").is_some(), symbols)
        } else if let Some(name) = dd.parameter("DDNAME") {
            Source::Named(symbols.fill_name(&name))
        } else if dd.parameter("").is_some_and(|first| first.eq_ignore_ascii_case("DUMMY")) {
            Source::Nothing
        } else if let Some(name) = search_data_set(&dd, symbols) {
            let exec = Line { number: dd.line, text: format!("EXEC {}", quote(&name)) };
            Source::Data { lines: vec![exec], warnings: Vec::new() }
        } else {
            Source::DataSet
        };
        // An override of a procedure's DD is named STEP.DDNAME.
        let name = dd.name.rsplit('.').next().unwrap_or_default().to_owned();
        match self.dds.last_mut() {
            Some(last) if name.is_empty() => last.parts.push((dd.line, source)),
            _ => self.dds.push(Dd { name, parts: vec![(dd.line, source)] }),
        }
    }

    /// Adds the step to the program.
    pub(super) fn finish(mut self, reading: &mut Reading) -> Result<(), Remark> {
        if self.runs.constant() == Some(0) || (!self.has_exec() && self.dds.is_empty()) {
            return Ok(());
        }
        let is_conditional = self.runs.constant().is_none();
        let bypass = is_conditional.then(|| reading.program.jump(self.runs.clone().negated()));
        let stops_at_failure = matches!(self.program.as_deref(), Some("IKJEFT1A" | "IKJEFT1B"));
        reading.program.push(Instruction::StartStep { stops_at_failure });
        self.add_commands(reading)?;
        self.number.into_iter().for_each(|it| reading.program.push(Instruction::EndStep(it)));
        bypass.into_iter().for_each(|jump| reading.program.land(jump));
        Ok(())
    }

    /// Adds the step's commands, and warns of data that is left over.
    fn add_commands(&mut self, reading: &mut Reading) -> Result<(), Remark> {
        let exec = self.exec.unwrap_or(1);
        let skipped = |why: &str| format!("this step was skipped, and counts as RC 0: {why}");
        if let Some(program) = self.program.as_ref().filter(|it| !TSO.contains(&it.as_str())) {
            let why = format!("it runs {}, not TSO", program.escape_debug());
            reading.job.warn(exec, skipped(&why));
            return Ok(());
        }
        if let Some(text) = self.parm.take().filter(|_| self.program.is_some()) {
            reading.add_stream(vec![Line { number: exec, text }]);
        }
        match self.take("SYSTSIN") {
            Some(input) => {
                let stream = self.read(input, &mut reading.job)?;
                reading.add_stream(stream);
            }
            None if self.has_exec() && self.program.is_none() => {
                reading.job.warn(exec, skipped("it calls a procedure and has no SYSTSIN"));
            }
            None => {}
        }
        for dd in self.dds.iter().filter(|dd| !OTHER_PRODUCTS.contains(&dd.name.as_str())) {
            for (line, source) in &dd.parts {
                let Source::Data { lines, .. } = source else { continue };
                let is_for_unix =
                    UNIX_INPUT.contains(&dd.name.as_str()) && !stream::has_racf_command(lines);
                if !is_for_unix && lines.iter().any(|line| !line.text.is_empty()) {
                    let text = "this data did not run: TSO reads only the step's first SYSTSIN";
                    reading.job.warn(*line, text);
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, name: &str) -> Option<Dd> {
        self.dds.iter().position(|dd| dd.name == name).map(|at| self.dds.remove(at))
    }

    /// Each DD is taken as it is read, so a circle of DDNAMEs ends.
    fn read(&mut self, input: Dd, job: &mut Job) -> Result<Vec<Line>, Remark> {
        let (mut stream, mut pending) = (Vec::new(), input.parts);
        pending.reverse();
        while let Some((line, source)) = pending.pop() {
            match source {
                Source::Data { lines, warnings } => {
                    stream.extend(lines);
                    job.warnings.extend(warnings);
                }
                Source::Named(name) if OTHER_PRODUCTS.contains(&name.as_str()) => {
                    job.warn(
                        line,
                        format!("the commands in DD {name} are not RACF's and did not run"),
                    );
                }
                Source::Named(name) => {
                    let named = self.take(&name).ok_or_else(|| missing_dd(line, &name))?;
                    pending.extend(named.parts.into_iter().rev());
                }
                Source::DataSet => {
                    job.warn(
                        line,
                        "the commands in this data set did not run; download and run it",
                    );
                }
                Source::Nothing => {}
            }
        }
        let Some(line) = stream::early_exit(&stream) else { return Ok(stream) };
        let text = "EXIT ends a CLIST, but not SYSTSIN, so nothing ran; write LOGOFF, or remove it";
        Err(Remark::new(line, text))
    }
}

/// The data set that `dd` names, if it is the one that SEARCH CLIST writes.
fn search_data_set(dd: &Statement, symbols: &mut Symbols) -> Option<String> {
    let name = symbols.fill_name(&dd.parameter("DSN").or_else(|| dd.parameter("DSNAME"))?);
    tso::is_search_data_set(&name).then_some(name)
}

fn missing_dd(line: u32, name: &str) -> Remark {
    let unfilled = name.contains(['&', '{']);
    let advice = if unfilled { "give the value with --set NAME=VALUE" } else { "check its name" };
    Remark::new(line, format!("the step has no DD {} for DDNAME; {advice}", name.escape_debug()))
}

/// In-stream data with its symbols filled in, and the warnings that apply if it runs.
fn filled(mut lines: Vec<Line>, with_symbols: bool, symbols: &mut Symbols) -> Source {
    let fill = if with_symbols { Symbols::fill_exported } else { Symbols::fill_given };
    let mut too_wide = Vec::new();
    for line in &mut lines {
        let fitted = line.text.chars().count() <= LAST_COLUMN;
        line.text = fill(symbols, &line.text);
        too_wide.extend((!fitted).then_some(line.number));
    }

    let (mut warnings, mut named) = (Vec::new(), std::collections::BTreeSet::new());
    for command in stream::commands(&lines) {
        let secret = stream::may_hold_password(&command);
        for line in command {
            let width = line.bare.trim_end().chars().count();
            if width > LAST_COLUMN && too_wide.binary_search(&line.number).is_ok() {
                let text = "the text past column 72 is read here, but z/OS would lose it";
                warnings.push(Remark::new(line.number, text));
            }
            // Quoted text may be a phrase, so there only the job's own symbols are named.
            let bare = symbols::names(&line.bare).into_iter().map(|name| (name, !secret));
            let quoted = symbols::names(&line.quoted).into_iter().map(|name| (name, false));
            for (name, may_name) in bare.chain(quoted) {
                let advice = if symbols.is_set(&name) {
                    "it needs EXPORT SYMLIST and SYMBOLS=JCLONLY on the DD statement".into()
                } else if may_name && (with_symbols || name == "SYSUID") {
                    format!("unless it is a RACFVARS variable, give --set {name}=VALUE")
                } else {
                    continue;
                };
                let text = format!("&{name} is not filled in; {advice}");
                warnings.extend(named.insert(name).then(|| Remark::new(line.number, text)));
            }
        }
    }
    Source::Data { lines, warnings }
}
