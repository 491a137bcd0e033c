//! The commands.

use super::{Atom, Operand, identities as id, options, resources as resource, segments};
use super::{flag, unsupported};

/// Which code runs a command.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Verb {
    AddUser,
    AlterUser,
    DeleteUser,
    Password,
    AddGroup,
    AlterGroup,
    DeleteGroup,
    Connect,
    Remove,
    Define,
    Alter,
    Delete,
    Permit,
    SetOptions,
    Map,
    Set,
    ListUser,
    ListGroup,
    ListDataSet,
    ListResource,
    Search,
}

/// One command's row.
#[derive(Debug)]
pub(crate) struct Syntax {
    pub(crate) name: &'static str,
    pub(crate) alias: &'static str,
    pub(crate) verb: Verb,
    /// Its SMF type 80 event code. Listings have none.
    pub(crate) event: Option<u8>,
    /// Its first operand is a class.
    pub(crate) class: bool,
    pub(crate) names: Option<Names>,
    pub(crate) tables: &'static [&'static [Operand]],
}

/// The positional operand that says what a command acts on: one name, or several in parentheses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Names {
    pub(crate) what: &'static str,
    pub(crate) atom: Atom,
    pub(crate) optional: bool,
}

const fn names(what: &'static str, atom: Atom) -> Option<Names> {
    Some(Names { what, atom, optional: false })
}

const fn any(what: &'static str) -> Option<Names> {
    Some(Names { what, atom: Atom::Upper(8), optional: true })
}

const USERS: Option<Names> = names("user ID", Atom::Id);
const GROUPS: Option<Names> = names("group name", Atom::Id);
const PROFILES: Option<Names> = names("profile name", Atom::Exact(255));

const REMOTE: &[Operand] = &[
    unsupported("AT", "commands are not sent to other systems").rare(),
    unsupported("ONLYAT", "commands are not sent to other systems").rare(),
];

/// Leaves the base segment out of a listing.
const NORACF: &[Operand] = &[flag("NORACF")];

const fn row(
    (name, alias): (&'static str, &'static str),
    verb: Verb,
    event: u8,
    names: Option<Names>,
    tables: &'static [&'static [Operand]],
) -> Syntax {
    let event = if event == 0 { None } else { Some(event) };
    Syntax { name, alias, verb, event, class: false, names, tables }
}

#[rustfmt::skip]
static COMMANDS: &[Syntax] = &[
    row(("ADDUSER", "AU"), Verb::AddUser, 10, USERS, &[id::USER, id::ADDUSER, segments::USER, REMOTE]),
    row(("ALTUSER", "ALU"), Verb::AlterUser, 13, USERS, &[id::USER, id::ALTUSER, id::REVOCATION, segments::USER, REMOTE]),
    row(("DELUSER", "DU"), Verb::DeleteUser, 17, USERS, &[REMOTE]),
    row(("PASSWORD", "PW"), Verb::Password, 18, None, &[id::PASSWORD, REMOTE]),
    row(("PHRASE", "PHRASE"), Verb::Password, 18, None, &[id::PASSWORD, REMOTE]),
    row(("ADDGROUP", "AG"), Verb::AddGroup, 9, GROUPS, &[id::GROUP, id::ADDGROUP, segments::GROUP, REMOTE]),
    row(("ALTGROUP", "ALG"), Verb::AlterGroup, 12, GROUPS, &[id::GROUP, segments::GROUP, REMOTE]),
    row(("DELGROUP", "DG"), Verb::DeleteGroup, 16, GROUPS, &[REMOTE]),
    row(("CONNECT", "CO"), Verb::Connect, 14, USERS, &[id::CONNECT, id::REVOCATION, REMOTE]),
    row(("REMOVE", "RE"), Verb::Remove, 23, USERS, &[id::REMOVE, REMOTE]),
    row(("ADDSD", "AD"), Verb::Define, 8, PROFILES, &[resource::PROFILE, resource::KIND, resource::DATA_SET, resource::ADDSD, resource::MODEL, segments::DATA_SET, REMOTE]),
    row(("ALTDSD", "ALD"), Verb::Alter, 11, PROFILES, &[resource::PROFILE, resource::KIND, resource::DATA_SET, resource::ALTDSD, resource::CHANGE, segments::DATA_SET, REMOTE]),
    row(("DELDSD", "DD"), Verb::Delete, 15, PROFILES, &[resource::KIND, resource::DELDSD, REMOTE]),
    row(("RDEFINE", "RDEF"), Verb::Define, 21, PROFILES, &[resource::PROFILE, resource::KIND, resource::GENERAL, resource::MODEL, segments::GENERAL, segments::NOT_KEPT, REMOTE]).with_class(),
    row(("RALTER", "RALT"), Verb::Alter, 20, PROFILES, &[resource::PROFILE, resource::KIND, resource::GENERAL, resource::RALTER, resource::CHANGE, segments::GENERAL, segments::NOT_KEPT, REMOTE]).with_class(),
    row(("RDELETE", "RDEL"), Verb::Delete, 22, PROFILES, &[resource::KIND, REMOTE]).with_class(),
    row(("PERMIT", "PE"), Verb::Permit, 19, PROFILES, &[resource::PERMIT, resource::KIND, resource::MODEL, REMOTE]),
    row(("SETROPTS", "SETR"), Verb::SetOptions, 24, None, &[options::SETROPTS, options::UNINTERPRETED, REMOTE]),
    // A mapping is an entry in an IDIDMAP profile, so it is audited as RALTER is.
    row(("RACMAP", "RACMAP"), Verb::Map, 20, None, &[id::RACMAP]),
    row(("SET", "SET"), Verb::Set, 24, None, &[options::SET]),
    row(("LISTUSER", "LU"), Verb::ListUser, 0, any("user ID"), &[NORACF, segments::USER, segments::LISTUSER, REMOTE]),
    row(("LISTGRP", "LG"), Verb::ListGroup, 0, any("group name"), &[NORACF, segments::GROUP, REMOTE]),
    row(("LISTDSD", "LD"), Verb::ListDataSet, 0, None, &[NORACF, resource::LIST, resource::LISTDSD, resource::KIND, segments::DATA_SET, REMOTE]),
    row(("RLIST", "RL"), Verb::ListResource, 0, PROFILES, &[NORACF, resource::LIST, resource::RLIST, resource::KIND, segments::GENERAL, segments::RLIST, REMOTE]).with_class(),
    row(("SEARCH", "SR"), Verb::Search, 0, None, &[resource::SEARCH, REMOTE]),
];

/// Commands that share jobs with ours, and why they are passed over.
const OUT_OF_SCOPE: &[(&str, &str)] = &[
    ("RACDCERT", "certificates and key rings are not kept here"),
    (
        "RACLINK RACPRIV RACPRMCK RVARY TARGET DISPLAY SIGNOFF RESTART STOP",
        "it operates z/OS's RACF",
    ),
    ("DEFINE DEF DELETE DEL ALTER LISTCAT LISTC REPRO PRINT IDCAMS", "it is an IDCAMS command"),
    (
        "PROFILE PROF ALLOCATE ALLOC FREE CALL EXEC EX END TIME SEND SUBMIT LISTDS LISTALC LISTBC \
         LOGOFF HELP RENAME OSHELL BPXBATCH MKDIR OPUT OGET ISPSTART DSN",
        "it is a TSO command",
    ),
];

impl Syntax {
    const fn with_class(self) -> Self {
        Self { class: true, ..self }
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = &'static Operand> {
        self.tables.iter().copied().flatten()
    }
}

/// The full name of every command, for completion.
pub fn command_names() -> impl Iterator<Item = &'static str> {
    COMMANDS.iter().map(|syntax| syntax.name)
}

pub(crate) fn command(name: &str) -> Option<&'static Syntax> {
    COMMANDS.iter().find(|syntax| syntax.name == name || syntax.alias == name)
}

pub(crate) fn out_of_scope(name: &str) -> Option<&'static str> {
    let listed = OUT_OF_SCOPE.iter().find(|(names, _)| names.split(' ').any(|one| one == name));
    let implicit_exec = name.starts_with('%').then_some("it runs a CLIST or a REXX exec");
    listed.map(|&(_, why)| why).or(implicit_exec)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::grammar::{NoForm, Shape, keywords_starting};

    fn each_keyword_means_itself(table: &[&'static Operand], within: &str) {
        for &operand in table {
            let meanings = |typed: &str| keywords_starting(typed, table.iter().copied());
            assert_eq!(meanings(operand.name), [(operand, true)], "in {within}");
            if operand.no_form != NoForm::None {
                assert_eq!(meanings(&format!("NO{}", operand.name)), [(operand, false)]);
            }
            if let Shape::Nested(inner) = operand.shape {
                each_keyword_means_itself(&inner.iter().collect::<Vec<_>>(), operand.name);
            }
        }
    }

    #[test]
    fn no_keyword_hides_another() {
        for syntax in COMMANDS {
            each_keyword_means_itself(&syntax.operands().collect::<Vec<_>>(), syntax.name);
        }
    }
}
