//! The parts of a general resource profile that sign-on reads: identity filters (0509), SESSION
//! (0510) and STDATA (0540).

use std::io;

use racf_core::{Extras, IdentityMap, ProfileDetails, SessionData, StartedData, StartedId};

use super::{Findings, extras};
use crate::error::Result;
use crate::layouts::{grdmap, grses, grst};
use crate::line::{Line, Output};
use crate::report::Concern;
use crate::row::Row;
use crate::subject::Subject;

const MEMBER: &str = "=MEMBER";

pub(super) fn read_identity(row: &Row<'_>, findings: &mut Findings) -> Result<IdentityMap> {
    Ok(IdentityMap {
        user: findings.mention(row.required(grdmap::USER, Row::name)?, row),
        label: row.text(grdmap::LABEL).into(),
        registry: row.required_text(grdmap::DIDREG)?.into(),
    })
}

/// The session key is not loaded: it is binary, and a transfer as text may have changed it.
pub(super) fn read_session(
    row: &Row<'_>,
    kept: &mut Extras,
    findings: &mut Findings,
) -> Result<SessionData> {
    if !row.text(grses::SESSION_KEY).is_empty() {
        let text =
            format_args!("the session key is not loaded; set it with RALTER SESSION(SESSKEY)");
        findings.warn(Concern::NotEnforced, row.line, text);
    }
    extras::read(row, &grses::LAYOUT, "", kept);
    Ok(SessionData {
        key: None,
        key_date: row.date(grses::KEY_DATE)?,
        interval: row.number(grses::KEY_INTERVAL)?.filter(|&days| days > 0),
        locked: row.flag(grses::LOCKED)?,
    })
}

pub(super) fn read_started(
    row: &Row<'_>,
    kept: &mut Extras,
    findings: &mut Findings,
) -> Result<StartedData> {
    let mut id = |column| -> Result<_> {
        if row.word(column) == MEMBER {
            return Ok(Some(StartedId::Member));
        }
        Ok(row.name(column)?.map(|id| StartedId::Named(findings.mention(id, row))))
    };
    extras::read(row, &grst::LAYOUT, "", kept);
    Ok(StartedData {
        user: id(grst::USER_ID)?,
        group: id(grst::GROUP_ID)?,
        trusted: row.flag(grst::TRUSTED)?,
        privileged: row.flag(grst::PRIVILEGED)?,
        trace: row.flag(grst::TRACE)?,
    })
}

pub(super) fn write_identities(
    out: &mut Output<'_>,
    subject: &Subject,
    details: &ProfileDetails,
) -> io::Result<()> {
    for identity in &details.identities {
        out.record(&grdmap::LAYOUT, subject, |line| {
            line.text(grdmap::LABEL, &identity.label);
            line.put(grdmap::USER, identity.user);
            line.put(grdmap::DIDREG, &identity.registry);
        })?;
    }
    Ok(())
}

pub(super) fn write(
    out: &mut Output<'_>,
    subject: &Subject,
    details: &ProfileDetails,
) -> io::Result<()> {
    if let Some(session) = &details.session {
        out.record(&grses::LAYOUT, subject, |line| {
            line.flag(grses::LOCKED, session.locked);
            line.optional(grses::KEY_DATE, session.key_date);
            line.number(grses::KEY_INTERVAL, session.interval.unwrap_or(0));
            extras::write(line, &grses::LAYOUT, "", &details.extras);
        })?;
    }
    if let Some(started) = &details.started {
        out.record(&grst::LAYOUT, subject, |line| write_started(line, started, &details.extras))?;
    }
    Ok(())
}

fn write_started(line: &mut Line, started: &StartedData, kept: &Extras) {
    for (column, id) in [(grst::USER_ID, started.user), (grst::GROUP_ID, started.group)] {
        match id {
            Some(StartedId::Member) => line.put(column, MEMBER),
            Some(StartedId::Named(id)) => line.put(column, id),
            None => {}
        }
    }
    line.flag(grst::TRUSTED, started.trusted);
    line.flag(grst::PRIVILEGED, started.privileged);
    line.flag(grst::TRACE, started.trace);
    extras::write(line, &grst::LAYOUT, "", kept);
}
