//! RLIST.

use racf_core::{ClassName, Member, Profile, ProfileKey, Snapshot, Window};

use super::page::{Page, or, window, yes_or_no};
use super::profile::{self, NO_CONDITIONAL_ENTRIES, NOT_APPLICABLE};
use super::{escape, segments, statistics};
use crate::listing::{View, profile_segments, words};

/// `groups` are the grouping profiles that RESGROUP found.
pub(in crate::listing) fn resource(
    snapshot: &Snapshot,
    profile: &Profile,
    groups: Option<&[&Profile]>,
    view: &View,
) -> String {
    let mut page = title(&profile.key);
    if !view.no_racf {
        members(&mut page, snapshot, profile);
        if let Some(groups) = groups {
            resource_groups(&mut page, groups);
        }
        base_segment(&mut page, snapshot, profile, view);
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

/// RESGROUP for a resource that has no profile of its own.
pub(in crate::listing) fn member_without_profile(
    member: &ProfileKey,
    groups: &[&Profile],
) -> String {
    let mut page = title(member);
    resource_groups(&mut page, groups);
    page.finish()
}

fn title(key: &ProfileKey) -> Page {
    let mut page = Page::default();
    page.lines(["CLASS      NAME", "-----      ----"]);
    page.line(format!("{:10} {}", key.class, escape::name(&key.to_string())));
    page
}

fn resource_groups(page: &mut Page, groups: &[&Profile]) {
    page.block(["RESOURCE GROUPS", "-------- ------"]);
    page.lines_or(groups.iter().map(|group| escape::whole_line(&group.key.name)), "NONE");
}

fn members(page: &mut Page, snapshot: &Snapshot, profile: &Profile) {
    let (class, members) = (profile.key.class, &profile.details().members);
    let rules = snapshot.class(class).and_then(|class| class.descriptor());
    if let Some(grouping_class) = rules.and_then(|rules| rules.grouping_class) {
        page.block(["GROUP CLASS NAME", "----- ----- ----", grouping_class.as_str()]);
    }
    let member_class = rules.and_then(|rules| rules.member_class);
    if member_class.is_none() && members.is_empty() {
        return;
    }
    // GLOBAL, PROGRAM and the like have member classes that no command can use, such as GMBR.
    let internal =
        || Some(snapshot.classes().iter().find(|it| it.follows() == Some(class))?.name());
    if let Some(name) = member_class.or_else(internal) {
        page.block(["MEMBER CLASS NAME", "------ ----- ----", name.as_str()]);
    }
    if class == ClassName::PROGRAM {
        page.block([
            "DATA SET NAME                                 VOLSER  PADS CHECKING",
            "--------------------------------------------  ------  -------------",
        ]);
        page.lines(members.iter().map(library));
    } else {
        page.block(["RESOURCES IN GROUP", "--------- -- -----"]);
        let names = members.iter().map(|each| each.name.clone() + &words::member_suffix(each));
        page.lines_or(names.map(|name| escape::whole_line(&name)), "NONE");
    }
}

/// A member of a PROGRAM profile, whose suffix is `volume/NOPADCHK` or a part of that.
fn library(member: &Member) -> String {
    let (volume, check) = member.suffix.split_once('/').unwrap_or((&member.suffix, ""));
    let (name, volume) = (escape::whole_line(&member.name), escape::value(volume));
    format!("{name:44}  {volume:6}  {}", yes_or_no(check != "NOPADCHK"))
}

fn base_segment(page: &mut Page, snapshot: &Snapshot, profile: &Profile, view: &View) {
    let details = profile.details();
    let (level, owner, uacc) = (details.level, profile.owner, profile.uacc);
    let (access, warning) = (or(view.your_access, "N/A"), yes_or_no(profile.warning));
    page.block([
        "LEVEL  OWNER      UNIVERSAL ACCESS  YOUR ACCESS  WARNING",
        "-----  --------   ----------------  -----------  -------",
        &format!(" {level:02}    {owner:16}{uacc:7}{access:>16}    {warning}"),
    ]);
    page.section("INSTALLATION DATA", or(profile::free_text(&details.data), "NONE"));
    page.section("APPLICATION DATA", or(profile::free_text(&details.application_data), "NONE"));
    if view.access_list {
        page.section("SECLEVEL", or(profile::security_level(snapshot, profile), "NO SECLEVEL"));
        profile::categories_and_label(page, snapshot, profile);
    }
    page.section("AUDITING", profile::auditing(profile.audit));
    if view.auditor {
        page.section("GLOBALAUDIT", profile::auditing(profile.global_audit));
    }
    if profile.key.class == ClassName::TERMINAL || details.window != Window::ALWAYS {
        let zone = or(words::time_zone(details.zone_minutes), "CPU TIME");
        page.block([
            "TIMEZONE  LOGON ALLOWED   (DAYS)          (TIME)",
            "--------  ------------------------------  -------------",
            &format!("{zone:10}{}", window(&details.window)),
        ]);
    }
    page.section("NOTIFY", profile::notify(profile));
}

fn dates(page: &mut Page, profile: &Profile) {
    let [created, used, changed] = statistics::dates(profile);
    page.block([
        "CREATION DATE  LAST REFERENCE DATE  LAST CHANGE DATE",
        " (DAY) (YEAR)       (DAY) (YEAR)      (DAY) (YEAR)",
        "-------------  -------------------  ----------------",
        &format!("  {created:19}{used:18}{changed}"),
    ]);
}

fn counts(page: &mut Page, profile: &Profile) {
    let [alter, control, update, read] = statistics::counts(profile);
    page.block([
        "ALTER COUNT   CONTROL COUNT   UPDATE COUNT   READ COUNT",
        "-----------   -------------   ------------   ----------",
    ]);
    page.line(if profile.key.generic {
        NOT_APPLICABLE.into()
    } else {
        format!("  {alter:06}         {control:06}         {update:06}         {read:06}")
    });
}

fn standard_list(page: &mut Page, profile: &Profile) {
    let generic = profile.key.generic;
    page.block(if generic {
        ["USER      ACCESS", "----      ------"]
    } else {
        ["USER      ACCESS   ACCESS COUNT", "----      ------   ------ -----"]
    });
    let rows = profile.access_list.entries().iter().map(|&(id, access)| {
        let count = (!generic).then(|| format!("{:06}", statistics::entry_count(profile, id)));
        format!("{id:10}{access:12}{}", count.unwrap_or_default())
    });
    page.lines_or(rows, "NO USERS IN ACCESS LIST");
}

fn conditional_list(page: &mut Page, profile: &Profile) {
    let generic = profile.key.generic;
    let (heading, rule) = if generic { ("", "") } else { ("ACCESS COUNT ", "------------ ") };
    page.block([
        &format!("   ID     ACCESS  {heading} CLASS                   ENTITY  NAME"),
        &format!("-------- -------  {rule}-------- {}", "-".repeat(39)),
    ]);
    let rows = profile.details().conditional.iter().map(|entry| {
        let count = statistics::conditional_count(profile, entry);
        let count = if generic { String::new() } else { format!("   {count:06}    ") };
        let (id, access, kind) = (entry.id, entry.access, entry.when.kind);
        format!("{id:9}{access:9}{count}{kind:9}{}", escape::name(&entry.when.value))
    });
    page.lines_or(rows, NO_CONDITIONAL_ENTRIES);
}
