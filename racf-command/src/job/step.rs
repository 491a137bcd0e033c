//! Finds the commands of one step: its PARM, and the data that SYSTSIN leads to.

use super::cards::LAST_COLUMN;
use super::statement::Statement;
use super::{Job, Line, Remark, Symbols, stream, symbols};

/// The entry points of TSO in batch.
const TSO: [&str; 3] = ["IKJEFT01", "IKJEFT1A", "IKJEFT1B"];

/// DD names under which jobs carry the same set-up for other products.
const OTHER_PRODUCTS: [&str; 2] = ["ACF2", "TSS"];

pub(super) struct Step {
    /// The line of its EXEC statement. A fragment of a job may have none.
    exec: Option<u32>,
    runs: bool,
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
        Self { exec: None, runs: true, program: None, parm: None, dds: Vec::new() }
    }

    pub(super) fn new(exec: &Statement, runs: bool, symbols: &mut Symbols) -> Self {
        let program = exec.parameter("PGM").map(|program| symbols.fill_name(&program));
        let parm = exec.parameter("PARM").map(|parm| symbols.fill_statement(&parm));
        Self { exec: Some(exec.line), runs, program, parm, dds: Vec::new() }
    }

    pub(super) fn has_exec(&self) -> bool {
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

    /// Adds the step's commands to `job`, and warns of data that is left over.
    pub(super) fn finish(mut self, job: &mut Job) -> Result<(), Remark> {
        if !self.runs {
            return Ok(());
        }
        let exec = self.exec.unwrap_or(1);
        match self.program.clone() {
            Some(program) if !TSO.contains(&program.as_str()) => {
                let program = program.escape_debug();
                job.warn(exec, format!("this step was skipped: it runs {program}, not TSO"));
                return Ok(());
            }
            Some(_) => {
                let parm = self.parm.take();
                parm.into_iter()
                    .for_each(|text| job.streams.push(vec![Line { number: exec, text }]));
            }
            None => {}
        }
        match self.take("SYSTSIN") {
            Some(input) => self.read(input, job)?,
            None if self.has_exec() && self.program.is_none() => {
                job.warn(exec, "this step was skipped: it calls a procedure and has no SYSTSIN");
            }
            None => {}
        }
        let unread = self.dds.iter().filter(|dd| !OTHER_PRODUCTS.contains(&dd.name.as_str()));
        for (line, source) in unread.flat_map(|dd| &dd.parts) {
            if matches!(source, Source::Data { .. }) {
                job.warn(*line, "this data did not run: TSO reads only the step's first SYSTSIN");
            }
        }
        Ok(())
    }

    fn take(&mut self, name: &str) -> Option<Dd> {
        self.dds.iter().position(|dd| dd.name == name).map(|at| self.dds.remove(at))
    }

    /// Each DD is taken as it is read, so a circle of DDNAMEs ends.
    fn read(&mut self, input: Dd, job: &mut Job) -> Result<(), Remark> {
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
        job.streams.push(stream);
        Ok(())
    }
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
