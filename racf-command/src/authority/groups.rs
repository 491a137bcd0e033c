//! Authority over groups and their members.

use racf_core::logging::Authority;
use racf_core::{Attributes, ClassName, Group, GroupAuthority, Id};

use super::{Guard, LISTERS, Subject};
use crate::message_ids::Cause;
use crate::refusal::Result;

/// No operand of a group is the auditor's.
const GROUP: Subject = Subject { class: ClassName::GROUP, own: false, covered: &|_| false };

impl Guard<'_> {
    /// The issuer's authority in `group`. Its owner can do all that JOIN allows.
    pub(super) fn group_authority(&self, group: Id) -> Option<GroupAuthority> {
        if self.snapshot.group(group)?.owner == self.user {
            return Some(GroupAuthority::Join);
        }
        let connection = self.acee?.connections().find(|connection| connection.group == group);
        connection.map(|connection| connection.authority)
    }

    fn at_least(&self, least: GroupAuthority, group: Id) -> Result<Authority> {
        self.decide(
            self.has_over(Attributes::SPECIAL, group),
            self.group_authority(group) >= Some(least),
            format_args!("in group {group}"),
            &format!("SPECIAL, group-SPECIAL, ownership of the group, or {least} authority in it"),
        )
    }

    fn over_group(&self, group: &Group) -> Result<Authority> {
        let special = self.has_over(Attributes::SPECIAL, group.id);
        let need = "SPECIAL, group-SPECIAL over the group, or to be its owner";
        self.decide(special, group.owner == self.user, group.id, need)
    }

    /// ADDGROUP beneath `superior`.
    pub(crate) fn add_group(&self, superior: Id) -> Result<Authority> {
        Ok(self.at_least(GroupAuthority::Join, superior)? | self.operand_needs(&GROUP)?)
    }

    /// ALTGROUP. A move needs authority in the superior group that it leaves and in the one it joins.
    pub(crate) fn alter_group(&self, group: &Group, moves_to: Option<Id>) -> Result<Authority> {
        self.change(&GROUP, || {
            let mut superiors = moves_to.into_iter().chain(moves_to.and(group.superior));
            superiors.try_fold(self.over_group(group)?, |used, superior| {
                Ok(used | self.at_least(GroupAuthority::Join, superior)?)
            })
        })
    }

    /// DELGROUP.
    pub(crate) fn delete_group(&self, group: &Group) -> Result<Authority> {
        self.over_group(group).or_else(|refusal| match group.superior {
            Some(superior) => self.at_least(GroupAuthority::Join, superior).map_err(|_| refusal),
            None => Err(refusal),
        })
    }

    /// CONNECT. Only SPECIAL or group-SPECIAL gives or takes a group-level attribute.
    pub(crate) fn connect(&self, group: Id) -> Result<Authority> {
        let used = self.over_members(group)?;
        match ["SPECIAL", "OPERATIONS", "AUDITOR"].into_iter().find_map(|name| self.given(name)) {
            Some(given) if used != Authority::SPECIAL => {
                Err(self.may_not_use(given, "SPECIAL or group-SPECIAL"))
            }
            _ => Ok(used),
        }
    }

    /// REMOVE, and any change to a connection. Nobody gives more authority than they have.
    pub(crate) fn over_members(&self, group: Id) -> Result<Authority> {
        let given = self.given("AUTHORITY").map(|given| given.parse()).transpose()?.flatten();
        let least = given.unwrap_or(GroupAuthority::Use).max(GroupAuthority::Connect);
        self.at_least(least, group).map_err(|refusal| match self.group_authority(group) {
            Some(GroupAuthority::Connect) => {
                refusal.because(Cause::GroupAuthorityTooHigh, self.command)
            }
            _ => refusal,
        })
    }

    /// LISTGRP and SEARCH.
    pub(crate) fn list_group(&self, group: &Group) -> Result<()> {
        let allowed = self.has_over(LISTERS, group.id)
            || self.group_authority(group.id) >= Some(GroupAuthority::Connect);
        let need = "SPECIAL, AUDITOR, ROAUDIT, ownership, or CONNECT authority in the group";
        self.decide(false, allowed, group.id, need)?;
        self.list_segments(&GROUP)
    }
}
