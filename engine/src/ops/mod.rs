//! The operations, in RACF's terms. Every protocol translates its own messages into these calls.

pub mod certificates;
pub mod check;
mod command_events;
mod commands;
pub mod keys;
pub mod policy;
mod policy_records;
pub mod profiles;
pub mod racroute;
pub mod review;
pub mod scripts;
pub mod seed;
pub mod sign_on;
pub mod subject;
pub mod sync;
pub mod transfer;
