//! What keeps the audit trail whole and within bounds, beside the journal itself.

pub(crate) mod events;
mod export;
pub(crate) mod journal;
mod quota;
mod subscribers;
pub(crate) mod trace;

pub(crate) use self::export::ExportStatus;
pub(crate) use self::quota::{Account, Quota};
pub(crate) use self::subscribers::{Slot, Subscribers};
