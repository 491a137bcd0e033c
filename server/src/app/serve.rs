//! `safd serve`: the order in which the daemon starts and stops.

use std::io::{self, Write};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::thread;

use rustix::process::Signal;
use saf_engine::clock;
use saf_engine::ops::seed;
use tokio::signal::unix::{SignalKind, signal};

use crate::api::grpc;
use crate::app::check_config;
use crate::config::Settings;
use crate::layers::HandlerContext;
use crate::net::{Listener, Workers};
use crate::os::{descriptors, memory};
use crate::router::Router;
use crate::server::Server;
use crate::tasks::{policy, replication};
use crate::telemetry::Telemetry;

/// Serves until SIGTERM or SIGINT.
pub(crate) fn run(settings: Settings) -> anyhow::Result<()> {
    check_config::check_listeners(&settings)?;
    let mut telemetry = Telemetry::start(&settings.telemetry)?;
    clock::start();
    descriptors::allow_all();
    let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
    memory::expect_database(&settings.data);

    // This runtime accepts connections and does the housekeeping. The workers have their own.
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    ignore_signals(&runtime)?;
    settings.replication.check_upstreams(&runtime)?;
    let server = Arc::new(Server::open(settings, cores)?);
    let served =
        runtime.block_on(serve(&server, &mut telemetry, server.settings.workers.unwrap_or(cores)));
    runtime.shutdown_background();
    let closed = server.engine.close();
    served.and(closed)
}

async fn serve(
    server: &Arc<Server>,
    telemetry: &mut Telemetry,
    workers: NonZeroUsize,
) -> anyhow::Result<()> {
    tokio::spawn(memory::trim());
    let follower = replication::start(server)?;
    match &server.settings.policy {
        Some(path) => policy::follow(server, path).await,
        None if follower.is_some() => {}
        None => seed::prepare(&server.engine, server.settings.init.clone()).await?,
    }

    server.issuers.follow(&server.engine.warnings).await;
    tokio::spawn(check_config::warn_at_start(server.clone()));

    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    let health = grpc::health::start(server).await;
    let context = HandlerContext { server: server.clone(), health };
    let routers = (0..workers.get()).map(|_| Router::new(&context));
    let workers = Arc::new(Workers::start(routers.collect::<anyhow::Result<Vec<_>>>()?)?);
    let listeners = Listener::bind_all(server).await?;
    telemetry.watch(server.clone())?;
    // A daemon whose output has been closed goes on serving.
    let _ = greet(server, &listeners);
    let accepting = listeners.into_iter().map(|each| each.run(server.clone(), workers.clone()));

    let stop = async {
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
        }
        tracing::info!(target: "safd::serve", "stopping");
        server.leaving.cancel();
        tokio::time::sleep(server.settings.stop_delay).await;
        server.stopping.cancel();
    };
    tokio::join!(futures_util::future::join_all(accepting), stop);

    if tokio::time::timeout(server.settings.drain_timeout, workers.drained()).await.is_err() {
        tracing::warn!(target: "safd::serve", "calls were still under way at the end of --drain-timeout");
    }
    if let Some(follower) = follower {
        follower.ship_the_rest().await;
    }
    Ok(())
}

/// Handles the signals that would otherwise end the daemon without a word.
fn ignore_signals(runtime: &tokio::runtime::Runtime) -> io::Result<()> {
    let _entered = runtime.enter();
    // A write past `ulimit -f` then fails as on a full disk. The handler outlives this value.
    drop(signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?);
    let names = [
        (SignalKind::hangup(), "SIGHUP"),
        (SignalKind::user_defined1(), "SIGUSR1"),
        (SignalKind::user_defined2(), "SIGUSR2"),
    ];
    for (kind, name) in names {
        let mut received = signal(kind)?;
        tokio::spawn(async move {
            while received.recv().await.is_some() {
                tracing::info!(target: "safd::serve",
                    "{name} is ignored: the policy, certificates and key sets are reloaded when \
                     they change, and other settings need a restart"
                );
            }
        });
    }
    Ok(())
}

/// Says where the daemon listens, and what to try.
fn greet(server: &Server, listeners: &[Listener]) -> io::Result<()> {
    let mut out = io::stdout().lock();
    for listener in listeners {
        writeln!(out, "safd is listening on {listener}")?;
    }
    let socket = server.settings.transport.socket_path(&server.settings.data);
    if socket.as_os_str() == "saf-data/safd.sock" {
        writeln!(out, "Try: safctl status")
    } else {
        let server = format!("unix:{}", socket.display());
        let quoted = shlex::try_quote(&server).map_err(io::Error::other)?;
        writeln!(out, "Try: safctl --server {quoted} status")
    }
}
