//! Who a caller or a subject is: callers, tokens and passwords.

pub mod caller;
pub mod certificate;
pub mod hashing;
pub mod tokens;
