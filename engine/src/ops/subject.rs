//! Whom a check is about: a user ID, a token, or an outside name.

use std::sync::Arc;

use racf_core::{Id, Port, Session, ShortName, map_identity};
use smf::Identity;

use crate::Error;
use crate::context::ReadContext;
use crate::identity::tokens::{self, Bearer, Claims, Kind};

/// How a request names its user.
#[derive(Clone, Copy)]
#[expect(missing_debug_implementations, reason = "it may hold a secret")]
pub enum Subject<'a> {
    /// By user ID.
    User(Id),
    /// An ACEE, or a token from an OIDC issuer.
    Token(&'a str),
    /// By an outside name, which RACMAP maps to a user.
    Identity {
        /// The name.
        name: &'a str,
        /// The registry that the name is from.
        registry: &'a str,
    },
    /// The daemon's `--default-user`.
    Default,
}

/// What a request says of its user's session. An ACEE carries its own.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct SubjectOptions {
    /// The current connect group, if it is not the default one.
    pub group: Option<Id>,
    /// The port of entry.
    pub port: Option<Port>,
    /// The security label.
    pub label: Option<ShortName>,
}

/// What a subject turns out to be.
#[derive(Debug)]
pub enum Resolved {
    /// A user whom the request named.
    Named(Session),
    /// The user of an ACEE.
    Signed(Arc<Claims>),
    /// A user, and the outside name that RACMAP maps to it.
    Mapped(Session, Identity),
    /// An outside name that RACMAP maps to no user.
    Unmapped(Identity),
}

impl Subject<'_> {
    /// Finds the user that this subject stands for.
    pub fn resolve(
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
    pub fn user(self) -> Option<Id> {
        if let Self::User(user) = self { Some(user) } else { None }
    }
}

/// Whom a token in the request names.
pub(crate) fn bearer(context: &ReadContext<'_>, token: &str) -> Result<Bearer, Error> {
    Ok(tokens::identify(&context.engine.issuers, token, context.snapshot, context.now)?)
}

impl SubjectOptions {
    /// The session of `user` with these options.
    pub fn session(&self, user: Id) -> Session {
        let Self { group, port, label } = self.clone();
        Session { group, port, label, ..Session::new(user) }
    }

    /// The user that RACMAP gives to `identity`.
    pub fn mapped(&self, context: &ReadContext<'_>, identity: Identity) -> Resolved {
        match map_identity(context.snapshot, &identity.name, &identity.registry) {
            Some(mapping) => Resolved::Mapped(self.session(mapping.user), identity),
            None => Resolved::Unmapped(identity),
        }
    }
}

impl Resolved {
    /// The user's session, if the subject stands for a user.
    pub fn session(&self) -> Option<&Session> {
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
