//! Authority over users.

use racf_core::logging::Authority;
use racf_core::password::{self, Kind};
use racf_core::{Access, Attributes, ClassName, GroupAuthority, Id, User};

use super::{AUDITORS, Guard, LISTERS, Subject};
use crate::refusal::Result;
use crate::syntax::Given;

/// Delegated authority does not reach the secrets of a user who has one of these.
const PRIVILEGED: Attributes = LISTERS.union(Attributes::OPERATIONS);

const OVER_USER: &str = "SPECIAL, group-SPECIAL over the user, or to be the user's owner";

/// Ownership is followed upwards no further than this, since an import can bring a cycle.
const DEEPEST_TREE: usize = 256;

fn sets_secret(given: &Given) -> bool {
    given.on && matches!(&*given.name, "PASSWORD" | "PHRASE")
}

fn is_about_connection(given: &Given) -> bool {
    matches!(&*given.name, "GROUP" | "AUTHORITY" | "UACC")
}

impl Guard<'_> {
    /// ADDUSER into `group`.
    pub(crate) fn add_user(&self, id: Id, group: Id) -> Result<Authority> {
        let may_add = self.is_special() || self.has_class_authority(ClassName::USER);
        let base = self.decide(
            may_add && self.has_over(Attributes::SPECIAL, group),
            may_add && self.group_authority(group) == Some(GroupAuthority::Join),
            id,
            &format!(
                "SPECIAL, or CLAUTH(USER) with JOIN in {group}, its ownership or group-SPECIAL"
            ),
        )?;
        self.pass_on_class_authority()?;
        let subject = Subject { class: ClassName::USER, own: false, covered: &|_| false };
        Ok(base | self.operand_needs(&subject)?)
    }

    /// ALTUSER. `group` is that of the connection that AUTHORITY and UACC would change.
    pub(crate) fn alter_user(&self, user: &User, group: Option<Id>) -> Result<Authority> {
        let covered = |attribute| self.has_over(attribute, user.id);
        let subject =
            Subject { class: ClassName::USER, own: user.id == self.user, covered: &covered };
        self.change(&subject, || {
            let connection = group.filter(|_| self.base_operands().any(is_about_connection));
            let used = connection.map(|group| self.over_members(group)).transpose()?;
            match used {
                Some(used) if self.base_operands().all(is_about_connection) => Ok(used),
                _ => Ok(used.unwrap_or_default() | self.alter_base_segment(user)?),
            }
        })
    }

    fn alter_base_segment(&self, user: &User) -> Result<Authority> {
        let personal = |given: &Given| matches!(&*given.name, "NAME" | "DFLTGRP" | "MODEL");
        if !self.is_special()
            && (user.id == self.user && self.base_operands().all(personal) || self.may_reset(user))
        {
            return Ok(Authority::NORMAL);
        }
        // RACF lets an owner do this, and so become the privileged user.
        let takes_over =
            |given: &Given| sets_secret(given) && user.attributes.intersects(PRIVILEGED);
        let unexpired = |given: &Given| given.name == "EXPIRED" && !given.on;
        if !self.is_special() {
            if let Some(given) = self.base_operands().find(|given| takes_over(given)) {
                let need = format!("SPECIAL, since {} is a privileged user", user.id);
                return Err(self.may_not_use(given, &need));
            }
            if let Some(given) = self.base_operands().find(|given| unexpired(given)) {
                return Err(self.may_not_use(given, &self.or_reset_permit("SPECIAL", user)));
            }
        }
        let used = self.administer_user(user, &self.or_reset_permit(OVER_USER, user))?;
        self.pass_on_class_authority()?;
        Ok(used)
    }

    /// `need`, and the help desk's permit if that would do for this command too.
    fn or_reset_permit(&self, need: &str, user: &User) -> String {
        const PERMIT: &str = "IRR.PASSWORD.RESET in FACILITY";
        let is_about_reset = |given: &Given| sets_secret(given) || given.name == "RESUME";
        match self.access_for_reset(user) {
            Some(_) if user.attributes.intersects(PRIVILEGED) => {
                format!("{need}; a permit to {PERMIT} does not reach privileged users")
            }
            Some(access) => format!("{need}, or {access} to {PERMIT}"),
            None if self.base_operands().any(is_about_reset) => format!(
                "{need}; a permit to {PERMIT} only resumes a user who is not PROTECTED, or resets \
                 a password or phrase that the user has"
            ),
            None => need.into(),
        }
    }

    /// DELUSER, and most of ALTUSER.
    pub(crate) fn over_user(&self, user: &User) -> Result<Authority> {
        self.administer_user(user, OVER_USER)
    }

    fn administer_user(&self, user: &User, need: &str) -> Result<Authority> {
        let special = self.has_over(Attributes::SPECIAL, user.id);
        self.decide(special, user.owner == self.user, user.id, need)
    }

    /// CLAUTH can be given and taken only by someone who has it.
    fn pass_on_class_authority(&self) -> Result<()> {
        for given in self.base_operands().filter(|given| given.name == "CLAUTH") {
            for class in &given.values {
                if !(self.is_special() || self.has_class_authority(class.parse()?)) {
                    return Err(self.may_not_use(given, &format!("CLAUTH({})", class.text)));
                }
            }
        }
        Ok(())
    }

    /// Whether the command is no more than a help desk's reset, and the issuer is trusted with that.
    fn may_reset(&self, user: &User) -> bool {
        self.access_for_reset(user)
            .is_some_and(|access| self.delegated(user, "PASSWORD.RESET", "PWRESET", access))
    }

    /// The access that a help desk needs for this command, if it is no more than a reset.
    fn access_for_reset(&self, user: &User) -> Option<Access> {
        let reset = |kind: Kind| {
            kind.credential(user)?;
            let early = password::check_min_change(user, kind, self.snapshot.options(), self.today);
            Some(if early.is_ok() { Access::Read } else { Access::Control })
        };
        let needed = self.base_operands().try_fold(Access::Read, |most, given| {
            Some(most.max(match (&*given.name, given.on) {
                ("PASSWORD", true) => reset(Kind::Password)?,
                ("PHRASE", true) => reset(Kind::Phrase)?,
                ("RESUME", true) if given.values.is_empty() => Access::Read,
                ("EXPIRED", true) => Access::Read,
                ("EXPIRED", false) => Access::Update,
                _ => return None,
            }))
        });
        needed.filter(|_| !user.is_protected())
    }

    /// FACILITY's `IRR.all`, or `IRR.some.OWNER.o` or `.TREE.g` less `.EXCLUDE.u`.
    fn delegated(&self, user: &User, all: &str, some: &str, access: Access) -> bool {
        let may = |name: &str| self.may(ClassName::FACILITY, &format!("IRR.{name}"), access);
        let first = self.snapshot.group(user.owner);
        let owners = std::iter::successors(first, |group| self.snapshot.group(group.owner));
        let mut trees = owners.take(DEEPEST_TREE).map(|group| format!("{some}.TREE.{}", group.id));
        !user.attributes.intersects(PRIVILEGED)
            && (may(all)
                || (may(&format!("{some}.OWNER.{}", user.owner)) || trees.any(|tree| may(&tree)))
                    && !self.is_excluded(&format!("IRR.{some}.EXCLUDE.{}", user.id), access))
    }

    /// PASSWORD. Users may shorten or restore their own interval, but not do away with it.
    pub(crate) fn password(&self, id: Id) -> Result<Authority> {
        if id == self.user && self.given("INTERVAL").is_none_or(|interval| interval.on) {
            return Ok(Authority::NORMAL);
        }
        let need = "SPECIAL, or group-SPECIAL over the user";
        self.decide(self.has_over(Attributes::SPECIAL, id), false, id, need)
    }

    /// Makes the checks of `LISTUSER *` early, so that their events are logged before it is shown.
    pub(crate) fn note_listing_of_all_users(&self) {
        if !self.has(LISTERS) {
            self.snapshot.users().for_each(|user| drop(self.list_user(user)));
        }
    }

    /// LISTUSER and SEARCH. Gives whether the auditor's fields may be shown.
    pub(crate) fn list_user(&self, user: &User) -> Result<bool> {
        let own = user.id == self.user;
        let allowed = self.has_over(LISTERS, user.id)
            || own
            || user.owner == self.user
            || self.delegated(user, "LISTUSER", "LU", Access::Read);
        let need = if user.attributes.intersects(PRIVILEGED) {
            "SPECIAL, AUDITOR, ROAUDIT or ownership; a permit to IRR.LISTUSER does not reach \
             privileged users"
        } else {
            "SPECIAL, AUDITOR, ROAUDIT, ownership, or READ to IRR.LISTUSER in FACILITY"
        };
        self.decide(false, allowed, user.id, need)?;
        self.list_segments(&Subject { class: ClassName::USER, own, covered: &|_| false })?;
        Ok(self.has_over(AUDITORS, user.id))
    }
}
