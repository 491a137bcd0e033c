//! SETROPTS, with the REFRESHes.

use std::collections::BTreeSet;
use std::io;

use racf_core::{
    ClassName, ClassOptions, LogOptions, Options, Profile, ProfileKey, Segment, Snapshot,
};

use super::changes::Change;
use super::fields;
use super::script::{Script, changed};
use crate::export::command::{Command, operand};
use crate::export::options::{password_operands, password_rule, setropts, system_operands};

/// DATASET and SAFD are always active, and PROGRAM goes by WHEN(PROGRAM).
const WITHOUT_CLASSACT: [ClassName; 3] = [ClassName::DATASET, ClassName::PROGRAM, ClassName::SAFD];

/// The operands of `new` that differ from those of `old` in the same place.
fn differing<const N: usize>(old: [String; N], new: [String; N]) -> impl Iterator<Item = String> {
    old.into_iter().zip(new).filter_map(|(old, new)| changed(old, new))
}

pub(super) fn passwords(script: &mut Script<'_>) -> io::Result<()> {
    let (old, new) = (&script.before.options().password, &script.after.options().password);
    let rules = (1..=8).flat_map(|n| match changed(old.rules.get(&n), new.rules.get(&n)) {
        Some(Some(rule)) => password_rule(n, rule),
        Some(None) => vec![format!("NORULE{n}")],
        None => Vec::new(),
    });
    let operands = differing(password_operands(old), password_operands(new)).chain(rules);
    script.change(setropts().nested("PASSWORD", operands))
}

/// Sets the options without which a profile of this name cannot be defined. If `after` does not
/// have them, [`set`] takes them back.
pub(super) fn allow_name(script: &mut Script<'_>, key: &ProfileKey) -> io::Result<()> {
    let options = script.system.snapshot().options();
    let allows_generics = options.class(key.class).generic_commands;
    if key.class == ClassName::DATASET && key.name.contains("**") && !options.egn {
        script.system.set_options(Options { egn: true, ..options.clone() });
        script.command(setropts().flag("EGN", true))?;
    }
    if key.generic && !allows_generics {
        let generic = script.after.options().class(key.class).generic;
        script.system.change_class_options(key.class, |class| {
            (class.generic, class.generic_commands) = (generic, true);
        });
        script.command(setropts().with(if generic { "GENERIC" } else { "GENCMD" }, key.class))?;
    }
    Ok(())
}

/// Brings the new and the altered profiles of CDT into force, so that their classes can be used.
pub(super) fn define_classes(
    script: &mut Script<'_>,
    changes: &[Change<'_, Profile>],
) -> io::Result<()> {
    const CDT: ClassName = ClassName::CDT;
    changes
        .iter()
        .filter_map(|change| change.new)
        .for_each(|it| script.system.put_profile(it.clone()));
    let (old, new) = (script.before.options().class(CDT), script.after.options().class(CDT));
    if new.raclist && !old.has_image() {
        let activated = (new.active && !old.active).then_some(CDT);
        script.system.change_class_options(CDT, |class| {
            (class.active, class.raclist) = (old.active || new.active, true);
        });
        script.command(setropts().maybe("CLASSACT", activated).with("RACLIST", CDT))?;
    } else if old.has_image() && is_stale(script, CDT) {
        script.system.refresh(CDT);
        script.command(refresh("RACLIST", [CDT]))?;
    }
    script.changed_classes.remove(&CDT);
    Ok(())
}

/// Sets the options that still differ, and refreshes every class but CDT.
pub(super) fn set(script: &mut Script<'_>) -> io::Result<()> {
    let system = script.system.snapshot().clone();
    let (old, new) = (system.options(), script.after.options());
    let mut classes = system.classes().into_iter().map(|class| class.name()).collect::<Vec<_>>();
    classes.retain(|&class| class != ClassName::CDT);
    class_options(script, &classes)?;
    for operand in differing(system_operands(old), system_operands(new)) {
        script.command(setropts().words([operand]))?;
    }
    uninterpreted(script, &old.uninterpreted, &new.uninterpreted)?;
    refreshes(script, &classes)
}

/// CDT comes last, since a class that loses its definition can no longer be named.
pub(super) fn finish_classes(script: &mut Script<'_>) -> io::Result<()> {
    const CDT: ClassName = ClassName::CDT;
    class_options(script, &[CDT])?;
    if keeps_image(script, CDT) && script.changed_classes.contains(&CDT) {
        script.command(refresh("RACLIST", [CDT]))?;
    }
    Ok(())
}

/// Records what must be refreshed now that this profile has changed.
pub(super) fn needs_refresh(script: &mut Script<'_>, key: &ProfileKey) {
    script.changed_classes.insert(script.system.snapshot().refreshed_by(key.class));
    if key.generic {
        script.changed_generics.insert(key.class);
    }
    if key.class == ClassName::GLOBAL {
        script.changed_tables.extend(key.name.parse::<ClassName>());
    }
}

/// Whether a class's image lacks changes that it should have: those of the commands, or those that
/// wait in `before` and no longer in `after`.
fn is_stale(script: &Script<'_>, class: ClassName) -> bool {
    let waits = |snapshot: &Snapshot| snapshot.pending_refresh(class) > 0;
    script.changed_classes.contains(&class) || (waits(script.before) && !waits(script.after))
}

fn keeps_image(script: &Script<'_>, class: ClassName) -> bool {
    let old = script.system.snapshot().options().class(class);
    old.listed_by_request || (old.raclist && script.after.options().class(class).raclist)
}

/// safd needs only the first of these. On z/OS, generic profiles, the global access table and the
/// list of controlled programs are copies in storage too.
fn refreshes(script: &mut Script<'_>, classes: &[ClassName]) -> io::Result<()> {
    let (system, after) = (script.system.snapshot(), script.after);
    let stays = |class: ClassName, test: fn(ClassOptions) -> bool| {
        let is_defined = system.class(class).and_then(|class| class.descriptor()).is_some();
        is_defined && [system, after].iter().all(|it| test(it.options().class(class)))
    };
    let images = classes.iter().copied().filter(|&class| {
        stands_alone(system, class) && keeps_image(script, class) && is_stale(script, class)
    });
    let images: Vec<_> = images.collect();
    let generics = script.changed_generics.iter().copied().filter(|&class| {
        stays(class, |it| it.generic && !it.has_image()) && after.is_active(class)
    });
    let tables = script.changed_tables.iter().copied();
    let tables =
        tables.filter(|&class| stands_alone(system, class) && stays(class, |it| it.global));
    let programs = script.changed_classes.contains(&ClassName::PROGRAM)
        && [system, after].iter().all(|it| it.options().program_control);
    let commands = [
        refresh("RACLIST", images.iter().copied()),
        refresh("GENERIC", generics),
        refresh("GLOBAL", tables),
        refresh("WHEN", programs.then_some(ClassName::PROGRAM)),
    ];
    commands.into_iter().try_for_each(|command| script.change(command))?;

    for class in after.awaiting_refresh() {
        if images.contains(&class) || script.before.pending_refresh(class) == 0 {
            let what = format_args!("that changes in {class} wait for a REFRESH");
            script.leave_out("the commands put every change into force", what)?;
        }
    }
    Ok(())
}

fn refresh(keyword: &str, classes: impl IntoIterator<Item = ClassName>) -> Command {
    let command = setropts().maybe(keyword, classes);
    let any = command.has_operands();
    command.flag("REFRESH", any)
}

/// Whether SETROPTS can name the class. A grouping class goes with its member class.
fn stands_alone(snapshot: &Snapshot, class: ClassName) -> bool {
    let rules = snapshot.class(class).and_then(|class| class.descriptor());
    rules.is_some_and(|rules| rules.member_class.is_none())
}

/// Sets the options of `classes`.
fn class_options(script: &mut Script<'_>, classes: &[ClassName]) -> io::Result<()> {
    let (system, after) = (script.system.snapshot().clone(), script.after);
    let both = |class| (system.options().class(class), after.options().class(class));
    let mut classes = classes.to_vec();
    classes.retain(|&class| both(class).0 != both(class).1 && stands_alone(&system, class));
    // Classes that share a POSIT change together, so those that have profiles stand for the rest.
    let in_use = after.classes().into_iter().filter(|class| class.profile_count() > 0);
    let in_use: BTreeSet<_> = in_use.map(|class| after.refreshed_by(class.name())).collect();
    let those = |test: &dyn Fn(ClassName, ClassOptions, ClassOptions) -> bool| {
        let passes = |&class: &ClassName| test(class, both(class).0, both(class).1);
        let mut named: BTreeSet<_> = classes.iter().copied().filter(passes).collect();
        let used = named.intersection(&in_use);
        let covered: BTreeSet<_> = used.flat_map(|&it| system.classes_sharing_posit(it)).collect();
        named.retain(|class| in_use.contains(class) || !covered.contains(class));
        named
    };
    let turned = |on: bool, option: fn(ClassName, ClassOptions) -> bool| {
        those(&|class, old, new| changed(option(class, old), option(class, new)) == Some(on))
    };
    let active =
        |class, options: ClassOptions| options.active && !WITHOUT_CLASSACT.contains(&class);
    // GENERIC and NOGENERIC set GENCMD too.
    let commands_alone = |on: bool| {
        those(&|_, old, new| {
            !new.generic
                && changed(old.generic_commands && !old.generic, new.generic_commands) == Some(on)
        })
    };
    let one = |keyword, classes: BTreeSet<ClassName>| setropts().maybe(keyword, classes);
    let commands = [
        one("GENERIC", turned(true, |_, it| it.generic)),
        one("NOGENERIC", turned(false, |_, it| it.generic)),
        one("GENCMD", commands_alone(true)),
        one("NOGENCMD", commands_alone(false)),
        // One command, since CLASSACT alone warns about a class that needs RACLIST.
        one("CLASSACT", turned(true, active)).maybe("RACLIST", turned(true, |_, it| it.raclist)),
        one("NOCLASSACT", turned(false, active)),
        one("NORACLIST", turned(false, |_, it| it.raclist)),
        one("GLOBAL", turned(true, |_, it| it.global)),
        one("NOGLOBAL", turned(false, |_, it| it.global)),
        one("AUDIT", turned(true, |_, it| it.audit)),
        one("NOAUDIT", turned(false, |_, it| it.audit)),
    ];
    let logging = LogOptions::ALL.iter().map(|&level| {
        let classes = those(&|_, old, new| changed(old.log, new.log) == Some(level));
        let classes = operand(level.keyword(), classes.iter().map(ClassName::to_string));
        setropts().nested("LOGOPTIONS", classes)
    });
    commands.into_iter().chain(logging).try_for_each(|command| script.change(command))?;

    for class in
        those(&|_, old, new| !new.raclist && old.listed_by_request != new.listed_by_request)
    {
        let what = format_args!("the RACLIST of {class} by RACROUTE REQUEST=LIST");
        script.leave_out("only an application makes or deletes it", what)?;
    }
    Ok(())
}

/// The options that decide nothing in safd.
fn uninterpreted(script: &mut Script<'_>, old: &Segment, new: &Segment) -> io::Result<()> {
    let (mut old, mut new) = (old.clone(), new.clone());
    // These add to a list of classes, where every other operand replaces its value.
    for keyword in ["GENLIST", "STATISTICS"] {
        let [old, new] = [&mut old, &mut new]
            .map(|options| options.remove(keyword).into_iter().flatten().collect::<BTreeSet<_>>());
        script.change(setropts().maybe(&format!("NO{keyword}"), old.difference(&new)))?;
        // Taking away `*` takes away every class.
        let cleared = old.contains("*") && !new.contains("*");
        let added = new.iter().filter(|&class| cleared || !old.contains(class));
        script.change(setropts().maybe(keyword, added))?;
    }
    let words = fields::fields(script, &setropts(), (&old, &new), |all| all)?;
    script.change(setropts().words(words))
}
