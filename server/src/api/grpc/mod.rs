//! The gRPC services. Protobuf types stop here.

mod admin;
mod audit;
mod checks;
pub(crate) mod fields;
pub(crate) mod health;
mod parity;
mod policy;
mod racroute;
mod replication;
mod review;
mod scripts;
pub(crate) mod sign_ons;
mod sync;
mod trace;
mod upload;

use std::sync::Arc;

use futures_util::stream::BoxStream;
use saf_engine::Error;
use saf_engine::identity::caller::Caller;
use saf_proto::v1::admin_service_server::AdminServiceServer;
use saf_proto::v1::audit_service_server::AuditServiceServer;
use saf_proto::v1::parity_service_server::ParityServiceServer;
use saf_proto::v1::policy_service_server::PolicyServiceServer;
use saf_proto::v1::racroute_service_server::RacrouteServiceServer;
use saf_proto::v1::replication_service_server::ReplicationServiceServer;
use saf_proto::v1::review_service_server::ReviewServiceServer;
use saf_proto::v1::sync_service_server::SyncServiceServer;
use saf_proto::v1::trace_service_server::TraceServiceServer;
use tonic::{Request, Response, Status};
use tonic_health::pb::health_server::HealthServer;
use tonic_health::server::HealthService;

use crate::layers::{Handler, HandlerContext};
use crate::server::Server;
use crate::status;

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = BoxStream<'static, Result<T, Status>>;

/// Implements every `saf.v1` service.
#[derive(Clone)]
struct Services {
    server: Arc<Server>,
}

/// The size layer has already limited each message, by its route.
const UNLIMITED: usize = usize::MAX;

impl Services {
    fn new(context: &HandlerContext) -> Self {
        Self { server: context.server.clone() }
    }
}

pub(crate) fn racroute(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = RacrouteServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn admin(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = AdminServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn audit(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = AuditServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn policy(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = PolicyServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn replication(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = ReplicationServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn review(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = ReviewServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn parity(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = ParityServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn sync(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = SyncServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn trace(context: &HandlerContext) -> anyhow::Result<Handler> {
    let server = TraceServiceServer::new(Services::new(context));
    Ok(Handler::grpc(server.max_decoding_message_size(UNLIMITED)))
}

pub(crate) fn health(context: &HandlerContext) -> anyhow::Result<Handler> {
    let service = HealthService::from_health_reporter(context.health.clone());
    Ok(Handler::grpc(HealthServer::new(service)))
}

pub(crate) fn reflection(_: &HandlerContext) -> anyhow::Result<Handler> {
    Ok(Handler::grpc(reflection_builder().build_v1()?))
}

pub(crate) fn reflection_alpha(_: &HandlerContext) -> anyhow::Result<Handler> {
    Ok(Handler::grpc(reflection_builder().build_v1alpha()?))
}

fn reflection_builder() -> tonic_reflection::server::Builder<'static> {
    tonic_reflection::server::Builder::configure()
        .register_encoded_file_descriptor_set(saf_proto::DESCRIPTORS)
        .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
}

/// A request's caller, as admission identified it, and its message.
fn open<T>(request: Request<T>) -> Result<(Caller, T), Error> {
    let (_, mut extensions, message) = request.into_parts();
    let caller = extensions.remove().ok_or_else(|| Error::internal("a call has no caller"))?;
    Ok((caller, message))
}

/// Gives a method's result to tonic.
async fn reply<T>(result: impl Future<Output = Result<T, Error>>) -> Reply<T> {
    result.await.map(Response::new).map_err(status::of)
}
