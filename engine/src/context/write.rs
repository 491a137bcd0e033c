//! The path of a change: one draft of the newest snapshot, and one durable commit.

use std::collections::BTreeSet;
use std::sync::Arc;

use racf_command::{DatabaseCall, TraceService};
use racf_core::{Change, ClassName, Codes, Draft, Key, Snapshot};

use super::ReadContext;
use crate::audit::trace::Traced;
use crate::identity::caller::Caller;
use crate::identity::tokens;
use crate::{Engine, Error};

/// What a change is to.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum WriteKind {
    /// Users, groups, profiles or options. A server under `--policy` refuses these.
    Policy,
    /// What sign-ons leave behind: missed passwords, last access and sign-offs.
    SignOn,
    /// The keys that sign tokens.
    Keys,
}

impl WriteKind {
    fn traced_as(self) -> DatabaseCall {
        match self {
            Self::Policy => DatabaseCall::Alter,
            Self::SignOn | Self::Keys => DatabaseCall::AlterInPlace,
        }
    }
}

/// One change while it is being made.
pub(crate) struct WriteContext<'a> {
    /// The snapshot that the draft started from. Authority is checked here, and events gather here.
    pub(crate) context: ReadContext<'a>,
    pub(crate) draft: &'a mut Draft,
}

/// [`commit`] for a caller. It fails if this server takes no change of that kind.
pub(crate) async fn write<T: Send + 'static>(
    engine: &Arc<Engine>,
    caller: &Caller,
    kind: WriteKind,
    change: impl FnMut(&mut WriteContext<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<(T, u64), Error> {
    if kind == WriteKind::Policy {
        engine.check_writable()?;
    }
    commit(engine, caller, kind, change).await
}

/// Commits what `change` does to the draft, together with its events, and returns the revision
/// that holds it. If `change` fails, only its violations are kept.
///
/// `change` runs on the store's one writer thread, and in a cluster may run more than once.
pub(crate) async fn commit<T: Send + 'static>(
    engine: &Arc<Engine>,
    caller: &Caller,
    kind: WriteKind,
    mut change: impl FnMut(&mut WriteContext<'_>) -> Result<T, Error> + Send + 'static,
) -> Result<(T, u64), Error> {
    // The turn goes with the change, so that a caller who hangs up cannot queue any more.
    let turn = engine.quotas.writer_turn(caller).await;
    let (shared, caller) = (engine.clone(), caller.clone());
    let commit = engine.store.commit(move |draft, revision| {
        let _turn = &turn;
        let (base, untouched) = (draft.snapshot().clone(), draft.savepoint());
        let mut edit = WriteContext { context: ReadContext::new(&shared, &caller, &base), draft };
        let mut result = change(&mut edit);
        let WriteContext { context: ReadContext { mut events, now, .. }, draft } = edit;
        if result.is_err() {
            events.retain(|event| event.outcome == smf::Outcome::Violation);
        }
        result = shared.audit_quota.charge_caller(&caller, &base, &mut events).and(result);
        if result.is_err() {
            draft.roll_back(untouched);
        }
        if !draft.changes().is_empty() {
            tokens::sign_offs::settle(draft, now);
            events.iter_mut().for_each(|event| event.revision = revision);
        }
        let traces = trace_changes(&shared, &caller, kind, &base, draft);
        let staged = if events.is_empty() { Vec::new() } else { smf::stage(&events) };
        ((result, events, traces), staged)
    });
    let ((result, events, traces), revision) = commit.await?;
    engine.announce(&events);
    for traced in traces {
        traced.end(Codes::SUCCESS, vec![format!("committed in revision {revision}")]);
    }
    Ok((result?, revision))
}

/// Begins a trace of each user, group and profile that is written, and of each image built.
fn trace_changes(
    engine: &Engine,
    caller: &Caller,
    kind: WriteKind,
    base: &Snapshot,
    draft: &Draft,
) -> Vec<Traced> {
    if !engine.tracer.is_active() {
        return Vec::new();
    }
    let mut traces = Vec::new();
    let mut begin = |service, class: &str, parameters| {
        let about = || (caller.user().to_string(), class.to_owned(), parameters);
        traces.extend(engine.tracer.begin(caller, service, about));
    };
    let after = draft.snapshot();
    let has_image = |snapshot: &Snapshot, class: ClassName| {
        snapshot.class(class).is_some_and(|class| class.options().has_image())
    };
    let classes = after.classes().into_iter().map(|class| class.name());
    let mut built: BTreeSet<_> = classes.filter(|&class| !has_image(base, class)).collect();

    // Any more records would overflow every watcher's queue.
    for change in draft.changes().iter().take(crate::audit::trace::BACKLOG) {
        let (action, key) = match change {
            Change::Put(record) => ("PUT", record.key()),
            Change::Delete(key) => ("DELETE", key.clone()),
        };
        let (class, entry) = match key {
            Key::Options => (String::new(), "SETROPTS".into()),
            Key::User(id) => ("USER".into(), id.to_string()),
            Key::Group(id) => ("GROUP".into(), id.to_string()),
            Key::Profile(key) => (key.class.to_string(), key.to_string()),
            Key::Unrefreshed(key) if action == "DELETE" => {
                built.insert(after.refreshed_by(key.class));
                continue;
            }
            _ => continue,
        };
        let parameters = [("ACTION", action.into()), ("CLASS", class.clone()), ("ENTRY", entry)];
        begin(TraceService::Database(kind.traced_as()), &class, parameters.into());
    }
    for class in built.into_iter().filter(|&class| has_image(after, class)) {
        begin(TraceService::GenericAnchor, class.as_str(), vec![("CLASS", class.to_string())]);
    }
    traces
}
