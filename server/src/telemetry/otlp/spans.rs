//! A server span for each call. The SDK samples and batches them, as its own variables say.

use std::sync::{Arc, OnceLock};

use http::HeaderMap;
use opentelemetry::propagation::{Extractor, TextMapPropagator};
use opentelemetry::trace::{Span, SpanKind, Status, TraceContextExt, Tracer, TracerProvider};
use opentelemetry::{Context, KeyValue};
use opentelemetry_proto::tonic::collector::trace::v1::{
    ExportTraceServiceRequest, ExportTraceServiceResponse,
};
use opentelemetry_proto::transform::common::tonic::ResourceAttributesWithSchema;
use opentelemetry_proto::transform::trace::tonic::group_spans_by_resource_and_scope;
use opentelemetry_sdk::Resource;
use opentelemetry_sdk::error::{OTelSdkError, OTelSdkResult};
use opentelemetry_sdk::propagation::TraceContextPropagator;
use opentelemetry_sdk::trace::{SdkTracer, SdkTracerProvider, SpanData, SpanExporter};
use racf_core::ClassName;
use smf::{Outcome, RequestKind};
use tokio::runtime::Handle;
use tonic::Code;

use super::collector::Collector;
use crate::telemetry::calls::code_name;

/// Empty while spans are off.
static TRACER: OnceLock<SdkTracer> = OnceLock::new();

pub(super) fn install(
    collector: Collector,
    runtime: Handle,
    resource: Resource,
) -> SdkTracerProvider {
    let exporter =
        Exporter { collector: Arc::new(collector), runtime, resource: (&resource).into() };
    let provider =
        SdkTracerProvider::builder().with_resource(resource).with_batch_exporter(exporter).build();
    TRACER.get_or_init(|| provider.tracer("safd"));
    provider
}

/// What a span is named after.
#[derive(Clone, Copy)]
pub(in crate::telemetry) enum Operation {
    /// A method, as `package.Service/Method`.
    Grpc(&'static str),
    /// A path.
    Http(&'static str),
}

/// The context of a new span, unless spans are off or this one is not sampled.
pub(in crate::telemetry) fn begin(operation: Operation, headers: &HeaderMap) -> Option<Context> {
    let tracer = TRACER.get()?;
    let parent =
        TraceContextPropagator::new().extract_with_context(&Context::new(), &Headers(headers));
    let (Operation::Grpc(name) | Operation::Http(name)) = operation;
    let span = tracer.span_builder(name).with_kind(SpanKind::Server);
    let span = span.start_with_context(tracer, &parent);
    span.is_recording().then(|| parent.with_span(span))
}

/// Adds an event to the current span. Who asked for what is the audit trail's to tell.
pub(in crate::telemetry) fn note_decision(
    request: RequestKind,
    class: ClassName,
    outcome: Outcome,
    revision: u64,
) {
    if TRACER.get().is_none() {
        return;
    }
    Context::map_current(|context| {
        if context.has_active_span() {
            let attributes = vec![
                KeyValue::new("racf.request", request.word()),
                KeyValue::new("racf.class", class.to_string()),
                KeyValue::new("racf.outcome", outcome.word()),
                KeyValue::new("racf.revision", revision.cast_signed()),
            ];
            context.span().add_event("racf.decision", attributes);
        }
    });
}

pub(in crate::telemetry) fn end(context: &Context, operation: Operation, code: Code) {
    let span = context.span();
    match operation {
        Operation::Grpc(method) => span.set_attributes([
            KeyValue::new("rpc.system.name", "grpc"),
            KeyValue::new("rpc.method", method),
            KeyValue::new("rpc.response.status_code", code_name(code)),
        ]),
        Operation::Http(path) => span.set_attribute(KeyValue::new("http.route", path)),
    }
    // By the semantic conventions, a caller's own mistake is no error of the server's span.
    let ours = [
        Code::Unknown,
        Code::DeadlineExceeded,
        Code::Unimplemented,
        Code::Internal,
        Code::Unavailable,
        Code::DataLoss,
    ];
    if ours.contains(&code) {
        span.set_attribute(KeyValue::new("error.type", code_name(code)));
        span.set_status(Status::error(code_name(code)));
    }
    span.end();
}

struct Headers<'a>(&'a HeaderMap);

impl Extractor for Headers<'_> {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.to_str().ok()
    }

    fn keys(&self) -> Vec<&str> {
        self.0.keys().map(http::HeaderName::as_str).collect()
    }
}

struct Exporter {
    collector: Arc<Collector>,
    /// The SDK calls from a thread that has no runtime.
    runtime: Handle,
    resource: ResourceAttributesWithSchema,
}

impl SpanExporter for Exporter {
    async fn export(&self, spans: Vec<SpanData>) -> OTelSdkResult {
        let resource_spans = group_spans_by_resource_and_scope(spans, &self.resource);
        let (request, collector) =
            (ExportTraceServiceRequest { resource_spans }, self.collector.clone());
        match self.runtime.spawn(async move { collector.export(request).await }).await {
            Ok(Ok(ExportTraceServiceResponse { .. })) => Ok(()),
            _ => Err(OTelSdkError::InternalFailure("the collector did not take them".into())),
        }
    }
}

impl std::fmt::Debug for Exporter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Exporter").finish_non_exhaustive()
    }
}
