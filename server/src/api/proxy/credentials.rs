//! The end user's `authorization` header.

use std::sync::Arc;

use base64::Engine as _;
use base64::prelude::BASE64_STANDARD;
use racf_core::{Access, AuthRequest, ClassName, Id, authorize_session};
use saf_engine::clock::Now;
use saf_engine::context;
use saf_engine::identity::caller::Caller;
use saf_engine::ops::subject::Subject;
use secrecy::zeroize::Zeroizing;

use super::headers::USER_HEADER;
use super::password;
use super::refusal::{ProxyError, Refusal};
use crate::api::fields;
use crate::config::routes::RequiredAccess;
use crate::server::Server;

#[derive(Clone, Copy)]
pub(super) enum Credentials<'a> {
    None,
    Bearer(&'a str),
    /// Still in base64.
    Basic(&'a str),
    Unreadable,
}

impl<'a> Credentials<'a> {
    /// Reads a request's `authorization` headers. Two are refused, since the service might use the
    /// other one.
    pub(super) fn read(mut headers: impl Iterator<Item = &'a [u8]>) -> Self {
        let Some(header) = headers.next() else { return Self::None };
        let text = str::from_utf8(header).ok().filter(|_| headers.next().is_none());
        match text.and_then(|text| text.split_once(' ')) {
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("Bearer") => {
                Self::Bearer(rest.trim())
            }
            Some((scheme, rest)) if scheme.eq_ignore_ascii_case("Basic") => {
                Self::Basic(rest.trim())
            }
            _ => Self::Unreadable,
        }
    }

    /// The headers that Envoy must remove from a request that it lets through as `user`.
    pub(super) fn headers_to_remove(self, user: Option<Id>) -> impl Iterator<Item = &'static str> {
        // Envoy removes after it sets, so the user's header is named only if there is none to set.
        let forged = user.is_none().then_some(USER_HEADER);
        // The service has no use for a RACF password.
        forged.into_iter().chain(matches!(self, Self::Basic(_)).then_some("authorization"))
    }

    /// Whom to check. A password is verified here, and a token by the check.
    pub(super) async fn subject(
        self,
        server: &Arc<Server>,
        caller: &Caller,
        need: &RequiredAccess,
        label: &str,
    ) -> Result<Subject<'a>, ProxyError> {
        let (user, password) = match self {
            Self::None if need.anonymous => return Ok(Subject::Default),
            Self::None => return Err(Refusal::NoCredentials.into()),
            Self::Unreadable => return Err(Refusal::Unreadable.into()),
            Self::Bearer(token) => return Ok(Subject::Token(token)),
            Self::Basic(encoded) => decode_basic(encoded).ok_or(Refusal::Unreadable)?,
        };
        context::read(&server.engine, caller, |context| context.require_auth(need.class)).await?;
        if !takes_passwords(server, caller) {
            return Err(Refusal::TokensOnly.into());
        }
        let is_possible = (1..=fields::LONGEST_SECRET).contains(&password.len());
        let user = user.parse().ok().filter(|_| is_possible).ok_or(Refusal::Unreadable)?;
        let (password, application) = (password.into(), need.application);
        let basic = password::Basic { user, password, application, log_string: label.into() };
        password::sign_on(server, caller, basic).await.map(Subject::User)
    }
}

/// Whether the proxy may have passwords verified. One that may not serves an API for tokens only,
/// which is no violation, so this is not audited.
pub(super) fn takes_passwords(server: &Server, caller: &Caller) -> bool {
    let request = AuthRequest::new(ClassName::SAFD, "VERIFY", Access::Read);
    let (snapshot, today) = (server.engine.store.snapshot(), Now::read().today);
    caller.is_operator()
        || authorize_session(&snapshot, &caller.session, today, &request, None)
            .is_ok_and(|decision| decision.is_allowed())
}

/// The user ID and the password.
fn decode_basic(encoded: &str) -> Option<(String, String)> {
    let bytes = Zeroizing::new(BASE64_STANDARD.decode(encoded).ok()?);
    let (user, password) = str::from_utf8(&bytes).ok()?.split_once(':')?;
    Some((user.into(), password.into()))
}
