//! The stored SETROPTS options.

use std::borrow::Cow;
use std::collections::BTreeMap;

use racf_core::stored::{Name, Stored};
use racf_core::{self as model, ClassName, stored_enum, stored_struct};

use super::common::{Access, Segment};

#[derive(serde::Deserialize, serde::Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Options<'a> {
    pub(super) egn: bool,
    pub(super) group_list: bool,
    pub(super) add_creator: bool,
    pub(super) generic_owner: bool,
    pub(super) protect_all: Option<Enforcement>,
    pub(super) terminal_uacc: Access,
    pub(super) program_control: bool,
    pub(super) mls: Option<Enforcement>,
    pub(super) ml_active: Option<Enforcement>,
    pub(super) init_stats: bool,
    pub(super) inactive: Option<u8>,
    pub(super) password: PasswordOptions,
    pub(super) audit_special: bool,
    pub(super) audit_operations: bool,
    pub(super) audit_violations: bool,
    pub(super) classes: BTreeMap<Name<ClassName>, ClassOptions>,
    pub(super) uninterpreted: Cow<'a, Segment>,
}

/// `activated_earlier` has no field of its own. It is stored as a mark among the uninterpreted options.
impl<'a> Stored<'a> for Options<'a> {
    type Model = model::Options;

    fn from_model(model: &'a model::Options) -> Self {
        let model::Options {
            egn,
            group_list,
            add_creator,
            generic_owner,
            protect_all,
            terminal_uacc,
            program_control,
            mls,
            ml_active,
            init_stats,
            inactive,
            password,
            audit_special,
            audit_operations,
            audit_violations,
            classes,
            uninterpreted,
            activated_earlier: _,
        } = model.to_stored();
        Self {
            egn: Stored::from_model(&egn),
            group_list: Stored::from_model(&group_list),
            add_creator: Stored::from_model(&add_creator),
            generic_owner: Stored::from_model(&generic_owner),
            protect_all: Stored::from_model(&protect_all),
            terminal_uacc: Stored::from_model(&terminal_uacc),
            program_control: Stored::from_model(&program_control),
            mls: Stored::from_model(&mls),
            ml_active: Stored::from_model(&ml_active),
            init_stats: Stored::from_model(&init_stats),
            inactive: Stored::from_model(&inactive),
            password: Stored::from_model(&password),
            audit_special: Stored::from_model(&audit_special),
            audit_operations: Stored::from_model(&audit_operations),
            audit_violations: Stored::from_model(&audit_violations),
            classes: Stored::from_model(&classes),
            uninterpreted: Cow::Owned(uninterpreted),
        }
    }

    fn into_model(self) -> model::Options {
        model::Options::from_stored(model::Options {
            egn: self.egn.into_model(),
            group_list: self.group_list.into_model(),
            add_creator: self.add_creator.into_model(),
            generic_owner: self.generic_owner.into_model(),
            protect_all: self.protect_all.into_model(),
            terminal_uacc: self.terminal_uacc.into_model(),
            program_control: self.program_control.into_model(),
            mls: self.mls.into_model(),
            ml_active: self.ml_active.into_model(),
            init_stats: self.init_stats.into_model(),
            inactive: self.inactive.into_model(),
            password: self.password.into_model(),
            audit_special: self.audit_special.into_model(),
            audit_operations: self.audit_operations.into_model(),
            audit_violations: self.audit_violations.into_model(),
            classes: self.classes.into_model(),
            uninterpreted: self.uninterpreted.into_model(),
            activated_earlier: Default::default(),
        })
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
