//! SMF type 80 audit events, their journal and their formats.
//!
//! An [`Event`] goes into the [`Journal`], which numbers it and makes it durable. A [`Reader`] hands
//! it back as an [`Entry`], and a [`Format`] writes that for people or for other programs.

mod code;
mod error;
mod event;
mod filter;
mod format;
pub mod import;
mod journal;
mod stored;

pub use code::EventCode;
pub use error::Error;
pub use event::{
    Author, Entry, Event, Identity, Link, Origin, Outcome, Party, RequestKind, TraceId,
};
pub use filter::Filter;
pub use format::{Format, ich408i};
pub use journal::{
    Config, Cursor, Durability, Head, Journal, Problem, Reader, Removals, Removed, Stats,
    Verification, stage, verify,
};
pub use stored::{decode_relayed, encode_relayed};
