//! Finds a request's route, and passes the request to that route's layers.

use std::collections::HashMap;
use std::sync::Arc;

use hyper::body::Incoming;
use tonic::body::Body;
use tower::ServiceExt;

use crate::engine::Engine;
use crate::layers::{self, HandlerContext, RouteRequest, Stack};
use crate::net::ActiveRequest;
use crate::protocol::{Protocol, Response};
use crate::routes::ROUTES;

/// The routes of one worker. Each worker has its own, so that cores share no reference counts.
pub(crate) struct Router {
    node: Arc<Engine>,
    exact: HashMap<&'static str, Stack, foldhash::fast::RandomState>,
    prefixes: Vec<(&'static str, Stack)>,
}

impl Router {
    pub(crate) fn new(context: &HandlerContext) -> anyhow::Result<Self> {
        let node = context.node.clone();
        let mut router = Self { node, exact: HashMap::default(), prefixes: Vec::new() };
        for route in ROUTES {
            let stack = layers::stack(route, &context.node, (route.handler)(context)?);
            if route.is_prefix() {
                router.prefixes.push((route.path, stack));
            } else {
                router.exact.insert(route.path, stack);
            }
        }
        Ok(router)
    }

    pub(crate) fn node(&self) -> &Arc<Engine> {
        &self.node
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
