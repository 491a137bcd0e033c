//! LISTUSER.

use jiff::civil::Date;
use racf_core::{Connection, Credential, Extras, Revocation, Snapshot, User};

use super::page::{Page, joined, julian, moment, or, spelled_date, window};
use super::{escape, segments, statistics};
use crate::listing::user::{attributes, connection_attributes};
use crate::listing::{View, words};

const NAME_WIDTH: usize = 20;

pub(in crate::listing) fn user(
    snapshot: &Snapshot,
    user: &User,
    view: &View,
    today: Date,
) -> String {
    let mut page = Page::default();
    if view.no_racf {
        page.line(format!("USER={}", user.id));
    } else {
        identity(&mut page, user);
        attribute_lines(&mut page, attributes(user, view, today), user);
        details(&mut page, user);
        user.connections.iter().for_each(|each| connection(&mut page, user, each, today));
        classification(&mut page, snapshot, user);
    }
    segments::list(&mut page, segments::USER, &user.extras.segments, &view.segments);
    page.finish()
}

fn identity(page: &mut Page, user: &User) {
    let name = match user.name.trim_end() {
        "" => "UNKNOWN".into(),
        // Escapes make a name longer, and it must not reach the owner's columns.
        name => format!("{:NAME_WIDTH$.NAME_WIDTH$}", escape::value(name)),
    };
    let (id, owner, created) = (user.id, user.owner, julian(user.created));
    page.line(format!("USER={id}  NAME={name}  OWNER={owner:8}  CREATED={created}"));
    page.line(format!(
        " DEFAULT-GROUP={:8} PASSDATE={:6} PASS-INTERVAL={:>3} PHRASEDATE={}",
        or(user.default_group, "NONE"),
        changed(user.password.as_ref()),
        or(user.interval.filter(|_| !user.is_protected()), "N/A"),
        changed(user.phrase.as_ref()),
    ));
}

/// The day that a password or phrase was set. An expired one has day zero.
fn changed(credential: Option<&Credential>) -> String {
    or(credential.map(|credential| or(credential.changed.map(julian), "00.000")), "N/A")
}

/// PROTECTED has a line of its own, after the others.
fn attribute_lines(page: &mut Page, mut attributes: Vec<&str>, user: &User) {
    attributes.retain(|&attribute| attribute != "PROTECTED");
    if !attributes.is_empty() || !user.is_protected() {
        page.line(format!(" ATTRIBUTES={}", joined(attributes, "NONE")));
    }
    if user.is_protected() {
        page.line(" ATTRIBUTES=PROTECTED");
    }
}

fn details(page: &mut Page, user: &User) {
    let data = Some(user.data.trim_end()).filter(|data| !data.is_empty());
    let model = user.extras.field(Extras::BASE, "MODEL");
    let optional = |label: &str, text: Option<&str>| match text {
        Some(text) => format!(" {label}={}", escape::value(text)),
        None => format!(" NO-{label}"),
    };
    page.lines([
        format!(" {}", revoke_dates(user.revocation)),
        format!(" LAST-ACCESS={}", moment(user.last_access)),
        format!(" CLASS AUTHORIZATIONS={}", joined(&user.class_authority, "NONE")),
        optional("INSTALLATION-DATA", data),
        optional("MODEL-NAME", model),
        " LOGON ALLOWED   (DAYS)          (TIME)".into(),
        " ---------------------------------------------".into(),
        format!(" {}", window(&user.window)),
    ]);
}

fn connection(page: &mut Page, user: &User, connection: &Connection, today: Date) {
    let Connection { group, authority, owner, uacc, .. } = *connection;
    let created = julian(connection.created);
    let count = match statistics::connects(user, group) {
        count @ ..1000 => format!("{count:02}"),
        count => format!("{},{:03}", count / 1000, count % 1000),
    };
    let last = moment(statistics::last_connect(user, group));
    page.lines([
        format!(
            "  GROUP={group:8}  AUTH={authority:7}  CONNECT-OWNER={owner:8}  CONNECT-DATE={created}"
        ),
        format!("    CONNECTS={count:>6}  UACC={uacc:7}  LAST-CONNECT={last}"),
        format!(
            "    CONNECT ATTRIBUTES={}",
            joined(connection_attributes(connection, today), "NONE")
        ),
        format!("    {}", revoke_dates(connection.revocation)),
    ]);
}

fn revoke_dates(revocation: Revocation) -> String {
    let [revoke, resume] = [revocation.revoke_date, revocation.resume_date].map(spelled_date);
    format!("REVOKE DATE={revoke}   RESUME DATE={resume}")
}

fn classification(page: &mut Page, snapshot: &Snapshot, user: &User) {
    const NONE: &str = "NONE SPECIFIED";
    let held = &user.classification;
    let level = words::level_name(snapshot, held).map(|name| escape::value(&name));
    let categories = words::category_names(snapshot, held).map(|name| escape::value(&name));
    page.lines([
        format!("SECURITY-LEVEL={}", or(level, NONE)),
        "CATEGORY-AUTHORIZATION".into(),
        format!(" {}", joined(categories, NONE)),
        format!("SECURITY-LABEL={}", or(held.label, NONE)),
    ]);
}
