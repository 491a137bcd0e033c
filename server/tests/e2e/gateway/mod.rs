//! The protocols that other software speaks: ext_authz, forward auth, AuthZEN and JWKS.

mod authzen;
mod ext_authz;
mod followers;
mod forward_auth;
mod jwks;
mod passwords;
mod proxies;
mod refusal_log;
mod search;
mod site;

use std::fs;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::Value;
use tempfile::TempDir;

use crate::harness::{Daemon, repository};
use crate::oidc::{ISSUER, Key, key_set};
use crate::pki::map;

/// Each could be read as `/accounts/VIP1`, which is closed to tellers, or as `ACCOUNTS.VIP1`.
const AMBIGUOUS_PATHS: &[&str] = &[
    "//accounts/VIP1",
    "/accounts//VIP1",
    "/accounts/1/../VIP1",
    "/accounts/./VIP1",
    "/accounts/1/%2e%2e/VIP1",
    "/accounts/1%2F..%2FVIP1",
    "/accounts/1%5C..%5CVIP1",
    "/accounts/1%252F..%252FVIP1",
    "/accounts/%2556IP1",
    "/accounts/%56IP1",
    "/accounts/VIP1;x=1",
    "/accounts;x=1/VIP1",
    "/loans/1/..;/..;/accounts/VIP1",
    "/loans/1/../../accounts/VIP1",
    "/accounts/VIP1.X",
    "/accounts/vip1",
    "/ACCOUNTS/VIP1",
];

/// Each is read by some services as `X-Saf-User`, or as a header that overrides the method.
const IMITATIONS: &[&str] = &["X_Saf_User", "X.Saf.User", "X-Saf.User", "x~saf+USER"];
const OVERRIDES: &[&str] =
    &["X-HTTP-Method", "X_HTTP_Method_Override", "X.HTTP.Method.Override", "X_Method-Override"];

/// The example policy behind the route table in deploy/, with more of the config file and more flags.
fn sidecar(tables: &str, flags: &[&str]) -> Daemon {
    let policy = repository().join("examples/bank.racf");
    serve(tables, &[&["--init", policy.to_str().unwrap()], flags].concat())
}

/// The same, with no policy.
fn serve(tables: &str, flags: &[&str]) -> Daemon {
    let folder = TempDir::new().unwrap();
    let config = fs::read_to_string(repository().join("deploy/envoy/safd.toml")).unwrap();
    fs::write(folder.path().join("safd.toml"), config + tables).unwrap();
    Daemon::start_in(folder, &[&["--config=safd.toml", "--local=127.0.0.1:0"], flags].concat(), &[])
}

/// An OIDC issuer, to whom TELLER1 is `ana`.
struct Issuer(Key, TempDir);

impl Issuer {
    fn new() -> Self {
        let (key, folder) = (Key::new("one"), TempDir::new().unwrap());
        fs::write(folder.path().join("keys"), key_set(&[&key])).unwrap();
        Self(key, folder)
    }

    /// A [`sidecar`] that trusts it.
    fn sidecar(&self, tables: &str, flags: &[&str]) -> Daemon {
        let keys = self.1.path().join("keys");
        let table =
            format!("[[oidc]]\nissuer = '{ISSUER}'\naudiences = ['shop']\njwks-file = {keys:?}");
        let daemon = sidecar(&(table + "\n" + tables), flags);
        map(&daemon, ISSUER, &[("ana", "TELLER1")]);
        daemon
    }

    /// A header line with Ana's token, and these changes to its claims.
    fn bearer(&self, changes: Value) -> String {
        format!("authorization: Bearer {}", self.0.token(changes))
    }
}

/// An ACEE, from `safctl verify` with these words.
fn acee(daemon: &Daemon, words: &str) -> String {
    let ended = daemon.ctl(&format!("verify {words} --no-password --save acee"), "");
    assert_eq!(ended.code, 0, "{ended:?}");
    fs::read_to_string(daemon.folder().join("acee")).unwrap().trim().into()
}

/// A header line with such an ACEE.
fn bearer(daemon: &Daemon, words: &str) -> String {
    format!("authorization: Bearer {}", acee(daemon, words))
}

fn basic(user_and_password: &str) -> String {
    format!("authorization: Basic {}", BASE64_STANDARD.encode(user_and_password))
}
