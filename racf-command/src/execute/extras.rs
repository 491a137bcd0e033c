//! Keeps the operands that decide nothing, so that listings and unloads can give them back.

use racf_core::{Extras, Id, Segment};

use super::Execution;
use crate::Message;
use crate::grammar::{Handling, Need, NoForm};
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Operands};

/// AUTOUID and AUTOGID count from here. A peer on the Unix socket is known by its UID, so an automatic
/// one must not be that of any account on the host.
const FIRST_AUTOMATIC_ID: u32 = 2_000_000_000;

/// The fields that have operands to add and delete single values, such as ADDOPCLASS and DELOPCLASS.
const LISTS: [&str; 10] = [
    "CHILDREN",
    "DOMAINS",
    "GROUPS",
    "JOBNAMES",
    "MSCOPE",
    "OPCLASS",
    "RESOURCE",
    "ROLES",
    "SYMEXPORTCERTS",
    "SYMEXPORTKEYS",
];

/// The operands of SETROPTS that hold several options, each of which stays until it is set again.
const OPTION_GROUPS: [&str; 2] = ["JES", "LANGUAGE"];

/// `NJEUSERID` for `NJEUSERID(X)`, and `BATCHALLRACF` for `NOBATCHALLRACF`.
fn option_name(text: &str) -> &str {
    let keyword = text.split_once('(').map_or(text, |(keyword, _)| keyword);
    keyword.strip_prefix("NO").unwrap_or(keyword)
}

fn is_kept(given: &Given) -> bool {
    given.operand.handling == Handling::Kept
}

/// Applies the kept operands of a command: its segments, and fields of the base segment.
pub(super) fn keep(extras: &mut Extras, operands: &Operands) {
    for given in operands.select(|given| is_kept(given) && given.operand.need == Need::Fields) {
        if given.on {
            keep_fields(extras.segments.entry(given.name.to_string()).or_default(), &given.nested);
        } else {
            extras.segments.remove(&*given.name);
        }
    }
    keep_if_any(extras, Extras::BASE, operands);
}

/// Applies kept fields to a segment that is stored only while it has some.
pub(super) fn keep_if_any(extras: &mut Extras, name: &str, operands: &Operands) {
    let mut segment = extras.segments.remove(name).unwrap_or_default();
    keep_fields(&mut segment, operands);
    if !segment.is_empty() {
        extras.segments.insert(name.into(), segment);
    }
}

pub(super) fn keep_fields(segment: &mut Segment, operands: &Operands) {
    for given in operands.select(|given| is_kept(given) && given.operand.need != Need::Fields) {
        let mut values: Vec<_> = given.values.iter().map(|word| word.text.clone()).collect();
        let (name, adds) = match given.name.split_at_checked(3) {
            Some((verb @ ("ADD" | "DEL"), list)) if LISTS.contains(&list) => {
                (list, Some(verb == "ADD"))
            }
            _ if given.operand.no_form == NoForm::WithValues => (&*given.name, Some(given.on)),
            _ => (&*given.name, None),
        };
        let mut held = segment.remove(name).unwrap_or_default();
        match adds {
            Some(adds) => {
                let all = values.iter().any(|value| value == "*");
                held.retain(|old| !all && !values.contains(old));
                held.extend(values.drain(..).filter(|_| adds));
            }
            None if OPTION_GROUPS.contains(&given.operand.name) && !values.is_empty() => {
                held.retain(|old| values.iter().all(|new| option_name(new) != option_name(old)));
                held.extend(values);
            }
            None if given.on && values.is_empty() => held = vec!["YES".into()],
            None => held = values,
        }
        if !held.is_empty() {
            segment.insert(name.into(), held);
        }
    }
}

impl Execution<'_, '_> {
    /// AUTOUID and SHARED, once the rest of the OMVS segment has been kept.
    pub(super) fn settle_uid(&mut self, user: Id, extras: &mut Extras) -> Result<()> {
        let Some(omvs) = self.operands.get("OMVS").map(|omvs| &omvs.nested) else { return Ok(()) };
        let shared = omvs.has("SHARED");
        if let Some(uid) = omvs.parse::<u32>("UID")? {
            let other = self.snapshot().users_with_uid(uid).iter().find(|&&other| other != user);
            if let Some(&other) = other.filter(|_| !shared && uid != 0) {
                self.warn(format!("{other} has UID {uid} too; add SHARED if that is meant"));
            }
        } else if omvs.has("AUTOUID") && extras.field("OMVS", "UID").is_none() {
            let first = self.index.next_uid.max(FIRST_AUTOMATIC_ID);
            let free =
                (first..=u32::MAX).find(|&uid| self.snapshot().users_with_uid(uid).is_empty());
            self.index.next_uid = self.assign(user, extras, "UID", free)?;
        }
        Ok(())
    }

    /// AUTOGID. Groups may share a GID with or without SHARED, since nothing is decided by it.
    pub(super) fn settle_gid(&mut self, group: Id, extras: &mut Extras) -> Result<()> {
        let Some(omvs) = self.operands.get("OMVS").map(|omvs| &omvs.nested) else { return Ok(()) };
        let after =
            |extras: &Extras| extras.field("OMVS", "GID")?.parse::<u32>().ok()?.checked_add(1);
        if omvs.has("GID") {
            omvs.get("SHARED");
            self.index.next_gid =
                self.index.next_gid.map(|next| next.max(after(extras).unwrap_or(0)));
        } else if omvs.has("AUTOGID") && extras.field("OMVS", "GID").is_none() {
            let next = self.index.next_gid.unwrap_or_else(|| {
                let taken = self.before.groups().filter_map(|group| after(&group.extras));
                taken.fold(FIRST_AUTOMATIC_ID, u32::max)
            });
            self.index.next_gid = Some(self.assign(group, extras, "GID", Some(next))? + 1);
        }
        Ok(())
    }

    fn assign(
        &mut self,
        id: Id,
        extras: &mut Extras,
        field: &str,
        free: Option<u32>,
    ) -> Result<u32> {
        let number = free.filter(|&number| i32::try_from(number).is_ok());
        let number = number.ok_or_else(|| Refusal::new(format!("no automatic {field} is left")))?;
        extras
            .segments
            .entry("OMVS".into())
            .or_default()
            .insert(field.into(), vec![number.to_string()]);
        self.say(Message::note(format!("{id} has {field} {number}")).id("IRR52177I"));
        Ok(number)
    }
}
