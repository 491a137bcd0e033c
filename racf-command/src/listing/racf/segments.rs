//! Segments: the order of their fields, and the width of their numbers.

use std::collections::BTreeMap;

use racf_core::Segment;

use super::escape;
use super::page::{Page, joined};
use crate::listing::{Segments, is_secret};

/// How RACF prints one field.
pub(super) struct Field {
    keyword: &'static str,
    /// A number is padded with zeros to this width.
    digits: usize,
    /// What is printed if it is not set. With `None` the line is left out.
    default: Option<&'static str>,
}

const fn optional(keyword: &'static str) -> Field {
    Field { keyword, digits: 0, default: None }
}

const fn text(keyword: &'static str, default: &'static str) -> Field {
    number(keyword, 0, default)
}

const fn number(keyword: &'static str, digits: usize, default: &'static str) -> Field {
    Field { keyword, digits, default: Some(default) }
}

/// The known fields of each segment of one kind of record. Other fields follow in order of name.
type Table = &'static [(&'static str, &'static [Field])];

pub(super) const USER: Table = &[("OMVS", USER_OMVS), ("TSO", TSO)];
pub(super) const GROUP: Table = &[("OMVS", &[number("GID", 10, "NONE")])];
pub(super) const PROFILE: Table = &[("STDATA", STDATA), ("CDTINFO", CDTINFO)];

const USER_OMVS: &[Field] = &[
    number("UID", 10, "NONE"),
    optional("HOME"),
    optional("PROGRAM"),
    number("CPUTIMEMAX", 10, "NONE"),
    number("ASSIZEMAX", 10, "NONE"),
    number("FILEPROCMAX", 8, "NONE"),
    number("PROCUSERMAX", 8, "NONE"),
    number("THREADSMAX", 8, "NONE"),
    number("MMAPAREAMAX", 8, "NONE"),
    optional("MEMLIMIT"),
    optional("SHMEMMAX"),
];

const TSO: &[Field] = &[
    optional("ACCTNUM"),
    optional("DEST"),
    optional("HOLDCLASS"),
    optional("JOBCLASS"),
    optional("MSGCLASS"),
    optional("PROC"),
    number("SIZE", 8, "0"),
    number("MAXSIZE", 8, "0"),
    optional("SYSOUTCLASS"),
    optional("UNIT"),
    text("USERDATA", "0000"),
    optional("SECLABEL"),
    optional("COMMAND"),
];

const STDATA: &[Field] = &[
    text("USER", ""),
    text("GROUP", ""),
    text("TRUSTED", "NO"),
    text("PRIVILEGED", "NO"),
    text("TRACE", "NO"),
];

const CDTINFO: &[Field] = &[
    optional("CASE"),
    number("DEFAULTRC", 3, "4"),
    optional("DEFAULTUACC"),
    text("FIRST", ""),
    text("GENLIST", "DISALLOWED"),
    optional("GENERIC"),
    text("GROUP", ""),
    number("KEYQUALIFIERS", 10, "0"),
    optional("MACPROCESSING"),
    number("MAXLENGTH", 3, "8"),
    number("MAXLENX", 10, "NONE"),
    text("MEMBER", ""),
    optional("OPERATIONS"),
    text("OTHER", ""),
    number("POSIT", 10, "NONE"),
    optional("PROFILESALLOWED"),
    optional("RACLIST"),
    optional("SECLABELSREQUIRED"),
    text("SIGNAL", "NO"),
];

/// The keywords of the segments that hold users' text, or that say whom a task runs as.
pub(super) fn keywords() -> impl Iterator<Item = &'static str> {
    [USER_OMVS, TSO, STDATA].into_iter().flatten().map(|field| field.keyword).chain(["GID"])
}

/// Lists the `chosen` ones of `segments`.
pub(super) fn list(
    page: &mut Page,
    table: Table,
    segments: &BTreeMap<String, Segment>,
    chosen: &Segments,
) {
    for name in chosen.names_among(segments) {
        let Some(segment) = segments.get(name) else {
            page.block([&format!("NO {name} INFORMATION")]);
            continue;
        };
        page.heading(&format!("{name} INFORMATION"));
        if name == "SESSION" {
            session(page, segment);
        } else {
            let known = table.iter().find(|(own, _)| *own == name);
            fields(page, name, known.map_or(&[], |&(_, fields)| fields), segment);
        }
    }
}

fn fields(page: &mut Page, name: &str, known: &[Field], segment: &Segment) {
    let sign = if matches!(name, "CDTINFO" | "CSDATA") { " =" } else { "=" };
    for &Field { keyword, digits, default } in known {
        let given = segment.get(keyword).map(|values| values.join(" "));
        let Some(value) = given.as_deref().or(default) else { continue };
        let value = match value.parse::<u64>() {
            Ok(number) if digits > 0 => format!("{number:0digits$}"),
            _ if name == "STDATA" && value == "=MEMBER" => value.into(),
            _ => escape::value(value),
        };
        page.line(format!("{keyword}{sign} {value}"));
    }
    let is_other = |keyword: &str| known.iter().all(|field| field.keyword != keyword);
    for (keyword, values) in segment.iter().filter(|(it, _)| is_other(it) && !is_secret(it)) {
        // Such a field may have any name, and `USER=` would start the listing of another user.
        let sign = if keyword.ends_with("USER") { " =" } else { sign };
        let (keyword, value) = (escape::value(keyword), escape::value(&values.join(" ")));
        page.line(format!("{keyword}{sign} {value}"));
    }
}

/// RACF shows the session key here. safd never does.
fn session(page: &mut Page, segment: &Segment) {
    if let Some(days) = segment.get("INTERVAL") {
        page.line(format!("SESSION KEY INTERVAL IS {:0>5} DAYS", joined(days, "")));
    }
    page.line(if segment.contains_key("LOCK") { "LOCKED" } else { "UNLOCKED" });
    if let Some(level) = segment.get("CONVSEC") {
        page.line(format!("CONVSEC= {}", escape::value(&level.join(" "))));
    }
}
