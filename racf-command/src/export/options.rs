//! Exports the SETROPTS options.

use std::io;

use racf_core::{ClassName, ClassOptions, LogOptions, Options, PasswordOptions, PasswordRule};

use super::Script;
use super::command::{Command, operand};
use crate::listing::words;

type Test = fn(ClassOptions) -> bool;

/// These come first, since ADDUSER takes a user's interval from them.
pub(super) fn passwords(script: &mut Script<'_>) -> io::Result<()> {
    let options = &script.snapshot.options().password;
    let rules = options.rules.iter().flat_map(|(&number, rule)| password_rule(number, rule));
    script.section("Password options");
    script
        .command(setropts().nested("PASSWORD", password_operands(options).into_iter().chain(rules)))
}

/// An operand of PASSWORD for each option but the rules.
pub(crate) fn password_operands(options: &PasswordOptions) -> [String; 7] {
    [
        format!("INTERVAL({})", options.interval),
        format!("MINCHANGE({})", options.min_change),
        setting("HISTORY", (options.history > 0).then_some(options.history)),
        setting("REVOKE", options.revoke),
        setting("WARNING", options.warning),
        words::switch("MIXEDCASE", options.mixed_case),
        words::switch("SPECIALCHARS", options.special_characters),
    ]
}

pub(crate) fn password_rule(number: u8, rule: &PasswordRule) -> Vec<String> {
    operand(&format!("RULE{number}"), words::password_rule(rule).split(' ').map(String::from))
}

/// Brings the classes that CDT defines into being.
pub(super) fn dynamic_classes(script: &mut Script<'_>) -> io::Result<()> {
    activate(script, |class| class == ClassName::CDT)
}

pub(super) fn activate_classes(script: &mut Script<'_>) -> io::Result<()> {
    script.section("Active classes");
    activate(script, |class| class != ClassName::CDT)
}

fn activate(script: &mut Script<'_>, chosen: fn(ClassName) -> bool) -> io::Result<()> {
    let those = |script: &Script<'_>, test: Test| {
        classes_where(script, test).into_iter().filter(move |&class| chosen(class))
    };
    // DATASET and SAFD are always active, and PROGRAM goes by WHEN(PROGRAM).
    let switched =
        |class: &_| ![ClassName::DATASET, ClassName::PROGRAM, ClassName::SAFD].contains(class);
    let snapshot = script.snapshot;
    let active = those(script, |class| class.active).filter(switched);
    let active = active.filter(|&class| snapshot.is_active(class));
    for class in those(script, |class| class.listed_by_request && !class.raclist) {
        script.note(&format!("An application RACLISTed {class}; here SETROPTS does"))?;
    }
    let imaged = those(script, |class| class.has_image());
    // One command, since CLASSACT alone warns about a class that needs RACLIST.
    script.change(setropts().maybe("CLASSACT", active).maybe("RACLIST", imaged))
}

/// The options that are left, all of them stated whether or not they are defaults.
pub(super) fn system(script: &mut Script<'_>) -> io::Result<()> {
    script.section("Options");
    class_options(script)?;
    let options = script.snapshot.options();
    for operand in system_operands(options) {
        script.command(setropts().words([operand]))?;
    }
    let uninterpreted = script.fields(setropts(), &options.uninterpreted)?;
    script.change(uninterpreted)
}

/// An operand for each option that is not about passwords or particular classes.
pub(crate) fn system_operands(options: &Options) -> [String; 14] {
    [
        words::switch("EGN", options.egn),
        words::switch("GRPLIST", options.group_list),
        words::switch("ADDCREATOR", options.add_creator),
        words::switch("GENERICOWNER", options.generic_owner),
        words::switch("WHEN(PROGRAM)", options.program_control),
        format!("TERMINAL({})", options.terminal_uacc),
        setting("PROTECTALL", options.protect_all),
        setting("MLS", options.mls),
        setting("MLACTIVE", options.ml_active),
        setting("INACTIVE", options.inactive),
        words::switch("INITSTATS", options.init_stats),
        words::switch("SAUDIT", options.audit_special),
        words::switch("OPERAUDIT", options.audit_operations),
        words::switch("CMDVIOL", options.audit_violations),
    ]
}

fn class_options(script: &mut Script<'_>) -> io::Result<()> {
    let lists: [(&str, Test); 5] = [
        ("NOGENERIC", |class| !class.generic),
        ("GENCMD", |class| !class.generic && class.generic_commands),
        ("NOGENCMD", |class| !class.generic_commands),
        ("GLOBAL", |class| class.global),
        ("AUDIT", |class| class.audit),
    ];
    for (keyword, test) in lists {
        script.change(setropts().maybe(keyword, classes_where(script, test)))?;
    }
    for &level in LogOptions::ALL.iter().filter(|&&level| level != LogOptions::Default) {
        let classes = classes_where(script, |class| class.log == level);
        let classes = operand(level.keyword(), classes.iter().map(ClassName::to_string));
        script.change(setropts().nested("LOGOPTIONS", classes))?;
    }
    Ok(())
}

/// The defined classes whose options, as SETROPTS left them, pass `test`. A grouping class is not
/// named, since it goes with its member class.
fn classes_where(script: &Script<'_>, test: impl Fn(ClassOptions) -> bool) -> Vec<ClassName> {
    let stands_alone = |name| {
        let rules = script.snapshot.class(name).and_then(|class| class.descriptor());
        rules.is_some_and(|rules| rules.member_class.is_none())
    };
    let set = script.snapshot.options().classes.iter();
    set.filter(|&(&name, &class)| stands_alone(name) && test(class))
        .map(|(&name, _)| name)
        .collect()
}

pub(crate) fn setropts() -> Command {
    Command::new("SETROPTS")
}

fn setting(keyword: &str, value: Option<impl std::fmt::Display>) -> String {
    value.map_or_else(|| format!("NO{keyword}"), |value| format!("{keyword}({value})"))
}
