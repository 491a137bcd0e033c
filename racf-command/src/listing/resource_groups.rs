//! RLIST RESGROUP: the grouping profiles that have a resource as a member.

use racf_core::{Class, ClassName, Profile, ProfileKey, Snapshot};

use super::sheet::{Sheet, field};
use super::{Layout, Listing, Value, racf};

/// The grouping profiles that have exactly this name as a member, in the order of SEARCH. A generic
/// member that only covers the name does not count.
pub(crate) fn groups_of<'a>(
    snapshot: &'a Snapshot,
    class: ClassName,
    name: &str,
) -> Vec<&'a Profile> {
    let rules = snapshot.class(class).and_then(Class::descriptor);
    let grouping = rules.and_then(|rules| snapshot.class(rules.grouping_class?));
    let groups = grouping.into_iter().flat_map(Class::sorted_profiles).map(|group| &**group);
    groups.filter(|group| group.details().members.iter().any(|it| it.name == name)).collect()
}

/// The listing of a resource that has no profile but is a member of `groups`.
pub(crate) fn member_without_profile(
    member: &ProfileKey,
    groups: &[&Profile],
    layout: Layout,
) -> Listing {
    let mut sheet = Sheet::default();
    sheet.text("CLASS      NAME");
    sheet.text("-----      ----");
    sheet.text(&format!("{:10} {member}", member.class));
    sheet.record([field("class", "", member.class), field("name", "", &*member.name)]);
    let names = Value::list(groups.iter().map(|group| &*group.key.name));
    sheet.section(field("resource_groups", "RESOURCE GROUPS", names));
    sheet.finish_in(layout, || racf::member_without_profile(member, groups))
}
