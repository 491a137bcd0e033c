//! Follows a job's statements to its steps, and to the conditions under which each runs.

use std::collections::{BTreeMap, VecDeque};

use super::procedure::{Procedure, Steps};
use super::program::{Expression, Instruction, Operator};
use super::statement::Statement;
use super::step::Step;
use super::{Reading, Remark, Symbols, condition, symbols};

/// Statements that have no bearing on which commands run.
const IRRELEVANT: [&str; 7] =
    ["CNTL", "COMMAND", "ENDCNTL", "JCLLIB", "NOTIFY", "OUTPUT", "SCHEDULE"];

/// JCL's limit on nested procedures, and on nested IF statements.
const DEEPEST: usize = 15;
/// The most bytes that procedure calls may add to a file.
const MOST_EXPANDED: usize = 16 << 20;

/// Adds to `reading` the streams that TSO could read, of each job among `statements`.
pub(super) fn select_streams(
    statements: Vec<Statement>,
    symbols: &mut Symbols,
    reading: &mut Reading,
) -> Result<(), Remark> {
    let mut flow = Flow {
        symbols,
        reading,
        step: Step::before_any_exec(),
        after_step: Vec::new(),
        steps: Steps::default(),
        branches: Vec::new(),
        place: Place::JobCard,
        procedures: BTreeMap::new(),
        job_cond: None,
        restart: None,
        expanded: 0,
    };
    flow.follow_all(statements.into())?;
    flow.end_job()
}

struct Flow<'a, 'v> {
    symbols: &'a mut Symbols<'v>,
    reading: &'a mut Reading,
    /// The step that DD statements belong to. It goes into the program when the next one starts.
    step: Step,
    /// What goes into the program right after that step.
    after_step: Vec<Instruction>,
    steps: Steps,
    /// The IF statements that are open, outermost first.
    branches: Vec<Branch>,
    place: Place,
    procedures: BTreeMap<String, Procedure>,
    /// COND on the JOB statement, and its line.
    job_cond: Option<(String, u32)>,
    /// The step that RESTART on the JOB statement names, until it is reached.
    restart: Option<(String, u32)>,
    expanded: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// No statement but JOB has come yet.
    JobCard,
    Body,
    /// In no job that runs, for this reason.
    Outside(&'static str),
}

struct Branch {
    line: u32,
    taken: Expression,
    in_else: bool,
}

impl Flow<'_, '_> {
    fn follow_all(&mut self, mut rest: VecDeque<Statement>) -> Result<(), Remark> {
        while let Some(statement) = rest.pop_front() {
            match (self.place, statement.operation.as_str()) {
                (_, "JOB") => self.start_job(&statement)?,
                (Place::Outside(why), _) if statement.data.is_some() => {
                    self.reading.job.warn(statement.line, format!("this data did not run: {why}"));
                }
                (Place::Outside(_), _) => {}
                (_, "PROC") => self.define_procedure(statement, &mut rest)?,
                (_, "") => {
                    self.end_job()?;
                    self.place = Place::Outside("it follows the // that ends the job");
                }
                (_, "EXEC") => {
                    self.place = Place::Body;
                    self.exec(&statement, &mut rest)?;
                }
                _ => self.follow_in_body(statement)?,
            }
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
            "DD" => self.step.add(statement, self.symbols),
            "IF" => self.open_branch(&statement)?,
            "ELSE" => {
                let open = self.branches.last_mut().filter(|branch| !branch.in_else);
                let branch = open.ok_or_else(|| Remark::new(line, "ELSE has no IF"))?;
                (branch.taken, branch.in_else) = (branch.taken.clone().negated(), true);
            }
            "ENDIF" => {
                self.branches.pop().ok_or_else(|| Remark::new(line, "ENDIF has no IF"))?;
            }
            "INCLUDE" => self.reading.job.warn(line, "INCLUDE is not followed; copy the member in"),
            known if IRRELEVANT.contains(&known) => {}
            _ if self.place == Place::JobCard => {
                let text = "this is no JCL statement; it is taken as part of the job card";
                self.reading.job.warn(line, text);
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
        self.steps.start_job();
        self.procedures.clear();
        let cond = card.parameter("COND").map(|cond| self.symbols.fill_condition(&cond, card.line));
        self.job_cond = cond.transpose()?.map(|cond| (cond, card.line));
        let mut parameter = |name| card.parameter(name).map(|value| self.symbols.fill_name(&value));
        if matches!(parameter("TYPRUN").as_deref(), Some("SCAN" | "COPY")) {
            self.place = Place::Outside("TYPRUN on the JOB statement says not to");
            return Ok(());
        }
        let restart = parameter("RESTART").unwrap_or_default();
        let step = restart.trim_matches(['(', ')']).split(',').next();
        self.restart = step.filter(|it| !["", "*"].contains(it)).map(|it| (it.into(), card.line));
        self.place = Place::JobCard;
        Ok(())
    }

    fn end_job(&mut self) -> Result<(), Remark> {
        if let Some(open) = self.branches.last() {
            return Err(Remark::new(open.line, "IF has no ENDIF"));
        }
        if let Some((_, line)) = self.restart {
            return Err(Remark::new(line, "RESTART names no step of this job"));
        }
        self.end_step()
    }

    fn end_step(&mut self) -> Result<(), Remark> {
        std::mem::replace(&mut self.step, Step::before_any_exec()).finish(self.reading)?;
        self.reading.program.instructions.append(&mut self.after_step);
        Ok(())
    }

    fn in_taken_branch(&self) -> Expression {
        let taken = self.branches.iter().map(|branch| branch.taken.clone());
        taken.fold(Expression::truth(true), |all, one| all.with(Operator::And, one))
    }

    fn set(&mut self, statement: &Statement) -> Result<(), Remark> {
        if self.in_taken_branch().constant() != Some(1) {
            let text = "as on z/OS, SET acts even in a branch that is not taken";
            self.reading.job.warn(statement.line, text);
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

    /// The test is made once, when the job gets to it, and a register keeps the answer.
    fn open_branch(&mut self, statement: &Statement) -> Result<(), Remark> {
        let line = statement.line;
        if self.branches.len() >= DEEPEST {
            return Err(Remark::new(line, format!("IF statements nest more than {DEEPEST} deep")));
        }
        let expression = self.symbols.fill_condition(&statement.operands, line)?;
        let mut taken = condition::holds(&expression, &self.steps).map_err(|why| {
            let name = symbols::names(&expression).into_iter().next();
            let advice = |name| format!("&{name} has no value; give it with --set {name}=VALUE");
            Remark::new(line, name.map_or(why, advice))
        })?;
        if taken.constant().is_none() {
            let register = self.reading.program.new_register();
            let test = std::mem::replace(&mut taken, Expression::Register(register));
            self.after_step.push(Instruction::Store(register, test));
        }
        self.branches.push(Branch { line, taken, in_else: false });
        Ok(())
    }

    fn define_procedure(
        &mut self,
        header: Statement,
        rest: &mut VecDeque<Statement>,
    ) -> Result<(), Remark> {
        let is_inside =
            |next: &mut Statement| !["PEND", "PROC", "JOB", ""].contains(&&*next.operation);
        let body = std::iter::from_fn(|| rest.pop_front_if(is_inside)).collect();
        if rest.pop_front_if(|next| next.operation == "PEND").is_none() {
            let text = "PROC has no PEND; end it with one, and add an EXEC that calls it";
            return Err(Remark::new(header.line, text));
        }
        self.procedures.entry(header.name.clone()).or_insert(Procedure { header, body });
        Ok(())
    }

    fn exec(&mut self, exec: &Statement, rest: &mut VecDeque<Statement>) -> Result<(), Remark> {
        self.end_step()?;
        let is_call = exec.parameter("PGM").is_none();
        let name = exec.parameter("PROC").or_else(|| exec.parameter("")).filter(|_| is_call);
        let name = name.map(|name| self.symbols.fill_name(&name));
        let Some(procedure) = name.and_then(|name| self.procedures.get(&name)) else {
            return self.start_step(exec, is_call);
        };
        let dds = std::iter::from_fn(|| rest.pop_front_if(|next| next.operation == "DD")).collect();
        let (values, body) = (procedure.symbols(exec, self.symbols), procedure.expand(exec, dds)?);
        self.expanded += procedure.header.size() + body.iter().map(Statement::size).sum::<usize>();
        if self.expanded > MOST_EXPANDED || self.steps.depth() >= DEEPEST {
            let most = MOST_EXPANDED >> 20;
            let text = format!("procedures may nest {DEEPEST} deep, and add {most} MiB in all");
            return Err(Remark::new(exec.line, text));
        }
        self.call(exec, values, body)
    }

    /// Follows the `body` of a procedure. Its symbols have their `values` only within it.
    fn call(
        &mut self,
        exec: &Statement,
        values: Vec<(String, String)>,
        body: Vec<Statement>,
    ) -> Result<(), Remark> {
        let mut earlier = Vec::new();
        for (name, value) in values {
            earlier.push((self.symbols.take(&name), name.clone()));
            self.symbols.set(&name, value).map_err(|text| Remark::new(exec.line, text))?;
        }
        self.steps.enter_call(exec)?;
        self.follow_all(body.into())?;
        self.steps.leave_call();
        earlier.into_iter().rev().for_each(|(value, name)| self.symbols.restore(name, value));
        Ok(())
    }

    fn start_step(&mut self, exec: &Statement, is_cataloged: bool) -> Result<(), Remark> {
        let mut chosen = self.in_taken_branch();
        let bypassed = match chosen.constant() {
            Some(0) => Expression::truth(false),
            _ => self.bypasses(exec, is_cataloged)?,
        };
        let has_failure = Expression::HighestCode(self.steps.all());
        let number = self.steps.add(exec, is_cataloged)?;
        self.restart.take_if(|(name, _)| self.steps.is_at(name));
        let mut warn = |when: Expression, text| {
            if when.constant() != Some(0) {
                self.reading.program.warn(when, Remark::new(exec.line, text));
            }
        };
        if self.restart.is_some() {
            chosen = Expression::truth(false);
            warn(Expression::truth(true), "this step did not run: RESTART names a later one");
        }
        if chosen.constant().is_none() {
            let after_failure = chosen.clone().negated().with(Operator::And, has_failure);
            warn(after_failure, "this step did not run: its branch of the IF was not taken");
        }
        let is_bypassed = chosen.clone().with(Operator::And, bypassed.clone());
        warn(is_bypassed, "this step was bypassed, because a test in COND holds");
        let runs = chosen.with(Operator::And, bypassed.negated());
        self.step = Step::new(exec, number, runs, self.symbols);
        Ok(())
    }

    /// Whether COND on the JOB statement or on `exec` bypasses the step.
    fn bypasses(&mut self, exec: &Statement, is_cataloged: bool) -> Result<Expression, Remark> {
        let mut bypassed = Expression::truth(false);
        // The first step has no return code to test.
        if self.steps.all().is_empty() {
            return Ok(bypassed);
        }
        // The steps of a cataloged procedure count as one, so `COND.step` is for that one.
        let is_cond = |name: &str| name == "COND" || (is_cataloged && name.starts_with("COND."));
        let own = exec.parameters().find(|(name, _)| is_cond(name));
        let own = own.map(|(_, cond)| self.symbols.fill_condition(&cond, exec.line)).transpose()?;
        for (cond, line) in self.job_cond.iter().chain(&own.map(|cond| (cond, exec.line))) {
            let holds = condition::bypasses(cond, &self.steps);
            bypassed = bypassed.with(Operator::Or, holds.map_err(|why| Remark::new(*line, why))?);
        }
        Ok(bypassed)
    }
}
