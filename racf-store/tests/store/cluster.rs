//! What only a cluster does. `contract` holds what it shares with a single node.

use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;
use std::{fs, thread};

use racf_core::Draft;
use racf_store::{Cluster, Error, Store};
use tempfile::TempDir;

use crate::contract::count_together;
use crate::postgres::Postgres;
use crate::support::{
    Journal, content, copy_folder, define, define_many, eventually, has, key, open, profile,
};

fn try_join(dir: &Path, url: &str) -> Result<Store, Error> {
    Store::open_member(dir, Journal::default(), Cluster::parse(url).unwrap())
}

/// New members, which start at the same moment, and their folders.
fn members<const N: usize>(url: &str) -> ([Store; N], [TempDir; N]) {
    let dirs = [(); N].map(|()| TempDir::new().unwrap());
    let stores = thread::scope(|scope| {
        let starting = dirs.each_ref().map(|dir| scope.spawn(|| try_join(dir.path(), url)));
        starting.map(|thread| thread.join().unwrap().unwrap())
    });
    (stores, dirs)
}

fn agree(one: &Store, other: &Store) {
    eventually(|| one.position() == other.position());
    assert_eq!(content(&one.snapshot()), content(&other.snapshot()));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn servers_that_commit_at_once_lose_no_update() {
    let postgres = Postgres::new();
    let (stores, _dirs) = members::<3>(&postgres.url());
    count_together(&stores);
    define(&stores[0], "LAST").unwrap();
    agree(&stores[0], &stores[2]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn after_a_conflict_the_edit_runs_again_on_the_winners_revision_and_may_take_its_time() {
    let postgres = Postgres::new();
    let ([slow, quick], _dirs) = members(&postgres.url());
    let (report, seen) = mpsc::channel();
    let edit = move |draft: &mut Draft, next| {
        report.send((next, draft.snapshot().profile(&key("QUICK")).is_some())).unwrap();
        if next == 1 {
            define(&quick, "QUICK").unwrap();
        } else {
            // Longer than a transaction may be idle.
            thread::sleep(Duration::from_secs(11));
        }
        (draft.put_profile(profile("SLOW")), Vec::new())
    };
    assert_eq!(slow.commit_blocking(edit).unwrap().1, 2);
    assert_eq!(seen.try_iter().collect::<Vec<_>>(), [(1, false), (2, true)]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn the_log_is_trimmed_and_a_server_left_behind_takes_the_snapshot() {
    let postgres = Postgres::new();
    let ([busy, away], dirs) = members(&postgres.url());
    define(&away, "FIRST").unwrap();
    drop(away);
    define_many(&busy, 0..10_000);
    define_many(&busy, 0..20_000);
    define(&busy, "LAST").unwrap();
    assert_eq!(postgres.sql("SELECT min(revision) FROM safd_log"), "3");
    agree(&busy, &try_join(dirs[1].path(), &postgres.url()).unwrap());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn without_postgresql_a_member_restarts_and_answers_but_takes_no_change() {
    let postgres = Postgres::new();
    let ([store], [dir]) = members(&postgres.url());
    define(&store, "A").unwrap();
    postgres.stop();
    assert!(matches!(define(&store, "B"), Err(Error::Unavailable(_))));
    let lag = store.lag().unwrap();
    drop(store);
    assert!(matches!(
        try_join(TempDir::new().unwrap().path(), &postgres.url()),
        Err(Error::Unavailable(_))
    ));

    let store = try_join(dir.path(), &postgres.url()).unwrap();
    assert!(has(&store, "A") && store.lag().unwrap() >= lag);
    assert!(matches!(store.commit_blocking(|_, _| ((), Vec::new())), Err(Error::Unavailable(_))));
    postgres.start();
    eventually(|| define(&store, "B").is_ok());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn after_a_lossy_failover_no_two_histories_are_blended() {
    let primary = Postgres::new();
    let standby = primary.standby();
    let url = format!(
        "postgres://safd@127.0.0.1:{},127.0.0.1:{}/postgres",
        standby.port(),
        primary.port()
    );
    let ([running, stopped], dirs) = members(&url);
    define(&running, "KEPT").unwrap();
    eventually(|| {
        standby.sql("SELECT count(*) FROM pg_tables WHERE tablename = 'safd_log'") == "1"
    });
    eventually(|| standby.sql("SELECT revision FROM safd_head") == "1");
    standby.stop();
    define(&stopped, "LOST").unwrap();
    agree(&running, &stopped);
    drop(stopped);
    primary.stop();
    standby.start();
    standby.promote();

    eventually(|| define(&running, "SAME.NUMBER").is_ok());
    assert_eq!(define(&running, "LATER").unwrap(), 3);
    assert!(has(&running, "KEPT") && !has(&running, "LOST"));
    agree(&running, &try_join(dirs[1].path(), &url).unwrap());
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_single_node_moves_into_an_empty_cluster_and_into_no_other() {
    let postgres = Postgres::new();
    let [first, second] = ["FIRST", "SECOND"].map(|name| {
        let dir = TempDir::new().unwrap();
        define(&open(dir.path()), name).unwrap();
        dir
    });
    let moved = try_join(first.path(), &postgres.url()).unwrap();
    let ([new], _dirs) = members(&postgres.url());
    assert!(has(&new, "FIRST"));
    assert!(matches!(try_join(second.path(), &postgres.url()), Err(Error::ClusterOccupied)));
    assert!(has(&open(second.path()), "SECOND"));
    drop(moved);
    assert!(matches!(Store::open(first.path(), Journal::default()), Err(Error::OtherRole(..))));
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_commit_that_never_reached_the_servers_own_disk_is_still_audited() {
    let (postgres, dir, journal) = (Postgres::new(), TempDir::new().unwrap(), Journal::default());
    let join =
        || Store::open_member(&dir, journal.clone(), Cluster::parse(&postgres.url()).unwrap());
    drop(join());
    let before = TempDir::new().unwrap();
    copy_folder(dir.path(), before.path());
    journal.state().failing = true;
    define(&join().unwrap(), "A").unwrap();
    fs::remove_dir_all(dir.path().join("db")).unwrap();
    copy_folder(before.path(), dir.path());

    journal.state().failing = false;
    assert!(has(&join().unwrap(), "A"));
    assert_eq!(journal.state().events, ["A"]);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tables_that_are_newer_damaged_or_gone_are_refused_and_the_copy_is_kept() {
    let postgres = Postgres::new();
    let ([store], [dir]) = members(&postgres.url());
    define(&store, "A").unwrap();
    define(&store, "B").unwrap();
    for (sql, cause) in [
        ("DELETE FROM safd_log WHERE revision = 1", "revision 2 does not follow from revision 0"),
        ("UPDATE safd_log SET chunk = 'text'", "does not decode"),
        ("UPDATE safd_schema SET version = 3", "schema has format 3"),
    ] {
        postgres.sql(sql);
        let error = try_join(TempDir::new().unwrap().path(), &postgres.url()).unwrap_err();
        assert!(error.to_string().contains(cause), "{sql}: {error}");
    }
    assert!(matches!(define(&store, "C"), Err(Error::NewerFormat { .. })));
    postgres.sql("DROP TABLE safd_schema, safd_head, safd_snapshot, safd_log, safd_outbox");
    eventually(|| matches!(define(&store, "C"), Err(Error::ClusterEmpty)));
    drop(store);
    assert!(has(&try_join(dir.path(), &postgres.url()).unwrap(), "B"));
    let tables = postgres.sql("SELECT count(*) FROM pg_tables WHERE tablename LIKE 'safd%'");
    assert_eq!(tables, "0", "they would be in the way of a restore");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn tls_checks_the_certificate_and_the_password_comes_from_outside_the_url() {
    let postgres = Postgres::new();
    let [ours, other] =
        [(); 2].map(|()| rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap());
    let trusted = postgres.put_file("server.crt", &ours.cert.pem());
    let untrusted = postgres.put_file("other.crt", &other.cert.pem());
    postgres.put_file("server.key", &ours.signing_key.serialize_pem());
    postgres.sql("ALTER SYSTEM SET ssl = on");
    postgres.sql("ALTER ROLE safd PASSWORD 'right'");
    postgres.put_file("pg_hba.conf", "hostssl all all 127.0.0.1/32 scram-sha-256");
    postgres.stop();
    postgres.start();
    for (roots, password, refusal) in [
        (&untrusted, "right", Some("certificate")),
        (&trusted, "wrong", Some("password authentication failed")),
        (&trusted, "right", None),
    ] {
        let url = format!("{}?sslrootcert={}", postgres.url(), roots.display());
        let mut cluster = Cluster::parse(&url).unwrap();
        cluster.set_password(password);
        let dir = TempDir::new().unwrap();
        let error = Store::open_member(&dir, Journal::default(), cluster).err();
        let error = error.map(|error| error.to_string());
        assert_eq!(
            error.as_ref().map(|it| it.contains(refusal.unwrap_or("?"))),
            refusal.map(|_| true),
            "{error:?}"
        );
    }
}
