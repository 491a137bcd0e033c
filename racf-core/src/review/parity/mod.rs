//! Asks a snapshot the questions that RACF logged, and compares the answers.
//!
//! Memory does not grow with the number of records: each group of differences keeps one example.

mod causes;
mod logged;
mod replay;

use std::collections::{BTreeMap, HashSet};
use std::ptr;

use foldhash::fast::RandomState;

pub use self::causes::LikelyCause;
pub use self::logged::{Answer, Basis, LoggedAccess, LoggedProfile};
use self::replay::{Replay, explanation};
use crate::keyword::keywords;
use crate::{Class, ClassName, Id, Snapshot};

/// Past this many groups, further classes share one group for each kind and cause.
const MOST_GROUPS: usize = 500;

/// A comparison under way. `R` is the caller's form of a record, which is kept for examples.
#[derive(Debug)]
pub struct Parity<'a, R> {
    snapshot: &'a Snapshot,
    granted: Tally,
    denied: Tally,
    groups: BTreeMap<(DifferenceKind, LikelyCause, Option<ClassName>), DifferenceGroup<R>>,
    /// Only classes, users and profiles that the snapshot has, so that the policy bounds these.
    classes: BTreeMap<ClassName, ClassCoverage>,
    users: HashSet<Id, RandomState>,
    /// The addresses of the profiles that have decided, which are much smaller than their keys.
    profiles: HashSet<usize, RandomState>,
}

/// The result of a comparison.
#[derive(Clone, Debug)]
pub struct Summary<R> {
    /// The records of accesses that RACF let through.
    pub granted: Tally,
    /// The records of accesses that RACF denied.
    pub denied: Tally,
    /// The gravest kind first, and within a kind the largest group first.
    pub groups: Vec<DifferenceGroup<R>>,
    /// Every class that has profiles or was asked about, by name.
    pub classes: Vec<(ClassName, ClassCoverage)>,
    /// How many users the policy has.
    pub users: u64,
    /// How many of them appear in a record.
    pub users_seen: u64,
}

/// How many records agree, and how many differ.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct Tally {
    /// The decision and the deciding profile are the same.
    pub agree: u64,
    /// One of them is not.
    pub differ: u64,
}

/// How much of one class the records exercised.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub struct ClassCoverage {
    /// The records in this class.
    pub records: u64,
    /// Its profiles. In a RACLISTed class, each member of a grouping profile counts as one.
    pub profiles: u64,
    /// How many of them decided a record.
    pub profiles_used: u64,
}

keywords! {
    /// What a difference would mean for users, the gravest first.
    DifferenceKind {
        WrongGrant = "wrong_grant",
        Unprotected = "unprotected",
        WrongDenial = "wrong_denial",
        NewGrant = "new_grant",
        OtherReason = "other_reason",
    }
}

impl DifferenceKind {
    /// The same as a heading.
    pub fn title(self) -> &'static str {
        match self {
            Self::WrongGrant => "safd grants what RACF denied",
            Self::Unprotected => "safd does not protect what RACF denied",
            Self::WrongDenial => "safd does not grant what RACF let through",
            Self::NewGrant => "safd grants what RACF did not protect",
            Self::OtherReason => "safd decides the same for another reason",
        }
    }
}

/// How the answer to one record differs from RACF's.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Difference {
    /// What it would mean for users.
    pub kind: DifferenceKind,
    /// Why it probably arises.
    pub cause: LikelyCause,
    /// The snapshot's answer.
    pub answer: Answer,
    /// The profile that gave that answer.
    pub profile: Option<String>,
}

/// Differences of one kind and cause in one class.
#[derive(Clone, Debug)]
pub struct DifferenceGroup<R> {
    /// `None` for the classes that came after the limit on groups was reached.
    pub class: Option<ClassName>,
    /// How many records it has.
    pub count: u64,
    /// The first of them.
    pub example: R,
    /// How the example differs.
    pub difference: Difference,
    /// The steps by which the snapshot decided the example.
    pub explanation: Vec<String>,
    /// Commands that remove the example's cause, where the record says enough to write them.
    pub commands: Vec<String>,
}

impl<'a, R: Clone> Parity<'a, R> {
    /// Starts a comparison with `snapshot`.
    pub fn new(snapshot: &'a Snapshot) -> Self {
        let (granted, denied, groups, classes, users, profiles) = Default::default();
        Self { snapshot, granted, denied, groups, classes, users, profiles }
    }

    /// Decides one record again and counts it. Returns the difference, if there is one.
    pub fn compare(&mut self, logged: &LoggedAccess, record: &R) -> Option<Difference> {
        let replay = Replay::new(self.snapshot, logged);
        self.cover(&replay);
        let tally =
            if logged.answer == Answer::Denied { &mut self.denied } else { &mut self.granted };
        let Some(kind) = replay.difference() else {
            tally.agree += 1;
            return None;
        };
        tally.differ += 1;

        let cause = replay.likely_cause();
        let profile = replay.profile().map(|profile| profile.key.name.to_string());
        let difference = Difference { kind, cause, answer: replay.answer(), profile };
        let has_room = self.groups.len() < MOST_GROUPS
            || self.groups.contains_key(&(kind, cause, Some(logged.class)));
        let class = has_room.then_some(logged.class);
        let group = self.groups.entry((kind, cause, class)).or_insert_with(|| {
            let trail = replay.trail();
            let (explanation, commands) = (explanation(&trail), replay.commands(cause, &trail));
            let (example, difference) = (record.clone(), difference.clone());
            DifferenceGroup { class, count: 0, example, difference, explanation, commands }
        });
        group.count += 1;
        Some(difference)
    }

    fn cover(&mut self, replay: &Replay<'_>) {
        let LoggedAccess { session, class, .. } = replay.logged;
        if self.snapshot.user(session.user).is_some() {
            self.users.insert(session.user);
        }
        if self.snapshot.class(*class).is_some() {
            let coverage = self.classes.entry(*class).or_default();
            coverage.records += 1;
            let is_first_use =
                replay.profile().is_some_and(|it| self.profiles.insert(ptr::from_ref(it).addr()));
            coverage.profiles_used += u64::from(is_first_use);
        }
    }

    /// Ends the comparison.
    pub fn finish(self) -> Summary<R> {
        let Self { snapshot, granted, denied, groups, mut classes, users, .. } = self;
        for class in snapshot.classes() {
            if classes.contains_key(&class.name()) || counts_as_policy(snapshot, class) {
                let profiles = class.effective_profiles().count() as u64;
                classes.entry(class.name()).or_default().profiles = profiles;
            }
        }
        classes.retain(|_, coverage| *coverage != ClassCoverage::default());
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_by_key(|group| (group.difference.kind, std::cmp::Reverse(group.count)));
        Summary {
            granted,
            denied,
            groups,
            classes: classes.into_iter().collect(),
            users: snapshot.user_count() as u64,
            users_seen: users.len() as u64,
        }
    }
}

/// Leaves out the classes that hold settings, class SAFD, and grouping classes whose members are
/// counted in their member class.
fn counts_as_policy(snapshot: &Snapshot, class: &Class) -> bool {
    use ClassName as C;
    let member = snapshot.refreshed_by(class.name());
    let is_merged = member != class.name()
        && snapshot.class(member).is_some_and(|member| member.options().has_image());
    let settings = [C::CDT, C::GLOBAL, C::IDIDMAP, C::RACFVARS, C::SAFD, C::SECDATA, C::STARTED];
    !is_merged && !settings.contains(&class.name())
}
