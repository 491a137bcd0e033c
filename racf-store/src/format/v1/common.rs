//! The stored types that several kinds of record share.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Time;
use racf_core::stored::Name;
use racf_core::{self as model, ShortName, stored_enum, stored_struct};

/// The values of each field of a segment.
pub(super) type Segment = BTreeMap<String, Vec<String>>;

stored_enum! {
    #[derive(PartialEq)]
    enum Access for model::Access {
        None = "NONE",
        Execute = "EXECUTE",
        Read = "READ",
        Update = "UPDATE",
        Control = "CONTROL",
        Alter = "ALTER",
    }
}

stored_struct! {
    #[derive(PartialEq)]
    #[serde(deny_unknown_fields)]
    struct Window for model::Window {
        days: [bool; 7],
        hours: Option<(Time, Time)>,
    }
}

impl Default for Window {
    fn default() -> Self {
        Self { days: [true; 7], hours: None }
    }
}

stored_struct! {
    #[derive(Default, PartialEq)]
    #[serde(default, deny_unknown_fields)]
    struct Classification<'a> for model::Classification {
        #[serde(skip_serializing_if = "is_default")]
        level: u8,
        #[serde(skip_serializing_if = "is_default")]
        categories: Cow<'a, BTreeSet<u16>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        label: Option<Name<ShortName>>,
    }
}

stored_struct! {
    #[derive(Default, PartialEq)]
    #[serde(default, deny_unknown_fields)]
    struct Extras<'a> for model::Extras {
        #[serde(skip_serializing_if = "is_default")]
        segments: Cow<'a, BTreeMap<String, Segment>>,
        #[serde(skip_serializing_if = "is_default")]
        columns: Cow<'a, BTreeMap<String, String>>,
        #[serde(skip_serializing_if = "is_default")]
        records: Cow<'a, [String]>,
    }
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
