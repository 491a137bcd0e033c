//! `--listen`: each way in, each refusal, and certificates that change under a running daemon.

use std::fs;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::{Duration, SystemTime};

use rcgen::{CertificateParams, DistinguishedName, DnType, DnValue};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, ErrorReason};
use tempfile::TempDir;
use tonic::transport::Channel;
use tonic::{Status, Streaming};
use tonic_types::StatusExt;

use crate::harness::{Daemon, Ended, eventually, finish, reason, safd};
use crate::pki::{Ca, DAY, assert_unknown, caller, map};
use crate::telemetry::metric;

const LISTEN: [&str; 2] = ["--listen", "127.0.0.1:0"];
const GATEWAY: &str = "spiffe://bank/gateway";

/// Runs `safctl` with the files that `certificate issue` wrote into `folder`.
fn ctl_as(daemon: &Daemon, folder: &str, words: &str) -> Ended {
    let files =
        format!("--ca {folder}/ca.pem --cert {folder}/client.pem --key {folder}/client.key");
    daemon.ctl(&format!("--server {} {files} {words}", daemon.url("https")), "")
}

fn issue(daemon: &Daemon, user: &str, folder: &str) -> String {
    let issued = daemon.ctl(&format!("--json certificate issue {user} --out {folder}"), "");
    assert_eq!(issued.code, 0, "{issued:?}");
    issued.json()["identity"].as_str().unwrap().into()
}

async fn open_stream(channel: &Channel) -> Streaming<v1::CheckStreamResponse> {
    let mut client = RacrouteServiceClient::new(channel.clone());
    client.check_stream(tokio_stream::pending()).await.unwrap().into_inner()
}

/// A refusal in the handshake has no reason from safd.
#[track_caller]
fn assert_no_handshake(result: Result<String, Status>, why: &str) {
    assert!(result.expect_err(why).get_details_error_info().is_none(), "{why}");
}

#[test]
fn one_command_issues_a_certificate_that_outlives_a_restart_and_is_revoked_alone() {
    let mut daemon = Daemon::bank(&LISTEN);
    let identity = issue(&daemon, "gateway", "one");
    issue(&daemon, "GATEWAY", "two");
    daemon.restart();
    assert_eq!(ctl_as(&daemon, "one", "--json status").json()["caller"], "GATEWAY");
    assert_eq!(ctl_as(&daemon, "one", "auth TELLER1 BANKAPI ACCOUNTS.1").code, 0);
    let refused = ctl_as(&daemon, "one", "certificate issue IBMUSER --out three");
    assert!(refused.code == 12 && refused.err.contains("SPECIAL"), "{refused:?}");

    let label = identity.strip_prefix("CN=").unwrap().strip_suffix(",OU=GATEWAY,O=safd").unwrap();
    daemon.run(&format!(
        "RACMAP ID(GATEWAY) DELMAP(LABEL('{label}'))\nSETROPTS RACLIST(IDIDMAP) REFRESH"
    ));
    assert_eq!(["one", "two"].map(|files| ctl_as(&daemon, files, "status").code), [12, 0]);

    let key = daemon.folder().join("saf-data/tls/ca.key");
    assert_eq!(fs::metadata(key).unwrap().permissions().mode() & 0o777, 0o600);
    let events = serde_json::to_string(&daemon.events("")).unwrap();
    assert!(events.contains(&format!("ISSUE CERTIFICATE('{identity}')")), "{events}");
    assert!(!(events + &daemon.log()).contains("PRIVATE KEY"));
}

#[test]
fn a_user_id_with_national_characters_gets_a_certificate() {
    let daemon = Daemon::start(&LISTEN);
    daemon.run("ADDUSER #A$@");
    issue(&daemon, "'#A$@'", "files");
    assert_eq!(ctl_as(&daemon, "files", "--json status").json()["caller"], "#A$@");
}

#[test]
fn a_certificate_that_cannot_be_issued_is_refused_with_the_cause() {
    let (plain, daemon) = (Daemon::start(&[]), Daemon::bank(&LISTEN));
    daemon.run("RACMAP ID(BATCH) MAP USERDIDFILTER(NAME('*')) REGISTRY(NAME('*'))");
    for (daemon, words, cause) in [
        (&plain, "IBMUSER", "no private CA"),
        (&daemon, "NOBODY", "NOBODY is not defined"),
        (&daemon, "GATEWAY --days 4000000000", "the CA expires sooner"),
        (&daemon, "GATEWAY", "other RACMAP changes are not yet in force"),
    ] {
        let ended = daemon.ctl(&format!("certificate issue {words} --out files"), "");
        assert!(ended.code == 12 && ended.err.contains(cause), "{ended:?}");
    }
}

#[test]
fn under_a_policy_file_a_certificate_is_issued_to_a_user_that_the_file_maps() {
    let folder = TempDir::new().unwrap();
    let mapping = |user| {
        format!(
            "RACMAP ID({user}) MAP USERDIDFILTER(NAME('OU={user},O=safd')) REGISTRY(NAME('x509'))"
        )
    };
    let policy = format!(
        "ADDUSER (ONE TWO)\n{}\nSETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)",
        mapping("ONE")
    );
    fs::write(folder.path().join("policy"), policy).unwrap();
    let daemon = Daemon::start_in(folder, &[LISTEN, ["--policy", "policy"]].concat(), &[]);
    issue(&daemon, "ONE", "one");
    assert_eq!(ctl_as(&daemon, "one", "--json status").json()["caller"], "ONE");
    let refused = daemon.ctl("certificate issue TWO --out two", "");
    assert!(refused.err.contains(&mapping("TWO")), "{refused:?}");
}

#[tokio::test]
async fn a_caller_is_mapped_by_spiffe_id_then_dns_name_then_subject() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    let names = [
        (GATEWAY, "GATEWAY"),
        ("batch.bank.test", "BATCH"),
        ("CN=Ana,OU=Staff,O=Bank", "MANAGER1"),
        ("OU=Staff,O=Bank", "TELLER1"),
    ];
    map(&daemon, "x509", &names);
    map(&daemon, "another", &[("other.bank.test", "BATCH")]);
    let who = async |names| caller(&ca.channel(&daemon, Some(&ca.issue(names))), None).await;
    for (names, user) in [
        (&["O=Bank", "OU=Staff", "batch.bank.test", GATEWAY][..], "GATEWAY"),
        (&["O=Bank", "OU=Staff", "spiffe://bank/other", "Batch.Bank.test"], "BATCH"),
        (&["O=Bank", "OU=Staff", "CN=Ana", "other.bank.test"], "MANAGER1"),
        (&["O=Bank", "OU=Staff", "CN=Raj"], "TELLER1"),
    ] {
        assert_eq!(who(names).await.unwrap(), user, "{names:?}");
    }
    for (names, shown) in [
        (&["other.bank.test"][..], "NAME('other.bank.test')"),
        (&["O=Bank", "CN=Ana,OU=Staff"], r"NAME('CN=Ana\,OU=Staff,O=Bank')"),
        (&["CN=batch.bank.test"], "NAME('CN=batch.bank.test')"),
    ] {
        assert_unknown(who(names).await, shown);
    }
    let events = daemon.events("--event 1");
    assert_eq!(events.len(), 3);
    assert_eq!(events[0]["identity"]["name"], "other.bank.test");

    map(&daemon, "x509", &[("*", "IBMUSER")]);
    assert_eq!(who(&["spiffe://bank/other", "batch.bank.test"]).await.unwrap(), "BATCH");
    assert_eq!(who(&["spiffe://bank/other"]).await.unwrap(), "IBMUSER");
}

#[tokio::test]
async fn any_spelling_of_a_subject_stops_its_certificate() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    daemon.run("ADDUSER STOPPED\nALTUSER STOPPED REVOKE");
    map(&daemon, "x509", &[("O=Bank", "TELLER1")]);
    let (email, common_name) = (&[1, 2, 840, 113_549, 1, 9, 1][..], &[2, 5, 4, 3][..]);
    let wide = |text: &str| DnValue::BmpString(text.try_into().unwrap());
    for (oid, value, spelling) in [
        (email, "bo@bank.example".into(), "emailAddress=bo@bank.example"),
        (email, "cy@bank.example".into(), "EMAIL=cy@bank.example"),
        (common_name, "Zoë".into(), r"CN=Zo\C3\AB"),
        (common_name, wide("Noël"), r"CN=No\C3\ABl"),
        (common_name, wide("Al"), "CN=#0041006c"),
        (&[2, 5, 4, 4], "Doe".into(), "SN=Doe"),
        (&[2, 5, 4, 9], "High St, 1".into(), r#"street="High St, 1""#),
        (&[2, 5, 4, 97], "VAT1".into(), "organizationIdentifier=VAT1"),
        (&[1, 2, 3, 4], "x".into(), "1.2.3.4=#0C0178"),
    ] {
        let mut parameters = CertificateParams::default();
        parameters.distinguished_name = DistinguishedName::new();
        parameters.distinguished_name.push(DnType::OrganizationName, "Bank");
        parameters.distinguished_name.push(DnType::from_oid(oid), value);
        let channel = ca.channel(&daemon, Some(&ca.sign(&parameters)));
        assert_eq!(caller(&channel, None).await.unwrap(), "TELLER1", "{spelling}");
        map(&daemon, "x509", &[(&format!("{spelling},O=Bank"), "STOPPED")]);
        assert_unknown(caller(&channel, None).await, "STOPPED");
    }

    let racmap = |name: &str| {
        let filter = format!("USERDIDFILTER(NAME('{name}')) REGISTRY(NAME('x509'))");
        daemon.ctl("run -", &format!("RACMAP ID(TELLER1) MAP {filter}"))
    };
    for (name, code, message) in [
        ("E=bo@bank.example,O=Bank", 8, "map to STOPPED already"),
        ("subject=CN=Bo,O=Bank", 4, "most specific part first"),
        ("/O=Bank/CN=Bo", 4, "most specific part first"),
    ] {
        let ended = racmap(name);
        assert!(ended.code == code && format!("{ended:?}").contains(message), "{ended:?}");
    }
}

#[tokio::test]
async fn a_foreign_or_expired_certificate_fails_the_handshake_and_so_may_none() {
    let ca = Ca::new("bank");
    for required in [false, true] {
        let daemon = ca.serve(if required { &["--tls-client-auth", "required"] } else { &[] });
        map(&daemon, "x509", &[(GATEWAY, "GATEWAY")]);
        let who = async |pair| caller(&ca.channel(&daemon, pair), None).await;
        let (good, foreign) = (ca.issue(&[GATEWAY]), Ca::new("bank").issue(&[GATEWAY]));
        let expired = ca.issue_until(&[GATEWAY], SystemTime::now() - DAY);
        assert_eq!(who(Some(&good)).await.unwrap(), "GATEWAY");
        assert_no_handshake(who(Some(&foreign)).await, "foreign");
        assert_no_handshake(who(Some(&expired)).await, "expired");
        if required {
            assert_no_handshake(who(None).await, "none");
        } else {
            assert_unknown(who(None).await, "no client certificate and no token");
        }
    }
}

#[tokio::test]
async fn a_login_gives_a_token_that_is_refused_once_tampered_with_expired_or_signed_off() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    let channel = ca.channel(&daemon, None);
    let (user, password) = ("TELLER1".to_owned(), "DEMO1234".to_owned());
    let login =
        v1::LoginRequest { user: user.clone(), password: password.clone(), ..Default::default() };
    let token = AdminServiceClient::new(channel.clone()).login(login).await.unwrap();
    let token = token.into_inner().result.unwrap().token;
    assert_eq!(caller(&channel, Some(&token)).await.unwrap(), "TELLER1");

    let mut operator = RacrouteServiceClient::new(daemon.channel("unix").await);
    let sign_on = Some(v1::SignOn { user, password, lifetime_seconds: 1, ..Default::default() });
    let brief = operator.verify(v1::VerifyRequest { sign_on, min_revision: 0 }).await.unwrap();
    let brief = brief.into_inner().result.unwrap().token;
    let parts = |token: &str| token.split('.').map(String::from).collect::<Vec<_>>();
    let (good, other) = (parts(&token), parts(&brief));
    let unsigned = format!("eyJhbGciOiJub25lIn0.{}.", good[1]);
    let tampered = [&*good[0], &other[1], &good[2]].join(".");
    for forged in [unsigned, tampered] {
        assert_unknown(caller(&channel, Some(&forged)).await, "was not signed");
    }

    operator.verify_delete(v1::VerifyDeleteRequest { token: token.clone() }).await.unwrap();
    assert_unknown(caller(&channel, Some(&token)).await, "signed off");
    tokio::time::sleep(Duration::from_secs(1)).await;
    assert_unknown(caller(&channel, Some(&brief)).await, "expired");
}

#[tokio::test]
async fn revoking_or_unmapping_a_caller_ends_its_stream_and_its_connections_authority() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    map(&daemon, "x509", &[(GATEWAY, "GATEWAY")]);
    let channel = ca.channel(&daemon, Some(&ca.issue(&[GATEWAY])));
    for (commands, cause) in [
        ("ALTUSER GATEWAY REVOKE", "GATEWAY, is refused"),
        ("RACMAP ID(GATEWAY) DELMAP\nSETROPTS RACLIST(IDIDMAP) REFRESH", "is not one RACF user"),
    ] {
        let mut stream = open_stream(&channel).await;
        daemon.run(commands);
        assert_unknown(stream.message().await, cause);
        assert_unknown(caller(&channel, None).await, cause);
        daemon.run("ALTUSER GATEWAY RESUME");
    }
}

#[tokio::test]
async fn a_certificate_or_its_issuer_that_expires_ends_the_connections_authority() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    map(&daemon, "x509", &[(GATEWAY, "GATEWAY")]);
    let soon = SystemTime::now() + Duration::from_secs(5);
    let pairs = [ca.issue_until(&[GATEWAY], soon), ca.subordinate("brief", soon).issue(&[GATEWAY])];
    let channels = pairs.map(|pair| ca.channel(&daemon, Some(&pair)));
    for mut stream in [open_stream(&channels[0]).await, open_stream(&channels[1]).await] {
        assert_unknown(stream.message().await, "its certificate has expired");
    }
    for channel in &channels {
        assert!(caller(channel, None).await.is_err());
    }
}

#[tokio::test]
async fn a_swapped_folder_is_loaded_a_bad_file_is_not_and_a_dropped_ca_loses_its_connections() {
    let (old, new) = (Ca::new("old"), Ca::new("new"));
    let daemon = old.serve(&[]);
    map(&daemon, "x509", &[(GATEWAY, "GATEWAY")]);
    let path = |name: &str| daemon.folder().join(name);
    let who = async |ca: &Ca| caller(&ca.channel(&daemon, Some(&ca.issue(&[GATEWAY]))), None).await;
    let channel = old.channel(&daemon, Some(&old.issue(&[GATEWAY])));
    let mut stream = open_stream(&channel).await;

    for (name, text, cause) in [
        ("first/tls.key", new.issue(&["x"]).key, "--tls-key does not go with --tls-cert"),
        ("first/tls.crt", "-----BEGIN CERTIFICATE-----\nMII".into(), "cut short"),
    ] {
        fs::write(path(name), text).unwrap();
        daemon.await_log(cause);
        assert_eq!(who(&old).await.unwrap(), "GATEWAY");
    }

    new.equip(&path("second"));
    fs::write(path("second/ca.crt"), old.pem() + &new.pem()).unwrap();
    symlink("second", path("..next")).unwrap();
    fs::rename(path("..next"), path("..data")).unwrap();
    daemon.await_log("the TLS files were reloaded");
    assert_eq!(who(&new).await.unwrap(), "GATEWAY");
    assert_no_handshake(who(&old).await, "the client does not trust the new certificate");
    assert_eq!(caller(&channel, None).await.unwrap(), "GATEWAY", "an open connection goes on");

    fs::write(path("second/ca.crt"), new.pem()).unwrap();
    assert_unknown(stream.message().await, "no longer trusted");
}

#[test]
fn metrics_give_the_time_of_expiry_and_tell_of_a_bad_file_and_a_failed_handshake() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&["--metrics", "127.0.0.1:0"]);
    let await_metric = |series: &str, value| {
        eventually(series, || (metric(&daemon, series) == Some(value)).then_some(()));
    };
    await_metric("safd_tls_error", 0.0);
    let end = 4_000_000_000;
    let pair = ca.issue_until(&["127.0.0.1"], SystemTime::UNIX_EPOCH + Duration::from_secs(end));
    fs::write(daemon.folder().join("tls.crt"), pair.chain).unwrap();
    await_metric("safd_tls_error", 1.0);
    fs::write(daemon.folder().join("tls.key"), pair.key).unwrap();
    await_metric("safd_tls_error", 0.0);
    await_metric(r#"safd_tls_expiry_timestamp_seconds{certificate="server"}"#, end as f64);

    assert_eq!(daemon.ctl(&format!("--server {} status", daemon.url("https")), "").code, 12);
    await_metric("safd_tls_handshake_failures_total", 1.0);
}

#[test]
fn alpn_offers_http_2_and_http_1_and_a_stalled_handshake_is_closed() {
    let daemon =
        Daemon::start(&[LISTEN, ["--tls-name", "saf.test"], ["--peer-timeout", "3s"]].concat());
    let connect = || TcpStream::connect(daemon.url("https").replace("https://", "")).unwrap();
    let mut stalled = connect();
    stalled.write_all(&[0x16, 3, 1]).unwrap();

    let mut roots = rustls::RootCertStore::empty();
    let ca = CertificateDer::from_pem_file(daemon.folder().join("saf-data/tls/ca.pem"));
    roots.add(ca.unwrap()).unwrap();
    for (version, protocol) in
        [(&rustls::version::TLS13, "h2"), (&rustls::version::TLS12, "http/1.1")]
    {
        let builder = rustls::ClientConfig::builder_with_provider(crate::pki::provider())
            .with_protocol_versions(&[version])
            .unwrap();
        let mut config = builder.with_root_certificates(roots.clone()).with_no_client_auth();
        config.alpn_protocols = vec![protocol.into()];
        let name = "saf.test".try_into().unwrap();
        let mut client = rustls::ClientConnection::new(config.into(), name).unwrap();
        client.complete_io(&mut connect()).unwrap();
        assert_eq!(client.alpn_protocol(), Some(protocol.as_bytes()));
    }
    assert_eq!(stalled.read(&mut [0]).unwrap(), 0);
}

#[tokio::test]
async fn a_certificate_for_ibmuser_is_not_the_operator() {
    let ca = Ca::new("bank");
    let daemon = ca.serve(&[]);
    map(&daemon, "x509", &[("admin.bank.test", "IBMUSER")]);
    daemon.run("ALTUSER IBMUSER NOSPECIAL");
    let mut admin =
        AdminServiceClient::new(ca.channel(&daemon, Some(&ca.issue(&["admin.bank.test"]))));
    let refused = admin.rotate_key(v1::RotateKeyRequest::default()).await.unwrap_err();
    assert_eq!(reason(&refused), ErrorReason::CallerNotAuthorized);
}

#[test]
fn bad_tls_settings_are_refused_with_their_cause() {
    let (folder, ca) = (TempDir::new().unwrap(), Ca::new("bank"));
    ca.equip(folder.path());
    let expired = ca.issue_until(&["localhost"], SystemTime::now() - DAY);
    fs::write(folder.path().join("old.pem"), expired.chain + &expired.key).unwrap();
    fs::write(folder.path().join("wide"), b"\xFF\xFE-\0").unwrap();
    let own = "--listen 127.0.0.1:0 --tls-cert tls.crt --tls-key";
    for (flags, cause) in [
        ("--tls-client-ca ca.crt".into(), "needs --listen"),
        ("--listen 127.0.0.1:0 --tls-cert tls.crt".into(), "go together"),
        ("--listen 127.0.0.1:0 --tls-cert old.pem --tls-key old.pem".into(), "has expired"),
        (format!("{own} missing"), "cannot read missing"),
        (format!("{own} tls.crt"), "no unencrypted private key"),
        (format!("{own} tls.key --tls-client-ca wide"), "UTF-16"),
        (format!("{own} old.pem"), "does not go with"),
        (format!("{own} tls.key --tls-name saf.test"), "is for the private CA"),
        (format!("{own} tls.key --tls-client-auth required"), "needs --tls-client-ca"),
        (format!("{own} tls.key --tls-client-ca tls.key"), "--tls-client-ca: it holds no"),
    ] {
        let ended = finish(safd(folder.path()).arg("check-config").args(flags.split(' ')), b"");
        assert!(ended.code == 12 && ended.err.contains(cause), "{flags}: {ended:?}");
    }
}
