//! Connections: 0203 and 0205 on the user's side, and 0102 on the group's.
//!
//! The user's side makes the connection, as it does when RACF builds an ACEE, and a UNIVERSAL group
//! lists few of its members. The group's side adds only the group authority.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::io;

use racf_core::{Attributes, Connection, Extras, GroupAuthority, Id, User};

use super::{Findings, extras, fields};
use crate::error::Result;
use crate::layout::Column;
use crate::layouts::{gpmem, uscon, usgcon};
use crate::line::Output;
use crate::report::Concern;
use crate::row::Row;
use crate::subject::Subject;

const ATTRIBUTES: &[(Column, Attributes)] = &[
    (uscon::GRP_ADSP, Attributes::ADSP),
    (uscon::GRP_SPECIAL, Attributes::SPECIAL),
    (uscon::GRP_OPER, Attributes::OPERATIONS),
    (uscon::GRP_ACC, Attributes::GRPACC),
    (uscon::GRP_AUDIT, Attributes::AUDITOR),
];
const REVOCATION: [Column; 3] = [uscon::REVOKE, uscon::REVOKE_DATE, uscon::RESUME_DATE];

/// The authority of a user in a group, and the line that gives it.
pub(crate) type Members = HashMap<(Id, Id), (GroupAuthority, u64)>;

/// Reads a 0205 record into `all`, by group.
pub(super) fn read(
    row: &Row<'_>,
    all: &mut BTreeMap<Id, Connection>,
    kept: &mut Extras,
    findings: &mut Findings,
) -> Result<()> {
    let group = findings.mention(row.required(uscon::GRP_ID, Row::name)?, row);
    let owner = fields::owner(row, uscon::OWNER_ID)?;
    let connection = Connection {
        uacc: fields::read_access(row, uscon::UACC, group.as_str(), kept, findings),
        attributes: fields::read_attributes(row, ATTRIBUTES)?,
        revocation: fields::read_revocation(row, REVOCATION)?,
        ..Connection::new(group, owner, fields::created(row, uscon::CONNECT_DATE, findings))
    };
    extras::read(row, &uscon::LAYOUT, group.as_str(), kept);
    match all.entry(group) {
        Entry::Vacant(place) => drop(place.insert(connection)),
        Entry::Occupied(first) => {
            let first = first.into_mut();
            first.uacc = first.uacc.min(connection.uacc);
            first.attributes = fields::stricter_attributes(first.attributes, connection.attributes);
            fields::tighten_revocation(&mut first.revocation, connection.revocation)
                .map_err(|what| row.conflict(what))?;
            findings.repeated(row, format_args!("the connection to {group}"));
        }
    }
    Ok(())
}

/// Reads a 0102 record.
pub(super) fn read_member(
    group: Id,
    row: &Row<'_>,
    members: &mut Members,
    findings: &mut Findings,
) -> Result<()> {
    let user = row.required(gpmem::MEMBER_ID, Row::name)?;
    let authority = row.word(gpmem::AUTH).parse().unwrap_or_else(|_| {
        findings.unknown_value(row, gpmem::AUTH, "it is loaded as USE");
        GroupAuthority::Use
    });
    let (lowest, _) = members.entry((user, group)).or_insert((authority, row.line));
    *lowest = authority.min(*lowest);
    Ok(())
}

pub(crate) fn set_authorities(users: &mut [User], mut members: Members, findings: &mut Findings) {
    for user in users {
        for connection in &mut user.connections {
            if let Some((authority, _)) = members.remove(&(user.id, connection.group)) {
                connection.authority = authority;
            }
        }
    }
    let one_sided: BTreeMap<_, _> =
        members.into_iter().map(|(ids, (_, line))| (line, ids)).collect();
    for (line, (user, group)) in one_sided {
        let text = format_args!("{group} lists {user}, who has no connection to it; none is made");
        findings.warn(Concern::UndefinedId, line, text);
    }
}

pub(super) fn write(out: &mut Output<'_>, subject: &Subject, user: &User) -> io::Result<()> {
    let mut all: Vec<_> = user.connections.iter().collect();
    all.sort_by_key(|connection| connection.group);
    for connection in &all {
        out.record(&usgcon::LAYOUT, subject, |line| line.put(usgcon::GRP_ID, connection.group))?;
    }
    all.into_iter().try_for_each(|connection| {
        out.record(&uscon::LAYOUT, subject, |line| {
            let group = connection.group.as_str();
            line.put(uscon::GRP_ID, group);
            line.put(uscon::CONNECT_DATE, connection.created);
            line.put(uscon::OWNER_ID, connection.owner);
            fields::write_access(line, uscon::UACC, group, &user.extras, connection.uacc);
            fields::write_attributes(line, ATTRIBUTES, connection.attributes);
            fields::write_revocation(line, REVOCATION, connection.revocation);
            extras::write(line, &uscon::LAYOUT, group, &user.extras);
        })
    })
}
