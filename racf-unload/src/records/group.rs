//! Group records: 01xx.

use std::io;

use racf_core::{Group, GroupAuthority, Id};

use super::connection::{self, Members};
use super::{Agreed, Findings, extras, fields};
use crate::error::Result;
use crate::layouts::{gpbd, gpmem, gpsgrp};
use crate::line::Output;
use crate::row::{Detail, Row};
use crate::subject::Subject;

/// Reads a base record.
pub(crate) fn read(id: Id, row: &Row<'_>, findings: &mut Findings) -> Result<Group> {
    let (owner, superior) = (fields::owner(row, gpbd::OWNER_ID)?, row.name(gpbd::SUPGRP_ID)?);
    let mut group = Group {
        no_terminal_uacc: row.flag(gpbd::NOTERMUACC)?,
        universal: row.flag(gpbd::UNIVERSAL)?,
        data: row.text(gpbd::INSTALL_DATA).into(),
        ..Group::new(id, superior, owner, fields::created(row, gpbd::CREATE_DATE, findings))
    };
    extras::read(row, &gpbd::LAYOUT, "", &mut group.extras);
    Ok(group)
}

/// Merges a duplicate base record into the first, keeping the stricter value of each field.
pub(crate) fn tighten(first: &mut Group, again: &Group) -> Agreed {
    first.no_terminal_uacc |= again.no_terminal_uacc;
    Ok(())
}

/// Adds a group's other records to it, and its members to `members`.
pub(crate) fn complete(
    mut group: Group,
    details: &[Detail],
    members: &mut Members,
    findings: &mut Findings,
) -> Result<Group> {
    for detail in details {
        match detail.layout.map(|layout| layout.code) {
            // The subgroup's own record names its superior.
            Some(gpsgrp::CODE) => {}
            Some(gpmem::CODE) => {
                connection::read_member(group.id, &detail.row(), members, findings)?
            }
            _ => extras::read_record(detail, &mut group.extras),
        }
    }
    Ok(group)
}

pub(crate) fn write(
    out: &mut Output<'_>,
    group: &Group,
    subgroups: &[Id],
    members: &[(Id, GroupAuthority)],
) -> io::Result<()> {
    let subject = Subject::Group(group.id);
    for subgroup in subgroups {
        out.record(&gpsgrp::LAYOUT, &subject, |line| line.put(gpsgrp::SUBGRP_ID, subgroup))?;
    }
    for (user, authority) in members {
        out.record(&gpmem::LAYOUT, &subject, |line| {
            line.put(gpmem::MEMBER_ID, user);
            line.put(gpmem::AUTH, authority);
        })?;
    }
    extras::write_with_base(out, &gpbd::LAYOUT, &subject, &group.extras, |line| {
        line.optional(gpbd::SUPGRP_ID, group.superior);
        line.put(gpbd::CREATE_DATE, group.created);
        line.put(gpbd::OWNER_ID, group.owner);
        line.flag(gpbd::NOTERMUACC, group.no_terminal_uacc);
        line.text(gpbd::INSTALL_DATA, &group.data);
        line.flag(gpbd::UNIVERSAL, group.universal);
    })
}
