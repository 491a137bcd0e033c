//! Parsers for the values of flags.

use std::time::Duration;

/// Longer than any setting needs, and short enough to add to any clock.
const LONGEST: Duration = Duration::from_hours(100 * 365 * 24);

/// A time such as `500ms`, `30s` or `90d`.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    if time > LONGEST { Err("it is more than 100 years".into()) } else { Ok(time) }
}

/// A time that is not zero.
pub(crate) fn period(text: &str) -> Result<Duration, String> {
    Some(duration(text)?).filter(|time| !time.is_zero()).ok_or_else(|| "it may not be zero".into())
}

/// A size such as `4096`, `64KiB` or `2GB` that is not zero.
pub(crate) fn size(text: &str) -> Result<usize, String> {
    match usize::try_from(text.parse::<bytesize::ByteSize>()?.as_u64()) {
        Ok(0) => Err("it may not be zero".into()),
        Ok(bytes) => Ok(bytes),
        Err(error) => Err(error.to_string()),
    }
}

/// Permissions in octal, such as `660`.
pub(crate) fn mode(text: &str) -> Result<u32, String> {
    let mode = u32::from_str_radix(text, 8).ok().filter(|&mode| mode <= 0o777);
    mode.ok_or_else(|| "write permissions in octal, such as 660".into())
}

/// `NAME=VALUE`.
pub(crate) fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.into(), value.into()))
}
