//! Servers that keep a copy of a database: the members of a cluster, and followers.
//!
//! The store does the copying. This module connects a follower to its upstream.

mod follow;
mod forward;
pub(crate) mod relay;

use std::sync::Arc;

pub(crate) use self::forward::UpstreamClient;
use self::relay::Shipper;
use crate::server::Server;

/// Starts a follower's tasks, if this server is one.
pub(crate) fn start(server: &Arc<Server>) -> anyhow::Result<Option<Arc<Shipper>>> {
    let settings = &server.settings.replication;
    if !settings.is_follower() {
        // A cursor that is left from when this was a follower would keep the journal from ever
        // being trimmed.
        server.engine.journal.remove_cursor(relay::CURSOR)?;
        return Ok(None);
    }
    let shipper = Arc::new(Shipper::new(server.clone())?);
    tokio::spawn(shipper.clone().run());
    tokio::spawn(follow::run(server.clone()));
    Ok(Some(shipper))
}
