//! What the daemon does, in RACF's terms. Every front door turns its own messages into these.

mod certificates;
pub(crate) mod check;
mod command_events;
mod commands;
pub(crate) mod policy;
pub(crate) mod profiles;
pub(crate) mod review;
pub(crate) mod scripts;
pub(crate) mod seed;
pub(crate) mod sign_on;
pub(crate) mod subject;
pub(crate) mod transfer;
