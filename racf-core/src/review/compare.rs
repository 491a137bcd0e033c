//! Who gains and who loses what between two snapshots.

use std::collections::BTreeSet;

use jiff::civil::Date;

use super::circumstances::{Choices, Circumstances, Ways, covering};
use super::difference::{changed_profiles, same_rules, same_user};
use super::resources::{Resource, Versions};
use super::{Budget, LEVELS, ReviewError};
use crate::{
    Access, AuthRequest, Class, ClassName, Id, Outcome, ProfileKey, ShortName, Snapshot, Step,
    authorize_session,
};

/// The most resources that global entries with `&RACUID` or `&RACGPID` may add to a comparison.
const MOST_PERSONAL_RESOURCES: usize = 2_000_000;

/// A user's access to some resources is not what it was.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct AccessChange {
    /// The user.
    pub user: Id,
    /// The class.
    pub class: ClassName,
    /// One of the resources. It stands for all that the same two profiles cover, and a `?` in it for
    /// any character that no profile spells out.
    pub resource: String,
    /// Its volume, where that matters.
    pub volume: Option<ShortName>,
    /// The requests that are affected. Unusual ones are listed only where they fare differently.
    pub circumstances: Circumstances,
    /// What the user had.
    pub before: Standing,
    /// What it has.
    pub after: Standing,
}

/// What AUTH gives a user.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Standing {
    /// The highest level that is granted, if only by WARNING.
    pub access: Access,
    /// Higher levels get SAF RC 4, not a denial.
    pub not_protected: bool,
    /// The step that grants that level, or that refuses the lowest.
    pub step: Step,
    /// The profile that it read.
    pub profile: Option<ProfileKey>,
}

impl Standing {
    fn answers(&self) -> (Access, bool) {
        (self.access, self.not_protected)
    }
}

/// Every change of access from `before` to `after`, by class, resource and user. A class that is in
/// force in neither is left out. There is one item, which may be empty, for each resource that is
/// compared, so that a caller can stop between them.
///
/// It fails rather than compare more than `most_pairs` pairs of a user and a resource. A change to
/// profiles costs their resources times all users, and a change to users those users times all
/// resources. Only a change of options, or of a class such as SECLABEL, costs all times all.
pub fn compare<'a>(
    before: &'a Snapshot,
    after: &'a Snapshot,
    today: Date,
    most_pairs: u64,
) -> Result<impl Iterator<Item = Vec<AccessChange>> + use<'a>, ReviewError> {
    let comparison = Comparison::new(Budget::UNLIMITED, before, after, today);
    let work = comparison.plan(most_pairs)?;
    Ok(work.into_iter().map(move |(class, resource, whom)| {
        let users = comparison.users(&whom).iter();
        users.flat_map(|&user| comparison.changes(class, &resource, user)).flatten().collect()
    }))
}

/// As [`compare`], within a budget, and with one item for each pair of a resource and a user. The
/// list is not complete if an item is an error.
pub fn compare_within<'a>(
    budget: Budget<'a>,
    before: &'a Snapshot,
    after: &'a Snapshot,
    today: Date,
    most_pairs: u64,
) -> Result<impl Iterator<Item = Result<Vec<AccessChange>, ReviewError>> + use<'a>, ReviewError> {
    let comparison = Comparison::new(budget, before, after, today);
    let mut work = comparison.plan(most_pairs)?.into_iter().peekable();
    let mut users_done = 0;
    Ok(std::iter::from_fn(move || {
        loop {
            let (class, resource, whom) = work.peek()?;
            if let Some(&user) = comparison.users(whom).get(users_done) {
                users_done += 1;
                return Some(comparison.changes(*class, resource, user));
            }
            work.next();
            users_done = 0;
        }
    }))
}

struct Comparison<'a> {
    budget: Budget<'a>,
    sides: [Side<'a>; 2],
    everyone: Vec<Id>,
    /// The users who themselves differ.
    changed: Vec<Id>,
}

/// For whom a resource must be checked.
#[derive(Eq, Ord, PartialEq, PartialOrd)]
enum Whom {
    Everyone,
    ChangedUsers,
    Only(Id),
}

impl<'a> Comparison<'a> {
    fn new(budget: Budget<'a>, before: &'a Snapshot, after: &'a Snapshot, today: Date) -> Self {
        let everyone: BTreeSet<_> = before.users().chain(after.users()).map(|it| it.id).collect();
        let differs = |&id: &Id| !same_user(before.user(id), after.user(id));
        let changed = everyone.iter().copied().filter(differs).collect();
        let side = |snapshot| Side { snapshot, choices: Choices::new(snapshot, today), today };
        Self {
            budget,
            sides: [before, after].map(side),
            everyone: Vec::from_iter(everyone),
            changed,
        }
    }

    fn plan(&self, most_pairs: u64) -> Result<Vec<(ClassName, Resource, Whom)>, ReviewError> {
        let snapshots @ [before, after] = self.sides.each_ref().map(|side| side.snapshot);
        let same_rules = same_rules(before, after);
        let classes = before.classes().into_iter().chain(after.classes());
        let in_force = classes.filter(|class| class.in_force().is_some());
        let members = in_force.filter(|c| c.descriptor().is_some_and(|d| d.member_class.is_none()));
        let (mut work, mut personal, budget) = (BTreeSet::new(), 0, self.budget);
        for class in members.map(Class::name).collect::<BTreeSet<_>>() {
            budget.check()?;
            let focus = changed_profiles(before, after, class).filter(|_| same_rules);
            let untouched = focus.as_ref().is_some_and(BTreeSet::is_empty);
            if untouched && self.changed.is_empty() {
                continue;
            }
            let versions = Versions::new(class, &snapshots);
            let touched = if untouched {
                BTreeSet::new()
            } else {
                versions.resources(focus.as_ref(), budget)?
            };
            if focus.is_some() && !self.changed.is_empty() {
                let others =
                    versions.resources(None, budget)?.into_iter().filter(|r| !touched.contains(r));
                work.extend(others.map(|resource| (class, resource, Whom::ChangedUsers)));
            }
            let whom = if focus.is_some() { &self.changed } else { &self.everyone };
            for entry in versions.personal_entries() {
                for user in whom.iter().flat_map(|&id| snapshots.map(|s| s.user(id))).flatten() {
                    budget.check()?;
                    for resource in versions.personal_resources(entry, user) {
                        personal +=
                            usize::from(work.insert((class, resource, Whom::Only(user.id))));
                    }
                    if personal > MOST_PERSONAL_RESOURCES {
                        return Err(ReviewError::TooManyPersonalResources(MOST_PERSONAL_RESOURCES));
                    }
                }
            }
            work.extend(touched.into_iter().map(|resource| (class, resource, Whom::Everyone)));
        }
        // The widest audience sorts first, and takes in the others.
        let mut work: Vec<_> = work.into_iter().collect();
        work.dedup_by(|next, first| {
            let taken_in = matches!(first.2, Whom::Everyone | Whom::ChangedUsers);
            taken_in && (next.0, &next.1) == (first.0, &first.1)
        });
        let pairs = work.iter().map(|(.., whom)| self.users(whom).len() as u64).sum();
        if pairs > most_pairs {
            return Err(ReviewError::TooLarge { pairs, most: most_pairs });
        }
        Ok(work)
    }

    fn users<'s>(&'s self, whom: &'s Whom) -> &'s [Id] {
        match whom {
            Whom::Everyone => &self.everyone,
            Whom::ChangedUsers => &self.changed,
            Whom::Only(user) => std::slice::from_ref(user),
        }
    }

    fn changes(
        &self,
        class: ClassName,
        resource: &Resource,
        user: Id,
    ) -> Result<Vec<AccessChange>, ReviewError> {
        let (name, volume) = (resource.0.as_str(), resource.1);
        let request = AuthRequest { volume, ..AuthRequest::new(class, name, Access::Read) };
        let [old, new] = self.sides.each_ref().map(|side| side.ways(request, user));
        let ways = old.union(new, self.changed_connections(class, user));
        let standings =
            |way: &_| self.sides.each_ref().map(|side| side.standing(request, user, way));
        let mut changes = Vec::new();
        for way in ways.iter() {
            self.budget.check_rows(user, changes.len())?;
            let [before, after] = standings(&way);
            let answers = [before.answers(), after.answers()];
            let fares_alike = |simpler: &_| standings(simpler).map(|it| it.answers()) == answers;
            if before.answers() != after.answers() && !way.simpler().iter().any(fares_alike) {
                let resource = name.into();
                changes.push(AccessChange {
                    user,
                    class,
                    resource,
                    volume,
                    circumstances: way,
                    before,
                    after,
                });
            }
        }
        Ok(changes)
    }

    /// The groups that `user` can sign on under in only one snapshot, if the current group matters.
    fn changed_connections(&self, class: ClassName, user: Id) -> Vec<Id> {
        if self.changed.binary_search(&user).is_err() {
            return Vec::new();
        }
        let sides = self.sides.each_ref().map(|side| side.usable_groups(class, user));
        match sides {
            [Some((old, mattered)), Some((new, matters))] if mattered || matters => {
                old.symmetric_difference(&new).copied().collect()
            }
            _ => Vec::new(),
        }
    }
}

struct Side<'a> {
    snapshot: &'a Snapshot,
    choices: Choices<'a>,
    today: Date,
}

impl<'a> Side<'a> {
    fn ways(&self, request: AuthRequest<'_>, user: Id) -> Ways<'a> {
        let profiles = covering(self.snapshot, request.class, request.resource, request.volume);
        let both = self.snapshot.user(user).zip(self.snapshot.class(request.class));
        both.map_or_else(Ways::default, |(user, class)| {
            self.choices.open_to(user, class, Some(request.resource), &profiles)
        })
    }

    /// The groups that a user can sign on under, and whether the choice can matter in `class`.
    fn usable_groups(&self, class: ClassName, user: Id) -> Option<(BTreeSet<Id>, bool)> {
        let (user, class) = self.snapshot.user(user).zip(self.snapshot.class(class))?;
        let usable = user.connections.iter().filter(|it| !it.revocation.applies(self.today));
        Some((usable.map(|it| it.group).collect(), self.choices.group_matters(user, class)))
    }

    fn standing(&self, request: AuthRequest<'_>, user: Id, way: &Circumstances) -> Standing {
        let session = way.session(user);
        let mut standing = Standing {
            access: Access::None,
            not_protected: false,
            step: Step::Class,
            profile: None,
        };
        for access in LEVELS {
            let request = way.request(AuthRequest { access, ..request });
            // A name that only the other snapshot's class table allows is granted nothing here.
            let Ok(decision) =
                authorize_session(self.snapshot, &session, self.today, &request, None)
            else {
                break;
            };
            standing.not_protected |= decision.outcome == Outcome::NotProtected;
            if decision.is_allowed() || access == Access::Execute {
                standing.access = if decision.is_allowed() { access } else { Access::None };
                standing.step = decision.step;
                standing.profile = decision.profile.map(|profile| profile.key.clone());
                break;
            }
        }
        standing
    }
}
