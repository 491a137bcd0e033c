//! IRRDBU00 unloads, in and out, through the public API.
#![cfg(test)]

mod columns;
mod commands;
mod files;
mod modes;
mod national;
mod peers;
mod reading;
mod refusals;
mod reimport;
mod round_trip;
mod site_rules;
mod support;
mod sync;
mod sync_records;
mod sync_refusals;
mod writing;
