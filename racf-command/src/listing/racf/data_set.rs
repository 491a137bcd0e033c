//! LISTDSD.

use racf_core::{Extras, Profile, Snapshot};

use super::page::{Page, joined, or, yes_or_no};
use super::profile::{self, NO_CONDITIONAL_ENTRIES, NOT_APPLICABLE};
use super::{escape, segments, statistics};
use crate::listing::{View, profile_segments};

pub(in crate::listing) fn data_set(snapshot: &Snapshot, profile: &Profile, view: &View) -> String {
    let mut page = Page::default();
    page.line(format!("INFORMATION FOR DATASET {}", escape::name(&profile.key.to_string())));
    if !view.no_racf {
        base_segment(&mut page, profile, view);
        if view.access_list {
            page.block(["              SECURITY LEVEL", &"-".repeat(42)]);
            page.line(or(profile::security_level(snapshot, profile), "NO SECURITY LEVEL"));
            profile::categories_and_label(&mut page, snapshot, profile);
        }
        if view.history {
            dates(&mut page, profile);
        }
        if view.statistics {
            counts(&mut page, profile);
        }
        if view.access_list {
            standard_list(&mut page, profile);
            conditional_list(&mut page, profile);
        }
    }
    segments::list(&mut page, segments::PROFILE, &profile_segments(profile), &view.segments);
    page.finish()
}

fn base_segment(page: &mut Page, profile: &Profile, view: &View) {
    let details = profile.details();
    let (level, owner, uacc) = (details.level, profile.owner, profile.uacc);
    let [warning, erase] = [profile.warning, has(profile, "ERASE")].map(yes_or_no);
    page.block([
        "LEVEL  OWNER    UNIVERSAL ACCESS   WARNING   ERASE",
        "-----  -------- ----------------   -------   -----",
        &format!(" {level:02}    {owner:16}{uacc:14}{warning:8}{erase}"),
    ]);
    page.section("AUDITING", profile::auditing(profile.audit));
    page.block(["NOTIFY", "--------", &profile::notify(profile)]);

    let group = statistics::profile_column::<racf_core::Id>(profile, "BD_GRP_ID");
    let (access, group) = (or(view.your_access, "N/A"), or(group, "UNKNOWN"));
    page.block([
        "YOUR ACCESS  CREATION GROUP  DATASET TYPE",
        "-----------  --------------  ------------",
        &format!("{access:>8}        {group:15}{}", data_set_type(profile)),
    ]);
    if view.auditor {
        page.section("GLOBALAUDIT", profile::auditing(profile.global_audit));
    }
    if !profile.key.generic {
        let volumes = profile.key.volume.iter().chain(&details.more_volumes);
        page.section("VOLUMES ON WHICH DATASET RESIDES", joined(volumes, "ANY"));
    }
    match profile::free_text(&details.data) {
        Some(data) => page.section("INSTALLATION DATA", data),
        None => page.block(["NO INSTALLATION DATA"]),
    }
}

fn has(profile: &Profile, keyword: &str) -> bool {
    profile.details().extras.field(Extras::BASE, keyword).is_some()
}

fn data_set_type(profile: &Profile) -> &'static str {
    let imported = statistics::profile_column::<String>(profile, "BD_DS_TYPE");
    let is = |kind: &&str| has(profile, kind) || imported.as_deref() == Some(kind);
    ["MODEL", "TAPE", "VSAM"].into_iter().find(is).unwrap_or("NON-VSAM")
}

fn dates(page: &mut Page, profile: &Profile) {
    let [created, used, changed] = statistics::dates(profile);
    page.block([
        "CREATION DATE  LAST REFERENCE DATE  LAST CHANGE DATE",
        "(DAY) (YEAR)        (DAY) (YEAR)      (DAY) (YEAR)",
        "-------------  -------------------  ----------------",
    ]);
    page.line(if profile.key.generic {
        format!(" {created:15}{NOT_APPLICABLE}")
    } else {
        format!(" {created:20}{used:18}{changed}")
    });
}

fn counts(page: &mut Page, profile: &Profile) {
    let [alter, control, update, read] = statistics::counts(profile);
    page.block([
        "ALTER COUNT  CONTROL COUNT  UPDATE COUNT  READ COUNT",
        "-----------  -------------  ------------  ----------",
    ]);
    page.line(if profile.key.generic {
        NOT_APPLICABLE.into()
    } else {
        format!("   {alter:05}         {control:05}          {update:05}        {read:05}")
    });
}

fn standard_list(page: &mut Page, profile: &Profile) {
    let generic = profile.key.generic;
    page.block(if generic {
        ["   ID     ACCESS", "--------  -------"]
    } else {
        ["   ID     ACCESS   ACCESS COUNT", "--------  -------  ------------"]
    });
    let rows = profile.access_list.entries().iter().map(|&(id, access)| {
        let count = (!generic).then(|| format!("{:05}", statistics::entry_count(profile, id)));
        format!("{id:11}{access:12}{}", count.unwrap_or_default())
    });
    page.lines_or(rows, "NO ENTRIES IN STANDARD ACCESS LIST");
}

fn conditional_list(page: &mut Page, profile: &Profile) {
    let generic = profile.key.generic;
    let (heading, rule) = if generic { ("", "") } else { ("ACCESS COUNT ", "------------ ") };
    page.block([
        &format!("   ID    ACCESS  {heading} CLASS                ENTITY NAME"),
        &format!("-------- ------- {rule}-------- {}", "-".repeat(52)),
    ]);
    let rows = profile.details().conditional.iter().map(|entry| {
        let count = statistics::conditional_count(profile, entry);
        let count = if generic { String::new() } else { format!("   {count:05}     ") };
        let (id, access, kind) = (entry.id, entry.access, entry.when.kind);
        format!("{id:9}{access:8}{count}{kind:9}{}", escape::name(&entry.when.value))
    });
    page.lines_or(rows, NO_CONDITIONAL_ENTRIES);
}
