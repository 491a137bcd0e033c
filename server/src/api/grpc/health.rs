//! gRPC health, which follows the node's readiness.

use std::sync::Arc;
use std::time::Duration;

use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::engine::Engine;
use crate::telemetry::HealthSource;

const POLL: Duration = Duration::from_millis(100);

/// The whole server, and the service that clients most often name.
const NAMES: [&str; 2] = ["", saf_proto::v1::racroute_service_server::SERVICE_NAME];

/// A reporter that is right now, and is kept so.
pub(crate) async fn start(node: &Arc<Engine>) -> HealthReporter {
    let reporter = HealthReporter::new();
    let mut reported = report(node, &reporter, None).await;
    let (node, kept) = (node.clone(), reporter.clone());
    tokio::spawn(async move {
        while !node.leaving.is_cancelled() {
            node.leaving.run_until_cancelled(tokio::time::sleep(POLL)).await;
            reported = report(&node, &kept, reported).await;
        }
        report(&node, &kept, reported).await;
    });
    reporter
}

async fn report(
    node: &Engine,
    reporter: &HealthReporter,
    last: Option<ServingStatus>,
) -> Option<ServingStatus> {
    let ready = node.problems().is_empty();
    let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    if last != Some(status) {
        for name in NAMES {
            reporter.set_service_status(name, status).await;
        }
    }
    Some(status)
}
