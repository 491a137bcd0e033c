//! The command language, through its public API.

#![allow(clippy::indexing_slicing, clippy::unwrap_used, reason = "a test's helpers may panic")]

mod advice;
mod authority;
mod edits;
mod escalation;
mod execs;
mod given_values;
mod identities;
mod jobs;
mod keywords;
mod listings;
mod message_ids;
mod options;
mod overlaps;
mod profiles;
mod pyracf;
mod racf_layout;
mod references;
mod return_codes;
mod secrets;
mod site;
mod spellings;
mod steps;
mod supplied_classes;
mod syntax;
mod trace;
