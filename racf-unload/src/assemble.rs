//! Puts each group, user and profile together from its records.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::sync::Arc;

use racf_core::{Group, Id, Profile, User};

use super::error::{ImportError, Result};
use super::records::{Findings, connection, group, profile, user};
use super::report::{Concern, Report};
use super::row::Detail;
use super::subject::Subject;
use super::{Unload, twins};

/// The records of one subject.
#[derive(Debug)]
pub(super) struct Bundle {
    pub(super) subject: Subject,
    pub(super) first_line: u64,
    /// Whether another subject's records came between these.
    pub(super) scattered: bool,
    pub(super) bases: Vec<(u64, Base)>,
    pub(super) details: Vec<Detail>,
}

/// A base record. It is mostly padding, so it is read as soon as it arrives.
#[derive(Debug)]
pub(super) enum Base {
    Group(Box<Group>),
    User(Box<User>),
    Profile(Profile),
}

pub(super) fn assemble(
    bundles: Vec<Bundle>,
    mut foreign: BTreeSet<Arc<str>>,
    mut findings: Findings,
    mut report: Report,
) -> Result<Unload> {
    let (mut groups, mut users, mut profiles) = (Vec::new(), Vec::new(), Vec::new());
    let (mut members, mut class_lines) = (connection::Members::new(), BTreeMap::new());
    let order = twins::Order::of(&bundles);
    for bundle in bundles {
        for bundle in twins::separate(bundle, order)? {
            let line = bundle.first_line;
            match bundle.without_duplicates(&mut findings)? {
                (Some(Base::Group(base)), details) => {
                    groups.push(group::complete(*base, &details, &mut members, &mut findings)?);
                }
                (Some(Base::User(base)), details) => {
                    users.push(user::complete(*base, &details, &mut findings)?);
                }
                (Some(Base::Profile(base)), details) => {
                    class_lines.entry(base.key.class).or_insert(line);
                    profiles
                        .push((Arc::new(profile::complete(base, &details, &mut findings)?), line));
                }
                (None, details) => foreign.extend(details.into_iter().map(|d| Arc::from(d.text))),
            }
        }
    }
    if groups.is_empty() && users.is_empty() && profiles.is_empty() {
        return Err(ImportError::Empty);
    }
    let defined: HashSet<_> = users.iter().map(|user| user.id).chain([Id::IBMUSER]).collect();
    let absent_members = members.keys().map(|&(user, _)| user).filter(|id| !defined.contains(id));
    let absent_members = absent_members.collect();
    connection::set_authorities(&mut users, members, &mut findings);
    let profiles = in_key_order(profiles)?;

    (report.groups, report.users) = (groups.len(), users.len());
    report.connections = users.iter().map(|user| user.connections.len()).sum();
    for profile in &profiles {
        *report.profiles.entry(profile.key.class).or_default() += 1;
        report.permits += profile.access_list.entries().len() + profile.details().conditional.len();
    }
    report.warnings = findings.warnings;
    Ok(Unload {
        groups: groups.into_iter().map(|group| (group.id, Arc::new(group))).collect(),
        users: users.into_iter().map(|user| (user.id, Arc::new(user))).collect(),
        profiles,
        foreign,
        absent_members,
        id_lines: findings.id_lines,
        class_lines,
        report,
        ..Unload::default()
    })
}

/// Sorts the profiles and refuses duplicates. A generic profile's key has no volume, so records
/// that name different volumes can define the same one.
fn in_key_order(mut profiles: Vec<(Arc<Profile>, u64)>) -> Result<Vec<Arc<Profile>>> {
    profiles.sort_by(|(one, _), (other, _)| one.key.cmp(&other.key));
    match profiles.array_windows().find(|[(one, _), (other, _)]| one.key == other.key) {
        Some([_, (_, line)]) => {
            Err(ImportError::Conflict { line: *line, what: "the volume of this generic profile" })
        }
        None => Ok(profiles.into_iter().map(|(profile, _)| profile).collect()),
    }
}

impl Bundle {
    /// The strictest reading of the base records, and the details that differ from each other.
    /// Merges duplicate records. The base record may be missing only if no record is interpreted.
    fn without_duplicates(self, findings: &mut Findings) -> Result<(Option<Base>, Vec<Detail>)> {
        let Self { subject, bases, mut details, .. } = self;
        let mut bases = bases.into_iter();
        let mut first = bases.next().map(|(_, base)| base);
        if first.is_none()
            && let Some(orphan) = details.iter().find(|detail| detail.layout.is_some())
        {
            let (line, base) = (orphan.line, subject.base_code());
            return Err(ImportError::Incomplete { line, subject: subject.to_string(), base });
        }
        for (line, again) in bases {
            let agreed = match (&mut first, &again) {
                (Some(Base::Group(first)), Base::Group(again)) => group::tighten(first, again),
                (Some(Base::User(first)), Base::User(again)) => user::tighten(first, again),
                (Some(Base::Profile(first)), Base::Profile(again)) => {
                    profile::tighten(first, again)
                }
                _ => Err("the kind of subject"),
            };
            agreed.map_err(|what| ImportError::Conflict { line, what })?;
            let text = format_args!("{subject} is defined again; the stricter values are used");
            findings.warn(Concern::Duplicate, line, text);
        }

        let mut seen = HashSet::new();
        let content =
            |detail: &Detail| (detail.layout.map(|layout| layout.code), detail.text.clone());
        details.retain(|detail| {
            let is_new = seen.insert(content(detail));
            if !is_new {
                let text = format_args!("this record of {subject} repeats an earlier one");
                findings.warn(Concern::Duplicate, detail.line, text);
            }
            is_new
        });
        Ok((first, details))
    }
}
