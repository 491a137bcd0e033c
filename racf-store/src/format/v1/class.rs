//! The stored definition of a dynamic class.

use racf_core::stored::Name;
use racf_core::{self as model, ClassName, stored_enum, stored_flags, stored_struct};

use super::common::Access;

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct ClassDescriptor for model::ClassDescriptor {
        posit: Option<u16>,
        max_length: u8,
        max_length_extended: Option<u8>,
        default_rc: DefaultRc,
        default_uacc: Option<Access>,
        operations: bool,
        raclist: RaclistRule,
        case_asis: bool,
        first: Characters,
        other: Characters,
        grouping_class: Option<Name<ClassName>>,
        member_class: Option<Name<ClassName>>,
        generic_allowed: bool,
        profiles_allowed: bool,
        label_required: bool,
        label_test: LabelTest,
    }
}

stored_enum! {
    enum DefaultRc for model::DefaultRc {
        Allow = "0",
        NotProtected = "4",
        Deny = "8",
    }
}

stored_enum! {
    enum RaclistRule for model::RaclistRule {
        Disallowed = "DISALLOWED",
        Allowed = "ALLOWED",
        Required = "REQUIRED",
    }
}

stored_enum! {
    enum LabelTest for model::LabelTest {
        Normal = "NORMAL",
        Reverse = "REVERSE",
        Equal = "EQUAL",
    }
}

stored_flags! {
    struct Characters(u8) for model::Characters {
        ALPHA = 1,
        NATIONAL = 2,
        NUMERIC = 4,
        SPECIAL = 8,
    }
}
