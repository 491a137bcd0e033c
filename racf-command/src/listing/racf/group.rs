//! LISTGRP.

use jiff::civil::Date;
use racf_core::{Connection, Extras, Group, Id, User};

use super::page::{Page, joined, julian, or, spelled_date};
use super::{escape, segments, statistics};
use crate::listing::group::Relatives;
use crate::listing::user::connection_attributes;
use crate::listing::{View, words};

const SUBGROUPS_PER_LINE: usize = 6;

pub(in crate::listing) fn group(
    group: &Group,
    relatives: &Relatives,
    view: &View,
    today: Date,
) -> String {
    let mut page = Page::default();
    page.line(format!("INFORMATION FOR GROUP {}", group.id));
    if !view.no_racf {
        base_segment(&mut page, group);
        subgroups(&mut page, &relatives.subgroups);
        members(&mut page, &relatives.members, today);
    }
    segments::list(&mut page, segments::GROUP, &group.extras.segments, &view.segments);
    page.finish()
}

fn base_segment(page: &mut Page, group: &Group) {
    let (superior, owner) = (or(group.superior, "NONE"), group.owner);
    let created = julian(group.created);
    let data = Some(group.data.trim_end()).filter(|data| !data.is_empty());
    let optional = |label: &str, text: Option<&str>| match text {
        Some(text) => format!("    {label}={}", escape::value(text)),
        None => format!("    NO {label}"),
    };
    page.lines([
        format!("    SUPERIOR GROUP={superior:8}     OWNER={owner:8}    CREATED={created}"),
        optional("INSTALLATION DATA", data),
        optional("MODEL DATA SET", group.extras.field(Extras::BASE, "MODEL")),
        format!("    {}", words::switch("TERMUACC", !group.no_terminal_uacc)),
    ]);
    page.lines(group.universal.then_some("    UNIVERSAL"));
}

fn subgroups(page: &mut Page, subgroups: &[Id]) {
    let lines = subgroups.chunks(SUBGROUPS_PER_LINE).enumerate().map(|(number, some)| {
        let label = if number == 0 { "SUBGROUP(S)=" } else { "" };
        format!("    {label:12} {}", joined(some.iter().map(|id| format!("{id:8}")), ""))
    });
    page.lines_or(lines, "    NO SUBGROUPS");
}

fn members(page: &mut Page, members: &[(&User, &Connection)], today: Date) {
    page.line(if members.is_empty() {
        "    NO USERS"
    } else {
        "    USER(S)=      ACCESS=      ACCESS COUNT=      UNIVERSAL ACCESS="
    });
    for &(user, connection) in members {
        let Connection { group, authority, uacc, revocation, .. } = *connection;
        let count = statistics::connects(user, group);
        let attributes = joined(connection_attributes(connection, today), "NONE");
        let [revoke, resume] = [revocation.revoke_date, revocation.resume_date].map(spelled_date);
        page.lines([
            format!("      {:14}{authority:14}{count:06}               {uacc}", user.id),
            format!("         CONNECT ATTRIBUTES={attributes}"),
            format!("         REVOKE DATE={revoke:21}RESUME DATE={resume}"),
        ]);
    }
}
