//! Listings in RACF's own layout. In the expected texts, `~` is a line of one blank.

use std::convert::Infallible;
use std::sync::Arc;

use racf_command::listing::{Layout, Listing};
use racf_command::{Context, Issuer, Run, Status};
use racf_core::password::InsecureTestHasher;
use racf_core::{Draft, Extras, User};

use crate::site::{NOW, Site, said, script};

pub(crate) const SETUP: &str = "
    ADDGROUP PAY OWNER(SYS1) OMVS(GID(500))
    ADDGROUP (EAST WEST) SUPGROUP(PAY) OWNER(PAY)
    ADDUSER ANA NAME('ANA SILVA') DFLTGRP(PAY) OWNER(PAY) PASSWORD(TIGER7) SPECIAL -
        CLAUTH(TERMINAL) OMVS(UID(77) HOME(/u/ana) FILEPROCMAX(50)) TSO(PROC(ISPF) SIZE(4096))
    ALTUSER ANA REVOKE(03/02/27) UAUDIT
    CONNECT ANA GROUP(PAY) SPECIAL
    ADDUSER BATCH RESTRICTED DATA('NIGHT RUNS') WHEN(DAYS(MONDAY FRIDAY) TIME(0800:1730))
    ADDSD 'PAY.**' UACC(NONE) OWNER(PAY)
    ADDSD 'PAY.MASTER' VOLUME(VOL001) UACC(READ) OWNER(PAY) DATA('LEDGER') ERASE WARNING
    PERMIT ('PAY.**' 'PAY.MASTER') ID(PAY) ACCESS(UPDATE)
    PERMIT 'PAY.MASTER' ID(BATCH) WHEN(PROGRAM(PAYRUN))
    RDEFINE XFACILIT PAY.RUN UACC(READ) OWNER(PAY) AUDIT(SUCCESS(UPDATE) FAILURES(READ))
    RDEFINE XFACILIT PAY.** UACC(NONE) OWNER(PAY) LEVEL(7)
    PERMIT (PAY.RUN PAY.**) CLASS(XFACILIT) ID(PAY)
    PERMIT PAY.RUN CLASS(XFACILIT) ID(BATCH) ACCESS(UPDATE) WHEN(TERMINAL(T1))
    RDEFINE GXFACILI PAYJOBS ADDMEM(PAY.RUN PAY.END)
    RDEFINE GXFACILI LENDING ADDMEM(LOANS)
    RDEFINE PROGRAM PAYRUN ADDMEM('PAY.LOAD'/VOL001/NOPADCHK)
    RDEFINE STARTED PAYSTC.* STDATA(USER(=MEMBER) TRUSTED(YES))
    RDEFINE APPCLU NET.A.B SESSION(SESSKEY(HIDDEN) INTERVAL(5) CONVSEC(CONV))
    RDEFINE CDT $PAY CDTINFO(POSIT(200) MAXLENGTH(39) DEFAULTRC(8) OTHER(ALPHA NUMERIC))";

pub(crate) const OPTIONS: &str = "
    SETROPTS CLASSACT(XFACILIT) RACLIST(XFACILIT) AUDIT(USER) LOGOPTIONS(ALWAYS(APPL))
    SETROPTS WHEN(PROGRAM) PROTECTALL(FAILURES) MLS(WARNING) MLACTIVE(FAILURES) INACTIVE(90)
    SETROPTS PASSWORD(INTERVAL(60) HISTORY(8) REVOKE(3) WARNING(10) MIXEDCASE -
        RULE1(LENGTH(6:8) ALPHA(1) ALPHANUM(2:7)) RULE2(LENGTH(8) MIXEDALL(1:8)))
    SETROPTS JES(BATCHALLRACF NJEUSERID(NOBODY)) ERASE(ALL) RETPD(30) LANGUAGE(PRIMARY(DEU))";

/// The listings of one command, produced in parts of about `bytes`.
fn listings(
    site: &Site,
    issuer: Issuer,
    command: &str,
    layout: Layout,
    bytes: usize,
) -> Vec<Listing> {
    let trace = &mut site.trace.clone();
    let context = &mut Context { issuer, now: NOW, hasher: &InsecureTestHasher, trace };
    let mut run = Run::new(script(command), false).with_layout(layout);
    let step = run.step(context, None, &mut Draft::new(&site.snapshot)).unwrap();
    assert_ne!(step.outcome.status, Status::Refused, "{command}: {}", said(&step.outcome));
    let Some(mut pending) = step.listing else { return step.outcome.listings };
    let newest = || Ok::<_, Infallible>(Arc::new(site.snapshot.clone()));
    let mut all = Vec::new();
    loop {
        all.extend(pending.next_part(bytes, &site.snapshot, newest).unwrap());
        if pending.is_finished() {
            return all;
        }
    }
}

fn text_for(site: &Site, issuer: Issuer, command: &str) -> String {
    let all = listings(site, issuer, command, Layout::Racf, usize::MAX);
    all.into_iter().map(|it| it.text).collect::<Vec<_>>().join(Layout::Racf.separator())
}

/// What a command by the operator prints.
pub(crate) fn text(site: &Site, command: &str) -> String {
    text_for(site, Issuer::OPERATOR, command)
}

fn expected(lines: &str) -> String {
    format!("{}\n", lines.trim_start_matches('\n').replace('~', " "))
}

#[track_caller]
fn assert_is(text: &str, lines: &str) {
    assert!(text == expected(lines), "expected:{lines}\nfound:\n{text}");
}

#[track_caller]
fn assert_has(text: &str, lines: &str) {
    let found = format!("\n{text}").contains(&format!("\n{}", expected(lines)));
    assert!(found, "expected:\n{lines}\nfound:\n{text}");
}

#[test]
fn listuser() {
    let site = Site::new(SETUP);
    let ana = "
USER=ANA  NAME=ANA SILVA             OWNER=PAY       CREATED=26.061
 DEFAULT-GROUP=PAY      PASSDATE=00.000 PASS-INTERVAL= 30 PHRASEDATE=N/A
 ATTRIBUTES=SPECIAL UAUDIT
 REVOKE DATE=MARCH 2, 2027   RESUME DATE=NONE
 LAST-ACCESS=26.061/09:00:00
 CLASS AUTHORIZATIONS=TERMINAL
 NO-INSTALLATION-DATA
 NO-MODEL-NAME
 LOGON ALLOWED   (DAYS)          (TIME)
 ---------------------------------------------
 ANYDAY                          ANYTIME
  GROUP=PAY       AUTH=USE      CONNECT-OWNER=PAY       CONNECT-DATE=26.061
    CONNECTS=    00  UACC=NONE     LAST-CONNECT=UNKNOWN
    CONNECT ATTRIBUTES=SPECIAL
    REVOKE DATE=NONE   RESUME DATE=NONE
SECURITY-LEVEL=NONE SPECIFIED
CATEGORY-AUTHORIZATION
 NONE SPECIFIED
SECURITY-LABEL=NONE SPECIFIED
~
OMVS INFORMATION
----------------
UID= 0000000077
HOME= /u/ana
CPUTIMEMAX= NONE
ASSIZEMAX= NONE
FILEPROCMAX= 00000050
PROCUSERMAX= NONE
THREADSMAX= NONE
MMAPAREAMAX= NONE
~
TSO INFORMATION
---------------
PROC= ISPF
SIZE= 00004096
MAXSIZE= 00000000
USERDATA= 0000
~
NO CICS INFORMATION";
    assert_is(&text(&site, "LISTUSER ANA OMVS TSO CICS"), ana);
    let batch = text(&site, "LISTUSER BATCH");
    let head = "
USER=BATCH  NAME=UNKNOWN  OWNER=IBMUSER   CREATED=26.061
 DEFAULT-GROUP=SYS1     PASSDATE=N/A    PASS-INTERVAL=N/A PHRASEDATE=N/A
 ATTRIBUTES=RESTRICTED
 ATTRIBUTES=PROTECTED";
    assert_has(&batch, head);
    assert_has(&batch, " LAST-ACCESS=UNKNOWN");
    assert_has(&batch, " INSTALLATION-DATA=NIGHT RUNS");
    assert_has(&batch, " MON. FRI.                       08:00 - 17:30");
    assert_is(&text(&site, "LISTUSER BATCH NORACF TSO"), "USER=BATCH\n~\nNO TSO INFORMATION");
}

#[test]
fn listgrp() {
    let mut site = Site::new(SETUP);
    let pay = "
INFORMATION FOR GROUP PAY
    SUPERIOR GROUP=SYS1         OWNER=SYS1        CREATED=26.061
    NO INSTALLATION DATA
    NO MODEL DATA SET
    TERMUACC
    SUBGROUP(S)= EAST     WEST
    USER(S)=      ACCESS=      ACCESS COUNT=      UNIVERSAL ACCESS=
      ANA           USE           000000               NONE
         CONNECT ATTRIBUTES=SPECIAL
         REVOKE DATE=NONE                 RESUME DATE=NONE
~
OMVS INFORMATION
----------------
GID= 0000000500";
    assert_is(&text(&site, "LISTGRP PAY OMVS"), pay);
    assert_has(&text(&site, "LISTGRP EAST"), "    NO SUBGROUPS\n    NO USERS");
    site.must("ADDGROUP (G1 G2 G3 G4 G5) SUPGROUP(PAY)");
    let wrapped = "
    SUBGROUP(S)= EAST     G1       G2       G3       G4       G5
                 WEST";
    assert_has(&text(&site, "LISTGRP PAY"), wrapped);
}

#[test]
fn listdsd() {
    let site = Site::new(SETUP);
    let generic = "
INFORMATION FOR DATASET PAY.** (G)
~
LEVEL  OWNER    UNIVERSAL ACCESS   WARNING   ERASE
-----  -------- ----------------   -------   -----
 00    PAY             NONE          NO      NO
~
AUDITING
--------
FAILURES(READ)
~
NOTIFY
--------
NO USER TO BE NOTIFIED
~
YOUR ACCESS  CREATION GROUP  DATASET TYPE
-----------  --------------  ------------
  UPDATE        UNKNOWN        NON-VSAM
~
NO INSTALLATION DATA";
    let rest = "
~
              SECURITY LEVEL
------------------------------------------
NO SECURITY LEVEL
~
CATEGORIES
----------
NO CATEGORIES
~
SECLABEL
--------
NO SECLABEL
~
CREATION DATE  LAST REFERENCE DATE  LAST CHANGE DATE
(DAY) (YEAR)        (DAY) (YEAR)      (DAY) (YEAR)
-------------  -------------------  ----------------
 061    26      NOT APPLICABLE FOR GENERIC PROFILE
~
ALTER COUNT  CONTROL COUNT  UPDATE COUNT  READ COUNT
-----------  -------------  ------------  ----------
NOT APPLICABLE FOR GENERIC PROFILE
~
   ID     ACCESS
--------  -------
PAY        UPDATE
~
   ID    ACCESS   CLASS                ENTITY NAME
-------- ------- -------- ----------------------------------------------------
NO ENTRIES IN CONDITIONAL ACCESS LIST";
    let list = |command| text_for(&site, site.issuer("ANA"), command);
    assert_is(&list("LISTDSD DATASET('PAY.**')"), generic);
    assert_is(&list("LISTDSD DATASET('PAY.**') ALL"), &format!("{generic}{rest}"));

    let discrete = list("LISTDSD DATASET('PAY.MASTER') ALL");
    for lines in [
        " 00    PAY             READ          YES     YES",
        "VOLUMES ON WHICH DATASET RESIDES\n--------------------------------\nVOL001",
        "VOL001\n~\nINSTALLATION DATA\n-----------------\nLEDGER",
        "   ID     ACCESS   ACCESS COUNT",
        "PAY        UPDATE      00000",
        "BATCH    READ       00000     PROGRAM  PAYRUN",
    ] {
        assert_has(&discrete, lines);
    }
}

#[test]
fn rlist() {
    let site = Site::new(SETUP);
    let all = "
CLASS      NAME
-----      ----
XFACILIT   PAY.RUN
~
GROUP CLASS NAME
----- ----- ----
GXFACILI
~
LEVEL  OWNER      UNIVERSAL ACCESS  YOUR ACCESS  WARNING
-----  --------   ----------------  -----------  -------
 00    PAY             READ               READ    NO
~
INSTALLATION DATA
-----------------
NONE
~
APPLICATION DATA
----------------
NONE
~
SECLEVEL
--------
NO SECLEVEL
~
CATEGORIES
----------
NO CATEGORIES
~
SECLABEL
--------
NO SECLABEL
~
AUDITING
--------
SUCCESS(UPDATE),FAILURES(READ)
~
NOTIFY
------
NO USER TO BE NOTIFIED
~
CREATION DATE  LAST REFERENCE DATE  LAST CHANGE DATE
 (DAY) (YEAR)       (DAY) (YEAR)      (DAY) (YEAR)
-------------  -------------------  ----------------
  061    26          061    26         061    26
~
ALTER COUNT   CONTROL COUNT   UPDATE COUNT   READ COUNT
-----------   -------------   ------------   ----------
  000000         000000         000000         000000
~
USER      ACCESS   ACCESS COUNT
----      ------   ------ -----
PAY       READ        000000
~
   ID     ACCESS  ACCESS COUNT  CLASS                   ENTITY  NAME
-------- -------  ------------ -------- ---------------------------------------
BATCH    UPDATE      000000    TERMINAL T1";
    assert_is(&text_for(&site, site.issuer("ANA"), "RLIST XFACILIT PAY.RUN ALL"), all);
    for (operands, lines) in [
        ("XFACILIT PAY.** ALL", "NOT APPLICABLE FOR GENERIC PROFILE\n~\nUSER      ACCESS"),
        ("XFACILIT PAY.** NOYOURACC", " 07    PAY             NONE                N/A    NO"),
        ("XFACILIT *", "NO USER TO BE NOTIFIED\n~\n~\n~\nCLASS      NAME"),
        ("XFACILIT PAY.RUN RESGROUP", "RESOURCE GROUPS\n-------- ------\nPAYJOBS"),
        ("GXFACILI PAYJOBS", "MEMBER CLASS NAME\n------ ----- ----\nXFACILIT"),
        ("GXFACILI PAYJOBS", "RESOURCES IN GROUP\n--------- -- -----\nPAY.RUN\nPAY.END\n~"),
        ("GXFACILI PAYJOBS AUTHUSER", "NO USERS IN ACCESS LIST"),
        ("STARTED PAYSTC.* STDATA", "USER= =MEMBER\nGROUP=\nTRUSTED= YES\nPRIVILEGED= NO"),
        ("XFACILIT (PAY.RUN LOANS) RESGROUP", "~\n~\n~\nCLASS      NAME\n-----      ----"),
        ("XFACILIT LOANS RESGROUP", "XFACILIT   LOANS\n~\nRESOURCE GROUPS"),
        ("PROGRAM PAYRUN", "MEMBER CLASS NAME\n------ ----- ----\nPMBR"),
        ("PROGRAM PAYRUN", "PAY.LOAD                                      VOL001  NO"),
        ("CDT $PAY CDTINFO", "CASE = UPPER\nDEFAULTRC = 008"),
        ("CDT $PAY CDTINFO", "OTHER = ALPHA NUMERIC\nPOSIT = 0000000200"),
        ("APPCLU NET.A.B SESSION", "-------------------\nSESSION KEY INTERVAL IS 00005 DAYS"),
    ] {
        assert_has(&text(&site, &format!("RLIST {operands}")), lines);
    }
}

#[test]
fn each_operand_adds_its_own_blocks() {
    let site = Site::new(SETUP);
    let blocks = ["UNIVERSAL ACCESS", "SECLABEL", "CREATION DATE", "ALTER COUNT", "ENTITY"];
    for command in ["RLIST XFACILIT PAY.RUN", "LISTDSD DATASET('PAY.MASTER')"] {
        for (operand, shown) in [
            ("", [true, false, false, false, false]),
            ("AUTHUSER", [true, true, false, false, true]),
            ("HISTORY", [true, false, true, false, false]),
            ("STATISTICS", [true, false, true, true, false]),
            ("ALL", [true; 5]),
            ("NORACF TME", [false; 5]),
        ] {
            let text = text(&site, &format!("{command} {operand}"));
            assert_eq!(blocks.map(|block| text.contains(block)), shown, "{command} {operand}");
        }
    }
}

#[test]
fn setropts_list() {
    let mut site = Site::new("");
    let new = text(&site, "SETROPTS LIST");
    for lines in [
        "ATTRIBUTES = INITSTATS NOWHEN(PROGRAM) TERMINAL(READ) SAUDIT CMDVIOL NOOPERAUDIT",
        "STATISTICS = NONE\nAUDIT CLASSES = NONE\nACTIVE CLASSES = DATASET USER GROUP SAFD",
        "SETR RACLIST CLASSES =  NONE\nGLOBAL=YES RACLIST ONLY =  NONE",
        "PROTECT-ALL OPTION IS NOT IN EFFECT",
        "  NO PASSWORD HISTORY BEING MAINTAINED.\n  USERIDS NOT BEING AUTOMATICALLY REVOKED.",
        "  NO PASSWORD EXPIRATION WARNING MESSAGES WILL BE ISSUED.",
        "NO WRITE-DOWN IS NOT IN EFFECT\nMULTI-LEVEL ACTIVE IS NOT IN EFFECT",
    ] {
        assert_has(&new, lines);
    }
    let generic = new.lines().skip_while(|line| !line.starts_with("GENERIC PROFILE"));
    let generic: Vec<_> = generic.take_while(|line| !line.starts_with("GENERIC COMMAND")).collect();
    assert!(generic[0].starts_with("GENERIC PROFILE CLASSES =  DATASET A"), "{new}");
    assert!(generic[1..].iter().all(|line| line.len() - line.trim_start().len() == 27), "{new}");
    assert!(generic.iter().all(|line| line.len() < 80 && !line.contains("GXFACILI")), "{new}");

    let changed = text(site.must(OPTIONS), "SETROPTS LIST");
    let password = "
  MIXED CASE PASSWORD SUPPORT IS IN EFFECT
  SPECIAL CHARACTERS ARE NOT ALLOWED.
   8 GENERATIONS OF PREVIOUS PASSWORDS BEING MAINTAINED.
  AFTER   3 CONSECUTIVE UNSUCCESSFUL PASSWORD ATTEMPTS,
      A USERID WILL BE REVOKED.
  PASSWORD EXPIRATION WARNING LEVEL IS  10 DAYS.
  INSTALLATION PASSWORD SYNTAX RULES:
    RULE 1  LENGTH(6:8)   ALLLLLL*
    RULE 2  LENGTH(8)     xxxxxxxx
   LEGEND:";
    for lines in [
        password,
        "AUDIT CLASSES = USER",
        "LOGOPTIONS \"ALWAYS\" CLASSES =  APPL",
        "JES-BATCHALLRACF OPTION IS ACTIVE\nJES-XBMALLRACF OPTION IS INACTIVE",
        "PROTECT-ALL IS ACTIVE, CURRENT OPTIONS:\n   PROTECT-ALL FAIL OPTION IS IN EFFECT",
        "SECURITY RETENTION PERIOD IN EFFECT IS    30 DAYS.",
        "   ERASE-ON-SCRATCH FOR ALL DATA SETS IS IN EFFECT",
        "INACTIVE USERIDS ARE BEING AUTOMATICALLY REVOKED AFTER  90 DAYS.",
        "NO WRITE-DOWN IS IN EFFECT. CURRENT OPTIONS:\n   \"MLS WARNING\" OPTION IS IN EFFECT",
        "   \"MLACTIVE FAIL\" OPTION IS IN EFFECT",
        "USER-ID FOR JES NJEUSERID IS : NOBODY\nUSER-ID FOR JES UNDEFINEDUSER IS : ++++++++",
        "PRIMARY LANGUAGE DEFAULT : DEU\nSECONDARY LANGUAGE DEFAULT : ENU",
    ] {
        assert_has(&changed, lines);
    }
    assert_has(&text(&site, "SETROPTS ADDCREATOR LIST"), "ADDCREATOR IS IN EFFECT");
}

#[test]
fn what_is_for_auditors_is_hidden_from_others() {
    let site = Site::new(SETUP);
    for (command, words) in [
        ("LISTUSER ANA", &["UAUDIT"][..]),
        ("RLIST XFACILIT PAY.RUN ALL", &["GLOBALAUDIT"]),
        ("LISTDSD DATASET('PAY.**') ALL", &["GLOBALAUDIT"]),
        ("SETROPTS LIST", &["SAUDIT", "AUDIT CLASSES", "LOGOPTIONS", "AUDIT IS"]),
    ] {
        let (most, least) = (text(&site, command), text_for(&site, site.issuer("ANA"), command));
        assert!(words.iter().all(|word| most.contains(word) && !least.contains(word)), "{least}");
    }
    assert!(!text(&site, "RLIST APPCLU NET.A.B SESSION").contains("KEY IS"));
}

#[test]
fn parts_join_into_the_whole_text_and_fields_do_not_depend_on_the_layout() {
    let site = Site::new(SETUP);
    for command in ["LISTUSER * OMVS", "LISTGRP *", "RLIST XFACILIT * ALL", "LISTDSD ID(PAY) ALL"] {
        let [own, parts] = [Layout::Safd, Layout::Racf]
            .map(|it| listings(&site, Issuer::OPERATOR, command, it, 1));
        let joined: String = parts.iter().map(|listing| &*listing.text).collect();
        assert!(parts.len() > 1 && joined == text(&site, command), "{command}");
        assert!(!joined.contains("\n\n"), "{command}");
        assert!(own.iter().map(|it| &it.fields).eq(parts.iter().map(|it| &it.fields)), "{command}");
    }
}

/// Changes a user as only an import could.
fn change_user(site: &mut Site, id: &str, change: impl FnOnce(&mut User)) {
    let (mut user, mut draft) = (site.user(id).clone(), Draft::new(&site.snapshot));
    change(&mut user);
    draft.put_user(user);
    site.snapshot = draft.finish(site.snapshot.revision() + 1).0;
}

#[test]
fn imported_statistics_are_shown() {
    let mut site = Site::new(SETUP);
    let columns =
        [("INIT_CNT", "01204"), ("LASTCON_DATE", "2026-02-20"), ("LASTCON_TIME", "08:15:02")];
    let columns = columns.map(|(name, value)| (format!("USCON_{name}(PAY)"), value.into())).into();
    change_user(&mut site, "ANA", |ana| ana.extras = Extras { columns, ..Extras::default() });
    let line = "    CONNECTS= 1,204  UACC=NONE     LAST-CONNECT=26.051/08:15:02";
    assert_has(&text(&site, "LISTUSER ANA"), line);
    assert!(text(&site, "LISTGRP PAY").contains("USE           001204"));
}

#[test]
fn a_users_text_adds_no_line_and_moves_no_column() {
    let mut site = Site::new(SETUP);
    let plain = text(&site, "LISTUSER ANA");
    for name in
        ["A\n ATTRIBUTES=NONE", "\u{2028}\r\x1B[2J\t\t\t\t", "X  OWNER=SYS1", "USER=IBMUSER", "Zoë"]
    {
        change_user(&mut site, "ANA", |ana| (ana.name, ana.data) = (name.into(), name.into()));
        let listing = text(&site, "LISTUSER ANA");
        assert!(!listing.contains(|c: char| c != '\n' && c.is_control() || c == '\u{2028}'));
        for part in ["\n", "USER=", "OWNER=", "ATTRIBUTES="] {
            assert_eq!(listing.matches(part).count(), plain.matches(part).count(), "{listing}");
        }
        let owner: String = listing.chars().skip(plain.find("OWNER=").unwrap()).collect();
        assert!(owner.starts_with("OWNER=PAY "), "{listing}");
    }
}

#[test]
fn only_text_that_imitates_the_layout_is_changed() {
    let mut site = Site::new(SETUP);
    for (data, shown) in [
        ("DEPT=PAY, COST CENTRE=12", "DEPT=PAY, COST CENTRE=12"),
        ("PAYROLL INFORMATION", "PAYROLL INFORMATION"),
        ("THIS IS OLD", "THIS IS OLD"),
        ("owner = SYS1", r"owner \u{3d} SYS1"),
        ("OWNER IS SYS1", "'OWNER IS SYS1'"),
        ("USER      ACCESS", "'USER      ACCESS'"),
        ("STDATA INFORMATION", "'STDATA INFORMATION'"),
        ("-----", "'-----'"),
        ("A CLASS      NAME", r"A CLASS\u{20}     NAME"),
    ] {
        site.must(&format!("RALTER XFACILIT PAY.RUN DATA('{data}')"));
        let lines = format!("INSTALLATION DATA\n-----------------\n{shown}\n~");
        assert_has(&text(&site, "RLIST XFACILIT PAY.RUN"), &lines);
    }
}
