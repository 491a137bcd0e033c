//! JWTs from OIDC issuers. A good one proves an outside name, which RACMAP then gives to a user.

mod key_set;
mod purpose;
mod settings;

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};
use arc_swap::ArcSwapOption;
use base64::Engine as _;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use jsonwebtoken::Algorithm;
use saf_engine::TokenVerifier;
use saf_engine::health::Warnings;
use saf_engine::identity::tokens::{Assertion, TokenError, crypto};
use serde_json::{Map, Value};
use smf::Identity;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep_until, timeout_at};

use self::key_set::{Key, Source};
pub(crate) use self::settings::Settings;

/// The least time between two readings of a key set, when a token or a failure asks for one.
const PAUSE: Duration = Duration::from_secs(10);
/// As for an outside name in a request.
const LONGEST_NAME: usize = 255;
/// A token without a `kid` is tried with no more keys than this.
const MOST_TRIES: usize = 4;

/// The issuers that the config file trusts.
#[derive(Debug)]
pub(crate) struct Issuers(Vec<Arc<Issuer>>);

struct Issuer {
    settings: Settings,
    source: Source,
    /// The last good set. `None` until there has been one.
    keys: ArcSwapOption<Vec<Key>>,
    /// A token has named a key that the set lacks.
    missed: Notify,
}

impl Issuers {
    /// Checks the tables and reads the files that they name. Nothing is fetched yet.
    pub(crate) fn new(tables: &[Settings]) -> anyhow::Result<Self> {
        let open = |settings: &Settings| {
            let same = tables.iter().filter(|other| other.issuer == settings.issuer);
            ensure!(same.count() == 1, "it has more than one table");
            settings.check()?;
            let keys = settings.jwks_file.as_deref().map(key_set::read_file).transpose()?;
            Ok(Arc::new(Issuer {
                settings: settings.clone(),
                source: Source::new(settings)?,
                keys: ArcSwapOption::from_pointee(keys),
                missed: Notify::new(),
            }))
        };
        let all = tables.iter().map(|settings| {
            open(settings).with_context(|| format!("the OIDC issuer {:?}", settings.issuer))
        });
        all.collect::<anyhow::Result<_>>().map(Self)
    }

    /// Reads each key set, and then keeps it up to date. One that cannot be read does not stop the
    /// others.
    pub(crate) async fn follow(&self, warnings: &Arc<Warnings>) {
        let start = async |issuer: &Arc<Issuer>| {
            let good = issuer.refresh(warnings).await;
            tokio::spawn(issuer.clone().keep_fresh(good, warnings.clone()));
        };
        futures_util::future::join_all(self.0.iter().map(start)).await;
    }

    /// A warning for each key set that has been read and has no usable key.
    pub(crate) fn unusable(&self) -> impl Iterator<Item = String> {
        self.0.iter().filter_map(|issuer| issuer.unusable())
    }
}

impl TokenVerifier for Issuers {
    fn verify(&self, token: &str) -> Option<Result<Assertion, TokenError>> {
        self.0.first()?;
        let claims = part(token, 1)?;
        let named = claims.get("iss")?.as_str()?;
        let issuer = self.0.iter().find(|issuer| issuer.settings.issuer == named)?;
        Some(issuer.signer_of(token).and_then(|key| issuer.assertion(&claims, key)))
    }
}

impl Issuer {
    async fn keep_fresh(self: Arc<Self>, mut good: bool, warnings: Arc<Warnings>) {
        let (refresh, mut rested) = (self.settings.refresh, Instant::now());
        loop {
            let due = Instant::now() + if good { refresh } else { refresh.min(PAUSE) };
            let missed = async {
                self.missed.notified().await;
                sleep_until(rested).await;
            };
            let _ = timeout_at(due, missed).await;
            good = self.refresh(&warnings).await;
            rested = Instant::now() + PAUSE;
        }
    }

    /// Reads the set, and returns whether it is usable. If it cannot be read, the last one stays.
    ///
    /// A set with no usable key does replace the last one, since that is how an issuer withdraws a
    /// key that has been stolen.
    async fn refresh(&self, warnings: &Warnings) -> bool {
        let issuer = &self.settings.issuer;
        let warning = match self.source.read().await {
            Ok(keys) => {
                self.keys.store(Some(Arc::new(keys)));
                self.unusable()
            }
            Err(error) => {
                let result = match *self.keys.load() {
                    Some(_) => "the last set stays in use",
                    None => "its tokens get no answer",
                };
                Some(format!(
                    "the keys of the OIDC issuer {issuer:?} were not read, so {result}: {error:#}"
                ))
            }
        };
        let good = warning.is_none();
        metrics::describe_gauge!(
            "safd_oidc_keys_error",
            "1 while an issuer's keys cannot be read, or none of them is usable."
        );
        metrics::gauge!("safd_oidc_keys_error", "issuer" => issuer.clone()).set(u8::from(!good));
        if let Some(warning) = &warning {
            tracing::warn!(target: "safd::tokens::oidc", issuer, "{warning}");
        }
        warnings.set(&format!("oidc {issuer}"), warning);
        good
    }

    /// The warning, if the set has been read and no key in it fits an allowed algorithm.
    fn unusable(&self) -> Option<String> {
        let Settings { issuer, algorithms, .. } = &self.settings;
        let is_usable = |key: &Key| algorithms.iter().any(|&algorithm| key.verifies(algorithm));
        (!self.keys.load().as_ref()?.iter().any(is_usable)).then(|| {
            format!(
                "the key set of the OIDC issuer {issuer:?} has no usable key for the algorithms \
                 {algorithms:?}, so all of its tokens are refused"
            )
        })
    }

    fn has_key(&self, fingerprint: blake3::Hash) -> bool {
        self.keys
            .load()
            .iter()
            .flat_map(|keys| keys.iter())
            .any(|key| key.fingerprint == fingerprint)
    }

    /// The fingerprint of the key that signed `token`. A key or a URL in its header is never used.
    fn signer_of(&self, token: &str) -> Result<blake3::Hash, TokenError> {
        let header = part(token, 0).filter(|header| !header.contains_key("crit"));
        let header = header.ok_or(TokenError::Refused("its header is not understood"))?;
        purpose::check_header(&header)?;
        let algorithm = header.get("alg").and_then(|name| name.as_str()?.parse::<Algorithm>().ok());
        let algorithm = algorithm.filter(|named| self.settings.algorithms.contains(named));
        let algorithm = algorithm.ok_or(TokenError::Refused("its algorithm is not allowed"))?;
        let id = header.get("kid").and_then(Value::as_str);

        let keys = self.keys.load();
        let keys = keys.as_ref().ok_or(TokenError::NoKeys)?;
        let named = || keys.iter().filter(|key| id.is_none() || key.id.as_deref() == id);
        if named().next().is_none() {
            self.missed.notify_one();
            return Err(TokenError::Refused("its key is not in the issuer's key set"));
        }
        let signed = |key: &&Key| crypto::is_signed_by(token, &key.public, algorithm);
        let fitting = named().filter(|key| key.verifies(algorithm));
        let signer = fitting.take(MOST_TRIES).find(signed);
        signer.map(|key| key.fingerprint).ok_or(TokenError::Refused("its signature is wrong"))
    }

    fn assertion(
        self: &Arc<Self>,
        claims: &Map<String, Value>,
        key: blake3::Hash,
    ) -> Result<Assertion, TokenError> {
        let Settings { issuer, audiences, caller_audience, name_claim, .. } = &self.settings;
        let meant_for = match claims.get("aud") {
            Some(Value::Array(several)) => several.as_slice(),
            one => one.map(std::slice::from_ref).unwrap_or_default(),
        };
        let is_for = |audience: &String| meant_for.iter().any(|named| named == audience);
        if !audiences.iter().chain(caller_audience).any(is_for) {
            return Err(TokenError::Refused("it is for another audience"));
        }

        purpose::check_claims(claims)?;

        let name = claims.get(name_claim).and_then(Value::as_str);
        let name = name.filter(|name| (1..=LONGEST_NAME).contains(&name.len()));
        let name = name.ok_or(TokenError::Refused("its name claim is missing or too long"))?;
        // Some issuers let anyone type in any address.
        if name_claim == "email" && claims.get("email_verified") != Some(&Value::Bool(true)) {
            return Err(TokenError::Refused("its e-mail address is not verified"));
        }

        let second = |claim| claims.get(claim).map(|time| time.as_f64().map(|time| time as i64));
        let (expires, not_before) = (second("exp").flatten(), second("nbf").unwrap_or(Some(0)));
        let times = expires.zip(not_before);
        let (expires, not_before) =
            times.ok_or(TokenError::Refused("it has no exp, or a time that is no number"))?;
        let signer = self.clone();
        Ok(Assertion {
            identity: Identity { name: name.into(), registry: issuer.clone() },
            authenticates_a_caller: meant_for.len() == 1 && caller_audience.iter().any(is_for),
            not_before,
            expires,
            is_key_current: Box::new(move || signer.has_key(key)),
        })
    }
}

impl std::fmt::Debug for Issuer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.settings.issuer.fmt(f)
    }
}

/// The header or the claims of a JWT, which nothing has vouched for yet.
fn part(token: &str, index: usize) -> Option<Map<String, Value>> {
    serde_json::from_slice(&BASE64_URL_SAFE_NO_PAD.decode(token.split('.').nth(index)?).ok()?).ok()
}
