//! Reads and writes the text fields that every protocol has. An error names its field.

use std::fmt::Display;
use std::str::FromStr;

use saf_engine::Error;

/// RACROUTE's own limit on LOGSTR.
pub(crate) const LONGEST_LOG_STRING: usize = 255;
/// A phrase has at most 100 characters, of up to four bytes each.
pub(crate) const LONGEST_SECRET: usize = 400;
/// RACMAP's limits on a name and a registry.
pub(crate) const LONGEST_IDENTITY: usize = 255;

pub(crate) fn required<T: FromStr<Err: Display>>(field: &str, text: &str) -> Result<T, Error> {
    text.parse().map_err(|cause| Error::invalid(field, cause))
}

/// An empty text is no value.
pub(crate) fn optional<T: FromStr<Err: Display>>(
    field: &str,
    text: &str,
) -> Result<Option<T>, Error> {
    if text.is_empty() { Ok(None) } else { required(field, text).map(Some) }
}

pub(crate) fn bounded<'a>(field: &str, text: &'a str, longest: usize) -> Result<&'a str, Error> {
    if text.len() <= longest {
        return Ok(text);
    }
    Err(Error::invalid(field, format_args!("it is longer than {longest} bytes")))
}

/// A name, or nothing.
pub(crate) fn text_out(name: Option<impl ToString>) -> String {
    name.map(|name| name.to_string()).unwrap_or_default()
}
