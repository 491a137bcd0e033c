//! User records: 02xx.

use std::collections::BTreeMap;
use std::io;

use racf_core::{Attributes, Connection, Credential, Id, User};

use super::fields::{self, WindowColumns, window_columns};
use super::{Agreed, Findings, agree, connection, extras};
use crate::error::Result;
use crate::layout::Column;
use crate::layouts::{usbd, uscat, uscla, uscon, usdmap, usgcon};
use crate::line::{Line, Output};
use crate::row::{Detail, Row};
use crate::subject::Subject;

const ATTRIBUTES: &[(Column, Attributes)] = &[
    (usbd::ADSP, Attributes::ADSP),
    (usbd::SPECIAL, Attributes::SPECIAL),
    (usbd::OPER, Attributes::OPERATIONS),
    (usbd::GRPACC, Attributes::GRPACC),
    (usbd::UAUDIT, Attributes::UAUDIT),
    (usbd::AUDITOR, Attributes::AUDITOR),
    (usbd::OIDCARD, Attributes::OIDCARD),
    (usbd::ROAUDIT, Attributes::ROAUDIT),
];
const REVOCATION: [Column; 3] = [usbd::REVOKE, usbd::REVOKE_DATE, usbd::RESUME_DATE];
const CLASSIFICATION: [Column; 2] = [usbd::SECLEVEL, usbd::SECLABEL];
const WINDOW: WindowColumns = window_columns!(usbd);

/// What RACF stores for a user who was given no name.
const NO_NAME: &str = "####################";
const RESTRICTED: &str = "RSTD";
const NO_PASSWORD: &str = "NOPASSWORD";
const NO_PHRASE: &str = "NOPHRASE";

/// Reads a base record.
pub(crate) fn read(id: Id, row: &Row<'_>, findings: &mut Findings) -> Result<User> {
    let last_time = row.time(usbd::LASTJOB_TIME)?.unwrap_or_default();
    let owner = fields::owner(row, usbd::OWNER_ID)?;
    let mut user = User {
        name: Some(row.text(usbd::PROGRAMMER)).filter(|&name| name != NO_NAME).unwrap_or("").into(),
        default_group: row.name(usbd::DEFGRP_ID)?,
        attributes: fields::read_attributes(row, ATTRIBUTES)?,
        revocation: fields::read_revocation(row, REVOCATION)?,
        failures: row.number(usbd::REVOKE_CNT)?.unwrap_or(0),
        last_access: fields::past_date(row, usbd::LASTJOB_DATE, findings)
            .map(|day| day.to_datetime(last_time)),
        window: WINDOW.read(row)?,
        classification: fields::read_classification(row, CLASSIFICATION)?,
        data: row.text(usbd::INSTALL_DATA).into(),
        ..User::new(id, owner, fields::created(row, usbd::CREATE_DATE, findings))
    };
    if user.classification.level == u8::MAX {
        findings.unknown_value(row, usbd::SECLEVEL, "the user gets no security level");
        user.classification.level = 0;
    }
    if let Some(days) = row.number(usbd::PWD_INTERVAL)? {
        user.interval = Some(days).filter(|days| (1..u8::MAX).contains(days));
    }
    match row.word(usbd::ATTRIBS) {
        "" => {}
        RESTRICTED => user.attributes |= Attributes::RESTRICTED,
        _ => {
            findings.unknown_value(row, usbd::ATTRIBS, "the user is RESTRICTED and revoked");
            user.attributes |= Attributes::RESTRICTED;
            (user.revocation.revoked, user.revocation.resume_date) = (true, None);
        }
    }
    read_credentials(row, &mut user, findings)?;
    extras::read(row, &usbd::LAYOUT, "", &mut user.extras);
    Ok(user)
}

/// An unload shows that a password exists but has no hash, so no password matches the result.
fn read_credentials(row: &Row<'_>, user: &mut User, findings: &mut Findings) -> Result<()> {
    let (password, phrase) = match row.word(usbd::NOPWD) {
        "" | "NO" => (true, false),
        "PHR" => (row.word(usbd::PWD_ALG) != NO_PASSWORD, true),
        "YES" | "PRO" => (false, false),
        _ => return Err(row.unexpected(usbd::NOPWD, "NO, YES, PRO or PHR")),
    };
    if password {
        let (changed, mixed_case) =
            (fields::past_date(row, usbd::PWD_DATE, findings), row.flag(usbd::PWD_ASIS)?);
        user.password = Some(Credential { changed, mixed_case, ..Credential::default() });
        extras::keep(row, usbd::PWD_ALG, "", NO_PASSWORD, &mut user.extras);
    }
    if phrase {
        user.phrase = Some(Credential {
            changed: fields::past_date(row, usbd::PHR_DATE, findings),
            ..Credential::default()
        });
        extras::keep(row, usbd::PHR_ALG, "", NO_PHRASE, &mut user.extras);
    }
    Ok(())
}

/// Merges a duplicate base record into the first, keeping the stricter value of each field.
pub(crate) fn tighten(first: &mut User, again: &User) -> Agreed {
    first.attributes = fields::stricter_attributes(first.attributes, again.attributes);
    if again.is_protected() {
        (first.password, first.phrase) = (None, None);
    }
    fields::tighten_revocation(&mut first.revocation, again.revocation)?;
    agree(first.default_group, again.default_group, "the default group")?;
    agree(first.window, again.window, "the user's WHEN")?;
    agree(&first.classification, &again.classification, "the security level or label")
}

/// Adds a user's other records to it.
pub(crate) fn complete(
    mut user: User,
    details: &[Detail],
    findings: &mut Findings,
) -> Result<User> {
    let (mut connections, mut listed) = (BTreeMap::new(), Vec::new());
    for detail in details {
        let row = &detail.row();
        match detail.layout.map(|layout| layout.code) {
            Some(uscat::CODE) => {
                user.classification.categories.insert(row.required(uscat::CATEGORY, Row::number)?);
            }
            Some(uscla::CODE) => {
                user.class_authority.insert(row.required(uscla::CLASS, Row::name)?);
            }
            Some(usgcon::CODE) => {
                listed.push(findings.mention(row.required(usgcon::GRP_ID, Row::name)?, row));
            }
            Some(uscon::CODE) => {
                connection::read(row, &mut connections, &mut user.extras, findings)?
            }
            // The IDIDMAP profile's own records hold the mapping.
            Some(usdmap::CODE) => {}
            _ => extras::read_record(detail, &mut user.extras),
        }
    }
    // Membership can restrict, through a group's entry of NONE, so a bare 0203 record counts.
    for group in listed {
        connections
            .entry(group)
            .or_insert_with(|| Connection::new(group, user.owner, user.created));
    }
    user.connections = connections.into_values().collect();
    Ok(user)
}

/// `identities` are the labels and names of the filters that map to the user.
pub(crate) fn write(
    out: &mut Output<'_>,
    user: &User,
    identities: &[(&str, &str)],
) -> io::Result<()> {
    let subject = Subject::User(user.id);
    for &category in &user.classification.categories {
        out.record(&uscat::LAYOUT, &subject, |line| line.number(uscat::CATEGORY, category))?;
    }
    for class in &user.class_authority {
        out.record(&uscla::LAYOUT, &subject, |line| line.put(uscla::CLASS, class))?;
    }
    connection::write(out, &subject, user)?;
    for (label, name) in identities {
        out.record(&usdmap::LAYOUT, &subject, |line| {
            line.text(usdmap::LABEL, label);
            line.put(usdmap::MAP_NAME, name);
        })?;
    }
    extras::write_with_base(out, &usbd::LAYOUT, &subject, &user.extras, |line| {
        write_base(line, user)
    })
}

fn write_base(line: &mut Line, user: &User) {
    line.put(usbd::CREATE_DATE, user.created);
    line.put(usbd::OWNER_ID, user.owner);
    line.text(usbd::PROGRAMMER, if user.name.is_empty() { NO_NAME } else { &user.name });
    line.optional(usbd::DEFGRP_ID, user.default_group);
    fields::write_attributes(line, ATTRIBUTES, user.attributes);
    line.either(usbd::ATTRIBS, [RESTRICTED, ""], user.attributes.contains(Attributes::RESTRICTED));
    fields::write_revocation(line, REVOCATION, user.revocation);
    line.number(usbd::PWD_INTERVAL, user.interval.unwrap_or(0));
    line.number(usbd::REVOKE_CNT, user.failures);
    if let Some(last) = user.last_access {
        line.time(usbd::LASTJOB_TIME, last.time());
        line.put(usbd::LASTJOB_DATE, last.date());
    }
    WINDOW.write(line, user.window);
    fields::write_classification(line, CLASSIFICATION, &user.classification);
    line.text(usbd::INSTALL_DATA, &user.data);
    write_credentials(line, user);
}

fn write_credentials(line: &mut Line, user: &User) {
    let state = match (&user.password, &user.phrase) {
        (_, Some(_)) => "PHR",
        (Some(_), None) => "NO",
        (None, None) if user.is_protected() => "PRO",
        (None, None) => "YES",
    };
    line.text(usbd::NOPWD, state);
    line.flag(usbd::PWD_ASIS, user.password.as_ref().is_some_and(|password| password.mixed_case));
    for (credential, date, algorithm, absent) in [
        (&user.password, usbd::PWD_DATE, usbd::PWD_ALG, NO_PASSWORD),
        (&user.phrase, usbd::PHR_DATE, usbd::PHR_ALG, NO_PHRASE),
    ] {
        match credential {
            Some(credential) => {
                line.optional(date, credential.changed);
                line.optional(algorithm, extras::kept(algorithm, "", &user.extras));
            }
            None => line.text(algorithm, absent),
        }
    }
}
