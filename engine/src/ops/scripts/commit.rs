//! Commits what commands did to a private draft.
//!
//! The draft is committed only if nothing that its commands read has changed meanwhile, so the result
//! is what running them on the writer would have given. Otherwise they run again on the newest
//! snapshot. [`CommitOrder`](super::CommitOrder) keeps that from happening over and over.

use std::sync::Arc;
use std::time::{Duration, Instant};

use racf_command::Run;
use racf_core::{Attributes, Change, Draft, Key, Reads, Record, Snapshot, User};
use racf_store::Role;
use smf::Event;

use super::commit_order::Ticket;
use super::secrets::NoSecrets;
use super::workspace::{Extent, SLICE, Start, Workspace};
use super::{Job, Mode};
use crate::context::{self, WriteContext, WriteKind};
use crate::ops::commands;
use crate::{Error, Reason};

/// How often commands run before the caller is told that the database keeps changing under them.
const MAX_ATTEMPTS: usize = 10;
/// After this many conflicts, commands that are quick and hash nothing run on the writer. Nothing
/// else stops the commits of another server in a cluster from overtaking them every time.
const ATTEMPTS_BEFORE_WRITER: usize = 2;
/// For how long a slice runs there.
const WRITER_SLICE: Duration = Duration::from_millis(5);
/// A revoke goes ahead of other commits only if its commit has at most this many changes and events.
const MAX_URGENT_SIZE: usize = 2_000;
/// The most changes and events in one commit of a caller without SPECIAL. Every other change waits
/// while they are written.
const MAX_ORDINARY_SIZE: usize = 100_000;

/// Runs the next commands of `run` and commits them. Returns the revision that holds the changes.
pub(super) fn run_and_commit(
    job: &Job,
    run: &Run,
    extent: Extent,
    mode: Mode,
) -> Result<(Workspace, u64), Error> {
    let is_special = |user: &User| user.attributes.contains(Attributes::SPECIAL);
    let special = job.caller.is_operator()
        || job.engine.store.snapshot().user(job.caller.user()).is_some_and(is_special);
    let mut ticket = job.engine.commit_order.ticket(special);
    for attempt in 1..=MAX_ATTEMPTS {
        job.check_caller()?;
        let (reads, began) = (Reads::default(), Instant::now());
        let mut workspace = Workspace::recording(job.start(mode)?, run.clone(), &reads);
        job.fill(&mut workspace, extent)?;
        let is_quick = began.elapsed() < SLICE * 2 && job.secrets.is_empty();

        let size = workspace.draft.changes().len() + workspace.events.len();
        let turn = if size > MAX_ORDINARY_SIZE && !special {
            Err(too_large(size))
        } else if size <= MAX_URGENT_SIZE && revokes(&workspace) {
            Ok(None)
        } else {
            wait_for_turn(job, &ticket, &workspace).map(Some)
        };
        let turn = turn.or_else(|error| job.record(&mut workspace, true).and(Err(error)))?;
        if let Some(revision) = commit(job, &mut workspace, &reads)? {
            return Ok((workspace, revision));
        }
        if attempt >= ATTEMPTS_BEFORE_WRITER && is_quick {
            let commands = workspace.steps.len();
            let extent = match extent {
                Extent::Slice { .. } => Extent::Slice { commands, time: WRITER_SLICE },
                Extent::UntilRefusal => extent,
            };
            if let Some(done) = run_on_writer(job, run.clone(), extent, mode)? {
                return Ok(done);
            }
        }
        ticket.reserve(reads);
        drop(turn);
    }
    let cause = format_args!(
        "other commits changed what these commands read, {MAX_ATTEMPTS} times running, so they were \
         not stored; try again"
    );
    Err(Error::new(Reason::Overloaded, cause))
}

fn too_large(size: usize) -> Error {
    let cause = format_args!(
        "the commit would hold {size} records and audit events; without SPECIAL the limit is \
         {MAX_ORDINARY_SIZE}, so split the script or run it without --atomic"
    );
    Error::new(Reason::TooLarge, cause)
}

fn wait_for_turn<'a>(
    job: &Job,
    ticket: &Ticket<'a>,
    workspace: &Workspace,
) -> Result<tokio::sync::MutexGuard<'a, ()>, Error> {
    let turn = ticket.wait_for_turn(&workspace.start.base, workspace.draft.snapshot());
    let turn = job.runtime.block_on(job.caller_gone.run_until_cancelled(turn));
    turn.ok_or_else(|| Error::new(Reason::Deadline, "the caller has gone"))
}

/// Whether the draft deletes a user, or changes the revocation of a user or a connection.
fn revokes(workspace: &Workspace) -> bool {
    let differs = |old: &User, new: &User| {
        let mut connections = old.connections.iter().zip(&new.connections);
        old.revocation != new.revocation || connections.any(|(a, b)| a.revocation != b.revocation)
    };
    workspace.draft.changes().iter().any(|change| match change {
        Change::Put(Record::User(new)) => {
            workspace.start.base.user(new.id).is_some_and(|old| differs(old, new))
        }
        change => matches!(change, Change::Delete(Key::User(_))),
    })
}

/// What the writer needs from a workspace.
#[derive(Clone)]
struct Prepared {
    base: Arc<Snapshot>,
    draft: Draft,
    events: Vec<Event>,
}

impl Prepared {
    /// Leaves the workspace with the database that its commands made, and with no changes or events.
    fn take_from(workspace: &mut Workspace) -> Self {
        let result = Draft::new(&workspace.draft.snapshot().recording(None));
        Self {
            base: workspace.start.base.clone(),
            draft: std::mem::replace(&mut workspace.draft, result),
            events: std::mem::take(&mut workspace.events),
        }
    }
}

/// The revision that holds the workspace's changes, or `None` after a conflict.
fn commit(job: &Job, workspace: &mut Workspace, reads: &Reads) -> Result<Option<u64>, Error> {
    let (mut prepared, reads) = (Some(Prepared::take_from(workspace)), reads.clone());
    let may_repeat = *job.engine.store.role() == Role::Member;
    let install = move |WriteContext { context, draft: target }: &mut WriteContext<'_>| {
        let prepared = if may_repeat { prepared.clone() } else { prepared.take() };
        let Some(Prepared { base, draft, events }) = prepared else { return Ok(false) };
        // If the caller has been revoked, the violations among these are still journalled.
        context.events = events;
        context.caller.confirm(context.snapshot, &context.engine.issuers)?;
        commands::issuer(context)?;
        let Some(rebased) = draft.rebased(&base, context.snapshot, &reads) else {
            context.events.clear();
            return Ok(false);
        };
        **target = rebased;
        Ok(true)
    };
    let (stored, revision) = job.runtime.block_on(context::write(
        &job.engine,
        &job.caller,
        WriteKind::Policy,
        install,
    ))?;
    Ok(stored.then_some(revision))
}

/// Runs the commands where nothing can overtake them. `None` if they turn out to be slow or to hash.
fn run_on_writer(
    job: &Job,
    run: Run,
    extent: Extent,
    mode: Mode,
) -> Result<Option<(Workspace, u64)>, Error> {
    let change = move |WriteContext { context, draft }: &mut WriteContext<'_>| {
        let (engine, caller, base) =
            (context.engine, context.caller, Arc::new(context.snapshot.clone()));
        let mut workspace =
            Workspace::new(Start::new(engine, caller, base, mode.request)?, run.clone());
        let too_slow = || Err(Error::new(Reason::Deadline, "too slow for the writer"));
        let secrets = NoSecrets::default();
        if workspace.fill(engine, caller, &secrets, extent, too_slow).is_err()
            || secrets.was_asked()
        {
            return Ok(None);
        }
        let prepared = Prepared::take_from(&mut workspace);
        (**draft, context.events) = (prepared.draft, prepared.events);
        Ok(Some(workspace))
    };
    let (done, revision) = job.runtime.block_on(context::write(
        &job.engine,
        &job.caller,
        WriteKind::Policy,
        change,
    ))?;
    Ok(done.map(|done| (done, revision)))
}
