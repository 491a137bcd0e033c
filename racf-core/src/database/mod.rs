//! The database in memory.
//!
//! A database is a set of [`Record`]s. A [`Snapshot`] is those records indexed for decisions, and a
//! [`Draft`] turns edits into the [`Change`]s that a store commits. Applying the changes to the old
//! snapshot, and loading all records afresh, give snapshots that answer alike.

mod change_list;
mod class;
mod delta;
mod draft;
mod grouping;
mod loader;
mod map;
mod profile_edit;
mod profile_set;
mod read_ahead;
mod reads;
mod rebase;
mod record;
mod revised_classes;
mod snapshot;
mod spares;

pub use class::Class;
pub use delta::{Delta, Splice};
pub use draft::{Draft, Savepoint};
pub use loader::Loader;
use map::Map;
pub use profile_edit::{ListEdit, ProfileEdit};
pub(crate) use profile_set::ProfileSet;
pub use reads::Reads;
pub use record::{Change, Key, Record, SYNC_RECORD_PREFIX, SignOff, SigningKey, Unrefreshed};
pub use snapshot::Snapshot;
