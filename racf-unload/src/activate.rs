//! Puts imported profiles in force, and says which are not. An unload has no SETROPTS options, so
//! the classes that a site used can only be told from its profiles.

use std::collections::BTreeSet;

use racf_core::{ClassName, Classification, Draft, Options, ProfileKey, Snapshot};

use super::Unload;
use super::report::{Concern, Report, Warnings};

/// Activates and RACLISTs the classes that `unload` uses, and returns them.
pub(super) fn classes(
    draft: &mut Draft,
    unload: &Unload,
    warnings: &mut Warnings,
) -> Vec<ClassName> {
    if unload.class_lines.contains_key(&ClassName::CDT) {
        draft.change_class_options(ClassName::CDT, |cdt| (cdt.active, cdt.raclist) = (true, true));
    }
    let database = draft.snapshot();
    let mut used: BTreeSet<_> =
        unload.class_lines.keys().map(|&class| database.refreshed_by(class)).collect();
    choose_mandatory_control(&mut used, unload, warnings);
    used.retain(|&class| ![ClassName::DATASET, ClassName::SAFD].contains(&class));
    used.retain(|&class| is_defined(database, class));

    let mut options = database.options().clone();
    for &class in &used {
        activate(&mut options, database, class);
    }
    for table in unload.profiles.iter().filter(|profile| profile.key.class == ClassName::GLOBAL) {
        let family = table.key.name.parse().map(|class| database.classes_sharing_posit(class));
        for class in family.unwrap_or_default() {
            options.classes.entry(class).or_default().global = true;
        }
    }
    draft.set_options(options);
    used.into_iter().collect()
}

fn activate(options: &mut Options, database: &Snapshot, class: ClassName) {
    if class == ClassName::PROGRAM {
        options.program_control = true;
        return;
    }
    for sharer in database.classes_sharing_posit(class) {
        let options = options.classes.entry(sharer).or_default();
        options.active = true;
        options.raclist |= ![ClassName::GLOBAL, ClassName::SECDATA].contains(&class);
    }
}

/// An active SECLABEL class turns the checks of levels and categories off. Every RACF database has
/// profiles in it, so it is what resources carry that tells which of the two a site relies on.
fn choose_mandatory_control(
    used: &mut BTreeSet<ClassName>,
    unload: &Unload,
    warnings: &mut Warnings,
) {
    let any = |test: fn(&Classification) -> bool| {
        let mut resources = unload.profiles.iter().filter(|p| p.key.class != ClassName::SECLABEL);
        resources.any(|profile| test(&profile.details().classification))
    };
    let labels = any(|marks| marks.label.is_some());
    let levels = any(|marks| marks.level > 0 || !marks.categories.is_empty());
    if levels {
        used.insert(ClassName::SECDATA);
        used.remove(&ClassName::SECLABEL);
    }
    if labels {
        used.insert(ClassName::SECLABEL);
    }
    if labels && levels {
        let text = format_args!(
            "profiles carry both security labels and levels or categories, and only labels count \
             while SECLABEL is active; if it was not on z/OS, run SETROPTS NOCLASSACT(SECLABEL)"
        );
        warnings.add(Concern::NotEnforced, None, text);
    }
}

/// Reports the imported profiles that protect nothing under the options in force.
pub(super) fn review(database: &Snapshot, unload: &Unload, report: &mut Report) {
    let generic = unload.profiles.iter().map(|profile| &profile.key).filter(|key| key.generic);
    let with_generics: BTreeSet<_> = generic.clone().map(|key| key.class).collect();
    for (&class, &line) in &unload.class_lines {
        let mut warn = |concern, text: &str| {
            report.warnings.add(concern, Some(line), format_args!("class {class} {text}"));
        };
        let definition = database.profile(&ProfileKey::discrete(ClassName::CDT, class.as_str()));
        if !is_defined(database, class) && definition.is_none() {
            let text = format!(
                "is not in the class table, so its profiles protect nothing until RDEFINE CDT \
                 {class} CDTINFO(...) defines it and SETROPTS activates it"
            );
            warn(Concern::UnknownClass, &text);
            continue;
        }
        let member_class = database.refreshed_by(class);
        let options = database.class(member_class).map(|c| c.options()).unwrap_or_default();
        if !database.is_active(member_class) {
            report.inactive.push(class);
        } else if member_class != class && !options.has_image() {
            warn(Concern::NotEnforced, &format!("counts only once {member_class} is RACLISTed"));
        } else if member_class == class && with_generics.contains(&class) && !options.generic {
            warn(Concern::NotEnforced, "has generic profiles, which count only under GENERIC");
        }
    }
    let needs_egn = |key: &ProfileKey| key.class == ClassName::DATASET && key.name.contains("**");
    let data_sets = with_generics.contains(&ClassName::DATASET);
    let advice = match (generic.clone().any(needs_egn), database.options().egn) {
        (true, false) => "data set profiles hold **, which needs SETROPTS EGN",
        (false, true) if data_sets => {
            "no data set profile holds **; if z/OS ran with NOEGN, run SETROPTS NOEGN, or a final \
             * covers fewer data sets than it did"
        }
        _ => return,
    };
    report.warnings.add(Concern::NotEnforced, None, format_args!("{advice}"));
}

pub(super) fn is_defined(database: &Snapshot, class: ClassName) -> bool {
    database.class(class).is_some_and(|class| class.descriptor().is_some())
}
