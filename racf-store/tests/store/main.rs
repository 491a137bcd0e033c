//! The store, through its public API.
#![cfg(test)]

mod backup;
mod cluster;
mod connection;
mod consistency;
mod contract;
mod crash;
mod deltas;
mod disk;
mod feed;
#[cfg(target_os = "linux")]
mod power;
mod support;

use saf_testkit::postgres;
