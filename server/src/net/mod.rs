//! Listeners, and the threads that serve their connections.
//!
//! Each worker is one thread with a runtime of its own, and a connection stays on one worker, so a
//! request never crosses threads.

mod authority;
mod connection;
mod handshake;
mod listener;
mod state;
pub(crate) mod tls;
mod unix;
mod workers;

pub(crate) use self::listener::Listener;
pub(crate) use self::state::{ActiveRequest, ConnectionState};
pub(crate) use self::unix::group_id;
pub(crate) use self::workers::Workers;
