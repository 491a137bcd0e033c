//! LISTDSD and RLIST.

use racf_core::{Auditing, ClassName, Profile, Snapshot};

use super::sheet::{Sheet, field};
use super::{Listing, Value, View, profile_segments, racf, segments, words};

/// LISTDSD for a data set profile, and RLIST for any other.
pub fn profile(snapshot: &Snapshot, profile: &Profile, view: &View) -> Listing {
    let (mut sheet, key) = (Sheet::default(), &profile.key);
    if key.class == ClassName::DATASET {
        sheet.text(&format!("INFORMATION FOR DATASET {key}"));
    } else {
        sheet.text("CLASS      NAME");
        sheet.text("-----      ----");
        sheet.text(&format!("{:10} {key}", key.class));
    }
    sheet.record([
        field("class", "", key.class),
        field("name", "", &*key.name),
        field("generic", "", key.generic),
    ]);
    let resource = view.resource.as_deref().unwrap_or(&key.name);
    let groups = view.resource_groups.then(|| super::groups_of(snapshot, key.class, resource));
    if !view.no_racf {
        members(&mut sheet, snapshot, profile);
        if let Some(groups) = &groups {
            let names = Value::list(groups.iter().map(|group| &*group.key.name));
            sheet.section(field("resource_groups", "RESOURCE GROUPS", names));
        }
        base_segment(&mut sheet, snapshot, profile, view);
        if view.access_list {
            access_lists(&mut sheet, profile);
        }
    }
    segments::list(&mut sheet, &profile_segments(profile), &view.segments);
    sheet.finish_in(view.layout, || match key.class {
        ClassName::DATASET => racf::data_set(snapshot, profile, view),
        _ => racf::resource(snapshot, profile, groups.as_deref(), view),
    })
}

fn members(sheet: &mut Sheet, snapshot: &Snapshot, profile: &Profile) {
    let class = snapshot.class(profile.key.class).and_then(|class| class.descriptor());
    let member_class = class.and_then(|class| class.member_class);
    if member_class.is_some() {
        sheet.section(field("member_class", "MEMBER CLASS NAME", member_class));
    }
    let members = &profile.details().members;
    if member_class.is_some() || !members.is_empty() {
        let names = members.iter().map(|each| each.name.clone() + &words::member_suffix(each));
        sheet.section(field("members", "RESOURCES IN GROUP", Value::list(names)));
    }
}

fn base_segment(sheet: &mut Sheet, snapshot: &Snapshot, profile: &Profile, view: &View) {
    let (key, details) = (&profile.key, profile.details());
    let summary = [
        Some(field("level", "LEVEL", details.level)),
        Some(field("owner", "OWNER", profile.owner)),
        Some(field("uacc", "UNIVERSAL ACCESS", profile.uacc)),
        view.your_access.map(|level| field("your_access", "YOUR ACCESS", level)),
        Some(field("warning", "WARNING", profile.warning)),
    ];
    sheet.columns(summary.into_iter().flatten());
    sheet.section(field("data", "INSTALLATION DATA", &details.data));
    if key.class != ClassName::DATASET {
        sheet.section(field("application_data", "APPLICATION DATA", &details.application_data));
    } else if !key.generic {
        let volumes = Value::list(key.volume.iter().chain(&details.more_volumes).copied());
        sheet.section(field("volumes", "VOLUMES ON WHICH DATASET RESIDES", volumes).or("ANY"));
    }
    let labels = ["SECLEVEL", "CATEGORIES", "SECLABEL"];
    sheet.columns(segments::classification(snapshot, &details.classification, labels));

    let logged = |audit: Auditing| Value::list(words::auditing(audit));
    sheet.section(field("audit", "AUDITING", logged(profile.audit)));
    if view.auditor {
        sheet.section(field("global_audit", "GLOBALAUDIT", logged(profile.global_audit)));
    }
    sheet.section(field("notify", "NOTIFY", details.notify).or("NO USER TO BE NOTIFIED"));
    if key.class == ClassName::TERMINAL || details.window != racf_core::Window::ALWAYS {
        let zone = field("time_zone", "TIMEZONE", words::time_zone(details.zone_minutes));
        sheet.columns(segments::window(&details.window).into_iter().chain([zone.or("LOCAL")]));
    }
    segments::list_other(sheet, &details.extras);
    if view.history {
        sheet.section(field("created", "CREATION DATE", profile.created));
    }
}

fn access_lists(sheet: &mut Sheet, profile: &Profile) {
    let standard = profile.access_list.entries().iter();
    let standard =
        standard.map(|&(id, access)| [field("id", "USER", id), field("access", "ACCESS", access)]);
    sheet.table("access_list", standard, "NO USERS IN ACCESS LIST");

    let conditional = profile.details().conditional.iter().map(|entry| {
        [
            field("id", "ID", entry.id),
            field("access", "ACCESS", entry.access),
            field("when", "CLASS", entry.when.kind),
            field("value", "ENTITY NAME", &entry.when.value),
        ]
    });
    sheet.table("conditional_access_list", conditional, "NO ENTRIES IN CONDITIONAL ACCESS LIST");
}
