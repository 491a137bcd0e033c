//! gRPC health, which follows the daemon's readiness.

use std::sync::Arc;
use std::time::Duration;

use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

use crate::server::Server;
use crate::telemetry::HealthSource;

const POLL: Duration = Duration::from_millis(100);

/// The whole server, and the service that clients most often name.
const NAMES: [&str; 2] = ["", saf_proto::v1::racroute_service_server::SERVICE_NAME];

/// Returns a reporter with the present status, and starts a task that keeps it up to date.
pub(crate) async fn start(server: &Arc<Server>) -> HealthReporter {
    let reporter = HealthReporter::new();
    let mut reported = report(server, &reporter, None).await;
    let (server, kept) = (server.clone(), reporter.clone());
    tokio::spawn(async move {
        while !server.leaving.is_cancelled() {
            server.leaving.run_until_cancelled(tokio::time::sleep(POLL)).await;
            reported = report(&server, &kept, reported).await;
        }
        report(&server, &kept, reported).await;
    });
    reporter
}

async fn report(
    server: &Server,
    reporter: &HealthReporter,
    last: Option<ServingStatus>,
) -> Option<ServingStatus> {
    let ready = server.problems().is_empty();
    let status = if ready { ServingStatus::Serving } else { ServingStatus::NotServing };
    if last != Some(status) {
        for name in NAMES {
            reporter.set_service_status(name, status).await;
        }
    }
    Some(status)
}
