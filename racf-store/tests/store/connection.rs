//! The link to PostgreSQL: its settings, its credentials and its certificates.

use std::path::{Path, PathBuf};
use std::{fs, thread};

use racf_store::{Cluster, Error, Store};
use rcgen::{BasicConstraints, CertificateParams, DnType, IsCa, Issuer, KeyPair};
use tempfile::TempDir;

use crate::postgres::Postgres;
use crate::support::{Journal, define, eventually, has};

const END_SESSIONS: &str =
    "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = 'safd'";

fn join(cluster: Cluster) -> Result<(Store, TempDir), Error> {
    let dir = TempDir::new().unwrap();
    Ok((Store::open_member(&dir, Journal::default(), cluster)?, dir))
}

fn join_at(url: &str) -> Result<(Store, TempDir), Error> {
    join(Cluster::parse(url)?)
}

/// Changes a setting for the whole server, and waits until new sessions have it.
fn set(postgres: &Postgres, name: &str, value: &str) {
    postgres.put_file("postgresql.auto.conf", &format!("{name} = '{value}'"));
    postgres.sql("SELECT pg_reload_conf()");
    eventually(|| postgres.sql(&format!("SHOW {name}")) == value);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_commit_waits_for_the_standby_under_every_setting_and_is_unconfirmed_if_the_wait_ends() {
    for (setting, end) in [
        ("local", "pg_terminate_backend"),
        ("off", "pg_cancel_backend"),
        ("remote_write", "pg_cancel_backend"),
    ] {
        let postgres = Postgres::new();
        postgres.sql(&format!("ALTER ROLE safd SET synchronous_commit = {setting}"));
        postgres.sql("ALTER ROLE safd SET client_min_messages = error");
        let (store, _dir) = join_at(&postgres.url()).unwrap();
        postgres.put_file("postgresql.auto.conf", "synchronous_standby_names = absent");
        postgres.stop();
        postgres.start();
        eventually(|| store.commit_blocking(|_, _| ((), Vec::new())).is_ok());
        thread::scope(|scope| {
            let commit = scope.spawn(|| define(&store, "A"));
            let end_wait =
                format!("SELECT {end}(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'");
            eventually(|| commit.is_finished() || postgres.sql(&end_wait) == "t");
            let outcome = commit.join().unwrap();
            assert!(matches!(outcome, Err(Error::Unconfirmed(_))), "{setting}: {outcome:?}");
        });
        eventually(|| has(&store, "A"));
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_read_only_primary_keeps_copies_current_and_refuses_changes() {
    let postgres = Postgres::new();
    let (store, _dir) = join_at(&postgres.url()).unwrap();
    define(&store, "A").unwrap();
    assert!(store.health().is_writable());
    set(&postgres, "default_transaction_read_only", "on");
    postgres.sql(END_SESSIONS);

    eventually(|| store.health().cluster.is_some_and(|cause| cause.contains("read-only")));
    eventually(|| define(&store, "B").unwrap_err().to_string().contains("read-only"));
    let (newcomer, _dir) = join_at(&postgres.url()).unwrap();
    assert!(has(&newcomer, "A") && newcomer.lag().is_some() && store.health().disk.is_none());

    set(&postgres, "default_transaction_read_only", "off");
    eventually(|| store.health().is_writable());
    define(&store, "B").unwrap();
}

#[test]
#[ignore = "needs PostgreSQL"]
fn an_old_primary_that_was_made_read_only_undoes_nothing() {
    let old = Postgres::new();
    drop(join_at(&old.url()).unwrap());
    let new = old.standby();
    new.promote();
    set(&old, "default_transaction_read_only", "on");
    let url = format!("postgres://safd@127.0.0.1:{},127.0.0.1:{}/postgres", old.port(), new.port());
    let (store, _dir) = join_at(&url).unwrap();
    define(&store, "A").unwrap();

    new.stop();
    eventually(|| store.health().cluster.is_some_and(|cause| cause.contains("lacks revision 1")));
    assert!(has(&store, "A"));
    new.start();
    eventually(|| define(&store, "B").is_ok());
}

struct Certificate {
    pem: String,
    key: String,
    issuer: Issuer<'static, KeyPair>,
}

/// Without an issuer it is a self-signed CA, as `openssl req -x509` makes.
fn certificate(
    common_name: &str,
    issuer: Option<&Certificate>,
    edit: impl FnOnce(&mut CertificateParams),
) -> Certificate {
    let (mut params, key) = (CertificateParams::default(), KeyPair::generate().unwrap());
    params.distinguished_name.push(DnType::CommonName, common_name);
    params.is_ca = if issuer.is_none() {
        IsCa::Ca(BasicConstraints::Unconstrained)
    } else {
        IsCa::ExplicitNoCa
    };
    edit(&mut params);
    let signed = match issuer {
        Some(ca) => params.signed_by(&key, &ca.issuer),
        None => params.self_signed(&key),
    };
    Certificate {
        pem: signed.unwrap().pem(),
        key: key.serialize_pem(),
        issuer: Issuer::new(params, key),
    }
}

/// Restarts the server with `certificate`, and returns the path of a file that holds `root`.
fn serve(postgres: &Postgres, certificate: &Certificate, root: &Certificate) -> PathBuf {
    postgres.put_file("server.crt", &certificate.pem);
    postgres.put_file("server.key", &certificate.key);
    postgres.put_file("postgresql.auto.conf", "ssl = on\nssl_ca_file = 'root.crt'");
    let root = postgres.put_file("root.crt", &root.pem);
    postgres.stop();
    postgres.start();
    root
}

fn tls_url(postgres: &Postgres, root: &Path) -> String {
    let (port, root) = (postgres.port(), root.display());
    format!("postgres://safd@localhost:{port}/postgres?sslmode=verify-full&sslrootcert={root}")
}

#[test]
#[ignore = "needs PostgreSQL"]
fn certificates_that_psql_accepts_connect_and_others_say_what_to_change() {
    let postgres = Postgres::new();
    let ca = certificate("CA", None, |_| {});
    let limited_ca = certificate("Limited CA", None, |params| {
        let permitted_subtrees = vec![rcgen::GeneralSubtree::DnsName("bank.test".into())];
        params.name_constraints =
            Some(rcgen::NameConstraints { permitted_subtrees, excluded_subtrees: Vec::new() });
    });
    let issued = |name, ca| certificate(name, Some(ca), |_| {});
    let [own, stranger] = [(); 2].map(|()| certificate("localhost", None, |_| {}));
    let expired = certificate("localhost", None, |params| {
        params.not_after = rcgen::date_time_ymd(2001, 1, 1)
    });
    let renamed = certificate("localhost", Some(&ca), |params| {
        params.subject_alt_names.push(rcgen::SanType::DnsName("other.test".try_into().unwrap()));
    });
    for (why, served, root, refusal) in [
        ("self-signed, and given as the root", &own, &own, None),
        ("the host only in the CN", &issued("LOCALHOST", &ca), &ca, None),
        ("another self-signed one", &stranger, &own, Some("as sslrootcert")),
        ("an unknown CA", &issued("localhost", &ca), &own, Some("as sslrootcert")),
        ("expired", &expired, &expired, Some("Expired")),
        ("another CN", &issued("other.test", &ca), &ca, Some("hostaddr")),
        ("an alternative name hides the CN", &renamed, &ca, Some("hostaddr")),
        ("a CA for other names", &issued("localhost", &limited_ca), &limited_ca, Some("hostaddr")),
    ] {
        let url = tls_url(&postgres, &serve(&postgres, served, root));
        match (join_at(&url), refusal) {
            (Ok(_), None) => {}
            (Err(error), Some(words)) if error.to_string().contains(words) => {}
            (outcome, _) => panic!("{why}: {:?}", outcome.err()),
        }
    }
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_password_the_ca_and_the_client_certificate_are_read_at_each_connection() {
    let postgres = Postgres::new();
    let renew = |password: &str| {
        postgres.put_file("pg_hba.conf", "host all all 127.0.0.1/32 trust");
        postgres.stop();
        postgres.start();
        postgres.sql(&format!("ALTER ROLE safd PASSWORD '{password}'"));
        let rule = "hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-full";
        postgres.put_file("pg_hba.conf", rule);
        let ca = certificate("CA", None, |_| {});
        let client = certificate("safd", Some(&ca), |_| {});
        [
            postgres.put_file("password", &format!("\u{feff}{password}\r\n")),
            postgres.put_file("client.crt", &client.pem),
            postgres.put_file("client.key", &client.key),
            serve(&postgres, &certificate("localhost", Some(&ca), |_| {}), &ca),
        ]
    };
    let [password, client, key, root] = renew("first");
    let cluster = |parameters: &str| {
        let mut cluster = Cluster::parse(&(tls_url(&postgres, &root) + parameters)).unwrap();
        cluster.set_password_file(&password).unwrap();
        cluster
    };
    let refusal = join(cluster("")).unwrap_err().to_string();
    assert!(refusal.contains("client certificate"), "{refusal}");
    let (store, _dir) =
        join(cluster(&format!("&sslcert={}&sslkey={}", client.display(), key.display()))).unwrap();

    fs::remove_file(&password).unwrap();
    postgres.stop();
    eventually(|| store.health().cluster.is_some_and(|cause| cause.contains("password")));
    postgres.start();
    renew("second");
    eventually(|| define(&store, "A").is_ok());
}
