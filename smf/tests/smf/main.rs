//! The journal and the formats, through the public API.

#![cfg(test)]

mod crashes;
mod formats;
mod import;
mod journal;
mod reading;
mod retention;
mod stored;
mod support;
mod tampering;
