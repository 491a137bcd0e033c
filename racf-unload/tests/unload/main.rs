//! IRRDBU00 unloads, in and out, through the public API.
#![cfg(test)]

mod columns;
mod commands;
mod files;
mod modes;
mod peers;
mod reading;
mod refusals;
mod reimport;
mod round_trip;
mod support;
mod writing;
