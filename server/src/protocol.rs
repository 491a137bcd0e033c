//! The protocol of a route, which decides whose headers a request has and how an error is written.

use std::borrow::Cow;

use bytes::Bytes;
use envoy_types::ext_authz::v3::{CheckResponseExt, DeniedHttpResponseBuilder};
use envoy_types::pb::envoy::service::auth::v3::CheckResponse;
use envoy_types::pb::envoy::r#type::v3::StatusCode as EnvoyStatus;
use http::header::{AUTHORIZATION, CACHE_CONTROL, CONTENT_TYPE, WWW_AUTHENTICATE};
use http::{HeaderMap, HeaderValue, StatusCode};
use http_body_util::{BodyExt, Full};
use prost::Message;
use saf_engine::{Error, Reason};
use serde_json::{Value, json};
use tonic::body::Body;
use tonic::{Code, Status};

use crate::status;
use crate::telemetry::line_limit::{self, LINES_A_MINUTE};

pub(crate) type Request = http::Request<Body>;
pub(crate) type Response = http::Response<Body>;

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Protocol {
    Grpc,
    /// Envoy's question about an end user's request, over gRPC.
    ExtAuthz,
    /// JSON over HTTP, with this method.
    Json(&'static str),
    /// A proxy's question about an end user's request. It comes with that request's headers, and
    /// the reply may be passed on to the end user.
    ForwardAuth,
}

impl Protocol {
    pub(crate) fn is_grpc(self) -> bool {
        matches!(self, Self::Grpc | Self::ExtAuthz)
    }

    /// The headers that are the caller's own.
    pub(crate) fn callers_headers(self, headers: &HeaderMap) -> Cow<'_, HeaderMap> {
        let mut headers = Cow::Borrowed(headers);
        if self == Self::ForwardAuth {
            headers.to_mut().remove(AUTHORIZATION);
        }
        headers
    }

    pub(crate) fn refuse(self, error: Error) -> Response {
        match self {
            Self::Grpc => status::of(error).into_http(),
            Self::Json(_) => error_reply(http_status(&error), &error),
            // As a gRPC error it would let the request through wherever `failure_mode_allow` is set,
            // and a client can cause one, by too many sign-ons for instance.
            Self::ExtAuthz => {
                let mut denial = DeniedHttpResponseBuilder::new();
                denial.set_http_status(EnvoyStatus::ServiceUnavailable);
                denial.add_header("content-type", "application/json", None, false);
                denial.set_body(no_decision(&error));
                let mut response = CheckResponse::with_status(status::of(error));
                grpc_reply(response.set_http_response(denial))
            }
            Self::ForwardAuth => json_reply(StatusCode::SERVICE_UNAVAILABLE, no_decision(&error)),
        }
    }

    /// The reply to a path that is not served.
    pub(crate) fn not_found(headers: &HeaderMap) -> Response {
        let content_type = headers.get(CONTENT_TYPE);
        if content_type.is_some_and(|value| value.as_bytes().starts_with(b"application/grpc")) {
            return Status::unimplemented("this server has no such method").into_http();
        }
        error_reply(
            StatusCode::NOT_FOUND,
            &Error::invalid("the path", "this server has no such path"),
        )
    }
}

/// Logs the cause, and gives the body for a proxy's end user. Its status is 503, as a 401 or 403 would
/// be taken as meant for that user.
fn no_decision(error: &Error) -> String {
    if let Some(skipped) = line_limit::admit(status::reason_name(error.reason), LINES_A_MINUTE) {
        let skipped = (skipped > 0).then_some(skipped);
        tracing::warn!(target: "safd::door::protocol", cause = ?error.message, skipped, "cannot answer a proxy");
    }
    let message = "no decision; the daemon's log has the cause";
    json_error(StatusCode::SERVICE_UNAVAILABLE, status::reason_name(error.reason), message)
        .to_string()
}

/// One small message, with status OK.
fn grpc_reply(message: &impl Message) -> Response {
    let message = message.encode_to_vec();
    let (uncompressed, length) = ([0], (message.len() as u32).to_be_bytes());
    let frame = Bytes::from([&uncompressed[..], &length, &message].concat());
    let trailers = HeaderMap::from_iter([(Status::GRPC_STATUS, HeaderValue::from_static("0"))]);
    let body = Full::new(frame).with_trailers(std::future::ready(Some(Ok(trailers))));
    let mut response = Response::new(Body::new(body));
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
    response
}

/// A reply with a JSON body. No decision may be cached, so no reply is.
pub(crate) fn json_reply(status: StatusCode, json: String) -> Response {
    let mut response = Response::new(Body::new(Full::from(json)));
    *response.status_mut() = status;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response.headers_mut().insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
    response
}

/// The one form of an error in JSON.
pub(crate) fn json_error(status: StatusCode, reason: &str, message: &str) -> Value {
    json!({ "error": { "status": status.as_u16(), "reason": reason, "message": message } })
}

pub(crate) fn http_status(error: &Error) -> StatusCode {
    match status::code(error.reason) {
        Code::InvalidArgument | Code::OutOfRange => StatusCode::BAD_REQUEST,
        Code::Unauthenticated => StatusCode::UNAUTHORIZED,
        Code::PermissionDenied => StatusCode::FORBIDDEN,
        Code::FailedPrecondition => StatusCode::CONFLICT,
        _ if error.reason == Reason::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
        Code::ResourceExhausted => StatusCode::TOO_MANY_REQUESTS,
        Code::Unavailable => StatusCode::SERVICE_UNAVAILABLE,
        Code::DeadlineExceeded => StatusCode::GATEWAY_TIMEOUT,
        _ => StatusCode::INTERNAL_SERVER_ERROR,
    }
}

pub(crate) fn error_reply(status: StatusCode, error: &Error) -> Response {
    let body = json_error(status, status::reason_name(error.reason), &error.message);
    let mut response = json_reply(status, body.to_string());
    if status == StatusCode::UNAUTHORIZED {
        let challenge = HeaderValue::from_static(r#"Bearer realm="safd""#);
        response.headers_mut().insert(WWW_AUTHENTICATE, challenge);
    }
    response
}
