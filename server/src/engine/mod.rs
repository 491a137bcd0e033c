//! What safd does, without a socket: it answers questions and makes changes, by RACF's rules.
//!
//! A call first passes [`admission`], which identifies its caller. One of the [`ops`] then takes one
//! of the two paths in [`context`]: a question reads one snapshot, and a change makes one durable
//! commit. Both put their audit events in the journal before there is an answer.

pub(crate) mod admission;
pub(crate) mod audit;
pub(crate) mod backlog;
pub(crate) mod clock;
pub(crate) mod context;
#[allow(clippy::module_inception)]
mod engine;
mod error;
pub(crate) mod health;
mod hooks;
pub(crate) mod identity;
pub(crate) mod ops;
mod options;
mod policy_loaded;
mod priority;

pub(crate) use self::engine::Engine;
pub(crate) use self::error::{Error, Reason};
pub(crate) use self::hooks::{Hooks, Observer, TokenVerifier, Upstream};
pub(crate) use self::options::Options;
