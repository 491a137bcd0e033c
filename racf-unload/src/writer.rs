//! Writes a database as an unload.

use std::collections::BTreeMap;
use std::io::{self, Write};

use racf_core::{ClassName, Id, Snapshot};

use super::line::Output;
use super::records::{group, profile, user};

/// Writes `database` in the format of IRRDBU00: UTF-8, with a character to a column, and no blanks
/// at the ends of lines. Equal databases give equal bytes, and no password, hash or key is among
/// them.
///
/// As on z/OS, profiles are written as commands have left them, refreshed or not.
pub fn write(database: &Snapshot, mut sink: impl Write) -> io::Result<()> {
    let mut out = Output::new(&mut sink);
    let groups: BTreeMap<_, _> = database.groups().map(|group| (group.id, group)).collect();
    let users: BTreeMap<_, _> = database.users().map(|user| (user.id, user)).collect();

    // An unload states these links from both ends; the model holds each at one.
    let subgroups = by_id(groups.values().filter_map(|group| Some((group.superior?, group.id))));
    let members =
        by_id(users.values().flat_map(|user| {
            user.connections.iter().map(|to| (to.group, (user.id, to.authority)))
        }));
    let filters = database.class(ClassName::IDIDMAP).map(|class| class.sorted_profiles());
    let identities = by_id(filters.iter().flatten().flat_map(|filter| {
        let name = &*filter.key.name;
        filter.details().identities.iter().map(move |map| (map.user, (map.label.as_str(), name)))
    }));

    for (id, group) in groups {
        group::write(&mut out, group, of(&subgroups, id), of(&members, id))?;
    }
    for (&id, user) in &users {
        user::write(&mut out, user, of(&identities, id))?;
    }
    let mut classes = database.classes();
    classes.sort_by_key(|class| class.name() != ClassName::DATASET);
    for class in classes {
        let mut profiles: Vec<_> = class.profiles().collect();
        // A discrete profile and its generic twin stay together, which a reader relies on.
        profiles.sort_unstable_by_key(|&it| (&it.key.name, it.key.volume, it.key.generic));
        profiles.into_iter().try_for_each(|profile| profile::write(&mut out, profile))?;
    }
    let mut foreign: Vec<_> = database.foreign_records().collect();
    foreign.sort_unstable();
    foreign.into_iter().try_for_each(|record| out.whole(record))?;
    out.finish()
}

fn by_id<T>(links: impl Iterator<Item = (Id, T)>) -> BTreeMap<Id, Vec<T>> {
    let mut all = BTreeMap::<_, Vec<_>>::new();
    for (id, link) in links {
        all.entry(id).or_default().push(link);
    }
    all
}

fn of<T>(links: &BTreeMap<Id, Vec<T>>, id: Id) -> &[T] {
    links.get(&id).map_or(&[], Vec::as_slice)
}
