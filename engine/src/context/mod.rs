//! The two paths. A question reads one snapshot, and a change makes one commit.

mod large_change;
mod read;
mod write;

pub(crate) use self::large_change::{LargeChange, commit_large};
pub use self::read::{ReadContext, read, read_at};
pub(crate) use self::read::{record_for, record_utility, wait_for_revision};
pub(crate) use self::write::{WriteContext, WriteKind, commit, write};
