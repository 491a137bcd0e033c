//! The RACF command language: text in, changes and listings out.
//!
//! A [`Script`] is the commands of a file. A [`Run`] carries them out on a
//! [`Draft`](racf_core::Draft), and gives an [`Outcome`] for each and a
//! [`Summary`] at the end. Committing the draft, and logging, are the caller's.

mod authority;
mod context;
mod cursor;
pub mod diff;
pub mod edit;
mod execute;
pub mod export;
mod grammar;
pub mod job;
pub mod listing;
mod message_ids;
mod outcome;
pub mod policy;
mod refusal;
pub mod residue;
mod run;
mod script;
mod summary;
mod syntax;
mod trace;
pub mod xref;

pub use authority::{ProfileSummary, ProfileUse};
pub use context::{Context, Issuer, PasswordChecker};
pub use execute::PendingListing;
pub use grammar::command_names;
pub use outcome::{AuditFacts, Message, Outcome, Severity, Status};
pub use run::{Applied, Run, Step, run_as_operator};
pub use script::Script;
pub use summary::Summary;
pub use syntax::quote;
pub use trace::{DatabaseCall, TraceService, TraceSettings};
