//! `envoy.service.auth.v3.Authorization`, which Envoy and Istio call.

use std::sync::Arc;

use envoy_types::pb::envoy::config::core::v3::header_value_option::HeaderAppendAction;
use envoy_types::pb::envoy::config::core::v3::{HeaderValue, HeaderValueOption};
use envoy_types::pb::envoy::service::auth::v3::attribute_context::HttpRequest;
use envoy_types::pb::envoy::service::auth::v3::authorization_server::{
    Authorization, AuthorizationServer,
};
use envoy_types::pb::envoy::service::auth::v3::check_response::HttpResponse;
use envoy_types::pb::envoy::service::auth::v3::{
    CheckRequest, CheckResponse, DeniedHttpResponse, OkHttpResponse,
};
use envoy_types::pb::envoy::r#type::v3::HttpStatus;
use envoy_types::pb::google::rpc;
use http::StatusCode;
use racf_core::Id;
use saf_engine::Error;
use tonic::{Code, Request, Response, Status};

use super::headers::{USER_HEADER, imitates_user, overrides_method};
use super::{BadHeader, Credentials, ProxiedRequest, ProxyError, Refusal, rule_on};
use crate::api::web;
use crate::server::Server;
use crate::{request_headers, status};

/// The usual imitations of [`USER_HEADER`]. They are removed even if Envoy's `allowed_headers` hides
/// them from safd.
const LOOKALIKES: [&str; 3] = ["x_saf_user", "x-saf_user", "x_saf-user"];

pub(crate) struct Envoy(Arc<Server>);

pub(crate) fn service(server: &Arc<Server>) -> AuthorizationServer<Envoy> {
    AuthorizationServer::new(Envoy(server.clone()))
        .max_decoding_message_size(server.settings.limits.max_message)
}

#[tonic::async_trait]
impl Authorization for Envoy {
    async fn check(
        &self,
        request: Request<CheckRequest>,
    ) -> Result<Response<CheckResponse>, Status> {
        // The layers count an error and write it as a denial, so Envoy never gets this status.
        self.answer(request).await.map(Response::new).map_err(status::of)
    }
}

impl Envoy {
    async fn answer(&self, request: Request<CheckRequest>) -> Result<CheckResponse, Error> {
        let (_, mut extensions, message) = request.into_parts();
        let mut caller = web::caller(&mut extensions, "ENVOY")?;
        let attributes = message.attributes.unwrap_or_default();
        let Some(http) = attributes.request.and_then(|request| request.http) else {
            return Err(Error::invalid("the check", "it is not about an HTTP request"));
        };
        let traceparent = headers(&http, "traceparent").find_map(|v| str::from_utf8(v).ok());
        caller.trace_id = caller.trace_id.or(traceparent.and_then(request_headers::trace_id));

        let held = ProxiedRequest {
            host: &http.host,
            method: &http.method,
            uri: &http.path,
            bad_header: names(&http).any(overrides_method).then_some(BadHeader::MethodOverride),
            credentials: Credentials::read(headers(&http, "authorization")),
            link: attributes.source.as_ref().map(|peer| &*peer.principal).filter(|p| !p.is_empty()),
        };
        match rule_on(&self.0, &caller, &held).await {
            Ok(user) => Ok(allow(user, held.credentials, &http)),
            Err(ProxyError::Refused(refusal)) => {
                Ok(deny(&refusal, refusal.challenge(&self.0, &caller)))
            }
            Err(ProxyError::Failed(error)) => Err(error),
        }
    }
}

/// A header's values, with or without Envoy's `encode_raw_headers`.
fn headers<'a>(http: &'a HttpRequest, name: &'a str) -> impl Iterator<Item = &'a [u8]> {
    let raw = http.header_map.iter().flat_map(|map| &map.headers);
    let raw = raw.filter(move |header| header.key == name).map(|header| &*header.raw_value);
    http.headers.get(name).map(String::as_bytes).into_iter().chain(raw)
}

fn names(http: &HttpRequest) -> impl Iterator<Item = &str> {
    let raw = http.header_map.iter().flat_map(|map| &map.headers).map(|header| &*header.key);
    http.headers.keys().map(String::as_str).chain(raw)
}

fn allow(user: Option<Id>, credentials: Credentials<'_>, http: &HttpRequest) -> CheckResponse {
    let imitations = names(http).filter(|name| imitates_user(name) && !LOOKALIKES.contains(name));
    let unwanted = credentials.headers_to_remove(user).chain(LOOKALIKES).map(String::from);
    let changes = OkHttpResponse {
        headers: user.iter().map(|user| set(USER_HEADER, user.as_str())).collect(),
        headers_to_remove: unwanted.chain(imitations.map(String::from)).collect(),
        ..OkHttpResponse::default()
    };
    response(Code::Ok, String::new(), Some(HttpResponse::OkResponse(changes)))
}

fn deny(refusal: &Refusal, challenge: Option<&str>) -> CheckResponse {
    let code = match refusal.status() {
        StatusCode::UNAUTHORIZED => Code::Unauthenticated,
        _ => Code::PermissionDenied,
    };
    let challenge = challenge.map(|challenge| set("www-authenticate", challenge));
    let reply = DeniedHttpResponse {
        status: Some(HttpStatus { code: refusal.status().as_u16().into() }),
        headers: challenge.into_iter().chain([set("content-type", "application/json")]).collect(),
        body: refusal.body(),
    };
    response(code, refusal.to_string(), Some(HttpResponse::DeniedResponse(reply)))
}

fn response(code: Code, message: String, http_response: Option<HttpResponse>) -> CheckResponse {
    let status = rpc::Status { code: code.into(), message, details: Vec::new() };
    CheckResponse { status: Some(status), http_response, dynamic_metadata: None }
}

/// A header that replaces any of the same name.
fn set(name: &str, value: &str) -> HeaderValueOption {
    HeaderValueOption {
        header: Some(HeaderValue { key: name.into(), value: value.into(), raw_value: Vec::new() }),
        append_action: HeaderAppendAction::OverwriteIfExistsOrAdd.into(),
        ..HeaderValueOption::default()
    }
}
