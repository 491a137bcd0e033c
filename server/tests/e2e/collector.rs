//! A small OTLP collector on loopback that keeps what it is sent, over gRPC or HTTP.

use std::sync::{Arc, Mutex, MutexGuard};

use axum::Router;
use axum::routing::post;
use bytes::Bytes;
use http::{HeaderMap, StatusCode};
use opentelemetry_proto::tonic::collector::logs::v1::logs_service_server::{
    LogsService, LogsServiceServer,
};
use opentelemetry_proto::tonic::collector::logs::v1::{
    ExportLogsServiceRequest, ExportLogsServiceResponse,
};
use opentelemetry_proto::tonic::collector::trace::v1::trace_service_server::{
    TraceService, TraceServiceServer,
};
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::tonic::common::v1::any_value;
use opentelemetry_proto::tonic::logs::v1::LogRecord;
use opentelemetry_proto::tonic::trace::v1::Span;
use prost::Message;
use serde_json::Value;
use tokio::sync::oneshot;
use tonic::service::Routes;
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Server, ServerTlsConfig};
use tonic::{Code, Request, Response, Status};

/// It stops when this is dropped.
pub(crate) struct Collector {
    pub(crate) url: String,
    inbox: Inbox,
    _stop: oneshot::Sender<()>,
}

#[derive(Debug, Default)]
pub(crate) struct Received {
    pub(crate) spans: Vec<Span>,
    pub(crate) records: Vec<LogRecord>,
    /// Those of the last request.
    pub(crate) headers: HeaderMap,
    /// While this is set, batches of log records are turned away.
    pub(crate) down: bool,
    pub(crate) turned_away: usize,
    /// A batch of log records that holds this text is rejected as bad data.
    pub(crate) rejects: Option<&'static str>,
}

#[derive(Clone, Default)]
struct Inbox(Arc<Mutex<Received>>);

impl Collector {
    pub(crate) fn start(tls: Option<ServerTlsConfig>) -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let mut server = Server::builder().accept_http1(true);
        if let Some(tls) = tls {
            server = server.tls_config(tls).unwrap();
        }
        let (inbox, (stop, stopped)) = (Inbox::default(), oneshot::channel());
        let server = server.add_routes(inbox.routes());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        std::thread::spawn(move || {
            runtime.block_on(async {
                let incoming =
                    TcpIncoming::from(tokio::net::TcpListener::from_std(listener).unwrap());
                tokio::spawn(server.serve_with_incoming(incoming));
                stopped.await
            })
        });
        Self { url, inbox, _stop: stop }
    }

    pub(crate) fn received(&self) -> MutexGuard<'_, Received> {
        self.inbox.0.lock().unwrap()
    }

    /// The body of each log record.
    pub(crate) fn events(&self) -> Vec<Value> {
        let body = |record: &LogRecord| match record.body.clone().and_then(|body| body.value) {
            Some(any_value::Value::StringValue(json)) => serde_json::from_str(&json).unwrap(),
            other => panic!("the body is {other:?}"),
        };
        self.received().records.iter().map(body).collect()
    }
}

impl Inbox {
    fn routes(&self) -> Routes {
        let (for_spans, for_logs) = (self.clone(), self.clone());
        let spans = async move |headers, body: Bytes| {
            for_spans.take_spans(headers, Message::decode(body).unwrap());
        };
        let logs = async move |headers, body: Bytes| match for_logs
            .take_logs(headers, Message::decode(body).unwrap())
        {
            Ok(()) => StatusCode::OK,
            Err(Code::InvalidArgument) => StatusCode::BAD_REQUEST,
            Err(_) => StatusCode::SERVICE_UNAVAILABLE,
        };
        Routes::from(Router::new().route("/v1/traces", post(spans)).route("/v1/logs", post(logs)))
            .add_service(TraceServiceServer::new(self.clone()))
            .add_service(LogsServiceServer::new(self.clone()))
    }

    fn take_spans(&self, headers: HeaderMap, request: ExportTraceServiceRequest) {
        let mut received = self.0.lock().unwrap();
        let scopes = request.resource_spans.into_iter().flat_map(|each| each.scope_spans);
        received.spans.extend(scopes.flat_map(|scope| scope.spans));
        received.headers = headers;
    }

    fn take_logs(&self, headers: HeaderMap, request: ExportLogsServiceRequest) -> Result<(), Code> {
        let mut received = self.0.lock().unwrap();
        if received.down {
            received.turned_away += 1;
            return Err(Code::Unavailable);
        }
        if received.rejects.is_some_and(|text| format!("{request:?}").contains(text)) {
            return Err(Code::InvalidArgument);
        }
        let scopes = request.resource_logs.into_iter().flat_map(|each| each.scope_logs);
        received.records.extend(scopes.flat_map(|scope| scope.log_records));
        received.headers = headers;
        Ok(())
    }
}

#[tonic::async_trait]
impl TraceService for Inbox {
    async fn export(
        &self,
        request: Request<ExportTraceServiceRequest>,
    ) -> Result<Response<ExportTraceServiceResponse>, Status> {
        self.take_spans(request.metadata().clone().into_headers(), request.into_inner());
        Ok(Response::new(Default::default()))
    }
}

#[tonic::async_trait]
impl LogsService for Inbox {
    async fn export(
        &self,
        request: Request<ExportLogsServiceRequest>,
    ) -> Result<Response<ExportLogsServiceResponse>, Status> {
        let taken = self.take_logs(request.metadata().clone().into_headers(), request.into_inner());
        taken.map(|()| Response::new(Default::default())).map_err(|code| Status::new(code, "no"))
    }
}
