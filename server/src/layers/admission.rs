//! Identifies the caller, and refuses a call that does not meet its route's requirement.

use std::task::{Context, Poll};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, Either};
use saf_engine::{Error, admission};
use tower::{Service, ServiceExt};

use super::{Inner, LocalServer, RouteRequest};
use crate::protocol::Response;
use crate::request_headers;
use crate::routes::Route;

#[derive(Clone)]
pub(crate) struct Admission<S> {
    route: &'static Route,
    server: LocalServer,
    inner: S,
}

impl<S> Admission<S> {
    pub(super) fn new(route: &'static Route, server: LocalServer, inner: S) -> Self {
        Self { route, server, inner }
    }
}

impl<S: Inner> Service<RouteRequest> for Admission<S> {
    type Response = Response;
    type Error = Error;
    type Future = Either<S::Future, BoxFuture<'static, Result<Response, Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        let (connection, mut events) = (&request.connection, Vec::new());
        let admitted = connection.refusal.clone().map_or(Ok(()), Err).and_then(|()| {
            let headers = self.route.protocol.callers_headers(request.http.headers());
            let metadata = request_headers::metadata(&headers);
            let requirement = self.route.requirement;
            admission::admit(
                &self.server.engine,
                requirement,
                &connection.peer,
                metadata,
                &mut events,
            )
        });
        match admitted {
            Ok(caller) if events.is_empty() => {
                Either::Left(self.inner.call(RouteRequest { caller, ..request }))
            }
            admitted => {
                let (server, inner) = (self.server.clone(), self.inner.clone());
                let after_audit = async move {
                    server.engine.record(&events).await?;
                    inner.oneshot(RouteRequest { caller: admitted?, ..request }).await
                };
                Either::Right(after_audit.boxed())
            }
        }
    }
}
