//! `ReplicationService`.

use futures_util::{StreamExt, stream};
use racf_store::{Position, Subscription};
use saf_engine::Error;
use saf_proto::v1;
use saf_proto::v1::replication_service_server::ReplicationService;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::Request;

use super::{Replies, Reply, Services, fields, open, reply};
use crate::status;
use crate::tasks::replication::relay;

#[tonic::async_trait]
impl ReplicationService for Services {
    type FeedStream = Replies<v1::FeedResponse>;

    async fn feed(&self, request: Request<v1::FeedRequest>) -> Reply<Self::FeedStream> {
        reply(async move {
            let (_, v1::FeedRequest { position, class_names, newest_format }) = open(request)?;
            // A follower would answer from what this server itself may not.
            self.server.engine.check_serving()?;
            let classes = class_names.iter().map(|name| fields::required("class_names", name));
            let subscription = Subscription {
                position: position.map(|v1::Position { history, revision, stamp }| Position {
                    history,
                    revision,
                    stamp,
                }),
                classes: classes.collect::<Result<_, _>>()?,
            };
            let (store, (sender, receiver)) = (self.server.engine.store.clone(), mpsc::channel(4));
            let feeding = tokio::spawn(async move {
                store.feed_up_to_format(subscription, newest_format, &sender).await
            });
            let ending = async move { Ok::<_, Error>(feeding.await??) };
            let failure =
                stream::once(ending).filter_map(async |end| Some(Err(status::of(end.err()?))));
            let frames = ReceiverStream::new(receiver).map(|frame| Ok(v1::FeedResponse { frame }));
            Ok(frames.chain(failure).boxed())
        })
        .await
    }

    async fn relay(&self, request: Request<v1::RelayRequest>) -> Reply<v1::RelayResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            relay::receive(&self.server, &caller, message).await?;
            Ok(v1::RelayResponse {})
        })
        .await
    }
}
