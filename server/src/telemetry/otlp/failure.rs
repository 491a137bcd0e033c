//! Why a collector did not take a batch, and whether to send it again.
//!
//! OTLP lets a client repeat only a few failures, such as HTTP 429 and 503. safd also repeats those
//! that say nothing about the batch, such as 401, 404 and 500. Otherwise one wrong credential would
//! discard every audit event.

use std::time::Duration;

use http::header::RETRY_AFTER;
use http::{HeaderMap, StatusCode};
use tonic::{Code, Status};
use tonic_types::StatusExt;

/// How much of a collector's message is kept.
const MAX_MESSAGE_BYTES: usize = 200;

#[derive(Debug, thiserror::Error)]
#[error("{cause}")]
pub(super) struct Failure {
    cause: String,
    pub(super) retry: Retry,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Retry {
    /// The batch itself is at fault, and would be rejected again.
    Never,
    /// The collector asked for at least this wait, which may be zero.
    After(Duration),
}

impl Failure {
    /// No answer came.
    pub(super) fn unreachable(error: impl Into<anyhow::Error>) -> Self {
        Self { cause: format!("{:#}", error.into()), retry: Retry::After(Duration::ZERO) }
    }

    pub(super) fn of_http(status: StatusCode, headers: &HeaderMap) -> Self {
        let retry = match status {
            StatusCode::BAD_REQUEST
            | StatusCode::PAYLOAD_TOO_LARGE
            | StatusCode::UNPROCESSABLE_ENTITY => Retry::Never,
            _ => Retry::After(retry_after(headers).unwrap_or_default()),
        };
        Self { cause: format!("it answered {status}"), retry }
    }

    pub(super) fn of_grpc(status: &Status) -> Self {
        let message = status.message();
        // These codes also mean that the collector is busy. Only the text tells the two apart.
        let is_too_large = matches!(status.code(), Code::ResourceExhausted | Code::OutOfRange)
            && ["larger than max", "too large"].iter().any(|words| message.contains(words));
        let retry = if status.code() == Code::InvalidArgument || is_too_large {
            Retry::Never
        } else {
            let delay = status.get_details_retry_info().and_then(|info| info.retry_delay);
            Retry::After(delay.unwrap_or_default())
        };
        let message = message.split_at(message.floor_char_boundary(MAX_MESSAGE_BYTES)).0;
        Self { cause: format!("{:?}: {message:?}", status.code()), retry }
    }
}

/// The header holds either a number of seconds or a date.
fn retry_after(headers: &HeaderMap) -> Option<Duration> {
    let value = headers.get(RETRY_AFTER)?.to_str().ok()?;
    if let Ok(seconds) = value.parse() {
        return Some(Duration::from_secs(seconds));
    }
    let time = jiff::fmt::rfc2822::DateTimeParser::new().parse_timestamp(value).ok()?;
    time.duration_since(jiff::Timestamp::now()).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOON: Retry = Retry::After(Duration::ZERO);

    #[test]
    fn only_a_failure_that_blames_the_batch_is_final() {
        for (status, wait, expected) in [
            (400, "", Retry::Never),
            (413, "", Retry::Never),
            (401, "", SOON),
            (500, "", SOON),
            (429, "7", Retry::After(Duration::from_secs(7))),
            (503, "Sun, 06 Nov 1994 08:49:37 GMT", SOON),
        ] {
            let headers = HeaderMap::from_iter([(RETRY_AFTER, wait.parse().unwrap())]);
            let failure = Failure::of_http(StatusCode::from_u16(status).unwrap(), &headers);
            assert_eq!(failure.retry, expected, "{status}");
        }
        for (status, expected) in [
            (Status::invalid_argument(""), Retry::Never),
            (Status::resource_exhausted("grpc: received message larger than max"), Retry::Never),
            (Status::resource_exhausted("slow down"), SOON),
            (Status::unauthenticated(""), SOON),
        ] {
            assert_eq!(Failure::of_grpc(&status).retry, expected, "{status}");
        }
    }
}
