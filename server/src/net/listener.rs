//! Accepts connections, and finds out who is at the other end.

use std::sync::Arc;
use std::time::Duration;
use std::{fmt, io, net, os};

use anyhow::Context;
use racf_core::Id;
use saf_engine::Error;
use saf_engine::admission::QuotaKey;
use saf_engine::identity::caller::{Credential, Peer};
use tokio::net::{TcpListener, TcpStream, UnixStream};
use tokio::sync::Semaphore;

use super::authority::AuthorityRewriter;
use super::unix::Socket;
use super::{ConnectionState, Workers, connection, handshake};
use crate::net::tls::Tls;
use crate::os::descriptors;
use crate::router::Router;
use crate::server::Server;

/// How long to wait before the next accept, when the system has no file descriptors left.
const ACCEPT_PAUSE: Duration = Duration::from_millis(100);

/// One way in.
#[derive(Debug)]
pub(crate) enum Listener {
    Unix(Socket),
    Local { listener: TcpListener, caller: Id },
    Tls { listener: TcpListener, tls: Arc<Tls> },
}

/// A connection on its way to a worker.
pub(super) struct Accepted {
    stream: Stream,
    peer: Peer,
}

/// It is registered with no runtime yet.
enum Stream {
    Unix(os::unix::net::UnixStream),
    Local(net::TcpStream),
    Tls(net::TcpStream, Arc<Tls>),
}

impl Listener {
    /// Opens every listener that the settings ask for.
    pub(crate) async fn bind_all(server: &Arc<Server>) -> anyhow::Result<Vec<Self>> {
        let settings = &server.settings.transport;
        let mut all = vec![Self::Unix(Socket::bind(settings, &server.settings.data)?)];
        if let Some((address, caller)) = settings.local.zip(settings.local_caller) {
            all.push(Self::Local { listener: bind_tcp(address).await?, caller });
        }
        if let Some((address, tls)) = settings.listen.zip(server.tls.clone()) {
            tokio::spawn(tls.clone().follow(settings.tls.clone()));
            all.push(Self::Tls { listener: bind_tcp(address).await?, tls });
        }
        Ok(all)
    }

    /// Hands connections to the workers until the daemon stops.
    pub(crate) async fn run(self, server: Arc<Server>, workers: Arc<Workers>) {
        let most = server.settings.limits.max_connections.get().min(Semaphore::MAX_PERMITS);
        let room = Arc::new(Semaphore::new(most));
        let mut troubled = false;
        while let Some(accepted) = server.stopping.run_until_cancelled(self.accept()).await {
            let trouble = match (accepted, room.clone().try_acquire_owned()) {
                (Ok(_closed), _) if descriptors::are_short() => {
                    Some("the limit on open files is nearly reached (ulimit -n)".into())
                }
                (Ok(accepted), Ok(place)) => {
                    let key = QuotaKey::of_peer(&accepted.peer);
                    match key.map(|key| server.engine.quotas.usage(key).connect()).transpose() {
                        Ok(slot) => {
                            let refusal = slot.as_ref().and_then(|slot| slot.refusal.clone());
                            workers.serve(accepted, refusal.clone(), (place, slot));
                            refusal.map(|refusal| refusal.message)
                        }
                        Err(refusal) => Some(refusal.message),
                    }
                }
                (Ok(_closed), Err(_)) => Some(format!("it has {most} (--max-connections)")),
                (Err(error), _) => {
                    tokio::time::sleep(ACCEPT_PAUSE).await;
                    Some(error.to_string())
                }
            };
            if let Some(cause) = trouble.as_ref().filter(|_| !troubled) {
                tracing::warn!(target: "safd::transport::listener", listener = %self, cause, "refusing connections");
            }
            troubled = trouble.is_some();
        }
    }

    async fn accept(&self) -> io::Result<Accepted> {
        let (stream, credential, address) = match self {
            Self::Unix(socket) => {
                let (stream, _) = socket.listener.accept().await?;
                let credential = Credential::of_unix_peer(stream.peer_cred()?.uid());
                (Stream::Unix(stream.into_std()?), credential, None)
            }
            Self::Local { listener, caller } => {
                let (stream, from) = listener.accept().await?;
                (Stream::Local(stream.into_std()?), Credential::Local(*caller), Some(from.ip()))
            }
            Self::Tls { listener, tls } => {
                let (stream, from) = listener.accept().await?;
                (Stream::Tls(stream.into_std()?, tls.clone()), Credential::Nothing, Some(from.ip()))
            }
        };
        Ok(Accepted { stream, peer: Peer { credential, address } })
    }
}

/// The URL that a client would use.
impl fmt::Display for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scheme, listener) = match self {
            Self::Unix(socket) => return write!(f, "unix:{}", socket.path.display()),
            Self::Local { listener, .. } => ("http", listener),
            Self::Tls { listener, .. } => ("https", listener),
        };
        match listener.local_addr() {
            Ok(address) => write!(f, "{scheme}://{address}"),
            Err(error) => write!(f, "{scheme}://({error})"),
        }
    }
}

impl Accepted {
    /// Serves the connection to its end, on the runtime of the calling thread.
    /// With a `refusal`, that is the answer to every call.
    pub(super) async fn serve(self, refusal: Option<Error>, router: Arc<Router>) -> io::Result<()> {
        let state = |local_port| ConnectionState::new(self.peer, local_port, refusal);
        match self.stream {
            Stream::Unix(stream) => {
                let stream = AuthorityRewriter::new(UnixStream::from_std(stream)?);
                connection::serve(stream, state(None), router).await;
            }
            Stream::Local(stream) => {
                let port = stream.local_addr()?.port();
                connection::serve(register_tcp(stream)?, state(Some(port)), router).await;
            }
            // Boxed, so that other connections do not carry a handshake's buffers.
            Stream::Tls(stream, tls) => {
                Box::pin(handshake::serve(&tls, register_tcp(stream)?, state(None), router)).await?
            }
        }
        Ok(())
    }
}

async fn bind_tcp(address: net::SocketAddr) -> anyhow::Result<TcpListener> {
    TcpListener::bind(address).await.with_context(|| format!("cannot listen on {address}"))
}

fn register_tcp(stream: net::TcpStream) -> io::Result<TcpStream> {
    stream.set_nodelay(true)?;
    TcpStream::from_std(stream)
}
