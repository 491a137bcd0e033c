//! Sets the options that a report states, and says where that can widen access.

use std::collections::BTreeSet;

use jiff::civil::Date;
use racf_core::{
    Class, ClassName, ClassOptions, DefaultRc, Draft, LogOptions, Options, RaclistRule, Snapshot,
};

use super::classes::{self, is_lacking};
use super::setropts::Stated;
use super::settings::{ClassList, SYSTEM_OPTIONS};
use super::{Site, joined};
use crate::activate::is_defined;
use crate::report::{Concern, Report};
use crate::sync::digest;

const SOURCE: &str = "SETROPTS LIST";

type Field = fn(&mut ClassOptions) -> &mut bool;

const SWITCHES: [(ClassList, Field); 7] = [
    (ClassList::Active, |class| &mut class.active),
    (ClassList::Generic, |class| &mut class.generic),
    (ClassList::GenericCommands, |class| &mut class.generic_commands),
    (ClassList::Global, |class| &mut class.global),
    (ClassList::Raclist, |class| &mut class.raclist),
    (ClassList::ListedByRequest, |class| &mut class.listed_by_request),
    (ClassList::Audit, |class| &mut class.audit),
];

/// One option that the report states. Its values are only for comparing.
pub(crate) struct Setting {
    /// Such as `EGN` or `CLASSACT(APPL)`.
    pub(crate) name: String,
    pub(crate) class: Option<ClassName>,
    pub(crate) here: u64,
    pub(crate) stated: u64,
}

/// Is asked about every stated option, and says whether to set it.
type Chooser<'a> = &'a mut dyn FnMut(Setting) -> bool;

impl Site {
    /// Defines the site's classes, and sets the options that `choose` accepts.
    pub(crate) fn apply(
        &self,
        draft: &mut Draft,
        today: Date,
        choose: Chooser<'_>,
        report: &mut Report,
    ) {
        let before = draft.snapshot().clone();
        // Class CDT goes first, since it says what the other classes are.
        if let Some(stated) = &self.options {
            let mut options = before.options().clone();
            stated.set_class(ClassName::CDT, &before, &mut options, choose);
            set_if_changed(draft, options);
        }
        if let Some(table) = &self.classes {
            classes::define(table, draft, today, report);
        }
        let Some(stated) = &self.options else { return };
        let (database, mut options) = (draft.snapshot(), draft.snapshot().options().clone());
        for class in stated.classes_to_set(database) {
            stated.set_class(class, database, &mut options, choose);
        }
        stated.set_system(&mut options, choose);
        set_if_changed(draft, options);
        stated.report(draft.snapshot(), report);
        warn_of_wider_access(&before, draft.snapshot(), report);
    }
}

fn set_if_changed(draft: &mut Draft, mut options: Options) {
    options.classes.retain(|_, class| *class != ClassOptions::default());
    if options != *draft.snapshot().options() {
        draft.set_options(options);
    }
}

impl Stated {
    fn named_classes(&self) -> BTreeSet<ClassName> {
        self.lists.values().flat_map(|list| &list.classes).copied().collect()
    }

    /// Whether `class` is in `list`, if the report tells.
    fn has(&self, list: ClassList, class: ClassName) -> Option<bool> {
        let listed = self.lists.get(&list)?;
        Some(listed.classes.contains(&class)).filter(|&named| named || !listed.is_damaged)
    }

    /// A class that only CDT defines and that the report never names belongs to this side. An
    /// active class that safd lacks gets its options, so that it protects once it is defined.
    fn classes_to_set(&self, database: &Snapshot) -> BTreeSet<ClassName> {
        let (supplied, named) = (Snapshot::empty(), self.named_classes());
        let is_of_site = |class: &ClassName| {
            is_defined(&supplied, *class)
                || named.contains(&database.refreshed_by(*class)) && is_defined(database, *class)
                || is_lacking(database, *class) && self.has(ClassList::Active, *class) == Some(true)
        };
        let all = database.classes().into_iter().map(Class::name).chain(named.iter().copied());
        all.filter(|class| ![ClassName::CDT, ClassName::SAFD].contains(class))
            .filter(is_of_site)
            .collect()
    }

    fn set_class(
        &self,
        class: ClassName,
        database: &Snapshot,
        options: &mut Options,
        choose: Chooser<'_>,
    ) {
        // The report names a grouping class in few lists. It has the options of its member class.
        let member = database.refreshed_by(class);
        let own = options.classes.entry(class).or_default();
        let mut accepts = |list: ClassList, here: u64, stated: u64| {
            let name = format!("{}({class})", list.keyword());
            choose(Setting { name, class: Some(member), here, stated })
        };
        for (list, field) in SWITCHES {
            let stated =
                self.has(list, member).filter(|&on| is_settable(database, member, list, on));
            if let Some(on) = stated.filter(|&on| accepts(list, (*field(own)).into(), on.into())) {
                *field(own) = on;
            }
        }
        own.generic_commands |= own.generic;

        let is_at = |level| self.has(ClassList::Log(level), member);
        let levels = LogOptions::ALL.iter().copied();
        let all_are_known = levels.clone().all(|level| is_at(level).is_some());
        let level = levels.clone().find(|&level| is_at(level) == Some(true));
        if let Some(level) = level.or(all_are_known.then_some(LogOptions::Default))
            && accepts(ClassList::Log(level), digest::of(&own.log), digest::of(&level))
        {
            own.log = level;
        }
    }

    fn set_system(&self, options: &mut Options, choose: Chooser<'_>) {
        let mut accepts = |name: &str, here, stated| {
            choose(Setting { name: name.into(), class: None, here, stated })
        };
        for option in SYSTEM_OPTIONS {
            if let Some(&value) = self.system.get(option.name)
                && accepts(option.name, (option.get)(options).into(), value.into())
            {
                (option.set)(options, value);
            }
        }
        if let Some(rules) = &self.rules
            && accepts("PASSWORD(RULES)", digest::of(&options.password.rules), digest::of(rules))
        {
            options.password.rules.clone_from(rules);
        }
        let lists = [ClassList::Genlist, ClassList::Statistics].into_iter().filter_map(|list| {
            let classes = &self.lists.get(&list)?.classes;
            Some((list.keyword(), classes.iter().map(ClassName::to_string).collect()))
        });
        for (name, values) in self.kept.clone().into_iter().chain(lists) {
            let here = options.uninterpreted.get(name).cloned().unwrap_or_default();
            if accepts(name, digest::of(&here), digest::of(&values)) {
                options.uninterpreted.remove(name);
                options.uninterpreted.extend((!values.is_empty()).then(|| (name.into(), values)));
            }
        }
    }

    fn report(&self, database: &Snapshot, report: &mut Report) {
        let is_active = |class: &ClassName| self.has(ClassList::Active, *class) == Some(true);
        let mut notes = vec![format!(
            "Read {SOURCE}: {} options, and {} active classes.",
            self.system.len(),
            self.named_classes().into_iter().filter(is_active).count()
        )];
        notes.extend(self.preamble.map(|(first, last)| {
            format!("{SOURCE}: skipped the text before the report, in lines {first} to {last}.")
        }));
        self.unread.report(SOURCE, report);
        for (line, name) in &self.not_enforced {
            let text = format!(
                "{SOURCE}, line {line}: {name} is in effect on z/OS, and safd does not enforce it"
            );
            report.warnings.list(Concern::NotEnforced, text);
        }

        let lacking = self.named_classes().into_iter().filter(|&it| is_lacking(database, it));
        let (active, inactive): (Vec<_>, Vec<_>) = lacking.partition(is_active);
        if !active.is_empty() {
            let text = format!(
                "{SOURCE}: safd lacks these active classes, so nothing is protected in them until \
                 --classes or RDEFINE CDT defines them: {}",
                joined(active)
            );
            report.warnings.list(Concern::UnknownClass, text);
        }
        if !inactive.is_empty() {
            notes
                .push(format!("{SOURCE}: inactive classes that safd lacks: {}.", joined(inactive)));
        }

        let lists = SWITCHES.map(|(list, _)| list).into_iter();
        let lists = lists.chain([ClassList::Log(LogOptions::Always)]);
        let unstated: Vec<_> = (SYSTEM_OPTIONS.iter().map(|option| option.name))
            .filter(|name| !self.system.contains_key(name))
            .chain(lists.filter(|list| !self.lists.contains_key(list)).map(ClassList::keyword))
            .collect();
        if !unstated.is_empty() {
            notes.push(format!(
                "{SOURCE} does not state these, so they stay as they are: {}.",
                joined(unstated)
            ));
        }
        report.options = notes;
    }
}

fn is_settable(database: &Snapshot, class: ClassName, list: ClassList, on: bool) -> bool {
    use ClassName as C;
    let here = database.class(class);
    match list {
        // These go by WHEN(PROGRAM), or are always active.
        ClassList::Active if [C::DATASET, C::GROUP, C::PROGRAM, C::USER].contains(&class) => false,
        // The definitions of classes, and the mappings of safd's own callers, stay in force.
        ClassList::Active | ClassList::Raclist if !on && [C::CDT, C::IDIDMAP].contains(&class) => {
            here.is_none_or(|class| class.profile_count() == 0)
        }
        // A class leaves this list whenever its application is down, and has not changed for that.
        ClassList::ListedByRequest => on,
        ClassList::Generic | ClassList::GenericCommands => {
            here.and_then(Class::descriptor).is_none_or(|rules| rules.generic_allowed)
        }
        _ => true,
    }
}

fn warn_of_wider_access(before: &Snapshot, after: &Snapshot, report: &mut Report) {
    let mut warn = |change: String| {
        let text = format!("{SOURCE} {change}, which can allow what was refused");
        report.warnings.list(Concern::Widened, text);
    };
    for option in SYSTEM_OPTIONS {
        if (option.widens)((option.get)(before.options()), (option.get)(after.options())) {
            warn(format!("changes {}", option.name));
        }
    }
    for class in after.classes() {
        let (name, new) = (class.name(), class.options());
        let Some(old) = before.class(name).map(Class::options).filter(|old| old.active) else {
            continue;
        };
        let Some(rules) = class.descriptor() else { continue };
        let has_profiles = |name| after.class(name).is_some_and(|it| it.profile_count() > 0);
        let has_groups = rules.grouping_class.is_some_and(has_profiles);
        let protects = has_profiles(name) || rules.default_rc == DefaultRc::Deny;
        let needs_image = has_groups || protects && rules.raclist == RaclistRule::Required;
        if !new.active && protects {
            warn(format!("deactivates class {name}"));
        } else if old.has_image() && !new.has_image() && needs_image {
            warn(format!("ends RACLIST({name})"));
        } else if old.generic && !new.generic && class.profiles().any(|it| it.key.generic) {
            warn(format!("ends GENERIC({name})"));
        }
        let table = racf_core::ProfileKey::discrete(ClassName::GLOBAL, name.as_str());
        if !old.global && new.global && before.profile(&table).is_some() {
            warn(format!("sets GLOBAL({name})"));
        }
    }
}
