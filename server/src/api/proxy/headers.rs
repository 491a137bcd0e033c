//! The request headers that a service would take for more than they seem.
//!
//! CGI and the frameworks that follow it turn each `-` of a name into `_`. PHP does the same to `.`,
//! and some servers to every character but a letter or a digit. To such a service `X.Saf_User` is
//! `X-Saf-User`.

/// Tells the service who the end user is.
pub(super) const USER_HEADER: &str = "x-saf-user";

/// With one of these headers, many frameworks act on another method than the one that was checked.
const METHOD_OVERRIDES: [&str; 3] =
    ["x-http-method-override", "x-http-method", "x-method-override"];

/// Whether a service could read the header `name` as one that overrides the method.
pub(super) fn overrides_method(name: &str) -> bool {
    METHOD_OVERRIDES.iter().any(|header| reads_as(name, header))
}

/// Whether a service could read `name` as [`USER_HEADER`], though the proxy would not replace it.
pub(super) fn imitates_user(name: &str) -> bool {
    reads_as(name, USER_HEADER) && !name.eq_ignore_ascii_case(USER_HEADER)
}

fn reads_as(name: &str, header: &str) -> bool {
    let fold =
        |byte: u8| if byte.is_ascii_alphanumeric() { byte.to_ascii_lowercase() } else { b'-' };
    name.len() == header.len() && name.bytes().map(fold).eq(header.bytes())
}
