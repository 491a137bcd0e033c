//! Reads and writes the tables of `schema.sql`.

use racf_core::Snapshot;
use tokio_postgres::Row;
use tokio_postgres::types::FromSql;

use super::session::Value::{Bytes, Number};
use super::session::{Session, describe};
use crate::entry::{Entry, Versions};
use crate::position::Step;
use crate::{Error, Position, chunk};

const SCHEMA_VERSION: u32 = 2;
/// A new snapshot is due when the log has outgrown the last one by this much.
const SLACK_BYTES: u64 = 1 << 20;

/// What a copy lacks.
pub(crate) struct Pulled {
    pub(crate) steps: Vec<Step>,
    /// How many records there are after them.
    pub(crate) records: usize,
    /// The audit events of a commit among them that this server made but never stored.
    pub(crate) events: Vec<u8>,
}

/// Sets up a new connection.
pub(super) async fn prepare(session: &Session) -> Result<(), Error> {
    // A server that freezes while it holds the lock must not stop the others for good. A commit that
    // PostgreSQL acknowledges must be on its disk and on its synchronous standbys' disks, whatever the
    // role's or the server's settings are or become. The session needs to hear warnings.
    let settings = "SET idle_in_transaction_session_timeout = '10s';
        SET client_min_messages = warning;
        SELECT set_config('synchronous_commit', CASE current_setting('synchronous_commit')
            WHEN 'remote_apply' THEN 'remote_apply' ELSE 'on' END, false);
        LISTEN safd";
    session.script(settings).await
}

/// Only a server that is joining makes the tables. One that has joined would get in the way of a
/// restore, which drops them first.
async fn create(session: &mut Session) -> Result<(), Error> {
    if !has_schema(session).await? {
        session.begin("READ COMMITTED").await?;
        session.script("SELECT pg_advisory_xact_lock(hashtext('safd_schema'))").await?;
        if !has_schema(session).await? {
            session.script(include_str!("schema.sql")).await?;
        }
        session.end("COMMIT").await?;
    }
    Ok(())
}

async fn has_schema(session: &Session) -> Result<bool, Error> {
    // Unlike `to_regclass`, this sees a table that was made while the transaction waited.
    let sql = "SELECT FROM pg_tables
        WHERE tablename = 'safd_schema' AND schemaname = ANY (current_schemas(false))";
    Ok(session.read(sql, &[]).await?.is_some())
}

/// Starts the log with `snapshot`, unless it has been started. Says whether it began at `position`.
pub(super) async fn found(
    session: &mut Session,
    snapshot: &Snapshot,
    position: Position,
) -> Result<bool, Error> {
    create(session).await?;
    check_version(session).await?;
    if !session.is_read_only {
        start_log(session, snapshot, position).await?;
    }
    Ok(number(&head(session).await?, "first_stamp")? == position.stamp)
}

async fn start_log(
    session: &mut Session,
    snapshot: &Snapshot,
    position: Position,
) -> Result<(), Error> {
    session.begin("READ COMMITTED").await?;
    let sql = "INSERT INTO safd_head
            (history, revision, stamp, records, first_stamp, snapshot_revision, snapshot_stamp)
        VALUES ($1, $2, $3, $4, $3, $2, $3) ON CONFLICT DO NOTHING RETURNING true";
    let records = snapshot.record_count() as u64;
    let values = [position.history, position.revision, position.stamp, records].map(Number);
    if session.write(sql, &values).await?.is_some() {
        session.script("DELETE FROM safd_log; DELETE FROM safd_outbox").await?;
        replace_snapshot(session, snapshot).await?;
    }
    session.end("COMMIT").await
}

pub(super) async fn lock(session: &mut Session) -> Result<(), Error> {
    session.begin("READ COMMITTED").await?;
    session.script("SELECT FROM safd_head FOR UPDATE").await?;
    session.keep_alive();
    Ok(())
}

/// Writes `step` in a transaction that the caller commits. After a conflict there is none.
pub(super) async fn append(
    session: &mut Session,
    step: &Step,
    base: &Snapshot,
    snapshot: &Snapshot,
    node: u64,
    events: &[u8],
) -> Result<bool, Error> {
    let Position { revision, stamp, .. } = step.position;
    let parent = step.parent.unwrap_or_default().stamp;
    session.begin("READ COMMITTED").await?;
    let sql = "UPDATE safd_head SET revision = $1, stamp = $2, records = $3 WHERE stamp = $4
        RETURNING pg_notify('safd', revision::text)::text, (SELECT version FROM safd_schema)";
    let values = [revision, stamp, snapshot.record_count() as u64, parent].map(Number);
    let Some(row) = session.write(sql, &values).await? else {
        session.end("ROLLBACK").await?;
        return Ok(false);
    };
    // Until the operator raises the version, a server that knows no deltas may read the log.
    let whole: Vec<Entry>;
    let changes = if number(&row, "version")? == 1 && step.has_deltas() {
        let mut versions = Versions::to_expand(base, &[step]);
        let changes = step.changes.iter().map(|entry| versions.expand(entry.clone()));
        whole = changes.collect::<Result<_, _>>()?;
        &whole
    } else {
        &step.changes
    };
    let mut bytes = 0;
    for (part, chunk) in (0..).zip(chunk::pack(changes, chunk::LARGE)) {
        let chunk = chunk?;
        let values = [Number(revision), Number(part), Number(parent), Number(stamp), Bytes(&chunk)];
        session.write("INSERT INTO safd_log VALUES ($1, $2, $3, $4, $5)", &values).await?;
        bytes += chunk.len() as u64;
    }
    if !events.is_empty() {
        let sql = "INSERT INTO safd_outbox VALUES ($1, $2, $3)
            ON CONFLICT (node) DO UPDATE SET revision = $2, events = $3";
        session.write(sql, &[Number(node), Number(revision), Bytes(events)]).await?;
    }
    let sql = "UPDATE safd_head SET bytes_since_snapshot = bytes_since_snapshot + $1
        RETURNING bytes_since_snapshot > snapshot_bytes + $2 AS is_due";
    if let Some(row) = session.write(sql, &[Number(bytes), Number(SLACK_BYTES)]).await?
        && column(&row, "is_due")?
    {
        replace_snapshot(session, snapshot).await?;
    }
    Ok(true)
}

/// Stores the head's state. The log keeps what came after the snapshot before, so that a server
/// which is only a little behind need not load everything.
async fn replace_snapshot(session: &Session, snapshot: &Snapshot) -> Result<(), Error> {
    let trim = "DELETE FROM safd_snapshot;
        DELETE FROM safd_log WHERE revision <= (SELECT snapshot_revision FROM safd_head)";
    session.script(trim).await?;
    let mut bytes = 0;
    for (part, chunk) in (0..).zip(chunk::pack(chunk::whole(snapshot), chunk::LARGE)) {
        let chunk = chunk?;
        let sql = "INSERT INTO safd_snapshot VALUES ($1, $2)";
        session.write(sql, &[Number(part), Bytes(&chunk)]).await?;
        bytes += chunk.len() as u64;
    }
    let sql = "UPDATE safd_head SET snapshot_revision = revision, snapshot_stamp = stamp,
        snapshot_bytes = $1, bytes_since_snapshot = 0";
    session.write(sql, &[Number(bytes)]).await.map(drop)
}

/// What the copy of `node`, which is at `ours`, lacks.
pub(super) async fn pull(
    session: &mut Session,
    node: u64,
    ours: Position,
) -> Result<Option<Pulled>, Error> {
    let glance = head(session).await?;
    session.is_read_only = column(&glance, "is_read_only")?;
    if position(&glance, "revision", "stamp")? == ours {
        return Ok(None);
    }
    // Under the lock nothing can change; otherwise this keeps the tables still.
    let began = session.begin("REPEATABLE READ READ ONLY").await?;
    let head = head(session).await?;
    let newest = position(&head, "revision", "stamp")?;
    let mut steps = Vec::new();
    let start = if continues(session, ours, newest).await? {
        ours
    } else {
        let position = position(&head, "snapshot_revision", "snapshot_stamp")?;
        steps.push(Step { parent: None, position, changes: read_snapshot(session).await? });
        position
    };
    read_log(session, start, &mut steps).await?;
    if steps.last().map(|step| step.position) != Some(newest) {
        return Err(Error::BadSource(format!("its log ends before revision {}", newest.revision)));
    }
    let sql = "SELECT events FROM safd_outbox WHERE node = $1 AND revision > $2";
    let outbox = session.read(sql, &[Number(node), Number(ours.revision)]).await?;
    let events = outbox.map(|row| column(&row, "events")).transpose()?.unwrap_or_default();
    if began {
        session.end("COMMIT").await?;
    }
    Ok(Some(Pulled { steps, records: number(&head, "records")? as usize, events }))
}

/// Whether the log goes on from `ours`. If it has taken another course, this says so.
async fn continues(session: &Session, ours: Position, newest: Position) -> Result<bool, Error> {
    let sql = "SELECT parent_stamp FROM safd_log WHERE revision = $1 + 1 AND part = 0";
    let next = session.read(sql, &[Number(ours.revision)]).await?;
    let parent = next.map(|row| number(&row, "parent_stamp")).transpose()?;
    let continues = parent == Some(ours.stamp);
    let was_trimmed =
        parent.is_none() && newest.history == ours.history && newest.revision > ours.revision;
    if !continues && !was_trimmed && ours.revision > 0 {
        // It may be an old primary that a failover has made read-only.
        if session.is_read_only {
            let cause = format!("it is read-only and lacks revision {}", ours.revision);
            return Err(Error::Unavailable(cause));
        }
        tracing::warn!(
            had_revision = ours.revision,
            found_revision = newest.revision,
            "the cluster's log was rewound or replaced; discarding this server's copy and reloading"
        );
    } else if was_trimmed && ours.revision > 0 {
        tracing::info!(
            had_revision = ours.revision,
            "the log has been trimmed; loading a snapshot"
        );
    }
    Ok(continues)
}

async fn read_snapshot(session: &Session) -> Result<Vec<Entry>, Error> {
    let mut changes = Vec::new();
    let add = |row| {
        changes.extend(unpack(&row)?);
        Ok(())
    };
    session.read_each("SELECT chunk FROM safd_snapshot ORDER BY part", &[], add).await?;
    Ok(changes)
}

async fn read_log(session: &Session, after: Position, steps: &mut Vec<Step>) -> Result<(), Error> {
    let add = |row| {
        let revision = number(&row, "revision")?;
        let position = Position { revision, stamp: number(&row, "stamp")?, ..after };
        let stamp = number(&row, "parent_stamp")?;
        let parent = Some(Position { revision: revision.wrapping_sub(1), stamp, ..after });
        match steps.last_mut() {
            Some(step) if step.position == position => step.changes.extend(unpack(&row)?),
            _ => steps.push(Step { parent, position, changes: unpack(&row)? }),
        }
        Ok(())
    };
    let sql = "SELECT * FROM safd_log WHERE revision > $1 ORDER BY revision, part";
    session.read_each(sql, &[Number(after.revision)], add).await
}

/// The version is read each time, since a later release may upgrade the schema while this one runs.
async fn head(session: &Session) -> Result<Row, Error> {
    let sql = "SELECT *, current_setting('default_transaction_read_only')::boolean AS is_read_only
        FROM safd_schema, safd_head";
    match session.read(sql, &[]).await? {
        Some(row) => version_is_known(&row).map(|()| row),
        None => Err(Error::ClusterEmpty),
    }
}

async fn check_version(session: &Session) -> Result<(), Error> {
    let row = session.read("SELECT version FROM safd_schema", &[]).await?;
    version_is_known(&row.ok_or_else(|| Error::BadSource("safd_schema is empty".into()))?)
}

fn version_is_known(row: &Row) -> Result<(), Error> {
    let version = number(row, "version")?.try_into().unwrap_or(u32::MAX);
    Error::check_format("the cluster's schema", version, SCHEMA_VERSION)
}

fn position(head: &Row, revision: &str, stamp: &str) -> Result<Position, Error> {
    let history = number(head, "history")?;
    Ok(Position { history, revision: number(head, revision)?, stamp: number(head, stamp)? })
}

fn unpack(row: &Row) -> Result<Vec<Entry>, Error> {
    chunk::unpack(column(row, "chunk")?).map_err(Error::undecodable)
}

fn number(row: &Row, name: &str) -> Result<u64, Error> {
    column(row, name).map(i64::cast_unsigned)
}

fn column<'a, T: FromSql<'a>>(row: &'a Row, name: &str) -> Result<T, Error> {
    row.try_get(name).map_err(|error| Error::BadSource(describe(&error)))
}
