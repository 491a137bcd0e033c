//! `ReplicationService`.

use futures_util::{StreamExt, stream};
use racf_store::{Position, Subscription};
use saf_proto::v1;
use saf_proto::v1::replication_service_server::ReplicationService;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response};

use super::{Replies, Reply, Services, fields, open};
use crate::engine::error::Error;
use crate::tasks::replication::relay;

#[tonic::async_trait]
impl ReplicationService for Services {
    type FeedStream = Replies<v1::FeedResponse>;

    async fn feed(&self, request: Request<v1::FeedRequest>) -> Reply<Self::FeedStream> {
        let (_, v1::FeedRequest { position, class_names, newest_format }) = open(request)?;
        // A follower would answer from what this server itself may not.
        self.node.check_serving()?;
        let classes = class_names.iter().map(|name| fields::required("class_names", name));
        let subscription = Subscription {
            position: position.map(|v1::Position { history, revision, stamp }| Position {
                history,
                revision,
                stamp,
            }),
            classes: classes.collect::<Result<_, _>>()?,
        };
        let (store, (sender, receiver)) = (self.node.store.clone(), mpsc::channel(4));
        let feeding = tokio::spawn(async move {
            store.feed_up_to_format(subscription, newest_format, &sender).await
        });
        let ending = async move { Ok::<_, Error>(feeding.await??) };
        let failure = stream::once(ending).filter_map(async |end| Some(Err(end.err()?.into())));
        let frames = ReceiverStream::new(receiver).map(|frame| Ok(v1::FeedResponse { frame }));
        Ok(Response::new(frames.chain(failure).boxed()))
    }

    async fn relay(&self, request: Request<v1::RelayRequest>) -> Reply<v1::RelayResponse> {
        let (caller, message) = open(request)?;
        relay::receive(&self.node, &caller, message).await?;
        Ok(Response::new(v1::RelayResponse {}))
    }
}
