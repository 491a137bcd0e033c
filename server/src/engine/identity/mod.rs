//! Who a caller or a subject is: callers, tokens and passwords.

pub(crate) mod caller;
pub(crate) mod certificate;
pub(crate) mod hashing;
pub(crate) mod tokens;
