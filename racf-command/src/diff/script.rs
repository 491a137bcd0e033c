//! Where the commands are written, and what they have done so far.

use std::cell::OnceCell;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::{fmt, io};

use jiff::civil::Date;
use racf_core::{ClassName, Draft, Id, ProfileKey, Snapshot};

use super::{Totals, removals};
use crate::export::command::Command;
use crate::export::roster::can_spell;
use crate::export::script::comment;

pub(super) struct Script<'a> {
    out: &'a mut dyn io::Write,
    pub(super) before: &'a Snapshot,
    pub(super) after: &'a Snapshot,
    pub(super) today: Date,
    pub(super) totals: Totals,
    /// The class table and the options as the commands so far leave them. The rest is `before`.
    pub(super) system: Draft,
    /// The users and groups that the commands so far have added.
    pub(super) added: HashSet<Id>,
    /// The users that exist only while the commands run. See [`Self::can_refer_to`].
    pub(super) stand_ins: BTreeSet<Id>,
    needed_ids: OnceCell<HashSet<Id>>,
    /// The profiles that could not be given the owner that `after` has, with the one that they have.
    /// That is `None` for a profile that could not be defined.
    pub(super) other_owners: HashMap<ProfileKey, Option<Id>>,
    /// The classes with changes that no REFRESH has taken in yet.
    pub(super) changed_classes: BTreeSet<ClassName>,
    /// Those of them in which a generic profile changed.
    pub(super) changed_generics: BTreeSet<ClassName>,
    /// The classes whose global access tables changed.
    pub(super) changed_tables: BTreeSet<ClassName>,
}

impl<'a> Script<'a> {
    pub(super) fn new(
        before: &'a Snapshot,
        after: &'a Snapshot,
        today: Date,
        out: &'a mut dyn io::Write,
    ) -> Self {
        Self {
            out,
            before,
            after,
            today,
            totals: Totals::default(),
            system: Draft::new(before),
            added: HashSet::new(),
            stand_ins: BTreeSet::new(),
            needed_ids: OnceCell::new(),
            other_owners: HashMap::new(),
            changed_classes: BTreeSet::new(),
            changed_generics: BTreeSet::new(),
            changed_tables: BTreeSet::new(),
        }
    }

    pub(super) fn command(&mut self, command: Command) -> io::Result<()> {
        self.totals.commands += 1;
        writeln!(self.out, "{}", command.on_cards())
    }

    /// Writes a command that would do nothing without operands, if it has some.
    pub(super) fn change(&mut self, command: Command) -> io::Result<()> {
        if command.has_operands() { self.command(command) } else { Ok(()) }
    }

    /// Names a difference that no command can express.
    pub(super) fn note(&mut self, text: impl fmt::Display) -> io::Result<()> {
        self.totals.comments += 1;
        writeln!(self.out, "{}", comment(&text.to_string()))
    }

    pub(super) fn leave_out(
        &mut self,
        why: impl fmt::Display,
        what: impl fmt::Display,
    ) -> io::Result<()> {
        self.note(format_args!("Left out, since {why}: {what}"))
    }

    /// Whether the next command can name `id`.
    pub(super) fn is_defined(&self, id: Id) -> bool {
        can_spell(id) && (self.before.is_defined(id) || self.added.contains(&id))
    }

    /// Whether the next command can name `id` as a group.
    pub(super) fn is_group(&self, id: Id) -> bool {
        let added = self.added.contains(&id) && self.after.group(id).is_some();
        can_spell(id) && (added || self.before.group(id).is_some())
    }

    /// Whether the next command can permit `id`, or make it an owner. A policy keeps such references
    /// after the ID is deleted, so a user that cannot sign on stands in for an undefined ID until the
    /// end. Call this only once every user and group has been added.
    pub(super) fn can_refer_to(&mut self, id: Id) -> io::Result<bool> {
        if self.is_defined(id) || self.stand_ins.contains(&id) {
            return Ok(true);
        }
        if !can_spell(id) || self.needed_ids().contains(&id) {
            return Ok(false);
        }
        self.stand_ins.insert(id);
        let add = Command::new(format_args!("ADDUSER {id}")).with("DFLTGRP", Id::SYS1);
        self.command(add.words(["NOPASSWORD", "RESTRICTED", "DATA('Deleted again below')"]))?;
        Ok(true)
    }

    /// The IDs that cannot be deleted once the policy is `after`.
    pub(super) fn needed_ids(&self) -> &HashSet<Id> {
        self.needed_ids.get_or_init(|| removals::needed_ids(self.after))
    }

    /// Adds an operand such as OWNER that names a user or a group, if `id` is given.
    pub(super) fn refer(
        &mut self,
        to: Command,
        keyword: &str,
        id: Option<Id>,
    ) -> io::Result<Command> {
        let Some(id) = id else { return Ok(to) };
        if self.can_refer_to(id)? {
            return Ok(to.with(keyword, id));
        }
        self.leave_out(format_args!("{id} is not defined"), to.head().with(keyword, id))?;
        Ok(to)
    }
}

/// `new`, if it differs from `old`.
pub(super) fn changed<T: PartialEq>(old: T, new: T) -> Option<T> {
    (old != new).then_some(new)
}
