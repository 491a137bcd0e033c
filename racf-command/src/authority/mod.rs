//! Who may give which command (Security Administrator's Guide, "Summary of RACF commands and their
//! authorities").
//!
//! Each check gives the authority on which the command goes ahead, or a violation. RACF often drops an
//! operand that the issuer may not use and runs the rest; here it refuses the whole command.

mod groups;
mod overlaps;
mod profiles;
mod system;
mod users;
mod uses;

use std::cell::RefCell;
use std::collections::BTreeMap;

use jiff::civil::Date;
use racf_core::logging::Authority;
use racf_core::{Access, Acee, Attributes, ClassName, Id, Session, Snapshot};

pub use self::uses::{ProfileSummary, ProfileUse};
use crate::Issuer;
use crate::grammar::{Need, Verb};
use crate::message_ids::Cause;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Command, Given};

/// The attributes that let their holder list what they cover.
const LISTERS: Attributes = Attributes::SPECIAL.union(AUDITORS);
const AUDITORS: Attributes = Attributes::AUDITOR.union(Attributes::ROAUDIT);

/// One issuer and one command, against the database as it was before the command.
pub(crate) struct Guard<'a> {
    snapshot: &'a Snapshot,
    command: &'a Command,
    user: Id,
    /// The operator has none: its authority does not come from the database.
    acee: Option<Acee<'a>>,
    today: Date,
    uses: RefCell<BTreeMap<(ClassName, String, Access), ProfileUse>>,
}

/// What a command acts on, as far as its operands' own needs care.
struct Subject<'c> {
    class: ClassName,
    /// It is the issuer's own user profile.
    own: bool,
    /// Whether the scope of a group-level attribute covers it.
    covered: &'c dyn Fn(Attributes) -> bool,
}

impl<'a> Guard<'a> {
    /// Refuses an issuer who has been revoked, removed or deleted, even in the middle of a script.
    pub(crate) fn new(
        snapshot: &'a Snapshot,
        command: &'a Command,
        issuer: Issuer,
        session: &'a Session,
        today: Date,
    ) -> Result<Self> {
        let user = issuer.user;
        let acee = (!issuer.operator).then(|| Acee::build(snapshot, session, today)).transpose();
        let acee =
            acee.map_err(|why| Refusal::violation(format!("{user} may give no command: {why}")))?;
        Ok(Self { snapshot, command, user, acee, today, uses: RefCell::default() })
    }

    pub(crate) fn is_special(&self) -> bool {
        self.has(Attributes::SPECIAL)
    }

    /// Whether the issuer has any of these attributes system-wide.
    fn has(&self, attributes: Attributes) -> bool {
        let operator = Attributes::SPECIAL | Attributes::AUDITOR;
        self.acee.map_or(operator.intersects(attributes), |acee| acee.has(attributes))
    }

    /// Whether the issuer has any of them system-wide, or in a group whose scope covers `id`.
    fn has_over(&self, attributes: Attributes, id: Id) -> bool {
        self.has(attributes) || self.acee.is_some_and(|acee| acee.scope(attributes).covers(id))
    }

    fn has_class_authority(&self, class: ClassName) -> bool {
        let held =
            |class| self.acee.is_some_and(|acee| acee.user().class_authority.contains(class));
        self.snapshot.classes_sharing_posit(class).iter().any(held)
    }

    /// The operands that take authority over the base segment of what the command names.
    fn base_operands(&self) -> impl Iterator<Item = &'a Given> + use<'a> {
        self.command.operands.peek().filter(|given| {
            matches!(given.operand.need, Need::Nothing | Need::Special)
                && !matches!(&*given.name, "GENERIC" | "VOLUME")
        })
    }

    fn given(&self, name: &str) -> Option<&'a Given> {
        self.command.operands.peek().find(|given| given.name == name)
    }

    /// Checks a change to something that exists. `base` is not asked if every operand brings its own
    /// authority, as the auditor's do.
    fn change(&self, subject: &Subject, base: impl Fn() -> Result<Authority>) -> Result<Authority> {
        let own = self.operand_needs(subject)?;
        let needs_base = own.is_empty() || self.base_operands().next().is_some();
        Ok(if needs_base { own | base()? } else { own })
    }

    /// Checks what the table of operands asks for each one.
    fn operand_needs(&self, subject: &Subject) -> Result<Authority> {
        self.command.operands.peek().try_fold(Authority::empty(), |used, given| {
            Ok(used
                | match given.operand.need {
                    Need::Nothing => Authority::empty(),
                    Need::Special | Need::Fields if self.is_special() => Authority::SPECIAL,
                    // For a new user these NO forms only state the default.
                    Need::Special if !given.on && self.command.syntax.verb == Verb::AddUser => {
                        Authority::empty()
                    }
                    Need::Special => return Err(self.may_not_use(given, "SPECIAL")),
                    Need::Auditor if (subject.covered)(Attributes::AUDITOR) => Authority::AUDITOR,
                    Need::Auditor => return Err(self.may_not_use(given, "AUDITOR")),
                    Need::Fields => self.fields(subject, given, Access::Update)?,
                })
        })
    }

    /// Field-level access checking. A segment named without fields needs `class.segment.*` as a whole.
    fn fields(&self, subject: &Subject, segment: &Given, access: Access) -> Result<Authority> {
        let mut fields: Vec<_> = segment.nested.peek().map(|field| &*field.name).collect();
        if fields.is_empty() {
            fields.push("*");
        }
        for field in fields {
            let resource = format!("{}.{}.{field}", subject.class, segment.name);
            if !(self.may(ClassName::FIELD, &resource, access)
                || subject.own && self.may_use_own_field(&resource, access))
            {
                let need = format!("SPECIAL, or {access} to {resource} in class FIELD");
                return Err(self.may_not_use(segment, &need));
            }
        }
        Ok(Authority::NORMAL)
    }

    /// Checks the segments that a listing asks for.
    fn list_segments(&self, subject: &Subject) -> Result<()> {
        let mut segments =
            self.command.operands.peek().filter(|one| one.operand.need == Need::Fields);
        segments.try_for_each(|segment| {
            if self.has(LISTERS) {
                Ok(())
            } else {
                self.fields(subject, segment, Access::Read).map(drop)
            }
        })
    }

    fn may_not_use(&self, given: &Given, need: &str) -> Refusal {
        let text = format!("{} may not use {}: it needs {need}", self.user, given.keyword());
        Refusal::violation(text).at(given.at).because(Cause::OperandNotAllowed, self.command)
    }

    /// SPECIAL if `special`, else normal authority if `normal`, else a violation.
    fn decide(
        &self,
        special: bool,
        normal: bool,
        target: impl std::fmt::Display,
        need: &str,
    ) -> Result<Authority> {
        match (special, normal) {
            (true, _) => Ok(Authority::SPECIAL),
            (false, true) => Ok(Authority::NORMAL),
            (false, false) => Err(Refusal::violation(format!(
                "{} is not authorized to {} {target}: it needs {need}",
                self.user, self.command.syntax.name
            ))
            .because(Cause::NotAuthorized, self.command)),
        }
    }
}
