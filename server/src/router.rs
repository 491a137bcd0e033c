//! Finds a request's route, and passes the request to that route's layers.

use std::collections::HashMap;
use std::sync::Arc;

use hyper::body::Incoming;
use tonic::body::Body;
use tower::ServiceExt;

use crate::layers::{self, HandlerContext, RouteRequest, Stack};
use crate::net::ActiveRequest;
use crate::protocol::{Protocol, Response};
use crate::routes::ROUTES;
use crate::server::Server;

/// The routes of one worker. Each worker has its own, so that cores share no reference counts.
pub(crate) struct Router {
    server: Arc<Server>,
    exact: HashMap<&'static str, Stack, foldhash::fast::RandomState>,
    prefixes: Vec<(&'static str, Stack)>,
}

impl Router {
    pub(crate) fn new(context: &HandlerContext) -> anyhow::Result<Self> {
        let server = context.server.clone();
        let mut router = Self { server, exact: HashMap::default(), prefixes: Vec::new() };
        for route in ROUTES {
            let stack = layers::stack(route, &context.server, (route.handler)(context)?);
            if route.is_prefix() {
                router.prefixes.push((route.path, stack));
            } else {
                router.exact.insert(route.path, stack);
            }
        }
        Ok(router)
    }

    pub(crate) fn server(&self) -> &Arc<Server> {
        &self.server
    }

    /// Answers one request.
    pub(crate) async fn answer(
        &self,
        request: http::Request<Incoming>,
        active: &ActiveRequest,
    ) -> Response {
        let Some(stack) = self.find(request.uri().path()) else {
            return Protocol::not_found(request.headers());
        };
        let request = RouteRequest::new(request.map(Body::new), active);
        let Ok(response) = stack.clone().oneshot(request).await;
        response
    }

    fn find(&self, path: &str) -> Option<&Stack> {
        let below = || self.prefixes.iter().find(|(prefix, _)| path.starts_with(prefix));
        self.exact.get(path).or_else(|| Some(&below()?.1))
    }
}
