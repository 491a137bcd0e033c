//! Keeps a follower's copy up to date, from one upstream after another.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, ensure};
use racf_store::{Classes, FEED_FORMAT, Position, Subscription};
use saf_client::Address;
use saf_proto::v1;
use saf_proto::v1::replication_service_client::ReplicationServiceClient;
use tokio::time::{sleep, timeout};

use crate::backoff;
use crate::server::Server;

/// An upstream sends a heartbeat every second. One that is silent for this long is given up.
const SILENCE: Duration = Duration::from_secs(5);
/// An upstream that stays this far behind is also given up, if there is another to try.
const BEHIND: Duration = Duration::from_secs(10);
/// Lag is measured from the start of a feed. The feed is renewed this often, to limit clock drift.
const LONGEST_FEED: Duration = Duration::from_hours(1);
const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(2);
/// A frame holds whole records, and an access list has no limit.
const LARGEST_FRAME: usize = 1 << 30;

pub(super) async fn run(server: Arc<Server>) {
    let mut pauses = backoff::pauses(FIRST_PAUSE, LONGEST_PAUSE);
    // An outage is logged once for each upstream and cause, and not at every try.
    let mut logged = HashMap::new();
    for address in server.settings.replication.follow.iter().cycle() {
        let error = loop {
            match server.stopping.run_until_cancelled(take_feed(&server, address)).await {
                Some(Ok(())) => {}
                Some(Err(error)) => break error,
                None => return,
            }
        };
        if server.upstream.client.send_replace(None).is_some() {
            pauses = backoff::pauses(FIRST_PAUSE, LONGEST_PAUSE);
            logged.clear();
        }
        let cause = format!("{error:#}");
        if logged.insert(address.to_string(), cause.clone()).as_ref() != Some(&cause) {
            tracing::warn!(target: "safd::replication::follow", upstream = %address, cause, "cannot follow");
        }
        sleep(pauses.next().unwrap_or(LONGEST_PAUSE)).await;
    }
}

/// Takes one feed until it fails, or is due to be renewed.
async fn take_feed(server: &Server, address: &Address) -> anyhow::Result<()> {
    let settings = &server.settings.replication;
    let client = settings.client(address)?;
    let mut intake = server.engine.store.intake().context("this server is not a follower")?;
    let began = Instant::now();
    let service = ReplicationServiceClient::new(client.transport());
    let mut service = service.max_decoding_message_size(LARGEST_FRAME);
    let mut frames = promptly(service.feed(request(intake.subscription()))).await?.into_inner();
    loop {
        let message = promptly(frames.message()).await?.context("it ended the feed")?;
        if !intake.accept(&message.frame).await? {
            continue;
        }
        if server.upstream.client.borrow().is_none() {
            tracing::info!(target: "safd::replication::follow", upstream = %address, revision = server.engine.store.position().revision, "following");
            server.upstream.client.send_replace(Some(client.clone()));
        }
        let is_behind =
            began.elapsed() > BEHIND && server.engine.store.lag().is_none_or(|lag| lag > BEHIND);
        ensure!(!is_behind || settings.follow.len() == 1, "it is itself behind");
        if began.elapsed() > LONGEST_FEED {
            server.upstream.client.send_replace(Some(client));
            return Ok(());
        }
    }
}

async fn promptly<T>(
    caller: impl Future<Output = tonic::Result<T>>,
) -> Result<T, saf_client::Error> {
    Ok(timeout(SILENCE, caller).await.map_err(|_| saf_client::Error::Deadline)??)
}

fn request(Subscription { position, classes }: Subscription) -> v1::FeedRequest {
    let position = position.map(|Position { history, revision, stamp }| v1::Position {
        history,
        revision,
        stamp,
    });
    let class_names = match classes {
        Classes::All => Vec::new(),
        Classes::Only(named) => named.iter().map(ToString::to_string).collect(),
    };
    v1::FeedRequest { position, class_names, newest_format: FEED_FORMAT.into() }
}
