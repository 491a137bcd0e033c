//! What keeps the audit trail whole and within bounds, beside the journal itself.

mod export;
mod quota;
mod subscribers;

pub(crate) use self::export::ExportStatus;
pub(crate) use self::quota::{Account, Quota};
pub(crate) use self::subscribers::{Slot, Subscribers};
