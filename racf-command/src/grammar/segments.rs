//! The segments of users, groups and profiles.

use racf_core::{DefaultRc, LabelTest, RaclistRule};

use super::Atom::{self, Choice, Class, Exact, Number, Secret, Text, Upper};
use super::{Need, Operand, Shape, YES_OR_NO};
use super::{dropped_secret, flag, list, nested, one, opaque, operand, switch, unsupported};

const UNIX_ID: Atom = Number(0, i32::MAX.unsigned_abs());

const fn segment(name: &'static str, fields: &'static [Operand]) -> Operand {
    nested(name, fields).optional().or_no().needs(Need::Fields)
}

/// A segment that decides nothing, and whose fields are too rare to be worth a table.
const fn free(name: &'static str) -> Operand {
    operand(name, Shape::FreeFields).optional().or_no().needs(Need::Fields).kept()
}

const fn field(name: &'static str, atom: Atom) -> Operand {
    one(name, atom).or_no().kept()
}

const fn repeating(name: &'static str, atom: Atom) -> Operand {
    list(name, atom).or_no().kept()
}

/// How a field of a segment without a table is read.
pub(crate) fn free_field(name: &str) -> &'static Operand {
    static PLAIN: Operand = opaque("").or_no().kept();
    static SECRET: Operand = dropped_secret("", "other products' secrets are not kept").or_no();
    if ["PASSWORD", "PHRASE", "BINDPW"].contains(&name) { &SECRET } else { &PLAIN }
}

const USER_OMVS: &[Operand] = &[
    field("UID", UNIX_ID),
    flag("AUTOUID"),
    flag("SHARED"),
    field("HOME", Exact(1023)),
    field("PROGRAM", Exact(1023)).short(4),
    field("CPUTIMEMAX", UNIX_ID),
    field("ASSIZEMAX", UNIX_ID),
    field("FILEPROCMAX", UNIX_ID),
    field("PROCUSERMAX", UNIX_ID),
    field("THREADSMAX", UNIX_ID),
    field("MMAPAREAMAX", UNIX_ID),
    field("MEMLIMIT", Upper(9)),
    field("SHMEMMAX", Upper(9)),
];

const TSO: &[Operand] = &[
    field("ACCTNUM", Text(40)),
    field("COMMAND", Text(80)),
    field("DEST", Upper(8)),
    field("HOLDCLASS", Upper(1)),
    field("JOBCLASS", Upper(1)),
    field("MSGCLASS", Upper(1)),
    field("SYSOUTCLASS", Upper(1)),
    field("PROC", Upper(8)),
    field("SIZE", UNIX_ID),
    field("MAXSIZE", UNIX_ID),
    field("SECLABEL", Upper(8)),
    field("UNIT", Upper(8)),
    field("USERDATA", Upper(4)),
];

const CICS: &[Operand] = &[
    repeating("OPCLASS", Number(1, 24)),
    list("ADDOPCLASS", Number(1, 24)).kept(),
    list("DELOPCLASS", Number(1, 24)).kept(),
    field("OPIDENT", Text(3)),
    field("OPPRTY", Number(0, 255)),
    repeating("RSLKEY", Number(0, 99)),
    repeating("TSLKEY", Number(0, 99)),
    field("TIMEOUT", Upper(5)),
    field("XRFSOFF", Choice(&["FORCE", "NOFORCE"])),
];

const WORKATTR: &[Operand] = &[
    field("WANAME", Text(60)),
    field("WAACCNT", Text(255)),
    field("WABLDG", Text(60)),
    field("WADEPT", Text(60)),
    field("WAROOM", Text(60)),
    field("WAADDR1", Text(60)),
    field("WAADDR2", Text(60)),
    field("WAADDR3", Text(60)),
    field("WAADDR4", Text(60)),
    field("WAEMAIL", Exact(246)),
];

const DFP: &[Operand] = &[
    field("DATAAPPL", Upper(8)),
    field("DATACLAS", Upper(8)),
    field("MGMTCLAS", Upper(8)),
    field("STORCLAS", Upper(8)),
];

pub(super) const USER: &[Operand] = &[
    segment("OMVS", USER_OMVS).kept().enforced(true),
    segment("TSO", TSO).kept(),
    segment("CICS", CICS).kept(),
    segment("WORKATTR", WORKATTR).kept(),
    segment("DFP", DFP).kept(),
    segment("LANGUAGE", &[field("PRIMARY", Upper(24)), field("SECONDARY", Upper(24))]).kept(),
    free("CSDATA"),
    free("DCE"),
    free("EIM"),
    free("KERB"),
    free("LNOTES"),
    free("NDS"),
    free("NETVIEW"),
    free("OPERPARM"),
    free("OVM"),
    free("PROXY"),
];

pub(super) const GROUP: &[Operand] = &[
    segment("OMVS", &[field("GID", UNIX_ID), flag("AUTOGID"), flag("SHARED")]).kept(),
    segment("DFP", DFP).kept(),
    free("CSDATA"),
    free("OVM"),
    free("TME"),
];

const DATA_SET_DFP: &[Operand] = &[
    field("RESOWNER", Upper(8)),
    field("DATAKEY", Upper(64)),
    repeating("ENCRYPTTYPES", Upper(8)),
];

pub(super) const DATA_SET: &[Operand] =
    &[segment("DFP", DATA_SET_DFP).kept(), free("CSDATA"), free("TME")];

const STDATA: &[Operand] = &[
    one("USER", Upper(8)).or_no(),
    one("GROUP", Upper(8)).or_no(),
    one("TRUSTED", YES_OR_NO).optional().or_no(),
    one("PRIVILEGED", YES_OR_NO).optional().or_no(),
    one("TRACE", YES_OR_NO).optional().or_no().enforced(false),
];

const CHARACTERS: Atom = Choice(&["ALPHA", "NATIONAL", "NUMERIC", "SPECIAL"]);

const CDTINFO: &[Operand] = &[
    one("POSIT", Number(0, 1023)).or_no(),
    one("MAXLENGTH", Number(1, 246)).or_no(),
    one("MAXLENX", Number(1, 246)).or_no(),
    one("DEFAULTRC", Choice(DefaultRc::KEYWORDS)).or_no(),
    one("DEFAULTUACC", Choice(&["ACEE", "ALTER", "CONTROL", "UPDATE", "READ", "NONE"])).or_no(),
    one("OPERATIONS", YES_OR_NO).or_no(),
    one("RACLIST", Choice(RaclistRule::KEYWORDS)).or_no(),
    one("CASE", Choice(&["UPPER", "ASIS"])).or_no(),
    list("FIRST", CHARACTERS).or_no(),
    list("OTHER", CHARACTERS).or_no(),
    one("GROUP", Class).or_no(),
    one("MEMBER", Class).or_no(),
    one("GENERIC", Choice(&["ALLOWED", "DISALLOWED"])).or_no(),
    one("PROFILESALLOWED", YES_OR_NO).or_no(),
    one("SECLABELSREQUIRED", YES_OR_NO).or_no(),
    one("MACPROCESSING", Choice(LabelTest::KEYWORDS)).or_no(),
    field("GENLIST", Choice(&["ALLOWED", "DISALLOWED"])),
    field("KEYQUALIFIERS", Number(0, 123)),
    field("SIGNAL", YES_OR_NO),
];

const SESSION: &[Operand] = &[
    one("SESSKEY", Secret).or_no(),
    one("INTERVAL", Number(1, 32_767)).or_no(),
    switch("LOCK"),
    field("CONVSEC", Choice(&["NONE", "CONV", "ALREADYV", "PERSISTV", "AVPV"])),
];

pub(super) const GENERAL: &[Operand] = &[
    segment("STDATA", STDATA),
    segment("CDTINFO", CDTINFO),
    segment("SESSION", SESSION),
    free("CFDEF"),
    free("CSDATA"),
    free("DLFDATA"),
    free("EIM"),
    free("ICSF"),
    free("ICTX"),
    free("JES"),
    free("KERB"),
    free("PROXY"),
    free("SVFMR"),
    free("TME"),
];

/// The segments of general resources that no command can set.
pub(super) const NOT_KEPT: &[Operand] = &[
    dropped_secret("SSIGNON", "PassTickets are not accepted, so their keys are not kept").or_no(),
    unsupported("IDTPARMS", "tokens are signed with the server's own keys").or_no(),
    unsupported("MFA", "no second factor can be checked").or_no(),
    unsupported("MFPOLICY", "no second factor can be checked").or_no(),
    unsupported("SIGVER", "programs' signatures cannot be checked").or_no(),
];

/// A segment that a listing may ask for, though no command can set it.
const fn listed(name: &'static str) -> Operand {
    flag(name).needs(Need::Fields)
}

pub(super) const LISTUSER: &[Operand] = &[listed("MFA")];

pub(super) const RLIST: &[Operand] =
    &[listed("IDTPARMS"), listed("MFA"), listed("MFPOLICY"), listed("SIGVER"), listed("SSIGNON")];
