//! One running daemon: the engine, and what the listeners and background tasks add to it.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::sync::Arc;

use racf_store::Store;
use saf_engine::health::{self, Warnings};
use saf_engine::{Engine, Hooks, Upstream};
use smf::Journal;
use tokio_util::sync::CancellationToken;

use crate::api::proxy::wrong_passwords::WrongPasswords;
use crate::config::Settings;
use crate::net::tls::Tls;
use crate::tasks::oidc::Issuers;
use crate::tasks::replication::UpstreamClient;
use crate::telemetry::{self, HealthSource};

#[derive(Debug)]
pub(crate) struct Server {
    pub(crate) engine: Arc<Engine>,
    pub(crate) settings: Settings,
    pub(crate) tls: Option<Arc<Tls>>,
    pub(crate) issuers: Arc<Issuers>,
    /// A follower's connection to its upstream. On any other server it is never connected.
    pub(crate) upstream: Arc<UpstreamClient>,
    pub(crate) wrong_passwords: WrongPasswords,
    /// The daemon has been told to stop. It is unready, but still answers.
    pub(crate) leaving: CancellationToken,
    /// The daemon takes no more connections, and ends its streams.
    pub(crate) stopping: CancellationToken,
}

impl Server {
    /// Opens the data folder, and blocks while the database loads.
    pub(crate) fn open(settings: Settings, cores: NonZeroUsize) -> anyhow::Result<Self> {
        let issuers = Arc::new(Issuers::new(&settings.tables.oidc)?);
        let upstream = Arc::new(UpstreamClient::new(&settings.replication.follow));
        let mut hooks = Hooks::default();
        hooks.observer = Some(Arc::new(telemetry::EngineObserver));
        hooks.verifier = Some(issuers.clone());
        hooks.upstream =
            settings.replication.is_follower().then(|| upstream.clone() as Arc<dyn Upstream>);
        let open_store = |sink| settings.replication.open_store(&settings.data, sink);
        let engine = Engine::open(settings.engine_options(cores), hooks, open_store)?;
        let open_tls = |at: SocketAddr| Tls::open(&settings.transport.tls, &settings.data, at.ip());
        Ok(Self {
            engine: Arc::new(engine),
            tls: settings.transport.listen.map(open_tls).transpose()?,
            issuers,
            upstream,
            wrong_passwords: WrongPasswords::new()?,
            leaving: CancellationToken::new(),
            stopping: CancellationToken::new(),
            settings,
        })
    }
}

impl HealthSource for Server {
    fn problems(&self) -> Vec<String> {
        let leaving = self.leaving.is_cancelled().then(|| "the daemon is stopping".into());
        leaving.into_iter().chain(health::problems(&self.engine)).collect()
    }

    fn warnings(&self) -> Vec<String> {
        health::warnings(&self.engine)
    }

    fn store(&self) -> &Store {
        &self.engine.store
    }

    fn task_warnings(&self) -> Arc<Warnings> {
        self.engine.warnings.clone()
    }

    fn journal(&self) -> &Journal {
        &self.engine.journal
    }
}
