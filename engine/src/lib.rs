//! What safd does, without a socket: it answers questions and makes changes, by RACF's rules.
//!
//! A call first passes [`admission`], which identifies its caller. One of the [`ops`] then takes one
//! of the two paths in [`context`]: a question reads one snapshot, and a change makes one durable
//! commit. Both put their audit events in the journal before there is an answer.

pub mod admission;
pub mod audit;
pub mod backlog;
pub mod clock;
pub mod context;
mod engine;
mod error;
pub mod health;
mod hooks;
pub mod identity;
pub mod ops;
mod options;
mod policy_loaded;
mod priority;

pub use self::engine::Engine;
pub use self::error::{Error, Reason};
pub use self::hooks::{Hooks, Observer, TokenVerifier, Upstream};
pub use self::options::Options;
