//! Forward auth, for nginx's `auth_request` and Traefik's `forwardAuth`.
//!
//! The proxy passes on the client's headers, and sets three of its own. Those three are required
//! and have no stand-ins, so a proxy that fails to set one fails for everyone, at once, and does
//! not quietly leave it to the client. No header names a link user, for the same reason.

use std::sync::Arc;

use http::header::{AUTHORIZATION, CACHE_CONTROL, WWW_AUTHENTICATE};
use http::{HeaderMap, HeaderValue};

use super::{Credentials, Halt, Held, METHOD_OVERRIDES, USER_HEADER, rule_on};
use crate::door::{Request, Response, json_reply};
use crate::fault::Fault;
use crate::gateway::web;
use crate::node::Node;

pub(crate) async fn answer(node: Arc<Node>, request: Request) -> Result<Response, Fault> {
    let (mut parts, _) = request.into_parts();
    let (call, headers) = (web::caller(&mut parts.extensions, "FWDAUTH")?, &parts.headers);
    let [host, method, uri] = ["X-Forwarded-Host", "X-Forwarded-Method", "X-Forwarded-Uri"]
        .map(|name| only(headers, name).map(String::from_utf8_lossy));
    let held = Held {
        host: &host?,
        method: &method?,
        uri: &uri?,
        overrides_method: METHOD_OVERRIDES.iter().any(|&name| headers.contains_key(name)),
        credentials: Credentials::read(
            headers.get_all(AUTHORIZATION).iter().map(HeaderValue::as_bytes),
        ),
        link: None,
    };
    match rule_on(&node, &call, &held).await {
        Ok(user) => {
            let mut response = Response::default();
            let headers = response.headers_mut();
            headers.insert(CACHE_CONTROL, HeaderValue::from_static("no-store"));
            if let Some(user) = user {
                headers.insert(USER_HEADER, user.as_str().parse().map_err(Fault::internal)?);
            }
            Ok(response)
        }
        Err(Halt::Failed(fault)) => Err(fault),
        Err(Halt::Refused(refusal)) => {
            let mut response = json_reply(refusal.status(), refusal.body());
            if let Some(challenge) = refusal.challenge() {
                response
                    .headers_mut()
                    .insert(WWW_AUTHENTICATE, HeaderValue::from_static(challenge));
            }
            Ok(response)
        }
    }
}

/// A second value means that the proxy added its own to the client's.
fn only<'a>(headers: &'a HeaderMap, name: &str) -> Result<&'a [u8], Fault> {
    let mut values = headers.get_all(name).iter();
    match (values.next(), values.next()) {
        (Some(value), None) if !value.is_empty() => Ok(value.as_bytes()),
        _ => Err(Fault::invalid(name, "the proxy must set it, once")),
    }
}
