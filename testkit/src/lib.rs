//! Helpers that the tests of several crates share. Each panics when it fails, which fails the test.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "only tests call this")]

pub mod database;
pub mod files;
pub mod port;
pub mod postgres;
pub mod program;
pub mod wait;
