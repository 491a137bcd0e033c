//! The stored SETROPTS options.

use std::borrow::Cow;
use std::collections::BTreeMap;

use racf_core::stored::Name;
use racf_core::{self as model, ClassName, stored_enum, stored_struct};

use super::common::{Access, Segment};

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Options<'a> for model::Options {
        egn: bool,
        group_list: bool,
        add_creator: bool,
        generic_owner: bool,
        protect_all: Option<Enforcement>,
        terminal_uacc: Access,
        program_control: bool,
        mls: Option<Enforcement>,
        ml_active: Option<Enforcement>,
        init_stats: bool,
        inactive: Option<u8>,
        password: PasswordOptions,
        audit_special: bool,
        audit_operations: bool,
        audit_violations: bool,
        classes: BTreeMap<Name<ClassName>, ClassOptions>,
        uninterpreted: Cow<'a, Segment>,
    }
}

stored_enum! {
    enum Enforcement for model::Enforcement {
        Warning = "WARNING",
        Failures = "FAILURES",
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct ClassOptions for model::ClassOptions {
        active: bool,
        generic: bool,
        generic_commands: bool,
        raclist: bool,
        listed_by_request: bool,
        global: bool,
        audit: bool,
        log: LogOptions,
    }
}

stored_enum! {
    enum LogOptions for model::LogOptions {
        Always = "ALWAYS",
        Never = "NEVER",
        Successes = "SUCCESSES",
        Failures = "FAILURES",
        Default = "DEFAULT",
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct PasswordOptions for model::PasswordOptions {
        interval: u8,
        min_change: u8,
        history: u8,
        revoke: Option<u8>,
        warning: Option<u8>,
        mixed_case: bool,
        special_characters: bool,
        rules: BTreeMap<u8, PasswordRule>,
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct PasswordRule for model::PasswordRule {
        min_length: u8,
        max_length: u8,
        positions: [Option<RuleContent>; 8],
    }
}

stored_enum! {
    enum RuleContent for model::RuleContent {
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
