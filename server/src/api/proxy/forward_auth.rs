//! Forward auth: a proxy asks over plain HTTP, and passes on the client's headers.
//!
//! nginx's `auth_request` and Traefik's `forwardAuth` call `/forward-auth`, and describe the client's
//! request in three headers. Those are required and have no stand-ins, so a proxy that fails to set
//! one fails for everyone, at once, and does not quietly leave it to the client. No header names a
//! link user, for the same reason.
//!
//! Envoy's HTTP mode repeats the client's method and Host, and adds the client's path to that one.

use std::borrow::Cow;
use std::sync::Arc;

use http::header::{AUTHORIZATION, CACHE_CONTROL, HOST, WWW_AUTHENTICATE};
use http::request::Parts;
use http::{HeaderMap, HeaderValue};
use saf_engine::Error;

use super::headers::{USER_HEADER, imitates_user, overrides_method};
use super::{BadHeader, Credentials, ProxiedRequest, ProxyError, rule_on};
use crate::api::web;
use crate::protocol::{Request, Response, json_reply};
use crate::server::Server;

const PATH: &str = "/forward-auth";
const FORWARDED_METHOD: &str = "X-Forwarded-Method";
const FORWARDED_URI: &str = "X-Forwarded-Uri";
/// In its HTTP mode, Envoy removes the request headers that this header of the reply lists.
const HEADERS_TO_REMOVE: &str = "x-envoy-auth-headers-to-remove";

pub(crate) async fn answer(server: Arc<Server>, request: Request) -> Result<Response, Error> {
    let (mut parts, _) = request.into_parts();
    let (caller, headers) = (web::caller(&mut parts.extensions, "FWDAUTH")?, &parts.headers);
    let is_repeated = parts.uri.path() != PATH;
    let [host, method, uri] = if is_repeated { repeated(&parts)? } else { described(headers)? };
    // These differ if nginx or Traefik calls a path below ours by mistake. Were that not refused, one
    // path would be checked in place of every client's.
    let contradicts = |name, own: &str| headers.get_all(name).iter().any(|value| value != own);
    let contradiction =
        is_repeated && (contradicts(FORWARDED_METHOD, &method) || contradicts(FORWARDED_URI, &uri));
    let held = ProxiedRequest {
        host: &host,
        method: &method,
        uri: &uri,
        bad_header: bad_header(headers).or(contradiction.then_some(BadHeader::Contradiction)),
        credentials: Credentials::read(
            headers.get_all(AUTHORIZATION).iter().map(HeaderValue::as_bytes),
        ),
        link: None,
    };
    match rule_on(&server, &caller, &held).await {
        Ok(user) => {
            let mut response = Response::default();
            let headers = response.headers_mut();
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
            if let Some(user) = user {
                headers.insert(USER_HEADER, user.as_str().parse().map_err(Error::internal)?);
            }
            let unwanted: Vec<_> = held.credentials.headers_to_remove(user).collect();
            if is_repeated && !unwanted.is_empty() {
                let list = unwanted.join(",").parse().map_err(Error::internal)?;
                headers.insert(HEADERS_TO_REMOVE, list);
            }
            Ok(response)
        }
        Err(ProxyError::Failed(error)) => Err(error),
        Err(ProxyError::Refused(refusal)) => {
            let mut response = json_reply(refusal.status(), refusal.body());
            if let Some(challenge) = refusal.challenge(&server, &caller) {
                response
                    .headers_mut()
                    .insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
            }
            Ok(response)
        }
    }
}

/// The client's host, method and URI, from the proxy's three headers.
fn described(headers: &HeaderMap) -> Result<[Cow<'_, str>; 3], Error> {
    let [host, method, uri] = ["X-Forwarded-Host", FORWARDED_METHOD, FORWARDED_URI]
        .map(|name| only(headers, name).map(String::from_utf8_lossy));
    Ok([host?, method?, uri?])
}

/// The same three, from a request that repeats the client's.
fn repeated(parts: &Parts) -> Result<[Cow<'_, str>; 3], Error> {
    let host = match parts.uri.authority() {
        Some(authority) => authority.as_str().into(),
        None => String::from_utf8_lossy(only(&parts.headers, HOST.as_str())?),
    };
    let uri = parts.uri.path_and_query().and_then(|whole| whole.as_str().strip_prefix(PATH));
    Ok([host, parts.method.as_str().into(), uri.unwrap_or_default().into()])
}

/// A reply cannot make nginx or Traefik remove a header, so an imitation is refused.
fn bad_header(headers: &HeaderMap) -> Option<BadHeader> {
    headers.keys().find_map(|name| match name.as_str() {
        name if overrides_method(name) => Some(BadHeader::MethodOverride),
        name if imitates_user(name) => Some(BadHeader::ImitatedUser),
        _ => None,
    })
}

/// A second value means that the proxy added its own to the client's.
fn only<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a [u8], Error> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (Some(value), None) if !value.is_empty() => Ok(value.as_bytes()),
        _ => Err(Error::invalid(name, "the proxy must set it, once")),
    }
}
