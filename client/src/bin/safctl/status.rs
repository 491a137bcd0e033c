//! `safctl status`.

use std::time::{Duration, Instant};

use saf_client::v1::{StatusRequest, StatusResponse};
use saf_client::{Error, ErrorReason};
use serde_json::json;

use crate::outcome::{Exit, Failure, Outcome};
use crate::output::field;
use crate::session::Session;
use crate::words::count;

const PAUSE: Duration = Duration::from_millis(50);

/// Show the server's state; exit 0 if it is ready
#[derive(Debug, clap::Args)]
pub(crate) struct Status {
    /// Keep asking until it is ready, for as long as --timeout allows
    #[arg(long)]
    wait: bool,
}

impl Status {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let (mut admin, start) = (session.client()?.admin(), Instant::now());
        loop {
            let status = session.call(admin.status(StatusRequest {})).await;
            if !(self.wait && is_starting(&status) && start.elapsed() < session.timeout()) {
                return report(session, &status?);
            }
            tokio::time::sleep(PAUSE).await;
        }
    }
}

fn is_starting(status: &Result<StatusResponse, Failure>) -> bool {
    match status {
        Ok(status) => !status.ready,
        Err(Failure::Client(Error::Unreachable(_) | Error::Interrupted(_))) => true,
        Err(Failure::Client(error)) => error.reason() == Some(ErrorReason::NotReady),
        Err(_) => false,
    }
}

fn report(session: &Session, status: &StatusResponse) -> Outcome {
    let object = json!({
        "ready": status.ready, "problems": status.problems, "version": status.version,
        "revision": status.revision, "caller": status.caller, "role": status.role,
        "lag_millis": status.lag_millis, "users": status.users, "groups": status.groups,
        "profiles": status.profiles, "pending_refresh": status.pending_refresh,
        "warnings": status.warnings,
    });
    let state = if status.ready { "ready" } else { "not ready" };
    let held = [(status.users, "user"), (status.groups, "group"), (status.profiles, "profile")];
    let refresh = format!("SETROPTS RACLIST({}) REFRESH", status.pending_refresh.join(" "));
    // A copy that has never been up to date is not ready, and has no lag to give.
    let is_copy = matches!(&*status.role, "cluster" | "follower");
    let has_lag = status.lag_millis > 0 || is_copy && status.ready;
    let lines = [
        Some(format!("safd {} at {} is {state}", status.version, session.server())),
        field("caller", &status.caller),
        field("role", &status.role),
        field("revision", status.revision),
        field("lag", format!("{} ms", status.lag_millis)).filter(|_| has_lag),
        field("database", held.map(|(number, noun)| count(number, noun)).join(", ")),
        field("pending", refresh).filter(|_| !status.pending_refresh.is_empty()),
    ];
    let problems = status.problems.iter().map(|problem| field("problem", problem));
    let warnings = status.warnings.iter().map(|warning| field("warning", warning));
    session.out.report(&object, lines.into_iter().chain(problems).chain(warnings).flatten())?;
    Ok(if status.ready { Exit::Done } else { Exit::Refused })
}
