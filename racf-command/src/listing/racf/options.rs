//! SETROPTS LIST. An option that safd does not have is shown as off.

use racf_core::ebcdic::CodePage;
use racf_core::{
    Class, ClassName, ClassOptions, Enforcement, LogOptions, Options, PasswordOptions,
    PasswordRule, RuleContent, Snapshot,
};

use super::escape;
use super::page::{Page, or};
use crate::listing::{View, words};

/// The longest line of a list of classes.
const LIST_WIDTH: usize = 77;

pub(in crate::listing) fn options(snapshot: &Snapshot, view: &View) -> String {
    let (mut page, options) = (Page::default(), snapshot.options());
    attributes(&mut page, options, view);
    class_lists(&mut page, snapshot, view);
    data_sets_and_jobs(&mut page, options);
    password(&mut page, &options.password);
    labels(&mut page, options, view);
    remaining_options(&mut page, options, view);
    page.finish()
}

fn attributes(page: &mut Page, options: &Options, view: &View) {
    let statistics = words::switch("INITSTATS", options.init_stats);
    let program =
        if options.program_control { "WHEN(PROGRAM -- BASIC)" } else { "NOWHEN(PROGRAM)" };
    let mut line =
        format!("ATTRIBUTES = {statistics} {program} TERMINAL({})", options.terminal_uacc);
    if view.auditor {
        for (keyword, on) in [
            ("SAUDIT", options.audit_special),
            ("CMDVIOL", options.audit_violations),
            ("OPERAUDIT", options.audit_operations),
        ] {
            line.extend([" ", &words::switch(keyword, on)]);
        }
    }
    page.line(line);
}

fn class_lists(page: &mut Page, snapshot: &Snapshot, view: &View) {
    let mut all = snapshot.classes();
    all.retain(|class| class.descriptor().is_some());
    all.sort_by_cached_key(|class| position(class.name()));
    let is_id = |class: &Class| [ClassName::USER, ClassName::GROUP].contains(&class.name());
    let mut list = |label: &str, test: &dyn Fn(&Class) -> bool| {
        wrap(page, label, all.iter().filter(|class| test(class)).map(|class| class.name()));
    };
    let stored = |keyword: &str, class: &Class| {
        let mut names = values(snapshot.options(), keyword).iter();
        names.any(|name| name == class.name().as_str() || name == "*" && !is_id(class))
    };
    // A grouping class goes with its member class, and is not named in these lists.
    let member = |test: fn(ClassOptions) -> bool| {
        move |class: &Class| {
            let is_grouping = class.descriptor().is_some_and(|it| it.member_class.is_some());
            test(class.options()) && !is_grouping && !is_id(class)
        }
    };

    list("STATISTICS = ", &|class| stored("STATISTICS", class));
    if view.auditor {
        list("AUDIT CLASSES = ", &|class| class.options().audit);
    }
    list("ACTIVE CLASSES = ", &|class| class.options().active || is_id(class));
    list("GENERIC PROFILE CLASSES =  ", &member(|it| it.generic));
    list("GENERIC COMMAND CLASSES =  ", &member(|it| it.generic_commands));
    list("GENLIST CLASSES =  ", &|class| stored("GENLIST", class));
    list("GLOBAL CHECKING CLASSES =  ", &member(|it| it.global));
    list("SETR RACLIST CLASSES =  ", &member(|it| it.raclist));
    list("GLOBAL=YES RACLIST ONLY =  ", &member(|it| it.listed_by_request && !it.raclist));
    for &level in LogOptions::ALL.iter().filter(|_| view.auditor) {
        list(&format!("LOGOPTIONS \"{level}\" CLASSES =  "), &|class| {
            class.options().log == level && !(level == LogOptions::Default && is_id(class))
        });
    }
}

/// DATASET, USER and GROUP come first. The rest are in EBCDIC order, with digits after letters.
fn position(class: ClassName) -> (usize, Vec<Option<u8>>) {
    let first = [ClassName::DATASET, ClassName::USER, ClassName::GROUP];
    let rank = first.iter().position(|&name| name == class).unwrap_or(first.len());
    (rank, class.as_str().chars().map(|letter| CodePage::Ibm1047.encode(letter)).collect())
}

/// Further lines start under the first name.
fn wrap(page: &mut Page, label: &str, names: impl Iterator<Item = ClassName>) {
    let mut line = label.to_owned();
    for name in names {
        if line.len() + name.as_str().len() > LIST_WIDTH {
            page.line(std::mem::replace(&mut line, " ".repeat(label.len())));
        }
        line.extend([name.as_str(), " "]);
    }
    page.line(if line == label { line + "NONE" } else { line });
}

fn data_sets_and_jobs(page: &mut Page, options: &Options) {
    let is_set = |keyword| options.uninterpreted.contains_key(keyword);
    page.lines([
        in_effect("AUTOMATIC DATASET PROTECTION", is_set("ADSP")),
        in_effect("ENHANCED GENERIC NAMING", options.egn),
        active("REAL DATA SET NAMES OPTION", is_set("REALDSN")),
    ]);
    for keyword in ["BATCHALLRACF", "XBMALLRACF", "EARLYVERIFY"] {
        page.line(active(&format!("JES-{keyword} OPTION"), has(options, "JES", keyword)));
    }
    match options.protect_all {
        Some(mode) => page.lines([
            "PROTECT-ALL IS ACTIVE, CURRENT OPTIONS:",
            &format!("   PROTECT-ALL {} OPTION IS IN EFFECT", enforcement(mode)),
        ]),
        None => page.line("PROTECT-ALL OPTION IS NOT IN EFFECT"),
    }
    page.line("TAPE DATA SET PROTECTION IS INACTIVE");
    let days = or(values(options, "RETPD").first(), "0");
    page.line(format!("SECURITY RETENTION PERIOD IN EFFECT IS {days:>5} DAYS."));
    erase_on_scratch(page, options);
    page.line("SINGLE LEVEL NAMES NOT ALLOWED");
    page.line(active("LIST OF GROUPS ACCESS CHECKING", options.group_list) + ".");
    page.line(match options.inactive {
        Some(days) => {
            format!("INACTIVE USERIDS ARE BEING AUTOMATICALLY REVOKED AFTER {days:3} DAYS.")
        }
        None => "INACTIVE USERIDS ARE NOT BEING AUTOMATICALLY REVOKED.".into(),
    });
    page.line("NO DATA SET MODELLING BEING DONE.");
}

fn erase_on_scratch(page: &mut Page, options: &Options) {
    if !options.uninterpreted.contains_key("ERASE") {
        return page.line("ERASE-ON-SCRATCH IS INACTIVE");
    }
    page.line("ERASE-ON-SCRATCH IS ACTIVE, CURRENT OPTIONS:");
    page.line(if has(options, "ERASE", "ALL") {
        "   ERASE-ON-SCRATCH FOR ALL DATA SETS IS IN EFFECT".into()
    } else {
        let level = inner_value(options, "ERASE", "SECLEVEL", "INACTIVE");
        format!("   ERASE-ON-SCRATCH BY SECURITY LEVEL IS {level}")
    });
}

fn password(page: &mut Page, options: &PasswordOptions) {
    page.lines([
        "PASSWORD PROCESSING OPTIONS:",
        "  THE ACTIVE PASSWORD ENCRYPTION ALGORITHM IS ARGON2ID",
        &format!("  PASSWORD CHANGE INTERVAL IS {:3} DAYS.", options.interval),
        &format!("  PASSWORD MINIMUM CHANGE INTERVAL IS {:3} DAYS.", options.min_change),
        &in_effect("  MIXED CASE PASSWORD SUPPORT", options.mixed_case),
        &format!("  SPECIAL CHARACTERS ARE {}ALLOWED.", not(options.special_characters)),
    ]);
    page.line(match options.history {
        0 => "  NO PASSWORD HISTORY BEING MAINTAINED.".into(),
        count => format!("  {count:2} GENERATIONS OF PREVIOUS PASSWORDS BEING MAINTAINED."),
    });
    match options.revoke {
        Some(limit) => page.lines([
            &format!("  AFTER {limit:3} CONSECUTIVE UNSUCCESSFUL PASSWORD ATTEMPTS,"),
            "      A USERID WILL BE REVOKED.",
        ]),
        None => page.line("  USERIDS NOT BEING AUTOMATICALLY REVOKED."),
    }
    // Under NOWARNING, RACF prints only the second of these lines, which pyracf cannot read alone.
    let days = options.warning.unwrap_or(0);
    page.line(format!("  PASSWORD EXPIRATION WARNING LEVEL IS {days:3} DAYS."));
    if options.warning.is_none() {
        page.line("  NO PASSWORD EXPIRATION WARNING MESSAGES WILL BE ISSUED.");
    }
    if options.rules.is_empty() {
        return page.line("  NO INSTALLATION PASSWORD SYNTAX RULES ARE PRESENT.");
    }
    page.line("  INSTALLATION PASSWORD SYNTAX RULES:");
    page.lines(options.rules.iter().map(|(&number, rule)| password_rule(number, rule)));
    page.lines([
        "   LEGEND:",
        "    A-ALPHA C-CONSONANT L-ALPHANUM N-NUMERIC V-VOWEL W-NOVOWEL *-ANYTHING",
        "    c-MIXED CONSONANT m-MIXED NUMERIC v-MIXED VOWEL $-NATIONAL s-SPECIAL",
        "    x-MIXED ALL",
    ]);
}

fn password_rule(number: u8, rule: &PasswordRule) -> String {
    let length = match (rule.min_length, rule.max_length) {
        (least, most) if least == most => format!("LENGTH({most})"),
        (least, most) => format!("LENGTH({least}:{most})"),
    };
    let positions = rule.positions.iter().take(rule.max_length.into());
    let letters: String = positions.map(|content| content.map_or('*', rule_letter)).collect();
    format!("    RULE {number}  {length:14}{letters}")
}

fn rule_letter(content: RuleContent) -> char {
    match content {
        RuleContent::Alpha => 'A',
        RuleContent::AlphaNum => 'L',
        RuleContent::Vowel => 'V',
        RuleContent::NoVowel => 'W',
        RuleContent::Consonant => 'C',
        RuleContent::Numeric => 'N',
        RuleContent::National => '$',
        RuleContent::Special => 's',
        RuleContent::MixedAll => 'x',
        RuleContent::MixedConsonant => 'c',
        RuleContent::MixedVowel => 'v',
        RuleContent::MixedNum => 'm',
    }
}

fn labels(page: &mut Page, options: &Options, view: &View) {
    page.lines([
        "DEFAULT RVARY PASSWORD IS IN EFFECT FOR THE SWITCH FUNCTION.",
        "DEFAULT RVARY PASSWORD IS IN EFFECT FOR THE STATUS FUNCTION.",
    ]);
    if view.auditor {
        page.lines(["SECLEVELAUDIT IS INACTIVE", "SECLABEL AUDIT IS NOT IN EFFECT"]);
    }
    page.lines([
        &in_effect("SECLABEL CONTROL", options.uninterpreted.contains_key("SECLABELCONTROL")),
        &in_effect("GENERIC OWNER ONLY", options.generic_owner),
        "COMPATIBILITY MODE IS NOT IN EFFECT",
        "MULTI-LEVEL QUIET IS NOT IN EFFECT",
        "MULTI-LEVEL STABLE IS NOT IN EFFECT",
    ]);
    for (subject, keyword, mode) in [
        ("NO WRITE-DOWN", "MLS", options.mls),
        ("MULTI-LEVEL ACTIVE", "MLACTIVE", options.ml_active),
    ] {
        match mode.map(enforcement) {
            Some(mode) => page.lines([
                format!("{subject} IS IN EFFECT. CURRENT OPTIONS:"),
                format!("   \"{keyword} {mode}\" OPTION IS IN EFFECT"),
            ]),
            None => page.line(in_effect(subject, false)),
        }
    }
}

fn remaining_options(page: &mut Page, options: &Options, view: &View) {
    page.line("CATALOGUED DATA SETS ONLY, IS NOT IN EFFECT");
    for (keyword, default) in [("NJEUSERID", "????????"), ("UNDEFINEDUSER", "++++++++")] {
        let id = inner_value(options, "JES", keyword, default);
        page.line(format!("USER-ID FOR JES {keyword} IS : {id}"));
    }
    page.line("PARTNER LU-VERIFICATION SESSIONKEY INTERVAL DEFAULT IS \"NEVER EXPIRES\".");
    page.lines(view.auditor.then_some("APPLAUDIT IS NOT IN EFFECT"));
    page.lines([
        &in_effect("ADDCREATOR", options.add_creator),
        &format!("KERBLVL = {:>5}", or(values(options, "KERBLVL").first(), "0")),
        "MULTI-LEVEL FILE SYSTEM IS NOT IN EFFECT",
        "MULTI-LEVEL INTERPROCESS COMMUNICATIONS IS NOT IN EFFECT",
        "MULTI-LEVEL NAME HIDING IS NOT IN EFFECT",
        "SECURITY LABEL BY SYSTEM IS NOT IN EFFECT",
    ]);
    for keyword in ["PRIMARY", "SECONDARY"] {
        let language = inner_value(options, "LANGUAGE", keyword, "ENU");
        page.line(format!("{keyword} LANGUAGE DEFAULT : {language}"));
    }
}

fn not(on: bool) -> &'static str {
    if on { "" } else { "NOT " }
}

fn in_effect(subject: &str, on: bool) -> String {
    format!("{subject} IS {}IN EFFECT", not(on))
}

fn active(subject: &str, on: bool) -> String {
    format!("{subject} IS {}", if on { "ACTIVE" } else { "INACTIVE" })
}

fn enforcement(mode: Enforcement) -> &'static str {
    match mode {
        Enforcement::Warning => "WARNING",
        Enforcement::Failures => "FAIL",
    }
}

/// The values of an option that is stored and decides nothing.
fn values<'a>(options: &'a Options, option: &str) -> &'a [String] {
    options.uninterpreted.get(option).map_or(&[], Vec::as_slice)
}

/// Whether `typed` is `keyword`, which TSO lets a user shorten.
fn is_keyword(typed: &str, keyword: &str) -> bool {
    !typed.is_empty() && keyword.starts_with(&typed.to_ascii_uppercase())
}

/// Whether an option holds a keyword, as in `JES(BATCHALLRACF)`.
fn has(options: &Options, option: &str, keyword: &str) -> bool {
    values(options, option).iter().any(|typed| is_keyword(typed, keyword))
}

/// The value of a keyword inside an option, as in `JES(NJEUSERID(value))`.
fn inner_value(options: &Options, option: &str, keyword: &str, default: &str) -> String {
    let mut pairs = values(options, option).iter().filter_map(|it| it.split_once('('));
    let value = pairs.rfind(|(typed, _)| is_keyword(typed, keyword)).map(|(_, value)| value);
    escape::value(&value.map_or(default, |it| it.trim_end_matches(')')).to_ascii_uppercase())
}
