//! The OpenID AuthZEN Authorization API 1.0, over HTTP.

pub(super) mod evaluation;
mod finder;
pub(super) mod search;
mod vocabulary;

use std::sync::Arc;

use http::StatusCode;
use http::header::HOST;
use http::uri::Authority;
use saf_engine::Error;
use saf_engine::identity::caller::{Credential, Peer};
use serde_json::{Map, Value};

use crate::protocol::{Request, Response, json_reply};
use crate::server::Server;

const REQUESTOR: &str = "AUTHZEN";
const EVALUATION: &str = "/access/v1/evaluation";
const EVALUATIONS: &str = "/access/v1/evaluations";
const SUBJECTS: &str = "/access/v1/search/subject";
const RESOURCES: &str = "/access/v1/search/resource";
const ACTIONS: &str = "/access/v1/search/action";

/// What discovery calls each endpoint.
const ENDPOINTS: &[(&str, &str)] = &[
    ("access_evaluation_endpoint", EVALUATION),
    ("access_evaluations_endpoint", EVALUATIONS),
    ("search_subject_endpoint", SUBJECTS),
    ("search_resource_endpoint", RESOURCES),
    ("search_action_endpoint", ACTIONS),
];

pub(super) async fn discover(server: Arc<Server>, request: Request) -> Result<Response, Error> {
    let base = match &server.settings.tables.authzen.url {
        Some(url) => url.clone(),
        None => origin(&request).ok_or_else(|| Error::invalid("Host", "it names no host"))?,
    };
    let urls = [("policy_decision_point", "")].iter().chain(ENDPOINTS);
    let metadata: Map<_, _> =
        urls.map(|&(name, path)| (name.into(), format!("{base}{path}").into())).collect();
    Ok(reply(&metadata.into()))
}

/// The scheme and host by which the request reached us.
fn origin(request: &Request) -> Option<String> {
    let from_header = || Authority::try_from(request.headers().get(HOST)?.as_bytes()).ok();
    let authority = request.uri().authority().cloned().or_else(from_header)?;
    let plain = matches!(
        request.extensions().get::<Peer>()?.credential,
        Credential::Operator | Credential::Unix(_) | Credential::Local(_)
    );
    Some(format!("{}://{authority}", if plain { "http" } else { "https" }))
}

fn reply(body: &Value) -> Response {
    json_reply(StatusCode::OK, body.to_string())
}
