//! Checks that the cross-references of a database hold, after IRRUT200.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::iter;

use racf_core::{ClassName, Group, Id, Profile, Snapshot, StartedId, User};

/// How bad a finding is. The numbers are IRRUT200's return codes.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Severity {
    /// Nothing is wrong.
    Clean = 0,
    /// Something names an ID or a class that is not defined, as RACF itself allows.
    Warning = 4,
    /// Users and groups do not fit together.
    Error = 8,
}

/// One reference that does not hold.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Finding {
    /// The class of what holds the reference; USER and GROUP count as classes.
    pub class: ClassName,
    /// Its name; empty when the finding is about the whole class.
    pub name: String,
    /// What is wrong with it.
    pub problem: String,
    /// How bad that is.
    pub severity: Severity,
}

/// What [`check`] found.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Report {
    /// The revision that was checked.
    pub revision: u64,
    /// How many profiles each class has, USER and GROUP among them. Empty classes are left out.
    pub counts: BTreeMap<ClassName, usize>,
    /// The findings, by class and name.
    pub findings: Vec<Finding>,
}

impl Report {
    /// That of the worst finding.
    pub fn severity(&self) -> Severity {
        self.findings.iter().map(|finding| finding.severity).max().unwrap_or(Severity::Clean)
    }
}

/// Follows every reference in `snapshot`.
pub fn check(snapshot: &Snapshot) -> Report {
    let mut report = Report { revision: snapshot.revision(), ..Report::default() };
    let mut note = |class, name: &dyn ToString, problems: Vec<Problem>| {
        *report.counts.entry(class).or_default() += 1;
        report.findings.extend(problems.into_iter().map(|(severity, problem)| Finding {
            class,
            name: name.to_string(),
            problem,
            severity,
        }));
    };
    for user in snapshot.users() {
        note(ClassName::USER, &user.id, check_user(user, snapshot));
    }
    let in_cycles = groups_in_cycles(snapshot);
    for group in snapshot.groups() {
        note(ClassName::GROUP, &group.id, check_group(group, snapshot, &in_cycles));
    }
    let classes = snapshot.classes();
    for profile in classes.iter().flat_map(|class| class.profiles()) {
        note(profile.key.class, &profile.key, check_profile(profile, snapshot));
    }
    for class in classes.iter().filter(|it| it.descriptor().is_none() && it.profile_count() > 0) {
        report.findings.push(Finding {
            class: class.name(),
            name: String::new(),
            problem: "the class has profiles, but is not in the class table".into(),
            severity: Severity::Warning,
        });
    }
    report.findings.sort();
    report.findings.dedup();
    report
}

type Problem = (Severity, String);

fn check_user(user: &User, snapshot: &Snapshot) -> Vec<Problem> {
    let mut errors = Vec::new();
    if snapshot.group(user.id).is_some() {
        errors.push("a group has the same name".into());
    }
    if let Some(group) = user.default_group.filter(|&group| user.connection(group).is_none()) {
        errors.push(format!("it is not connected to its default group {group}"));
    }
    let mut seen = HashSet::new();
    for group in user.connections.iter().map(|connection| connection.group) {
        if snapshot.group(group).is_none() {
            errors.push(format!("it is connected to {group}, which is not a group"));
        }
        if !seen.insert(group) {
            errors.push(format!("it is connected to {group} twice"));
        }
    }
    let owners = user.connections.iter().map(|connection| ("connection owner", connection.owner));
    let warnings = undefined(iter::once(("owner", user.owner)).chain(owners), snapshot);
    errors.into_iter().map(|error| (Severity::Error, error)).chain(warnings).collect()
}

/// The groups that are their own superiors. Each group is visited once.
fn groups_in_cycles(snapshot: &Snapshot) -> HashSet<Id> {
    let upwards = |first| iter::successors(Some(first), |&id| snapshot.group(id)?.superior);
    let (mut reached_from, mut in_cycles) = (HashMap::new(), HashSet::new());
    for start in snapshot.groups().map(|group| group.id) {
        for id in upwards(start) {
            let Some(&earlier) = reached_from.get(&id) else {
                reached_from.insert(id, start);
                continue;
            };
            if earlier == start {
                in_cycles.extend(upwards(id).skip(1).take_while(|&it| it != id).chain([id]));
            }
            break;
        }
    }
    in_cycles
}

fn check_group(group: &Group, snapshot: &Snapshot, in_cycles: &HashSet<Id>) -> Vec<Problem> {
    let error = match group.superior {
        None if group.id != Id::SYS1 => Some("it has no superior group".into()),
        Some(id) if snapshot.group(id).is_none() => {
            Some(format!("its superior {id} is not a group"))
        }
        _ => in_cycles.contains(&group.id).then(|| "it is its own superior".into()),
    };
    let warnings = undefined([("owner", group.owner)], snapshot);
    error.into_iter().map(|error| (Severity::Error, error)).chain(warnings).collect()
}

fn check_profile(profile: &Profile, snapshot: &Snapshot) -> Vec<Problem> {
    let details = profile.details();
    let permitted = profile.access_list.entries().iter().map(|&(id, _)| id);
    let permitted = permitted.chain(details.conditional.iter().map(|entry| entry.id));
    let started = details.started.iter().flat_map(|data| [data.user, data.group]);
    let started = started.filter_map(|id| match id? {
        StartedId::Named(id) => Some(("STDATA ID", id)),
        StartedId::Member => None,
    });
    let references = iter::once(("owner", profile.owner))
        .chain(permitted.filter(|&id| id != Id::EVERYONE).map(|id| ("access list entry", id)))
        .chain(details.notify.map(|id| ("NOTIFY user", id)))
        .chain(details.identities.iter().map(|map| ("mapped user", map.user)))
        .chain(started);
    undefined(references, snapshot).collect()
}

fn undefined(
    references: impl IntoIterator<Item = (&'static str, Id)>,
    snapshot: &Snapshot,
) -> impl Iterator<Item = Problem> {
    let dangling = references.into_iter().filter(|&(_, id)| !snapshot.is_defined(id));
    dangling.map(|(role, id)| (Severity::Warning, format!("its {role} {id} is not defined")))
}
