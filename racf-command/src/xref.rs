//! Finds every place where a user ID or a group name appears, as IRRUT100 does.

use std::collections::BTreeSet;

use racf_core::{ClassName, Group, Id, Profile, Record, ShortName, Snapshot, StartedId, User};

/// One appearance of an ID.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub struct Reference {
    /// The field that it is in.
    pub place: Place,
    /// The class of the profile that has the field: USER, GROUP or a resource class.
    pub class: ClassName,
    /// That profile's name.
    pub name: String,
    /// Whether that profile is generic.
    pub generic: bool,
    /// The volume of a discrete data set profile.
    pub volume: Option<ShortName>,
    /// What the field says besides the ID, such as the level of an entry.
    pub detail: String,
    /// Commands have removed it, and a RACLIST image has it until the next REFRESH.
    pub until_refresh: bool,
}

/// Where an ID can appear.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
#[non_exhaustive]
pub enum Place {
    /// The user or group itself.
    Definition,
    /// It is the group's superior.
    Superior,
    /// It is one of the group's subgroups.
    Subgroup,
    /// It is the user's default group.
    DefaultGroup,
    /// It is connected to the group, or the user is connected to it.
    Connection,
    /// It owns the user, the group or the profile.
    Owner,
    /// It owns one of the user's connections.
    ConnectionOwner,
    /// An entry of the standard access list.
    AccessList,
    /// An entry of the conditional access list.
    ConditionalAccessList,
    /// NOTIFY.
    Notify,
    /// RESOWNER in a data set profile's DFP segment.
    ResourceOwner,
    /// USER or GROUP in a STDATA segment.
    StartedTask,
    /// A RACMAP mapping.
    Mapping,
    /// The first qualifier of a data set profile.
    FirstQualifier,
    /// Another qualifier of a profile's name, as in SURROGAT's `ANA.SUBMIT`.
    Name,
    /// A qualifier of one of a profile's members.
    Member,
    /// A part of APPLDATA, as in `BPX.DEFAULT.USER`.
    ApplicationData,
}

impl Place {
    /// Its stable name, for programs.
    pub fn name(self) -> &'static str {
        match self {
            Self::Definition => "definition",
            Self::Superior => "superior",
            Self::Subgroup => "subgroup",
            Self::DefaultGroup => "default_group",
            Self::Connection => "connection",
            Self::Owner => "owner",
            Self::ConnectionOwner => "connection_owner",
            Self::AccessList => "access_list",
            Self::ConditionalAccessList => "conditional_access_list",
            Self::Notify => "notify",
            Self::ResourceOwner => "resource_owner",
            Self::StartedTask => "started_task",
            Self::Mapping => "mapping",
            Self::FirstQualifier => "first_qualifier",
            Self::Name => "name",
            Self::Member => "member",
            Self::ApplicationData => "application_data",
        }
    }
}

/// Every appearance of `id`, which need not be defined, by place, class and name.
pub fn find(snapshot: &Snapshot, id: Id) -> Vec<Reference> {
    let mut found = Vec::new();
    for record in snapshot.records() {
        match record {
            Record::Group(group) => found.extend(in_group(&group, id)),
            Record::User(user) => found.extend(in_user(&user, id)),
            Record::Profile(profile) => found.extend(in_profile(&profile, id)),
            Record::Unrefreshed(old) => {
                let now = snapshot.profile(&old.key).into_iter().flat_map(|it| in_profile(it, id));
                let now: BTreeSet<_> = now.collect();
                let was = old.was.iter().flat_map(|was| in_profile(was, id));
                let gone = was.filter(|reference| !now.contains(reference));
                found.extend(gone.map(|reference| Reference { until_refresh: true, ..reference }));
            }
            _ => {}
        }
    }
    found.sort_unstable();
    found
}

fn reference(place: Place, class: ClassName, name: &str, detail: String) -> Reference {
    let name = name.into();
    Reference { place, class, name, generic: false, volume: None, detail, until_refresh: false }
}

fn in_group(group: &Group, id: Id) -> impl Iterator<Item = Reference> {
    let places = [
        (Place::Definition, (group.id == id).then_some(group.id)),
        (Place::Subgroup, group.superior.filter(|_| group.id == id)),
        (Place::Superior, (group.superior == Some(id)).then_some(group.id)),
        (Place::Owner, (group.owner == id).then_some(group.id)),
    ];
    places.into_iter().filter_map(|(place, holder)| {
        Some(reference(place, ClassName::GROUP, holder?.as_str(), String::new()))
    })
}

fn in_user(user: &User, id: Id) -> Vec<Reference> {
    let own = |place, detail| reference(place, ClassName::USER, user.id.as_str(), detail);
    let mut found = Vec::new();
    found.extend((user.id == id).then(|| own(Place::Definition, user.name.clone())));
    found.extend((user.owner == id).then(|| own(Place::Owner, String::new())));
    found.extend((user.default_group == Some(id)).then(|| own(Place::DefaultGroup, String::new())));
    for connection in &user.connections {
        let (group, authority) = (connection.group, || connection.authority.to_string());
        if user.id == id {
            found.push(reference(Place::Connection, ClassName::GROUP, group.as_str(), authority()));
        }
        found.extend((group == id).then(|| own(Place::Connection, authority())));
        let owns = connection.owner == id;
        found.extend(owns.then(|| own(Place::ConnectionOwner, format!("GROUP({group})"))));
    }
    found
}

fn in_profile(profile: &Profile, id: Id) -> Vec<Reference> {
    let (key, details, mut found) = (&profile.key, profile.details(), Vec::new());
    let mut add = |place, detail: &str| {
        let reference = reference(place, key.class, &key.name, detail.into());
        found.push(Reference { generic: key.generic, volume: key.volume, ..reference });
    };
    // `*` stands for every user only on an access list.
    let is_in = |text: &str| {
        id != Id::EVERYONE && text.split(['.', '/', ' ']).any(|part| part == id.as_str())
    };
    let is_first = key.qualifier_id() == Some(id);
    let started = details.started.unwrap_or_default();
    for (place, is_there, detail) in [
        (Place::Owner, profile.owner == id, ""),
        (Place::Notify, details.notify == Some(id), ""),
        (Place::ResourceOwner, details.extras.field("DFP", "RESOWNER") == Some(id.as_str()), ""),
        (Place::StartedTask, started.user == Some(StartedId::Named(id)), "USER"),
        (Place::StartedTask, started.group == Some(StartedId::Named(id)), "GROUP"),
        (Place::FirstQualifier, is_first, ""),
        (Place::Name, !is_first && key.class != ClassName::IDIDMAP && is_in(&key.name), ""),
        (Place::ApplicationData, is_in(&details.application_data), &details.application_data),
    ] {
        if is_there {
            add(place, detail);
        }
    }
    if let Some(access) = profile.access_list.get(id) {
        add(Place::AccessList, access.keyword());
    }
    for entry in details.conditional.iter().filter(|entry| entry.id == id) {
        add(Place::ConditionalAccessList, &format!("{} WHEN({})", entry.access, entry.when));
    }
    for mapping in details.identities.iter().filter(|mapping| mapping.user == id) {
        add(Place::Mapping, &mapping.registry);
    }
    for member in details.members.iter().filter(|member| is_in(&member.name)) {
        add(Place::Member, &member.name);
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::export::tests::{new_database, run};

    const SITE: &str = "\
        ADDUSER ANA NAME('Ana')\nADDUSER ANAB OWNER(ANA)\nADDGROUP PAY OWNER(ANA)\n\
        ADDGROUP HR SUPGROUP(PAY)\nADDUSER RAJ DFLTGRP(PAY)\nCONNECT RAJ GROUP(HR) OWNER(ANA)\n\
        ADDSD 'ANA.**' NOTIFY(ANA)\nADDSD 'ANAB.ANAB' VOLUME(VOL1) DFP(RESOWNER(ANA))\n\
        RDEFINE SURROGAT ANA.SUBMIT\nRDEFINE RACFVARS &WHO ADDMEM(ANA ANAB)\n\
        RDEFINE FACILITY DEFAULT.* OWNER(ANA) APPLDATA('ANA/PAY')\n\
        PERMIT DEFAULT.* CLASS(FACILITY) ID(ANA *) ACCESS(UPDATE)\n\
        PERMIT DEFAULT.* CLASS(FACILITY) ID(ANA) WHEN(TERMINAL(T1))\n\
        RDEFINE STARTED JOB.* STDATA(USER(ANA) GROUP(PAY))\n\
        RACMAP ID(ANA) MAP USERDIDFILTER(NAME('ana')) REGISTRY(NAME('work'))\n\
        SETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)\n\
        PERMIT DEFAULT.* CLASS(FACILITY) ID(ANA) ACCESS(READ)\n";

    fn places(id: &'static str) -> Vec<String> {
        let found = find(&run(new_database().snapshot(), SITE), Id::literal(id));
        let line = |it: Reference| {
            let until = if it.until_refresh { " until REFRESH" } else { "" };
            format!("{} {} {} {}{until}", it.place.name(), it.class, it.name, it.detail)
        };
        found.into_iter().map(|it| line(it).trim_end().into()).collect()
    }

    #[test]
    fn a_user_is_found_in_every_field_and_no_longer_id_is() {
        let expected = [
            "definition USER ANA Ana",
            "connection GROUP SYS1 USE",
            "owner FACILITY DEFAULT.*",
            "owner GROUP PAY",
            "owner USER ANAB",
            "connection_owner USER ANAB GROUP(SYS1)",
            "connection_owner USER RAJ GROUP(HR)",
            "access_list FACILITY DEFAULT.* READ",
            "access_list FACILITY DEFAULT.* UPDATE until REFRESH",
            "conditional_access_list FACILITY DEFAULT.* READ WHEN(TERMINAL(T1))",
            "notify DATASET ANA.**",
            "resource_owner DATASET ANAB.ANAB",
            "started_task STARTED JOB.* USER",
            "mapping IDIDMAP ana work",
            "first_qualifier DATASET ANA.**",
            "name SURROGAT ANA.SUBMIT",
            "member RACFVARS &WHO ANA",
            "application_data FACILITY DEFAULT.* ANA/PAY",
        ];
        assert_eq!(places("ANA"), expected);
    }

    #[test]
    fn a_group_is_found_in_the_tree_and_in_its_members() {
        let expected = [
            "definition GROUP PAY",
            "superior GROUP HR",
            "subgroup GROUP SYS1",
            "default_group USER RAJ",
            "connection USER RAJ USE",
            "started_task STARTED JOB.* GROUP",
            "application_data FACILITY DEFAULT.* ANA/PAY",
        ];
        assert_eq!(places("PAY"), expected);
        assert_eq!(places("*"), ["access_list FACILITY DEFAULT.* UPDATE"]);
        assert_eq!(places("NOBODY"), [""; 0]);
    }
}
