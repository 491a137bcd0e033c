//! Refuses the JWTs that an issuer signs for other purposes than to be shown as a bearer token.

use saf_engine::identity::tokens::TokenError;
use serde_json::{Map, Value};

/// The `typ` of ID tokens, of access tokens (RFC 9068) and of SPIFFE's JWT-SVIDs.
const BEARER_TYPES: [&str; 3] = ["jwt", "at+jwt", "jose"];

const OTHER_TYPE: TokenError = TokenError::Refused("its typ is not that of an access or ID token");

/// A header's `typ` is a media type, so case and the `application/` prefix do not count.
pub(super) fn check_header(header: &Map<String, Value>) -> Result<(), TokenError> {
    let Some(kind) = header.get("typ") else { return Ok(()) };
    let kind = kind.as_str().ok_or(OTHER_TYPE)?.to_ascii_lowercase();
    let kind = kind.strip_prefix("application/").unwrap_or(&kind);
    if BEARER_TYPES.contains(&kind) { Ok(()) } else { Err(OTHER_TYPE) }
}

pub(super) fn check_claims(claims: &Map<String, Value>) -> Result<(), TokenError> {
    // Keycloak gives the type in a claim. It is not a registered claim, so unknown values pass.
    let kind = claims.get("typ").and_then(Value::as_str).unwrap_or_default().to_ascii_lowercase();
    if ["logout", "logout+jwt", "refresh", "offline"].contains(&&*kind) {
        Err(OTHER_TYPE)
    } else if claims.contains_key("events") {
        Err(TokenError::Refused("it has an events claim, so it reports an event such as a logout"))
    } else if claims.contains_key("cnf") {
        Err(TokenError::Refused("its cnf claim asks for proof of a key, which safd cannot check"))
    } else {
        Ok(())
    }
}
