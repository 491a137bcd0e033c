//! What SETROPTS sets.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::keyword::keywords;
use crate::{Access, ClassName, Segment};

/// The system-wide options. The default is that of a new database.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Options {
    /// EGN: enhanced generic naming for data sets.
    pub egn: bool,
    /// GRPLIST: all of a user's groups count, not the current one alone.
    pub group_list: bool,
    /// ADDCREATOR: whoever defines a profile is put on its access list with ALTER.
    pub add_creator: bool,
    /// GENERICOWNER: CLAUTH does not allow undercutting someone else's generic profile.
    pub generic_owner: bool,
    /// PROTECTALL: what happens to a data set that has no profile.
    pub protect_all: Option<Enforcement>,
    /// TERMINAL(READ or NONE): the UACC of terminals that have no profile.
    pub terminal_uacc: Access,
    /// WHEN(PROGRAM): program control.
    pub program_control: bool,
    /// MLS: no writing down.
    pub mls: Option<Enforcement>,
    /// MLACTIVE: users, and resources of some classes, must have labels.
    pub ml_active: Option<Enforcement>,
    /// INITSTATS. Without it INACTIVE, REVOKE and HISTORY are off.
    pub init_stats: bool,
    /// INACTIVE: the days of disuse after which a user is revoked.
    pub inactive: Option<u8>,
    /// PASSWORD(...).
    pub password: PasswordOptions,
    /// SAUDIT: log commands issued on SPECIAL authority.
    pub audit_special: bool,
    /// OPERAUDIT: log accesses granted by OPERATIONS.
    pub audit_operations: bool,
    /// CMDVIOL: log commands refused for lack of authority.
    pub audit_violations: bool,
    /// The options of classes that differ from [`ClassOptions::default`]. They are kept by name, not
    /// by POSIT, so that a correction to the class table cannot move them to another class.
    pub classes: BTreeMap<ClassName, ClassOptions>,
    /// Options that decide nothing here, by keyword, kept for SETROPTS LIST.
    pub uninterpreted: Segment,
    /// The classes that were activated before their row in the supplied class table was added or
    /// corrected. Each goes on deciding as it did. A stored [`Record`](crate::Record) keeps this.
    #[serde(skip)]
    pub activated_earlier: BTreeSet<ClassName>,
}

impl Options {
    /// The options of `class`.
    pub fn class(&self, class: ClassName) -> ClassOptions {
        self.classes.get(&class).copied().unwrap_or_default()
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            egn: true,
            group_list: true,
            add_creator: false,
            generic_owner: false,
            protect_all: None,
            terminal_uacc: Access::Read,
            program_control: false,
            mls: None,
            ml_active: None,
            init_stats: true,
            inactive: None,
            password: PasswordOptions::default(),
            audit_special: true,
            audit_operations: false,
            audit_violations: true,
            classes: BTreeMap::new(),
            uninterpreted: Segment::new(),
            activated_earlier: BTreeSet::new(),
        }
    }
}

keywords! {
    /// How strictly an option is applied.
    Enforcement {
        Warning = "WARNING",
        Failures = "FAILURES",
    }
}

/// The options that SETROPTS sets for a class.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct ClassOptions {
    /// CLASSACT.
    pub active: bool,
    /// GENERIC: generic profiles are used.
    pub generic: bool,
    /// GENCMD: generic profiles can be defined.
    pub generic_commands: bool,
    /// RACLIST: decisions come from the image made at the last REFRESH.
    pub raclist: bool,
    /// RACROUTE REQUEST=LIST made an image. It acts as RACLIST does, and is kept apart so that
    /// neither an application nor an administrator deletes an image that the other needs.
    pub listed_by_request: bool,
    /// GLOBAL: the global access table is used.
    pub global: bool,
    /// AUDIT: changes to profiles are logged.
    pub audit: bool,
    /// LOGOPTIONS.
    pub log: LogOptions,
}

impl ClassOptions {
    /// Whether the class has an in-storage image, made either way.
    pub fn has_image(&self) -> bool {
        self.raclist || self.listed_by_request
    }
}

impl Default for ClassOptions {
    fn default() -> Self {
        Self {
            active: false,
            generic: true,
            generic_commands: true,
            raclist: false,
            listed_by_request: false,
            global: false,
            audit: false,
            log: LogOptions::Default,
        }
    }
}

keywords! {
    /// Which accesses in a class are logged, beside or in place of what profiles ask for.
    LogOptions {
        Always = "ALWAYS",
        Never = "NEVER",
        Successes = "SUCCESSES",
        Failures = "FAILURES",
        Default = "DEFAULT",
    }
}

/// SETROPTS PASSWORD(...).
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PasswordOptions {
    /// INTERVAL: the most days for which a password or phrase is good.
    pub interval: u8,
    /// MINCHANGE: the days that must pass between a user's own changes.
    pub min_change: u8,
    /// HISTORY: how many earlier passwords are refused; 0 is NOHISTORY.
    pub history: u8,
    /// REVOKE: the misses in a row that are tolerated.
    pub revoke: Option<u8>,
    /// WARNING: the days before expiry from which a sign-on says so.
    pub warning: Option<u8>,
    /// MIXEDCASE.
    pub mixed_case: bool,
    /// SPECIALCHARS.
    pub special_characters: bool,
    /// RULE1 to RULE8, by number. A new password must meet one of them.
    pub rules: BTreeMap<u8, PasswordRule>,
}

impl Default for PasswordOptions {
    fn default() -> Self {
        Self {
            interval: 30,
            min_change: 0,
            history: 0,
            revoke: None,
            warning: None,
            mixed_case: false,
            special_characters: false,
            rules: BTreeMap::new(),
        }
    }
}

/// One RULEn.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PasswordRule {
    /// The shortest password.
    pub min_length: u8,
    /// The longest.
    pub max_length: u8,
    /// What each position must hold; `None` takes any character that a password may have.
    pub positions: [Option<RuleContent>; 8],
}

keywords! {
    /// What a rule asks of a position.
    RuleContent {
        Alpha = "ALPHA",
        AlphaNum = "ALPHANUM",
        Vowel = "VOWEL",
        NoVowel = "NOVOWEL",
        Consonant = "CONSONANT",
        Numeric = "NUMERIC",
        National = "NATIONAL",
        Special = "SPECIAL",
        MixedAll = "MIXEDALL",
        MixedConsonant = "MIXEDCONSONANT",
        MixedVowel = "MIXEDVOWEL",
        MixedNum = "MIXEDNUM",
    }
}
