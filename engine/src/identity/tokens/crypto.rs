//! Signs and verifies JWTs with `ring`, which TLS uses too.
//!
//! jsonwebtoken's own backends would add a second cryptography library to the build. It panics
//! without a backend, so use its `encode`, `decode` and `verify` only through this module.

use std::ops::RangeInclusive;

use jsonwebtoken::crypto::{CryptoProvider, JwkUtils, JwtSigner, JwtVerifier};
use jsonwebtoken::errors::{ErrorKind, Result};
use jsonwebtoken::{
    Algorithm, AlgorithmFamily, DecodingKey, DecodingKeyKind, EncodingKey, Header, Validation,
    signature,
};
use ring::rand::SystemRandom;
use ring::signature::{
    self as algorithms, EcdsaKeyPair, RsaParameters, RsaPublicKeyComponents, UnparsedPublicKey,
    VerificationAlgorithm,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The lengths of an RSA modulus that `ring` accepts: 2,048 to 8,192 bits.
const RSA_MODULUS_BYTES: RangeInclusive<usize> = 256..=1024;

static PROVIDER: CryptoProvider = CryptoProvider {
    signer_factory: |&algorithm, key| Ok(Box::new(Signer::new(algorithm, key)?)),
    verifier_factory: |&algorithm, key| Ok(Box::new(Verifier::new(algorithm, key)?)),
    // These derive a JWK from a private key, or a thumbprint from a JWK. safd does neither.
    jwk_utils: JwkUtils::new_unimplemented(),
};

/// Makes a signed token.
pub(super) fn encode(
    header: &Header,
    claims: &impl Serialize,
    key: &EncodingKey,
) -> Result<String> {
    install();
    jsonwebtoken::encode(header, claims, key)
}

/// Returns the claims of a token that `key` signed and that passes `validation`.
pub(super) fn decode<T: DeserializeOwned>(
    token: &str,
    key: &DecodingKey,
    validation: &Validation,
) -> Result<T> {
    install();
    jsonwebtoken::decode(token, key, validation).map(|data| data.claims)
}

/// Checks only the signature. Unlike [`decode`], it accepts any JSON in the header.
pub fn is_signed_by(token: &str, key: &DecodingKey, algorithm: Algorithm) -> bool {
    install();
    let parts = token.rsplit_once('.').filter(|(signed, _)| signed.matches('.').count() == 1);
    parts.is_some_and(|(signed, signature)| {
        jsonwebtoken::crypto::verify(signature, signed.as_bytes(), key, algorithm).unwrap_or(false)
    })
}

/// Whether `key` has the type and the size that `algorithm` needs.
pub fn can_verify(key: &DecodingKey, algorithm: Algorithm) -> bool {
    Verifier::new(algorithm, key).is_ok()
}

fn install() {
    // It fails only if it has been done before.
    let _ = PROVIDER.install_default();
}

/// Signs with ES256, the algorithm of safd's own tokens.
struct Signer(EcdsaKeyPair);

impl Signer {
    fn new(algorithm: Algorithm, key: &EncodingKey) -> Result<Self> {
        if algorithm != Algorithm::ES256 {
            return Err(ErrorKind::InvalidAlgorithm.into());
        }
        let es256 = &algorithms::ECDSA_P256_SHA256_FIXED_SIGNING;
        let pair = EcdsaKeyPair::from_pkcs8(es256, key.inner(), &SystemRandom::new());
        Ok(Self(pair.map_err(|_| ErrorKind::InvalidEcdsaKey)?))
    }
}

impl signature::Signer<Vec<u8>> for Signer {
    fn try_sign(&self, message: &[u8]) -> std::result::Result<Vec<u8>, signature::Error> {
        let signed = self.0.sign(&SystemRandom::new(), message);
        signed.map(|signed| signed.as_ref().into()).map_err(|_| signature::Error::new())
    }
}

impl JwtSigner for Signer {
    fn algorithm(&self) -> Algorithm {
        Algorithm::ES256
    }
}

struct Verifier {
    algorithm: Algorithm,
    key: PublicKey,
}

enum PublicKey {
    Rsa(&'static RsaParameters, RsaPublicKeyComponents<Vec<u8>>),
    Curve(UnparsedPublicKey<Vec<u8>>),
}

impl Verifier {
    fn new(algorithm: Algorithm, key: &DecodingKey) -> Result<Self> {
        use AlgorithmFamily::{Ec, Ed};
        let rsa = |parameters| match key.kind() {
            DecodingKeyKind::RsaModulusExponent { n, e } => {
                let [n, e]: [Vec<u8>; 2] =
                    [n, e].map(|number| number.iter().copied().skip_while(|&b| b == 0).collect());
                let fits = RSA_MODULUS_BYTES.contains(&n.len());
                fits.then_some(PublicKey::Rsa(parameters, RsaPublicKeyComponents { n, e }))
            }
            DecodingKeyKind::SecretOrDer(_) => None,
        };
        let curve =
            |family, length, verification: &'static dyn VerificationAlgorithm| match key.kind() {
                DecodingKeyKind::SecretOrDer(point)
                    if key.family() == family && point.len() == length =>
                {
                    Some(PublicKey::Curve(UnparsedPublicKey::new(verification, point.clone())))
                }
                _ => None,
            };
        let key = match algorithm {
            Algorithm::RS256 => rsa(&algorithms::RSA_PKCS1_2048_8192_SHA256),
            Algorithm::RS384 => rsa(&algorithms::RSA_PKCS1_2048_8192_SHA384),
            Algorithm::RS512 => rsa(&algorithms::RSA_PKCS1_2048_8192_SHA512),
            Algorithm::PS256 => rsa(&algorithms::RSA_PSS_2048_8192_SHA256),
            Algorithm::PS384 => rsa(&algorithms::RSA_PSS_2048_8192_SHA384),
            Algorithm::PS512 => rsa(&algorithms::RSA_PSS_2048_8192_SHA512),
            Algorithm::ES256 => curve(Ec, 65, &algorithms::ECDSA_P256_SHA256_FIXED),
            Algorithm::ES384 => curve(Ec, 97, &algorithms::ECDSA_P384_SHA384_FIXED),
            Algorithm::EdDSA => curve(Ed, 32, &algorithms::ED25519),
            Algorithm::HS256 | Algorithm::HS384 | Algorithm::HS512 => None,
        };
        Ok(Self { algorithm, key: key.ok_or(ErrorKind::InvalidKeyFormat)? })
    }
}

impl signature::Verifier<Vec<u8>> for Verifier {
    fn verify(
        &self,
        message: &[u8],
        signed: &Vec<u8>,
    ) -> std::result::Result<(), signature::Error> {
        let verified = match &self.key {
            PublicKey::Rsa(parameters, key) => key.verify(parameters, message, signed),
            PublicKey::Curve(key) => key.verify(message, signed),
        };
        verified.map_err(|_| signature::Error::new())
    }
}

impl JwtVerifier for Verifier {
    fn algorithm(&self) -> Algorithm {
        self.algorithm
    }
}

#[cfg(test)]
mod tests {
    use jsonwebtoken::jwk::Jwk;
    use serde::Deserialize;

    use super::*;

    /// A public key, and a token for each of its algorithms. OpenSSL made the signatures.
    #[derive(Deserialize)]
    struct Sample {
        key: Jwk,
        tokens: Vec<(Algorithm, String)>,
    }

    #[test]
    fn a_signature_is_good_only_with_its_own_key_algorithm_and_text() {
        let samples = include_str!("../../../tests/signatures.json");
        let samples: Vec<Sample> = serde_json::from_str(samples).unwrap();
        let tokens = || samples.iter().flat_map(|sample| &sample.tokens);
        assert_eq!(tokens().count(), 9);
        for Sample { key, tokens: own } in &samples {
            let key = DecodingKey::from_jwk(key).unwrap();
            for (algorithm, _) in tokens() {
                assert_eq!(can_verify(&key, *algorithm), own.iter().any(|it| it.0 == *algorithm));
                for (_, token) in tokens() {
                    let expected = own.contains(&(*algorithm, token.clone()));
                    assert_eq!(is_signed_by(token, &key, *algorithm), expected, "{algorithm:?}");
                }
            }
            for (algorithm, token) in own {
                assert!(!is_signed_by(&token.replacen('.', ".A", 1), &key, *algorithm));
            }
        }
    }
}
