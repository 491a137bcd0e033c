//! A client for one signal's `Export` call, over gRPC or HTTP.
//!
//! The `opentelemetry-otlp` crate does not tell its caller when a collector rejects part of a batch,
//! and an audit trail must know that.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, anyhow};
use http::header::CONTENT_TYPE;
use http::uri::PathAndQuery;
use metrics::{Counter, counter, describe_counter};
use prost::Message;
use tonic::client::Grpc;
use tonic::metadata::MetadataMap;
use tonic::transport::{Certificate, Channel, ClientTlsConfig, Identity};
use tonic_prost::ProstCodec;

use super::environment::{Destination, Protocol, Signal};
use super::failure::Failure;

const FAILURES: &str = "safd_otlp_failures_total";

pub(super) struct Collector {
    to: Destination,
    client: Client,
    failures: Counter,
    /// An outage is logged when it starts and when it ends, not at each try.
    failing: AtomicBool,
}

enum Client {
    Grpc(Channel),
    Http(reqwest::Client),
}

impl Collector {
    /// Connects only when there is something to send. Call it within a runtime.
    pub(super) fn new(to: Destination) -> anyhow::Result<Self> {
        let signal = to.signal.name();
        let client = match to.protocol {
            Protocol::Grpc => channel(&to).map(Client::Grpc),
            Protocol::HttpProtobuf => http_client(&to).map(Client::Http),
        };
        let client =
            client.with_context(|| format!("cannot set up the OTLP client for {signal}"))?;
        tracing::info!(signal, endpoint = %to.endpoint, "sending to an OpenTelemetry collector");
        if to.compression {
            tracing::warn!(signal, "OTLP compression is not supported, so none is used");
        }
        describe_counter!(FAILURES, "Batches that a collector did not take.");
        let failures = counter!(FAILURES, "signal" => signal);
        Ok(Self { to, client, failures, failing: AtomicBool::new(false) })
    }

    /// The collector's answer. A failure is logged and counted.
    pub(super) async fn export<Q, A>(&self, request: Q) -> Result<A, Failure>
    where
        Q: Message + 'static,
        A: Message + Default + 'static,
    {
        let answer = tokio::time::timeout(self.to.timeout, self.send(request)).await;
        let answer =
            answer.unwrap_or_else(|_| Err(Failure::unreachable(anyhow!("it did not answer"))));
        let signal = self.to.signal.name();
        match (&answer, self.failing.swap(answer.is_err(), Relaxed)) {
            (Err(cause), false) => {
                tracing::warn!(signal, %cause, "the collector takes nothing");
            }
            (Ok(_), true) => tracing::info!(signal, "the collector is back"),
            _ => {}
        }
        self.failures.increment(answer.is_err().into());
        answer
    }

    async fn send<Q, A>(&self, request: Q) -> Result<A, Failure>
    where
        Q: Message + 'static,
        A: Message + Default + 'static,
    {
        let headers = self.to.headers.clone();
        match &self.client {
            Client::Grpc(channel) => {
                let method = PathAndQuery::from_static(match self.to.signal {
                    Signal::Traces => "/opentelemetry.proto.collector.trace.v1.TraceService/Export",
                    Signal::Logs => "/opentelemetry.proto.collector.logs.v1.LogsService/Export",
                });
                let mut request = tonic::Request::new(request);
                *request.metadata_mut() = MetadataMap::from_headers(headers);
                let mut grpc = Grpc::new(channel.clone());
                grpc.ready().await.map_err(Failure::unreachable)?;
                let answer = grpc.unary(request, method, ProstCodec::default()).await;
                Ok(answer.map_err(|status| Failure::of_grpc(&status))?.into_inner())
            }
            Client::Http(client) => {
                let post = client.post(self.to.endpoint.to_string()).headers(headers);
                let post = post.header(CONTENT_TYPE, "application/x-protobuf");
                // The URL may hold a secret, and `safctl status` shows the cause to any caller.
                let unreachable = |error: reqwest::Error| Failure::unreachable(error.without_url());
                let response =
                    post.body(request.encode_to_vec()).send().await.map_err(unreachable)?;
                if !response.status().is_success() {
                    return Err(Failure::of_http(response.status(), response.headers()));
                }
                // The status has said that the batch was taken. Not every collector says more.
                Ok(A::decode(response.bytes().await.map_err(unreachable)?).unwrap_or_default())
            }
        }
    }
}

fn is_tls(to: &Destination) -> bool {
    to.endpoint.scheme_str() == Some("https")
}

fn channel(to: &Destination) -> anyhow::Result<Channel> {
    let mut endpoint = Channel::builder(to.endpoint.clone());
    if is_tls(to) {
        let mut tls = match &to.authorities {
            Some(pem) => ClientTlsConfig::new().ca_certificate(Certificate::from_pem(pem)),
            None => ClientTlsConfig::new().with_native_roots(),
        };
        if let Some((certificate, key)) = &to.identity {
            tls = tls.identity(Identity::from_pem(certificate, key));
        }
        endpoint = endpoint.tls_config(tls)?;
    }
    Ok(endpoint.connect_lazy())
}

fn http_client(to: &Destination) -> anyhow::Result<reqwest::Client> {
    // reqwest needs a provider to be installed. This fails only if one is already.
    #[expect(deprecated, reason = "ring is the one provider that safd builds with")]
    let _ = rustls::crypto::ring::default_provider().install_default();
    // A redirect would turn the POST into a GET, whose success would pass for a delivery.
    let mut builder = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
    if let Some(pem) = &to.authorities {
        builder = builder.tls_certs_only(reqwest::Certificate::from_pem_bundle(pem)?);
    } else if !is_tls(to) {
        // Plain HTTP must work in an image that has no root certificates.
        builder = builder.tls_certs_only([]);
    }
    if let Some((certificate, key)) = &to.identity {
        let pem = [certificate.as_slice(), key].join(&b'\n');
        builder = builder.identity(reqwest::Identity::from_pem(&pem)?);
    }
    Ok(builder.build()?)
}
