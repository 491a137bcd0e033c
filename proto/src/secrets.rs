//! `Debug` for the messages that hold secrets, so that logging one gives nothing away.

use std::fmt;

use crate::v1::{self, check::Subject};

macro_rules! opaque {
    ($($message:ident),*) => {$(
        impl fmt::Debug for v1::$message {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($message)).finish_non_exhaustive()
            }
        }
    )*};
}

opaque!(
    IssueCertificateResponse,
    LoginRequest,
    PolicyFile,
    RunRequest,
    SignOn,
    SignOnResult,
    TokenMapRequest,
    VerifyDeleteRequest,
    WhatIfRequest
);

impl fmt::Debug for v1::Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Check")
            .field("subject", &self.subject)
            .field("class_name", &self.class_name)
            .field("resource", &self.resource)
            .field("access", &self.access())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(user) => f.debug_tuple("User").field(user).finish(),
            Self::Identity(identity) => identity.fmt(f),
            Self::Token(_) => f.debug_tuple("Token").finish_non_exhaustive(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_secret_is_printed() {
        let secret = || "HUSH".to_owned();
        let check = v1::Check { subject: Some(Subject::Token(secret())), ..Default::default() };
        let sign_on = v1::SignOn { password: secret(), ..Default::default() };
        let verify = v1::VerifyRequest { sign_on: Some(sign_on), ..Default::default() };
        let printed = format!("{check:?} {verify:?}");
        assert!(printed.contains("Token(..)") && !printed.contains("HUSH"), "{printed}");
    }
}
