//! SETROPTS LIST.

use racf_core::{Class, LogOptions, Options, PasswordOptions, Snapshot};

use super::sheet::{Field, Sheet, field};
use super::{Listing, Value, View, racf, segments, words};

/// SETROPTS LIST. Of the view only [`View::auditor`] and the layout count.
pub fn options(snapshot: &Snapshot, view: &View) -> Listing {
    let (mut sheet, options) = (Sheet::default(), snapshot.options());
    let mut all = snapshot.classes();
    all.retain(|class| class.descriptor().is_some());
    let classes = |name: &str, label: &str, test: &dyn Fn(&Class) -> bool| {
        let chosen = all.iter().filter(|class| test(class)).map(|class| class.name());
        field(name, &format!("{label} CLASSES = "), Value::list(chosen))
    };

    sheet.line([field("attributes", "ATTRIBUTES = ", attributes(options, view))]);
    sheet.wrapped([
        classes("active", "ACTIVE", &|class| class.options().active),
        classes("generic", "GENERIC PROFILE", &|class| class.options().generic),
        classes("generic_commands", "GENERIC COMMAND", &|class| class.options().generic_commands),
        classes("global", "GLOBAL CHECKING", &|class| class.options().global),
        classes("raclist", "SETR RACLIST", &|class| class.options().raclist),
        classes("listed_by_request", "GLOBAL=YES RACLIST ONLY", &|class| {
            class.options().listed_by_request && !class.options().raclist
        }),
        classes("refresh_pending", "REFRESH PENDING", &|class| {
            class.options().has_image() && snapshot.pending_refresh(class.name()) > 0
        }),
    ]);
    if view.auditor {
        sheet.wrapped([classes("audit", "AUDIT", &|class| class.options().audit)]);
        let levels = LogOptions::ALL.iter().filter(|&&level| level != LogOptions::Default);
        let levels = levels.map(|&level| {
            let label = format!("LOGOPTIONS \"{level}\"");
            classes(level.keyword(), &label, &|class| class.options().log == level)
        });
        sheet.part("log_options", |sheet| sheet.wrapped(levels));
    }
    sheet.lines(system(options));
    sheet.text("PASSWORD PROCESSING OPTIONS:");
    sheet.part("password", |sheet| password(sheet, &options.password));
    segments::list_fields(&mut sheet, "other", &options.uninterpreted, "");
    sheet.finish_in(view.layout, || racf::options(snapshot, view))
}

fn attributes(options: &Options, view: &View) -> Value {
    let mut attributes = vec![
        words::switch("INITSTATS", options.init_stats),
        words::switch("WHEN(PROGRAM)", options.program_control),
        format!("TERMINAL({})", options.terminal_uacc),
    ];
    if view.auditor {
        attributes.extend([
            words::switch("SAUDIT", options.audit_special),
            words::switch("CMDVIOL", options.audit_violations),
            words::switch("OPERAUDIT", options.audit_operations),
        ]);
    }
    Value::list(attributes)
}

fn system(options: &Options) -> [Field; 8] {
    const OFF: &str = "NOT IN EFFECT";
    [
        field("egn", "ENHANCED GENERIC NAMING = ", options.egn),
        field("group_list", "LIST OF GROUPS ACCESS CHECKING = ", options.group_list),
        field("add_creator", "ADDCREATOR = ", options.add_creator),
        field("generic_owner", "GENERIC OWNER ONLY = ", options.generic_owner),
        field("protect_all", "PROTECT-ALL = ", options.protect_all).or(OFF),
        field("mls", "NO WRITE-DOWN (MLS) = ", options.mls).or(OFF),
        field("ml_active", "MULTI-LEVEL ACTIVE = ", options.ml_active).or(OFF),
        field("inactive", "DAYS AFTER WHICH INACTIVE USERIDS ARE REVOKED = ", options.inactive)
            .or(OFF),
    ]
}

fn password(sheet: &mut Sheet, options: &PasswordOptions) {
    sheet.lines([
        field("interval", "  PASSWORD CHANGE INTERVAL (DAYS) = ", options.interval),
        field("min_change", "  PASSWORD MINIMUM CHANGE INTERVAL (DAYS) = ", options.min_change),
        field("mixed_case", "  MIXED CASE PASSWORD SUPPORT = ", options.mixed_case),
        field("special_characters", "  SPECIAL CHARACTERS ALLOWED = ", options.special_characters),
        field("history", "  GENERATIONS OF PREVIOUS PASSWORDS MAINTAINED = ", options.history),
        field("revoke", "  UNSUCCESSFUL ATTEMPTS ALLOWED = ", options.revoke).or("NO LIMIT"),
        field("warning", "  PASSWORD EXPIRATION WARNING LEVEL (DAYS) = ", options.warning),
    ]);
    sheet.each("rules", &options.rules, |sheet, (&number, rule)| {
        sheet.line([
            field("number", "  RULE ", number),
            field("rule", "", words::password_rule(rule)),
        ]);
    });
}
