//! The definition of a dynamic class: 05C0.

use std::io;

use racf_core::{Characters, ClassDescriptor, Extras, ProfileDetails};

use super::extras;
use crate::error::Result;
use crate::layout::Column;
use crate::layouts::grcdt::*;
use crate::line::Output;
use crate::row::{Row, YES_NO};
use crate::subject::Subject;

const KINDS: [Characters; 4] =
    [Characters::ALPHA, Characters::NATIONAL, Characters::NUMERIC, Characters::SPECIAL];
const FIRST: [Column; 4] = [FIRST_ALPHA, FIRST_NATL, FIRST_NUM, FIRST_SPEC];
const OTHER: [Column; 4] = [OTHER_ALPHA, OTHER_NATL, OTHER_NUM, OTHER_SPEC];
const ASIS: [&str; 2] = ["ASIS", "UPPER"];
const ALLOWED: [&str; 2] = ["ALLOWED", "DISALLOWED"];
/// The DEFAULTUACC that is taken from the issuer's connection.
const FROM_CONNECTION: &str = "ACEE";

/// A blank field has the default of a dynamic class.
pub(super) fn read(row: &Row<'_>, kept: &mut Extras) -> Result<ClassDescriptor> {
    let default = ClassDescriptor::default();
    let default_rc = row
        .parsed(DEFAULTRC, "0, 4 or 8", |word| word.parse::<u8>().ok()?.to_string().parse().ok())?;
    extras::read(row, &LAYOUT, "", kept);
    Ok(ClassDescriptor {
        posit: row.number(POSIT)?,
        max_length: row.number(MAXLENGTH)?.unwrap_or(default.max_length),
        max_length_extended: row.number(MAXLENX)?.filter(|&length| length > 0),
        default_rc: default_rc.unwrap_or(default.default_rc),
        default_uacc: match row.word(DEFAULTUACC) {
            FROM_CONNECTION => None,
            _ => row.keyword(DEFAULTUACC)?.or(default.default_uacc),
        },
        operations: row.flag(OPER)?,
        raclist: row.keyword(RACLIST)?.unwrap_or(default.raclist),
        case_asis: row.either(CASE, ASIS)?.unwrap_or(default.case_asis),
        first: read_characters(row, FIRST)?.unwrap_or(default.first),
        other: read_characters(row, OTHER)?.unwrap_or(default.other),
        grouping_class: row.name(GROUP)?,
        member_class: row.name(MEMBER)?,
        generic_allowed: row.either(GENERIC, ALLOWED)?.unwrap_or(default.generic_allowed),
        profiles_allowed: row.either(PROF_ALLOW, YES_NO)?.unwrap_or(default.profiles_allowed),
        label_required: row.flag(SECL_REQ)?,
        label_test: row.keyword(MACPROCESS)?.unwrap_or(default.label_test),
    })
}

fn read_characters(row: &Row<'_>, columns: [Column; 4]) -> Result<Option<Characters>> {
    let mut allowed = Characters::empty();
    for (column, kind) in columns.into_iter().zip(KINDS) {
        allowed.set(kind, row.flag(column)?);
    }
    Ok(Some(allowed).filter(|allowed| !allowed.is_empty()))
}

pub(super) fn write(
    out: &mut Output<'_>,
    subject: &Subject,
    details: &ProfileDetails,
) -> io::Result<()> {
    let Some(class) = &details.class_info else { return Ok(()) };
    out.record(&LAYOUT, subject, |line| {
        for (column, number) in
            [(POSIT, class.posit), (MAXLENX, class.max_length_extended.map(u16::from))]
        {
            if let Some(number) = number {
                line.number(column, number);
            }
        }
        line.number(MAXLENGTH, class.max_length);
        line.put(DEFAULTRC, format_args!("{:0>3}", class.default_rc));
        line.put(DEFAULTUACC, class.default_uacc.map_or(FROM_CONNECTION, |uacc| uacc.keyword()));
        line.flag(OPER, class.operations);
        line.put(RACLIST, class.raclist);
        line.either(CASE, ASIS, class.case_asis);
        for (columns, allowed) in [(FIRST, class.first), (OTHER, class.other)] {
            for (column, kind) in columns.into_iter().zip(KINDS) {
                line.flag(column, allowed.contains(kind));
            }
        }
        line.optional(GROUP, class.grouping_class);
        line.optional(MEMBER, class.member_class);
        line.either(GENERIC, ALLOWED, class.generic_allowed);
        line.flag(PROF_ALLOW, class.profiles_allowed);
        line.flag(SECL_REQ, class.label_required);
        line.put(MACPROCESS, class.label_test);
        extras::write(line, &LAYOUT, "", &details.extras);
    })
}
