//! LISTGRP.

use jiff::civil::Date;
use racf_core::{Connection, Group, Id, Snapshot, User};

use super::sheet::{Sheet, field};
use super::user::connection_state;
use super::{Listing, Value, View, racf, segments};

/// The subgroups and the members of a group, each in order of name.
#[derive(Default)]
pub(super) struct Relatives<'a> {
    pub(super) subgroups: Vec<Id>,
    pub(super) members: Vec<(&'a User, &'a Connection)>,
}

/// LISTGRP. `today` says which revoke and resume dates have come.
pub fn group(snapshot: &Snapshot, group: &Group, view: &View, today: Date) -> Listing {
    let mut sheet = Sheet::default();
    sheet.line([field("group", "INFORMATION FOR GROUP ", group.id)]);
    let relatives = if view.no_racf { Relatives::default() } else { relatives(snapshot, group) };
    if !view.no_racf {
        base_segment(&mut sheet, group, &relatives.subgroups);
        members(&mut sheet, &relatives.members, today);
    }
    segments::list(&mut sheet, &group.extras.segments, &view.segments);
    sheet.finish_in(view.layout, || racf::group(group, &relatives, view, today))
}

fn relatives<'a>(snapshot: &'a Snapshot, group: &Group) -> Relatives<'a> {
    let below = snapshot.groups().filter(|other| other.superior == Some(group.id));
    let mut subgroups: Vec<_> = below.map(|other| other.id).collect();
    subgroups.sort_unstable();
    let connected = snapshot.users().filter_map(|user| Some((user, user.connection(group.id)?)));
    let mut members: Vec<_> = connected.collect();
    members.sort_unstable_by_key(|(user, _)| user.id);
    Relatives { subgroups, members }
}

fn base_segment(sheet: &mut Sheet, group: &Group, subgroups: &[Id]) {
    sheet.line([
        field("superior", "    SUPERIOR GROUP=", group.superior),
        field("owner", "OWNER=", group.owner),
        field("created", "CREATED=", group.created),
    ]);
    sheet.line([field("data", "    INSTALLATION DATA=", &group.data)]);
    sheet.line([
        field("terminal_uacc", "    TERMUACC=", !group.no_terminal_uacc),
        field("universal", "UNIVERSAL=", group.universal),
    ]);
    segments::list_other(sheet, &group.extras);
    sheet.line([field("subgroups", "    SUBGROUP(S)= ", Value::list(subgroups.iter().copied()))]);
}

fn members(sheet: &mut Sheet, members: &[(&User, &Connection)], today: Date) {
    sheet.text(if members.is_empty() { "    NO USERS" } else { "    USER(S)=" });
    sheet.each("users", members, |sheet, (user, connection)| {
        sheet.line([
            field("user", "      ", user.id),
            field("authority", "ACCESS=", connection.authority),
            field("uacc", "UNIVERSAL ACCESS=", connection.uacc),
        ]);
        connection_state(sheet, "         ", connection, today);
    });
}
