//! What keeps the audit trail whole and within bounds, beside the journal itself.

pub mod events;
mod export;
pub(crate) mod journal;
mod quota;
mod subscribers;
pub mod trace;

pub use self::export::ExportStatus;
pub(crate) use self::quota::{Account, Quota};
pub use self::subscribers::Slot;
pub use self::subscribers::Subscribers;
