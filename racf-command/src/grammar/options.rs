//! The operands of SETROPTS and SET.

use racf_core::Enforcement;

use super::Atom::{self, Choice, Number, Upper};
use super::Need::Auditor;
use super::{
    Operand, dropped, dropped_secret, flag, list, nested, one, opaque, switch, unsupported,
};

/// A class, or `*`.
const CLASS: Atom = Upper(8);
const POSITIONS: Atom = Upper(3);

const fn classes(name: &'static str) -> Operand {
    list(name, CLASS).or_no_with_values()
}

const fn enforced(name: &'static str) -> Operand {
    one(name, Choice(Enforcement::KEYWORDS)).optional().or_no()
}

const RULE: &[Operand] = &[
    one("LENGTH", POSITIONS),
    list("ALPHA", POSITIONS),
    list("ALPHANUM", POSITIONS),
    list("VOWEL", POSITIONS),
    list("NOVOWEL", POSITIONS),
    list("CONSONANT", POSITIONS),
    list("NUMERIC", POSITIONS),
    list("NATIONAL", POSITIONS),
    list("SPECIAL", POSITIONS),
    list("MIXEDALL", POSITIONS),
    list("MIXEDCONSONANT", POSITIONS),
    list("MIXEDVOWEL", POSITIONS),
    list("MIXEDNUM", POSITIONS),
];

const PASSWORD: &[Operand] = &[
    one("INTERVAL", Number(1, 254)),
    one("MINCHANGE", Number(0, 254)),
    one("HISTORY", Number(1, 32)).or_no(),
    one("REVOKE", Number(1, 255)).or_no(),
    one("WARNING", Number(1, 255)).or_no(),
    switch("MIXEDCASE"),
    switch("SPECIALCHARS"),
    nested("RULE1", RULE).or_no(),
    nested("RULE2", RULE).or_no(),
    nested("RULE3", RULE).or_no(),
    nested("RULE4", RULE).or_no(),
    nested("RULE5", RULE).or_no(),
    nested("RULE6", RULE).or_no(),
    nested("RULE7", RULE).or_no(),
    nested("RULE8", RULE).or_no(),
    flag("NORULES"),
    dropped("ALGORITHM", "passwords are always hashed with Argon2id").or_no(),
    unsupported("PHRASEINT", "INTERVAL serves for phrases too").or_no().off_with("0"),
];

const LOGOPTIONS: &[Operand] = &[
    list("ALWAYS", CLASS),
    list("NEVER", CLASS),
    list("SUCCESSES", CLASS),
    list("FAILURES", CLASS),
    list("DEFAULT", CLASS),
];

pub(super) const SETROPTS: &[Operand] = &[
    flag("LIST"),
    flag("REFRESH").short(3),
    classes("CLASSACT"),
    classes("GENERIC").short(3),
    classes("GENCMD"),
    classes("RACLIST"),
    classes("GLOBAL"),
    switch("EGN"),
    switch("GRPLIST"),
    switch("ADDCREATOR"),
    switch("GENERICOWNER"),
    switch("INITSTATS"),
    enforced("PROTECTALL"),
    enforced("MLS"),
    enforced("MLACTIVE"),
    one("TERMINAL", Choice(&["READ", "NONE"])),
    one("WHEN", Choice(&["PROGRAM"])).or_no_with_values(),
    one("INACTIVE", Number(1, 255)).or_no(),
    nested("PASSWORD", PASSWORD),
    classes("AUDIT").needs(Auditor),
    nested("LOGOPTIONS", LOGOPTIONS).needs(Auditor),
    switch("SAUDIT").needs(Auditor),
    switch("OPERAUDIT").needs(Auditor),
    switch("CMDVIOL").needs(Auditor),
];

pub(super) const UNINTERPRETED: &[Operand] = &[
    switch("ADSP").kept(),
    switch("REALDSN").kept(),
    // Only SPECIAL sets labels here, with or without it.
    switch("SECLABELCONTROL").kept(),
    classes("GENLIST").kept(),
    classes("STATISTICS").kept(),
    one("KERBLVL", Number(0, 1)).kept(),
    one("RETPD", Number(0, 99_999)).kept(),
    opaque("ERASE").or_no().kept(),
    opaque("JES").kept(),
    opaque("LANGUAGE").kept(),
    dropped("MODEL", "new profiles are modelled only by FROM").or_no(),
    dropped("COMPATMODE", "labels are always checked").or_no(),
    dropped("TAPEDSN", "the caller chooses the class that it asks about").or_no(),
    dropped("APPLAUDIT", "use LOG=ALL on VERIFY to log sign-ons").or_no().needs(Auditor),
    dropped("SECLABELAUDIT", "labels do not cause logging").or_no().needs(Auditor),
    dropped("SECLEVELAUDIT", "levels do not cause logging").or_no().needs(Auditor),
    dropped_secret("RVARYPW", "there is no RVARY command"),
    unsupported("CATDSNS", "there is no catalog to consult").or_no(),
    unsupported("PREFIX", "data set names of one qualifier cannot be protected").or_no(),
    unsupported("ENHANCEDGENERICOWNER", "use GENERICOWNER"),
    unsupported("SESSIONINTERVAL", "give each APPCLU profile an INTERVAL").or_no(),
    unsupported("MLQUIET", "the system cannot be quiesced").or_no(),
    unsupported("MLSTABLE", "the system cannot be quiesced").or_no(),
    unsupported("MLNAMES", "names are not hidden by label").or_no(),
    unsupported("MLFSOBJ", "files and directories have no labels here").off_with("INACTIVE"),
    unsupported("MLIPCOBJ", "IPC objects have no labels here").off_with("INACTIVE"),
    unsupported("SECLBYSYSTEM", "labels are not tied to systems").or_no(),
];

const fn filter(name: &'static str) -> Operand {
    list(name, Upper(8))
}

const TRACE: &[Operand] = &[
    nested("RACROUTE", &[flag("ALL"), flag("NONE"), list("TYPE", Number(1, 63))]).or_no(),
    nested(
        "DATABASE",
        &[flag("ALL"), flag("NONE"), switch("READ"), switch("ALTER"), switch("ALTERI")],
    )
    .or_no(),
    switch("GENERICANCHOR"),
    filter("JOBNAME").or_no(),
    flag("ALLJOBNAMES"),
    filter("IFJOBNAME"),
    filter("NEVERJOBNAME"),
    filter("USERID").or_no(),
    flag("ALLUSERIDS"),
    filter("IFUSERID"),
    filter("NEVERUSERID"),
    filter("CLASS").or_no(),
    flag("ALLCLASSES"),
    filter("IFCLASS"),
    filter("NEVERCLASS"),
    dropped("ASID", "there are no address spaces; use JOBNAME").or_no(),
    dropped("ALLASIDS", "there are no address spaces; use ALLJOBNAMES").rare(),
    dropped("CALLABLE", NO_EVENTS).or_no(),
    dropped("PDCALLABLE", NO_EVENTS).or_no(),
    dropped("APPC", NO_EVENTS).or_no().rare(),
    dropped("IMAGE", NO_EVENTS).or_no().rare(),
    dropped("RRSF", NO_EVENTS).or_no().rare(),
    dropped("SYSTEMSSL", NO_EVENTS).or_no(),
];

const NO_EVENTS: &str = "safd has no such events to trace";
const NO_OTHER_SYSTEMS: &str = "nothing is sent to other systems";

pub(super) const SET: &[Operand] = &[
    nested("TRACE", TRACE),
    flag("LIST"),
    dropped("AUTOAPPL", NO_OTHER_SYSTEMS).or_no(),
    dropped("AUTODIRECT", NO_OTHER_SYSTEMS).or_no(),
    dropped("AUTOPWD", NO_OTHER_SYSTEMS).or_no(),
    dropped("FULLRRSFCOMM", NO_OTHER_SYSTEMS).or_no(),
    dropped("JESNODE", NO_OTHER_SYSTEMS),
    dropped("PWSYNC", NO_OTHER_SYSTEMS).or_no(),
    dropped("GENERICANCHOR", "every generic profile is always in memory"),
    unsupported("INCLUDE", "there is no parameter library; run the member's commands instead"),
];
