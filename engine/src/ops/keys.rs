//! Replaces the key that signs tokens.

use std::sync::Arc;

use crate::context::{self, WriteContext, WriteKind};
use crate::identity::caller::Caller;
use crate::identity::tokens::keys;
use crate::{Engine, Error};

/// Adds a new key, and returns its ID and the revision that holds it. With `drop_old`, every token
/// that an earlier key signed is refused from then on.
pub async fn rotate(
    engine: &Arc<Engine>,
    caller: &Caller,
    drop_old: bool,
) -> Result<(String, u64), Error> {
    let rotate = move |edit: &mut WriteContext<'_>| {
        edit.context.require_special()?;
        let id = keys::rotate(edit.draft, drop_old)?;
        edit.context
            .note_utility(&format!("ROTATE KEY({id}){}", if drop_old { " DROPOLD" } else { "" }));
        Ok(id)
    };
    context::write(engine, caller, WriteKind::Keys, rotate).await
}
