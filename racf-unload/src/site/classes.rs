//! Defines the classes that DSMON lists and safd lacks.

use std::collections::BTreeSet;
use std::sync::Arc;

use jiff::civil::Date;
use racf_core::{
    Change, Characters, ClassDescriptor, ClassName, Draft, Id, Profile, ProfileKey, RaclistRule,
    Record, Snapshot,
};

use super::dsmon::{ClassTable, Row};
use super::joined;
use crate::activate::is_defined;
use crate::report::{Concern, Report};

/// RACF keeps the members of GLOBAL, PROGRAM and the like under these names. No request names them.
const MEMBER_HOLDERS: [&str; 8] =
    ["GMBR", "NODMBR", "PMBR", "RVARSMBR", "SCDMBR", "SECLMBR", "VMBR", "VXMBR"];

pub(super) fn is_lacking(database: &Snapshot, class: ClassName) -> bool {
    !is_defined(database, class) && !MEMBER_HOLDERS.contains(&class.as_str())
}

pub(super) fn define(table: &ClassTable, draft: &mut Draft, today: Date, report: &mut Report) {
    table.unread.report("DSMON", report);
    if table.rows.keys().any(|&class| is_lacking(draft.snapshot(), class)) {
        // This also brings in the dynamic classes of the unload, which are defined in full.
        draft.change_class_options(ClassName::CDT, |cdt| (cdt.active, cdt.raclist) = (true, true));
        draft.refresh(ClassName::CDT);
    }
    let database = draft.snapshot().clone();
    warn_of_differences(table, &database, report);
    let is_new = |class: ClassName| {
        is_lacking(&database, class) && database.profile(&key_of(class)).is_none()
    };
    let new: Vec<_> = table.rows.iter().filter(|(class, _)| is_new(**class)).collect();
    if new.is_empty() {
        return;
    }
    let (mut posits, mut options) = (free_posits(&database), database.options().clone());
    let mut definitions = Vec::new();
    for &(&class, row) in &new {
        let profile = definition(class, row, posits.next(), today);
        definitions.push(Change::Put(Record::Profile(Arc::new(profile))));
        let own = options.classes.entry(class).or_default();
        (own.active, own.audit) = (row.active, row.audit);
        warn_of_members(&database, class, report);
    }
    draft.apply(definitions);
    draft.refresh(ClassName::CDT);
    draft.set_options(options);
    let text = format!(
        "DSMON does not give a class's default return code, case, POSIT or grouping class. These \
         are defined in CDT with DEFAULTRC(4), upper case and no grouping; correct any that differs \
         with RALTER CDT: {}",
        joined(new.iter().map(|(class, _)| class))
    );
    report.warnings.list(Concern::UnknownClass, text);
}

fn key_of(class: ClassName) -> ProfileKey {
    ProfileKey::discrete(ClassName::CDT, class.as_str())
}

/// It takes any name that RACF could, so that none of the site's is refused.
fn definition(class: ClassName, row: &Row, posit: Option<u16>, today: Date) -> Profile {
    let mut profile = Profile::new(key_of(class), Id::IBMUSER, today);
    profile.details_mut().class_info = Some(ClassDescriptor {
        posit,
        max_length: 246,
        default_uacc: row.default_uacc,
        operations: row.operations,
        raclist: RaclistRule::Allowed,
        first: Characters::all(),
        other: Characters::all(),
        ..ClassDescriptor::default()
    });
    profile
}

/// The unused numbers that IBM leaves to installations. The highest come first, since sites
/// usually count up from the lowest.
fn free_posits(database: &Snapshot) -> impl Iterator<Item = u16> + use<> {
    let classes = database.classes();
    let used: BTreeSet<_> = classes.iter().filter_map(|class| class.descriptor()?.posit).collect();
    (19..=56).chain(128..=527).rev().filter(move |posit| !used.contains(posit))
}

fn warn_of_members(database: &Snapshot, class: ClassName, report: &mut Report) {
    let mut profiles = database.class(class).into_iter().flat_map(|class| class.profiles());
    if profiles.any(|profile| !profile.details().members.is_empty()) {
        let text = format!(
            "class {class} has profiles with members, which protect nothing until RALTER CDT \
             pairs it with its member class"
        );
        report.warnings.list(Concern::Widened, text);
    }
}

fn warn_of_differences(table: &ClassTable, database: &Snapshot, report: &mut Report) {
    for (&class, row) in &table.rows {
        let Some(here) = database.class(class).and_then(|class| class.descriptor()) else {
            continue;
        };
        if here.operations != row.operations && here.profiles_allowed {
            let (concern, sides) = match here.operations {
                true => (Concern::Widened, "here, and not on z/OS"),
                false => (Concern::NotEnforced, "on z/OS, and not here"),
            };
            let text = format!(
                "DSMON: OPERATIONS gives access in class {class} {sides}; a profile in class CDT \
                 can correct that"
            );
            report.warnings.list(concern, text);
        }
    }
}
