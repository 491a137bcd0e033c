//! What differs between two snapshots, as far as decisions go. It tells a comparison where to look.

use std::collections::BTreeSet;

use crate::{Attributes, Class, ClassName, Id, ProfileKey, Snapshot, User};

/// Whether all that counts in a user's own decisions is the same.
pub(super) fn same_user(before: Option<&User>, after: Option<&User>) -> bool {
    before.zip(after).is_some_and(|(a, b)| {
        (a.attributes, a.revocation, a.default_group)
            == (b.attributes, b.revocation, b.default_group)
            && a.connections == b.connections
            && a.classification == b.classification
    })
}

/// Whether all is the same that can count in any decision, whoever asks and whatever for.
pub(super) fn same_rules(before: &Snapshot, after: &Snapshot) -> bool {
    let options = |snapshot: &Snapshot| {
        let o = snapshot.options();
        (o.egn, o.group_list, o.protect_all, o.program_control, o.mls, o.ml_active)
    };
    let same_groups = before.groups().all(|old| {
        after.group(old.id).is_none_or(|new| new.no_terminal_uacc == old.no_terminal_uacc)
    });
    options(before) == options(after)
        && same_groups
        && same_scopes(before, after)
        && ClassName::affecting_others()
            .all(|class| changed_profiles(before, after, class).is_some_and(|keys| keys.is_empty()))
}

/// Ownership counts only for group-OPERATIONS, and only that of an ID which has something under it.
fn same_scopes(before: &Snapshot, after: &Snapshot) -> bool {
    let users = || before.users().chain(after.users());
    let mut connections = users().flat_map(|user| &user.connections);
    if !connections.any(|connection| connection.attributes.contains(Attributes::OPERATIONS)) {
        return true;
    }
    let owner = |s: &Snapshot, id| s.user(id).map(|u| u.owner).or(s.group(id).map(|g| g.owner));
    let groups = || before.groups().chain(after.groups());
    let ids = users().map(|user| user.id).chain(groups().map(|group| group.id));
    let moved: BTreeSet<Id> = ids.filter(|&id| owner(before, id) != owner(after, id)).collect();

    let profiles = after.classes().into_iter().flat_map(Class::effective_profiles);
    let named = profiles.flat_map(|p| [Some(p.owner), p.key.qualifier_id()]);
    let owners = users().map(|user| user.owner).chain(groups().map(|group| group.owner));
    moved.is_empty() || !owners.chain(named.flatten()).any(|id| moved.contains(&id))
}

/// The profiles that decide differently; `None` if the class itself does.
pub(super) fn changed_profiles<'a>(
    before: &'a Snapshot,
    after: &'a Snapshot,
    class: ClassName,
) -> Option<BTreeSet<&'a ProfileKey>> {
    let (old, new) = before.class(class).zip(after.class(class))?;
    if std::ptr::eq(old, new) {
        return Some(BTreeSet::new());
    }
    let switches = |class: &Class| {
        let options = class.options();
        (options.active, options.generic, options.global, options.has_image())
    };
    let same_class = switches(old) == switches(new)
        && old.descriptor() == new.descriptor()
        && old.global_table.values().eq(new.global_table.values());
    let differing = |one: &'a Class, other: &'a Class| {
        let profiles =
            one.effective_profiles().filter(|p| other.effective().get(&p.key) != Some(p));
        profiles.map(|profile| &profile.key)
    };
    same_class.then(|| differing(old, new).chain(differing(new, old)).collect())
}
