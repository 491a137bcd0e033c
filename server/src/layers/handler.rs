//! The innermost service of a route: a tonic service or an HTTP handler, with its type erased.

use std::convert::Infallible;
use std::error::Error as _;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use saf_engine::Error;
use tonic::{Code, Status};
use tonic_health::server::HealthReporter;
use tower::{Service, ServiceExt};

use super::RouteRequest;
use crate::protocol::{Request, Response};
use crate::server::Server;
use crate::status;

/// What handlers are built from.
pub(crate) struct HandlerContext {
    pub(crate) server: Arc<Server>,
    pub(crate) health: HealthReporter,
}

/// Builds a route's handler, once for each worker.
pub(crate) type MakeHandler = fn(&HandlerContext) -> anyhow::Result<Handler>;

type Answer = BoxFuture<'static, Result<Response, Error>>;

/// It finds the caller in its request's extensions, or the peer if anyone may call the route.
#[derive(Clone)]
pub(crate) struct Handler(Arc<dyn Fn(Request) -> Answer + Send + Sync>);

impl Handler {
    pub(crate) fn grpc<S>(service: S) -> Self
    where
        S: Service<Request, Response = Response, Error = Infallible, Future: Send>,
        S: Clone + Send + Sync + 'static,
    {
        Self(Arc::new(move |request| {
            service.clone().oneshot(request).map(|Ok(response)| take_error(response)).boxed()
        }))
    }

    pub(crate) fn http<F>(server: &Arc<Server>, answer: fn(Arc<Server>, Request) -> F) -> Self
    where
        F: Future<Output = Result<Response, Error>> + Send + 'static,
    {
        let server = server.clone();
        Self(Arc::new(move |request| answer(server.clone(), request).boxed()))
    }
}

impl Service<RouteRequest> for Handler {
    type Response = Response;
    type Error = Error;
    type Future = Answer;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Error>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, RouteRequest { mut http, connection, caller, .. }: RouteRequest) -> Answer {
        match caller {
            Some(caller) => drop(http.extensions_mut().insert(caller)),
            None => drop(http.extensions_mut().insert(connection.peer.clone())),
        }
        (self.0)(http)
    }
}

/// tonic has already written an error as a response. This turns it back into an error, so that the
/// outer layers count and write it as they do their own.
fn take_error(response: Response) -> Result<Response, Error> {
    let Some(status) = response.extensions().get::<Status>() else { return Ok(response) };
    let is_ours = status.source().is_some_and(|source| source.is::<Error>());
    // One of tonic's own, about a message that it could not decode.
    let is_undecodable = status.details().is_empty() && status.code() == Code::Internal;
    if is_ours || is_undecodable { Err(status::from_body_error(status)) } else { Ok(response) }
}
