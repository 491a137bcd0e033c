//! A follower has no password hashes and no private key, so its upstream does its sign-ons.
//!
//! They are ordinary calls, made as the follower's own user once the follower has checked its caller.
//! A sign-on thus needs the authority of both, and a follower that is broken into cannot speak for
//! anyone that its own user could not. None is repeated, since a wrong password would count twice.

use std::time::Duration;

use saf_client::Client;
use saf_proto::v1::{self, ErrorReason};
use tokio::time::timeout;
use tonic::{Response, Status};

use crate::engine::Engine;
use crate::engine::error::Error;
use crate::engine::identity::caller::Caller;
use crate::engine::identity::tokens::Kind;

/// How long a sign-on waits for its revision to arrive, so that its token works here at once.
const CATCH_UP: Duration = Duration::from_secs(2);
/// How long it waits for an upstream, so that a move to the next one fails no call.
const FAILOVER: Duration = Duration::from_secs(1);

impl Engine {
    /// VERIFY or VERIFYX.
    pub(crate) async fn forward_verify(
        &self,
        sign_on: v1::SignOn,
        kind: Kind,
    ) -> Result<Option<v1::SignOnResult>, Error> {
        if sign_on.surrogate {
            let cause = "cannot prove to its upstream who the surrogate is";
            return Err(self.refer_upstream(ErrorReason::ReadOnly, cause));
        }
        let (mut upstream, sign_on) = (self.upstream_client().await?.racroute(), Some(sign_on));
        // The upstream must know at least what the caller was checked against.
        let min_revision = self.store.snapshot().revision();
        let result = match kind {
            Kind::Acee => {
                reply(upstream.verify(v1::VerifyRequest { sign_on, min_revision }).await)?.result
            }
            Kind::UserToken => {
                reply(upstream.verify_x(v1::VerifyXRequest { sign_on, min_revision }).await)?.result
            }
        };
        Ok(self.once_arrived(result).await)
    }

    pub(crate) async fn forward_login(
        &self,
        login: v1::LoginRequest,
    ) -> Result<Option<v1::SignOnResult>, Error> {
        let result = reply(self.upstream_client().await?.admin().login(login).await)?.result;
        Ok(self.once_arrived(result).await)
    }

    /// ENVIR=DELETE. It returns once this follower refuses the token too.
    pub(crate) async fn forward_sign_off(
        &self,
        caller: &Caller,
        token: &str,
    ) -> Result<u64, Error> {
        let request = v1::VerifyDeleteRequest { token: token.into() };
        let revision =
            reply(self.upstream_client().await?.racroute().verify_delete(request).await)?.revision;
        self.wait_for_revision(caller, revision).await.map(|()| revision)
    }

    /// The sign-on has happened, so its result is given even if the revision is late.
    async fn once_arrived(&self, result: Option<v1::SignOnResult>) -> Option<v1::SignOnResult> {
        let revision = result.as_ref()?.revision;
        let _ = timeout(CATCH_UP, self.store.wait_for(revision)).await;
        result
    }

    async fn upstream_client(&self) -> Result<Client, Error> {
        let cause = "sign-ons need an upstream, and this follower reaches none";
        let client = timeout(FAILOVER, self.await_upstream()).await.ok().and_then(Result::ok);
        client.ok_or_else(|| Error::new(ErrorReason::StoreUnavailable, cause))
    }
}

fn reply<T>(outcome: Result<Response<T>, Status>) -> Result<T, Error> {
    outcome.map(Response::into_inner).map_err(|status| {
        let error = saf_client::Error::from(status);
        let reason = error.reason().filter(|&reason| reason != ErrorReason::Unspecified);
        let cause = format_args!("the call to this follower's upstream failed: {error}");
        Error::new(reason.unwrap_or(ErrorReason::StoreUnavailable), cause)
    })
}
