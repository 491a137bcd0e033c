//! The tower layers that every request passes, one to a file. Each worker builds one stack of them
//! for each route. An ordinary check passes all of them without a boxed future or a wait.

mod admission;
mod deadline;
mod errors;
mod handler;
mod headers;
mod load_shed;
mod metrics;
mod quota;
mod repeated;
mod size;
#[cfg(test)]
mod tests;
mod watch;

use std::sync::Arc;

use saf_engine::Error;
use saf_engine::admission::CallSlot;
use saf_engine::backlog::Arrival;
use saf_engine::identity::caller::Caller;
use tower::{Service, ServiceBuilder};

use self::admission::Admission;
use self::deadline::Deadline;
use self::errors::WriteErrors;
pub(crate) use self::handler::{Handler, HandlerContext, MakeHandler};
use self::headers::CheckHeaders;
use self::load_shed::LoadShed;
use self::metrics::Metrics;
use self::quota::Quota;
pub(crate) use self::repeated::RepeatedField;
use self::size::SizeLimit;
use self::watch::WatchStream;
use crate::net::{ActiveRequest, ConnectionState};
use crate::protocol::{Request, Response};
use crate::routes::{Route, StreamKind};
use crate::server::Server;

/// A route's handler inside all the layers.
pub(crate) type Stack = WriteErrors<Metrics<CheckHeaders<Admission<Admitted>>>>;

/// The part of a stack that only admitted calls reach.
type Admitted = Quota<WatchStream<Deadline<LoadShed<SizeLimit<Handler>>>>>;

/// Wraps `handler` in the layers, outermost first.
pub(crate) fn stack(route: &'static Route, server: &Arc<Server>, handler: Handler) -> Stack {
    let (limits, local) = (&server.settings.limits, Arc::new(server.clone()));
    let deadline = (route.stream != StreamKind::Upload).then_some(limits.max_deadline);
    let backlog = route.is_shed.then_some(limits.max_backlog);
    let hosts: Arc<[String]> = server.settings.local_hosts().into();
    ServiceBuilder::new()
        .layer_fn(|inner| WriteErrors::new(route.protocol, inner))
        .layer_fn(|inner| Metrics::new(route, inner))
        .layer_fn(|inner| CheckHeaders::new(route, hosts.clone(), inner))
        .layer_fn(|inner| Admission::new(route, local.clone(), inner))
        .layer_fn(|inner| Quota::new(local.clone(), inner))
        .layer_fn(|inner| WatchStream::new(route, local.clone(), inner))
        .layer_fn(|inner| Deadline::new(deadline, inner))
        .layer_fn(|inner| LoadShed::new(backlog, inner))
        .layer_fn(|inner| SizeLimit::new(route, limits, inner))
        .service(handler)
}

/// A worker's own handle on the server. A stack is cloned for each request, and cloning the outer
/// `Arc` touches no memory that another core uses.
type LocalServer = Arc<Arc<Server>>;

/// A request on its way through the layers.
pub(crate) struct RouteRequest {
    http: Request,
    connection: Arc<ConnectionState>,
    arrival: Arrival,
    /// Set by [`Admission`], unless anyone may call the route.
    caller: Option<Caller>,
    /// Set by [`Quota`], unless the caller is the operator.
    slot: Option<Arc<CallSlot>>,
}

impl RouteRequest {
    pub(crate) fn new(http: Request, active: &ActiveRequest) -> Self {
        let (connection, arrival) = (active.connection.clone(), active.arrival);
        Self { http, connection, arrival, caller: None, slot: None }
    }
}

/// What each layer wraps: the layers inside it and the handler, or a stub in a test.
pub(crate) trait Inner:
    Service<RouteRequest, Response = Response, Error = Error, Future: Send + 'static>
    + Clone
    + Send
    + 'static
{
}

impl<S> Inner for S where
    S: Service<RouteRequest, Response = Response, Error = Error, Future: Send + 'static>
        + Clone
        + Send
        + 'static
{
}
