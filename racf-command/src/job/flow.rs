//! Follows a job's statements to the steps that would run.

use super::statement::Statement;
use super::step::Step;
use super::{Job, Remark, Symbols, condition, symbols};

/// Statements that have no bearing on which commands run.
const IRRELEVANT: [&str; 7] =
    ["CNTL", "COMMAND", "ENDCNTL", "JCLLIB", "NOTIFY", "OUTPUT", "SCHEDULE"];

/// Adds to `job` the streams that TSO would read, of each job among `statements`.
pub(super) fn select_streams(
    statements: Vec<Statement>,
    symbols: &mut Symbols,
    job: &mut Job,
) -> Result<(), Remark> {
    let step = Step::before_any_exec();
    let mut flow = Flow { symbols, job, step, branches: Vec::new(), place: Place::JobCard };
    for statement in statements {
        flow.follow(statement)?;
    }
    flow.end_job()
}

struct Flow<'a, 'v> {
    symbols: &'a mut Symbols<'v>,
    job: &'a mut Job,
    step: Step,
    /// The IF statements that are open, outermost first.
    branches: Vec<Branch>,
    place: Place,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// No statement but JOB has come yet.
    JobCard,
    Body,
    /// Between PROC and PEND.
    Procedure,
    /// In no job that runs, for this reason.
    Outside(&'static str),
}

struct Branch {
    line: u32,
    taken: bool,
    in_else: bool,
}

impl Flow<'_, '_> {
    fn follow(&mut self, statement: Statement) -> Result<(), Remark> {
        let line = statement.line;
        match (self.place, statement.operation.as_str()) {
            (_, "JOB") => self.start_job(&statement)?,
            (Place::Outside(why), _) if statement.data.is_some() => {
                self.job.warn(line, format!("this data did not run: {why}"));
            }
            (Place::Procedure, _) if statement.data.is_some() => {
                let text = "data inside a procedure is not supported; move the step into the job";
                return Err(Remark::new(line, text));
            }
            (Place::Procedure, "PEND") => self.place = Place::Body,
            (Place::Outside(_) | Place::Procedure, _) => {}
            (_, "PROC") => self.place = Place::Procedure,
            (_, "") => {
                self.end_job()?;
                self.place = Place::Outside("it follows the // that ends the job");
            }
            _ => self.follow_in_body(statement)?,
        }
        Ok(())
    }

    fn follow_in_body(&mut self, statement: Statement) -> Result<(), Remark> {
        let line = statement.line;
        match statement.operation.as_str() {
            "SET" => self.set(&statement)?,
            "EXPORT" => {
                let names = statement.parameter("SYMLIST").unwrap_or_default();
                let names = self.symbols.values.fill_name(&names);
                self.symbols.export(&names);
            }
            "EXEC" => self.start_step(&statement)?,
            "DD" => self.step.add(statement, self.symbols),
            "IF" => self.open_branch(&statement)?,
            "ELSE" => {
                let open = self.branches.last_mut().filter(|branch| !branch.in_else);
                let branch = open.ok_or_else(|| Remark::new(line, "ELSE has no IF"))?;
                (branch.taken, branch.in_else) = (!branch.taken, true);
            }
            "ENDIF" => {
                self.branches.pop().ok_or_else(|| Remark::new(line, "ENDIF has no IF"))?;
            }
            "INCLUDE" => self.job.warn(line, "INCLUDE is not followed; copy the member in"),
            known if IRRELEVANT.contains(&known) => {}
            _ if self.place == Place::JobCard => {
                self.job
                    .warn(line, "this is no JCL statement; it is taken as part of the job card");
                return Ok(());
            }
            _ => {
                let text = "this is no JCL statement; does the line before it lack a comma?";
                return Err(Remark::new(line, text));
            }
        }
        self.place = Place::Body;
        Ok(())
    }

    fn start_job(&mut self, card: &Statement) -> Result<(), Remark> {
        self.end_job()?;
        self.symbols.start_job();
        self.place =
            match card.parameter("TYPRUN").map(|how| self.symbols.fill_name(&how)).as_deref() {
                Some("SCAN" | "COPY") => Place::Outside("TYPRUN on the JOB statement says not to"),
                _ => Place::JobCard,
            };
        Ok(())
    }

    fn end_job(&mut self) -> Result<(), Remark> {
        if let Some(open) = self.branches.last() {
            return Err(Remark::new(open.line, "IF has no ENDIF"));
        }
        std::mem::replace(&mut self.step, Step::before_any_exec()).finish(self.job)
    }

    fn in_taken_branch(&self) -> bool {
        self.branches.iter().all(|branch| branch.taken)
    }

    fn set(&mut self, statement: &Statement) -> Result<(), Remark> {
        if !self.in_taken_branch() {
            self.job
                .warn(statement.line, "as on z/OS, SET acts even in a branch that is not taken");
        }
        for (name, value) in statement.parameters() {
            if name.is_empty() {
                return Err(Remark::new(statement.line, "SET takes NAME=VALUE, without blanks"));
            }
            let name = self.symbols.values.fill_name(&name).to_ascii_uppercase();
            let value = self.symbols.fill_statement(&value);
            self.symbols.set(&name, value).map_err(|text| Remark::new(statement.line, text))?;
        }
        Ok(())
    }

    fn open_branch(&mut self, statement: &Statement) -> Result<(), Remark> {
        let line = statement.line;
        let expression = self.symbols.fill_condition(&statement.operands, line)?;
        let Some(verdict) = condition::evaluate(&expression) else {
            let text = match symbols::names(&expression).first() {
                Some(name) => format!("&{name} has no value; give it with --set {name}=VALUE"),
                None => "IF can compare only symbols, numbers, RC and ABEND, nested 15 deep".into(),
            };
            return Err(Remark::new(line, text));
        };
        if verdict.assumed {
            self.job.warn(line, "IF is evaluated as if every earlier step ended with RC 0");
        }
        self.branches.push(Branch { line, taken: verdict.holds, in_else: false });
        Ok(())
    }

    fn start_step(&mut self, exec: &Statement) -> Result<(), Remark> {
        let mut runs = self.in_taken_branch();
        // The first step has no return code to test.
        if let Some(cond) = exec.parameter("COND").filter(|_| runs && self.step.has_exec()) {
            let bypassed = condition::bypasses(&self.symbols.fill_condition(&cond, exec.line)?);
            runs = !bypassed.ok_or_else(|| Remark::new(exec.line, "COND cannot be read"))?;
            let fate = if runs { "runs" } else { "is bypassed" };
            let text =
                format!("this step {fate}: COND is tested as if earlier ones ended with RC 0");
            self.job.warn(exec.line, text);
        }
        let next = Step::new(exec, runs, self.symbols);
        std::mem::replace(&mut self.step, next).finish(self.job)
    }
}
