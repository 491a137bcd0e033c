//! SETROPTS LIST and DSMON's class table.

use racf_core::ebcdic::CodePage;
use racf_core::{Access, ClassName, Draft, LogOptions, Snapshot};
use racf_unload::{Concern, Mode, Report, Site, SiteError, Unload};

use crate::support::*;

pub(crate) const OPTIONS: &str = include_str!("setropts-list.txt");
const CLASSES: &str = include_str!("dsmon-classes.txt");

pub(crate) fn site_of(options: Option<&[u8]>, classes: Option<&[u8]>) -> Result<Site, SiteError> {
    let mut site = Site::default();
    options.map(|bytes| site.read_options(bytes, None)).transpose()?;
    classes.map(|bytes| site.read_classes(bytes, None)).transpose()?;
    Ok(site)
}

fn load(database: &Snapshot, unload: Unload, site: Site) -> (Snapshot, Report) {
    let mut draft = Draft::new(database);
    let report = unload.with_site(site).apply(&mut draft, Mode::Merge, false).unwrap();
    (draft.finish(9).0, report)
}

fn set(database: &Snapshot, options: impl AsRef<[u8]>) -> (Snapshot, Report) {
    load(database, Unload::default(), site_of(Some(options.as_ref()), None).unwrap())
}

fn texts(report: &Report, concern: Concern) -> Vec<&str> {
    let listed = report.warnings.listed().iter();
    listed.filter(|it| it.concern == concern).map(|it| it.text.as_str()).collect()
}

fn class(name: &str) -> ClassName {
    name.parse().unwrap()
}

/// The same report as it looks after each way of saving it.
fn saved_forms(text: &str) -> Vec<(String, Vec<u8>)> {
    let each = |edit: &dyn Fn(usize, &str) -> String| -> String {
        text.lines().enumerate().map(|(number, line)| edit(number, line)).collect()
    };
    let ebcdic = |text: &str| -> Vec<u8> {
        let encode = |c| if c == '\n' { 0x15 } else { CodePage::Ibm037.encode(c).unwrap() };
        text.chars().map(encode).collect()
    };
    let header = |number| match number % 4 {
        0 => "1JOB01234 LISTOPTS   06/14/26   PAGE 7\n0\n",
        _ => "",
    };
    let mut forms = vec![
        (
            "from a terminal".into(),
            each(&|n, line| format!("{}\r\n{}", line.trim(), ["", " ***\r\n"][n % 2])).into(),
        ),
        ("with page headers".into(), each(&|n, line| format!("{}{line}\n", header(n))).into()),
        ("in colour".into(), each(&|_, line| format!("\x1B[1;32m{line}\x1B[0m\n")).into()),
        ("in EBCDIC".into(), ebcdic(text)),
        ("in fixed records".into(), ebcdic(&each(&|_, line| format!("{line:133}")))),
    ];
    if text == OPTIONS {
        let controlled = each(&|n, line| format!("{}{line}\n", [" ", "1", " ", "0", "-"][n % 5]));
        forms.push((
            "with carriage control".into(),
            format!("1READY\n SETROPTS LIST\n{controlled} READY\n END\n").into(),
        ));
        forms.push(("on one line".into(), text.replace('\n', " ").into()));
        forms.push(("a word to a line".into(), text.replace(' ', "\n").into()));
        for width in [40, 47, 60, 64, 72] {
            let fold = |line: &str| {
                let parts = line.as_bytes().chunks(width).map(|it| str::from_utf8(it).unwrap());
                parts.map(|part| format!("{part}\n")).collect()
            };
            forms.push((format!("folded at {width}"), each(&|_, line| fold(line)).into()));
        }
    }
    forms
}

#[test]
fn a_report_sets_what_the_same_commands_would() {
    let new = new_database();
    let (database, report) = set(new.snapshot(), OPTIONS);
    let mut expected = run(
        new.snapshot(),
        "SETROPTS TERMINAL(NONE) NOCMDVIOL OPERAUDIT PROTECTALL(WARNING) INACTIVE(120) ADDCREATOR
         SETROPTS MLS(FAILURES) PASSWORD(INTERVAL(60) MINCHANGE(1) MIXEDCASE HISTORY(12) REVOKE(5))
         SETROPTS PASSWORD(RULE1(LENGTH(6:8) ALPHA(1) MIXEDCONSONANT(2) NUMERIC(8)))",
    )
    .options()
    .clone();
    expected.classes.clone_from(&database.options().classes);
    assert_eq!(*database.options(), expected);

    let of = |name| database.class(class(name)).unwrap().options();
    assert!(of("APPL").active && of("APPL").audit && of("APPL").generic_commands);
    assert!(!of("APPL").generic && !of("APPL").has_image() && !of("STARTED").active);
    assert!(of("GXFACILI").raclist && of("GCICSTRN").listed_by_request && !of("TCICSTRN").raclist);
    assert_eq!(of("OPERCMDS").log, LogOptions::Always);
    assert!(of("SAFD").generic);

    let [not_enforced] = texts(&report, Concern::NotEnforced)[..] else { panic!("{report}") };
    assert!(not_enforced.contains("line 27: TAPEDSN"));
    assert!(texts(&report, Concern::UnknownClass)[0].ends_with("defines them: #PAYROLL"));
    assert!(report.to_string().contains("inactive classes that safd lacks: #OLD.\n"), "{report}");
    assert_eq!(report.warnings.count(), 2, "{report}");
}

#[test]
fn every_saved_form_reads_the_same() {
    let new = new_database();
    let plain = set(new.snapshot(), OPTIONS).0;
    for (form, bytes) in saved_forms(OPTIONS) {
        let (database, report) = set(new.snapshot(), bytes);
        assert_eq!(report.warnings.count(), 2, "{form}: {report}");
        assert_eq!(database.options(), plain.options(), "{form}");
    }
    let define = |bytes: &[u8]| {
        let site = site_of(None, Some(bytes)).unwrap();
        let (database, report) = load(new.snapshot(), Unload::default(), site);
        (unloaded(&database), report.warnings.count())
    };
    for (form, bytes) in saved_forms(CLASSES) {
        assert_eq!(define(&bytes), define(CLASSES.as_bytes()), "{form}");
    }
}

#[test]
fn what_is_not_understood_is_named_and_switches_nothing_off() {
    let before = run(new_database().snapshot(), "SETROPTS CLASSACT(TSOAUTH) AUDIT(TSOAUTH)");
    let text = OPTIONS
        .replace("OPERCMDS SURROGAT", "OPERCMDS TSO?UTH SURROGAT")
        .replace("GLOBAL=YES", "FUTURE CLASSES = APPL\n   SURROGAT\nGLOBAL=YES")
        .replace("AUDIT CLASSES = USER GROUP APPL\n", "")
        .replace("INTERVAL IS  60", "INTERVAL IS 600")
        .replace("ADDCREATOR", "QUANTUM MODE IS IN EFFECT\nADDCREATOR");
    let (database, report) = set(&before, text);
    let unread = texts(&report, Concern::UnknownValue);
    let parts = ["line 4: \"TSO?UTH", "line 12: \"FUTURE", "line 13", "600 DAYS", "QUANTUM MODE"];
    assert_eq!(unread.len(), parts.len(), "{report}");
    assert!(unread.iter().zip(parts).all(|(text, part)| text.contains(part)), "{report}");
    let options = database.options();
    assert!(options.class(class("TSOAUTH")).active && options.class(class("TSOAUTH")).audit);
    assert!(
        options.class(ClassName::SURROGAT).active && !options.class(ClassName::SURROGAT).raclist
    );
    assert!(options.add_creator && options.password.interval == 30);
    assert!(
        report.to_string().contains("stay as they are: PASSWORD(INTERVAL), AUDIT."),
        "{report}"
    );
}

#[test]
fn whatever_can_widen_access_is_a_warning_and_this_sides_classes_stay() {
    let before = run(
        new_database().snapshot(),
        "RDEFINE CDT OURS CDTINFO(POSIT(200))
         SETROPTS CLASSACT(CDT IDIDMAP TSOAUTH APPL) RACLIST(CDT IDIDMAP) PROTECTALL(FAILURES)
         SETROPTS CLASSACT(OURS)
         RACMAP ID(IBMUSER) MAP USERDIDFILTER(NAME('CN=Admin')) REGISTRY(NAME('*'))
         RDEFINE TSOAUTH OPER
         RDEFINE APPL PAY*",
    );
    let (database, report) = set(&before, OPTIONS);
    let widened = texts(&report, Concern::Widened).join("\n");
    assert_eq!(widened.lines().count(), 3, "{widened}");
    for part in ["changes PROTECTALL", "deactivates class TSOAUTH", "ends GENERIC(APPL)"] {
        assert!(widened.contains(part), "{widened}");
    }
    assert!(["OURS", "CDT", "IDIDMAP"].iter().all(|name| database.is_active(class(name))));
}

#[test]
fn a_report_that_is_cut_short_doubled_or_something_else_is_refused() {
    let error = |text: &str| site_of(Some(text.as_bytes()), None).unwrap_err();
    assert_eq!(error(OPTIONS.split("  OPERCMDS SURROGAT").next().unwrap()), SiteError::CutShort(4));
    assert_eq!(error(&OPTIONS.repeat(2)), SiteError::SecondReport(57));
    assert_eq!(error(CLASSES), SiteError::NoOptions);
    assert_eq!(error(&" ".repeat(Site::LIMIT + 1)), SiteError::TooLarge);
    assert_eq!(site_of(None, Some(OPTIONS.as_bytes())).unwrap_err(), SiteError::NoClasses);
}

#[test]
fn dsmon_defines_the_sites_own_classes_and_names_what_it_had_to_assume() {
    let text = site(&[
        resource("#PAYROLL", "RUN.MONTH-END.*", "NONE"),
        permit("#PAYROLL", "RUN.MONTH-END.*", "ANA", "READ"),
    ]);
    for options in [Some(OPTIONS.as_bytes()), None] {
        let site = site_of(options, Some(CLASSES.as_bytes())).unwrap();
        let (database, report) = load(new_database().snapshot(), parse(&text).unwrap(), site);
        assert!(ask(&database, "ANA #PAYROLL RUN.MONTH-END.JUNE READ").starts_with('0'));
        assert!(ask(&database, "RAJ #PAYROLL RUN.MONTH-END.JUNE READ").starts_with('8'));
        let rules = |name| database.class(class(name)).and_then(|it| it.descriptor());
        let (payroll, old) = (rules("#PAYROLL").unwrap(), rules("#OLD").unwrap());
        assert!(payroll.operations && payroll.default_uacc == Some(Access::None));
        assert!(old.default_uacc.is_none() && old.posit != payroll.posit);
        assert!(!database.is_active(class("#OLD")));
        let supplied = racf_core::ProfileKey::discrete(class("CDT"), "GMBR");
        assert!(database.profile(&supplied).is_none(), "a supplied class is not defined again");

        let [assumed] = texts(&report, Concern::UnknownClass)[..] else { panic!("{report}") };
        assert!(assumed.ends_with("#OLD, #PAYROLL"));
        assert!(texts(&report, Concern::Widened)[0].contains("class TAPEVOL here, and not on"));
        assert_eq!(texts(&report, Concern::UnknownValue), [""; 0]);

        let mut script = Vec::new();
        racf_command::export::write(&database, TODAY, &mut script).unwrap();
        let rebuilt = run(new_database().snapshot(), str::from_utf8(&script).unwrap());
        assert!(ask(&rebuilt, "RAJ #PAYROLL RUN.MONTH-END.JUNE READ").starts_with('8'));
    }
}

#[test]
fn a_report_whose_lines_were_cut_at_some_column_switches_no_class_off() {
    let (whole, _) = set(new_database().snapshot(), OPTIONS);
    let cut = OPTIONS.replacen("FACILITY", "FACIL\n", 1);
    let (after, report) = set(&whole, cut);
    assert!(whole.is_active(class("FACILITY")));
    assert_eq!(
        after.options().classes[&class("FACILITY")],
        whole.options().classes[&class("FACILITY")]
    );
    assert!(report.to_string().contains("FACIL"), "{report}");
}
