//! SAFT: a record before and after each traced call, for whoever is watching.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, PoisonError, RwLock};

use jiff::Timestamp;
use racf_command::{TraceService, TraceSettings};
use racf_core::{Codes, Id};
use tokio::sync::mpsc;

use crate::identity::caller::Caller;

/// How many records may wait for one watcher before more are dropped.
pub(crate) const BACKLOG: usize = 4096;

/// The RACROUTE requests that safd serves, by their service numbers.
#[derive(Clone, Copy, Debug)]
pub enum Racroute {
    /// REQUEST=AUTH.
    Auth = 1,
    /// REQUEST=FASTAUTH.
    FastAuth = 2,
    /// REQUEST=LIST.
    List = 3,
    /// REQUEST=DEFINE.
    Define = 4,
    /// REQUEST=VERIFY.
    Verify = 5,
    /// REQUEST=EXTRACT.
    Extract = 6,
    /// REQUEST=DIRAUTH.
    DirAuth = 7,
    /// REQUEST=TOKENMAP.
    TokenMap = 8,
    /// REQUEST=VERIFYX.
    VerifyX = 9,
    /// REQUEST=AUDIT.
    Audit = 13,
    /// REQUEST=STAT.
    Stat = 14,
}

impl From<Racroute> for TraceService {
    fn from(request: Racroute) -> Self {
        Self::Racroute(request as u8)
    }
}

/// RACROUTE keywords and their values. Never a password or a token.
pub(crate) type Parameters = Vec<(&'static str, String)>;

/// One trace record.
#[derive(Clone, Debug)]
pub struct Record {
    /// What was called.
    pub service: TraceService,
    /// Pairs a PRE with its POST.
    pub call: u64,
    /// When the record was made.
    pub time: Timestamp,
    /// The protocol by which the call came.
    pub requestor: &'static str,
    /// The caller's user ID, which stands for the job name.
    pub job_name: Id,
    /// The call's parameters, by their RACROUTE names.
    pub parameters: Parameters,
    /// The codes and the steps of a POST record.
    pub result: Option<(Codes, Vec<String>)>,
}

/// The trace settings, and the watchers.
#[derive(Debug, Default)]
pub struct Tracer {
    /// Whether any watcher wants records. With tracing off, reading this flag is a request's only
    /// cost.
    active: AtomicBool,
    calls: AtomicU64,
    state: RwLock<State>,
}

#[derive(Debug, Default)]
struct State {
    /// What SET TRACE has selected.
    settings: TraceSettings,
    watchers: Vec<Arc<Watcher>>,
}

#[derive(Debug)]
struct Watcher {
    /// In place of those of SET TRACE.
    own_settings: Option<TraceSettings>,
    records: mpsc::Sender<Record>,
    dropped: AtomicU64,
}

impl Tracer {
    /// Writes the PRE record of a call about `user` and `class`, if anyone wants it.
    #[inline]
    pub(crate) fn begin(
        &self,
        caller: &Caller,
        service: impl Into<TraceService>,
        about: impl FnOnce() -> (String, String, Parameters),
    ) -> Option<Traced> {
        if self.is_active() { self.begin_wanted(caller, service.into(), about()) } else { None }
    }

    #[inline]
    pub(crate) fn is_active(&self) -> bool {
        self.active.load(Relaxed)
    }

    #[cold]
    fn begin_wanted(
        &self,
        caller: &Caller,
        service: TraceService,
        (user, class, parameters): (String, String, Parameters),
    ) -> Option<Traced> {
        let state = self.state.read().unwrap_or_else(PoisonError::into_inner);
        let wants = |watcher: &&Arc<Watcher>| {
            state.settings_of(watcher).wants(service, caller.user().as_str(), &user, &class)
        };
        let watchers: Vec<_> = state.watchers.iter().filter(wants).cloned().collect();
        if watchers.is_empty() {
            return None;
        }
        let record = Record {
            service,
            call: self.calls.fetch_add(1, Relaxed) + 1,
            time: Timestamp::now(),
            requestor: caller.requestor,
            job_name: caller.user(),
            parameters,
            result: None,
        };
        let traced = Traced { watchers, record };
        traced.send();
        Some(traced)
    }

    /// What SET TRACE has selected.
    pub fn settings(&self) -> TraceSettings {
        self.state.read().unwrap_or_else(PoisonError::into_inner).settings.clone()
    }

    /// Replaces the settings that SET TRACE gives.
    pub fn set(&self, settings: TraceSettings) {
        self.update(|state| state.settings = settings);
    }

    /// Starts watching, with settings that last as long as the watch or else with those of SET TRACE.
    pub fn watch(self: &Arc<Self>, own_settings: Option<TraceSettings>) -> Watch {
        let (sender, records) = mpsc::channel(BACKLOG);
        let watcher = Arc::new(Watcher { own_settings, records: sender, dropped: 0.into() });
        self.update(|state| state.watchers.push(watcher.clone()));
        Watch { tracer: self.clone(), watcher, records }
    }

    fn update(&self, change: impl FnOnce(&mut State)) {
        let mut state = self.state.write().unwrap_or_else(PoisonError::into_inner);
        change(&mut state);
        let active = state.watchers.iter().any(|watcher| state.settings_of(watcher).is_active());
        self.active.store(active, Relaxed);
    }
}

impl State {
    fn settings_of<'a>(&'a self, watcher: &'a Watcher) -> &'a TraceSettings {
        watcher.own_settings.as_ref().unwrap_or(&self.settings)
    }
}

/// A call whose PRE record is written. Its POST is written when it is dropped, with SAF RC 12 if
/// the call found no answer.
#[derive(Debug)]
pub(crate) struct Traced {
    watchers: Vec<Arc<Watcher>>,
    record: Record,
}

impl Traced {
    pub(crate) fn end(mut self, codes: Codes, steps: Vec<String>) {
        self.record.result = Some((codes, steps));
    }

    fn send(&self) {
        for watcher in &self.watchers {
            if watcher.records.try_send(self.record.clone()).is_err() {
                watcher.dropped.fetch_add(1, Relaxed);
            }
        }
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        let no_answer = || (Codes::new(12, 0, 0), vec!["no answer".into()]);
        self.record.result.get_or_insert_with(no_answer);
        self.record.time = Timestamp::now();
        self.send();
    }
}

/// One watcher's records. Dropping it turns its trace off.
#[derive(Debug)]
pub struct Watch {
    tracer: Arc<Tracer>,
    watcher: Arc<Watcher>,
    records: mpsc::Receiver<Record>,
}

impl Watch {
    /// Waits for the next records, and says how many were dropped since the last call.
    pub async fn next(&mut self) -> (Vec<Record>, u64) {
        let mut records = Vec::new();
        self.records.recv_many(&mut records, 256).await;
        (records, self.watcher.dropped.swap(0, Relaxed))
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.tracer
            .update(|state| state.watchers.retain(|other| !Arc::ptr_eq(other, &self.watcher)));
    }
}
