//! Data set and general resource records: 04xx and 05xx.

use std::collections::BTreeSet;
use std::io;

use racf_core::{Access, Auditing, ClassName, Profile, ProfileDetails, ProfileKey, ShortName};

use super::fields::{self, WindowColumns, window_columns};
use super::member::{self, Members};
use super::permit::{self, Permits};
use super::{Agreed, Findings, agree, class, extras, segment};
use crate::error::Result;
use crate::layout::{Column, Layout};
use crate::layouts::{
    dsacc, dsbd, dscacc, dscat, dsvol, gracc, grbd, grcacc, grcat, grcdt, grdmap, grmem, grses,
    grst,
};
use crate::line::{Line, Output};
use crate::row::{Detail, Row};
use crate::subject::Subject;

/// The columns that the two kinds of profile share.
struct Columns {
    layout: &'static Layout,
    generic: Column,
    created: Column,
    /// The last reference and change. Without STATISTICS, RACF leaves both at the day of creation.
    used: [Column; 2],
    owner: Column,
    uacc: Column,
    audit: [Column; 3],
    global_audit: [Column; 3],
    level: Column,
    data: Column,
    warning: Column,
    notify: Column,
    classification: [Column; 2],
    category: (&'static Layout, Column),
}

macro_rules! columns {
    ($base:ident, $category:ident) => {
        Columns {
            layout: &$base::LAYOUT,
            generic: $base::GENERIC,
            created: $base::CREATE_DATE,
            used: [$base::LASTREF_DATE, $base::LASTCHG_DATE],
            owner: $base::OWNER_ID,
            uacc: $base::UACC,
            audit: [$base::AUDIT_LEVEL, $base::AUDIT_OKQUAL, $base::AUDIT_FAQUAL],
            global_audit: [$base::GAUDIT_LEVEL, $base::GAUDIT_OKQUAL, $base::GAUDIT_FAQUAL],
            level: $base::LEVEL,
            data: $base::INSTALL_DATA,
            warning: $base::WARNING,
            notify: $base::NOTIFY_ID,
            classification: [$base::SECLEVEL, $base::SECLABEL],
            category: (&$category::LAYOUT, $category::CATEGORY),
        }
    };
}

fn columns(class: ClassName) -> &'static Columns {
    const DATA_SET: Columns = columns!(dsbd, dscat);
    const GENERAL: Columns = columns!(grbd, grcat);
    if class == ClassName::DATASET { &DATA_SET } else { &GENERAL }
}

const WINDOW: WindowColumns = window_columns!(grbd);
const EAST_WEST: [&str; 2] = ["E", "W"];

/// Reads a base record.
pub(crate) fn read(key: &ProfileKey, row: &Row<'_>, findings: &mut Findings) -> Result<Profile> {
    let columns = columns(key.class);
    let mut details = ProfileDetails {
        classification: fields::read_classification(row, columns.classification)?,
        level: row.number(columns.level)?.unwrap_or(0),
        notify: row.name(columns.notify)?,
        data: row.text(columns.data).into(),
        ..ProfileDetails::default()
    };
    if key.class != ClassName::DATASET {
        details.window = WINDOW.read(row)?;
        details.zone_minutes = read_zone(row)?;
        details.application_data = row.text(grbd::APPL_DATA).into();
    }
    let (owner, created) =
        (fields::owner(row, columns.owner)?, fields::created(row, columns.created, findings));
    let mut profile = Profile::new(read_key(key, row, columns.generic)?, owner, created);
    // Every record has one, so a blank means that the line was cut short.
    row.required_text(columns.uacc)?;
    profile.uacc = fields::read_access(row, columns.uacc, "", &mut details.extras, findings);
    profile.warning = row.flag(columns.warning)?;
    profile.audit = read_auditing(row, columns.audit, findings).unwrap_or(profile.audit);
    profile.global_audit = read_auditing(row, columns.global_audit, findings).unwrap_or_default();
    for column in columns.used {
        extras::keep(row, column, "", row.text(columns.created), &mut details.extras);
    }
    extras::read(row, columns.layout, "", &mut details.extras);
    Ok(with_details(profile, details))
}

/// The flag says whether a profile is generic, whatever its name holds. Variables and programs are
/// looked up by rules of their own, which a generic profile would escape.
fn read_key(key: &ProfileKey, row: &Row<'_>, flag: Column) -> Result<ProfileKey> {
    row.required_text(flag)?;
    let generic =
        row.flag(flag)? && ![ClassName::PROGRAM, ClassName::RACFVARS].contains(&key.class);
    Ok(ProfileKey { generic, volume: key.volume.filter(|_| !generic), ..key.clone() })
}

/// Allocates a profile's details only if it has any.
fn with_details(mut profile: Profile, details: ProfileDetails) -> Profile {
    if details != *profile.details() {
        *profile.details_mut() = details;
    }
    profile
}

fn read_zone(row: &Row<'_>) -> Result<i16> {
    let minutes = row.parsed(grbd::ZONE_OFFSET, "an offset as hh:mm", |word| {
        let (hours, minutes) = word.split_once([':', '.'])?;
        Some(i16::from(hours.parse::<u8>().ok()?) * 60 + i16::from(minutes.parse::<u8>().ok()?))
    })?;
    match minutes {
        None | Some(0) => Ok(0),
        Some(minutes) => {
            let east =
                row.required(grbd::ZONE_DIRECT, |row, column| row.either(column, EAST_WEST))?;
            Ok(if east { minutes } else { -minutes })
        }
    }
}

/// Reads AUDIT or GLOBALAUDIT. A value that is not understood turns logging on, to be safe.
fn read_auditing(
    row: &Row<'_>,
    [outcomes, ok, failed]: [Column; 3],
    findings: &mut Findings,
) -> Option<Auditing> {
    let (successes, failures) = match row.word(outcomes) {
        "" => return None,
        "NONE" => (false, false),
        "SUCCESS" => (true, false),
        "FAIL" => (false, true),
        "ALL" => (true, true),
        _ => {
            findings.unknown_value(row, outcomes, "it is loaded as ALL");
            (true, true)
        }
    };
    let from = |column| row.word(column).parse().unwrap_or(Access::Read);
    Some(Auditing {
        successes: successes.then(|| from(ok)),
        failures: failures.then(|| from(failed)),
    })
}

fn write_auditing(line: &mut Line, [outcomes, ok, failed]: [Column; 3], auditing: Auditing) {
    let word = match (auditing.successes, auditing.failures) {
        (None, None) => "NONE",
        (Some(_), None) => "SUCCESS",
        (None, Some(_)) => "FAIL",
        (Some(_), Some(_)) => "ALL",
    };
    line.text(outcomes, word);
    line.optional(ok, auditing.successes);
    line.optional(failed, auditing.failures);
}

/// Merges a duplicate base record into the first, keeping the stricter value of each field.
pub(crate) fn tighten(first: &mut Profile, again: &Profile) -> Agreed {
    first.uacc = first.uacc.min(again.uacc);
    first.warning &= again.warning;
    let (first, again) = (first.details(), again.details());
    agree(
        (first.window, first.zone_minutes),
        (again.window, again.zone_minutes),
        "the profile's WHEN",
    )?;
    agree(&first.classification, &again.classification, "the security level or label")
}

/// Adds a profile's other records to it.
pub(crate) fn complete(
    mut profile: Profile,
    records: &[Detail],
    findings: &mut Findings,
) -> Result<Profile> {
    let mut details = profile.details().clone();
    let (mut permits, mut members) = (Permits::default(), Members::default());
    let mut volumes = BTreeSet::<ShortName>::new();
    for record in records {
        let (row, kept) = (&record.row(), &mut details.extras);
        match record.layout.map(|layout| layout.code) {
            Some(code @ (dsacc::CODE | gracc::CODE | dscacc::CODE | grcacc::CODE)) => {
                permits.read(code, row, kept, findings)?;
            }
            Some(dscat::CODE | grcat::CODE) => {
                let (_, column) = columns(profile.key.class).category;
                details.classification.categories.insert(row.required(column, Row::number)?);
            }
            Some(dsvol::CODE) => volumes.extend(row.name::<ShortName>(dsvol::VOL_NAME)?),
            Some(grmem::CODE) => members.read(&profile.key, row, kept, findings)?,
            Some(grdmap::CODE) => details.identities.push(segment::read_identity(row, findings)?),
            Some(grses::CODE) => {
                set_once(&mut details.session, segment::read_session(row, kept, findings)?, row)?
            }
            Some(grst::CODE) => {
                set_once(&mut details.started, segment::read_started(row, kept, findings)?, row)?
            }
            Some(grcdt::CODE) => set_once(&mut details.class_info, class::read(row, kept)?, row)?,
            _ => extras::read_record(record, kept),
        }
    }
    (profile.access_list, details.conditional) = permits.finish();
    details.members = members.finish();
    if let Some(first) = profile.key.volume {
        details.more_volumes = volumes.into_iter().filter(|&volume| volume != first).collect();
    }
    Ok(with_details(profile, details))
}

fn set_once<T: PartialEq>(place: &mut Option<T>, segment: T, row: &Row<'_>) -> Result<()> {
    if place.as_ref().is_some_and(|first| *first != segment) {
        return Err(row.conflict("this segment"));
    }
    *place = Some(segment);
    Ok(())
}

pub(crate) fn write(out: &mut Output<'_>, profile: &Profile) -> io::Result<()> {
    let (subject, details) = (Subject::Profile(profile.key.clone()), profile.details());
    let columns = columns(profile.key.class);
    for &category in &details.classification.categories {
        let (layout, column) = columns.category;
        out.record(layout, &subject, |line| line.number(column, category))?;
    }
    permit::write(out, &subject, profile)?;
    if profile.key.class == ClassName::DATASET {
        let volumes: BTreeSet<_> = profile.key.volume.iter().chain(&details.more_volumes).collect();
        for volume in volumes {
            out.record(&dsvol::LAYOUT, &subject, |line| line.put(dsvol::VOL_NAME, volume))?;
        }
    } else {
        member::write(out, &subject, profile)?;
        segment::write_identities(out, &subject, details)?;
    }
    extras::write_with_base(out, columns.layout, &subject, &details.extras, |line| {
        write_base(line, columns, profile)
    })?;
    if profile.key.class != ClassName::DATASET {
        segment::write(out, &subject, details)?;
        class::write(out, &subject, details)?;
    }
    Ok(())
}

fn write_base(line: &mut Line, columns: &Columns, profile: &Profile) {
    let details = profile.details();
    line.flag(columns.generic, profile.key.generic);
    line.put(columns.created, profile.created);
    for column in columns.used {
        match extras::kept(column, "", &details.extras) {
            Some(date) => line.text(column, date),
            None => line.put(column, profile.created),
        }
    }
    line.put(columns.owner, profile.owner);
    fields::write_access(line, columns.uacc, "", &details.extras, profile.uacc);
    write_auditing(line, columns.audit, profile.audit);
    write_auditing(line, columns.global_audit, profile.global_audit);
    line.number(columns.level, details.level);
    line.text(columns.data, &details.data);
    line.flag(columns.warning, profile.warning);
    line.optional(columns.notify, details.notify);
    fields::write_classification(line, columns.classification, &details.classification);
    if profile.key.class != ClassName::DATASET {
        WINDOW.write(line, details.window);
        line.text(grbd::APPL_DATA, &details.application_data);
        if details.zone_minutes != 0 {
            let minutes = details.zone_minutes.unsigned_abs();
            line.put(grbd::ZONE_OFFSET, format_args!("{:02}:{:02}", minutes / 60, minutes % 60));
            line.either(grbd::ZONE_DIRECT, EAST_WEST, details.zone_minutes > 0);
        }
    }
}
