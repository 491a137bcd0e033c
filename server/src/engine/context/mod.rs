//! The two paths. A question reads one snapshot, and a change makes one commit.

mod large_change;
mod read;
mod write;

pub(crate) use self::large_change::LargeChange;
pub(crate) use self::read::ReadContext;
pub(crate) use self::write::WriteContext;
