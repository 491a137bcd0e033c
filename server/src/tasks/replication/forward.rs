//! A follower's connection to its upstream, which does its sign-ons.
//!
//! They are ordinary calls, made as the follower's own user. A sign-on thus needs the authority of
//! both the caller and the follower, so a follower that has been broken into cannot speak for anyone
//! that its own user could not. No call is repeated, since a wrong password would count twice.

use std::time::Duration;

use anyhow::Context;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use racf_core::Codes;
use saf_client::{Address, Client};
use saf_engine::identity::tokens::Kind;
use saf_engine::ops::sign_on::{Evidence, IssuedToken, SignOn, Verdict, Who};
use saf_engine::{Error, Reason, Upstream};
use saf_proto::v1;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::watch;
use tokio::time::timeout;
use tonic::{Response, Status};

use crate::api::grpc::fields::{condition_out, log_out, text_out};
use crate::status;

/// How long a sign-on waits for an upstream, so that a move to the next one fails no call.
const FAILOVER: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(crate) struct UpstreamClient {
    addresses: Vec<Address>,
    /// The connection to the server whose feed is running, if one is.
    pub(super) client: watch::Sender<Option<Client>>,
}

impl UpstreamClient {
    pub(crate) fn new(addresses: &[Address]) -> Self {
        Self { addresses: addresses.into(), client: watch::Sender::default() }
    }

    /// Waits until there is a connection.
    pub(super) async fn connected(&self) -> anyhow::Result<Client> {
        self.client.subscribe().wait_for(Option::is_some).await?.clone().context("no upstream")
    }

    async fn connected_soon(&self) -> Result<Client, Error> {
        let cause = "sign-ons need an upstream, and this follower reaches none";
        let client = timeout(FAILOVER, self.connected()).await.ok().and_then(Result::ok);
        client.ok_or_else(|| Error::new(Reason::StoreUnavailable, cause))
    }
}

impl Upstream for UpstreamClient {
    fn addresses(&self) -> String {
        self.addresses.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or ")
    }

    fn verify(&self, sign_on: SignOn, min_revision: u64) -> BoxFuture<'_, Result<Verdict, Error>> {
        let forwarded = async move {
            let mut upstream = self.connected_soon().await?.racroute();
            let (kind, sign_on) = (sign_on.kind, Some(message(sign_on)));
            verdict(match kind {
                Kind::Acee => {
                    reply(upstream.verify(v1::VerifyRequest { sign_on, min_revision }).await)?
                        .result
                }
                Kind::UserToken => {
                    let request = v1::VerifyXRequest { sign_on, min_revision };
                    reply(upstream.verify_x(request).await)?.result
                }
            })
        };
        forwarded.boxed()
    }

    fn login(&self, sign_on: SignOn) -> BoxFuture<'_, Result<Verdict, Error>> {
        let v1::SignOn { user, password, new_password, group, .. } = message(sign_on);
        let request = v1::LoginRequest { user, password, new_password, group };
        async { verdict(reply(self.connected_soon().await?.admin().login(request).await)?.result) }
            .boxed()
    }

    fn sign_off(&self, token: String) -> BoxFuture<'_, Result<u64, Error>> {
        let forwarded = async {
            let mut upstream = self.connected_soon().await?.racroute();
            Ok(reply(upstream.verify_delete(v1::VerifyDeleteRequest { token }).await)?.revision)
        };
        forwarded.boxed()
    }
}

fn message(sign_on: SignOn) -> v1::SignOn {
    let SignOn { who, evidence, options, application, kind: _, lifetime, log, log_string } =
        sign_on;
    let seconds = lifetime.map_or(0, |lifetime| lifetime.as_secs());
    let mut message = v1::SignOn {
        group: text_out(options.group),
        port_of_entry: options.port.map(|port| condition_out(port.kind().condition(), port.name())),
        security_label: text_out(options.label),
        application: text_out(application),
        lifetime_seconds: seconds.try_into().unwrap_or(u32::MAX),
        log: log_out(log),
        log_string,
        explain: true,
        ..Default::default()
    };
    match who {
        Who::User(user) => message.user = user.to_string(),
        Who::Identity(smf::Identity { name, registry }) => {
            message.identity = Some(v1::Identity { name, registry });
        }
        Who::Token(token) => message.token = token,
        Who::StartedTask(task) => {
            let (member, job_name) = (task.member.to_string(), task.job.to_string());
            message.started_task = Some(v1::StartedTask { member, job_name });
        }
    }
    let exposed = |secret: SecretString| secret.expose_secret().to_owned();
    match evidence {
        Evidence::Password { current, new } => {
            message.password = exposed(current);
            message.new_password = new.map(exposed).unwrap_or_default();
        }
        Evidence::NoPassword => message.no_password = true,
        Evidence::Surrogate => message.surrogate = true,
        Evidence::Token => {}
    }
    message
}

fn verdict(result: Option<v1::SignOnResult>) -> Result<Verdict, Error> {
    let mut result = result.unwrap_or_default();
    let Some(v1::Codes { saf_rc, racf_rc, reason_code }) = result.codes else {
        return Err(Error::new(Reason::StoreUnavailable, "the upstream's answer has no codes"));
    };
    // The last step is the one that decided.
    result.explanation.pop();
    let passed = result.explanation.into_iter().map(|it| (it.step.into(), it.text.into()));
    let (text, group, expires) = (result.token, result.group.parse().ok(), result.expires_unix);
    Ok(Verdict {
        codes: Codes { saf_rc, racf_rc, reason: reason_code },
        step: result.step.into(),
        message: result.message,
        passed: passed.collect(),
        user: result.user.parse().ok(),
        token: (!text.is_empty()).then_some(IssuedToken { text, group, expires }),
        revision: result.revision,
    })
}

fn reply<T>(outcome: Result<Response<T>, Status>) -> Result<T, Error> {
    outcome.map(Response::into_inner).map_err(|status| {
        let error = saf_client::Error::from(status);
        let reason = error.reason().and_then(status::reason_in);
        let cause = format_args!("the call to this follower's upstream failed: {error}");
        Error::new(reason.unwrap_or(Reason::StoreUnavailable), cause)
    })
}
