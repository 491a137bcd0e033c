//! Whom a check is about: a user ID, a token, or an outside name.

use std::sync::Arc;

use racf_core::{Id, Port, Session, ShortName, map_identity};
use smf::Identity;

use crate::engine::Error;
use crate::engine::context::ReadContext;
use crate::engine::identity::tokens::{self, Bearer, Claims, Kind};

/// How a request names its user.
#[derive(Clone, Copy)]
pub(crate) enum Subject<'a> {
    User(Id),
    /// An ACEE, or a token from an OIDC issuer.
    Token(&'a str),
    Identity {
        name: &'a str,
        registry: &'a str,
    },
    /// The daemon's `--default-user`.
    Default,
}

/// What a request says of its user's session. An ACEE carries its own.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub(crate) struct SubjectOptions {
    pub(crate) group: Option<Id>,
    pub(crate) port: Option<Port>,
    pub(crate) label: Option<ShortName>,
}

/// What a subject turns out to be.
pub(crate) enum Resolved {
    Named(Session),
    Signed(Arc<Claims>),
    Mapped(Session, Identity),
    Unmapped(Identity),
}

impl Subject<'_> {
    pub(crate) fn resolve(
        self,
        context: &ReadContext<'_>,
        options: &SubjectOptions,
    ) -> Result<Resolved, Error> {
        match self {
            Self::User(user) => Ok(Resolved::Named(options.session(user))),
            Self::Default => match context.engine.options.default_user {
                Some(user) => Ok(Resolved::Named(options.session(user))),
                None => Err(Error::invalid("the subject", "there is none, and no --default-user")),
            },
            Self::Identity { name, registry } => {
                let identity = Identity { name: name.into(), registry: registry.into() };
                Ok(options.mapped(context, identity))
            }
            Self::Token(token) => {
                let claims = match bearer(context, token)? {
                    Bearer::Ours(claims) => claims,
                    Bearer::Outside(assertion) => {
                        return Ok(options.mapped(context, assertion.identity.clone()));
                    }
                };
                if claims.kind != Kind::Acee {
                    return Err(Error::invalid(
                        "token",
                        "it is a user token; Verify makes it an ACEE",
                    ));
                }
                if *options != SubjectOptions::default() {
                    let cause = "an ACEE carries its own group, port of entry and security label";
                    return Err(Error::invalid("the check", cause));
                }
                Ok(Resolved::Signed(claims))
            }
        }
    }

    /// The user, if the request names one outright.
    pub(crate) fn user(self) -> Option<Id> {
        if let Self::User(user) = self { Some(user) } else { None }
    }
}

/// Whom a token in the request names.
pub(crate) fn bearer(context: &ReadContext<'_>, token: &str) -> Result<Bearer, Error> {
    Ok(tokens::identify(&context.engine.issuers, token, context.snapshot, context.now)?)
}

impl SubjectOptions {
    pub(crate) fn session(&self, user: Id) -> Session {
        let Self { group, port, label } = self.clone();
        Session { group, port, label, ..Session::new(user) }
    }

    /// The user that RACMAP gives to `identity`.
    pub(crate) fn mapped(&self, context: &ReadContext<'_>, identity: Identity) -> Resolved {
        match map_identity(context.snapshot, &identity.name, &identity.registry) {
            Some(mapping) => Resolved::Mapped(self.session(mapping.user), identity),
            None => Resolved::Unmapped(identity),
        }
    }
}

impl Resolved {
    pub(crate) fn session(&self) -> Option<&Session> {
        match self {
            Self::Named(session) | Self::Mapped(session, _) => Some(session),
            Self::Signed(claims) => Some(&claims.session),
            Self::Unmapped(_) => None,
        }
    }

    pub(crate) fn identity(&self) -> Option<&Identity> {
        match self {
            Self::Mapped(_, identity) | Self::Unmapped(identity) => Some(identity),
            Self::Named(_) | Self::Signed(_) => None,
        }
    }
}
