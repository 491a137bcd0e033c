//! The keys that sign tokens. They are in the database, so a token works on every server that has
//! it.

use std::sync::Arc;

use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use racf_core::{Change, Draft, Key, Record, SigningKey, Snapshot};
use ring::rand::{self, SystemRandom};
use ring::signature::{ECDSA_P256_SHA256_FIXED_SIGNING as ES256, EcdsaKeyPair, KeyPair};
use serde_json::json;

use crate::Error;

/// Adds a key that signs from now on, and returns its ID. The one before goes on verifying, unless
/// `drop_old`; any older one is dropped.
pub fn rotate(draft: &mut Draft, drop_old: bool) -> Result<String, Error> {
    let keys = || draft.snapshot().signing_keys();
    let last = keys().map(|key| key.generation).max().unwrap_or_default();
    let retired = keys().filter(|key| drop_old || key.generation < last);
    let retired: Vec<_> =
        retired.map(|key| Change::Delete(Key::SigningKey(key.id.clone()))).collect();

    let random = SystemRandom::new();
    let private = EcdsaKeyPair::generate_pkcs8(&ES256, &random).map_err(Error::internal)?;
    let pair =
        EcdsaKeyPair::from_pkcs8(&ES256, private.as_ref(), &random).map_err(Error::internal)?;
    let id = random_id()?;
    draft.apply(retired.into_iter().chain([Change::Put(Record::SigningKey(Arc::new(
        SigningKey {
            id: id.clone(),
            generation: last + 1,
            public: pair.public_key().as_ref().into(),
            private: Some(private.as_ref().into()),
        },
    )))]));
    Ok(id)
}

/// The public keys as a JSON Web Key Set, newest first.
pub fn jwks(snapshot: &Snapshot) -> String {
    let mut keys: Vec<_> = snapshot.signing_keys().collect();
    keys.sort_by_key(|key| std::cmp::Reverse(key.generation));
    let jwk = |key: &Arc<SigningKey>| {
        // An uncompressed point is a tag byte and the two coordinates.
        let (x, y) = key.public.get(1..)?.split_at_checked(32)?;
        let [x, y] = [x, y].map(|coordinate| BASE64_URL_SAFE_NO_PAD.encode(coordinate));
        Some(json!({
            "kty": "EC", "crv": "P-256", "alg": "ES256", "use": "sig", "kid": key.id, "x": x, "y": y
        }))
    };
    json!({ "keys": keys.into_iter().filter_map(jwk).collect::<Vec<_>>() }).to_string()
}

/// 128 random bits, as text.
pub(super) fn random_id() -> Result<String, Error> {
    let bits = rand::generate::<[u8; 16]>(&SystemRandom::new()).map_err(Error::internal)?;
    Ok(BASE64_URL_SAFE_NO_PAD.encode(bits.expose()))
}
