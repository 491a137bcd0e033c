//! Segments, and the other parts that users, groups and profiles have in common.

use std::collections::BTreeMap;

use racf_core::{
    ClassDescriptor, Classification, Extras, Profile, Segment, SessionData, Snapshot, StartedData,
    StartedId, Window,
};

use super::sheet::{Field, Sheet, field};
use super::{Segments, Value, words};

/// Whether a segment's field holds a key or a password.
pub(crate) fn is_secret(field: &str) -> bool {
    ["BINDPW", "KEYENCRYPTED", "KEYMASKED", "PASSWORD", "SESSKEY", "SESSION_KEY"].contains(&field)
}

/// Every segment of `profile`, those that decide something too, by command keywords.
pub(crate) fn profile_segments(profile: &Profile) -> BTreeMap<String, Segment> {
    let details = profile.details();
    let mut segments = details.extras.segments.clone();
    for (name, fields) in [
        ("CDTINFO", details.class_info.as_ref().map(class_info)),
        ("SESSION", details.session.as_ref().map(session)),
        ("STDATA", details.started.map(started)),
    ] {
        let Some(fields) = fields else { continue };
        let given = fields.into_iter().filter(|(_, values)| !values.is_empty());
        segments.entry(name.into()).or_default().extend(given.map(|(f, v)| (f.into(), v)));
    }
    segments
}

type Operands = Vec<(&'static str, Vec<String>)>;

fn values<T: ToString>(values: impl IntoIterator<Item = T>) -> Vec<String> {
    values.into_iter().map(|value| value.to_string()).collect()
}

fn yes_or_no(flag: bool) -> Vec<String> {
    values([if flag { "YES" } else { "NO" }])
}

fn started(data: StartedData) -> Operands {
    let id = |id| match id {
        StartedId::Member => "=MEMBER".into(),
        StartedId::Named(id) => id.to_string(),
    };
    vec![
        ("USER", values(data.user.map(id))),
        ("GROUP", values(data.group.map(id))),
        ("TRUSTED", yes_or_no(data.trusted)),
        ("PRIVILEGED", yes_or_no(data.privileged)),
        ("TRACE", yes_or_no(data.trace)),
    ]
}

fn session(data: &SessionData) -> Operands {
    vec![("INTERVAL", values(data.interval)), ("LOCK", values(data.locked.then_some("YES")))]
}

fn class_info(class: &ClassDescriptor) -> Operands {
    vec![
        ("CASE", values([if class.case_asis { "ASIS" } else { "UPPER" }])),
        ("DEFAULTRC", values([class.default_rc])),
        ("DEFAULTUACC", values([class.default_uacc.map_or("ACEE", |level| level.keyword())])),
        ("FIRST", values(class.first.iter_names().map(|(kind, _)| kind))),
        ("GENERIC", values([if class.generic_allowed { "ALLOWED" } else { "DISALLOWED" }])),
        ("GROUP", values(class.grouping_class)),
        ("MACPROCESSING", values([class.label_test])),
        ("MAXLENGTH", values([class.max_length])),
        ("MAXLENX", values(class.max_length_extended)),
        ("MEMBER", values(class.member_class)),
        ("OPERATIONS", yes_or_no(class.operations)),
        ("OTHER", values(class.other.iter_names().map(|(kind, _)| kind))),
        ("POSIT", values(class.posit)),
        ("PROFILESALLOWED", yes_or_no(class.profiles_allowed)),
        ("RACLIST", values([class.raclist])),
        ("SECLABELSREQUIRED", yes_or_no(class.label_required)),
    ]
}

/// Lists the `chosen` ones of `segments`.
pub(super) fn list(sheet: &mut Sheet, segments: &BTreeMap<String, Segment>, chosen: &Segments) {
    sheet.part("segments", |sheet| {
        for name in chosen.names_among(segments) {
            if let Some(segment) = segments.get(name) {
                sheet.heading(&format!("{name} INFORMATION"));
                list_fields(sheet, name, segment, "");
            } else {
                sheet.gap();
                sheet.text(&format!("NO {name} INFORMATION"));
                sheet.record([field(name, "", Value::Absent)]);
            }
        }
    });
}

/// Lists the fields of the base segment that decide nothing, such as MODEL.
pub(super) fn list_other(sheet: &mut Sheet, extras: &Extras) {
    list_fields(sheet, "other", extras.segments.get(Extras::BASE).unwrap_or(&Segment::new()), " ");
}

/// Every field is a list, so that its type does not depend on how many values it has.
pub(super) fn list_fields(sheet: &mut Sheet, name: &str, segment: &Segment, indent: &str) {
    let fields = segment.iter().filter(|(keyword, _)| !is_secret(keyword));
    let fields = fields.map(|(keyword, values)| {
        field(keyword, &format!("{indent}{keyword}= "), Value::list(values))
    });
    sheet.part(name, |sheet| sheet.lines(fields));
}

/// The security level, the categories and the label, under these `labels`.
pub(super) fn classification(
    snapshot: &Snapshot,
    held: &Classification,
    [level, categories, label]: [&str; 3],
) -> [Field; 3] {
    [
        field("security_level", level, words::level_name(snapshot, held)),
        field("categories", categories, Value::list(words::category_names(snapshot, held))),
        field("security_label", label, held.label),
    ]
}

pub(super) fn window(window: &Window) -> [Field; 2] {
    [
        field("days", "LOGON ALLOWED (DAYS)", Value::list(words::days(window))),
        field("time", "(TIME)", words::hours(window)),
    ]
}
