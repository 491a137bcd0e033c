//! Follows an exec along every path, and writes down its commands and the jumps between them.
//! Loops are unrolled and routines are expanded, so every jump goes forward.

use std::collections::{BTreeMap, BTreeSet};

use super::Language;
use super::tree::{Action, Branch, Clause, Loop, Term};
use super::variables::{Registers, Value, Variables};
use crate::grammar;
use crate::job::program::{Comparison, Expression, OpenJump, Operator};
use crate::job::tso::{TsoCommand, first_word};
use crate::job::{Line, Reading, Remark, Symbols};

pub(super) type Result<T> = std::result::Result<T, Remark>;

/// Bounds the time and the memory that following takes. A term, or 16 bytes of text, counts as 1.
const MOST_WORK: usize = 4_000_000;
const WORK_OF_A_CLAUSE: usize = 16;
/// Bounds the recursion through blocks, routines and expressions together.
const DEEPEST: usize = 64;

/// Holds the value that a routine returns. No exec can name it.
const RETURNED: &str = " returned";

pub(super) fn follow(
    language: Language,
    clauses: &[Clause],
    symbols: &mut Symbols,
    reading: &mut Reading,
) -> Result<()> {
    let labels = clauses.iter().enumerate().rev().filter_map(|(at, clause)| match &clause.action {
        Action::Label(name) => Some((name.as_str(), at)),
        _ => None,
    });
    let mut follower = Follower {
        language,
        clauses,
        labels: labels.collect(),
        symbols,
        reading,
        variables: Variables::default(),
        registers: Registers::default(),
        is_reached: true,
        routines: vec![Routine::default()],
        exposed: Vec::new(),
        trapped: BTreeSet::new(),
        has_searched: false,
        line: 1,
        depth: 0,
        work: 0,
    };
    if language == Language::Clist {
        ["LASTCC", "MAXCC"].iter().try_for_each(|name| follower.assign(name, Value::text("0")))?;
    }
    follower.run_from(0)
}

pub(super) struct Follower<'a, 'v> {
    pub(super) language: Language,
    clauses: &'a [Clause],
    /// The position in `clauses` of each label. Of two with one name, the first counts.
    pub(super) labels: BTreeMap<&'a str, usize>,
    pub(super) symbols: &'a mut Symbols<'v>,
    pub(super) reading: &'a mut Reading,
    pub(super) variables: Variables,
    pub(super) registers: Registers,
    /// Whether any path leads to the present place.
    is_reached: bool,
    /// The exec itself, and then the routines that have been called.
    pub(super) routines: Vec<Routine>,
    /// For each PROCEDURE in effect, the variables that it exposes.
    pub(super) exposed: Vec<Vec<String>>,
    /// The stems that OUTTRAP has named.
    pub(super) trapped: BTreeSet<String>,
    has_searched: bool,
    line: u32,
    pub(super) depth: usize,
    work: usize,
}

#[derive(Default)]
pub(super) struct Routine {
    /// `None` for the exec itself, whose arguments come from `--set`.
    pub(super) arguments: Option<Vec<Value>>,
    /// The position of the clause, outside any block, that is being followed.
    position: usize,
    /// Where GOTO and SIGNAL lead, by the position of the label.
    labels: BTreeMap<usize, Target>,
    /// For each loop, where ITERATE and LEAVE lead.
    loops: Vec<(Target, Target)>,
    end: Target,
}

/// A later place that jumps lead to, and what is known of the variables on those paths.
#[derive(Default)]
struct Target {
    jumps: Vec<OpenJump>,
    variables: Option<Variables>,
}

impl Follower<'_, '_> {
    pub(super) fn refuse(&self, why: impl Into<String>) -> Remark {
        Remark::new(self.line, why)
    }

    pub(super) fn spend(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        let why = "the exec runs for too long; a loop must end whatever the return codes are";
        if self.work > MOST_WORK { Err(self.refuse(why)) } else { Ok(()) }
    }

    /// The caller takes 1 from `depth` when it is done.
    pub(super) fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        let why = || format!("blocks, calls and expressions nest more than {DEEPEST} deep");
        if self.depth > DEEPEST { Err(self.refuse(why())) } else { Ok(()) }
    }

    /// Follows the exec, or a routine, from the clause at `start` until no path goes on.
    fn run_from(&mut self, start: usize) -> Result<()> {
        for (position, clause) in self.clauses.iter().enumerate().skip(start) {
            let Some(routine) = self.routines.last_mut() else { break };
            routine.position = position;
            let (target, is_last) = (routine.labels.remove(&position), routine.labels.is_empty());
            self.arrive(target.unwrap_or_default())?;
            if !self.is_reached && is_last {
                self.warn_of_unreached(clause);
                break;
            }
            self.clause(clause)?;
        }
        Ok(())
    }

    /// IRRRID00 puts an EXIT ahead of its deletions. Routines after an EXIT are usual.
    fn warn_of_unreached(&mut self, clause: &Clause) {
        if self.routines.len() == 1 && !matches!(clause.action, Action::Label(_)) {
            let text = "the file ends before this line, so the rest of it did not run";
            self.reading.job.warn(clause.line, text);
        }
    }

    pub(super) fn call_routine(
        &mut self,
        start: usize,
        arguments: Vec<Value>,
    ) -> Result<Option<Value>> {
        let (line, scopes) = (self.line, self.exposed.len());
        self.routines.push(Routine { arguments: Some(arguments), ..Routine::default() });
        self.run_from(start)?;
        // The end of the file ends the exec, even in a routine.
        self.exit(None)?;
        let end = self.routines.pop().unwrap_or_default().end;
        self.arrive(end)?;
        let returned = self.variable(RETURNED)?;
        self.variables.drop_all(self.exposed.len(), RETURNED);
        for scope in scopes..self.exposed.len() {
            self.variables.drop_all(scope + 1, "");
        }
        self.exposed.truncate(scopes);
        self.line = line;
        Ok(Some(returned).filter(|it| !matches!(it, Value::Text(text) if &**text == RETURNED)))
    }

    fn block(&mut self, clauses: &[Clause]) -> Result<()> {
        clauses.iter().try_for_each(|clause| self.clause(clause))
    }

    fn clause(&mut self, clause: &Clause) -> Result<()> {
        self.spend(if self.is_reached { WORK_OF_A_CLAUSE } else { 1 })?;
        if !self.is_reached {
            return Ok(());
        }
        self.line = clause.line;
        self.descend()?;
        match &clause.action {
            Action::Choose { branches, otherwise } => self.choose(branches, otherwise),
            Action::Block(clauses) => self.block(clauses),
            Action::Loop(repeated) => self.repeat(repeated),
            Action::Command(term) => self.command(term),
            Action::Label(_) => Ok(()),
            other => self.instruction(other).and_then(|()| self.clear_last_code()),
        }?;
        self.depth -= 1;
        Ok(())
    }

    fn instruction(&mut self, action: &Action) -> Result<()> {
        match action {
            Action::Evaluate(term) => self.value(term).map(drop),
            Action::Assign(name, term) => self.value(term).and_then(|it| self.assign(name, it)),
            Action::Parse { source, upper_case, variables } => {
                self.value(source).and_then(|source| self.parse(source, *upper_case, variables))
            }
            Action::Arguments { upper_case, templates } => self.arguments(*upper_case, templates),
            Action::Parameter { name, default } => self.parameter(name, default.as_deref()),
            Action::Call(name, arguments) => {
                let result = self.call(name, arguments)?;
                self.assign("RESULT", result.unwrap_or_else(|| Value::text("RESULT")))
            }
            Action::Procedure(names) if self.routines.len() > 1 => {
                self.exposed.push(names.clone());
                Ok(())
            }
            Action::Procedure(_) => Err(self.refuse("PROCEDURE is reached without a CALL")),
            Action::Return(term) if self.routines.len() > 1 => {
                let value = term.as_ref().map_or(Ok(Value::text(RETURNED)), |it| self.value(it))?;
                self.assign(RETURNED, value)?;
                self.go_to(|routine| Some(&mut routine.end))
            }
            Action::Return(code) | Action::Exit(code) => self.exit(code.as_ref()),
            Action::Iterate => self.go_to(|routine| Some(&mut routine.loops.last_mut()?.0)),
            Action::Leave => self.go_to(|routine| Some(&mut routine.loops.last_mut()?.1)),
            Action::GoTo(label) => {
                let at = self.labels.get(label.as_str()).copied();
                self.go_to(|routine| {
                    Some(routine.labels.entry(at.filter(|&at| at > routine.position)?).or_default())
                })
            }
            Action::Unsupported(why) => Err(self.refuse(why)),
            _ => Ok(()),
        }
    }

    /// In a CLIST every statement sets &LASTCC, not only a command.
    fn clear_last_code(&mut self) -> Result<()> {
        match self.language {
            Language::Clist => self.assign("LASTCC", Value::text("0")),
            Language::Rexx => Ok(()),
        }
    }

    fn command(&mut self, term: &Term) -> Result<()> {
        let (line, value) = (self.line, self.value(term)?);
        if !self.is_reached {
            return Ok(());
        }
        let text = self.known(value)?.trim().to_owned();
        let verb = self.symbols.values.fill_name(&first_word(&text).0).to_ascii_uppercase();
        let syntax = grammar::command(&verb);
        self.has_searched |= TsoCommand::is_search(&verb);
        let code = match TsoCommand::read(&self.symbols.values.fill_name(&text)) {
            _ if text.is_empty() => return self.assign("RC", Value::text("0")),
            None if syntax.is_none() => Value::unknown("the code of a command that safd skips"),
            None | Some(TsoCommand::Prefix(_)) => Value::Code(Expression::LastCode),
            Some(TsoCommand::ExecSearchOutput { .. }) if self.has_searched => {
                Value::Code(Expression::LastCode)
            }
            Some(_) => return Err(self.refuse("it starts or ends something outside this file")),
        };
        self.reading.add_stream(vec![Line { number: line, text }]);
        self.forget_trapped_output()?;
        if self.language == Language::Rexx {
            return self.assign("RC", code);
        }
        let highest = self.variable("MAXCC")?;
        let highest = self.calculate(Operator::Max, highest, code.clone())?;
        self.assign("MAXCC", highest)?;
        self.assign("LASTCC", code)
    }

    fn arguments(&mut self, upper_case: bool, templates: &[Vec<String>]) -> Result<()> {
        let Some(given) = self.routines.last().and_then(|it| it.arguments.clone()) else {
            let mut names = templates.iter().flatten().filter(|&name| name != ".");
            return names.try_for_each(|name| {
                let value = self.symbols.given_as(name, upper_case).map(|it| Value::text(&it));
                let missing = || Value::unknown(&format!("an argument; give --set {name}=VALUE"));
                self.assign(name, value.unwrap_or_else(missing))
            });
        };
        templates.iter().enumerate().try_for_each(|(position, names)| {
            let argument = given.get(position).cloned().unwrap_or_else(|| Value::text(""));
            self.parse(argument, upper_case, names)
        })
    }

    /// TSO puts the operands of a CLIST in upper case.
    fn parameter(&mut self, name: &str, default: Option<&str>) -> Result<()> {
        let value = self.symbols.given_as(name, true).or(default.map(String::from));
        let value = value.ok_or_else(|| self.refuse(format!("give --set {name}=VALUE")))?;
        self.assign(name, Value::text(&value))
    }

    fn exit(&mut self, code: Option<&Term>) -> Result<()> {
        let code = code.map(|code| self.value(code)).transpose()?;
        if !self.is_reached {
            return Ok(());
        }
        if let Some(code) = code.and_then(|code| self.number(code).ok()) {
            let remark = self.refuse("the exec ended here, with a return code other than 0");
            self.reading.program.warn(code, remark);
        }
        self.reading.program.jump(Expression::truth(true));
        self.is_reached = false;
        Ok(())
    }

    fn test(&mut self, term: &Term) -> Result<Expression> {
        let value = self.value(term)?;
        let holds = if self.is_reached { self.truth(value)? } else { Expression::truth(false) };
        self.clear_last_code().map(|()| holds)
    }

    fn choose(&mut self, branches: &[Branch], otherwise: &[Clause]) -> Result<()> {
        let mut end = Target::default();
        for Branch { line, test, body } in branches {
            if !self.is_reached {
                break;
            }
            self.line = *line;
            let (mut next, fails) = (Target::default(), self.test(test)?.negated());
            self.jump(fails, &mut next)?;
            self.clause(body)?;
            self.jump(Expression::truth(true), &mut end)?;
            self.arrive(next)?;
        }
        self.block(otherwise)?;
        self.arrive(end)
    }

    fn repeat(&mut self, repeated: &Loop) -> Result<()> {
        let Loop { counter, to, by, times, while_true, until, body } = repeated;
        let start = counter.as_ref().map(|(_, start)| start);
        let [start, to, by, times] =
            [start, to.as_ref(), by.as_ref(), times.as_ref()].map(|term| {
                let Some(term) = term else { return Ok(None) };
                let value = self.value(term)?;
                let text = self.known(value)?;
                self.number(Value::Text(text)).map(|number| number.constant())
            });
        let (line, to, by, times) = (self.line, to?, by?.unwrap_or(1), times?);
        let counter = counter.as_ref().map(|(name, _)| name);
        if let (Some(name), Some(start)) = (counter, start?) {
            self.assign(name, Expression::Number(start).into())?;
        }
        let mut end = Target::default();
        for _ in 0..times.unwrap_or(i64::MAX) {
            self.line = line;
            self.spend(WORK_OF_A_CLAUSE)?;
            if let (Some(name), Some(to)) = (counter, to) {
                let past = if by < 0 { Comparison::Less } else { Comparison::Greater };
                let now = self.variable(name).and_then(|now| self.number(now))?;
                self.jump(now.with(Operator::Compare(past), Expression::Number(to)), &mut end)?;
            }
            if let Some(test) = while_true.as_ref().filter(|_| self.is_reached) {
                let fails = self.test(test)?.negated();
                self.jump(fails, &mut end)?;
            }
            end = self.iteration(body, end)?;
            self.line = line;
            if let Some(test) = until.as_ref().filter(|_| self.is_reached) {
                let holds = self.test(test)?;
                self.jump(holds, &mut end)?;
            }
            if !self.is_reached {
                break;
            }
            if let Some(name) = counter {
                let now = self.variable(name)?;
                let next = self.calculate(Operator::Add, now, Expression::Number(by).into())?;
                self.assign(name, next)?;
            }
        }
        self.arrive(end)
    }

    /// Follows the body of a loop once. LEAVE adds to `end`, which is handed back.
    fn iteration(&mut self, body: &[Clause], end: Target) -> Result<Target> {
        if let Some(routine) = self.routines.last_mut() {
            routine.loops.push((Target::default(), end));
        }
        self.block(body)?;
        let targets = self.routines.last_mut().and_then(|routine| routine.loops.pop());
        let (next, end) = targets.unwrap_or_default();
        self.arrive(next).map(|()| end)
    }

    fn go_to(&mut self, find: impl Fn(&mut Routine) -> Option<&mut Target>) -> Result<()> {
        let Some(mut target) = self.routines.last_mut().and_then(&find).map(std::mem::take) else {
            let why = "a jump can only go forward, to a label outside any block or out of a loop";
            return Err(self.refuse(why));
        };
        self.jump(Expression::truth(true), &mut target)?;
        if let Some(place) = self.routines.last_mut().and_then(&find) {
            *place = target;
        }
        Ok(())
    }

    fn jump(&mut self, when: Expression, target: &mut Target) -> Result<()> {
        if !self.is_reached || when.constant() == Some(0) {
            return Ok(());
        }
        self.is_reached = when.constant().is_none();
        target.jumps.push(self.reading.program.jump(when));
        let variables = if self.is_reached {
            self.spend(self.variables.len() / 8)?;
            self.variables.clone()
        } else {
            std::mem::take(&mut self.variables)
        };
        target.variables = Some(self.merged(target.variables.take(), variables)?);
        Ok(())
    }

    /// Makes the present place the target of `target`'s jumps.
    fn arrive(&mut self, target: Target) -> Result<()> {
        let Some(variables) = target.variables else { return Ok(()) };
        target.jumps.into_iter().for_each(|jump| self.reading.program.land(jump));
        let own = self.is_reached.then(|| std::mem::take(&mut self.variables));
        (self.variables, self.is_reached) = (self.merged(own, variables)?, true);
        Ok(())
    }

    fn merged(&mut self, one: Option<Variables>, mut other: Variables) -> Result<Variables> {
        if let Some(one) = one {
            self.spend((one.len() + other.len()) / 8)?;
            other.merge(one, &self.registers);
        }
        Ok(other)
    }
}
