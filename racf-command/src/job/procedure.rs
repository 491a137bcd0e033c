//! In-stream procedures, and the names of steps (MVS JCL Reference, "Cataloged and in-stream
//! procedures").

use std::ops::Range;

use super::statement::Statement;
use super::{Remark, Symbols};

/// JCL's limit on the steps of one job.
const MOST_STEPS: usize = 255;

/// The parameters of EXEC. On a procedure call, any other keyword names a symbol.
const EXEC_PARAMETERS: &str = "ABDISPCC ACCT ADDRSPC CCSID COND DYNAMNBR MEMLIMIT PARM PARMDD PERFORM PGM PROC RD REGION \
     REGIONX RLSTMOUT TIME TVSAMCOM TVSMSG";

pub(super) struct Procedure {
    /// The PROC statement, which gives symbols their defaults.
    pub(super) header: Statement,
    pub(super) body: Vec<Statement>,
}

/// An EXEC statement of a procedure, with what follows it up to the next.
struct Section {
    exec: Option<Statement>,
    /// Each DD statement with those concatenated to it, or one statement of another kind.
    groups: Vec<Vec<Statement>>,
}

impl Procedure {
    /// The symbols that `call` defines, in an order in which the last value of a name counts.
    pub(super) fn symbols(&self, call: &Statement, symbols: &mut Symbols) -> Vec<(String, String)> {
        let is_symbol = |name: &str| {
            let parameter = name.split('.').next().unwrap_or_default();
            !name.is_empty() && !EXEC_PARAMETERS.split(' ').any(|known| known == parameter)
        };
        let all = self.header.parameters().chain(call.parameters());
        let all = all.filter(|(name, _)| is_symbol(name));
        all.map(|(name, value)| (name, symbols.fill_statement(&value))).collect()
    }

    /// The body, as `call` and the DD statements after it change it.
    pub(super) fn expand(
        &self,
        call: &Statement,
        dds: Vec<Statement>,
    ) -> Result<Vec<Statement>, Remark> {
        let mut sections = vec![Section { exec: None, groups: Vec::new() }];
        for statement in self.body.iter().cloned() {
            match sections.last_mut() {
                Some(section) if statement.operation != "EXEC" => {
                    add_to_groups(&mut section.groups, statement);
                }
                _ => sections.push(Section { exec: Some(statement), groups: Vec::new() }),
            }
        }
        override_parameters(&mut sections, call)?;
        override_dds(&mut sections, dds)?;
        let statements = |it: Section| it.exec.into_iter().chain(it.groups.into_iter().flatten());
        Ok(sections.into_iter().flat_map(statements).collect())
    }
}

fn add_to_groups(groups: &mut Vec<Vec<Statement>>, statement: Statement) {
    match groups.last_mut() {
        Some(group) if statement.operation == "DD" && statement.name.is_empty() => {
            group.push(statement);
        }
        _ => groups.push(vec![statement]),
    }
}

/// COND applies to every step. PARM applies to the first, and takes away that of the others.
/// `COND.step` and `PARM.step` apply to one step.
fn override_parameters(sections: &mut [Section], call: &Statement) -> Result<(), Remark> {
    let mut parameters: Vec<_> = call.parameters().collect();
    // The last counts here, so one for a single step goes last. The call's own overrides were first.
    parameters.reverse();
    parameters.sort_by_key(|(keyword, _)| keyword.contains('.'));
    for (keyword, value) in parameters {
        let (keyword, step) = keyword.split_once('.').unwrap_or((&keyword, ""));
        if !["COND", "PARM"].contains(&keyword) {
            continue;
        }
        if !step.is_empty() {
            position_of(sections, step, call.line)?;
        }
        let execs = sections.iter_mut().filter_map(|section| section.exec.as_mut());
        for (position, exec) in execs.enumerate() {
            let is_cleared = keyword == "PARM" && step.is_empty() && position > 0;
            if step.is_empty() || exec.name == step {
                let value = if is_cleared { String::new() } else { value.clone() };
                exec.overrides.retain(|(own, _)| own != keyword);
                exec.overrides.push((keyword.into(), value));
            }
        }
    }
    Ok(())
}

/// A DD statement that names no step is for the step of the one before it, or else for the first.
fn override_dds(sections: &mut [Section], dds: Vec<Statement>) -> Result<(), Remark> {
    let (mut groups, mut position) = (Vec::new(), 1);
    dds.into_iter().for_each(|dd| add_to_groups(&mut groups, dd));
    for mut group in groups {
        let Some(first) = group.first_mut() else { continue };
        if let Some((step, name)) = first.name.split_once('.') {
            position = position_of(sections, step, first.line)?;
            first.name = name.into();
        }
        let name = first.name.clone();
        let Some(section) = sections.get_mut(position) else { continue };
        let is_same = |own: &Statement| own.operation == "DD" && own.name == name;
        match section.groups.iter_mut().find(|own| own.first().is_some_and(is_same)) {
            // A concatenation is overridden part by part, and a DD with no operand keeps its part.
            Some(own) => {
                for (place, dd) in group.into_iter().enumerate() {
                    match own.get_mut(place) {
                        Some(_) if dd.operands.is_empty() => {}
                        Some(part) => *part = dd,
                        None => own.push(dd),
                    }
                }
            }
            None => section.groups.push(group),
        }
    }
    Ok(())
}

fn position_of(sections: &[Section], step: &str, line: u32) -> Result<usize, Remark> {
    let is_named = |it: &Section| it.exec.as_ref().is_some_and(|exec| exec.name == step);
    let missing = || format!("the procedure has no step {}", step.escape_debug());
    sections.iter().position(is_named).ok_or_else(|| Remark::new(line, missing()))
}

/// The steps of a job so far. They are numbered through the whole file.
#[derive(Default)]
pub(super) struct Steps {
    numbers: Range<usize>,
    names: Vec<Name>,
    /// The procedure calls that are being expanded, outermost first, as positions in `names`.
    calls: Vec<usize>,
}

/// The name on an EXEC statement.
struct Name {
    text: String,
    /// The procedure call that it is in.
    within: Option<usize>,
    steps: Range<usize>,
    /// It calls a procedure that is not in the file, whose steps all count as one.
    is_cataloged: bool,
}

impl Steps {
    pub(super) fn start_job(&mut self) {
        let next = self.numbers.end;
        *self = Self { numbers: next..next, ..Self::default() };
    }

    pub(super) fn all(&self) -> Range<usize> {
        self.numbers.clone()
    }

    /// How many procedure calls are being expanded.
    pub(super) fn depth(&self) -> usize {
        self.calls.len()
    }

    /// Adds a step, and returns its number.
    pub(super) fn add(&mut self, exec: &Statement, is_cataloged: bool) -> Result<usize, Remark> {
        let number = self.numbers.end;
        self.add_name(exec, number..number + 1, is_cataloged)?;
        self.numbers.end += 1;
        Ok(number)
    }

    pub(super) fn enter_call(&mut self, exec: &Statement) -> Result<(), Remark> {
        self.add_name(exec, self.numbers.end..self.numbers.end, false)?;
        self.calls.push(self.names.len() - 1);
        Ok(())
    }

    pub(super) fn leave_call(&mut self) {
        if let Some(call) = self.calls.pop().and_then(|call| self.names.get_mut(call)) {
            call.steps.end = self.numbers.end;
        }
    }

    fn add_name(
        &mut self,
        exec: &Statement,
        steps: Range<usize>,
        is_cataloged: bool,
    ) -> Result<(), Remark> {
        // Calls count too, since a procedure may have no step.
        if self.numbers.len() >= MOST_STEPS || self.names.len() >= MOST_STEPS * 16 {
            return Err(Remark::new(exec.line, format!("a job has at most {MOST_STEPS} steps")));
        }
        let within = self.calls.last().copied();
        self.names.push(Name { text: exec.name.clone(), within, steps, is_cataloged });
        Ok(())
    }

    /// Whether `STEP` or `STEP.PROCSTEP` is the name of the newest step, or of a call that it is in.
    pub(super) fn is_at(&self, name: &str) -> bool {
        let path = self.calls.iter().filter_map(|&call| self.names.get(call));
        let path: Vec<_> = path.chain(self.names.last()).collect();
        let (outer, inner) = name.split_once('.').unwrap_or((name, ""));
        let ends_in = |last: &&Name| inner.is_empty() || last.is_cataloged || last.text == inner;
        path.first().is_some_and(|first| first.text == outer) && path.last().is_some_and(ends_in)
    }

    /// The earlier steps that `STEP` or `STEP.PROCSTEP` names. Within a procedure, its own steps
    /// are tried first.
    pub(super) fn find(&self, name: &str) -> Result<Range<usize>, String> {
        let named = |text: &str, within: Option<usize>| {
            let mut all = self.names.iter().enumerate();
            all.rfind(|(_, name)| name.text == text && name.within == within)
        };
        let (outer, inner) = name.split_once('.').unwrap_or((name, ""));
        let mut scopes = self.calls.iter().rev().copied().map(Some).chain([None]);
        let found = scopes.find_map(|within| match named(outer, within)? {
            (_, name) if inner.is_empty() || name.is_cataloged => Some(name),
            (call, _) => named(inner, Some(call)).map(|(_, name)| name),
        });
        let missing = || format!("no earlier step is named {}", name.escape_debug());
        found.map(|name| name.steps.clone()).ok_or_else(missing)
    }
}
