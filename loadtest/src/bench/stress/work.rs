//! The calls that a shape makes, and the probes that run beside them.

use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::audit_service_client::AuditServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::review_service_client::ReviewServiceClient;
use saf_proto::v1::{self, check::Subject};
use tokio::time::sleep;
use tonic::transport::Channel;
use tonic::{Code, Response, Status, Streaming};

/// The user whom probes revoke or ask about.
pub(super) const BYSTANDER: &str = "BYSTAND";
/// The pause before the first probe, which lets the work arrive first, and between the others.
const FIRST_PROBE: Duration = Duration::from_millis(10);
const PROBE_EVERY: Duration = Duration::from_millis(50);
/// How long subscribers stay without reading.
const STALL: Duration = Duration::from_millis(1000);
const EXTRACTS: usize = 10;

/// What is measured.
pub(super) enum Work {
    Script(String),
    AtomicScript(String),
    /// Each line in a call of its own.
    Calls(String),
    Lint,
    WhatIf(String),
    /// Of this user, in class DATASET.
    WhatCan(&'static str),
    /// This many of a check that must be allowed.
    Checks(Box<v1::Check>, u32),
    /// This many streams of the whole journal, which are never read.
    StalledSubscribers(u32),
    /// A search of the journal for events after the last one.
    AuditSince,
    ExtractGroup(&'static str),
    /// `safd db verify`, which runs without a daemon.
    VerifyDatabase,
}

/// A small request of the operator's, whose wait shows whether the work holds others up.
#[derive(Clone, Copy)]
pub(super) enum Probe {
    Revoke,
    Check,
}

/// How work ended.
#[derive(Eq, PartialEq)]
pub(super) enum Ending {
    Done,
    Refused(String),
}

/// A script had a command that was refused.
#[derive(Debug)]
struct RefusedCommand(String);

impl std::fmt::Display for RefusedCommand {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "safd refused a command: {}", self.0)
    }
}

impl Ending {
    /// A refusal is a fair answer only to a shape that `may_refuse`. Any other error stays one.
    pub(super) fn of(outcome: Result<()>, may_refuse: bool) -> Result<Self> {
        let Err(error) = outcome else { return Ok(Self::Done) };
        let status = error.downcast_ref::<Status>().map(Status::code);
        let refused = status == Some(Code::ResourceExhausted) || error.is::<RefusedCommand>();
        if refused && may_refuse { Ok(Self::Refused(error.to_string())) } else { Err(error) }
    }
}

/// A connection to the daemon.
pub(super) struct Client(Channel);

impl Client {
    pub(super) fn new(channel: Channel) -> Self {
        Self(channel)
    }

    /// Does the work, and fails unless its answer is complete.
    pub(super) async fn perform(&self, work: Work) -> Result<()> {
        let mut review = ReviewServiceClient::new(self.0.clone());
        let mut audit = AuditServiceClient::new(self.0.clone());
        let ended = |end: Option<v1::ReviewEnd>| end.map(drop).context("the report has no end");
        match work {
            Work::Script(script) => self.run(script, false).await?,
            Work::AtomicScript(script) => self.run(script, true).await?,
            Work::Calls(lines) => {
                for line in lines.lines() {
                    self.run(line.into(), false).await?;
                }
            }
            Work::Lint => ended(last(review.lint(v1::LintRequest::default()).await?).await?.end)?,
            Work::WhatIf(script) => {
                let request = v1::WhatIfRequest { script: script.into(), ..Default::default() };
                ended(last(review.what_if(request).await?).await?.end)?;
            }
            Work::WhatCan(user) => {
                let (user, class_name) = (user.into(), "DATASET".into());
                let request = v1::WhatCanRequest { user, class_name, ..Default::default() };
                ended(last(review.what_can(request).await?).await?.end)?;
            }
            Work::Checks(check, count) => {
                for _ in 0..count {
                    let decision = self.check(v1::Check::clone(&check)).await?;
                    ensure!(decision == v1::Decision::Allowed, "a check got {decision:?}");
                }
            }
            Work::StalledSubscribers(count) => {
                let request = v1::SubscribeRequest { from_sequence: 1, ..Default::default() };
                let mut streams = Vec::new();
                for _ in 0..count {
                    streams.push(audit.subscribe(request.clone()).await?);
                }
                sleep(STALL).await;
            }
            Work::AuditSince => {
                let since = std::time::UNIX_EPOCH.elapsed()?.as_micros().try_into()?;
                let filter =
                    v1::AuditFilter { since_unix_micros: Some(since), ..Default::default() };
                let request = v1::SubscribeRequest {
                    from_sequence: 1,
                    filter: Some(filter),
                    ..Default::default()
                };
                last(audit.subscribe(request).await?).await?;
            }
            Work::ExtractGroup(name) => {
                let (class_name, name) = ("GROUP".into(), name.into());
                let request = v1::ExtractRequest { class_name, name, ..Default::default() };
                let mut racroute = RacrouteServiceClient::new(self.0.clone())
                    .max_decoding_message_size(usize::MAX);
                for _ in 0..EXTRACTS {
                    let fields = racroute.extract(request.clone()).await?.into_inner().fields_json;
                    ensure!(fields.contains("\"users\""), "the group was not extracted");
                }
            }
            Work::VerifyDatabase => anyhow::bail!("`safd db verify` is not a call"),
        }
        Ok(())
    }

    /// Runs commands, none of which may be refused.
    pub(super) async fn run(&self, script: String, atomic: bool) -> Result<()> {
        let request = v1::RunRequest { script: script.into(), atomic, ..Default::default() };
        let mut admin =
            AdminServiceClient::new(self.0.clone()).max_decoding_message_size(usize::MAX);
        let summary = last(admin.run(request).await?).await?.summary;
        let summary = summary.context("safd did not finish the commands")?;
        ensure!(summary.return_code < 8, RefusedCommand(summary.first_cause));
        Ok(())
    }

    /// Sends one probe after another, and at least one, until the work `is_finished`.
    pub(super) async fn longest_wait(
        &self,
        probe: Probe,
        is_finished: impl Fn() -> bool,
    ) -> Result<Duration> {
        let mut longest = Duration::ZERO;
        sleep(FIRST_PROBE).await;
        // Each REVOKE is undone, so that the next one has something to write.
        for operand in ["REVOKE", "RESUME"].into_iter().cycle() {
            let start = Instant::now();
            match probe {
                Probe::Revoke => self.run(format!("ALTUSER {BYSTANDER} {operand}"), false).await?,
                Probe::Check => drop(self.check(read_check(BYSTANDER, "PROBE")).await?),
            }
            longest = longest.max(start.elapsed());
            if is_finished() {
                break;
            }
            sleep(PROBE_EVERY).await;
        }
        Ok(longest)
    }

    async fn check(&self, check: v1::Check) -> Result<v1::Decision> {
        let request = v1::AuthRequest { check: Some(check), ..Default::default() };
        let response = RacrouteServiceClient::new(self.0.clone()).auth(request).await?;
        Ok(response.into_inner().answer.context("a check got no answer")?.decision())
    }
}

/// A check for READ in class FACILITY.
pub(super) fn read_check(user: &str, resource: &str) -> v1::Check {
    v1::Check {
        subject: Some(Subject::User(user.into())),
        class_name: "FACILITY".into(),
        resource: resource.into(),
        access: v1::Access::Read.into(),
        ..Default::default()
    }
}

/// Reads a stream to its end, and keeps only its last message.
async fn last<T: Default>(response: Response<Streaming<T>>) -> Result<T, Status> {
    let (mut stream, mut last) = (response.into_inner(), T::default());
    while let Some(message) = stream.message().await? {
        last = message;
    }
    Ok(last)
}
