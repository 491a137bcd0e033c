//! Reads the headers that say something of a call itself: its credential, trace and deadline.

use std::time::Duration;

use http::HeaderMap;
use saf_engine::identity::caller::CallMetadata;
use smf::TraceId;

pub(crate) fn metadata(headers: &HeaderMap) -> CallMetadata<'_> {
    let text = |name| headers.get(name)?.to_str().ok();
    CallMetadata {
        authorization: headers.get(http::header::AUTHORIZATION).map(|value| value.as_bytes()),
        trace_id: text("traceparent").and_then(trace_id),
        timeout: text("grpc-timeout").and_then(grpc_timeout),
    }
}

/// The trace ID in a W3C `traceparent`. As the standard asks, a malformed one is passed over.
pub(crate) fn trace_id(traceparent: &str) -> Option<TraceId> {
    let mut fields = traceparent.split('-');
    let (version, trace, parent) = (fields.next()?, fields.next()?, fields.next()?);
    let mut id = [0; 16];
    hex::decode_to_slice(trace, &mut id).ok()?;
    let sound = version.len() == 2 && version != "ff" && parent.len() == 16 && id != [0; 16];
    sound.then_some(TraceId(id))
}

fn grpc_timeout(text: &str) -> Option<Duration> {
    let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
    let unit = match unit {
        "H" => Duration::from_hours(1),
        "M" => Duration::from_mins(1),
        "S" => Duration::from_secs(1),
        "m" => Duration::from_millis(1),
        "u" => Duration::from_micros(1),
        "n" => Duration::from_nanos(1),
        _ => return None,
    };
    unit.checked_mul(count.parse().ok()?)
}
