//! The operations, in RACF's terms. Every protocol translates its own messages into these calls.

pub(crate) mod certificates;
pub(crate) mod check;
mod command_events;
mod commands;
pub(crate) mod keys;
pub(crate) mod policy;
pub(crate) mod profiles;
pub(crate) mod racroute;
pub(crate) mod review;
pub(crate) mod scripts;
pub(crate) mod seed;
pub(crate) mod sign_on;
pub(crate) mod subject;
pub(crate) mod transfer;
