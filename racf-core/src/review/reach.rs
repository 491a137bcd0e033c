//! Who can reach a resource, and what a user can reach.

use jiff::civil::Date;
use serde::{Deserialize, Serialize};

use super::circumstances::{Choices, Circumstances, Ways, covering};
use super::{Budget, LEVELS, ReviewError};
use crate::auth::authorize_by_profile;
use crate::lookup::Lookup;
use crate::{
    Access, Acee, AceeError, Attributes, AuthRequest, Cause, Class, ClassName, Decision, DefaultRc,
    Entry, Id, Profile, ProfileKey, RequestError, Session, Snapshot, Step, User, authorize,
    authorize_session,
};

/// One way in which a user has access.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Grant {
    /// The level.
    pub access: Access,
    /// The step that grants it.
    pub step: Step,
    /// The user, the group or `*` whose entry grants it, if an entry does.
    pub through: Option<Id>,
    /// What it takes to get it.
    pub circumstances: Circumstances,
}

/// A user who can reach a resource.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct UserGrants {
    /// The user; also the cursor from which [`who_can`] goes on.
    pub user: Id,
    /// The ways, simplest first. A plain grant leaves no need for others, unless it is WARNING's.
    pub grants: Vec<Grant>,
}

/// Every user whom `request` would be granted to, by user ID, starting after `after`.
pub fn who_can<'a>(
    snapshot: &'a Snapshot,
    request: AuthRequest<'a>,
    today: Date,
    after: Option<Id>,
) -> Result<impl Iterator<Item = UserGrants> + use<'a>, RequestError> {
    Ok(who_can_within(Budget::UNLIMITED, snapshot, request, today, after)?.flatten())
}

/// As [`who_can`], within a budget. The list is not complete if an item is an error.
pub fn who_can_within<'a>(
    budget: Budget<'a>,
    snapshot: &'a Snapshot,
    request: AuthRequest<'a>,
    today: Date,
    after: Option<Id>,
) -> Result<impl Iterator<Item = Result<UserGrants, ReviewError>> + use<'a>, RequestError> {
    let name = request.resource_name(snapshot)?;
    let profiles = covering(snapshot, request.class, &name, request.volume);
    let choices = Choices::new(snapshot, today);
    let mut users: Vec<_> = snapshot.users().filter(|user| Some(user.id) > after).collect();
    users.sort_unstable_by_key(|user| user.id);
    Ok(users.into_iter().filter_map(move |user| {
        let ways = choices.open_to(user, snapshot.class(request.class)?, Some(&name), &profiles);
        let request = AuthRequest { resource: &name, ..request };
        let grants =
            collect(budget, snapshot, user, today, &ways, &[request.access], |acee, way, _| {
                granted(authorize(acee, &way.request(request), None).ok()?)
            });
        Some(grants.transpose()?.map(|grants| UserGrants { user: user.id, grants }))
    }))
}

/// What protects a resource. With neither part, no user's check gets as far as a profile.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Coverage {
    /// The profile that covers it.
    pub profile: Option<ProfileKey>,
    /// Why none does. Those whom [`who_can`] leaves out may then get SAF RC 4, and no denial.
    pub cause: Option<Cause>,
}

/// What protects the resource of `request`.
pub fn coverage(snapshot: &Snapshot, request: &AuthRequest<'_>, today: Date) -> Coverage {
    let seen_by = |user: &User| {
        let session = Session::new(user.id);
        let decision = authorize_session(snapshot, &session, today, request, None).ok()?;
        let (profile, cause) = (decision.profile.map(|p| p.key.clone()), decision.cause);
        (profile.is_some() || cause.is_some()).then_some(Coverage { profile, cause })
    };
    snapshot.users().find_map(seen_by).unwrap_or_default()
}

/// Something that gives access to a set of resources. It is also the cursor of [`what_can`].
#[derive(Clone, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub enum Target {
    /// A profile: all that it is the best match for.
    Profile(ProfileKey),
    /// An entry of a class's global access table, by its name.
    GlobalEntry(ClassName, String),
    /// A class whose default is to grant: all that has no profile.
    ClassDefault(ClassName),
}

/// What a user reaches through one target.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Reach {
    /// The target.
    pub target: Target,
    /// The highest level of a plain request, then each higher one that circumstances allow. What only
    /// WARNING gives is listed apart from what the user holds.
    pub grants: Vec<Grant>,
}

/// All that `user` reaches, in one class or in all, in the order of [`Target`] and after `after`.
/// Resources that are not protected are not listed.
pub fn what_can<'a>(
    snapshot: &'a Snapshot,
    user: Id,
    class: Option<ClassName>,
    today: Date,
    after: Option<&Target>,
) -> Result<impl Iterator<Item = Reach> + use<'a>, AceeError> {
    Ok(what_can_within(Budget::UNLIMITED, snapshot, user, class, today, after)?.flatten())
}

/// As [`what_can`], within a budget. The list is not complete if an item is an error.
pub fn what_can_within<'a>(
    budget: Budget<'a>,
    snapshot: &'a Snapshot,
    user: Id,
    class: Option<ClassName>,
    today: Date,
    after: Option<&Target>,
) -> Result<impl Iterator<Item = Result<Reach, ReviewError>> + use<'a>, AceeError> {
    let user = snapshot.user(user).ok_or(AceeError::UnknownUser)?;
    if user.revocation.applies(today) {
        return Err(AceeError::Revoked);
    }
    let asked = |c: &&Class| class.is_none_or(|name| name == c.name());
    let mut targets: Vec<_> = snapshot
        .classes()
        .into_iter()
        .filter(asked)
        .flat_map(|class| targets(snapshot, class))
        .collect();
    targets.retain(|(target, ..)| Some(target) > after);
    targets.sort_unstable_by(|a, b| a.0.cmp(&b.0));

    let choices = Choices::new(snapshot, today);
    Ok(targets.into_iter().filter_map(move |(target, class, source)| {
        let profile = match source {
            Source::Profile(profile) => Some(profile),
            Source::Level(..) => None,
        };
        let ways = choices.open_to(user, class, None, profile.as_slice());
        let grants =
            collect(
                budget,
                snapshot,
                user,
                today,
                &ways,
                &LEVELS,
                |acee, way, level| match source {
                    Source::Profile(profile) => {
                        let request =
                            way.request(AuthRequest::new(class.name(), &profile.key.name, level));
                        granted(authorize_by_profile(acee, &request, profile))
                    }
                    Source::Level(Step::GlobalTable, _) if acee.has(Attributes::RESTRICTED) => None,
                    Source::Level(step, access) => (access >= level).then_some((step, None)),
                },
            );
        Some(grants.transpose()?.map(|grants| Reach { target, grants }))
    }))
}

#[derive(Clone, Copy)]
enum Source<'a> {
    Profile(&'a Profile),
    /// A step that gives everyone the same level.
    Level(Step, Access),
}

fn targets<'a>(snapshot: &'a Snapshot, class: &'a Class) -> Vec<(Target, &'a Class, Source<'a>)> {
    // A grouping profile acts through its members, which the member class's image holds.
    let Some((lookup, descriptor)) = Lookup::in_force(snapshot, class.name())
        .zip(class.descriptor())
        .filter(|(_, descriptor)| descriptor.member_class.is_none())
    else {
        return Vec::new();
    };
    let profiles = class.effective_profiles().filter(|profile| lookup.can_use(profile));
    let profiles = profiles.map(|p| (Target::Profile(p.key.clone()), Source::Profile(p)));
    let entries = class.global_table.values().filter(|_| class.options().global).map(|member| {
        let source = Source::Level(Step::GlobalTable, Entry::Global(member).access());
        (Target::GlobalEntry(class.name(), member.name.clone()), source)
    });
    let default = (descriptor.default_rc == DefaultRc::Allow).then(|| {
        (Target::ClassDefault(class.name()), Source::Level(Step::ClassDefault, Access::Alter))
    });
    profiles.chain(entries).chain(default).map(|(target, source)| (target, class, source)).collect()
}

fn granted(decision: Decision<'_>) -> Option<(Step, Option<Id>)> {
    let entry = decision.entry.filter(|_| decision.step != Step::Warning);
    decision.is_allowed().then(|| (decision.step, entry.and_then(Entry::id)))
}

/// Tries each way at each level, and keeps the grants that no simpler way already gives, if any.
fn collect(
    budget: Budget<'_>,
    snapshot: &Snapshot,
    user: &User,
    today: Date,
    ways: &Ways<'_>,
    levels: &[Access],
    check: impl Fn(&Acee<'_>, &Circumstances, Access) -> Option<(Step, Option<Id>)>,
) -> Result<Option<Vec<Grant>>, ReviewError> {
    let mut grants = Vec::<Grant>::new();
    for way in ways.iter() {
        budget.check_rows(user.id, grants.len())?;
        let session = way.session(user.id);
        let Ok(acee) = Acee::build(snapshot, &session, today) else { continue };
        for &access in levels {
            let Some((step, through)) = check(&acee, &way, access) else { continue };
            let known = grants.iter().any(|grant| {
                grant.access >= access
                    && grant.circumstances.is_within(&way)
                    && (grant.step != Step::Warning || step == Step::Warning)
            });
            if !known {
                grants.push(Grant { access, step, through, circumstances: way.clone() });
            }
            if step != Step::Warning {
                break;
            }
        }
    }
    Ok(Some(grants).filter(|grants| !grants.is_empty()))
}
