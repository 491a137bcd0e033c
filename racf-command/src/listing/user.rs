//! LISTUSER and RACMAP LISTMAP.

use jiff::civil::Date;
use racf_core::{Attributes, ClassName, Connection, Credential, Id, Revocation, Snapshot, User};

use super::sheet::{Field, Sheet, field};
use super::{Listing, Value, View, racf, segments, words};

/// LISTUSER. `today` says which revoke and resume dates have come.
pub fn user(snapshot: &Snapshot, user: &User, view: &View, today: Date) -> Listing {
    let mut sheet = Sheet::default();
    let id = field("user", "USER=", user.id);
    if view.no_racf {
        sheet.line([id]);
    } else {
        sheet.line([
            id,
            field("name", "NAME=", &user.name).or("UNKNOWN"),
            field("owner", "OWNER=", user.owner),
            field("created", "CREATED=", user.created),
        ]);
        base_segment(&mut sheet, snapshot, user, view, today);
    }
    segments::list(&mut sheet, &user.extras.segments, &view.segments);
    sheet.finish_in(view.layout, || racf::user(snapshot, user, view, today))
}

/// RACMAP LISTMAP: the outside names that map to `user`.
pub fn mappings(snapshot: &Snapshot, user: Id) -> Listing {
    let filters = snapshot.class(ClassName::IDIDMAP).map(|class| class.sorted_profiles());
    let found = filters.into_iter().flatten().flat_map(|filter| {
        let own = filter.details().identities.iter().filter(|mapping| mapping.user == user);
        own.map(|mapping| (&*filter.key.name, mapping))
    });
    let mut sheet = Sheet::default();
    sheet.line([field("user", "Mapping information for user ", user)]);
    let count = sheet.each("mappings", found, |sheet, (filter, mapping)| {
        sheet.gap();
        sheet.lines([
            field("label", "  Label: ", &mapping.label),
            field("filter", "  Distributed Identity User Name Filter: ", filter),
            field("registry", "  Registry Name: ", &mapping.registry),
        ]);
    });
    if count == 0 {
        sheet.text("  No mappings");
    }
    sheet.finish()
}

fn base_segment(sheet: &mut Sheet, snapshot: &Snapshot, user: &User, view: &View, today: Date) {
    sheet.line([
        field("default_group", " DEFAULT-GROUP=", user.default_group),
        changed("password_date", "PASSDATE=", user.password.as_ref()),
        field("password_interval", "PASS-INTERVAL=", user.interval).or("N/A"),
        changed("phrase_date", "PHRASEDATE=", user.phrase.as_ref()),
    ]);
    sheet.record([field("has_password", "", user.password.is_some())]);

    let attributes = Value::list(attributes(user, view, today));
    sheet.line([field("attributes", " ATTRIBUTES=", attributes)]);
    sheet.line(revoke_dates(" ", user.revocation));
    let classes = Value::list(user.class_authority.iter().copied());
    sheet.lines([
        field("last_access", " LAST-ACCESS=", user.last_access).or("UNKNOWN"),
        field("class_authority", " CLASS AUTHORIZATIONS=", classes),
        field("data", " INSTALLATION-DATA=", &user.data),
    ]);
    segments::list_other(sheet, &user.extras);
    sheet.columns(segments::window(&user.window));
    sheet.gap();
    sheet.each("connections", &user.connections, |sheet, each| connection(sheet, each, today));
    let labels = ["SECURITY-LEVEL=", "CATEGORY-AUTHORIZATION=", "SECURITY-LABEL="];
    let classification = segments::classification(snapshot, &user.classification, labels);
    sheet.lines(classification.map(|field| field.or("NONE SPECIFIED")));
}

/// The attributes and states of `user` that `view` shows.
pub(super) fn attributes(user: &User, view: &View, today: Date) -> Vec<&'static str> {
    let hidden = if view.auditor { Attributes::empty() } else { Attributes::UAUDIT };
    let states = [
        user.revocation.applies(today).then_some("REVOKED"),
        user.is_protected().then_some("PROTECTED"),
        user.phrase.is_some().then_some("PASSPHRASE"),
    ];
    words::attributes(user.attributes - hidden).chain(states.into_iter().flatten()).collect()
}

pub(super) fn connection_attributes(of: &Connection, today: Date) -> Vec<&'static str> {
    let revoked = of.revocation.applies(today).then_some("REVOKED");
    words::attributes(of.attributes).chain(revoked).collect()
}

/// The day a password or phrase was set. RACF shows an expired one as day zero.
fn changed(name: &str, label: &str, credential: Option<&Credential>) -> Field {
    let blank = if credential.is_some() { "00.000" } else { "N/A" };
    field(name, label, credential.and_then(|credential| credential.changed)).or(blank)
}

fn connection(sheet: &mut Sheet, connection: &Connection, today: Date) {
    sheet.line([
        field("group", "  GROUP=", connection.group),
        field("authority", "AUTH=", connection.authority),
        field("owner", "CONNECT-OWNER=", connection.owner),
        field("created", "CONNECT-DATE=", connection.created),
        field("uacc", "UACC=", connection.uacc),
    ]);
    connection_state(sheet, "    ", connection, today);
}

/// The two lines about a connection that LISTUSER and LISTGRP share.
pub(super) fn connection_state(sheet: &mut Sheet, indent: &str, of: &Connection, today: Date) {
    let attributes = Value::list(connection_attributes(of, today));
    sheet.line([field("attributes", &format!("{indent}CONNECT ATTRIBUTES="), attributes)]);
    sheet.line(revoke_dates(indent, of.revocation));
}

fn revoke_dates(indent: &str, revocation: Revocation) -> [Field; 2] {
    [
        field("revoke_date", &format!("{indent}REVOKE DATE="), revocation.revoke_date),
        field("resume_date", "RESUME DATE=", revocation.resume_date),
    ]
}
