//! The operands of the commands for users, groups and connections.

use racf_core::{Access, GroupAuthority};

use super::Atom::{Choice, Class, Exact, Id, Name, Number, Secret, Text, Upper};
use super::Need::{Auditor, Special};
use super::{Operand, dropped, flag, list, nested, one, switch, unsupported};

const DAYS: &[&str] = &[
    "SUNDAY",
    "MONDAY",
    "TUESDAY",
    "WEDNESDAY",
    "THURSDAY",
    "FRIDAY",
    "SATURDAY",
    "WEEKDAYS",
    "ANYDAY",
];

pub(super) const WINDOW: &[Operand] = &[list("DAYS", Choice(DAYS)), one("TIME", Upper(9))];

const AUTHORITY: Operand = one("AUTHORITY", Choice(GroupAuthority::KEYWORDS)).optional();
const UACC: Operand = one("UACC", Choice(Access::KEYWORDS)).optional();
const ADSP: Operand = switch("ADSP").enforced(false);

pub(super) const USER: &[Operand] = &[
    one("NAME", Name(20)),
    one("OWNER", Id),
    one("DFLTGRP", Id),
    AUTHORITY,
    UACC,
    one("DATA", Text(255)).or_no(),
    one("MODEL", Upper(44)).or_no().kept(),
    one("PASSWORD", Secret).or_no().short(2),
    one("PHRASE", Secret).or_no(),
    switch("SPECIAL").needs(Special),
    switch("OPERATIONS").needs(Special).short(4),
    switch("AUDITOR").needs(Special),
    switch("ROAUDIT").needs(Special),
    switch("RESTRICTED"),
    switch("GRPACC"),
    ADSP,
    switch("OIDCARD"),
    dropped("NEVERCONTAIN", "no user can be contained").rare(),
    dropped("ALLOWCONTAIN", "no user can be contained").rare(),
    nested("WHEN", WINDOW),
    one("SECLEVEL", Upper(44)).or_no().needs(Special),
    one("SECLABEL", Upper(8)).or_no().needs(Special),
    list("ADDCATEGORY", Upper(44)).needs(Special),
];

pub(super) const ADDUSER: &[Operand] = &[list("CLAUTH", Class).or_no_with_or_without_values()];

pub(super) const ALTUSER: &[Operand] = &[
    list("CLAUTH", Class).or_no_with_values(),
    one("GROUP", Id),
    switch("EXPIRED"),
    switch("UAUDIT").needs(Auditor),
    list("DELCATEGORY", Upper(44)).optional().needs(Special),
    dropped("PWCLEAN", "password history is trimmed at each change"),
    dropped("PWCONVERT", "every password is already hashed with Argon2id"),
    unsupported("MFA", "no second factor can be checked").or_no(),
    unsupported("CONTAIN", "use REVOKE, which acts at once on existing sessions").or_no(),
];

pub(super) const REVOCATION: &[Operand] =
    &[one("REVOKE", Upper(10)).optional().or_no(), one("RESUME", Upper(10)).optional().or_no()];

pub(super) const PASSWORD: &[Operand] = &[
    list("PASSWORD", Secret),
    list("PHRASE", Secret),
    one("INTERVAL", Number(1, 254)).optional().or_no(),
    list("USER", Id),
    unsupported("PHRASEINT", "INTERVAL serves for phrases too").off_with("0"),
    dropped("NOPHRASEINT", "a phrase expires as INTERVAL says"),
];

pub(super) const GROUP: &[Operand] = &[
    one("OWNER", Id),
    one("SUPGROUP", Id),
    one("DATA", Text(255)).or_no(),
    one("MODEL", Upper(44)).or_no().kept(),
    switch("TERMUACC"),
];

pub(super) const ADDGROUP: &[Operand] = &[flag("UNIVERSAL")];

pub(super) const CONNECT: &[Operand] = &[
    one("GROUP", Id).short(1),
    one("OWNER", Id),
    AUTHORITY,
    UACC,
    switch("SPECIAL"),
    switch("OPERATIONS"),
    switch("AUDITOR"),
    switch("GRPACC"),
    ADSP,
];

pub(super) const REMOVE: &[Operand] = &[one("GROUP", Id), one("OWNER", Id)];

const LABEL: &[Operand] = &[one("LABEL", Exact(32))];

pub(super) const RACMAP: &[Operand] = &[
    one("ID", Id),
    flag("MAP"),
    nested("DELMAP", LABEL).optional(),
    nested("LISTMAP", LABEL).optional(),
    flag("QUERY"),
    nested("USERDIDFILTER", &[one("NAME", Exact(246))]),
    nested("REGISTRY", &[one("NAME", Exact(255))]),
    one("WITHLABEL", Exact(32)),
];
