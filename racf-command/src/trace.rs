//! What `SET TRACE` sets: which calls a SAFT trace records.

use std::fmt;

use crate::Message;
use crate::grammar::Handling;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Operands, Reading, Statement, parse};

/// The top bit of the request mask: every RACROUTE request.
const SAFTRALL: u64 = 1 << 63;

/// The most names in one filter, since each traced call is compared with them all.
const MOST_NAMES: usize = 64;

/// Something that can be traced.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum TraceService {
    /// A RACROUTE request, by its service number: AUTH is 1, FASTAUTH 2, VERIFY 5.
    Racroute(u8),
    /// A call to the store.
    Database(DatabaseCall),
    /// The building of a RACLIST image.
    GenericAnchor,
}

/// The kinds of call to the store.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum DatabaseCall {
    /// READ.
    Read,
    /// ALTER: a change by a command.
    Alter,
    /// ALTERI: a change in place, such as a sign-on's statistics.
    AlterInPlace,
}

const DATABASE_CALLS: [(DatabaseCall, &str); 3] = [
    (DatabaseCall::Read, "READ"),
    (DatabaseCall::Alter, "ALTER"),
    (DatabaseCall::AlterInPlace, "ALTERI"),
];

/// The selectors and filters of a trace. The default traces nothing. It prints as `SET LIST` does.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct TraceSettings {
    requests: u64,
    /// One bit for each [`DatabaseCall`].
    database: u8,
    generic_anchor: bool,
    /// By job name, user ID and class.
    filters: [Filter; 3],
}

const FILTERS: [&str; 3] = ["JOBNAME", "USERID", "CLASS"];

/// Names may end in `*`.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
struct Filter {
    /// `JOBNAME(...)`: a call is traced if it is on this list of any filter.
    any: Vec<String>,
    /// `IFJOBNAME(...)`: a call is traced only if it is on this list.
    only: Vec<String>,
    /// `NEVERJOBNAME(...)`: a call on this list is not traced.
    never: Vec<String>,
}

impl TraceSettings {
    /// Whether a call is traced: its service is selected, no IF or NEVER list excludes it, and, if any
    /// filter has a plain list, one of those names it.
    pub fn wants(&self, service: TraceService, jobname: &str, user: &str, class: &str) -> bool {
        let selected = match service {
            TraceService::Racroute(number) => self.requests & (SAFTRALL | request_bit(number)) != 0,
            TraceService::Database(call) => self.database & (1 << call as u8) != 0,
            TraceService::GenericAnchor => self.generic_anchor,
        };
        let filters = || self.filters.iter().zip([jobname, user, class]);
        let passes = |(filter, name): (&Filter, &str)| {
            (filter.only.is_empty() || holds(&filter.only, name)) && !holds(&filter.never, name)
        };
        selected
            && filters().all(passes)
            && (filters().all(|(filter, _)| filter.any.is_empty())
                || filters().any(|(filter, name)| holds(&filter.any, name)))
    }

    /// Whether any service is selected.
    pub fn is_active(&self) -> bool {
        self.flags() != 0
    }

    /// IRRSAFT's flag byte.
    pub fn flags(&self) -> u8 {
        self.flags_on().map(|(bit, _)| bit).sum()
    }

    /// The names of the flags that are on.
    pub fn flag_names(&self) -> Vec<&'static str> {
        self.flags_on().map(|(_, name)| name).collect()
    }

    /// SAFTRALL is the top bit, and request n the nth bit after it.
    pub fn request_mask(&self) -> u64 {
        self.requests
    }

    /// Applies what goes inside `SET TRACE(...)`, wholly or not at all. It checks no authority.
    ///
    /// It cannot warn, so it refuses the operands that the command ignores with a warning.
    pub fn change(&mut self, operands: &str) -> std::result::Result<(), Message> {
        let parsed = parse(&Statement::new(&format!("SET TRACE({operands})"), 1));
        let changed = parsed.reading.and_then(|reading| match reading {
            Reading::Command(command) if command.operands.peek().count() == 1 => {
                let Some(trace) = command.operands.get("TRACE") else { return Ok(()) };
                trace.nested.peek().try_for_each(refuse_if_dropped)?;
                self.apply_operands(&trace.nested)
            }
            _ => Err(Refusal::new("give only what goes inside SET TRACE(...)")),
        });
        changed.map_err(|refusal| parsed.echo.explain(refusal))
    }

    /// Applies the operands inside the TRACE of a SET command.
    pub(crate) fn apply(&mut self, operands: &Operands) -> Result<()> {
        if operands.peek().next().is_none() {
            return Err(Refusal::new("TRACE needs at least one operand").id("IKJ56701I"));
        }
        self.apply_operands(operands)
    }

    fn apply_operands(&mut self, operands: &Operands) -> Result<()> {
        let mut new = self.clone();
        for given in operands.select(|given| !given.has_no_effect()) {
            match &*given.name {
                "RACROUTE" => new.requests = requests(given)?,
                "DATABASE" => new.select_database(given),
                "GENERICANCHOR" => new.generic_anchor = given.on,
                _ => new.set_filter(given)?,
            }
        }
        *self = new;
        Ok(())
    }

    fn select_database(&mut self, given: &Given) {
        if !given.on {
            self.database = 0;
        }
        for kind in given.nested.all() {
            let named = DATABASE_CALLS.iter().find(|(_, name)| *name == kind.name);
            let bits = named.map_or(0b111, |&(call, _)| 1 << call as u8);
            let on = kind.on && kind.name != "NONE";
            self.database = if on { self.database | bits } else { self.database & !bits };
        }
    }

    fn set_filter(&mut self, given: &Given) -> Result<()> {
        let inner_star = |text: &str| text.strip_suffix('*').unwrap_or(text).contains('*');
        if let Some(word) = given.values.iter().find(|word| inner_star(&word.text)) {
            return Err(word.invalid("* may only end a name"));
        }
        if given.values.len() > MOST_NAMES {
            return Err(given.refusal(format!("{} takes at most {MOST_NAMES} names", given.name)));
        }
        let names = || given.values.iter().map(|word| word.text.clone()).collect();
        for (filter, kind) in self.filters.iter_mut().zip(FILTERS) {
            match given.name.split_once(kind) {
                Some(("", _)) if !given.on => *filter = Filter::default(),
                Some(("", _)) => filter.any = names(),
                Some(("ALL", _)) => filter.any = vec!["*".into()],
                Some(("IF", _)) => filter.only = names(),
                Some(_) => filter.never = names(),
                None => {}
            }
        }
        Ok(())
    }

    fn flags_on(&self) -> impl Iterator<Item = (u8, &'static str)> {
        let selectors = [
            (self.requests != 0, 0x40, "SAFTRRTE"),
            (self.database != 0, 0x20, "SAFTMGRT"),
            (self.generic_anchor, 0x04, "SAFTGANC"),
        ];
        let active = (selectors.iter().any(|&(on, ..)| on), 0x80, "SAFTACTV");
        [active]
            .into_iter()
            .chain(selectors)
            .filter_map(|(on, bit, name)| on.then_some((bit, name)))
    }

    /// The operands of `SET TRACE` that give these settings.
    pub(crate) fn operands(&self) -> Vec<String> {
        let operand = |name: &str, values: &[String]| {
            if values.is_empty() {
                format!("NO{name}")
            } else {
                format!("{name}({})", values.join(" "))
            }
        };
        let numbers = (1..64).filter(|&number| self.requests & request_bit(number) != 0);
        let numbers: Vec<_> = numbers.map(|number| number.to_string()).collect();
        let requests = match self.requests {
            0 => Vec::new(),
            SAFTRALL.. => vec!["ALL".into()],
            _ => vec![operand("TYPE", &numbers)],
        };
        let calls =
            DATABASE_CALLS.iter().filter(|&&(call, _)| self.database & (1 << call as u8) != 0);
        let mut all = vec![
            operand("RACROUTE", &requests),
            operand("DATABASE", &calls.map(|&(_, name)| name.into()).collect::<Vec<_>>()),
            format!("{}GENERICANCHOR", if self.generic_anchor { "" } else { "NO" }),
        ];
        for (filter, kind) in self.filters.iter().zip(FILTERS) {
            all.push(operand(kind, &filter.any));
            let lists = [("IF", &filter.only), ("NEVER", &filter.never)];
            let given = lists.into_iter().filter(|(_, names)| !names.is_empty());
            all.extend(given.map(|(form, names)| operand(&format!("{form}{kind}"), names)));
        }
        all
    }
}

impl fmt::Display for TraceSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "IRRH005I RACF SUBSYSTEM INFORMATION:")?;
        for (place, operand) in self.operands().iter().enumerate() {
            writeln!(f, "  {:14} - {operand}", if place == 0 { "TRACE OPTIONS" } else { "" })?;
        }
        let flags = [format!("X'{:02X}'", self.flags()), self.flag_names().join(" ")];
        writeln!(f, "  {:14} - {}", "IRRSAFT FLAGS", flags.join(" ").trim_end())?;
        let all = if self.requests >= SAFTRALL { " SAFTRALL" } else { "" };
        writeln!(f, "  {:14} - X'{:016X}'{all}", "REQUEST MASK", self.requests)
    }
}

fn refuse_if_dropped(given: &Given) -> Result<()> {
    match given.operand.handling {
        Handling::Dropped(why) if given.on => {
            Err(given.refusal(format!("{} selects nothing: {why}", given.name)))
        }
        _ => Ok(()),
    }
}

fn request_bit(number: u8) -> u64 {
    SAFTRALL.checked_shr(number.into()).unwrap_or(0)
}

fn requests(given: &Given) -> Result<u64> {
    match given.nested.last_of(&["ALL", "NONE", "TYPE"]) {
        Some(all) if all.name == "ALL" => Ok(SAFTRALL),
        Some(types) => {
            types.values.iter().try_fold(0, |mask, n| Ok(mask | request_bit(n.parse()?)))
        }
        None if given.on => Err(given.refusal("RACROUTE needs ALL, NONE or TYPE(...)")),
        None => Ok(0),
    }
}

fn holds(list: &[String], name: &str) -> bool {
    list.iter()
        .any(|one| one.strip_suffix('*').map_or(one == name, |start| name.starts_with(start)))
}
