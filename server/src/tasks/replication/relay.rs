//! Ships a follower's audit events to its upstream, and takes them in there.

use std::convert::Infallible;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, anyhow};
use saf_engine::audit::ExportStatus;
use saf_engine::identity::caller::Caller;
use saf_engine::{Error, Reason};
use saf_proto::v1;
use saf_proto::v1::replication_service_client::ReplicationServiceClient;
use smf::{Cursor, Entry};
use tokio::sync::watch;
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};

use crate::config::limits::Limits;
use crate::config::replication::node_name;
use crate::server::Server;

const FORMAT: u32 = 1;
pub(super) const CURSOR: &str = "upstream";
/// A request ends with the event that takes it past this size.
const BATCH_BYTES: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(10);
const PAUSE: Duration = Duration::from_secs(1);
/// How long a follower that is stopping waits for its last events to be taken.
const LAST_CALL: Duration = Duration::from_secs(5);

/// The largest request that an upstream takes. The largest event holds a whole script as its command.
pub(crate) fn largest_request(limits: &Limits) -> usize {
    limits.max_script.saturating_add(2 * BATCH_BYTES)
}

/// Sends the journal upstream from a stored cursor, which moves only when the upstream has made a
/// batch durable. What is sent again is recognised there by its sequence number.
pub(crate) struct Shipper {
    server: Arc<Server>,
    name: String,
    cursor: Cursor,
    /// Follows the cursor.
    next: watch::Sender<u64>,
    status: ExportStatus,
}

impl Shipper {
    pub(super) fn new(server: Arc<Server>) -> anyhow::Result<Self> {
        let name = match &server.settings.replication.follow_name {
            Some(name) => name.clone(),
            None => node_name(&rustix::system::uname().nodename().to_string_lossy()).map_err(
                |cause| anyhow!("set --follow-name, since the host's will not do: {cause}"),
            )?,
        };
        let (cursor, stats) =
            (server.engine.journal.cursor(CURSOR)?, server.engine.journal.stats());
        // It is outside the journal only if segments were taken away.
        let next = cursor.position().min(stats.head.sequence + 1).max(stats.first);
        let status = ExportStatus::new(CURSOR, "the upstream", server.engine.warnings.clone());
        Ok(Self { server, name, cursor, next: watch::Sender::new(next), status })
    }

    /// Runs for as long as the daemon does.
    pub(super) async fn run(self: Arc<Self>) {
        loop {
            let Err(error) = self.ship().await;
            let cause = format!("{error:#}");
            tracing::warn!(target: "safd::replication::relay", cause, "audit events wait to be shipped upstream");
            self.status.failed(cause);
            sleep(PAUSE).await;
        }
    }

    /// Waits until the upstream has every event, since a sidecar's disk may not outlive it.
    pub(crate) async fn ship_the_rest(&self) {
        // A journal that cannot be written says so when it is closed.
        let Ok(last) = self.server.engine.journal.flush().await else { return };
        let is_connected = self.server.upstream.client.borrow().is_some();
        let patience = if is_connected { LAST_CALL } else { Duration::ZERO };
        drop(timeout(patience, self.next.subscribe().wait_for(|&next| next > last)).await);
        let events = (last + 1).saturating_sub(*self.next.borrow());
        if events > 0 {
            tracing::warn!(target: "safd::replication::relay", events, "audit events will be shipped upstream after the next start");
        }
    }

    async fn ship(&self) -> anyhow::Result<Infallible> {
        // The hard size limit may have removed events that were waiting.
        let next = self.next.borrow().max(self.server.engine.journal.stats().first);
        let mut reader = self.server.engine.journal.reader(next)?;
        loop {
            match reader.read().await {
                Err(error) if self.status.unreadable(&error) => {}
                entries => {
                    for batch in batches(&entries?)? {
                        self.send(batch).await?;
                    }
                }
            }
            let (cursor, next) = (self.cursor.clone(), reader.position());
            spawn_blocking(move || cursor.store(next)).await??;
            self.next.send_replace(next);
            self.status.progressed();
        }
    }

    async fn send(&self, events: Vec<v1::RelayedEvent>) -> anyhow::Result<()> {
        let (node, journal) = (self.name.clone(), self.server.engine.journal.id());
        let request = v1::RelayRequest { node, journal, format: FORMAT, events };
        let client = match timeout(PAUSE, self.server.upstream.connected()).await {
            Ok(client) => client?,
            Err(_) => {
                self.status.failed("none is connected");
                self.server.upstream.connected().await?
            }
        };
        let mut upstream = ReplicationServiceClient::new(client.transport());
        let answer = timeout(PATIENCE, upstream.relay(request)).await;
        answer.context("it did not answer")?.map_err(saf_client::Error::from)?;
        Ok(())
    }
}

fn batches(entries: &[Entry]) -> anyhow::Result<Vec<Vec<v1::RelayedEvent>>> {
    let (mut batches, mut batch, mut bytes) = (Vec::new(), Vec::new(), 0);
    for Entry { sequence, event } in entries {
        let event = smf::encode_relayed(event)?;
        bytes += event.len();
        batch.push(v1::RelayedEvent { sequence: *sequence, event });
        if bytes >= BATCH_BYTES {
            batches.push(mem::take(&mut batch));
            bytes = 0;
        }
    }
    batches.extend((!batch.is_empty()).then_some(batch));
    Ok(batches)
}

/// Journals what a follower sent. Its origin starts with the caller's user ID, so that no follower can
/// pass for one of another user.
pub(crate) async fn receive(
    server: &Server,
    caller: &Caller,
    request: v1::RelayRequest,
) -> Result<(), Error> {
    let v1::RelayRequest { node: name, journal: id, format, events } = request;
    if format != FORMAT {
        let cause = format_args!("the events have format {format}, and this safd reads {FORMAT}");
        return Err(Error::new(Reason::Precondition, cause));
    }
    let name = node_name(&name).map_err(|cause| Error::invalid("node", cause))?;
    let (origin, journal) = (format!("{}@{name}", caller.user()), server.engine.journal.clone());
    let decode = |v1::RelayedEvent { sequence, event }| {
        let event = smf::decode_relayed(&event).map_err(|cause| Error::invalid("event", cause))?;
        Ok(Entry { sequence, event })
    };
    spawn_blocking(move || {
        let entries = events.into_iter().map(decode).collect::<Result<_, Error>>()?;
        Ok(journal.relay(&origin, id, entries)?)
    })
    .await?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn large_events_are_spread_over_requests_in_order() {
        let event = smf::Event { command: "X".repeat(BATCH_BYTES / 2), ..smf::Event::default() };
        let entries: Vec<_> =
            (1..=5).map(|sequence| Entry { sequence, event: event.clone() }).collect();
        let sequences = |batch: Vec<v1::RelayedEvent>| batch.iter().map(|it| it.sequence).collect();
        let found: Vec<Vec<u64>> = batches(&entries).unwrap().into_iter().map(sequences).collect();
        assert_eq!(found, [vec![1, 2], vec![3, 4], vec![5]]);
    }
}
