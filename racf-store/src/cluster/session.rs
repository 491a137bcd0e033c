//! One connection to PostgreSQL's primary, on which no wait is unbounded.

use std::future::poll_fn;
use std::iter;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use futures_util::TryStreamExt;
use rustls::ClientConfig;
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Config, Row};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::address::{Cluster, host_name};
use super::tls;
use crate::Error;

/// For a host to accept a connection, unless the URL has a `connect_timeout`.
const CONNECT: Duration = Duration::from_secs(3);
/// For each row of a query. Reads wait for no lock, so silence means that the link is dead.
const READ: Duration = Duration::from_secs(5);
/// For a statement, which may wait while another server commits an import.
const WRITE: Duration = Duration::from_secs(30);
/// How often a transaction that is kept alive shows that its server is still there.
const PULSE: Duration = Duration::from_secs(2);
/// How many times: a server whose disk hangs is there, and must still let go.
const MOST_PULSES: u32 = 150;
/// How long a read-only session is kept. A new one may find that it or another host takes changes.
const READ_ONLY_LIFETIME: Duration = Duration::from_secs(5);

pub(super) type OnNotice = Arc<dyn Fn(u64) + Send + Sync>;

/// A statement's parameter.
pub(super) enum Value<'a> {
    /// Kept bit for bit in a `bigint`.
    Number(u64),
    Bytes(&'a [u8]),
}

pub(super) struct Session {
    client: Arc<Client>,
    driver: JoinHandle<()>,
    pulse: Option<JoinHandle<()>>,
    in_transaction: bool,
    opened: Instant,
    /// PostgreSQL refuses writes, as a managed service does when its disk is full.
    pub(super) is_read_only: bool,
    /// PostgreSQL has warned that it stopped waiting for a synchronous standby.
    gave_up_on_standby: Arc<AtomicBool>,
}

impl Session {
    /// Connects to the first primary that takes changes, or else to the first that is read-only.
    pub(super) async fn open(cluster: &Cluster, on_notice: &OnNotice) -> Result<Self, Error> {
        let (hosts, tls) = cluster.load().map_err(Error::Unavailable)?;
        let (mut read_only, mut causes) = (None, Vec::new());
        for host in &hosts {
            match Self::connect(host, tls.clone(), on_notice.clone()).await {
                Ok(session) if session.is_read_only => read_only = read_only.or(Some(session)),
                Err(Error::Unavailable(cause)) => {
                    causes.push(format!("{}: {}", host_name(host), tls::explain(&cause)));
                }
                opened => return opened,
            }
        }
        let mut session = read_only.ok_or_else(|| Error::Unavailable(causes.join("; ")))?;
        session.opened = Instant::now();
        Ok(session)
    }

    async fn connect(host: &Config, tls: ClientConfig, on_notice: OnNotice) -> Result<Self, Error> {
        let limit = host.get_connect_timeout().copied().unwrap_or(CONNECT);
        let (client, mut connection) =
            within(limit, host.connect(MakeRustlsConnect::new(tls))).await?;
        let gave_up_on_standby = Arc::new(AtomicBool::new(false));
        let gave_up = gave_up_on_standby.clone();
        let driver = tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await
            {
                match message {
                    AsyncMessage::Notification(notice) => {
                        notice.payload().parse().into_iter().for_each(&*on_notice);
                    }
                    // The warning has no code of its own, and its text may be translated.
                    AsyncMessage::Notice(notice)
                        if notice.routine() == Some("SyncRepWaitForLSN") =>
                    {
                        gave_up.store(true, Ordering::Release);
                    }
                    _ => {}
                }
            }
        });
        let mut session = Self {
            client: client.into(),
            driver,
            pulse: None,
            in_transaction: false,
            opened: Instant::now(),
            is_read_only: false,
            gave_up_on_standby,
        };
        // A standby may be behind, and would look like a log that was rewound.
        let sql = "SELECT current_setting('transaction_read_only')::boolean
            WHERE NOT pg_is_in_recovery()";
        let row = session.first_row(limit, sql, &[]).await?;
        let row = row.ok_or_else(|| Error::Unavailable("it is a standby".into()))?;
        session.is_read_only =
            row.try_get(0).map_err(|error| Error::Unavailable(describe(&error)))?;
        Ok(session)
    }

    /// A connection that closed inside a transaction must fail its next statement, not be replaced.
    pub(super) fn is_usable(&self) -> bool {
        let has_expired = self.is_read_only && self.opened.elapsed() > READ_ONLY_LIFETIME;
        self.in_transaction || !(self.client.is_closed() || has_expired)
    }

    pub(super) fn is_in_transaction(&self) -> bool {
        self.in_transaction
    }

    /// Starts a transaction in `mode`, unless one is under way. Says whether it did.
    pub(super) async fn begin(&mut self, mode: &str) -> Result<bool, Error> {
        let starts = !std::mem::replace(&mut self.in_transaction, true);
        if starts {
            self.script(&format!("BEGIN ISOLATION LEVEL {mode}")).await?;
        }
        Ok(starts)
    }

    /// Keeps PostgreSQL from ending the transaction as idle while this server works on a change.
    pub(super) fn keep_alive(&mut self) {
        let client = self.client.clone();
        self.pulse = Some(tokio::spawn(async move {
            for _ in 0..MOST_PULSES {
                sleep(PULSE).await;
                if client.batch_execute("").await.is_err() {
                    break;
                }
            }
        }));
    }

    /// Ends the transaction by COMMIT or ROLLBACK.
    pub(super) async fn end(&mut self, how: &str) -> Result<(), Error> {
        self.in_transaction = false;
        self.pulse.take().iter().for_each(JoinHandle::abort);
        self.script(how).await?;
        // PostgreSQL reports success if that wait is cancelled, though a failover may lose the commit.
        if self.gave_up_on_standby.swap(false, Ordering::Acquire) {
            return Err(Error::Unavailable("the wait for its standby was cancelled".into()));
        }
        Ok(())
    }

    pub(super) async fn script(&self, sql: &str) -> Result<(), Error> {
        within(WRITE, self.client.batch_execute(sql)).await
    }

    /// Runs a statement that may wait for a lock, and returns its first row.
    pub(super) async fn write(
        &self,
        sql: &str,
        values: &[Value<'_>],
    ) -> Result<Option<Row>, Error> {
        self.first_row(WRITE, sql, values).await
    }

    /// Runs a query and returns its first row.
    pub(super) async fn read(&self, sql: &str, values: &[Value<'_>]) -> Result<Option<Row>, Error> {
        self.first_row(READ, sql, values).await
    }

    /// Runs a query whose rows may not all fit in memory.
    pub(super) async fn read_each(
        &self,
        sql: &str,
        values: &[Value<'_>],
        each: impl FnMut(Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.run(READ, sql, values, each).await
    }

    async fn first_row(
        &self,
        limit: Duration,
        sql: &str,
        values: &[Value<'_>],
    ) -> Result<Option<Row>, Error> {
        let mut first = None;
        let keep = |row| {
            first.get_or_insert(row);
            Ok(())
        };
        self.run(limit, sql, values, keep).await?;
        Ok(first)
    }

    /// Naming the parameters' types saves the round trip of preparing the statement.
    async fn run(
        &self,
        limit: Duration,
        sql: &str,
        values: &[Value<'_>],
        mut each: impl FnMut(Row) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let typed = values.iter().map(|value| -> (Box<dyn ToSql + Sync>, Type) {
            match *value {
                Value::Number(number) => (Box::new(number.cast_signed()), Type::INT8),
                Value::Bytes(bytes) => (Box::new(bytes), Type::BYTEA),
            }
        });
        let mut rows =
            std::pin::pin!(within(limit, self.client.query_typed_raw(sql, typed)).await?);
        while let Some(row) = within(limit, rows.try_next()).await? {
            each(row)?;
        }
        Ok(())
    }
}

/// The driver would otherwise go on waiting for the answer to a statement that timed out.
impl Drop for Session {
    fn drop(&mut self) {
        self.driver.abort();
        self.pulse.iter().for_each(JoinHandle::abort);
    }
}

async fn within<T>(
    limit: Duration,
    call: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> Result<T, Error> {
    match timeout(limit, call).await {
        Ok(Err(error)) if error.code() == Some(&SqlState::UNDEFINED_TABLE) => {
            Err(Error::ClusterEmpty)
        }
        Ok(answer) => answer.map_err(|error| Error::Unavailable(describe(&error))),
        Err(_) => Err(Error::Unavailable(format!("no answer in {} seconds", limit.as_secs()))),
    }
}

/// tokio-postgres keeps the useful part of an error in its sources.
pub(super) fn describe(error: &tokio_postgres::Error) -> String {
    let chain = iter::successors(Some(error as &dyn std::error::Error), |error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}
