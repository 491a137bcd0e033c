//! RACF's rules, tested through the public API.

#![allow(
    clippy::unwrap_used,
    clippy::indexing_slicing,
    reason = "a test's helpers fail by panicking"
)]

mod access;
mod classes;
mod conditions;
mod costs;
mod database;
mod deltas;
mod drafts;
mod explain;
mod generated;
mod identity;
mod labels;
mod lint;
mod logging;
mod names;
mod parity;
mod password;
mod rebase;
mod resource_facts;
mod review;
mod sign_on;
mod site;
