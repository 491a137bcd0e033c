//! Stored deltas.

use racf_core::stored::{List, Stored};
use racf_core::{self as model, stored_struct};
use serde::{Deserialize, Serialize};

use super::Record;
use super::profile::{AccessEntry, ConditionalEntry, Member};
use super::user::Connection;

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Delta<'a> for model::Delta {
        fields: Record<'a>,
        entries: usize,
        #[serde(default, skip_serializing_if = "List::is_empty")]
        access_list: List<'a, Splice<'a, AccessEntry>>,
        #[serde(default, skip_serializing_if = "List::is_empty")]
        conditional: List<'a, Splice<'a, ConditionalEntry<'a>>>,
        #[serde(default, skip_serializing_if = "List::is_empty")]
        members: List<'a, Splice<'a, Member<'a>>>,
        #[serde(default, skip_serializing_if = "List::is_empty")]
        connections: List<'a, Splice<'a, Connection>>,
    }
}

#[derive(Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Splice<'a, S: Stored<'a>> {
    keep: usize,
    remove: usize,
    insert: List<'a, S>,
}

impl<'a, S: Stored<'a>> Stored<'a> for Splice<'a, S> {
    type Model = model::Splice<S::Model>;

    fn from_model(model::Splice { keep, remove, insert }: &'a Self::Model) -> Self {
        Self { keep: *keep, remove: *remove, insert: List::Borrowed(insert) }
    }

    fn into_model(self) -> Self::Model {
        let Self { keep, remove, insert } = self;
        model::Splice { keep, remove, insert: insert.into_model() }
    }
}
