//! The operands of the commands for data set and general resource profiles.

use racf_core::Access;

use super::Atom::{self, Choice, Class, Exact, Id, Number, Text, Upper};
use super::Need::{Auditor, Special};
use super::identities::WINDOW;
use super::{Operand, Shape, dropped, flag, list, nested, one, operand, switch, unsupported};

const ACCESS: Atom = Choice(Access::KEYWORDS);
const LOGGED_FROM: Atom = Choice(&["READ", "UPDATE", "CONTROL", "ALTER"]);
const VOLUME: Atom = Upper(6);

const AUDIT: &[Operand] = &[
    flag("NONE"),
    one("ALL", LOGGED_FROM).optional(),
    one("SUCCESS", LOGGED_FROM).optional(),
    one("FAILURES", LOGGED_FROM).optional(),
];

pub(super) const KIND: &[Operand] = &[switch("GENERIC").short(3)];

pub(super) const PROFILE: &[Operand] = &[
    one("OWNER", Id),
    one("UACC", ACCESS).optional().short(2),
    nested("AUDIT", AUDIT),
    switch("WARNING"),
    one("DATA", Text(255)).or_no(),
    one("LEVEL", Number(0, 99)),
    one("NOTIFY", Id).optional().or_no().enforced(false),
    one("SECLEVEL", Upper(44)).or_no().needs(Special),
    one("SECLABEL", Upper(8)).or_no().needs(Special),
    list("ADDCATEGORY", Upper(44)).needs(Special),
];

pub(super) const CHANGE: &[Operand] = &[
    nested("GLOBALAUDIT", AUDIT).needs(Auditor),
    list("DELCATEGORY", Upper(44)).optional().needs(Special),
];

/// Names a profile to copy from.
pub(super) const MODEL: &[Operand] =
    &[one("FROM", Exact(255)), one("FCLASS", Class), flag("FGENERIC"), one("FVOLUME", VOLUME)];

pub(super) const DATA_SET: &[Operand] = &[
    switch("ERASE").kept(),
    one("RETPD", Number(0, 99_999)).kept(),
    one("UNIT", Upper(8)).kept(),
    switch("SET").kept(),
];

pub(super) const ADDSD: &[Operand] = &[
    list("VOLUME", VOLUME),
    flag("TAPE").kept(),
    flag("MODEL").kept(),
    flag("SETONLY").kept(),
    one("FILESEQ", Number(1, 65_535)).kept(),
];

pub(super) const ALTDSD: &[Operand] = &[
    one("VOLUME", VOLUME),
    list("ADDVOL", VOLUME),
    list("DELVOL", VOLUME),
    list("ALTVOL", VOLUME),
];

pub(super) const DELDSD: &[Operand] =
    &[one("VOLUME", VOLUME), dropped("SET", "data sets have no RACF indicator here").or_no()];

pub(super) const GENERAL: &[Operand] = &[
    list("ADDMEM", Exact(300)),
    one("APPLDATA", Text(255)).or_no(),
    nested("WHEN", WINDOW),
    list("TIMEZONE", Upper(5)).or_no(),
    switch("SINGLEDSN").kept(),
    switch("TVTOC").kept(),
];

pub(super) const RALTER: &[Operand] = &[
    list("DELMEM", Exact(300)),
    unsupported("ADDVOL", "tape volume sets are not kept; define a profile for each volume"),
    unsupported("DELVOL", "tape volume sets are not kept; define a profile for each volume"),
];

const CONDITIONS: &[Operand] = &[
    list("TERMINAL", Upper(8)),
    list("CONSOLE", Upper(8)),
    list("JESINPUT", Upper(8)),
    list("APPCPORT", Upper(17)),
    list("SERVAUTH", Upper(64)),
    list("PROGRAM", Upper(8)),
    list("SYSID", Upper(8)),
    operand("CRITERIA", Shape::FreeFields),
];

pub(super) const PERMIT: &[Operand] = &[
    one("CLASS", Class),
    list("ID", Upper(8)),
    one("ACCESS", ACCESS).optional().short(1),
    flag("DELETE"),
    one("RESET", Choice(&["ALL", "STANDARD", "WHEN"])).optional(),
    one("VOLUME", VOLUME),
    nested("WHEN", CONDITIONS),
];

pub(super) const LIST: &[Operand] =
    &[flag("ALL"), flag("AUTHUSER"), flag("HISTORY"), flag("STATISTICS")];

pub(super) const LISTDSD: &[Operand] = &[
    list("DATASET", Exact(255)).short(2),
    list("ID", Id),
    list("PREFIX", Upper(44)),
    list("VOLUME", VOLUME),
    dropped("DSNS", "there is no catalog to find data sets in"),
];

pub(super) const RLIST: &[Operand] =
    &[flag("RESGROUP"), dropped("TVTOC", "tape contents are not kept"), flag("NOYOURACC")];

pub(super) const SEARCH: &[Operand] = &[
    one("CLASS", Class).short(2),
    list("MASK", Exact(246)).or_no(),
    one("FILTER", Exact(246)),
    flag("ALL"),
    switch("GENERIC"),
    flag("WARNING"),
    one("LEVEL", Number(0, 99)),
    one("SECLEVEL", Upper(44)).optional(),
    one("SECLABEL", Upper(8)).optional(),
    one("CATEGORY", Upper(44)).optional(),
    list("VOLUME", VOLUME).optional(),
    flag("MODEL").rare(),
    flag("TAPE").rare(),
    flag("VSAM").rare(),
    flag("NONVSAM").rare(),
    unsupported("EXPIRES", "tape contents are not kept, so their dates cannot be searched"),
    one("USER", Id),
    one("UID", Number(0, i32::MAX.unsigned_abs())),
    one("GID", Number(0, i32::MAX.unsigned_abs())),
    one("AGE", Number(0, 99_999)),
    list("CLIST", Exact(255)).optional(),
    switch("LIST"),
];
