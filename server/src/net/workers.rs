//! One thread and one runtime for each core.

use std::future::pending;
use std::sync::Arc;
use std::{io, thread};

use saf_engine::Error;
use tokio::runtime::{Builder, Handle};
use tokio_util::task::TaskTracker;

use super::listener::Accepted;
use crate::router::Router;

/// The threads that serve connections. They last as long as the process.
pub(crate) struct Workers(Vec<Worker>);

struct Worker {
    runtime: Handle,
    /// Each worker has its own, so that no reference count is shared between cores.
    router: Arc<Router>,
    connections: TaskTracker,
}

impl Workers {
    pub(crate) fn start(routers: impl IntoIterator<Item = Router>) -> io::Result<Self> {
        let start = |(number, router)| {
            let runtime = Builder::new_current_thread().enable_all().build()?;
            let handle = runtime.handle().clone();
            let thread = thread::Builder::new().name(format!("worker-{number}"));
            thread.spawn(move || runtime.block_on(pending::<()>()))?;
            Ok(Worker {
                runtime: handle,
                router: Arc::new(router),
                connections: TaskTracker::new(),
            })
        };
        routers.into_iter().enumerate().map(start).collect::<io::Result<_>>().map(Self)
    }

    /// Gives a connection to the worker that has fewest. `slots` are held until it ends.
    pub(super) fn serve(
        &self,
        accepted: Accepted,
        refusal: Option<Error>,
        slots: impl Send + 'static,
    ) {
        let Some(worker) = self.0.iter().min_by_key(|worker| worker.connections.len()) else {
            return;
        };
        let router = worker.router.clone();
        let connection = async move {
            if let Err(error) = accepted.serve(refusal, router).await {
                tracing::debug!(target: "safd::transport::workers", %error, "a connection failed");
            }
            drop(slots);
        };
        worker.connections.spawn_on(connection, &worker.runtime);
    }

    /// Waits until every connection has ended.
    pub(crate) async fn drained(&self) {
        for worker in &self.0 {
            worker.connections.close();
            worker.connections.wait().await;
        }
    }
}
