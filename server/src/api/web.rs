//! What the plain HTTP endpoints share.

use http_body_util::BodyExt;
use saf_engine::Error;
use saf_engine::identity::caller::Caller;
use serde::de::DeserializeOwned;

use crate::protocol::Request;
use crate::status;

/// How deep arrays and objects may nest in a body.
const DEEPEST: usize = 32;

/// The caller whom admission identified, as one who came by way of `requestor`.
pub(super) fn caller(
    extensions: &mut http::Extensions,
    requestor: &'static str,
) -> Result<Caller, Error> {
    let caller = extensions.remove::<Caller>();
    let mut caller = caller.ok_or_else(|| Error::internal("a call has no caller"))?;
    caller.requestor = requestor;
    Ok(caller)
}

/// Reads a JSON object of bounded depth. The layers check its content type and its size.
pub(super) async fn read_json<T: DeserializeOwned>(request: Request) -> Result<T, Error> {
    let body =
        request.into_body().collect().await.map_err(|status| status::from_body_error(&status))?;
    let body = body.to_bytes();
    let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body);
    if body.contains(&0) || str::from_utf8(body).is_err() {
        return Err(Error::invalid("the body", "it is not UTF-8 text"));
    }
    if !body.trim_ascii_start().starts_with(b"{") {
        return Err(Error::invalid("the body", "it is not a JSON object"));
    }
    if depth(body) > DEEPEST {
        return Err(Error::invalid("the body", format_args!("it nests deeper than {DEEPEST}")));
    }
    serde_json::from_slice(body).map_err(|cause| Error::invalid("the body", cause))
}

/// serde_json's own limit does not reach into the members that a message ignores.
fn depth(json: &[u8]) -> usize {
    let (mut open, mut deepest) = (0_usize, 0);
    let (mut in_string, mut escaped) = (false, false);
    for byte in json {
        match byte {
            _ if escaped => escaped = false,
            b'\\' => escaped = true,
            b'"' => in_string = !in_string,
            b'[' | b'{' if !in_string => open += 1,
            b']' | b'}' if !in_string => open = open.saturating_sub(1),
            _ => {}
        }
        deepest = deepest.max(open);
    }
    deepest
}

#[cfg(test)]
mod tests {
    #[test]
    fn brackets_in_strings_do_not_nest() {
        for (json, expected) in [
            (r#"{"a": [{}, {}], "b": {}}"#, 3),
            (r#"{"a": "[[[["}"#, 1),
            (r#"{"a": "\"[[[["}"#, 1),
            (r#"{"a": "\\", "b": [[]]}"#, 3),
        ] {
            assert_eq!(super::depth(json.as_bytes()), expected, "{json}");
        }
    }
}
