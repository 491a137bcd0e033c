//! The table of commands and operands. The parser, the authority check and the code that keeps
//! uninterpreted fields all read it.

mod commands;
mod identities;
mod options;
mod resources;
mod segments;

pub use commands::command_names;
pub(crate) use commands::{Syntax, Verb, command, out_of_scope};
pub(crate) use segments::free_field;

/// One keyword.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Operand {
    pub(crate) name: &'static str,
    pub(crate) shape: Shape,
    /// The parentheses may be left out.
    pub(crate) optional: bool,
    pub(crate) no_form: NoForm,
    /// From this length on, a prefix means this keyword even where it fits others too.
    pub(crate) shortest: usize,
    /// A prefix that also fits a keyword which is not rare means that keyword.
    pub(crate) rare: bool,
    /// The value that switches it off, as `INACTIVE` does in `MLFSOBJ(INACTIVE)`.
    pub(crate) off_value: Option<&'static str>,
    pub(crate) need: Need,
    pub(crate) handling: Handling,
    /// Without this, a command that sets it says that it is only stored.
    pub(crate) enforced: bool,
}

/// What a keyword's parentheses hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Shape {
    Flag,
    One(Atom),
    List(Atom),
    Nested(&'static [Operand]),
    /// Fields of any name.
    FreeFields,
    /// Anything whose parentheses balance.
    Opaque(Atom),
}

/// What one value may be. The numbers of texts are their greatest lengths.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Atom {
    /// A user ID or a group name.
    Id,
    Class,
    /// Folded to upper case.
    Upper(usize),
    /// Folded unless it is quoted.
    Text(usize),
    /// As `Text`, but it may be left out, and in quotes it is cut to its length.
    Name(usize),
    /// Never folded.
    Exact(usize),
    Number(u32, u32),
    Choice(&'static [&'static str]),
    /// Never folded, and never shown.
    Secret,
}

/// Whether NO may stand before a keyword.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum NoForm {
    None,
    /// `NODATA`.
    Bare,
    /// `NOCLAUTH(USER)`.
    WithValues,
    /// Either of the two.
    WithOrWithoutValues,
}

/// What an issuer needs to use an operand, beside authority over what the command names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    Nothing,
    /// The system-wide attribute.
    Special,
    /// That attribute, or group-AUDITOR over the target; no other authority is needed with it.
    Auditor,
    /// SPECIAL, or access to each field in class FIELD; no other authority is needed with it.
    Fields,
}

/// What becomes of an operand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Handling {
    /// The command's own code reads it.
    Interpreted,
    /// It decides nothing, and is kept for listings.
    Kept,
    /// It draws this warning and is dropped. Doing without it widens no access.
    Dropped(&'static str),
    /// It would restrict access in a way that cannot be enforced, so only switching it off is taken.
    Unsupported(&'static str),
}

/// The keywords that `typed` may mean, each with whether it is free of a NO.
pub(crate) fn keywords_starting(
    typed: &str,
    table: impl Iterator<Item = &'static Operand>,
) -> Vec<(&'static Operand, bool)> {
    let negated = typed.strip_prefix("NO").filter(|rest| !rest.is_empty());
    let mut fitting = Vec::new();
    for operand in table {
        let negated = negated.filter(|_| operand.no_form != NoForm::None);
        for (prefix, on) in [(Some(typed), true), (negated, false)] {
            if let Some(prefix) = prefix.filter(|prefix| operand.name.starts_with(prefix)) {
                let rank =
                    (prefix == operand.name, prefix.len() >= operand.shortest, !operand.rare);
                fitting.push((rank, operand, on));
            }
        }
    }
    let best = fitting.iter().map(|&(rank, ..)| rank).max();
    fitting.into_iter().filter(|one| Some(one.0) == best).map(|one| (one.1, one.2)).collect()
}

const YES_OR_NO: Atom = Atom::Choice(&["YES", "NO"]);

const fn operand(name: &'static str, shape: Shape) -> Operand {
    Operand {
        name,
        shape,
        optional: false,
        no_form: NoForm::None,
        shortest: name.len(),
        rare: false,
        off_value: None,
        need: Need::Nothing,
        handling: Handling::Interpreted,
        enforced: true,
    }
}

const fn flag(name: &'static str) -> Operand {
    operand(name, Shape::Flag)
}

/// A flag with a NO form.
const fn switch(name: &'static str) -> Operand {
    flag(name).or_no()
}

const fn one(name: &'static str, atom: Atom) -> Operand {
    operand(name, Shape::One(atom))
}

const fn list(name: &'static str, atom: Atom) -> Operand {
    operand(name, Shape::List(atom))
}

const fn nested(name: &'static str, table: &'static [Operand]) -> Operand {
    operand(name, Shape::Nested(table))
}

const fn opaque(name: &'static str) -> Operand {
    operand(name, Shape::Opaque(Atom::Text(1100))).optional()
}

const fn dropped(name: &'static str, why: &'static str) -> Operand {
    Operand { handling: Handling::Dropped(why), ..opaque(name) }
}

const fn dropped_secret(name: &'static str, why: &'static str) -> Operand {
    Operand { shape: Shape::Opaque(Atom::Secret), ..dropped(name, why) }
}

const fn unsupported(name: &'static str, why: &'static str) -> Operand {
    Operand { handling: Handling::Unsupported(why), ..flag(name) }
}

impl Operand {
    pub(crate) fn atom(&self) -> Option<Atom> {
        match self.shape {
            Shape::One(atom) | Shape::List(atom) => Some(atom),
            _ => None,
        }
    }

    const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    const fn or_no(self) -> Self {
        Self { no_form: NoForm::Bare, ..self }
    }

    const fn or_no_with_values(self) -> Self {
        Self { no_form: NoForm::WithValues, ..self }
    }

    const fn short(self, shortest: usize) -> Self {
        Self { shortest, ..self }
    }

    const fn needs(self, need: Need) -> Self {
        Self { need, ..self }
    }

    const fn kept(self) -> Self {
        Self { handling: Handling::Kept, ..self.enforced(false) }
    }

    const fn enforced(self, enforced: bool) -> Self {
        Self { enforced, ..self }
    }

    const fn rare(self) -> Self {
        Self { rare: true, ..self }
    }

    const fn or_no_with_or_without_values(self) -> Self {
        Self { no_form: NoForm::WithOrWithoutValues, ..self }
    }

    const fn off_with(self, value: &'static str) -> Self {
        Self { off_value: Some(value), ..self }
    }
}
