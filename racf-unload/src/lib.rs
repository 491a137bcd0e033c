//! IRRDBU00 database unloads, in and out.
//!
//! An [`Importer`] reads a file into an [`Unload`], which is applied to a draft as one change;
//! [`write()`] goes the other way. Both take their columns from one table, `layouts`, and each kind
//! of record is read and written side by side under `records`.
//!
//! A [`Site`] adds the SETROPTS options and the classes that an unload lacks, and
//! [`Unload::start_sync`] applies only what has changed since the last file.
//!
//! A value that restricts access is never dropped. One that cannot be understood is loaded so that
//! it denies, with a warning, or the whole file is refused.

mod activate;
mod apply;
mod assemble;
mod cut_short;
mod error;
mod importer;
mod layout;
mod layouts;
mod line;
mod records;
mod report;
mod row;
mod site;
mod subject;
mod sync;
mod twins;
mod users;
mod writer;

pub use apply::{ImportOptions, Mode, PartialImport, Unload};
pub use cut_short::CutShort;
pub use error::ImportError;
pub use importer::Importer;
pub use report::{Concern, Message, Removal, Report, Warning, Warnings};
pub use site::{Site, SiteError};
pub use sync::{Counts, Drift, DriftCause, PartialSync, SyncOptions, SyncReport, last_sync};
pub use writer::write;
