//! The sentences of SETROPTS LIST, and what each means.

use racf_core::LogOptions;

use self::Meaning::*;
use super::settings::ClassList;
use super::words::Word;

#[derive(Clone, Copy, Debug)]
pub(super) enum Meaning {
    /// The words of the first line follow.
    Attributes,
    /// Class names follow.
    List(ClassList),
    /// It gives this option the phrase's value.
    Sets(&'static str),
    /// It switches this option off.
    Clears(&'static str),
    /// It switches this option off, or to FAILURES. The next phrase may make that WARNING.
    Enforces(&'static str),
    /// An option that is stored for SETROPTS LIST and decides nothing.
    Kept(&'static str),
    /// The same for a number.
    KeptNumber(&'static str),
    /// An option that safd lacks. It is reported unless the phrase's value is 0.
    Lacks(&'static str),
    /// The stricter form of GENERICOWNER.
    EnhancedGenericOwner,
    NoRules,
    /// A length and a mask follow.
    Rule,
    /// The key to the masks follows.
    Legend,
    /// A heading, or something that has no bearing on safd.
    Nothing,
    LastLine,
}

/// In a phrase, `~` is a state such as IS NOT IN EFFECT, `#` a number, `%` WARNING or FAIL, and `_`
/// any word. `A|B` is either word. The first phrase that fits is taken.
#[rustfmt::skip]
pub(super) const PHRASES: &[(&str, Meaning)] = &[
    ("ATTRIBUTES =", Attributes),
    ("STATISTICS =", List(ClassList::Statistics)),
    ("AUDIT CLASSES =", List(ClassList::Audit)),
    ("ACTIVE CLASSES =", List(ClassList::Active)),
    ("GENERIC PROFILE CLASSES =", List(ClassList::Generic)),
    ("GENERIC COMMAND CLASSES =", List(ClassList::GenericCommands)),
    ("GENLIST CLASSES =", List(ClassList::Genlist)),
    ("GLOBAL CHECKING CLASSES =", List(ClassList::Global)),
    ("SETR RACLIST CLASSES =", List(ClassList::Raclist)),
    ("RACLIST CLASSES =", List(ClassList::Raclist)),
    ("GLOBAL = YES RACLIST ONLY =", List(ClassList::ListedByRequest)),
    ("LOGOPTIONS ALWAYS CLASSES =", List(ClassList::Log(LogOptions::Always))),
    ("LOGOPTIONS NEVER CLASSES =", List(ClassList::Log(LogOptions::Never))),
    ("LOGOPTIONS SUCCESSES CLASSES =", List(ClassList::Log(LogOptions::Successes))),
    ("LOGOPTIONS FAILURES CLASSES =", List(ClassList::Log(LogOptions::Failures))),
    ("LOGOPTIONS DEFAULT CLASSES =", List(ClassList::Log(LogOptions::Default))),

    ("AUTOMATIC DATASET PROTECTION ~", Kept("ADSP")),
    ("ENHANCED GENERIC NAMING ~", Sets("EGN")),
    ("REAL DATA SET NAMES ~", Kept("REALDSN")),
    ("JES-BATCHALLRACF ~", Lacks("JES(BATCHALLRACF)")),
    ("JES-XBMALLRACF ~", Lacks("JES(XBMALLRACF)")),
    ("JES-EARLYVERIFY ~", Lacks("JES(EARLYVERIFY)")),
    ("PROTECT-ALL % OPTION IS IN EFFECT", Sets("PROTECTALL")),
    ("PROTECT-ALL ~", Enforces("PROTECTALL")),
    ("TAPE DATA SET PROTECTION ~", Lacks("TAPEDSN")),
    ("SECURITY RETENTION PERIOD IN EFFECT IS # DAYS", KeptNumber("RETPD")),
    ("ERASE-ON-SCRATCH ~", Lacks("ERASE")),
    ("ERASE-ON-SCRATCH FOR ALL DATA SETS ~", Lacks("ERASE(ALL)")),
    ("ERASE-ON-SCRATCH BY SECURITY LEVEL ~", Lacks("ERASE(SECLEVEL)")),
    ("SINGLE LEVEL NAMES NOT ALLOWED", Nothing),
    ("SINGLE LEVEL NAME PREFIX IS _", Lacks("PREFIX")),
    ("LIST OF GROUPS ACCESS CHECKING ~", Sets("GRPLIST")),
    ("INACTIVE USERIDS ARE BEING AUTOMATICALLY REVOKED AFTER # DAYS", Sets("INACTIVE")),
    ("INACTIVE USERIDS ARE NOT BEING AUTOMATICALLY REVOKED", Clears("INACTIVE")),
    ("NO DATA SET MODELLING BEING DONE", Nothing),
    ("DATA SET MODELLING NOT BEING DONE FOR GDGS", Nothing),
    ("DATA SET MODELLING IS BEING DONE FOR GDGS", Lacks("MODEL(GDG)")),
    ("USER|GROUP DATA SET MODELLING IS NOT BEING DONE", Nothing),
    ("USER DATA SET MODELLING IS BEING DONE", Lacks("MODEL(USER)")),
    ("GROUP DATA SET MODELLING IS BEING DONE", Lacks("MODEL(GROUP)")),

    ("PASSWORD PROCESSING OPTIONS", Nothing),
    ("THE ACTIVE PASSWORD ENCRYPTION ALGORITHM IS _", Nothing),
    ("PASSWORD CHANGE INTERVAL IS # DAYS", Sets("PASSWORD(INTERVAL)")),
    ("PASSWORD CHANGE INTERVAL IS IN EFFECT FOR PASSWORD PHRASES", Nothing),
    ("PASSWORD PHRASE CHANGE INTERVAL IS # DAYS", Lacks("PASSWORD(PHRASEINT)")),
    ("PASSWORD MINIMUM CHANGE INTERVAL IS # DAYS", Sets("PASSWORD(MINCHANGE)")),
    ("MIXED CASE PASSWORD SUPPORT ~", Sets("PASSWORD(MIXEDCASE)")),
    ("SPECIAL CHARACTERS ~", Sets("PASSWORD(SPECIALCHARS)")),
    ("# GENERATIONS OF PREVIOUS PASSWORDS BEING MAINTAINED", Sets("PASSWORD(HISTORY)")),
    ("NO PASSWORD HISTORY BEING MAINTAINED", Clears("PASSWORD(HISTORY)")),
    ("AFTER # CONSECUTIVE UNSUCCESSFUL PASSWORD ATTEMPTS A USERID WILL BE REVOKED", Sets("PASSWORD(REVOKE)")),
    ("USERIDS NOT BEING AUTOMATICALLY REVOKED", Clears("PASSWORD(REVOKE)")),
    ("PASSWORD EXPIRATION WARNING LEVEL IS # DAYS", Sets("PASSWORD(WARNING)")),
    ("NO PASSWORD EXPIRATION WARNING MESSAGES WILL BE ISSUED", Clears("PASSWORD(WARNING)")),
    ("NO INSTALLATION PASSWORD SYNTAX RULES ARE PRESENT", NoRules),
    ("INSTALLATION PASSWORD SYNTAX RULES", Nothing),
    ("RULE #", Rule),
    ("LEGEND", Legend),

    ("INSTALLATION DEFINED RVARY PASSWORD IS IN EFFECT FOR THE SWITCH|STATUS FUNCTION", Nothing),
    ("DEFAULT RVARY PASSWORD IS IN EFFECT FOR THE SWITCH|STATUS FUNCTION", Nothing),
    ("SECLEVELAUDIT ~", Lacks("SECLEVELAUDIT")),
    ("SECURITY LEVEL FOR AUDITING IS _", Lacks("SECLEVELAUDIT")),
    ("SECLABEL AUDIT ~", Lacks("SECLABELAUDIT")),
    ("SECLABEL CONTROL ~", Kept("SECLABELCONTROL")),
    ("GENERIC OWNER ONLY ~", Sets("GENERICOWNER")),
    ("ENHANCED GENERIC OWNER ONLY IS IN EFFECT", EnhancedGenericOwner),
    ("COMPATIBILITY MODE ~", Lacks("COMPATMODE")),
    ("MULTI-LEVEL QUIET ~", Lacks("MLQUIET")),
    ("MULTI-LEVEL STABLE ~", Lacks("MLSTABLE")),
    ("NO WRITE-DOWN ~", Enforces("MLS")),
    ("MLS % OPTION IS IN EFFECT", Sets("MLS")),
    ("MULTI-LEVEL ACTIVE ~", Enforces("MLACTIVE")),
    ("MLACTIVE % OPTION IS IN EFFECT", Sets("MLACTIVE")),
    ("CATALOGUED DATA SETS ONLY ~", Lacks("CATDSNS")),
    ("CATDSNS % OPTION IS IN EFFECT", Nothing),
    ("USER-ID FOR JES NJEUSERID IS ????????", Nothing),
    ("USER-ID FOR JES NJEUSERID IS _", Lacks("JES(NJEUSERID)")),
    ("USER-ID FOR JES UNDEFINEDUSER IS ++++++++", Nothing),
    ("USER-ID FOR JES UNDEFINEDUSER IS _", Lacks("JES(UNDEFINEDUSER)")),
    ("PARTNER LU-VERIFICATION SESSIONKEY INTERVAL DEFAULT IS NEVER EXPIRES", Nothing),
    ("PARTNER LU-VERIFICATION SESSIONKEY INTERVAL MAXIMUM/DEFAULT|DEFAULT IS # DAYS", Lacks("SESSIONINTERVAL")),
    ("APPLAUDIT ~", Lacks("APPLAUDIT")),
    ("ADDCREATOR ~", Sets("ADDCREATOR")),
    ("KERBLVL = #", KeptNumber("KERBLVL")),
    ("MULTI-LEVEL FILE SYSTEM ~", Lacks("MLFSOBJ")),
    ("MULTI-LEVEL INTERPROCESS COMMUNICATIONS ~", Lacks("MLIPCOBJ")),
    ("MULTI-LEVEL NAME HIDING ~", Lacks("MLNAMES")),
    ("SECURITY LABEL BY SYSTEM ~", Lacks("SECLBYSYSTEM")),
    ("PRIMARY LANGUAGE DEFAULT _ / _", Nothing),
    ("PRIMARY LANGUAGE DEFAULT _", Nothing),
    ("SECONDARY LANGUAGE DEFAULT _ / _", LastLine),
    ("SECONDARY LANGUAGE DEFAULT _", LastLine),
];

/// A phrase that was found at the start of some words.
pub(super) struct Found<'a> {
    pub(super) meaning: Meaning,
    /// Its number, state or mode; 1 if it has none.
    pub(super) value: u32,
    pub(super) rest: &'a [Word],
}

pub(super) fn find(words: &[Word]) -> Option<Found<'_>> {
    PHRASES.iter().find_map(|&(phrase, meaning)| {
        let (value, rest) = after(phrase, words)?;
        Some(Found { meaning, value, rest })
    })
}

/// The value of `phrase` and the words after it, if `words` start with it.
pub(super) fn after<'a>(phrase: &str, mut words: &'a [Word]) -> Option<(u32, &'a [Word])> {
    let mut value = 1;
    for part in phrase.split(' ') {
        if part == "~" {
            (value, words) = after_state(words)?;
            continue;
        }
        let word = words.split_off_first()?.text.as_str();
        match (part, word) {
            ("#", _) => value = word.parse().ok()?,
            ("%", "WARNING") => value = 1,
            ("%", "FAIL" | "FAILURE" | "FAILURES") => value = 2,
            ("_", _) => {}
            _ if part.split('|').any(|choice| choice == word) => {}
            _ => return None,
        }
    }
    Some((value, words))
}

fn after_state(words: &[Word]) -> Option<(u32, &[Word])> {
    const STATES: [(&str, u32); 5] = [
        ("IS IN EFFECT", 1),
        ("IS NOT IN EFFECT", 0),
        ("IS|ARE ACTIVE|ALLOWED", 1),
        ("IS|ARE NOT ACTIVE|ALLOWED", 0),
        ("IS INACTIVE", 0),
    ];
    let skip = |phrase, words| after(phrase, words).map_or(words, |(_, rest)| rest);
    let words = skip("OPTION", words);
    let (value, rest) =
        STATES.into_iter().find_map(|(state, value)| Some((value, after(state, words)?.1)))?;
    Some((value, skip("CURRENT OPTIONS", rest)))
}
