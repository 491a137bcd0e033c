//! The ways in which one user can come to a check, each of which may get a different answer.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use jiff::civil::Date;

use crate::lookup::Lookup;
use crate::{
    Attributes, AuthRequest, Class, ClassName, Condition, ConditionKind, Connection, Id, Mode,
    Port, PortKind, Profile, Session, ShortName, Snapshot, StartedId, StartedTask, User,
};

/// How a request differs from a plain one, made under the user's defaults.
#[derive(Clone, Debug, Default, Eq, Ord, PartialEq, PartialOrd)]
pub struct Circumstances {
    /// Running as this trusted or privileged started task.
    pub started_task: Option<StartedTask>,
    /// With this condition holding.
    pub when: Option<Condition>,
    /// Signed on with this label.
    pub label: Option<ShortName>,
    /// Signed on under this group.
    pub group: Option<Id>,
}

impl Circumstances {
    /// Whether nothing differs.
    pub fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    /// The session of `user` in these circumstances.
    pub fn session(&self, user: Id) -> Session {
        let port = self.when.as_ref().and_then(|when| {
            let kind = PortKind::ALL.iter().find(|kind| kind.condition() == when.kind)?;
            Port::new(*kind, &when.value).ok()
        });
        let (group, label, started_task) = (self.group, self.label, self.started_task);
        Session { group, label, port, started_task, ..Session::new(user) }
    }

    /// The request in these circumstances. WHEN(CRITERIA) makes it a FASTAUTH.
    pub fn request<'r>(&'r self, plain: AuthRequest<'r>) -> AuthRequest<'r> {
        let Some(when) = &self.when else { return plain };
        let name = ShortName::verbatim(&when.value).ok();
        match when.kind {
            ConditionKind::Program => AuthRequest { program: name, ..plain },
            ConditionKind::SysId => AuthRequest { system: name, ..plain },
            ConditionKind::Criteria => {
                let mode = if plain.mode.is_fast() { plain.mode } else { Mode::FastAuth };
                AuthRequest { criteria: Some(&when.value), mode, ..plain }
            }
            _ => plain,
        }
    }

    /// Whether `other` asks for all that these do.
    pub(super) fn is_within(&self, other: &Self) -> bool {
        (self.started_task.is_none() || self.started_task == other.started_task)
            && (self.when.is_none() || self.when == other.when)
            && (self.label.is_none() || self.label == other.label)
            && (self.group.is_none() || self.group == other.group)
    }

    /// The other circumstances that are within these, the plain ones first.
    pub(super) fn simpler(&self) -> Vec<Self> {
        let parts = Ways {
            tasks: Vec::from_iter(self.started_task),
            conditions: Vec::from_iter(&self.when),
            labels: Vec::from_iter(self.label),
            groups: Vec::from_iter(self.group),
        };
        parts.iter().filter(|simpler| simpler != self).collect()
    }
}

/// As RACF's keywords, such as `GROUP(PAY) WHEN(TERMINAL(T1))`; empty for a plain request.
impl fmt::Display for Circumstances {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = [
            self.group.map(|group| format!("GROUP({group})")),
            self.label.map(|label| format!("SECLABEL({label})")),
            self.when.as_ref().map(|when| format!("WHEN({when})")),
            self.started_task.map(|task| format!("STARTED({}.{})", task.member, task.job)),
        ];
        f.pad(&parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }
}

/// The circumstances that are open to one user. There can be millions of combinations, so they are
/// kept as their parts.
#[derive(Default)]
pub(super) struct Ways<'a> {
    tasks: Vec<StartedTask>,
    conditions: Vec<&'a Condition>,
    labels: Vec<ShortName>,
    groups: Vec<Id>,
}

impl Ways<'_> {
    /// Every combination, each after all that are simpler.
    pub(super) fn iter(&self) -> impl Iterator<Item = Circumstances> {
        fn none_or_each<T: Copy>(values: &[T]) -> impl Iterator<Item = Option<T>> {
            [None].into_iter().chain(values.iter().copied().map(Some))
        }
        let conditions = none_or_each(&self.conditions).map(|when| (when, None));
        let extras = conditions.chain(self.tasks.iter().map(|&task| (None, Some(task))));
        extras.flat_map(move |(when, started_task)| {
            none_or_each(&self.labels).flat_map(move |label| {
                none_or_each(&self.groups).map(move |group| Circumstances {
                    started_task,
                    when: when.cloned(),
                    label,
                    group,
                })
            })
        })
    }

    /// The parts of both and `more_groups`, in sorted order.
    pub(super) fn union(self, other: Self, more_groups: Vec<Id>) -> Self {
        fn sorted<T: Ord>(mut all: Vec<T>, more: Vec<T>) -> Vec<T> {
            all.extend(more);
            all.sort_unstable();
            all.dedup();
            all
        }
        Self {
            tasks: sorted(self.tasks, other.tasks),
            conditions: sorted(self.conditions, other.conditions),
            labels: sorted(self.labels, other.labels),
            groups: sorted(self.groups, [other.groups, more_groups].concat()),
        }
    }
}

/// What a snapshot offers its users to choose from.
pub(super) struct Choices<'a> {
    snapshot: &'a Snapshot,
    today: Date,
    labels: Vec<ShortName>,
    /// The exempt started tasks that run as a named user.
    tasks: BTreeMap<Id, Vec<StartedTask>>,
    /// The job names of exempt started tasks that run as `=MEMBER`.
    member_jobs: BTreeSet<ShortName>,
    /// The classes whose global access table is in force and uses `&RACGPID`.
    global_by_group: BTreeSet<ClassName>,
}

impl<'a> Choices<'a> {
    pub(super) fn new(snapshot: &'a Snapshot, today: Date) -> Self {
        let profiles = |class| {
            let class = snapshot.class(class).filter(|_| snapshot.is_active(class));
            class.into_iter().flat_map(|class| class.effective().sorted())
        };
        let labels = profiles(ClassName::SECLABEL).filter_map(|p| p.key.name.parse().ok());
        let (mut tasks, mut member_jobs) = (BTreeMap::<_, Vec<_>>::new(), BTreeSet::new());
        for profile in profiles(ClassName::STARTED) {
            let data = snapshot.class(ClassName::STARTED).and_then(|it| it.started_data(profile));
            let exempt = data.filter(|data| data.trusted || data.privileged);
            match (exempt.and_then(|data| data.user), example_task(&profile.key.name)) {
                (Some(StartedId::Named(user)), Some(task)) => {
                    tasks.entry(user).or_default().push(task)
                }
                (Some(StartedId::Member), Some(task)) => drop(member_jobs.insert(task.job)),
                _ => {}
            }
        }
        let by_group = |class: &&Class| {
            let mut entries = class.global_table.values();
            class.options().global && entries.any(|entry| entry.name.contains("&RACGPID"))
        };
        let global_by_group =
            snapshot.classes().into_iter().filter(by_group).map(Class::name).collect();
        Self { snapshot, today, labels: labels.collect(), tasks, member_jobs, global_by_group }
    }

    /// The circumstances that could make a difference to `user` under `profiles`. `resource` is the
    /// name that is looked up in the global access table, if one is.
    pub(super) fn open_to<'p>(
        &self,
        user: &User,
        class: &Class,
        resource: Option<&str>,
        profiles: &[&'p Profile],
    ) -> Ways<'p> {
        let entries = || profiles.iter().flat_map(|profile| &profile.details().conditional);
        let mut conditions = BTreeSet::new();
        if entries().next().is_some() {
            let groups = user.connections.iter().map(|connection| connection.group);
            let own: BTreeSet<_> = groups.chain([user.id, Id::EVERYONE]).collect();
            conditions.extend(entries().filter(|e| own.contains(&e.id)).map(|entry| &entry.when));
        }
        let labels = self.labels.iter().copied().filter(|&l| Some(l) != user.classification.label);
        Ways {
            tasks: Vec::from_iter(self.exempt_task(user)),
            conditions: Vec::from_iter(conditions),
            labels: labels.collect(),
            groups: self.groups_to_try(user, class, resource, profiles),
        }
    }

    /// The user's other groups, without those that are sure to get the default group's answer.
    fn groups_to_try(
        &self,
        user: &User,
        class: &Class,
        resource: Option<&str>,
        profiles: &[&Profile],
    ) -> Vec<Id> {
        if !self.group_matters(user, class) {
            return Vec::new();
        }
        let others = user.connections.iter().filter(|c| Some(c.group) != user.default_group);
        let one_group = !self.snapshot.options().group_list;
        let default = self.usable_default(user);
        // Under NOGRPLIST the group also decides which labels the user may use.
        let Some(default) = default.filter(|_| !one_group || self.labels.is_empty()) else {
            return others.map(|connection| connection.group).collect();
        };

        let resource = resource.filter(|_| self.global_by_group.contains(&class.name()));
        let conditional = profiles.iter().filter(|_| one_group);
        let conditional: BTreeSet<_> =
            conditional.flat_map(|p| &p.details().conditional).map(|entry| entry.id).collect();
        let has_own_rules = |connection: &Connection| {
            resource.is_some_and(|name| name.contains(connection.group.as_str()))
                || conditional.contains(&connection.group)
                || (one_group && connection.attributes.contains(Attributes::OPERATIONS))
        };
        let no_terminal_uacc = |id| self.snapshot.group(id).is_some_and(|it| it.no_terminal_uacc);
        let differs = |group| {
            let listed_apart =
                |p: &&Profile| p.access_list.get(group) != p.access_list.get(default.group);
            (one_group && profiles.iter().any(listed_apart))
                || (class.name() == ClassName::TERMINAL
                    && no_terminal_uacc(group) != no_terminal_uacc(default.group))
        };
        let all = has_own_rules(default);
        others.filter(|c| all || has_own_rules(c) || differs(c.group)).map(|c| c.group).collect()
    }

    /// Under GRPLIST the current group counts only in a few corners.
    pub(super) fn group_matters(&self, user: &User, class: &Class) -> bool {
        !self.snapshot.options().group_list
            || class.options().global
            || class.name() == ClassName::TERMINAL
            || self.usable_default(user).is_none()
    }

    fn usable_default<'u>(&self, user: &'u User) -> Option<&'u Connection> {
        let default = user.connection(user.default_group?);
        default.filter(|connection| !connection.revocation.applies(self.today))
    }

    fn exempt_task(&self, user: &User) -> Option<StartedTask> {
        let named = self.tasks.get(&user.id).into_iter().flatten().copied();
        let as_member = self.member_jobs.iter().filter_map(|&job| {
            Some(StartedTask { member: ShortName::verbatim(user.id.as_str()).ok()?, job })
        });
        named.chain(as_member).find(|task| {
            task.data_for(self.snapshot, user.id)
                .is_some_and(|data| data.trusted || data.privileged)
        })
    }
}

/// A task that a STARTED profile's name matches, with `?` for each generic character.
fn example_task(profile: &str) -> Option<StartedTask> {
    let example = |part: &str| {
        let name = part.replace("**", "*").replace(['*', '%'], "?");
        ShortName::verbatim(name.get(..8).unwrap_or(&name)).ok()
    };
    let mut parts = profile.split('.');
    Some(StartedTask {
        member: example(parts.next()?)?,
        job: example(parts.next().unwrap_or("*"))?,
    })
}

/// The profiles that cover a request's resource.
pub(super) fn covering<'a>(
    snapshot: &'a Snapshot,
    class: ClassName,
    name: &str,
    volume: Option<ShortName>,
) -> Vec<&'a Profile> {
    let lookup = Lookup::in_force(snapshot, class);
    lookup.into_iter().flat_map(|lookup| lookup.profiles(name, volume)).collect()
}
